"""SBAS protection levels from given UDRE, DFRE and GIVE. The ground network that would set them is not simulated."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, field_validator

from ....almanacs.names import listed
from ....geometry import Roster, Sky, solve
from ....geometry.compiled import kernel
from ....geometry.lanes import WIDTH, full, in_any, load, magnitude, sqrt, store, take, where
from ....inputs import InputError, choose, warn
from ....inputs.model import Positive, Whole
from ...error_models.airborne import AIRBORNE, AirborneSetting
from ...error_models.araim import (
    IONO_FREE_GAIN,
    Frequency,
    broadcast_iono_m2,
    by_system_or_satellite,
    residual_iono_sigma_m,
    tropo_and_air_m2,
)
from ...error_models.atmosphere import obliquity
from ...error_models.curves import ErrorCurve
from ...error_models.lookup import by_elevation
from ...error_models.sbas import DFRE_M, GIVE_M2, UDRE_M2, GiveGrid, read_give_grid
from ...phases import HORIZONTAL_PHASES, Phase
from ..base import Flags, Floats, Screen, Verdict
from ..first_sight import first_sight

K_H_PRECISION, K_H_NPA = 6.0, 6.18
FIRST_UDREI_UNFIT_FOR_PRECISION = 12
DEFAULT_GIVEI = 10
_NOT_MONITORED = 15

Index = Annotated[Whole, Field(ge=0, le=15)]


class Sbas(Screen):
    """SBAS from given UDRE or DFRE and GIVE. A phase with a VAL is a precision approach, and any other is NPA."""

    name: ClassVar[str] = "sbas"
    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "lpv", "lpv-200", "cat1")
    default_phases: ClassVar[tuple[str, ...]] = ("npa", "lpv", "lpv-200")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    cost: ClassVar[float] = 1.0

    frequency: Frequency = "single"
    udrei: Index | dict[str, Index] = 5
    """For every GPS satellite, or a table by system and satellite. What a table does not cover is not used."""
    dfrei: Index | dict[str, Index] = 4
    """The same for two frequencies, where one number covers GPS and Galileo."""
    geo_udrei: Index = 10
    geo_dfrei: Index = 10
    """For the SBAS satellites that no table covers. 15 keeps their messages and drops their ranges."""
    givei: Index | None = None
    """At every pierce point; 10 unless this or `give_file` is given."""
    give_file: Path | None = None
    airborne: AirborneSetting = AIRBORNE["aad-b"]
    k_v: Positive = 5.33
    k_h: Positive | None = None
    """By default 6.0 for a precision approach and 6.18 for NPA."""

    _grid: GiveGrid | None = PrivateAttr(default=None)

    @field_validator("udrei", "dfrei", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, handler: Any) -> Any:
        tidy = by_system_or_satellite(value) if isinstance(value, Mapping) else value
        try:
            return handler(tidy)
        except ValueError:
            raise InputError("must be an index from 0 to 15, or a table of them by system or satellite") from None

    @field_validator("frequency", mode="before")
    @classmethod
    def _spelled(cls, value: Any) -> str:
        return choose("frequency", str(value), ("single", "dual"))

    def model_post_init(self, _context: Any, /) -> None:
        if self.givei is not None and self.give_file is not None:
            raise InputError("give either givei or give_file, not both")
        self._grid = None if self.give_file is None else read_give_grid(self.give_file)

    def check(self, phase: Phase) -> None:
        super().check(phase)
        others = ("udrei", "geo_udrei", "givei", "give_file") if self.frequency == "dual" else ("dfrei", "geo_dfrei")
        if unused := [name for name in others if getattr(self, name) != type(self).model_fields[name].default]:
            warn(f"{self.title} makes no use of {' or '.join(unused)} when its frequency is {self.frequency}.")

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        single = self.frequency == "single"
        everywhere = single and phase.val_m is not None and self._grid is None
        given = ("UDRE and GIVE are" if phase.val_m is not None else "UDRE is") if single else "DFRE is"
        area = " One GIVE holds wherever a GEO is in view, even outside any service area." if everywhere else ""
        return (f"{self.title}: the ground network is not simulated, so {given} fixed at the values set.{area}",)

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        precision = phase.val_m is not None
        key = (type(self), self.frequency, self.airborne, self._indices(), self.givei, self._grid, precision)
        sigma_up_m, major_axis_m, has_geo = sky.shared(key, lambda: self._sigmas_m(sky, precision))
        vpl_m, hpl_m = self.k_v * sigma_up_m, (self.k_h or (K_H_PRECISION if precision else K_H_NPA)) * major_axis_m
        available = has_geo & (hpl_m <= (phase.hal_m or 0))
        if phase.val_m is None:
            return Verdict(available, {"hpl_m": hpl_m, "vpl_m": vpl_m})
        return Verdict(available & (vpl_m <= phase.val_m), {"vpl_m": vpl_m, "hpl_m": hpl_m})

    def _sigmas_m(self, sky: Sky, precision: bool) -> tuple[Floats, Floats, Flags]:
        """Upward, and along the horizontal ellipse's major axis; and whether a GEO is in view."""
        roster = sky.roster
        satellite_m2, is_provider = _satellites(roster, self._indices(), self.frequency, precision)
        if first_sight(roster, (self.frequency, self._indices())):
            self._remark(roster, is_provider)
        if (given_m := roster.given.get("sigma_m")) is None:
            local_m2 = self._local_m2(sky, precision)
        elif (np.asarray(given_m) <= 0).any():
            raise InputError(f"sigma_m of {roster.names[np.nanargmin(given_m)]} must be above 0")
        else:
            modelled, local_m2 = np.isnan(given_m), np.zeros(sky.satellite.shape)
            satellite_m2 = np.append(math.inf, np.where(modelled, satellite_m2[1:], np.square(given_m)))
            if modelled.any():
                local_m2 = np.where(sky.by_row(modelled), self._local_m2(sky, precision), 0.0)
        sigma_m, geos = _combine(sky.satellite, np.where(is_provider, -satellite_m2, satellite_m2), local_m2)
        solution = solve(sky, sigma_m)
        return np.sqrt(solution.variance_m2[2]), solution.major_axis_m, geos > 0

    def _indices(self) -> tuple[tuple[str, int], ...]:
        """By system or satellite. A later entry goes over an earlier one."""
        dual = self.frequency == "dual"
        geo, given = (self.geo_dfrei, self.dfrei) if dual else (self.geo_udrei, self.udrei)
        table = given if isinstance(given, dict) else dict.fromkeys("GE" if dual else "G", given)
        return (("S", geo), *table.items())

    def _local_m2(self, sky: Sky, precision: bool) -> Floats:
        """[row, sample]: the ionosphere, the troposphere and the aircraft."""
        if self.frequency == "dual":
            return by_elevation(sky, _dual_m2, self.airborne)
        if not precision:
            iono_m2 = broadcast_iono_m2(sky)
        elif self._grid is not None:
            iono_m2 = self._grid.slant_variance_m2(sky)
        else:
            give_m2 = GIVE_M2[DEFAULT_GIVEI if self.givei is None else self.givei]
            return by_elevation(sky, _single_m2, self.airborne, give_m2)
        return np.add(iono_m2, by_elevation(sky, tropo_and_air_m2, self.airborne, 1.0), out=iono_m2)

    def _remark(self, roster: Roster, is_provider: Flags) -> None:
        if not is_provider.any():
            warn(f"{self.title} needs an SBAS GEO in view, and there is none. Add one, such as the constellation waas.")
        table, setting = dict(self._indices()), "dfrei" if self.frequency == "dual" else "udrei"
        if absent := [name for name in table if len(name) > 1 and name not in roster.names]:
            warn(f"{self.title} has a {setting} for {', '.join(absent)}, which the constellation does not hold.")
        if isinstance(getattr(self, setting), dict) and "sigma_m" not in roster.given:
            systems = {name[0] for name in table}
            if left_out := [name for name in roster.names if name[0] in systems and not {name, name[0]} & table.keys()]:
                warn(f"{self.title} does not use {listed(left_out, 4)}: its {setting} table does not cover them.")


