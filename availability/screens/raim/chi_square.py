"""The table of detection thresholds, without SciPy, whose import would add a fifth to a small run."""

import math
from functools import lru_cache

import numpy as np

from ....inputs.arrays import Floats
from ....integrity.thresholds import detection_threshold_m


@lru_cache(maxsize=256)
def unit_thresholds(size: int, p_false_alarm: float) -> Floats:
    """`detection_threshold_m` for a sigma of 1, by redundancy from 1 to `size`."""
    if size > 64 or not 1e-20 <= p_false_alarm <= 0.1:  # The test of the short way covers this range.
        return np.asarray(detection_threshold_m(np.arange(1, size + 1), 1.0, p_false_alarm))
    return np.sqrt([_quantile(degrees, p_false_alarm) for degrees in range(1, size + 1)])


def _quantile(degrees: int, p: float) -> float:
    """Newton's method on the logarithm of the upper tail, which is nearly a straight line."""
    x = degrees - 2 * math.log(p)
    for _ in range(8):
        # For whole degrees of freedom, the tail is twice the sum of the densities with that many, two fewer, and so on.
        densities = [_density(each, x) for each in range(degrees, 1, -2)]
        tail = 2 * sum(densities) + degrees % 2 * math.erfc(math.sqrt(x / 2))
        x += math.log(tail / p) * tail / _density(degrees, x)
    return x


def _density(degrees: int, x: float) -> float:
    return math.exp((degrees / 2 - 1) * math.log(x / 2) - x / 2 - math.lgamma(degrees / 2)) / 2
