"""Whether two files describe the same satellite under one name, and whether two names are one satellite."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..inputs import InputError, format_time
from ..orbits import utc_from_gps
from ..orbits.timescales import DAY_S, MOSCOW_MINUS_UTC_S, calendar_from_gps_s, gps_from_calendar_s
from .records import Grade, Jump, Record, Satellite

# Healthy ephemerides agree to metres; those of SBAS can be some kilometres out.
EPHEMERIS_TOLERANCE_M = 10_000.0
# Almanacs are good to tens of kilometres, and a manoeuvre of 1 m/s moves a satellite by 260 km a day.
ALMANAC_TOLERANCE_M, ALMANAC_DRIFT_M_DAY, ALMANAC_MOST_M = 100_000.0, 300_000.0, 3_000_000.0
# Almanacs that are closer in time than this describe one moment, so they cannot both be right if they differ.
_SAME_ISSUE_S = 3 * 3600
_SAME_PLACE_M = 1000.0


def twins(positions_m: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of satellites that are within 1 km on each axis at every time of [time, satellite, 3], in order."""
    places_m = np.hstack(list(positions_m))
    # Sorted along a direction that no pattern is symmetric about, a twin is among the next few.
    direction = np.sqrt(np.arange(2, 2 + places_m.shape[1]))
    along_m = places_m @ direction
    order = np.argsort(along_m)
    pairs = []
    for gap in range(1, len(order)):
        one, other = order[:-gap], order[gap:]
        near = along_m[other] - along_m[one] < _SAME_PLACE_M * direction.sum()
        if not near.any():
            break
        one, other = one[near], other[near]
        same = np.abs(places_m[one] - places_m[other]).max(axis=1) < _SAME_PLACE_M
        pairs += zip(np.minimum(one, other)[same].tolist(), np.maximum(one, other)[same].tolist(), strict=True)
    return sorted(pairs)


def with_jumps_settled(name: str, records: Sequence[Record]) -> tuple[Record, ...]:
    """One satellite's records, with each almanac kept to its own days where it disagrees with the next.

    A satellite is sometimes moved, or its slot given to another, from one day to the next. Almanacs of one
    moment that disagree are refused.
    """
    settled = list(records)
    order = [index for index, each in enumerate(records) if each.grade == Grade.ALMANAC]
    order.sort(key=lambda index: (records[index].epoch_gps_s, records[index].healthy is False))
    for place, (index, next_index) in enumerate(pairwise(order), 1):
        first, second = records[index], records[next_index]
        middle_s = (first.epoch_gps_s + second.epoch_gps_s) / 2
        # An unhealthy record is never used, and during a manoeuvre it is rightly at odds with its neighbours.
        if first.healthy is False or second.healthy is False or first.last_gps_s < second.first_gps_s:
            continue
        gps_s = middle_s + np.array([0.0, -5000.0, 5000.0])
        apart_m = np.linalg.norm(first.orbit.positions_m(gps_s) - second.orbit.positions_m(gps_s), axis=1)
        if not (far := np.flatnonzero(apart_m > [_tolerance_m(first, second, each) for each in gps_s])).size:
            continue
        if second.epoch_gps_s - first.epoch_gps_s < _SAME_ISSUE_S:
            raise _two_orbits(name, first, second, float(apart_m[far[0]]), float(gps_s[far[0]]))
        change_s = _change_of_day_s(name, first, second) or middle_s
        for each in order[:place]:
            last_s = min(settled[each].last_gps_s, math.nextafter(change_s, -math.inf))
            settled[each] = replace(settled[each], last_gps_s=last_s)
        for each in order[place:]:
            settled[each] = replace(settled[each], first_gps_s=max(settled[each].first_gps_s, change_s))
        settled[next_index] = replace(settled[next_index], jump=Jump(first.epoch_gps_s, float(apart_m[far[0]])))
    return tuple(settled)


