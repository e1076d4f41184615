"""Where a study looks: locations with weights, and the horizons that hide part of their sky."""

from .airports import Airport, find_airport
from .grid import Grid
from .horizon import Horizon
from .horizon_files import read_horizon, write_horizon
from .load import builtin_grids, load_grid
from .terrain import horizon_from_dem

__all__ = [
    "Airport",
    "Grid",
    "Horizon",
    "builtin_grids",
    "find_airport",
    "horizon_from_dem",
    "load_grid",
    "read_horizon",
    "write_horizon",
]
