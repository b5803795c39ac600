"""Making a view once, however often a sensor that has not moved is asked for it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, TypeVar

import numpy as np

_View = TypeVar("_View")


@dataclass(frozen=True)
class _Call:
    key: Hashable
    make: Callable[[], Any] = field(compare=False)


def _frozen(value: Any) -> tuple[object, ...]:
    if isinstance(value, np.ndarray):
        return value.shape, value.astype(float).tobytes()
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    return type(value), value


@lru_cache(maxsize=128)
def _made(call: _Call) -> Any:
    return call.make()


def remembered(make: Callable[..., _View], *args: Any, **kwargs: Any) -> _View:
    """``make(*args, **kwargs)``, which must depend on nothing else, and give a view."""
    try:
        call = _Call(_frozen([make, args, list(kwargs.items())]), partial(make, *args, **kwargs))
        hash(call)
    except (TypeError, ValueError):
        return make(*args, **kwargs)
    return _made(call)
