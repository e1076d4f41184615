"""Figures of the probability of misleading information (Shively)."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ....integrity import ReceiverFaults, checks_against_vdop, misleading_summary, p_misleading, p_misleading_uniform
from ....integrity.misleading import worst_error_m
from ....integrity.numerics import q
from ..data import curves
from ..fitting import power_of_ten, scientific_label
from ..layout import Sheet
from ..palette import COLOURS
from ..sizes import SizeLike, Title, figure_size

_CHECKS = {
    "vpl": "VPL",
    "position": "Position check",
    "mrcc_low": "MRCC, least VMAX",
    "mrcc_high": "MRCC, largest VMAX",
}


def plot_misleading_constraints(
    case: ReceiverFaults, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """Where a fault and the other receivers' noise give a hazard without an alert (figures 1 and 4)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    error_m = np.linspace(0, 1.5 * (case.val_m + 2 * case.vpl_threshold_m), 400)
    sigma_m = math.sqrt(2) / 3 * case.sigma_m
    hazard = (case.val_m - error_m / 3) / sigma_m

    def band(threshold_m: float) -> np.ndarray:
        return (2 * error_m[:, None] / 3 + [-2 * threshold_m, 2 * threshold_m]) / sigma_m

    ax.plot(error_m, hazard, "k-", label="Error at VAL")
    ax.plot(error_m, band(case.vpl_threshold_m), "--", color=COLOURS[0])[0].set_label("VPL at VAL")
    if case.threshold_m < case.vpl_threshold_m:
        ax.plot(error_m, band(case.threshold_m), "-.", color=COLOURS[2])[0].set_label("Tightest check")
    low, high = band(case.threshold_m).T
    low = np.maximum(low, hazard)
    possible = (low < high) & (error_m <= case.largest_error_m)
    ax.fill_between(error_m, low, high, where=possible.tolist(), color=COLOURS[3], alpha=0.25, label="Misleading")
    ax.axhline(case.k_md, color="0.4", linestyle=":", label="Missed-detection multiplier")
    ax.set(xlabel="Fault E (m)", ylabel="Noise W (sigmas)", xlim=(0, error_m[-1]), ylim=(-hazard[0], 2 * hazard[0]))
    sheet.legend()
    return sheet.titled("A hazard without an alert", _described(case), data=curves(ax, "fault_m", "noise_sigmas"))


def plot_misleading_conditional(
    case: ReceiverFaults, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The probability of misleading information against the size of one fault (figures 2 and 3)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    summary = misleading_summary(case)
    error_m = np.union1d(np.linspace(0, 1.5 * summary.worst_error_m, 600), summary.worst_error_m)
    label = f"Peak {summary.peak:.3g} at {summary.worst_error_m:.3g} m; area {summary.area_m:.3g} m"
    ax.plot(error_m, p_misleading(case, error_m), label=label)
    ax.set(xlabel="Fault |E| (m)", ylabel="P(misleading | E)")
    ax.yaxis.set_major_formatter(FuncFormatter(scientific_label))
    sheet.legend()
    return sheet.titled(
        "Misleading information, one fault", _described(case), data=curves(ax, "fault_m", "probability")
    )


def plot_misleading_thresholds(
    case: ReceiverFaults, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """Each check's threshold against VDOP (figures 5 and 6)."""
    sheet, detail = _by_vdop(case, "m", Sheet(ax, 3.7, 7.0, size=size, title=title))
    sheet.ax.set(ylabel="Threshold or bound (m)", ylim=(0, 1.5 * case.val_m))
    return sheet.titled("Thresholds of the checks", detail, data=curves(sheet.ax, "vdop", "threshold_m"))


def plot_misleading_peaks(
    case: ReceiverFaults, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """Each check's peak probability of misleading information against VDOP (figures 7 and 8)."""
    sheet, detail = _by_vdop(case, "peak", Sheet(ax, 3.7, 7.0, size=size, title=title))
    design = max(float(q(case.k_md)), 1e-280)
    sheet.ax.set(ylim=(design * 1e-8, design * 5), yscale="log", ylabel="Peak P(misleading | E)")
    return sheet.titled("Peak risk of the checks", detail, data=curves(sheet.ax, "vdop", "peak_probability"))


def plot_misleading_dual_contours(
    case: ReceiverFaults, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The probability of misleading information over the sizes of two faults (figures 9 and 10)."""
    size = figure_size(size, 6.2)
    sheet = Sheet(ax, 0.76 * min(size.room_in, 6.2), size=size, title=title, rigid=True)
    ax = sheet.ax
    error_m = np.linspace(0, 2 * (case.val_m + case.threshold_m), 240)
    chance = p_misleading(case, error_m[:, None], error_m)
    top = math.ceil(math.log10(max(chance.max(), 1e-280)))
    levels = np.arange(top - 6, top + 1)
    shaded = ax.contourf(error_m, error_m, np.log10(np.maximum(chance, 1e-300)), levels, cmap="Blues")
    bar = sheet.figure.colorbar(shaded, ax=ax, label="P(misleading | E₁, E₂)")
    bar.set_ticks(levels.tolist(), labels=[power_of_ten(level) for level in levels.tolist()])
    bar.ax.yaxis.set_gid("names")
    ax.set(xlabel="Fault E₁ (m)", ylabel="Fault E₂ (m)", aspect="equal")
    first_m, second_m = np.meshgrid(error_m, error_m)
    data = pd.DataFrame({"fault_1_m": first_m.ravel(), "fault_2_m": second_m.ravel(), "probability": chance.ravel()})
    return sheet.titled("Misleading information, two faults", _described(case), data=data)


def plot_misleading_dual_uniform(
    case: ReceiverFaults, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The probability of misleading information for two uniform faults, against their limit (figures 11 and 12)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    summary = misleading_summary(case)
    limit_m = np.linspace(0, 2.5 * max(worst_error_m(case), summary.dual_worst_limit_m), 200)[1:]
    label = f"Peak {summary.dual_uniform:.3g} at {summary.dual_worst_limit_m:.3g} m"
    ax.plot(limit_m, p_misleading_uniform(case, limit_m, 2), label=label)
    ax.set(xlabel="Largest fault U (m)", ylabel="P(misleading | two faults)")
    ax.yaxis.set_major_formatter(FuncFormatter(scientific_label))
    sheet.legend()
    data = curves(ax, "largest_fault_m", "probability")
    return sheet.titled("Misleading information, two uniform faults", _described(case), data=data)


FIGURES = {
    "constraints": plot_misleading_constraints,
    "conditional": plot_misleading_conditional,
    "thresholds": plot_misleading_thresholds,
    "peaks": plot_misleading_peaks,
    "dual-contours": plot_misleading_dual_contours,
    "dual-uniform": plot_misleading_dual_uniform,
}


def _described(case: ReceiverFaults) -> str:
    return f"VAL {case.val_m:g} m, vertical sigma {case.sigma_m:.3g} m"


def _by_vdop(case: ReceiverFaults, suffix: str, sheet: Sheet) -> tuple[Sheet, str]:
    """Returns the line under the title too."""
    table = checks_against_vdop(case, np.linspace(0.1, 1, 91) * case.worst_vdop)
    for name, label in _CHECKS.items():
        sheet.ax.plot(table["vdop"], table[f"{name}_{suffix}"], label=label)
    sheet.ax.set_xlabel("VDOP")
    sheet.legend()
    return sheet, f"VAL {case.val_m:g} m, {case.satellites} satellites"
