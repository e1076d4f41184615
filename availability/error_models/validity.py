"""The range of elevation over which the built-in curves of GBAS and SBAS hold."""

from collections.abc import Mapping

import numpy as np

from ...inputs import warn
from .airborne import AIRBORNE
from .curves import ErrorCurve
from .ground import GROUND
from .lookup import checked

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
