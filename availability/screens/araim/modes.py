"""Chooses the fault modes that ARAIM monitors, in plain NumPy. `equations.py` and the kernels both use this choice.

An event is the fault of one satellite or of one constellation, and a mode is a set of events that happen at once.
Modes that the rules cannot tell apart are taken together, so the order of the satellites does not matter.
Version 4.2 follows `determine_subsets_v5.m` of MAAST (Blanch 2024).
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import chain, combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....inputs import InputError
from ....inputs.arrays import Flags, Floats
from .parameters import Parameters

Indices = NDArray[np.signedinteger]
Solvable = Callable[[Flags], Flags]
"""From the satellites removed, [..., satellite], to whether those that remain give a position, [...]."""

MAX_SUBSETS = 200_000
ALWAYS_MONITORED = 1e-7
"""Version 4.2 monitors every mode that is likelier than this, and can exclude a constellation only if it is."""
_KEPT_APART = 1e-10
"""In a grouped system, single faults that together are rarer than this join the group too."""
# Products of the same priors in another order differ in their last bits.
TIE = 1 - 1e-9


class Faults(NamedTuple):
    """How each satellite in use can fail. Every array is by satellite, and those of a system share its values."""

    system: Indices
    p_sat: Floats
    p_const: Floats
    mfd_sat_h: Floats
    """The mean fault duration, which only version 4.2 reads."""
    mfd_const_h: Floats
    grouped: Flags | None = None
    """Whether its system's multiple faults may be grouped."""


class Events(NamedTuple):
    """The satellites that can fail, and then the constellations."""

    removes: Flags
    """[event, satellite]"""
    prior: Floats
    mean_duration_h: Floats
    constellation: Indices
    """The event in which this one's whole constellation fails, or -1 if it cannot."""
    peers: tuple[Indices, ...] = ()
    """Sets of interchangeable events. Modes that differ only in which of them happen are listed once, as a class."""


class Modes(NamedTuple):
    """The monitored modes. The first is the fault-free one."""

    removes: Flags
    """[mode, satellite]"""
    prior: Floats
    """The probability at one instant, which enters the integrity equation."""
    exposure_prior: Floats
    """The probability during the exposure time. Version 3.1 has no such time, so this is `prior`."""
    emt_prior: Floats
    """The probability that decides whether the mode counts for the effective monitor threshold."""
    p_unmonitored: float
    copies: Floats | None = None
    """While modes are chosen, how many the row stands for. Its probabilities are those of one."""
    tests: float = 0
    """The false alarm budget is shared among at least so many tests. It is for grouped modes."""

    def only(self, kept: Flags) -> "Modes":
        priors = self.prior[kept], self.exposure_prior[kept], self.emt_prior[kept]
        copies = None if self.copies is None else self.copies[kept]
        return Modes(self.removes[kept], *priors, self.p_unmonitored, copies, self.tests)


def fault_events(faults: Faults) -> Events:
    satellites = np.flatnonzero(faults.p_sat)
    first = np.unique(faults.system, return_index=True)[1]
    first = first[faults.p_const[first] > 0]
    members = faults.system[first, None] == faults.system
    whole = len(satellites) + np.arange(len(first))
    return Events(
        np.vstack([np.eye(len(faults.system), dtype=bool)[satellites], members]),
        np.append(faults.p_sat[satellites], faults.p_const[first]),
        np.append(faults.mfd_sat_h[satellites], faults.mfd_const_h[first]),
        np.append((whole + 1) @ members[:, satellites] - 1, whole),
    )


def exclusion_options(events: Events, parameters: Parameters) -> Flags:
    """[option, satellite]: what the receiver may exclude. The first option is to exclude nothing."""
    count, whole = events.removes.shape[1], events.constellation == np.arange(len(events.prior))
    options = [np.zeros((1, count), bool)]
    if parameters.exclusion != "none":
        options.append(np.eye(count, dtype=bool) if parameters.version == "4.2" else events.removes[~whole])
    if parameters.exclusion == "constellation":
        likely = events.prior > (ALWAYS_MONITORED if parameters.version == "4.2" else parameters.p_thres)
        options.append(events.removes[whole & likely])
    return np.vstack(options)


def monitored_modes(faults: Faults, options: Flags, parameters: Parameters, solvable: Solvable) -> Modes:
    """The version's own list. If that is long, the faults of large systems are grouped."""
    events = fault_events(faults)
    if faults.grouped is not None and faults.grouped.any():
        depth = fault_depth(_during_exposure(events, parameters), parameters.p_thres)
        if _modes_up_to(events, depth) > parameters.group_above:
            events = events._replace(peers=_peers(faults))
    if parameters.version == "3.1":
        modes = modes_3_1(events, options, parameters.p_thres, solvable)
    else:
        modes = modes_4_2(events, parameters)
    if events.peers:
        modes = grouped_modes(modes, events, faults)
    if len(modes.prior) * len(options) > MAX_SUBSETS:
        raise _too_many(events, f"That is {len(modes.prior):,} fault modes", len(options))
    return modes


