"""Settings by their dotted keys, such as `screen.gbas.distance_m`, and the TOML files that hold them."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from .errors import InputError
from .model import SettingError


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


# TOML files, whose faults are named by their line or by the key of the setting.


# The usual slips in a line that is not TOML, each with its remedy.
_HINTS = {
    "[“”‘’]": 'Use straight quotes (").',
    r"\\": "Write a path with forward slashes, or in single quotes.",
    r"=\s*-?\d+,\d+\s*$": "Write decimals with a point.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*\[?\s*[\w./:-]*[A-Za-z]": 'Text goes in quotes, as in step = "5m".',
}


@dataclass(frozen=True)
class TomlFile:
    path: str
    text: str
    sha256: str | None = None
    changed: frozenset[str] = frozenset()
    """Top-level keys that no longer hold the file's value."""

    def parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except RecursionError:
            raise InputError("not valid TOML: the lists are nested too deeply", self.path, kind="syntax") from None
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
            lines = self.text.rstrip().split("\n")
            found = re.match(r"line (\d+)", place)
            line = min(int(found[1]), len(lines)) if found else len(lines)
            hint = next((hint for slip, hint in _HINTS.items() if re.search(slip, lines[line - 1])), "")
            raise InputError(f"not valid TOML: {cause}. {hint}".rstrip(), self.path, line, kind="syntax") from None

    def without(self, keys: Iterable[str]) -> "TomlFile":
        return replace(self, changed=self.changed | set(map(setting_name, keys)))

    def locate(self, error: SettingError) -> InputError:
        """The error with this file, if the setting is this file's. In a list of tables, it says which one."""
        if error.key and setting_name(error.key[0]).partition(".")[0] in self.changed:
            return error
        cause = error.cause
        for name, index in pairwise(error.key[:-1]):
            if isinstance(index, int):
                cause = f"in entry {index + 1} of {name}, {cause}"
        return InputError(cause, self.path, kind=error.kind, subject=error.subject)


def inline_toml(value: Any) -> str:
    """A JSON value as TOML on one line, as `--set` takes it. A table's empty values are left out."""
    if isinstance(value, dict):
        keys = {key: key if re.fullmatch(r"[\w-]+", key, re.ASCII) else inline_toml(key) for key in value}
        return "{" + ", ".join(f"{keys[k]} = {inline_toml(v)}" for k, v in value.items() if v is not None) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
