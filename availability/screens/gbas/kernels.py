"""The fast way to the levels of `equations.py`. docs/kernels.md explains the idiom.

Every level has the form |bias . v| + K sqrt(v' C v). For the vertical, v is up plus tan(glide path) along the track;
for the lateral, v is across the track. A covariance is [6, sample]: EE, NN, UU, EN, EU and NU.

With no heading, the kernels give a bound on the level at the worst one, which is tight to second order:
- Vertical: with t the tangent and a^2 = C_uu + t^2 (the horizontal block's larger eigenvalue), the sigma at heading h
  is at most a + t (C_eu, C_nu) . h / a. The level is then linear in h, and its maximum is a vector's length.
- Lateral: (x + y)^2 <= (1 + w) x^2 + (1 + 1/w) y^2 for any w, which makes the level an eigenvalue. Equality holds
  where w = y / x, so w is the ratio of the two terms' own maxima.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ....geometry.compiled import kernel
from ....geometry.lanes import WIDTH, Lanes, floor, full, load, magnitude, maximum, minimum, sqrt, store, take, where
from ....inputs.arrays import Floats

Counts = NDArray[np.int32]
EE, NN, UU, EN, EU, NU = range(6)
# Keeps 0 / 0 out where a term is absent.
TINY = 1e-100


@kernel
def _most_of(count: Counts, first: int) -> int:
    """The rows that any of the lanes from `first` fills."""
    most = 0
    for sample in range(first, min(first + WIDTH, count.size)):
        most = max(most, count[sample])
    return most


@kernel
def propagated(projection: Floats, count: Counts, variance_m2: Floats) -> Floats:
    """The covariance that errors of `variance_m2` [row, sample] leave, by a `projection` [row, 3, sample]."""
    covariance = np.empty((6, projection.shape[2]))
    for first in range(0, projection.shape[2], WIDTH):
        ee = nn = uu = en = eu = nu = full(0.0)
        for j in range(_most_of(count, first)):
            e, n, u = load(projection, (j, 0, first)), load(projection, (j, 1, first)), load(projection, (j, 2, first))
            # A row that takes no part has no projection, and may have any variance.
            v = where(e * e + n * n + u * u > 0.0, load(variance_m2, (j, first)), 0.0)
            ee, nn, uu = ee + v * e * e, nn + v * n * n, uu + v * u * u
            en, eu, nu = en + v * e * n, eu + v * e * u, nu + v * n * u
        for field, value in enumerate((ee, nn, uu, en, eu, nu)):
            store(covariance, (field, first), value)
    return covariance


@kernel
def _entries(c: Floats, first: int) -> tuple[Lanes, ...]:
    ee, nn, uu = load(c, (EE, first)), load(c, (NN, first)), load(c, (UU, first))
    return ee, nn, uu, load(c, (EN, first)), load(c, (EU, first)), load(c, (NU, first))


@kernel
def _eigenvalue(ee: Lanes, nn: Lanes, en: Lanes) -> Lanes:
    half = 0.5 * (ee - nn)
    return 0.5 * (ee + nn) + sqrt(half * half + en * en)


@kernel
def _sigmas(c: tuple[Lanes, ...], t: float, track_e: float, track_n: float) -> tuple[Lanes, Lanes]:
    """Vertical and lateral, on a known track."""
    east, north = t * track_e, t * track_n
    along = c[EE] * east * east + 2.0 * c[EN] * east * north + c[NN] * north * north
    across = c[EE] * track_n * track_n - 2.0 * c[EN] * track_n * track_e + c[NN] * track_e * track_e
    return sqrt(c[UU] + 2.0 * (c[EU] * east + c[NU] * north) + along), sqrt(across)


@kernel
def _or_infinite(level: Lanes) -> Lanes:
    """An unsolved sample's infinite variances leave a NaN or an infinity."""
    return where(level >= 0.0, level, math.inf)


@kernel
def summed_levels(
    nominal_m2: Floats, k_a: float, extra_m2: Floats, share: float, k_b: float, t: float, track_e: float, track_n: float
) -> tuple[Floats, Floats]:
    """Vertical and lateral `k_a` sigmas of `nominal_m2` + B, plus `k_b` of B, where B is `share` of `extra_m2`.

    A track of (0, 0) means the worst.
    """
    levels = np.empty((2, nominal_m2.shape[1]))
    for first in range(0, nominal_m2.shape[1], WIDTH):
        a, b = _entries(nominal_m2, first), _entries(extra_m2, first)
        b = (share * b[0], share * b[1], share * b[2], share * b[3], share * b[4], share * b[5])
        a = (a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5])
        if track_e != 0.0 or track_n != 0.0:
            (up_a, across_a), (up_b, across_b) = _sigmas(a, t, track_e, track_n), _sigmas(b, t, track_e, track_n)
            vertical, lateral = k_a * up_a + k_b * up_b, k_a * across_a + k_b * across_b
        else:
            major_a, major_b = _eigenvalue(a[EE], a[NN], a[EN]), _eigenvalue(b[EE], b[NN], b[EN])
            up_a, up_b = sqrt(a[UU] + t * t * major_a) + TINY, sqrt(b[UU] + t * t * major_b) + TINY
            gain_a, gain_b = k_a / up_a, k_b / up_b
            east, north = gain_a * a[EU] + gain_b * b[EU], gain_a * a[NU] + gain_b * b[NU]
            vertical = k_a * up_a + k_b * up_b + t * sqrt(east * east + north * north)
            across_a, across_b = sqrt(major_a) + TINY, sqrt(major_b) + TINY
            w_a, w_b = k_a / across_a, k_b / across_b
            blend = _eigenvalue(w_a * a[EE] + w_b * b[EE], w_a * a[NN] + w_b * b[NN], w_a * a[EN] + w_b * b[EN])
            lateral = sqrt((k_a * across_a + k_b * across_b) * blend)
        store(levels, (0, first), _or_infinite(vertical))
        store(levels, (1, first), _or_infinite(lateral))
    return levels[0], levels[1]


