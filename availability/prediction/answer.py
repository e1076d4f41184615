"""From a question to its `Prediction`: find the outages, try the worse cases, and look for a better time."""

import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...almanacs.names import system_letter
from ...grids import Grid
from ...grids.routes.route import Waypoint
from ...inputs import InputError, InputWarning, warn
from ...inputs.arrays import Floats
from ...inputs.words import listed
from ...orbits import gps_seconds_from_unix
from ...sbas.ground import WAAS
from ..result.continuity import check_span
from ..result.describe import describe_scene
from ..result.manifest import SceneRecord
from ..scene.checks import CheckMaker, Layers
from ..scene.loader import SceneLoader, deselected
from ..scene.scene import KeptPositions
from ..scene.settings import SELECTIVE_AVAILABILITY_END
from ..screens import Araim, RaimFd
from ..screens.base import Screen
from .departures import Check, Nearest, search_both_ways
from .doubts import accepted_kinds, by_system, loosened_approach, screen_doubts, sky_doubts
from .outages import EXCLUSION_LIMITS_S, USUAL_LIMIT_S, Limits, Losses, OutageFinder, check_size, is_approach
from .paths import Flights, Paths, SiteWindows, phases_of
from .result import (
    Prediction,
    checked_sites,
    legs_table,
    notice_files_table,
    notices_table,
    place_and_time,
    points_table,
    sources_table,
    terrain_settings,
    whole_length,
    worst_of,
)

_SURVEY_TIMES = 50_000
# These are no doubts, but they change what the answer means.
_NOTED = ("not-flown", "loosened-approach", "unhealthy", "poor-accuracy", "missing-signal")
_IN_THE_NOTICES_TABLE = ("notice-applied", "no-notice-in-window")


@dataclass(frozen=True)
class Terms:
    """The settings of a `Predictor` that are not those of the scene, with their durations in seconds."""

    max_outage: Limits
    max_exclusion_outage: Limits
    step_s: int
    search_s: int
    continuity_s: int | None
    allow_pattern: bool
    strict: bool
    accept: Sequence[str]


@dataclass
class Question:
    """What is to be checked."""

    paths: Sequence[Paths]
    exclusion: Sequence[Flights] = ()
    """The oceanic legs, on which the receiver must also be able to exclude a satellite."""
    sites: Grid | None = None
    points: Sequence[tuple[str, Waypoint]] = ()
    notes: Sequence[str] = ()
    movable: tuple[str, int] | None = None
    """What a user can move, `departure` or `ETA`, and its Unix second."""
    described: dict[str, Any] = field(default_factory=dict)
    """For the prediction's `settings`."""
    possible_approaches: Sequence[SiteWindows] = ()
    """Where the flight may land, although the route does not say so."""

    @cached_property
    def first_s(self) -> int:
        return min(int(each.first_s.min()) for each in self.paths)

    @cached_property
    def end_s(self) -> int:
        return max(int(each.end_s.max()) for each in self.paths)


class Rule(NamedTuple):
    """A screen, where it applies, and the longest outage that it allows in each phase."""

    screen: Screen
    paths: Sequence[Paths]
    limits_s: dict[str, int]


class WorseCase(NamedTuple):
    """Something that the user did not say, taken against them. If it breaks a limit, that is a doubt."""

    kind: str
    supposing: str
    remedy: str
    checks: Sequence[Check]


