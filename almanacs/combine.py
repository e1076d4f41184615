"""Several sources as one sky, in which no satellite counts twice."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ..inputs import InputError
from ..inputs.words import listed
from ..orbits import gps_seconds
from ..orbits.fleet import Fleet
from ..orbits.timescales import DAY_S
from .agreement import check_agreement, twins, with_jumps_settled
from .constellation import Constellation
from .names import MAX_SATELLITES, SYSTEMS, free_names
from .readers.common import Reading
from .readers.sp3 import bridges
from .records import Note, Satellite

# Above every number that a system broadcasts, so that a name or a notice never reaches the wrong satellite.
FIRST_STAND_IN_NUMBER = 65
# Well below the spacing of slots, and well above the error of an element set that is some days old.
_SAME_SPACECRAFT_M = 1_000_000.0
_MATCHABLE_DAYS = 30
_OUR_NUMBERS = "the PRNs of these catalogue numbers are not known, so their names are ours"
_THEIR_NUMBERS = "these catalogue numbers are satellites of another file, whose orbits are used"


def combine(readings: Sequence[Reading]) -> Constellation:
    """Real satellites merge by name. Those without a number of their own then take what is free."""
    readings = _without_withdrawn(readings)
    notes: list[list[str]] = [[] for _ in readings]
    broadcast = [
        one for each in readings if not each.source.is_pattern for one in each.satellites if not one.from_element_sets
    ]
    readings = [_with_true_prns(each, broadcast, said) for each, said in zip(readings, notes, strict=True)]
    renamed: list[dict[str, str]] = [{} for _ in readings]
    real: dict[tuple[str, str | None], list[Satellite]] = defaultdict(list)
    for each in readings:
        for satellite in () if each.source.is_pattern else each.satellites:
            real[(satellite.name, None) if satellite.numbered else (satellite.system, satellite.slot)].append(satellite)
    merged = [_merged(group) for group in real.values()]
    sky = {each.name: each for each in merged if each.numbered}

    known = list(sky.values())
    stand_ins = {system: free_names(system, sky, FIRST_STAND_IN_NUMBER) for system in SYSTEMS}
    given: dict[str | None, str] = {}
    for satellite in sorted((each for each in merged if not each.numbered), key=lambda one: (one.slot or "").zfill(9)):
        name = _same_spacecraft(satellite, known) or next(stand_ins[satellite.system])
        sky.setdefault(name, replace(satellite, name=name))
        given[satellite.slot] = name
    for each, said, names in zip(readings, notes, renamed, strict=True):
        nameless = [one for one in each.satellites if not one.numbered and not each.source.is_pattern]
        names.update((one.name, given[one.slot]) for one in nameless)
        for numbered, words in ((False, _OUR_NUMBERS), (True, _THEIR_NUMBERS)):
            pairs = [f"{names[one.name]} = {one.slot}" for one in nameless if sky[names[one.name]].numbered == numbered]
            if pairs and not any(note.startswith(words) for note in each.source.notes):
                said.append(
                    Note(f"{words}: {listed(sorted(pairs), 6)}.", "no-prn", (pair.split()[0] for pair in sorted(pairs)))
                )

    _add_patterns(readings, sky, notes, renamed)
    sources = {
        each.source: replace(each.source, notes=(*each.source.notes, *said))
        for each, said in zip(readings, notes, strict=True)
        if said
    }
    outages = [
        replace(outage, satellite=names.get(outage.satellite, outage.satellite))
        for each, names in zip(readings, renamed, strict=True)
        for outage in each.outages
    ]
    satellites = (
        replace(each, origin=sources[each.origin]) if each.origin in sources else each for each in sky.values()
    )
    return Constellation(satellites, (sources.get(each.source, each.source) for each in readings), outages)


def _merged(group: Sequence[Satellite]) -> Satellite:
    if len(group) == 1:
        return group[0]
    check_agreement(group)
    records = sorted((record for each in group for record in each.records), key=lambda r: (r.epoch_gps_s, r.path))
    # The same record from two files, or from one file given twice, is kept once.
    once = {replace(record, path="", line=None): record for record in reversed(records)}
    name = group[0].name if group[0].numbered else f"catalogue number {group[0].slot}"
    records = with_jumps_settled(name, list(reversed(once.values())))
    slot = next((each.slot for each in group if each.slot), None)
    # If the files differ, the PRN has passed to another spacecraft, and only the bands of both are sure.
    known = [each.signals for each in group if each.signals is not None]
    signals = frozenset.intersection(*known) if known else None
    block = next((each.block for each in group if each.block), None)
    return replace(group[0], records=(*records, *bridges(records)), slot=slot, signals=signals, block=block)


def _with_true_prns(reading: Reading, others: Sequence[Satellite], notes: list[str]) -> Reading:
    """Element sets under the names of the satellites whose orbits they fly in almanacs or ephemerides.

    A set's PRN comes from a title that someone typed, and catalogues confuse satellites that were launched together.
    """
    right: dict[str, str] = {}
    for satellite in reading.satellites if others else ():
        if not (satellite.from_element_sets and satellite.numbered):
            continue
        own_system = (each for each in others if each.system == satellite.system and each.source != satellite.source)
        gaps = [(each.name, *gap) for each in own_system if (gap := _gap(satellite, each))]
        apart_m = {name: apart_m for name, gap_s, apart_m in gaps if gap_s <= _MATCHABLE_DAYS * DAY_S}
        nearest = min(apart_m, key=apart_m.__getitem__, default=satellite.name)
        # GEOs share their stations, so that being near another proves nothing about one that no other file has.
        unconfirmed_m = 0 if satellite.geostationary else math.inf
        if apart_m.get(nearest, math.inf) < _SAME_SPACECRAFT_M < apart_m.get(satellite.name, unconfirmed_m):
            right[satellite.name] = nearest
    if not right:
        return reading
    pairs = listed((f"{wrong} is {name}" for wrong, name in sorted(right.items())), 20)
    cause = f"the names of these element sets are wrong, to judge by another file's orbits, and are corrected: {pairs}."
    notes.append(Note(cause, "prn-corrected", sorted(right)))
    satellites = []
    for each in reading.satellites:
        if each.name in right:
            satellites.append(replace(each, name=right[each.name]))
        elif each.name in right.values():  # Its name is another's.
            satellites.append(replace(each, numbered=False))
        else:
            satellites.append(each)
    return replace(reading, satellites=tuple(satellites))


def _gap(satellite: Satellite, other: Satellite) -> tuple[float, float] | None:
    """The seconds from an element set to the other's nearest record, and the metres between the two then."""
    epoch_s = satellite.records[0].epoch_gps_s
    if not (records := [each for each in other.records if each.has_orbit]):
        return None
    record = min(records, key=lambda each: abs(each.epoch_gps_s - epoch_s))
    when_s = np.array([record.epoch_gps_s])
    apart_m = np.linalg.norm(record.orbit.positions_m(when_s) - satellite.orbit.positions_m(when_s))
    return abs(record.epoch_gps_s - epoch_s), float(apart_m)


