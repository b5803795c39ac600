"""Warnings that would otherwise come at every scan."""

import warnings


def warn_once(owner: object, message: str, category: type[Warning], stacklevel: int = 3) -> None:
    """Warn, unless this object has done so. ``stacklevel`` counts from the caller."""
    if not vars(owner).get("_warned"):
        vars(owner)["_warned"] = True
        warnings.warn(message, category, stacklevel=stacklevel + 1)
