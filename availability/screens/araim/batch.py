"""From a sky to ARAIM's levels: each satellite's support data, and the samples in groups for the kernels.

Samples with as many satellites of each kind have the same fault modes, so they go through the kernels together.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ....geometry import Roster, Sky
from ....geometry.compiled import kernel
from ....inputs import InputError
from ....inputs.arrays import Flags, Floats
from ...error_models.araim import DEFAULT_SUPPORT, Support
from .equations import condition_number
from .kernels import FirstPass, Rules, find_levels, first_pass
from .modes import Indices
from .parameters import ALL_IN_VIEW_CONDITION, NO_LIMITS, RESULTS, SIGMA_ACC, UP, VARIANCE, Parameters
from .plan import Kind, ModeTables, plan_for
from .subsets import B_NOM, C_ACC, C_INT, RANGE_FIELDS

# A shorter fault means more of them in the exposure time, so we take the shortest of the default durations.
OTHER_SYSTEMS = Support(bias_m=0, mfd_sat_h=1, mfd_const_h=1)
_MAAST_ORDER = "GERC"
"""Systems are numbered in this order, and so are their clocks. It matters only to MAAST's stopping rules."""
LARGE_SYSTEM = 100
"""The satellites above which a system's multiple faults are grouped. No GNSS has so many."""

Entries = tuple[tuple[str, Support], ...]


@dataclass(frozen=True)
class Satellites:
    """The arrays follow the roster."""

    used: Flags
    ura_m: Floats
    ure_m: Floats
    bias_m: Floats
    kind: Indices
    """An index into `kinds`."""
    kinds: tuple[Kind, ...]

    def only(self, usable: Flags) -> "Satellites":
        return replace(self, used=self.used & usable)

    def variances_m2(self, sky: Sky, local_m2: Floats) -> tuple[Floats, Floats]:
        """C_int and C_acc, as [row, sample]. C_int is infinite for a satellite that is not used."""
        dropped = np.where(self.used, 0.0, np.inf)
        c_int_m2, c_acc_m2 = (sky.by_row(each_m**2 + dropped) + local_m2 for each_m in (self.ura_m, self.ure_m))
        if (given_m := sky.roster.given.get("sigma_m")) is not None:
            rows_m2 = sky.by_row(np.where(self.used, np.square(given_m), np.inf), math.inf)
            # With no accuracy sigma beside it, the integrity one is the safe choice.
            c_int_m2, c_acc_m2 = (np.where(np.isnan(rows_m2), each, rows_m2) for each in (c_int_m2, c_acc_m2))
        if (given_m := sky.roster.given.get("sigma_acc_m")) is not None:
            rows_m2 = sky.by_row(np.square(given_m, dtype=float), math.inf)
            c_acc_m2 = np.where(np.isnan(rows_m2), c_acc_m2, rows_m2)
            c_int_m2 = np.where(np.isinf(c_acc_m2), np.inf, c_int_m2)
        return c_int_m2, c_acc_m2


def inherited(name: str, support: Mapping[str, Support]) -> Support:
    """The values of a satellite or a system: its own, then its system's, then the defaults."""
    of_system = support.get(name[0], Support()).over(DEFAULT_SUPPORT.get(name[0], OTHER_SYSTEMS))
    return support[name].over(of_system) if name in support else of_system


def satellites_of(roster: Roster, support: Entries, grouped: tuple[str, ...] | None = None) -> Satellites:
    """The roster's own columns come first, except where they hold NaN. A satellite with too few data is not used."""
    columns = tuple((key, np.asarray(values, float).tobytes()) for key, values in roster.given.items())
    return _resolved(roster.names, tuple(roster.clock.tolist()), roster.ura_m, support, columns, grouped)


