"""The aircraft receiver's noise and multipath, by airborne accuracy designator (AAD)."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...inputs.arrays import Floats
from .curves import ErrorCurve, Exponential, curve_setting
from .lookup import checked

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
