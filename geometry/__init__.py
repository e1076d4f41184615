"""Lines of sight, G matrices and least squares. Arrays in, arrays out."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .geodesy import site_frames
    from .sky import Roster, Sky
    from .solution import Solution, dilution_of_precision, solve
    from .tracks import Tracks

__all__ = ["Roster", "Sky", "Solution", "Tracks", "dilution_of_precision", "site_frames", "solve"]

# Each name is imported on first use, so that `geodesy` does not bring in numba.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "geodesy": ["site_frames"],
        "sky": ["Roster", "Sky"],
        "solution": ["Solution", "dilution_of_precision", "solve"],
        "tracks": ["Tracks"],
    },
)
