"""`gnssavail integrity ...`: one command for each analysis."""

import typer

from . import laas, raim


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (
        raim.isolate,
        raim.ramps,
        raim.alarms,
        raim.miss_counts,
        raim.ceilings,
        raim.baro,
        laas.risk,
        laas.vpl,
        laas.misleading,
        laas.merr,
        laas.budget,
        laas.continuity,
    ):
        group.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)
    app.add_typer(group, name="integrity", help="Derive the limits of the screens again, for your own numbers.")
