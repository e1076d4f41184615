"""What the RAIM screens share: a level from the slopes of one solution, and the filter that spares most of the work."""

import math
from collections.abc import Hashable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ....almanacs.names import SYSTEMS
from ....geometry import Roster, Sky, Solution, solve
from ....geometry.compiled import inlined, kernel
from ....geometry.lanes import WIDTH, Lanes, floor, full, load, maximum, minimum, store, take, where
from ....geometry.least_squares import SLOPES, SUBSET_SLOPES
from ....geometry.sky import Indices
from ....geometry.tracks import FixedSky
from ....inputs import InputWarning
from ....inputs.arrays import Flags, Floats
from ...error_models.araim import DEFAULT_SUPPORT
from ...phases import HORIZONTAL_PHASES, PHASES, Phase
from ..base import AidedScreen, Verdict
from .filter import Estimate, Weights, estimate

INTEGRITY_RISK = 1e-7
"""The risk, in an hour, that RAIM is meant to stay within. A fault that is more likely than this cannot be ignored."""

# These only add a few satellites to GPS, whose time they keep.
_AUGMENTATIONS = "SJ"
# With fewer, the sound system could not check a position on its own anywhere.
_SATELLITES_TO_DETECT = 5
# Under SA every satellite broadcast URA index 7, which is up to 48 m. A sigma of 33 m already stands for that.
SELECTIVE_AVAILABILITY_URA_M = 48.0
# A smaller sky costs less in doubles than the filter's own overhead.
_FILTERED_SAMPLES = 256
# A roster of one system has so few pairs in view that pruning them gains less than sharing one pass among phases.
_PRUNED_SATELLITES = 40


class Factors(NamedTuple):
    """What turns slopes into a level, by the redundancy of the set, from 1.

    With one column, a level is the slope times that. With more, it is the slope plus the major axis, times the value
    at the major axis's share of that sum. The columns are at even steps of the share, from 0 to 1.
    """

    full: Floats
    """[redundancy, column], for the set of all measurements. It is empty if that set does not count."""
    subsets: Floats
    """The same for the sets that leave one out."""


NO_FACTORS = np.empty((0, 1))


