"""A study written down: what study.json says about it, a TOML file or a command line, and the paths in them."""

import hashlib
import json
import os
import shlex
from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...almanacs import Constellation, is_builtin, split_source
from ...grids import Grid, Horizon
from ...grids.load import grid_file
from ...inputs import InputError, format_duration, format_time
from ...inputs.dotted import setting_name
from ...inputs.toml import inline_toml
from ...sbas.ground import NO_CALIBRATION, WAAS
from ..engine.scenario import PlannedScenario
from ..engine.totals import track_numbers
from ..phases import Phase
from ..result.describe import describe_scene
from ..result.manifest import RunRecord, ScenarioRecord, StateRecord, WarningRecord
from ..screens.base import Screen
from ..screens.registry import builtin_screens
from .prepare import Prepared
from .settings import Settings, StudySettings
from .states import States

_OPTIONS = {
    "constellations": "--constellation",
    "added": "--add",
    "screens": "--screen",
    "phases": "--phase",
    "mask_deg": "--mask",
    **{key: f"--{key}" for key in ("without", "outages", "systems", "l5", "receiver", "grid", "horizon")},
    **{key: f"--{key}" for key in ("start", "duration", "step", "resolve")},
}
_SWITCHES = {"baro": "baro", "selective_availability": "sa"}


def dumped(model: BaseModel) -> dict[str, Any]:
    return model.model_dump(mode="json", fallback=repr)


def plain(value: Any, objects: list[Any]) -> Any:
    """Settings as JSON that reads back as the same settings. What cannot do so is added to `objects`."""
    if isinstance(value, Settings | States):
        given = [name for name in type(value).model_fields if name in value.model_fields_set]
        return {name: plain(getattr(value, name), objects) for name in given}
    if isinstance(value, Screen) and builtin_screens().get(value.name) is type(value):
        return {
            "name": value.name,
            **{key: plain(getattr(value, key), objects) for key in sorted(value.model_fields_set)},
        }
    if isinstance(value, Mapping):
        return {str(key): plain(each, objects) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each, objects) for each in value]
    if isinstance(value, datetime) and value.tzinfo and not value.microsecond:
        return format_time(value)
    if isinstance(value, date | os.PathLike):
        return str(value)
    if isinstance(value, timedelta | np.generic):
        return value.total_seconds() if isinstance(value, timedelta) else value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, BaseModel):
        if isinstance(value, Screen | Phase) or not type(value).__module__.startswith("gnssavail."):
            objects.append(value)
        return dumped(value)
    objects.append(value)
    if isinstance(value, Horizon):
        return value.source or "a horizon made in Python"
    if isinstance(value, Grid):
        return value.name
    return repr(value) if isinstance(value, Constellation) else str(value)


def as_toml(study: StudySettings) -> str:
    import tomli_w

    # A study file's paths are read from its own folder, and we do not know where this one will be saved.
    return tomli_w.dumps(with_paths(_typed(study), "", os.path.abspath))


def as_command(study: StudySettings) -> str:
    if study.scenarios:
        cause = "a study with scenarios does not fit a command line, because options hold for every scenario."
        raise InputError(f"{cause} Save it as a study file.", kind="not-a-command")
    words = ["gnssavail", "run"]
    for key, value in _typed(study).items():
        values = value if isinstance(value, list) else [value]
        if key in study.sweep or key == "description" or value in ([], {}):
            continue
        if key in _SWITCHES:
            words.append(f"--{_SWITCHES[key]}" if value else f"--no-{_SWITCHES[key]}")
        elif key in _OPTIONS and not any(isinstance(each, dict) for each in values):
            for each in [",".join(values)] if key in ("without", "systems", "l5") else map(str, values):
                words += [f"{_OPTIONS[key]}={each}"] if each.startswith("-") else [_OPTIONS[key], each]
        else:
            words += [word for setting in _assignments(key, value) for word in ("--set", setting)]
    return shlex.join(words)


def _assignments(key: str, value: Any) -> list[str]:
    if isinstance(value, dict) and value and not any(set(name) & set(".='\"") for name in value):
        return [text for name, each in value.items() for text in _assignments(f"{key}.{name}", each)]
    return [f"{key}={inline_toml(value)}"]