def _same_spacecraft(satellite: Satellite, known: Sequence[Satellite]) -> str | None:
    """The numbered satellite from another file that an element set without a PRN describes."""
    others = [each for each in known if each.system == satellite.system and each.source != satellite.source]
    if same := [each.name for each in others if each.slot == satellite.slot]:
        return same[0]
    distances_m, gaps_s = {}, []
    for other in others:
        # Two catalogue numbers that differ are two spacecraft.
        if not (other.slot or "").isdigit() and (gap := _gap(satellite, other)):
            gaps_s.append((gap[0], other.source))
            if gap[1] < _SAME_SPACECRAFT_M:
                distances_m[other.name] = gap[1]
    if gaps_s and min(gaps_s)[0] > _MATCHABLE_DAYS * DAY_S:
        raise InputError(
            f"{satellite.source} gives no PRNs and is more than {_MATCHABLE_DAYS} days from {min(gaps_s)[1]}, so"
            " there is no telling which of their satellites are the same. Give one of the two files.",
            kind="ambiguous",
        )
    return min(distances_m, key=distances_m.__getitem__, default=None)


def _add_patterns(
    readings: Sequence[Reading], sky: dict[str, Satellite], notes: list[list[str]], renamed: list[dict[str, str]]
) -> None:
    """Two satellites in one place would check each other and feign redundancy, so the second is left out."""
    if sum(len(each.satellites) for each in readings if each.source.is_pattern) > 2 * MAX_SATELLITES:
        raise InputError(f"the patterns hold more than the limit of {MAX_SATELLITES:,} satellites", kind="too-large")
    everyone = [one for each in readings if each.source.is_pattern for one in each.satellites]
    # For each of those satellites, the table of its own reading's changes of name.
    renames = [
        names for each, names in zip(readings, renamed, strict=True) if each.source.is_pattern for _ in each.satellites
    ]
    twin_of = {}
    if everyone:
        times_s = everyone[0].records[0].epoch_gps_s + np.array([0.0, 3000.0])
        pairs = twins(Fleet([one.records[0].orbit for one in everyone]).positions_m(times_s))
        twin_of = {later: first for first, later in reversed(pairs) if everyone[first].system == everyone[later].system}
    numbers = count()
    for each, said, names in zip(readings, notes, renamed, strict=True):
        if not each.source.is_pattern:
            continue
        fresh, repeats = [], []
        for satellite in each.satellites:
            if (twin := twin_of.get(next(numbers))) is None:
                fresh.append(satellite)
            else:
                repeats.append((satellite.name, (renames[twin], everyone[twin])))
        clashing = [one for one in fresh if one.name in sky]
        sky.update({one.name: one for one in fresh if one.name not in sky})
        free = {system: free_names(system, sky, 20 if system == "S" else 1) for system in SYSTEMS}
        for satellite in clashing:
            name = names[satellite.name] = next(free[satellite.system])
            sky[name] = replace(satellite, name=name)
        if repeats:
            names.update({name: theirs.get(twin.name, twin.name) for name, (theirs, twin) in repeats})
            cause = f"counted once, because another satellite flies the same orbit: {listed(dict(repeats))}."
            said.append(Note(cause, "same-orbit", dict(repeats)))


def _without_withdrawn(readings: Sequence[Reading]) -> list[Reading]:
    """In a series of full almanacs, a satellite is not carried into the time of one that does not list it."""
    full = [
        (gps_seconds(each.source.epoch), {one.name for one in each.satellites})
        for each in readings
        if each.complete and each.source.epoch
    ]

    def trimmed(reading: Reading) -> Reading:
        own = {each.name for each in reading.satellites}
        absent_s = defaultdict(list)
        for epoch_s, theirs in full:
            # Files that share no satellite are parts of one sky, not versions of it.
            for name in own - theirs:
                if any(each[0] == name[0] for each in own & theirs):
                    absent_s[name].append(epoch_s)
        satellites = (
            replace(each, records=tuple(record.kept_from(absent_s[each.name]) for record in each.records))
            for each in reading.satellites
        )
        return replace(reading, satellites=tuple(satellites))

    return [trimmed(each) if each.complete and len(full) > 1 else each for each in readings]
