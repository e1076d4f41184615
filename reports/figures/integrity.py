"""Figures of the integrity analyses."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from ...inputs import InputError, warn
from ...inputs.arrays import Floats
from ...integrity import (
    FaultMonitor,
    GroundMonitor,
    RampTest,
    ReceiverFaults,
    RtcaNoise,
    Transient,
    checks_against_vdop,
    detection_boundary,
    fault_tolerant_estimate_m,
    integrity_risk,
    merr_m,
    misleading_summary,
    p_misleading,
    p_misleading_uniform,
    predictive_vpl_ratio,
    static_merr_m,
    steady_state_merr_m,
)
from ...integrity.budgets import BaroBudget, ContinuityBudget, IntegrityBudget
from ...integrity.checks import design_matrix, numbers, one_each
from ...integrity.hypotheses import MAX_SIGMA_RATIO, METHODS, Hypotheses, Method, noise_ellipse
from ...integrity.merr import transients_of
from ...integrity.misleading import worst_error_m
from ...integrity.monte_carlo import faulty_measurements, likely_miss_counts, ramp_errors_m
from ...integrity.numerics import q
from ...integrity.parity import solve_all_and_subsets
from .data import curves
from .fitting import power_of_ten, scientific_label, short
from .layout import Sheet
from .palette import COLOURS, line_look, mark_look
from .sizes import SizeLike, Title, figure_size
from .style import key_label

# Figures of the receiver's own monitor (Brown et al. 1993), and of budgets.


def plot_ramp(
    geometry: ArrayLike,
    test: RampTest,
    seed: int = 0,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """Position error against test statistic as a ramp grows, with and without noise (figures 1 and 2)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    sets = solve_all_and_subsets(geometry)
    faulty = faulty_measurements(geometry, test)[:1]
    threshold_m = sets.thresholds_m(test.monitor.sigma_m, test.monitor.p_false_alarm)[0]
    errors_m = ramp_errors_m(test, faulty.repeat(3), sets.members.shape[1], seed)
    statistics_m = np.linalg.norm(errors_m @ sets.residual[0], axis=-1)
    horizontal_m = np.linalg.norm(errors_m @ sets.horizontal[0].T, axis=-1)
    paths = ax.plot(statistics_m.T, horizontal_m.T, "-", color=COLOURS[0], linewidth=0.7)
    paths[0].set_label("Three runs with noise")
    for number, path in enumerate(paths, 1):
        path.set_gid(f"Run {number} with noise")
    right_m, slope = 2 * threshold_m, sets.slopes[0, faulty[0]]
    top_m = 1.2 * max(test.hal_m, slope * threshold_m)
    ax.plot([0, right_m], [0, slope * right_m], "k-", linewidth=2, label=f"No noise: slope {slope:.2f}")
    ax.axvline(threshold_m, color="0.3", linestyle=":", label="Detection threshold")
    ax.axhline(test.hal_m, color=COLOURS[3], linestyle="--", label="Alert limit")
    ax.add_patch(Rectangle((0, test.hal_m), threshold_m, top_m, color=COLOURS[3], alpha=0.15, label="Missed detection"))
    ax.set(xlim=(0, right_m), ylim=(0, top_m), xlabel="Test statistic (m)", ylabel="Horizontal error (m)")
    sheet.legend()
    heading = f"A ramp of {test.ramp_m_s:g} m/s, with all measurements in use"
    return sheet.titled(heading, data=curves(ax, "test_statistic_m", "horizontal_error_m"))


