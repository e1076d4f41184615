"""What the page shows of an answer, as JSON values: the controls, the figures, the maps and the histogram."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...almanacs import builtin_constellations
from ...inputs import InputError
from ...inputs.words import percent
from ..figures.geography import View, band_polygons, is_cell, outlines
from ..figures.histogram import Histogram
from ..figures.palette import Bands, availability_bands, change_bands, longest_outage_bands
from ..series import least_available, span_text
from .session import Answer, Question, Session, own_sources, short_name, source_label, stations_of

_GRIDS = ("conus", "world:10", "world:5", "world:2", "rtca-do229", "box:35,-10,60,30:2", "KJFK,KLAX,KORD")
# A screen has about this many pixels across the map, and finer outlines only slow the drawing.
_STEPS_ACROSS = 700
_WORST_PLACES = 8


def setup(session: Session) -> dict[str, Any]:
    return {
        "name": session.study.name,
        "baselines": [each.name for each in session.baselines],
        "constellations": {name: text for name, text in builtin_constellations().items() if ":" not in name},
        "grids": _GRIDS,
    }


def controls(question: Question) -> dict[str, Any]:
    choices, baseline, fleet = question.choices, question.baseline, question.fleet
    screen, own_grid = choices.screen or "", baseline.layers["grid"]
    return {
        "choices": choices.model_dump(mode="json"),
        "sources": {name: source_label(baseline, name) for name in choices.sources or ()},
        "removed_sources": {
            name: source_label(baseline, name) for name in own_sources(baseline) if name not in (choices.sources or ())
        },
        "mask_deg": question.scenario.mask_deg,
        "timed": question.scenario.window.searched,
        "screens": [title for title in baseline.screens if baseline.phases_of(title)],
        "phases": [name for name in baseline.phases if name in baseline.phases_of(screen)],
        "takes_baro": "baro" in type(baseline.screens[screen]).model_fields,
        "own_grid": own_grid if isinstance(own_grid, str) else own_grid.name,
        "stations": [each["name"] for each in stations_of(question.scenario)],
        "planes": [
            {
                "group": f"{plane.system} of {short_name(plane.source)}",
                "name": plane.name,
                "satellites": [
                    {
                        "key": fleet.keys[each.name],
                        "name": each.name,
                        "slot": each.slot if each.origin.is_pattern else None,
                        "in_service": each.name in fleet.in_service,
                    }
                    for each in plane.satellites
                ],
            }
            for plane in fleet.planes
        ],
    }


def overview(answer: Answer, pinned: Answer | None, drawn_grid: str | None) -> dict[str, Any]:
    """`drawn_grid` is the `grid_id` whose outlines and points the page has already."""
    result, places, study = answer.result, answer.locations, answer.question.study
    view, choices = View.of(places), answer.question.choices
    availability, longest_s = places["availability"].to_numpy(), places["longest_outage_s"].to_numpy()
    reach = 1 - 1 / places["samples"].max()
    bands = {
        "availability": availability_bands(availability, study.required_availability, reach),
        "longest": longest_outage_bands(longest_s, answer.scenario.window.step_s),
    }
    readouts = {"availability": [percent(each) for each in availability], "longest": _spans(longest_s)}
    if pinned is not None and pinned.scenario.grid.locations == answer.scenario.grid.locations:
        points = 100 * (availability - pinned.locations["availability"].to_numpy())
        bands["change"], readouts["change"] = change_bands(points), [_signed(each, ".3f") for each in points]
    grid_id = f"{choices.baseline} {choices.grid}"
    worst = least_available(places.loc[availability < 1], _WORST_PLACES)
    return {
        "figures": _figures(answer, pinned),
        "caution": answer.series.caution,
        "assumptions": result.assumptions,
        "warnings": [{"text": str(each), "doubt": each.doubt} for each in result.warnings],
        "stand_ins": result.stand_ins,
        "pinned": pinned and _differences(answer, pinned),
        "grid_id": grid_id,
        "grid": None if grid_id == drawn_grid else _grid(view, places),
        "maps": {name: _map(view, places, each) for name, each in bands.items()},
        "stations": _stations(view, stations_of(answer.scenario)),
        "readouts": readouts,
        "worst": worst.index.tolist(),
        "histogram": _histogram(answer, pinned),
        "command": _as_text(study.command),
        "study_file": _as_text(study.to_toml),
    }


def _as_text(write: Callable[[], str]) -> dict[str, str]:
    try:
        return {"text": write()}
    except InputError as error:
        return {"error": str(error)}


def _spans(seconds: np.ndarray) -> list[str]:
    texts = {each: span_text(each) if each else "none" for each in np.unique(seconds).tolist()}
    return [texts[each] for each in seconds.tolist()]


def _signed(change: float, spec: str) -> str:
    return f"{change:+{spec}}".replace("-", "−") if change else "0"


def _figures(answer: Answer, pinned: Answer | None) -> list[dict[str, Any]]:
    """The command's row, with the change from the pinned one."""

    def points(change: float) -> str:
        return f"{_signed(100 * change, '.3g')} points"

    def span(change_s: float) -> str:
        return f"{'+' if change_s > 0 else '−'}{span_text(abs(change_s))}"

    row, required = answer.series.row, answer.question.study.required_availability
    shown: list[tuple[str, str, str, Callable[[float], str]]] = [
        ("availability", "Available", f"{percent(row['availability'])}%", points),
        ("area_weighted_availability", "By area", f"{percent(row['area_weighted_availability'])}%", points),
        ("outages", "Outages", f"{row['outages']:,}", lambda change: _signed(change, ",")),
        ("longest_outage_s", "Longest outage", _spans(np.array([row["longest_outage_s"]]))[0], span),
        ("coverage", f"Coverage at {100 * required:.10g}%", f"{percent(row['coverage'], 1)}%", points),
    ]
    if row["availability"] == row["area_weighted_availability"]:
        del shown[1]
    figures = []
    for key, label, text, changed in shown:
        change = None if pinned is None else row[key] - pinned.series.row[key]
        words = None if change is None else changed(change) if change else "no change"
        figures.append({"key": key, "label": label, "text": text, "change": words})
    return figures


