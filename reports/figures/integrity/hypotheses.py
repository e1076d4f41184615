"""Figures of the multiple-hypothesis monitor (Pervan, Pullen, Christie 1998)."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....inputs import InputError, warn
from ....integrity import detection_boundary, fault_tolerant_estimate_m, integrity_risk, predictive_vpl_ratio
from ....integrity.hypotheses import Hypotheses
from ....integrity.predictive_vpl import MAX_SIGMA_RATIO, METHODS, Method, noise_ellipse
from ..style import COLOURS, new_axes

_NAMES = {"rtca": "RTCA", "mh": "Multiple hypotheses", "fte": "Fault-tolerant estimate"}


def plot_integrity_risk(hypotheses: Hypotheses, val_m: float, *, ax: Axes | None = None) -> Figure:
    """Equation 9 against the estimate, with the least-squares and the fault-tolerant one."""
    figure, ax = new_axes(ax)
    marked_m = {"Least squares": hypotheses.estimates_m[0], _NAMES["fte"]: fault_tolerant_estimate_m(hypotheses, val_m)}
    at_m = np.linspace(min(marked_m.values()) - val_m, max(marked_m.values()) + val_m, 300)
    ax.plot(at_m, [integrity_risk(hypotheses, val_m, each) for each in at_m], color="black")
    for (label, each_m), colour, line in zip(marked_m.items(), COLOURS, ("-", "--"), strict=False):
        ax.axvline(each_m, color=colour, linestyle=line, label=f"{label}: {each_m:z.3g} m")
    ax.set(yscale="log", xlabel="Estimate (m)", ylabel=f"Integrity risk at a VAL of {val_m:g} m")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure


def plot_detection_boundary(
    sigma_ratio: float,
    val_ratios: Sequence[float],
    method: Method = "mh",
    p_fault: float = 1e-5,
    integrity_risk: float = 1e-9,
    p_false_alarm: float | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """Detection boundaries (figures 3, 4 and 6), and with `p_false_alarm` the fault-free ellipse of figure 2."""
    figure, ax = new_axes(ax, (6.2, 5.6))
    ax.margins(0.12)
    for each in val_ratios:
        boundary = detection_boundary(sigma_ratio, each, method, p_fault, integrity_risk)
        ax.plot(*boundary.T, label=f"VAL = {each:.4g} σ$_{{v0}}$")
    if p_false_alarm is not None:
        ax.plot(*noise_ellipse(sigma_ratio, p_false_alarm).T, "k--", label=f"Fault-free, {p_false_alarm:g} outside")
    ax.set(xlabel="Δ$_{v1}$ / σ$_{v0}$", ylabel="Δ$_{v2}$ / σ$_{v0}$", aspect="equal")
    ax.set_title(f"{_NAMES[method]}, σ$_{{v1}}$ / σ$_{{v0}}$ = {sigma_ratio:g}")
    ax.legend(loc="upper right", frameon=False, fontsize="small")
    return figure


def plot_predictive_vpl(
    methods: Sequence[Method] = METHODS,
    p_fault: float = 1e-5,
    integrity_risk: float = 1e-9,
    p_false_alarm: float = 1e-7,
    *,
    ax: Axes | None = None,
) -> Figure:
    """Each method's predictive VPL against the ratio of the sigmas (figures 5 and 7)."""
    figure, ax = new_axes(ax)
    ratio = np.linspace(1, MAX_SIGMA_RATIO, 46)
    for method in methods:
        ax.plot(
            ratio, predictive_vpl_ratio(ratio, method, p_fault, integrity_risk, p_false_alarm), label=_NAMES[method]
        )
    ax.set(xlabel="σ$_{v1}$ / σ$_{v0}$", ylabel="VPL$_p$ / σ$_{v0}$", title="Predictive VPL")
    ax.legend(frameon=False)
    return figure


def predictive_figures(
    sigma_ratio: float = 1.2, p_fault: float = 1e-5, integrity_risk: float = 1e-9, p_false_alarm: float = 1e-7
) -> dict[str, Figure]:
    """Figures 3 to 7, by file name."""
    odds = (p_fault, integrity_risk, p_false_alarm)
    mh, fte = (predictive_vpl_ratio(sigma_ratio, method, *odds) for method in ("mh", "fte"))
    # At or below the fault-free level the monitor always alarms, and so has no boundary to draw.
    least = predictive_vpl_ratio(1.0, "mh", *odds)
    contours = [each for each in range(math.floor(mh) - 1, math.floor(mh) + 2) if each > least + 0.5]
    figures = {
        "figure-5-predictive-vpl": plot_predictive_vpl(["mh"], *odds),
        "figure-7-predictive-vpl-compared": plot_predictive_vpl(METHODS, *odds),
    }
    try:
        figures["figure-3-risk-contours"] = plot_detection_boundary(sigma_ratio, contours or [mh + 1], "mh", *odds[:2])
        figures["figure-4-boundary"] = plot_detection_boundary(sigma_ratio, [mh], "mh", *odds)
        figures["figure-6-fault-tolerant-boundary"] = plot_detection_boundary(sigma_ratio, [fte], "fte", *odds)
    except InputError as error:
        warn(f"some boundaries are not drawn: {error}")
    return dict(sorted(figures.items()))
