"""Making ``stonesoup.plugins.fov`` another name for the package, and not a second copy."""

import importlib
import pkgutil
import sys
from types import ModuleType

_ALIAS = "stonesoup.plugins.fov"


def alias(package: ModuleType) -> None:
    """Stone Soup registers only the top module, so a submodule would be run a second time."""
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith(".compile"):  # a command, which python -m must import itself
            importlib.import_module(module.name)
    for name, each in list(sys.modules.items()):
        if name.partition(".")[0] == package.__name__:
            sys.modules[_ALIAS + name.removeprefix(package.__name__)] = each
    vars(importlib.import_module("stonesoup.plugins"))["fov"] = package
