"""The maximum allowable error in range of a GBAS monitor, as it varies with time (Rife and Phelts)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy.special import exprel, ndtri

from ..inputs import InputError
from ..inputs.arrays import Floats
from ..inputs.model import Model, NonNegative, Positive, Probability
from .checks import numbers, positive
from .numerics import TINY, between, log, plain, q, rising_root
from .parity import q_inverse

if TYPE_CHECKING:
    import pandas as pd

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
            raise InputError(
                f"a transient needs one response for each time, and from 1 to {MAX_POINTS:,} of them",
                kind="wrong-shape",
            )
        if times[0] != 0 or np.any(np.diff(times) <= 0):
            raise InputError("the times of a transient must start at 0 and increase", kind="out-of-range")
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


MAX_THREATS = 20_000


class GroundMonitor(Model):
    """A monitor and the requirement on it. The defaults are the paper's signal-deformation example."""

    k_threshold: Positive = 5.6
    """In sigmas of the statistic. The paper gives none; this value reproduces its static MERR."""
    sigma_monitor: Positive = 1.0
    """The statistic's fault-free sigma, in the units in which its biases are given."""
    k_ffmd: Positive = 5.81
    integrity_risk: Probability = 4.2e-9
    p_fault: Probability = 4.2e-6
    sigma_min_m: Positive = 0.25
    time_to_alert_s: NonNegative = 6.0
    time_to_transmit_s: NonNegative = 6.0
    monitor_time_constant_s: Positive = 50.0
    second_time_constant_s: Positive | None = None
    """Makes the monitor's filter a cascade of two."""
    smoothing_time_constant_s: Positive = 100.0

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.integrity_risk >= self.p_fault:
            raise ValueError("integrity_risk must be below p_fault; otherwise the fault needs no monitor")
        if self.integrity_risk / self.p_fault <= 2 * q(self.k_ffmd):
            raise ValueError("the budget is infeasible: at this k_ffmd, noise alone exceeds integrity_risk / p_fault")
        return self

    @property
    def relative_detection_time_s(self) -> float:
        """Equation 18; negative when the monitor must trip before the error is a hazard."""
        return self.time_to_alert_s - self.time_to_transmit_s

    @property
    def minimum_detectable(self) -> float:
        """The bias in the statistic from which the monitor alone meets the requirement."""
        allowed = self.integrity_risk / self.p_fault
        high = (self.k_threshold + abs(q_inverse(allowed)) + 1) * self.sigma_monitor
        return float(rising_root(lambda bias: math.log(allowed) - log(_p_missed(self, bias)), 0, high, tolerance=0))


def transients_of(
    monitor: GroundMonitor, statistic: Transient | None, error: Transient | None
) -> tuple[Transient, Transient]:
    """The given transients, or the responses of the monitor's filters."""
    return (
        statistic or Transient.filtered(monitor.monitor_time_constant_s, monitor.second_time_constant_s),
        error or Transient.filtered(monitor.smoothing_time_constant_s),
    )


def _p_missed(monitor: GroundMonitor, bias: Floats) -> Floats:
    """Equation 19."""
    sigmas = bias / monitor.sigma_monitor
    return between(-monitor.k_threshold - sigmas, monitor.k_threshold - sigmas)


def _merr_at_bias_m(monitor: GroundMonitor, bias: Floats) -> Floats:
    """Equations 16, 11 and 14."""
    allowed = monitor.integrity_risk / monitor.p_fault / np.maximum(_p_missed(monitor, bias), TINY)
    # The paper drops the far tail of eq. 10. Subtracting a bound on it is safe, and matters only for a tight budget.
    sigmas = np.zeros_like(allowed)
    for _ in range(2):
        sigmas = monitor.k_ffmd + ndtri(np.minimum(allowed - q(monitor.k_ffmd + sigmas), 1))
    return sigmas * monitor.sigma_min_m


def merr_m(monitor: GroundMonitor, bias: float, time_s: ArrayLike, statistic: Transient | None = None) -> Floats:
    """MERR(t) for a threat whose statistic settles at `bias`; infinite while the monitor alone suffices."""
    response, _ = transients_of(monitor, statistic, None)
    seen = numbers("bias", bias) * response(numbers("time_s", time_s) + monitor.relative_detection_time_s)
    return plain(_merr_at_bias_m(monitor, seen))


def static_merr_m(monitor: GroundMonitor | None = None) -> float:
    """The MERR of the maximum-risk point, which assumes an error in proportion to the statistic."""
    monitor = monitor or GroundMonitor()
    detectable = monitor.minimum_detectable
    if detectable == 0:
        return math.inf
    fraction = np.linspace(0, 1, 20_001)[1:]
    return float((_merr_at_bias_m(monitor, fraction * detectable) / fraction).min())


