"""Sigmas that come with a geometry, in place of an error model."""

import numpy as np

from ...geometry import Sky
from ...inputs import InputError
from ...inputs.arrays import Floats


def given_sigma_m(sky: Sky) -> Floats | None:
    """[row, sample] from the roster's own `sigma_m`, if it has one."""
    if "sigma_m" not in sky.roster.given:
        return None
    sigma_m = np.asarray(sky.roster.given["sigma_m"], float)
    if sigma_m.shape != (len(sky.roster.names),) or not (sigma_m > 0).all():
        raise InputError("sigma_m must be greater than 0 for every satellite", kind="out-of-range")
    return sky.by_row(sigma_m, np.inf)