def plot_parity_space(
    geometry: ArrayLike,
    residuals_m: ArrayLike,
    names: Sequence[str],
    monitor: FaultMonitor,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The parity vector among the characteristic lines (figure 4).

    With a redundancy above two, this is the plane of the two lines that are nearest to the vector, and the other
    lines are projected on it.
    """
    count = len(design_matrix("geometry", geometry, 2))
    sets = solve_all_and_subsets(geometry)
    if sets.redundancy[0] < 2:
        raise InputError("a plane in parity space needs two more measurements than unknowns", kind="weak-geometry")
    threshold_m = float(sets.thresholds_m(monitor.sigma_m, monitor.p_false_alarm)[0])
    lines = sets.normalised_residual[0]
    parity_m = sets.residual[0] @ one_each("residuals_m", numbers("residuals_m", residuals_m), count)
    plane = np.linalg.qr(lines[np.argsort(-np.abs(lines @ parity_m))[:2]].T)[0]
    point_m = parity_m @ plane
    reach_m = 1.25 * max(threshold_m, float(np.hypot(*point_m)))
    size = figure_size(size, 6.0)
    sheet = Sheet(ax, 0.92 * min(size.room_in, 5.4), size=size, title=title, rigid=True)
    ax = sheet.ax
    for index, (name, (x, y)) in enumerate(zip(names, 2 * reach_m * lines @ plane, strict=True)):
        ax.plot([-x, x], [-y, y], linewidth=1.2, label=key_label(short(name, 24)), **line_look(index))
    ax.add_patch(Circle((0, 0), threshold_m, color="0.5", alpha=0.2, label="Within the threshold"))
    ax.plot([0, point_m[0]], [0, point_m[1]], "k-o", linewidth=2.5, markevery=[1], label="Parity vector")
    ax.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal")
    ax.set(xlabel="Along the first suspect's line (m)", ylabel="Across it (m)")
    sheet.legend()
    return sheet.titled("Parity space", data=curves(ax, "along_m", "across_m"))


def plot_noise_autocorrelation(
    noise: RtcaNoise, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The autocorrelation of the noise against the lag (figure 6)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    lag_s = np.linspace(0, 3 * noise.decorrelation_s, 300)
    ax.plot(lag_s, noise.autocorrelation_m2(lag_s), gid="Autocorrelation")
    ax.axvline(noise.decorrelation_s, color="0.4", linestyle="--", label=f"First zero: {noise.decorrelation_s:.2f} s")
    ax.set(xlabel="Lag (s)", ylabel="Autocorrelation (m²)")
    sheet.legend()
    return sheet.titled("The Gauss-Markov part of the noise", data=curves(ax, "lag_s", "autocorrelation_m2"))


def plot_event_rates(
    rates: pd.DataFrame, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The rates of a Monte Carlo with their intervals. An event that never happened shows only its upper end."""
    sheet = Sheet(ax, 0.8 + 0.5 * len(rates), 7.0, size=size, title=title, rigid=True)
    ax = sheet.ax
    rate, low, high = (rates[column].to_numpy() for column in ("rate", "low", "high"))
    left, rows = min(high.min(), *low[low > 0], 1) / 10, np.arange(len(rates))
    ax.hlines(rows, np.maximum(low, left), high, color=COLOURS[5], linewidth=5, label="95% interval")
    ax.plot(rate[rate > 0], rows[rate > 0], "ko", markersize=4, label="Rate")
    events = zip(rates.index, rates["count"], rates["trials"], strict=True)
    ax.set_yticks(rows, [f"{event}\n{count:,} of {trials:,}".replace("_", " ") for event, count, trials in events])
    ax.set(xscale="log", xlim=(left, 2), ylim=(len(rates) - 0.5, -0.5), xlabel="Rate (per trial)")
    ax.tick_params(axis="y", labelsize=9)
    ax.yaxis.set_gid("names")
    sheet.legend()
    return sheet.titled("Rates of events", data=rates.rename_axis("event").reset_index())


def plot_miss_counts(
    runs: int, p_missed_detection: float, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The probability of each likely number of misses in so many runs (Table 8)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    table = likely_miss_counts(runs, p_missed_detection)
    ax.stem(table["misses"], table["exactly"], basefmt=" ")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Misses (count)", ylabel="Probability")
    heading = f"{runs:,} runs, each missed with a probability of {p_missed_detection:g}"
    return sheet.titled(heading, data=pd.DataFrame({"misses": table["misses"], "probability": table["exactly"]}))


def plot_arp_ceilings(
    table: pd.DataFrame, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """ARP ceilings from a table with the columns `measurements`, `derived_m` and, optionally, `published_m`."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    labels = {"derived_m": "Derived: holds for any geometry", "published_m": "Table 4"}
    columns = [each for each in labels if each in table]
    for number, column in enumerate(columns):
        ax.plot(table["measurements"], table[column], label=labels[column], **mark_look(number) | line_look(number))
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Measurements (count)", ylabel="ARP ceiling (m)", ylim=(0, 1.1 * ax.get_ylim()[1]))
    sheet.legend()
    return sheet.titled("ARP ceilings", data=table.loc[:, ["measurements", *columns]])


def plot_risk_budget(
    budget: IntegrityBudget | ContinuityBudget, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The rows of Table 1 or Table 2 of Braff 2001."""
    risks = {name: getattr(budget, name) for name in budget.ROWS}
    sheet = _bars(risks, "{:.2g}", size, title, ax)
    least = max(min((risk for risk in risks.values() if risk > 0), default=0), 1e-30)
    # The longest bar leaves room for its label, however many decades the axis spans.
    most = max(budget.total, least)
    right = most * (10 * most / least) ** (0.5 if sheet.size.narrow else 0.15)
    sheet.ax.set(xscale="log", xlim=(least / 10, right), xlabel="Risk (per exposure)")
    heading = "Integrity budget" if isinstance(budget, IntegrityBudget) else "Continuity budget"
    return sheet.titled(heading, data=pd.DataFrame(risks.items(), columns=["term", "risk"]))


def plot_baro_budget(
    budget: BaroBudget, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The altimeter's sigmas (Brown et al. 1993, Appendix D)."""
    sigmas_m = {name.removesuffix("_m"): value for name, value in vars(budget).items()}
    sheet = _bars(sigmas_m, "{:.0f}", size, title, ax)
    sheet.ax.margins(x=0.18 if sheet.size.narrow else 0.1)
    sheet.ax.set_xlabel("Sigma (m)")
    data = pd.DataFrame(sigmas_m.items(), columns=["term", "sigma_m"])
    return sheet.titled("Error budget of the altimeter", data=data)


def _bars(values: Mapping[str, float], number: str, size: SizeLike, title: Title, ax: Axes | None) -> Sheet:
    sheet = Sheet(ax, 0.8 + 0.3 * len(values), 7.0, size=size, title=title, rigid=True)
    bars = sheet.ax.barh(range(len(values)), [*values.values()], 0.72, color=COLOURS[0])
    sheet.ax.bar_label(bars, [number.format(each) if each else "" for each in values.values()], padding=3, fontsize=9)
    labels = [name if value else f"{name} (0)" for name, value in values.items()]
    sheet.row_labels([label.replace("_", " ") for label in labels], 2, 0.45)
    return sheet


# Figures of the ground-based analyses: multiple hypotheses, misleading information and the MERR.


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


MISLEADING_FIGURES = {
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


_BIAS_LABEL, _ERROR_LABEL = "Steady-state statistic (sigmas)", "Steady-state range error (m)"
_COLUMNS = ("statistic_sigmas", "range_error_m")


def plot_merr_transient(
    monitor: GroundMonitor,
    bias: float,
    error_m: float,
    statistic: Transient | None = None,
    error: Transient | None = None,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """MERR(t) and the error of one threat (figure 10)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    statistic, error = transients_of(monitor, statistic, error)
    knots_s = np.union1d(statistic.time_s, error.time_s)
    exposed = np.isfinite(merr_m(monitor, bias, knots_s, statistic))
    moving = np.abs(error(knots_s) - error.response[-1]) > 0.02 * np.abs(error.response).max()
    end_s = 1.5 * knots_s[moving if exposed[-1] else exposed].max(initial=1.0)
    time_s, static_m = np.linspace(0, end_s, 2000), static_merr_m(monitor)
    errors_m = np.abs(error_m * error(time_s))
    ax.plot(time_s, merr_m(monitor, bias, time_s, statistic), "-", color=COLOURS[2], label="MERR(t)")
    ax.plot(time_s, errors_m, "--", color=COLOURS[3], label="Range error E(t)")
    ax.axhline(static_m, color="0.3", linestyle=":", label="Static MERR")
    top_m = 1.1 * max(1.5 * monitor.k_ffmd * monitor.sigma_min_m, errors_m.max())
    ax.set(xlabel="Time since the fault (s)", ylabel="Range (m)", xlim=(0, end_s), ylim=(0, top_m))
    sheet.legend()
    heading = f"A threat of {bias / monitor.sigma_monitor:.3g} sigmas and {error_m:.3g} m"
    return sheet.titled(heading, data=curves(ax, "time_s", "range_m"))


def plot_merr_steady_state(
    monitor: GroundMonitor,
    threats: pd.DataFrame | None = None,
    statistic: Transient | None = None,
    error: Transient | None = None,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The steady-state bound and the static one (figure 11, below), with the table of `check_threats`."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    sigmas = _sigmas(0 if threats is None else 1.1 * np.abs(threats["bias"].to_numpy()).max() / monitor.sigma_monitor)
    for static, line, label in ((False, "k-", "Time-varying MERR"), (True, "--", "Static MERR")):
        bounds_m = steady_state_merr_m(monitor, sigmas * monitor.sigma_monitor, statistic, error, static)
        ax.plot(sigmas, bounds_m, line, label=label)
    if threats is not None:
        points = np.abs(threats[["bias", "error_m"]].to_numpy()) / [monitor.sigma_monitor, 1]
        passes = threats["passes"].to_numpy()
        ax.plot(*points[passes].T, "o", color=COLOURS[2], markersize=4, label="Threats that pass")
        ax.plot(*points[~passes].T, "x", color=COLOURS[3], label="Threats that fail")
    ax.set(xlabel=_BIAS_LABEL, ylabel=_ERROR_LABEL, ylim=(0, None))
    sheet.legend()
    return sheet.titled("The steady-state bound", data=curves(ax, *_COLUMNS))


def plot_merr_static_difference(
    monitor: GroundMonitor,
    statistic: Transient | None = None,
    error: Transient | None = None,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The time-varying bound less the static one, which is unsafe where this is negative (figure 11, above)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    # The difference has a narrow peak at the least detectable bias, which a grid would step over.
    sigmas = np.union1d(_sigmas(), monitor.minimum_detectable / monitor.sigma_monitor)
    varying_m, static_m = (
        steady_state_merr_m(monitor, sigmas * monitor.sigma_monitor, statistic, error, static)
        for static in (False, True)
    )
    both = np.isfinite(varying_m) & np.isfinite(static_m)
    ax.plot(sigmas[both], varying_m[both] - static_m[both], gid="Time-varying less static MERR")
    data = curves(ax, _COLUMNS[0], "difference_m")
    ax.axhline(0, color="0.4", linewidth=0.8)
    ax.set(xlabel=_BIAS_LABEL, ylabel="Time-varying less static MERR (m)")
    return sheet.titled("Where the static MERR is unsafe", "It is unsafe below zero.", data=data)


def plot_merr_detection_time(
    monitor: GroundMonitor,
    relative_times_s: Sequence[float] = (4, 2, 0, -2, -4),
    statistic: Transient | None = None,
    error: Transient | None = None,
    *,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The steady-state bound for several relative detection times (figure 12)."""
    sheet = Sheet(ax, 3.7, 7.0, size=size, title=title)
    ax = sheet.ax
    sigmas = _sigmas()
    for each_s in relative_times_s:
        timed = monitor.replace(time_to_alert_s=max(each_s, 0), time_to_transmit_s=max(-each_s, 0))
        ax.plot(
            sigmas, steady_state_merr_m(timed, sigmas * monitor.sigma_monitor, statistic, error), label=f"{each_s:g} s"
        )
    ax.set(xlabel=_BIAS_LABEL, ylabel=_ERROR_LABEL, ylim=(0, None))
    sheet.legend(heading="Relative detection time")
    return sheet.titled("The bound by detection time", data=curves(ax, *_COLUMNS))


def merr_figures(
    monitor: GroundMonitor,
    threats: pd.DataFrame | None = None,
    statistic: Transient | None = None,
    error: Transient | None = None,
    **look: Any,
) -> dict[str, Figure]:
    """Figures 10 to 12, by file name. The first shows the threat with the least margin, or else one that passes.

    `look` is the `size` and the `title` of each.
    """
    if threats is None:
        bias = 2 * monitor.minimum_detectable
        bound_m = float(steady_state_merr_m(monitor, bias, statistic, error))
        error_m = 0.9 * bound_m if np.isfinite(bound_m) else monitor.sigma_min_m
    else:
        bias, error_m = threats[["bias", "error_m"]].to_numpy()[threats["margin_m"].to_numpy().argmin()]
    return {
        "figure-10-transient": plot_merr_transient(monitor, bias, error_m, statistic, error, **look),
        "figure-11-steady-state": plot_merr_steady_state(monitor, threats, statistic, error, **look),
        "figure-11-static-difference": plot_merr_static_difference(monitor, statistic, error, **look),
        "figure-12-detection-time": plot_merr_detection_time(monitor, statistic=statistic, error=error, **look),
    }


def _sigmas(at_least: float = 0) -> Floats:
    """Dense at the low end, where the bound bends."""
    return max(60.0, at_least) * np.linspace(0, 1, 100) ** 1.5
