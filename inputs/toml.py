"""TOML files, whose faults are named by their line or by the key of the setting."""

import json
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from .dotted import setting_name
from .errors import InputError
from .model import SettingError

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
