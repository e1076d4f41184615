"""Probability analyses that need no orbit: why the limits of the screens are what they are."""

from .ceilings import arp_ceiling_m
from .predictive_vpl import KFactors, detection_boundary, predictive_vpl_ratio, rtca_k_factors
from .thresholds import detection_threshold_m, p_bias, q_inverse

__all__ = [
    "KFactors",
    "arp_ceiling_m",
    "detection_boundary",
    "detection_threshold_m",
    "p_bias",
    "predictive_vpl_ratio",
    "q_inverse",
    "rtca_k_factors",
]
