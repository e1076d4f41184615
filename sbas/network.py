"""Corrections that are predicted from a ground network. The kernels are the fast way to the end of `equations.py`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import ClassVar, NamedTuple

import numpy as np

from ..almanacs import Constellation
from ..geometry import Roster, Sky, site_frames
from ..geometry.compiled import inlined, kernel
from ..geometry.lanes import WIDTH, Lanes, full, in_any, lane, load, multiply_add, store, where
from ..inputs import InputError, InputWarning, warn
from ..inputs.arrays import Flags, Floats, Integers
from ..inputs.words import counted, listed
from . import equations
from .corrections import (
    ADDED,
    ADDED_SQUARE,
    LOWEST_SINE,
    RECENT_STATES,
    ROOT,
    ROOT_SIZE,
    TERMS,
    UDRE,
    Corrections,
    State,
    SteadyBounds,
    TimedBounds,
    by_times,
    no_geo_unless,
    providers,
    sees_any,
    sends_l1_and_l5,
)
from .equations import CLOCK_FLOOR_M, FEWEST_STATIONS, ORBIT_PRIOR_M, SHELL_RATIO, STATION_NOISE_M
from .ionosphere import BroadcastGives, Grid, Indices, lay_out, shell_reach
from .reasons import Codes, Reason

_GIVE_M = np.sqrt(equations.GIVE_M2)
_GIVE_VALUES_M2 = np.append(equations.GIVE_M2[:-1], -float(Reason.GRID_NOT_MONITORED))
_FALL_OFF = 2 / math.radians(equations.DENSITY_RADIUS_DEG) ** 2
# A pierce point that is 35 degrees from a grid point adds exp(-25), or 1e-11, to its density, and is left out.
_LARGEST_EXPONENT = 25.0
_SURVEY_TIMES = 48


class Station(NamedTuple):
    name: str
    lat_deg: float
    lon_deg: float
    height_m: float


class GridPoint(NamedTuple):
    """A point of the ionospheric grid's mask."""

    lat_deg: int
    lon_deg: int
    half_density: float = equations.HALF_DENSITY
    """The density of pierce points at which its bound is twice the floor."""
    least_givei: int = 0
    """15 for a point that stays in the mask but is never monitored."""


class Rectangle(NamedTuple):
    """It runs eastward from `west_deg`, and holds its edges."""

    south_deg: float
    west_deg: float
    north_deg: float
    east_deg: float

    def holds(self, lat_deg: Floats, lon_deg: Floats) -> Flags:
        width_deg = (self.east_deg - self.west_deg) % 360 or 360
        return (
            (self.south_deg <= lat_deg) & (lat_deg <= self.north_deg) & ((lon_deg - self.west_deg) % 360 <= width_deg)
        )


