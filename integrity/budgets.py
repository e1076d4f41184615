"""Budgets: the altimeter's errors (Brown et al. 1993), and the integrity and continuity of LAAS (Braff 2001)."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ..inputs import InputError
from ..inputs.model import Model, NonNegative, Number, Positive, Probability, Whole
from .checks import numbers, require
from .numerics import q

Count = Annotated[Whole, Field(ge=1, le=1000)]
Fraction = Annotated[Number, Field(ge=0, le=1)]

_HOUR_S = 3600.0
# The precision-approach allocations that the budgets start from are per 150 s and per 15 s.
_APPROACH_S, _CONTINUITY_S = 150.0, 15.0


class IntegrityInputs(Model):
    """The inputs of Table 1 and Appendix A."""

    requirement: Probability = 1e-7
    """For the whole exposure."""
    exposure_s: Positive = 3600.0
    k_ffmd: Positive = 10.0
    k_md: Positive = 5.3
    receivers: Count = 3
    receiver_mtbf_h: Positive = 1e4
    satellites: Count = 12
    satellite_failures_per_h: Probability = 1e-4
    notification_s: Positive = 3600.0
    k_threshold: Positive = 5.6
    k_merr_approach: Positive = 4.9
    k_md_acquisition: Positive = 3.7
    k_md_operation: Positive = 3.1
    vdb_per_150_s: Probability = 5e-11
    failures_per_150_s: Probability = 1e-8
    """What the precision-approach specification allows for failures of the ground facility."""


@dataclass(frozen=True)
class IntegrityBudget:
    """Table 1, as risks per exposure, and then the steps that lead to it."""

    ROWS: ClassVar = ("fault_free", "single_receiver", "ranging_source", "vdb_corruption", "failures", "total")

    fault_free: float
    single_receiver: float
    ranging_source: float
    vdb_corruption: float
    failures: float
    """What is left for failures of the ground facility."""
    total: float
    failures_per_150_s: float
    failures_factor: float
    """By which the precision-approach allowance must be multiplied."""
    test_sigma_ratio_acquisition: float
    test_sigma_ratio_operation: float
    p_missed_acquisition: float
    p_missed_operation: float
    satellite_risk_acquisition: float
    satellite_risk_operation: float


def integrity_budget(inputs: IntegrityInputs | None = None) -> IntegrityBudget:
    """Table 1. The budget is infeasible, and refused, if the other risks leave nothing for failures."""
    given = inputs or IntegrityInputs()
    approaches, hours = given.exposure_s / _APPROACH_S, given.exposure_s / _HOUR_S
    # The paper gives only the size of the first two rows. The levels scale the error ellipse's major axis, and a
    # circle is the worst ellipse: its radial tail is exp(-K^2 / 2).
    fault_free = max(approaches, 1) * math.exp(-given.k_ffmd * given.k_ffmd / 2)
    single_receiver = given.receivers * hours / given.receiver_mtbf_h * math.exp(-given.k_md * given.k_md / 2)
    ratios = [given.k_merr_approach / (given.k_threshold + k) for k in (given.k_md_acquisition, given.k_md_operation)]
    missed = [float(q(given.k_ffmd / math.sqrt(2) / ratio - given.k_threshold)) for ratio in ratios]
    # The paper splits the failure rate among six classes and then sums over them, so their number cancels.
    acquisition = given.satellite_failures_per_h * given.notification_s / _HOUR_S * missed[0]
    operation = given.satellite_failures_per_h * hours * missed[1]
    risks = {
        "fault_free": fault_free,
        "single_receiver": single_receiver,
        "ranging_source": given.satellites * (acquisition + operation),
        "vdb_corruption": approaches * given.vdb_per_150_s,
    }
    failures = given.requirement - sum(risks.values())
    if not failures > 0:
        largest = max(risks, key=risks.__getitem__)
        raise InputError(
            f"the budget is infeasible: the risks add up to {sum(risks.values()):.3g}, most of it {largest}, "
            f"and the requirement is {given.requirement:g}",
            kind="infeasible",
        )
    return IntegrityBudget(
        **risks,
        failures=failures,
        total=sum(risks.values()) + failures,
        failures_per_150_s=failures / approaches,
        failures_factor=failures / approaches / given.failures_per_150_s,
        test_sigma_ratio_acquisition=ratios[0],
        test_sigma_ratio_operation=ratios[1],
        p_missed_acquisition=missed[0],
        p_missed_operation=missed[1],
        satellite_risk_acquisition=acquisition,
        satellite_risk_operation=operation,
    )


def critical_satellite_factor(
    p_state: ArrayLike = (0.9373, 0.0618, 0.0009, 0, 0),
    p_five_in_view: ArrayLike = (0, 0.0172, 0.0747, 0.1096, 0.1725),
    p_four_in_view: ArrayLike = (0, 0, 0.0101, 0.0179, 0.0413),
) -> float:
    """The expected number of critical satellites, if all are critical with four or five in view and none with more.

    Each argument has one entry for each state of the constellation. The defaults are Table B-1: 0 to 4 out.
    """
    named = {"p_state": p_state, "p_five_in_view": p_five_in_view, "p_four_in_view": p_four_in_view}
    states, five, four = arrays = [np.atleast_1d(numbers(name, value)) for name, value in named.items()]
    for name, array in zip(named, arrays, strict=True):
        require(name, array, (array >= 0) & (array <= 1), "from 0 to 1")
        if array.shape != (states.size,):
            raise InputError(f"{name} must have one entry for each state of the constellation", kind="wrong-shape")
    if abs(states.sum() - 1) > 1e-3:
        raise InputError(f"p_state must add up to 1, not {states.sum():g}", kind="out-of-range")
    if np.any(five + four > 1 + 1e-9):
        raise InputError("p_five_in_view and p_four_in_view add up to more than 1", kind="out-of-range")
    return float(states @ (5 * five + 4 * four))


class ContinuityInputs(Model):
    """The inputs of Table 2 and Appendix B."""

    requirement: Probability | None = None
    """For the whole exposure. The paper sets none."""
    exposure_s: Positive = 3600.0
    raim_availability: Fraction = 0.987
    fde_availability: Fraction = 0.822
    critical_satellite_factor: Annotated[NonNegative, Field(le=5)] = Field(default_factory=critical_satellite_factor)
    vdb_per_15_s: Probability = 1.1e-6
    satellites: Count = 12
    satellite_mtbo_h: Positive = 5550.0
    receivers: Annotated[Whole, Field(ge=3, le=1000)] = 3
    """The loss of any two is an outage."""
    receiver_mtbf_h: Positive = 1e4
    failure_classes: Count = 6
    monitor_alarm_per_15_s: Probability = 1e-8
    sigma_alarm_per_15_s: Probability = 1e-7
    k_b_value: Positive = 5.6
    smoothing_time_constant_s: Positive = 100.0
    configuration_change: Fraction = 0.0
    """The risk that a level passes the limit with no loss of equipment or satellite. The paper assumes none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fde_availability > self.raim_availability:
            raise ValueError("fde_availability cannot be above raim_availability")
        return self


