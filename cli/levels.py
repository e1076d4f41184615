"""`gnssavail levels`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as opt
from .output import print_json


def register(app: typer.Typer) -> None:
    app.command()(levels)


def levels(
    geometry: Annotated[Path, typer.Argument(metavar="GEOMETRY.csv", help="satellite, az_deg, el_deg.")],
    screen: Annotated[str, typer.Option(metavar="NAME", help="See `gnssavail list`.")],
    phase: Annotated[str | None, typer.Option(metavar="NAME", help="See `gnssavail list`.")] = None,
    baro: opt.Baro = None,
    settings: opt.Settings = None,
    lat: Annotated[float | None, typer.Option(metavar="DEGREES", help="For an error model that needs it.")] = None,
    lon: Annotated[float | None, typer.Option(metavar="DEGREES")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="For the broadcast ionosphere.")] = None,
) -> None:
    """Print one geometry's protection levels as JSON. No mask is applied.

    The columns sigma_m, sigma_acc_m, bias_m, p_sat and p_const, if present, replace the screen's error model.
    --set takes the screen's own settings, and a study's clocks, hal_m and val_m. An infinite level prints as 1e999.
    """
    from ..availability import protection_levels, read_geometry
    from ..availability.levels import chosen_check

    more = opt.parse_settings(settings) | opt.given(baro=baro)
    sky = read_geometry(geometry, clocks=str(more.pop("clocks", "per-system")), lat_deg=lat, lon_deg=lon, at=at)
    print_json(protection_levels(sky, *chosen_check(screen, phase, more)))
