"""Availability weighted by constellation state, between bounds that are certain.

Only the satellites in view matter to a sample, and a pool's satellites are all alike. So the probability that a
given set of those in view is out follows from how many each pool has in view and how many of each the set takes.
Each sample scores such sets, most probable first. The low bound counts what is left as unavailable and the high bound
counts it as available, so neither assumes that losing a satellite can only hurt.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...geometry.lanes import WIDTH, full, load, store
from ...geometry.sky import Indices, empty_arrays
from ...inputs.arrays import Flags, Floats, Integers
from ..scene.checks import Check
from .scenario import ExactStates, FailurePool
from .search import verdicts

UNIT = 2**36
"""A probability of 1. Bounds are rounded outward to whole numbers, so that their sums do not depend on the tiles."""
_NEGLIGIBLE = 1e-18
_GEOMETRIES_AT_ONCE = 8200
_SAMPLES_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Weighting:
    """One state model on one set of satellites, with the checks that are weighted by it."""

    states: ExactStates
    pool_of: NDArray[np.int16]
    """[satellite]: the number of its pool, or the number of pools if it never fails."""
    absent: Flags
    """[satellite]: out in every state."""
    checks: tuple[Check, ...]

    @property
    def subsets(self) -> int:
        """Roughly, how many geometries a sample takes. A third of the satellites is in view."""
        in_view = tuple(-(-len(each.satellites) // 3) for each in self.states.pools)
        return sum(each.size for each in _classes(self.states, in_view)[0])


def weigh(weighting: Weighting, sky: Sky, check_stop: Callable[[], None]) -> tuple[Integers, int]:
    """[low or high, check, sample] in `UNIT`s, and how many geometries were scored."""
    if weighting.absent.any():
        sky = sky.reduced(np.arange(len(sky), dtype=np.int32), np.zeros(len(sky), np.int32), weighting.absent[None])
    unavailable = np.zeros((len(weighting.checks), len(sky)))
    unsimulated = np.zeros(len(sky))
    scored = 0
    # Samples whose rows belong to the same pools share their list of subsets. The last row is for an empty sky.
    pools = np.vstack([sky.by_row(weighting.pool_of, -1), np.full(len(sky), -1, np.int16)])
    columns_as_bytes = np.ascontiguousarray(pools.T).view(f"V{2 * len(pools)}").ravel()
    _, examples, pattern = np.unique(columns_as_bytes, return_index=True, return_inverse=True)
    for number, example in enumerate(examples):
        samples = np.flatnonzero(pattern == number)
        subsets = _subsets(weighting.states, tuple(pools[: sky.count[example], example].tolist()))
        unsimulated[samples] = subsets.unsimulated
        for some in np.array_split(samples, -(-samples.size // _SAMPLES_AT_ONCE)):
            unavailable[:, some] = _unavailable(weighting, sky, some, subsets, check_stop)
        scored += samples.size * len(subsets.failed)
    # The extra hundredth of a unit is far more than the rounding in these sums.
    not_shown_available = unavailable + unsimulated
    low = UNIT - np.ceil(np.where(not_shown_available > 0, not_shown_available * UNIT + 1e-2, 0))
    high = UNIT - np.floor(unavailable * UNIT - 1e-2)
    return np.stack([low, high]).clip(0, UNIT).astype(np.int64), scored


@dataclass(frozen=True)
class _Subsets:
    """The sets of failed satellites that are scored for one pattern of rows."""

    failed: Flags
    """[subset, row]"""
    subset_class: Integers
    """[subset]: subsets that take as many from each pool are equally probable, and form a class."""
    probability: Floats
    """[class]: of each of its subsets."""
    unsimulated: float


def _unavailable(
    weighting: Weighting, sky: Sky, samples: Integers, subsets: _Subsets, check_stop: Callable[[], None]
) -> Floats:
    """[check, sample]: the probability of the subsets that were scored and found unavailable."""
    rows = subsets.failed.shape[1]
    # A load of lanes is slow where it meets the end of an array, so the last sample is repeated to fill them.
    padded = np.pad(samples, (0, -samples.size % WIDTH), mode="edge")
    lines = sky.line_of_sight[:rows].take(padded, axis=2)
    satellite = sky.satellite[:rows].take(padded, axis=1)
    counts = np.zeros((len(weighting.checks), len(subsets.probability), samples.size), np.int32)
    odd_subset_count = max(_GEOMETRIES_AT_ONCE // samples.size - 1, 0) | 1

    @cache
    def where(copies: int) -> Floats:
        return np.tile(sky.where[:, samples], copies)

    for first in range(0, len(subsets.failed), odd_subset_count):
        check_stop()
        some = slice(first, first + odd_subset_count)
        failed = subsets.failed[some]
        arrays = empty_arrays(rows - failed.sum(axis=1).min(), len(failed) * samples.size)
        _fill_subsets(lines, satellite, failed, *arrays)
        reduced = Sky(*arrays, sky.roster, partial(where, len(failed)))
        for check, own_counts in zip(weighting.checks, counts, strict=True):
            flags = verdicts(check.screen, check.screen.available(reduced, check.phase), len(reduced))
            subset, sample = np.divmod(np.flatnonzero(~flags), samples.size)
            key = subsets.subset_class[some][subset] * samples.size + sample
            own_counts += np.bincount(key, minlength=own_counts.size).reshape(own_counts.shape)
    # A running sum adds in one order whatever the batch's shape, which a dot product does not.
    return np.cumsum(counts * subsets.probability[:, None], axis=1)[:, -1]


def subset_probabilities(pool: FailurePool, in_view: int) -> Floats:
    """[j]: the probability that a given j of the pool's satellites in view are out and the others in view are not.

    With k of the pool's n out, each of the C(n, k) sets is as likely, and C(n - v, k - j) of them meet the v in view
    in just those j.
    """
    total = len(pool.satellites)
    likely = [(out, chance) for out, chance in enumerate(pool.probabilities) if chance > _NEGLIGIBLE]

    def probability(j: int) -> float:
        return math.fsum(p * (math.comb(total - in_view, k - j) / math.comb(total, k)) for k, p in likely if k >= j)

    return np.array([probability(j) for j in range(in_view + 1)])


class _SubsetClass(NamedTuple):
    failures: tuple[int, ...]
    """How many its subsets take from each pool."""
    size: int
    """How many subsets it has."""
    probability: float
    """Of each of them."""


@lru_cache(maxsize=4096)
def _classes(states: ExactStates, in_view: tuple[int, ...]) -> tuple[list[_SubsetClass], float]:
    """The classes to score with so many of each pool in view, and the probability that they leave unsimulated."""
    classes = [_SubsetClass((), 1, 1.0)]
    for pool, count in zip(states.pools, in_view, strict=True):
        classes = [
            _SubsetClass((*each.failures, j), each.size * math.comb(count, j), each.probability * probability)
            for j, probability in enumerate(subset_probabilities(pool, count).tolist())
            for each in classes
            if each.probability * probability > _NEGLIGIBLE
        ]
    classes.sort(key=lambda each: (-each.probability, each.failures))
    # What a table of probabilities leaves to 1 can never be simulated, so the tolerance is on the rest. Three units of
    # it are kept for the outward rounding.
    wanted = math.prod(math.fsum(pool.probabilities) for pool in states.pools) - states.tolerance + 3 / UNIT
    taken, covered, room = [], 0.0, states.max_subsets
    for each in classes:
        size = min(each.size, room, math.ceil((wanted - covered) / each.probability))
        if size <= 0:
            break
        taken.append(each._replace(size=size))
        covered = math.fsum(one.size * one.probability for one in taken)
        room -= size
    return taken or [_SubsetClass((0,) * len(in_view), 1, 0.0)], max(1 - covered, 0.0)


@lru_cache(maxsize=128)
def _subsets(states: ExactStates, pool_of_row: tuple[int, ...]) -> _Subsets:
    rows_of_pool = [np.flatnonzero(np.array(pool_of_row) == pool) for pool in range(len(states.pools))]
    classes, unsimulated = _classes(states, tuple(map(len, rows_of_pool)))
    blocks = []
    for each in classes:
        # A subset's number, written in mixed radix, picks one combination from each pool.
        block, number = np.zeros((each.size, len(pool_of_row)), bool), np.arange(each.size)
        for rows, failures in zip(rows_of_pool, each.failures, strict=True):
            combinations = itertools.islice(itertools.combinations(rows.tolist(), failures), each.size)
            choices = np.array(list(combinations), np.intp)
            number, choice = np.divmod(number, len(choices))
            np.put_along_axis(block, choices[choice], True, axis=1)
        blocks.append(block)
    subset_class = np.repeat(np.arange(len(classes)), [each.size for each in classes])
    probability = np.array([each.probability for each in classes])
    return _Subsets(np.concatenate(blocks), subset_class, probability, unsimulated)


@kernel
def _fill_subsets(
    lines: Floats, satellite: Indices, failed: Flags, new_lines: Floats, new_satellite: Indices, count: Indices
) -> None:
    """Fill a sky's arrays with every sample less each set of rows: new sample = subset * samples + sample.

    A store of lanes may run past a subset's last sample into the next subset's, which are written afterwards.
    """
    subsets, rows = failed.shape
    samples = count.size // subsets
    for subset in range(subsets):
        first, kept = subset * samples, 0
        for row in range(rows):
            if failed[subset, row]:
                continue
            for sample in range(0, samples, WIDTH):
                for axis in range(3):
                    store(new_lines, (kept, axis, first + sample), load(lines, (row, axis, sample)))
                store(new_satellite, (kept, first + sample), load(satellite, (row, sample)))
            kept += 1
        for sample in range(0, samples, WIDTH):
            store(count, (first + sample,), full(kept))
            for row in range(kept, len(new_satellite)):
                for axis in range(3):
                    store(new_lines, (row, axis, first + sample), full(0.0))
                store(new_satellite, (row, first + sample), full(-1.0))
