"""The nearest times at which a flight that breaks a limit would not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...inputs import format_duration, parse_time
from ...inputs.arrays import Integers
from .outages import OutageFinder
from .paths import Flights, Paths

Check = tuple[OutageFinder, Paths]

# In each direction the search gives up after this many geometries of a cheap screen, which take a second or two.
_MOST_WORK = 1_500_000
_CHEAP_COST = 5.0
_MINUTES_AT_ONCE = 60
_FEW_SPEEDS = 7


@dataclass(frozen=True)
class Nearest:
    """How a search in one direction ended."""

    delay_s: int
    """The last delay that was tried, which is negative for an earlier time."""
    clear: bool

    def __str__(self) -> str:
        return f"{format_duration(abs(self.delay_s))} {'earlier' if self.delay_s < 0 else 'later'}"


def search_both_ways(checks: Sequence[Check], failed: Sequence[Check], asked_s: int, span_s: int) -> list[Nearest]:
    """The nearest whole minutes before and after `asked_s` at which every check is clear.

    Args:
        checks: The finders with their paths, as they were asked.
        failed: Checks of one row each, which are known to fail without a delay.
        asked_s: The Unix second of the departure or the ETA.
        span_s: How far to look each way.
    """
    delays_s = np.arange(-(asked_s % 60) - span_s // 60 * 60, span_s + 1, 60)
    earlier_s = delays_s[delays_s < 0][::-1]
    now_s = parse_time("now").timestamp()
    if asked_s >= now_s - 60:  # A flight that is still to come is not moved into the past.
        earlier_s = earlier_s[asked_s + earlier_s > now_s]
    return [_nearest_clear(checks, failed, each) for each in (earlier_s, delays_s[delays_s > 0]) if each.size]


def _nearest_clear(checks: Sequence[Check], failed: Sequence[Check], delays_s: Integers) -> Nearest:
    """The first of the delays at which every check is clear.

    Checking a whole flight at every minute would be slow. But a speed or an airport that fails at one minute mostly
    fails at the next too, so those that have failed are tried first, for many minutes at once. Only a time that they
    all pass gets the whole check, which is the one that a prediction for that time would make.
    """
    most_work = _work(checks) + _MOST_WORK
    # A site does not move, so one long window serves every delay. That is cheap, and rules out many.
    left_s = delays_s
    for finder, paths in checks:
        if not isinstance(paths, Flights) and len(paths) == 1:
            left_s = _passed((finder, paths), left_s)
    failed = [each for each in failed if each not in checks]
    while left_s.size:
        batch_s, left_s = left_s[:_MINUTES_AT_ONCE], left_s[_MINUTES_AT_ONCE:]
        last_s = int(batch_s[-1])
        for each in reversed(failed):
            batch_s = _passed(each, batch_s)
        while batch_s.size:
            tried_s = int(batch_s[0])
            if (culprit := _first_failure(checks, tried_s)) is None:
                return Nearest(tried_s, True)
            if _work(checks) > most_work:
                return Nearest(tried_s, False)
            failed.append(culprit)
            batch_s = _passed(culprit, batch_s[1:])
        if left_s.size and _work(checks) > most_work:
            return Nearest(last_s, False)
    return Nearest(int(delays_s[-1]), False)


def _first_failure(checks: Sequence[Check], delay_s: int) -> Check | None:
    """A site or a speed that breaks a limit with this delay, as it is without the delay."""
    cheapest_first = sorted(checks, key=lambda each: each[0].sample_count(each[1]))
    # Most times fail at one of a few speeds, which costs a small part of the whole check.
    for finder, paths in cheapest_first:
        if isinstance(paths, Flights) and len(paths) > _FEW_SPEEDS:
            few = paths.rows(np.linspace(0, len(paths) - 1, _FEW_SPEEDS).astype(int))
            if worst := finder.losses(few.delayed(delay_s)).worst_row:
                return finder, worst.delayed(-delay_s)
    for finder, paths in cheapest_first:
        if worst := finder.all_losses(paths.delayed(delay_s)).worst_row:
            return finder, worst.delayed(-delay_s)
    return None


def _passed(check: Check, delays_s: Integers) -> Integers:
    """Those of the delays at which a check of one row is clear."""
    finder, paths = check
    if not delays_s.size:
        return delays_s
    if isinstance(paths, Flights):
        losses = finder.losses(paths.rows(np.zeros(delays_s.size, np.int64)).delayed(delays_s))
        return np.delete(delays_s, losses.row[losses.break_rule])
    whole_span = replace(paths.delayed(int(delays_s.min())), duration_s=paths.duration_s + int(np.ptp(delays_s)))
    losses = finder.losses(whole_span)
    lost_s, regained_s = losses.lost_s[losses.break_rule, None], losses.regained_s[losses.break_rule, None]
    touched = (lost_s <= paths.last_s + delays_s) & (regained_s > paths.first_s + delays_s)
    return delays_s[~touched.any(axis=0)]


def _work(checks: Sequence[Check]) -> float:
    return sum(each.scored * max(each.screen.cost / _CHEAP_COST, 1) for each in {finder for finder, _ in checks})
