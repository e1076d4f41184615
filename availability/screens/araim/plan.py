"""What the kernels need to know of the fault modes, as tables that every sample with the same satellites shares.

A satellite is a row. A subset is the rows that a fault mode leaves after an exclusion. Different exclusion options
lead to the same subsets, so each is listed once, and the options refer to it.
"""

import math
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....inputs.arrays import Flags, Floats
from .equations import false_alarm_multipliers, integrity_budgets, missed_detection_caps, q_inverse
from .modes import TIE, Faults, Indices, Modes, distinct_rows, exclusion_options, fault_events, monitored_modes
from .parameters import OPTIMISER_PRIOR, Parameters

# The columns of `Options.constants`. At ALONE + axis sigmas beyond its offset, a mode would spend that axis's whole
# budget, and at SHARED + axis an equal share of it. Those two bracket the protection level.
PRIOR, CAP, IN_EMT, FOR_OPTIMISER, ALONE, SHARED = 0, 1, 2, 3, 4, 7

_CACHE_BYTES = 128 * 2**20


class Kind(NamedTuple):
    """Satellites that the choice of modes cannot tell apart. Kinds are listed by clock, and within that by system."""

    clock: int
    system: int
    p_sat: float
    p_const: float
    mfd_sat_h: float
    mfd_const_h: float
    grouped: bool


class Subsets(NamedTuple):
    """Each subset as whole systems less single rows. An array named `*_start` ends with where the last range ends."""

    clock_start: Indices
    """[clock]: its first row."""
    system_start: Indices
    """[system]: its first row."""
    term_start: Indices
    """[subset * clocks + clock]: the first of its `terms`."""
    terms: Indices
    """A row to take away, or else the number of rows plus a system to add."""
    kept: NDArray[np.float32]
    """[subset, row]: 1 if the row bears on the position, and 0 if not."""


class Options(NamedTuple):
    """The modes of each exclusion option in turn. Each option begins with its fault-free mode."""

    mode_start: Indices
    """[option]"""
    subset: Indices
    """[mode]"""
    constants: Floats
    """[mode, column]"""
    k_false_alarm: Floats
    """[option, axis]"""
    budget: Floats
    """[option, axis]"""


class Tiers(NamedTuple):
    """Runs of one option's modes whose priors have the same order of magnitude. `first_pass` takes each as one."""

    tier_start: Indices
    """[option]"""
    mode_start: Indices
    """[tier]"""
    sigmas: Floats
    """[tier, axis]: how far beyond their offsets the level must be for the tier to keep within an equal share."""


class ModeTables(NamedTuple):
    subsets: Subsets
    options: Options
    tiers: Tiers
    modes: int
    """How many fault modes are monitored with all in view."""
    p_unmonitored: float
    exclusions: Flags
    """[option, row]"""

    def names_of(self, chosen: Flags) -> frozenset[bytes]:
        """Some subsets, in the form that `plan_for` takes."""
        return frozenset(each.tobytes() for each in self.subsets.kept[chosen] > 0)


class _Rows:
    def __init__(self, clock: Indices, system: Indices, singular: frozenset[bytes]) -> None:
        self.clock_start, self.system_start = _starts(clock), _starts(system)
        self.clock, self.system = _run_numbers(self.clock_start), _run_numbers(self.system_start)
        self.on_clock = (self.clock[:, None] == np.arange(len(self.clock_start) - 1)).astype(np.float32)
        self.singular = singular

    def kept(self, removes: Flags) -> Flags:
        """The last satellite on a clock fixes only that clock, so it drops out too."""
        return ~removes & (~removes @ self.on_clock > 1)[..., self.clock]

    def solvable(self, removes: Flags) -> Flags:
        # Each clock still in use takes up one satellite, and the position takes three more.
        enough = np.maximum(~removes @ self.on_clock - 1, 0).sum(axis=-1) >= 3
        if self.singular:
            names = self.kept(removes).reshape(-1, len(self.clock))
            for known in self.singular:
                enough &= (names != np.frombuffer(known, bool)).any(axis=1).reshape(enough.shape)
        return enough

    def subsets(self, removes: Flags) -> Subsets:
        kept, first = self.kept(removes), self.system_start[:-1]
        has_system = np.logical_or.reduceat(kept, first, axis=1)
        term_clock = np.append(self.clock, self.clock[first])
        by_clock, clocks = np.argsort(term_clock, kind="stable"), len(self.clock_start) - 1
        subset, column = np.nonzero(np.hstack([~kept & has_system[:, self.system], has_system])[:, by_clock])
        terms = by_clock[column]
        term_start = np.searchsorted(subset * clocks + term_clock[terms], np.arange(len(kept) * clocks + 1))
        return Subsets(self.clock_start, self.system_start, term_start, terms, kept.astype(np.float32, order="C"))


class _Cache(dict[tuple[object, ...], ModeTables | None]):
    """Plans range from a kilobyte to tens of megabytes, so the limit is on their size."""

    size, lock = 0, Lock()

    def keep(self, key: tuple[object, ...], plan: ModeTables | None) -> None:
        size = 4096 + (sum(each.nbytes for each in (*plan.subsets, *plan.options)) if plan else 0)
        with self.lock:
            if self.size + size > _CACHE_BYTES:
                self.clear()
                self.size = 0
            self[key] = plan
            self.size += size


_PLANS = _Cache()


