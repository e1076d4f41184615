"""Studies: scenarios scored by screens over a grid, and their stored results."""

from .engine.plan import Size
from .levels import protection_levels, read_geometry
from .phases import PHASES, Phase
from .result.stored import Result, open_result
from .settings import Scenario
from .study import Study
from .study_file import builtin_studies, load_study
from .whatif.comparison import Comparison, compare
from .whatif.design import Design, place_geos, rephase
from .whatif.design_file import save_design
from .whatif.service import GroundFacility, geometry_availability, service_availability
from .whatif.states import States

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
    "save_design",
    "service_availability",
]
