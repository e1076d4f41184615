"""Rife and Phelts: the static MERR, sigma_min and figures 10 to 12."""

from ...availability.error_models import AIRBORNE
from ...availability.error_models.differential import DifferentialErrors
from ...integrity import GroundMonitor, static_merr_m
from ..figures.integrity.merr import merr_figures
from .published import Findings, Published

_THRESHOLD = "stand-in: a monitor threshold of 5.6 sigma, chosen because it gives the static MERR"


def reproduce() -> Findings:
    monitor = GroundMonitor()
    errors = DifferentialErrors(airborne=AIRBORNE["aad-a"], distance_m=6000, sigma_vig_mm_km=4, sigma_refractivity=0)
    speed = f"stand-in: an approach speed of {errors.speed_m_s:g} m/s"
    cat3 = GroundMonitor(time_to_alert_s=2)
    rows = [
        Published("Static MERR / sigma_min", 4.36, static_merr_m(monitor) / monitor.sigma_min_m, 0.005, _THRESHOLD),
        Published("sigma_min (m)", 0.25, float(errors.total_sigma_m(90.0)), 0.005, speed),
        Published("Relative detection time, CAT III (s)", -4, cat3.relative_detection_time_s, 0),
    ]
    return Findings(rows, {f"rife-{name}": figure for name, figure in merr_figures(monitor).items()})
