"""The one interface to what an SBAS broadcasts, and the kernels that turn that into each range's sigma."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from threading import Lock
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..almanacs import Constellation
from ..geometry import Roster, Sky
from ..geometry.compiled import kernel
from ..geometry.lanes import WIDTH, Lanes, full, in_any, load, sqrt, store, take, where
from ..inputs import InputWarning
from ..inputs.arrays import Flags, Floats, Integers
from .equations import LOWEST_ELEVATION_DEG
from .ionosphere import COS_LAT, COS_LON, SIN_LAT, SIN_LON, BroadcastGives, Indices, ListedGives, site_angles
from .reasons import Codes, Reason

LOWEST_SINE = math.sin(math.radians(LOWEST_ELEVATION_DEG))
UDRE, ADDED, ADDED_SQUARE, ROOT, C_COVARIANCE, TERMS = range(6)
"""A satellite's terms. Its variance is (UDRE delta + ADDED)^2 + ADDED_SQUARE, where ROOT names the matrix for delta."""
ROOT_SIZE = 11
"""A matrix of type 28 is its diagonal, then R12, R13, R14, R23, R24 and R34, and last the scale factor."""
ROOT_ENTRIES = ((0, 1, 2, 3, 0, 0, 0, 1, 1, 2), (0, 1, 2, 3, 1, 2, 3, 2, 3, 3))
"""The rows and the columns of those ten entries."""
TIMES_AT_ONCE = 512
"""A state is worked out for so many times at once, which bounds its memory at a few megabytes."""
_MOST_KEPT_BYTES = 192 * 2**20

Samples = slice | NDArray[np.intp]


@dataclass(frozen=True)
class SteadyBounds:
    """Bounds on the satellites' clocks and orbits that hold at every time and in every direction."""

    variance_m2: Floats
    """[1 + satellite of the roster]. Entry 0 is for an empty row."""
    reason: Codes
    """[satellite of the roster]: why it may not be used, or 0."""

    def sigmas_m(self, sky: Sky, local_m2: Floats) -> Floats:
        """[row, sample], with the variance of the ionosphere, the troposphere and the aircraft added."""
        return _steady_sigmas_m(sky.satellite, self.variance_m2, local_m2)

    def reasons(self, sky: Sky) -> Codes:
        return sky.by_row(self.reason)


@dataclass(frozen=True)
class TimedBounds:
    """Bounds on the satellites' clocks and orbits that change with the time and the line of sight."""

    terms: Floats
    """[channel, time, TERMS]. The last channel is for satellites that the system does not augment."""
    reason: Codes
    """[channel, time]: why a satellite may not be used, or 0."""
    roots: Floats
    """[row, ROOT_SIZE]: the matrices of type 28. Row 0 stands for none."""
    channel: Integers
    """[satellite of the roster]"""
    time: Indices
    """[sample]"""
    delta_udre: Floats
    """[sample]: the factor on the UDRE where there is no matrix."""

    def sigmas_m(self, sky: Sky, local_m2: Floats) -> Floats:
        """[row, sample], with the troposphere added, and `local_m2` for the ionosphere and the aircraft."""
        start = np.append(len(self.terms) - 1, self.channel) * float(self.terms[0].size)
        tables = _Tables(self.terms.ravel(), self.roots.ravel(), start)
        sites = site_angles(sky)
        return _timed_sigmas_m(sky.line_of_sight, sky.satellite, sites, self.time, tables, self.delta_udre, local_m2)

    def reasons(self, sky: Sky) -> Codes:
        own = self.reason[sky.by_row(self.channel, -1), self.time]
        never_used = np.isin(own, (Reason.NOT_GPS, Reason.NOT_AUGMENTED))
        return np.where((sky.sin_el < LOWEST_SINE) & ~never_used, np.int8(Reason.TOO_LOW), own)


@dataclass(frozen=True)
class State:
    """What is broadcast at the times of some of a sky's samples."""

    samples: Samples
    sky: Sky
    """Those samples alone."""
    bounds: SteadyBounds | TimedBounds
    gives: BroadcastGives | ListedGives | float | None
    """A grid, or one vertical variance for the whole Earth. None if the ionosphere is left to the receiver."""


