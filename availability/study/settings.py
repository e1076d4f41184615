"""The settings that may differ between the scenarios of a study."""

import os
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
)

from ...grids import Grid, Horizon
from ...inputs import InputError, parse_duration_s, parse_time
from ...inputs.errors import quoted
from ...inputs.model import Whole
from ...inputs.values import parse_span_s
from ..phases import Phase
from ..scene.settings import SceneSettings, Sources, list_of, split_list
from .states import States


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
    """The time between samples. By default it is the grid's, mostly 5 minutes."""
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
