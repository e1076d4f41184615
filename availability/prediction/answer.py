"""From a question's paths to its `Prediction`: load the sky, find the outages, and gather the doubts."""

import math
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...grids import Grid
from ...inputs import InputError, InputWarning, format_duration, parse_time, warn
from ...inputs.words import listed
from ...orbits import gps_seconds_from_unix
from ..phases import Phase
from ..scene.checks import CheckMaker
from ..screens.base import Screen
from . import tables
from .departures import Check, nearest_clear, worst_row
from .doubts import loosened_approach, sky_doubts
from .limits import EXCLUSION_LIMITS_S, USUAL_LIMIT_S, Limits, is_approach
from .outages import Findings, OutageFinder, check_size
from .paths import Flights, Paths, SiteWindows, phases_of
from .result import Prediction
from .route import Waypoint
from .settings import PredictionSettings

_SURVEY_TIMES = 50_000
_NOTED = ("no-unit", "loosened-approach", "unhealthy", "poor-accuracy", "missing-signal")
_IN_THE_NOTICES_TABLE = ("notice-applied", "no-notice-in-window")


@dataclass
class Question:
    """What is to be checked."""

    maker: CheckMaker
    paths: Sequence[Paths]
    exclusion: Sequence[Flights] = ()
    """The oceanic legs, which `raim-fde` checks."""
    sites: Grid | None = None
    points: Sequence[tuple[str, Waypoint]] = ()
    notes: Sequence[str] = ()
    movable: tuple[str, int] | None = None
    """What a user can move, `departure` or `ETA`, and its Unix second."""
    described: dict[str, Any] = field(default_factory=dict)
    """For the prediction's `settings`."""


