"""Solves a sky in single precision, and bounds the error of each sample's slopes and variances.

A sample whose level is further from its limit than that bound has the verdict that doubles would give. The screens
solve the others again. The arithmetic is `least_squares.solve_block`, as it is for doubles. It is faster here because
there are twice the lanes, because nothing goes through memory from the satellites' positions to the slopes, and because
rows are not packed: a row is a satellite that any lane sees, with no weight in the lanes where it is hidden.

The bound
---------
Let u = 2^-24 be the rounding unit, n the rows, W the sum of the weights, T the trace of the position's covariance, and
K = W T, which is at least 9. Each direction is off by at most `eta`, and each weight by a fraction `epsilon`.

1. To first order, the computed hat matrix B is within e of the true one in the 2-norm, and the projection A within
   e sqrt(T), where e = (n + 5) u K + ((5 n + 21) u + 2 eta) sqrt(K) + epsilon.

   - Summing the normal matrix N and factoring it changes it by (n + 5) u trace N at most, and trace N <= W. Relative to
     N that is the first term (Higham, Accuracy and Stability of Numerical Algorithms, section 3.1 and theorem 10.3).
   - If every direction moves by d, G moves by d sqrt(W), and its pseudo-inverse has a norm of at most sqrt(T). So B
     moves by 2 d sqrt(K). The rounding of each system's mean direction and of the products with inv(L) acts as a d of
     (5 n + 21) u / 2 at most.
   - Scaling the rows of G by 1 +- epsilon / 2 moves B by epsilon.

2. Leaving out a set J of one or two rows adds gain(J) = trace(A_J inv(S_JJ) A_J') to the horizontal variance. A squared
   slope is gain(j), or in a subset gain(j, k) - gain(k). No eigenvalue of S = I - B is above 1, so none of S_JJ is
   below m, the least minor. So a gain moves by gain e / m through S, and by 2 e sqrt(gain T / m) through A. Together
   that is at most 2 gain e / m + e T.

3. Let V be the largest squared slope of the subsets, and s <= V that of the full set. Then gain(j, k) <= 2 V and
   gain(k) <= V, so V moves by 6 V e / m + 2 e T at most. Its root moves by the fraction e (3 / m + T / s). The same
   fraction covers the full set's slope, and the root of any variance of the full set or of a subset.

4. Every level is a maximum of sums of these with weights that are not negative, so the fraction holds for it too.

Terms of second order are smaller by a factor of that fraction. So a bound over 0.2 is not used, and the rest are
enlarged by a quarter. A sample also gets no bound if a satellite is within 2 eta of its mask, if a pierce point is near
the edge of a band of latitude, or if doubles might take it for singular.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ....geometry import Sky, Solution
from ....geometry import least_squares as core
from ....geometry.compiled import inlined, kernel
from ....geometry.lanes import (
    SINGLE_WIDTH,
    Lanes,
    borrow_lanes,
    in_any,
    load_single,
    magnitude,
    maximum,
    single,
    sqrt,
    store,
    where,
    work_space,
)
from ....geometry.least_squares import CLOCK, Q0, Q1, Q2, ROOT_W, solve_block
from ....geometry.sky import Indices, Roster
from ....geometry.tracks import COLUMNS, SIN_MASK, FixedSky, list_risen, offset_m
from ....inputs.arrays import Floats, Integers
from ...error_models.standalone import POLE_LON_RAD, SlantFit, fitted_weight

UNIT = 2.0**-24
LARGEST_ERROR = 0.2
# Within these, doubles are far from their own tests of singularity, which are in `least_squares`.
_LEAST_MINOR, _MOST_CONDITION = 1e-6, 1e5

Singles = NDArray[np.float32]
_NO_SITES, _NO_BLOCKS = np.empty((0, COLUMNS)), np.empty((0, 0, 3, SINGLE_WIDTH), np.float32)
_NO_LINES, _NO_SATELLITES, _NO_MASKS = np.empty((0, 3, 0)), np.empty((0, 0), np.int32), np.empty(0)
_NO_ANGLES = np.empty((4, 0), np.float32)
_NO_SLANT = SlantFit(0.0, (0.0,) * 9, 0.0)


class Weights(NamedTuple):
    """A roster's ranging variances as the filter takes them. A run is a stretch of satellites that are alike."""

    runs: Floats
    """[run, 3]: its first satellite, the part of the variance that does not depend on elevation, and its clock."""
    slant: SlantFit | None
    """The rest of the variance."""

    @classmethod
    def of(cls, roster: Roster, own_m2: float | Floats, slant: SlantFit | None = None) -> "Weights":
        table = np.column_stack(np.broadcast_arrays(np.arange(len(roster.names)), own_m2, roster.clock)).astype(float)
        changes = np.diff(table[:, 1:], axis=0, prepend=-1).any(axis=1)
        return cls(table[changes], slant)


