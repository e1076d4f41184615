from .export import write_table
from .html.briefing import write_briefing
from .html.page import write_report
from .integrity_inputs import compare_ceilings, marginal_geometries, simulated_continuity

__all__ = [
    "compare_ceilings",
    "marginal_geometries",
    "simulated_continuity",
    "write_briefing",
    "write_report",
    "write_table",
]