class RaimScreen(AidedScreen):
    """A screen whose horizontal level comes from the slopes of the full set, or of the subsets, or both."""

    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "adsb")
    default_phases: ClassVar[tuple[str, ...]] = ("en-route", "terminal", "npa")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    gives_accuracy: ClassVar[bool] = True
    batch_factor: ClassVar[int] = 4

    # What each screen defines.

    def _model_key(self) -> Hashable:
        """Screens with the same key have the same sigmas."""
        raise NotImplementedError

    def _sigma_m(self, sky: Sky) -> float | Floats:
        raise NotImplementedError

    def _weights(self, sky: Sky) -> Weights | None:
        """The same sigmas for the filter, or None if it cannot follow them."""
        raise NotImplementedError

    def _factors(self, phase: Phase, size: int) -> Factors:
        """Tables with at least `size` rows."""
        raise NotImplementedError

    @property
    def _counts_noise(self) -> bool:
        """Whether the level depends on the major axis."""
        return False

    def _table_row(self, solution: Solution) -> Indices:
        return solution.redundancy

    def _other_levels(self, solution: Solution) -> dict[str, Floats]:
        return {}

    # What they share.

    def caveats(self, roster: Roster) -> tuple[InputWarning, ...]:
        return _one_fault_caveats(self.title, roster)

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        solution = self._solution(sky, phase)
        hpl_m = self._hpl_m(solution, phase)
        verdict = Verdict(hpl_m <= (phase.hal_m or 0), {"hpl_m": hpl_m, **self._other_levels(solution)})
        return verdict.with_accuracy(solution.variance_m2, phase)

    def available(self, sky: Sky, phase: Phase) -> Flags:
        if (weights := self._filter_weights(sky)) is None:
            return self.evaluate(sky, phase).available
        return self._filtered(sky, [phase], weights, self._floor_m(sky.roster, phase))[0] <= 1

    def margins(self, sky: Sky, phases: Sequence[Phase]) -> tuple[Flags, Floats]:
        if (weights := self._filter_weights(sky)) is None:
            return super().margins(sky, phases)
        shares = np.array(self._filtered(sky, phases, weights, 0.0))
        return shares <= 1, 1 / shares

    @property
    def _excludes(self) -> bool:
        return self.spare_needed > 1

    def _solution(self, sky: Sky, phase: Phase) -> Solution:
        altimeter_m, axes = self.altimeter_sigma_m(phase), self._excludes and self._counts_noise
        slopes = "subsets" if self._excludes else "full"
        return sky.shared(
            ("raim", self._model_key(), altimeter_m, slopes, axes),
            lambda: solve(sky, self._sigma_m(sky), altimeter_m, slopes=slopes, subset_axes=axes),
        )

    def _hpl_m(self, solution: Solution, phase: Phase) -> Floats:
        row = self._table_row(solution)
        factors = self._factors(phase, _table_size(int(row.max(initial=0))))
        major_m = solution.subset_major_axis_m if self._excludes else solution.major_axis_m
        hpl_m = np.empty(row.size)
        tables = [(table.ravel(), table.shape[1]) for table in factors]
        _levels_m(solution.slope_m, solution.subset_slope_m, major_m, row, *tables[0], *tables[1], hpl_m)
        return hpl_m

    def _share_of_limits(self, solution: Solution, phase: Phase) -> Floats:
        """[sample]: the largest of the levels over their limits. It is at most 1 just where the sample is available."""
        share = self._hpl_m(solution, phase)
        share /= phase.hal_m or 0
        if limits_m := phase.accuracy_limits:
            levels_m = Verdict(share <= 1).with_accuracy(solution.variance_m2, phase).levels
            for name, limit_m in limits_m.items():
                share = np.maximum(share, levels_m[name] / limit_m)
        return share

    def _filter_weights(self, sky: Sky) -> Weights | None:
        """None unless the filter would judge as `evaluate` does, which a user's subclass may have changed."""
        ours = type(self).evaluate.__module__.startswith(str(__package__))
        if not ours or len(sky) < _FILTERED_SAMPLES or not sky.roster.names or "sigma_m" in sky.roster.given:
            return None
        return self._weights(sky)

    def _floor_m(self, roster: Roster, phase: Phase) -> float:
        """A subset slope that is most often within the limit. A wrong guess costs time, and changes no verdict."""
        if not self._excludes or len(roster.names) < _PRUNED_SATELLITES:
            return 0.0
        table = self._factors(phase, _table_size(0)).subsets
        room_for_noise = 1.25 if table.shape[1] > 1 else 1.1
        # The wider limits take that of NPA, so that they share its pass.
        hal_m = min(phase.hal_m or 0, PHASES["npa"].hal_m or math.inf)
        return hal_m / (room_for_noise * float(table[:, 0].max()))

    def _estimate(self, sky: Sky, phase: Phase, weights: Weights, floor_m: float) -> Estimate:
        depth = SUBSET_SLOPES if self._excludes else SLOPES
        settings = self.altimeter_sigma_m(phase), depth, self._counts_noise, bool(phase.accuracy_limits), floor_m
        return sky.shared(("raim filter", self._model_key(), settings), lambda: estimate(sky, weights, *settings))

    def _filtered(self, sky: Sky, phases: Sequence[Phase], weights: Weights, floor_m: float) -> list[Floats]:
        """Each phase's `_share_of_limits` from the filter, or in doubles if it might be on the wrong side of 1."""
        estimates = [self._estimate(sky, phase, weights, floor_m) for phase in phases]
        shares, sure = [], np.ones(len(sky), bool)
        for phase, found in zip(phases, estimates, strict=True):
            shares.append(self._share_of_limits(found.solution, phase))
            sure &= _is_sure(found, shares[-1], floor_m)
        count, unsure = estimates[0].count, np.flatnonzero(~sure).astype(np.int32)
        if unsure.size:
            few = sky.only(unsure)
            count[unsure] = few.count
            for phase, share in zip(phases, shares, strict=True):
                share[unsure] = self._share_of_limits(self._solution(few, phase), phase)
        if isinstance(sky, FixedSky):
            sky.counted(count)
        return shares


