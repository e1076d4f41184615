"""The probability of misleading information after one or two of three LAAS reference receivers fail (Shively).

Every check bounds the same quantity, a B value in the position domain, so the tightest threshold among those in use
decides. A fault's size is the vertical error that the receiver's corrections would cause alone. Both signs of the
hazard are counted, where the paper drops the far one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ..inputs import InputError, choose, warn
from ..inputs.arrays import Floats
from ..inputs.model import Model, Number, Positive, Probability, Whole
from .checks import design_matrix, numbers, one_each, positive, whole
from .numerics import between, least_squares, normal_integral, plain

if TYPE_CHECKING:
    import pandas as pd

# Wide enough for any real case, and narrow enough that the squares of products stay finite.
Size = Annotated[Number, Field(ge=1e-9, le=1e9)]

_CATEGORIES = {
    "cat1": {},
    "cat3": {
        "val_m": 5.3,
        "k_md": 4.28,
        "k_ffd": 5.45,
        "k_ffd_ground": 7.5,
        "sigma_ground_m": 0.2,
        "single_fault_risk": 1e-10,
        "dual_fault_risk": 7.5e-10,
        "uniform_limit_m": 15.0,
    },
}


class ReceiverFaults(Model):
    """A category, a geometry and the checks in use. The defaults are CAT I at its worst geometry, with VPL alone."""

    val_m: Size = 10.0
    k_md: Positive = 2.90
    k_ffd: Positive = 5.10
    k_ffd_ground: Positive = 5.5
    sigma_ground_m: Size = 0.3
    """Of one receiver's correction."""
    vdop: Size | None = None
    sigma_vertical_m: Size | None = None
    """Of the vertical error with one receiver's corrections (eq. 3); in place of `vdop`."""
    vmax: Size | None = None
    """The summed magnitudes of the vertical coefficients (eq. 33); by default the bound sqrt(satellites) * VDOP."""
    satellites: Annotated[Whole, Field(ge=4)] = 9
    check: Literal["vpl", "position", "mrcc", "all"] = "vpl"
    """What is checked besides the VPL: nothing, the position domain, the ground's B values, or both."""
    mqm_limit_m: Size | None = None
    """The error in a correction that measurement quality monitoring lets through."""
    uniform_limit_m: Size = 25.0
    """A fault's vertical error is spread evenly over plus or minus this."""
    single_fault_risk: Probability = 2.5e-8
    dual_fault_risk: Probability = 1.5e-7

    @classmethod
    def of(cls, category: str, **changes: object) -> Self:
        """The paper's values for "cat1" or "cat3", with any changes."""
        return cls(**_CATEGORIES[choose("category", category, _CATEGORIES)]).replace(**changes)

    def with_geometry(self, geometry: ArrayLike, sigma_ground_m: ArrayLike | None = None) -> Self:
        """This case with the sigma and VMAX of a weighted solution of G, whose third column is the vertical."""
        matrix = design_matrix("geometry", geometry, 3)
        given = self.sigma_ground_m if sigma_ground_m is None else sigma_ground_m
        sigmas_m = one_each("sigma_ground_m", positive("sigma_ground_m", given), len(matrix))
        solution, determined, _ = least_squares(matrix / sigmas_m[:, None])
        if not determined[2]:
            raise InputError("the geometry does not determine the vertical position", kind="weak-geometry")
        vmax = float(np.abs(solution[2] / sigmas_m).sum())
        # Each satellite's MRCC threshold scales with its own sigma; this mean keeps the bound of eq. 56 exact.
        mean_sigma_m = float(np.abs(solution[2]).sum()) / vmax
        sigma_m = float(np.linalg.norm(solution[2]))
        return self.replace(
            satellites=max(len(matrix), 4), vdop=None, sigma_vertical_m=sigma_m, vmax=vmax, sigma_ground_m=mean_sigma_m
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.vdop is not None and self.sigma_vertical_m is not None:
            raise ValueError("give vdop or sigma_vertical_m, not both")
        return self

    @property
    def worst_vdop(self) -> float:
        """The largest VDOP that the predictive VPL allows (eq. 44)."""
        return self.val_m / (self.k_ffd / math.sqrt(6) + self.k_md / math.sqrt(2)) / self.sigma_ground_m

    @property
    def sigma_m(self) -> float:
        """The vertical sigma in use."""
        return self.sigma_vertical_m or (self.vdop or self.worst_vdop) * self.sigma_ground_m

    @property
    def vmax_in_use(self) -> float:
        return self.vmax or math.sqrt(self.satellites) * self.sigma_m / self.sigma_ground_m

    @property
    def vpl_threshold_m(self) -> float:
        """Equation 59; zero where the VPL always alerts."""
        return max(self.val_m - self.k_md * self.sigma_m / math.sqrt(2), 0.0)

    @property
    def position_threshold_m(self) -> float:
        """Equation 60."""
        return self.k_ffd * self.sigma_m / math.sqrt(6)

    @property
    def mrcc_threshold_m(self) -> float:
        """In the range domain (eq. 51)."""
        return self.k_ffd_ground * self.sigma_ground_m / math.sqrt(6)

    @property
    def threshold_m(self) -> float:
        """The tightest of the checks in use."""
        position_m = self.position_threshold_m if self.check in ("position", "all") else math.inf
        mrcc_m = self.mrcc_threshold_m * self.vmax_in_use if self.check in ("mrcc", "all") else math.inf
        return min(self.vpl_threshold_m, position_m, mrcc_m)

    @property
    def largest_error_m(self) -> float:
        """The vertical error that MQM lets through (eq. 32)."""
        return (self.mqm_limit_m or math.inf) * self.vmax_in_use


@dataclass(frozen=True)
class MisleadingSummary:
    """The figures of one case. Each `p_fault_*` is the largest prior of one receiver that meets the requirement."""

    sigma_vertical_m: float
    vmax: float
    worst_vdop: float
    threshold_m: float
    worst_error_m: float
    peak: float
    """The conditional probability at `worst_error_m`."""
    area_m: float
    """Under the conditional probability, over positive errors."""
    p_fault_worst_error: float
    uniform: float
    """The probability given a fault spread over the case's `uniform_limit_m`."""
    p_fault_uniform: float
    worst_limit_m: float
    """The spread that makes one fault most likely to mislead."""
    p_fault_worst_limit: float
    dual_worst_error_m: float
    dual_peak: float
    dual_worst_limit_m: float
    dual_uniform: float
    """The probability given two independent faults spread over `dual_worst_limit_m`."""
    p_fault_dual: float
    p_fault_dual_unmitigated: float
    """With no credit for the checks."""


def p_misleading(case: ReceiverFaults, error_m: ArrayLike, second_error_m: ArrayLike | None = None) -> Floats:
    """The probability of a hazard without an alert, given one fault (eq. 16) or two (eq. 68) of these sizes."""
    first, threshold, val = numbers("error_m", error_m), case.threshold_m, case.val_m
    if second_error_m is None:
        # The random part is W (eq. 9), which adds to a third of the fault.
        sigma, hazard, fixed, largest = math.sqrt(2) / 3 * case.sigma_m, val, first / 3, np.abs(first)
        centre, half_width = 2 * first / 3, 2 * threshold
    else:
        # The random part is the third receiver's error, which adds to the other two (eqs. 63 to 66).
        second = numbers("second_error_m", second_error_m)
        sigma, hazard, fixed, largest = case.sigma_m, 3 * val, first + second, np.maximum(np.abs(first), np.abs(second))
        centre, half_width = fixed / 2, np.minimum(3 * threshold, 6 * threshold - 1.5 * np.abs(first - second))
    low, high = centre - half_width, centre + half_width
    above = between(np.maximum(low, hazard - fixed) / sigma, high / sigma)
    below = between(low / sigma, np.minimum(high, -hazard - fixed) / sigma)
    return plain(np.where(largest <= case.largest_error_m, above + below, 0))


def p_misleading_uniform(case: ReceiverFaults, limit_m: ArrayLike, faults: int = 1) -> Floats:
    """The probability given one fault (eq. 34) or two (eq. 72), each spread evenly over plus or minus `limit_m`.

    MQM narrows the spread to its own bound. Multiply by the prior of the faults for the unconditional probability.
    """
    given_faults = _one_uniform_fault if whole("faults", faults, 1, 2) == 1 else _two_uniform_faults
    limits_m = np.minimum(positive("limit_m", limit_m), case.largest_error_m)
    return plain(np.reshape([given_faults(case, float(limit)) for limit in limits_m.flat], limits_m.shape))


def _one_uniform_fault(case: ReceiverFaults, limit: float) -> float:
    """For each value of W, the faults that mislead form an interval; its length is averaged over W."""
    threshold, val = case.threshold_m, case.val_m

    def length(w: Floats) -> Floats:
        low = np.maximum(np.maximum(3 * (val - w), 1.5 * w - 3 * threshold), -limit)
        return np.maximum(np.minimum(1.5 * w + 3 * threshold, limit) - low, 0)

    least_w, most_w = max(2 * (val - threshold) / 3, val - limit / 3), 2 * limit / 3 + 2 * threshold
    return normal_integral(length, least_w, most_w, math.sqrt(2) / 3 * case.sigma_m) / limit


def _two_uniform_faults(case: ReceiverFaults, limit: float) -> float:
    """For each error of the third receiver, the pairs that mislead form a polygon; its area is averaged."""
    threshold, val = case.threshold_m, case.val_m

    def area(third: Floats) -> Floats:
        # Along the sum of the two faults, their largest difference is piecewise linear, so trapezoids are exact.
        low = np.maximum(np.maximum(3 * val - third, 2 * third - 6 * threshold), -2 * limit)
        high = np.maximum(np.minimum(2 * third + 6 * threshold, 2 * limit), low)
        crossings = [(2 * limit - 4 * threshold - a * 2 * third / 3) / (b - a / 3) for a in (-1, 1) for b in (-1, 1)]
        total = np.sort(np.clip([low, high, 2 * third, 0 * third, *crossings], low, high), axis=0)
        difference = np.minimum(4 * threshold - np.abs(2 * third - total) / 3, 2 * limit - np.abs(total))
        return np.trapezoid(difference, total, axis=0)

    least, most = max(val - 2 * threshold, 3 * val - 2 * limit), limit + 3 * threshold
    return 2 * normal_integral(area, least, most, case.sigma_m) / (2 * limit) ** 2


def worst_error_m(case: ReceiverFaults) -> float:
    """Equations 19 and 47, or MQM's bound if that is lower."""
    return min(case.val_m + 2 * case.threshold_m, case.largest_error_m)


def misleading_summary(case: ReceiverFaults | None = None) -> MisleadingSummary:
    """The peaks, the areas and the fault priors that can be tolerated."""
    case = case or ReceiverFaults()
    if case.threshold_m == 0:
        warn(
            "at this geometry the VPL always alerts, so nothing can mislead and nothing is available",
            kind="always-alerts",
        )
    far_m = min(case.val_m + 4 * case.threshold_m + 15 * case.sigma_m, case.largest_error_m)
    peak = float(p_misleading(case, worst_error_m(case)))
    uniform = float(p_misleading_uniform(case, case.uniform_limit_m))
    limit_m, at_limit = _maximum(lambda limit: p_misleading_uniform(case, limit), far_m)
    dual_error_m = min(case.val_m + case.threshold_m, case.largest_error_m)
    dual_limit_m, dual = _maximum(lambda limit: p_misleading_uniform(case, limit, 2), far_m)

    def tolerable(risk: float, conditional: float) -> float:
        return risk / max(conditional, risk)

    return MisleadingSummary(
        sigma_vertical_m=case.sigma_m,
        vmax=case.vmax_in_use,
        worst_vdop=case.worst_vdop,
        threshold_m=case.threshold_m,
        worst_error_m=worst_error_m(case),
        peak=peak,
        area_m=far_m * float(p_misleading_uniform(case, far_m)),
        p_fault_worst_error=tolerable(case.single_fault_risk, peak),
        uniform=uniform,
        p_fault_uniform=tolerable(case.single_fault_risk, uniform),
        worst_limit_m=limit_m,
        p_fault_worst_limit=tolerable(case.single_fault_risk, at_limit),
        dual_worst_error_m=dual_error_m,
        dual_peak=float(p_misleading(case, dual_error_m, dual_error_m)),
        dual_worst_limit_m=dual_limit_m,
        dual_uniform=dual,
        p_fault_dual=math.sqrt(tolerable(case.dual_fault_risk, dual)),
        p_fault_dual_unmitigated=math.sqrt(case.dual_fault_risk),
    )


def _maximum(function: Callable[[Floats], Floats], high: float) -> tuple[float, float]:
    """Where a function with one hump peaks in (0, high], and its value there."""
    grid = np.linspace(high / 40, high, 40)
    for _ in range(5):
        best = int(function(grid).argmax())
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 9)
    values = function(grid)
    return float(grid[values.argmax()]), float(values.max())


