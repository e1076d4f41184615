"""Figures of the receiver's own monitor (Brown et al. 1993), and of budgets."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike

from ....inputs import InputError
from ....integrity import FaultMonitor, RampTest, RtcaNoise
from ....integrity.budgets import BaroBudget, ContinuityBudget, IntegrityBudget
from ....integrity.checks import design_matrix, numbers, one_each
from ....integrity.monte_carlo import faulty_measurements, likely_miss_counts, ramp_errors_m
from ....integrity.parity import solve_all_and_subsets
from ..data import curves
from ..fitting import short
from ..layout import Sheet
from ..palette import COLOURS, line_look, mark_look
from ..sizes import SizeLike, Title, figure_size
from ..style import key_label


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
