"""Figures of the probability of misleading information (Shively)."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....integrity import ReceiverFaults, checks_against_vdop, misleading_summary, p_misleading, p_misleading_uniform
from ....integrity.misleading import worst_error_m
from ....integrity.numerics import q
from ..style import COLOURS, new_axes

_CHECKS = {
    "vpl": "VPL",
    "position": "Position check",
    "mrcc_low": "MRCC, least VMAX",
    "mrcc_high": "MRCC, largest VMAX",
}


def plot_misleading_constraints(case: ReceiverFaults, *, ax: Axes | None = None) -> Figure:
    """Where a fault and the other receivers' noise give a hazard without an alert (figures 1 and 4)."""
    figure, ax = _axes(case, ax)
    error_m = np.linspace(0, 1.5 * (case.val_m + 2 * case.vpl_threshold_m), 400)
    sigma_m = math.sqrt(2) / 3 * case.sigma_m
    hazard = (case.val_m - error_m / 3) / sigma_m

    def band(threshold_m: float) -> np.ndarray:
        return (2 * error_m[:, None] / 3 + [-2 * threshold_m, 2 * threshold_m]) / sigma_m

    ax.plot(error_m, hazard, color="black", label="Error at VAL")
    ax.plot(error_m, band(case.vpl_threshold_m), "--", color=COLOURS[0])[0].set_label("VPL at VAL")
    if case.threshold_m < case.vpl_threshold_m:
        ax.plot(error_m, band(case.threshold_m), "-.", color=COLOURS[2])[0].set_label("Tightest check")
    low, high = band(case.threshold_m).T
    low = np.maximum(low, hazard)
    possible = (low < high) & (error_m <= case.largest_error_m)
    ax.fill_between(error_m, low, high, where=possible.tolist(), color=COLOURS[3], alpha=0.25, label="Misleading")
    ax.axhline(case.k_md, color="0.4", linestyle=":", label="K$_{MD}$")
    ax.set(xlabel="Fault E (m)", ylabel="Noise W / σ$_W$", xlim=(0, error_m[-1]), ylim=(-hazard[0], 2 * hazard[0]))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def plot_misleading_conditional(case: ReceiverFaults, *, ax: Axes | None = None) -> Figure:
    """The probability of misleading information against the size of one fault (figures 2 and 3)."""
    figure, ax = _axes(case, ax)
    summary = misleading_summary(case)
    error_m = np.union1d(np.linspace(0, 1.5 * summary.worst_error_m, 600), summary.worst_error_m)
    label = f"Peak {summary.peak:.3g} at {summary.worst_error_m:.3g} m\nArea {summary.area_m:.3g} m"
    ax.plot(error_m, p_misleading(case, error_m), label=label)
    ax.set(xlabel="Fault |E| (m)", ylabel="P(misleading | E)")
    ax.ticklabel_format(axis="y", scilimits=(-2, 2))
    ax.legend(loc="upper left", frameon=False)
    return figure


def plot_misleading_thresholds(case: ReceiverFaults, *, ax: Axes | None = None) -> Figure:
    """Each check's threshold against VDOP (figures 5 and 6)."""
    figure, ax = _by_vdop(case, "m", ax)
    ax.set(ylabel="Threshold or bound (m)", ylim=(0, 1.5 * case.val_m))
    return figure


def plot_misleading_peaks(case: ReceiverFaults, *, ax: Axes | None = None) -> Figure:
    """Each check's peak probability of misleading information against VDOP (figures 7 and 8)."""
    figure, ax = _by_vdop(case, "peak", ax)
    design = max(float(q(case.k_md)), 1e-280)
    ax.set(ylim=(design * 1e-8, design * 5), yscale="log", ylabel="Peak P(misleading | E)")
    return figure


def plot_misleading_dual_contours(case: ReceiverFaults, *, ax: Axes | None = None) -> Figure:
    """The probability of misleading information over the sizes of two faults (figures 9 and 10)."""
    figure, ax = _axes(case, ax, (6.2, 5.2))
    error_m = np.linspace(0, 2 * (case.val_m + case.threshold_m), 240)
    chance = p_misleading(case, error_m[:, None], error_m)
    top = math.ceil(math.log10(max(chance.max(), 1e-280)))
    levels = np.arange(top - 6, top + 1)
    shaded = ax.contourf(error_m, error_m, np.log10(np.maximum(chance, 1e-300)), levels, cmap="Blues")
    bar = figure.colorbar(shaded, ax=ax, label="P(misleading | E$_1$, E$_2$)")
    bar.set_ticks(levels.tolist(), labels=[f"$10^{{{level}}}$" for level in levels])
    ax.set(xlabel="Fault E$_1$ (m)", ylabel="Fault E$_2$ (m)", aspect="equal")
    return figure


def plot_misleading_dual_uniform(case: ReceiverFaults, *, ax: Axes | None = None) -> Figure:
    """The probability of misleading information for two uniform faults, against their limit (figures 11 and 12)."""
    figure, ax = _axes(case, ax)
    summary = misleading_summary(case)
    limit_m = np.linspace(0, 2.5 * max(worst_error_m(case), summary.dual_worst_limit_m), 200)[1:]
    label = f"Peak {summary.dual_uniform:.3g}\nat {summary.dual_worst_limit_m:.3g} m"
    ax.plot(limit_m, p_misleading_uniform(case, limit_m, 2), label=label)
    ax.set(xlabel="Largest fault U (m)", ylabel="P(misleading | two faults)")
    ax.legend(loc="upper left", frameon=False)
    return figure


FIGURES = {
    "constraints": plot_misleading_constraints,
    "conditional": plot_misleading_conditional,
    "thresholds": plot_misleading_thresholds,
    "peaks": plot_misleading_peaks,
    "dual-contours": plot_misleading_dual_contours,
    "dual-uniform": plot_misleading_dual_uniform,
}


def _axes(case: ReceiverFaults, ax: Axes | None, size_in: tuple[float, float] = (7.0, 4.2)) -> tuple[Figure, Axes]:
    figure, ax = new_axes(ax, size_in)
    ax.set_title(f"VAL {case.val_m:g} m, vertical sigma {case.sigma_m:.3g} m")
    return figure, ax


def _by_vdop(case: ReceiverFaults, suffix: str, ax: Axes | None) -> tuple[Figure, Axes]:
    figure, ax = new_axes(ax)
    table = checks_against_vdop(case, np.linspace(0.1, 1, 91) * case.worst_vdop)
    for (name, label), line in zip(_CHECKS.items(), ("-", "-", "--", ":"), strict=True):
        ax.plot(table["vdop"], table[f"{name}_{suffix}"], line, label=label)
    ax.set(xlabel="VDOP", title=f"VAL {case.val_m:g} m, {case.satellites} satellites")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure, ax