class Corrections(ABC):
    """A source of UDREs and GIVEs. `precision` tells a precision approach from any other phase.

    A subclass writes the abstract methods, and must be hashable. The others suit a source that has no dated data.
    """

    levels_need_service: ClassVar[bool] = True
    """Whether a sample that has no service has no levels either."""
    cost: ClassVar[float] = 1.0
    """Roughly, the time that a geometry takes, in units of `arp-fdi`'s."""
    dual: bool
    """Whether the service is on L1 and L5, and so has no grid."""

    @abstractmethod
    def states(self, sky: Sky, precision: bool) -> Iterator[State]:
        """Together they cover every sample once. `sky.losses` and `sky.roster.absent` say which satellites are out."""

    @abstractmethod
    def covers(self, roster: Roster) -> Flags:
        """[satellite]: whether the system can ever augment it."""

    @abstractmethod
    def description(self, precision: bool) -> str:
        """A phrase for a result's assumptions."""

    @abstractmethod
    def stand_ins(self, precision: bool) -> Iterator[str]:
        """A sentence for each way in which this is not a real system in service."""

    @abstractmethod
    def doubt(self, title: str) -> InputWarning | None:
        """Why an answer of "available" is no promise to a flight."""

    @property
    def is_local(self) -> bool:
        """Whether the loss of a satellite leaves the bounds of the others as they were."""
        return True

    @property
    def klobuchar(self) -> tuple[float, ...] | None:
        """The coefficients of GPS's own ionospheric model, on which a non-precision approach falls back."""
        return None

    def is_smooth(self, precision: bool) -> bool:
        """Whether the levels jump only when a satellite rises or sets for the user."""
        return False

    def no_service(self, sky: Sky) -> Codes:
        """[sample]: why the messages do not reach or serve the user, or 0."""
        lowest_sine = LOWEST_SINE if self.levels_need_service else -1.0
        return no_geo_unless(sees_any(sky, providers(sky.roster, self.dual), lowest_sine))

    def conditions_of(self, sky: Sky, precision: bool) -> Codes:
        """[sample]: what to blame for any outage, if data are missing or the system is not to be used; or 0."""
        return np.zeros(len(sky), np.int8)

    def remarks(self, roster: Roster, title: str) -> Iterator[InputWarning]:
        """Where these corrections and the roster's satellites do not meet."""
        if not providers(roster, self.dual).any():
            geo = "SBAS GEO with L1 and L5" if providers(roster, False).any() else "SBAS GEO"
            cause = f"{title} needs an {geo} in view, and there is none. Add one, such as the constellation waas."
            yield InputWarning(cause, kind="no-geo")

    def data_window(self) -> tuple[datetime, int] | None:
        """The start and the length in seconds of the source's own dated data."""
        return None

    def adapted(self, constellation: Constellation) -> Constellation:
        """The satellites as the source's own data describe them."""
        return constellation

    def prepared(self, constellation: Constellation, first_gps_s: float, last_gps_s: float, title: str) -> Self:
        """The corrections for this adapted constellation between these times. It warns of what it lacks for them."""
        return self

    def events_gps_s(self, first_gps_s: float, last_gps_s: float) -> Floats:
        """Times at which the source's own data jump."""
        return np.empty(0)


@lru_cache(maxsize=64)
def sends_l1_and_l5(roster: Roster) -> Flags:
    """[satellite]: whether it is known to send the pair that removes the ionosphere. Galileo's E1 and E5a count."""
    if not roster.signals:
        return np.ones(len(roster.names), bool)
    return np.array([bands is not None and bands >= {"L1", "L5"} for bands in roster.signals])


@lru_cache(maxsize=64)
def providers(roster: Roster, dual: bool) -> Flags:
    """[satellite]: whether it carries the messages. Other systems' GEOs do not, and those for `dual` come on L5."""
    is_sbas_geo = roster.is_geo & np.array([name[0] == "S" for name in roster.names], bool)
    return is_sbas_geo & sends_l1_and_l5(roster) if dual else is_sbas_geo


