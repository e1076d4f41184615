"""The accuracy designators of aircraft (AAD) and of GBAS ground stations (GAD), and the elevations where they hold."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...inputs import warn
from ...inputs.arrays import Floats
from ...inputs.model import NonNegative
from .curves import Elevation, ErrorCurve, Exponential, checked, curve_setting

NOISE: dict[str, ErrorCurve] = {
    "aad-a": Exponential(a0_m=0.15, a1_m=0.43, theta0_deg=6.9),
    # One noise at every elevation, as SBAS simulations often assume for designator A.
    "aad-a-flat": Exponential(a0_m=0.36),
    "aad-b": Exponential(a0_m=0.11, a1_m=0.13, theta0_deg=4),
}
MULTIPATH = Exponential(a0_m=0.13, a1_m=0.53, theta0_deg=10)

_Noise = Annotated[ErrorCurve, *curve_setting("airborne accuracy designator", NOISE)]
_Multipath = Annotated[ErrorCurve, *curve_setting("multipath model", {"standard": MULTIPATH})]


class Airborne(ErrorCurve):
    """The root sum square of receiver noise and airframe multipath."""

    noise: _Noise = NOISE["aad-b"]
    multipath: _Multipath = MULTIPATH

    def __call__(self, el_deg: ArrayLike) -> Floats:
        el_deg = np.asarray(el_deg, float)
        return np.hypot(checked(self.noise, el_deg), checked(self.multipath, el_deg))


AIRBORNE: dict[str, ErrorCurve] = {
    "aad-a": Airborne(noise=NOISE["aad-a"]),
    "aad-a-flat": Airborne(noise=NOISE["aad-a-flat"]),
    "aad-b": Airborne(noise=NOISE["aad-b"]),
    # The designators of 1998 cover noise and multipath in one curve.
    "aad-a-1998": Exponential(a0_m=0.16, a1_m=0.23, theta0_deg=19.6),
    "aad-b-1998": Exponential(a0_m=0.0741, a1_m=0.18, theta0_deg=27.7),
}

AirborneSetting = Annotated[ErrorCurve, *curve_setting("airborne accuracy designator", AIRBORNE, Airborne)]
"""The type of a screen's `airborne` field, as in `airborne: AirborneSetting = AIRBORNE["aad-b"]`."""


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


LOWEST_EL_DEG = 5.0
"""The accuracy designators bound a receiver's error from this elevation up."""


def warn_of_low_mask(title: str, mask_deg: float, curves: Mapping[str, ErrorCurve]) -> None:
    """Raise a doubt if a screen would use an accuracy designator below the elevations that it is defined for.

    A user's own curve is taken to hold wherever it is finite, so it raises none.

    Args:
        title: The screen's name in the warning.
        mask_deg: The lowest elevation of any satellite that the screen may be shown.
        curves: The screen's curves, by the name of the setting that holds each.
    """
    # An elevation that went through a unit vector comes back a rounding error short.
    if mask_deg >= LOWEST_EL_DEG - 1e-9:
        return
    low_deg = np.linspace(mask_deg, LOWEST_EL_DEG, 50, endpoint=False)
    used = np.logical_and.reduce([np.isfinite(checked(curve, low_deg)) for curve in curves.values()])
    designators = (*GROUND.values(), *AIRBORNE.values())
    if used.any() and (settings := [name for name, curve in curves.items() if curve in designators]):
        warn(
            f"{title} uses satellites down to {mask_deg:g}° of elevation, but its {' and '.join(settings)} error "
            f"{'curves are' if len(settings) > 1 else 'curve is'} defined only from {LOWEST_EL_DEG:g}° up. Lower "
            f"satellites may be given too small an error. Use a mask of {LOWEST_EL_DEG:g}°, or curves of your own.",
            kind="model-range",
            subject="mask_deg",
            doubt=True,
        )
