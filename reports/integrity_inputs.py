"""Inputs for the integrity analyses that draw on the screens and on stored results."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..almanacs import Constellation, load_constellation, natural_start
from ..availability import Result
from ..availability.phases import Phase, find_phase
from ..availability.scene.scene import Scene
from ..availability.screens.raim.volpe import (
    P_FALSE_ALARM,
    P_MISSED_DETECTION,
    SIGMA_M,
    ArpFd,
    ArpFdi,
    published_ceilings_m,
)
from ..grids import Grid, load_grid
from ..inputs import InputError, choose, parse_time, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike
from ..integrity import AlarmTest, RampTest, arp_ceiling_m, critical_satellite_factor, detection_threshold_m
from ..integrity.checks import whole
from ..integrity.fdi import Tracker
from ..integrity.files import read_without_residuals
from ..orbits import gps_seconds

MAX_GEOMETRIES = 500_000
_REPORT_EPOCH = "1991-12-01"


def marginal_geometries(
    constellation: Constellation | str | Sequence[str] = "optimized-24",
    grid: Grid | str = "rtca",
    phase: Phase | str = "npa",
    screen: ArpFd | None = None,
    count: int = 10,
    satellites: int | None = None,
    mask_deg: float = 7.5,
    start: str | None = None,
) -> list[Floats]:
    """The G matrices that pass an ARP screen most narrowly (Brown et al. 1993, section 6), over the grid's own times.

    `screen` is `arp-fdi` by default. `satellites` keeps only the geometries with that many in view. A site's own
    mask or horizon counts where it is above `mask_deg`.
    """
    whole("count", count, 1, 10_000)
    if not 0 <= mask_deg < 90:
        raise InputError(f"the mask must be from 0 to below 90 degrees, not {mask_deg:g}", kind="out-of-range")
    screen, places = screen or ArpFdi(), load_grid(grid)
    phase = find_phase(phase) if isinstance(phase, str) else phase
    screen.check(phase)
    first = parse_time(start or natural_start(constellation) or _REPORT_EPOCH)
    gps_s = np.asarray(gps_seconds(first) + np.arange(0, places.duration_s, places.step_s), float)
    if len(places) * len(gps_s) > MAX_GEOMETRIES:
        raise InputError(
            f"the grid has more than the limit of {MAX_GEOMETRIES:,} geometries to choose from", kind="too-large"
        )
    orbits = load_constellation(constellation, first)
    for remark in orbits.warnings(gps_s):
        warn(remark)
    scene = Scene(orbits, mask_deg)
    sky = scene.sky(places, scene.tracks(gps_s))
    if left_out := screen.left_out(scene.roster):
        sky = sky.without(left_out)
    verdict = screen.evaluate(sky, phase)
    passing = np.flatnonzero(verdict.available & (satellites is None or sky.count == satellites))
    if len(passing) < count:
        raise InputError(
            f"only {len(passing)} geometries pass {screen.name} for {phase.name}; {count} are needed",
            kind="too-few-geometries",
        )
    chosen = passing[np.argsort(-verdict.levels["hpl_m"][passing], kind="stable")[:count]]
    altimeter_m = screen.altimeter_sigma_m(phase)
    matrices = [sky.g_matrix(int(sample), altimeter=altimeter_m is not None) for sample in chosen]
    if altimeter_m is not None:
        for matrix in matrices:
            matrix[-1] *= screen.sigma_m / altimeter_m
    return matrices


def geometries_for(
    test: RampTest | AlarmTest, files: Sequence[PathLike], phase: Phase, baro: bool, **drawn: Any
) -> list[Floats]:
    """The user's files, or the marginal geometries for the test's own monitor. `drawn` is for `marginal_geometries`."""
    monitor = test.monitor
    if not math.isclose(monitor.sigma_m, test.noise.sigma_m, rel_tol=0.05):
        cause = f"the monitor assumes a sigma of {monitor.sigma_m:g} m, and the noise has {test.noise.sigma_m:.3g} m"
        warn(cause, kind="sigma-mismatch")
    if not files:
        published = published_ceilings_m(phase.hal_m or 0, monitor.sigma_m, monitor.p_false_alarm)
        ceilings = "published" if published else "derived"
        screen = ArpFdi(sigma_m=monitor.sigma_m, p_false_alarm=monitor.p_false_alarm, baro=baro, ceilings_m=ceilings)
        return marginal_geometries(phase=phase, screen=screen, **drawn)
    if drawn or baro:
        raise InputError("give --geometry, or the options that draw geometries from a grid, not both", kind="conflict")
    matrices = [read_without_residuals(path).weighted(monitor.sigma_m).geometry for path in files]
    for path, matrix in zip(files, matrices, strict=True):
        try:
            Tracker(matrix, monitor)
        except InputError as error:
            raise error.at(path) from None
    return matrices


def compare_ceilings(
    hal_m: float = 555.6,
    sigma_m: float = SIGMA_M,
    p_false_alarm: float = P_FALSE_ALARM,
    p_missed_detection: float = P_MISSED_DETECTION,
    most_measurements: int = 12,
) -> pd.DataFrame:
    """Thresholds and derived ARP ceilings from five measurements up, and Table 4's where it applies."""
    redundancy = np.arange(1, int(whole("most_measurements", most_measurements, 5, 100)) - 3)
    table = pd.DataFrame(
        {
            "measurements": redundancy + 4,
            "threshold_m": detection_threshold_m(redundancy, sigma_m, p_false_alarm),
            "derived_m": arp_ceiling_m(redundancy, sigma_m, hal_m, p_false_alarm, p_missed_detection),
        }
    )
    if published_m := published_ceilings_m(hal_m, sigma_m, p_false_alarm, p_missed_detection):
        table["published_m"] = np.take(published_m, redundancy - 1, mode="clip").astype(float)
    return table


