"""What the page shows of one place, as JSON values: its timeline, and its sky at one time."""

import math
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.words import percent
from ..series import Level, span_text
from .causes import edge_in_words, verdict_in_words
from .place import Place
from .session import Answer

# About two for each pixel of the plot. The outages come from the result, so none is lost between these times.
_MOST_TIMES = 1441
_MOST_OUTAGES = 500


def timeline(answer: Answer, location: int) -> dict[str, Any]:
    place, window = _place(answer, location), answer.scenario.window
    outages = _outages(answer, location)
    times = np.linspace(0, len(window) - 1, min(len(window), _MOST_TIMES)).round().astype(np.int64)
    edges = [[first - 1, first, (first + end) // 2, end - 1, end] for first, end in outages[:_MOST_OUTAGES]]
    times = np.union1d(times, np.array(edges, np.int64).clip(0, len(window) - 1))
    verdict, in_view = place.verdicts(times)
    row, level = answer.locations.iloc[location], _main_level(answer)
    longest = max(outages, key=lambda each: each[1] - each[0], default=None)
    values = verdict.levels[level.column] if level else np.zeros(len(times))
    return {
        "name": row["location"],
        "summary": f"Available {percent(row['availability'])}% of the time, with "
        + (f"{len(outages):,} outage{'s' * (len(outages) > 1)}." if outages else "no outage."),
        "samples": len(window),
        "step_h": window.step_s / 3600,
        "start": _clock(answer, 0),
        "times": times.tolist(),
        "in_view": in_view.tolist(),
        "level": level
        and {
            "label": level.axis_label,
            "limit": level.limit,
            "values": [each if math.isfinite(each) else None for each in values.tolist()],
        },
        "outages": [
            {"first": first, "end": end, "text": f"{_clock(answer, first)}, {span_text((end - first) * window.step_s)}"}
            for first, end in outages
        ],
        "worst_time": longest[0] if longest else int(times[values.argmax()]),
    }


def moment(answer: Answer, location: int, time: int) -> dict[str, Any]:
    place, scenario = _place(answer, location), answer.scenario
    if time >= len(scenario.window):
        raise InputError(f"the window has only {len(scenario.window):,} samples")
    now, level, series = place.moment(time), _main_level(answer), answer.series
    limits = {each: limit for each in now.levels if (limit := series.level(each).limit) is not None}
    why = verdict_in_words(now, level.name if level else "", level.unit if level else "", limits)
    for first, end in _outages(answer, location):
        if first <= time < end:
            why[1:1] = [_edge(answer, place, first, "began"), _edge(answer, place, end, "ended")]
    az_deg = np.arange(0, 361, 1.0)
    mask_deg = np.full(az_deg.size, np.max(place.site.masks_deg(scenario.mask_deg)))
    if place.site.horizons and (horizon := place.site.horizons[0]):
        mask_deg = np.maximum(mask_deg, horizon.elevation_deg(az_deg))
    return {
        "time": time,
        "clock": _clock(answer, time),
        "available": now.available,
        "why": why,
        "sky": [asdict(each) for each in now.sky if each.status != "below"],
        "mask_deg": mask_deg.round(2).tolist(),
    }


def _edge(answer: Answer, place: Place, time: int, verb: str) -> str:
    if time in (0, len(answer.scenario.window)):
        return "The outage was under way when the window began." if not time else "It lasts to the end of the window."
    subject = "The outage" if verb == "began" else "It"
    return f"{subject} {verb} at {_clock(answer, time)}: {edge_in_words(place.sky(time - 1), place.sky(time))}."


def _place(answer: Answer, location: int) -> Place:
    if location >= len(answer.scenario.grid):
        raise InputError(f"the grid has only {len(answer.scenario.grid):,} locations")
    return Place(answer.scenario, answer.scenario.checks[0], location)


def _main_level(answer: Answer) -> Level | None:
    return answer.series.level(None) if answer.scenario.checks[0].levels else None


def _outages(answer: Answer, location: int) -> list[tuple[int, int]]:
    """The first sample of each, and the one after its last."""
    table, window = answer.result.outages, answer.scenario.window
    own: Any = table.loc[table["location"] == answer.scenario.grid.locations[location]]
    firsts = ((own["start"] - window.start).dt.total_seconds() / window.step_s).round().astype(int)
    return list(zip(firsts.tolist(), (firsts - (-own["duration_s"] // window.step_s)).tolist(), strict=True))


def _clock(answer: Answer, time: int) -> str:
    """A pattern has no date, so its times count from the start of the window."""
    scenario = answer.scenario
    window, constellation = scenario.window, scenario.constellation
    seconds = ":%S" if window.step_s % 60 or window.start.second else ""
    if constellation.outages or not all(each.is_pattern for each in constellation.sources):
        at = datetime.fromtimestamp(window.start.timestamp() + time * window.step_s, UTC)
        return at.strftime(f"%Y-%m-%d %H:%M{seconds} UTC")
    hours, rest_s = divmod(time * window.step_s, 3600)
    return f"{hours:02}:{rest_s // 60:02}" + f":{rest_s % 60:02}" * bool(seconds)
