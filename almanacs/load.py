"""From built-in names, paths and ready constellations to one constellation."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, lru_cache
from importlib.resources import files
from itertools import count

import numpy as np

from ..inputs import InputError, Row, choose, parse_number, parse_time
from ..inputs.errors import PathLike, quoted, unknown
from ..inputs.words import listed
from ..orbits import KeplerOrbit, gps_seconds
from ..orbits.fleet import Fleet
from ..orbits.orbit import EARTH_RADIUS_M, GEOSTATIONARY_RADIUS_M
from ..orbits.timescales import DAY_S, WEEK_S
from .agreement import check_agreement, twins, with_jumps_settled
from .constellation import Constellation
from .files import orbit_files
from .names import MAX_SATELLITES, PATTERN, SYSTEMS, free_names, split_source, system_letter
from .readers import elements, read_orbit_file
from .readers.common import Reading, check_elements, reading
from .readers.sp3 import bridges
from .records import MATCHABLE_DAYS, Grade, Note, Record, Satellite, Source

Sources = PathLike | Constellation | Sequence[PathLike | Constellation]
MAX_SOURCES = 1000
_WALKER = "walker:T/P/F:INCLINATION_DEG:ALTITUDE_KM[:SYSTEM]"
_FAMILIES = {
    "geo:LON": "one geostationary satellite, such as geo:178 or geo:54W",
    _WALKER: "a Walker delta pattern, such as walker:24/3/1:56:23222:E",
    _WALKER.replace(":", "-star:", 1): "a Walker star, with its nodes over 180°, such as walker-star:66/6/2:86.4:780",
}
# In place of the description of gps-30.
_GPS_TODAY = "# description: gps-30 standing for the real GPS, so that its signals are unknown\n# signals: unknown\n"
# Every GNSS flies higher than this. GLONASS is the lowest, at 19,100 km.
_LOW_ORBIT_KM = 18_000


def load_constellation(sources: Sources, at: datetime | str) -> Constellation:
    """Combine built-in names, orbit files and ready constellations.

    Every pattern's elements hold at `at`, also those in a ready constellation, and a truncated week goes to the era
    nearest `at`. Real satellites keep their numbers; a pattern's take free ones if theirs are in use.

    Args:
        sources: One source or a list of them. A file's content decides its format. A folder or a wildcard stands
            for its files. If the format does not name its system, you may write that before the path, as in
            `"beidou:almanac.alm"`. With `"pattern:"` there, an almanac becomes an undated pattern.
        at: The start of the study, in UTC unless it has an offset.

    Returns:
        The satellites of all the sources, each once. Its method `warnings` tells what was skipped or is old.

    Raises:
        InputError: If a name is unknown, a file is cut or garbled, or two files give one satellite different orbits.

    Examples:
        >>> sky = load_constellation(["gps-24", "galileo-24", "geo:54W"], at="2025-03-01")
        >>> len(sky), sky.resolve("A1")
        (49, ('G01',))
    """
    at_gps_s = gps_seconds(parse_time(at))
    given = _listed(sources)
    if len(given) == 1 and isinstance(ready := given[0], Constellation):
        return replace(ready, satellites=(_held_at(each, at_gps_s) for each in ready.satellites))
    readings: list[Reading] = []
    for each in given:
        if isinstance(each, Constellation):
            readings += _parts(each, at_gps_s)
        else:
            readings.append(_read(each, at_gps_s, alone=len(given) == 1))
    files = [file for each in given if isinstance(each, Constellation) for file in each.notice_files]
    return replace(combine(readings), notice_files=files)


def natural_start(sources: Sources) -> datetime | None:
    """A whole minute from which to study these sources, or None if all are patterns.

    It is where the first ephemerides begin or, if there are only almanacs, the earliest one's epoch. A truncated
    week goes to the latest era that is not in the future.

    Args:
        sources: As for `load_constellation`.

    Examples:
        >>> from gnssavail.almanacs import write_yuma
        >>> path = write_yuma(load_constellation("gps-24", at="2025-03-01"), "march.alm")
        >>> natural_start(path).date().isoformat(), natural_start("gps-24")
        ('2025-03-01', None)
    """
    readings: list[Reading] = []
    for each in _listed(sources):
        if isinstance(each, Constellation):
            readings += _parts(each, 0.0)
        elif not (isinstance(each, str) and is_builtin(each)):
            readings.append(_read(each, None))
    dated = [
        (all(one.records[0].grade == Grade.ALMANAC for one in each.satellites), each.source.epoch)
        for each in readings
        if each.source.epoch is not None
    ]
    if not dated:
        return None
    epoch = min(dated)[1]
    minute = epoch.replace(second=0, microsecond=0)
    return minute if minute == epoch else minute + timedelta(minutes=1)


def source_names(source: PathLike | Constellation) -> list[str]:
    """The `Source.name` of everything that one source brings, such as each file of a folder."""
    if isinstance(source, Constellation):
        return [each.name for each in source.sources]
    names = map(str, _expanded(source))
    return [name if name.lower().startswith(PATTERN) else split_source(name)[1] for name in names]


def _listed(sources: Sources) -> list[PathLike | Constellation]:
    given = [sources] if isinstance(sources, str | os.PathLike | Constellation) else list(sources)
    if not 1 <= len(given) <= MAX_SOURCES:
        raise InputError(
            f"give from 1 to {MAX_SOURCES:,} constellations or orbit files, not {len(given):,}", kind="too-large"
        )
    for each in given:
        if not isinstance(each, str | os.PathLike | Constellation):
            raise InputError(
                f"a constellation is a built-in name, a path or a Constellation, not {quoted(each)}",
                kind="bad-constellation",
            )
    given = [one for each in given for one in _expanded(each)]
    if len(given) > MAX_SOURCES:
        raise InputError(f"{len(given):,} orbit files are more than the limit of {MAX_SOURCES:,}", kind="too-large")
    return given


def _expanded(source: PathLike | Constellation) -> Sequence[PathLike | Constellation]:
    if isinstance(source, Constellation) or is_builtin(source):
        return [source]
    files = orbit_files(os.fspath(source))
    # A Path stays one, since it is never taken for a built-in's name.
    return [source] if files == [os.fspath(source)] else files


def _read(source: PathLike, at_gps_s: float | None, *, alone: bool = True) -> Reading:
    if isinstance(source, str) and is_builtin(source):
        return read_builtin(source, at_gps_s or 0.0, alone=alone)
    path = os.fspath(source)
    looks_like_path = any(mark in path.partition(":")[0] for mark in "./\\") or path[1:2] == ":"
    if "\0" in path or not (looks_like_path or split_source(path)[0] or os.path.lexists(path)):
        message = unknown("constellation", path, [*tables(), "geo:LON", "walker:T/P/F:INCLINATION_DEG:ALTITUDE_KM"])
        raise InputError(f"{message} No file has that name either.", kind="unknown-name")
    if split_source(path)[0].lower().startswith(PATTERN):
        return _as_pattern(read_orbit_file(path[len(PATTERN) :].lstrip(), None), path, at_gps_s or 0.0)
    return read_orbit_file(path, at_gps_s)


def _as_pattern(almanac: Reading, name: str, at_gps_s: float) -> Reading:
    """A design almanac without its date. The study starts where the almanac's week does, as Stanford's MAAST counts."""
    dated = almanac.source
    if dated.epoch is None:
        return replace(almanac, satellites=tuple(_held_at(each, at_gps_s) for each in almanac.satellites))
    week_s = gps_seconds(dated.epoch) // WEEK_S * WEEK_S
    source = replace(dated, name=name, is_pattern=True, epoch=None, description=f"{dated.description}, as a pattern")
    satellites = []
    for each in almanac.satellites:
        if each.records[0].has_orbit:
            orbit = replace(each.elements.moved_to(week_s), epoch_gps_s=at_gps_s)
            record = replace(each.records[0], orbit=orbit, epoch_gps_s=at_gps_s, issued_gps_s=None)
            signals = each.signals if each.system == "G" else None
            satellites.append(replace(each, records=(record,), origin=source, signals=signals))
    return reading(source, satellites)


def _held_at(satellite: Satellite, at_gps_s: float) -> Satellite:
    if not satellite.origin.is_pattern or satellite.records[0].epoch_gps_s == at_gps_s:
        return satellite
    orbit = replace(satellite.elements, epoch_gps_s=at_gps_s)
    return replace(satellite, records=(replace(satellite.records[0], orbit=orbit, epoch_gps_s=at_gps_s),))


def _parts(ready: Constellation, at_gps_s: float) -> list[Reading]:
    """A ready constellation as a reading for each of its sources. Outages go with their satellites."""
    parts = []
    for source in dict.fromkeys([*ready.sources, *(each.origin for each in ready.satellites)]):
        satellites = [_held_at(each, at_gps_s) for each in ready.satellites if each.origin == source]
        names = {each.name for each in satellites}
        outages = tuple(each for each in ready.outages if each.satellite in names or each.satellite not in ready)
        parts.append(replace(reading(source, satellites), outages=outages))
    return parts


@cache
def tables() -> dict[str, str]:
    """The text of each built-in table by name. They are part of the product, so no checksum is kept of them."""
    entries = sorted((files(__package__ or "") / "data").iterdir(), key=lambda entry: entry.name.removesuffix(".csv"))
    texts = {each.name[:-4]: each.read_text("utf-8") for each in entries if each.name.endswith(".csv")}
    return texts | {"gps-today": _GPS_TODAY + texts["gps-30"].partition("\n")[2]}


def builtin_constellations() -> dict[str, str]:
    """Each built-in name with a line about it, and then the forms of `geo:` and `walker:`."""
    headers = {name: elements.header_lines(text) for name, text in tables().items()}
    described = {
        name: header.get("description", "") + (" (a stand-in)" if header.get("stand_in") else "")
        for name, header in headers.items()
    }
    return described | _FAMILIES


def is_builtin(name: object) -> bool:
    """Whether a name is taken as a built-in, not as a path. What follows a colon is checked on loading."""
    if not isinstance(name, str):
        return False
    family, colon, _ = _split(name)
    return family in tables() or (bool(colon) and family in ("geo", "walker", "walker-star"))


def read_builtin(name: str, at_gps_s: float, *, alone: bool = True) -> Reading:
    """`alone` says that no other constellation is in the sky."""
    family, _, rest = _split(name)
    try:
        if family == "geo":
            return _geo(name, rest, at_gps_s)
        if family in ("walker", "walker-star"):
            return _walker(name, rest, at_gps_s, alone, is_star=family == "walker-star")
        return _table(name, at_gps_s)
    except InputError as error:
        raise InputError(f"{quoted(name)}: {error.cause}", kind=error.kind) from None


@lru_cache(maxsize=64)
def _table(name: str, at_gps_s: float) -> Reading:
    """Every scenario of a sweep may ask for it again."""
    family, colon, rest = _split(name)
    return elements.read(tables()[family], name, at_gps_s, (lambda rows: _planes(rows, rest)) if colon else None)


def _split(name: str) -> tuple[str, str, str]:
    family, colon, rest = name.strip().partition(":")
    return family.strip().lower().replace("_", "-"), colon, rest.strip()


def _planes(rows: list[Row], wanted: str) -> list[Row]:
    planes = dict.fromkeys(row.text("plane") for row in rows if row.has("plane"))
    if not planes:
        raise InputError("this constellation has no planes to select", kind="bad-constellation")
    chosen = {choose("plane", each, planes) for each in wanted.split("+")}
    return [row for row in rows if row.cells.get("plane") in chosen]


def _geo(name: str, text: str, at_gps_s: float) -> Reading:
    match = re.fullmatch(r"([+\-\u2212]?[\d.]{1,20})|([\d.]{1,20})\s*°?\s*([EW])", text.upper().removesuffix("°"))
    if match is None:
        raise InputError("write the longitude like geo:-54 or geo:54W", kind="bad-constellation")
    longitude_deg = parse_number(match[1] or match[2], "the longitude") * (-1 if match[3] == "W" else 1)
    if not -180 <= longitude_deg <= 360:
        raise InputError(f"the longitude must be from -180 to 360, not {longitude_deg:g}", kind="bad-constellation")
    orbit = KeplerOrbit(
        epoch_gps_s=at_gps_s,
        semi_major_axis_m=GEOSTATIONARY_RADIUS_M,
        inclination_rad=0.0,
        node_longitude_rad=math.radians(longitude_deg),
        mean_anomaly_rad=0.0,
    )
    source = Source(name, is_pattern=True, description=f"a geostationary satellite at longitude {longitude_deg:g}°")
    return reading(source, [Satellite("S20", (Record(orbit, at_gps_s, path=name),), source)])


def _walker(name: str, text: str, at_gps_s: float, alone: bool, *, is_star: bool) -> Reading:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})/(\d{1,9}):([^:]+):([^:]+)(?::([^:]+))?", text.replace(" ", ""))
    if match is None:
        raise InputError(f"write it as {_WALKER}, like walker:24/3/1:56:23222", kind="bad-constellation")
    total, planes, phasing = int(match[1]), int(match[2]), int(match[3])
    if not 1 <= total <= MAX_SATELLITES:
        raise InputError(f"T must be from 1 to the limit of {MAX_SATELLITES:,} satellites", kind="too-large")
    if planes == 0 or total % planes:
        raise InputError(f"{total} satellites do not divide among {planes} planes", kind="bad-constellation")
    if phasing >= planes:
        raise InputError(f"the phasing F must be from 0 to {planes - 1}", kind="bad-constellation")
    inclination_deg, altitude_km = parse_number(match[4], "the inclination"), parse_number(match[5], "the altitude")
    if not 0 <= inclination_deg <= 180:
        raise InputError(f"the inclination must be from 0 to 180, not {inclination_deg:g}", kind="bad-constellation")
    # Low satellites beside another constellation share neither its clock nor its faults, unless the user says so.
    system = system_letter(match[6] or ("L" if altitude_km < _LOW_ORBIT_KM and not alone else "G"))
    # The planes of a star are near the poles, so that half a turn of nodes already covers the Earth.
    kind, spread_rad = ("Walker star", math.pi) if is_star else ("Walker", math.tau)
    description = f"{kind} {total}/{planes}/{phasing} at {inclination_deg:g}° and {altitude_km:g} km"
    source = Source(name, is_pattern=True, description=description)
    satellites = []
    for index in range(total):
        plane, place = divmod(index, total // planes)
        orbit = KeplerOrbit(
            epoch_gps_s=at_gps_s,
            semi_major_axis_m=EARTH_RADIUS_M + altitude_km * 1e3,
            inclination_rad=math.radians(inclination_deg),
            node_longitude_rad=spread_rad * plane / planes,
            mean_anomaly_rad=math.tau * (place * planes + plane * phasing) / total,
        )
        record = Record(check_elements(orbit, "the pattern"), at_gps_s, path=name)
        satellites.append(Satellite(f"{system}{index + 1:02}", (record,), source))
    return reading(source, satellites)


# Several sources as one sky, in which no satellite counts twice.


# Above every number that a system broadcasts, so that a name or a notice never reaches the wrong satellite.
FIRST_STAND_IN_NUMBER = 65
# Well below the spacing of slots, and well above the error of an element set that is some days old.
_SAME_SPACECRAFT_M = 1_000_000.0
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
    block = next((each.block for each in group if each.block), None)
    return replace(
        group[0], records=(*records, *bridges(records)), slot=slot, signals=_sure_signals(group), block=block
    )


def _sure_signals(group: Sequence[Satellite]) -> frozenset[str] | None:
    """A PRN passes from one spacecraft to the next, so only the bands that every file gives are sure.

    For the same reason a file vouches for L5 only around its own date. Today's SEM almanac says nothing of the
    spacecraft in a YUMA almanac of ten years ago.
    """
    known = [each.signals for each in group if each.signals is not None]
    if not known:
        return None
    signals = frozenset.intersection(*known)
    told_gps_s = [each.records[0].epoch_gps_s for each in group if each.signals is not None]
    untold_gps_s = [each.records[0].epoch_gps_s for each in group if each.signals is None]
    gaps_s = [min(abs(untold - told) for told in told_gps_s) for untold in untold_gps_s]
    if "L5" in signals and max(gaps_s, default=0) > MATCHABLE_DAYS * DAY_S:
        return None
    return signals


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
        apart_m = {name: apart_m for name, gap_s, apart_m in gaps if gap_s <= MATCHABLE_DAYS * DAY_S}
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
    if gaps_s and min(gaps_s)[0] > MATCHABLE_DAYS * DAY_S:
        raise InputError(
            f"{satellite.source} gives no PRNs and is more than {MATCHABLE_DAYS} days from {min(gaps_s)[1]}, so"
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
