"""Options that several commands take, and `--set`."""

import tomllib
from collections.abc import Iterable
from typing import Annotated, Any

import typer

from ..inputs import InputError, warn
from ..inputs.dotted import flattened, merged, nested, setting_name
from ..inputs.errors import quoted

Texts = list[str] | None

Constellations = Annotated[
    Texts, typer.Option("--constellation", metavar="NAME|FILE", help="A built-in or an orbit file; repeat to combine.")
]
Without = Annotated[Texts, typer.Option("--without", metavar="NAMES", help="Satellites out of service, as in A1,G07.")]
Systems = Annotated[
    Texts, typer.Option("--systems", metavar="NAMES", help="The systems that the receiver tracks, as in GPS,Galileo.")
]
L5 = Annotated[
    Texts, typer.Option("--l5", metavar="NAMES|all", help="Treat these satellites as though they sent L5 too.")
]
Horizon = Annotated[
    str | None, typer.Option("--horizon", metavar="FILE", help="The terrain's elevation by azimuth, as a mask.")
]
Outages = Annotated[Texts, typer.Option("--outages", metavar="FILE", help="Notices of satellite outages; repeatable.")]
GridName = Annotated[
    str | None,
    typer.Option(
        "--grid", metavar="NAME|FILE|CODES", help="The places, such as conus, world:5, KJFK,KLAX or sites.csv."
    ),
]
Start = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="When the window begins, in UTC unless it has an offset.")
]
Duration = Annotated[
    str | None, typer.Option("--duration", metavar="SPAN", help="The length of the window, such as 24h or 7d.")
]
Step = Annotated[
    str | None, typer.Option("--step", metavar="SPAN", help="The time between samples, such as 5m or 30s.")
]
Mask = Annotated[
    float | None, typer.Option("--mask", metavar="DEGREES", help="The lowest elevation at which a satellite is used.")
]
Screens = Annotated[
    Texts,
    typer.Option(
        "--screen", metavar="NAME", help="The test that a geometry must pass; repeatable. See `list screens`."
    ),
]
Phases = Annotated[
    Texts, typer.Option("--phase", metavar="NAME", help="The phase of flight; repeatable. See `list phases`.")
]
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
        # A bare duration stays text, so that it is read, and doubted, as the option's would be.
        bare = setting_name(key) == "duration"
        more = nested(key, text.strip().strip("\"'") if bare else _value(text.strip()))
        earlier = flattened(settings)
        for name, value in flattened(more).items():
            if earlier.get(name, value) != value:
                cause = f"--set {name} is given more than once, so {quoted(value)} is used"
                warn(f"{cause} and {quoted(earlier[name])} is dropped.", kind="unused", subject=name)
        settings = merged(settings, more)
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