@dataclass(frozen=True)
class Network(Corrections):
    """What a system with these stations would broadcast. Each time stands alone."""

    cost: ClassVar[float] = 4.0

    name: str
    stations: tuple[Station, ...]
    points: tuple[GridPoint, ...] = ()
    region: tuple[Rectangle, ...] = ()
    """Outside these there is no service. With none, there is no such limit."""
    dual: bool = False
    udre_scale: float = 1.0
    give_floor_m: float = equations.GIVE_FLOOR_M
    equatorial_deg: float = equations.EQUATORIAL_DEG
    out: tuple[str, ...] = ()
    """The names of the stations that are out of service."""
    geos: tuple[str, ...] = ()
    """The real GEOs that carry its messages. If none is named, any SBAS GEO does, as a made-up one always does."""
    calibration: str = ""
    """Its name, or nothing."""
    calibrated_on: str = ""
    constellation: Constellation | None = field(default=None, compare=False, repr=False)
    """None until it is prepared."""

    def __hash__(self) -> int:
        return hash((self.name, self.dual, self.out))

    @cached_property
    def working(self) -> tuple[Station, ...]:
        return tuple(each for each in self.stations if each.name not in self.out)

    @property
    def is_local(self) -> bool:
        """A satellite that is out takes its pierce points with it. On two frequencies there is no grid to suffer."""
        return self.dual

    def states(self, sky: Sky, precision: bool) -> Iterator[State]:
        if self.constellation is None and not sky.count.any():
            # A study asks what levels there are before it has prepared its screens.
            nothing = SteadyBounds(np.full(len(sky.roster.names) + 1, np.inf), np.zeros(len(sky.roster.names), np.int8))
            yield State(slice(None), sky, nothing, None)
            return
        channel, absent = _channels(self.satellites, sky.roster)
        for samples, part, gps_s, time in by_times(sky):
            held, place = RECENT_STATES.at(self, absent, gps_s, partial(self.held_at, absent=absent))
            time = place[time]
            bounds = TimedBounds(held.terms, held.reason, held.roots, channel, time, np.ones(len(part)))
            yield State(samples, part, bounds, None if self.dual else self._gives(held, part, channel, time))

    def covers(self, roster: Roster) -> Flags:
        return np.array([self._augments(name) for name in roster.names], bool)

    def no_service(self, sky: Sky) -> Codes:
        reason = no_geo_unless(sees_any(sky, self._carriers(sky.roster)))
        if self.region:
            reason[(reason == 0) & ~self.serves(*sky.where[:2])] = Reason.OUTSIDE_REGION
        return reason

    def serves(self, lat_deg: Floats, lon_deg: Floats) -> Flags:
        """Whether each place is in the region."""
        if not self.region:
            return np.ones(np.shape(lat_deg), bool)
        return np.any([each.holds(lat_deg, lon_deg) for each in self.region], axis=0)

    def description(self, precision: bool) -> str:
        text = f"predicted from the {counted(len(self.stations), 'station')} of {self.name}"
        if self.out:
            text += f", without {listed(self.out)}"
        return f"{text}; calibration: {self.calibration or 'none'}"

    def stand_ins(self, precision: bool) -> Iterator[str]:
        yield "the error bounds are predicted by our own empirical model, which is no operator's algorithm."
        if not self.calibration:
            yield "the model has no calibration. Its defaults can lose half of a real system's LPV."
        else:
            yield f"the calibration {self.calibration} describes days like its own: {self.calibrated_on}."
        if self.dual:
            yield "nothing was fitted for two frequencies. They take the satellites' bounds of L1."

    def doubt(self, title: str) -> InputWarning:
        cause = (
            f"{title} is predicted from a model of the ground network, which knows nothing of the day's ionosphere or "
            "of the system's own outages. The operator's notices, or a log of its messages, would settle it."
        )
        return InputWarning(cause, kind="modelled-sbas", subject=title, doubt=True)

    def remarks(self, roster: Roster, title: str) -> Iterator[InputWarning]:
        if not providers(roster, self.dual).any():
            yield from super().remarks(roster, title)
        elif self.constellation is not None and not self._carriers(roster).any():
            cause = f"{title} needs one of the GEOs {listed(self.geos)} in view, and the constellation holds none."
            yield InputWarning(cause, kind="no-geo")

    def prepared(self, constellation: Constellation, first_gps_s: float, last_gps_s: float, title: str) -> "Network":
        ready = replace(self, constellation=constellation)
        ready._refuse_if_too_thin(first_gps_s, last_gps_s)
        real = [each.name for each in constellation.satellites if each.system == "S" and not each.origin.is_pattern]
        if len(real) > 1 and not self.geos:
            cause = (
                f"{title} takes each of {listed(real, 6)} to carry this network's messages, though some may be another "
                "system's. Name its own with screen.sbas.geo, or take the others out with --without."
            )
            warn(cause, kind="which-geo", subject=", ".join(real), doubt=True)
        return ready

    def without(self, *names: str) -> "Network":
        """The same network with these stations out of service too."""
        return replace(self, out=(*self.out, *names))

    def held_at(self, gps_s: Floats, absent: frozenset[str] = frozenset()) -> "Held":
        """The state for all users at these times, when the satellites that are `absent` are out."""
        positions_m = self._positions_m(gps_s, absent)
        stations, roots = _observed_bounds(positions_m, self._frames, self.udre_scale)
        is_monitored = equations.is_monitored(stations, roots[1:, 3].reshape(stations.shape))
        reason = np.where(is_monitored, 0, int(Reason.FEW_STATIONS)).astype(np.int8)
        if self.dual:
            reason[~self._sends_both] = Reason.ONE_FREQUENCY
        reason = np.insert(reason, len(reason), Reason.NOT_AUGMENTED, axis=0)
        # The matrices are in metres, so the UDRE that they multiply is 1.
        terms = np.zeros((*reason.shape, TERMS))
        terms[..., UDRE], terms[..., ADDED] = 1.0, equations.AGEING_M
        terms[..., ADDED_SQUARE] = np.where(reason > 0, np.inf, 0.0)
        terms[:-1, :, ROOT] = np.where(reason[:-1] > 0, 0, np.arange(1, len(roots)).reshape(stations.shape))
        all_of_them = np.ones((gps_s.size, len(self.satellites)), bool)
        density = _densities(positions_m, all_of_them, self._frames, self._point_vectors)
        return Held(positions_m, stations, roots, terms, reason, density, self._grid(density))

    @cached_property
    def satellites(self) -> tuple[str, ...]:
        """Those that the system augments, in the order of their channels."""
        if self.constellation is None:
            cause = "a ground network needs the whole constellation, so it cannot judge one geometry. Give udrei."
            raise InputError(cause, kind="needs-constellation")
        return tuple(name for name in self.constellation.names if self._augments(name))

    def _augments(self, name: str) -> bool:
        return name[0] in ("GE" if self.dual else "G")

    def _carriers(self, roster: Roster) -> Flags:
        """[satellite]: whether it carries this network's messages."""
        if not self.geos:
            return providers(roster, self.dual)
        return providers(roster, self.dual) & _marked(roster, (*self.geos, *self._made_up_geos))

    @cached_property
    def _made_up_geos(self) -> tuple[str, ...]:
        satellites = self.constellation.satellites if self.constellation else ()
        return tuple(each.name for each in satellites if each.system == "S" and each.origin.is_pattern)

    @cached_property
    def _sends_both(self) -> Flags:
        assert self.constellation is not None
        return sends_l1_and_l5(self.constellation.roster())[np.isin(self.constellation.names, self.satellites)]

    @cached_property
    def _frames(self) -> Floats:
        _, lat_deg, lon_deg, height_m = zip(*self.working, strict=True)
        return site_frames(lat_deg, lon_deg, height_m)

    @cached_property
    def _table(self) -> Floats:
        """[field of `GridPoint`, point]. On two frequencies there are no points."""
        return np.array([] if self.dual else self.points, float).reshape(-1, len(GridPoint._fields)).T.copy()

    @cached_property
    def _point_vectors(self) -> Floats:
        """[3, point]"""
        lat_deg, lon_deg = self._table[:2]
        return equations.unit_vectors(lat_deg, lon_deg).T.copy()

    def _positions_m(self, gps_s: Floats, absent: frozenset[str]) -> Floats:
        """[time, channel, 3], and NaN for a satellite that is out."""
        assert self.constellation is not None
        names = self.constellation.names
        own = np.isin(names, self.satellites)
        usable = self.constellation.usable(gps_s) & ~np.isin(names, list(absent))
        return np.ascontiguousarray(np.where(usable[..., None], self.constellation.positions_m(gps_s), np.nan)[:, own])

    def _grid(self, density: Floats) -> Grid:
        """From the density [time, point]."""
        lat_deg, lon_deg, half_density, least_givei = self._table
        equatorial_m = equations.equatorial_sigma_m(lat_deg, lon_deg, self.equatorial_deg)
        value_m2 = _give_values_m2(density, self.give_floor_m, half_density, equatorial_m, least_givei)
        polar = np.broadcast_to(np.abs(lat_deg[:, None]) >= 60, value_m2.shape)
        return lay_out(self._table[:2].T.astype(np.int64), value_m2, polar)

    def _gives(self, held: "Held", sky: Sky, channel: Integers, time: Indices) -> BroadcastGives:
        """Where samples have lost satellites, the grid is worked out for each pair of a loss and a time among them."""
        is_augmented = channel < len(self.satellites)
        if sky.losses is None or not sky.losses[0][:, is_augmented].any():
            return BroadcastGives(held.grid, time, is_augmented)
        lost, loss = sky.losses
        pairs, pair = np.unique(loss.astype(np.int64) * len(held.density) + time, return_inverse=True)
        loss_of_pair, time_of_pair = np.divmod(pairs, len(held.density))
        gone = np.zeros((pairs.size, len(self.satellites)), bool)
        gone[:, channel[is_augmented]] = lost[loss_of_pair][:, is_augmented]
        # The density is a sum, so only the lost satellites' own part of it is worked out again.
        theirs = _densities(held.positions_m[time_of_pair], gone, self._frames, self._point_vectors)
        grid = self._grid(held.density[time_of_pair] - theirs)
        return BroadcastGives(grid, pair.astype(np.int32), is_augmented)

    def _refuse_if_too_thin(self, first_gps_s: float, last_gps_s: float) -> None:
        gps_s = np.linspace(first_gps_s, last_gps_s, _SURVEY_TIMES)
        held = self.held_at(gps_s)
        if np.isnan(held.positions_m).all():
            return  # The satellites are missing, and the stations are not to blame.
        stations = f"the {counted(len(self.working), 'working station')} of {self.name}"
        if not equations.is_monitored(held.stations, held.roots[1:, 3].reshape(held.stations.shape)).any():
            cause = f"{stations} can monitor no satellite. At least {FEWEST_STATIONS} must see one well at once."
            raise InputError(f"the network is too thin: {cause}", kind="thin-network", subject=self.name)
        if not self.dual and (held.grid.value_m2 < 0).all():
            cause = (
                f"{stations} can monitor no point of the ionospheric grid. They are too few or too far from it, or all "
                "of it is near the magnetic equator, for which see equatorial_deg."
            )
            raise InputError(f"the network is too thin: {cause}", kind="thin-network", subject=self.name)


