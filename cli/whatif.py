"""The what-if commands: `gnssavail explore`, `compare`, `design` and `service`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..inputs import InputError, check_output, parse_number, warn
from . import options as opt
from .options import Format, Out
from .output import note, print_json, print_labelled, print_table, printable, progress
from .run import chosen_study, print_stand_ins

if TYPE_CHECKING:
    import pandas as pd

    from ..availability import Result


def register(app: typer.Typer) -> None:
    for command in (explore, compare, design, service):
        app.command()(command)


def compare(
    first: Annotated[Path, typer.Argument(metavar="DIR", help="A stored result.")],
    second: Annotated[Path | None, typer.Argument(metavar="[OTHER]", help="Another, for what comes after.")] = None,
    before: Annotated[str | None, typer.Option(metavar="SCENARIO", help="A scenario of DIR.")] = None,
    after: Annotated[str | None, typer.Option(metavar="SCENARIO", help="A scenario of OTHER, or of DIR.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the tables as Parquet.")] = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Show what changes between two scenarios or two runs.

    Runs with states lead with the weighted availability, and runs with failures with the best, mean and worst case.
    Then come the changes overall, by location and in outage durations.
    """
    from .. import availability
    from ..reports.comparison import changed_assumptions, comparison_tables

    results = [availability.open_result(each) for each in (first, second) if each is not None]
    change = availability.compare(*results, before=before, after=after)
    if out is not None:
        change.save(out, overwrite=overwrite)
    doubts = dict.fromkeys(("Doubt", str(each)) for result in results for each in result.warnings if each.doubt)
    if lines := [*changed_assumptions(results[0], results[-1], change), *doubts]:
        print_labelled(lines)
    for table in comparison_tables(change):
        print_table(table.headings, table.rows, f"{table.title}. {table.note}".strip())
    for line in dict.fromkeys(line for each in results for line in each.stand_ins):
        note(f"stand-in: {line}")


def design(
    context: typer.Context,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The table of elements to write, or a YUMA almanac if it ends in .alm.")
    ],
    study: Annotated[str | None, typer.Argument(help="A TOML file or a built-in name.")] = None,
    geos: Annotated[int | None, typer.Option(metavar="N", help="Place N more GEOs, in place of rephasing.")] = None,
    constellation: opt.Constellations = None,
    without: opt.Without = None,
    grid: opt.GridName = None,
    start: opt.Start = None,
    duration: opt.Duration = None,
    step: opt.Step = None,
    mask: opt.Mask = None,
    screen: opt.Screens = None,
    phase: opt.Phases = None,
    receiver: opt.Receiver = None,
    sa: opt.Sa = None,
    baro: opt.Baro = None,
    settings: opt.Settings = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same design.")] = None,
    evaluations: Annotated[int | None, typer.Option(metavar="N", help="Designs to try: 3000, or 300 for GEOs.")] = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Rephase the first constellation's slots, or place GEOs, for the best availability.

    `gnssavail run --constellation FILE` reads what it writes.
    """
    window = {"start": start, "duration": duration, "step": step}
    sky = {"constellations": constellation, "without": without, "grid": grid, "mask_deg": mask}
    tests = {"screens": screen, "phases": phase, "receiver": receiver, "selective_availability": sa, "baro": baro}
    chosen = chosen_study(study, settings, seed=seed, **window, **sky, **tests)

    from ..availability.whatif.design import place_geos, rephase, save_design
    from ..inputs.words import percent

    chosen.size()  # It reads the inputs, so that the next line knows them.
    check_output(out, overwrite=overwrite)
    with progress("Searching") as advance:
        effort = opt.given(evaluations=evaluations, progress=advance)
        found = rephase(chosen, **effort) if geos is None else place_geos(chosen, geos, **effort)
    angle = "moved ahead (deg)" if geos is None else "longitude (deg east)"
    print_table(["satellite", angle], [(name, f"{each:.2f}") for name, each in found.angles_deg.items()])
    old, new = percent(found.availability_before), percent(found.availability_after)
    print(f"Availability by area on the search's own samples: {old}% before, {new}% after.")

    written = save_design(found, out, overwrite=overwrite, command=shlex.join(["gnssavail", *context.obj]))
    note(f"Wrote {len(written)} satellites to {out}. Check it on a finer grid than the search used.")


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
    result = _stored_or_run(source, grid, settings)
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
        _print_service(table, result, backup)
    if out is not None:
        from ..reports.figures.files import write_figures
        from ..reports.figures.service import service_figures

        for path in write_figures(service_figures(table, result), out, file_format, overwrite=overwrite):
            note(f"Wrote {path}")


def _stored_or_run(source: str, grid: str | None, settings: list[str] | None) -> "Result":
    from ..availability import builtin_studies, open_result

    if source not in builtin_studies() and (Path(source).is_dir() or source.lower().endswith(".json")):
        if grid or settings:
            raise InputError(
                "--grid and --set change a study that is still to run, and this is a result", source, kind="conflict"
            )
        return open_result(source)
    with progress("Scoring") as advance:
        return chosen_study(source, settings, grid=grid).run(progress=advance)


def _print_service(table: "pd.DataFrame", result: "Result", backup: str) -> None:
    from ..inputs.words import percent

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
