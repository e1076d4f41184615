"""`gnssavail compare` and `gnssavail design`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..inputs import check_output
from . import options as opt
from .output import note, print_labelled, print_table, progress
from .run import chosen_study


def register(app: typer.Typer) -> None:
    app.command()(compare)
    app.command()(design)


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
