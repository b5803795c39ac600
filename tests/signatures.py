"""The public signatures. As a script, it prints them for tests/stored/signatures."""

import inspect
import json

import stonesoup_fov as sf


def described(function):
    """Each parameter, with "=" if it has a default, after "*" if it is only a keyword."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return " ".join(
        marks.get(each.kind.name, "") + name + "=" * (each.default is not each.empty)
        for name, each in inspect.signature(function).parameters.items()
    )


def signatures(documented=None):
    """Every public function and class, with the methods whose names are ``documented``."""
    found = {}
    for name in sf.__all__:
        item = getattr(sf, name)
        if callable(item) and not (inspect.isclass(item) and issubclass(item, Warning)):
            found[name] = described(item)
            for method, each in inspect.getmembers(item, inspect.isroutine):
                is_ours = (getattr(each, "__module__", None) or "").startswith("stonesoup_fov")
                if is_ours and callable(each) and (documented is None or method in documented):
                    found[f"{name}.{method}"] = described(each)
    return found


if __name__ == "__main__":
    import re
    from pathlib import Path

    manual = Path(sf.__file__).parents[1] / "docs"
    text = "".join(path.read_text("utf-8") for path in manual.glob("reference/*.rst"))
    names = set(re.findall(r"automethod:: (\w+)", text))
    print(json.dumps(signatures(names), indent=0))
