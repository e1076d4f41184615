"""Figures of stored results. Each function takes an optional Axes as `ax`, and returns the Figure."""

from typing import TYPE_CHECKING

from .._lazy import lazy_names

__all__ = [
    "plot_availability",
    "plot_availability_map",
    "plot_critical_satellites",
    "plot_difference_map",
    "plot_failure_cases",
    "plot_ground_tracks",
    "plot_levels",
    "plot_longest_outage_map",
    "plot_outage_histogram",
    "plot_outage_timeline",
    "plot_percentile_map",
    "plot_sky",
    "plot_sweep",
    "plot_visibility",
    "save_figure",
]

if TYPE_CHECKING:
    from .availability import plot_availability, plot_failure_cases, plot_sweep
    from .levels import plot_levels
    from .maps import plot_availability_map, plot_difference_map, plot_longest_outage_map, plot_percentile_map
    from .outages import plot_outage_histogram, plot_outage_timeline
    from .satellites import plot_critical_satellites, plot_ground_tracks, plot_sky, plot_visibility
    from .style import save_figure
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "availability": ["plot_availability", "plot_failure_cases", "plot_sweep"],
            "levels": ["plot_levels"],
            "maps": ["plot_availability_map", "plot_difference_map", "plot_longest_outage_map", "plot_percentile_map"],
            "outages": ["plot_outage_histogram", "plot_outage_timeline"],
            "satellites": ["plot_critical_satellites", "plot_ground_tracks", "plot_sky", "plot_visibility"],
            "style": ["save_figure"],
        },
    )

    def __dir__() -> list[str]:
        return __all__
