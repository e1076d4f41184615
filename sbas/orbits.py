"""The orbits that a log implies: its GEO's own, and the GPS ephemerides that its corrections name."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..almanacs import Constellation, Satellite
from ..almanacs.records import Record, Source
from ..inputs.arrays import Floats
from ..orbits import Orbit
from ..orbits.orbit import GEOSTATIONARY_RADIUS_M
from .messages import layouts
from .messages.decode import Decoded, decode, nearest_day_s
from .messages.logs import Broadcast
from .messages.state import NPA_PATIENCE, PRECISION_SLOW_TIMEOUT_S, Matches, long_term_rows

_STATION_KEEPING_M = 2e6


@dataclass(frozen=True)
class GpsOrbits:
    """What the orbit files hold that a replay needs. The tuples are by PRN less one."""

    ephemerides: tuple[tuple[Record, ...], ...]
    """The records that have an IODE. There are none for a satellite from an almanac."""
    spans_gps_s: tuple[tuple[float, float], ...]
    """The first and the last time that any record is valid for."""
    klobuchar: tuple[float, ...] | None

    @classmethod
    def of(cls, constellation: Constellation) -> "GpsOrbits":
        by_name = {each.name: each.records for each in constellation.satellites}
        records = [by_name.get(f"G{prn:02}", ()) for prn in range(1, layouts.GPS_PRNS + 1)]
        return cls(
            tuple(tuple(each for each in own if each.iode is not None) for own in records),
            tuple(
                (min((e.first_gps_s for e in own), default=np.inf), max((e.last_gps_s for e in own), default=-np.inf))
                for own in records
            ),
            next((each.klobuchar for each in constellation.sources if each.klobuchar), None),
        )

    def cover(self, gps_s: Floats) -> NDArray[np.bool_]:
        """[PRN less one, time]"""
        first_s, last_s = np.array(self.spans_gps_s).T[..., None]
        return (first_s <= gps_s) & (gps_s <= last_s)


def _match(decoded: Decoded, orbits: GpsOrbits) -> Matches:
    """Pair each long-term correction with the ephemeris of its IODE. An IODE recurs, so the nearest in time wins."""
    line, ephemerides = decoded.long_term, orbits.ephemerides
    found = Matches(np.full(len(line), -1), np.full(len(line), -np.inf), np.full(len(line), np.inf))
    starts = np.searchsorted(line.channel, np.arange(len(ephemerides) + 1))
    for channel, records in enumerate(ephemerides):
        rows = slice(starts[channel], starts[channel + 1])
        if records:
            found.first_gps_s[rows] = np.inf
        iodes, tag_s = line["iode"][rows], line.tag_s[rows]
        nearest_s = np.full(iodes.size, np.inf)
        for index, record in enumerate(records):
            same = np.flatnonzero(iodes == record.iode) if record.has_orbit else np.empty(0, np.intp)
            away_s = np.abs(tag_s[same] - record.epoch_gps_s)
            nearer = away_s < nearest_s[same]
            nearest_s[same[nearer]], at = away_s[nearer], same[nearer] + rows.start
            found.record[at], found.first_gps_s[at] = index, record.first_gps_s
            found.last_gps_s[at] = record.last_gps_s
    return found


@dataclass(frozen=True)
class MatchedLog:
    """One GEO's messages, with what the orbit files add to them. It holds no file, and pickles small."""

    broadcast: Broadcast
    test_mode: bool = False
    orbits: GpsOrbits | None = None
    """None until a constellation is known."""

    def __hash__(self) -> int:
        return hash(self.broadcast)

    def __getstate__(self) -> dict[str, Any]:
        """Decoding again is quicker than sending the decoded state to a worker."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def decoded(self) -> Decoded:
        return decode(self.broadcast, self.test_mode)

    @cached_property
    def matches(self) -> Matches | None:
        return None if self.orbits is None else _match(self.decoded, self.orbits)

    @cached_property
    def geo(self) -> "GeoOrbit":
        return GeoOrbit(self.broadcast)


@dataclass(frozen=True)
class CorrectedOrbit:
    """The ephemeris that the long-term correction names, plus that correction. At other times, the usual orbit."""

    log: MatchedLog
    channel: int
    ephemerides: tuple[Record, ...]
    usual: Orbit

    def positions_m(self, gps_s: Floats) -> Floats:
        decoded, matches, line = self.log.decoded, self.log.matches, self.log.decoded.long_term
        gps_s, order = np.unique(gps_s, return_inverse=True)
        now, timeout_s = decoded.moments(gps_s), PRECISION_SLOW_TIMEOUT_S * NPA_PATIENCE
        rows = long_term_rows(decoded, matches, line.rows([self.channel], now), now, timeout_s)[0]
        chosen = np.full(gps_s.size, -1) if matches is None else matches.record[rows]
        since_s = np.nan_to_num(gps_s - line["t0_s"][rows])
        positions_m = line["offset_m"][rows] + line["rate_m_s"][rows] * since_s[:, None]
        for index in np.unique(chosen).tolist():
            orbit = self.usual if index < 0 else self.ephemerides[index].orbit
            positions_m[chosen == index] += orbit.positions_m(gps_s[chosen == index])
        return positions_m[order]


@dataclass(frozen=True)
class CorrectedSatellite(Satellite):
    """A GPS satellite where an SBAS receiver takes it to be. Its health and its valid times stay those of its file."""

    log: MatchedLog = field(kw_only=True, repr=False)

    @property
    def orbit(self) -> Orbit:
        ephemerides = tuple(each for each in self.records if each.iode is not None)
        return CorrectedOrbit(self.log, int(self.name[1:]) - 1, ephemerides, self.schedule.orbit)


@dataclass(frozen=True)
class GeoOrbit:
    """A GEO's path through the positions of its type 9 messages, or else through those of its almanacs, type 17.

    It is straight between them, and stands still before the first and after the last. That is ample for a satellite
    that is only looked at, to see whether it is 5 degrees up, and is never ranged on.
    """

    broadcast: Broadcast

    @cached_property
    def fixes(self) -> tuple[Floats, Floats]:
        """The times, and the positions [time, 3]. A GEO that is not meant for ranging may send zeros, or none."""
        tags_s, messages, types = self.broadcast.tag_s, self.broadcast.messages, self.broadcast.types
        own, layout = messages[types == 9], layouts.GeoNavigation
        almanacs, almanac = messages[types == 17], layouts.GeoAlmanacs
        mine = almanac.prn(almanacs) == self.broadcast.prn
        candidates = (
            (nearest_day_s(layout.t0_s(own), tags_s[types == 9]), [*layout.xy_m(own).T, layout.z_m(own)]),
            (
                tags_s[types == 17][np.nonzero(mine)[0]],
                [axis(almanacs)[mine] for axis in (almanac.x_m, almanac.y_m, almanac.z_m)],
            ),
        )
        for gps_s, axes_m in candidates:
            positions_m = np.array(axes_m, float).T
            possible = np.abs(np.linalg.norm(positions_m, axis=1) - GEOSTATIONARY_RADIUS_M) < _STATION_KEEPING_M
            if possible.any():
                gps_s, first = np.unique(gps_s[possible], return_index=True)
                return gps_s.astype(float), positions_m[possible][first]
        return np.empty(0), np.empty((0, 3))

    def positions_m(self, gps_s: Floats) -> Floats:
        times_s, positions_m = self.fixes
        return np.stack([np.interp(gps_s, times_s, axis_m) for axis_m in positions_m.T], axis=-1)


def as_logged(constellation: Constellation, log: MatchedLog, source: str, health: bool) -> Constellation:
    """The constellation with the log's GEO, and with each GPS satellite on its corrected orbit."""
    geo, satellites = log.geo, {each.name: each for each in constellation.satellites}
    for name, each in satellites.items():
        if each.system != "G" or int(name[1:]) > layouts.GPS_PRNS:
            continue
        if not health:
            each = replace(each, records=tuple(replace(record, healthy=True) for record in each.records))
        if any(record.iode is not None for record in each.records):
            each = CorrectedSatellite(**{key.name: getattr(each, key.name) for key in fields(Satellite)}, log=log)
        satellites[name] = each
    if geo.fixes[0].size:
        origin = Source(source, description="the position of the GEO, from its own messages")
        record = Record(geo, float(log.broadcast.tag_s[0]))
        satellites[log.broadcast.name] = Satellite(log.broadcast.name, (record,), origin)
    return constellation.with_satellites(satellites.values())
