"""The settings that a study and a prediction share: the satellites, the receiver and its tests."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, field_validator, model_validator

from ...almanacs import Constellation, Outage
from ...almanacs.names import system_letter
from ...inputs import InputError, choose
from ...inputs.dotted import setting_name
from ...inputs.errors import quoted
from ...inputs.model import Model, Number, Positive, SettingError
from ..screens.base import Screen
from ..screens.registry import builtin_screens

# The classes of airborne receiver, and what each of them implies.

SELECTIVE_AVAILABILITY_END = datetime(2000, 5, 2, 4, tzinfo=UTC)
"""When GPS stopped degrading its own signal on purpose."""


@dataclass(frozen=True)
class Receiver:
    """What a class of equipment does, unless a setting says otherwise. None uses an altimeter unless asked."""

    name: str
    equipment: str
    selective_availability: bool
    """Whether it still assumes the ranging error of Selective Availability."""
    excludes: bool
    """Whether it can exclude a faulty satellite, as well as detect it. We have not confirmed which classes must."""
    screen: str = "raim-fd"
    systems: tuple[str, ...] = ("GPS",)
    mask_deg: float = 5.0
    """We have not confirmed this against the standards."""


# Eurocontrol's AUGUR names C129 as the usual class that assumes Selective Availability.
RECEIVERS = {
    each.name: each
    for each in (
        Receiver("c129", "TSO-C129", selective_availability=True, excludes=False),
        Receiver("c145", "TSO-C145 or C146, outside SBAS coverage", selective_availability=False, excludes=True),
        Receiver("c196", "TSO-C196", selective_availability=False, excludes=True),
    )
}


def as_list(value: Any) -> Any:
    """One value where a list is expected is a list of one."""
    return (value,) if isinstance(value, str | Mapping | Model) or not isinstance(value, Iterable) else tuple(value)


def split_list(value: Any) -> tuple[Any, ...]:
    """`as_list`, with text split at its commas."""
    parts = (each.split(",") if isinstance(each, str) else [each] for each in as_list(value))
    items = (part.strip() if isinstance(part, str) else part for each in parts for part in each)
    return tuple(item for item in items if not isinstance(item, str) or item)


def list_of(what: str, *kinds: type, split: bool = False) -> PlainValidator:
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


def _by_letter(table: dict[str, float]) -> dict[str, float]:
    return {system_letter(name): value for name, value in table.items()}


def _receiver(name: str | None) -> str | None:
    if name is None:
        return None
    return choose("receiver", name.strip().casefold().removeprefix("tso-"), RECEIVERS)


Elevation = Annotated[Number, Field(ge=-10, le=90)]
Sources = Annotated[tuple[str | Constellation, ...], list_of("built-in names or orbit files", Constellation)]
FilePath = Annotated[str, BeforeValidator(lambda path: os.fspath(path) if isinstance(path, os.PathLike) else path)]


class SceneSettings(Model):
    """What `Study`, `Scenario` and `Predictor` have in common. docs/study-file.md explains each key."""

    constellations: Annotated[Sources, AfterValidator(_not_empty)] = ("optimized-24",)
    """Built-in names, orbit files or `Constellation`s, which are combined into one sky."""
    without: Annotated[tuple[str, ...], list_of("satellites' names, such as G07 or A1", split=True)] = ()
    """Satellites that are out of service, by name (G07) or by a pattern's slot (A1)."""
    systems: Annotated[tuple[str, ...], list_of("systems' names, such as GPS or Galileo", split=True)] = ()
    """The systems that the receiver tracks, by name or letter. By default it tracks all that are given."""
    signals_file: FilePath | None = None
    """A table that says which signals each satellite sends."""
    l5: Annotated[tuple[str, ...], list_of("satellites' names, or all", split=True)] = ()
    """Satellites to treat as though they sent L5, or `all`."""
    outages: Annotated[tuple[str | Outage, ...], list_of("files of outage notices", Outage)] = ()
    """Files of outage notices, or `Outage`s."""

    receiver: Annotated[str | None, AfterValidator(_receiver)] = None
    """A class of equipment: `c129`, `c145` or `c196`. It gives the screen, systems, mask and Selective Availability."""
    mask_deg: Elevation | None = None
    """The lowest elevation at which a satellite is used, in degrees. By default 5, or 7.5 with a screen of 1993."""
    masks_deg: Annotated[dict[str, Elevation], AfterValidator(_by_letter)] = Field(default_factory=dict)
    """A higher mask for some systems, by name or letter, such as `masks_deg.L = 20` for a low constellation."""
    clocks: Annotated[str, AfterValidator(lambda name: choose("choice", name, ("per-system", "shared")))] = "per-system"
    """Whether the receiver solves for a clock for each system (`per-system`) or for one (`shared`)."""

    screens: Annotated[
        tuple[str | Screen | Mapping[str, Any], ...],
        list_of("screens' names", Screen, Mapping, split=True),
        AfterValidator(_not_empty),
    ] = ()
    """The tests that a geometry must pass: names, `Screen`s, or tables with a `name` and settings.

    A study's default is `arp-fdi` for the skies of 1993 and dates before May 2000, and else `raim-fd` and `raim-fde`.
    """
    selective_availability: bool | None = None
    """Whether the receiver assumes Selective Availability. By default its class says, or else the date does."""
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
