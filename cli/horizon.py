"""`gnssavail horizon`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from ..inputs import InputError, check_output, is_position
from ..inputs.errors import unknown
from ..inputs.values import parse_length_m
from .options import Overwrite
from .output import note, print_labelled


def register(app: typer.Typer) -> None:
    # A southern latitude begins with a minus sign, which would otherwise be taken for an option.
    app.command(context_settings={"ignore_unknown_options": True, "allow_extra_args": True})(horizon)


def horizon(
    context: typer.Context,
    site: Annotated[str, typer.Argument(metavar="SITE", help="An airport's code, or LAT,LON in degrees.")],
    dem: Annotated[
        list[str],
        typer.Option(metavar="FILE", help="A GeoTIFF or SRTM tile, or a folder, pattern or zip of them; repeatable."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The horizon file to write. Without it, the table is printed.")
    ] = None,
    height: Annotated[
        str | None,
        typer.Option(metavar="METRES", help="The antenna's height above the DEM's ground, as 15 or 50ft. [default: 2]"),
    ] = None,
    altitude: Annotated[
        str | None,
        typer.Option(metavar="METRES", help="Or its altitude on the DEM's scale, as on an approach: 900 or 2950ft."),
    ] = None,
    reach: Annotated[str, typer.Option("--range", metavar="KM", help="How far to look, up to 500 km.")] = "100",
    refraction: Annotated[
        float, typer.Option(metavar="K", help="The refraction coefficient: 0.25 for radio, 0.14 for light, 0 for none.")
    ] = 0.25,
    step: Annotated[
        float, typer.Option(metavar="DEGREES", help="The angle between rays. Peaks between them are found too.")
    ] = 0.5,
    dem_unit: Annotated[
        str | None, typer.Option(metavar="m|ft", help="The unit of the heights, for a DEM that does not state it.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a horizon file from a digital elevation model (DEM).

    A horizon gives the terrain's elevation at each azimuth. With `run --horizon FILE` or `predict --horizon FILE`,
    satellites behind the terrain are left out. This command needs the extra `terrain`.
    """
    options = [flag for each in context.command.params for flag in each.opts if flag.startswith("-")]
    for word in (site, *context.args):
        if word.startswith("-") and not is_position(word):
            raise InputError(unknown("option", word.partition("=")[0], options), kind="unknown-name", subject=word)
    dems = [*dem, *context.args]  # A shell turns `--dem *.hgt` into one option and more words.
    height_m, altitude_m = (
        None if text is None else parse_length_m(text, what)
        for text, what in ((height, "--height"), (altitude, "--altitude"))
    )
    range_km = parse_length_m(reach, "--range", unit="km") / 1000

    from ..grids import write_horizon
    from ..grids.dem import files_named
    from ..grids.grid import coordinate_name
    from ..grids.horizon_files import horizon_text
    from ..grids.terrain import survey
    from ..inputs.words import listed

    if out:
        check_output(out, overwrite=overwrite, inputs=files_named(dems))
    found, antenna = survey(site, dems, height_m, altitude_m, range_km, refraction, step, dem_unit)
    place = f"{coordinate_name(antenna.lat_deg, antenna.lon_deg)} at {antenna.altitude_m:,.1f} m"
    if not math.isnan(antenna.ground_m):
        place += f", {antenna.altitude_m - antenna.ground_m:,.1f} m above the ground"
    terrain = f"{listed(Path(each).name for each in dems)}, out to {range_km:g} km, refraction {refraction:g}"
    facts = [("Antenna", place), ("Terrain", terrain)]
    if antenna.airport:
        facts.insert(0, ("Airport", str(antenna.airport)))
    notes = [f"{label}: {text}" for label, text in facts]
    if out is None:
        print(horizon_text(found, notes), end="")
        return
    write_horizon(found, out, notes=notes, overwrite=overwrite)
    highest = f"{found.el_deg.max():.1f}° at azimuth {found.az_deg[found.el_deg.argmax()]:.0f}°"
    print_labelled([*facts, ("Horizon", f"from {round(found.el_deg.min(), 1) + 0.0:.1f}° up to {highest}")])
    note(f"Wrote {out}")
