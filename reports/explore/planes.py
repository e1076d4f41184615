"""A constellation arranged by orbital plane. Most orbit files name no planes, so they are found from the orbits."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ...almanacs import Constellation, Satellite
from ...almanacs.names import SYSTEMS
from ...orbits.orbit import EARTH_RATE_RAD_S

# The nodes in one real GPS plane differ by up to about 15°, and the poles of neighbouring planes by 48°.
_SAME_PLANE_DEG = 20.0
_FEWEST_DEG_APART = 1.0


@dataclass(frozen=True)
class Plane:
    source: str
    system: str
    name: str
    """A pattern's own letter if its slots have one. Otherwise the planes are numbered eastwards."""
    satellites: tuple[Satellite, ...]
    """By slot if they have slots, and otherwise in their order along the orbit."""


def planes(constellation: Constellation, gps_s: float) -> list[Plane]:
    """The planes of each system of each source, at a time."""
    groups: dict[tuple[str, str], list[Satellite]] = {}
    for each in constellation.satellites:
        groups.setdefault((each.source, SYSTEMS[each.system]), []).append(each)
    return [Plane(*key, *plane) for key, members in groups.items() for plane in _of_one_system(members, gps_s)]


def _of_one_system(satellites: list[Satellite], gps_s: float) -> list[tuple[str, tuple[Satellite, ...]]]:
    # A pattern's planes are exact, and may be closer together than a real system's.
    nearest = math.cos(math.radians(_FEWEST_DEG_APART if satellites[0].origin.is_pattern else _SAME_PLANE_DEG))
    found: list[tuple[np.ndarray, list[tuple[float, Satellite]]]] = []
    others: dict[str, list[Satellite]] = {}
    for each in satellites:
        here_m, next_m = each.orbit.positions_m(gps_s + np.array([0.0, 1.0]))
        pole = np.cross(here_m, next_m - here_m + np.cross([0, 0, EARTH_RATE_RAD_S], here_m))
        if each.geostationary or not np.isfinite(pole).all():
            others.setdefault("GEO" if each.geostationary else "no orbit", []).append(each)
            continue
        pole /= np.linalg.norm(pole)
        node = np.cross([0, 0, 1], pole)
        along_rad = math.atan2(np.cross(node, here_m) @ pole, node @ here_m) % math.tau
        members = next((members for first, members in found if first @ pole > nearest), None)
        if members is None:
            found.append((pole, members := []))
        members.append((along_rad, each))
    found.sort(key=lambda plane: math.atan2(plane[0][0], -plane[0][1]) % math.tau)
    named = [_named(number, members) for number, (_, members) in enumerate(found, 1)]
    named.sort(key=lambda plane: plane[0].zfill(4))
    return [*named, *((name, tuple(members)) for name, members in others.items())]


def _named(number: int, members: list[tuple[float, Satellite]]) -> tuple[str, tuple[Satellite, ...]]:
    slots = [re.match(r"[A-Z]+", each.slot or "") for _, each in members]
    letters = {slot and slot[0] for slot in slots}
    if len(letters) == 1 and (letter := letters.pop()):
        return letter, tuple(sorted((each for _, each in members), key=lambda each: each.slot or ""))
    return str(number), tuple(each for _, each in sorted(members, key=lambda member: member[0]))
