"""What the page shows of one place, as JSON values: its timeline, and its sky and verdict at one time."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.words import counted, listed, percent
from ..series import Level, span_text
from .place import Moment, Place, Reading, Seen, Trial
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
    row, levels = answer.locations.iloc[location], _levels(answer)
    if outages:
        worst_time, _ = max(outages, key=lambda each: each[1] - each[0])
    else:
        main = next(iter(verdict.levels.values()), np.zeros(1))
        worst_time = int(times[main.argmax()])
    count = counted(len(outages), "outage") if outages else "no outage"
    return {
        "name": row["location"],
        "summary": f"Available {percent(row['availability'])}% of the time, with {count}.",
        "samples": len(window),
        "step_h": window.step_s / 3600,
        "start": _clock(answer, 0),
        "times": times.tolist(),
        "in_view": in_view.tolist(),
        "levels": {
            column: {
                "label": level.axis_label,
                "limit": level.limit,
                "values": [each if math.isfinite(each) else None for each in verdict.levels[column].tolist()],
            }
            for column, level in levels.items()
        },
        "outages": [
            {"first": first, "end": end, "text": f"{_clock(answer, first)}, {span_text((end - first) * window.step_s)}"}
            for first, end in outages
        ],
        "worst_time": worst_time,
    }


def moment(answer: Answer, location: int, time: int) -> dict[str, Any]:
    place, window = _place(answer, location), answer.scenario.window
    if time >= len(window):
        raise InputError(f"the window has only {len(window):,} samples", kind="out-of-range")
    now = place.moment(time)
    why = verdict_in_words(now, _levels(answer))
    for first, end in _outages(answer, location):
        if first <= time < end:
            why[1:1] = [_edge(answer, place, first, "began"), _edge(answer, place, end, "ended")]
    return {
        "time": time,
        "clock": _clock(answer, time),
        "available": now.reading.available,
        "level": now.reading.level,
        "why": why,
        "sky": [asdict(each) for each in now.sky if each.status != "below"],
        "mask_deg": place.skyline_deg(np.arange(0, 361, 1.0)).round(2).tolist(),
    }


def verdict_in_words(moment: Moment, levels: Mapping[str, Level]) -> list[str]:
    """The verdict, the loss that would hurt most, and the satellite whose return would help most."""
    reading = moment.reading
    in_view = f"with {counted(len(moment.in_use), 'satellite')} in view"
    if math.isfinite(reading.value) and (reading.available or reading.share_of_limit > 1):
        state = "Available" if reading.available else "Out"
        lines = [f"{state}, {in_view}: {_level_in_words(reading, levels)}."]
    elif reading.available:
        lines = [f"Available, {in_view}."]
    else:
        lines = [f"Out, {in_view}: {moment.reason or 'the geometry does not pass the screen'}."]

    if moment.losses and not math.isinf(reading.value):
        worst = _outcome(moment.losses[0], levels)
        tied = [each.satellite.label for each in moment.losses if _outcome(each, levels) == worst]
        # One satellite fewer can mean fewer fault modes to guard against, and so a lower level.
        if moment.losses[0].reading.share_of_limit < reading.share_of_limit:
            lines.append("No single loss of a satellite would raise that level.")
        elif len(tied) == 1:
            lines.append(f"Losing {tied[0]} hurts most: {worst}.")
        elif len(tied) < len(moment.losses):
            lines.append(f"Losing any one of {listed(tied, 8)} hurts most: {worst}.")
        else:
            lines.append(f"Without any one of the satellites in view, {worst}.")
    if moment.returns and not reading.available:
        best = moment.returns[0]
        why = "has failed" if best.satellite.status == "failed" else "is unhealthy or under a notice"
        lines.append(f"{best.satellite.label} would be in view, but it {why}. With it, {_outcome(best, levels)}.")
    return lines


def _outcome(trial: Trial, levels: Mapping[str, Level]) -> str:
    state = "the service is available" if trial.reading.available else "the service is out"
    if trial.reading.level is None:
        return state
    return f"{_level_in_words(trial.reading, levels)}, and {state}"


def _level_in_words(reading: Reading, levels: Mapping[str, Level]) -> str:
    """Such as "the HPL is 43.1 m, over its limit of 40 m"."""
    if reading.level is None or math.isinf(reading.value):
        return "there is no level"
    level = levels[reading.level]
    value = f"{reading.value:,.0f}" if reading.value >= 1000 else f"{reading.value:.4g}"
    words = f"the {level.name} is {value} {level.unit}"
    if level.limit is None:
        return words.strip()
    side = "over" if reading.share_of_limit > 1 else "within"
    return f"{words.strip()}, {side} its limit of {level.limit:,.6g} {level.unit}".strip()


def edge_in_words(before: list[Seen], after: list[Seen]) -> str:
    """What changed between the samples on the two sides of an outage's start or end, such as "G07 set"."""
    changes: dict[str, list[str]] = {}
    for old, new in zip(before, after, strict=True):
        if old.status == "used" != new.status:
            changes.setdefault("went out of service" if new.status == "unusable" else "set", []).append(new.label)
        elif new.status == "used" != old.status:
            changes.setdefault("came into service" if old.status == "unusable" else "rose", []).append(new.label)
    words = " and ".join(f"{listed(names)} {what}" for what, names in changes.items())
    return words or "no satellite rose or set, but the level crossed its limit"


def _edge(answer: Answer, place: Place, time: int, verb: str) -> str:
    if time in (0, len(answer.scenario.window)):
        return "The outage was under way when the window began." if not time else "It lasts to the end of the window."
    subject = "The outage" if verb == "began" else "It"
    return f"{subject} {verb} at {_clock(answer, time)}: {edge_in_words(place.sky(time - 1), place.sky(time))}."


def _place(answer: Answer, location: int) -> Place:
    if location >= len(answer.scenario.grid):
        raise InputError(f"the grid has only {len(answer.scenario.grid):,} locations", kind="out-of-range")
    return Place(answer.scenario, answer.scenario.checks[0], location)


def _levels(answer: Answer) -> dict[str, Level]:
    return {column: answer.series.level(column) for column in answer.scenario.checks[0].levels}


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
    minutes = f"{hours:02}:{rest_s // 60:02}"
    return f"{minutes}:{rest_s % 60:02}" if seconds else minutes