def sees_any(sky: Sky, satellites: Flags, lowest_sine: float = LOWEST_SINE) -> Flags:
    """[sample]: whether one of the roster's satellites that are marked is in view and high enough."""
    return _sees_any(sky.line_of_sight, sky.satellite, satellites, lowest_sine)


def no_geo_unless(sees_geo: Flags) -> Codes:
    reason = np.zeros(sees_geo.shape, np.int8)
    reason[~sees_geo] = Reason.NO_GEO
    return reason


def by_times(sky: Sky) -> Iterator[tuple[Samples, Sky, Floats, Indices]]:
    """The sky in parts of at most `TIMES_AT_ONCE` times: the samples, their sky, the times, and each sample's time."""
    gps_s, time = sky.shared("distinct times", lambda: _distinct(sky.where[2]))
    if gps_s.size <= TIMES_AT_ONCE:
        yield slice(None), sky, gps_s, time
        return
    order = np.argsort(time, kind="stable")
    for first in range(0, gps_s.size, TIMES_AT_ONCE):
        start, stop = np.searchsorted(time, [first, first + TIMES_AT_ONCE], sorter=order)
        some = order[start:stop]
        lines, satellite = sky.line_of_sight.take(some, axis=-1), sky.satellite.take(some, axis=-1)
        losses = sky.losses and (sky.losses[0], sky.losses[1][some])
        part = Sky(lines, satellite, sky.count[some], sky.roster, sky.where.take(some, axis=1).view, losses)
        yield some, part, gps_s[first : first + TIMES_AT_ONCE], time[some] - np.int32(first)