def _change_of_day_s(name: str, first: Record, second: Record) -> float | None:
    """The midnight that begins the later almanac's day, if they are daily ones. GLONASS's days are Moscow's."""
    ahead_s = MOSCOW_MINUS_UTC_S if name[0] == "R" else 0
    day = (float(calendar_from_gps_s(second.epoch_gps_s)) + ahead_s) // DAY_S
    midnight_s = float(gps_from_calendar_s(day * DAY_S - ahead_s))
    return midnight_s if 0 < midnight_s - first.epoch_gps_s < 2 * DAY_S else None


def check_agreement(versions: Sequence[Satellite]) -> None:
    """Refuse a satellite whose healthy ephemerides disagree with those of another file, or with an almanac."""
    files = [each for each in versions if any(r.has_orbit and r.healthy is not False for r in each.records)]
    almanacs = [
        replace(each, records=(record,))
        for each in versions
        for record in each.records
        if record.grade == Grade.ALMANAC
    ]
    almanacs.sort(key=lambda each: (each.records[0].epoch_gps_s, each.records[0].healthy is False))
    ephemerides = [
        replace(each, records=records)
        for each in files
        if (records := tuple(record for record in each.records if record.grade != Grade.ALMANAC))
    ]
    spans = [(min(r.first_gps_s for r in e.records), max(r.last_gps_s for r in e.records)) for e in ephemerides]
    for index, (one, (first_s, last_s)) in enumerate(zip(ephemerides, spans, strict=True)):
        for other, (other_first_s, other_last_s) in zip(ephemerides[:index], spans, strict=False):
            low_s, high_s = max(first_s, other_first_s), min(last_s, other_last_s)
            if low_s <= high_s:
                epochs_s = [record.epoch_gps_s for record in (*one.records, *other.records)]
                _compare(one, other, np.unique(np.clip([*epochs_s, *np.linspace(low_s, high_s, 25)], low_s, high_s)))
        if almanacs:
            nearest = min(almanacs, key=lambda each: abs(each.records[0].epoch_gps_s - (first_s + last_s) / 2))
            _compare(nearest, one, np.array([record.epoch_gps_s for record in one.records]))


def _tolerance_m(one: Record, other: Record, gps_s: float) -> float:
    """How far apart two records of one satellite may put it at a time."""
    ages_s = [abs(gps_s - each.epoch_gps_s) for each in (one, other) if each.grade == Grade.ALMANAC]
    if not ages_s:
        return EPHEMERIS_TOLERANCE_M
    return min(ALMANAC_TOLERANCE_M + ALMANAC_DRIFT_M_DAY * sum(ages_s) / DAY_S, ALMANAC_MOST_M)


def _compare(one: Satellite, other: Satellite, gps_s: np.ndarray) -> None:
    gps_s = gps_s[one.schedule.healthy(gps_s) & other.schedule.healthy(gps_s)]
    apart_m = np.linalg.norm(one.orbit.positions_m(gps_s) - other.orbit.positions_m(gps_s), axis=1)
    for index in np.flatnonzero(apart_m > EPHEMERIS_TOLERANCE_M):
        first, second = (each.records[each.schedule.chosen(gps_s[index : index + 1])[0]] for each in (one, other))
        if apart_m[index] > _tolerance_m(first, second, gps_s[index]):
            name = one.name if one.numbered else f"catalogue number {one.slot}"
            raise _two_orbits(name, first, second, apart_m[index], gps_s[index])


def _two_orbits(name: str, first: Record, second: Record, apart_m: float, gps_s: float) -> InputError:
    places = " and ".join(
        (each.path or "a constellation") + (f" (line {each.line})" if each.line else "") for each in (first, second)
    )
    return InputError(
        f"two different orbits for {name}: {places} are {apart_m / 1e3:,.0f} km apart at"
        f" {format_time(utc_from_gps(gps_s))}. Give only the files that describe one sky.",
        kind="two-orbits",
        subject=name,
    )