@dataclass(frozen=True)
class Estimate:
    """What the filter finds. The solution, in singles, has the slopes and counts, and what else was asked for."""

    solution: Solution
    error: Singles
    """[sample]: the most, as a fraction, by which a level can be wrong. NaN if there is no bound."""
    count: Indices
    """[sample]: the satellites in view, wherever there is a bound."""


def estimate(
    sky: Sky, weights: Weights, altimeter_m: float | None, depth: int, majors: bool, variances: bool, floor_m: float
) -> Estimate:
    """Solve a sky as `least_squares.solve_block` does, with subset slopes under `floor_m` raised to that.

    `majors` asks for the major axis of the deepest sets, and `variances` for those of the position.
    """
    origin = sky.origin if isinstance(sky, FixedSky) else None
    if origin is not None and origin[1].horizons is None:
        tracks, sites = origin
        blocks_m, sin_masks, orbit_m = tracks.in_single_precision
        rows, eta = len(sky.roster.names), _direction_error(orbit_m, sites.table)
        source = sites.table, blocks_m, sin_masks, tracks.gps_s.size, _NO_LINES, _NO_SATELLITES
        places_deg = sites.lat_deg, sites.lon_deg
    else:
        rows, eta = len(sky.satellite), UNIT
        source = _NO_SITES, _NO_BLOCKS, _NO_MASKS, 0, sky.line_of_sight, sky.satellite
        places_deg = sky.where[:2] if weights.slant else ()
    angles = _site_angles(*places_deg) if weights.slant else _NO_ANGLES
    # Rows that are not wanted are never touched, so they cost nothing.
    summary, sizes = np.empty((core.OUT_MEASUREMENTS + 1, len(sky)), np.float32), np.empty((3, len(sky)), np.int32)
    wanted = [core.OUT_SLOPE, core.OUT_SUBSET_SLOPE]
    if majors:
        wanted.append(core.OUT_SUBSET_MAJOR if depth == core.SUBSET_SLOPES else core.OUT_MAJOR)
    if variances:
        wanted += [core.OUT_EE, core.OUT_NN, core.OUT_UU]
    work = core.work_spaces(rows, sky.roster.clock, np.float32)
    scratch = work_space(COLUMNS, dtype=np.float32), np.empty(rows + 1, np.uint32)
    model = weights.runs, weights.slant or _NO_SLANT, angles, 1 / (altimeter_m or math.inf)
    _estimate(*source, eta, *model, depth, majors, floor_m**2, work, *scratch, np.array(wanted), summary, sizes)
    return Estimate(Solution(cast(Floats, summary), sizes[0], sizes[1], _NO_LINES), summary[-1], sizes[2])


def _direction_error(orbit_m: float, sites: Floats) -> float:
    """Both positions are rounded, which counts for more at a short range. 16 units cover the arithmetic after that."""
    site_m = math.sqrt(np.square(sites[:, :3]).sum(axis=1).max(initial=0))
    return UNIT * (16 + (orbit_m + site_m) / max(orbit_m - site_m, 1.0))


def _site_angles(lat_deg: Floats, lon_deg: Floats) -> Singles:
    """[4, site]: the sine and cosine of the latitude, and of the longitude from the geomagnetic pole."""
    lat = (lat_deg * (math.pi / 180)).astype(np.float32)
    lon = (lon_deg * (math.pi / 180) - POLE_LON_RAD).astype(np.float32)
    return np.stack([np.sin(lat), np.cos(lat), np.sin(lon), np.cos(lon)])


@inlined
def _look(
    row: Lanes, site: Lanes, positions_m: Lanes, block: int, sin_masks: Floats, risen: NDArray[np.uint32], eta: float
) -> tuple[int, Lanes]:
    """Give each satellite that a lane sees a row, with its number in CLOCK, or -1. Flags those near the mask."""
    in_view, unsure = 0, single(0.0) > 1.0
    for candidate in range(list_risen(site, positions_m, block, risen)):
        index = risen[candidate]
        x, y, z = positions_m[block, index, 0], positions_m[block, index, 1], positions_m[block, index, 2]
        east, north, up, range2 = offset_m(site, x, y, z)
        scale = 1.0 / sqrt(range2)
        clearance = up * scale - maximum(site[SIN_MASK], single(sin_masks[index]))
        unsure = unsure | (magnitude(clearance) < 2.0 * eta)
        above = clearance >= 0.0
        row[in_view, Q0], row[in_view, Q1] = where(above, east * scale, 0.0), where(above, north * scale, 0.0)
        row[in_view, Q2], row[in_view, CLOCK] = where(above, up * scale, 1.0), where(above, index, -1.0)
        in_view += in_any(above)
    return in_view, unsure


