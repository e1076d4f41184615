"""ARAIM's levels for a sky. Samples with the same number of satellites of each kind go through the kernel together."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ....geometry import Sky, solve
from ....geometry.compiled import kernel
from ....geometry.lanes import WIDTH, as_lanes, full, in_any, maximum, sqrt, where
from ..base import Flags, Floats
from .lanes import negated
from .modes import Counts, Kind, Mode, Modes, choose_modes
from .root import CLOSE, INVERSE_SIGMA, MARGIN, OFFSET, PRIOR, TERMS, risk_at, root
from .subsets import ACCURACY_RATIO2, BIAS_RATIO, FIELDS, Q0, SHARE, UP, VALUES, leave_out, spreads_m

# Rows of the levels. The first four are the entries of the limits too.
VPL, HPL, EMT, SIGMA_ACC, MODES, P_UNMONITORED = range(6)
# The kernel's own fifth output, and the rows of its per-axis settings.
SOUND = 4
K_FALSE_ALARM, BUDGET = range(2)
_MOST_MODES_CACHED = 2500


class Budgets(NamedTuple):
    """The vertical ones are 0 in the horizontal service."""

    hmi_vertical: float
    hmi_horizontal: float
    false_alarm_vertical: float
    false_alarm_horizontal: float
    unmonitored: float
    emt: float = 1e-5
    effective_samples: float = 1.0
    exclusion: str = "none"


@dataclass(frozen=True, eq=False)
class _Plan:
    modes: Modes
    constants: Floats
    by_axis: Floats
    """[2, axis], with no up axis in the horizontal service."""


class Geometries:
    """A sky, solved with all in view and sorted into groups that share their fault modes."""

    def __init__(
        self, sky: Sky, sigma_m: Floats, sigma_acc_m: Floats, bias_m: Floats, kinds: tuple[Kind, ...], kind: Counts
    ) -> None:
        """The sigmas are [row, sample]. `bias_m`, and `kind` as an index into `kinds`, follow the roster."""
        solution = solve(sky, sigma_m, hat=True)
        row_kind = np.where(sigma_m < math.inf, sky.by_row(kind), len(kinds))
        slots = row_kind + (len(kinds) + 1) * np.arange(len(sky))
        counts = np.bincount(slots.ravel(), minlength=(len(kinds) + 1) * len(sky)).reshape(-1, len(kinds) + 1)[:, :-1]
        solved = np.flatnonzero(solution.solved)
        order = solved[np.lexsort(counts[solved].T)] if solved.size else solved
        changes = np.flatnonzero((np.diff(counts[order], axis=0, prepend=-1, append=-1) != 0).any(axis=1))
        self._groups = [(counts[order[first]], order[first:last]) for first, last in pairwise(changes.tolist())]
        self._kinds, self._samples = kinds, len(sky)
        self._arrays = (solution.rows, solution.variance_m2, sigma_m, sigma_acc_m, sky.satellite, bias_m, row_kind)

    def levels(self, budgets: Budgets, limits: Floats | None = None) -> Floats:
        """[6, sample], the worst over the exclusion options.

        With `limits`, the first four rows are only good for deciding whether all are within them: a level is 0 or
        infinity where one evaluation of the risk settles that.
        """
        levels = np.full((6, self._samples), math.inf)
        levels[MODES], levels[P_UNMONITORED] = 0, 1
        limits = np.full(4, math.inf) if limits is None else limits
        work = [(counts, members, frozenset[Mode]()) for counts, members in self._groups]
        while work:
            counts, members, known = work.pop()
            plan = _plan(self._kinds, tuple(counts.tolist()), budgets, known)
            if plan is None:
                levels[:MODES, members], levels[MODES, members], levels[P_UNMONITORED, members] = math.inf, 0, 1
                continue
            modes, singular = plan.modes, np.zeros(len(plan.constants), bool)
            if len(singular) > _MOST_MODES_CACHED:
                _plan.cache_clear()
            group = (members, counts, modes.clock, modes.span, modes.events, modes.exclusions)
            _find_levels(*self._arrays, *group, plan.constants, plan.by_axis, budgets.emt, limits, levels, singular)
            # A mode that the directions make singular is not monitored, which changes the choice for that sample.
            if singular.any() and len(members) > 1:
                work += [(counts, np.array([each]), known) for each in members[levels[SOUND, members] == 0]]
            elif singular.any():
                found = {tuple(e for e in mode if e < len(modes.span) - 1) for mode in modes.events[singular].tolist()}
                work.append((counts, members, known | found))
            levels[MODES, members], levels[P_UNMONITORED, members] = len(singular) - 1, modes.p_unmonitored
        levels[:SIGMA_ACC, levels[P_UNMONITORED] > budgets.unmonitored] = math.inf
        return levels


@lru_cache(maxsize=4096)
def _plan(kinds: tuple[Kind, ...], counts: tuple[int, ...], budgets: Budgets, known: frozenset[Mode]) -> _Plan | None:
    modes = choose_modes(kinds, counts, budgets.unmonitored, budgets.exclusion, known)
    if modes is None:
        return None
    axes = 3 if budgets.hmi_vertical else 2
    left = 1 - min(modes.p_unmonitored, budgets.unmonitored) / (budgets.hmi_vertical + budgets.hmi_horizontal)
    # East and north share the horizontal budgets, each test is two-sided, and each exclusion option has equal risk.
    risk = np.array([budgets.hmi_horizontal / 2] * 2 + [budgets.hmi_vertical])[:axes]
    risk *= left / (len(modes.exclusions) * budgets.effective_samples)
    false_alarm = np.array([budgets.false_alarm_horizontal / 2] * 2 + [budgets.false_alarm_vertical])[:axes]
    k_false_alarm = -ndtri(false_alarm / (2 * max(len(modes.prior) - 1, 1) * budgets.effective_samples))
    prior = np.append(2.0, modes.prior[1:])[:, None]
    alone = -ndtri(risk / np.maximum(prior, risk))
    return _Plan(modes, np.hstack([prior, alone]), np.array([k_false_alarm, risk]))


@kernel
def _find_levels(
    rows: Floats,
    variance_m2: Floats,
    sigma_m: Floats,
    sigma_acc_m: Floats,
    satellite: NDArray[np.int32],
    bias_m: Floats,
    row_kind: Counts,
    members: Counts,
    counts: Counts,
    clock: Counts,
    span: Counts,
    events: Counts,
    exclusions: Counts,
    constants: Floats,
    by_axis: Floats,
    p_emt: float,
    limits: Floats,
    levels: Floats,
    singular: Flags,
) -> None:
    """Fill the first five rows of `levels` for the samples `members`, and mark the modes that any found singular."""
    n, axes, size = clock.size, by_axis.shape[1], events.shape[1]
    value_by_lane, stack_by_lane = np.empty((VALUES, n, WIDTH)), np.empty(((n + 1) * FIELDS, n + 1, WIDTH))
    equation, out_by_lane = as_lanes(np.empty((events.shape[0], TERMS, WIDTH))), np.empty((2, SOUND + 1, WIDTH))
    value, stack, out = as_lanes(value_by_lane), as_lanes(stack_by_lane), as_lanes(out_by_lane)
    next_row, left_out, depths = np.empty(counts.size, np.int64), np.empty(n, np.int64), np.empty(size + 2, np.int64)
    for first in range(0, members.size, WIDTH):
        for lane in range(WIDTH):
            i, j, total = members[first + lane if first + lane < members.size else first], 0, 0.0
            for kind in range(counts.size):
                next_row[kind] = j
                j += counts[kind]
            for row in range(satellite.shape[0]):
                if row_kind[row, i] < counts.size:
                    j, inverse = next_row[row_kind[row, i]], 1.0 / sigma_m[row, i]
                    next_row[row_kind[row, i]] = j + 1
                    for axis in range(3):
                        stack_by_lane[axis, j, lane] = rows[row, axis, i] * sigma_m[row, i]
                    for field in range(Q0, SHARE + 1):
                        value_by_lane[field, j, lane] = rows[row, 4 + field, i]
                    value_by_lane[ACCURACY_RATIO2, j, lane] = (sigma_acc_m[row, i] * inverse) ** 2
                    value_by_lane[BIAS_RATIO, j, lane] = bias_m[satellite[row, i]] * inverse
                    total += inverse * inverse
            for axis in range(3):
                stack_by_lane[axis, n, lane] = variance_m2[axis, i]
            out_by_lane[0, 0, lane] = total

        weight, sound = out[0, 0], full(1.0) > 0.0
        vpl = hpl = emt = sigma_acc = full(0.0)
        hopeful = sound
        for option in range(exclusions.size):
            for mode in range(events.shape[0]):
                # Step 0 leaves out what is excluded, and each later step one of the mode's events.
                shared = depths[0] = 0
                if mode:
                    shared = 1
                    while events[mode, shared - 1] == events[mode - 1, shared - 1]:
                        shared += 1
                for step in range(shared, size + 1):
                    event, depth = events[mode, step - 1] if step else exclusions[option], depths[step]
                    for k in range(span[event, 0], span[event, 1]):
                        depth = leave_out(k, depth, clock, left_out, weight, value, stack)
                    depths[step + 1] = depth

                top = int(depths[size + 1]) * FIELDS
                solved = stack[top, n] < math.inf
                sound = sound & solved
                singular[mode] |= in_any(negated(solved))
                for axis in range(axes):
                    base = depths[1] * FIELDS + axis if mode else -1
                    sigma, bias, separation = spreads_m(top + axis, base, n, value, stack)
                    threshold = separation * (by_axis[K_FALSE_ALARM, axis] if mode else 0.0)
                    equation[mode, OFFSET + axis] = threshold + bias
                    equation[mode, INVERSE_SIGMA + axis] = 1.0 / sigma
                    if axis == UP and mode == 0:
                        sigma_acc = maximum(sigma_acc, separation)
                    elif axis == UP and constants[mode, PRIOR] * MARGIN >= p_emt:
                        emt = maximum(emt, threshold)
                if not in_any(sigma_acc <= limits[SIGMA_ACC]):
                    break

            hopeful = hopeful & (sigma_acc <= limits[SIGMA_ACC]) & (emt <= limits[EMT])
            wanted_up = wanted_across = hopeful & sound
            if limits[HPL] < math.inf and in_any(wanted_up):
                # East and north share the limit. Both within HAL / sqrt(2), or both beyond it, settles the matter.
                out[1, UP] = full(0.0)
                for axis in range(axes):
                    limit = full(limits[VPL] if axis == UP else limits[HPL] / math.sqrt(2.0))
                    out[1, axis] = risk_at(limit, axis, equation, constants)[0] / by_axis[BUDGET, axis]
                east, north, up = out[1, 0], out[1, 1], out[1, UP]
                hopeful = hopeful & negated(up > 1.0 + CLOSE) & negated((east > 1.0 + CLOSE) & (north > 1.0 + CLOSE))
                wanted_up = hopeful & sound & negated(up < 1.0 - CLOSE)
                wanted_across = hopeful & sound & negated((east < 1.0 - CLOSE) & (north < 1.0 - CLOSE))
            square = full(0.0)
            for axis in range(axes):
                wanted = wanted_up if axis == UP else wanted_across
                level = root(wanted, by_axis[BUDGET, axis], axis, equation, constants)
                if axis == UP:
                    vpl = maximum(vpl, level)
                else:
                    square = square + level * level
            hpl = maximum(hpl, sqrt(square))

        out[0, VPL] = vpl
        out[0, HPL] = where(hopeful & sound, hpl, math.inf)
        out[0, EMT] = emt
        out[0, SIGMA_ACC] = sigma_acc
        out[0, SOUND] = where(sound, 1.0, 0.0)
        for lane in range(WIDTH):
            if first + lane < members.size:
                for field in range(SOUND + 1):
                    levels[field, members[first + lane]] = out_by_lane[0, field, lane]
