"""What a receiver would hold at given times: each satellite's terms of the variance, and each grid point's.

It also says which times a log speaks for, so that missing messages are not taken for an outage of the system.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...inputs.arrays import Flags, Floats, Integers
from .. import equations
from ..equations import DO_NOT_USE_UDREI, GIVE_M2, NOT_MONITORED_GIVEI, NOT_MONITORED_UDREI, UDRE_M2
from ..reasons import Reason
from . import layouts
from .decode import (
    DEAF_AFTER_TYPE_0_S,
    GRID_MASK_TIMEOUT_S,
    MASK_TIMEOUT_S,
    SERVICE_TIMEOUT_S,
    Decoded,
    Moments,
    Timeline,
    age_s,
    expired,
    latest_tag_s,
)
from .logs import LOSSES_THAT_ERASE

Rows = NDArray[np.intp]

GRID_POINT_TIMEOUT_S = 600
PRECISION_UDREI_TIMEOUT_S, PRECISION_SLOW_TIMEOUT_S = 12, 240
"""The slow data are types 7, 10 and 28, and the long-term corrections."""
NPA_PATIENCE = 1.5
"""A non-precision approach keeps UDREIs, fast corrections and slow data this many times as long."""
RANGE_RATE_INTERVALS = 8
# After a gap a receiver needs two more rounds of fast corrections, and whatever else timed out meanwhile.
_RECOVERY_S = 20


@dataclass(frozen=True)
class Matches:
    """For each long-term correction: the ephemeris that has its IODE, and the times for which that is valid."""

    record: Rows
    """Among the satellite's ephemerides; -1 if there is none, or if its orbit has no IODE to match."""
    first_gps_s: Floats
    last_gps_s: Floats


@dataclass(frozen=True)
class Satellites:
    """[satellite, time]. The other values mean nothing where there is a reason not to use the satellite."""

    reason: NDArray[np.int8]
    udrei: NDArray[np.int8]
    """-1 where there is none."""
    udre_m: Floats
    degradations_m: Floats
    """[4, satellite, time]: eps_fc, eps_rrc, eps_ltc and eps_er."""
    rss: Flags
    """[time]: whether the degradations add in squares."""
    margin_m: Floats
    """What a non-precision approach adds to sigma_flt in place of data that it lacks."""
    long_term: Rows
    """The row of the correction that is used, or 0."""
    covariance: Rows
    """The row of the type 28 that gives delta_UDRE, or 0."""
    c_covariance: Floats
    """[time]"""
    service: Integers
    """[time]: the version of type 27 that gives delta_UDRE, or -1."""


