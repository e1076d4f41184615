"""From the satellites' positions to what users see of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..inputs import InputError
from ..inputs.arrays import Floats
from .compiled import inlined, kernel
from .geodesy import site_frames
from .horizons import Horizons, Skyline, clear_of_horizon, packed
from .lanes import (
    SINGLE_WIDTH,
    WIDTH,
    Lanes,
    borrow_lanes,
    full,
    in_all,
    in_any,
    lane_numbers,
    load,
    magnitude,
    maximum,
    sqrt,
    store,
    take,
    where,
    work_space,
)
from .sky import Indices, Roster, Sky, empty_arrays

# The columns of `Sites.table`. The first twelve are those of `site_frames`.
X, Y, Z, EAST_X, EAST_Y, EAST_Z, NORTH_X, NORTH_Y, NORTH_Z, UP_X, UP_Y, UP_Z = range(12)
SIN_MASK, RISEN_M, SIN_SUMMIT, HORIZON, COLUMNS = range(12, 17)
_EVERY = np.empty(0, np.int32)


class Sites(NamedTuple):
    """Some places as the kernels take them."""

    table: Floats
    """[site, column]. No satellite is over the mask unless it is RISEN_M from the Earth's centre along the up axis."""
    lat_deg: Floats
    lon_deg: Floats
    horizons: Horizons | None

    @classmethod
    def at(
        cls,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        height_m: ArrayLike,
        mask_deg: ArrayLike,
        skylines: Sequence[Skyline | None] | None,
    ) -> "Sites":
        frames = site_frames(lat_deg, lon_deg, height_m)
        if np.shape(mask_deg) not in ((), (1,), (len(frames),)):
            cause = f"mask_deg must be one number or {len(frames)}, one for each site, not {np.size(mask_deg)}"
            raise InputError(cause, kind="wrong-shape", subject="mask_deg")
        table = np.empty((len(frames), COLUMNS))
        table[:, :SIN_MASK] = frames.reshape(-1, 12)
        table[:, SIN_MASK] = np.sin(np.radians(np.asarray(mask_deg, float)))
        table[:, SIN_SUMMIT], table[:, HORIZON] = -2, 0
        if (horizons := packed(skylines, len(frames))) is not None:
            hilly = horizons.of_site >= 0
            numbers = horizons.of_site[hilly]
            table[hilly, SIN_MASK] = np.maximum(table[hilly, SIN_MASK], horizons.extremes[numbers, 0])
            table[hilly, SIN_SUMMIT], table[hilly, HORIZON] = horizons.extremes[numbers, 1], numbers
        # A kilometre is far more than any rounding, even in single precision.
        level_m = np.einsum("sx,sx->s", frames[:, 0], frames[:, 3]) - 1000
        table[:, RISEN_M] = np.where(table[:, SIN_MASK] >= 0, level_m, -np.inf)
        lat_deg, lon_deg = (np.broadcast_to(np.asarray(each, float), len(frames)) for each in (lat_deg, lon_deg))
        return cls(table, lat_deg, lon_deg, horizons)

    def some(self, sites: slice) -> "Sites":
        return Sites(self.table[sites], self.lat_deg[sites], self.lon_deg[sites], self.horizons)


