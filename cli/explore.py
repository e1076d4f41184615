"""`gnssavail explore`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as opt
from .output import note
from .run import chosen_study


def register(app: typer.Typer) -> None:
    app.command()(explore)


def explore(
    study: Annotated[str | None, typer.Argument(help="A TOML file, a built-in name, or a stored result.")] = None,
    port: Annotated[int, typer.Option(metavar="N", help="The port on 127.0.0.1. With 0, a free one is chosen.")] = 0,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page in your browser.")] = True,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the page's stored results go.")] = Path(),
    constellation: opt.Constellations = None,
    without: opt.Without = None,
    systems: opt.Systems = None,
    l5: opt.L5 = None,
    outages: opt.Outages = None,
    grid: opt.GridName = None,
    start: opt.Start = None,
    duration: opt.Duration = None,
    step: opt.Step = None,
    mask: opt.Mask = None,
    horizon: opt.Horizon = None,
    receiver: opt.Receiver = None,
    sa: opt.Sa = None,
    screen: opt.Screens = None,
    phase: opt.Phases = None,
    settings: opt.Settings = None,
) -> None:
    """Ask what-if questions in a local web page: fail satellites, add others, and watch the map follow.

    The page cannot open files, so give yours here. Press Ctrl-C to stop.
    """
    chosen = chosen_study(
        study,
        settings,
        constellations=constellation,
        without=without,
        systems=systems,
        l5=l5,
        receiver=receiver,
        selective_availability=sa,
        outages=outages,
        grid=grid,
        start=start,
        duration=duration,
        step=step,
        mask_deg=mask,
        horizon=horizon,
        screens=screen,
        phases=phase,
    )
    from ..reports.explore import explore as serve

    def ready(address: str) -> None:
        print(address, flush=True)
        note("The page is at that address. Press Ctrl-C to stop.")

    serve(chosen, port=port, browser=browser, out=out, ready=ready)