def _single_m2(el_deg: Floats, airborne: ErrorCurve, give_m2: float) -> Floats:
    return tropo_and_air_m2(el_deg, airborne, 1.0) + obliquity(el_deg) ** 2 * give_m2


def _dual_m2(el_deg: Floats, airborne: ErrorCurve) -> Floats:
    return tropo_and_air_m2(el_deg, airborne, IONO_FREE_GAIN) + residual_iono_sigma_m(el_deg) ** 2


@lru_cache(maxsize=64)
def _satellites(
    roster: Roster, entries: tuple[tuple[str, int], ...], frequency: Frequency, precision: bool
) -> tuple[Floats, Flags]:
    """Each satellite's own variance, and whether it carries the messages. Entry 0 is for an empty row."""
    table = dict(entries)
    indices = np.array([table.get(name, table.get(name[0], _NOT_MONITORED)) for name in roster.names], int)
    if frequency == "dual":
        variance_m2 = np.take(DFRE_M, indices) ** 2
    else:
        unfit = precision & (indices >= FIRST_UDREI_UNFIT_FOR_PRECISION)
        variance_m2 = np.where(unfit, math.inf, np.take(UDRE_M2, indices))
    # Another system's geostationary satellites carry no SBAS messages.
    is_provider = roster.is_geo & np.array([name[0] == "S" for name in roster.names], bool)
    return np.append(math.inf, variance_m2), np.append(False, is_provider)


@kernel
def _combine(satellite: NDArray[np.int32], signed_m2: Floats, local_m2: Floats) -> tuple[Floats, Floats]:
    """Each row's sigma, and how many GEOs each sample sees.

    `signed_m2` is each satellite's variance, negated for a GEO to save a second look-up. Entry 0 is for an empty row.
    """
    rows, samples = satellite.shape
    sigma_m, providers = np.empty((rows, samples)), np.zeros(samples)
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            sigmas, entry = full(math.inf), load(satellite, (j, first)) + 1.0
            if in_any(entry > 0.0):
                own_m2 = take(signed_m2, entry)
                sigmas = sqrt(magnitude(own_m2) + load(local_m2, (j, first)))
                store(providers, (first,), load(providers, (first,)) + where(own_m2 < 0.0, 1.0, 0.0))
            store(sigma_m, (j, first), sigmas)
    return sigma_m, providers