@dataclass(frozen=True)
class ContinuityBudget:
    """Table 2, as risks per exposure, and then the steps that lead to it."""

    ROWS: ClassVar = (
        "vdb_failure",
        "receivers_and_monitors",
        "sigma_monitor",
        "b_values",
        "ground_total",
        "satellite_loss",
        "configuration_change",
        "total",
    )

    vdb_failure: float
    receivers_and_monitors: float
    sigma_monitor: float
    b_values: float
    ground_total: float
    satellite_loss: float
    configuration_change: float
    total: float
    vdb_without_raim: float
    vdb_with_detection_only: float
    receiver_failures: float
    critical_exclusion: float
    b_value_receiver_exclusion: float
    critical_satellite_factor: float


def continuity_budget(inputs: ContinuityInputs | None = None) -> ContinuityBudget:
    """Table 2, with RAIM as the backup of the ground facility. A total above the requirement is refused."""
    given = inputs or ContinuityInputs()
    periods, hours = given.exposure_s / _CONTINUITY_S, given.exposure_s / _HOUR_S
    no_raim, critical = 1 - given.raim_availability, given.critical_satellite_factor
    pairs = math.comb(given.receivers, 2)
    vdb, outage = periods * given.vdb_per_15_s, hours / given.satellite_mtbo_h
    receiver, sigma_alarm = hours / given.receiver_mtbf_h, periods * given.sigma_alarm_per_15_s
    monitor_alarm = given.failure_classes * given.monitor_alarm_per_15_s * periods
    b_pair = given.exposure_s / given.smoothing_time_constant_s * (2 * float(q(given.k_b_value))) ** 2
    b_receiver = math.comb(given.satellites, 2) * b_pair
    if max(vdb, outage, receiver, sigma_alarm, monitor_alarm, b_receiver) >= 1:
        raise InputError(
            "the budget is infeasible: a failure is expected at least once in every exposure", kind="infeasible"
        )

    without_raim = vdb * no_raim
    detection_only = vdb * (given.raim_availability - given.fde_availability) * outage * given.satellites
    receiver_failures = pairs * receiver**2 * no_raim
    ground = {
        "vdb_failure": without_raim + detection_only,
        "receivers_and_monitors": receiver_failures + monitor_alarm * critical,
        "sigma_monitor": pairs * sigma_alarm**2 * no_raim,
        "b_values": pairs * (b_receiver**2 * no_raim + b_pair * critical),
    }
    total = sum(ground.values()) + outage * critical + given.configuration_change
    if total > (limit := given.requirement or 1):
        raise InputError(
            f"the budget is infeasible: the risks add up to {total:.3g}, and the limit is {limit:g}", kind="infeasible"
        )
    return ContinuityBudget(
        **ground,
        ground_total=sum(ground.values()),
        satellite_loss=outage * critical,
        configuration_change=given.configuration_change,
        total=total,
        vdb_without_raim=without_raim,
        vdb_with_detection_only=detection_only,
        receiver_failures=receiver_failures,
        critical_exclusion=monitor_alarm * critical,
        b_value_receiver_exclusion=b_receiver,
        critical_satellite_factor=critical,
    )