@lru_cache(maxsize=64)
def _resolved(
    names: tuple[str, ...],
    clock: tuple[int, ...],
    broadcast_m: tuple[float, ...],
    entries: Entries,
    columns: tuple[tuple[str, bytes], ...],
    grouped: tuple[str, ...] | None,
) -> Satellites:
    support, given = dict(entries), {key: np.frombuffer(values) for key, values in columns}
    _check_columns(names, given)
    sources = [name if name in support else name[0] for name in names]
    values = {source: inherited(source, support) for source in set(sources)}
    table = {key: np.array([getattr(values[each], key) for each in sources], float) for key in Support.model_fields}
    if broadcast_m:
        _raise_to_broadcast(table["ura_m"], table["ure_m"], np.array(broadcast_m))
    for key in {"bias_m", "p_sat"} & set(given):
        table[key] = np.where(np.isnan(given[key]), table[key], given[key])
    letters = list(dict.fromkeys(_MAAST_ORDER + "".join(sorted(name[0] for name in names))))
    system = np.array([letters.index(name[0]) for name in names], np.int64)
    for index, letter in enumerate(letters if "p_const" in given else ()):
        stated = np.unique(given["p_const"][(system == index) & ~np.isnan(given["p_const"])])
        if len(stated) > 1:
            raise InputError(
                f"p_const must be one value for all of system {letter}, not {stated[0]:g} and {stated[1]:g}",
                kind="bad-support",
            )
        if len(stated):
            table["p_const"][system == index] = stated[0]

    has_sigma = ~np.isnan(table["ura_m"]) | ~np.isnan(given.get("sigma_m", table["ura_m"]))
    used = has_sigma & ~np.isnan(table["p_sat"] + table["p_const"])
    table = {key: np.nan_to_num(values) for key, values in table.items()}
    if grouped is None:
        sizes = Counter(name[0] for name, is_used in zip(names, used, strict=True) if is_used)
        # A group's mode removes its whole system, so another must be there to give a position.
        grouped = tuple(letter for letter, size in sizes.items() if size > LARGE_SYSTEM and len(sizes) > 1)
    table["grouped"] = np.array([name[0] in grouped for name in names], bool)
    faults = (table[key].tolist() for key in Kind._fields[2:])
    first_system = {each: int(system[np.equal(clock, each)].min()) for each in set(clock)}
    own = [Kind(*each) for each in zip(map(first_system.get, clock), system.tolist(), *faults, strict=True)]
    kinds = {kind: index for index, kind in enumerate(sorted(set(own)))}
    kind = np.array([kinds[each] for each in own], np.int64)
    return Satellites(used, table["ura_m"], table["ure_m"], table["bias_m"], kind, tuple(kinds))


def _raise_to_broadcast(ura_m: Floats, ure_m: Floats, broadcast_m: Floats) -> None:
    """Where a satellite admits to a worse URA than its support data give, both its sigmas grow in that ratio."""
    for index in np.flatnonzero(broadcast_m > ura_m):
        ratio = ure_m[index] / ura_m[index] if ura_m[index] else 1.0
        ura_m[index], ure_m[index] = broadcast_m[index], ratio * broadcast_m[index]


def _check_columns(names: tuple[str, ...], given: dict[str, Floats]) -> None:
    for key in ("sigma_m", "sigma_acc_m", "bias_m", "p_sat", "p_const"):
        values = given.get(key, np.empty(0))
        bad = (values <= 0) if "sigma" in key else (values < 0) | (values >= (math.inf if key == "bias_m" else 1))
        if bad.any():
            bounds = "above 0" if "sigma" in key else "0 or more" + ("" if key == "bias_m" else ", and below 1")
            raise InputError(
                f"{key} of {names[bad.argmax()]} must be {bounds}, not {values[bad][0]:g}", kind="bad-support"
            )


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
        self._ranges = np.empty((len(sky), len(sky.satellite), RANGE_FIELDS))
        errors, next_row = (c_int_m2, c_acc_m2, b_nom_m), np.empty(len(kinds), np.uint64)
        _sort_by_kind(sky.line_of_sight, sky.satellite, *errors, kind, next_row, counts, self._ranges)
        order = np.lexsort(counts.T).astype(np.int32) if counts.size else np.empty(0, np.int32)
        steps = np.diff(counts[order], axis=0, prepend=-1, append=-1)
        changes = np.flatnonzero(steps.any(axis=1)).tolist()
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
            bounds = first_pass(self._ranges, members, plan, bounded)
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
                upper_m = bounds.upper_m.compress(sound, axis=-1)
                weakest = bounds.weakest.compress(sound, axis=-1)
                members, bounds = members[sound], FirstPass(upper_m, weakest, condition[sound], singular)
            levels[:MODES, members] = find_levels(self._ranges, members, bounds, plan, rules)
            levels[MODES, members], levels[P_UNMONITORED, members] = plan.modes, plan.p_unmonitored
        if parameters.version == "3.1":
            levels[:SIGMA_ACC, levels[P_UNMONITORED] > parameters.p_thres] = math.inf
        return levels

    def _well_conditioned(self, samples: Indices, plan: ModeTables) -> Flags:
        if not len(samples):
            return np.empty(0, bool)
        clocks = np.diff(plan.subsets.clock_start)
        ranges = self._ranges[samples, : clocks.sum()]
        clock_columns = np.repeat(np.eye(len(clocks)), clocks, axis=0)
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
def _sort_by_kind(
    line_of_sight: Floats,
    satellite: NDArray[np.int32],
    c_int_m2: Floats,
    c_acc_m2: Floats,
    b_nom_m: Floats,
    kind: Indices,
    next_row: NDArray[np.uint64],
    counts: NDArray[np.int16],
    ranges: Floats,
) -> None:
    """Fill `counts`, and `ranges` [sample, row, field] with each sample's satellites in the order of their kinds."""
    rows, samples = satellite.shape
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
