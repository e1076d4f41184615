"""Studies from TOML files, built-in names and stored results.

A result holds the settings that were given, and also the values that each scenario ended up with. Wherever today's
defaults would give another value, the repeat states the recorded one in its settings. So it says what it assumes, and
can be saved as a study file.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from ...inputs import InputError, files_read, parse_time, read_text
from ...inputs.dotted import merged, nested, setting_name
from ...inputs.errors import PathLike, unknown, warnings_given
from ...inputs.model import SettingError
from ...inputs.toml import TomlFile
from ..result.manifest import MANIFEST, CheckRecord, Manifest, ScenarioRecord, read_manifest
from ..scene.checks import CheckMaker, Layers, ScreenEntry, screen_entry
from .prepare import SAMPLE_STEP_S, checksum, with_defaults
from .settings import SweptScenario
from .study import Study
from .text import dumped, paths_in, plain, with_paths

MAX_BYTES = 4 * 2**20
Table = dict[str, Any]

_WALKER_WITHOUT_SYSTEM = re.compile(r"\s*walker(:[^:]+){3}", re.IGNORECASE)
_LIMITS_OF_LEVELS = {"emt_m": "max_emt_m", "sigma_acc_m": "max_sigma_acc_m"}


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
        86400
    """
    path = os.fspath(source)
    if isinstance(source, str) and (name := path.strip().lower().replace("_", "-")) in _built_in():
        return _from_toml(TomlFile(name, _built_in()[name]), "")
    if os.path.isdir(path) or path.lower().endswith(".json"):
        return _from_result(Path(path, MANIFEST) if os.path.isdir(path) else Path(path))
    if not (os.path.lexists(path) or any(mark in path for mark in "./\\")):
        raise InputError(f"{unknown('study', path, _built_in())} No file has that name either.", kind="unknown-name")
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
        raise InputError("the file holds no setting", file.path, kind="empty")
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


def _from_result(path: Path) -> Study:
    """From a result's study.json."""
    manifest = read_manifest(path)
    if not manifest.repeatable:
        cause = "this study was given Python objects, so only the program that ran it can repeat it"
        raise InputError(cause, path, kind="not-repeatable")
    settings, checksums = _with_units(manifest.settings), manifest.checksums
    folder = _folder_of_inputs(settings, checksums, [manifest.folder, *path.absolute().parents])
    settings = with_paths(settings, folder)
    try:
        swept = list(Study(**settings).swept_scenarios())
        if len(swept) != len(manifest.scenarios):
            raise InputError("the file is damaged: its settings do not give its scenarios", kind="damaged")
        pairs = zip(swept, manifest.scenarios, strict=True)
        changes = [_changes(each.layers, recorded, manifest) for each, recorded in pairs]
        study = Study(**_stating(settings, swept, changes))
    except InputError as error:
        raise error.at(path) from None
    return study.with_history(checksums={os.path.join(folder, name): each for name, each in checksums.items()})


def _with_units(settings: Mapping[str, Any]) -> Table:
    """A duration is stored in seconds, and a short one without a unit would be refused as a slip."""
    table = dict(settings)
    if isinstance(table.get("duration"), int):
        table["duration"] = f"{table['duration']}s"
    if isinstance(table.get("scenarios"), list):
        table["scenarios"] = [_with_units(each) if isinstance(each, Mapping) else each for each in table["scenarios"]]
    return table


def _folder_of_inputs(settings: Table, checksums: Mapping[str, str], folders: Iterable[Path | str | None]) -> str:
    """Where the relative paths start: the first folder that has the same files, or else the first that has any.

    The current folder is tried first, and is given as "". The result's own parents find a project that was moved.
    """
    candidates = ["", *(os.fspath(each) for each in folders if each)]
    # The study file need not exist any more, since its settings were stored.
    relative = {name: each for name, each in checksums.items() if not (os.path.isabs(name) or name.endswith(".toml"))}

    def likeness(folder: str) -> tuple[int, int]:
        same = sum(checksum(os.path.join(folder, name)) == each for name, each in relative.items())
        return same, sum(map(os.path.lexists, paths_in(settings, folder)))

    return max(candidates, key=likeness) if relative else ""


