"""What study.json says about a run."""

import hashlib
import json
import os
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from importlib.metadata import version
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...almanacs import Constellation, Outage
from ...grids import Grid
from ...inputs import format_time
from ..engine.scenario import Resolved
from ..engine.totals import track_numbers
from ..phases import Phase
from ..screens.base import Screen
from ..screens.registry import builtin_screens
from ..settings import Settings
from ..store.result import FORMAT_VERSION
from ..whatif.states import States
from .prepare import Prepared


def describe(prepared: Prepared) -> dict[str, Any]:
    """All that is known before the run. `run` is a digest of whatever could change its tiles or tables."""
    study, plan = prepared.study, prepared.plan
    objects, tracks = [], track_numbers(plan)
    own = [name for name in type(study).model_fields if name not in (*Settings.model_fields, "scenarios", "sweep")]
    described = {
        "format_version": FORMAT_VERSION,
        "product_version": version("gnssavail"),
        **{name: _plain(getattr(study, name), objects) for name in own},
        "sweep": _plain(study.sweep, objects),
        "settings": _plain(study, objects),
        "repeatable": not objects,
        "scenarios": [_scenario(each) | {"tracks": tracks[each]} for each in plan.scenarios],
        "checksums": prepared.checksums,
    }
    loaded = {id(each.constellation): each for each in plan.scenarios}.values()
    grids = {id(each.grid): each.grid for each in plan.scenarios}.values()
    decisive = [
        {key: value for key, value in described.items() if key not in ("settings", "name", "description", "stand_ins")},
        [(part.sites_per_tile, part.times_per_tile) for part in plan.parts],
        [_orbits_digest(each) for each in loaded],
        [_digest(each.lat_deg, each.lon_deg, each.height_m, each.weight, np.array(each.locations)) for each in grids],
    ]
    file = study._file
    return described | {
        "checksums": ({file.path: file.sha256} if file and file.sha256 else {}) | prepared.checksums,
        "stand_ins": list(
            dict.fromkeys([*study.stand_ins, *(line for each in plan.scenarios for line in each.stand_ins)])
        ),
        "remarks": [str(each) for each in prepared.warnings],
        "warnings": [each.to_dict() for each in prepared.warnings],
        "run": hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest(),
    }


def _scenario(scenario: Resolved) -> dict[str, Any]:
    constellation, window = scenario.constellation, scenario.window
    return {
        "name": scenario.name,
        "swept": _plain(scenario.swept, []),
        "constellations": [
            _plain({key: getattr(each, key) for key in ("name", "description", "is_pattern", "epoch", "stand_in")}, [])
            for each in constellation.sources
        ],
        "satellites": [name for name in constellation.names if name not in scenario.without],
        "without": list(scenario.without),
        "outages": [_plain(vars(each), []) for each in constellation.outages if _overlaps(each, scenario)],
        "states": [
            {"failures": each.failures, "cases": len(each.cases), "probability": each.probability}
            for each in scenario.states
        ],
        "grid": scenario.grid.name,
        "locations": len(scenario.grid),
        "start": _plain(window.start, []),
        "duration_s": window.duration_s,
        "step_s": window.step_s,
        "mask_deg": scenario.mask_deg,
        "clocks": scenario.clocks,
        "checks": [
            {
                "screen": check.screen.title,
                "phase": check.phase.name,
                "type": check.screen.name,
                "settings": _dumped(check.screen),
                "limits": check.phase.model_dump(exclude={"name"}),
                "levels": list(check.levels),
                "level_limits": {k: v for k, v in check.screen.level_limits(check.phase).items() if k in check.levels},
            }
            for check in scenario.checks
        ],
        "stand_ins": list(dict.fromkeys(scenario.stand_ins)),
    }


def _overlaps(outage: Outage, scenario: Resolved) -> bool:
    start = scenario.window.start
    during = (
        outage.start < start + timedelta(seconds=scenario.window.duration_s)
        and (outage.end or datetime.max.replace(tzinfo=start.tzinfo)) > start
    )
    return during and outage.satellite in scenario.constellation.names


def _dumped(model: BaseModel, **options: Any) -> dict[str, Any]:
    return model.model_dump(mode="json", fallback=repr, **options)


def _plain(value: Any, objects: list[Any]) -> Any:
    """Settings as JSON that reads back as the same settings. What cannot do so is added to `objects`."""
    if isinstance(value, Settings | States):
        given = [name for name in type(value).model_fields if name in value.model_fields_set]
        return {name: _plain(getattr(value, name), objects) for name in given}
    if isinstance(value, Screen) and builtin_screens().get(value.name) is type(value):
        return {
            "name": value.name,
            **{key: _plain(getattr(value, key), objects) for key in sorted(value.model_fields_set)},
        }
    if isinstance(value, Mapping):
        return {str(key): _plain(each, objects) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, objects) for each in value]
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
        return _dumped(value)
    objects.append(value)
    return value.name if isinstance(value, Grid) else repr(value) if isinstance(value, Constellation) else str(value)


def _orbits_digest(scenario: Resolved) -> str:
    """Covers constellations that were made in Python, which have no file to take a checksum of."""
    gps_s = scenario.window.survey_gps_s(16)
    positions_km = np.nan_to_num(scenario.constellation.positions_m(gps_s) / 1e3).astype(np.float32)
    return _digest(positions_km, scenario.constellation.usable(gps_s))


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()
