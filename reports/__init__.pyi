from ..availability.whatif.marginal import compare_ceilings, marginal_geometries, simulated_continuity
from .export import write_table
from .html.briefing import write_briefing
from .html.page import write_report

__all__ = [
    "compare_ceilings",
    "marginal_geometries",
    "simulated_continuity",
    "write_briefing",
    "write_report",
    "write_table",
]
