"""Brown et al. 1993: the thresholds of Table 2, the availabilities of Tables 6 and 9 to 12, and their outages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from matplotlib.figure import Figure

from ...availability import Result, Scenario, Study, load_study
from ...integrity import detection_threshold_m
from ..figures import plot_outage_histogram, plot_visibility
from ..figures.palette import GREY
from .published import OWN_INPUTS, Findings, Published, inputs_of, with_users_files
from .volpe_outages import BARO_CAUSE, outage_rows

PHASES = ("en-route", "terminal", "npa")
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


def reproduce(substitutes: Mapping[str, str] | None = None) -> Findings:
    replaced = dict(substitutes or {})
    scenarios = (Scenario(name="no baro"), Scenario(name="baro", baro=True))
    rtca = Study(
        name="volpe-rtca",
        constellations="optimized-24",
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
    rows += outage_rows(conus, lambda scenarios, screen: _basis(conus, scenarios, screen, replaced))

    figures = {"volpe-figure-05-in-view": plot_visibility(rtca, scenario="no baro")}
    _mark_stand_ins(figures["volpe-figure-05-in-view"], rtca, ["no baro"])
    for (table, screen), printed in _TABLES.items():
        for number, phase in enumerate(PHASES if table in _FIRST_FIGURE else ()):
            figure = plot_outage_histogram(conus, scenario=list(printed), screen=screen, phase=phase)
            figures[f"volpe-figure-{_FIRST_FIGURE[table] + number:02}-outages-{phase}"] = figure
            _mark_stand_ins(figure, conus, printed)
    return Findings(rows, figures, frozenset(inputs_of(rtca) + inputs_of(conus)))


def _availabilities(rtca: Result, conus: Result, replaced: Mapping[str, str]) -> Iterator[Published]:
    for (table, screen), printed in _TABLES.items():
        result = rtca if table == 6 else conus
        ours = result.summary.set_index(["scenario", "screen", "phase"])["availability"]
        for scenario, percents in printed.items():
            basis = _basis(result, [scenario], screen, replaced)
            for phase, percent in zip(PHASES, percents, strict=True):
                item = f"Table {table}, {scenario}, {screen}, {phase} (%)"
                diagnosed = table in (9, 10) and phase == "en-route" and scenario.startswith("24")
                text = f"{percent:.{1 if table == 6 else 2}f}"
                cause = BARO_CAUSE if diagnosed else ""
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


def _mark_stand_ins(figure: Figure, result: Result, scenarios: Iterable[str]) -> None:
    """A figure travels without the table that gives its basis."""
    if used := _stand_ins(inputs_of(result, scenarios)):
        figure.text(0.99, 0.975, f"Stand-in: {', '.join(used)}", ha="right", va="top", fontsize=8, color=GREY)
