"""Availability weighted by constellation state, between bounds that are certain.

Only the satellites in view matter to a sample, and a pool's satellites are all alike. So the probability that a
given set of those in view is out follows from how many each pool has in view and how many of each the set takes.
Each sample scores such sets, most probable first. The low bound counts what is left as unavailable and the high bound
counts it as available, so neither assumes that losing a satellite can only hurt.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...inputs.arrays import Flags, Floats
from ..scene.checks import Check
from .scenario import ExactStates, FailurePool
from .search import verdicts

UNIT = 2**36
"""A probability of 1. Bounds are rounded outward to whole numbers, so that their sums do not depend on the tiles."""
_NEGLIGIBLE = 1e-18
_GEOMETRIES_AT_ONCE = 8200


@dataclass(frozen=True, eq=False)
class Weighting:
    """One state model on one set of satellites, with the checks that are weighted by it."""

    states: ExactStates
    pool_of: NDArray[np.int16]
    """[satellite]: the number of its pool, or the number of pools if it never fails."""
    lost: Flags
    """[satellite]: out in every state."""
    checks: tuple[Check, ...]

    @property
    def subsets(self) -> int:
        """Roughly, how many geometries a sample takes. A third of the satellites is in view."""
        in_view = tuple(-(-len(each.satellites) // 3) for each in self.states.pools)
        return sum(count for _, count, _ in _loss_classes(self.states, in_view)[0])


def weigh(weighting: Weighting, sky: Sky, check_stop: Callable[[], None]) -> tuple[NDArray[np.int64], int]:
    """[low or high, check, sample] in `UNIT`s, and how many geometries were scored."""
    if weighting.lost.any():
        sky = sky.reduced(np.arange(len(sky), dtype=np.int32), np.zeros(len(sky), np.int32), weighting.lost[None])
    unavailable, unsimulated, scored = np.zeros((len(weighting.checks), len(sky))), np.zeros(len(sky)), 0
    # Samples whose rows belong to the same pools share their list of subsets.
    pools = np.vstack([sky.by_row(weighting.pool_of, -1), np.full(len(sky), -1, np.int16)])
    keys = np.ascontiguousarray(pools.T).view(f"V{2 * len(pools)}").ravel()
    _, examples, pattern = np.unique(keys, return_index=True, return_inverse=True)
    for number, example in enumerate(examples):
        samples = np.flatnonzero(pattern == number)
        subsets = _subsets(weighting.states, tuple(pools[: sky.count[example], example].tolist()))
        unsimulated[samples] = subsets.unsimulated
        for some in np.array_split(samples, -(-samples.size // 512)):
            unavailable[:, some] = _unavailable(weighting.checks, sky, some, subsets, check_stop)
        scored += samples.size * len(subsets.lost)
    # The extra hundredth of a unit is far more than the rounding in these sums.
    low = UNIT - np.ceil((unavailable + unsimulated) * UNIT + 1e-2 * (unavailable + unsimulated > 0))
    high = UNIT - np.floor(unavailable * UNIT - 1e-2)
    return np.stack([low, high]).clip(0, UNIT).astype(np.int64), scored


@dataclass(frozen=True)
class _Subsets:
    lost: Flags
    """[subset, row]"""
    loss_class: NDArray[np.intp]
    """[subset]: subsets that take as many from each pool are equally probable, and form a class."""
    probability: Floats
    """[class]: of each of its subsets."""
    unsimulated: float


def _unavailable(
    checks: Sequence[Check], sky: Sky, samples: NDArray[np.intp], subsets: _Subsets, check_stop: Callable[[], None]
) -> Floats:
    """[check, sample]: the probability of the subsets that were scored and found unavailable."""
    rows = subsets.lost.shape[1]
    lines, satellite = sky.line_of_sight[:rows].take(samples, axis=2), sky.satellite[:rows].take(samples, axis=1)
    counts = np.zeros((len(checks), len(subsets.probability), samples.size), np.int32)
    together = max(_GEOMETRIES_AT_ONCE // samples.size - 1, 0) | 1

    @cache
    def where(copies: int) -> Floats:
        return np.tile(sky.where[:, samples], copies)

    for first in range(0, len(subsets.lost), together):
        check_stop()
        lost, classes = subsets.lost[first : first + together], subsets.loss_class[first : first + together]
        reduced = Sky(*_each_loss(lines, satellite, lost), sky.roster, partial(where, len(lost)))
        for number, check in enumerate(checks):
            flags = verdicts(check.screen, check.screen.available(reduced, check.phase), len(reduced))
            _count_unavailable(np.ascontiguousarray(flags).reshape(len(lost), -1), classes, counts[number])
    # A running sum adds in one order whatever the batch's shape, which a dot product does not.
    return np.cumsum(counts * subsets.probability[:, None], axis=1)[:, -1]


def subset_probabilities(pool: FailurePool, in_view: int) -> Floats:
    """[j]: the probability that a given j of the pool's satellites in view are out and the others in view are not.

    With k of the pool's n out, each of the C(n, k) sets is as likely, and C(n - v, k - j) of them meet the v in view
    in just those j.
    """
    total = len(pool.satellites)
    likely = [(out, chance) for out, chance in enumerate(pool.probabilities) if chance > _NEGLIGIBLE]
    return np.array(
        [
            math.fsum(p * (math.comb(total - in_view, k - j) / math.comb(total, k)) for k, p in likely if k >= j)
            for j in range(in_view + 1)
        ]
    )


@lru_cache(maxsize=4096)
def _loss_classes(
    states: ExactStates, in_view: tuple[int, ...]
) -> tuple[list[tuple[tuple[int, ...], int, float]], float]:
    """For each class to score: the number lost from each pool, how many of its subsets, and the probability of each.

    The second value is the probability that those leave unsimulated.
    """
    classes: list[tuple[tuple[int, ...], int, float]] = [((), 1, 1.0)]
    for pool, count in zip(states.pools, in_view, strict=True):
        own = [(j, math.comb(count, j), p) for j, p in enumerate(subset_probabilities(pool, count).tolist()) if p > 0]
        classes = [((*lost, j), ways * n, p * q) for lost, ways, p in classes for j, n, q in own]
        classes = [each for each in classes if each[2] > _NEGLIGIBLE]
    classes.sort(key=lambda each: (-each[2], each[0]))
    # What a table of probabilities leaves to 1 can never be simulated, so the tolerance is on the rest. Three units of
    # it are kept for the outward rounding.
    wanted = math.prod(math.fsum(pool.probabilities) for pool in states.pools) - states.tolerance + 3 / UNIT
    taken, covered, room = [], 0.0, states.max_subsets
    for lost, ways, probability in classes:
        if (count := min(ways, room, math.ceil((wanted - covered) / probability))) <= 0:
            break
        taken.append((lost, count, probability))
        covered, room = math.fsum(n * p for _, n, p in taken), room - count
    return taken or [((0,) * len(in_view), 1, 0.0)], max(1 - covered, 0.0)


@lru_cache(maxsize=128)
def _subsets(states: ExactStates, pool_of_row: tuple[int, ...]) -> _Subsets:
    rows = [np.flatnonzero(np.array(pool_of_row) == pool) for pool in range(len(states.pools))]
    classes, unsimulated = _loss_classes(states, tuple(map(len, rows)))
    blocks = []
    for lost, count, _ in classes:
        # A subset's number, written in mixed radix, picks one combination from each pool.
        block, number = np.zeros((count, len(pool_of_row)), bool), np.arange(count)
        for own, taken in zip(rows, lost, strict=True):
            choices = np.array(list(itertools.islice(itertools.combinations(own.tolist(), taken), count)), np.intp)
            number, choice = np.divmod(number, len(choices))
            np.put_along_axis(block, choices[choice], True, axis=1)
        blocks.append(block)
    loss_class = np.repeat(np.arange(len(classes)), [len(each) for each in blocks])
    return _Subsets(np.concatenate(blocks), loss_class, np.array([each[2] for each in classes]), unsimulated)


@kernel
def _each_loss(
    lines: Floats, satellite: NDArray[np.int32], lost: Flags
) -> tuple[Floats, NDArray[np.int32], NDArray[np.int32]]:
    """A sky's arrays for every sample without each set of rows: new sample = subset * samples + sample."""
    subsets, rows = lost.shape
    samples, most = satellite.shape[1], 0
    for subset in range(subsets):
        kept = 0
        for row in range(rows):
            kept += not lost[subset, row]
        most = max(most, kept)
    new_lines = np.empty((most, 3, subsets * samples))
    new_satellite, count = np.empty((most, subsets * samples), np.int32), np.empty(subsets * samples, np.int32)
    for subset in range(subsets):
        kept, first = 0, np.uint64(subset * samples)
        for row in range(rows):
            if not lost[subset, row]:
                for axis in range(3):
                    for sample in range(np.uint64(samples)):
                        new_lines[kept, axis, first + sample] = lines[row, axis, sample]
                for sample in range(np.uint64(samples)):
                    new_satellite[kept, first + sample] = satellite[row, sample]
                kept += 1
        for sample in range(np.uint64(samples)):
            count[first + sample] = kept
        for row in range(kept, most):
            for sample in range(np.uint64(samples)):
                new_lines[row, 0, first + sample] = new_lines[row, 1, first + sample] = 0.0
                new_lines[row, 2, first + sample], new_satellite[row, first + sample] = 0.0, -1
    return new_lines, new_satellite, count


@kernel
def _count_unavailable(available: Flags, loss_class: NDArray[np.intp], counts: NDArray[np.int32]) -> None:
    for subset in range(available.shape[0]):
        row = counts[loss_class[subset]]
        for sample in range(available.shape[1]):
            row[sample] += not available[subset, sample]
