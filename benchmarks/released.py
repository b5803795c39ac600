"""Running a benchmark's function under the first release, in the same run."""

import atexit
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

COMMIT, HERE = "44e2aa5", Path(__file__).parent
_CALL = """
import pickle, sys
function, arguments = pickle.load(sys.stdin.buffer)
sys.stdout.buffer.write(pickle.dumps(function(*arguments)))
"""


@cache
def _tree() -> str | None:
    command = ["git", "-C", str(HERE.parent), "archive", COMMIT, "stonesoup_fov"]
    if not shutil.which("git") or (tar := subprocess.run(command, capture_output=True)).returncode:
        return None
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    subprocess.run(["tar", "-xC", folder], input=tar.stdout, check=True)
    return folder


def released(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result with that commit's package; None if this is not a clone that has it."""
    if (tree := _tree()) is None:
        return None
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", _CALL],
        input=pickle.dumps((function, arguments)),
        stdout=subprocess.PIPE,
        cwd=tree,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([tree, str(HERE)])},
        check=True,
    )
    return pickle.loads(done.stdout)
