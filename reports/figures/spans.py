"""Round spans of time, and the part of a study's window to show. This needs no matplotlib."""

import math
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...availability.result.manifest import ScenarioRecord
from ...inputs import InputError, parse_duration_s, parse_span_s, parse_time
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


def elapsed_s(times: Any, scenario: ScenarioRecord) -> np.ndarray:
    return (times - pd.Timestamp(parse_time(scenario.start))).dt.total_seconds().to_numpy()


def window_s(scenario: ScenarioRecord) -> int:
    """What the samples stand for, which is more than the duration if the step does not divide that."""
    return -(-scenario.duration_s // scenario.step_s) * scenario.step_s


def is_pattern(scenario: ScenarioRecord) -> bool:
    """Whether the dates mean nothing."""
    return all(each.is_pattern for each in scenario.constellations) and not scenario.outages


def since_start_s(time: Moment | None, scenario: ScenarioRecord) -> float:
    """The seconds from the scenario's start to a moment, or in a span such as "3h20m"."""
    if not isinstance(time, datetime):
        with suppress(InputError):
            return parse_duration_s(time or 0)
    return (parse_time(time or scenario.start) - parse_time(scenario.start)).total_seconds()


def shown_span_s(
    scenario: ScenarioRecord, start: Moment | None, duration: str | float | None, step_s: int
) -> tuple[int, int]:
    """The whole steps of the window that cover the part asked for, in seconds since its start."""
    first_s = since_start_s(start, scenario)
    last_s = min(math.inf if duration is None else first_s + parse_span_s(duration, "duration"), window_s(scenario))
    if not 0 <= first_s < last_s:
        raise InputError(
            f"the span to show must begin within the study's {span_text(window_s(scenario))} from "
            f"{scenario.start}, and last more than 0 s",
            kind="outside-window",
        )
    return math.floor(first_s / step_s) * step_s, math.ceil(last_s / step_s) * step_s
