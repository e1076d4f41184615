"""The error budget of a barometric altimeter that GPS has calibrated (Brown et al. 1993, Appendix D)."""

import math
from dataclasses import dataclass

from ..inputs.model import Model, NonNegative, Positive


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
