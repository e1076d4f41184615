"""Whether an operation that has begun can be finished, which follows exactly from the outages.

An operation that starts at instant t needs every instant up to and including t + span. So each outage puts at risk the
available instants before it, up to the span. This is the sliding window of gLAB's continuity maps.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...inputs import InputError, format_duration
from ...inputs.arrays import Floats, Integers
from .manifest import Manifest

_PLACE = ["scenario", "screen", "phase", "location"]


class Continuity(NamedTuple):
    """Numbers of instants for each of some rows. They can be summed over locations."""

    available: Floats
    at_risk: Floats
    """Those of the available ones that an outage follows within the span."""
    starts: Floats
    """Those from which an operation would end inside the window. What comes after it is not known."""
    completed: Floats
    """Those of the starts from which the whole operation is available."""
    critical: Floats
    """The critical satellites, summed over the available instants. NaN where they were not found."""

    def columns(self, span_s: int, mtbf_s: float | None) -> dict[str, Floats]:
        """A place that is never available has no operation to break, so its risks are NaN."""
        available = np.where(self.available > 0, self.available, np.nan)
        columns = {"continuity_risk": self.at_risk / available, "operation_availability": self.completed / self.starts}
        if mtbf_s:
            # Braff 2001, appendix B: any one of the critical satellites may fail without notice during the span.
            columns["sudden_failure_risk"] = np.minimum(self.critical / available * span_s / mtbf_s, 1.0)
        return columns


def count_instants(
    row: Integers, first: Integers, length: Integers, times: Integers, span: Integers, critical: Floats
) -> Continuity:
    """The counts for some rows, from their outages in any order.

    Args:
        row: The row of each outage.
        first: Its first instant.
        length: Its number of instants.
        times: For each row, the instants of its window.
        span: For each row, the operation's length in steps.
        critical: For each row, `Continuity.critical`.

    Examples:
        >>> first, length = np.array([[0, 11, 20, 29], [3, 4, 6, 3]])
        >>> counts = count_instants(np.zeros(4, int), first, length, np.array([34]), np.array([5]), np.zeros(1))
        >>> int(counts.at_risk[0]), int(counts.available[0])
        (13, 18)
    """
    order = np.lexsort((first, row))
    row, first, stop = row[order], first[order], (first + length)[order]
    follows_another = np.diff(row, prepend=-1) == 0
    available_before = first - np.where(follows_another, np.roll(stop, 1), 0)
    last_stop = np.zeros(times.size, np.int64)
    np.maximum.at(last_stop, row, stop)

    available = (times - np.bincount(row, stop - first, times.size)).astype(float)
    at_risk = np.bincount(row, np.minimum(available_before, span[row]), times.size).astype(float)
    cut_short = np.minimum(times - last_stop, span)
    return Continuity(available, at_risk, (times - span).astype(float), available - at_risk - cut_short, critical)


def by_location(
    record: Manifest,
    locations: pd.DataFrame,
    outages: pd.DataFrame,
    span_s: float,
    critical_counts: pd.DataFrame | None,
    mtbf_s: float | None,
) -> pd.DataFrame:
    """`Result.continuity`, from a result's tables."""
    for each in record.scenarios:
        check_span(span_s, each.step_s, each.duration_s)
    if mtbf_s is not None and mtbf_s <= 0:
        raise InputError("a mean time between failures must be longer than 0", kind="out-of-range", subject="mtbf")
    scenario = pd.Index([each.name for each in record.scenarios]).get_indexer(locations["base_scenario"])
    step_s = np.array([each.step_s for each in record.scenarios])[scenario]
    start = pd.to_datetime([each.start for each in record.scenarios]).take(scenario)
    rows = pd.MultiIndex.from_frame(locations[_PLACE])

    row = rows.get_indexer(pd.MultiIndex.from_frame(outages[_PLACE]))
    since_s = (pd.DatetimeIndex(outages["start"]) - start.take(row)) // pd.Timedelta(seconds=1)
    first = since_s.to_numpy() // step_s[row]
    length = outages["duration_s"].to_numpy() // step_s[row]

    critical = np.full(len(rows), np.nan)
    if critical_counts is not None:
        counted = rows.get_indexer(pd.MultiIndex.from_frame(critical_counts[_PLACE]))
        satellites = (critical_counts["critical"] * critical_counts["samples"]).to_numpy()
        has_row = counted >= 0  # Critical satellites are found for the case with no failure, which a study may lack.
        critical[counted[has_row]] = 0
        np.add.at(critical, counted[has_row], satellites[has_row])
    counts = count_instants(row, first, length, locations["samples"].to_numpy(), round(span_s) // step_s, critical)
    kept = locations.loc[:, [*_PLACE, "lat_deg", "lon_deg", "weight", "availability"]]
    return kept.assign(**counts.columns(round(span_s), mtbf_s))


def check_span(span_s: float, step_s: int, duration_s: int) -> None:
    """Refuse an operation that a window of this step and length cannot show."""
    span = format_duration(span_s)
    if span_s <= 0 or span_s % step_s:
        cause = f"the continuity over {span} cannot be told from steps of {format_duration(step_s)}."
        advice = "The span must be a whole number of steps. With no step given, outages are timed to the second."
        raise InputError(f"{cause} {advice}", kind="unresolved-span", subject=span)
    if span_s >= duration_s:
        cause = f"an operation of {span} does not fit in a window of {format_duration(duration_s)}."
        raise InputError(f"{cause} Give a longer duration.", kind="span-too-long", subject=span)
