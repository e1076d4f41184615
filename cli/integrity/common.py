"""The options and the output that the integrity commands share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...inputs import InputError, check_output, choose, parse_number, warn
from ...inputs.dotted import flattened, merged, nested
from ..options import parse_settings
from ..output import note, print_json, print_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def _file_format(name: str) -> str:
    return choose("figure format", name, ("png", "svg", "pdf"))


Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; repeatable. --json lists them all."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with every setting, instead of tables.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the figures here.")]
Format = Annotated[str, typer.Option("--format", metavar="png|svg|pdf", callback=_file_format, help="Of the figures.")]


def number(text: str, what: str) -> float:
    """A number, or a quotient such as 1/15000."""
    above, slash, below = text.partition("/")
    divisor = parse_number(below, what) if slash else 1.0
    if divisor == 0:
        raise InputError(f"{what} divides by zero", kind="not-a-number")
    return parse_number(above, what) / divisor


def settings_of(pairs: Sequence[str] | None, **options: Any) -> dict[str, Any]:
    """The options, and over them `--set`, in which `none` clears a value and a number may be a quotient."""
    settings = options
    for key, value in flattened(parse_settings(pairs)).items():
        if isinstance(value, str) and value[:1].isalpha():
            value = None if value.lower() == "none" else value.lower()
        elif isinstance(value, str):
            value = number(value, key)
        settings = merged(settings, nested(key.lower().replace("-", "_"), value))
    return settings


def unused(what: str, because: str) -> None:
    warn(f"{what} is not used, because {because}.", kind="unused", subject=what)


def show(as_json: bool, values: Mapping[str, Any], settings: Mapping[str, Any], **tables: "pd.DataFrame") -> None:
    if as_json:
        print_json(
            {**values, **{name: table.to_dict("records") for name, table in tables.items()}, "settings": settings}
        )
        return
    if values:
        print_table(("quantity", "value"), ((name, _cell(value)) for name, value in values.items()))
    for table in tables.values():
        print_table(list(table.columns), ([_cell(each) for each in row] for row in table.itertuples(index=False)))


@dataclass(frozen=True)
class Figures:
    """Where a command's figures go, if anywhere."""

    out: Path | None
    file_format: str
    overwrite: bool

    def check(self, *names: str) -> None:
        """Refuse, before long work, what `write` would refuse after it."""
        if self.out is not None:
            for name in names:
                check_output(self.out / f"{name}.{self.file_format}", overwrite=self.overwrite)

    def write(self, draw: Callable[[], Mapping[str, "Figure"]]) -> None:
        if self.out is not None:
            from ...reports.figures.files import write_figures

            for path in write_figures(draw(), self.out, self.file_format, overwrite=self.overwrite):
                note(f"Wrote {path}")
        elif self.file_format != "png":
            unused("--format", "only --out writes figures")


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value) or "none"
    return f"{value:z.5g}" if isinstance(value, float) else str(value)