class Held(NamedTuple):
    """A network's state at some times. `terms` and `reason` are those of `TimedBounds`."""

    positions_m: Floats
    """[time, channel, 3]"""
    stations: Integers
    """[channel, time]: how many see the satellite."""
    roots: Floats
    """[1 + channel * times + time, ROOT_SIZE]: the matrix R of `equations.observed_bound`, if enough do."""
    terms: Floats
    reason: Codes
    density: Floats
    """[time, point]"""
    grid: Grid

    @property
    def nbytes(self) -> int:
        return self.positions_m.nbytes + self.roots.nbytes + self.terms.nbytes + 2 * self.density.nbytes


@lru_cache(maxsize=64)
def _channels(satellites: tuple[str, ...], roster: Roster) -> tuple[Integers, frozenset[str]]:
    """The channel of each satellite of the roster, and the augmented satellites that are out in all its skies."""
    number = {name: index for index, name in enumerate(satellites)}
    channel = np.array([number.get(name, len(satellites)) for name in roster.names], np.int64)
    return channel, frozenset(satellites) - (frozenset(roster.names) - roster.absent)


@lru_cache(maxsize=64)
def _marked(roster: Roster, names: tuple[str, ...]) -> Flags:
    return np.isin(roster.names, names)


@inlined
def _line_of_sight(position_m: Floats, frames: Floats, station: int) -> tuple[float, float, float, float]:
    """The Earth-fixed unit vector from a station to a satellite, and the sine of its elevation."""
    x = position_m[0] - frames[station, 0, 0]
    y = position_m[1] - frames[station, 0, 1]
    z = position_m[2] - frames[station, 0, 2]
    upward_m = x * frames[station, 3, 0] + y * frames[station, 3, 1] + z * frames[station, 3, 2]
    if not upward_m > 0:
        return 0.0, 0.0, 0.0, 0.0
    per_m = 1 / math.sqrt(x * x + y * y + z * z)
    return x * per_m, y * per_m, z * per_m, upward_m * per_m


