"""Corrections whose UDRE, DFRE and GIVE are the values that the user gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from ..geometry import Roster, Sky
from ..inputs import Column, InputError, InputWarning, Row, read_table
from ..inputs.arrays import Floats, Integers
from ..inputs.errors import PathLike
from ..inputs.words import listed
from .corrections import Corrections, State, SteadyBounds, sends_l1_and_l5
from .equations import (
    DFRE_M,
    FIRST_UDREI_UNFIT_FOR_PRECISION,
    GIVE_M2,
    NOT_MONITORED_DFREI,
    NOT_MONITORED_UDREI,
    SIGMAS_PER_GIVE,
    UDRE_M2,
)
from .ionosphere import ListedGives, wrapped
from .reasons import Codes, Reason

NO_SERVICE_AREA = "no service area modelled"
MAX_GRID_POINTS = 100_000
_NOT_COVERED = -1
_COLUMNS = (
    Column("lat_deg", ("lat", "latitude", "latitude_deg")),
    Column("lon_deg", ("lon", "long", "longitude", "longitude_deg")),
    Column("givei", ("give_index",), required=False),
    Column("give_m", ("give",), required=False),
)


@dataclass(frozen=True)
class Given(Corrections):
    """Bounds that do not change with time."""

    levels_need_service: ClassVar[bool] = False

    dual: bool
    index: int | tuple[tuple[str, int], ...]
    """The UDREI or DFREI: one for all, or by system and satellite."""
    geo_index: int
    """That of the SBAS satellites that `index` does not cover."""
    give: int | ListedGives
    """One GIVEI for the whole Earth, or a grid."""
    give_name: str = ""
    """The name of the grid's file."""

    def states(self, sky: Sky, precision: bool) -> Iterator[State]:
        gives = None
        if precision and not self.dual:
            gives = self.give if isinstance(self.give, ListedGives) else GIVE_M2[self.give]
        yield State(slice(None), sky, _bounds(self, sky.roster, precision), gives)

    def covers(self, roster: Roster) -> np.ndarray:
        index = self.indices(roster)
        return (index != _NOT_COVERED) & (index < (NOT_MONITORED_DFREI if self.dual else NOT_MONITORED_UDREI))

    def indices(self, roster: Roster) -> Integers:
        """Each satellite's own entry, or else its system's."""
        table = {"S": self.geo_index}
        if isinstance(self.index, tuple):
            table |= dict(self.index)
        else:
            table |= dict.fromkeys("GE" if self.dual else "G", self.index)
        return np.array([table.get(name, table.get(name[0], _NOT_COVERED)) for name in roster.names], np.int64)

    def has_service_area(self, precision: bool) -> bool:
        return isinstance(self.give, ListedGives) and precision and not self.dual

    def is_smooth(self, precision: bool) -> bool:
        """A satellite is dropped while its pierce point is off the grid, which can be for just a few seconds."""
        return not self.has_service_area(precision)

    def description(self, precision: bool) -> str:
        name = "DFREI" if self.dual else "UDREI"
        index = self.index
        if isinstance(index, tuple):
            index = listed((f"{value} for {owner}" for owner, value in index), 6)
        text = f"{name} {index}, and {self.geo_index} for GEOs"
        if precision and not self.dual:
            text += f"; GIVEs from {self.give_name}" if self.give_name else f"; GIVEI {self.give}"
        if not self.has_service_area(precision):
            text += f"; {NO_SERVICE_AREA}"
        return text

    def stand_ins(self, precision: bool) -> Iterator[str]:
        yield "the ground network is not simulated, so the error bounds are fixed at the values set."
        if not self.has_service_area(precision):
            yield f"there is {NO_SERVICE_AREA}, so the service extends to wherever a GEO is in view."

    def doubt(self, title: str) -> InputWarning:
        cause = (
            f"{title} takes its error bounds from the values set, and no real system need give those at this place and "
            "time. A log of the system's messages would settle it."
        )
        return InputWarning(cause, kind="modelled-sbas", subject=title, doubt=True)

    def remarks(self, roster: Roster, title: str) -> Iterator[InputWarning]:
        yield from super().remarks(roster, title)
        if not isinstance(self.index, tuple):
            return
        table, setting = dict(self.index), "dfrei" if self.dual else "udrei"
        if absent := ", ".join(name for name in table if len(name) > 1 and name not in roster.names):
            cause = f"{title} has a {setting} for {absent}, which the constellation does not hold."
            yield InputWarning(cause, kind="unused", subject=absent)
        systems = {name[0] for name in table}
        indices = zip(roster.names, self.indices(roster), strict=True)
        left_out = [name for name, index in indices if name[0] in systems and index == _NOT_COVERED]
        if left_out and "sigma_m" not in roster.given:
            cause = f"{title} does not use {listed(left_out, 4)}: its {setting} table does not cover them."
            yield InputWarning(cause, kind="not-covered", subject=", ".join(left_out))


@lru_cache(maxsize=64)
def _bounds(given: Given, roster: Roster, precision: bool) -> SteadyBounds:
    index = given.indices(roster)
    causes = {Reason.NOT_COVERED: index == _NOT_COVERED}
    if given.dual:
        variance_m2: Floats = np.take(DFRE_M, index) ** 2
        causes[Reason.ONE_FREQUENCY] = ~sends_l1_and_l5(roster)
    else:
        variance_m2 = np.take(UDRE_M2, index)
    causes[Reason.NOT_MONITORED] = np.isinf(variance_m2)
    if precision and not given.dual:
        causes[Reason.LARGE_UDRE] = index >= FIRST_UDREI_UNFIT_FOR_PRECISION
    reason: Codes = np.select(list(causes.values()), [int(each) for each in causes]).astype(np.int8)
    return SteadyBounds(np.append(math.inf, np.where(reason == 0, variance_m2, math.inf)), reason)


def read_give_grid(path: PathLike) -> ListedGives:
    points: dict[tuple[float, float], float] = {}
    for row in read_table(path, _COLUMNS, MAX_GRID_POINTS):
        place = (round(row.number("lat_deg", -90, 90), 6), wrapped(row.number("lon_deg", -180, 360)))
        variance_m2 = _give_m2(row)
        # A world table may well list both -180 and 180.
        if points.setdefault(place, variance_m2) != variance_m2:
            raise row.error(f"the grid point at {place[0]:g}, {place[1]:g} is given twice, with different values")
    grid = ListedGives(np.array([(*place, variance_m2) for place, variance_m2 in sorted(points.items())]).tobytes())
    if not len(grid.cells[2]):
        cause = "the points form no grid cell. A cell needs three monitored corners of a latitude-longitude rectangle."
        raise InputError(cause, path, kind="no-gives")
    return grid


def _give_m2(row: Row) -> float:
    if row.has("givei"):
        index = row.number("givei", 0, 15)
        if not index.is_integer():
            raise row.error(f"givei must be a whole number, not {index:g}. A GIVE in metres goes under give_m.")
        # Where both are given, the larger is the safe one.
        return max(GIVE_M2[int(index)], _bound_m2(row) if row.has("give_m") else 0.0)
    if row.has("give_m"):
        return _bound_m2(row)
    raise row.error("a grid point needs givei (0 to 15, where 15 is not monitored) or give_m")


def _bound_m2(row: Row) -> float:
    return (row.number("give_m", 0.01, 10_000) / SIGMAS_PER_GIVE) ** 2
