"""Studies: scenarios scored by screens over a grid, and their stored results."""

from .engine.plan import Size
from .levels import protection_levels, read_geometry
from .phases import PHASES, Phase
from .result.stored import Result, open_result
from .study.files import builtin_studies, load_study
from .study.settings import Scenario
from .study.states import States
from .study.study import Study
from .whatif.comparison import Comparison, compare
from .whatif.design import Design, place_geos, rephase, save_design
from .whatif.service import GroundFacility, geometry_availability, service_availability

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