@kernel
def _estimate(
    sites: Floats,
    blocks_m: Singles,
    sin_masks: Floats,
    times: int,
    lines: Floats,
    satellite: Indices,
    eta: float,
    runs: Floats,
    slant: SlantFit,
    angles: Singles,
    altimeter_root_w: float,
    depth: int,
    majors: bool,
    floor2: float,
    work: tuple[Lanes, Lanes, Lanes],
    site_space: Singles,
    risen: NDArray[np.uint32],
    wanted: Integers,
    summary: Singles,
    sizes: Indices,
) -> None:
    """From `sites` at `times` times, or if that is 0, from a sky's `lines` and `satellite`.

    It fills the `wanted` rows of `summary` as `solve_all` does, and the error in one more. `sizes` gets the count too.
    """
    row, system, out = borrow_lanes(work[0]), borrow_lanes(work[1]), borrow_lanes(work[2])
    positions_m, site = borrow_lanes(blocks_m), borrow_lanes(site_space)
    blocks, samples = positions_m.shape[0], summary.shape[1]
    slanted, zero = angles.size > 0, single(0.0)
    spare_needed = 2 if depth == core.SUBSET_SLOPES else 1
    # A slanted variance changes by a fraction of less than 32 eta when the direction is off by eta.
    epsilon = 32 * UNIT + (slant.error + 32 * eta if slanted else 0.0)
    common_root_w = sqrt(1.0 / single(runs[0, 1]))
    place = zero, zero, zero, zero
    for step in range(sites.shape[0] * blocks if times else -(-samples // SINGLE_WIDTH)):
        if times:
            # Lanes past a site's last time spill into the next site's samples, which are written afterwards.
            number, block = divmod(step, blocks)
            first = number * times + block * SINGLE_WIDTH
            if block == 0:
                for column in range(COLUMNS):
                    site[column] = single(sites[number, column])
                if slanted:
                    sin_lat, cos_lat = single(angles[0, number]), single(angles[1, number])
                    place = sin_lat, cos_lat, single(angles[2, number]), single(angles[3, number])
            in_view, unsure = _look(row, site, positions_m, block, sin_masks, risen, eta)
        else:
            first, in_view, unsure = step * SINGLE_WIDTH, 0, zero > 1.0
            for j in range(satellite.shape[0]):
                row[j, CLOCK] = load_single(satellite, (j, first))
                if not in_any(row[j, CLOCK] >= 0.0):
                    break
                for axis in range(3):
                    row[j, Q0 + axis] = load_single(lines, (j, axis, first))
                in_view += 1
            if slanted:
                sin_lat, cos_lat = load_single(angles, (0, first)), load_single(angles, (1, first))
                place = sin_lat, cos_lat, load_single(angles, (2, first)), load_single(angles, (3, first))

        count = zero
        for j in range(in_view):
            which = row[j, CLOCK]
            seen = which >= 0.0
            own_m2, clock = single(runs[0, 1]), single(runs[0, 2])
            for run in range(1, runs.shape[0]):
                later = which >= runs[run, 0]
                own_m2, clock = where(later, runs[run, 1], own_m2), where(later, runs[run, 2], clock)
            if slanted:
                weight, near_edge = fitted_weight(own_m2, slant, row[j, Q0], row[j, Q1], row[j, Q2], place, eta)
                root_w, unsure = sqrt(weight), unsure | (seen & near_edge)
            elif runs.shape[0] > 1:
                root_w = sqrt(1.0 / own_m2)
            else:
                root_w = common_root_w
            row[j, ROOT_W], row[j, CLOCK] = where(seen, root_w, 0.0), clock
            count += where(seen, 1.0, 0.0)

        solve_block(row, system, out, in_view, altimeter_root_w, depth, majors, floor2)

        n, condition, minor = count + 1.0, out[core.OUT_CONDITION], out[core.OUT_LEAST_MINOR]
        e = (n + 5.0) * UNIT * condition + ((5.0 * n + 21.0) * UNIT + 2.0 * eta) * sqrt(condition) + epsilon
        trace, slope = out[core.OUT_EE] + out[core.OUT_NN] + out[core.OUT_UU], out[core.OUT_SLOPE]
        error = 1.25 * e * (3.0 / minor + trace / (slope * slope))
        # Where rounding has made a diagonal of S negative, the slope is infinite and the minors mean nothing.
        regular = (slope < math.inf) & (minor > _LEAST_MINOR) & (condition < _MOST_CONDITION)
        sound = regular & (error < LARGEST_ERROR)
        # With too few measurements, the level is infinite in any precision.
        error = where(out[core.OUT_SPARE] < spare_needed, 0.0, where(sound, error, math.nan))
        store(summary, (core.OUT_MEASUREMENTS, first), where(unsure, math.nan, error))
        for each in range(wanted.size):
            store(summary, (wanted[each], first), out[wanted[each]])
        store(sizes, (0, first), out[core.OUT_MEASUREMENTS])
        store(sizes, (1, first), out[core.OUT_SPARE])
        store(sizes, (2, first), count)