def _is_sure(found: Estimate, share: Floats, floor_m: float) -> Flags:
    """Whether the true share of the limit is on the same side of 1."""
    # It is from (1 - error) to (1 + error) times this one. A NaN fails the test.
    sure = np.abs(1 - 1 / share.astype(np.float32)) > found.error
    if floor_m:
        # A slope that was raised to the floor can show that a sample is available, but not that it is out.
        sure &= (share < 1) | (found.solution.subset_slope_m > 1.001 * floor_m)
    return sure


def _table_size(largest: int) -> int:
    """More rows than this, and a round number of them, so that few tables are cached."""
    return (largest // 24 + 1) * 24


@inlined
def _level_m(slope_m: Lanes, major_m: Lanes, redundancy: Lanes, table: Floats, columns: int) -> Lanes:
    """One set's level, as `Factors` says. With too little redundancy it takes the first row, but there is no slope."""
    start = maximum(full(0.0), redundancy - 1.0) * columns
    if columns == 1:
        return slope_m * take(table, start)
    both_m = slope_m + major_m
    finite = both_m < math.inf
    position = where(finite & (both_m > 0.0), major_m / both_m, 0.0) * (columns - 1)
    column = minimum(floor(position), full(columns - 2))
    left, right = take(table, start + column), take(table, start + column + 1.0)
    return where(finite, both_m * (left + (right - left) * (position - column)), math.inf)


@kernel
def _levels_m(
    slope_m: Floats,
    subset_slope_m: Floats,
    major_m: Floats,
    redundancy: Indices,
    full_table: Floats,
    full_columns: int,
    subset_table: Floats,
    subset_columns: int,
    levels_m: Floats,
) -> None:
    """Fill `levels_m` with the larger of the full set's level and the subsets'."""
    for first in range(0, levels_m.size, WIDTH):
        at = (first,)
        level_m, spare = full(0.0), load(redundancy, at)
        major = load(major_m, at) if max(full_columns, subset_columns) > 1 else full(0.0)
        if full_table.size:
            level_m = _level_m(load(slope_m, at), major, spare, full_table, full_columns)
        if subset_table.size:
            subset_m = _level_m(load(subset_slope_m, at), major, spare - 1.0, subset_table, subset_columns)
            level_m = maximum(level_m, subset_m)
        store(levels_m, at, level_m)


def _one_fault_caveats(title: str, roster: Roster) -> tuple[InputWarning, ...]:
    """What a RAIM screen must say about systems that may fail as a whole.

    No level of RAIM covers such a fault. Beside GPS it would most often raise an alarm, so it is a stated limit. With
    no such system to disagree with, it can pass unseen, so it is a doubt.
    """
    letters = [name[0] for name in roster.names if name[0] not in _AUGMENTATIONS]
    priors = {each: DEFAULT_SUPPORT[each].p_const if each in DEFAULT_SUPPORT else None for each in letters}
    risky = {each: prior for each, prior in priors.items() if prior is None or prior > INTEGRITY_RISK}
    if not risky:
        return ()
    names = [SYSTEMS.get(each, each) for each in risky]
    systems = " or ".join(
        f"{name} ({'whose prior we do not know' if prior is None else f'prior {prior:g}'})"
        for name, prior in zip(names, risky.values(), strict=True)
    )
    alone = sum(each not in risky for each in letters) < _SATELLITES_TO_DETECT
    cause = (
        f"{title}: it assumes that one satellite fails at a time, so its result does not cover a fault of the whole "
        f"constellation of {systems}. "
    )
    if alone:
        cause += f"RAIM's integrity risk is {INTEGRITY_RISK:g}, and there is no GPS to check against. "
    cause += "The screen araim allows for such faults."
    return (InputWarning(cause, kind="model-range", subject=", ".join(names), doubt=alone),)
