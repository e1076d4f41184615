"""Rife and Phelts: the static MERR, sigma_min and figures 10 to 12."""

import numpy as np

from ...availability.error_models import AIRBORNE
from ...availability.error_models.differential import DifferentialErrors
from ...inputs.arrays import Floats
from ...integrity import GroundMonitor, static_merr_m, steady_state_merr_m
from .published import Figures, Findings, Published

_THRESHOLD = "stand-in: a monitor threshold of 5.6 sigma"
_PEAK = (
    "Our curve has a narrow peak at the least detectable bias, for any threshold from 4 to 7 sigma. "
    "The paper may describe only the level part beyond it, but we could not confirm that."
)


def excess_caution_m(monitor: GroundMonitor, bias: Floats) -> Floats:
    """The top of figure 11: the time-varying MERR less the static one, by the steady-state bias of the statistic."""
    return steady_state_merr_m(monitor, bias) - steady_state_merr_m(monitor, bias, static=True)


def integrity() -> Findings:
    monitor = GroundMonitor()
    errors = DifferentialErrors(airborne=AIRBORNE["aad-a"], distance_m=6000, sigma_vig_mm_km=4, sigma_refractivity=0)
    speed = f"stand-in: an approach speed of {errors.speed_m_s:g} m/s"
    cat3 = GroundMonitor(time_to_alert_s=2)
    static = static_merr_m(monitor) / monitor.sigma_min_m
    # The paper does not say at which biases it drew the curve, and whole sigmas step over its peak.
    whole_sigmas = np.arange(1.0, 61.0)
    biases = {"": whole_sigmas, ", at any bias": np.append(whole_sigmas, monitor.minimum_detectable)}
    rows = [
        Published("Static MERR / sigma_min", "4.36", static, _THRESHOLD, fitted="We chose the threshold to give this."),
        Published("sigma_min (m)", "0.25", float(errors.total_sigma_m(90.0)), speed),
        *(
            Published(
                f"Most by which the static MERR is too cautious{where} (m)",
                "0.2",
                float(excess_caution_m(monitor, bias).max()),
                _THRESHOLD,
                cause=_PEAK,
                differs_anyway=True,
            )
            for where, bias in biases.items()
        ),
        Published("Relative detection time, CAT III (s)", "-4", cat3.relative_detection_time_s),
    ]
    return Findings(rows, lambda: _figures(monitor))


def _figures(monitor: GroundMonitor) -> Figures:
    from ..figures.integrity import merr_figures

    return {f"rife-{name}": figure for name, figure in merr_figures(monitor).items()}