def _changes(layers: Layers, recorded: ScenarioRecord, manifest: Manifest) -> Table:
    """The settings that one scenario must state to have its recorded values today."""
    start, changes = parse_time(recorded.start), {}
    entries = layers["screens"] or tuple(dict.fromkeys(each.type for each in recorded.checks))
    today = with_defaults(layers, start)
    screens = tuple(_screen_as_recorded(each, today, recorded.checks) for each in entries)
    if screens != today["screens"]:
        changes["screens"] = plain(screens, [])
    if recorded.mask_deg != with_defaults(layers, start, screens)["mask_deg"]:
        changes["mask_deg"] = recorded.mask_deg
    was_sampled = not (recorded.resolved or recorded.why_sampled) and recorded.step_s == SAMPLE_STEP_S
    if was_sampled and not (layers["step"] or layers["resolve"]):
        changes["step"] = recorded.step_s
    if limits := _phase_limits(today, recorded.checks):
        changes["phase"] = limits
    if states := _states_as_recorded(recorded, manifest):
        changes["states"] = states
    if assumed := _assumed_l5(manifest, recorded):
        changes["l5"] = [*layers["l5"], *assumed]
    # The results that record their folder also give low orbits a system, and end where their ephemerides do.
    if manifest.folder is None:
        changes |= _walkers_as_gps(layers)
        if not (layers["duration"] or all(each.is_pattern for each in recorded.constellations)):
            changes["duration"] = f"{recorded.duration_s}s"
    return changes


def _screen_as_recorded(entry: ScreenEntry, layers: Layers, checks: Sequence[CheckRecord]) -> ScreenEntry:
    """The entry of `screens`, with each setting that took a default which has since changed."""
    kind, given, _ = CheckMaker().screen_settings(entry, layers)
    title = given.get("label") or kind.name
    recorded = next((each.settings for each in checks if each.screen == title), {})
    defaults = dumped(kind.model_construct())
    has_own_model = any(given.get(key) for key in ("sigma_m", "ranging"))
    if "selective_availability" in defaults and not has_own_model:
        defaults["selective_availability"] = bool(layers["selective_availability"])
    changed = {key: each for key, each in recorded.items() if key not in given and defaults.get(key, each) != each}
    if not changed:
        return entry
    return {"name": kind.name, **screen_entry(entry, layers)[1], **changed}


def _phase_limits(layers: Layers, checks: Sequence[CheckRecord]) -> Table:
    """Limits that a screen applied by itself, and that are now the phase's to give."""
    tables: Table = {}
    for check in checks:
        phase = CheckMaker().phase(check.phase, layers)
        for level, field in _LIMITS_OF_LEVELS.items():
            limit = check.level_limits.get(level)
            if limit is not None and getattr(phase, field) is None:
                tables.setdefault(phase.name, {})[field] = limit
    return tables


def _states_as_recorded(recorded: ScenarioRecord, manifest: Manifest) -> Table:
    """Satellites that were taken never to fail stay so."""
    if recorded.states[0].probability is not None:
        systems = {name[0] for name in recorded.satellites}
        is_one_pool = len(systems) == 1 and len(recorded.constellations) == 1
        return {} if is_one_pool else {"exact": False}
    model = recorded.state_model or {}
    left_intact = {each.subject or "" for each in manifest.warnings if each.kind == "intact-constellations"}
    is_uncovered = any(source in subject for source in model.get("intact", ()) for subject in left_intact)
    return {"slot_availability": 1} if model.get("exact") and is_uncovered else {}


def _assumed_l5(manifest: Manifest, recorded: ScenarioRecord) -> list[str]:
    """The satellites that were taken to send L5, since their file did not say."""
    subjects = (each.subject or "" for each in manifest.warnings if each.kind == "unknown-signals")
    names = {name for subject in subjects for name in subject.split(", ")}
    return [name for name in recorded.satellites if name in names]


def _walkers_as_gps(layers: Layers) -> Table:
    changes = {}
    for key in ("constellations", "added"):
        named = [f"{each}:GPS" if _WALKER_WITHOUT_SYSTEM.fullmatch(each) else each for each in layers[key]]
        if tuple(named) != layers[key]:
            changes[key] = named
    return changes


def _stating(settings: Table, swept: Sequence[SweptScenario], changes: Sequence[Table]) -> Table:
    """The settings with each scenario's changes, as high up as they can go: in the study, or else in its scenarios."""
    if not any(changes):
        return settings
    scenarios = {each["name"]: each for each in settings.get("scenarios", ())}
    swept_keys = {key for each in swept for key in each.point}
    changed_keys = {key for each in changes for key in each}
    is_swept = not swept_keys.isdisjoint(changed_keys)
    in_scenarios = any(changed_keys & each.keys() for each in scenarios.values())
    if not (is_swept or in_scenarios) and all(each == changes[0] for each in changes):
        return merged(settings, changes[0])

    by_name = {each.own_name: own for each, own in zip(swept, changes, strict=True)}
    if not is_swept and all(by_name[each.own_name] == own for each, own in zip(swept, changes, strict=True)):
        return settings | {"scenarios": [merged(each, by_name[name]) for name, each in scenarios.items()]}

    # The points of the sweep need different values, so each becomes a scenario under the name that it had.
    spelled_out = []
    for each, own in zip(swept, changes, strict=True):
        scenario = scenarios.get(each.own_name, {}) | {"name": each.name}
        for key, value in each.point.items():
            scenario = merged(scenario, nested(key, value))
        spelled_out.append(merged(scenario, own))
    return settings | {"scenarios": spelled_out, "sweep": {}}
