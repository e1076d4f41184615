"""What a user should be told about a constellation over a study's times."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..inputs import format_time
from ..orbits import utc_from_gps
from ..orbits.timescales import DAY_S
from .names import counted, listed
from .notices.outage import Outage
from .records import Grade, Source
from .satellite import Satellite

# A week brings manoeuvres and changes of health that an almanac knows nothing of.
FRESH_DAYS = 7


def remarks(
    satellites: Sequence[Satellite], sources: Sequence[Source], outages: Sequence[Outage], gps_s: np.ndarray
) -> list[str]:
    """`gps_s` is sorted."""
    said = [f"{source.name}: {note}" for source in sources for note in source.notes]
    if len(gps_s):
        said += _ages(satellites, gps_s) + _skipped(satellites, gps_s) + _notices(satellites, outages, gps_s)
        said += _twins(satellites, gps_s)
    if unknown := [each.name for each in satellites if all(r.healthy is None and r.has_orbit for r in each.records)]:
        number = counted(len(unknown), "satellite")
        said.append(f"The files give no health for {number}, taken as healthy: {listed(unknown, 6)}.")
    return list(dict.fromkeys(said))


def _ages(satellites: Sequence[Satellite], gps_s: np.ndarray) -> list[str]:
    used: dict[str, set[str]] = defaultdict(set)
    far: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for satellite in satellites:
        if satellite.origin.epoch is None:
            continue
        chosen = satellite.schedule.chosen(gps_s)
        for index in np.unique(chosen[chosen >= 0]).tolist():
            record = satellite.records[index]
            if record.grade != Grade.ALMANAC:
                continue
            used[record.path].add(satellite.name)
            days = max((gps_s[chosen == index][[0, -1]] - record.epoch_gps_s) / DAY_S, key=abs)
            if abs(days) > FRESH_DAYS:
                far[record.path][satellite.name] = (days, record.epoch_gps_s)
    said = []
    for path, ages in far.items():
        days, epoch_s = max(ages.values(), key=lambda age: abs(age[0]))
        which = "the almanac" if len(ages) == len(used[path]) else f"the almanac of {listed(ages)}"
        age = f"{days:,.0f} days old" if days > 0 else f"{-days:,.0f} days in the future"
        said.append(
            f"{path}: {which} is up to {age} at the times asked for (its epoch is"
            f" {format_time(utc_from_gps(epoch_s))}). Positions and health may be far from the real ones."
        )
    return said


def _skipped(satellites: Sequence[Satellite], gps_s: np.ndarray) -> list[str]:
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for satellite in satellites:
        missing = satellite.schedule.chosen(gps_s) < 0
        if not satellite.always_propagates:
            missing |= ~np.isfinite(satellite.orbit.positions_m(gps_s)).all(axis=1)
        sick = ~satellite.schedule.healthy(gps_s) & ~missing
        for why, when in (("no valid record", missing), ("marked unhealthy", sick)):
            if when.all():
                groups[why, "throughout"].append(satellite.name)
            elif when.any():
                share = min(max(round(100 * when.mean()), 1), 99)
                groups[why, "part of the time"].append(f"{satellite.name} ({share}%)")
    said = [
        f"{counted(len(names), 'satellite')} of {len(satellites)} skipped {when}, {why}: {listed(names)}."
        for (why, when), names in groups.items()
    ]
    return said + _coverage(satellites, gps_s)


def _twins(satellites: Sequence[Satellite], gps_s: np.ndarray) -> list[str]:
    """One orbit under two names feigns redundancy. Crossing orbits can meet, so it must hold at two times."""
    times_s = gps_s[len(gps_s) // 2] + np.array([0.0, 60.0])
    used = [each for each in satellites if each.schedule.healthy(times_s).all()]
    places_m = np.array([each.orbit.positions_m(times_s).ravel() for each in used])
    pairs = [
        f"{used[other].name} and {used[index].name}"
        for index in range(1, len(used))
        for other in np.flatnonzero(np.abs(places_m[:index] - places_m[index]).max(axis=1) < 1000)[:1]
    ]
    return [f"These fly within 1 km of each other, yet count as separate satellites: {listed(pairs)}."] if pairs else []


def _coverage(satellites: Sequence[Satellite], gps_s: np.ndarray) -> list[str]:
    """Say what a file does cover when the times run past it, which is the usual reason for missing records."""
    records = [each for satellite in satellites for each in satellite.records if each.grade != Grade.ALMANAC]
    if not records:
        return []
    first_s, last_s = min(each.first_gps_s for each in records), max(each.last_gps_s for each in records)
    if first_s <= gps_s[0] and gps_s[-1] <= last_s:
        return []
    span = " to ".join(format_time(utc_from_gps(each)) for each in (first_s, last_s))
    return [f"The ephemerides cover only {span}, and are not extrapolated."]


def _notices(satellites: Sequence[Satellite], outages: Sequence[Outage], gps_s: np.ndarray) -> list[str]:
    if not outages:
        return []
    first, last = utc_from_gps(gps_s[0]), utc_from_gps(gps_s[-1])
    current = [each for each in outages if each.start <= last and (each.end is None or each.end > first)]
    if not current:
        return [f"No outage notice falls in the times asked for ({counted(len(outages), 'outage')} given)."]
    by_name = {satellite.name: satellite for satellite in satellites}

    def named(chosen: list[Outage]) -> str:
        return listed(each.satellite + (f" ({each.notice})" if each.notice else "") for each in chosen)

    said = []
    if applied := [each for each in current if each.satellite in by_name]:
        number = len({each.satellite for each in applied})
        said.append(f"{counted(number, 'satellite')} of {len(satellites)} skipped by notice: {named(applied)}.")
    if absent := [each for each in current if each.satellite not in by_name]:
        said.append(f"Notices not applied, because the constellation has no such satellite: {named(absent)}.")
        systems = {each.satellite[0] for each in absent}
        if nameless := [each.name for each in satellites if not each.numbered and each.system in systems]:
            said.append(f"Those notices may be about {listed(nameless)}, whose real numbers the files do not give.")
    if made_up := [each for each in applied if by_name[each.satellite].origin.is_pattern and "NANU" in each.notice]:
        said.append(f"A pattern's numbers are not those of the real satellites, yet it lost {named(made_up)}.")
    return said
