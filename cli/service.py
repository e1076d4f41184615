"""`gnssavail service`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..inputs import InputError, check_output, parse_number, warn
from . import options as opt
from .integrity.common import Format, Out
from .output import note, print_json, print_labelled, print_table, printable, progress
from .run import chosen_study

if TYPE_CHECKING:
    import pandas as pd

    from ..availability import Result


def register(app: typer.Typer) -> None:
    app.command()(service)


def service(
    source: Annotated[
        str, typer.Argument(metavar="[RESULT|STUDY]", help="A stored result, or a study to run.")
    ] = "braff-terminal",
    grid: opt.GridName = None,
    settings: opt.Settings = None,
    screen: Annotated[
        opt.Texts,
        typer.Option(metavar="NAME", help="A screen that needs the facility; repeatable. By default GBAS and LAAS."),
    ] = None,
    backup: Annotated[str, typer.Option(metavar="NAME|none", help="The screen that serves meanwhile.")] = "raim-fd",
    mtbo_years: Annotated[str, typer.Option(metavar="Y,Y", help="Mean times between outages.")] = "0.25,0.5,1,2,3",
    response_h: Annotated[str, typer.Option(metavar="H,H", help="Mean times for a technician to arrive.")] = "0,2,4",
    repair_h: Annotated[str, typer.Option(metavar="H", help="The mean repair time.")] = "0.5",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: opt.Overwrite = False,
) -> None:
    """Availability of a service whose ground facility is sometimes out, with RAIM as the backup."""
    years = [parse_number(each, "each of --mtbo-years") for each in mtbo_years.split(",")]
    hours = [parse_number(each, "each of --response-h") for each in response_h.split(",")]
    repair = parse_number(repair_h, "--repair-h")

    from ..availability.whatif.service import GroundFacility, service_availability

    # Before the study runs, which may take long.
    GroundFacility(mtbo_years=min(years), response_h=min(hours), repair_h=repair)
    if out is not None:
        check_output(out / f"locations.{file_format}", overwrite=overwrite)
    elif file_format != "png":
        warn("--format is not used, because only --out writes figures.", kind="unused", subject="--format")
    result = _result(source, grid, settings)
    table = service_availability(
        result,
        screens=screen or (),
        backup=None if backup.strip().lower() == "none" else backup,
        mtbo_years=sorted(set(years)),
        response_h=sorted(set(hours)),
        repair_h=repair,
    )
    doubts = [str(each) for each in result.warnings if each.doubt]
    if as_json:
        print_json({"service": table.to_dict("records"), "stand_ins": result.stand_ins, "doubts": doubts})
    else:
        print_labelled([*result.assumptions, *(("Doubt", each) for each in doubts)])
        _print(table, result, backup)
    if out is not None:
        from ..reports.figures.files import write_figures
        from ..reports.figures.service import service_figures

        for path in write_figures(service_figures(table, result), out, file_format, overwrite=overwrite):
            note(f"Wrote {path}")


def _result(source: str, grid: str | None, settings: list[str] | None) -> "Result":
    from ..availability import builtin_studies, open_result

    if source not in builtin_studies() and (Path(source).is_dir() or source.lower().endswith(".json")):
        if grid or settings:
            raise InputError(
                "--grid and --set change a study that is still to run, and this is a result", source, kind="conflict"
            )
        return open_result(source)
    with progress("Scoring") as advance:
        return chosen_study(source, settings, grid=grid).run(progress=advance)


def _print(table: "pd.DataFrame", result: "Result", backup: str) -> None:
    from ..inputs.words import percent
    from .summary import print_stand_ins

    if description := result.record.description:
        print(printable(description), end="\n\n")
    keys = ["scenario", "screen", "phase"]
    geometry = table.drop_duplicates(keys).loc[:, [*keys, "geometry_availability", "backup_availability"]]
    cells = [[*row[:3], *(percent(each, 4) for each in row[3:])] for row in geometry.to_numpy().tolist()]
    print_table([*keys, "with the facility", f"backup ({backup})"], cells, "Geometry availability in percent.")
    cells = [
        [*rows.iloc[0][keys], f"{rows['response_h'].iloc[0]:g}", *(percent(each, 4) for each in rows["availability"])]
        for _, rows in table.groupby([*keys, "response_h"], sort=False)
    ]
    print_table(
        [*keys, "response (h)", *(f"{each:g} y" for each in dict.fromkeys(table["mtbo_years"]))],
        cells,
        f"Service availability in percent, by time between outages. A repair takes {table['repair_h'].iloc[0]:g} h.",
    )
    print_stand_ins(result.stand_ins)