@dataclass
class Answer:
    """The steps of answering one question, in the order in which `prediction` and `with_advice` take them."""

    question: Question
    terms: Terms
    stated: Layers
    maker: CheckMaker
    _loader: SceneLoader = field(default_factory=SceneLoader)
    _checks: list[Check] = field(default_factory=list)
    _found: list[Losses] = field(default_factory=list)
    _worse: list[WorseCase] = field(default_factory=list)
    _worse_receiver: str = ""
    _unprepared: dict[OutageFinder, Screen] = field(default_factory=dict)

    def prediction(self, given: list[InputWarning]) -> Prediction:
        """`given` is collecting the warnings."""
        terms, question = self.terms, self.question
        start, end = self._start, moment(question.end_s)
        rules = self._rules(self._layers, question.paths, question.exclusion)
        self._check_settings_are_used()
        self._checks = self._prepared(self._layers, rules)
        check_size(sum(finder.sample_count(each) for finder, each in self._checks))
        used = max((finder.in_use for finder, _ in self._checks), key=len)
        self._warn_of_inputs(used)

        self._found = [finder.followed(finder.all_losses(paths)) for finder, paths in self._checks]
        found = [(finder, losses) for (finder, _), losses in zip(self._checks, self._found, strict=True)]
        summary = _numbered([finder.summary_table(losses, terms.continuity_s) for finder, losses in found])
        outages = _numbered([finder.outages_table(losses) for finder, losses in found])
        self._warn_of_a_loose_approach(outages)

        # What a worse case has to say of the inputs has been said, or is about a receiver that the user may not have.
        said = list(given)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            doubts = list(self._try_worse_cases(bool(summary["clear"].to_numpy().all())))
        for doubt in doubts:
            warn(doubt)
        said += doubts

        noted = [str(each) for each in said if not each.doubt and each.kind in _NOTED]
        return Prediction(
            summary=summary,
            outages=outages,
            samples=partial(_samples, [(finder, each.paths) for finder, each in found]),  # pyright: ignore[reportArgumentType]
            legs=legs_table(question.paths, question.exclusion),
            sources=sources_table(used, start, end),
            notices=notices_table(self._whole, used, start, end),
            satellites=used.names,
            start=start,
            end=end,
            max_outage_s=terms.max_outage.of("all"),
            settings=self._described(rules),
            remarks=tuple(map(str, said)),
            stand_ins=self._stand_ins(used),
            points=points_table(question.points, question.sites),
            notice_files=notice_files_table(self._whole, start),
            warnings=tuple(said),
            notes=tuple(dict.fromkeys([*question.notes, *noted])),
            strict=terms.strict,
            accept=accepted_kinds(terms.accept, said),
            checked=tuple(each.paths for each in self._found),
            scenes=self._records(),
        )

    def with_advice(self, prediction: Prediction) -> Prediction:
        """If a limit is broken, with the nearest times at which none is, in the worse cases too."""
        span_s = self.terms.search_s
        if prediction.within_limits or not self.question.movable or not span_s:
            return prediction
        what, asked_s = self.question.movable
        if prediction.strict and prediction.doubts:
            return prediction.advised(f"No other {what} is offered, because the doubts would remain.")
        if "pattern" in set(prediction.sources["kind"]):
            return prediction.advised(f"No other {what} is offered, because a pattern has no real times.")
        worse = [each for each in self._worse if each.kind not in prediction.accept]
        checks, failed = self._widened(span_s, worse)
        ends = search_both_ways(checks, failed, asked_s, span_s)
        offers = [each for each in ends if each.clear and not self._has_new_doubts(prediction, each.delay_s)]
        advice = _advice(what, asked_s, offers, [each for each in ends if not each.clear])
        if stale := [each for each in ends if each.clear and each not in offers]:
            advice.append(f"No limit is broken {_earlier_or_later(stale)}, but the files are too old for that time.")
        if offers and prediction.doubts:
            advice.append("The doubts would remain.")
        if not offers and any(each.kind == "receiver-assumed" for each in worse):
            advice.append("That allows for the oldest receiver, so --receiver may find one.")
        times = tuple(moment(asked_s + each.delay_s) for each in offers)
        if what == "ETA":
            return prediction.advised(" ".join(advice), clear_etas=times)
        return prediction.advised(" ".join(advice), clear_departures=times)

    @property
    def _start(self) -> datetime:
        return moment(self.question.first_s)

    @cached_property
    def _layers(self) -> Layers:
        if self._start < SELECTIVE_AVAILABILITY_END:
            return self.stated.with_defaults(selective_availability=True)
        return self.stated

    @cached_property
    def _whole(self) -> Constellation:
        """Everything in the files."""
        whole = self._loader.constellation(self._layers, self._start)
        # WAAS's GEOs keep their stations, so they need no date.
        patterns = [each.name for each in whole.sources if each.is_pattern and each.name != WAAS]
        if patterns and not self.terms.allow_pattern:
            raise InputError(
                f"{listed(patterns)}: a pattern has no date, so it does not tell where the real satellites will be."
                " Give an almanac (`gnssavail fetch` downloads today's), or add --allow-pattern to go on.",
                kind="pattern",
            )
        return whole

    @cached_property
    def _survey_gps_s(self) -> Floats:
        """Times throughout the question, the first and the last among them."""
        paths = [*self.question.paths, *self.question.possible_approaches]
        first_s = min(int(each.first_s.min()) for each in paths)
        last_s = max(int(each.last_s.max()) for each in paths)
        step_s = max(self.terms.step_s, (last_s - first_s) // _SURVEY_TIMES)
        return gps_seconds_from_unix(np.append(np.arange(first_s, last_s, step_s), last_s))

    def _rules(self, layers: Layers, paths: Sequence[Paths], oceanic: Sequence[Flights]) -> list[Rule]:
        """Each of the receiver's screens on all the paths, and its means of exclusion on the oceanic legs."""
        phases, limits = phases_of(paths), self.terms.max_outage
        limits_s = {each.name: limits.of(each.name) for each in phases}
        screens = {each.screen.title: each.screen for each in self.maker.checks(layers, phases)}
        rules = [Rule(each, paths, limits_s) for each in screens.values()]
        if not oceanic:
            return rules

        limits = self.terms.max_exclusion_outage
        limits_s = {
            each.name: limits.of(each.name, EXCLUSION_LIMITS_S.get(each.name, 0)) for each in phases_of(oceanic)
        }
        excluding: list[Screen] = []
        for screen in screens.values():
            if (found := self._excluding(screen, layers)) not in excluding:
                excluding.append(found)
        for screen, title in zip(excluding, screens, strict=False):
            for phase in phases_of(oceanic):
                screen.check(phase)
            if any(screen.title == rule.screen.title for rule in rules):
                screen = screen.replace(label=f"{title} (exclusion)")
            rules.append(Rule(screen, oceanic, limits_s))
        return rules

    def _excluding(self, screen: Screen, layers: Layers) -> Screen:
        """The same receiver's test of whether it could exclude a satellite. Most have none but `raim-fde`."""
        if isinstance(screen, Araim):
            return screen.replace(exclusion="satellite") if screen.exclusion in (None, "none") else screen
        own = {}
        if isinstance(screen, RaimFd):
            own = {name: getattr(screen, name) for name in screen.model_fields_set - {"label"}}
        elif getattr(screen, "assumes_selective_availability", False) and not layers.is_given("sigma_m"):
            own = {"selective_availability": True}
        return self.maker.screen({"name": "raim-fde", **own}, layers)

    def _check_settings_are_used(self) -> None:
        terms, question = self.terms, self.question
        checked = phases_of([*question.paths, *question.possible_approaches])
        _warn_of_limits("max_outage", terms.max_outage, [each.name for each in checked])
        if oceanic := [each.name for each in phases_of(question.exclusion)]:
            _warn_of_limits("max_exclusion_outage", terms.max_exclusion_outage, oceanic)
        elif terms.max_exclusion_outage != Limits():
            cause = "max_exclusion_outage is not used, because there is no oceanic leg."
            warn(cause, kind="unused", subject="max_exclusion_outage")
        if terms.continuity_s:
            check_span(terms.continuity_s, 1, max(int((each.end_s - each.first_s).max()) for each in question.paths))
        # The answer would be for another receiver than the one that the user described.
        if unused := self.maker.unused():
            cause = f"{unused[0].subject} has no effect: it is not part of this prediction"
            raise InputError(cause, kind="unused", subject=unused[0].subject)

    def _prepared(self, layers: Layers, rules: Sequence[Rule]) -> list[Check]:
        checks = []
        for screen, paths, limits_s in rules:
            scene = self._loader.scene(layers, self._whole, [screen])
            ready = self._loader.prepared(screen, scene, *self._survey_gps_s[[0, -1]].tolist())
            kept = self._loader.once(("kept", id(scene.constellation)), partial(KeptPositions, scene.constellation))
            finder = OutageFinder(replace(scene, kept=kept), ready, self.terms.step_s, limits_s)
            checks += [(finder, each) for each in paths]
            self._unprepared[finder] = screen
        return checks

    def _warn_of_inputs(self, used: Constellation) -> None:
        for grid in (each.grid for each in self.question.paths if isinstance(each, SiteWindows)):
            grid.check_mask(self._layers["mask_deg"])
            for horizon in dict.fromkeys(grid.horizons or ()):
                if horizon and horizon.doubt and not horizon.source:
                    warn(horizon.doubt, kind="horizon-incomplete", doubt=True)
        screens = [finder.screen for finder, paths in self._checks if paths in self.question.paths]
        of_the_sky = (*used.warnings(self._survey_gps_s), *sky_doubts(self._whole, used, self._start))
        for each in (*of_the_sky, *screen_doubts(screens)):
            if each.kind not in _IN_THE_NOTICES_TABLE:
                warn(each)

    def _warn_of_a_loose_approach(self, outages: pd.DataFrame) -> None:
        limits = self.terms.max_outage
        approaches = [each.name for each in phases_of(self.question.paths) if is_approach(each)]
        loose = [name for name in approaches if name not in limits.by_phase_s]
        if loose and limits.of("all") > USUAL_LIMIT_S:
            warn(loosened_approach(limits.of("all"), loose, outages))

    def _try_worse_cases(self, within_limits: bool) -> Iterator[InputWarning]:
        """Where a limit is broken anyway, the worse cases matter only to the search for a better time."""
        self._worse = list(self._possible_approaches())
        try:
            self._worse += self._oldest_receiver()
        except InputError as error:
            cause = f"No receiver is stated, and one that tracks GPS alone cannot be tried: {error.cause}"
            yield InputWarning(f"{cause.rstrip('.')}. Give --systems.", kind="receiver-assumed", doubt=True)
        for case in self._worse if within_limits else ():
            for finder, paths in sorted(case.checks, key=lambda each: each[0].sample_count(each[1])):
                if (losses := finder.all_losses(paths)).break_rule.any():
                    worst = worst_of(finder.outages_table(finder.followed(losses)))
                    outage = f"{whole_length(worst)} ({place_and_time(worst, with_rule=True)})"
                    cause = f"{case.supposing} would be out for {outage}. {case.remedy}"
                    yield InputWarning(cause, kind=case.kind, subject=worst["location"], doubt=True)
                    break

    def _possible_approaches(self) -> Iterator[WorseCase]:
        for window in self.question.possible_approaches:
            (name,) = window.names
            supposing = f"The route gives no approach at {name}, but the flight may land there. One"
            remedy = "If it lands there, give the airport's code, or --arrival-phase. If not, accept this doubt."
            checks = self._prepared(self._layers, self._rules(self._layers, [window], ()))
            yield WorseCase("approach-assumed", supposing, remedy, checks)

    def _oldest_receiver(self) -> Iterator[WorseCase]:
        """One that assumes Selective Availability and tracks GPS alone, as far as the user has not said otherwise."""
        question, traits = self.question, []
        layers = self._layers.with_defaults(selective_availability=True)
        paths = [*question.paths, *question.possible_approaches]
        rules = self._rules(layers, paths, question.exclusion)
        if any(rule.screen not in self._unprepared.values() for rule in rules):
            traits.append("assumes Selective Availability")
        # An SBAS receiver's geostationary satellites are part of that service, not another system.
        kept = {"G", "S"} if any(rule.screen.name == "sbas" for rule in rules) else {"G"}
        held = {name[0] for name in self._whole.names}
        if not layers["systems"] and len(held) > 1 and held - kept:
            if "G" not in held:
                raise InputError(f"the files hold {by_system(self._whole.names)}", kind="setting")
            layers = layers.with_defaults(systems=tuple(sorted(held & kept)))
            traits.append("tracks GPS alone")
        if traits:
            self._worse_receiver = " and ".join(traits)
            supposing = f"The receiver is not stated. One that {self._worse_receiver}"
            remedy = "Say which you have with --receiver, or with --sa or --no-sa and --systems."
            yield WorseCase("receiver-assumed", supposing, remedy, self._prepared(layers, rules))

    def _stand_ins(self, used: Constellation) -> tuple[str, ...]:
        found = [each.stand_in for each in used.sources]
        found += [each.grid.stand_in for each in self.question.paths if isinstance(each, SiteWindows)]
        by_screen = {}
        for finder, paths in self._checks:
            found += [str(each) for each in finder.screen.caveats(finder.in_use.roster()) if not each.doubt]
            # Screens of one family share most of theirs, which differ only in the name at the front.
            for note in (note for phase in phases_of([paths]) for note in finder.screen.stand_ins(phase)):
                by_screen.setdefault(note.removeprefix(finder.screen.title), note)
        return tuple(dict.fromkeys(filter(None, [*found, *by_screen.values()])))

    def _described(self, rules: Sequence[Rule]) -> dict[str, Any]:
        layers = self._layers
        phases = phases_of([*self.question.paths, *self.question.exclusion])
        return {
            "step_s": self.terms.step_s,
            "continuity_s": self.terms.continuity_s,
            "receiver": layers["receiver"],
            "worse_receiver": self._worse_receiver,
            "mask_deg": layers["mask_deg"],
            "clocks": layers["clocks"],
            "without": list(deselected(layers, self._whole, self._checks[0][0].scene.constellation)),
            "screens": {screen.title: screen.model_dump(mode="json") for screen, _, _ in rules},
            "phases": {each.name: each.model_dump(mode="json", exclude={"name"}) for each in phases},
            "limits_s": {screen.title: limits_s for screen, _, limits_s in rules},
            "error_models": {screen.title: screen.error_model(phases_of(own)[0]) for screen, own, _ in rules},
            "signals_file": layers["signals_file"],
            "l5": list(layers["l5"]),
            **terrain_settings(self.question.paths, layers["mask_deg"]),
            **self.question.described,
        }

    def _records(self) -> tuple[SceneRecord, ...]:
        """What was assumed, in the form that a study stores. Screens that see the same satellites share a record."""
        question, layers = self.question, self._layers
        by_sky: dict[int, list[Check]] = {}
        for check in self._checks:
            by_sky.setdefault(id(check[0].scene.constellation), []).append(check)
        records = []
        for checks in by_sky.values():
            scene = checks[0][0].scene
            pairs = {
                (finder.screen.title, phase): finder.screen for finder, paths in checks for phase in phases_of([paths])
            }
            usable = np.flatnonzero(scene.usable(self._survey_gps_s).any(axis=0))
            record = describe_scene(
                scene,
                [self.maker.check(screen, phase) for (_, phase), screen in pairs.items()],
                self._start,
                question.end_s - question.first_s,
                in_service=[scene.constellation.names[index] for index in usable],
                systems=[system_letter(each) for each in layers["systems"]],
                grid=checked_sites(question.paths, with_airports=not question.points),
            )
            records.append(record)
        return tuple(records)

    def _widened(self, span_s: int, worse: Sequence[WorseCase]) -> tuple[list[Check], list[Check]]:
        """The checks with their screens prepared for the whole search, and the worst row of each that failed."""
        first_gps_s, last_gps_s = (self._survey_gps_s[[0, -1]] + [-span_s, span_s]).tolist()
        wider = {}
        # What the screen's data lack at other times than those asked for is no news. Such a time is not clear.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            for finder, screen in self._unprepared.items():
                ready = self._loader.prepared(screen, finder.scene, first_gps_s, last_gps_s)
                wider[finder] = replace(finder, screen=ready)
        failed: list[Check] = []
        for (finder, _), found in zip(self._checks, self._found, strict=True):
            if worst := found.worst_row:
                failed.append((wider[finder], worst))
        # A worse case is the likelier to fail, so it comes first.
        checks = [*(check for case in worse for check in case.checks), *self._checks]
        return [(wider[finder], paths) for finder, paths in checks], failed

    def _has_new_doubts(self, prediction: Prediction, delay_s: int) -> bool:
        """Whether a file that is fresh for the times asked for would be stale by then."""
        known = {*prediction.accept, *(each.kind for each in prediction.doubts)}
        skies = [finder.in_use for finder in {finder for finder, _ in self._checks}]
        later = (each for sky in skies for each in sky.warnings(self._survey_gps_s + delay_s))
        return any(each.doubt and each.kind not in known for each in later)


def _numbered(of_each_check: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([each.assign(check=number) for number, each in enumerate(of_each_check)], ignore_index=True)


def _samples(checks: Sequence[Check]) -> pd.DataFrame:
    """A level that one screen has and another lacks is infinite for the other."""
    samples = pd.concat([finder.samples_table(paths) for finder, paths in checks], ignore_index=True)
    levels = samples.columns[samples.columns.get_loc("available") :][1:]
    return samples.fillna(dict.fromkeys(levels, math.inf))


def _advice(what: str, asked_s: int, offers: Sequence[Nearest], fruitless: Sequence[Nearest]) -> list[str]:
    sentences = []
    if offers:
        times = [f"{moment(asked_s + each.delay_s):%Y-%m-%dT%H:%MZ} ({each})" for each in offers]
        plural = "s" if len(offers) > 1 else ""
        sentences.append(f"Nearest clear {what}{plural}: {'; '.join(times)}.")
    if fruitless:
        sentences.append(f"No {what} up to {_earlier_or_later(fruitless)} is clear.")
    return sentences


def _earlier_or_later(ends: Sequence[Nearest]) -> str:
    return " or ".join(map(str, ends))


def _warn_of_limits(what: str, limits: Limits, checked: Collection[str]) -> None:
    if names := listed(name for name in limits.by_phase_s if name not in checked):
        cause = f"{what} for {names} is not used, because nothing is checked in that phase."
        warn(cause, kind="unused", subject=f"{what}.{names}")


def moment(unix_s: int) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC)
