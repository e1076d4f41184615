"""TOML files whose bad settings can be traced to a line."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from .dotted import setting_name
from .errors import InputError
from .model import SettingError

_PART = r"""\s*("[^"]*"|'[^']*'|[\w-]+)\s*"""
_KEY = rf"(?:{_PART}\.)*{_PART}"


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
            raise InputError("not valid TOML: the lists are nested too deeply", self.path) from None
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
            found = re.match(r"line (\d+)", place)
            line = int(found[1]) if found else self.text.rstrip().count("\n") + 1
            raise InputError(
                f"not valid TOML: {cause}.{_hint(self.text.split(chr(10))[line - 1])}", self.path, line
            ) from None

    def without(self, keys: Iterable[str]) -> "TomlFile":
        return replace(self, changed=self.changed | set(map(setting_name, keys)))

    def locate(self, error: SettingError) -> InputError:
        """The error with this file and the line that comes nearest to its key, if the setting is this file's."""
        wanted = [piece for part in error.key for piece in _pieces(part)]
        if wanted and wanted[0] in self.changed:
            return error
        best, best_score = None, (0, 0)
        for line, key in self._keys():
            shared = next((n for n, (a, b) in enumerate(zip(key, wanted, strict=False)) if a != b), None)
            score = (min(len(key), len(wanted)), 1) if shared is None else (shared, 0)
            if score[0] and score > best_score:
                best, best_score = line, score
        return InputError(error.cause, self.path, best, kind=error.kind, subject=error.subject)

    def _keys(self) -> Iterator[tuple[int, list[str]]]:
        """The full key of each header and assignment. tomllib keeps no positions."""
        table, seen = [], Counter[tuple[str, ...]]()
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.fullmatch(rf"\s*(\[\[?)({_KEY})\]\]?\s*(#.*)?", line[:500]):
                parts, table = _pieces(header[2]), []
                seen[tuple(parts)] += header[1] == "[["
                for depth, part in enumerate(parts, 1):
                    count = seen[tuple(parts[:depth])]
                    table += [part, str(count - 1)] if count else [part]
                yield number, table
            elif assignment := re.match(rf"({_KEY})=", line[:500]):
                yield number, table + _pieces(assignment[1])


def inline_toml(value: Any) -> str:
    """A JSON value as TOML on one line, as `--set` takes it. A table's empty values are left out."""
    if isinstance(value, dict):
        keys = {key: key if re.fullmatch(r"[\w-]+", key, re.ASCII) else inline_toml(key) for key in value}
        return "{" + ", ".join(f"{keys[k]} = {inline_toml(v)}" for k, v in value.items() if v is not None) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _pieces(key: str | int) -> list[str]:
    return [setting_name(piece.strip().strip("\"'")) for piece in str(key).split(".")]


def _hint(line: str) -> str:
    if re.search("[“”‘’]", line):
        return ' Use straight quotes (").'
    if "\\" in line:
        return " Write a path with forward slashes, or in single quotes."
    if re.search(r"=\s*-?\d+,\d+\s*$", line):
        return " Write decimals with a point."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return " Write true and false in lower case."
    if re.search(r"=\s*\[?\s*[\w./:-]*[A-Za-z]", line):
        return ' Text goes in quotes, as in step = "5m".'
    return ""