def satellites_at(
    decoded: Decoded, matches: Matches | None, channels: Integers, now: Moments, precision: bool
) -> Satellites:
    """The state of the GPS satellites whose PRNs, less one, are `channels`. Without `matches`, any IODE will do."""
    gps_s, patience = now.gps_s, 1.0 if precision else NPA_PATIENCE
    slow_s, masks = PRECISION_SLOW_TIMEOUT_S * patience, _unexpired_masks(decoded, now)

    def stale(line: Timeline, rows: Rows) -> Flags:
        return expired(gps_s, line.tag_s[rows], slow_s) | ~_has_mask(line, rows, masks)

    mask, parameters = decoded.in_mask.rows([0], now)[0], decoded.parameters.rows([0], now)[0]
    has_parameters = ~expired(gps_s, decoded.parameters.tag_s[parameters], slow_s)
    given = {
        name: column[np.where(has_parameters, parameters, 0)] for name, column in decoded.parameters.columns.items()
    }
    factors, covariance = decoded.factors.rows(channels, now), decoded.covariance.rows(channels, now)
    needs_covariance = now.heard_s >= decoded.first_covariance_s

    fast = decoded.fast.rows(channels, now)
    fast[decoded.fast.tag_s[fast] <= latest_tag_s(decoded.losses_s, now.heard_s)] = 0
    udrei = decoded.fast["udrei"][fast]
    old_udrei = expired(gps_s, decoded.fast.tag_s[fast], PRECISION_UDREI_TIMEOUT_S * patience)
    fast_m, range_rate_m, fast_faults = _fast_terms(decoded, fast, factors, given["b_rrc_m"], gps_s, patience)

    newest = decoded.long_term.rows(channels, now)
    long_term = long_term_rows(decoded, matches, newest, now, slow_s)
    correction_faults = [
        *fast_faults,
        (newest == 0, Reason.AWAITING_LONG_TERM),
        (stale(decoded.long_term, newest), Reason.OLD_LONG_TERM),
        (long_term == 0, Reason.NO_EPHEMERIS),
    ]
    faults = [
        (mask == 0, Reason.AWAITING_MASK),
        (expired(gps_s, decoded.in_mask.tag_s[mask], MASK_TIMEOUT_S), Reason.OLD_MASK),
        (~decoded.in_mask["gps"][mask][:, channels].T, Reason.NOT_IN_MASK),
        (udrei < 0, Reason.AWAITING_UDREI),
        (old_udrei, Reason.OLD_UDREI),
        (~_has_mask(decoded.fast, fast, masks), Reason.OLD_MASK),
        (udrei == NOT_MONITORED_UDREI, Reason.NOT_MONITORED),
        (udrei == DO_NOT_USE_UDREI, Reason.DO_NOT_USE),
        (precision & (udrei >= equations.FIRST_UDREI_UNFIT_FOR_PRECISION), Reason.LARGE_UDRE),
        (factors == 0, Reason.AWAITING_FACTORS),
        (stale(decoded.factors, factors), Reason.OLD_FACTORS),
        (needs_covariance & (covariance == 0), Reason.AWAITING_COVARIANCE),
        (needs_covariance & stale(decoded.covariance, covariance), Reason.OLD_COVARIANCE),
    ]
    if precision:
        faults += [
            *correction_faults,
            (parameters == 0, Reason.AWAITING_PARAMETERS),
            (~has_parameters, Reason.OLD_PARAMETERS),
        ]

    too_old = expired(gps_s, decoded.long_term.tag_s[long_term], PRECISION_SLOW_TIMEOUT_S)
    too_old |= needs_covariance & expired(gps_s, decoded.covariance.tag_s[covariance], PRECISION_SLOW_TIMEOUT_S)
    en_route_m = equations.en_route_degradation_m(given["c_er_m"], too_old)
    degradations_m = np.stack([fast_m, range_rate_m, _long_term_m(decoded, long_term, given, gps_s), en_route_m])
    uncorrected = _first_reason(correction_faults, udrei.shape) > 0
    margin_m = np.where(has_parameters, 0.0, equations.UNDEGRADED_MARGIN_M)

    service = decoded.service.rows([0], now)[0]
    has_service = ~expired(gps_s, decoded.service.tag_s[service], SERVICE_TIMEOUT_S)
    return Satellites(
        _first_reason(faults, udrei.shape),
        udrei,
        np.where(uncorrected, 0.0, np.sqrt(UDRE_M2)[udrei]),
        np.where(uncorrected | ~has_parameters, 0.0, degradations_m),
        given["rss_udre"] == 1,
        np.where(uncorrected, equations.UNCORRECTED_SIGMA_M, margin_m),
        long_term,
        # A GEO should send one of types 27 and 28. If it sends both, neither counts.
        np.where(has_service, 0, covariance),
        given["c_covariance"],
        np.where(has_service & ~needs_covariance, decoded.service["version"][service], -1),
    )


def long_term_rows(decoded: Decoded, matches: Matches | None, newest: Rows, now: Moments, timeout_s: float) -> Rows:
    """The newest correction if its ephemeris is at hand, or else the last one for the preceding IODE, or else 0."""
    line, masks, chosen = decoded.long_term, _unexpired_masks(decoded, now), np.zeros_like(newest)
    for rows in (line["preceding"][newest], newest):
        tag_s = line.tag_s[rows]
        good = ~expired(now.gps_s, tag_s, timeout_s) & (tag_s > now.erased_s) & _has_mask(line, rows, masks)
        if matches is not None:
            good &= (matches.first_gps_s[rows] <= now.gps_s) & (now.gps_s <= matches.last_gps_s[rows])
        chosen = np.where(good, rows, chosen)
    return chosen


