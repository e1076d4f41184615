"""Each satellite's support data, from the defaults, the user's settings and a geometry's own columns."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ....geometry import Roster, Sky
from ....inputs import InputError
from ....inputs.arrays import Flags, Floats
from ...error_models.araim import DEFAULT_SUPPORT, Support
from .modes import Indices
from .plan import Kind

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
                f"p_const must be one value for all of system {letter}, not {stated[0]:g} and {stated[1]:g}"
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
            raise InputError(f"{key} of {names[bad.argmax()]} must be {bounds}, not {values[bad][0]:g}")
