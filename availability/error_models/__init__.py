"""Ranging error models: small named objects that a user's own can replace."""

from .araim import Dfmc, Support
from .atmosphere import obliquity, pierce_point_deg, tau_v_m, tropo_sigma_m
from .curves import ErrorCurve, Exponential, Tabulated, by_elevation
from .designators import AIRBORNE, GROUND, Airborne, Ground
from .differential import DifferentialErrors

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
