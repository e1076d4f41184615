"""A log of messages replayed over a sky: each range's sigma, and the reason for each that is dropped."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....geometry import Roster, Sky, site_frames
from ....inputs import InputError
from ....inputs.arrays import Floats
from ...error_models.araim import broadcast_iono_m2
from ...error_models.curves import ErrorCurve
from ...error_models.lookup import by_elevation, checked
from ...error_models.sbas import site_angles
from ...error_models.standalone import klobuchar_delay_m
from . import equations, ionosphere, kernels
from .messages import coverage, state
from .messages.decode import Decoded, decode
from .messages.layouts import GPS_PRNS
from .messages.logs import Broadcast
from .orbits import GeoOrbit, GpsOrbits, match
from .reasons import Codes, Reason

# The state is looked up for so many times at once, which bounds its memory at a few megabytes.
_TIMES_AT_ONCE = 512


@dataclass(frozen=True)
class Replay:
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
    def matches(self) -> state.Matches | None:
        return None if self.orbits is None else match(self.decoded, self.orbits)

    @cached_property
    def ready_gps_s(self) -> int:
        return coverage.ready_s(self.decoded)

    @cached_property
    def geo(self) -> GeoOrbit:
        return GeoOrbit(self.broadcast)

    def satellites_at(self, gps_s: Floats, precision: bool) -> state.Satellites:
        """Every GPS PRN, at times in rising order."""
        channels = np.arange(GPS_PRNS)
        return state.satellites_at(self.decoded, self.matches, channels, self.decoded.moments(gps_s), precision)

    def lacking_orbits(self, gps_s: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """[PRN less one, time]: whether the messages correct a satellite, and whether the orbit files then fail it."""
        reason = self.satellites_at(gps_s, precision=True).reason
        corrected = (reason == 0) | (reason == Reason.NO_EPHEMERIS)
        covered = True if self.orbits is None else self.orbits.cover(gps_s)
        return corrected, corrected & ~((reason == 0) & covered)

    def conditions(self, gps_s: Floats) -> Codes:
        """At times in rising order: what to blame for any outage, if data are missing or the GEO is not to be used."""
        found = coverage.conditions(self.decoded, self.decoded.moments(gps_s), self.ready_gps_s)
        if self.orbits is not None:
            corrected, lacking = self.lacking_orbits(gps_s)
            outside = (2 * lacking.sum(axis=0) > corrected.sum(axis=0)) | ~self.orbits.cover(gps_s).any(axis=0)
            found[outside & (found != Reason.OUTSIDE_LOG) & (found != Reason.TYPE_0)] = Reason.OUTSIDE_ORBITS
        return found

    def conditions_of(self, sky: Sky, precision: bool) -> Codes:
        """[sample]"""
        found = np.empty(len(sky), np.int8)
        for samples, _, time, held in self._parts(sky, precision):
            found[samples] = held.conditions[time]
        return found

    def sees_geo(self, sky: Sky) -> NDArray[np.bool_]:
        """A geometry that was given as angles need not list the GEO, and then the log says where it is."""
        if self.broadcast.name in sky.roster.names:
            geo = sky.roster.names.index(self.broadcast.name)
            return kernels.sees(sky.line_of_sight, sky.satellite, geo) > 0
        if self.orbits is not None or not self.geo.fixes[0].size:
            return np.zeros(len(sky), bool)
        frames = site_frames(*sky.where[:2])
        line_m = self.geo.positions_m(sky.where[2]) - frames[:, 0]
        return (line_m * frames[:, 3]).sum(axis=1) >= kernels.LOWEST_SINE * np.linalg.norm(line_m, axis=1)

    def sigmas_m(self, sky: Sky, precision: bool, airborne: ErrorCurve) -> tuple[Floats, NDArray[np.bool_]]:
        """Each row's sigma, which is infinite if it may not be used, and whether each sample sees the GEO."""
        if sky.locate is None:
            raise InputError("a log of messages holds for a place and a time. Give --lat, --lon and --at.")
        if "sigma_m" in sky.roster.given:
            raise InputError("a geometry's own sigma_m would replace what the log says. Give only one of the two.")
        sigma_m, has_geo = np.empty(sky.satellite.shape), self.sees_geo(sky)
        for samples, part, time, held in self._parts(sky, precision):
            local_m2 = self._iono_m2(part, time, held, precision)
            local_m2 = np.where(local_m2 < 0, np.inf, local_m2 + by_elevation(part, _squared, airborne))
            start = np.append(GPS_PRNS, channels_of(sky.roster)) * float(held.terms[0].size)
            given = kernels.Corrections(held.terms.ravel(), self.decoded.covariance["root"].ravel(), start)
            sigma_m[:, samples] = kernels.replayed_sigmas_m(
                part.line_of_sight,
                part.satellite,
                site_angles(part),
                time,
                given,
                self._service(part, time, held),
                local_m2,
            )
        # Without the GEO there are no corrections, and so no levels.
        sigma_m[:, ~has_geo] = np.inf
        return sigma_m, has_geo

    def dropped(self, sky: Sky, precision: bool, airborne: ErrorCurve) -> Codes:
        """[row, sample]: the `Reason` that each satellite in view is not used, or 0."""
        reason = np.zeros(sky.satellite.shape, np.int8)
        for samples, part, time, held in self._parts(sky, precision):
            own = held.reason[part.by_row(channels_of(sky.roster), GPS_PRNS), time]
            iono_m2, no_air = (
                self._iono_m2(part, time, held, precision),
                np.isinf(by_elevation(part, _squared, airborne)),
            )
            faults = (
                ~part.in_view,
                own == Reason.NOT_GPS,
                part.sin_el < kernels.LOWEST_SINE,
                own > 0,
                iono_m2 < 0,
                no_air,
            )
            reasons = (0, own, int(Reason.TOO_LOW), own, -iono_m2, int(Reason.NO_AIRBORNE_MODEL))
            reason[:, samples] = np.select(faults, reasons)
        return reason

    def terms(self, sky: Sky, precision: bool, airborne: ErrorCurve) -> dict[str, Floats]:
        """[row, sample]: the terms of each range's variance, from `equations.py` and not from the kernels."""
        found: dict[str, Floats] = {}
        for samples, part, time, held in self._parts(sky, precision):
            own = self.satellites_at(held.gps_s, precision)
            at = (part.by_row(channels_of(sky.roster), GPS_PRNS) % GPS_PRNS, time)
            root = self.decoded.covariance["root"][own.covariance[at]]
            e_matrix = np.zeros((*root.shape[:2], 4, 4))
            e_matrix[..., [0, 1, 2, 3, 0, 0, 0, 1, 1, 2], [0, 1, 2, 3, 1, 2, 3, 2, 3, 3]] = root[..., :10]
            scale = np.where(own.covariance[at] > 0, root[..., 10], 1.0)
            line = equations.earth_fixed(part.where[0], part.where[1], part.az_deg, part.el_deg)
            delta = equations.covariance_delta_udre(
                e_matrix / scale[..., None, None], np.log2(scale) + 5, own.c_covariance[time], line
            )
            delta = np.where(own.covariance[at] > 0, delta, self._service(part, time, held))
            degradations_m = own.degradations_m[:, *at]
            flt_m = np.sqrt(equations.flt_variance_m2(own.udre_m[at], delta, degradations_m, own.rss[time]))
            flt_m, uire_m2 = flt_m + own.margin_m[at], np.abs(self._iono_m2(part, time, held, precision))
            air_m = checked(airborne, part.el_deg)
            values = {
                "udrei": np.where(own.udrei[at] < 0, np.nan, own.udrei[at]),
                "iode": np.where(own.long_term[at] > 0, self.decoded.long_term["iode"][own.long_term[at]], np.nan),
                "delta_udre": delta,
                **dict(zip(("eps_fc_m", "eps_rrc_m", "eps_ltc_m", "eps_er_m"), degradations_m, strict=True)),
                "sigma_flt_m": flt_m,
                "sigma_uire_m": np.sqrt(uire_m2),
                "sigma_tropo_m": equations.tropo_sigma_m(part.el_deg),
                "sigma_air_m": air_m,
                "sigma_m": np.sqrt(equations.range_variance_m2(flt_m**2, uire_m2, air_m, part.el_deg)),
            }
            for name, value in values.items():
                found.setdefault(name, np.empty(sky.satellite.shape))[:, samples] = value
        return found

    def _parts(self, sky: Sky, precision: bool) -> Iterator[tuple[Any, Sky, NDArray[np.int32], "_Held"]]:
        """Some of the samples, their sky, each one's index into the state, and the state at their times."""
        gps_s, time = _distinct_times(sky)
        if gps_s.size <= _TIMES_AT_ONCE:
            held, place = _held(self, precision, gps_s)
            yield slice(None), sky, time if place.size == held.gps_s.size else place[time], held
            return
        order = np.argsort(time, kind="stable")
        for first in range(0, gps_s.size, _TIMES_AT_ONCE):
            some = order[slice(*np.searchsorted(time, [first, first + _TIMES_AT_ONCE], sorter=order))]
            lines, satellite = sky.line_of_sight.take(some, axis=-1), sky.satellite.take(some, axis=-1)
            part = Sky(lines, satellite, sky.count[some], sky.roster, sky.where.take(some, axis=1).view)
            held, place = _held(self, precision, gps_s[first:][:_TIMES_AT_ONCE])
            yield some, part, place[time[some] - first], held

    def _iono_m2(self, sky: Sky, time: NDArray[np.int32], held: "_Held", precision: bool) -> Floats:
        """[row, sample]: sigma_UIRE squared, or minus the reason that there is none."""
        slant_m2 = ionosphere.slant_m2(sky.line_of_sight, sky.satellite, site_angles(sky), time, held.grid)
        if precision:
            return slant_m2
        lacking = slant_m2 < 0
        slant_m2 = np.where(lacking, broadcast_iono_m2(sky), slant_m2)
        if (klobuchar := self.orbits and self.orbits.klobuchar) and equations.klobuchar_can_matter(klobuchar):
            row, sample = np.nonzero(lacking & sky.in_view)
            (lat_deg, lon_deg, gps_s), az_deg, el_deg = (
                sky.where[:, sample],
                sky.az_deg[row, sample],
                sky.el_deg[row, sample],
            )
            delay_m = klobuchar_delay_m(klobuchar, lat_deg, lon_deg, gps_s, az_deg, el_deg)
            slant_m2[row, sample] = np.maximum(slant_m2[row, sample], (delay_m / 5) ** 2)
        return slant_m2

    def _service(self, sky: Sky, time: NDArray[np.int32], held: "_Held") -> Floats:
        """[sample]: delta_UDRE by type 27, or 1."""
        delta = np.ones(len(sky))
        for version in np.unique(held.service[held.service >= 0]).tolist():
            some = held.service[time] == version
            delta[some] = equations.service_delta_udre(*sky.where[:2, some], *self.decoded.regions[version])
        return delta


