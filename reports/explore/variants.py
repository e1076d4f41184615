"""One scenario of a study, from which to ask what-if questions one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...availability.phases import PHASES, Phase
from ...availability.scene.checks import CHECK_SETTINGS, Layers
from ...availability.screens.base import Screen
from ...availability.screens.registry import builtin_screens
from ...availability.screens.sbas import Sbas
from ...availability.study.prepare import Planner
from ...availability.study.settings import Settings
from ...availability.study.study import Study
from ...inputs import InputError, InputWarning, choose
from ...inputs.words import listed

# These turn one answer into many, so a question about one sky leaves them out.
_MANY_SKIES = ("failures", "states")
_MORE_TABLES = ("critical", "percentiles", "samples")
_KEPT_OF_THE_STUDY = ("name", "required_availability", "substitutes", "stand_ins")


@dataclass(frozen=True, eq=False)
class Baseline:
    """A scenario at one point of the study's sweep. Each variant of it is a study with one screen and one phase."""

    name: str
    study: Study
    layers: Layers
    screens: dict[str, Screen]
    """By title: first those that the scenario runs, then the other built-in ones, each with the study's settings."""
    phases: dict[str, Phase]
    """By name, likewise."""
    checks: tuple[tuple[str, str], ...]
    """The screen and the phase of each check that the scenario runs."""

    @property
    def sources(self) -> tuple[Any, ...]:
        return (*self.layers["constellations"], *self.layers["added"])

    @property
    def unused(self) -> list[InputWarning]:
        """A warning that names the study's settings that no variant uses, if there are any."""
        names = [key for key in _MANY_SKIES if self.layers[key]]
        names += [key for key in _MORE_TABLES if getattr(self.study, key)]
        cause = f"the study's {listed(names)} {'are' if len(names) > 1 else 'is'} not used, because this shows one sky"
        cause += " with only the satellites that you fail. Use gnssavail run for the rest."
        return [InputWarning(cause, kind="unused", subject=", ".join(names))] if names else []

    def phases_of(self, screen: str) -> list[str]:
        """The phases that this screen can judge, with the one that a run would begin with first."""
        chosen = self.screens[screen]
        usual = [phase for title, phase in self.checks if title == screen] or chosen.default_phases or chosen.phases
        fitting = [name for name, phase in self.phases.items() if _can_judge(chosen, phase)]
        return sorted(fitting, key=lambda name: name not in usual[:1])

    def variant(
        self,
        screen: str,
        phase: str,
        sources: Sequence[Any] | None = None,
        baro: bool | None = None,
        stations_out: Sequence[str] | None = None,
        **changes: Any,
    ) -> Study:
        """A study with no scenarios, so that it also fits a command line. `changes` are a study's settings."""
        given = {key for _, layer in self.layers.layers for key in layer.model_fields_set} & set(Settings.model_fields)
        left_out = {*CHECK_SETTINGS, *_MANY_SKIES, "screens", "phases", "added", "receiver"}
        if self.layers["receiver"]:  # The page can choose a screen that the receiver lacks, so it is spelled out.
            given |= {"mask_deg", "systems"}
        settings = {key: self.layers[key] for key in given - left_out}
        settings |= {key: getattr(self.study, key) for key in self.study.model_fields_set & set(_KEPT_OF_THE_STUDY)}
        settings["constellations"] = tuple(self.sources if sources is None else sources)
        chosen = self.screens[choose("screen", screen, self.screens)]
        settings |= _screen_settings(chosen, baro, stations_out)
        settings |= _phase_settings(self.phases[choose("phase", phase, self.phases)])
        settings |= changes
        if settings.get("resolve"):
            settings["step"] = None
        study = Study(**{key: value for key, value in settings.items() if value is not None and value != ()})
        history = self.study.history
        return study.with_history(warnings=(*history.warnings, *self.unused), checksums=history.checksums)


def baselines(study: Study) -> list[Baseline]:
    """One for each scenario at each point of the sweep."""
    found, planner = [], Planner(study)
    maker = planner.maker
    with study.errors_located():
        for name, _, _, given in study.swept_scenarios():
            layers, _ = planner.dated(given)
            checks = maker.checks(layers)
            screens = {each.screen.title: each.screen for each in checks}
            screens |= {name: maker.screen(name, layers) for name in builtin_screens() if name not in screens}
            phases = {each.phase.name: each.phase for each in checks}
            phases |= {name: maker.phase(name, layers) for name in PHASES if name not in phases}
            pairs = tuple((each.screen.title, each.phase.name) for each in checks)
            found.append(Baseline(name, study, layers, screens, phases, pairs))
    return found


def _can_judge(screen: Screen, phase: Phase) -> bool:
    try:
        screen.check(phase)
    except InputError:
        return False
    return True


def _screen_settings(screen: Screen, baro: bool | None, stations_out: Sequence[str] | None) -> dict[str, Any]:
    """A built-in screen goes by its name and a table of settings, so that the study can be written as text."""
    own = {key: getattr(screen, key) for key in sorted(screen.model_fields_set)}
    if isinstance(screen, Sbas) and stations_out is not None:
        own.pop("without_stations", None)
        if stations_out:
            own["without_stations"] = list(stations_out)
    if "baro" not in type(screen).model_fields:
        baro = None
    elif baro is None:
        baro = own.get("baro")
    if builtin_screens().get(screen.name) is not type(screen):
        return {"screens": (screen if baro is None else screen.replace(baro=baro),)}
    own.pop("baro", None)
    if baro == getattr(type(screen).model_fields.get("baro"), "default", None):
        baro = None
    return {"screens": (screen.name,), "baro": baro, "screen": {screen.name: own} if own else None}


def _phase_settings(phase: Phase) -> dict[str, Any]:
    usual = PHASES.get(phase.name) or Phase(name=phase.name)
    own = {key: value for key, value in phase if value != getattr(usual, key)}
    if None in own.values():  # A table of limits cannot take a limit away.
        return {"phases": (phase,)}
    return {"phases": (phase.name,), "phase": {phase.name: own} if own or phase.name not in PHASES else None}
