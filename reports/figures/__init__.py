"""Figures of stored results."""

from .outages import plot_outage_histogram
from .style import save_figure

__all__ = ["plot_outage_histogram", "save_figure"]
