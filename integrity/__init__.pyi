from .budgets import (
    BaroScenario,
    ContinuityInputs,
    IntegrityInputs,
    baro_budget,
    continuity_budget,
    critical_satellite_factor,
    integrity_budget,
)
from .fdi import FaultMonitor, rank_suspects, track_faults
from .files import read_snapshot, read_threats, read_transients
from .hypotheses import (
    fault_hypotheses,
    fault_tolerant_estimate_m,
    integrity_risk,
    receiver_hypotheses,
    statistical_vpl_m,
)
from .merr import GroundMonitor, Transient, check_threats, merr_m, static_merr_m, steady_state_merr_m
from .misleading import ReceiverFaults, checks_against_vdop, misleading_summary, p_misleading, p_misleading_uniform
from .monte_carlo import (
    AlarmTest,
    RampTest,
    RtcaNoise,
    alarm_monte_carlo,
    miss_count_probability,
    noise_scale,
    ramp_monte_carlo,
)
from .parity import arp_ceiling_m, arp_m, detection_threshold_m, p_bias, protected_radius_m, q_inverse
from .predictive_vpl import detection_boundary, predictive_vpl_ratio, rtca_k_factors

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
