"""The settings of a study, of its scenarios and of its sweep."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
)

from ...almanacs import builtin_constellations, is_builtin
from ...grids import Grid, Horizon, builtin_grids
from ...inputs import InputError, InputWarning, parse_duration_s, parse_time
from ...inputs.dotted import flattened, merged, nested, setting_name
from ...inputs.errors import quoted, unknown
from ...inputs.model import Number, SettingError, Whole
from ...inputs.toml import TomlFile
from ...inputs.values import parse_span_s
from ..engine.scenario import shown
from ..phases import Phase
from ..scene.checks import Layers
from ..scene.settings import SceneSettings, Sources, as_list, list_of, split_list
from .states import States

MAX_SCENARIOS = 10_000


def _grid(value: Any) -> str | Grid:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple) and value and all(isinstance(each, str) for each in value):
        return ",".join(value)
    if not isinstance(value, Grid):
        raise InputError(f"must be a grid's name, a file or airport codes, not {quoted(value)}")
    return value


def _horizon(value: Any) -> str | Horizon | None:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if not isinstance(value, Horizon | None):
        raise InputError(f"must be a horizon file, not {quoted(value)}")
    return value


class _CheckedSeconds(int):
    """A span that had its unit when it was given, so that a copy of the settings does not ask for it again."""


def _whole_seconds(value: Any, info: ValidationInfo) -> int:
    if isinstance(value, _CheckedSeconds):
        return value
    # A bare number is usual for a step, and too short a step does no harm. Other spans are often meant as hours.
    # An operation does last seconds, so a program or a file may give that as a number too.
    is_operation_s = info.field_name == "continuity" and not isinstance(value, str)
    is_seconds = is_operation_s or info.field_name in ("step", "resolve")
    seconds = parse_duration_s(value) if is_seconds else parse_span_s(value)
    if not (1 <= seconds < 1e10 and seconds == round(seconds)):
        raise InputError(f"must be a whole number of seconds, from 1 s to 200 years, not {quoted(value)}")
    return _CheckedSeconds(round(seconds))


def _failures(value: Any) -> Any:
    if isinstance(value, str) and "," not in value:
        return value
    return split_list(value) if isinstance(value, Iterable) else value


def _states(value: Any) -> Any:
    return {"probabilities": split_list(value)} if isinstance(value, str | list | tuple) else value


if TYPE_CHECKING:
    Seconds = int | str | timedelta
    Moment = datetime | date | str
else:
    Seconds = Annotated[int, PlainValidator(_whole_seconds)]
    Moment = Annotated[datetime, PlainValidator(parse_time)]
Count = Annotated[Whole, Field(ge=0)]
Name = Annotated[
    str, BeforeValidator(lambda name: name.strip() if isinstance(name, str) else name), Field(min_length=1)
]


class Settings(SceneSettings):
    """What a `Study` and its `Scenario`s have in common. docs/study-file.md explains each key."""

    added: Sources = ()
    """More constellations, so that a scenario or a sweep need not repeat the others."""
    failures: Annotated[Count | tuple[Count, ...] | None, BeforeValidator(_failures)] = None
    """Run every way to lose this many satellites of the first constellation; with `states`, up to this many."""
    states: Annotated[States | None, BeforeValidator(_states)] = None
    """How likely it is that satellites are out. With it, the result is also weighted by those probabilities."""

    grid: Annotated[str | Grid, PlainValidator(_grid)] = "conus"
    """The places: a built-in grid, airport codes, a file of sites or polygons, or a `Grid`."""
    start: Moment | None = None
    """The start of the window, in UTC unless it has an offset. By default it is where the orbit files begin."""
    duration: Seconds | None = None
    """The length of the window, such as "24h". A number is seconds. By default it is the grid's, mostly 24 hours."""
    step: Seconds | None = None
    """The time between samples. Without it, outages are timed to the second, except on the two RTCA grids."""
    resolve: Seconds | None = None
    """Time the outages to this resolution by searching for their edges. The tables are those of such a step."""
    horizon: Annotated[str | Horizon | None, PlainValidator(_horizon)] = None
    """A file that gives the terrain's elevation by azimuth, or a `Horizon`. It applies at every location."""
    phases: Annotated[tuple[str | Phase, ...], list_of("phases' names", Phase, split=True)] = ()
    """The phases of flight, which set the alert limits. By default they are each screen's usual ones."""


class Scenario(Settings):
    """A named variant of a study. The settings that it gives replace the study's.

    It takes the keywords of `Study` that describe the satellites, places, times and screens.

    Examples:
        >>> from gnssavail.availability import Study
        >>> scenarios = [Scenario(name="alone"), Scenario(name="with GEOs", added="inmarsat-3")]
        >>> Study(grid="KDEN", phases="npa", scenarios=scenarios).run().summary.scenario.tolist()
        ['alone', 'with GEOs']
    """

    name: Name
    """The name in the result's `scenario` column."""


class SweptScenario(NamedTuple):
    """A scenario at one point of the sweep, before any input is read."""

    name: str
    own_name: str | None
    """The name that the study gives the scenario, without the sweep's values."""
    point: dict[str, Any]
    layers: Layers


