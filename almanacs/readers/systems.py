"""Which system a file is about, when its format numbers satellites from 1 and does not say."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ...inputs import InputError
from ...inputs.words import listed
from ..names import SYSTEMS
from ..records import Note

_AXES_M = {"G": 26_560e3, "R": 25_508e3, "E": 29_600e3, "C": 27_906e3}
_GEOSYNCHRONOUS_M = 42_164e3
_GEO = "GEO"
# QZSS's six health bits are, from the top, L1, L1C/A, L2C, L5, L1C and L1C/B (IS-QZSS-PNT-006, 4.1.2.3). A satellite
# sends only one of L1C/A and L1C/B, and always flags the other. Only those launched since 2021 can send L1C/B.
_NO_L1CB, _NO_L1CA = 1, 16
_CAN_SEND_L1CB = ("J04", "J05", "J08", "J09")


class Shape(NamedTuple):
    """The size, shape and tilt of an orbit, which together tell the systems apart."""

    axis_m: float
    eccentricity: float
    inclination_rad: float

    @property
    def system(self) -> str | None:
        """The letter of the one system that flies such orbits, `GEO`, or None."""
        tilt_deg = math.degrees(self.inclination_rad)
        if abs(self.axis_m - _GEOSYNCHRONOUS_M) < 500e3:
            if self.eccentricity > 0.05:
                return "J" if 25 < tilt_deg < 50 else None
            if tilt_deg < 38:
                return _GEO if tilt_deg < 15 else "I"
            return "C" if 45 < tilt_deg < 65 else None
        system = next((letter for letter, axis_m in _AXES_M.items() if abs(self.axis_m - axis_m) < 150e3), None)
        # Two of Galileo's satellites were launched into eccentric orbits of the size of BeiDou's.
        return "E" if system == "C" and self.eccentricity > 0.1 else system


def infer_system(shapes: Iterable[Shape], path: str, *, is_design: bool = False) -> tuple[str, list[Note]]:
    """The system of satellites that the format would call GPS, and a warning unless their orbits are GPS's.

    A design may put GPS satellites in any orbit, so it stays GPS. So does a file that has some orbits of GPS.
    """
    found = {each.system for each in shapes} - {None}
    others = sorted(each for each in found if each and each in SYSTEMS and each != "G")
    names = listed(SYSTEMS[each] for each in others)
    if "G" in found or is_design or not found:
        cause = (
            f"some satellites fly orbits of {names}, but count as GPS. {_advice(path, others[0] if others else 'G')}"
        )
        return "G", [Note(cause, "system-inferred", doubt=True)] if others else []
    if len(others) != 1:
        fit = f"the orbits are those of {names}" if others else "GEOs may belong to BeiDou, NavIC, QZSS or an SBAS"
        cause = f"the file does not name its system, and {fit}. {_advice(path, 'C')}"
        raise InputError(cause, path, kind="unknown-system")
    cause = f"the file does not name its system. It is read as {names}, whose orbits it holds."
    return others[0], [Note(f"{cause} {_advice(path, others[0])}", "system-inferred", [names])]


def _advice(path: str, letter: str) -> str:
    return f"To name the system, write it before the file, as in {SYSTEMS[letter].lower()}:{path}"


def is_beidou_geo(prn: int) -> bool:
    """BeiDou keeps PRNs 1 to 5 and 59 to 63 for its GEOs."""
    return not 6 <= prn <= 58


def is_healthy(name: str, code: float) -> bool:
    """Whether a broadcast health code lets a satellite be used. Any alarm counts, whichever signal it is for."""
    return code == 0 or (name[0] == "J" and code == _NO_L1CB) or (name in _CAN_SEND_L1CB and code == _NO_L1CA)
