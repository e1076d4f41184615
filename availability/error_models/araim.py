"""ARAIM's integrity support data, and the range sigmas that follow from it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ...almanacs.names import rinex_name, system_letter
from ...geometry import Sky
from ...inputs import Column, InputError, read_table
from ...inputs.arrays import Floats
from ...inputs.errors import PathLike, quoted
from ...inputs.model import Model, Number, SettingError
from ...sbas.equations import obliquity, tropo_sigma_m
from .curves import ErrorCurve, by_elevation, checked, curve_setting
from .designators import AIRBORNE, Airborne
from .standalone import tau_v_m

L1_HZ, L5_HZ = 1575.42e6, 1176.45e6
IONO_FREE_GAIN = (L1_HZ**4 + L5_HZ**4) / (L1_HZ**2 - L5_HZ**2) ** 2
"""How much the ionosphere-free combination of L1 and L5 multiplies the variance of noise and multipath."""

Frequency = Literal["single", "dual"]
Metres = Annotated[Number, Field(ge=0, le=10_000)]
Prior = Annotated[Number, Field(ge=0, lt=1)]
Hours = Annotated[Number, Field(ge=1e-3, le=1e4)]


class Support(Model):
    """Integrity support data for a constellation or a satellite. What is left out comes from the level above."""

    ura_m: Metres | None = None
    """The clock and ephemeris sigma for integrity."""
    ure_m: Metres | None = None
    """The same for accuracy and continuity."""
    bias_m: Metres | None = None
    """The largest bias of a healthy satellite's range."""
    p_sat: Prior | None = None
    """The probability that a satellite is faulty at an instant: its fault rate times its mean fault duration."""
    p_const: Prior | None = None
    """The same for a fault of the whole constellation."""
    mfd_sat_h: Hours | None = None
    """The mean duration of a satellite's fault, in hours. Only ARAIM 4.2 reads it."""
    mfd_const_h: Hours | None = None
    """The same for a fault of the whole constellation."""

    def over(self, general: "Support") -> "Support":
        """These values, completed from more general ones. An inherited URE is at most the URA."""
        values = general.model_dump() | self.model_dump(exclude_none=True)
        if self.ure_m is None and self.ura_m is not None:
            values["ure_m"] = min(self.ura_m, self.ura_m if general.ure_m is None else general.ure_m)
        return Support(**values)

    def describe(self) -> str:
        """The values that matter most, for a line of assumptions. They must all be known."""
        sigmas = f"URA {self.ura_m:g} m, URE {self.ure_m:g} m, bias {self.bias_m:g} m"
        return f"{sigmas}, P_sat {self.p_sat:g}, P_const {self.p_const:g}"


# As Stanford's MAAST ships them.
DEFAULT_SUPPORT = {
    "G": Support(ura_m=2.4, ure_m=2.4, bias_m=0, p_sat=1e-5, p_const=1e-8, mfd_sat_h=1, mfd_const_h=1),
    "E": Support(ura_m=6, ure_m=4, bias_m=0, p_sat=3e-5, p_const=2e-4, mfd_sat_h=1.5, mfd_const_h=2),
    "R": Support(ura_m=9, ure_m=8, bias_m=0, p_sat=1e-4, p_const=1e-4, mfd_sat_h=3, mfd_const_h=10),
}


def system_or_satellite(key: object) -> str:
    """`G` for `gps` or `g`, and `G07` for `g7`."""
    text = str(key).strip()
    try:
        return rinex_name(text) or system_letter(text)
    except InputError as error:
        raise InputError(f"{error} A satellite is named like G07.", kind="bad-support") from None


def by_system_or_satellite(table: Mapping[Any, Any]) -> dict[str, Any]:
    """A setting's table with its keys in one spelling."""
    tidy = {}
    for key, value in table.items():
        if (name := system_or_satellite(key)) in tidy:
            raise InputError(f"{name} is given twice", kind="given-twice")
        tidy[name] = value
    return tidy


def check_scope(name: str, support: Support) -> None:
    for key in ("p_const", "mfd_const_h"):
        if len(name) > 1 and getattr(support, key) is not None:
            raise InputError(
                f"{key} belongs to a constellation: give it for {name[0]}, not for {name}", kind="bad-support"
            )


_COLUMNS = (
    Column("satellite", ("system", "constellation", "sv", "name")),
    Column("ura_m", ("ura", "sigma_ura", "sigma_ura_m"), required=False),
    Column("ure_m", ("ure", "sigma_ure", "sigma_ure_m"), required=False),
    Column("bias_m", ("bias", "b_nom", "b_nom_m", "nominal_bias", "nominal_bias_m"), required=False),
    Column("p_sat", required=False),
    Column("p_const", required=False),
    Column("mfd_sat_h", ("mfd_sat",), required=False),
    Column("mfd_const_h", ("mfd_const",), required=False),
)


def read_support(path: PathLike) -> dict[str, Support]:
    """A table with one row for each constellation or satellite. An empty cell is inherited."""
    found: dict[str, Support] = {}
    for row in read_table(path, _COLUMNS, max_rows=10_000):
        try:
            name = system_or_satellite(row.text("satellite"))
            values = {field: row.number(field) for field in Support.model_fields if row.has(field)}
            if not values:
                raise InputError(
                    f"the row of {quoted(name)} gives none of {', '.join(Support.model_fields)}", kind="bad-support"
                )
            if name in found:
                raise InputError(f"{name} is given twice", kind="given-twice")
            found[name] = Support(**values)
            check_scope(name, found[name])
        except SettingError as error:
            raise row.error(str(error)) from None
        except InputError as error:
            raise error.at(path, row.line) from None
    return found


def residual_iono_sigma_m(el_deg: ArrayLike) -> Floats:
    """The higher-order ionosphere that the dual-frequency combination leaves."""
    return 40 / (261 + np.maximum(el_deg, 0.0) ** 2) + 0.018


class Dfmc(ErrorCurve):
    """The dual-frequency airborne model behind MAAST's ARAIM values, scaled back to one frequency."""

    def __call__(self, el_deg: ArrayLike) -> Floats:
        multipath_m = 0.34 + 0.4 * np.exp(-np.asarray(el_deg, float) / 14)
        return np.sqrt((0.4**2 + multipath_m**2 + residual_iono_sigma_m(el_deg) ** 2) / IONO_FREE_GAIN)


AraimAirborne = Annotated[ErrorCurve, *curve_setting("airborne model", {**AIRBORNE, "dfmc": Dfmc()}, Airborne)]


def tropo_and_air_m2(el_deg: Floats, airborne: ErrorCurve, gain: float) -> Floats:
    return tropo_sigma_m(el_deg) ** 2 + gain * checked(airborne, el_deg) ** 2


def broadcast_iono_m2(sky: Sky) -> Floats:
    """[row, sample]: the variance of the slant delay that the broadcast ionosphere model leaves."""
    return (by_elevation(sky, obliquity) * tau_v_m(sky)) ** 2


def local_variance_m2(sky: Sky, frequency: Frequency, airborne: ErrorCurve) -> Floats:
    """[row, sample]: all but the satellite's clock and ephemeris."""
    if frequency == "dual":
        return by_elevation(sky, tropo_and_air_m2, airborne, IONO_FREE_GAIN)
    return by_elevation(sky, tropo_and_air_m2, airborne, 1.0) + broadcast_iono_m2(sky)
