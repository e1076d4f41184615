"""Chooses the fault modes that ARAIM monitors. The choice depends only on how many satellites of each kind are used.

An event is the fault of one satellite or of one constellation, and a mode is a set of events. Modes are taken by
their number of events, then by falling probability, until what is left is within the threshold. Modes of equal
probability are taken together, so the order of the satellites does not matter.
"""

import math
from dataclasses import dataclass
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....inputs import InputError
from ..base import Flags, Floats

Counts = NDArray[np.int64]
Mode = tuple[int, ...]

MAX_SUBSETS = 200_000
# Products of the same priors in another order differ in their last bits.
TIE = 1 - 1e-9


class Kind(NamedTuple):
    """Satellites that the choice of modes cannot tell apart. Sorting kinds keeps each system's together."""

    system: int
    clock: int
    p_sat: float
    p_const: float


@dataclass(frozen=True, eq=False)
class Modes:
    """The rows are the satellites, in the order of their kinds."""

    clock: Counts
    """[row]"""
    span: Counts
    """[event, 2]: the rows that an event spoils, as a start and an end. The last event is empty, for padding."""
    events: Counts
    """[mode, events at once]. The first mode is fault-free, and neighbours begin alike."""
    prior: Floats
    """[mode]: the plain product of the events' priors, which is never below the exact probability."""
    exclusions: Counts
    """The events that the receiver may exclude, the empty one first."""
    p_unmonitored: float


def choose_modes(
    kinds: tuple[Kind, ...], counts: tuple[int, ...], p_thres: float, exclusion: str, singular: frozenset[Mode]
) -> Modes | None:
    """None if there is no fault-free solution. If `p_thres` cannot be met, only the fault-free mode is kept.

    A mode is not monitored if it leaves too few satellites after any one exclusion, or is among `singular`.
    """
    span, prior, constellation = _events(kinds, counts)
    total, empty = len(prior), len(prior)
    clock = np.repeat(np.array([kind.clock for kind in kinds], np.int64), counts)
    excludable = np.where(constellation == np.arange(total), (exclusion == "constellation") & (prior > p_thres), True)
    exclusions = np.append(empty, np.flatnonzero(excludable & (exclusion != "none")))
    more_than = _p_more_than(prior)
    _refuse_too_many(len(clock), total, int(np.argmax(more_than <= p_thres)), len(exclusions))

    kept = (np.arange(len(clock)) < span[:, :1]) | (np.arange(len(clock)) >= span[:, 1:])
    on_clock = (clock[:, None] == np.unique(clock)).astype(np.float32)

    def solvable(events: Counts) -> Flags:
        remaining = np.all(kept[events][:, :, None], axis=1) & kept[exclusions]
        # Each clock still in use takes up one satellite, and the position takes three more.
        enough = (np.maximum(remaining @ on_clock - 1, 0).sum(axis=2) >= 3).all(axis=1)
        if singular:
            enough &= np.array([tuple(e for e in mode if e != empty) not in singular for mode in events.tolist()])
        return enough

    found, priors = [np.full((1, 1), empty)], [np.ones(1)]
    if not solvable(found[0])[0]:
        return None
    p_no_fault, p_unsolved, p_unmonitored = np.prod(1 - prior), 0.0, more_than[0]
    while p_unmonitored > p_thres >= p_unsolved:
        size = len(found)
        _refuse_too_many(len(clock), total, size, len(exclusions))
        events = np.fromiter(chain.from_iterable(combinations(range(total), size)), np.int64).reshape(-1, size)
        chance, bound = p_no_fault * (prior / (1 - prior))[events].prod(axis=1), prior[events].prod(axis=1)
        # A satellite of a faulty constellation is out already, so such a mode adds its prior to a smaller one.
        inside = (constellation[events][:, :, None] == events[:, None]).any(axis=2) & (constellation[events] != events)
        events = np.sort(np.where(inside, empty, events), axis=1)
        taken = solvable(events)
        p_unsolved += chance[~taken].sum()
        p_unmonitored = more_than[size] + p_unsolved
        rising = np.sort(chance[taken])
        passed_over = np.searchsorted(p_unmonitored + np.cumsum(rising), p_thres, side="right")
        rare = taken & (chance < np.append(rising, math.inf)[passed_over] * TIE)
        p_unmonitored += chance[rare].sum()
        found.append(events[taken & ~rare])
        priors.append(bound[taken & ~rare])
        if more_than[size] + p_unsolved <= p_thres:
            p_unmonitored = min(p_unmonitored, p_thres)  # Two sums of the same chances can differ by rounding.
    if p_unmonitored > p_thres:
        found, priors = found[:1], priors[:1]
    return Modes(clock, span, *_merged(found, priors, empty), exclusions, float(p_unmonitored))


def _events(kinds: tuple[Kind, ...], counts: tuple[int, ...]) -> tuple[Counts, Floats, Counts]:
    """Each event's rows, its prior, and the event of its constellation's fault, or -1. Constellations come first."""
    rows = [kind for kind, count in zip(kinds, counts, strict=True) for _ in range(count)]
    systems = [kind.system for kind in rows]
    faulty = {kind.system: kind.p_const for kind in rows if kind.p_const > 0}
    number = {system: event for event, system in enumerate(faulty)}
    events = [(systems.index(s), systems.index(s) + systems.count(s), p, number[s]) for s, p in faulty.items()]
    events += [(row, row + 1, kind.p_sat, number.get(kind.system, -1)) for row, kind in enumerate(rows) if kind.p_sat]
    table = np.array([*events, (0, 0, 0.0, -1)])
    return table[:, :2].astype(np.int64), table[:-1, 2], table[:-1, 3].astype(np.int64)


def _p_more_than(prior: Floats) -> Floats:
    """[n]: the probability of more than n events at once. It is summed from the tail, where the digits are."""
    exactly = np.ones(1)
    for p in prior.tolist():
        exactly = np.convolve(exactly, (1 - p, p))
    return np.append(np.cumsum(exactly[:0:-1])[::-1], 0.0)


def _refuse_too_many(satellites: int, events: int, size: int, exclusions: int) -> None:
    modes = sum(math.comb(events, each) for each in range(size + 1))
    if modes * exclusions > MAX_SUBSETS:
        count = f"{modes:,}" if modes < 10**12 else f"about 1e{math.log10(modes):.0f}"
        raise InputError(
            f"with {satellites} satellites in view, these priors need up to {size} faults at once to be monitored. "
            f"That is {count} fault modes"
            + (f" for each of {exclusions} exclusion options" if exclusions > 1 else "")
            + f", and the limit is {MAX_SUBSETS:,} in all. Lower p_sat or p_const, or use fewer satellites."
        )


def _merged(found: list[Counts], priors: list[Floats], empty: int) -> tuple[Counts, Floats]:
    """The distinct modes in dictionary order, each with the sum of its priors."""
    events = np.full((sum(map(len, found)), found[-1].shape[1]), empty)
    start = 0
    for each in found:
        events[start : start + len(each), : each.shape[1]] = each
        start += len(each)
    order = np.lexsort(np.where(events == empty, -1, events).T[::-1])
    events = events[order]
    first = np.flatnonzero(np.append(True, (events[1:] != events[:-1]).any(axis=1)))
    return events[first], np.add.reduceat(np.concatenate(priors)[order], first)