def _typed(study: StudySettings) -> dict[str, Any]:
    """The settings as a user would type them."""
    objects: list[Any] = []
    settings = plain(study, objects)
    if objects:
        raise InputError("this study was given Python objects, so it cannot be written as text", kind="not-text")
    for scenario in settings.get("scenarios", ()):
        if unset := [key for key, value in scenario.items() if value is None and settings.get(key) is not None]:
            raise InputError(f"a scenario sets {unset[0]} to None, which a study file cannot say", kind="not-text")
    for table in (settings, *settings.get("scenarios", ())):
        table |= {key: format_duration(table[key]) for key in ("duration", "step", "resolve") if table.get(key)}
    return _without_none(settings)


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(each) for key, each in value.items() if each is not None}
    return [_without_none(each) for each in value] if isinstance(value, list) else value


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
    elif key in ("network", "calibration"):
        is_path = value.strip().casefold() not in (WAAS, NO_CALIBRATION)
    else:
        is_path = key in ("outages", "horizon", "messages", "igps") or key.endswith("_file")
    return prefix + change(os.path.join(folder, os.path.expanduser(value))) if is_path else value


def paths_in(settings: Mapping[str, Any], folder: str) -> list[str]:
    """Each path in the settings, joined to `folder`."""
    found: list[str] = []

    def note(path: str) -> str:
        found.append(path)
        return path

    with_paths(settings, folder, note)
    return found


# What study.json says about a run.


def describe(prepared: Prepared) -> RunRecord:
    """All that is known before the run."""
    study, plan = prepared.study, prepared.plan
    objects, tracks = [], track_numbers(plan)
    own = [name for name in type(study).model_fields if name not in (*Settings.model_fields, "scenarios")]
    of_whole_study = {name: plain(getattr(study, name), objects) for name in own}
    settings = plain(study, objects)
    scenarios = [_scenario(each, tracks[each]) for each in plan.scenarios]
    stand_ins = [*study.stand_ins, *(line for each in scenarios for line in each.stand_ins)]
    file = study.history.file
    with_all_stand_ins: dict[str, Any] = of_whole_study | {"stand_ins": list(dict.fromkeys(stand_ins))}
    return RunRecord(
        **with_all_stand_ins,
        product_version=version("gnssavail"),
        settings=settings,
        repeatable=not objects,
        # Results are passed on, so the user's folders are named only where a repeat needs them.
        folder=str(Path.cwd()) if any(not Path(name).is_absolute() for name in prepared.checksums) else "",
        scenarios=scenarios,
        checksums=({file.path: file.sha256} if file and file.sha256 else {}) | prepared.checksums,
        remarks=[str(each) for each in prepared.warnings],
        warnings=[WarningRecord(**each.to_dict()) for each in prepared.warnings],
        run=_run_digest(prepared, of_whole_study, scenarios),
    )


def _scenario(scenario: PlannedScenario, tracks: int) -> ScenarioRecord:
    window = scenario.window
    scene = describe_scene(
        scenario.scene,
        scenario.checks,
        window.start,
        window.duration_s,
        in_service=scenario.in_service,
        systems=scenario.systems,
        grid=scenario.grid,
    )
    return ScenarioRecord(
        **dict(scene),
        name=scenario.name,
        swept=plain(scenario.swept, []),
        states=[
            StateRecord(failures=s.failures, cases=len(s.cases), probability=s.probability) for s in scenario.states
        ],
        state_model=plain(scenario.failures.described, []),
        grid=scenario.grid.name,
        locations=len(scenario.grid),
        step_s=window.step_s,
        resolved=window.searched,
        why_sampled=window.why_sampled,
        sample_step_s=window.sample_step_s or window.step_s,
        stand_ins=list(dict.fromkeys(scenario.stand_ins)),
        tracks=tracks,
    )


def _run_digest(prepared: Prepared, of_whole_study: dict[str, Any], scenarios: list[ScenarioRecord]) -> str:
    """Covers whatever could change the run's tiles or tables, so that only the same run resumes from them."""
    plan = prepared.plan
    loaded = {id(each.constellation): each for each in plan.scenarios}.values()
    grids = {id(each.grid): each.grid for each in plan.scenarios}.values()
    decisive = [
        version("gnssavail"),
        {key: value for key, value in of_whole_study.items() if key not in ("name", "description", "stand_ins")},
        [each.model_dump() for each in scenarios],
        prepared.checksums,
        [(each.sites_per_tile, each.times_per_tile) for each in plan.skies],
        [_orbits_digest(each) for each in loaded],
        [_digest(each.lat_deg, each.lon_deg, each.height_m, each.weight, np.array(each.locations)) for each in grids],
    ]
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()


def _orbits_digest(scenario: PlannedScenario) -> str:
    """Covers constellations that were made in Python, which have no file to take a checksum of."""
    gps_s = scenario.window.survey_gps_s(16)
    positions_km = np.nan_to_num(scenario.constellation.positions_m(gps_s) / 1e3).astype(np.float32)
    signals = np.array([" ".join(sorted(each.signals or "?")) for each in scenario.constellation.satellites])
    return _digest(positions_km, scenario.constellation.usable(gps_s), signals)


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()
