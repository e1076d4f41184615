"""Lines of sight, G matrices and least squares. Arrays in, arrays out."""

from .sky import Roster, Sky, Tracks, site_frames
from .solution import Solution, dilution_of_precision, solve

__all__ = ["Roster", "Sky", "Solution", "Tracks", "dilution_of_precision", "site_frames", "solve"]
