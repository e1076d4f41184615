"""Figures of fault detection and isolation (Brown et al. 1993)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike

from ....inputs import InputError
from ....integrity import FaultMonitor, RampTest, RtcaNoise
from ....integrity.checks import design_matrix, numbers, one_each
from ....integrity.monte_carlo import faulty_measurements, likely_miss_counts, ramp_errors_m
from ....integrity.parity import solve_all_and_subsets
from ..style import COLOURS, new_axes, plain


def plot_ramp(geometry: ArrayLike, test: RampTest, seed: int = 0, *, ax: Axes | None = None) -> Figure:
    """Position error against test statistic as a ramp grows, with and without noise (figures 1 and 2)."""
    figure, ax = new_axes(ax)
    sets = solve_all_and_subsets(geometry)
    faulty = faulty_measurements(geometry, test)[:1]
    threshold_m = sets.thresholds_m(test.monitor.sigma_m, test.monitor.p_false_alarm)[0]
    errors_m = ramp_errors_m(test, faulty.repeat(3), sets.members.shape[1], seed)
    statistics_m = np.linalg.norm(errors_m @ sets.residual[0], axis=-1)
    paths = ax.plot(statistics_m.T, np.linalg.norm(errors_m @ sets.horizontal[0].T, axis=-1).T, linewidth=0.7)
    paths[0].set_label("Three runs with noise")
    right_m, slope = 2 * threshold_m, sets.slopes[0, faulty[0]]
    top_m = 1.2 * max(test.hal_m, slope * threshold_m)
    ax.plot([0, right_m], [0, slope * right_m], color="black", label=f"No noise: slope {slope:.2f}")
    ax.axvline(threshold_m, color="0.4", linestyle="--", label="Detection threshold")
    ax.axhline(test.hal_m, color=COLOURS[3], linestyle="--", label="Alert limit")
    ax.add_patch(Rectangle((0, test.hal_m), threshold_m, top_m, color=COLOURS[3], alpha=0.15, label="Missed detection"))
    ax.set(xlim=(0, right_m), ylim=(0, top_m), xlabel="Test statistic (m)", ylabel="Horizontal error (m)")
    ax.set_title(f"A ramp of {test.ramp_m_s:g} m/s, with all measurements in use")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def plot_parity_space(
    geometry: ArrayLike, residuals_m: ArrayLike, names: Sequence[str], monitor: FaultMonitor, *, ax: Axes | None = None
) -> Figure:
    """The parity vector among the characteristic lines (figure 4).

    With a redundancy above two, this is the plane of the two lines that are nearest to the vector, and the other
    lines are projected on it.
    """
    count = len(design_matrix("geometry", geometry, 2))
    sets = solve_all_and_subsets(geometry)
    if sets.redundancy[0] < 2:
        raise InputError("a plane in parity space needs two more measurements than unknowns")
    threshold_m = float(sets.thresholds_m(monitor.sigma_m, monitor.p_false_alarm)[0])
    lines = sets.normalised_residual[0]
    parity_m = sets.residual[0] @ one_each("residuals_m", numbers("residuals_m", residuals_m), count)
    plane = np.linalg.qr(lines[np.argsort(-np.abs(lines @ parity_m))[:2]].T)[0]
    point_m = parity_m @ plane
    reach_m = 1.25 * max(threshold_m, float(np.hypot(*point_m)))
    figure, ax = new_axes(ax, (7.0, 5.2))
    for index, (name, (x, y)) in enumerate(zip(names, 2 * reach_m * lines @ plane, strict=True)):
        ax.plot([-x, x], [-y, y], ("-", "--", ":")[index // len(COLOURS) % 3], linewidth=1, label=plain(name))
    ax.add_patch(Circle((0, 0), threshold_m, color="0.5", alpha=0.2, label="Within the threshold"))
    ax.plot([0, point_m[0]], [0, point_m[1]], "k-o", linewidth=2.5, markevery=[1], label="Parity vector")
    ax.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal", title="Parity space")
    ax.set(xlabel="Along the first suspect's line (m)", ylabel="Across it (m)")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=1 + count // 18, fontsize="small")
    return figure


def plot_noise_autocorrelation(noise: RtcaNoise, *, ax: Axes | None = None) -> Figure:
    """The autocorrelation of the noise against the lag (figure 6)."""
    figure, ax = new_axes(ax)
    lag_s = np.linspace(0, 3 * noise.decorrelation_s, 300)
    ax.plot(lag_s, noise.autocorrelation_m2(lag_s))
    ax.axvline(noise.decorrelation_s, color="0.4", linestyle="--", label=f"First zero: {noise.decorrelation_s:.2f} s")
    ax.set(xlabel="Lag (s)", ylabel="Autocorrelation (m²)", title="The Gauss-Markov part of the noise")
    ax.legend(frameon=False)
    return figure


def plot_event_rates(rates: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The rates of a Monte Carlo with their intervals. An event that never happened shows only its upper end."""
    figure, ax = new_axes(ax, (7.0, 3.2))
    rate, low, high = (rates[column].to_numpy() for column in ("rate", "low", "high"))
    left, rows = min(high.min(), *low[low > 0], 1) / 10, np.arange(len(rates))
    ax.hlines(rows, np.maximum(low, left), high, color=COLOURS[5], linewidth=5, label="95% interval")
    ax.plot(rate[rate > 0], rows[rate > 0], "ko", markersize=4, label="Rate")
    events = zip(rates.index, rates["count"], rates["trials"], strict=True)
    ax.set_yticks(rows, [f"{event}\n{count:,} of {trials:,}".replace("_", " ") for event, count, trials in events])
    ax.set(xscale="log", xlim=(left, 2), ylim=(len(rates) - 0.5, -0.5), xlabel="Rate (per trial)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure


def plot_miss_counts(runs: int, p_missed_detection: float, *, ax: Axes | None = None) -> Figure:
    """The probability of each likely number of misses in so many runs (Table 8)."""
    figure, ax = new_axes(ax)
    table = likely_miss_counts(runs, p_missed_detection)
    ax.stem(table["misses"], table["exactly"], basefmt=" ")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Misses (count)", ylabel="Probability")
    ax.set_title(f"{runs:,} runs, each missed with a probability of {p_missed_detection:g}")
    return figure


def plot_arp_ceilings(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """ARP ceilings from a table with the columns `measurements`, `derived_m` and, optionally, `published_m`."""
    figure, ax = new_axes(ax)
    for column, label in (("derived_m", "Derived: holds for any geometry"), ("published_m", "Table 4")):
        if column in table:
            ax.plot(table["measurements"], table[column], "o-", label=label)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Measurements (count)", ylabel="ARP ceiling (m)", ylim=(0, 1.1 * ax.get_ylim()[1]))
    ax.legend(loc="lower left", frameon=False)
    return figure
