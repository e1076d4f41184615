"""Which screens judge which phases, from a study's, a scenario's and a sweep's settings in layers."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...geometry import Roster, Sky
from ...inputs import InputError, InputWarning, choose
from ...inputs.dotted import merged, setting_name
from ...inputs.errors import quoted, unknown
from ...inputs.model import SettingError
from ...inputs.words import listed
from ..phases import PHASES, Phase
from ..screens.base import Screen
from ..screens.registry import builtin_screens, screen_type
from .settings import RECEIVERS, SceneSettings

Key = tuple[str | int, ...]
ScreenEntry = str | Screen | Mapping[str, Any]
_FOR_ALL_SCREENS, _FOR_ALL_PHASES = ("baro", "sigma_m", "selective_availability"), ("hal_m", "val_m")
_WHOLE_ERROR_MODELS = ("selective_availability", "sigma_m", "ranging")
CHECK_SETTINGS = (*_FOR_ALL_SCREENS, *_FOR_ALL_PHASES, "screen", "phase")


@dataclass(frozen=True, eq=False)
class Check:
    """One screen for one phase. Equal ones are one object, so that scenarios can share the work."""

    screen: Screen
    phase: Phase
    levels: tuple[str, ...]


@dataclass(frozen=True)
class Layers:
    """Settings that replace one another, the last winning, each with the key under which the study holds it."""

    layers: Sequence[tuple[Key, SceneSettings]]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """For settings that neither a layer nor the receiver's class gives."""

    @classmethod
    def of(cls, settings: SceneSettings, **defaults: Any) -> "Layers":
        return cls([((), settings)], defaults)

    def with_defaults(self, **defaults: Any) -> "Layers":
        return replace(self, defaults={**self.defaults, **defaults})

    def __getitem__(self, name: str) -> Any:
        if name == "masks_deg":  # Each layer amends the table of those under it.
            return {letter: mask_deg for table in self.each_given(name) for letter, mask_deg in table.items()}
        value = getattr(self.giver(name)[1], name, None)
        if self.is_given(name):
            return value
        return {**self.defaults, **self._of_receiver}.get(name, value)

    def is_given(self, name: str) -> bool:
        """Whether the user stated this setting."""
        settings = self.giver(name)[1]
        return name in settings.model_fields_set and getattr(settings, name) not in (None, ())

    def each_given(self, name: str) -> list[Any]:
        """The setting's value in each layer that has one, from the bottom up."""
        return [getattr(each, name) for _, each in self.layers if name in each.model_fields_set]

    @property
    def _of_receiver(self) -> dict[str, Any]:
        if not self.is_given("receiver"):
            return {}
        receiver = RECEIVERS[self["receiver"]]
        return {
            "screens": (receiver.screen,),
            "systems": receiver.systems,
            "mask_deg": receiver.mask_deg,
            "selective_availability": receiver.selective_availability,
        }

    def giver(self, name: str) -> tuple[Key, SceneSettings]:
        return next((layer for layer in reversed(self.layers) if name in layer[1].model_fields_set), self.layers[0])

    @contextmanager
    def blame(self, name: str) -> Iterator[None]:
        """Trace an error that names no file of its own to a setting."""
        try:
            yield
        except InputError as error:
            if error.path is not None or isinstance(error, SettingError):
                raise
            raise SettingError(error.cause, (*self.giver(name)[0], name)) from None