def plan_for(
    kinds: tuple[Kind, ...], counts: tuple[int, ...], parameters: Parameters, singular: frozenset[bytes]
) -> ModeTables | None:
    """The plan for so many satellites of each kind, or None if some exclusion option has no position.

    `singular` names the subsets that have enough satellites, but in directions that give no position.
    """
    present = tuple((kind, count) for kind, count in zip(kinds, counts, strict=True) if count)
    key = (present, parameters, singular)
    try:
        return _PLANS[key]
    except KeyError:
        rows = [kind for kind, count in present for _ in range(count)]
        plan = _plan(rows, parameters, singular) if len(rows) >= 4 else None
        _PLANS.keep(key, plan)
        return plan


def _plan(kinds: list[Kind], parameters: Parameters, singular: frozenset[bytes]) -> ModeTables | None:
    clock, system, *priors = map(np.array, zip(*kinds, strict=True))
    rows, faults = _Rows(clock, system, singular), Faults(system, *priors)
    exclusions = exclusion_options(fault_events(faults), parameters)
    if not rows.solvable(exclusions).all():
        return None
    modes = monitored_modes(faults, exclusions, parameters, rows.solvable)

    # From here on, a mode is one of an option's own, as `after_exclusion` gives them.
    removes = (exclusions[:, None] | modes.removes).reshape(-1, len(kinds))
    first, subset = distinct_rows(np.packbits(removes, axis=1))
    removes, option = removes[first], np.repeat(np.arange(len(exclusions)), len(modes.prior))
    priors = [np.tile(each, len(exclusions)) for each in modes[1:4]]
    if parameters.version == "4.2":
        first, same = distinct_rows((option * len(removes) + subset)[:, None])
        option, subset = option[first], subset[first]
        priors = [np.bincount(same, each).astype(float) for each in priors]
    own = Modes(removes[:0], priors[0], priors[1], priors[2], 0.0)
    fault_free = np.diff(option, prepend=-1) > 0
    prior = np.where(fault_free, 2.0, own.prior)
    cap = np.where(fault_free, 1, missed_detection_caps(own, parameters))

    # Only version 4.2 still has singular subsets here. They are not monitored, and the budget pays for them.
    solvable = rows.solvable(removes)
    solved = solvable[subset]
    p_unmonitored = float(modes.p_unmonitored + own.exposure_prior[~solved & (option == 0)].sum())
    lost = np.bincount(option, prior * cap * (~solved & (option > 0)))
    budget = integrity_budgets(p_unmonitored, len(exclusions), parameters) - lost[:, None]

    in_emt = (own.emt_prior >= parameters.p_emt * TIE) & ~fault_free
    tier = np.where(fault_free, 0, 1 + 2 * np.floor(np.abs(np.log10(np.maximum(prior, 1e-16)))) + in_emt)
    tier += 100 * option
    order = np.flatnonzero(solved)[np.argsort(tier[solved], kind="stable")]
    constants = np.column_stack([prior, cap, in_emt, prior >= OPTIMISER_PRIOR]).astype(float)[order]
    solved_subset = (np.cumsum(solvable) - 1)[subset[order]]
    options = _options(option[order], solved_subset, constants, budget, modes.tests, parameters)
    monitored = int(options.mode_start[1]) - 1
    return ModeTables(
        rows.subsets(removes[solvable]), options, _tiers(tier[order], options), monitored, p_unmonitored, exclusions
    )


def _options(
    option: Indices, subset: Indices, constants: Floats, budget: Floats, tests: float, parameters: Parameters
) -> Options:
    mode_start = _starts(option)
    prior, cap = np.maximum(constants[:, PRIOR, None], 1e-200), constants[:, CAP, None]
    whole = np.maximum(budget, 1e-100)[option]  # The kernels give no level where there is no budget.
    if parameters.stopping_rules == "maast":
        alone = whole / (prior * cap)
    else:
        alone = np.where(prior * cap > whole, np.minimum(whole / prior, 0.5 if parameters.modified_q else 1), 1)
    shared = np.minimum(0.5, whole / (np.diff(mode_start)[option, None] * prior))
    sigmas = np.zeros((len(option), 2, 3))
    sigmas[..., : parameters.axes] = q_inverse(np.stack([np.minimum(alone, 1), shared], axis=1))
    k_false_alarm = false_alarm_multipliers(np.maximum(np.diff(mode_start) - 1, tests), parameters)
    return Options(mode_start, subset, np.hstack([constants, sigmas.reshape(-1, 6)]), k_false_alarm, budget)


def _tiers(tier: Floats, options: Options) -> Tiers:
    mode_start = _starts(tier)
    tier_start = np.searchsorted(mode_start, options.mode_start)
    option = _run_numbers(tier_start)
    share = options.budget[option] / np.diff(tier_start)[option, None]
    prior = np.maximum(np.add.reduceat(options.constants[:, PRIOR], mode_start[:-1]), 1e-200)[:, None]
    # A tier that is within its share even if every fault in it goes unseen sets no bound at all.
    sigmas = q_inverse(np.where(prior < share * TIE, 1, np.clip(share / prior, 1e-100, 0.5)))
    return Tiers(tier_start, mode_start, np.where(share > 0, sigmas, math.inf))


def _starts(values: NDArray[np.number]) -> Indices:
    """Where each run of equal values begins, and where the last one ends."""
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])


def _run_numbers(starts: Indices) -> Indices:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
