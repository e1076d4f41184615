"""Colours that stay apart in greyscale and for colour-blind readers, and the maps' bands. This needs no matplotlib."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from .spans import bin_span_s, duration_unit

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#8C7A00")
MARKERS = "osD^vPX*"
DASHES = (
    "-",
    (0, (5, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (2.5, 2.5)),
    (0, (5, 1.2, 1, 1.2, 1, 1.2)),
    (0, (10, 2)),
    (0, (1, 3)),
)
INK, GREY, CAUTION = "#1A1A1A", "#616161", "#A32800"
# A bar may be too thin to show a hatch, so the first four differ in lightness: CIE L* is 46, 70, 22 and 89.
FILLS = ("#0072B2", "#E69F00", "#003D2C", "#F6D7E8", "#56B4E9", "#FFFFFF", "#D55E00", "#F0E442")
HATCHES = ("", "", "", "", "//////", "xxxxxx", "\\\\\\\\\\\\", "......")

# From the worst to the best, with L* rising evenly from 16 to 93. The warm colours end, and the cool ones begin, at:
WARM_END, COOL_START = 0.7, 0.78
_SCALE = {
    0.0: "#3F1238",
    0.18: "#861B40",
    0.36: "#BE3433",
    0.53: "#DC6822",
    WARM_END: "#DEA12F",
    COOL_START: "#86CAB4",
    0.89: "#A5DCEB",
    1.0: "#DCEDFB",
}
# RdBu, from Cynthia Brewer's ColorBrewer.
_RED_TO_BLUE = "#67001F #B2182B #D6604D #F4A582 #FDDBC7 #F7F7F7 #D1E5F0 #92C5DE #4393C3 #2166AC #053061"


def shade(place: float) -> str:
    """The maps' colour for a place from 0, the worst and darkest, to 1, the best and palest."""
    return _between(_SCALE, place)


def red_to_blue(place: float) -> str:
    """The colour of a change, from 0, the darkest red, to 1, the darkest blue."""
    return _between({number / 10: colour for number, colour in enumerate(_RED_TO_BLUE.split())}, place)


def _between(scale: dict[float, str], place: float) -> str:
    stops = list(scale)
    upper = min(max(bisect_right(stops, place), 1), len(stops) - 1)
    share = min(max((place - stops[upper - 1]) / (stops[upper] - stops[upper - 1]), 0), 1)
    ends = zip(*(bytes.fromhex(scale[stop][1:]) for stop in stops[upper - 1 : upper + 1]), strict=True)
    return "#" + "".join(f"{round(low + share * (high - low)):02X}" for low, high in ends)


def shades(first: float, last: float, count: int) -> list[str]:
    """Even steps along the maps' scale. A single one is the last."""
    return [shade(last + (first - last) * (count - 1 - each) / max(count - 1, 1)) for each in range(count)]


def line_look(number: int) -> dict[str, Any]:
    """Matplotlib's keywords for the line of a series."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[_shifted(number)]}


def mark_look(number: int) -> dict[str, Any]:
    """Matplotlib's keywords for the marks of a series."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[_shifted(number)], "markersize": 5.5}


def fill_look(number: int) -> dict[str, Any]:
    """Matplotlib's keywords for the bars of a series."""
    own = number % len(FILLS)
    return {"facecolor": FILLS[own], "hatch": HATCHES[own] or None, "edgecolor": INK, "linewidth": 0.3}


def _shifted(number: int) -> int:
    """Moves on with each round of the colours, so that no two of 64 series look alike."""
    return (number + number // len(COLOURS)) % len(COLOURS)


# The colour bands of the maps.


_NINES = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999, 0.9999, 0.99999, 1.0)
# Where on the maps' scale a band lies, by its lower edge. Up to 98% the colours are warm, and from 99% cool.
_EDGES = (0.0, *_NINES)
_PLACES = (*np.linspace(0, WARM_END, 7), *np.linspace(COOL_START, 1, 5))
_RISKS = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1)
NO_VALUE = "#12060F"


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
    """Bands of nines for shares from 0 to 1. A band has the same colour on every map, so that maps can be compared.

    `reach` is the highest share below 1 that the samples allow, which is 1 - 1 / samples.
    """
    edges = sorted({*(each for each in (*_NINES, required) if each <= reach + 1e-12), 1.0})
    colours = [shade(place) for place in np.interp([0, *edges], _EDGES, _PLACES)]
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


def risk_bands(risk: np.ndarray) -> Bands:
    """The same bands for every continuity risk. NaN stands for a place that is never available."""
    labels = ["0", *(f"≤ {each:g}" for each in _RISKS), f"> {_RISKS[-1]:g}"]
    colours = [shade(1), *shades(WARM_END, 0.1, len(labels) - 1)]
    index = np.where(np.isnan(risk), len(labels), np.searchsorted([0, *_RISKS], risk))
    if np.isnan(risk).any():
        labels.append("always out")
        colours.append(NO_VALUE)
    return Bands("Continuity risk (probability)", labels, colours, index, worst_is_last=True)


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
    labels = [_change_label(each, width) for each in ranks]
    places = [0.5 + np.sign(each) * (0.12 + 0.3 * (abs(each) - 1) / (count - 1)) for each in ranks]
    colours = [red_to_blue(place) if each else "#FBF6D9" for each, place in zip(ranks, places, strict=True)]
    quantity = "Change in availability (percentage points)"
    return Bands(quantity, labels, colours, rank - ranks[0], worst_is_last=False, hatched=-ranks[0])


def _change_label(rank: int, width: float) -> str:
    if abs(rank) <= 1:
        return ("< 0", "0", "> 0")[rank + 1]
    edge = f"{(abs(rank) - 1) * width:.10g}"
    return f"< −{edge}" if rank < 0 else f"> +{edge}"


def round_values(low: float, high: float, steps: tuple[int, ...]) -> list[float]:
    """Such as 1, 2, 5, 10, 20, up to the first that reaches `high`."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = [float(f"{step}e{power}") for power in powers for step in steps]
    return values[: int(np.searchsorted(values, high)) + 1]
