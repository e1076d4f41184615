"""Corrections from a log of messages, and what to tell the user when the log, the orbits and the window do not fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache, partial
from typing import ClassVar

import numpy as np

from ..almanacs import Constellation
from ..geometry import Roster, Sky, site_frames
from ..inputs import InputError, InputWarning, format_duration, format_time, warn
from ..inputs.arrays import Flags, Floats, Integers
from ..inputs.words import counted, listed
from ..orbits import utc_from_gps
from . import equations, ionosphere
from .corrections import (
    ADDED,
    ADDED_SQUARE,
    C_COVARIANCE,
    LOWEST_SINE,
    RECENT_STATES,
    ROOT,
    ROOT_ENTRIES,
    TERMS,
    UDRE,
    Corrections,
    Samples,
    State,
    TimedBounds,
    by_times,
    no_geo_unless,
    sees_any,
)
from .ionosphere import BroadcastGives, Indices
from .messages import state
from .messages.layouts import GPS_PRNS
from .messages.logs import LOSSES_THAT_ERASE, span_text
from .orbits import GpsOrbits, MatchedLog, as_logged
from .reasons import Codes, Reason

_SURVEY_TIMES = 2000
_NOT_AN_OUTAGE = "That is missing data, and no outage of the system."


@dataclass(frozen=True)
class Replay(MatchedLog, Corrections):
    """What a receiver that listened to one GEO would have held."""

    cost: ClassVar[float] = 4.0
    dual = False

    files: tuple[str, ...] = ()
    health: bool = True
    """Whether a satellite that GPS marks unhealthy is left out."""
    missing: str = ""
    """How much of the window the files cannot speak for."""

    __hash__ = MatchedLog.__hash__

    @cached_property
    def ready_gps_s(self) -> int:
        return state.ready_s(self.decoded)

    @property
    def klobuchar(self) -> tuple[float, ...] | None:
        return None if self.orbits is None else self.orbits.klobuchar

    def states(self, sky: Sky, precision: bool) -> Iterator[State]:
        roots, channel = self.decoded.covariance["root"], _channels(sky.roster)
        for samples, part, time, held in self._parts(sky, precision):
            bounds = TimedBounds(held.terms, held.reason, roots, channel, time, self._delta_udre(part, time, held))
            yield State(samples, part, bounds, BroadcastGives(held.grid, time, channel < GPS_PRNS))

    def covers(self, roster: Roster) -> Flags:
        return _channels(roster) < GPS_PRNS

    def no_service(self, sky: Sky) -> Codes:
        """A geometry that was given as angles need not list the GEO, and then the log says where it is."""
        _require_place(sky)
        if self.broadcast.name in sky.roster.names:
            return no_geo_unless(sees_any(sky, np.array(sky.roster.names) == self.broadcast.name))
        if self.orbits is not None or not self.geo.fixes[0].size:
            return no_geo_unless(np.zeros(len(sky), bool))
        frames = site_frames(*sky.where[:2])
        line_m = self.geo.positions_m(sky.where[2]) - frames[:, 0]
        upward_m = (line_m * frames[:, 3]).sum(axis=1)
        return no_geo_unless(upward_m >= LOWEST_SINE * np.linalg.norm(line_m, axis=1))

    def conditions_of(self, sky: Sky, precision: bool) -> Codes:
        found = np.empty(len(sky), np.int8)
        for samples, _, time, held in self._parts(sky, precision):
            found[samples] = held.conditions[time]
        return found

    def description(self, precision: bool) -> str:
        tags_s = self.broadcast.tag_s
        parts = [f"the messages of PRN {self.broadcast.prn}, {span_text(tags_s[0], tags_s[-1])}"]
        if not self.health:
            parts.append("GPS health ignored")
        if self.missing:
            parts.append(self.missing)
        return "; ".join(parts)

    def stand_ins(self, precision: bool) -> Iterator[str]:
        if self._is_under_test:
            yield "type 0 is read as type 2. An aircraft may not use a system that is under test."

    def doubt(self, title: str) -> InputWarning | None:
        if not self._is_under_test:
            return None
        cause = f"{title}: the system is under test, and an aircraft may not use it. Leave test_mode off."
        return InputWarning(cause, kind="sbas-under-test", subject=title, doubt=True)

    def remarks(self, roster: Roster, title: str) -> Iterator[InputWarning]:
        """The log brings its own GEO, and `prepared` has said the rest."""
        return iter(())

    def data_window(self) -> tuple[datetime, int]:
        """The log's span, less the first minutes, in which a receiver that starts with it is still collecting data."""
        first_s, last_s = self.broadcast.tag_s[[0, -1]].tolist()
        start_s = self.ready_gps_s if self.ready_gps_s <= last_s else first_s + 1
        return utc_from_gps(start_s), last_s + 2 - start_s

    def adapted(self, constellation: Constellation) -> Constellation:
        log = MatchedLog(self.broadcast, self.test_mode, GpsOrbits.of(constellation))
        return as_logged(constellation, log, self.files[0], self.health)

    def prepared(self, constellation: Constellation, first_gps_s: float, last_gps_s: float, title: str) -> "Replay":
        ready = replace(self, orbits=GpsOrbits.of(constellation))
        gps_s = _survey_gps_s(first_gps_s, last_gps_s)
        for each in (*_about_times(ready, gps_s), *_about_orbits(ready, constellation, gps_s, title)):
            warn(each)
        return replace(ready, missing=_shares_text(ready, gps_s))

    def events_gps_s(self, first_gps_s: float, last_gps_s: float) -> Floats:
        """Every second of a log brings a message or ages one, until a loss erases the fast corrections."""
        tags_s = self.broadcast.tag_s
        tags_s = tags_s[(tags_s >= first_gps_s - LOSSES_THAT_ERASE - 1) & (tags_s < last_gps_s)]
        return np.unique(tags_s[:, None] + np.arange(1.0, LOSSES_THAT_ERASE + 2))

    def satellites_at(self, gps_s: Floats, precision: bool) -> state.Satellites:
        """Every GPS PRN, at times in rising order."""
        channels = np.arange(GPS_PRNS)
        return state.satellites_at(self.decoded, self.matches, channels, self.decoded.moments(gps_s), precision)

    def giveis(self, gps_s: Floats) -> Integers:
        """[point of `decoded.grid_places_deg`, time]. It is 15 for a point that a precision approach could not use."""
        points = state.grid_at(self.decoded, self.decoded.moments(gps_s), precision=True)
        return np.where(points.reason == 0, points.givei, equations.NOT_MONITORED_GIVEI).astype(np.int64)

    def lacking_orbits(self, gps_s: Floats) -> tuple[Flags, Flags]:
        """[PRN less one, time]: whether the messages correct a satellite, and whether the orbit files then fail it."""
        reason = self.satellites_at(gps_s, precision=True).reason
        corrected = (reason == 0) | (reason == Reason.NO_EPHEMERIS)
        covered = True if self.orbits is None else self.orbits.cover(gps_s)
        return corrected, corrected & ~((reason == 0) & covered)

    def conditions(self, gps_s: Floats) -> Codes:
        """At times in rising order: what to blame for any outage, if data are missing or the GEO is not to be used."""
        found = state.conditions(self.decoded, self.decoded.moments(gps_s), self.ready_gps_s)
        if self.orbits is not None:
            corrected, lacking = self.lacking_orbits(gps_s)
            outside = (2 * lacking.sum(axis=0) > corrected.sum(axis=0)) | ~self.orbits.cover(gps_s).any(axis=0)
            found[outside & (found != Reason.OUTSIDE_LOG) & (found != Reason.TYPE_0)] = Reason.OUTSIDE_ORBITS
        return found

    def clock_and_orbit_terms(self, sky: Sky, precision: bool) -> dict[str, Floats]:
        """[row, sample]: sigma_flt and what it is made of, from `equations.py` and not from the kernels."""
        found: dict[str, Floats] = {}
        for samples, part, time, held in self._parts(sky, precision):
            own = self.satellites_at(held.gps_s, precision)
            at = (part.by_row(_channels(sky.roster), GPS_PRNS) % GPS_PRNS, time)
            has_matrix = own.covariance[at] > 0
            root = self.decoded.covariance["root"][own.covariance[at]]
            scale = np.where(has_matrix, root[..., 10], 1.0)
            e_matrix = np.zeros((*root.shape[:2], 4, 4))
            e_matrix[..., *ROOT_ENTRIES] = root[..., :10] / scale[..., None]
            line = equations.earth_fixed(part.where[0], part.where[1], part.az_deg, part.el_deg)
            delta = equations.covariance_delta_udre(e_matrix, np.log2(scale) + 5, own.c_covariance[time], line)
            delta = np.where(has_matrix, delta, self._delta_udre(part, time, held))
            degradations_m = own.degradations_m[:, *at]
            flt_m2 = equations.flt_variance_m2(own.udre_m[at], delta, degradations_m, own.rss[time])
            values = {
                "udrei": np.where(own.udrei[at] < 0, np.nan, own.udrei[at]),
                "iode": np.where(own.long_term[at] > 0, self.decoded.long_term["iode"][own.long_term[at]], np.nan),
                "delta_udre": delta,
                **dict(zip(("eps_fc_m", "eps_rrc_m", "eps_ltc_m", "eps_er_m"), degradations_m, strict=True)),
                "sigma_flt_m": np.sqrt(flt_m2) + own.margin_m[at],
            }
            for name, value in values.items():
                found.setdefault(name, np.empty(sky.satellite.shape))[:, samples] = value
        return found

    @property
    def _is_under_test(self) -> bool:
        return self.test_mode and bool((self.broadcast.types == 0).any())

    def _parts(self, sky: Sky, precision: bool) -> Iterator[tuple[Samples, Sky, Indices, "_Held"]]:
        """Some of the samples, their sky, each one's index into the state, and the state at their times."""
        _require_place(sky)
        for samples, part, gps_s, time in by_times(sky):
            held, place = RECENT_STATES.at(self, precision, gps_s, partial(_look_up, self, precision))
            yield samples, part, place[time], held

    def _delta_udre(self, sky: Sky, time: Indices, held: "_Held") -> Floats:
        """[sample]: delta_UDRE by type 27, or 1."""
        delta = np.ones(len(sky))
        for version in np.unique(held.service[held.service >= 0]).tolist():
            some = held.service[time] == version
            delta[some] = equations.service_delta_udre(*sky.where[:2, some], *self.decoded.regions[version])
        return delta


