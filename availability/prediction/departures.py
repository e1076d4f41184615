"""The nearest times at which a flight that is not clear would be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .outages import OutageFinder
from .paths import Flights, Paths

Check = tuple[OutageFinder, Paths]

# In each direction the search gives up after this many geometries of a cheap screen, which take a few seconds.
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


def nearest_clear(checks: Sequence[Check], delays_s: np.ndarray, failed: Sequence[Check]) -> Nearest:
    """The first of the delays at which every check is clear.

    Checking a whole flight at every minute would be slow. But a speed or an airport that fails at one minute mostly
    fails at the next too, so those that have failed are tried first, for many minutes at once. Only a time that they
    all pass gets the whole check, which is the one that a prediction for that time would make.

    Args:
        checks: The finders with their paths, as they were asked.
        delays_s: The delays to try, nearest first.
        failed: Checks of one row each, which are known to fail without a delay.
    """
    failed, tried_s, most_work = list(failed), 0, _work(checks) + _MOST_WORK
    for first in range(0, delays_s.size, _MINUTES_AT_ONCE):
        left_s = batch_s = delays_s[first : first + _MINUTES_AT_ONCE]
        for each in failed:
            left_s = _passed(each, left_s)
        while left_s.size:
            tried_s = int(left_s[0])
            if (culprit := _first_failure(checks, tried_s)) is None:
                return Nearest(tried_s, True)
            if _work(checks) > most_work:
                return Nearest(tried_s, False)
            failed.append(culprit)
            left_s = _passed(culprit, left_s[1:])
        tried_s = int(batch_s[-1])
        if _work(checks) > most_work:
            break
    return Nearest(tried_s, False)


def worst_row(paths: Paths, clear: np.ndarray, longest_s: np.ndarray) -> Paths:
    """Of the rows that are not clear, the one with the longest outage."""
    row = int(np.where(clear, -1, longest_s).argmax())
    return paths.rows(slice(row, row + 1))


def _first_failure(checks: Sequence[Check], delay_s: int) -> Check | None:
    cheapest_first = sorted(checks, key=lambda each: each[0].sample_count(each[1]))
    # Most times fail at one of a few speeds, which costs a small part of the whole check.
    for finder, paths in cheapest_first:
        if isinstance(paths, Flights) and len(paths) > _FEW_SPEEDS:
            paths = replace(paths, paces=paths.paces[np.linspace(0, len(paths) - 1, _FEW_SPEEDS).astype(int)])
        losses = finder.losses(paths.delayed(delay_s))
        if losses.break_rule.any():
            row = int(losses.row[((losses.regained_s - losses.lost_s) * losses.break_rule).argmax()])
            return finder, paths.rows(slice(row, row + 1))
    for finder, paths in cheapest_first:
        found = finder.over(paths.delayed(delay_s))
        clear, longest_s = (found.summary[each].to_numpy() for each in ("clear", "longest_outage_s"))
        if not clear.all():
            return finder, worst_row(found.paths, clear, longest_s).delayed(-delay_s)
    return None


def _passed(check: Check, delays_s: np.ndarray) -> np.ndarray:
    """Those of the delays at which a check of one row is clear."""
    finder, paths = check
    if not delays_s.size:
        return delays_s
    if isinstance(paths, Flights):
        losses = finder.losses(
            replace(paths, paces=paths.paces.repeat(delays_s.size), delay_s=paths.delay_s + delays_s)
        )
        return np.delete(delays_s, losses.row[losses.break_rule])
    # A site does not move, so one long window serves every delay.
    losses = finder.losses(replace(paths.delayed(int(delays_s.min())), duration_s=paths.duration_s + np.ptp(delays_s)))
    lost_s, regained_s = (each[losses.break_rule, None] for each in (losses.lost_s, losses.regained_s))
    return delays_s[~((lost_s <= paths.last_s + delays_s) & (regained_s > paths.first_s + delays_s)).any(axis=0)]


def _work(checks: Sequence[Check]) -> float:
    return sum(each.scored * max(each.screen.cost / _CHEAP_COST, 1) for each in {finder for finder, _ in checks})
