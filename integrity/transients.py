"""How a fault's effect grows with time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from ..inputs import InputError
from ..inputs.arrays import Floats
from .checks import numbers, positive

MAX_POINTS = 10_000


@dataclass(frozen=True, init=False, eq=False)
class Transient:
    """A response to a fault at time zero, per unit of the threat's size, joined by straight lines.

    It is zero before the fault, and keeps its last value for ever.
    """

    time_s: Floats
    response: Floats

    def __init__(self, time_s: ArrayLike, response: ArrayLike) -> None:
        times, values = numbers("time_s", time_s).copy(), numbers("response", response).copy()
        if times.ndim != 1 or times.shape != values.shape or not 1 <= len(times) <= MAX_POINTS:
            raise InputError(f"a transient needs one response for each time, and from 1 to {MAX_POINTS:,} of them")
        if times[0] != 0 or np.any(np.diff(times) <= 0):
            raise InputError("the times of a transient must start at 0 and increase")
        object.__setattr__(self, "time_s", times)
        object.__setattr__(self, "response", values)

    @classmethod
    def filtered(cls, time_constant_s: float, second_time_constant_s: float | None = None) -> Self:
        """The step response of a first-order filter, or of two in cascade, to about 1e-5."""
        given = [time_constant_s] if second_time_constant_s is None else [time_constant_s, second_time_constant_s]
        constants_s = positive("a time constant", given)
        slow_s, fast_s = constants_s.max(), constants_s.min()
        time_s = np.concatenate([[0], np.geomspace(1e-4 * fast_s, 40 * slow_s, 1500)])
        response = -np.expm1(-time_s / slow_s)
        if second_time_constant_s is not None:
            # This form stays exact as the two constants approach each other.
            response -= time_s / slow_s * np.exp(-time_s / slow_s) * exprel(time_s / slow_s - time_s / fast_s)
        return cls(time_s, response)

    def __call__(self, time_s: ArrayLike) -> Floats:
        return np.interp(numbers("time_s", time_s), self.time_s, self.response, left=0.0)