def _peers(faults: Faults) -> tuple[Indices, ...]:
    """The events of the grouped systems' satellites, in sets that have the same system, prior and duration."""
    can_fail, sets = np.flatnonzero(faults.p_sat), defaultdict(list)
    for event, satellite in enumerate(can_fail):
        if np.asarray(faults.grouped)[satellite]:
            sets[faults.system[satellite], faults.p_sat[satellite], faults.mfd_sat_h[satellite]].append(event)
    return tuple(np.array(each) for each in sets.values())


def modes_3_1(events: Events, options: Flags, p_thres: float, solvable: Solvable) -> Modes:
    """Take modes by their number of events, then by falling probability, until the rest is within `p_thres`.

    A mode that cannot be solved after some exclusion is left unmonitored, and others are taken in its place. If
    `p_thres` cannot be met, only the fault-free mode is kept. A mode's prior is the plain product of its events'
    priors, which is never below its exact probability.
    """
    total, more_than = len(events.prior), _p_more_than(events.prior)
    _refuse_too_many(events, int(np.argmax(more_than <= p_thres)), len(options))
    # The event `total` is none at all, and pads the smaller modes.
    removes = np.vstack([events.removes, options[0]])
    found, priors, counts = [np.full((1, 1), total)], [np.ones(1)], [np.ones(1)]
    p_unsolved, p_unmonitored = 0.0, more_than[0]
    while p_unmonitored > p_thres >= p_unsolved:
        size = len(found)
        _refuse_too_many(events, size, len(options))
        sets, copies = _sets_of(events, size)
        exact, product = _exact_probability(events.prior, sets), events.prior[sets].prod(axis=1)
        # A satellite of a faulty constellation is out already, so such a mode adds its prior to a smaller one.
        whole = events.constellation[sets]
        already_out = (whole[:, :, None] == sets[:, None]).any(axis=2) & (whole != sets)
        sets = np.sort(np.where(already_out, total, sets))
        taken = solvable(np.expand_dims(removes[sets].any(axis=1), 1) | options).all(axis=1)
        together = copies * exact
        p_unsolved += together[~taken].sum()
        if events.peers:
            p_unsolved += max(more_than[size - 1] - more_than[size] - together.sum(), 0.0)  # The sets not listed.
        p_unmonitored = more_than[size] + p_unsolved
        rising = np.flatnonzero(taken)[np.argsort(exact[taken])]
        passed_over = np.searchsorted(p_unmonitored + np.cumsum(together[rising]), p_thres, side="right")
        rare = taken & (exact < np.append(exact[rising], math.inf)[passed_over] * TIE)
        p_unmonitored += together[rare].sum()
        counts.append(copies[taken & ~rare])
        found.append(sets[taken & ~rare])
        priors.append(product[taken & ~rare])
        if more_than[size] + p_unsolved <= p_thres:
            p_unmonitored = min(p_unmonitored, p_thres)  # Two sums of the same probabilities can differ by rounding.
    if p_unmonitored > p_thres:
        found, priors, counts = found[:1], priors[:1], counts[:1]
    padding = [((0, 0), (0, len(found) - each.shape[1])) for each in found]
    sets = np.vstack([np.pad(each, pad, constant_values=total) for each, pad in zip(found, padding, strict=True)])
    first, same = distinct_rows(sets)
    copies = np.concatenate(counts)
    prior = np.bincount(same, np.concatenate(priors) * copies) / copies[first]
    return Modes(np.asarray(removes[sets[first]].any(axis=1)), prior, prior, prior, float(p_unmonitored), copies[first])


def modes_4_2(events: Events, parameters: Parameters) -> Modes:
    """Take the likely modes, then the others by how few satellites they remove, until the rest is within `p_thres`.

    MAAST stops at the very mode that meets the threshold, so its choice depends on the order of the satellites. We
    finish the group of modes that remove as many, unless `stopping_rules` asks for MAAST's.
    """
    modes = consolidated(candidates(events, parameters), events, parameters.fc_thres)
    removed, together = modes.removes.sum(axis=1), np.asarray(modes.copies) * modes.exposure_prior
    taken = modes.exposure_prior > ALWAYS_MONITORED
    taken[0] = True
    # With exclusion, pass over a mode that would leave nothing in view once a likely fault had been excluded.
    likely = modes.removes[modes.prior > (1 if parameters.exclusion == "none" else parameters.p_exc_thres)]
    leaves_nothing = ((~modes.removes).astype(np.float32) @ (~likely).T.astype(np.float32) == 0).any(axis=1)
    rest = np.flatnonzero(~taken & ~leaves_nothing)
    rest = rest[np.argsort(removed[rest], kind="stable")]
    p_before = 1 - together[taken].sum() - np.append(0, np.cumsum(together[rest])[:-1])
    needed = rest[p_before[: len(rest)] > parameters.p_thres]
    taken[needed if parameters.stopping_rules == "maast" else rest[np.isin(removed[rest], removed[needed])]] = True
    p_unmonitored = max(1 - math.fsum(together[taken]), 0.0)
    return modes.only(taken)._replace(p_unmonitored=p_unmonitored)


