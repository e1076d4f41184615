"""Figures of the multiple-hypothesis monitor (Pervan, Pullen, Christie 1998)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....inputs import InputError, warn
from ....integrity import detection_boundary, fault_tolerant_estimate_m, integrity_risk, predictive_vpl_ratio
from ....integrity.hypotheses import Hypotheses
from ....integrity.predictive_vpl import MAX_SIGMA_RATIO, METHODS, Method, noise_ellipse
from ..data import curves
from ..layout import Sheet
from ..palette import COLOURS
from ..sizes import SizeLike, Title, figure_size

_NAMES = {"rtca": "RTCA", "mh": "Multiple hypotheses", "fte": "Fault-tolerant estimate"}


def plot_integrity_risk(
    hypotheses: Hypotheses, val_m: float, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """Equation 9 against the estimate, with the least-squares and the fault-tolerant one."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    marked_m = {"Least squares": hypotheses.estimates_m[0], _NAMES["fte"]: fault_tolerant_estimate_m(hypotheses, val_m)}
    at_m = np.linspace(min(marked_m.values()) - val_m, max(marked_m.values()) + val_m, 300)
    ax.plot(at_m, [integrity_risk(hypotheses, val_m, each) for each in at_m], "k-", gid="Integrity risk")
    for (label, each_m), colour, line in zip(marked_m.items(), COLOURS, (":", "--"), strict=False):
        ax.axvline(each_m, color=colour, linestyle=line, label=f"{label}: {each_m:z.3g} m")
    ax.set(yscale="log", xlabel="Estimate (m)", ylabel=f"Integrity risk at a VAL of {val_m:g} m")
    sheet.legend()
    return sheet.titled("Integrity risk against the estimate", data=curves(ax, "estimate_m", "integrity_risk"))


def plot_detection_boundary(
    sigma_ratio: float,
    val_ratios: Sequence[float],
    method: Method = "mh",
    p_fault: float = 1e-5,
    integrity_risk: float = 1e-9,
    p_false_alarm: float | None = None,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """Detection boundaries (figures 3, 4 and 6), and with `p_false_alarm` the fault-free ellipse of figure 2."""
    size = figure_size(size, 6.0)
    sheet = Sheet(ax, 0.92 * min(size.room_in, 5.4), size=size, title=title, rigid=True)
    ax = sheet.ax
    ax.margins(0.12)
    for each in val_ratios:
        boundary = detection_boundary(sigma_ratio, each, method, p_fault, integrity_risk)
        ax.plot(*boundary.T, label=f"VAL = {each:.4g} σᵥ₀")
    if p_false_alarm is not None:
        ax.plot(*noise_ellipse(sigma_ratio, p_false_alarm).T, "k:", label=f"Fault-free, {p_false_alarm:g} outside")
    ax.set(xlabel="Δᵥ₁ / σᵥ₀", ylabel="Δᵥ₂ / σᵥ₀", aspect="equal")
    sheet.legend()
    heading = f"{_NAMES[method]}, σᵥ₁ / σᵥ₀ = {sigma_ratio:g}"
    return sheet.titled(heading, data=curves(ax, "separation_1_sigmas", "separation_2_sigmas"))


def plot_predictive_vpl(
    methods: Sequence[Method] = METHODS,
    p_fault: float = 1e-5,
    integrity_risk: float = 1e-9,
    p_false_alarm: float = 1e-7,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """Each method's predictive VPL against the ratio of the sigmas (figures 5 and 7)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    ratio = np.linspace(1, MAX_SIGMA_RATIO, 46)
    for method in methods:
        ax.plot(
            ratio, predictive_vpl_ratio(ratio, method, p_fault, integrity_risk, p_false_alarm), label=_NAMES[method]
        )
    ax.set(xlabel="σᵥ₁ / σᵥ₀", ylabel="Predictive VPL / σᵥ₀")
    sheet.legend()
    return sheet.titled("Predictive VPL", data=curves(ax, "sigma_ratio", "vpl_sigmas"))


def predictive_figures(
    sigma_ratio: float = 1.2,
    p_fault: float = 1e-5,
    integrity_risk: float = 1e-9,
    p_false_alarm: float = 1e-7,
    **look: Any,
) -> dict[str, Figure]:
    """Figures 3 to 7, by file name. `look` is the `size` and the `title` of each."""
    odds = (p_fault, integrity_risk, p_false_alarm)
    mh, fte = (predictive_vpl_ratio(sigma_ratio, method, *odds) for method in ("mh", "fte"))
    # At or below the fault-free level the monitor always alarms, and so has no boundary to draw.
    least = predictive_vpl_ratio(1.0, "mh", *odds)
    contours = [each for each in range(math.floor(mh) - 1, math.floor(mh) + 2) if each > least + 0.5]
    figures = {
        "figure-5-predictive-vpl": plot_predictive_vpl(["mh"], *odds, **look),
        "figure-7-predictive-vpl-compared": plot_predictive_vpl(METHODS, *odds, **look),
    }
    try:
        figures["figure-3-risk-contours"] = plot_detection_boundary(
            sigma_ratio, contours or [mh + 1], "mh", *odds[:2], **look
        )
        figures["figure-4-boundary"] = plot_detection_boundary(sigma_ratio, [mh], "mh", *odds, **look)
        figures["figure-6-fault-tolerant-boundary"] = plot_detection_boundary(sigma_ratio, [fte], "fte", *odds, **look)
    except InputError as error:
        warn(f"some boundaries are not drawn: {error}", kind="figure-left-out")
    return dict(sorted(figures.items()))
