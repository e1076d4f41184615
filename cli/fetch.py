"""`gnssavail fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from ..inputs import format_time, parse_duration_s
from .options import Overwrite
from .output import note, print_json


def register(app: typer.Typer) -> None:
    app.command()(fetch)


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