@kernel
def _observed_bounds(positions_m: Floats, frames: Floats, scale: float) -> tuple[Integers, Floats]:
    """`Held.stations` and `Held.roots`."""
    times, channels, _ = positions_m.shape
    stations, roots = np.zeros((channels, times), np.int64), np.zeros((1 + channels * times, ROOT_SIZE))
    for time in range(times):
        for channel in range(channels):
            position_m = positions_m[time, channel]
            total = mx = my = mz = xx = xy = xz = yy = yz = zz = 0.0
            for station in range(len(frames)):
                x, y, z, sin_el = _line_of_sight(position_m, frames, station)
                if sin_el >= LOWEST_SINE:
                    stations[channel, time] += 1
                    w = sin_el * sin_el
                    total, mx, my, mz = total + w, mx + w * x, my + w * y, mz + w * z
                    xx, xy, xz = xx + w * x * x, xy + w * x * y, xz + w * x * z
                    yy, yz, zz = yy + w * y * y, yz + w * y * z, zz + w * z * z
            if stations[channel, time] < FEWEST_STATIONS:
                continue
            # The orbit's information matrix A: the prior's, and the scatter of the lines of sight about their mean.
            mx, my, mz = mx / total, my / total, mz / total
            prior, gain = 1 / ORBIT_PRIOR_M**2, 1 / STATION_NOISE_M**2
            xx, xy, xz = (
                prior + gain * (xx - total * mx * mx),
                gain * (xy - total * mx * my),
                gain * (xz - total * mx * mz),
            )
            yy, yz = prior + gain * (yy - total * my * my), gain * (yz - total * my * mz)
            zz = prior + gain * (zz - total * mz * mz)
            # A = U U' with U upper triangular. Then T, the inverse of U, is upper triangular and T'T is A's inverse.
            u33 = math.sqrt(zz)
            u13, u23 = xz / u33, yz / u33
            u22 = math.sqrt(yy - u23 * u23)
            u12 = (xy - u13 * u23) / u22
            u11 = math.sqrt(xx - u12 * u12 - u13 * u13)
            t11, t22, t33 = scale / u11, scale / u22, scale / u33
            t12, t23 = -u12 * t22 / u11, -u23 * t33 / u22
            t13 = -(u12 * t23 + u13 * t33) / u11
            root = roots[1 + channel * times + time]
            root[0], root[1], root[2] = t11, t22, t33
            root[3] = scale * math.sqrt(CLOCK_FLOOR_M**2 + STATION_NOISE_M**2 / total)
            root[4], root[5], root[6] = t12, t13, -(t11 * mx + t12 * my + t13 * mz)
            root[7], root[8], root[9] = t23, -(t22 * my + t23 * mz), -t33 * mz
    return stations, roots


