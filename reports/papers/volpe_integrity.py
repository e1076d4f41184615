"""Brown et al. 1993, sections 3, 6 and 7 and Appendix D: thresholds, ceilings and the Monte Carlo tests."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...availability.phases import PHASES
from ...availability.screens.raim.volpe import PUBLISHED_CEILINGS_M, ArpFd
from ...inputs.arrays import Floats
from ...integrity import (
    AlarmTest,
    RampTest,
    RtcaNoise,
    alarm_monte_carlo,
    arp_m,
    baro_budget,
    miss_count_probability,
    noise_scale,
    protected_radius_m,
    ramp_monte_carlo,
)
from ..figures import plot_arp_ceilings, plot_baro_budget, plot_event_rates, plot_noise_autocorrelation, plot_ramp
from ..integrity_inputs import compare_ceilings, marginal_geometries
from .published import Findings, Published

TABLE_8 = (0.01484, 0.04457, 0.08919, 0.13385, 0.16068, 0.16070, 0.13775, 0.10329, 0.06884, 0.04128)
_GEOMETRIES = "stand-in: marginal geometries from our RTCA sites"
_ANY_GEOMETRY = "Ours holds for every geometry. The report fitted its ceilings to Monte Carlo runs on particular ones."


def report_geometries() -> list[Floats]:
    """As section 6.2 chose them: three with seven in view, five with eight and two with nine."""
    mix = ((7, 3), (8, 5), (9, 2))
    return [each for satellites, count in mix for each in marginal_geometries(count=count, satellites=satellites)]


def reproduce() -> Findings:
    geometries = report_geometries()
    ramps = ramp_monte_carlo(geometries)
    rows = [
        *_closed_forms(),
        *_ceilings(),
        _count("Section 6.2: misses in 10,000 ramps", 14, ramps.at["miss", "count"]),
        _isolations("Section 6.2:", "87.85", ramps.at["first_isolation", "rate"]),
        *_alarms(geometries),
        *_fdi_against_fde(geometries[:3]),
    ]
    figures = {
        "volpe-figure-02-ramps": plot_ramp(geometries[0], RampTest()),
        "volpe-figure-06-autocorrelation": plot_noise_autocorrelation(RtcaNoise()),
        "volpe-table-4-ceilings": plot_arp_ceilings(compare_ceilings()),
        "volpe-ramp-rates": plot_event_rates(ramps),
        "volpe-baro-budget": plot_baro_budget(baro_budget()),
    }
    return Findings(rows, figures)


def _closed_forms() -> Iterator[Published]:
    yield Published("Section 6.1: noise scale for an alarm rate of 0.03", "1.5661", noise_scale())
    yield Published("Section 6.1: first zero of the autocorrelation (s)", "277.68", RtcaNoise().decorrelation_s)
    for misses, theirs in enumerate(TABLE_8, 1):
        yield Published(f"Table 8: P({misses} of 6,000 missed)", f"{theirs:.5f}", float(miss_count_probability(misses)))
    baro = baro_budget()
    yield Published("Appendix D: altimeter sigma, en route (m)", "120.7", baro.en_route_m)
    yield Published("Appendix D: altimeter sigma, end of descent (m)", "443.4", baro.end_of_descent_m)
    yield Published("Appendix D: altimeter sigma, terminal (m)", "272", baro.terminal_m)


def _ceilings() -> Iterator[Published]:
    for phase in ("npa", "terminal", "en-route"):
        hal_m = PHASES[phase].hal_m or 0.0
        derived_m = compare_ceilings(hal_m)["derived_m"].to_numpy()
        for index, theirs in enumerate(PUBLISHED_CEILINGS_M[hal_m]):
            item, printed = f"Table 4: {phase} ceiling, {index + 5} measurements", f"{theirs:.0f}"
            yield Published(f"{item}, bound for any geometry (m)", printed, derived_m[index], cause=_ANY_GEOMETRY)
            if index:  # The sites almost never have only five in view.
                marginal = marginal_geometries(phase=phase, screen=ArpFd(), count=3, satellites=index + 5)
                own_m = float(np.median([hal_m * arp_m(each)[0] / protected_radius_m(each) for each in marginal]))
                yield Published(f"{item}, median of marginal geometries (m)", printed, own_m, _GEOMETRIES)


def _alarms(geometries: list[Floats]) -> Iterator[Published]:
    noise = RtcaNoise()
    scaled = AlarmTest(runs=360, samples_per_run=301, scale=1.5661)
    independent = scaled.replace(
        step_s=noise.decorrelation_s, noise=RtcaNoise(gauss_markov_m=math.sqrt(2) * noise.gauss_markov_m, bias_m=0)
    )
    cases = (
        ("Table 7: scaled alarm rate", "0.0290", independent),
        ("Section 6.1: the same with a bias", "0.017", scaled),
    )
    for item, theirs, test in cases:
        rate = alarm_monte_carlo(geometries[:3], test)["rate"].to_dict()["false_alarm"]
        yield Published(item, theirs, rate, _GEOMETRIES, "Theory gives 0.03 on any geometry, with or without a bias.")
    counts = alarm_monte_carlo(geometries)["count"]
    yield _count("Section 6.2.1: alarms in 500,000 trials", 43, counts["false_alarm"])
    yield _count("Section 6.2.1: unresolved alarms", 0, counts["unresolved_alarm"])


def _fdi_against_fde(geometries: list[Floats]) -> Iterator[Published]:
    test = RampTest(runs=6000, ramp_m_s=3, fault_on="hardest-to-isolate")
    for algorithm, misses_7_1, misses_7_2, isolations in (("fdi", 4, 8, "82.5"), ("fde", 3, 5, "76.7")):
        npa, name = test.replace(monitor=test.monitor.replace(algorithm=algorithm)), algorithm.upper()
        # 579.8 m is the largest FDE protection radius of the report's three geometries.
        wide, rates = (ramp_monte_carlo(geometries, each) for each in (npa.replace(hal_m=579.8), npa))
        yield _count(f"Section 7.1: {name} misses in 6,000 ramps", misses_7_1, wide.at["miss", "count"])
        yield _count(f"Section 7.2: {name} misses in 6,000 ramps", misses_7_2, rates.at["miss", "count"])
        yield _isolations(f"Section 7.2: {name}", isolations, rates.at["first_isolation", "rate"])
        yield _count(f"Section 7.2: {name} unresolved alarms", 0, rates.at["unresolved_alarm", "count"])


def _count(item: str, published: int, computed: Any) -> Published:
    return Published(item, str(published), float(computed), _GEOMETRIES)


def _isolations(section: str, printed: str, rate: Any) -> Published:
    return Published(f"{section} correct first isolations (%)", printed, 100 * float(rate), _GEOMETRIES)
