"""The settings that may differ between the scenarios of a study."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..almanacs import Constellation, Outage
from ..grids import Grid, Horizon
from ..inputs import InputError, choose, parse_duration_s, parse_time
from ..inputs.dotted import setting_name
from ..inputs.errors import quoted
from ..inputs.model import Model, Number, Positive, SettingError, Whole
from ..inputs.values import parse_span_s
from .phases import Phase
from .screens.base import Screen
from .screens.registry import builtin_screens
from .whatif.states import States


def as_list(value: Any) -> Any:
    """One value where a list is expected is a list of one."""
    return (value,) if isinstance(value, str | Mapping | Model) or not isinstance(value, Iterable) else tuple(value)


def split_list(value: Any) -> tuple[Any, ...]:
    """`as_list`, with text split at its commas."""
    parts = (each.split(",") if isinstance(each, str) else [each] for each in as_list(value))
    items = (part.strip() if isinstance(part, str) else part for each in parts for part in each)
    return tuple(item for item in items if not isinstance(item, str) or item)


def _list_of(what: str, *kinds: type, split: bool = False) -> PlainValidator:
    def validate(value: Any) -> tuple[Any, ...]:
        items = split_list(value) if split else as_list(value)
        items = tuple(os.fspath(each) if isinstance(each, os.PathLike) else each for each in items)
        for each in items:
            if not isinstance(each, (str, *kinds)):
                raise InputError(f"must be {what}, not {quoted(each)}")
        return items

    return PlainValidator(validate)


def _not_empty(items: tuple[Any, ...]) -> tuple[Any, ...]:
    if not items:
        raise InputError("must name at least one")
    return items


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


def _whole_seconds(value: Any, info: ValidationInfo) -> int:
    # A bare number is usual for a step, and too short a step does no harm. A bare duration is often meant as hours.
    seconds = parse_span_s(value) if info.field_name == "duration" else parse_duration_s(value)
    if not (1 <= seconds < 1e10 and seconds == round(seconds)):
        raise InputError(f"must be a whole number of seconds, from 1 s to 200 years, not {quoted(value)}")
    return round(seconds)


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
Sources = Annotated[tuple[str | Constellation, ...], _list_of("built-in names or orbit files", Constellation)]
FilePath = Annotated[str, BeforeValidator(lambda path: os.fspath(path) if isinstance(path, os.PathLike) else path)]
Count = Annotated[Whole, Field(ge=0)]
Name = Annotated[
    str, BeforeValidator(lambda name: name.strip() if isinstance(name, str) else name), Field(min_length=1)
]


class Settings(Model):
    """What a `Study` and its `Scenario`s have in common. docs/study-file.md explains each key."""

    constellations: Annotated[Sources, AfterValidator(_not_empty)] = ("optimized-24",)
    """Built-in names, orbit files or `Constellation`s, which are combined into one sky."""
    added: Sources = ()
    """More constellations, so that a scenario or a sweep need not repeat the others."""
    without: Annotated[tuple[str, ...], _list_of("satellites' names, such as G07 or A1", split=True)] = ()
    """Satellites that are out of service, by name (G07) or by a pattern's slot (A1)."""
    systems: Annotated[tuple[str, ...], _list_of("systems' names, such as GPS or Galileo", split=True)] = ()
    """The systems that the receiver tracks, by name or letter. By default it tracks all that are given."""
    signals_file: FilePath | None = None
    """A table that says which signals each satellite sends."""
    l5: Annotated[tuple[str, ...], _list_of("satellites' names, or all", split=True)] = ()
    """Satellites to treat as though they sent L5, or `all`."""
    outages: Annotated[tuple[str | Outage, ...], _list_of("files of outage notices", Outage)] = ()
    """Files of outage notices, or `Outage`s."""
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
    """The time between samples. By default it is the grid's, mostly 5 minutes."""
    resolve: Seconds | None = None
    """Time the outages to this resolution by searching for their edges. The tables are those of such a step."""
    mask_deg: Annotated[Number, Field(ge=-10, le=90)] = 7.5
    """The lowest elevation at which a satellite is used, in degrees."""
    horizon: Annotated[str | Horizon | None, PlainValidator(_horizon)] = None
    """A file that gives the terrain's elevation by azimuth, or a `Horizon`. It applies at every location."""
    clocks: Annotated[str, AfterValidator(lambda name: choose("choice", name, ("per-system", "shared")))] = "per-system"
    """Whether the receiver solves for a clock for each system (`per-system`) or for one (`shared`)."""

    screens: Annotated[
        tuple[str | Screen | Mapping[str, Any], ...],
        _list_of("screens' names", Screen, Mapping, split=True),
        AfterValidator(_not_empty),
    ] = ("arp-fdi",)
    """The tests that a geometry must pass: names, `Screen`s, or tables with a `name` and settings."""
    phases: Annotated[tuple[str | Phase, ...], _list_of("phases' names", Phase, split=True)] = ()
    """The phases of flight, which set the alert limits. By default they are each screen's usual ones."""
    baro: bool | None = None
    """Whether the altimeter counts as a measurement, in every screen that can use one."""
    sigma_m: Positive | None = None
    """One ranging sigma in metres, for every screen that has such a setting."""
    hal_m: Positive | None = None
    """A horizontal alert limit in metres, which replaces that of every phase."""
    val_m: Positive | None = None
    """A vertical alert limit in metres, which replaces that of every phase."""
    screen: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Settings by screen."""
    phase: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Limits by phase, to amend a built-in one or to define one."""

    @model_validator(mode="before")
    @classmethod
    def _not_a_screens(cls, settings: Any) -> Any:
        for key in settings if isinstance(settings, Mapping) else ():
            if (name := setting_name(key)) in cls.model_fields:
                continue
            if (screen := name.replace("_", "-")) in builtin_screens():
                raise SettingError(f"a screen's settings go under screen.{screen}", (key,))
            if owners := [each for each, kind in builtin_screens().items() if name in kind.model_fields]:
                raise SettingError(
                    f"this is a setting of {', '.join(owners)}. Write screen.{owners[0]}.{name}.", (key,)
                )
        return settings

    @field_validator("screen", "phase", mode="before")
    @classmethod
    def _tables_by_name(cls, value: Any, info: Any) -> Any:
        if isinstance(value, str | list | tuple):
            key = info.field_name
            raise InputError(f"holds a table of settings for each {key}. To choose which to run, set {key}s.")
        return value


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