@dataclass(frozen=True)
class _Held:
    """The state at some times, laid out for the kernels. After the GPS PRNs comes a row for every other satellite."""

    replay: Replay
    gps_s: Floats
    terms: Floats
    reason: Codes
    service: Integers
    grid: ionosphere.Grid

    @cached_property
    def conditions(self) -> Codes:
        return self.replay.conditions(self.gps_s)

    @property
    def nbytes(self) -> int:
        return self.terms.nbytes + self.grid.value_m2.nbytes


def _look_up(replay: Replay, precision: bool, gps_s: Floats) -> _Held:
    own = replay.satellites_at(gps_s, precision)
    reason = np.insert(own.reason, GPS_PRNS, Reason.NOT_GPS, axis=0)
    terms = np.zeros((*reason.shape, TERMS))
    terms[:-1, :, UDRE] = np.where(own.reason == 0, own.udre_m, 0.0)
    terms[:-1, :, ADDED] = own.margin_m + np.where(own.rss, 0.0, own.degradations_m.sum(axis=0))
    terms[:-1, :, ADDED_SQUARE] = np.where(own.rss, np.square(own.degradations_m).sum(axis=0), 0.0)
    terms[:-1, :, ROOT] = own.covariance
    terms[..., C_COVARIANCE] = own.c_covariance
    terms[reason > 0, ADDED_SQUARE] = np.inf

    points = state.grid_at(replay.decoded, replay.decoded.moments(gps_s), precision)
    value_m2 = np.where(points.reason == 0, points.variance_m2, -points.reason)
    grid = ionosphere.lay_out(replay.decoded.grid_places_deg[0], value_m2, points.polar)
    return _Held(replay, gps_s, terms, reason, own.service, grid)


