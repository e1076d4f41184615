"""Options that several commands take, and `--set`."""

import copy
import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..inputs import InputError, choose
from ..inputs.dotted import flattened, merged, nested, setting_name
from ..inputs.errors import quoted

_TAKE_LISTS = ("--grid", "--failures")
_SPANS = ("duration", "margin")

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
Receiver = Annotated[
    str | None,
    typer.Option("--receiver", metavar="c129|c145|c196", help="The receiver's class, by its Technical Standard Order."),
]
Sa = Annotated[
    bool | None, typer.Option("--sa/--no-sa", help="Whether the receiver assumes that Selective Availability is on.")
]
Settings = Annotated[Texts, typer.Option("--set", metavar="KEY=VALUE", help="Any other setting; repeatable.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


def _file_format(name: str) -> str:
    return choose("figure format", name, ("png", "svg", "pdf"))


Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the figures here.")]
Format = Annotated[str, typer.Option("--format", metavar="png|svg|pdf", callback=_file_format, help="Of the figures.")]


class Command(TyperCommand):
    """A command that refuses a second value for an option, where the parser would keep only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [each for each in self.params if each.param_type_name == "option" and not each.multiple]
        collecting = copy.copy(self)
        collecting.params = [copy.copy(each) for each in self.params]
        for each in collecting.params:
            each.multiple = True
        parsed, _, _ = collecting.make_parser(ctx).parse_args(list(args))
        for option in single:
            values = list(dict.fromkeys(parsed.get(option.name or "", ())))
            if len(values) > 1:
                raise _repeated(option, values)
        return super().parse_args(ctx, args)


def use_our_commands(app: typer.Typer) -> None:
    """Make every command of `app`, and of its groups, a `Command`."""
    for command in app.registered_commands:
        if command.cls in (None, TyperCommand):
            command.cls = Command
    for group in app.registered_groups:
        if group.typer_instance:
            use_our_commands(group.typer_instance)


def _repeated(option: Any, values: Sequence[Any]) -> InputError:
    flag = option.opts[0]
    if option.is_flag:
        cause = f"{flag} and {option.secondary_opts[0]} are both given. Keep one."
    else:
        cause = f"{flag} takes one value, but is given {' and '.join(map(quoted, values))}. Keep one."
    if flag in _TAKE_LISTS and all(re.fullmatch("[A-Z0-9,]+", each) for each in values):
        cause += f" To use them together, write {flag} {','.join(values)}."
    return InputError(cause, kind="repeated", subject=flag)


def parse_settings(pairs: Iterable[str] | None) -> dict[str, Any]:
    """Nested tables from `--set a.b=1`. A value is read as in TOML, but text needs no quotes, in a list neither."""
    settings: dict[str, Any] = {}
    values: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (equals and key):
            raise InputError(f"--set takes KEY=VALUE, such as mask_deg=5, not {quoted(pair)}", kind="setting")
        more = nested(key, _setting_value(setting_name(key), text))
        for name, value in flattened(more).items():
            earlier = values.setdefault(setting_name(name), value)
            if earlier != value:
                cause = f"--set {name} is given as {quoted(earlier)} and as {quoted(value)}. Keep one."
                raise InputError(cause, kind="repeated", subject=name)
        settings = merged(settings, more)
    for name in values:
        if any(other.startswith(f"{name}.") for other in values):
            raise InputError(
                f"--set {name} is given as a value and as a table. Keep one.", kind="repeated", subject=name
            )
    return settings


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave."""
    return {key: value for key, value in options.items() if value is not None and value != []}


def _setting_value(name: str, text: str) -> Any:
    if name in _SPANS:  # It stays text, so that a bare number is refused as the option's would be.
        return text.strip("\"'")
    value = _value(text)
    if name.startswith("sweep.") and value == text and "," in text:
        return _value(f"[{text}]")
    return value


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text.lower() if text.lower() in ('true', 'false') else text}")["value"]
    except (ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            return [_value(part.strip()) for part in text[1:-1].split(",")]
        return text
