"""The error of a GBAS ground station's corrections, by ground accuracy designator (GAD)."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...inputs.arrays import Floats
from ...inputs.model import NonNegative
from .curves import Elevation, ErrorCurve, Exponential, curve_setting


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


# The coefficients of ICAO Annex 10, Tables B-74 and B-75. These are GPS's.
GROUND: dict[str, ErrorCurve] = {
    "gad-a": Ground(a0_m=0.5, a1_m=1.65, theta0_deg=14.3, a2_m=0.08),
    "gad-b": Ground(a0_m=0.16, a1_m=1.07, theta0_deg=15.5, a2_m=0.08),
    "gad-c": Ground(a0_m=0.15, a1_m=0.84, theta0_deg=15.5, a2_m=0.04, low_m=0.24),
}

# A ground station may be two or three times as noisy on GLONASS, whose code has half of GPS's chip rate.
GLONASS_GROUND: dict[str, ErrorCurve] = {
    "gad-a": Ground(a0_m=1.58, a1_m=5.18, theta0_deg=14.3, a2_m=0.078),
    "gad-b": Ground(a0_m=0.3, a1_m=2.12, theta0_deg=15.5, a2_m=0.078),
    "gad-c": Ground(a0_m=0.3, a1_m=1.68, theta0_deg=15.5, a2_m=0.042, low_m=0.48),
}
GROUND_BY_SYSTEM = {"G": GROUND, "R": GLONASS_GROUND}
"""The systems that have curves of their own, by their letter."""


def system_curve(curve: ErrorCurve, system: str) -> ErrorCurve:
    """What a setting means for one system: its own curve of that designator if it has one, or else the curve itself."""
    own = GROUND_BY_SYSTEM.get(system, {})
    return next((each for name, each in own.items() if GROUND[name] == curve), curve)


GroundSetting = Annotated[ErrorCurve, *curve_setting("ground accuracy designator", GROUND, Ground)]
