"""Brown et al. 1993: the availabilities and their outages, and then the ceilings and the Monte Carlo tests."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...availability import Result, Scenario, Study, load_study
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
    detection_threshold_m,
    miss_count_probability,
    noise_scale,
    protected_radius_m,
    ramp_monte_carlo,
)
from ...integrity.monte_carlo import ramps_in_one_noise
from .. import figures
from ..figures.palette import GREY
from ..integrity_inputs import compare_ceilings, marginal_geometries
from .published import OWN_INPUTS, Figures, Findings, Published, inputs_of, with_users_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLE_2_M = (131.599, 144.718, 154.608, 162.980, 170.366, 177.066, 183.248, 189.021)

_APPROXIMATE = "The report calls its thresholds approximate. Ours are the exact chi-square values."
# Percentages by table and screen, and then by scenario and phase. Table 6 prints one decimal and the others two.
_TABLES: dict[tuple[int, str], dict[str, tuple[float, float, float]]] = {
    (6, "arp-fd"): {"no baro": (99.8, 99.4, 95.4), "baro": (100.0, 99.9, 99.1)},
    (6, "arp-fdi"): {"no baro": (93.0, 87.2, 48.4), "baro": (99.1, 94.3, 78.9)},
    (9, "arp-fdi"): {
        "24 SVs": (98.16, 91.70, 68.30),
        "24 SVs, A1 out": (93.85, 86.20, 59.80),
        "24 SVs, A4 and F3 out": (89.71, 74.67, 46.37),
        "21 SVs": (86.35, 70.47, 37.83),
    },
    (10, "fde"): {
        "24 SVs": (98.07, 91.02, 64.76),
        "24 SVs, A1 out": (93.62, 85.17, 55.97),
        "24 SVs, A4 and F3 out": (89.30, 73.40, 43.13),
        "21 SVs": (85.85, 68.70, 34.80),
    },
    (11, "arp-fdi"): {
        "24 SVs + 3 GEOs": (99.99, 99.53, 95.24),
        "24 SVs + 3 GEOs, A1 out": (99.77, 97.88, 90.61),
        "24 SVs + 3 GEOs, A4 and F3 out": (99.81, 97.42, 85.77),
        "21 SVs + 3 GEOs": (99.60, 96.39, 86.42),
    },
    (12, "arp-fdi"): {
        "24 SVs + 1 GLONASS plane": (99.82, 98.82, 94.02),
        "21 SVs + 1 GLONASS plane": (98.63, 96.11, 82.68),
        "24 SVs + 2 GLONASS planes": (100, 100, 99.68),
        "21 SVs + 2 GLONASS planes": (100, 99.96, 96.59),
        "24 SVs + 3 GLONASS planes": (100, 100, 100),
        "21 SVs + 3 GLONASS planes": (100, 100, 99.98),
    },
}
_STAND_INS = {"rtca": "the RTCA sites", "optimal-21": "Optimal 21 reconstructed", "glonass-24": "the GLONASS phasing"}
_FDE_RADIUS = "our formula for the FDE radius (the closest to the report of ten that we tried)"
_FIRST_FIGURE = {9: 7, 11: 10, 12: 13}
Basis = Callable[[Sequence[str], str], str]
"""What a figure rests on, given its scenarios and its screen."""

_BARO_CAUSE = (
    "The report seems to have given the altimeter less weight en route than its stated sigma of 120 m implies. "
    "With 189 m, much of the difference goes."
)
_PHASES = ("en-route", "terminal", "npa")
_GPS = ("24 SVs", "24 SVs, A1 out", "24 SVs, A4 and F3 out", "21 SVs")
_GEOS = tuple(_TABLES[11, "arp-fdi"])
_GROUPS = {"any case of Table 11": _GEOS}
# The section, the case, the phase, the minutes, and the report's words where it gives no exact figure.
_LONGEST = (
    ("8.2.1", "24 SVs", "en-route", 40, ""),
    ("8.2.1", "24 SVs, A1 out", "en-route", 80, ""),
    ("8.2.1", "24 SVs", "terminal", 70, ""),
    ("8.2.1", "24 SVs, A4 and F3 out", "terminal", 180, "approximately three hours"),
    ("8.2.1", "24 SVs", "npa", 120, "over two hours"),
    ("8.2.1", "24 SVs, A4 and F3 out", "npa", 300, "up to five hours"),
    ("8.2.2", "24 SVs + 3 GEOs", "en-route", 5, ""),
    ("8.2.2", "24 SVs + 3 GEOs, A1 out", "en-route", 40, ""),
    ("8.2.2", "24 SVs + 3 GEOs", "terminal", 60, "up to an hour"),
    ("8.2.2", "any case of Table 11", "terminal", 85, ""),
    ("8.2.2", "24 SVs + 3 GEOs, A4 and F3 out", "npa", 150, "almost 2.5 hours"),
    ("8.2.3", "24 SVs + 1 GLONASS plane", "en-route", 40, ""),
    ("8.2.3", "21 SVs + 1 GLONASS plane", "en-route", 60, "up to an hour"),
    ("8.2.3", "24 SVs + 1 GLONASS plane", "terminal", 65, ""),
    ("8.2.3", "21 SVs + 1 GLONASS plane", "terminal", 70, ""),
    ("8.2.3", "21 SVs + 2 GLONASS planes", "terminal", 20, ""),
    ("8.2.3", "24 SVs + 1 GLONASS plane", "npa", 60, "over an hour"),
    ("8.2.3", "21 SVs + 1 GLONASS plane", "npa", 210, "up to 3.5 hours"),
    ("8.2.3", "21 SVs + 3 GLONASS planes", "npa", 5, ""),
)
_IN_WORDS = "The report gives this only in words, which our figure fits."
_LONGITUDES = "The report does not print its longitudes, and a longest outage belongs to one or two points."
_CAUSES = {
    ("24 SVs, A1 out", "en-route"): _BARO_CAUSE,
    ("24 SVs, A4 and F3 out", "terminal"): _IN_WORDS,
    ("24 SVs", "npa"): _IN_WORDS,
}
_FIVE_MINUTE_OUTAGES = {"24 SVs": 210, "24 SVs, A1 out": 340}
_FDE_LONGER_MIN = {"en-route": 0, "terminal": 0, "npa": 60}
TABLE_8 = (0.01484, 0.04457, 0.08919, 0.13385, 0.16068, 0.16070, 0.13775, 0.10329, 0.06884, 0.04128)
_GEOMETRIES = "stand-in: marginal geometries from our RTCA sites"
_ANY_GEOMETRY = "Ours holds for every geometry. The report fitted its ceilings to Monte Carlo runs on particular ones."


def availability(substitutes: Mapping[str, str] | None = None) -> Findings:
    replaced = dict(substitutes or {})
    scenarios = (Scenario(name="no baro"), Scenario(name="baro", baro=True))
    rtca = Study(
        name="volpe-rtca",
        constellations=("optimized-24",),
        grid="rtca",
        mask_deg=7.5,
        screens=("arp-fd", "arp-fdi"),
        scenarios=scenarios,
        substitutes=replaced,
    ).run()
    conus = load_study("volpe-conus").replace(substitutes=replaced).run()
    rows = [
        Published(
            f"Table 2, threshold for {5 + n} measurements (m)",
            f"{printed:.3f}",
            float(detection_threshold_m(1 + n, 33, 1 / 15_000)),
            cause=_APPROXIMATE,
        )
        for n, printed in enumerate(_TABLE_2_M)
    ]
    rows += _availabilities(rtca, conus, replaced)
    rows += _outage_rows(conus, lambda scenarios, screen: _basis(conus, scenarios, screen, replaced))
    return Findings(rows, lambda: _availability_figures(rtca, conus), frozenset(inputs_of(rtca) + inputs_of(conus)))


def _availability_figures(rtca: Result, conus: Result) -> Figures:
    drawn = {"volpe-figure-05-in-view": figures.plot_visibility(rtca, scenario="no baro")}
    _mark_stand_ins(drawn["volpe-figure-05-in-view"], rtca, ["no baro"])
    for (table, screen), printed in _TABLES.items():
        for number, phase in enumerate(_PHASES if table in _FIRST_FIGURE else ()):
            figure = figures.plot_outage_histogram(conus, scenario=list(printed), screen=screen, phase=phase)
            drawn[f"volpe-figure-{_FIRST_FIGURE[table] + number:02}-outages-{phase}"] = figure
            _mark_stand_ins(figure, conus, printed)
    return drawn


def _availabilities(rtca: Result, conus: Result, replaced: Mapping[str, str]) -> Iterator[Published]:
    for (table, screen), printed in _TABLES.items():
        result = rtca if table == 6 else conus
        ours = result.summary.set_index(["scenario", "screen", "phase"])["availability"]
        for scenario, percents in printed.items():
            basis = _basis(result, [scenario], screen, replaced)
            for phase, percent in zip(_PHASES, percents, strict=True):
                item = f"Table {table}, {scenario}, {screen}, {phase} (%)"
                diagnosed = table in (9, 10) and phase == "en-route" and scenario.startswith("24")
                text = f"{percent:.{1 if table == 6 else 2}f}"
                cause = _BARO_CAUSE if diagnosed else ""
                yield Published(item, text, 100 * ours[scenario, screen, phase], basis, cause)


def _basis(result: Result, scenarios: Sequence[str], screen: str, replaced: Mapping[str, str]) -> str:
    names = inputs_of(result, scenarios)
    stand_ins = _stand_ins(names)
    if screen == "fde":
        stand_ins.append(_FDE_RADIUS)
    return with_users_files(f"stand-in: {', '.join(stand_ins)}" if stand_ins else OWN_INPUTS, names, replaced)


def _stand_ins(inputs: Iterable[str]) -> list[str]:
    families = {name.partition(":")[0] for name in inputs}
    return [text for family, text in _STAND_INS.items() if family in families]


def _mark_stand_ins(figure: "Figure", result: Result, scenarios: Iterable[str]) -> None:
    """A figure travels without the table that gives its basis."""
    if used := _stand_ins(inputs_of(result, scenarios)):
        figure.text(0.99, 0.975, f"Stand-in: {', '.join(used)}", ha="right", va="top", fontsize=8, color=GREY)


def _outage_rows(conus: Result, basis: Basis) -> Iterator[Published]:
    """From a result of the study `volpe-conus`."""
    summary = conus.summary.set_index(["scenario", "screen", "phase"])
    longest_min, outages = (summary["longest_outage_s"] / 60).to_dict(), summary["outages"].to_dict()

    for section, case, phase, minutes, words in _LONGEST:
        # The report's histograms hold several cases, and its longest outage is that of the worst.
        worst = max(_GROUPS.get(case, (case,)), key=lambda each: longest_min[each, "arp-fdi", phase])
        item = f"Section {section}, longest outage, {case}, {phase} (min" + (f'; "{words}")' if words else ")")
        ours_min = longest_min[worst, "arp-fdi", phase]
        cause = _CAUSES.get((case, phase), "" if "GLONASS" in case else _LONGITUDES)
        yield Published(item, str(minutes), ours_min, basis([worst], "arp-fdi"), cause)

    for phase in _PHASES:
        fde_min, fdi_min = (max(longest_min[each, screen, phase] for each in _GPS) for screen in ("fde", "arp-fdi"))
        item = f"Section 8.2.1, longest outage of fde less that of arp-fdi, {phase} (min)"
        yield Published(item, str(_FDE_LONGER_MIN[phase]), fde_min - fdi_min, basis(_GPS, "fde"))

    found = conus.outages.query("screen == 'arp-fdi' and phase == 'en-route' and duration_s == 300")
    for case, count in _FIVE_MINUTE_OUTAGES.items():
        item = f"Section 8.2.1, five-minute en-route outages with {case} (approximate)"
        ours = int((found["scenario"] == case).sum())
        yield Published(item, str(count), ours, basis([case], "arp-fdi"), _BARO_CAUSE)
    for section, case, phase, count in (
        ("8.2.2", "24 SVs + 3 GEOs", "en-route", 3),
        ("8.2.3", "24 SVs + 3 GLONASS planes", "npa", 0),
    ):
        item = f"Section {section}, {phase} outages with {case}"
        yield Published(item, str(count), outages[case, "arp-fdi", phase], basis([case], "arp-fdi"))


def report_geometries() -> list[Floats]:
    """As section 6.2 chose them: three with seven in view, five with eight and two with nine."""
    mix = ((7, 3), (8, 5), (9, 2))
    return [each for satellites, count in mix for each in marginal_geometries(count=count, satellites=satellites)]


def integrity() -> Findings:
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
    return Findings(rows, lambda: _integrity_figures(geometries[0], ramps))


def _integrity_figures(geometry: Floats, ramps: pd.DataFrame) -> Figures:
    return {
        "volpe-figure-02-ramps": figures.plot_ramp(geometry, RampTest()),
        "volpe-figure-06-autocorrelation": figures.plot_noise_autocorrelation(RtcaNoise()),
        "volpe-table-4-ceilings": figures.plot_arp_ceilings(compare_ceilings()),
        "volpe-ramp-rates": figures.plot_event_rates(ramps),
        "volpe-baro-budget": figures.plot_baro_budget(baro_budget()),
    }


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
    published = {"fdi": (4, 8, "82.5"), "fde": (3, 5, "76.7")}
    # 579.8 m is the largest FDE protection radius of the report's three geometries.
    monitors = [test.monitor.replace(algorithm=algorithm) for algorithm in published]
    found = ramps_in_one_noise(geometries, test, monitors, hals_m=[579.8, test.hal_m])
    for (algorithm, (misses_7_1, misses_7_2, isolations)), (wide, rates) in zip(published.items(), found, strict=True):
        name = algorithm.upper()
        yield _count(f"Section 7.1: {name} misses in 6,000 ramps", misses_7_1, wide.at["miss", "count"])
        yield _count(f"Section 7.2: {name} misses in 6,000 ramps", misses_7_2, rates.at["miss", "count"])
        yield _isolations(f"Section 7.2: {name}", isolations, rates.at["first_isolation", "rate"])
        yield _count(f"Section 7.2: {name} unresolved alarms", 0, rates.at["unresolved_alarm", "count"])


def _count(item: str, published: int, computed: Any) -> Published:
    return Published(item, str(published), float(computed), _GEOMETRIES)


def _isolations(section: str, printed: str, rate: Any) -> Published:
    return Published(f"{section} correct first isolations (%)", printed, 100 * float(rate), _GEOMETRIES)