def _unexpired_masks(decoded: Decoded, now: Moments) -> Flags:
    """[IODP, time]"""
    return ~expired(now.gps_s, decoded.prn_masks.tag_s[decoded.prn_masks.rows(range(4), now)], MASK_TIMEOUT_S)


def _has_mask(line: Timeline, rows: Rows, masks: Flags) -> Flags:
    return masks[line["iodp"][rows], np.arange(masks.shape[1])]


def _first_reason(faults: list[tuple[Any, Reason]], shape: tuple[int, ...]) -> NDArray[np.int8]:
    reason = np.zeros(shape, np.int8)
    for found, why in reversed(faults):
        np.copyto(reason, int(why), where=found)
    return reason


def _fast_terms(
    decoded: Decoded, rows: Rows, factors: Rows, b_rrc_m: Floats, gps_s: Floats, patience: float
) -> tuple[Floats, Floats, list[tuple[Flags, Reason]]]:
    """eps_fc, eps_rrc, and what can be wrong with the fast corrections."""
    line, indicator = decoded.fast, decoded.factors["indicator"][factors]
    a_m_s2, shortest_s = equations.DEGRADATION_M_S2[indicator], decoded.factors["shortest_s"][factors]
    last, before, updated_s = line["last"][rows], line["before"][rows], line["updated_s"][rows]
    last_s = line.tag_s[last].astype(float)
    interval_s, since_s = np.maximum(last_s - line.tag_s[before], 1), age_s(gps_s, last_s)
    fast_m = equations.fast_degradation_m(a_m_s2, age_s(gps_s, updated_s), decoded.factors["latency_s"][factors])

    iodf, earlier_iodf = line["iodf"][last], line["iodf"][before]
    missed_m = equations.range_rate_degradation_m(a_m_s2, shortest_s, b_rrc_m, interval_s, since_s)
    range_rate_m = np.where(iodf == (earlier_iodf + 1) % 3, 0.0, missed_m)
    alarm = line["alarm"][rows] | (iodf == equations.ALARM_IODF) | (earlier_iodf == equations.ALARM_IODF)
    if alarm.any():
        # After an alarm the range rate spans as many corrections as fit into half of the time-out.
        oldest = before
        while (further := alarm & (last_s - line.tag_s[line["before"][oldest]] < shortest_s / 2) & (oldest > 0)).any():
            oldest = np.where(further, line["before"][oldest], oldest)
        reach_s = np.maximum(last_s - line.tag_s[oldest], 1)
        alarm_m = equations.alarm_range_rate_degradation_m(a_m_s2, shortest_s, b_rrc_m, reach_s, since_s)
        range_rate_m = np.where(alarm, alarm_m, range_rate_m)

    old_rate = (interval_s > shortest_s) | (gps_s - last_s > RANGE_RATE_INTERVALS * interval_s)
    faults = [
        (before == 0, Reason.AWAITING_FAST),
        (expired(gps_s, updated_s, equations.FAST_TIMEOUT_S[indicator] * patience), Reason.OLD_FAST),
        ((a_m_s2 > 0) & old_rate, Reason.OLD_RANGE_RATE),
    ]
    return fast_m, range_rate_m, faults


def _long_term_m(decoded: Decoded, rows: Rows, given: dict[str, Any], gps_s: Floats) -> Floats:
    t0_s, since_s = decoded.long_term["t0_s"][rows], age_s(gps_s, decoded.long_term.tag_s[rows])
    return np.where(
        np.isnan(t0_s),
        equations.long_term_degradation_m(given["c_v0_m"], given["i_v0_s"], since_s),
        equations.long_term_rate_degradation_m(given["c_lsb_m"], given["c_v1_m_s"], given["i_v1_s"], gps_s - t0_s),
    )


@dataclass(frozen=True)
class GridPoints:
    """[point, time], for the points of `Decoded.grid_places_deg`."""

    reason: NDArray[np.int8]
    """Why a point cannot be used. It is NO_CELL for one that is not in the mask."""
    givei: NDArray[np.uint8]
    variance_m2: Floats
    """With the degradation for its age."""
    polar: Flags
    """Whether band 9 or 10 holds it."""


