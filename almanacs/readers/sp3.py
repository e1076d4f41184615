"""Precise orbits in SP3, versions a to d."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quoted
from ...inputs.words import counted, listed
from ...orbits import utc_from_gps
from ...orbits.orbit import MU_M3_S2
from ...orbits.states import POINTS, TabulatedOrbit
from ...orbits.timescales import GPS_MINUS_BEIDOU_S, TAI_MINUS_GPS_S, gps_from_calendar_s
from ..agreement import EPHEMERIS_TOLERANCE_M
from ..names import MAX_SATELLITES, rinex_name
from ..records import Grade, Note, Record, Satellite, Source
from .common import (
    MAX_RADIUS_M,
    MIN_RADIUS_M,
    Reading,
    SkippedRecords,
    calendar_s,
    cut_or_garbled,
    number,
    reading,
    whole,
)

# Through fewer epochs than this, a polynomial errs by hundreds of metres at steps of 15 minutes.
MIN_EPOCHS = 6
MAX_STEP_S = 1800
_ORDER = 8
# GPS time less each scale; None for UTC, which the format also calls GLO.
_OFFSETS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "CCC": 0, "TAI": -TAI_MINUS_GPS_S}
_OFFSETS_S |= {"BDT": GPS_MINUS_BEIDOU_S, "BDS": GPS_MINUS_BEIDOU_S, "UTC": None, "GLO": None}
_START = re.compile(r"(?im)^#[a-d ][PV ]\d{4} [ \d]\d [ \d]\d .*\n\s*##")
_Row = tuple[int, float, float, float, bool, int]


def recognises(text: str) -> bool:
    return bool(_START.search(text[:1000]))


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    start = _START.search(text[:1000])
    assert start is not None
    lines = text[start.start() :].upper().split("\n")
    first_line = text.count("\n", 0, start.start()) + 1
    skipped = SkippedRecords(path)
    epochs_s, rows, ended = _body(lines, first_line, skipped)
    notes = skipped.notes(sum(map(len, rows.values())))
    if not rows:
        raise InputError("this SP3 file holds no position: it is cut", path, kind="damaged")
    promised = lines[0][32:39].strip()
    if promised.isascii() and promised.isdigit() and int(promised) > len(epochs_s):
        cause = f"it seems cut: its header promises {promised} epochs, and it holds {len(epochs_s)}."
        notes.append(Note(cause, "cut-file"))
    elif not ended:
        notes.append(
            Note("it holds every epoch that its header promises, but lacks its last line, EOF.", "no-end-mark")
        )
    step_s = float(np.median(np.diff(epochs_s))) if len(epochs_s) > 1 else 0.0
    if step_s > MAX_STEP_S:
        cause = f"its epochs are more than {MAX_STEP_S // 60} minutes apart, too far to interpolate."
        notes.append(Note(cause, "sparse-epochs"))
    records, odd = {}, []
    for name, own in rows.items():
        records[name], dropped = _records(np.array(own), epochs_s, min(step_s, MAX_STEP_S), path)
        odd += [f"{name} (line {line})" for line in dropped]
    if odd:
        cause = f"{counted(len(odd), 'position')} dropped, at odds with the neighbours: {listed(odd, 6)}."
        notes.append(Note(cause, "dropped-record", (each.split()[0] for each in odd)))
    source = Source(path, epoch=utc_from_gps(epochs_s[0]), description="precise orbits in SP3", notes=tuple(notes))
    return reading(source, (Satellite(name, each, source) for name, each in records.items() if each))


def _body(lines: list[str], first_line: int, skipped: SkippedRecords) -> tuple[np.ndarray, dict[str, list[_Row]], bool]:
    epochs_s: list[float] = []
    rows: dict[str, list[_Row]] = defaultdict(list)
    names: dict[str, str | None] = {}
    scale, ended, line = None, False, first_line
    last_line = first_line + max(index for index, each in enumerate(lines) if each.strip())
    try:
        for line, content in enumerate(lines, first_line):
            if content.startswith("P") and epochs_s:
                if (label := content[1:4]) not in names:
                    names[label] = rinex_name(label)
                if len(names) > MAX_SATELLITES:
                    raise InputError(f"more than the limit of {MAX_SATELLITES:,} satellites", kind="too-large")
                try:
                    if (name := names[label]) is None or len(content) < 46:
                        raise cut_or_garbled(f"{quoted(content)} is not a satellite's position")
                    position_m = _position_m(content)
                except InputError as error:
                    skipped.add(error.at(skipped.path, line), names[label], last=line == last_line)
                    continue
                own = rows[name]
                if own and own[-1][0] == len(epochs_s) - 1:
                    raise InputError(f"{name} is given twice at one epoch", kind="given-twice")
                own.append((len(epochs_s) - 1, *position_m, content[78:79] == "M", line))
            elif content.startswith("*"):
                epochs_s.append(_epoch_s(content))
                ended = False
                if len(epochs_s) > 1 and epochs_s[-1] <= epochs_s[-2]:
                    raise InputError("this epoch is not later than the one before", kind="damaged")
            elif content.startswith("%C") and scale is None:
                if (scale := content[9:12].strip() or "GPS") not in _OFFSETS_S:
                    raise InputError(f"the time system {quoted(scale)} is not known", kind="damaged")
            elif content.startswith("EOF"):
                ended = True
            elif content.strip() and not content.startswith(("#", "+", "%", "/*", "V", "EP", "EV")):
                raise InputError(f"{quoted(content)} is no line of SP3: the file is cut or garbled", kind="damaged")
    except InputError as error:
        raise error.at(skipped.path, line) from None
    offset_s = _OFFSETS_S[scale or "GPS"]
    return gps_from_calendar_s(epochs_s) if offset_s is None else np.array(epochs_s) + offset_s, rows, ended


def _position_m(content: str) -> tuple[float, float, float]:
    try:
        x, y, z = float(content[4:18]), float(content[18:32]), float(content[32:46])
    except ValueError:
        x = y = z = math.nan
    if not abs(x) + abs(y) + abs(z) < 1e7:
        raise InputError(f"{quoted(content[4:46].strip())} is not a position in kilometres", kind="damaged")
    return x * 1e3, y * 1e3, z * 1e3


def _epoch_s(content: str) -> float:
    if len(words := content[1:].split()) != 6:
        raise InputError(f"{quoted(content)} is not an epoch: the file is cut or garbled", kind="damaged")
    year, month, day, hour, minute = (whole(each, "the epoch", 0, 9999) for each in words[:5])
    return calendar_s(year, month, day, hour, minute, number(words[5], "the epoch", 0, 61))


def _records(rows: np.ndarray, epochs_s: np.ndarray, step_s: float, path: str) -> tuple[tuple[Record, ...], list[int]]:
    """A record for each unbroken arc, and the lines of the positions that were dropped."""
    rows = rows[rows[:, 1:4].any(axis=1)]
    radii_m = np.linalg.norm(rows[:, 1:4], axis=1)
    possible = (radii_m > MIN_RADIUS_M) & (radii_m < 2 * MAX_RADIUS_M)
    dropped, rows = rows[~possible, 5].tolist(), rows[possible]
    times_s = epochs_s[rows[:, 0].astype(int)]
    # The manoeuvre flag covers the time since the epoch before.
    breaks = np.flatnonzero((np.abs(np.diff(times_s) - step_s) > 1.5) | (rows[1:, 4] > 0)) + 1
    records = []
    for run in np.split(np.arange(len(rows)), breaks) if len(rows) else ():
        for arc in np.split(run, np.flatnonzero(~_smooth(rows[run, 1:4], step_s)) + 1):
            if len(arc) == 1 and len(run) > 1:
                dropped.append(rows[arc[0], 5])
                continue
            for part in [arc] if len(arc) >= MIN_EPOCHS else arc[:, None]:
                record = _record(times_s[part], rows[part, 1:4], path, int(rows[part[0], 5]))
                records.append(replace(record, after_manoeuvre=bool(rows[part[0], 4])))
    return tuple(records), sorted(map(int, dropped))


def _smooth(table_m: np.ndarray, step_s: float) -> np.ndarray:
    """For each step of a run, whether it lies in some window of epochs that an orbit could have passed through."""
    if len(table_m) <= _ORDER:
        return np.ones(len(table_m) - 1, bool)
    radius_m = np.percentile(np.linalg.norm(table_m, axis=1), 10)
    natural_m = radius_m * (2.5 * math.sqrt(MU_M3_S2 / radius_m**3) * step_s) ** _ORDER
    clean = np.linalg.norm(np.diff(table_m, _ORDER, axis=0), axis=1) < EPHEMERIS_TOLERANCE_M + natural_m
    return np.convolve(clean, np.ones(_ORDER)) > 0


def _record(times_s: np.ndarray, table_m: np.ndarray, path: str, line: int | None) -> Record:
    first_s, last_s = float(times_s[0]), float(times_s[-1])
    orbit = TabulatedOrbit(times_s, table_m)
    return Record(orbit, (first_s + last_s) / 2, None, first_s, last_s, Grade.PRECISE, path=path, line=line)


def bridges(records: Sequence[Record]) -> list[Record]:
    """Records for the one step between the last epoch of a file and the first of the next."""
    arcs = [(each.orbit, each.path) for each in records if isinstance(each.orbit, TabulatedOrbit)]
    arcs = sorted(
        (each for each in arcs if len(each[0].epochs_gps_s) >= MIN_EPOCHS), key=lambda a: a[0].epochs_gps_s[0]
    )
    manoeuvres_s = {each.first_gps_s for each in records if each.after_manoeuvre}
    found = []
    for (before, path), (after, next_path) in pairwise(arcs):
        last_s, next_s = before.epochs_gps_s[-1], after.epochs_gps_s[0]
        if next_s in manoeuvres_s:
            continue
        if path == next_path or not 0 < next_s - last_s <= last_s - before.epochs_gps_s[-2] + 1.5:
            continue
        if np.linalg.norm(before.polynomial_m(np.array([next_s]))[0] - after.table_m[0]) < EPHEMERIS_TOLERANCE_M:
            half = POINTS // 2
            times_s = np.concatenate([before.epochs_gps_s[-half:], after.epochs_gps_s[:half]])
            found.append(_record(times_s, np.concatenate([before.table_m[-half:], after.table_m[:half]]), path, None))
    return found
