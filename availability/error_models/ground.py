"""The error of a GBAS ground station's corrections, by ground accuracy designator (GAD)."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...inputs.model import NonNegative
from .curves import Elevation, ErrorCurve, Exponential, curve_setting
from .lookup import Floats


class Ground(Exponential):
    """One reference receiver's sigma, f. The corrections of M receivers have a variance of f^2 / M + a2^2."""

    a2_m: NonNegative = 0.0
    """The part that all the receivers share."""
    low_m: NonNegative | None = None
    """A constant that replaces the exponential at and below `low_deg`."""
    low_deg: Elevation = 35.0

    def __call__(self, el_deg: ArrayLike) -> Floats:
        sigma_m = super().__call__(el_deg)
        return sigma_m if self.low_m is None else np.where(np.asarray(el_deg) <= self.low_deg, self.low_m, sigma_m)


# ICAO Annex 10's coefficients.
GROUND: dict[str, ErrorCurve] = {
    "gad-a": Ground(a0_m=0.5, a1_m=1.65, theta0_deg=14.3, a2_m=0.08),
    "gad-b": Ground(a0_m=0.16, a1_m=1.07, theta0_deg=15.5, a2_m=0.08),
    "gad-c": Ground(a0_m=0.15, a1_m=0.84, theta0_deg=15.5, a2_m=0.04, low_m=0.24),
}

GroundSetting = Annotated[ErrorCurve, *curve_setting("ground accuracy designator", GROUND, Ground)]
