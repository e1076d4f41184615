"""What is made from stored results: the report, exported tables and, in `figures`, the figures."""

from typing import TYPE_CHECKING

from ._lazy import lazy_names

__all__ = [
    "compare_ceilings",
    "marginal_geometries",
    "simulated_continuity",
    "write_briefing",
    "write_report",
    "write_table",
]

if TYPE_CHECKING:
    from .export import write_table
    from .html.briefing import write_briefing
    from .html.page import write_report
    from .integrity_inputs import compare_ceilings, marginal_geometries, simulated_continuity
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "integrity_inputs": ["compare_ceilings", "marginal_geometries", "simulated_continuity"],
            "html.briefing": ["write_briefing"],
            "html.page": ["write_report"],
            "export": ["write_table"],
        },
    )

    def __dir__() -> list[str]:
        return __all__
