"""SEM almanacs: bare values in semicircles."""

import math
import re
from dataclasses import replace

from ...inputs import InputError
from ...orbits.timescales import WEEK_S
from ..signals import of_sem_configuration
from .common import (
    LAST_WEEK,
    Reading,
    SkippedRecords,
    accuracy_of_ura_index,
    almanac,
    fitness_fields,
    located,
    number,
    whole,
)
from .gps_style import Entry

_HEAD = re.compile(
    r"^[ \t]{0,40}(\d{1,3})(?:[ \t].{0,80})?\n"  # The count of satellites, and a name.
    r"\s{0,40}(\d{1,5})[ \t]+(\d{1,6})[ \t]*$",  # The week and the time of applicability.
    re.MULTILINE,
)
_FIELDS = (
    "the PRN",
    "the SVN",
    "the accuracy",
    "the eccentricity",
    "the inclination offset",
    "the rate of right ascension",
    "the root of the semi-major axis",
    "the longitude of the node",
    "the argument of perigee",
    "the mean anomaly",
    "the clock bias",
    "the clock drift",
    "the health",
    "the configuration",
)
# Other systems refer their inclinations to other values than GPS's 0.30 semicircles, and SEM does not say which.
_ONLY_GPS = "Only GPS's SEM is read, so use the YUMA file for BeiDou, NavIC, QZSS and the others."
_WHOLE = {0: (1, 255), 1: (0, 999), 2: (0, 99), 12: (0, 999), 13: (0, 99)}


def _head(text: str) -> re.Match[str] | None:
    """The count and the week, below no more than a title."""
    head = _HEAD.search(text[:1000])
    return head if head and len(text[: head.start()].strip().splitlines()) <= 3 else None


def recognises(text: str) -> bool:
    return _head(text) is not None


def read(text: str, path: str, at_gps_s: float | None, system: str | None = None) -> Reading:
    head = _head(text)
    assert head is not None
    first_line, count = text.count("\n", 0, head.end()) + 1, int(head[1])
    with located(path, first_line):
        week = whole(head[2], "the week", 0, LAST_WEEK - 2)
        toa_s = number(head[3], "the time", 0, WEEK_S)
    skipped, found, orbits = SkippedRecords(path), [], set()
    signals, blocks = {}, {}
    for words in _records(text[head.end() :], first_line, count, path):
        with skipped.reading(words[0][0], f"PRN {words[0][1][:4]}"):
            values = [_value(place, word, path, line) for place, (line, word) in enumerate(words)]
            prn, svn, ura_index, eccentricity, tilt, rate, root, node, perigee, anomaly, _, _, health, block = values
            if prn > 63:
                raise InputError(f"PRN {prn} is not GPS. {_ONLY_GPS}", kind="damaged")
            entry = Entry(
                identity=int(prn),
                health=int(health),
                week=week,
                toa_s=toa_s,
                root_axis=root,
                eccentricity=eccentricity,
                inclination_rad=math.pi * (0.30 + tilt),
                node_at_week_rad=math.pi * node,
                node_rate_rad_s=math.pi * rate,
                perigee_rad=math.pi * perigee,
                mean_anomaly_rad=math.pi * anomaly,
                line=words[0][0],
            )
            name = f"G{prn:02}"
            record = entry.record(name, path, at_gps_s)
            fitness = fitness_fields(bool(record.healthy), accuracy_of_ura_index(int(ura_index)))
            found.append((name, replace(record, svn=int(svn) or None, **fitness)))
            signals[name], blocks[name] = of_sem_configuration(int(block))
            orbits.add(entry.shape.system)
    notes = skipped.notes(len(found))
    if system not in (None, "G") or (system is None and "G" not in orbits and orbits != {None}):
        raise InputError(f"these are not the orbits of GPS. {_ONLY_GPS}", path, kind="unknown-system")
    return almanac(path, "a SEM almanac", found, complete=True, notes=notes, signals=signals, blocks=blocks)


def _records(body: str, first_line: int, count: int, path: str) -> list[list[tuple[int, str]]]:
    """Each satellite's words, with their lines. Nothing marks a record's start, so their number must be exact."""
    size, words = len(_FIELDS), []
    for line, content in enumerate(body.split("\n"), first_line):
        if not content.lstrip().startswith("#"):
            words += [(line, each) for each in content.split(maxsplit=size)]
        if len(words) > count * size:
            raise InputError(f"the header promises {count} satellites, but more follows", path, line, kind="damaged")
    if len(words) < count * size:
        cause = f"the file is cut: it holds {len(words) // size} whole records of the {count} that its header promises"
        raise InputError(cause, path, words[-1][0] if words else first_line, kind="damaged")
    return [words[start : start + size] for start in range(0, len(words), size)]


def _value(place: int, word: str, path: str, line: int) -> float:
    with located(path, line):
        if place in _WHOLE:
            return whole(word, _FIELDS[place], *_WHOLE[place])
        return number(word, _FIELDS[place], *((0, 1e5) if place == 6 else ()))
