"""Many orbits at once. Those of one kind are propagated together, so a large constellation costs few Python calls."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace

import numpy as np

from .kepler import KeplerOrbit
from .orbit import Orbit, columns_of
from .sgp import Sgp4Orbit, earth_fixed_m

# So many orbits and times at once keep NumPy's temporary arrays in the processor's cache.
_ORBITS, _POSITIONS = 64, 2**15

Propagator = Callable[[np.ndarray], np.ndarray]


class Fleet:
    """It gives the very numbers that each orbit gives alone."""

    def __init__(self, orbits: Sequence[Orbit]) -> None:
        self._size = len(orbits)
        self._groups: list[tuple[list[int], Propagator]] = []
        kinds: dict[object, list[int]] = defaultdict(list)
        for index, orbit in enumerate(orbits):
            if type(orbit) is KeplerOrbit:
                kinds[_on_circles if orbit.eccentricity == 0 else _on_ellipses].append(index)
            elif isinstance(orbit, Sgp4Orbit):
                kinds[Sgp4Orbit].append(index)
            else:
                kinds[index].append(index)
        for kind, members in kinds.items():
            for first in range(0, len(members), _ORBITS):
                indices = members[first : first + _ORBITS]
                self._groups.append((indices, _propagator(kind, [orbits[index] for index in indices])))

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        """Earth-fixed positions [time, orbit, 3]."""
        positions_m = np.empty((len(gps_s), self._size, 3))
        for indices, propagate in self._groups:
            times = _POSITIONS // len(indices)
            for first in range(0, len(gps_s), times):
                positions_m[first : first + times, indices] = propagate(gps_s[first : first + times])
        return positions_m


def _propagator(kind: object, orbits: list) -> Propagator:
    if kind is Sgp4Orbit:
        return partial(earth_fixed_m, orbits)
    if kind is _on_circles:
        return partial(_on_circles, columns_of(orbits))
    if kind is _on_ellipses:
        return partial(_on_ellipses, columns_of(orbits))
    return partial(_alone, orbits[0])


def _on_ellipses(columns: dict, gps_s: np.ndarray) -> np.ndarray:
    return KeplerOrbit.evaluate(SimpleNamespace(**columns), gps_s[:, None])


def _on_circles(columns: dict, gps_s: np.ndarray) -> np.ndarray:
    return _on_ellipses(columns | {"eccentricity": 0.0}, gps_s)


def _alone(orbit: Orbit, gps_s: np.ndarray) -> np.ndarray:
    return np.asarray(orbit.positions_m(gps_s))[:, None]
