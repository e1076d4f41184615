from .availability import plot_availability, plot_failure_cases, plot_sweep
from .data import figure_data, save_figure_data
from .integrity.laas import (
    plot_detection_boundary,
    plot_integrity_risk,
    plot_merr_detection_time,
    plot_merr_static_difference,
    plot_merr_steady_state,
    plot_merr_transient,
    plot_misleading_conditional,
    plot_misleading_constraints,
    plot_misleading_dual_contours,
    plot_misleading_dual_uniform,
    plot_misleading_peaks,
    plot_misleading_thresholds,
    plot_predictive_vpl,
)
from .integrity.raim import (
    plot_arp_ceilings,
    plot_baro_budget,
    plot_event_rates,
    plot_miss_counts,
    plot_noise_autocorrelation,
    plot_parity_space,
    plot_ramp,
    plot_risk_budget,
)
from .levels import plot_categories, plot_levels
from .maps import (
    plot_availability_map,
    plot_continuity_map,
    plot_difference_map,
    plot_longest_outage_map,
    plot_percentile_map,
)
from .outages import plot_outage_histogram, plot_outage_timeline
from .prediction import plot_prediction_map, plot_prediction_timeline
from .satellites import plot_critical_satellites, plot_ground_tracks, plot_horizons, plot_sky, plot_visibility
from .sbas import plot_give_map, plot_udrei
from .service import plot_service_availability, plot_unavailability_by_location
from .style import save_figure

__all__ = [
    "figure_data",
    "plot_arp_ceilings",
    "plot_availability",
    "plot_availability_map",
    "plot_baro_budget",
    "plot_categories",
    "plot_continuity_map",
    "plot_critical_satellites",
    "plot_detection_boundary",
    "plot_difference_map",
    "plot_event_rates",
    "plot_failure_cases",
    "plot_give_map",
    "plot_ground_tracks",
    "plot_horizons",
    "plot_integrity_risk",
    "plot_levels",
    "plot_longest_outage_map",
    "plot_merr_detection_time",
    "plot_merr_static_difference",
    "plot_merr_steady_state",
    "plot_merr_transient",
    "plot_misleading_conditional",
    "plot_misleading_constraints",
    "plot_misleading_dual_contours",
    "plot_misleading_dual_uniform",
    "plot_misleading_peaks",
    "plot_misleading_thresholds",
    "plot_miss_counts",
    "plot_noise_autocorrelation",
    "plot_outage_histogram",
    "plot_outage_timeline",
    "plot_parity_space",
    "plot_percentile_map",
    "plot_prediction_map",
    "plot_prediction_timeline",
    "plot_predictive_vpl",
    "plot_ramp",
    "plot_risk_budget",
    "plot_service_availability",
    "plot_sky",
    "plot_sweep",
    "plot_udrei",
    "plot_unavailability_by_location",
    "plot_visibility",
    "save_figure",
    "save_figure_data",
]
