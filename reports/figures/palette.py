"""Colours that stay apart in greyscale and for readers who are colour-blind. Importing this is quick."""

from bisect import bisect_right
from typing import Any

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
