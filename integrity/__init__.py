"""Probability analyses that need no orbit: why the limits of the screens are what they are."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .baro import BaroScenario, baro_budget
    from .budgets import (
        ContinuityInputs,
        IntegrityInputs,
        continuity_budget,
        critical_satellite_factor,
        integrity_budget,
    )
    from .ceilings import arp_ceiling_m
    from .fdi import FaultMonitor, rank_suspects, track_faults
    from .files import read_snapshot, read_threats, read_transients
    from .hypotheses import (
        fault_hypotheses,
        fault_tolerant_estimate_m,
        integrity_risk,
        receiver_hypotheses,
        statistical_vpl_m,
    )
    from .merr import GroundMonitor, check_threats, merr_m, static_merr_m, steady_state_merr_m
    from .misleading import checks_against_vdop, misleading_summary, p_misleading, p_misleading_uniform
    from .monte_carlo import AlarmTest, RampTest, alarm_monte_carlo, miss_count_probability, ramp_monte_carlo
    from .noise import RtcaNoise, noise_scale
    from .parity import arp_m, protected_radius_m
    from .predictive_vpl import detection_boundary, predictive_vpl_ratio, rtca_k_factors
    from .receiver_faults import ReceiverFaults
    from .thresholds import detection_threshold_m, p_bias, q_inverse
    from .transients import Transient

__all__ = [
    "AlarmTest",
    "BaroScenario",
    "ContinuityInputs",
    "FaultMonitor",
    "GroundMonitor",
    "IntegrityInputs",
    "RampTest",
    "ReceiverFaults",
    "RtcaNoise",
    "Transient",
    "alarm_monte_carlo",
    "arp_ceiling_m",
    "arp_m",
    "baro_budget",
    "check_threats",
    "checks_against_vdop",
    "continuity_budget",
    "critical_satellite_factor",
    "detection_boundary",
    "detection_threshold_m",
    "fault_hypotheses",
    "fault_tolerant_estimate_m",
    "integrity_budget",
    "integrity_risk",
    "merr_m",
    "misleading_summary",
    "miss_count_probability",
    "noise_scale",
    "p_bias",
    "p_misleading",
    "p_misleading_uniform",
    "predictive_vpl_ratio",
    "protected_radius_m",
    "q_inverse",
    "ramp_monte_carlo",
    "rank_suspects",
    "read_snapshot",
    "read_threats",
    "read_transients",
    "receiver_hypotheses",
    "rtca_k_factors",
    "static_merr_m",
    "statistical_vpl_m",
    "steady_state_merr_m",
    "track_faults",
]

# The screens import `thresholds` at the start of every run, so the other modules load on first use, lightest first.
_MODULES = (
    "thresholds",
    "ceilings",
    "predictive_vpl",
    "parity",
    "hypotheses",
    "transients",
    "baro",
    "budgets",
    "receiver_faults",
    "misleading",
    "merr",
    "noise",
    "fdi",
    "monte_carlo",
    "files",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module in _MODULES if name in __all__ else ():
            if (found := getattr(import_module(f".{module}", __name__), name, None)) is not None:
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