class CheckMaker:
    """Makes the checks of one study's scenarios, and remembers which of its settings they used."""

    def __init__(self) -> None:
        self._screens: dict[tuple[type[Screen], str], tuple[Screen, Mapping[str, Any]]] = {}
        self._checks: dict[tuple[int, Phase], Check] = {}
        self._given: dict[Key, str] = {}
        self._used: set[Key] = set()

    def checks(self, layers: Layers, phases: Sequence[str | Phase] = ()) -> tuple[Check, ...]:
        """Each screen for each of these phases. Without any, they are the layers' own, or else the screen's."""
        screens = [self.screen(each, layers) for each in layers["screens"]]
        phases = phases or layers["phases"]
        _check_receiver(screens, layers)
        for prefix, layer in layers.layers:
            self._given |= {
                (*prefix, table, name): table for table in ("screen", "phase") for name in getattr(layer, table)
            }
            self._given |= {(*prefix, name): name for name in _FOR_ALL_SCREENS if getattr(layer, name)}
        checks: dict[tuple[str, str], Check] = {}
        for screen in screens:
            with layers.blame("phases" if phases else "screens"):
                for phase in (self.phase(each, layers) for each in phases or _usual_phases(screen, layers)):
                    check = self.check(screen, phase)
                    if checks.setdefault((screen.title, phase.name), check) is not check:
                        raise InputError(
                            f"{screen.title} for {phase.name} is given twice with different settings. "
                            "Give each screen its own label, and each phase its own name."
                        )
        if any(map(_assumes_selective_availability, screens)):
            self._used.add((*layers.giver("selective_availability")[0], "selective_availability"))
        return tuple(checks.values())

    def unused(self) -> list[InputWarning]:
        """What to say about valid settings that no scenario uses. One that could be used by none is an error."""
        remarks = []
        for key, kind in self._given.items():
            name = str(key[-1])
            if key in self._used:
                continue
            if kind == "screen" and _plain(name) not in builtin_screens():
                raise SettingError(unknown("screen", name, builtin_screens()), key)
            if kind in _FOR_ALL_SCREENS:
                takers = ", ".join(each for each, screen in builtin_screens().items() if name in screen.model_fields)
                raise SettingError(f"none of the screens that run has this setting. These do: {takers}.", key)
            cause = f"the settings of the {kind} {quoted(name)} have no effect, because no scenario runs it."
            remarks.append(InputWarning(cause, kind="unused", subject=f"{kind}.{name}"))
        return remarks

    def screen(self, given: ScreenEntry, layers: Layers) -> Screen:
        """The screen with every setting that the layers give it."""
        kind, settings, origins = self.screen_settings(given, layers)
        # The receiver's class, or the date, speaks only where the user has given no error model.
        stated = any(settings.get(key) is not None for key in _WHOLE_ERROR_MODELS)
        if layers["selective_availability"] and "selective_availability" in kind.model_fields and not stated:
            settings["selective_availability"] = True

        # Objects count as equal only if they are the same one, and the entry keeps them alive.
        key = (kind, json.dumps(sorted(settings.items()), default=lambda each: {"object": id(each)}))
        if key not in self._screens:
            try:
                self._screens[key] = (kind(**settings), settings)
            except SettingError as error:
                first = setting_name(error.key[0]) if error.key else next(reversed(origins), "")
                raise error.under(*origins.get(first, ("screens",))) from None
        return self._screens[key][0]

    def screen_settings(
        self, given: ScreenEntry, layers: Layers
    ) -> tuple[type[Screen], dict[str, Any], dict[str, Key]]:
        """The screen's class, the settings that the user gave it, and the table that each came from."""
        kind, own = screen_entry(given, layers)
        names = {_plain(kind.name), _plain(str(own.get("label", kind.name)))}
        settings: dict[str, Any] = {}
        origins: dict[str, Key] = {}
        for prefix, layer in layers.layers:
            shared = {key: getattr(layer, key) for key in _FOR_ALL_SCREENS if key in kind.model_fields}
            parts = [(prefix, {key: value for key, value in shared.items() if value is not None})]
            self._used |= {(*prefix, key) for key in shared}
            if layer is layers.giver("screens")[1]:
                parts.append(((*prefix, "screens"), own))
            parts += [
                ((*prefix, "screen", name), _tidy(t)) for name, t in layer.screen.items() if _plain(name) in names
            ]
            for origin, part in parts:
                settings = merged(settings, part)
                origins |= dict.fromkeys(part, origin)
                self._used.add(origin)
        return kind, settings, origins

    def phase(self, given: str | Phase, layers: Layers) -> Phase:
        """The phase with every limit that the layers give it."""
        if isinstance(given, str):
            name = choose("phase", given, [*PHASES, *_own_phases(layers), *(["custom"] * _has_limits(layers))])
            given = PHASES.get(name) or Phase(name=name)
        for prefix, layer in layers.layers:
            limits = {key: getattr(layer, key) for key in _FOR_ALL_PHASES}
            given = given.replace(**{key: value for key, value in limits.items() if value is not None})
            for name, table in layer.phase.items():
                if _plain(name) == _plain(given.name):
                    self._used.add((*prefix, "phase", name))
                    try:
                        given = given.replace(**_tidy(table))
                    except SettingError as error:
                        raise error.under(*prefix, "phase", name) from None
        return given

    def check(self, screen: Screen, phase: Phase) -> Check:
        if (id(screen), phase) not in self._checks:
            screen.check(phase)
            nothing = empty_sky(Roster(("G01",)))
            self._checks[id(screen), phase] = Check(screen, phase, tuple(screen.evaluate(nothing, phase).levels))
        return self._checks[id(screen), phase]


