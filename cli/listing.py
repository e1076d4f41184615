"""`gnssavail list`."""

import inspect
from collections.abc import Sequence
from typing import Annotated

import typer

from ..inputs import choose
from .output import print_table

KINDS = ("constellations", "grids", "screens", "phases", "studies")


def register(app: typer.Typer) -> None:
    app.command("list")(listing)


def listing(
    what: Annotated[
        str | None, typer.Argument(help=f"One of {', '.join(KINDS)}; or a screen, for its settings.")
    ] = None,
) -> None:
    """List the built-in constellations, grids, screens, phases and studies."""
    from ..almanacs import builtin_constellations
    from ..availability import PHASES, builtin_studies
    from ..availability.screens import builtin_screens
    from ..grids import builtin_grids
    from ..inputs.toml import inline_toml

    screens = builtin_screens()
    chosen = what and choose("thing to list", what, (*KINDS, *screens))
    if chosen in screens:
        defaults = screens[chosen]().model_dump(mode="json")
        rows = [(key, "" if value is None else inline_toml(value)) for key, value in defaults.items()]
        print_table(["setting", "default"], rows, f"{chosen}: change one with --set screen.{chosen}.KEY=VALUE")
        return
    limits = ("hal_m", "val_m", "baro_sigma_m")
    tables: dict[str, tuple[Sequence[str], Sequence[Sequence[object]]]] = {
        "constellations": (["name", "what"], list(builtin_constellations().items())),
        "grids": (["name", "what"], list(builtin_grids().items())),
        "screens": (
            ["name", "phases", "what"],
            [(name, ", ".join(s.phases), (inspect.getdoc(s) or "").partition("\n")[0]) for name, s in screens.items()],
        ),
        "phases": (
            ["name", *limits],
            [
                (name, *(f"{getattr(p, key):g}" if getattr(p, key) else "" for key in limits))
                for name, p in PHASES.items()
            ],
        ),
        "studies": (["name", "what"], list(builtin_studies().items())),
    }
    for kind in [chosen] if chosen else KINDS:
        print_table(*tables[kind], kind.capitalize())