def checks_against_vdop(case: ReceiverFaults, vdop: ArrayLike) -> "pd.DataFrame":
    """Each check's threshold and its peak conditional probability, by VDOP (figures 5 to 8).

    `mrcc_low` and `mrcc_high` take VMAX at its bounds, sqrt(2) and sqrt(satellites) times VDOP. MQM is left out.
    """
    import pandas as pd

    rows = []
    for each in positive("vdop", vdop).ravel().tolist():
        plain_case = case.replace(vdop=each, sigma_vertical_m=None, vmax=None, mqm_limit_m=None, check="vpl")
        low, high = (plain_case.replace(check="mrcc", vmax=math.sqrt(n) * each) for n in (2, case.satellites))
        variants = {
            "vpl": (plain_case, plain_case.vpl_threshold_m),
            "position": (plain_case.replace(check="position"), plain_case.position_threshold_m),
            "mrcc_low": (low, low.mrcc_threshold_m * low.vmax_in_use),
            "mrcc_high": (high, high.mrcc_threshold_m * high.vmax_in_use),
        }
        thresholds = {f"{name}_m": threshold_m for name, (_, threshold_m) in variants.items()}
        peaks = {f"{name}_peak": p_misleading(one, worst_error_m(one)) for name, (one, _) in variants.items()}
        rows.append({"vdop": each, **thresholds, **peaks})
    return pd.DataFrame(rows)


def mrcc_crossover_vdop(case: ReceiverFaults, vmax_over_vdop: float) -> float:
    """The VDOP below which the ground's MRCC is tighter than the aircraft's VPL."""
    return case.val_m / (case.k_md * case.sigma_ground_m / math.sqrt(2) + case.mrcc_threshold_m * vmax_over_vdop)