@dataclass(frozen=True)
class _Held:
    """The state at some times, laid out for the kernels. After the GPS PRNs comes a row for every other satellite."""

    replay: Replay
    precision: bool
    gps_s: Floats
    terms: Floats
    reason: Codes
    service: NDArray[np.int64]
    grid: ionosphere.Grid

    @cached_property
    def conditions(self) -> Codes:
        return self.replay.conditions(self.gps_s)


RECENT_STATES: deque[_Held] = deque(maxlen=32)
"""A study asks for the same times for one batch of sites after another, then for some of them to explain outages."""


def _held(replay: Replay, precision: bool, gps_s: Floats) -> tuple[_Held, NDArray[np.int32]]:
    """A state that holds these rising times, and their places in it."""
    # The copy is made in one step, so another thread may add to the original meanwhile.
    for held in RECENT_STATES.copy():
        if held.precision == precision and held.gps_s.size >= gps_s.size > 0:
            place = np.searchsorted(held.gps_s, gps_s)
            if np.array_equal(held.gps_s.take(place, mode="clip"), gps_s) and held.replay == replay:
                if held.replay is not replay:
                    # Equal orbits are slow to compare, so from now on the very same ones are found first.
                    RECENT_STATES.appendleft(held := replace(held, replay=replay))
                return held, place.astype(np.int32)
    RECENT_STATES.appendleft(held := _look_up(replay, precision, gps_s))
    return held, np.arange(gps_s.size, dtype=np.int32)