class Tracks:
    """Satellite positions over a span of time, laid out once for looking at from many sites."""

    def __init__(self, roster: Roster, gps_s: ArrayLike, positions_m: Floats, usable: ArrayLike = True) -> None:
        """`positions_m` is Earth-fixed [time, satellite, 3], NaN where unknown; `usable` is [time, satellite]."""
        self.roster, self.gps_s = roster, np.asarray(gps_s, float)
        if positions_m.shape != (self.gps_s.size, len(roster.names), 3):
            cause = f"positions must be [time, satellite, 3], not of shape {positions_m.shape}"
            raise InputError(cause, kind="wrong-shape", subject="positions_m")
        # A NaN fails the kernel's mask test, which is how a satellite that may not be used stays out of view.
        self._positions_m = np.ascontiguousarray(np.where(np.asarray(usable)[..., None], positions_m, np.nan), float)
        self._sin_masks = np.sin(np.radians(roster.masks_deg or np.full(len(roster.names), -90.0)))

    def seen_from(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        height_m: ArrayLike,
        mask_deg: ArrayLike,
        *,
        horizons: Sequence[Skyline | None] | None = None,
    ) -> Sky:
        """Every site at every time: sample = site * times + time.

        A satellite is in view if it is on or above both the site's mask and its horizon.

        Args:
            lat_deg: Each site's geodetic latitude.
            lon_deg: Each site's longitude, east of Greenwich.
            height_m: Each site's height above the WGS-84 ellipsoid.
            mask_deg: The lowest elevation that is used: one number, or one for each site.
            horizons: For each site, None or a horizon such as `grids.read_horizon` gives.
        """
        return FixedSky.of(self, Sites.at(lat_deg, lon_deg, height_m, mask_deg, horizons))

    def in_batches(
        self,
        lat_deg: Floats,
        lon_deg: Floats,
        height_m: Floats,
        mask_deg: ArrayLike,
        sites: int,
        *,
        horizons: Sequence[Skyline | None] | None = None,
    ) -> Iterator[tuple[slice, Sky]]:
        """`seen_from` for so many sites at a time, with the sites that each sky is of."""
        everywhere = Sites.at(lat_deg, lon_deg, height_m, mask_deg, horizons)
        for first in range(0, len(everywhere.table), sites):
            some = slice(first, first + sites)
            yield some, FixedSky.of(self, everywhere.some(some))

    def seen_along(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        height_m: ArrayLike,
        mask_deg: ArrayLike,
        *,
        horizons: Sequence[Skyline | None] | None = None,
        times: ArrayLike | None = None,
    ) -> Sky:
        """A moving user: one position for each time, and one sample for each. So too for masks and horizons.

        With `times`, sample i is at `gps_s[times[i]]`, so that many samples can share the satellites' positions.
        """
        time = np.arange(self.gps_s.size) if times is None else np.asarray(times)
        if time.size and not 0 <= time.min() <= time.max() < self.gps_s.size:
            raise InputError(f"times must be from 0 to {self.gps_s.size - 1}", kind="out-of-range", subject="times")
        sites = Sites.at(np.broadcast_to(np.asarray(lat_deg), time.shape), lon_deg, height_m, mask_deg, horizons)
        return self._seen_in_pairs(sites, np.arange(time.size, dtype=np.int32), time.astype(np.int32))

    def _seen_in_pairs(self, sites: Sites, site: Indices, time: Indices) -> Sky:
        def locate() -> Floats:
            return np.stack([sites.lat_deg[site], sites.lon_deg[site], self.gps_s[time]])

        block_m = work_space(1, len(self.roster.names), 3)
        return Sky(*self._arrays(sites, block_m, site, time, site.size), self.roster, locate)

    def _arrays(
        self, sites: Sites, blocks_m: Any, site: Indices, time: Indices, samples: int
    ) -> tuple[Floats, Indices, Indices]:
        satellites = len(self.roster.names)
        lines, satellite, count = empty_arrays(satellites, samples)
        if not samples:
            return lines[:0], satellite[:0], count
        work = work_space(COLUMNS), work_space(satellites + 1, 4), np.empty(satellites + 1, np.uint32)
        orbits = self._positions_m, blocks_m, self._sin_masks
        rows = _lines_of_sight(sites.table.ravel(), sites.horizons, *orbits, site, time, *work, lines, satellite, count)
        return lines[:rows], satellite[:rows], count

    def _in_blocks(self, width: int, dtype: type[np.floating]) -> NDArray[np.floating]:
        """[block, satellite, 3, time in the block], so that a kernel reads straight through memory."""
        times, satellites, _ = self._positions_m.shape
        blocks = -(-times // width)
        padded_m = np.full((blocks * width, satellites, 3), np.nan, dtype)
        padded_m[:times] = self._positions_m
        blocks_m = work_space(blocks, satellites, 3, dtype=dtype)
        blocks_m[:] = padded_m.reshape(blocks, width, satellites, 3).transpose(0, 2, 3, 1)
        return blocks_m

    @cached_property
    def _blocks_m(self) -> NDArray[np.floating]:
        return self._in_blocks(WIDTH, np.float64)

    @cached_property
    def in_single_precision(self) -> tuple[NDArray[np.floating], Floats, float]:
        """For a filter: the positions in blocks, the sine of each satellite's mask, and the least orbital radius."""
        radii2_m2 = np.einsum("tsx,tsx->ts", self._positions_m, self._positions_m)
        least_m = float(np.sqrt(np.fmin.reduce(radii2_m2, axis=None, initial=1e30)))
        return self._in_blocks(SINGLE_WIDTH, np.float32), self._sin_masks, least_m


class FixedSky(Sky):
    """Every site at every time. Its arrays are made on first use, since a filter can do without them."""

    origin: tuple[Tracks, Sites] | None = None
    """What the sky is of, until its arrays have been made."""

    @classmethod
    def of(cls, tracks: Tracks, sites: Sites) -> "FixedSky":
        def locate() -> Floats:
            where = np.empty((3, len(sites.table), tracks.gps_s.size))
            where[0], where[1], where[2] = sites.lat_deg[:, None], sites.lon_deg[:, None], tracks.gps_s
            return where.reshape(3, -1)

        sky = cls.__new__(cls)
        vars(sky).update(roster=tracks.roster, locate=locate, _shared={}, origin=(tracks, sites))
        return sky

    def __getattr__(self, name: str) -> Any:
        """Python asks here only for what is missing."""
        if name not in ("line_of_sight", "satellite", "count"):
            raise AttributeError(name)
        if (origin := self.origin) is not None:
            tracks, sites = origin
            lines, satellite, count = tracks._arrays(sites, tracks._blocks_m, _EVERY, _EVERY, len(self))
            vars(self).update(line_of_sight=lines, satellite=satellite, count=count, origin=None)
        return vars(self)[name]

    def __len__(self) -> int:
        if (origin := self.origin) is None:
            return self.count.size
        tracks, sites = origin
        return len(sites.table) * tracks.gps_s.size

    def only(self, samples: Indices) -> Sky:
        if (origin := self.origin) is None:
            return super().only(samples)
        tracks, sites = origin
        return tracks._seen_in_pairs(sites, *np.divmod(samples.astype(np.int32), np.int32(tracks.gps_s.size)))

    def counted(self, count: Indices) -> None:
        """Take `count` from a filter that has found it, so that asking for it does not make the other arrays."""
        vars(self).setdefault("count", count)


@inlined
def list_risen(site: Lanes, positions_m: Lanes, block: int, risen: NDArray[np.uint32]) -> int:
    """List the satellites that may be over the mask in some lane, and give their number.

    It takes no branch, because the processor would often guess one wrong.
    """
    up_x, up_y, up_z, risen_m = site[UP_X], site[UP_Y], site[UP_Z], site[RISEN_M]
    candidates = 0
    for index in range(positions_m.shape[1]):
        x, y, z = positions_m[block, index, 0], positions_m[block, index, 1], positions_m[block, index, 2]
        risen[np.uint64(candidates)] = index
        candidates += in_any(x * up_x + y * up_y + z * up_z >= risen_m)
    return candidates


@inlined
def offset_m(site: Lanes, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """How far a position is east, north and up from a site, and its squared range."""
    dx, dy, dz = x - site[X], y - site[Y], z - site[Z]
    east = dx * site[EAST_X] + dy * site[EAST_Y]
    north = dx * site[NORTH_X] + dy * site[NORTH_Y] + dz * site[NORTH_Z]
    up = dx * site[UP_X] + dy * site[UP_Y] + dz * site[UP_Z]
    return east, north, up, dx * dx + dy * dy + dz * dz


@kernel
def _lines_of_sight(
    table: Floats,
    horizons: Horizons | None,
    by_time_m: Floats,
    blocks_m: Floats,
    sin_masks: Floats,
    site_of: Indices,
    time_of: Indices,
    site_space: Floats,
    found_space: Floats,
    risen: NDArray[np.uint32],
    lines: Floats,
    satellite: Indices,
    count: Indices,
) -> int:
    """Fill a sky's arrays with what is above each site's mask and horizon, and give the rows that any sample uses.

    The samples are the pairs `site_of` and `time_of`, and `blocks_m` is room for one block. If there are no pairs, they
    are every site at every time. With None for `horizons`, numba compiles a version that has no trace of them.
    """
    positions_m, site, found = borrow_lanes(blocks_m), borrow_lanes(site_space), borrow_lanes(found_space)
    times, satellites, _ = by_time_m.shape
    zero, rows = full(0.0), 0
    blocks = positions_m.shape[0]
    groups = -(-count.size // WIDTH) if site_of.size else table.size // COLUMNS
    for group in range(groups):
        number = load(site_of, (group * WIDTH,)) if site_of.size else full(group)
        for column in range(COLUMNS):
            site[column] = take(table, number * COLUMNS + column)
        if site_of.size:
            for offset in range(WIDTH):
                # Lanes past the end repeat the last sample's time, and are not counted below.
                time = time_of[min(group * WIDTH + offset, count.size - 1)]
                for index in range(satellites):
                    for axis in range(3):
                        blocks_m[0, index, axis, offset] = by_time_m[time, index, axis]

        for block in range(blocks):
            # Lanes past a site's last time spill into the next site's samples, which are written afterwards.
            first = group * WIDTH if site_of.size else group * times + block * WIDTH
            inside = lane_numbers() < count.size - first
            # Every lane has filled `fewest` rows, and none more than `most`.
            filled, fewest, most = zero, 0, 0
            for candidate in range(list_risen(site, positions_m, block, risen)):
                index = risen[candidate]
                x, y, z = positions_m[block, index, 0], positions_m[block, index, 1], positions_m[block, index, 2]
                east, north, up, range2 = offset_m(site, x, y, z)
                sin_mask = maximum(site[SIN_MASK], full(sin_masks[index]))
                above = inside & (up * magnitude(up) >= sin_mask * magnitude(sin_mask) * range2)
                if not in_any(above):
                    continue
                scale = 1.0 / sqrt(range2)
                east, north, up = east * scale, north * scale, up * scale
                if horizons is not None:
                    low = above & (up < site[SIN_SUMMIT])
                    if in_any(low):
                        clear = clear_of_horizon(horizons, site[HORIZON], east, north, up, low)
                        above = clear | (above & (up >= site[SIN_SUMMIT]))
                        if not in_any(above):
                            continue
                if fewest == most and in_all(above):
                    found[most, 0], found[most, 1], found[most, 2], found[most, 3] = east, north, up, full(index)
                    filled += 1.0
                    fewest = most = most + 1
                    continue
                found[most, 0] = found[most, 1] = found[most, 2] = zero
                found[most, 3] = full(-1.0)
                for row in range(fewest, most + 1):
                    here = above & (filled == row)
                    # Sums, because a blend compiles to a masked store, which is very slow on AMD processors.
                    found[row, 0] += where(here, east, 0.0)
                    found[row, 1] += where(here, north, 0.0)
                    found[row, 2] += where(here, up, 0.0)
                    found[row, 3] += where(here, index + 1.0, 0.0)
                filled += where(above, 1.0, 0.0)
                fewest += in_all(filled > fewest)
                most += in_any(filled > most)

            for row in range(rows, most):
                for sample in range(first):
                    lines[row, 0, sample] = lines[row, 1, sample] = lines[row, 2, sample] = 0.0
                    satellite[row, sample] = -1
            rows = max(rows, most)
            store(count, (first,), filled)
            for row in range(rows):
                for axis in range(3):
                    store(lines, (row, axis, first), found[row, axis] if row < most else zero)
                store(satellite, (row, first), found[row, 3] if row < most else full(-1.0))
    return rows
