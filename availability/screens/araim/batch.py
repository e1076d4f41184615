"""ARAIM's levels for a whole sky. Samples with as many satellites of each kind go through the kernels together."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ....geometry import Sky
from ....geometry.compiled import kernel
from ....inputs.arrays import Flags, Floats
from .bounds import FirstPass, first_pass
from .equations import condition_number
from .kernels import Rules, find_levels
from .modes import Indices
from .parameters import ALL_IN_VIEW_CONDITION, NO_LIMITS, RESULTS, SIGMA_ACC, UP, VARIANCE, Parameters
from .plan import Kind, Plan, plan_for
from .subsets import B_NOM, C_ACC, C_INT, RANGE_FIELDS

VARIANCES, MODES, P_UNMONITORED = slice(VARIANCE, RESULTS), RESULTS, RESULTS + 1
"""The rows of `Batch.levels` that follow the four results."""


class Batch:
    """The samples of a sky, in groups that share their fault modes."""

    def __init__(
        self, sky: Sky, c_int_m2: Floats, c_acc_m2: Floats, b_nom_m: Floats, kinds: tuple[Kind, ...], kind: Indices
    ) -> None:
        """The variances are [row, sample], and an infinite C_int drops a satellite.

        `b_nom_m`, and `kind` as an index into `kinds`, follow the roster.
        """
        counts = np.zeros((len(sky), len(kinds)), np.int16)
        self._ranges = _sorted_by_kind(sky.line_of_sight, sky.satellite, c_int_m2, c_acc_m2, b_nom_m, kind, counts)
        order = np.lexsort(counts.T) if counts.size else np.empty(0, np.int64)
        changes = np.flatnonzero((np.diff(counts[order], axis=0, prepend=-1, append=-1) != 0).any(axis=1)).tolist()
        self._groups = [(tuple(counts[order[first]].tolist()), order[first:last]) for first, last in pairwise(changes)]
        self._kinds = kinds

    def check(self, parameters: Parameters) -> None:
        """Refuse if the samples with the most satellites in view have too many fault modes."""
        for counts in sorted((counts for counts, _ in self._groups), key=sum)[-3:]:
            plan_for(self._kinds, counts, _without_limits(parameters), frozenset())

    def levels(self, parameters: Parameters, *, deciding: bool = False) -> Floats:
        """[row, sample]: `equations.Levels`. If `deciding`, they show only whether all four are within the limits."""
        levels = self._solved(self._groups, parameters, deciding)
        lost = np.isinf(levels[VARIANCE])
        if not deciding and parameters.exclusion != "none" and lost.any():
            # A sample may be too poor for exclusion, and yet have a position with an accuracy.
            groups = [(counts, members[lost[members]]) for counts, members in self._groups if lost[members].any()]
            plain = self._solved(groups, parameters._replace(exclusion="none", optimise=False), deciding)
            levels[VARIANCES, lost] = plain[VARIANCES, lost]
        return levels

    def _solved(self, groups: list[tuple[tuple[int, ...], Indices]], parameters: Parameters, deciding: bool) -> Floats:
        levels = np.full((P_UNMONITORED + 1, len(self._ranges)), math.inf)
        levels[MODES], levels[P_UNMONITORED] = 0, 1
        rules = _rules(parameters, deciding)
        # MAAST's search can end above the root, and so above a bound on it.
        bounded = not rules.maast_search and (rules.deciding or parameters.exclusion != "none")
        parameters = _without_limits(parameters)
        work = [(counts, members, frozenset[bytes]()) for counts, members in groups]
        while work:
            counts, members, known = work.pop()
            if (plan := plan_for(self._kinds, counts, parameters, known)) is None:
                continue
            bounds = first_pass(self._ranges, members, plan.subsets, plan.options, plan.tiers, bounded)
            condition, singular = bounds.condition, bounds.singular
            if condition.max() >= ALL_IN_VIEW_CONDITION:
                # A singular subset cannot be monitored, so such a sample needs a plan of its own.
                sound = condition < math.inf
                if len(members) > 1:
                    work += [(counts, members[[each]], known) for each in np.flatnonzero(~sound)]
                elif singular.any():
                    work.append((counts, members, known | plan.names_of(singular)))
                if parameters.version == "4.2":
                    suspects = sound & (condition >= ALL_IN_VIEW_CONDITION)
                    sound[suspects] = self._well_conditioned(members[suspects], plan)
                upper_m, weakest = bounds.upper_m.compress(sound, axis=-1), bounds.weakest.compress(sound, axis=-1)
                members, bounds = members[sound], FirstPass(upper_m, weakest, condition[sound], singular)
            levels[:MODES, members] = find_levels(self._ranges, members, bounds, plan.subsets, plan.options, rules)
            levels[MODES, members], levels[P_UNMONITORED, members] = plan.modes, plan.p_unmonitored
        if parameters.version == "3.1":
            levels[:SIGMA_ACC, levels[P_UNMONITORED] > parameters.p_thres] = math.inf
        return levels

    def _well_conditioned(self, samples: Indices, plan: Plan) -> Flags:
        if not len(samples):
            return np.empty(0, bool)
        clocks = np.diff(plan.subsets.clock_start)
        ranges, clock_columns = self._ranges[samples, : clocks.sum()], np.repeat(np.eye(len(clocks)), clocks, axis=0)
        g = np.dstack([-ranges[..., :3], np.broadcast_to(clock_columns, (len(samples), *clock_columns.shape))])
        numbers = [condition_number(g, ranges[..., C_INT], excluded) for excluded in plan.exclusions]
        return np.max(numbers, axis=0) < ALL_IN_VIEW_CONDITION


def _without_limits(parameters: Parameters) -> Parameters:
    """Phases that differ only in their limits share their plans."""
    return parameters._replace(limits_m=NO_LIMITS, targets_m=NO_LIMITS[:3], optimiser_sigma_m=NO_LIMITS[:3])


def _rules(parameters: Parameters, deciding: bool) -> Rules:
    limits_m, targets_m, sigmas_m = (
        np.array(each, float) for each in (parameters.limits_m, parameters.targets_m, parameters.optimiser_sigma_m)
    )
    # The shortcuts rely on an exact root, and on an optimiser that runs whenever it could bring a sample within limits.
    optimiser_in_step = (targets_m <= limits_m[:SIGMA_ACC]).all() and sigmas_m[UP] <= limits_m[SIGMA_ACC]
    maast_search = parameters.stopping_rules == "maast"
    return Rules(
        tuple(limits_m.tolist()),
        tuple(targets_m.tolist()),
        tuple(sigmas_m.tolist()),
        parameters.vertical,
        parameters.optimise,
        parameters.modified_q,
        maast_search,
        bool(deciding and not maast_search and (optimiser_in_step or not parameters.optimise)),
    )


@kernel
def _sorted_by_kind(
    line_of_sight: Floats,
    satellite: NDArray[np.int32],
    c_int_m2: Floats,
    c_acc_m2: Floats,
    b_nom_m: Floats,
    kind: Indices,
    counts: NDArray[np.int16],
) -> Floats:
    """[sample, row, field], with each sample's satellites in the order of their kinds. It fills `counts` too."""
    rows, samples = satellite.shape
    ranges, next_row = np.empty((samples, rows, RANGE_FIELDS)), np.empty(counts.shape[1], np.uint64)
    for i in range(samples):
        for row in range(rows):
            if satellite[row, i] >= 0 and c_int_m2[row, i] < math.inf:
                counts[i, kind[satellite[row, i]]] += 1
        start = 0
        for each in range(next_row.size):
            next_row[each] = start
            start += counts[i, each]
        for row in range(rows):
            which = satellite[row, i]
            if which >= 0 and c_int_m2[row, i] < math.inf:
                j = next_row[kind[which]]
                next_row[kind[which]] += 1
                for axis in range(3):
                    ranges[i, j, axis] = line_of_sight[row, axis, i]
                ranges[i, j, C_INT], ranges[i, j, C_ACC] = c_int_m2[row, i], c_acc_m2[row, i]
                ranges[i, j, B_NOM] = b_nom_m[which]
    return ranges
