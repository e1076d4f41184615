"""Each range's sigma from a UDRE, DFRE and GIVE that the user gives, in place of a log of messages."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....geometry import Roster, Sky
from ....inputs import InputError, warn
from ....inputs.arrays import Flags, Floats
from ....inputs.words import listed
from ...error_models.araim import IONO_FREE_GAIN, broadcast_iono_m2, residual_iono_sigma_m, tropo_and_air_m2
from ...error_models.atmosphere import obliquity
from ...error_models.curves import ErrorCurve
from ...error_models.lookup import by_elevation
from ...error_models.sbas import DFRE_M, GIVE_M2, UDRE_M2, GiveGrid
from ..first_sight import first_sight
from ..signals import has_both_frequencies
from . import kernels
from .equations import FIRST_UDREI_UNFIT_FOR_PRECISION
from .reasons import Codes, Reason

_NOT_MONITORED = 15


@dataclass(frozen=True)
class GivenErrors:
    """Errors that do not change with time."""

    dual: bool
    indices: tuple[tuple[str, int], ...]
    """The UDREI or DFREI by system or satellite. A later entry goes over an earlier one."""
    give: int | GiveGrid
    airborne: ErrorCurve

    def sigmas_m(self, sky: Sky, precision: bool) -> tuple[Floats, Flags]:
        """Each row's sigma, which is infinite if it may not be used, and whether each sample sees a GEO."""
        roster = sky.roster
        satellite_m2, is_provider = _satellites(roster, self.indices, self.dual, precision)
        if (given_m := roster.given.get("sigma_m")) is None:
            local_m2 = self._local_m2(sky, precision)
        elif (np.asarray(given_m) <= 0).any():
            raise InputError(f"sigma_m of {roster.names[np.nanargmin(given_m)]} must be above 0")
        else:
            modelled, local_m2 = np.isnan(given_m), np.zeros(sky.satellite.shape)
            satellite_m2 = np.append(math.inf, np.where(modelled, satellite_m2[1:], np.square(given_m)))
            if modelled.any():
                local_m2 = np.where(sky.by_row(modelled), self._local_m2(sky, precision), 0.0)
        signed_m2 = np.where(is_provider, -satellite_m2, satellite_m2)
        sigma_m, geos = kernels.given_sigmas_m(sky.satellite, signed_m2, local_m2)
        return sigma_m, geos > 0

    def dropped(self, sky: Sky, precision: bool) -> Codes:
        """[row, sample]: the `Reason` that each satellite in view is not used, or 0."""
        index = sky.by_row(_indices_of(sky.roster, self.indices), -1)
        causes = {
            Reason.NONE: ~sky.in_view | np.isfinite(self.sigmas_m(sky, precision)[0]),
            Reason.NOT_COVERED: index < 0,
            Reason.ONE_FREQUENCY: self.dual & ~sky.by_row(_has_both(sky.roster)),
            Reason.NOT_MONITORED: index >= 14 + self.dual,
            Reason.LARGE_UDRE: (precision and not self.dual) & (index >= FIRST_UDREI_UNFIT_FOR_PRECISION),
            Reason.NO_AIRBORNE_MODEL: np.isinf(by_elevation(sky, tropo_and_air_m2, self.airborne, 1.0)),
        }
        return np.select(list(causes.values()), list(map(int, causes)), int(Reason.NO_CELL)).astype(np.int8)

    def warn_of_gaps(self, roster: Roster, title: str, by_table: bool) -> None:
        """Say, once for each roster, where these settings and its satellites do not meet."""
        if not first_sight(roster, (title, self.dual, self.indices)):
            return
        table, setting = dict(self.indices), "dfrei" if self.dual else "udrei"
        if self.dual:
            index = _indices_of(roster, self.indices)
            has_both_frequencies(roster, title, ((index >= 0) & (index < _NOT_MONITORED)) | _is_sbas_geo(roster))
        if not _satellites(roster, self.indices, self.dual, False)[1].any():
            geo = "SBAS GEO with L1 and L5" if _is_sbas_geo(roster).any() else "SBAS GEO"
            cause = f"{title} needs an {geo} in view, and there is none. Add one, such as the constellation waas."
            warn(cause, kind="no-geo")
        if absent := ", ".join(name for name in table if len(name) > 1 and name not in roster.names):
            cause = f"{title} has a {setting} for {absent}, which the constellation does not hold."
            warn(cause, kind="unused", subject=absent)
        if by_table and "sigma_m" not in roster.given:
            systems = {name[0] for name in table}
            if left_out := [name for name in roster.names if name[0] in systems and not {name, name[0]} & table.keys()]:
                cause = f"{title} does not use {listed(left_out, 4)}: its {setting} table does not cover them."
                warn(cause, kind="not-covered", subject=", ".join(left_out))

    def _local_m2(self, sky: Sky, precision: bool) -> Floats:
        """[row, sample]: the ionosphere, the troposphere and the aircraft."""
        if self.dual:
            return by_elevation(sky, _dual_m2, self.airborne)
        if not precision:
            iono_m2 = broadcast_iono_m2(sky)
        elif isinstance(self.give, GiveGrid):
            iono_m2 = self.give.slant_variance_m2(sky)
        else:
            return by_elevation(sky, _single_m2, self.airborne, GIVE_M2[self.give])
        return np.add(iono_m2, by_elevation(sky, tropo_and_air_m2, self.airborne, 1.0), out=iono_m2)


def _single_m2(el_deg: Floats, airborne: ErrorCurve, give_m2: float) -> Floats:
    return tropo_and_air_m2(el_deg, airborne, 1.0) + obliquity(el_deg) ** 2 * give_m2


def _dual_m2(el_deg: Floats, airborne: ErrorCurve) -> Floats:
    return tropo_and_air_m2(el_deg, airborne, IONO_FREE_GAIN) + residual_iono_sigma_m(el_deg) ** 2


def _indices_of(roster: Roster, entries: tuple[tuple[str, int], ...]) -> np.ndarray:
    """-1 for a satellite that no entry covers. As the last index of a table, that too means "not monitored"."""
    table = dict(entries)
    return np.array([table.get(name, table.get(name[0], -1)) for name in roster.names], int)


def _is_sbas_geo(roster: Roster) -> Flags:
    """Another system's geostationary satellites carry no SBAS messages."""
    return roster.is_geo & np.array([name[0] == "S" for name in roster.names], bool)


def _has_both(roster: Roster) -> Flags:
    """It counts no satellite in its warnings, which `warn_of_gaps` gives under the screen's own title."""
    return has_both_frequencies(roster, "", np.zeros(len(roster.names), bool))


@lru_cache(maxsize=64)
def _satellites(
    roster: Roster, entries: tuple[tuple[str, int], ...], dual: bool, precision: bool
) -> tuple[Floats, Flags]:
    """Each satellite's own variance, and whether it carries the messages. Entry 0 is for an empty row."""
    indices, is_provider = _indices_of(roster, entries), _is_sbas_geo(roster)
    if dual:
        # The dual-frequency messages come on L5, so a GEO without it gives no service.
        variance_m2 = np.where(_has_both(roster), np.take(DFRE_M, indices) ** 2, math.inf)
        is_provider &= _has_both(roster)
    else:
        unfit = precision & (indices >= FIRST_UDREI_UNFIT_FOR_PRECISION)
        variance_m2 = np.where(unfit, math.inf, np.take(UDRE_M2, indices))
    return np.append(math.inf, variance_m2), np.append(False, is_provider)
