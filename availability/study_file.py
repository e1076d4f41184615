"""Studies from TOML files, built-in names and stored results."""

import os
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from ..almanacs import is_builtin
from ..grids.load import grid_file
from ..inputs import InputError, files_read, read_text
from ..inputs.dotted import setting_name
from ..inputs.errors import PathLike, unknown
from ..inputs.model import SettingError
from ..inputs.toml import TomlFile
from .store.result import MANIFEST, read_manifest
from .study import Study

MAX_BYTES = 4 * 2**20


def builtin_studies() -> dict[str, str]:
    """Each built-in study's name, with its description."""
    return {name: TomlFile(name, text).parse().get("description", "") for name, text in _built_in().items()}


def load_study(source: PathLike) -> Study:
    """A built-in study, a TOML file, or the study of a stored result (its folder or its study.json).

    Paths in a TOML file are relative to that file.
    """
    path = os.fspath(source)
    if isinstance(source, str) and (name := path.strip().lower().replace("_", "-")) in _built_in():
        return _from_toml(TomlFile(name, _built_in()[name]), "")
    if os.path.isdir(path) or path.lower().endswith(".json"):
        return _from_result(Path(path, MANIFEST) if os.path.isdir(path) else Path(path))
    if not (os.path.lexists(path) or any(mark in path for mark in "./\\")):
        raise InputError(f"{unknown('study', path, _built_in())} No file has that name either.")
    with files_read() as checksums:
        text = read_text(path, MAX_BYTES)
    return _from_toml(TomlFile(path, text, checksums[path]), os.path.dirname(path))


@cache
def _built_in() -> dict[str, str]:
    entries = sorted((files("gnssavail.availability") / "studies").iterdir(), key=lambda entry: entry.name)
    return {each.name.removesuffix(".toml"): each.read_text("utf-8") for each in entries if each.name.endswith(".toml")}


def _from_toml(file: TomlFile, folder: str) -> Study:
    settings = file.parse()
    if not settings:
        raise InputError("the file holds no setting", file.path)
    if "name" not in map(setting_name, settings):
        settings["name"] = Path(file.path).name.removesuffix(".toml") or "study"
    try:
        study = Study(**_rebased(settings, "", folder))
    except SettingError as error:
        raise file.locate(error) from None
    except InputError as error:
        raise error.at(file.path) from None
    study._file = file
    return study


def _from_result(path: Path) -> Study:
    manifest = read_manifest(path)
    if not manifest["repeatable"]:
        raise InputError("this study was given Python objects, so only the program that ran it can repeat it", path)
    try:
        return Study(**manifest["settings"])
    except InputError as error:
        raise error.at(path) from None


def _rebased(value: Any, key: str, folder: str) -> Any:
    """`value` with every path in it made relative to the working directory."""
    if isinstance(value, Mapping):
        return {
            name: _rebased(each, key if key == "substitutes" else setting_name(name.rpartition(".")[2]), folder)
            for name, each in value.items()
        }
    if isinstance(value, list):
        return [_rebased(each, key, folder) for each in value]
    if not isinstance(value, str):
        return value
    if key in ("constellations", "added", "substitutes"):
        is_path = not is_builtin(value) and (os.path.lexists(Path(folder, value)) or bool(set(value) & set("./\\")))
    else:
        is_path = key == "outages" or key.endswith("_file") or (key == "grid" and grid_file(value, folder) is not None)
    return os.path.join(folder, os.path.expanduser(value)) if is_path else value
