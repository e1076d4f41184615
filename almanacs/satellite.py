"""One satellite: its name, its records and where they came from."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..inputs import InputError
from ..inputs.errors import quoted
from ..orbits import KeplerOrbit, Orbit
from ..orbits.orbit import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M, ArrayOrbit
from ..orbits.sgp import Sgp4Orbit
from .names import rinex_name
from .records import Record, Schedule, Source
from .signals import ALL_BANDS, OF_SYSTEM


@dataclass(frozen=True)
class Satellite:
    """A satellite with its orbit and health over time. Build your own with `Satellite.from_orbit`."""

    name: str
    """As in RINEX, such as `G07`."""
    records: tuple[Record, ...] = field(repr=False)
    origin: Source = field(repr=False)
    """The first source that gave it."""
    slot: str | None = None
    """A second name: a pattern's slot, or the catalogue number of a TLE or an OMM."""
    numbered: bool = field(default=True, repr=False)
    """False if the source gives no number, so that the one in `name` is ours."""
    signals: frozenset[str] | None = field(default=None, repr=False)
    """The bands that it sends, such as L1 and L5, or None if its source does not say."""

    def __post_init__(self) -> None:
        if rinex_name(self.name) != self.name:
            raise InputError(f"{quoted(self.name)} is not a satellite's name. Write it as in RINEX, like G07 or E12.")
        if self.signals is None:
            ideal = self.origin.is_pattern and self.origin.signals_known
            object.__setattr__(self, "signals", ALL_BANDS if ideal else OF_SYSTEM.get(self.system))

    @classmethod
    def from_orbit(cls, name: str, orbit: Orbit, slot: str | None = None) -> Self:
        """A satellite that is always healthy on this orbit, and sends every band.

        Args:
            name: A name as in RINEX, such as `G07`. Its letter gives the system.
            orbit: A `KeplerOrbit`, or any object whose `positions_m(gps_s)` gives Earth-fixed metres, [time, 3].
            slot: A second name for it.

        Examples:
            >>> orbit = KeplerOrbit(
            ...     epoch_gps_s=0, semi_major_axis_m=42_164e3, inclination_rad=0, node_longitude_rad=0,
            ...     mean_anomaly_rad=0,
            ... )
            >>> Satellite.from_orbit("S20", orbit).geostationary
            True
        """
        record = Record(orbit, getattr(orbit, "epoch_gps_s", 0.0))
        source = Source("custom", description="orbits given in Python")
        return cls(rinex_name(name) or name, (record,), source, slot, signals=ALL_BANDS)

    @property
    def system(self) -> str:
        return self.name[0]

    @property
    def source(self) -> str:
        """The built-in name or the path, as it was given."""
        return self.origin.name

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.records)

    @property
    def orbit(self) -> Orbit:
        """Its path, pieced together if it has several records."""
        return self.schedule.orbit

    @property
    def ever_healthy(self) -> bool:
        return any(record.healthy is not False for record in self.records)

    @property
    def ura_m(self) -> float:
        """The worst accuracy that its healthy records broadcast, or 0 if they give none, or the best there is."""
        return max((record.ura_m for record in self.records), default=0.0)

    @cached_property
    def always_propagates(self) -> bool:
        """Whether every valid record is sure to give a position. SGP4, for one, can give up."""
        return all(isinstance(record.orbit, ArrayOrbit) or not record.has_orbit for record in self.records)

    @cached_property
    def from_element_sets(self) -> bool:
        """Whether all that is known of it comes from TLEs or OMMs."""
        return all(isinstance(record.orbit, Sgp4Orbit) for record in self.records)

    @cached_property
    def geostationary(self) -> bool:
        """Whether it keeps station: at geostationary height, in a plane within 15° of the equator's."""
        if not (records := [record for record in self.records if record.has_orbit]):
            return self.system == "S"
        record = records[len(records) // 2]
        here_m, next_m = record.orbit.positions_m(record.epoch_gps_s + np.array([0.0, 1.0]))
        if abs(np.linalg.norm(here_m) - GEOSTATIONARY_RADIUS_M) > 1e6:
            return False
        pole = np.cross(here_m, next_m - here_m + np.cross([0, 0, EARTH_RATE_RAD_S], here_m))
        return bool(pole[2] > np.linalg.norm(pole) * math.cos(math.radians(15)))

    @property
    def elements(self) -> KeplerOrbit:
        """Its Keplerian elements, if one set describes it."""
        orbit = self.records[0].orbit
        if len(self.records) > 1 or type(orbit) is not KeplerOrbit:
            cause = f"{self.name} from {self.source} is not one set of Keplerian elements"
            raise InputError(f"{cause}. Use a built-in, one almanac or a CSV of elements.")
        return orbit

    def rephased(self, *, argument_deg: float = 0.0, node_deg: float = 0.0) -> Self:
        """A copy moved ahead along its orbit (in mean anomaly), and with its node moved east, by these angles."""
        old = self.elements
        orbit = replace(
            old,
            mean_anomaly_rad=old.mean_anomaly_rad + math.radians(argument_deg),
            node_longitude_rad=old.node_longitude_rad + math.radians(node_deg),
        )
        return replace(self, records=(replace(self.records[0], orbit=orbit),))
