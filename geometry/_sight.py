"""Kernels that make a Sky's arrays. See `Sky` for their layout."""

import math

import numpy as np
from numpy.typing import NDArray

from .compiled import LANES, kernel, pick

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]


@kernel
def look(frames: Floats, positions_m: Floats, sin_mask: float) -> tuple[Floats, Indices, Indices]:
    """Lines of sight above the mask, from `frames` [site, 4, 3] to `positions_m` [satellite, 3, time]."""
    satellites, _, times = positions_m.shape
    samples = frames.shape[0] * times
    # Rows beyond the fullest sample are never touched, so they cost no memory.
    lines = np.empty((satellites, 3, samples))
    satellite = np.empty((satellites, samples), np.int32)
    count = np.empty(samples, np.int32)
    local = np.empty((4, LANES))
    block = np.empty((satellites + 1, LANES, 4))
    filled = np.empty(LANES, np.uint32)
    mask2 = sin_mask * abs(sin_mask)
    rows = 0
    for site in range(frames.shape[0]):
        x0, y0, z0 = frames[site, 0, 0], frames[site, 0, 1], frames[site, 0, 2]
        ex, ey = frames[site, 1, 0], frames[site, 1, 1]
        nx, ny, nz = frames[site, 2, 0], frames[site, 2, 1], frames[site, 2, 2]
        ux, uy, uz = frames[site, 3, 0], frames[site, 3, 1], frames[site, 3, 2]
        for start in range(0, times, LANES):
            lanes = min(LANES, times - start)
            for i in range(LANES):
                filled[i] = 0
            for index in range(satellites):
                xs = positions_m[index, 0, start:]
                ys = positions_m[index, 1, start:]
                zs = positions_m[index, 2, start:]
                seen = 0
                for i in range(lanes):
                    dx, dy, dz = xs[i] - x0, ys[i] - y0, zs[i] - z0
                    up = dx * ux + dy * uy + dz * uz
                    seen += up * abs(up) >= mask2 * (dx * dx + dy * dy + dz * dz)
                if seen == 0:
                    continue
                for i in range(lanes):
                    dx, dy, dz = xs[i] - x0, ys[i] - y0, zs[i] - z0
                    up = dx * ux + dy * uy + dz * uz
                    range2 = dx * dx + dy * dy + dz * dz
                    scale = 1.0 / math.sqrt(range2)
                    local[0, i] = (dx * ex + dy * ey) * scale
                    local[1, i] = (dx * nx + dy * ny + dz * nz) * scale
                    local[2, i] = up * scale
                    local[3, i] = up * abs(up) - mask2 * range2
                # Without a branch: a satellite under the mask is written, then overwritten by the next.
                for i in range(lanes):
                    row = filled[i]
                    east, north, up, above = local[0, i], local[1, i], local[2, i], local[3, i] >= 0.0
                    block[row, i, 0] = east
                    block[row, i, 1] = north
                    block[row, i, 2] = up
                    block[row, i, 3] = index
                    filled[i] = row + above
            first = site * times + start
            most = rows
            for i in range(lanes):
                count[first + i] = filled[i]
                most = max(most, int(filled[i]))
            for row in range(rows, most):
                for sample in range(first):
                    lines[row, 0, sample] = lines[row, 1, sample] = lines[row, 2, sample] = 0.0
                    satellite[row, sample] = -1
            rows = most
            for row in range(rows):
                easts, norths, ups = lines[row, 0, first:], lines[row, 1, first:], lines[row, 2, first:]
                indices = satellite[row, first:]
                for i in range(lanes):
                    east, north, up, which = block[row, i, 0], block[row, i, 1], block[row, i, 2], block[row, i, 3]
                    used = row < filled[i]
                    easts[i] = pick(used, east, 0.0)
                    norths[i] = pick(used, north, 0.0)
                    ups[i] = pick(used, up, 0.0)
                    indices[i] = np.int32(pick(used, which, -1.0))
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