def _distinct(gps_s: Floats) -> tuple[Floats, Indices]:
    """The times in rising order, and each sample's place among them."""
    # A study's batch is the same rising times for one site after another, which needs no sorting.
    period = int(np.argmax(np.append(gps_s[1:] <= gps_s[:-1], True))) + 1
    if gps_s.size % period == 0 and (gps_s.reshape(-1, period) == gps_s[:period]).all():
        return gps_s[:period].copy(), np.tile(np.arange(period, dtype=np.int32), gps_s.size // period)
    distinct_s, place = np.unique(gps_s, return_inverse=True)
    return distinct_s, place.astype(np.int32)


class _Kept(NamedTuple):
    owner: Corrections
    variant: Hashable
    gps_s: Floats
    state: Any


class RecentStates:
    """What was worked out lately, so that all the users share the work.

    A study asks for the same times for one batch of sites after another, and then for some of them to explain outages.
    """

    def __init__(self) -> None:
        self._kept: deque[_Kept] = deque()
        self._lock = Lock()

    def at(
        self, owner: Corrections, variant: Hashable, gps_s: Floats, work_out: Callable[[Floats], Any]
    ) -> tuple[Any, Indices]:
        """A state that holds these rising times, and their places in it. A state gives its size as `nbytes`."""
        with self._lock:
            candidates = [each for each in self._kept if each.owner is owner and each.variant == variant]
        for each in candidates:
            place = np.searchsorted(each.gps_s, gps_s)
            if each.gps_s.size and np.array_equal(each.gps_s.take(place, mode="clip"), gps_s):
                return each.state, place.astype(np.int32)
        state = work_out(gps_s)
        with self._lock:
            self._kept.appendleft(_Kept(owner, variant, gps_s, state))
            while len(self._kept) > 256 or sum(each.state.nbytes for each in self._kept) > _MOST_KEPT_BYTES:
                self._kept.pop()
        return state, np.arange(gps_s.size, dtype=np.int32)

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()


RECENT_STATES = RecentStates()


@kernel
def _steady_sigmas_m(satellite: Indices, own_m2: Floats, local_m2: Floats) -> Floats:
    rows, samples = satellite.shape
    sigma_m = np.empty((rows, samples))
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            sigmas, entry = full(math.inf), load(satellite, (j, first)) + 1.0
            if in_any(entry > 0.0):
                sigmas = sqrt(take(own_m2, entry) + load(local_m2, (j, first)))
            store(sigma_m, (j, first), sigmas)
    return sigma_m


@kernel
def _sees_any(lines: Floats, satellite: Indices, marked: Flags, lowest_sine: float) -> Flags:
    """The GEOs usually stand together in a roster. Testing for each such run needs no look-up, and so vectorises."""
    rows, samples = satellite.shape
    seen = np.zeros(samples, np.bool_)
    last = -1
    for first in range(marked.size):
        if first <= last or not marked[first]:
            continue
        last = first
        while last + 1 < marked.size and marked[last + 1]:
            last += 1
        low, high = np.int32(first), np.int32(last)
        for j in range(rows):
            if lowest_sine > -1:
                for i in range(samples):
                    seen[i] |= (satellite[j, i] >= low) & (satellite[j, i] <= high) & (lines[j, 2, i] >= lowest_sine)
            else:
                for i in range(samples):
                    seen[i] |= (satellite[j, i] >= low) & (satellite[j, i] <= high)
    return seen


class _Tables(NamedTuple):
    """`TimedBounds`, flat."""

    terms: Floats
    roots: Floats
    start: Floats
    """[1 + satellite of the roster]: where its terms start. Entry 0 is for an empty row."""


@kernel
def _covariance_delta(roots: Floats, row: Lanes, c_covariance: Lanes, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    at = row * ROOT_SIZE
    first = take(roots, at) * x + take(roots, at + 4) * y + take(roots, at + 5) * z + take(roots, at + 6)
    second = take(roots, at + 1) * y + take(roots, at + 7) * z + take(roots, at + 8)
    third, fourth = take(roots, at + 2) * z + take(roots, at + 9), take(roots, at + 3)
    norm = sqrt(first * first + second * second + third * third + fourth * fourth)
    return norm + c_covariance * take(roots, at + 10)


@kernel
def _timed_sigmas_m(
    lines: Floats,
    satellite: Indices,
    sites: Floats,
    time: Indices,
    given: _Tables,
    service: Floats,
    local_m2: Floats,
) -> Floats:
    """[row, sample]: each range's sigma, which is infinite if it may not be used.

    `service` is each sample's delta_UDRE where type 28 does not apply. `local_m2` is the variance of the ionosphere and
    the aircraft.
    """
    rows, samples = satellite.shape
    sigma_m, terms = np.empty((rows, samples)), given.terms
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            sigmas, entry, up = full(math.inf), load(satellite, (j, first)) + 1.0, load(lines, (j, 2, first))
            if in_any(entry > 0.0):
                at = take(given.start, entry) + load(time, (first,)) * TERMS
                delta, root = load(service, (first,)), take(terms, at + ROOT)
                if in_any(root > 0.0):
                    east, north = load(lines, (j, 0, first)), load(lines, (j, 1, first))
                    sin_lat, cos_lat = load(sites, (SIN_LAT, first)), load(sites, (COS_LAT, first))
                    sin_lon, cos_lon = load(sites, (SIN_LON, first)), load(sites, (COS_LON, first))
                    outward, z = up * cos_lat - north * sin_lat, up * sin_lat + north * cos_lat
                    x, y = outward * cos_lon - east * sin_lon, outward * sin_lon + east * cos_lon
                    c_covariance = take(terms, at + C_COVARIANCE)
                    delta = where(root > 0.0, _covariance_delta(given.roots, root, c_covariance, x, y, z), delta)
                flt_m = take(terms, at + UDRE) * delta + take(terms, at + ADDED)
                tropo_m2 = (0.12 * 1.001) ** 2 / (0.002001 + up * up)
                variance_m2 = flt_m * flt_m + take(terms, at + ADDED_SQUARE) + tropo_m2 + load(local_m2, (j, first))
                sigmas = where(up >= LOWEST_SINE, sqrt(variance_m2), sigmas)
            store(sigma_m, (j, first), sigmas)
    return sigma_m
