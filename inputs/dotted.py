"""Settings addressed by dotted keys, such as `screen.gbas.distance_m`."""

import re
from collections.abc import Mapping
from typing import Any


def setting_name(key: object) -> str:
    """A key as the fields spell it, whatever its letter case, and with dashes or underscores."""
    return str(key).strip().lower().replace("-", "_")


def nested(dotted: str, value: Any) -> dict[str, Any]:
    """`a.b` and 1 as `{"a": {"b": 1}}`. A dot between digits is part of a name, as in the phase `rnp-0.1`."""
    for part in reversed(re.split(r"(?<!\d)\.|\.(?!\d)", dotted)):
        value = {part.strip().strip("\"'"): value}
    return value


def flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `nested`."""
    flat = {}
    for key, value in table.items():
        inner = flattened(value) if isinstance(value, Mapping) else {"": value}
        flat |= {f"{key}.{rest}" if rest else str(key): each for rest, each in inner.items()}
    return flat


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Both tables, and the tables inside them, with `over` winning where they differ."""
    both = dict(under)
    for key, value in over.items():
        deeper = isinstance(value, Mapping) and isinstance(both.get(key), Mapping)
        both[key] = merged(both[key], value) if deeper else value
    return both