def candidates(events: Events, parameters: Parameters) -> Modes:
    """Every set of up to `fault_depth` events, by size, with its exact probabilities."""
    during = _during_exposure(events, parameters)
    depth = fault_depth(during, parameters.p_thres)
    _refuse_too_many(events, depth, 1)
    sizes, copies = zip(*(_sets_of(events, size) for size in range(depth + 1)), strict=True)
    prior, exposure_prior = (np.concatenate([_exact_probability(p, s) for s in sizes]) for p in (events.prior, during))
    prior[0] = 1.0
    product = np.concatenate([events.prior[sets].prod(axis=1) for sets in sizes])
    removes = np.vstack([events.removes[sets].any(axis=1) for sets in sizes])
    emt_prior = product if parameters.emt_prior == "product" else prior.copy()
    return Modes(removes, prior, exposure_prior, emt_prior, 0.0, np.concatenate(copies))


def _during_exposure(events: Events, parameters: Parameters) -> Floats:
    during = events.prior * (1 + parameters.exposure_h / events.mean_duration_h)
    if (during >= 1).any():
        raise InputError(
            f"a fault's prior over the exposure time comes to {during.max():g}, and must be below 1. "
            "Shorten the exposure, or lower p_sat or p_const.",
            kind="too-many-modes",
        )
    return during


def grouped_modes(modes: Modes, events: Events, faults: Faults) -> Modes:
    """The full list, given by its classes, with the multiple faults of each grouped system made one mode.

    That mode removes the whole system, so that none of those faults can touch the position that is left, and takes
    their summed prior. A likely fault of one satellite keeps a mode of its own. The thresholds stay those of the
    full list's number of tests, so that a shorter list does not flatter the levels.
    """
    copies, grouped = np.asarray(modes.copies), np.asarray(faults.grouped)
    apart = ((modes.removes & grouped).sum(axis=1) == 1) & (copies * modes.prior >= _KEPT_APART)
    same_system = (faults.system[:, None] == faults.system) & grouped
    whole = modes.removes[~apart] | (modes.removes[~apart].astype(np.float32) @ same_system > 0)
    removes, rows, weights = [whole], [np.flatnonzero(~apart)], [copies[~apart]]
    for peers in events.peers:
        satellites = events.removes[peers]
        own = np.flatnonzero(apart & (modes.removes & satellites[0]).any(axis=1))
        removes.append(((modes.removes[own] & ~grouped)[:, None] | satellites).reshape(-1, len(grouped)))
        rows.append(np.repeat(own, len(peers)))
        weights.append(copies[rows[-1]] / len(peers))
    listed, row, weight = np.vstack(removes), np.concatenate(rows), np.concatenate(weights)
    first, same = distinct_rows(np.packbits(listed, axis=1))
    prior, exposure_prior, emt_prior = (np.bincount(same, weight * each[row]).astype(float) for each in modes[1:4])
    return Modes(listed[first], prior, exposure_prior, emt_prior, modes.p_unmonitored, tests=float(copies.sum() - 1))


def fault_depth(prior: Floats, p_thres: float) -> int:
    """The least number of events, from 2 up, such that more at once are within `p_thres`."""
    depth, p_more = 2, np.append(_p_more_than(prior), (0, 0))[2]
    while p_more > p_thres and depth < len(prior):
        depth += 1
        p_more = math.exp((depth + 1) * math.log(prior.sum()) - math.lgamma(depth + 2))
    return depth


def consolidated(modes: Modes, events: Events, fc_thres: float) -> Modes:
    """Fold into a constellation's fault the modes within it that are less than `fc_thres` times as likely."""
    kept = np.ones(len(modes.prior), bool)
    sums = [each.copy() for each in modes[1:4]]
    for event in np.flatnonzero(events.constellation == np.arange(len(events.prior))):
        # The single events follow the fault-free mode, with the constellations last.
        own = 1 + event - sum(len(each) - 1 for each in events.peers)
        within = modes.removes.any(axis=1) & ~(modes.removes & ~modes.removes[own]).any(axis=1)
        folded = within & (modes.prior < fc_thres * modes.prior[own])
        kept &= ~folded
        for each in sums:
            each[own] += (np.asarray(modes.copies) * each)[folded].sum()
    return Modes(modes.removes, sums[0], sums[1], sums[2], modes.p_unmonitored, modes.copies).only(kept)