def steady_state_merr_m(
    monitor: GroundMonitor,
    bias: ArrayLike,
    statistic: Transient | None = None,
    error: Transient | None = None,
    static: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Floats:
    """The largest steady-state range error that is safe at all times, for each steady-state `bias` (eq. 25).

    `static` maps the static MERR instead, for comparison; it ignores the relative detection time.
    """
    biases = np.abs(numbers("bias", bias))
    if biases.size > MAX_THREATS:
        raise InputError(f"more than the limit of {MAX_THREATS:,} threats", kind="too-large")
    statistic, error = transients_of(monitor, statistic, error)
    seen, grown = _segments(statistic, error, 0.0 if static else monitor.relative_detection_time_s)
    detectable, constant_m = monitor.minimum_detectable, static_merr_m(monitor) if static else 0.0

    def limit_m(seen_bias: Floats) -> Floats:
        return np.full_like(seen_bias, constant_m) if static else _merr_at_bias_m(monitor, seen_bias)

    distinct, where = np.unique(biases, return_inverse=True)
    bounds_m = np.empty(len(distinct))
    for index, each in enumerate(distinct):
        bounds_m[index] = _least_ratio(limit_m, each * seen, grown, detectable)
        if progress:
            progress(index + 1, len(distinct))
    return plain(bounds_m[where].reshape(biases.shape))


def steady_state_table(
    monitor: GroundMonitor, statistic: Transient | None = None, error: Transient | None = None
) -> "pd.DataFrame":
    """`steady_state_merr_m` at some biases from 0 to 100 of the monitor's sigmas."""
    import pandas as pd

    bias = monitor.sigma_monitor * np.array([0.0, 2, 5, 10, 15, 20, 30, 50, 100])
    return pd.DataFrame({"bias": bias, "merr_m": steady_state_merr_m(monitor, bias, statistic, error)})


def _segments(statistic: Transient, error: Transient, delay_s: float) -> tuple[Floats, Floats]:
    """Both transients at the ends [segment, 2] of the spans of time in which both are straight."""
    knots_s = np.union1d(error.time_s, statistic.time_s - delay_s)
    knots_s = np.append(knots_s[knots_s >= 0], knots_s[-1] + 1)
    ends_s = np.stack([knots_s[:-1], knots_s[1:]], axis=1)
    # A statistic may jump at its time zero, which must not leak into the span that ends there.
    return np.where(ends_s[:, 1:] <= -delay_s, 0, statistic(ends_s + delay_s)), error(ends_s)


def _least_ratio(limit_m: Callable[[Floats], Floats], seen: Floats, grown: Floats, detectable: float) -> float:
    """The least limit over error. Only the part of a span below the detectable bias counts, however brief it is."""
    kept = (seen.min(axis=1) < detectable) & (seen.max(axis=1) > -detectable)
    if not kept.any():
        return math.inf
    seen, grown = seen[kept], grown[kept]
    change = np.diff(seen)
    moved = np.divide(np.clip(seen, -detectable, detectable) - seen, change, out=np.zeros_like(seen), where=change != 0)
    low, high = moved[:, :1], 1 + moved[:, 1:]
    # Every span is searched, since a transient may have many dips; then the best are searched more finely.
    least = math.inf
    for _ in range(3):
        along = low + (high - low) * np.linspace(0, 1, max(3, min(200, 2000 // len(seen))))
        error = np.abs(grown[:, :1] + along * np.diff(grown))
        limits_m = limit_m(seen[:, :1] + along * np.diff(seen))
        ratios = np.divide(limits_m, error, out=np.full_like(error, np.inf), where=error > 1e-200)
        least = min(least, float(ratios.min()))
        best = np.argsort(ratios.min(axis=1))[:20]
        at, last = ratios[best].argmin(axis=1), along.shape[1] - 1
        low, high = along[best, np.maximum(at - 1, 0)][:, None], along[best, np.minimum(at + 1, last)][:, None]
        seen, grown = seen[best], grown[best]
    return least


def check_threats(
    monitor: GroundMonitor,
    bias: ArrayLike,
    error_m: ArrayLike,
    names: Sequence[str] | None = None,
    statistic: Transient | None = None,
    error: Transient | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "pd.DataFrame":
    """Pass or fail, with the margin, for threats given by their steady-state statistic and range error."""
    import pandas as pd

    biases, errors_m = np.atleast_1d(numbers("bias", bias)), np.atleast_1d(numbers("error_m", error_m))
    if biases.ndim != 1 or biases.shape != errors_m.shape or (names is not None and len(names) != len(biases)):
        raise InputError("bias, error_m and names must have one entry for each threat", kind="wrong-shape")
    bounds_m = steady_state_merr_m(monitor, biases, statistic, error, progress=progress)
    return pd.DataFrame(
        {
            "threat": [str(number + 1) for number in range(len(biases))] if names is None else list(names),
            "bias": biases,
            "error_m": errors_m,
            "merr_m": bounds_m,
            "margin_m": bounds_m - np.abs(errors_m),
            "passes": np.abs(errors_m) <= bounds_m,
        }
    )
