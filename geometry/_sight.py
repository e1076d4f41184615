"""Kernels that make a Sky's arrays. See `Sky` for their layout."""

# pyright: reportPossiblyUnboundVariable=false
# A horizon's arrays are unpacked once, outside the loops, where numba would count references to them at each use.

import numpy as np
from numpy.typing import NDArray

from ..inputs.arrays import Floats
from .compiled import kernel
from .horizons import HALF, SECTORS, STEPS, Horizons, exactly_clear, sector
from .lanes import WIDTH, as_lanes, floor, full, in_all, in_any, magnitude, sqrt, store, take, where

Indices = NDArray[np.int32]


def in_blocks(positions_m: Floats) -> Floats:
    """[block, satellite, 3, WIDTH] from [time, satellite, 3], so that a kernel reads straight through memory."""
    times, satellites, _ = positions_m.shape
    blocks = -(-times // WIDTH)
    padded_m = np.full((blocks * WIDTH, satellites, 3), np.nan)
    padded_m[:times] = positions_m
    return np.ascontiguousarray(padded_m.reshape(blocks, WIDTH, satellites, 3).transpose(0, 2, 3, 1))


@kernel
def lines_of_sight(
    frames: Floats, blocks_m: Floats, times: int, sin_masks: Floats, horizons: Horizons | None
) -> tuple[Floats, Indices, Indices]:
    """Above each site's mask and horizon, from `frames` [site, 4, 3] to positions laid out by `in_blocks`.

    With None for `horizons`, numba compiles a version that has no trace of them.
    """
    positions_m, satellites = as_lanes(blocks_m), blocks_m.shape[1]
    samples = frames.shape[0] * times
    # Rows beyond the fullest sample are never touched, so they cost no memory.
    lines = np.empty((satellites, 3, samples))
    satellite = np.empty((satellites, samples), np.int32)
    count = np.empty(samples, np.int32)
    found = as_lanes(np.empty((satellites, 4, WIDTH)))
    zero, risen = full(0.0), np.empty(satellites, np.uint32)
    if horizons is not None:
        of_site, bounds, extremes, starts, rows_deg = horizons
    rows = 0
    for site in range(frames.shape[0]):
        x0, y0, z0 = frames[site, 0, 0], frames[site, 0, 1], frames[site, 0, 2]
        ex, ey = frames[site, 1, 0], frames[site, 1, 1]
        nx, ny, nz = frames[site, 2, 0], frames[site, 2, 1], frames[site, 2, 2]
        ux, uy, uz = frames[site, 3, 0], frames[site, 3, 1], frames[site, 3, 2]
        sin_mask, sin_summit, number = sin_masks[site], -2.0, 0
        if horizons is not None and of_site[site] >= 0:
            number = int(of_site[site])
            sin_mask, sin_summit = max(sin_mask, extremes[number, 0]), extremes[number, 1]
        mask2 = sin_mask * abs(sin_mask)
        # No satellite nearer than this to the Earth's centre, along the site's up axis, is over the mask.
        horizon_m = x0 * ux + y0 * uy + z0 * uz - 1.0 if sin_mask >= 0.0 else -np.inf
        for block in range(positions_m.shape[0]):
            # Every lane has filled `fewest` rows, and none more than `most`.
            filled, fewest, most = zero, 0, 0
            # Listing the satellites that have risen takes no branch, and the processor would often guess one wrong.
            candidates = 0
            for index in range(satellites):
                x, y, z = positions_m[block, index, 0], positions_m[block, index, 1], positions_m[block, index, 2]
                risen[np.uint64(candidates)] = index
                candidates += in_any(x * ux + y * uy + z * uz >= horizon_m)
            for candidate in range(candidates):
                index = risen[candidate]
                x, y, z = positions_m[block, index, 0], positions_m[block, index, 1], positions_m[block, index, 2]
                dx, dy, dz = x - x0, y - y0, z - z0
                up = dx * ux + dy * uy + dz * uz
                range2 = dx * dx + dy * dy + dz * dz
                above = up * magnitude(up) >= mask2 * range2
                if not in_any(above):
                    continue
                scale = 1.0 / sqrt(range2)
                east, north, up = (dx * ex + dy * ey) * scale, (dx * nx + dy * ny + dz * nz) * scale, up * scale
                if horizons is not None and in_any(above & (up < sin_summit)):
                    both, steps = take(bounds, sector(east, north) + number * SECTORS), up * STEPS + (STEPS + 2.0)
                    highest = floor(both * (1.0 / HALF))
                    unsure = above & (steps < highest) & (steps > both - highest * HALF)
                    above = above & (steps >= highest)
                    if in_any(unsure):
                        above = above | exactly_clear(
                            rows_deg, starts[number], starts[number + 1], east, north, up, unsure
                        )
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

            # Lanes past a site's last time spill into the next site's samples, which are written afterwards.
            first = site * times + block * WIDTH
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
    return lines[:rows], satellite[:rows], count


@kernel
def drop_satellites(
    lines: Floats, satellite: Indices, count: Indices, samples: Indices, losses: Indices, lost: NDArray[np.bool_]
) -> tuple[Floats, Indices, Indices]:
    """See `Sky.reduced`."""
    rows = satellite.shape[0]
    new_lines = np.empty((rows, 3, samples.size))
    new_satellite = np.empty((rows, samples.size), np.int32)
    new_count = np.empty(samples.size, np.int32)
    most = 0
    for new in range(samples.size):
        old, loss = np.uint32(samples[new]), np.uint32(losses[new])
        kept = 0
        for row in range(count[old]):
            index = satellite[row, old]
            if not lost[loss, np.uint32(index)]:
                for axis in range(3):
                    new_lines[kept, axis, new] = lines[row, axis, old]
                new_satellite[kept, new] = index
                kept += 1
        new_count[new] = kept
        most = max(most, kept)
        for row in range(kept, rows):
            new_lines[row, 0, new] = new_lines[row, 1, new] = new_lines[row, 2, new] = 0.0
            new_satellite[row, new] = -1
    return new_lines[:most], new_satellite[:most], new_count
