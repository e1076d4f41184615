"""What to tell the user when a log, the orbit files and a study's window do not fit each other."""

from collections.abc import Iterator

import numpy as np

from ....almanacs import Constellation
from ....inputs import InputWarning, format_duration, format_time
from ....inputs.arrays import Floats
from ....inputs.words import counted, listed
from ....orbits import utc_from_gps
from .messages.layouts import GPS_PRNS
from .messages.logs import LOSSES_THAT_ERASE, span_text
from .reasons import Reason
from .replay import Replay

_SURVEY_TIMES = 2000
_NOT_AN_OUTAGE = "That is missing data, and no outage of the system."


def survey_gps_s(first_gps_s: float, last_gps_s: float) -> Floats:
    """Each second of a window, or some that are spread over a long one."""
    return np.linspace(first_gps_s, last_gps_s, min(int(last_gps_s - first_gps_s) + 1, _SURVEY_TIMES))


def shares_text(replay: Replay, gps_s: Floats) -> str:
    """How much of a window the files cannot speak for, to stand beside the result."""
    found = replay.conditions(gps_s)
    shares = [f"{_percent(found == code)} {Reason(code).words}" for code in np.unique(found[found > 0]).tolist()]
    return f"of the window, {', '.join(shares)}" if shares else ""


def about_times(replay: Replay, gps_s: Floats, file: str | None) -> Iterator[InputWarning]:
    """`gps_s` is a survey of the window."""
    broadcast, first_s, last_s = replay.broadcast, float(gps_s[0]), float(gps_s[-1])
    begins_s, ends_s, subject = int(broadcast.tag_s[0]), int(broadcast.tag_s[-1]), str(broadcast.prn)
    before = [span_text(first_s, min(last_s, begins_s))] * (first_s < begins_s)
    after = [span_text(max(first_s, ends_s + 1), last_s)] * (last_s > ends_s + LOSSES_THAT_ERASE)
    if outside := " and ".join(before + after):
        cause = (
            f"the log covers only {span_text(begins_s, ends_s)}, so the samples from {outside} count as unavailable."
        )
        yield InputWarning(f"{cause} {_NOT_AN_OUTAGE}", file, kind="outside-log", subject=subject)
    elif first_s < replay.ready_gps_s:
        cause = (
            f"a receiver that starts with the log has not heard every message until {_time(replay.ready_gps_s)}, so "
            f"earlier samples may be unavailable. {_NOT_AN_OUTAGE}"
        )
        yield InputWarning(cause, file, kind="start-of-log", subject=subject)

    gaps_s = broadcast.gaps_s(LOSSES_THAT_ERASE)
    if len(gaps_s := gaps_s[(gaps_s[:, 1] >= first_s) & (gaps_s[:, 0] <= last_s)]):
        lengths_s = np.diff(gaps_s)[:, 0] - 1
        cause = (
            f"the log has {counted(len(gaps_s), 'gap')} of four or more messages in the window. The longest is "
            f"{format_duration(int(lengths_s.max()))}, after {_time(gaps_s[lengths_s.argmax(), 0])}. A receiver loses "
            "the service there, but the fault may be the logging receiver's and not the system's."
        )
        yield InputWarning(cause, file, kind="log-gaps", subject=subject)

    erasures_s = replay.decoded.erasures_s
    if count := int(((erasures_s >= first_s - 60) & (erasures_s <= last_s)).sum()):
        cause = (
            f'PRN {broadcast.prn} sends type 0, "do not use for safety", {counted(count, "time")} in the window, and '
            "each puts it out of use for a minute."
        )
        advice = " If the system is under test, set screen.sbas.test_mode=true to read type 0 as type 2."
        yield InputWarning(cause + advice * (not replay.test_mode), file, kind="type-0", subject=subject)


def about_orbits(replay: Replay, sky: Constellation, gps_s: Floats, title: str) -> Iterator[InputWarning]:
    gps = [each for each in sky.satellites if each.system == "G" and int(each.name[1:]) <= GPS_PRNS]
    if made_up := list(dict.fromkeys(each.source for each in gps if each.origin.is_pattern)):
        cause = (
            f"{title} applies the log's corrections by PRN, but the satellites of {listed(made_up)} are a pattern and "
            "are not the real ones. Give that day's RINEX navigation file or almanac as the constellation."
        )
        yield InputWarning(cause, kind="log-on-pattern", subject=", ".join(made_up), doubt=True)
    elif unmatched := [each.name for each in gps if all(record.iode is None for record in each.records)]:
        which = "" if len(unmatched) == len(gps) else f" for {listed(unmatched, 6)}"
        cause = (
            f"{title} skipped the IODE match{which}, because only a RINEX navigation file says which ephemeris a "
            "correction is for. We assume that the receiver always has the right one."
        )
        yield InputWarning(cause, kind="iode-not-matched", subject=", ".join(unmatched), doubt=True)
    if others := sorted({*sky.names} - {each.name for each in gps} - {replay.broadcast.name}):
        cause = f"with a log, {title} ranges only on GPS, so it does not use {listed(others, 6)}."
        yield InputWarning(cause, kind="not-corrected", subject=", ".join(others))
    if replay.broadcast.name not in sky.names:
        cause = (
            f"the log does not say where PRN {replay.broadcast.prn} is (type 9 or 17), so no place is known to see it "
            f"and every sample is out. Add a constellation that holds {replay.broadcast.name}."
        )
        yield InputWarning(cause, kind="no-geo", subject=replay.broadcast.name)

    outside = replay.conditions(gps_s) == Reason.OUTSIDE_ORBITS
    if outside.any():
        cause = (
            f"{_percent(outside)} of the window, within {span_text(*gps_s[outside][[0, -1]])}, is outside the orbit "
            f"file: it has no ephemeris for most of the satellites that the log corrects. {_NOT_AN_OUTAGE}"
        )
        yield InputWarning(cause, kind="outside-orbits")
    if made_up:
        # That a pattern lacks some of the log's satellites has the cause that was named already.
        return
    corrected, lacking = replay.lacking_orbits(gps_s[~outside])
    if names := {f"G{prn + 1:02}": row for prn, row in enumerate(lacking) if row.any()}:
        share = lacking.sum() / corrected.sum()
        cause = (
            f"the orbit file has no matching ephemeris for {max(share, 0.001):.1%} of the log's corrections, so the "
            "levels may be larger than a receiver's were. By share of the window, it lacks "
            f"{listed((f'{name} ({_percent(row, gps_s.size)})' for name, row in names.items()), 8)}."
        )
        yield InputWarning(cause, kind="no-matching-ephemeris", subject=", ".join(names))


def _percent(chosen: np.ndarray, among: int | None = None) -> str:
    """Never 0% of something, nor 100% of less than all."""
    count, among = int(chosen.sum()), among or chosen.size
    return f"{100 if count == among else min(max(round(100 * count / among), 1), 99)}%"


def _time(gps_s: float) -> str:
    return format_time(utc_from_gps(gps_s))
