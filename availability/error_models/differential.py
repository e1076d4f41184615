"""The ranging error that is left after a ground station's corrections."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator

from ...almanacs.names import SYSTEMS, system_letter
from ...geometry import Roster, Sky
from ...inputs import InputError
from ...inputs.arrays import Floats
from ...inputs.model import Model, NonNegative, Positive, Whole
from ...sbas.equations import obliquity
from .curves import CurveSetting, by_elevation, checked, given_sigma_m, tabulate
from .designators import AIRBORNE, GROUND, AirborneSetting, Ground, GroundSetting, system_curve


class DifferentialErrors(Model):
    """The GBAS error budget: the ranging errors of the ground station, the aircraft and the atmosphere between them.

    The defaults describe an aircraft at the decision height of a CAT I approach. Methods that take elevations answer
    for GPS, and `for_system` gives the budget of another system. We have not checked the ionosphere, troposphere and
    GEO equations against RTCA DO-253.

    Examples:
        >>> errors = DifferentialErrors(ground="gad-b", receivers=4)
        >>> print(f"{errors.ground_sigma_m(30):.2f} m, {errors.for_system('glonass').ground_sigma_m(30):.2f} m")
        0.18 m, 0.31 m
    """

    ground: GroundSetting = GROUND["gad-c"]
    """One reference receiver's sigma. A designator, such as `gad-c`, means each system's own curve of that name."""
    ground_by_system: dict[str, GroundSetting] = Field(default_factory=dict)
    """Curves that replace `ground` for some systems, such as `{"glonass": "gad-b"}`."""
    receivers: Annotated[Whole, Field(ge=1, le=4)] = 3
    """The number of reference receivers, M."""
    geo_sigma_m: Positive = 1.8
    """One reference receiver's sigma for a geostationary ranging source."""
    inflation: Positive = 1.0
    """A factor on the ground sigma."""
    airborne: AirborneSetting = AIRBORNE["aad-b"]
    """The aircraft's noise and multipath, for every system."""
    distance_m: NonNegative = 6000.0
    """The distance from the aircraft to the ground station."""
    height_m: NonNegative = 60.0
    """The aircraft's height above the ground station."""
    speed_m_s: NonNegative = 72.0
    """The aircraft's speed towards the station."""
    smoothing_s: NonNegative = 100.0
    """The time constant of carrier smoothing."""
    sigma_vig_mm_km: NonNegative = 4.0
    """The vertical ionospheric gradient's sigma."""
    sigma_refractivity: NonNegative = 33.0
    """The uncertainty of the troposphere's refractivity, in parts per million."""
    scale_height_m: Positive = 15_730.0
    """The troposphere's scale height."""
    ionosphere: CurveSetting | None = None
    """A slant sigma by elevation, in place of the gradient model."""
    troposphere: CurveSetting | None = None
    """A slant sigma by elevation, in place of the refractivity model."""

    @field_validator("ground_by_system", mode="before")
    @classmethod
    def _by_letter(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            raise InputError('must be a table by system, such as { glonass = "gad-b" }')
        letters = {system_letter(str(system)): curve for system, curve in table.items()}
        if len(letters) < len(table):
            raise InputError("gives one system twice")
        if "S" in letters:
            raise InputError("takes no curve for SBAS, whose satellites are geostationary. Set geo_sigma_m for those.")
        return letters

    def __hash__(self) -> int:
        # Every tile looks its tables up by this, and hashing each curve would take a tenth of a screen's time.
        return hash((self.receivers, self.inflation, self.distance_m))

    def for_system(self, system: str) -> Self:
        """This budget with the ground curve of one system, given by its name or its letter."""
        letter = system.upper() if len(system) == 1 else system_letter(system)
        curve = system_curve(self.ground_by_system.get(letter, self.ground), letter)
        if curve == self.ground and not self.ground_by_system:
            return self
        return self.model_copy(update={"ground": curve, "ground_by_system": {}})

    def ground_sigma_m(self, el_deg: ArrayLike, *, common: bool = True) -> Floats:
        """Of the averaged correction. Without `common`, only the part that is independent among the receivers."""
        a2_m = self.ground.a2_m if common and isinstance(self.ground, Ground) else 0.0
        each_m = checked(self.ground, np.asarray(el_deg, float))
        return self.inflation * np.sqrt(each_m**2 / self.receivers + a2_m**2)

    def iono_sigma_m(self, el_deg: ArrayLike) -> Floats:
        if self.ionosphere is not None:
            return checked(self.ionosphere, np.asarray(el_deg, float))
        # Carrier smoothing lags a moving aircraft by twice the distance flown in its time constant.
        reach_m = self.distance_m + 2 * self.smoothing_s * self.speed_m_s
        return obliquity(el_deg) * self.sigma_vig_mm_km * 1e-6 * reach_m

    def tropo_sigma_m(self, el_deg: ArrayLike) -> Floats:
        if self.troposphere is not None:
            return checked(self.troposphere, np.asarray(el_deg, float))
        column_m = -self.scale_height_m * math.expm1(-self.height_m / self.scale_height_m)
        sine = np.sin(np.radians(np.maximum(el_deg, 0.0)))
        return self.sigma_refractivity * 1e-6 * column_m / np.sqrt(0.002 + sine**2)

    def total_sigma_m(self, el_deg: ArrayLike, *, geo: bool = False) -> Floats:
        ground_m2 = self._geo_variance_m2 if geo else self.ground_sigma_m(el_deg) ** 2
        air_m = checked(self.airborne, np.asarray(el_deg, float))
        return np.sqrt(ground_m2 + air_m**2 + self.iono_sigma_m(el_deg) ** 2 + self.tropo_sigma_m(el_deg) ** 2)

    def ranging_sigma_m(self, sky: Sky) -> Floats:
        """[row, sample]: each satellite's total sigma."""
        if (given_m := given_sigma_m(sky)) is not None:
            return given_m
        sigma_m = self._by_system(sky, _total_sigma_m, False)
        if not sky.roster.is_geo.any():
            return sigma_m
        return np.where(sky.by_row(sky.roster.is_geo), by_elevation(sky, _total_sigma_m, self, True), sigma_m)

    def ground_variance_m2(self, sky: Sky, *, common: bool = True) -> Floats:
        """[row, sample]. A sigma that comes with the geometry is taken to be all the ground's, the worst for H1."""
        if (given_m := given_sigma_m(sky)) is not None:
            return given_m**2
        variance_m2 = self._by_system(sky, _ground_variance_m2, common)
        if not sky.roster.is_geo.any():
            return variance_m2
        return np.where(sky.by_row(sky.roster.is_geo), self._geo_variance_m2, variance_m2)

    def _by_system(self, sky: Sky, function: Callable[..., Floats], setting: bool) -> Floats:
        """[row, sample]: `function` of each satellite's elevation, with the budget of that satellite's system."""
        (first, _), *others = _budgets(self, sky.roster)
        values = by_elevation(sky, function, first, setting)
        for errors, members in others:
            values = np.where(sky.by_row(members), by_elevation(sky, function, errors, setting), values)
        return values

    @property
    def _geo_variance_m2(self) -> float:
        return (self.inflation * self.geo_sigma_m) ** 2 / self.receivers


@lru_cache(maxsize=256)
def _budgets(errors: DifferentialErrors, roster: Roster) -> list[tuple[DifferentialErrors, NDArray[np.bool_]]]:
    """Each distinct budget, with the satellites of the roster that it serves."""
    systems: dict[DifferentialErrors, list[str]] = {}
    letters = [name[0] for name in roster.names]
    for letter in dict.fromkeys(letters or "G"):
        systems.setdefault(errors.for_system(letter), []).append(letter)
    return [(budget, np.isin(letters, served)) for budget, served in systems.items()]


@lru_cache(maxsize=256)
def least_sigma_m(errors: DifferentialErrors) -> float:
    """The smallest total sigma of any satellite at any elevation."""
    budgets = {errors.for_system(letter) for letter in SYSTEMS} | {errors}
    tables = [tabulate(_total_sigma_m, errors, True), *(tabulate(_total_sigma_m, each, False) for each in budgets)]
    return min(float((table[:, 0] + np.minimum(table[:, 1], 0)).min()) for table in tables)


def _total_sigma_m(el_deg: Floats, errors: DifferentialErrors, geo: bool) -> Floats:
    return errors.total_sigma_m(el_deg, geo=geo)


def _ground_variance_m2(el_deg: Floats, errors: DifferentialErrors, common: bool) -> Floats:
    return errors.ground_sigma_m(el_deg, common=common) ** 2