def empty_sky(roster: Roster) -> Sky:
    """One sample with nothing in view, for finding out about a screen before a run."""
    return Sky.from_angles(roster, 0.0, np.full(len(roster.names), np.nan), (0.0, 0.0, 0.0))


def screen_entry(given: ScreenEntry, layers: Layers) -> tuple[type[Screen], dict[str, Any]]:
    """The class that an entry of `screens` names, and the settings that the entry itself holds."""
    if isinstance(given, Screen):
        return type(given), {name: getattr(given, name) for name in given.model_fields_set}
    own = {"name": given} if isinstance(given, str) else _tidy(given)
    with layers.blame("screens"):
        if "name" not in own:
            raise InputError('a screen given as a table needs a name, as in { name = "raim-fd", label = "SA" }')
        return screen_type(str(own.pop("name"))), own


def _assumes_selective_availability(screen: Screen) -> bool:
    """The screens of Brown et al. 1993 have no switch for it. It is in their ranging sigma."""
    return getattr(screen, "assumes_selective_availability", False)


def _check_receiver(screens: Sequence[Screen], layers: Layers) -> None:
    """Refuse what is said of the receiver if these screens would describe another one."""
    if any("selective_availability" in type(each).model_fields for each in screens):
        return
    titles = listed(each.title for each in screens)
    if name := layers["receiver"]:
        cause = f"{name} is a receiver with weighted RAIM, so it cannot be judged by {titles} alone. Use raim-fd."
        raise SettingError(cause, (*layers.giver("receiver")[0], "receiver"))
    denied = layers.is_given("selective_availability") and not layers["selective_availability"]
    if denied and any(map(_assumes_selective_availability, screens)):
        cause = f"it is part of the ranging sigma of {titles}. Use raim-fd, or give sigma_m."
        raise SettingError(cause, (*layers.giver("selective_availability")[0], "selective_availability"))


def _usual_phases(screen: Screen, layers: Layers) -> Sequence[str]:
    usual = screen.default_phases or screen.phases
    # With its limits replaced, one phase would only repeat another.
    return _own_phases(layers) or (["custom"] if len(usual) > 1 and layers["hal_m"] else usual)


def _own_phases(layers: Layers) -> list[str]:
    return list(dict.fromkeys(name for _, each in layers.layers for name in each.phase if _plain(name) not in PHASES))


def _has_limits(layers: Layers) -> bool:
    return any(layers[key] is not None for key in _FOR_ALL_PHASES)


def _plain(name: str) -> str:
    return name.strip().casefold().replace("_", "-")


def _tidy(table: Mapping[str, Any]) -> dict[str, Any]:
    return {setting_name(key): value for key, value in table.items()}
