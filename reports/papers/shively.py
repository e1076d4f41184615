"""Shively: every number in the text, and figures 1 to 12."""

import math
from collections.abc import Iterator

from ...integrity import ReceiverFaults, misleading_summary
from ...integrity.misleading import mrcc_crossover_vdop
from .published import Figures, Findings, Published

# The paper's worst VDOPs, which it rounds to one decimal before it uses them.
CASES = {"CAT I": ReceiverFaults.of("cat1", vdop=8.1), "CAT III": ReceiverFaults.of("cat3", vdop=5.0)}
_FROM_AREA = "The paper works this out from its area under P(MI | E), as it prints it."
_TAIL = "The paper takes Q(4.28), which is 0.93e-5, as 1.0e-5."
_FROM_PEAK = "The paper works this out from its peak for two faults, as it prints it."
_CAUSES = {
    "CAT I: two faults: gain in the prior": _FROM_PEAK,
    "CAT III: two faults: gain in the prior": _FROM_PEAK,
    "CAT III: useful MQM limit, largest VMAX (m)": "The paper works this out from its rounded E_max.",
    "CAT I: P(MI | fault), uniform": _FROM_AREA,
    "CAT I: tolerable prior over P_MIreq, at E_max": "The paper divides by its rounded peak.",
    "CAT I: tolerable prior over P_MIreq, uniform": _FROM_AREA,
    "CAT I: gain in the prior from a uniform fault": _FROM_AREA,
    "CAT I: tolerable prior, uniform": _FROM_AREA,
    "CAT III: peak P(MI | E)": _TAIL,
    "CAT III: tolerable prior over P_MIreq, at E_max": _TAIL,
    "CAT III: tolerable prior over P_MIreq, uniform": _FROM_AREA,
    "CAT III: gain in the prior from a uniform fault": _TAIL,
    "CAT III: tolerable prior, uniform": _FROM_AREA,
}
_FIGURE_NUMBERS = {"conditional": 2, "thresholds": 5, "peaks": 7, "dual-contours": 9, "dual-uniform": 11}


def integrity() -> Findings:
    rows = [row for index, (name, case) in enumerate(CASES.items()) for row in _rows(name, case, index)]
    return Findings(rows, _figures)


def _figures() -> Figures:
    from ..figures.integrity import MISLEADING_FIGURES

    figures = {
        "shively-figure-01-constraints-cat3": MISLEADING_FIGURES["constraints"](CASES["CAT III"]),
        "shively-figure-04-constraints-cat3": MISLEADING_FIGURES["constraints"](
            CASES["CAT III"].replace(vdop=2.5, check="position")
        ),
    }
    for name, number in _FIGURE_NUMBERS.items():
        for offset, (category, case) in enumerate(zip(("cat1", "cat3"), CASES.values(), strict=True)):
            figures[f"shively-figure-{number + offset:02}-{name}-{category}"] = MISLEADING_FIGURES[name](case)
    return dict(sorted(figures.items()))


def _rows(category: str, case: ReceiverFaults, column: int) -> Iterator[Published]:
    """Each entry has the printed values for CAT I and CAT III, and ours."""
    ours, most = misleading_summary(case), math.sqrt(case.satellites)
    mqm_m = ours.worst_error_m / (case.vdop or ours.worst_vdop)
    entries = (
        ("worst allowable VDOP", ("8.1", "5.0"), ours.worst_vdop),
        ("E_max (m)", ("20.0", "9.8"), ours.worst_error_m),
        ("peak P(MI | E)", ("1.9e-3", "1.0e-5"), ours.peak),
        ("area under P(MI | E) (m)", ("2.7e-3", "4.2e-6"), ours.area_m),
        ("P(MI | fault), uniform", ("1.08e-4", ""), ours.uniform),
        ("tolerable prior over P_MIreq, at E_max", ("5.3e2", "1.0e5"), 1 / ours.peak),
        ("tolerable prior over P_MIreq, uniform", ("9.3e3", "3.6e6"), 1 / ours.uniform),
        ("gain in the prior from a uniform fault", ("18", "36"), ours.peak / ours.uniform),
        ("tolerable prior, uniform", ("2.3e-4", "3.6e-4"), ours.p_fault_uniform),
        ("useful MQM limit, largest VMAX (m)", ("0.82", "0.65"), mqm_m / most),
        ("useful MQM limit, least VMAX (m)", ("1.75", "1.39"), mqm_m / math.sqrt(2)),
        ("MRCC threshold (m)", ("0.67", "0.61"), case.mrcc_threshold_m),
        ("VDOP below which MRCC always decides", ("3.8", "2.2"), mrcc_crossover_vdop(case, most)),
        ("VDOP above which VPL always decides", ("6.4", "3.6"), mrcc_crossover_vdop(case, math.sqrt(2))),
        ("two faults: centre of the contours (m)", ("15.1", "7.6"), ours.dual_worst_error_m),
        ("two faults: peak P(MI | faults)", ("0.033", "0.0089"), ours.dual_uniform),
        ("two faults: U at the peak (m)", ("23", "10"), ours.dual_worst_limit_m),
        ("two faults: tolerable prior without the checks", ("3.9e-4", "2.7e-5"), ours.p_fault_dual_unmitigated),
        ("two faults: gain in the prior", ("5.5", "10.6"), ours.p_fault_dual / ours.p_fault_dual_unmitigated),
        ("two faults: tolerable prior", ("2.1e-3", "2.9e-4"), ours.p_fault_dual),
    )
    for name, printed, computed in entries:
        if theirs := printed[column]:
            item = f"{category}: {name}"
            yield Published(item, theirs, computed, cause=_CAUSES.get(item, ""))
