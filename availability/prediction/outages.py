"""The outages along a flight's paths, each followed to its true ends and held to the limit of its phases."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...inputs import InputError, choose, format_duration, parse_duration_s
from ...inputs.arrays import Flags, Floats, Integers
from ...inputs.errors import quoted
from ...inputs.units import NMI_M
from ...inputs.values import parse_span_s
from ...orbits.timescales import DAY_S
from ..engine.moving import SPACING_S, moving_outages, skies_by_phase
from ..engine.search import verdicts
from ..engine.sites import site_outages
from ..phases import PHASES, Phase
from ..result.continuity import count_instants
from ..scene.scene import Scene
from ..scene.settings import as_list
from ..screens.base import Screen
from .paths import Flights, Paths, SiteWindows, phases_of

# How long an outage may last in each phase of flight.

Duration = str | float | timedelta

USUAL_LIMIT_S = 300
"""A continuous loss of RAIM for longer calls for a delay or another route (FAA AC 90-100A)."""
EXCLUSION_LIMITS_S = {"oceanic": 34 * 60, "rnp-10": 34 * 60, "rnp-4": 25 * 60}
"""From Garmin's GIA 63 manual, which cites FAA Orders 8400.12A and 8400.33."""
SURVEILLANCE = "adsb"
"""The one phase in which no outage is allowed: 14 CFR 91.227 sets its figures for the whole flight."""
# As with the other phases, the alert limit is the RNP value. A study has no use for these: they are rules on duration.
RNP_PHASES = {f"rnp-{nmi}": PHASES["oceanic"].replace(name=f"rnp-{nmi}", hal_m=nmi * NMI_M) for nmi in (4, 10)}


@dataclass(frozen=True)
class Limits:
    """The limits that a user gave, in seconds."""

    plain_s: int | None = None
    """For every phase that has none of its own."""
    by_phase_s: Mapping[str, int] = field(default_factory=dict)

    def of(self, phase: str, usual_s: int = USUAL_LIMIT_S) -> int:
        if phase in self.by_phase_s:
            return self.by_phase_s[phase]
        if self.plain_s is not None:
            return self.plain_s
        return 0 if phase == SURVEILLANCE else usual_s


def parse_limits(given: Any, what: str, phases: Sequence[str]) -> Limits:
    """From `"5m"`, `"oceanic=34m"`, a list of such texts, or a table by phase in which `all` is the plain limit."""
    pairs: list[tuple[str, Any]] = []
    for each in () if given is None else as_list(given):
        if isinstance(each, Mapping):
            pairs += [(str(name), value) for name, value in each.items()]
        elif isinstance(each, str) and "=" in each:
            pairs += [(name or "all", value) for name, _, value in (part.rpartition("=") for part in each.split(","))]
        else:
            pairs.append(("all", each))
    limits_s: dict[str, int] = {}
    for typed, value in pairs:
        name, limit_s = choose("phase", typed, ["all", *phases]), short_s(what, value, 0)
        if limits_s.get(name, limit_s) != limit_s:
            both = f"{format_duration(limits_s[name])} and as {format_duration(limit_s)}"
            raise InputError(f"{what} is given as {both} for the same phases. Keep one.", kind="repeated", subject=what)
        limits_s[name] = limit_s
    return Limits(limits_s.pop("all", None), limits_s)


def is_approach(phase: Phase) -> bool:
    """Whether the phase's limits are tighter than those of a terminal area."""
    if phase.name == SURVEILLANCE:
        return False
    return phase.val_m is not None or (phase.hal_m or NMI_M) < NMI_M


def whole_s(what: str, value: Duration, least_s: int, most_s: int) -> int:
    seconds = parse_duration_s(value)
    if not least_s <= seconds <= most_s or seconds != int(seconds):
        bounds = f"from {format_duration(least_s)} to {format_duration(most_s)}"
        raise InputError(f"{what} must be whole seconds {bounds}, not {quoted(value)}", kind="setting", subject=what)
    return int(seconds)


def short_s(what: str, value: Duration, least_s: int) -> int:
    """`whole_s` for a span that is often a matter of seconds. A number is believed, but text needs its unit."""
    return (window_s if isinstance(value, str) else whole_s)(what, value, least_s, DAY_S)