@dataclass(frozen=True)
class History:
    """What happened to a study before it ran, and should be said with its result."""

    file: TomlFile | None = None
    """The study file that it came from, in which an error's line can be found."""
    warnings: tuple[InputWarning, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    """Those of the stored run that it repeats."""
    without: Mapping[str | None, tuple[str, ...]] = field(default_factory=dict)
    """What each scenario, or under None the study, left out before that was overridden."""


class StudySettings(Settings):
    """All the keys of a study file. `Study` adds the methods that run them."""

    name: Name = "study"
    """The title of the result and its report."""
    description: str = ""
    """A sentence for the report."""
    scenarios: Annotated[tuple[Scenario, ...], BeforeValidator(as_list)] = ()
    """Without any, the study's own settings are one scenario, named `base`."""
    sweep: dict[str, tuple[Any, ...]] = Field(default_factory=dict)
    """Values by dotted key. Each scenario runs for every combination."""
    max_cases: Annotated[Whole, Field(ge=2)] = 2500
    """With more ways than this to lose so many satellites, a sample of this many is drawn."""
    seed: Whole = 0
    """The seed of that sample."""
    critical: bool = False
    """Also find which satellites are critical."""
    continuity: Seconds | None = None
    """The length of an operation, such as "15s". With it, the result has the risk that an outage interrupts one."""
    mtbf: Seconds | None = None
    """A satellite's mean time between sudden failures. With `continuity` and `critical`, their risk is found too."""
    percentiles: Annotated[tuple[Annotated[Number, Field(gt=0, le=100)], ...], BeforeValidator(split_list)] = ()
    """Percentiles of the levels to keep for each location."""
    required_availability: Annotated[Number, Field(gt=0, le=1)] = 0.999
    """What a location must reach to count toward coverage."""
    samples: bool = False
    """Also keep every sample."""
    substitutes: dict[str, Annotated[str, BeforeValidator(str)]] = Field(default_factory=dict)
    """Files to use in place of built-in constellations or grids, by the built-in's name."""

    stand_ins: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """A sentence for each of the study's own inputs that stands in for the real one. Results repeat them."""

    _history: History = PrivateAttr(default_factory=History)

    @field_validator("scenarios")
    @classmethod
    def _distinct(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        names = [each.name for each in scenarios]
        for name, count in Counter(names).most_common(1):
            if count > 1:
                second = names.index(name, names.index(name) + 1)
                raise SettingError(f"two scenarios are named {quoted(name)}", (second, "name"))
        return scenarios

    @field_validator("sweep", mode="before")
    @classmethod
    def _sweepable(cls, sweep: Any) -> Any:
        if not isinstance(sweep, Mapping):
            return sweep
        flat = {}
        for typed, values in flattened(sweep).items():
            head, dot, rest = typed.partition(".")
            key, values = (
                setting_name(head) + dot + rest,
                split_list(values) if type(values) is str else as_list(values),
            )
            if setting_name(head) not in Settings.model_fields:
                raise SettingError(unknown("setting to sweep", head, Settings.model_fields), (typed,))
            if not values:
                raise SettingError("needs at least one value", (typed,))
            flat[key] = values
        _check_count(math.prod(map(len, flat.values())))
        return flat

    @field_validator("substitutes")
    @classmethod
    def _of_built_ins(cls, substitutes: dict[str, str]) -> dict[str, str]:
        for name in substitutes:
            if not (is_builtin(name) or name.lower() in builtin_grids()):
                raise InputError(unknown("built-in", name, [*builtin_constellations(), "conus", "rtca", "rtca-do229"]))
        return {name.strip().lower(): path for name, path in substitutes.items()}

    @property
    def history(self) -> History:
        """Where the study came from, and what was said on the way."""
        return self._history

    def with_history(self, **changes: Any) -> Self:
        """A copy with these fields of its `history` changed."""
        copy = self.model_copy()
        copy._history = replace(self._history, **changes)
        return copy

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the study's own settings changed. Scenarios keep theirs."""
        copy, file = super().replace(**changes), self._history.file
        copy._history = replace(self._history, file=file and file.without(changes))
        return copy

    def swept_scenarios(self) -> Iterator[SweptScenario]:
        """Each scenario at each point of the sweep, in the order of the result."""
        _check_count(max(len(self.scenarios), 1) * math.prod(map(len, self.sweep.values())))
        points = [dict(zip(self.sweep, values, strict=True)) for values in itertools.product(*self.sweep.values())]
        swept = [(point, self._sweep_point(point)) for point in points]
        for index, scenario in enumerate(self.scenarios or [None]):
            for point, settings in swept:
                words = [f"{key}={shown(each)}" for key, each in point.items()]
                if scenario is None:
                    layers = Layers([((), self), (("sweep",), settings)])
                    yield SweptScenario(", ".join(words) or "base", None, point, layers)
                else:
                    layers = Layers([((), self), (("scenarios", index), scenario), (("sweep",), settings)])
                    yield SweptScenario(", ".join([scenario.name, *words]), scenario.name, point, layers)

    def _sweep_point(self, values: Mapping[str, Any]) -> Settings:
        settings: dict[str, Any] = {}
        for key, value in values.items():
            settings = merged(settings, nested(key, value))
        try:
            return Settings(**settings)
        except SettingError as error:
            raise error.under("sweep") from None

    @contextmanager
    def errors_located(self) -> Iterator[None]:
        """Give an error in a setting the line of the study file that holds it."""
        try:
            yield
        except SettingError as error:
            file = self.history.file
            raise (file.locate(error) if file else error) from None


def _check_count(scenarios: int) -> None:
    if scenarios > MAX_SCENARIOS:
        count = f"{scenarios:,}" if scenarios < 1e15 else "more than 10^15"
        raise InputError(
            f"the sweep makes {count} scenarios, and the limit is {MAX_SCENARIOS:,}. Sweep fewer values.",
            kind="too-large",
        )
