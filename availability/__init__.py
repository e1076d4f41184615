"""Studies: scenarios scored by screens over a grid, and their stored results."""

from .comparison import Comparison, compare
from .design import Design, place_geos, rephase
from .engine.plan import Size
from .levels import protection_levels, read_geometry
from .phases import PHASES, Phase
from .result import Result, open_result
from .service import GroundFacility, geometry_availability, service_availability
from .settings import Scenario
from .states import States
from .study import Study
from .study_file import builtin_studies, load_study

__all__ = [
    "PHASES",
    "Comparison",
    "Design",
    "GroundFacility",
    "Phase",
    "Result",
    "Scenario",
    "Size",
    "States",
    "Study",
    "builtin_studies",
    "compare",
    "geometry_availability",
    "load_study",
    "open_result",
    "place_geos",
    "protection_levels",
    "read_geometry",
    "rephase",
    "service_availability",
]