def window_s(what: str, value: Duration, least_s: int, most_s: int) -> int:
    """`whole_s` for a span that is checked. Without its unit it is likely shorter than was meant, so it is refused."""
    parse_span_s(value, f"the {what}")
    return whole_s(what, value, least_s, most_s)


# Finding the outages, and holding them to those limits.


MAX_SAMPLES = 5_000_000
REACH_S = 1800
"""How far past each end of a window an outage is followed, unless a limit needs more."""
FARTHER_S = 6 * 3600
"""At a site, one that is still going on there is followed this much farther, so that its true ends can be given."""
# Next to a speed that meets an outage, speeds are tried this many times closer together.
_CLOSER = 6


class Losses(NamedTuple):
    """The outages that touch the times asked for, whole, as far as the search reaches."""

    paths: Paths
    """Those that the rows are of. They can have more speeds than were asked for."""
    row: Integers
    lost_s: Integers
    regained_s: Integers
    limit_s: Integers
    reach_s: int
    """How far past each end of the times asked for they were followed."""

    @property
    def whole_s(self) -> Integers:
        return self.regained_s - self.lost_s

    @property
    def break_rule(self) -> Flags:
        return self.whole_s > self.limit_s

    @property
    def worst_row(self) -> Paths | None:
        """The site or the speed with the longest outage that breaks its limit, if any does."""
        if not self.break_rule.any():
            return None
        row = int(self.row[np.where(self.break_rule, self.whole_s, 0).argmax()])
        return self.paths.rows(slice(row, row + 1))


