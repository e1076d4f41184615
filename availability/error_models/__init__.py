"""Ranging error models: small named objects that a user's own can replace."""

from ...sbas.equations import obliquity, pierce_point_deg, tropo_sigma_m
from .araim import Dfmc, Support
from .curves import ErrorCurve, Exponential, Tabulated, by_elevation
from .designators import AIRBORNE, GROUND, Airborne, Ground
from .differential import DifferentialErrors
from .standalone import tau_v_m

__all__ = [
    "AIRBORNE",
    "GROUND",
    "Airborne",
    "Dfmc",
    "DifferentialErrors",
    "ErrorCurve",
    "Exponential",
    "Ground",
    "Support",
    "Tabulated",
    "by_elevation",
    "obliquity",
    "pierce_point_deg",
    "tau_v_m",
    "tropo_sigma_m",
]
