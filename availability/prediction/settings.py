"""What a predictor is told: the sky, the receiver and the limits, and how they become screens and satellites."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...inputs import InputError, choose
from ...inputs.errors import quoted
from ...inputs.model import Number, SettingError
from ...orbits.timescales import DAY_S
from ..phases import PHASES, Phase
from ..scene.checks import CheckMaker, Layers
from ..scene.receivers import SELECTIVE_AVAILABILITY_END
from ..scene.settings import SceneSettings, Sources, split_list
from .limits import RNP_PHASES, Limits, parse_limits, whole_s
from .terrain import given_horizons

Phases = str | Phase | Sequence[str | Phase]


class PredictionSettings(SceneSettings):
    """The fields of `Predictor`, which explains them."""

    constellations: Annotated[Sources, Field(min_length=1)]
    mask_deg: Annotated[Number, Field(ge=-10, lt=90)] | None = None
    horizon: Any = None
    step: Any = "1m"
    max_outage: Any = "5m"
    max_exclusion_outage: Any = None
    terminal_radius_nmi: Annotated[Number, Field(ge=0, le=1000)] = 30.0
    allow_pattern: bool = False
    strict: bool = False
    accept: Annotated[tuple[str, ...], BeforeValidator(split_list)] = ()
    search: Any = "12h"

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

    def _layers(self, at: datetime | None = None, **defaults: Any) -> Layers:
        """What the user stated, then what the receiver's class implies, and then the defaults."""
        if at and at < SELECTIVE_AVAILABILITY_END:
            defaults["selective_availability"] = True
        return Layers.of(self, screens=("raim-fd",), mask_deg=5.0, **defaults)

    def _phases(self, names: Phases, maker: CheckMaker) -> list[Phase]:
        """With the limits that the settings give them. A phase that a screen cannot judge is refused."""
        if not (named := split_list(names)):
            raise InputError("give at least one phase", kind="setting")
        named = [
            RNP_PHASES.get(choose("phase", each, self._phase_names), each) if isinstance(each, str) else each
            for each in named
        ]
        try:
            return list(dict.fromkeys(each.phase for each in maker.checks(self._layers(), named)))
        except SettingError as error:
            # The phase may have come from a route's file, where it is no setting.
            raise InputError(error.reason, kind="setting") if error.key == ("phases",) else error from None

    def _phase(self, name: str, maker: CheckMaker) -> Phase:
        if len(phases := self._phases(name, maker)) > 1:
            raise InputError(f"a leg or an arrival has one phase, not {quoted(name)}", kind="setting")
        return phases[0]
