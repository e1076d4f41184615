"""The colour bands of the maps. This needs no matplotlib."""

import math
from dataclasses import dataclass

import numpy as np

from .palette import COOL_START, WARM_END, red_to_blue, shade, shades
from .spans import bin_span_s, duration_unit

_NINES = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999, 0.9999, 0.99999, 1.0)
# The bands that start at 0 and at each of those up to 98% are warm, in the same colours on every map.
# The bands above share the cool ones evenly, since how many there are depends on the number of samples.
_WARM_BANDS = 7


@dataclass(frozen=True)
class Bands:
    """The bands of a colour bar, from left to right."""

    quantity: str
    labels: list[str]
    colours: list[str]
    """As `#RRGGBB`."""
    index: np.ndarray
    """Each location's band."""
    worst_is_last: bool
    hatched: int = 0
    """How many of the first bands are marked, for a scale that is dark at both ends."""

    @property
    def drawing_order(self) -> list[int]:
        """The bands in use, the worst last, so that a cell smaller than a pixel cannot hide under a better one."""
        return np.unique(self.index)[:: 1 if self.worst_is_last else -1].tolist()


def availability_bands(values: np.ndarray, required: float, reach: float = 1.0) -> Bands:
    """Bands of nines for shares from 0 to 1. A map with no nine anywhere gets even bands.

    `reach` is the highest share below 1 that the samples allow, which is 1 - 1 / samples.
    """
    if values.max() < min(required, 0.9):
        width = 10 if np.ptp(values) > 0.4 else 5
        low = max(int(100 * values.min() / width), 1)
        edges = [each * width / 100 for each in range(low, max(int(100 * values.max() / width), low + 1) + 1)]
        colours = shades(0, WARM_END, len(edges) + 1)
    else:
        edges = sorted({*(each for each in (*_NINES, required) if each <= reach + 1e-12), 1.0})
        warm = [0, *(each for each in edges if each <= _NINES[_WARM_BANDS - 2])]
        places = np.interp(warm, [0, *_NINES[: _WARM_BANDS - 1]], np.linspace(0, WARM_END, _WARM_BANDS))
        colours = [*map(shade, places), *shades(COOL_START, 1, len(edges) + 1 - len(warm))]
    labels = [f"< {100 * edges[0]:.10g}", *(f"≥ {100 * each:.10g}" if each < 1 else "100" for each in edges)]
    index = np.searchsorted(edges, values, "right")
    return Bands("Availability (%)", labels, colours, index, worst_is_last=False)


def longest_outage_bands(longest_s: np.ndarray, step_s: int) -> Bands:
    """A band for no outage, and then even ones that are each a whole number of steps."""
    width_s = bin_span_s(longest_s.max() / 9, step_s)
    edges_s = width_s * np.arange(1, max(math.ceil(longest_s.max() / width_s), 3) + 1)
    unit, unit_s = duration_unit(edges_s[-1], width_s)
    labels = [f"≤ {each / unit_s:,.10g}" for each in edges_s]
    colours = [shade(1), *shades(WARM_END, 0, len(labels))]
    index = np.searchsorted([0, *edges_s], longest_s)
    return Bands(f"Longest outage ({unit})", ["none", *labels], colours, index, worst_is_last=True)


def change_bands(points: np.ndarray) -> Bands:
    """Bands of one width on each side of no change, for changes in percentage points.

    The outer ones are open, so that a few outliers set no scale.
    """
    sizes = np.abs(points[points != 0])
    count = 4 if points.min() < 0 < points.max() or not sizes.size else 7
    least = float(np.quantile(sizes, 0.98)) / (count + 1) if sizes.size else 1.0
    width = round_values(least, least, (1, 2, 5))[-1]
    count = int(np.clip(math.ceil(sizes.max(initial=0) / width - 1e-9), 3, count))
    # A change that is a whole number of widths must not cross an edge by rounding.
    rank = np.sign(points).astype(int) * np.ceil(np.abs(points) / width - 1e-9).clip(1, count).astype(int)
    ranks = range(-count if points.min() < 0 else -1, (count if points.max() > 0 else 1) + 1)
    edges = [f"{(abs(each) - 1) * width:.10g}" for each in ranks]
    labels = [
        "0" if not each else f"< −{edge}" if each < -1 else "< 0" if each < 0 else f"> {'+' * (each > 1)}{edge}"
        for each, edge in zip(ranks, edges, strict=True)
    ]
    places = [0.5 + np.sign(each) * (0.12 + 0.3 * (abs(each) - 1) / (count - 1)) for each in ranks]
    colours = [red_to_blue(place) if each else "#FBF6D9" for each, place in zip(ranks, places, strict=True)]
    quantity = "Change in availability (percentage points)"
    return Bands(quantity, labels, colours, rank - ranks[0], worst_is_last=False, hatched=-ranks[0])


def round_values(low: float, high: float, steps: tuple[int, ...]) -> list[float]:
    """Such as 1, 2, 5, 10, 20, up to the first that reaches `high`."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = [float(f"{step}e{power}") for power in powers for step in steps]
    return values[: int(np.searchsorted(values, high)) + 1]
