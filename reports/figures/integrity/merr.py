"""Figures of the maximum allowable error in range (Rife and Phelts)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....inputs.arrays import Floats
from ....integrity import GroundMonitor, Transient, merr_m, static_merr_m, steady_state_merr_m
from ....integrity.merr import transients_of
from ..data import curves
from ..layout import Sheet
from ..palette import COLOURS
from ..sizes import SizeLike, Title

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