class BaroScenario(Model):
    """A RAIM outage in cruise, and one that lasts through a descent in two stages."""

    vdop: Positive = 3.0
    sigma_m: Positive = 33.3
    """Of a range, at the calibration."""
    outage_s: NonNegative = 900.0
    speed_kt: NonNegative = 500.0
    drift_m_per_nmi: NonNegative = 0.5
    cruise_change_ft: NonNegative = 2000.0
    upper_descent_ft: NonNegative = 12_000.0
    lower_descent_ft: NonNegative = 12_000.0
    upper_m_per_1000_ft: NonNegative = 13.0
    lower_m_per_1000_ft: NonNegative = 23.0


@dataclass(frozen=True)
class BaroBudget:
    calibration_m: float
    cruise_change_m: float
    drift_m: float
    en_route_m: float
    descent_m: float
    end_of_descent_m: float
    terminal_m: float
    """The mean of the start and the end of the descent. The report adds about 10% for flight below it."""


def baro_budget(scenario: BaroScenario | None = None) -> BaroBudget:
    """The altimeter's sigma en route and in the terminal area, with their parts."""
    given = scenario or BaroScenario()
    calibration_m = given.vdop * given.sigma_m
    change_m = given.upper_m_per_1000_ft * given.cruise_change_ft / 1000
    drift_m = given.drift_m_per_nmi * given.speed_kt * given.outage_s / 3600
    descent_m = (
        given.upper_m_per_1000_ft * given.upper_descent_ft + given.lower_m_per_1000_ft * given.lower_descent_ft
    ) / 1000
    end_m = math.hypot(descent_m, calibration_m)
    en_route_m = math.hypot(calibration_m, change_m, drift_m)
    return BaroBudget(calibration_m, change_m, drift_m, en_route_m, descent_m, end_m, (end_m + calibration_m) / 2)