@inlined
def _decay(exponent: Lanes) -> Lanes:
    """exp(-exponent), as the 64th power of a series. The C library takes one number at a time.

    It is within 1e-10 of the true value for any exponent from 0 to `_LARGEST_EXPONENT`.
    """
    x, value = exponent * (-1 / 64), full(1 / 120)
    for coefficient in (1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        value = multiply_add(value, x, full(coefficient))
    for _ in range(6):
        value = value * value
    return value


@kernel
def _densities(positions_m: Floats, chosen: Flags, frames: Floats, points: Floats) -> Floats:
    """[time, point]: D, from the satellites that `chosen` [time, channel] marks. `points` is [3, point]."""
    times, channels, _ = positions_m.shape
    density = np.zeros((times, points.shape[1]))
    pierces = np.empty((channels, 4))
    # A station's pierce points are within 14 degrees of it, so they can reach only the grid points near it.
    reach = math.cos(math.radians(14.0) + math.acos(1 - _LARGEST_EXPONENT / _FALL_OFF))
    for time in range(times if points.size else 0):
        for station in range(len(frames)):
            up_x, up_y, up_z = frames[station, 3, 0], frames[station, 3, 1], frames[station, 3, 2]
            found = 0
            for channel in range(channels):
                if chosen[time, channel]:
                    x, y, z, sin_el = _line_of_sight(positions_m[time, channel], frames, station)
                    if sin_el >= LOWEST_SINE:
                        along = lane(shell_reach(full(sin_el)), 0)
                        pierces[found, 0] = SHELL_RATIO * up_x + along * x
                        pierces[found, 1] = SHELL_RATIO * up_y + along * y
                        pierces[found, 2] = SHELL_RATIO * up_z + along * z
                        pierces[found, 3] = sin_el
                        found += 1
            for first in range(0, points.shape[1] if found else 0, WIDTH):
                xs, ys, zs = load(points, (0, first)), load(points, (1, first)), load(points, (2, first))
                if not in_any(xs * up_x + ys * up_y + zs * up_z > reach):
                    continue
                total = load(density, (time, first))
                for each in range(found):
                    cosine = xs * pierces[each, 0] + ys * pierces[each, 1] + zs * pierces[each, 2]
                    exponent = _FALL_OFF * (1.0 - cosine)
                    total = total + where(exponent < _LARGEST_EXPONENT, pierces[each, 3] * _decay(exponent), 0.0)
                store(density, (time, first), total)
    return density


@kernel
def _give_values_m2(
    density: Floats, floor_m: float, half_density: Floats, equatorial_m: Floats, least_givei: Floats
) -> Floats:
    """[point, time]: each GIVE's variance, or minus the reason that there is none."""
    times, points = density.shape
    value_m2 = np.empty((points, times))
    for point in range(points):
        for time in range(times):
            givei = len(_GIVE_M) - 1
            # Taking lost satellites away may leave a density of rounding errors.
            if density[time, point] > 1e-12:
                sigma_m = floor_m * (1 + (half_density[point] / density[time, point]) ** 2) + equatorial_m[point]
                givei = int(least_givei[point])
                while _GIVE_M[givei] < sigma_m:
                    givei += 1
            value_m2[point, time] = _GIVE_VALUES_M2[givei]
    return value_m2
