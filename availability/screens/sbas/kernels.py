"""The kernels that put each range's variance together. A test holds them to `equations.py`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....geometry.compiled import kernel
from ....geometry.lanes import WIDTH, Lanes, full, in_any, load, magnitude, sqrt, store, take, where
from ....inputs.arrays import Floats
from ...error_models.sbas import COS_LAT, COS_LON, SIN_LAT, SIN_LON
from .equations import LOWEST_ELEVATION_DEG

Indices = NDArray[np.int32]

LOWEST_SINE = math.sin(math.radians(LOWEST_ELEVATION_DEG))
UDRE, ADDED, ADDED_SQUARE, ROOT, C_COVARIANCE, TERMS = range(6)
_ROOT_SIZE = 11


@kernel
def given_sigmas_m(satellite: Indices, signed_m2: Floats, local_m2: Floats) -> tuple[Floats, Floats]:
    """With constant UDREs: each row's sigma, and how many GEOs each sample sees.

    `signed_m2` is each satellite's variance, negated for a GEO to save a second look-up. Entry 0 is for an empty row.
    """
    rows, samples = satellite.shape
    sigma_m, providers = np.empty((rows, samples)), np.zeros(samples)
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            sigmas, entry = full(math.inf), load(satellite, (j, first)) + 1.0
            if in_any(entry > 0.0):
                own_m2 = take(signed_m2, entry)
                sigmas = sqrt(magnitude(own_m2) + load(local_m2, (j, first)))
                store(providers, (first,), load(providers, (first,)) + where(own_m2 < 0.0, 1.0, 0.0))
            store(sigma_m, (j, first), sigmas)
    return sigma_m, providers


@kernel
def sees(lines: Floats, satellite: Indices, which: int) -> Floats:
    """[sample]: 1 where this satellite of the roster is in view and high enough to be used, and 0 elsewhere."""
    rows, samples = satellite.shape
    seen = np.zeros(samples)
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            here = (magnitude(load(satellite, (j, first)) - which) < 0.5) & (load(lines, (j, 2, first)) >= LOWEST_SINE)
            store(seen, (first,), where(here, 1.0, load(seen, (first,))))
    return seen


class Corrections(NamedTuple):
    """What the messages say of each satellite at each time of a batch."""

    terms: Floats
    """[satellite, time, TERMS], flat. The variance is (UDRE delta + ADDED)^2 + ADDED_SQUARE."""
    roots: Floats
    """[row, 11], flat: the matrices of type 28. ROOT names a row, and is 0 where type 28 does not apply."""
    start: Floats
    """[1 + satellite of the roster]: where its terms start. Entry 0 is for an empty row."""


@kernel
def _covariance_delta(roots: Floats, row: Lanes, c_covariance: Lanes, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    at = row * _ROOT_SIZE
    first = take(roots, at) * x + take(roots, at + 4) * y + take(roots, at + 5) * z + take(roots, at + 6)
    second = take(roots, at + 1) * y + take(roots, at + 7) * z + take(roots, at + 8)
    third, fourth = take(roots, at + 2) * z + take(roots, at + 9), take(roots, at + 3)
    norm = sqrt(first * first + second * second + third * third + fourth * fourth)
    return norm + c_covariance * take(roots, at + 10)


@kernel
def replayed_sigmas_m(
    lines: Floats,
    satellite: Indices,
    sites: Floats,
    time: Indices,
    given: Corrections,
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
