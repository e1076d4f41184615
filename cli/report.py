"""`gnssavail report`, `plot` and `table`: what is made from stored results."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..inputs import choose
from ..reports.figures.catalogue import KINDS, check_figure_name
from ..reports.figures.sizes import figure_size
from . import options as opt
from .options import Format
from .output import note, printable


def _option(metavar: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, **more)


Folders = Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders of stored results.")]
Scenarios = Annotated[opt.Texts, _option("NAME", "Only this scenario or failure case; repeatable.")]
Screens = Annotated[opt.Texts, _option("NAME", "Only this screen; repeatable.")]
Phases = Annotated[opt.Texts, _option("NAME", "Only this phase; repeatable.")]
Locations = Annotated[opt.Texts, _option("NAME", 'Such as KJFK or "38N 77W"; repeatable.')]


def register(app: typer.Typer) -> None:
    app.command()(report)
    kinds = "\n".join(f"{name:<16}{what}" for name, (_, what) in KINDS.items())
    app.command(epilog=f"\b\nFigures:\n{kinds}")(plot)
    app.command()(table)


def report(
    folders: Folders,
    out: Annotated[
        Path | None, _option("DIR|FILE.html", "By default, the first result's folder. A file is written alone.")
    ] = None,
    file_format: Format = "png",
    overwrite: opt.Overwrite = False,
) -> None:
    """Write a self-contained report.html, and its figures under report/.

    Each later result is also compared with the first.
    """
    from ..reports import write_report

    path = write_report(folders, out, figure_format=file_format, overwrite=overwrite)
    note(f"Wrote {path}")


def plot(
    figure: Annotated[str, typer.Argument(metavar="FIGURE", help="One of those below.")],
    folders: Folders,
    out: Annotated[Path | None, _option("FILE", "A .png, .svg or .pdf; by default FIGURE.png.")] = None,
    size: Annotated[
        str | None, _option("NAME|INCHES", "column, page, slide, a width such as 3.5 or 88mm, or 3.5x2.5.")
    ] = None,
    title: Annotated[str | None, _option("TEXT", "Your own title.")] = None,
    no_title: Annotated[bool, typer.Option("--no-title", help="Leave the heading off, as journals want.")] = False,
    data: Annotated[Path | None, _option("FILE.csv", "Also save the numbers that the figure shows.")] = None,
    scenario: Scenarios = None,
    screen: Screens = None,
    phase: Phases = None,
    location: Locations = None,
    stacked: Annotated[bool, typer.Option("--stacked", help="outages: stack the scenarios.")] = False,
    required_availability: Annotated[float | None, _option("SHARE", "map: for the coverage, such as 0.995.")] = None,
    weighted: Annotated[
        bool,
        typer.Option("--weighted", help="availability, map, difference-map, sweep: over the constellation's states."),
    ] = False,
    level: Annotated[str | None, _option("NAME", "levels, percentile-map: such as hpl or vpl.")] = None,
    percentile: Annotated[float | None, _option("P", "percentile-map: one that the run kept.")] = None,
    continuity: Annotated[str | None, _option("SPAN", "continuity-map: the operation's length, such as 15s.")] = None,
    before: Annotated[str | None, _option("NAME", "difference-map: the first scenario.")] = None,
    after: Annotated[str | None, _option("NAME", "difference-map: the second.")] = None,
    at: Annotated[str | None, _option("TIME|SPAN", "sky: a moment, or the time since the start.")] = None,
    start: Annotated[str | None, _option("TIME|SPAN", "timeline, levels: where the part to show begins.")] = None,
    duration: Annotated[str | None, _option("SPAN", "timeline, levels: how much to show.")] = None,
    satellite: Annotated[opt.Texts, _option("NAMES", "tracks: such as G07,A1.")] = None,
    against: Annotated[str | None, _option("KEY", "sweep: the swept setting, or failures.")] = None,
    dpi: Annotated[
        int | None, _option("N", "Dots an inch of a PNG: 150, or 300 at a size for print.", min=30, max=1200)
    ] = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Draw one figure from a stored result.

    A figure of one scenario, screen and phase shows the first that fits the options.
    """
    kind = choose("figure", figure, KINDS)
    if out is not None:
        check_figure_name(out)
    if no_title and title is not None:
        raise typer.BadParameter("give --title or --no-title, not both")
    options = opt.given(
        size=None if size is None else figure_size(size),
        title=False if no_title else title,
        scenario=scenario,
        screen=screen,
        phase=phase,
        location=location,
        stacked=stacked or None,
        required_availability=required_availability,
        weighted=weighted or None,
        level=level,
        percentile=percentile,
        continuity=continuity,
        before=before,
        after=after,
        at=at,
        start=start,
        duration=duration,
        satellite=satellite,
        against=against,
    )
    from ..availability import open_result
    from ..reports.figures.files import write_plot

    results = [open_result(each) for each in folders]
    paths, caption = write_plot(kind, results, out, data=data, dpi=dpi, overwrite=overwrite, **options)
    if no_title:
        # The heading says which series is drawn and what was left out.
        print(printable(caption))
    for path in paths:
        note(f"Wrote {path}")


def table(
    name: Annotated[str, typer.Argument(metavar="TABLE", help="summary, locations, outages, samples, ...")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a stored result.")],
    out: Annotated[Path | None, _option("FILE", "A .csv, .geojson or .nc; by default CSV is printed.")] = None,
    scenario: Scenarios = None,
    screen: Screens = None,
    phase: Phases = None,
    location: Locations = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Export a table of a stored result as CSV, or its locations as GeoJSON or NetCDF."""
    from ..availability import open_result
    from ..reports.export import table_bytes, write_table

    where = opt.given(scenario=scenario, screen=screen, phase=phase, location=location)
    if out is None:
        pieces = table_bytes(open_result(folder), name, "csv", **where)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.buffer.writelines(pieces)
        else:  # A notebook's output takes only text.
            sys.stdout.writelines(str(piece, "utf-8") for piece in pieces)
    else:
        path = write_table(open_result(folder), name, out, overwrite=overwrite, **where)
        note(f"Wrote {path}")
