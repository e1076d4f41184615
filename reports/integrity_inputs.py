"""Tables for the integrity analyses that draw on the screens and on stored results."""

import math

import numpy as np
import pandas as pd

from ..availability import Result
from ..availability.screens.raim.volpe import P_FALSE_ALARM, P_MISSED_DETECTION, SIGMA_M, published_ceilings_m
from ..availability.whatif.marginal import marginal_geometries
from ..inputs import InputError, choose, warn
from ..integrity import arp_ceiling_m, critical_satellite_factor, detection_threshold_m
from ..integrity.checks import whole

__all__ = ["compare_ceilings", "marginal_geometries", "simulated_continuity"]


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
