"""From names, paths and ready constellations to one constellation."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..inputs import InputError, parse_time
from ..inputs.errors import PathLike, quoted, unknown
from ..orbits import gps_seconds
from .builtin import is_builtin, read_builtin, tables
from .combine import combine
from .constellation import Constellation
from .names import split_source
from .readers import read_orbit_file
from .readers.common import Reading, reading
from .records import Grade
from .satellite import Satellite

Sources = PathLike | Constellation | Sequence[PathLike | Constellation]
MAX_SOURCES = 1000


def load_constellation(sources: Sources, at: datetime | str) -> Constellation:
    """Combine built-in names, orbit files and ready constellations.

    Every pattern's elements hold at `at`, also those in a ready constellation, and a truncated week goes to the era
    nearest `at`. Real satellites keep their numbers; a pattern's take free ones if theirs are in use.

    Args:
        sources: One source or a list of them. A file's content decides its format. If the format does not name its
            system, you may write that before the path, as in `"beidou:almanac.alm"`.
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


def _listed(sources: Sources) -> list[PathLike | Constellation]:
    given = [sources] if isinstance(sources, str | os.PathLike | Constellation) else list(sources)
    if not 1 <= len(given) <= MAX_SOURCES:
        raise InputError(f"give from 1 to {MAX_SOURCES:,} constellations or orbit files, not {len(given):,}")
    for each in given:
        if not isinstance(each, str | os.PathLike | Constellation):
            raise InputError(f"a constellation is a built-in name, a path or a Constellation, not {quoted(each)}")
    return given


def _read(source: PathLike, at_gps_s: float | None, *, alone: bool = True) -> Reading:
    if isinstance(source, str) and is_builtin(source):
        return read_builtin(source, at_gps_s or 0.0, alone=alone)
    path = os.fspath(source)
    looks_like_path = any(mark in path.partition(":")[0] for mark in "./\\") or path[1:2] == ":"
    if "\0" in path or not (looks_like_path or split_source(path)[0] or os.path.lexists(path)):
        message = unknown("constellation", path, [*tables(), "geo:LON", "walker:T/P/F:INCLINATION_DEG:ALTITUDE_KM"])
        raise InputError(f"{message} No file has that name either.")
    return read_orbit_file(path, at_gps_s)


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
        outages = tuple(each for each in ready.outages if each.satellite in names or each.satellite not in ready.names)
        parts.append(replace(reading(source, satellites), outages=outages))
    return parts
