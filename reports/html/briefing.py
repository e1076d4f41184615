"""A prediction as a page to print: the verdict and its doubts, a map, a timeline, and what was assumed."""

import base64
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

from ...availability.prediction import Prediction
from ...availability.prediction.result import DISCLAIMER, records
from ...availability.result.assumptions import merged_stand_ins
from ...grids.grid import coordinate_name
from ...inputs import format_time, write_atomically
from ...inputs.errors import PathLike
from ...inputs.words import listed
from ..figures.prediction import plot_prediction_map, plot_prediction_timeline
from ..figures.sizes import FigureSize
from ..figures.style import render_figure
from ..prediction import accuracy_tables, checks_table, clock, continuity_table, notices_table, outages_table
from . import render_page

# What fits on both A4 and Letter paper, inside the margins.
_WIDTH_IN = 7.4
_MAP_IN, _DPI = 2.3, 200


def write_briefing(prediction: Prediction, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a prediction as one self-contained HTML page, for A4 or Letter paper.

    A plain flight takes one sheet, and a busy one goes on to more. A table or a timeline that is too long even so keeps
    its worst rows, and says so.

    Args:
        prediction: What a `Predictor` gave.
        path: The file to write.
        overwrite: Whether a file of that name may be replaced.

    Examples:
        >>> from gnssavail.availability.prediction import Predictor
        >>> predictor = Predictor(constellations="gps-24", allow_pattern=True)
        >>> flight = predictor.route("KDEN KLAX", "2025-03-01T14:00Z", 450)
        >>> write_briefing(flight, "briefing.html").name
        'briefing.html'
    """
    size = FigureSize(_WIDTH_IN, scale=0.8, asked=False)
    chart = plot_prediction_map(prediction, size=replace(size, height_in=_MAP_IN), title=False)
    timeline = plot_prediction_timeline(prediction, size=size, title=False)
    tables = [
        checks_table(prediction),
        outages_table(prediction, worst_first=True),
        *accuracy_tables(prediction),
        continuity_table(prediction),
        notices_table(prediction),
    ]
    assumptions = list(prediction.assumptions)
    if points := _points(prediction):
        assumptions.append(("Points", points))
    assumptions += [("Stand-ins", each) for each in merged_stand_ins(prediction.stand_ins)]
    page = render_page(
        "briefing.html",
        title=_title(prediction),
        status=prediction.status,
        finding=prediction.finding[0].upper() + prediction.finding[1:],
        advice=prediction.advice,
        doubts=prediction.doubts,
        accepted=prediction.accepted,
        notes=prediction.notes,
        figures=[("A map of the places that were checked", _png(chart)), ("A timeline of outages", _png(timeline))],
        tables=[each for each in tables if each.rows],
        assumptions=assumptions,
        times=f"{clock(prediction.start)} to {clock(prediction.end)} UTC",
        made=format_time(datetime.now(UTC)),
        version=version("gnssavail"),
        disclaimer=DISCLAIMER,
    )
    return write_atomically(path, page, overwrite=overwrite)


def _title(prediction: Prediction) -> str:
    if route := prediction.settings.get("route"):
        return route["name"]
    return listed([each["name"] for each in records(prediction.points) if each["role"] != "alternate"], 4)


def _points(prediction: Prediction) -> str:
    """Each point of a route as it was resolved, with the airports by name."""
    texts = []
    for each in records(prediction.points.loc[prediction.points["role"] != "site"]):
        position = coordinate_name(round(each["lat_deg"], 2), round(each["lon_deg"], 2))
        details = each["resolved_as"] if each["icao"] else position
        text = each["name"] if details == each["name"] else f"{each['name']} ({details})"
        texts.append(f"alternate {text}" if each["role"] == "alternate" else text)
    return " · ".join(texts)


def _png(figure: Figure) -> str:
    return base64.b64encode(render_figure(figure, "png", _DPI)).decode()
