"""What every orbit offers, and an orbit pieced together from several."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np

# IS-GPS-200 fixes both values for its user algorithm.
GPS_MU_M3_S2 = 3.986005e14
EARTH_RATE_RAD_S = 7.2921151467e-5
# WGS 84's present value, which Galileo, BeiDou and GLONASS use.
MU_M3_S2 = 3.986004418e14
EARTH_RADIUS_M = 6_378_137.0
J2 = 1.08262575e-3
GEOSTATIONARY_RADIUS_M = (GPS_MU_M3_S2 / EARTH_RATE_RAD_S**2) ** (1 / 3)


class Orbit(Protocol):
    """A satellite's path. A position does not depend on which other times are asked for with it."""

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        """Earth-fixed positions [time, 3] at these GPS seconds; NaN where the orbit says nothing."""
        ...


class ArrayOrbit:
    """A dataclass of numbers whose formula also takes an array for each, so that many records cost one pass."""

    @staticmethod
    def evaluate(orbit: Any, gps_s: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        """Earth-fixed positions [time, 3] at these GPS seconds."""
        return self.evaluate(self, np.atleast_1d(np.asarray(gps_s, float)))


@dataclass(frozen=True)
class NoOrbit:
    """In place of an orbit that was dropped from a record whose health still counts."""

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        return np.full((len(gps_s), 3), np.nan)


class PiecewiseOrbit:
    """`orbits[choice[k]]` from `edges_gps_s[k]` up to the next edge; a choice of −1 is a gap."""

    def __init__(self, orbits: Sequence[Orbit], edges_gps_s: np.ndarray, choice: np.ndarray) -> None:
        self._edges_gps_s, self._choice = edges_gps_s, choice
        members: dict[object, list[int]] = {}
        for index in np.unique(choice[choice >= 0]).tolist():
            kind = type(orbits[index]) if isinstance(orbits[index], ArrayOrbit) else index
            members.setdefault(kind, []).append(index)
        self._groups: list[tuple[np.ndarray, Any, dict[str, np.ndarray] | None]] = []
        for indices in members.values():
            first: Any = orbits[indices[0]]
            rows = np.full(len(orbits) + 1, -1)
            rows[indices] = range(len(indices))
            self._groups.append(
                (rows, first, columns_of([orbits[each] for each in indices]) if len(indices) > 1 else None)
            )

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        chosen = self._choice[np.searchsorted(self._edges_gps_s, gps_s, side="right") - 1]
        positions_m = np.full((len(gps_s), 3), np.nan)
        for rows, first, table in self._groups:
            row = rows[chosen]
            if not (mine := row >= 0).any():
                continue
            if table is None:
                positions_m[mine] = first.positions_m(gps_s[mine])
            else:
                row = row[mine]
                gathered = SimpleNamespace(**{name: column[row] for name, column in table.items()})
                positions_m[mine] = first.evaluate(gathered, gps_s[mine])
        return positions_m


def each_at_m(orbits: Sequence[ArrayOrbit], gps_s: np.ndarray) -> np.ndarray:
    """[orbit, 3]: where each of these orbits, all of one class, is at its own time."""
    return orbits[0].evaluate(SimpleNamespace(**columns_of(orbits)), gps_s)


def columns_of(orbits: Sequence[Any]) -> dict[str, np.ndarray]:
    """Each field of these orbits, all of one class, as an array."""
    names = [field.name for field in fields(orbits[0])]
    return dict(zip(names, np.array(list(map(attrgetter(*names), orbits)), float).T.copy(), strict=True))


def turned_about_pole(x: np.ndarray, y: np.ndarray, z: np.ndarray, angle_rad: np.ndarray) -> np.ndarray:
    """Vectors [time, 3] turned eastward by an angle."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([x * cos - y * sin, x * sin + y * cos, z], axis=-1)
