"""The RTCA model of Selective Availability and receiver noise (Brown et al. 1993, section 6)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.compiled import kernel
from ..inputs import InputError
from ..inputs.arrays import Floats
from ..inputs.model import Model, NonNegative, Positive
from .checks import numbers, positive, whole
from .parity import P_FALSE_ALARM
from .thresholds import detection_threshold_m

MAX_VALUES = 20_000_000


class RtcaNoise(Model):
    """A second-order Gauss-Markov process, a bias that is constant in a run, and white noise."""

    gauss_markov_m: NonNegative = 23.0
    bias_m: NonNegative = 23.0
    white_m: NonNegative = 5.57
    natural_frequency_rad_s: Positive = 0.012

    @property
    def sigma_m(self) -> float:
        return math.hypot(self.gauss_markov_m, self.bias_m, self.white_m)

    def autocorrelation_m2(self, lag_s: ArrayLike) -> Floats:
        """The autocorrelation of the Gauss-Markov part."""
        phase = self.natural_frequency_rad_s / math.sqrt(2) * np.abs(numbers("lag_s", lag_s))
        return self.gauss_markov_m**2 * np.exp(-phase) * (np.cos(phase) + np.sin(phase))

    @property
    def decorrelation_s(self) -> float:
        """The first zero of the autocorrelation."""
        return 0.75 * math.pi * math.sqrt(2) / self.natural_frequency_rad_s

    def sample_m(
        self, runs: int, samples: int, measurements: int, step_s: float = 2.0, seed: int | np.random.Generator = 0
    ) -> Floats:
        """Errors [run, time, measurement], stationary from the first sample and exact at any step."""
        shape = tuple(int(each) for each in whole("a size of the noise", [runs, samples, measurements], 1, MAX_VALUES))
        if math.prod(shape) > MAX_VALUES:
            raise InputError(f"more than the limit of {MAX_VALUES:,} noise values at once", kind="too-large")
        random = generator(seed)
        phase = self.natural_frequency_rad_s / math.sqrt(2) * float(positive("step_s", step_s))
        cos, sin = math.cos(phase), math.sin(phase)
        # With the rate divided by the natural frequency, the stationary covariance is the identity.
        transition = math.exp(-phase) * np.array([[cos + sin, math.sqrt(2) * sin], [-math.sqrt(2) * sin, cos - sin]])
        variances, axes = np.linalg.eigh(np.eye(2) - transition @ transition.T)
        drive = np.ascontiguousarray(axes * np.sqrt(np.maximum(variances, 0)))
        errors_m = np.empty(shape)
        _draw(random, transition, drive, self.gauss_markov_m, self.bias_m, self.white_m, errors_m)
        return errors_m


@kernel
def _draw(
    random: np.random.Generator,
    transition: Floats,
    drive: Floats,
    gauss_markov_m: float,
    bias_m: float,
    white_m: float,
    errors_m: Floats,
) -> None:
    """Fill `errors_m` [run, time, measurement]. Drawing each number where it is used spares three large arrays."""
    runs, samples, measurements = errors_m.shape
    for run in range(runs):
        for each in range(measurements):
            value, rate = random.standard_normal(), random.standard_normal()
            errors_m[run, 0, each] = gauss_markov_m * value
            for time in range(1, samples):
                first, second = random.standard_normal(), random.standard_normal()
                value, rate = (
                    transition[0, 0] * value + transition[0, 1] * rate + drive[0, 0] * first + drive[0, 1] * second,
                    transition[1, 0] * value + transition[1, 1] * rate + drive[1, 0] * first + drive[1, 1] * second,
                )
                errors_m[run, time, each] = gauss_markov_m * value
    for run in range(runs):
        for each in range(measurements):
            constant_m = bias_m * random.standard_normal()
            for time in range(samples):
                errors_m[run, time, each] += constant_m
    for run in range(runs):
        for time in range(samples):
            for each in range(measurements):
                errors_m[run, time, each] += white_m * random.standard_normal()


def generator(seed: int | np.random.Generator) -> np.random.Generator:
    if not isinstance(seed, np.random.Generator) and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed must be a whole number from 0, not {seed!r}", kind="out-of-range")
    return np.random.default_rng(seed)


def noise_scale(redundancy: int = 3, alarm_rate: float = 0.03, p_false_alarm: float = P_FALSE_ALARM) -> float:
    """The factor on the noise that raises the alarm rate of a fixed threshold to `alarm_rate` (section 6.1)."""
    if not 0 < alarm_rate < 1:
        raise InputError(
            f"alarm_rate must be a probability above 0 and below 1, not {alarm_rate:g}", kind="out-of-range"
        )
    return detection_threshold_m(redundancy, 1.0, p_false_alarm) / detection_threshold_m(redundancy, 1.0, alarm_rate)
