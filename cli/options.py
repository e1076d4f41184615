"""Options that several commands take, and `--set`."""

import tomllib
from collections.abc import Iterable
from typing import Annotated, Any

import typer

from ..inputs import InputError
from ..inputs.dotted import merged, nested
from ..inputs.errors import quoted

Texts = list[str] | None

Constellations = Annotated[
    Texts, typer.Option("--constellation", metavar="NAME|FILE", help="A built-in or an orbit file; repeat to combine.")
]
Without = Annotated[Texts, typer.Option("--without", metavar="NAMES", help="Satellites out of service, as in A1,G07.")]
Outages = Annotated[
    Texts, typer.Option("--outages", metavar="FILE", help="NANU, SOF, operational advisory or CSV; repeatable.")
]
GridName = Annotated[
    str | None, typer.Option("--grid", metavar="NAME|FILE|CODES", help="conus, world:5, KJFK,KLAX, sites.csv, ...")
]
Start = Annotated[str | None, typer.Option("--start", metavar="TIME", help="UTC unless it carries an offset.")]
Duration = Annotated[str | None, typer.Option("--duration", metavar="SPAN", help="Such as 24h or 7d.")]
Step = Annotated[str | None, typer.Option("--step", metavar="SPAN", help="Such as 5m or 30s.")]
Mask = Annotated[float | None, typer.Option("--mask", metavar="DEGREES", help="The elevation mask.")]
Screens = Annotated[Texts, typer.Option("--screen", metavar="NAME", help="See `gnssavail list`; repeatable.")]
Phases = Annotated[Texts, typer.Option("--phase", metavar="NAME", help="See `gnssavail list`; repeatable.")]
Baro = Annotated[bool | None, typer.Option("--baro/--no-baro", help="Count the altimeter as a measurement.")]
Settings = Annotated[Texts, typer.Option("--set", metavar="KEY=VALUE", help="Any other setting; repeatable.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


def parse_settings(pairs: Iterable[str] | None) -> dict[str, Any]:
    """Nested tables from `--set a.b=1`. A value is read as in TOML, but text needs no quotes, in a list neither."""
    settings: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set takes KEY=VALUE, such as mask_deg=5, not {quoted(pair)}")
        settings = merged(settings, nested(key, _value(text.strip())))
    return settings


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave."""
    return {key: value for key, value in options.items() if value is not None and value != []}


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text.lower() if text.lower() in ('true', 'false') else text}")["value"]
    except (ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            return [_value(part.strip()) for part in text[1:-1].split(",")]
        return text
