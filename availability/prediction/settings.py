"""What a predictor is told: the sky, the receiver and the limits, and how they become screens and satellites."""

import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, InstanceOf, field_validator, model_validator

from ...almanacs import Constellation, Outage, load_constellation
from ...almanacs.names import system_letter
from ...geometry.sky import Clocks
from ...inputs import InputError, choose
from ...inputs.dotted import merged
from ...inputs.errors import PathLike, quoted
from ...inputs.model import Model, Number, SettingError
from ...inputs.words import listed
from ...orbits.timescales import DAY_S
from ..phases import PHASES, Phase
from ..scene.checks import Check, CheckMaker, Layers
from ..scene.settings import Sources, as_list, split_list
from ..screens.base import Screen
from ..screens.registry import screen_type
from ..study.settings import Settings
from .limits import RNP_PHASES, Limits, parse_limits, whole_s
from .terrain import given_horizons

Names = Annotated[tuple[str, ...], BeforeValidator(split_list)]
Phases = str | Phase | Sequence[str | Phase]


class PredictionSettings(Model):
    """The fields of `Predictor`, which explains them."""

    constellations: Annotated[Sources, Field(min_length=1)]
    outages: Annotated[tuple[Any, ...], BeforeValidator(as_list)] = ()
    without: Names = ()
    systems: Names = ()
    signals_file: str | os.PathLike | None = None
    l5: Names = ()
    screens: Annotated[tuple[str | InstanceOf[Screen], ...], BeforeValidator(split_list), Field(min_length=1)] = (
        "raim-fd",
    )
    screen: dict[str, dict[str, Any]] = Field(default_factory=dict)
    phase: dict[str, dict[str, Any]] = Field(default_factory=dict)
    baro: bool = False
    selective_availability: bool = False
    mask_deg: Annotated[Number, Field(ge=-10, lt=90)] = 5.0
    horizon: Any = None
    clocks: Clocks = "per-system"
    step: Any = "1m"
    max_outage: Any = "5m"
    max_exclusion_outage: Any = None
    terminal_radius_nmi: Annotated[Number, Field(ge=0, le=1000)] = 30.0
    allow_pattern: bool = False
    strict: bool = False
    search: Any = "12h"

    @field_validator("outages")
    @classmethod
    def _files_or_outages(cls, value: tuple[Any, ...]) -> tuple[Any, ...]:
        if not all(isinstance(each, str | os.PathLike | Outage) for each in value):
            raise InputError("must be files of notices, or Outages")
        return value

    @field_validator("systems")
    @classmethod
    def _letters(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(system_letter, value))

    @field_validator("horizon")
    @classmethod
    def _horizons(cls, value: Any) -> Any:
        given_horizons(value)
        return value

    @model_validator(mode="after")
    def _durations_are_sound(self) -> Self:
        _ = self._step_s, self._search_s, self._limits("max_outage"), self._limits("max_exclusion_outage")
        return self

    @property
    def _step_s(self) -> int:
        return whole_s("step", self.step, 1, 3600)

    @property
    def _search_s(self) -> int:
        return whole_s("search", self.search, 0, 3 * DAY_S)

    @property
    def _phase_names(self) -> list[str]:
        known = [*PHASES, *RNP_PHASES]
        return [*known, *(each for each in self.phase if each.strip().casefold().replace("_", "-") not in known)]

    def _limits(self, field: str) -> Limits:
        return parse_limits(getattr(self, field), field, self._phase_names)

    def _checks(
        self, phases: Phases, maker: CheckMaker | None = None, screen: Mapping[str, Any] | None = None
    ) -> tuple[Check, ...]:
        """Each screen, or else this one, for each phase, with the settings applied as a study applies them."""
        if not (named := split_list(phases)):
            raise InputError("give at least one phase")
        named = [
            RNP_PHASES.get(choose("phase", each, self._phase_names), each) if isinstance(each, str) else each
            for each in named
        ]
        tables = self.screen
        if self.selective_availability:
            kinds = [screen_type(each) if isinstance(each, str) else type(each) for each in self.screens]
            if not (takers := [each.name for each in kinds if "selective_availability" in each.model_fields]):
                raise InputError(f"selective_availability is no setting of {listed(each.name for each in kinds)}")
            tables = merged({name: {"selective_availability": True} for name in takers}, tables)
        screens = self.screens if screen is None else (screen,)
        settings = Settings(screens=screens, phases=tuple(named), screen=tables, phase=self.phase, baro=self.baro)
        try:
            return (maker or CheckMaker()).checks(Layers([((), settings)]))
        except SettingError as error:
            # The phase may have come from a route's file, where it is no setting.
            raise InputError(error.reason) if error.key == ("phases",) else error from None

    def _phases(self, names: Phases, maker: CheckMaker) -> list[Phase]:
        return list(dict.fromkeys(each.phase for each in self._checks(names, maker)))

    def _phase(self, name: str, maker: CheckMaker) -> Phase:
        if len(phases := self._phases(name, maker)) > 1:
            raise InputError(f"a leg or an arrival has one phase, not {quoted(name)}")
        return phases[0]

    def _constellation(self, at: datetime) -> Constellation:
        """Everything in the files."""
        whole = load_constellation(self.constellations, at)
        if (patterns := [each.name for each in whole.sources if each.is_pattern]) and not self.allow_pattern:
            raise InputError(
                f"{listed(patterns)}: a pattern has no date, so it does not tell where the real satellites will be."
                " Give an almanac (`gnssavail fetch` downloads today's), or add --allow-pattern to go on.",
                kind="pattern",
            )
        signals_file: PathLike | None = self.signals_file
        whole = whole.with_notices(self.outages)
        whole = whole.with_signals(signals_file) if signals_file else whole
        return whole.with_l5(self.l5) if self.l5 else whole

    def _in_use(self, whole: Constellation, screen: Screen) -> tuple[Constellation, tuple[str, ...]]:
        """What one screen may use, and the satellites that were deselected. Those may be of an untracked system."""
        seen = screen.adapted(whole.only_systems(self.systems))
        either = seen.with_satellites([*seen.satellites, *(e for e in whole.satellites if e.name not in seen.names)])
        without = either.resolve(self.without)
        return seen.without([each for each in without if each in seen.names]), without
