"""Kernels for the GBAS levels.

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

from ...geometry.compiled import LANES, kernel, larger, pick

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
EE, NN, UU, EN, EU, NU = range(6)
# Keeps 0 / 0 out where a term is absent.
TINY = 1e-100


@kernel
def project(
    lines: Floats, satellite: Indices, clock: Indices, sigma_m: Floats, c: Floats, variance_m2: Floats
) -> tuple[Floats, Floats]:
    """The projection [row, 3, sample] of a solved sky, and the covariance that errors of `variance_m2` leave.

    A row's projection is its weight, times the covariance `c`, times its direction from its clock's weighted mean.
    `solve` can give it too, but with the subsets' terms, which cost twice as much.
    """
    rows, samples = satellite.shape
    clocks = 1
    for each in clock:
        clocks = max(clocks, each + 1)
    projection, covariance = np.empty((rows, 3, samples)), np.empty((6, samples))
    weight, lane, total = np.empty((rows, LANES)), np.empty((10, LANES)), np.empty((9, LANES))
    for first in range(0, samples, LANES):
        lanes = min(LANES, samples - first)
        up_m2 = c[UU, first:]
        for field in range(6):
            entries = c[field, first:]
            for i in range(lanes):
                lane[field, i], total[field, i] = pick(up_m2[i] < math.inf, entries[i], 0.0), 0.0
        for own in range(clocks):
            for field in range(6, 10):
                for i in range(LANES):
                    lane[field, i] = 0.0
            for j in range(rows):
                indices, sigmas = satellite[j, first:], sigma_m[j, first:]
                for i in range(lanes):
                    weight[j, i] = pick((indices[i] >= 0) & (sigmas[i] > 0.0), 1.0 / (sigmas[i] * sigmas[i]), 0.0)
                if clocks > 1:
                    for i in range(lanes):
                        weight[j, i] = pick(clock[max(indices[i], 0)] == own, weight[j, i], 0.0)
                es, ns, us = lines[j, 0, first:], lines[j, 1, first:], lines[j, 2, first:]
                for i in range(lanes):
                    w = weight[j, i]
                    lane[6, i] += w * es[i]
                    lane[7, i] += w * ns[i]
                    lane[8, i] += w * us[i]
                    lane[9, i] += w
            for i in range(lanes):
                inverse = pick(lane[9, i] > 0.0, 1.0 / lane[9, i], 0.0)
                lane[6, i], lane[7, i], lane[8, i] = lane[6, i] * inverse, lane[7, i] * inverse, lane[8, i] * inverse
            for j in range(rows):
                es, ns, us = lines[j, 0, first:], lines[j, 1, first:], lines[j, 2, first:]
                variances = variance_m2[j, first:]
                for i in range(lanes):
                    w = weight[j, i]
                    e, n, u = w * (lane[6, i] - es[i]), w * (lane[7, i] - ns[i]), w * (lane[8, i] - us[i])
                    east = lane[EE, i] * e + lane[EN, i] * n + lane[EU, i] * u
                    north = lane[EN, i] * e + lane[NN, i] * n + lane[NU, i] * u
                    up = lane[EU, i] * e + lane[NU, i] * n + lane[UU, i] * u
                    v = pick(w > 0.0, variances[i], 0.0)
                    total[EE, i] += v * east * east
                    total[NN, i] += v * north * north
                    total[UU, i] += v * up * up
                    total[EN, i] += v * east * north
                    total[EU, i] += v * east * up
                    total[NU, i] += v * north * up
                    total[6, i], total[7, i], total[8, i] = east, north, up
                for axis in range(3):
                    out = projection[j, axis, first:]
                    if own == 0:
                        for i in range(lanes):
                            out[i] = total[6 + axis, i]
                    else:
                        for i in range(lanes):
                            out[i] += total[6 + axis, i]
        for field in range(6):
            out = covariance[field, first:]
            for i in range(lanes):
                out[i] = total[field, i]
    return projection, covariance


@kernel
def _eigenvalue(ee: float, nn: float, en: float) -> float:
    half = 0.5 * (ee - nn)
    return 0.5 * (ee + nn) + math.sqrt(half * half + en * en)


@kernel
def _form(ee: float, nn: float, en: float, east: float, north: float) -> float:
    return ee * east * east + 2.0 * en * east * north + nn * north * north


@kernel
def _or_infinite(level: float) -> float:
    """An unsolved sample's infinite variances leave a NaN or an infinity."""
    return pick(level >= 0.0, level, math.inf)


