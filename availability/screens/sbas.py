"""SBAS protection levels from given UDRE, DFRE and GIVE. The ground network that would set them is not simulated."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, field_validator

from ...geometry import Roster, Sky, solve
from ...geometry.compiled import kernel
from ...inputs import InputError, choose, warn
from ...inputs.model import Positive, Whole
from ..error_models.airborne import AIRBORNE, AirborneSetting
from ..error_models.araim import (
    IONO_FREE_GAIN,
    Frequency,
    broadcast_iono_m2,
    by_system_or_satellite,
    residual_iono_sigma_m,
    tropo_and_air_m2,
)
from ..error_models.atmosphere import obliquity
from ..error_models.curves import ErrorCurve
from ..error_models.lookup import by_elevation
from ..error_models.sbas import DFRE_M, GIVE_M2, UDRE_M2, GiveGrid, read_give_grid
from ..phases import HORIZONTAL_PHASES, Phase
from .base import Flags, Floats, Screen, Verdict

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

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        single = self.frequency == "single"
        everywhere = single and phase.val_m is not None and self._grid is None
        given = ("UDRE and GIVE are" if phase.val_m is not None else "UDRE is") if single else "DFRE is"
        area = " One GIVE holds wherever a GEO is in view, even outside any service area." if everywhere else ""
        return (f"{self.title}: the ground network is not simulated, so {given} fixed at the values set.{area}",)

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        precision = phase.val_m is not None
        key = (type(self), repr(self), self._grid, precision)
        vpl_m, hpl_m, has_geo = sky.shared(key, lambda: self._levels_m(sky, precision))
        available = has_geo & (hpl_m <= (phase.hal_m or 0))
        if phase.val_m is None:
            return Verdict(available, {"hpl_m": hpl_m, "vpl_m": vpl_m})
        return Verdict(available & (vpl_m <= phase.val_m), {"vpl_m": vpl_m, "hpl_m": hpl_m})

    def _levels_m(self, sky: Sky, precision: bool) -> tuple[Floats, Floats, Flags]:
        roster = sky.roster
        # Another system's geostationary satellites carry no SBAS messages.
        is_provider = roster.is_geo & _is_sbas(roster.names)
        # A study looks at an empty sky once before it starts, and `levels` at one geometry. Tiles stay quiet.
        if len(sky) <= 1 or not sky.count.any():
            self._remark(roster, is_provider)
        given_m = roster.given.get("sigma_m")
        if given_m is not None and (np.asarray(given_m) <= 0).any():
            raise InputError(f"sigma_m of {roster.names[np.nanargmin(given_m)]} must be above 0")

        if given_m is not None and not np.isnan(given_m).any():
            satellite_m2, local_m2 = np.square(given_m, dtype=float), np.zeros(sky.satellite.shape)
        else:
            satellite_m2, local_m2 = self._satellite_m2(roster, precision), self._local_m2(sky, precision)
            if given_m is not None:
                satellite_m2 = np.where(np.isnan(given_m), satellite_m2, np.square(given_m))
                local_m2 = np.where(sky.by_row(np.isnan(given_m)), local_m2, 0.0)
        sigma_m, has_geo = _combine(
            sky.satellite, np.append(math.inf, satellite_m2), np.append(False, is_provider), local_m2
        )
        solution = solve(sky, sigma_m)
        k_h = self.k_h or (K_H_PRECISION if precision else K_H_NPA)
        return self.k_v * np.sqrt(solution.variance_m2[2]), k_h * solution.major_axis_m, has_geo

    def _indices(self) -> dict[str, int]:
        """By system or satellite."""
        if self.frequency == "dual":
            return {"S": self.geo_dfrei} | (
                self.dfrei if isinstance(self.dfrei, dict) else dict.fromkeys("GE", self.dfrei)
            )
        return {"S": self.geo_udrei} | (self.udrei if isinstance(self.udrei, dict) else {"G": self.udrei})

    def _satellite_m2(self, roster: Roster, precision: bool) -> Floats:
        table = self._indices()
        indices = np.array([table.get(name, table.get(name[0], _NOT_MONITORED)) for name in roster.names], int)
        if self.frequency == "dual":
            return np.take(DFRE_M, indices) ** 2
        return np.where(precision & (indices >= FIRST_UDREI_UNFIT_FOR_PRECISION), math.inf, np.take(UDRE_M2, indices))

    def _local_m2(self, sky: Sky, precision: bool) -> Floats:
        """[row, sample]: the ionosphere, the troposphere and the aircraft."""
        if self.frequency == "dual":
            return by_elevation(sky, _dual_m2, self.airborne)
        if precision and self._grid is None:
            return by_elevation(
                sky, _single_m2, self.airborne, GIVE_M2[DEFAULT_GIVEI if self.givei is None else self.givei]
            )
        if precision and self._grid is not None:
            iono_m2 = by_elevation(sky, _obliquity2) * self._grid.variance_m2(sky)
        else:
            iono_m2 = broadcast_iono_m2(sky)
        return iono_m2 + by_elevation(sky, tropo_and_air_m2, self.airborne, 1.0)

    def _remark(self, roster: Roster, is_provider: Flags) -> None:
        if not is_provider.any():
            warn(f"{self.title} needs an SBAS GEO in view, and there is none. Add one, such as the constellation waas.")
        table, setting = self._indices(), "dfrei" if self.frequency == "dual" else "udrei"
        if absent := [name for name in table if len(name) > 1 and name not in roster.names]:
            warn(f"{self.title} has a {setting} for {', '.join(absent)}, which the constellation does not hold.")
        if isinstance(getattr(self, setting), dict) and "sigma_m" not in roster.given:
            systems = {name[0] for name in table}
            if left_out := [name for name in roster.names if name[0] in systems and not {name, name[0]} & table.keys()]:
                shown = ", ".join(left_out[:4]) + (f" and {len(left_out) - 4} more" if len(left_out) > 4 else "")
                warn(f"{self.title} does not use {shown}: its {setting} table covers neither them nor their system.")


def _obliquity2(el_deg: Floats) -> Floats:
    return obliquity(el_deg) ** 2


def _single_m2(el_deg: Floats, airborne: ErrorCurve, give_m2: float) -> Floats:
    return tropo_and_air_m2(el_deg, airborne, 1.0) + _obliquity2(el_deg) * give_m2


def _dual_m2(el_deg: Floats, airborne: ErrorCurve) -> Floats:
    return tropo_and_air_m2(el_deg, airborne, IONO_FREE_GAIN) + residual_iono_sigma_m(el_deg) ** 2


@lru_cache(maxsize=64)
def _is_sbas(names: tuple[str, ...]) -> Flags:
    return np.array([name[0] == "S" for name in names], bool)


@kernel
def _combine(
    satellite: NDArray[np.int32], satellite_m2: Floats, is_provider: Flags, local_m2: Floats
) -> tuple[Floats, Flags]:
    """Each row's sigma, and whether each sample sees a GEO. Entry 0 of the two tables is for an empty row."""
    rows, samples = satellite.shape
    sigma_m, has_geo = np.empty((rows, samples)), np.empty(samples, np.bool_)
    for i in range(samples):
        has_geo[i] = False
    for j in range(rows):
        indices, out, local = satellite[j], sigma_m[j], local_m2[j]
        for i in range(samples):
            entry = np.uint32(indices[i] + 1)
            out[i] = satellite_m2[entry]
            has_geo[i] |= is_provider[entry]
        for i in range(samples):
            out[i] = math.sqrt(out[i] + local[i])
    return sigma_m, has_geo