@dataclass
class Answer:
    """The steps of answering one question, in the order in which `prediction` and `with_advice` take them."""

    settings: PredictionSettings
    question: Question
    _checks: list[Check] = field(default_factory=list)
    _found: list[Findings] = field(default_factory=list)
    _unprepared: dict[OutageFinder, Screen] = field(default_factory=dict)

    def prediction(self, given: list[InputWarning]) -> Prediction:
        """`given` is collecting the warnings."""
        settings, question, paths = self.settings, self.question, self.question.paths
        start, end = (moment(each) for each in (self._first_s, max(int(each.end_s.max()) for each in paths)))
        screens = self._screens()
        whole = settings._constellation(start)
        for screen, own, limits_s in screens:
            self._add_checks(whole, screen, own, limits_s)
        check_size(sum(finder.sample_count(each) for finder, each in self._checks))
        used = self._warn_of_inputs(whole, start)

        self._found = [finder.over(each) for finder, each in self._checks]
        summary, outages = (
            pd.concat([getattr(each, name).assign(check=n) for n, each in enumerate(self._found)], ignore_index=True)
            for name in ("summary", "outages")
        )
        samples = pd.concat([each.samples for each in self._found], ignore_index=True)
        levels = samples.columns[samples.columns.get_loc("available") :][1:]
        limits, phases = settings._limits("max_outage"), phases_of([*paths, *question.exclusion])
        loose = [each.name for each in phases if is_approach(each) and each.name not in limits.by_phase_s]
        if loose and limits.of("all") > USUAL_LIMIT_S:
            warn(loosened_approach(limits.of("all"), loose, outages))

        # These are no doubts, but they change what the answer means.
        said = [str(each) for each in given if not each.doubt and each.kind in _NOTED]
        return Prediction(
            summary=summary,
            outages=outages,
            samples=samples.fillna(dict.fromkeys(levels, math.inf)),
            legs=tables.legs_table(paths, question.exclusion),
            sources=tables.sources_table(used, start, end),
            notices=tables.notices_table(whole, used, start, end),
            satellites=used.names,
            start=start,
            end=end,
            max_outage_s=limits.of("all"),
            settings=self._described(whole, screens, phases),
            remarks=tuple(map(str, given)),
            stand_ins=self._stand_ins(used),
            points=tables.points_table(question.points, question.sites),
            notice_files=tables.notice_files_table(whole, start),
            warnings=tuple(given),
            notes=tuple(dict.fromkeys([*question.notes, *said])),
            strict=settings.strict,
            _flights={n: each for n, (_, each) in enumerate(self._checks) if isinstance(each, Flights)},
        )

    def with_advice(self, prediction: Prediction) -> Prediction:
        """If the prediction is not clear, with the nearest times that are."""
        if prediction.clear or not self.question.movable or not (span_s := self.settings._search_s):
            return prediction
        what, asked_s = self.question.movable
        if prediction.strict and prediction.doubts:
            return replace(prediction, advice=f"No other {what} is offered, because the doubts would remain.")
        if "pattern" in set(prediction.sources["kind"]):
            return replace(prediction, advice=f"No other {what} is offered, because a pattern has no real times.")
        # The times that are offered are whole minutes, and a flight that is still to come is not moved into the past.
        delays_s = np.arange(-(asked_s % 60) - span_s // 60 * 60, span_s + 1, 60)
        now_s = parse_time("now").timestamp()
        earlier_s = delays_s[(delays_s < 0) & ((asked_s + delays_s > now_s) | (asked_s < now_s - 60))][::-1]
        checks, failed = self._widened(span_s)
        ends = [nearest_clear(checks, each, failed) for each in (earlier_s, delays_s[delays_s > 0])]
        parts, times, searched = [], [], []
        for end, side in zip(ends, ("earlier", "later"), strict=True):
            if end.clear and not (prediction.strict and self._is_doubtful(end.delay_s)):
                times.append(time := moment(asked_s + end.delay_s))
                parts.append(f"{time:%Y-%m-%dT%H:%MZ} ({format_duration(abs(end.delay_s))} {side})")
            elif end.delay_s:
                searched.append(f"{format_duration(abs(end.delay_s))} {side}")
        offer = f"Nearest clear {what}{'s' * (len(times) > 1)}: {'; '.join(parts)}. " * bool(times)
        offer = (offer + f"No {what} up to {' or '.join(searched)} is clear." * bool(searched)).strip()
        return replace(prediction, advice=offer, **{"clear_etas" if what == "ETA" else "clear_departures": (*times,)})

    @property
    def _first_s(self) -> int:
        return min(int(each.first_s.min()) for each in self.question.paths)

    @property
    def _survey_gps_s(self) -> np.ndarray:
        """Times throughout the question, the first and the last among them."""
        first_s, last_s = self._first_s, max(int(each.last_s.max()) for each in self.question.paths)
        step_s = max(self.settings._step_s, (last_s - first_s) // _SURVEY_TIMES)
        return gps_seconds_from_unix(np.append(np.arange(first_s, last_s, step_s), last_s))

    def _screens(self) -> list[tuple[Screen, Sequence[Paths], dict[str, int]]]:
        """Each screen with its paths, and its limits by phase."""
        settings, question = self.settings, self.question
        phases, limits = phases_of(question.paths), settings._limits("max_outage")
        limits_s = {each.name: limits.of(each.name) for each in phases}
        screens = {each.screen.title: each.screen for each in settings._checks(phases, question.maker)}
        found = [(each, question.paths, limits_s) for each in screens.values()]
        _warn_of_limits("max_outage", limits, limits_s)

        phases, limits = phases_of(question.exclusion), settings._limits("max_exclusion_outage")
        limits_s = {each.name: limits.of(each.name, EXCLUSION_LIMITS_S.get(each.name, 0)) for each in phases}
        if phases:
            # It is the same receiver, so it has the error model and the altimeter of the check for detection.
            (detection,) = screens.values()
            own = {name: getattr(detection, name) for name in detection.model_fields_set - {"label"}}
            exclusion = settings._checks(phases, question.maker, {"name": "raim-fde", **own})[0].screen
            found.append((exclusion, question.exclusion, limits_s))
            _warn_of_limits("max_exclusion_outage", limits, limits_s)
        elif settings.max_exclusion_outage is not None:
            cause = "max_exclusion_outage is not used. It is for a route's oceanic legs, when no --screen is given."
            warn(cause, kind="unused", subject="max_exclusion_outage")
        # The answer would be for another receiver than the one that the user described.
        if unused := question.maker.unused():
            cause = f"{unused[0].subject} has no effect: it is not part of this prediction"
            raise InputError(cause, kind="unused", subject=unused[0].subject)
        return found

    def _add_checks(
        self, whole: Constellation, screen: Screen, paths: Sequence[Paths], limits_s: dict[str, int]
    ) -> None:
        settings, (used, _) = self.settings, self.settings._in_use(whole, screen)
        screen.check_mask(settings.mask_deg)
        for caveat in screen.caveats(used.roster()):
            if caveat.doubt:
                warn(caveat)
        ready = screen.prepared(used, *self._survey_gps_s[[0, -1]].tolist())
        finder = OutageFinder(used, ready, settings.mask_deg, settings.clocks, settings._step_s, limits_s)
        self._checks += [(finder, each) for each in paths]
        self._unprepared[finder] = screen

    def _warn_of_inputs(self, whole: Constellation, start: datetime) -> Constellation:
        """Gives the satellites of the screen that has the most."""
        skies = [finder.constellation for finder in self._unprepared]
        for grid in (each.grid for each in self.question.paths if isinstance(each, SiteWindows)):
            grid.check_mask(self.settings.mask_deg)
            for horizon in dict.fromkeys(grid.horizons or ()):
                if horizon and horizon.doubt and not horizon.source:
                    warn(horizon.doubt, kind="horizon-incomplete", doubt=True)
        used = max(skies, key=len)
        for each in (*used.warnings(self._survey_gps_s), *sky_doubts(whole, used, start, bool(self.settings.systems))):
            if each.kind not in _IN_THE_NOTICES_TABLE:
                warn(each)
        return used

    def _stand_ins(self, used: Constellation) -> tuple[str, ...]:
        found = [each.stand_in for each in used.sources]
        found += [each.grid.stand_in for each in self.question.paths if isinstance(each, SiteWindows)]
        for finder in self._unprepared:
            found += [str(each) for each in finder.screen.caveats(finder.constellation.roster()) if not each.doubt]
        by_screen = {}
        # Screens of one family share most of theirs, which differ only in the name at the front.
        for finder, paths in self._checks:
            for note in (note for phase in phases_of([paths]) for note in finder.screen.stand_ins(phase)):
                by_screen.setdefault(note.removeprefix(finder.screen.title), note)
        return tuple(dict.fromkeys(filter(None, [*found, *by_screen.values()])))

    def _described(self, whole: Constellation, screens: Sequence[Any], phases: Sequence[Phase]) -> dict[str, Any]:
        settings = self.settings
        return {
            "step_s": settings._step_s,
            "mask_deg": settings.mask_deg,
            "clocks": settings.clocks,
            "without": list(settings._in_use(whole, screens[0][0])[1]),
            "screens": {screen.title: screen.model_dump(mode="json") for screen, _, _ in screens},
            "phases": {each.name: each.model_dump(mode="json", exclude={"name"}) for each in phases},
            "limits_s": {screen.title: limits_s for screen, _, limits_s in screens},
            "error_models": {screen.title: screen.error_model(phases_of(own)[0]) for screen, own, _ in screens},
            "signals_file": settings.signals_file and str(settings.signals_file),
            "l5": list(settings.l5),
            **tables.terrain_settings(self.question.paths, settings.mask_deg),
            **self.question.described,
        }

    def _widened(self, span_s: int) -> tuple[list[Check], list[Check]]:
        """The checks with their screens prepared for the whole search, and the worst row of each that failed."""
        first_gps_s, last_gps_s = (self._survey_gps_s[[0, -1]] + [-span_s, span_s]).tolist()
        wider = {}
        # What the screen's data lack at other times than those asked for is no news. Such a time is not clear.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            for finder, screen in self._unprepared.items():
                ready = screen.prepared(finder.constellation, first_gps_s, last_gps_s)
                wider[finder] = replace(finder, screen=ready, farther_s=0)
        failed: list[Check] = []
        for (finder, _), found in zip(self._checks, self._found, strict=True):
            clear, longest_s = (found.summary[each].to_numpy() for each in ("clear", "longest_outage_s"))
            if not clear.all():
                failed.append((wider[finder], worst_row(found.paths, clear, longest_s)))
        failed.sort(key=lambda each: isinstance(each[1], Flights))
        return [(wider[finder], paths) for finder, paths in self._checks], failed

    def _is_doubtful(self, delay_s: int) -> bool:
        """Whether the files would be stale by then."""
        skies = (finder.constellation for finder in self._unprepared)
        return any(each.doubt for sky in skies for each in sky.warnings(self._survey_gps_s + delay_s))


def _warn_of_limits(what: str, limits: Limits, checked: Collection[str]) -> None:
    # A limit that is shorter than was meant errs on the safe side, so it is no doubt.
    for typed in limits.without_unit:
        cause = f"{what} {typed} has no unit, so it is read as {typed} seconds. Write {typed}m for minutes."
        warn(cause, kind="no-unit", subject=typed)
    if names := listed(name for name in limits.by_phase_s if name not in checked):
        cause = f"{what} for {names} is not used, because nothing is checked in that phase."
        warn(cause, kind="unused", subject=f"{what}.{names}")


def moment(unix_s: int) -> datetime:
    return parse_time(datetime.fromtimestamp(unix_s, UTC))