def _require_place(sky: Sky) -> None:
    if sky.locate is None:
        cause = "a log of messages holds for a place and a time. Give --lat, --lon and --at."
        raise InputError(cause, kind="no-position")


@lru_cache(maxsize=64)
def _channels(roster: Roster) -> Integers:
    """Each satellite's GPS PRN less one, or `GPS_PRNS` if the messages cannot correct it."""
    prns = [int(name[1:]) if name[0] == "G" and name[1:].isdigit() else 0 for name in roster.names]
    return np.array([prn - 1 if 0 < prn <= GPS_PRNS else GPS_PRNS for prn in prns], np.int64)


def _survey_gps_s(first_gps_s: float, last_gps_s: float) -> Floats:
    """Each second of a window, or some that are spread over a long one."""
    return np.linspace(first_gps_s, last_gps_s, min(int(last_gps_s - first_gps_s) + 1, _SURVEY_TIMES))


def _shares_text(replay: Replay, gps_s: Floats) -> str:
    """How much of a window the files cannot speak for, to stand beside the result."""
    found = replay.conditions(gps_s)
    shares = [f"{_percent(found == code)} {Reason(code).words}" for code in np.unique(found[found > 0]).tolist()]
    return f"of the window, {', '.join(shares)}" if shares else ""


def _about_times(replay: Replay, gps_s: Floats) -> Iterator[InputWarning]:
    """`gps_s` is a survey of the window."""
    broadcast, first_s, last_s = replay.broadcast, float(gps_s[0]), float(gps_s[-1])
    begins_s, ends_s, subject = int(broadcast.tag_s[0]), int(broadcast.tag_s[-1]), str(broadcast.prn)
    file = replay.files[0] if len(replay.files) == 1 else None
    spans = []
    if first_s < begins_s:
        spans.append(span_text(first_s, min(last_s, begins_s)))
    if last_s > ends_s + LOSSES_THAT_ERASE:
        spans.append(span_text(max(first_s, ends_s + 1), last_s))
    if outside := " and ".join(spans):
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
        if not replay.test_mode:
            cause += " If the system is under test, set screen.sbas.test_mode=true to read type 0 as type 2."
        yield InputWarning(cause, file, kind="type-0", subject=subject)


def _about_orbits(replay: Replay, sky: Constellation, gps_s: Floats, title: str) -> Iterator[InputWarning]:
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
