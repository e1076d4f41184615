"""Axes of availability and of time."""

import math
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator, NullLocator

from ...inputs import parse_time
from ..series import span_text
from .spans import duration_unit, is_pattern, round_span_s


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