def _look_up(replay: Replay, precision: bool, gps_s: Floats) -> _Held:
    own, points = (
        replay.satellites_at(gps_s, precision),
        state.grid_at(replay.decoded, replay.decoded.moments(gps_s), precision),
    )
    reason = np.insert(own.reason, GPS_PRNS, Reason.NOT_GPS, axis=0)
    terms = np.zeros((*reason.shape, kernels.TERMS))
    terms[:-1, :, kernels.UDRE] = np.where(own.reason == 0, own.udre_m, 0.0)
    terms[:-1, :, kernels.ADDED] = own.margin_m + np.where(own.rss, 0.0, own.degradations_m.sum(axis=0))
    terms[:-1, :, kernels.ADDED_SQUARE] = np.where(own.rss, np.square(own.degradations_m).sum(axis=0), 0.0)
    terms[:-1, :, kernels.ROOT], terms[..., kernels.C_COVARIANCE] = own.covariance, own.c_covariance
    terms[reason > 0, kernels.ADDED_SQUARE] = np.inf
    grid = ionosphere.lay_out(replay.decoded.grid_places_deg[0], points.variance_m2, points.reason, points.polar)
    return _Held(replay, precision, gps_s, terms, reason, own.service, grid)


@lru_cache(maxsize=64)
def channels_of(roster: Roster) -> NDArray[np.int64]:
    """Each satellite's GPS PRN less one, or `GPS_PRNS` if the messages cannot correct it."""
    prns = [int(name[1:]) if name[0] == "G" and name[1:].isdigit() else 0 for name in roster.names]
    return np.array([prn - 1 if 0 < prn <= GPS_PRNS else GPS_PRNS for prn in prns], np.int64)


def _squared(el_deg: Floats, curve: ErrorCurve) -> Floats:
    return checked(curve, el_deg) ** 2


def _distinct_times(sky: Sky) -> tuple[Floats, NDArray[np.int32]]:
    """The times in rising order, and each sample's place among them."""

    def find() -> tuple[Floats, NDArray[np.int32]]:
        gps_s = sky.where[2]
        # A study's batch is the same rising times for one site after another, which needs no sorting.
        period = int(np.argmax(np.append(gps_s[1:] <= gps_s[:-1], True))) + 1
        if gps_s.size % period == 0 and (gps_s.reshape(-1, period) == gps_s[:period]).all():
            return gps_s[:period].copy(), np.tile(np.arange(period, dtype=np.int32), gps_s.size // period)
        distinct_s, place = np.unique(gps_s, return_inverse=True)
        return distinct_s, place.astype(np.int32)

    return sky.shared("distinct times", find)
