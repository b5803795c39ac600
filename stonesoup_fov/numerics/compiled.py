"""Compiling the inner loops with numba.

A loop is compiled when it is first called, and is then cached on disk: beside the package, or in
the user's cache folder if that is read-only, or where ``NUMBA_CACHE_DIR`` says. With nowhere to
write, each process compiles for itself.

The loops are written with scalars and indices, which numba compiles several times sooner than it
does array expressions.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_jit: Callable[..., Any] = functools.partial(
    numba.njit, error_model="numpy", nogil=True, no_cfunc_wrapper=True
)


def _edition() -> str:
    """A digest of every file that holds compiled code."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(each for each in sources if b"compiled" in each)).hexdigest()


# numba notices a change to a loop's own file, but not to a helper's, so this goes in the name.
_EDITION = _edition()[:10]


def helper(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile a function that only compiled code calls."""
    return _jit(function, no_cpython_wrapper=True)


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile a function that Python calls, with float64 or intp arrays and plain numbers.

    It must not rely on writing to an array that is read-only or not contiguous: that is copied,
    because numba would compile the whole function again for each such kind.
    """
    function.__qualname__ += f"_{_EDITION}"
    try:
        compiled = _jit(function, cache=True)
    except RuntimeError:
        compiled = _jit(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(
            *[
                each.copy() if isinstance(each, np.ndarray) and not each.flags.carray else each
                for each in arguments
            ]
        )

    return call  # type: ignore[return-value]
