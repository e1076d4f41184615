"""Where a study looks: locations with weights."""

from .grid import Grid
from .load import builtin_grids, load_grid

__all__ = ["Grid", "builtin_grids", "load_grid"]