def grid_at(decoded: Decoded, now: Moments, precision: bool) -> GridPoints:
    gps_s, line, channels = now.gps_s, decoded.grid, decoded.grid_channels
    bands = decoded.grid_masks.rows(range(layouts.BANDS), now)
    band, bit = np.divmod(channels, layouts.BAND_BITS)
    in_mask = decoded.grid_masks["points"][bands[band], bit[:, None]]
    rows = np.where(in_mask, line.rows(channels, now), 0)

    # Near the poles two bands can hold one point, and then the newer value counts.
    point, in_polar_band = decoded.grid_places_deg[1], band >= layouts.FIRST_POLAR_BAND
    main, polar = np.zeros((2, len(decoded.grid_places_deg[0]), gps_s.size), np.intp)
    main[point[~in_polar_band]], polar[point[in_polar_band]] = rows[~in_polar_band], rows[in_polar_band]
    rows = np.where(line.tag_s[polar] > line.tag_s[main], polar, main) if in_polar_band.any() else main
    tag_s, givei = line.tag_s[rows], line["givei"][rows]

    parameters = decoded.parameters.rows([0], now)[0]
    timeout_s = PRECISION_SLOW_TIMEOUT_S * (1.0 if precision else NPA_PATIENCE)
    parameters[expired(gps_s, decoded.parameters.tag_s[parameters], timeout_s)] = 0
    names = ("c_step_m", "i_iono_s", "c_ramp_m_s", "rss_iono")
    step_m, interval_s, ramp_m_s, rss = (decoded.parameters[name][parameters] for name in names)
    variance_m2 = equations.grid_point_variance_m2(
        np.take(GIVE_M2, givei), step_m, interval_s, ramp_m_s, age_s(gps_s, tag_s), rss
    )
    faults = [
        (rows == 0, Reason.NO_CELL),
        (line["do_not_use"][rows], Reason.GRID_DO_NOT_USE),
        (expired(gps_s, decoded.grid_masks.tag_s[bands].max(axis=0), GRID_MASK_TIMEOUT_S), Reason.OLD_GRID),
        (expired(gps_s, tag_s, GRID_POINT_TIMEOUT_S), Reason.OLD_GRID_POINT),
        (givei == NOT_MONITORED_GIVEI, Reason.GRID_NOT_MONITORED),
    ]
    return GridPoints(_first_reason(faults, rows.shape), givei, variance_m2, polar > 0)


def ready_s(decoded: Decoded) -> int:
    """The first second at which a receiver that started with the log has heard each kind of message once."""
    first_s = int(decoded.broadcast.tag_s[0])
    slow = (decoded.factors, decoded.parameters, decoded.long_term, decoded.covariance)
    slower = (decoded.in_mask, decoded.grid_masks, decoded.grid, decoded.service)
    return 1 + max(
        first_s + _RECOVERY_S,
        *(line.first_known_s(first_s, PRECISION_SLOW_TIMEOUT_S) for line in slow),
        *(line.first_known_s(first_s, GRID_POINT_TIMEOUT_S) for line in slower),
    )


def conditions(decoded: Decoded, now: Moments, ready_gps_s: float) -> NDArray[np.int8]:
    """[time]: what to blame for any outage, if the log is incomplete then or the GEO has said "do not use"."""
    tag_s = decoded.broadcast.tag_s
    before_s, after_s = np.insert(decoded.broadcast.gaps_s(LOSSES_THAT_ERASE), 0, 0, axis=0).T
    recovered_s = np.maximum.accumulate(after_s + np.minimum(after_s - before_s + _RECOVERY_S, GRID_POINT_TIMEOUT_S))
    gap = np.searchsorted(before_s + LOSSES_THAT_ERASE, now.heard_s, side="right") - 1
    causes = {
        Reason.OUTSIDE_LOG: (now.heard_s < tag_s[0]) | (now.heard_s >= tag_s[-1] + LOSSES_THAT_ERASE),
        Reason.TYPE_0: now.heard_s - latest_tag_s(decoded.erasures_s, now.heard_s) <= DEAF_AFTER_TYPE_0_S,
        Reason.GAP: now.heard_s < recovered_s[gap],
        Reason.LOG_STARTING: now.gps_s < ready_gps_s,
    }
    return np.select(list(causes.values()), [int(each) for each in causes]).astype(np.int8)
