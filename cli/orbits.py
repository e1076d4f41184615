"""The commands for orbit files: `gnssavail fetch`, `positions` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from ..inputs import InputError, check_output, choose, format_time, parse_duration_s, parse_time, warn
from ..inputs.words import counted
from .options import Outages, Overwrite, Without
from .output import note, print_json

Sources = Annotated[
    list[str], typer.Argument(metavar="SOURCE...", help="Built-in constellations, orbit files or folders.")
]


def register(app: typer.Typer) -> None:
    app.command()(fetch)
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


def fetch(
    items: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ITEM]...",
            help="From NAVCEN: yuma, sem, nanu, sof, advisory. From CelesTrak: gps-ops, glo-ops, galileo, beidou,"
            " sbas. By default yuma, sem, sof and advisory.",
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, the user's cache folder.")] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Renew NAVCEN's files however fresh.")] = False,
    overwrite: Overwrite = False,
    timeout: Annotated[str, typer.Option(metavar="DURATION", help="For an answer, and for each file.")] = "30s",
    navcen_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror of NAVCEN's gps folder.")] = None,
    celestrak_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror that holds gp.php.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the paths.")] = False,
) -> None:
    """Download today's almanac, notices or element sets, and print their paths.

    A copy under two hours old is used again. No other command uses the network.
    """
    from ..almanacs import download

    files = download.fetch(
        items or download.DEFAULT_ITEMS,
        out,
        refresh=refresh,
        overwrite=overwrite,
        timeout_s=parse_duration_s(timeout),
        navcen_url=download.NAVCEN_URL if navcen_url is None else navcen_url,
        celestrak_url=download.CELESTRAK_URL if celestrak_url is None else celestrak_url,
    )
    for each in files:
        note(f"{each.item}: {'kept the copy of' if each.from_cache else 'fetched at'} {format_time(each.fetched)}")
    if as_json:
        print_json([vars(each) | {"path": str(each.path), "fetched": format_time(each.fetched)} for each in files])
    else:
        print("\n".join(str(each.path) for each in files))