@dataclass(eq=False)
class OutageFinder:
    """One screen of one receiver, with the longest outage that it may have in each phase."""

    scene: Scene
    screen: Screen
    step_s: int
    limits_s: Mapping[str, int]
    """By the name of the phase."""
    scored: int = 0
    """How many geometries it has scored so far."""

    @cached_property
    def in_use(self) -> Constellation:
        """The satellites that the receiver tracks, less those that were deselected."""
        return self.scene.constellation.without(self.scene.absent)

    def sample_count(self, paths: Paths) -> int:
        return len(paths) * (self._steps(paths) + paths.marks_s.shape[1])

    def losses(self, paths: Paths) -> Losses:
        """At just the speeds that are given."""
        reach_s = max(REACH_S, *(each + 1 for each in self.limits_s.values()))
        row, lost_s, regained_s = self._search(paths, paths.first_s - reach_s, paths.last_s + reach_s + 1)
        touching = (regained_s > paths.first_s[row]) & (lost_s <= paths.last_s[row])
        row, lost_s, regained_s = row[touching], lost_s[touching], regained_s[touching]
        return Losses(paths, row, lost_s, regained_s, self._limit_s(paths, row, lost_s, regained_s), reach_s)

    def all_losses(self, paths: Paths) -> Losses:
        """An outage's length changes with the speed, so a route that is clear but for short ones gets a closer look."""
        found = self.losses(paths)
        if isinstance(paths, SiteWindows) or len(paths) == 1 or not found.row.size or found.break_rule.any():
            return found
        met = np.isin(np.arange(len(paths)), found.row)
        beside_an_outage = met[:-1] | met[1:]
        between = np.linspace(paths.paces[:-1], paths.paces[1:], _CLOSER, endpoint=False)[1:, beside_an_outage]
        closer = self.losses(replace(paths, paces=between.ravel()))
        return _joined(found, closer)

    def followed(self, losses: Losses) -> Losses:
        """At sites, with the true ends of the outages that the first search saw only a part of."""
        sites, row = losses.paths, losses.row
        if not isinstance(sites, SiteWindows):
            return losses
        lost_s, regained_s = losses.lost_s.copy(), losses.regained_s.copy()
        first_s, stop_s = sites.first_s - losses.reach_s, sites.last_s + losses.reach_s + 1
        # Each search includes the last second that is known to be out, so the outage at that end is the same one.
        if (cut := np.flatnonzero(lost_s == first_s[row])).size:
            site, earlier_s, _ = self._search(sites, first_s - FARTHER_S, first_s + 1)
            lost_s[cut] = earlier_s[np.searchsorted(site, row[cut], side="right") - 1]
        if (cut := np.flatnonzero(regained_s == stop_s[row])).size:
            site, _, later_s = self._search(sites, stop_s - 1, stop_s + FARTHER_S)
            regained_s[cut] = later_s[np.searchsorted(site, row[cut])]
        return losses._replace(lost_s=lost_s, regained_s=regained_s, reach_s=losses.reach_s + FARTHER_S)

    def outages_table(self, losses: Losses) -> pd.DataFrame:
        paths, row, lost_s, regained_s, limit_s, reach_s = losses
        first_s, last_s = paths.first_s[row], paths.last_s[row]
        start_s, end_s = _within_the_times_asked_for(losses)
        in_view, reason = np.zeros(row.size, np.int64), np.full(row.size, "", object)
        part = paths.part_at(row, start_s)
        for phase, some, sky in skies_by_phase(self.scene, paths.places, paths.phases, part, row, start_s):
            in_view[some] = sky.count
            if (reasons := self.screen.reasons(sky, phase)) is not None:
                reason[some] = reasons
        return self._placed(paths, row, start_s, "start").assign(
            end=utc(end_s),
            duration_s=end_s - start_s,
            truncated=(lost_s <= first_s) | (regained_s > last_s),
            lost=utc(lost_s).where(lost_s > first_s - reach_s),
            regained=utc(regained_s).where(regained_s <= last_s + reach_s),
            whole_s=losses.whole_s,
            breaks_rule=losses.break_rule,
            limit_s=limit_s,
            pace=paths.paces[row],
            in_view=in_view,
            reason=reason,
            along_nmi=paths.along_nmi(row, start_s) if isinstance(paths, Flights) else math.nan,
        )

    def summary_table(self, losses: Losses, continuity_s: int | None) -> pd.DataFrame:
        paths, row = losses.paths, losses.row
        longest_s = np.zeros(len(paths), np.int64)
        np.maximum.at(longest_s, row, losses.whole_s)
        start_s, end_s = _within_the_times_asked_for(losses)
        return pd.DataFrame(
            {
                "kind": paths.kind,
                "location": paths.names,
                "screen": self.screen.title,
                "phase": ", ".join(each.name for each in phases_of([paths])),
                "speed_kt": paths.speed_kt,
                "start": utc(paths.first_s),
                "end": utc(paths.end_s),
                "outages": np.bincount(row, minlength=len(paths)),
                "unavailable_s": np.bincount(row, end_s - start_s, len(paths)).astype(np.int64),
                "longest_outage_s": longest_s,
                "clear": np.bincount(row[losses.break_rule], minlength=len(paths)) == 0,
                "pace": paths.paces,
                **(_continuity(losses, continuity_s) if continuity_s else {}),
            }
        )

    def samples_table(self, paths: Paths) -> pd.DataFrame:
        """The verdict and the levels at whole steps from the start, and at the paths' marks."""
        first_s, last_s = paths.first_s[:, None], paths.last_s[:, None]
        times_s = np.sort(np.hstack([first_s + self.step_s * np.arange(self._steps(paths)), paths.marks_s]), axis=1)
        kept = (times_s >= first_s) & (times_s <= last_s) & (np.diff(times_s, axis=1, prepend=-1) > 0)
        row, times_s = np.nonzero(kept)[0], times_s[kept]
        part = paths.part_at(row, times_s)
        columns = {"in_view": np.zeros(row.size, np.int32), "available": np.zeros(row.size, bool)}
        for phase, some, sky in skies_by_phase(self.scene, paths.places, paths.phases, part, row, times_s):
            verdict = self.screen.evaluate(sky, phase)
            columns["in_view"][some] = sky.count
            columns["available"][some] = verdicts(self.screen, verdict.available, len(sky))
            for name, values in verdict.levels.items():
                if name not in columns:
                    columns[name] = np.full(row.size, math.inf)
                columns[name][some] = values
        checked = np.array([each is not None for each in paths.phases])[part]
        return self._placed(paths, row, times_s, "time").assign(**columns).loc[checked]

    def _search(self, paths: Paths, first_s: Integers, stop_s: Integers) -> tuple[Integers, Integers, Integers]:
        """The row, first second and stop of each outage."""
        jumps_s = self._times_to_probe_s(paths)
        if isinstance(paths, Flights):
            found = moving_outages(self.scene, self.screen, paths.phases, paths, first_s, stop_s, jumps_s)
        else:
            jumps = np.repeat(np.arange(len(paths)), jumps_s.shape[1]), jumps_s.ravel()
            found = site_outages(self.scene, self.screen, paths.phase, paths.grid, first_s, stop_s, jumps)
        row, lost_s, regained_s, scored = found
        self.scored += scored
        return row, lost_s, regained_s

    def _times_to_probe_s(self, paths: Paths) -> Integers:
        """[row, time]: the samples, if they are closer than the search's own probes or could show what it cannot.

        The search follows the levels, and nothing is known of how those of a user's own screen behave.
        """
        is_built_in = type(self.screen).__module__.startswith("gnssavail.")
        steps = 0 if is_built_in and self.step_s >= SPACING_S else self._steps(paths)
        return paths.first_s[:, None] + self.step_s * np.arange(steps)

    def _limit_s(self, paths: Paths, row: Integers, lost_s: Integers, regained_s: Integers) -> Integers:
        """An outage that runs through several phases is held, whole, to the shortest of their limits."""
        if isinstance(paths, SiteWindows):
            return np.full(row.size, self.limits_s[paths.phase.name])
        limits_s = [self.limits_s[each.name] if each else math.inf for each in paths.phases]
        segments = zip(paths.segment_at(row, lost_s), paths.segment_at(row, regained_s - 1), strict=True)
        return np.array([min(limits_s[first : last + 1]) for first, last in segments], np.int64)

    def _steps(self, paths: Paths) -> int:
        return int((paths.last_s - paths.first_s).max()) // self.step_s + 1

    def _placed(self, paths: Paths, row: Integers, times_s: Integers, time_column: str) -> pd.DataFrame:
        points, part = paths.places.at(row, times_s), paths.part_at(row, times_s)
        return pd.DataFrame(
            {
                "kind": paths.kind,
                "location": pd.Series(paths.locations).array.take(part),
                "screen": self.screen.title,
                "phase": pd.Series([each.name if each else "" for each in paths.phases]).array.take(part),
                "speed_kt": paths.speed_kt[row],
                "lat_deg": points.lat_deg,
                "lon_deg": points.lon_deg,
                time_column: utc(times_s),
            }
        )