def after_exclusion(modes: Modes, excluded: Flags, version: str) -> Modes:
    """The modes with some satellites gone. Version 4.2 merges those that then remove the same satellites."""
    removes = modes.removes | excluded
    if version != "4.2":
        return modes._replace(removes=removes)
    first, same = distinct_rows(np.packbits(removes, axis=1))
    prior, exposure_prior, emt_prior = (np.bincount(same, each).astype(float) for each in modes[1:4])
    return Modes(removes[first], prior, exposure_prior, emt_prior, modes.p_unmonitored, tests=modes.tests)


def distinct_rows(table: NDArray[np.integer]) -> tuple[Indices, Indices]:
    """Where each distinct row first occurs, in rising order, and for every row which of those it equals."""
    table = np.ascontiguousarray(table)
    rows = table.view(f"V{table.shape[1] * table.itemsize}")[:, 0]
    _, first, same = np.unique(rows, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[same]


def _sets_of(events: Events, size: int) -> tuple[Indices, Floats]:
    """[set, size]: the sets of so many events, and how many each stands for. Of peers, only the first few appear."""
    free, most = _free_events(events)
    parts, copies = [], []
    for shared in range(max(size - most, 0), size + 1):
        rest = np.fromiter(chain.from_iterable(combinations(free, size - shared)), np.int64)
        rest = rest.reshape(math.comb(len(free), size - shared), size - shared)
        for chosen in combinations_with_replacement(range(len(events.peers)), shared):
            numbers = [(peers, chosen.count(index)) for index, peers in enumerate(events.peers)]
            if ways := math.prod(math.comb(len(peers), number) for peers, number in numbers):
                firsts = np.array([event for peers, number in numbers for event in peers[:number]], np.int64)
                parts.append(np.sort(np.hstack([np.tile(firsts, (len(rest), 1)), rest])))
                copies.append(np.full(len(rest), float(ways)))
    if not parts:
        return np.empty((0, size), np.int64), np.empty(0)
    sets = np.vstack(parts)
    order = np.lexsort(sets.T[::-1]) if size else np.zeros(1, np.int64)
    return sets[order], np.concatenate(copies)[order]


def _free_events(events: Events) -> tuple[list[int], int]:
    """The events without peers, and how many of them a mode may hold.

    A large system makes the list deep, but so many of the other events at once are too rare to list.
    """
    if not events.peers:
        return list(range(len(events.prior))), len(events.prior)
    free = np.setdiff1d(np.arange(len(events.prior)), np.concatenate(events.peers))
    return free.tolist(), max(3, fault_depth(events.prior[free], 1e-12))


def _exact_probability(prior: Floats, sets: Indices) -> Floats:
    """That the events of a set happen, and no other does."""
    return np.prod(1 - prior) * (prior / (1 - prior))[sets].prod(axis=1)


def _p_more_than(prior: Floats) -> Floats:
    """[n]: the probability of more than n events at once. It is summed from the tail, where the digits are."""
    exactly = np.ones(1)
    for p in prior.tolist():
        exactly = np.convolve(exactly, (1 - p, p))
    return np.append(np.cumsum(exactly[:0:-1])[::-1], 0.0)


def _modes_up_to(events: Events, size: int) -> int:
    return sum(math.comb(len(events.prior), each) for each in range(size + 1))


def _refuse_too_many(events: Events, size: int, options: int) -> None:
    modes = _modes_up_to(events, size)
    if events.peers:  # The list is of classes, and is shortened before exclusion multiplies it.
        free, most = _free_events(events)
        classes = math.comb(len(events.peers) + size, size)
        modes = classes * sum(math.comb(len(free), each) for each in range(min(size, most) + 1))
        options = 1
    if modes * options > MAX_SUBSETS:
        count = f"{modes:,}" if modes < 10**12 else f"about 1e{math.log10(modes):.0f}"
        raise _too_many(events, f"Up to {size} faults at once make {count} fault modes", options)


def _too_many(events: Events, count: str, options: int) -> InputError:
    remedy = "Lower p_sat or p_const, use fewer satellites, or name a large system in grouped_systems."
    if options > 1:
        count += f" for each of {options} exclusion options"
        remedy += " Detection alone, with exclusion=none, needs far fewer."
    return InputError(
        f"with {events.removes.shape[1]} satellites in view, these priors leave too many faults to monitor. {count}, "
        f"and the limit is {MAX_SUBSETS:,} in all. {remedy}",
        kind="too-many-modes",
    )
