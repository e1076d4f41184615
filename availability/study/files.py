"""Studies from TOML files, built-in names and stored results."""

import os
from functools import cache
from importlib.resources import files
from pathlib import Path

from ...inputs import InputError, files_read, read_text
from ...inputs.dotted import setting_name
from ...inputs.errors import PathLike, unknown, warnings_given
from ...inputs.model import SettingError
from ...inputs.toml import TomlFile
from ..result.manifest import MANIFEST
from .repeat import stored_study
from .study import Study
from .text import with_paths

MAX_BYTES = 4 * 2**20


def builtin_studies() -> dict[str, str]:
    """Each built-in study's name, with its description."""
    return {name: TomlFile(name, text).parse().get("description", "") for name, text in _built_in().items()}


def load_study(source: PathLike) -> Study:
    """Read a study, ready to change or to run.

    Args:
        source: A built-in study's name, a TOML file, or a stored result (its folder or its study.json). Paths in a
            TOML file are relative to that file.

    Examples:
        >>> load_study("gps-today").override(grid="KDEN").size().geometries
        288
    """
    path = os.fspath(source)
    if isinstance(source, str) and (name := path.strip().lower().replace("_", "-")) in _built_in():
        return _from_toml(TomlFile(name, _built_in()[name]), "")
    if os.path.isdir(path) or path.lower().endswith(".json"):
        return stored_study(Path(path, MANIFEST) if os.path.isdir(path) else Path(path))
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
        with warnings_given() as said:
            study = Study(**with_paths(settings, folder))
    except SettingError as error:
        raise file.locate(error) from None
    except InputError as error:
        raise error.at(file.path) from None
    return study.with_history(file=file, warnings=tuple(said))