def _within_the_times_asked_for(losses: Losses) -> tuple[Integers, Integers]:
    paths, row = losses.paths, losses.row
    return np.maximum(losses.lost_s, paths.first_s[row]), np.minimum(losses.regained_s, paths.end_s[row])


def _continuity(losses: Losses, span_s: int) -> dict[str, Floats]:
    """As a study gives it. It is NaN for a row that is over before one operation would be."""
    paths, row = losses.paths, losses.row
    start_s, end_s = _within_the_times_asked_for(losses)
    lengths_s = paths.end_s - paths.first_s
    spans_s, critical = np.full(len(paths), span_s), np.full(len(paths), math.nan)
    counts = count_instants(row, start_s - paths.first_s[row], end_s - start_s, lengths_s, spans_s, critical)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = counts.columns(span_s, None)
    return {name: np.where(lengths_s > span_s, values, math.nan) for name, values in columns.items()}


def _joined(first: Losses, second: Losses) -> Losses:
    """The losses of one route at two sets of speeds, in order of speed and time."""
    paces = np.append(first.paths.paces, second.paths.paces)
    place_in_order = np.argsort(np.argsort(paces))
    row = place_in_order[np.append(first.row, second.row + len(first.paths))]
    order = np.argsort(row, kind="stable")
    return Losses(
        replace(first.paths, paces=np.sort(paces)),
        row[order],
        np.append(first.lost_s, second.lost_s)[order],
        np.append(first.regained_s, second.regained_s)[order],
        np.append(first.limit_s, second.limit_s)[order],
        first.reach_s,
    )


def check_size(samples: float) -> None:
    if samples > MAX_SAMPLES:
        cause = f"the prediction needs {samples:,.0f} samples, and the limit is {MAX_SAMPLES:,}"
        advice = "Ask for less time, fewer places or a narrower range of speeds, or run a study."
        raise InputError(f"{cause}. {advice}", kind="too-large")


def utc(unix_s: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(unix_s, np.int64).astype("datetime64[s]"), tz="UTC")