@kernel
def biased_levels(
    biases: Floats,
    count: Counts,
    scale: float,
    covariance_m2: Floats,
    k: float,
    t: float,
    track_e: float,
    track_n: float,
) -> tuple[Floats, Floats]:
    """As `summed_levels`, for `scale` times the worst of `count` `biases` [bias, 3, sample], plus `k` sigmas."""
    levels = np.empty((2, covariance_m2.shape[1]))
    for first in range(0, covariance_m2.shape[1], WIDTH):
        c, rows = _entries(covariance_m2, first), _most_of(count, first)
        vertical = lateral = full(0.0)
        if track_e != 0.0 or track_n != 0.0:
            for j in range(rows):
                e, n, u = load(biases, (j, 0, first)), load(biases, (j, 1, first)), load(biases, (j, 2, first))
                vertical = maximum(vertical, magnitude(u + e * (t * track_e) + n * (t * track_n)))
                lateral = maximum(lateral, magnitude(e * track_n - n * track_e))
            up, across = _sigmas(c, t, track_e, track_n)
            vertical, lateral = scale * vertical + k * up, scale * lateral + k * across
        else:
            major = _eigenvalue(c[EE], c[NN], c[EN])
            up, across, longest2 = sqrt(c[UU] + t * t * major), sqrt(major), full(0.0)
            gain_e, gain_n = k / up * c[EU], k / up * c[NU]
            for j in range(rows):
                e, n = scale * load(biases, (j, 0, first)), scale * load(biases, (j, 1, first))
                u = scale * load(biases, (j, 2, first))
                above = u + t * sqrt((gain_e + e) * (gain_e + e) + (gain_n + n) * (gain_n + n))
                below = t * sqrt((gain_e - e) * (gain_e - e) + (gain_n - n) * (gain_n - n)) - u
                vertical, longest2 = maximum(maximum(vertical, above), below), maximum(longest2, e * e + n * n)
            longest = sqrt(longest2) + TINY
            w, w_bias, blend = k / across, scale * scale / longest, k * across
            for j in range(rows):
                e, n = load(biases, (j, 0, first)), load(biases, (j, 1, first))
                own = _eigenvalue(w * c[EE] + w_bias * e * e, w * c[NN] + w_bias * n * n, w * c[EN] + w_bias * e * n)
                blend = maximum(blend, own)
            vertical, lateral = vertical + k * up, sqrt((longest + k * across) * blend)
        store(levels, (0, first), _or_infinite(vertical))
        store(levels, (1, first), _or_infinite(lateral))
    return levels[0], levels[1]


@kernel
def sigmas_within(c: Floats, tangent: float, vertical_m: float, lateral_m: float) -> NDArray[np.bool_]:
    """Whether the sigmas of `c`, and of any smaller covariance, are within limits as the kernels above find them."""
    within = np.empty(c.shape[1], np.int32)
    for first in range(0, c.shape[1], WIDTH):
        across = sqrt(load(c, (EE, first)) + load(c, (NN, first)))
        # One tangent bounds the sigma at any heading, and the second what the worst heading's bound adds.
        up = sqrt(load(c, (UU, first))) + 2.0 * tangent * across
        store(within, (first,), where((up <= vertical_m) & (across <= lateral_m), 1.0, 0.0))
    return within > 0


@kernel
def predictive_levels(variance_m2: Floats, ground_m2: Floats, curve: Floats) -> tuple[Floats, Floats]:
    """`equations.predictive_vpl_m` and sigma_v0, with the ratio interpolated in a `curve` over its whole range."""
    cells = curve.size - 1
    vpl_m, sigma_m = np.empty(variance_m2.size), np.empty(variance_m2.size)
    for first in range(0, variance_m2.size, WIDTH):
        variance = load(variance_m2, (first,))
        # The spread is at its largest where the ground's share of the variance is 1. `maximum` passes over a NaN.
        position = cells * sqrt(minimum(full(1.0), maximum(full(0.0), load(ground_m2, (first,)) / variance)))
        cell = minimum(full(cells - 1), floor(position))
        below, above = take(curve, cell), take(curve, cell + 1.0)
        store(sigma_m, (first,), sqrt(variance))
        store(vpl_m, (first,), sqrt(variance) * (below + (above - below) * (position - cell)))
    return vpl_m, sigma_m
