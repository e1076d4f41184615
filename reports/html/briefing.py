"""A prediction on one printed page: the verdict and its doubts, a map, a timeline, and the inputs with their ages."""

import base64
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...availability.prediction import Prediction, wording
from ...availability.prediction.result import DISCLAIMER, records
from ...availability.prediction.wording import TextTable
from ...grids.grid import coordinate_name
from ...inputs import format_time, write_atomically
from ...inputs.errors import PathLike
from ...inputs.words import listed
from ..figures.prediction import plot_prediction_map, plot_prediction_timeline
from ..figures.sizes import FigureSize
from ..figures.style import render_figure
from . import render_page

# What fits on both A4 and Letter paper, inside the margins.
_WIDTH_IN, _HEIGHT_IN = 7.4, 9.75
_MAP_IN, _DPI = 2.5, 200
_LINE_IN, _CHARACTERS_A_LINE = 0.146, 145
_MOST_ROWS, _MOST_LANES, _MOST_POINTS, _MOST_INPUTS = 8, 7, 40, 20


def write_briefing(prediction: Prediction, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a prediction as one self-contained HTML page, which prints on one sheet of A4 or Letter paper.

    Long tables are cut to their worst rows, and say so. Every doubt is shown.

    Args:
        prediction: What a `Predictor` gave.
        path: The file to write.
        overwrite: Whether a file of that name may be replaced.

    Examples:
        >>> from gnssavail.availability.prediction import Predictor
        >>> flight = Predictor(constellations="gps-24", allow_pattern=True).route("KDEN KLAX", "2025-03-01", 450)
        >>> write_briefing(flight, "briefing.html").name
        'briefing.html'
    """
    size = FigureSize(_WIDTH_IN, scale=0.8, asked=False)
    chart = plot_prediction_map(prediction, size=replace(size, height_in=_MAP_IN), title=False)
    timeline = plot_prediction_timeline(prediction, size=size, title=False, lanes=_MOST_LANES)
    outages = wording.outages_text(prediction, longest_first=True)
    tables = [
        _cut(wording.checks_text(prediction)._replace(title="Checks"), "NOT CLEAR", "not clear"),
        _cut(outages._replace(title="Outages, worst first"), "BROKEN", "over the limit"),
        _cut(wording.notices_text(prediction), "yes", "applied", _MOST_ROWS // 2),
    ]
    inputs = list(wording.input_lines(prediction))
    if len(inputs) > _MOST_INPUTS:
        inputs[_MOST_INPUTS:] = [("More", f"{len(inputs) - _MOST_INPUTS} more lines are in the command's own answer.")]
    inputs += [
        ("Points", _points(prediction)),
        *[("Stand-ins", " ".join(prediction.stand_ins))] * bool(prediction.stand_ins),
    ]
    word, _, finding = prediction.verdict.partition(": ")
    page: dict[str, Any] = {
        "title": _title(prediction),
        "word": word,
        "finding": finding[0].upper() + finding[1:],
        "advice": prediction.advice,
        "doubts": list(map(str, prediction.doubts)),
        "accepted": list(map(str, prediction.accepted)),
        "notes": prediction.notes,
        "figures": [_image(chart, "A map of the places that were checked"), _image(timeline, "A timeline of outages")],
        "tables": [each for each in tables if each["rows"]],
        "inputs": inputs,
        "times": f"{wording.clock(prediction.start)} to {wording.clock(prediction.end)} UTC",
        "made": format_time(datetime.now(UTC)),
        "version": version("gnssavail"),
        "disclaimer": DISCLAIMER,
    }
    return write_atomically(path, render_page("briefing.html", **page, zoom=_zoom(page)), overwrite=overwrite)


def _title(prediction: Prediction) -> str:
    if route := prediction.settings.get("route"):
        return route["name"]
    return listed([each["name"] for each in records(prediction.points) if each["role"] != "alternate"], 4)


def _cut(table: TextTable, worst: str, meaning: str, most: int = _MOST_ROWS) -> dict[str, Any]:
    """At most so many rows, in their order. Those that end in the word `worst` are kept first."""
    kept = sorted(sorted(range(len(table.rows)), key=lambda index: table.rows[index][-1] != worst)[:most])
    left = [row for index, row in enumerate(table.rows) if index not in kept]
    more = f"{len(left):,} more, {sum(row[-1] == worst for row in left):,} of them {meaning}" if left else ""
    return {"title": table.title, "headings": table.headings, "rows": [table.rows[each] for each in kept], "more": more}


def _points(prediction: Prediction) -> str:
    """Each point as it was resolved, with the airports by name."""
    texts = []
    for each in records(prediction.points[:_MOST_POINTS]):
        position = coordinate_name(round(each["lat_deg"], 2), round(each["lon_deg"], 2))
        details = each["resolved_as"] if each["icao"] else position
        role = "alternate " * (each["role"] == "alternate")
        texts.append(role + (each["name"] if details == each["name"] else f"{each['name']} ({details})"))
    more = len(prediction.points) - _MOST_POINTS
    return " · ".join(texts) + (f" · and {more:,} more" if more > 0 else "")


def _image(figure: Figure, alt: str) -> dict[str, Any]:
    content = base64.b64encode(render_figure(figure, "png", _DPI)).decode()
    width_in, height_in = figure.get_size_inches()
    return {"src": f"data:image/png;base64,{content}", "alt": alt, "height_in": height_in * _WIDTH_IN / width_in}


def _zoom(page: dict[str, Any]) -> float:
    """The scale at which the page is sure to fit one sheet, from a generous estimate of its height."""

    def lines(texts: Sequence[str], room: float = 1.0) -> int:
        return sum(math.ceil((len(each) or 1) / (_CHARACTERS_A_LINE * room)) for each in texts)

    count = 1.3 * lines([page["finding"], page["advice"]], 0.6) + 1.5 * lines([page["title"]], 0.35)
    count += lines([*page["doubts"], *page["accepted"], *page["notes"]], 0.9) + lines(
        [text for _, text in page["inputs"]], 0.85
    )
    count += sum(2.8 + 1.15 * lines(["    ".join(row) for row in each["rows"]]) for each in page["tables"])
    height_in = 0.85 + _LINE_IN * count + sum(each["height_in"] for each in page["figures"])
    return min(math.floor(100 * _HEIGHT_IN / height_in) / 100, 1.0)