@kernel
def summed_levels(
    a: Floats, k_a: float, b: Floats, k_b: float, tangent: float, track_e: float, track_n: float
) -> tuple[Floats, Floats]:
    """Vertical and lateral `k_a` sigmas of covariance `a` plus `k_b` of `b`. A track of (0, 0) means the worst."""
    samples, t = a.shape[1], tangent
    vertical, lateral = np.empty(samples), np.empty(samples)
    if track_e != 0.0 or track_n != 0.0:
        east, north = t * track_e, t * track_n
        for i in range(samples):
            up_a = (
                a[UU, i] + 2.0 * (a[EU, i] * east + a[NU, i] * north) + _form(a[EE, i], a[NN, i], a[EN, i], east, north)
            )
            up_b = (
                b[UU, i] + 2.0 * (b[EU, i] * east + b[NU, i] * north) + _form(b[EE, i], b[NN, i], b[EN, i], east, north)
            )
            across_a = _form(a[EE, i], a[NN, i], a[EN, i], track_n, -track_e)
            across_b = _form(b[EE, i], b[NN, i], b[EN, i], track_n, -track_e)
            vertical[i] = _or_infinite(k_a * math.sqrt(up_a) + k_b * math.sqrt(up_b))
            lateral[i] = _or_infinite(k_a * math.sqrt(across_a) + k_b * math.sqrt(across_b))
        return vertical, lateral
    for i in range(samples):
        major_a, major_b = _eigenvalue(a[EE, i], a[NN, i], a[EN, i]), _eigenvalue(b[EE, i], b[NN, i], b[EN, i])
        up_a, up_b = math.sqrt(a[UU, i] + t * t * major_a) + TINY, math.sqrt(b[UU, i] + t * t * major_b) + TINY
        gain_a, gain_b = k_a / up_a, k_b / up_b
        east, north = gain_a * a[EU, i] + gain_b * b[EU, i], gain_a * a[NU, i] + gain_b * b[NU, i]
        vertical[i] = _or_infinite(k_a * up_a + k_b * up_b + t * math.sqrt(east * east + north * north))
        across_a, across_b = math.sqrt(major_a) + TINY, math.sqrt(major_b) + TINY
        w_a, w_b = k_a / across_a, k_b / across_b
        blend = _eigenvalue(
            w_a * a[EE, i] + w_b * b[EE, i], w_a * a[NN, i] + w_b * b[NN, i], w_a * a[EN, i] + w_b * b[EN, i]
        )
        lateral[i] = _or_infinite(math.sqrt((k_a * across_a + k_b * across_b) * blend))
    return vertical, lateral


@kernel
def biased_levels(
    biases: Floats, scale: float, c: Floats, k: float, tangent: float, track_e: float, track_n: float
) -> tuple[Floats, Floats]:
    """As `summed_levels`, for `scale` times the worst of `biases` [bias, 3, sample] plus `k` sigmas of `c`."""
    samples, t = c.shape[1], tangent
    vertical, lateral = np.empty(samples), np.empty(samples)
    work = np.empty((10, LANES))
    known = track_e != 0.0 or track_n != 0.0
    for first in range(0, samples, LANES):
        lanes = min(LANES, samples - first)
        ee, nn, uu, en, eu, nu = (
            c[EE, first:],
            c[NN, first:],
            c[UU, first:],
            c[EN, first:],
            c[EU, first:],
            c[NU, first:],
        )
        verticals, laterals = vertical[first:], lateral[first:]
        for field in range(3):
            for i in range(LANES):
                work[field, i] = 0.0
        if known:
            east, north = t * track_e, t * track_n
            for j in range(biases.shape[0]):
                es, ns, us = biases[j, 0, first:], biases[j, 1, first:], biases[j, 2, first:]
                for i in range(lanes):
                    work[0, i] = larger(work[0, i], abs(us[i] + es[i] * east + ns[i] * north))
                    work[1, i] = larger(work[1, i], abs(es[i] * track_n - ns[i] * track_e))
            for i in range(lanes):
                up = uu[i] + 2.0 * (eu[i] * east + nu[i] * north) + _form(ee[i], nn[i], en[i], east, north)
                work[0, i] = scale * work[0, i] + k * math.sqrt(up)
                work[1, i] = scale * work[1, i] + k * math.sqrt(_form(ee[i], nn[i], en[i], track_n, -track_e))
        else:
            for i in range(lanes):
                major = _eigenvalue(ee[i], nn[i], en[i])
                up = math.sqrt(uu[i] + t * t * major)
                gain = k / up
                work[3, i], work[4, i], work[5, i], work[6, i] = k * up, gain * eu[i], gain * nu[i], math.sqrt(major)
            for j in range(biases.shape[0]):
                es, ns, us = biases[j, 0, first:], biases[j, 1, first:], biases[j, 2, first:]
                for i in range(lanes):
                    e, n, u, gain_e, gain_n = scale * es[i], scale * ns[i], scale * us[i], work[4, i], work[5, i]
                    above = u + t * math.sqrt((gain_e + e) * (gain_e + e) + (gain_n + n) * (gain_n + n))
                    below = t * math.sqrt((gain_e - e) * (gain_e - e) + (gain_n - n) * (gain_n - n)) - u
                    work[0, i] = larger(work[0, i], larger(above, below))
                    work[2, i] = larger(work[2, i], e * e + n * n)
            for i in range(lanes):
                longest, w = math.sqrt(work[2, i]) + TINY, k / work[6, i]
                work[0, i] += work[3, i]
                work[2, i], work[3, i] = scale * scale / longest, longest + k * work[6, i]
                work[7, i], work[8, i], work[9, i] = w * ee[i], w * nn[i], w * en[i]
                work[1, i] = k * work[6, i]
            for j in range(biases.shape[0]):
                es, ns = biases[j, 0, first:], biases[j, 1, first:]
                for i in range(lanes):
                    e, n, w = es[i], ns[i], work[2, i]
                    blend = _eigenvalue(work[7, i] + w * e * e, work[8, i] + w * n * n, work[9, i] + w * e * n)
                    work[1, i] = larger(work[1, i], blend)
            for i in range(lanes):
                work[1, i] = math.sqrt(work[3, i] * work[1, i])
        for i in range(lanes):
            verticals[i], laterals[i] = _or_infinite(work[0, i]), _or_infinite(work[1, i])
    return vertical, lateral


@kernel
def surely_within(c: Floats, tangent: float, vertical_m: float, lateral_m: float) -> NDArray[np.bool_]:
    """Whether the sigmas of `c`, and of any smaller covariance, are within limits as the kernels above find them."""
    within = np.empty(c.shape[1], np.bool_)
    for i in range(c.shape[1]):
        across = math.sqrt(c[EE, i] + c[NN, i])
        # One tangent bounds the sigma at any heading, and the second what the worst heading's bound adds.
        within[i] = (math.sqrt(c[UU, i]) + 2.0 * tangent * across <= vertical_m) & (across <= lateral_m)
    return within