def simulated_continuity(result: Result, scenario: str | None = None, phase: str = "rnp-0.1") -> dict[str, float]:
    """The settings of `ContinuityInputs` that a run of `raim-fd` and `raim-fde` gives, weighted by area and state.

    The probability of states that were not simulated counts as no RAIM, with five satellites critical.
    """
    scenarios = {each.name: each for each in result.record.scenarios}
    if scenario is None and len(scenarios) > 1:
        cause = f"the run has several scenarios. Choose one of: {', '.join(scenarios)}."
        raise InputError(cause, result.folder, kind="ambiguous")
    chosen = scenarios[choose("scenario", scenario or next(iter(scenarios)), scenarios)]
    states = chosen.states
    if states[0].probability is not None:
        weight_of_case = {each.failures: (each.probability or 0) / each.cases for each in states}
    elif len(states) == 1:
        cause = f"the run has no states, so the budget assumes that {states[0].failures} satellites are always out"
        warn(cause, kind="no-states", doubt=True)
        weight_of_case = {states[0].failures: 1 / states[0].cases}
    else:
        cause = "the run has several numbers of failures, and no states to weight them"
        raise InputError(cause, result.folder, kind="no-states")
    rows = result.summary.loc[result.summary["base_scenario"] == chosen.name]
    weights = {case: weight_of_case[out] for case, out in zip(rows["scenario"], rows["failures"], strict=True)}
    if (unsimulated := max(1 - math.fsum(weights.values()), 0)) > 1e-9:
        cause = f"states with a probability of {unsimulated:.3g} were not simulated, and count as the worst"
        warn(cause, kind="unsimulated-states")

    def weighted(table: pd.DataFrame, column: str) -> float:
        return min(math.fsum(weights.get(case, 0) * each for case, each in table[["scenario", column]].to_numpy()), 1)

    phase = choose("phase of the run", phase, dict.fromkeys(rows["phase"]))
    titles = {check.type: check.screen for check in reversed(chosen.checks) if check.phase == phase}
    found = {}
    for setting, screen in (("raim_availability", "raim-fd"), ("fde_availability", "raim-fde")):
        if screen not in titles:
            raise InputError(
                f"the run needs the screens raim-fd and raim-fde, for {phase}", result.folder, kind="missing-screen"
            )
        series = rows.loc[(rows["screen"] == titles[screen]) & (rows["phase"] == phase)]
        found[setting] = weighted(series, "area_weighted_availability")
    seen = result.visibility
    five, four = (weighted(seen.loc[seen["in_view"] == count], "area_weighted_share") for count in (5, 4))
    for line in chosen.stand_ins:
        warn(line, kind="stand-in")
    return found | {"critical_satellite_factor": critical_satellite_factor(1, min(five + unsimulated, 1), four)}
