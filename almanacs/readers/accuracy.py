"""The accuracy that a satellite broadcasts, in metres, from the index or the value that a file gives."""

import math
from bisect import bisect_left
from typing import Any

from ..records import Unfit

# A satellite that is not to be ranged on, as most SBAS GEOs, says so with an accuracy of this or worse.
UNUSABLE_M = 512

# The top of each URA index's range (IS-GPS-200, 20.3.3.3.1.3). BeiDou, QZSS, NavIC and SBAS have the same ranges.
# Index 11 stands for 512 m, and 15 for no prediction at all.
_URA_M = (2.4, 3.4, 4.85, 6.85, 9.65, 13.65, 24.0, 48.0, 96.0, 192.0, 384.0)
# GLONASS's word F_T. Its index 14 is 512 m, and RINEX writes 15 where it is not known.
_GLONASS_M = (1.0, 2.0, 2.5, 4.0, 5.0, 7.0, 10.0, 12.0, 14.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0)
# What nearly every healthy Galileo satellite sends as its signal-in-space accuracy (SISA).
_USUAL_SISA_M = 3.12


def fitness(healthy: bool, ura_m: float) -> dict[str, Any]:
    """A record's fields for a health flag and an accuracy, which may keep a healthy satellite out."""
    if not healthy:
        return {"healthy": False}
    if ura_m >= UNUSABLE_M:
        return {"healthy": False, "unfit": Unfit.INACCURATE}
    return {"healthy": True, "ura_m": ura_m}


def of_ura_index(index: int) -> float:
    """Index 0 is the best that a satellite can claim, so it says nothing against any model, and gives 0."""
    if index == 0:
        return 0.0
    return _URA_M[index] if index < len(_URA_M) else math.inf


def of_rinex(system: str, value: float) -> float:
    """RINEX asks for metres, except of GLONASS, but some writers give the index. A negative value is no prediction."""
    if system == "R":
        return _GLONASS_M[int(value)] if 0 <= value < len(_GLONASS_M) else 0.0
    if value < 0:
        return math.inf
    if system == "E":
        # No SISA is above 6 m, so a larger whole number is an index.
        sisa_m = _of_sisa_index(int(value)) if value > 6 and value.is_integer() else value
        return sisa_m if round(sisa_m, 2) > _USUAL_SISA_M else 0.0
    # Of the whole numbers up to 15, only 2, 4 and 8 are the metres of some index.
    if value.is_integer() and value <= 15 and value not in (2, 4, 8):
        return of_ura_index(int(value))
    return of_ura_index(bisect_left(_URA_M, round(value, 2)))


def _of_sisa_index(index: int) -> float:
    """Galileo's steps grow in four ranges. Above 125 the indices are spare, and 255 is no prediction."""
    for first, first_m, step_m in ((126, math.inf, 0), (100, 2, 0.16), (75, 1, 0.04), (50, 0.5, 0.02)):
        if index >= first:
            return first_m + step_m * (index - first)
    return 0.01 * index
