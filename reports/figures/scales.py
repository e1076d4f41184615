"""Axes of availability, of duration and of time."""

import math
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator, NullLocator

from ...inputs import InputError, parse_duration_s, parse_time
from ..series import span_text

Moment = str | datetime

# Round spans of time, in seconds, below a day.
_SPANS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)


def round_span_s(least_s: float) -> int:
    """The shortest round span of time that is at least this long."""
    days = (first * 10**power * 86_400 for power in range(7) for first in (1, 2, 5))
    return next(each for each in (*_SPANS_S, *days) if each >= least_s)


def bin_span_s(least_s: float, step_s: int) -> int:
    """A whole number of steps, and a round span of time if there is one near."""
    span_s = round_span_s(max(least_s, step_s))
    for each in (span_s, round_span_s(span_s + 1)) if least_s > step_s else ():
        if each % step_s == 0:
            return each
    return max(math.ceil(least_s / step_s), 1) * step_s


def duration_unit(longest_s: float, tick_s: float = 0) -> tuple[str, int]:
    """The unit in which durations up to this read best, and its seconds. Each tick is a whole number of its halves."""
    units = (("days", 86_400, 6 * 86_400), ("h", 3600, 6 * 3600), ("min", 60, 240), ("s", 1, -1))
    return next((name, size_s) for name, size_s, above_s in units if longest_s > above_s and 2 * tick_s % size_s == 0)


def elapsed_s(times: Any, scenario: dict[str, Any]) -> np.ndarray:
    return (times - pd.Timestamp(parse_time(scenario["start"]))).dt.total_seconds().to_numpy()


def window_s(scenario: dict[str, Any]) -> int:
    """What the samples stand for, which is more than the duration if the step does not divide that."""
    return -(-scenario["duration_s"] // scenario["step_s"]) * scenario["step_s"]


def is_pattern(scenario: dict[str, Any]) -> bool:
    """Whether the dates mean nothing."""
    return all(each["is_pattern"] for each in scenario["constellations"]) and not scenario["outages"]


def since_start_s(time: Moment | None, scenario: dict[str, Any]) -> float:
    """The seconds from the scenario's start to a moment, or in a span such as "3h20m"."""
    if not isinstance(time, datetime):
        with suppress(InputError):
            return parse_duration_s(time or 0)
    return (parse_time(time or scenario["start"]) - parse_time(scenario["start"])).total_seconds()


def shown_span_s(scenario: dict[str, Any], start: Moment | None, duration: str | float | None) -> tuple[int, int]:
    """The whole steps of the window that cover the part asked for, in seconds since its start."""
    first_s, step_s = since_start_s(start, scenario), scenario["step_s"]
    last_s = min(math.inf if duration is None else first_s + parse_duration_s(duration), window_s(scenario))
    if not 0 <= first_s < last_s:
        raise InputError(
            f"the span to show must begin within the study's {span_text(window_s(scenario))} from "
            f"{scenario['start']}, and last more than 0 s"
        )
    return math.floor(first_s / step_s) * step_s, math.ceil(last_s / step_s) * step_s


def time_axis(ax: Axes, scenario: dict[str, Any], first_s: int, last_s: int) -> int:
    """Make x the time since `first_s` of the scenario. Returns the seconds in its unit."""
    unit, size_s = duration_unit(span_s := last_s - first_s)
    origin = f"{span_text(first_s)} after the start" if first_s else "the start"
    if not is_pattern(scenario):
        moment = parse_time(scenario["start"]) + timedelta(seconds=first_s)
        origin = f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00") + " UTC"
    ax.set(xlim=(0, span_s / size_s), xlabel=f"Time since {origin} ({unit})")
    ax.xaxis.set_major_locator(MultipleLocator(round_span_s(span_s / 8) / size_s))
    return size_s


def availability_axis(ax: Axes, which: str, percents: Any) -> bool:
    """Scale "x" or "y" for these values. Returns whether it is in nines, which it is if they differ near 100.

    That scale is the logarithm of the unavailability plus a little, so that 100 has a place at its end.
    """
    values = np.asarray(percents, float)
    axis, lost = getattr(ax, f"{which}axis"), 100 - values
    least = lost[lost > 0].min(initial=100)
    if least >= 1 or lost.max() < 20 * least:
        low, high = values.min(), values.max()
        pad = 0.06 * ((high - low) or min(least, 10))
        ax.set(**{f"{which}lim": (low - pad, high + pad)})
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low - pad, high + pad)
        axis.set_ticks([each for each in ticks if max(low - pad, 0) <= each <= min(high + pad, 100 + 1e-12)])
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z.12g}"))
        return False
    decades = math.ceil(-math.log10(least) - 1e-6)
    little = 10.0**-decades / 4

    def forward(percent: Any) -> Any:
        return -np.log10(np.maximum(100 - np.asarray(percent, float) + little, little / 100))

    def inverse(place: Any) -> Any:
        return 100 + little - 10 ** -np.clip(place, -9, 30)

    getattr(ax, f"set_{which}scale")("function", functions=(forward, inverse))
    low, high = forward(values.min()), forward(100)
    ticks = [0, *(100 - 10.0**-power for power in range(-1, decades + 1)), 100]
    if high - low < 4.5:
        ticks += [100 - 5 * 10.0**-power for power in range(-1, decades + 1)] if which == "y" else [50]
    # The axis starts at a tick, so that the lowest value has one on each side.
    low = max(forward(each) for each in ticks if each <= values.min())
    ticks = sorted(each for each in ticks if forward(each) >= low)
    axis.set_ticks(ticks, [f"{each:.12g}" for each in ticks])
    axis.set_minor_locator(NullLocator())
    ax.set(**{f"{which}lim": (inverse(low - 0.03 * (high - low)), inverse(high + 0.04 * (high - low)))})
    return True