def _differences(answer: Answer, pinned: Answer) -> list[str]:
    """How the pinned state differs from this one."""
    now, then = answer.question, pinned.question
    labels = [
        ", ".join(source_label(each.baseline, name) for name in each.choices.sources or ()) for each in (now, then)
    ]
    pairs = {
        "scenario {}": (now.baseline.name, then.baseline.name),
        "{}": tuple(labels),
        "{} failed": tuple(", ".join(each.study.without) or "none" for each in (now, then)),
        "stations out: {}": tuple(", ".join(each.choices.stations_out or ()) or "none" for each in (now, then)),
        "screen {}": (now.choices.screen, then.choices.screen),
        "phase {}": (now.choices.phase, then.choices.phase),
        "mask {:g}°": (now.scenario.mask_deg, then.scenario.mask_deg),
        "{} the altimeter": tuple("with" if each.choices.baro else "without" for each in (now, then)),
        "grid {}": (answer.scenario.grid.name, pinned.scenario.grid.name),
        "steps of {}": tuple(span_text(each.scenario.window.step_s) for each in (answer, pinned)),
    }
    return [form.format(old) for form, (new, old) in pairs.items() if new != old]


def _lines(shapes: Iterable[np.ndarray], closed: bool = False) -> dict[str, list[float | None]]:
    """One line with gaps, which is how the page's plotting library takes many shapes."""
    gap = np.full((1, 2), np.nan)
    parts = [part for shape in shapes for part in (shape, shape[:closed], gap)]
    x, y = np.concatenate([*parts, gap]).round(4).T.tolist()
    return {name: [None if each != each else each for each in values] for name, values in (("x", x), ("y", y))}


def _grid(view: View, places: Any) -> dict[str, Any]:
    x, y = view.project(places["lat_deg"].to_numpy(), view.wrap(places["lon_deg"].to_numpy()))
    drawn, reach = outlines(view, _STEPS_ACROSS), view.radius
    return {
        "x_range": [-reach, reach] if view.pole else [view.west, view.east],
        "y_range": [-reach, reach] if view.pole else [view.south, view.north],
        "stretch": view.stretch,
        "polar": bool(view.pole),
        "coasts": _lines(drawn.coasts),
        "borders": _lines([*drawn.borders, *drawn.states]),
        "names": places["location"].tolist(),
        "x": x.round(4).tolist(),
        "y": y.round(4).tolist(),
    }


def _stations(view: View, stations: list[dict[str, Any]]) -> dict[str, Any]:
    columns = {key: [each[key] for each in stations] for key in ("name", "out", "lat_deg", "lon_deg")}
    x, y = view.project(np.array(columns["lat_deg"]), view.wrap(np.array(columns["lon_deg"])))
    return {"names": columns["name"], "out": columns["out"], "x": x.round(4).tolist(), "y": y.round(4).tolist()}


def _map(view: View, places: Any, bands: Bands) -> dict[str, Any]:
    polygons, is_site = band_polygons(view, places, bands.index), ~is_cell(places)
    return {
        "quantity": bands.quantity,
        "key": [
            {"label": label, "colour": colour, "hatched": band < bands.hatched}
            for band, (label, colour) in enumerate(zip(bands.labels, bands.colours, strict=True))
        ],
        "layers": [
            {
                "band": band,
                "cells": _lines(polygons[band], closed=True) if band in polygons else None,
                "sites": np.flatnonzero(is_site & (bands.index == band)).tolist(),
            }
            for band in bands.drawing_order
        ],
    }


def _histogram(answer: Answer, pinned: Answer | None) -> dict[str, Any]:
    """Both states go in the bins of the one with the longer outage."""
    sides = {"now": answer} if pinned is None else {"now": answer, "pinned": pinned}
    widest = max(sides.values(), key=lambda each: each.series.row["longest_outage_s"])
    (bins,) = Histogram.of(widest.result, size="column").panels
    counts = {}
    for name, side in sides.items():
        table = side.result.outage_histogram
        number = np.searchsorted(bins.edges_s, table["duration_s"].to_numpy()) - 1
        counts[name] = np.bincount(number, table["count"].to_numpy(), len(bins.centres)).astype(int).tolist()
    return {
        "centres": bins.centres.tolist(),
        "right": bins.right,
        "ticks": list(bins.ticks.items()),
        "label": bins.label,
        "up_to": [span_text(each) for each in bins.edges_s[1:].tolist()],
        "counts": counts,
    }
