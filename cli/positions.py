"""`gnssavail positions` and `gnssavail export`."""

from pathlib import Path
from typing import Annotated

import typer

from ..inputs import InputError, check_output, choose, parse_time, warn
from ..inputs.words import counted
from .options import Outages, Overwrite, Without
from .output import note

Sources = Annotated[
    list[str], typer.Argument(metavar="SOURCE...", help="Built-in constellations, orbit files or folders.")
]


def register(app: typer.Typer) -> None:
    app.command()(positions)
    app.command()(export)


def positions(
    sources: Sources,
    at: Annotated[str, typer.Option(metavar="TIME", help="UTC unless it carries an offset, or `now`.")],
    outages: Outages = None,
    without: Without = None,
) -> None:
    """Print Earth-fixed satellite positions as CSV.

    A satellite with no valid record at that time has no row. During an outage, `healthy` is false.
    """
    from ..almanacs import load_constellation
    from ..orbits import gps_seconds

    moment = parse_time(at)
    sky = load_constellation(sources, moment).with_notices(outages or ()).without(without or ())
    for source in sky.sources:
        if source.stand_in:
            warn(source.stand_in, kind="stand-in", subject=source.name)
    for warning in sky.warnings(gps_seconds(moment)):
        warn(warning)
    for file in sky.notice_files:
        note(file.describe(moment))
    print("satellite,x_m,y_m,z_m,healthy")
    for name, x_m, y_m, z_m, healthy in sky.table(moment).itertuples(index=False):
        print(f"{name},{x_m:z.3f},{y_m:z.3f},{z_m:z.3f},{str(healthy).lower()}")


def export(
    sources: Sources,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format_name: Annotated[
        str | None, typer.Option("--format", metavar="elements|yuma", help="By default yuma for .alm, else elements.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="When a pattern holds, and a truncated week's era; by default the files' own."
        ),
    ] = None,
    without: Without = None,
    overwrite: Overwrite = False,
) -> None:
    """Write Keplerian constellations as a CSV of elements, or as a YUMA almanac."""
    from ..almanacs import load_constellation, natural_start, split_source, write_elements, write_yuma

    usual = "yuma" if out.suffix.lower() in (".alm", ".yuma") else "elements"
    is_yuma = choose("format", format_name or usual, ("elements", "yuma")) == "yuma"
    check_output(out, overwrite=overwrite, inputs=[split_source(each)[1] for each in sources])
    moment = at or natural_start(sources)
    if moment is None and is_yuma:
        raise InputError(
            "YUMA is dated and a pattern is not. Say with --at TIME when its elements hold.", kind="missing-time"
        )
    sky = load_constellation(sources, moment or "now").without(without or ())
    for warning in sky.warnings([]):
        warn(warning)
    (write_yuma if is_yuma else write_elements)(sky, out, overwrite=overwrite)
    note(f"Wrote {counted(len(sky), 'satellite')} to {out}")
