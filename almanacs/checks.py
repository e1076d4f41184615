"""The warnings about a constellation at the times of a study: old files, and satellites that are left out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..inputs import InputWarning, format_time
from ..inputs.words import counted, listed
from ..orbits import utc_from_gps
from ..orbits.fleet import Fleet
from ..orbits.timescales import DAY_S
from .agreement import twins
from .notices.outage import NoticeFile, Outage, clashes, empty_files, other_svn
from .records import Grade, Note, Satellite, Source, Unfit

# A week brings manoeuvres and changes of health that an almanac or a file of notices knows nothing of.
FRESH_DAYS = 7
_OFFICIAL = ("NANU", "NAGU", "NAQU")


def all_warnings(
    satellites: Sequence[Satellite],
    sources: Sequence[Source],
    outages: Sequence[Outage],
    notice_files: Sequence[NoticeFile],
    gps_s: np.ndarray,
) -> list[InputWarning]:
    """Every warning, once. `gps_s` is sorted, and may be empty."""
    found = [Note.of(note).warning(source.name) for source in sources for note in source.notes]
    # A file's warning about the health of some satellites lapses once they have all been left out.
    held = {each.name for each in satellites}
    found = [each for each in found if each.kind != "no-health" or held & set((each.subject or "").split(", "))]
    found += [*_jumps(satellites, gps_s), *_typed_prns(satellites, bool(outages)), *empty_files(notice_files)]
    if len(gps_s):
        found += [*_stale_almanacs(satellites, gps_s), *_skipped(satellites, gps_s), *_coverage(satellites, gps_s)]
        stale = list(_stale_notices(notice_files, gps_s))
        found += [
            *stale,
            *_notices(satellites, outages, gps_s, bool(stale)),
            *_unmatched(satellites, outages, notice_files, gps_s),
            *_twins(satellites, gps_s),
        ]
    if unknown := [each.name for each in satellites if all(r.healthy is None and r.has_orbit for r in each.records)]:
        cause = f"The files give no health for {counted(len(unknown), 'satellite')}, taken as healthy"
        found.append(_about(unknown, f"{cause}: {listed(unknown, 6)}. Add an almanac.", "no-health", doubt=True))
    return list({str(each): each for each in found}.values())


def _about(names: Sequence[str], cause: str, kind: str, *, doubt: bool = False) -> InputWarning:
    return InputWarning(cause, kind=kind, subject=", ".join(dict.fromkeys(names)), doubt=doubt)


def _jumps(satellites: Sequence[Satellite], gps_s: np.ndarray) -> Iterator[InputWarning]:
    """It is a doubt only between the two almanacs, where nobody knows when the satellite moved."""
    jumps = [(one.name, each.jump, each.epoch_gps_s) for one in satellites for each in one.records if each.jump]
    if jumps:
        which = listed(
            (f"{name} ({jump.apart_m / 1e3:,.0f} km, by {utc_from_gps(by_s):%Y-%m-%d})" for name, jump, by_s in jumps),
            6,
        )
        doubt = any(((jump.earlier_epoch_gps_s < gps_s) & (gps_s < by_s)).any() for _, jump, by_s in jumps)
        cause = f"Almanacs of different days disagree, so each is used for its own days: {which}."
        yield _about([name for name, _, _ in jumps], cause, "orbit-jump", doubt=doubt)


def _typed_prns(satellites: Sequence[Satellite], has_outages: bool) -> Iterator[InputWarning]:
    if names := [each.name for each in satellites if each.numbered and each.from_element_sets]:
        cause = (
            f"The PRNs of {counted(len(names), 'satellite')} come from the names above their element sets, which can"
            " be wrong or swapped. A notice or --without would then remove the wrong one. An almanac's PRNs are sure."
        )
        yield _about(names, cause, "prn-from-name", doubt=has_outages)


def _stale_almanacs(satellites: Sequence[Satellite], times_s: np.ndarray) -> Iterator[InputWarning]:
    used: dict[str, set[str]] = defaultdict(set)
    far: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for satellite in satellites:
        if satellite.origin.epoch is None:
            continue
        # With one record throughout, the first and the last time tell all.
        gps_s = times_s[[0, -1]] if len(satellite.schedule.edges_gps_s) == 1 else times_s
        chosen = satellite.schedule.chosen(gps_s)
        for index in np.unique(chosen[chosen >= 0]).tolist():
            record = satellite.records[index]
            if record.grade != Grade.ALMANAC:
                continue
            used[record.path].add(satellite.name)
            days = max((gps_s[chosen == index][[0, -1]] - record.epoch_gps_s) / DAY_S, key=abs)
            if abs(days) > FRESH_DAYS:
                far[record.path][satellite.name] = (days, record.epoch_gps_s)
    for path, ages in far.items():
        days, epoch_s = max(ages.values(), key=lambda age: abs(age[0]))
        which = "the almanac" if len(ages) == len(used[path]) else f"the almanac of {listed(ages)}"
        age = f"{days:,.0f} days old" if days > 0 else f"{-days:,.0f} days in the future"
        cause = (
            f"{which} is up to {age} at the times asked for (its epoch is {format_time(utc_from_gps(epoch_s))})."
            " Positions and health may be far from the real ones. Give an almanac of those days."
        )
        yield InputWarning(cause, path, kind="stale-almanac", subject=", ".join(ages), doubt=True)


def _skipped(satellites: Sequence[Satellite], gps_s: np.ndarray) -> Iterator[InputWarning]:
    groups: dict[tuple[str, str, str], dict[str, str]] = defaultdict(dict)
    for satellite in satellites:
        missing, healthy = ~satellite.has_position(gps_s), satellite.schedule.healthy(gps_s)
        if healthy.all() and not missing.any():
            continue
        chosen, sick = satellite.schedule.chosen(gps_s), ~healthy & ~missing
        # Bad news in a later record also keeps a satellite out, while the one in force says that all is well.
        unfit = np.array([record.unfit for record in satellite.records])[chosen]
        reasons = [("no-record", "no valid record", missing)]
        reasons += [(*each.value, sick & (unfit == each)) for each in Unfit]
        for kind, why, when in reasons:
            if when.all():
                groups[kind, why, "throughout"][satellite.name] = _with_catalogue_number(satellite)
            elif when.any():
                percent = min(max(round(100 * when.mean()), 1), 99)
                groups[kind, why, "part of the time"][satellite.name] = f"{satellite.name} ({percent}%)"
    for (kind, why, when), names in groups.items():
        cause = f"{counted(len(names), 'satellite')} of {len(satellites)} skipped {when}, {why}"
        yield _about(list(names), f"{cause}: {listed(names.values())}.", kind)


def _with_catalogue_number(satellite: Satellite) -> str:
    """A name that we made up tells the user nothing."""
    return satellite.name if satellite.numbered else f"{satellite.name} ({satellite.slot})"


def _twins(satellites: Sequence[Satellite], gps_s: np.ndarray) -> Iterator[InputWarning]:
    """One orbit under two names feigns redundancy. Crossing orbits can meet, so it must hold at two times."""
    times_s = gps_s[len(gps_s) // 2] + np.array([0.0, 60.0])
    used = [each for each in satellites if each.schedule.healthy(times_s).all()]
    places_m = Fleet([each.orbit for each in used]).positions_m(times_s)
    pairs = [(used[one].name, used[other].name) for one, other in twins(places_m)]
    if pairs:
        which = listed(" and ".join(pair) for pair in pairs)
        cause = f"These fly within 1 km of each other, yet count as separate satellites: {which}."
        yield _about([name for pair in pairs for name in pair], cause, "same-orbit", doubt=True)


def _coverage(satellites: Sequence[Satellite], gps_s: np.ndarray) -> Iterator[InputWarning]:
    """Say what a file does cover when the times run past it, which is the usual reason for missing records."""
    records = [each for satellite in satellites for each in satellite.records if each.grade != Grade.ALMANAC]
    if not records:
        return
    first_s, last_s = min(each.first_gps_s for each in records), max(each.last_gps_s for each in records)
    if gps_s[0] < first_s or last_s < gps_s[-1]:
        span = " to ".join(format_time(utc_from_gps(each)) for each in (first_s, last_s))
        yield InputWarning(f"The ephemerides cover only {span}, and are not extrapolated.", kind="outside-coverage")


def _stale_notices(files: Sequence[NoticeFile], gps_s: np.ndarray) -> Iterator[InputWarning]:
    """One warning for each system. A fresh single notice does not make up for an old list of them all."""
    first, last = utc_from_gps(gps_s[0]), utc_from_gps(gps_s[-1])
    stale = {}
    for system in sorted({system for each in files for system in each.systems}):
        dated = [(each.lists_all, each.issued, each.path) for each in files if each.issued and system in each.systems]
        if dated and (last - (newest := max(dated))[1]).total_seconds() > FRESH_DAYS * DAY_S:
            stale[newest] = None
    for lists_all, issued, path in stale:
        days, end = (first - issued).total_seconds() / DAY_S, "start"
        if days <= FRESH_DAYS:
            days, end = (last - issued).total_seconds() / DAY_S, "end"
        cause = (
            f"{'the file was made' if lists_all else 'the newest notice was issued'} on {issued:%Y-%m-%d},"
            f" {days:,.0f} days before the {end} of the times asked for. Outages announced since then are missed."
            " Give a newer file."
        )
        yield InputWarning(cause, path, kind="stale-notices", subject=format_time(issued), doubt=True)


def _current(outages: Sequence[Outage], gps_s: np.ndarray) -> list[Outage]:
    first, last = utc_from_gps(gps_s[0]), utc_from_gps(gps_s[-1])
    return [each for each in outages if each.start <= last and (each.end is None or each.end > first)]


def _unmatched(
    satellites: Sequence[Satellite], outages: Sequence[Outage], files: Sequence[NoticeFile], gps_s: np.ndarray
) -> Iterator[InputWarning]:
    """Outages of satellites that are not here, and whether they may be meant for some that are."""
    names, systems = {each.name for each in satellites}, {each.system for each in satellites}
    absent = [each for each in _current(outages, gps_s) if each.satellite not in names]
    # An operator rightly lists PRNs that are out of use, but what the user typed may be a slip, such as an SVN.
    # A bare number is read as one of GPS, so it is suspect in any sky.
    tables = {each.path for each in files if each.is_table}
    typed = [each for each in absent if each.source in tables or not each.notice.startswith(_OFFICIAL)]
    typed = [each for each in typed if each.satellite[0] in {*systems, "G"}]
    if typed:
        cause = (
            f"These outages match no satellite: {_labelled(typed)}. Name each by its PRN, as in G07,"
            " or remove those of satellites that are not in service."
        )
        yield _about([each.satellite for each in typed], cause, "notice-unmatched", doubt=True)
    if others := [each for each in absent if each not in typed]:
        cause = f"Notices not applied, because the constellation has no such satellite: {_labelled(others)}."
        yield _about([each.satellite for each in others], cause, "notice-not-applied")
    letters = {each.satellite[0] for each in absent}
    if nameless := [each.name for each in satellites if not each.numbered and each.system in letters]:
        cause = f"Those notices may be about {listed(nameless)}, whose PRNs the files do not give. An almanac does."
        yield _about(nameless, cause, "notice-unmatched", doubt=True)


def _labelled(outages: Sequence[Outage]) -> str:
    return listed(f"{each.satellite} ({each.notice})" if each.notice else each.satellite for each in outages)


def _notices(
    satellites: Sequence[Satellite], outages: Sequence[Outage], gps_s: np.ndarray, stale: bool
) -> Iterator[InputWarning]:
    current = _current(outages, gps_s)
    if outages and not current and not stale:
        cause = f"No outage notice falls in the times asked for ({counted(len(outages), 'outage')} given)."
        yield InputWarning(cause, kind="no-notice-in-window")
    by_name = {satellite.name: satellite for satellite in satellites}

    def about(chosen: list[Outage], cause: str, kind: str) -> InputWarning:
        return _about([each.satellite for each in chosen], f"{cause} {_labelled(chosen)}.", kind)

    if applied := [each for each in current if each.satellite in by_name]:
        number = counted(len({each.satellite for each in applied}), "satellite")
        yield about(applied, f"{number} of {len(satellites)} skipped by notice:", "notice-applied")
    pairs = [(each, svn) for each in applied if (svn := other_svn(each, by_name[each.satellite]))]
    if pairs:
        cause = (
            f"These notices name another spacecraft than the almanac, and apply to be safe: {listed(clashes(pairs))}."
        )
        yield _about([each.satellite for each, _ in pairs], cause, "notice-other-spacecraft")
    official = [each for each in applied if each.notice.startswith(_OFFICIAL)]
    if made_up := [each for each in official if by_name[each.satellite].origin.is_pattern]:
        cause = "A pattern's numbers are not those of the real satellites, yet it lost"
        yield about(made_up, cause, "notice-on-pattern")
