"""Which of a study's settings name files."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from ...almanacs import is_builtin, split_source
from ...grids.load import grid_file
from ...inputs.dotted import setting_name


def with_paths(value: Any, folder: str, change: Callable[[str], str] = str, key: str = "") -> Any:
    """Settings with each path in them joined to `folder`, and then passed through `change`."""
    if isinstance(value, Mapping):
        return {
            name: with_paths(each, folder, change, key if key == "substitutes" else setting_name(name.split(".")[-1]))
            for name, each in value.items()
        }
    if isinstance(value, list):
        return [with_paths(each, folder, change, key) for each in value]
    if not isinstance(value, str):
        return value
    if key == "messages" and "," in value and not os.path.lexists(os.path.join(folder, value)):
        return with_paths([each.strip() for each in value.split(",") if each.strip()], folder, change, key)
    prefix = ""
    if key in ("constellations", "added", "substitutes"):
        prefix, value = split_source(value)
        exists = os.path.lexists(os.path.join(folder, value))
        is_path = bool(prefix) or (not is_builtin(value) and (exists or bool(set(value) & set("./\\"))))
    elif key == "grid":
        is_path = grid_file(value, folder) is not None
    else:
        is_path = key in ("outages", "horizon", "messages") or key.endswith("_file")
    return prefix + change(os.path.join(folder, os.path.expanduser(value))) if is_path else value
