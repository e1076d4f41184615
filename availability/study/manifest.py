"""What study.json says about a run."""

import hashlib
import json
from datetime import datetime, timedelta
from importlib.metadata import version
from typing import Any

import numpy as np

from ...almanacs import Outage
from ..engine.scenario import PlannedScenario
from ..engine.totals import track_numbers
from ..result.stored import FORMAT_VERSION
from .prepare import Prepared
from .settings import Settings
from .text import dumped, plain


def describe(prepared: Prepared) -> dict[str, Any]:
    """All that is known before the run. `run` is a digest of whatever could change its tiles or tables."""
    study, plan = prepared.study, prepared.plan
    objects, tracks = [], track_numbers(plan)
    own = [name for name in type(study).model_fields if name not in (*Settings.model_fields, "scenarios", "sweep")]
    described = {
        "format_version": FORMAT_VERSION,
        "product_version": version("gnssavail"),
        **{name: plain(getattr(study, name), objects) for name in own},
        "sweep": plain(study.sweep, objects),
        "settings": plain(study, objects),
        "repeatable": not objects,
        "scenarios": [_scenario(each) | prepared.facts[each] | {"tracks": tracks[each]} for each in plan.scenarios],
        "checksums": prepared.checksums,
    }
    loaded = {id(each.constellation): each for each in plan.scenarios}.values()
    grids = {id(each.grid): each.grid for each in plan.scenarios}.values()
    decisive = [
        {key: value for key, value in described.items() if key not in ("settings", "name", "description", "stand_ins")},
        [(each.sites_per_tile, each.times_per_tile) for each in plan.skies],
        [_orbits_digest(each) for each in loaded],
        [_digest(each.lat_deg, each.lon_deg, each.height_m, each.weight, np.array(each.locations)) for each in grids],
    ]
    file = study.history.file
    return described | {
        "checksums": ({file.path: file.sha256} if file and file.sha256 else {}) | prepared.checksums,
        "stand_ins": list(
            dict.fromkeys([*study.stand_ins, *(line for each in plan.scenarios for line in each.stand_ins)])
        ),
        "remarks": [str(each) for each in prepared.warnings],
        "warnings": [each.to_dict() for each in prepared.warnings],
        "run": hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest(),
    }


def _scenario(scenario: PlannedScenario) -> dict[str, Any]:
    constellation, window = scenario.constellation, scenario.window
    return {
        "name": scenario.name,
        "swept": plain(scenario.swept, []),
        "constellations": [
            plain({key: getattr(each, key) for key in ("name", "description", "is_pattern", "epoch", "stand_in")}, [])
            for each in constellation.sources
        ],
        "satellites": [name for name in constellation.names if name not in scenario.without],
        "without": list(scenario.without),
        "outages": [plain(vars(each), []) for each in constellation.outages if _overlaps(each, scenario)],
        "states": [
            {"failures": each.failures, "cases": len(each.cases), "probability": each.probability}
            for each in scenario.states
        ],
        "state_model": plain(scenario.failures.described, []),
        "grid": scenario.grid.name,
        "locations": len(scenario.grid),
        "start": plain(window.start, []),
        "duration_s": window.duration_s,
        "step_s": window.step_s,
        "resolved": window.searched,
        "sample_step_s": window.sample_step_s or window.step_s,
        "why_sampled": window.why_sampled,
        "mask_deg": scenario.mask_deg,
        "clocks": scenario.clocks,
        "checks": [
            {
                "screen": check.screen.title,
                "phase": check.phase.name,
                "type": check.screen.name,
                "settings": dumped(check.screen),
                "error_model": check.screen.error_model(check.phase),
                "limits": check.phase.model_dump(exclude={"name"}),
                "levels": list(check.levels),
                "level_limits": {k: v for k, v in check.screen.level_limits(check.phase).items() if k in check.levels},
            }
            for check in scenario.checks
        ],
        "stand_ins": list(dict.fromkeys(scenario.stand_ins)),
    }


def _overlaps(outage: Outage, scenario: PlannedScenario) -> bool:
    start = scenario.window.start
    during = (
        outage.start < start + timedelta(seconds=scenario.window.duration_s)
        and (outage.end or datetime.max.replace(tzinfo=start.tzinfo)) > start
    )
    return during and outage.satellite in scenario.constellation.names


def _orbits_digest(scenario: PlannedScenario) -> str:
    """Covers constellations that were made in Python, which have no file to take a checksum of."""
    gps_s = scenario.window.survey_gps_s(16)
    positions_km = np.nan_to_num(scenario.constellation.positions_m(gps_s) / 1e3).astype(np.float32)
    signals = np.array([" ".join(sorted(each.signals or "?")) for each in scenario.constellation.satellites])
    return _digest(positions_km, scenario.constellation.usable(gps_s), signals)


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()
