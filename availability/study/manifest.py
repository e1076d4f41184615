"""What study.json says about a run."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.scenario import PlannedScenario
from ..engine.totals import track_numbers
from ..result.describe import describe_scene
from ..result.manifest import RunRecord, ScenarioRecord, StateRecord, WarningRecord
from .prepare import Prepared
from .settings import Settings
from .text import plain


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
