"""Finishes a decision that a bound has made for most of a sky."""

import numpy as np

from ...geometry import Sky
from ...inputs.arrays import Flags
from ..phases import Phase
from .base import Screen


def settled(screen: Screen, sky: Sky, phase: Phase, surely_available: Flags) -> Flags:
    """`screen.evaluate(sky, phase).available`, with the levels found only for the samples that a bound left open."""
    doubtful = np.flatnonzero(~surely_available).astype(np.int32)
    # Gathering many would cost more than it saves, and the whole sky's levels serve its other phases too.
    if 3 * doubtful.size > len(sky):
        return screen.evaluate(sky, phase).available
    available = surely_available.copy()
    if doubtful.size:
        few = sky.reduced(doubtful, np.zeros_like(doubtful), np.zeros((1, len(sky.roster.names)), bool))
        available[doubtful] = screen.evaluate(few, phase).available
    return available
