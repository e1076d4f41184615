"""`gnssavail compare` and `gnssavail design`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ..inputs import InputError, format_duration, warn
from . import options as opt
from .output import note, print_table, progress
from .run import chosen_study

_MOST_LOCATIONS = 10
_DURATION_EDGES_S = (300, 900, 1800, 3600, 7200, 14_400)


def register(app: typer.Typer) -> None:
    app.command()(compare)
    app.command()(design)


def compare(
    first: Annotated[Path, typer.Argument(metavar="DIR", help="A stored result.")],
    second: Annotated[Path | None, typer.Argument(metavar="[OTHER]", help="Another, for what comes after.")] = None,
    before: Annotated[str | None, typer.Option(metavar="SCENARIO", help="A scenario of DIR.")] = None,
    after: Annotated[str | None, typer.Option(metavar="SCENARIO", help="A scenario of OTHER, or of DIR.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the three tables as Parquet.")] = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Show what changes between two scenarios or two runs: overall, by location and in outage durations."""
    from .. import availability
    from ..availability.percent import percent
    from .summary import print_rows

    results = [availability.open_result(each) for each in (first, second) if each is not None]
    change = availability.compare(*results, before=before, after=after)
    if out is not None:
        change.save(out, overwrite=overwrite)
    named = ["before", "after", "screen", "phase"]

    def names(row: dict[Any, Any]) -> list[str]:
        return [row[key] for key in ("scenario_before", "scenario_after", "screen", "phase")]

    def figures(row: dict[Any, Any], share: str) -> list[str]:
        return [
            *(percent(row[f"{share}_{side}"]) for side in ("before", "after")),
            f"{100 * row[f'{share}_change']:+.3f}",
            f"{row['outages_before']:,} to {row['outages_after']:,}",
            " to ".join(format_duration(row[f"longest_outage_s_{side}"]) for side in ("before", "after")),
        ]

    headings = ["before %", "after %", "points", "outages", "longest"]
    rows = [
        [*names(row), *figures(row, "area_weighted_availability"), row["locations_better"], row["locations_worse"]]
        for row in change.overall.to_dict("records")
    ]
    print_rows([*named, *headings, "better", "worse"], rows, "Availability by area, and locations better and worse.")
    size = change.locations["availability_change"].abs()
    most = change.locations.loc[size[size > 0].nlargest(_MOST_LOCATIONS).index].to_dict("records")
    rows = [[*names(row), row["location"], *figures(row, "availability")] for row in most]
    print_rows([*named, "location", *headings], rows, "The locations that change most.")
    print_rows(*_duration_rows(change.durations, named), "Outages by duration, before and after.")
    for line in dict.fromkeys(line for each in results for line in each.stand_ins):
        note(f"stand-in: {line}")


def _duration_rows(durations: Any, named: list[str]) -> tuple[list[str], list[list[str]]]:
    bands = [*(f"to {format_duration(edge)}" for edge in _DURATION_EDGES_S), "longer"]
    band = sum(durations["duration_s"] > edge for edge in _DURATION_EDGES_S)
    rows = []
    for key, part in durations.groupby(["scenario_before", "scenario_after", "screen", "phase"], sort=False):
        counts = part.groupby(band)[["count_before", "count_after"]].sum().reindex(range(len(bands)), fill_value=0)
        rows.append([*key, *(f"{old:,} / {new:,}" for old, new in counts.to_numpy())])
    return [*named, *bands], rows


def design(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV of elements to write.")],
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
    baro: opt.Baro = None,
    settings: opt.Settings = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same design.")] = None,
    evaluations: Annotated[int | None, typer.Option(metavar="N", help="Designs to try: 3000, or 300 for GEOs.")] = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Rephase the first constellation's slots, or place GEOs, for the best availability.

    `gnssavail run --constellation FILE` reads what it writes.
    """
    if out.is_dir() or (out.exists() and not overwrite):
        raise InputError("this exists. Choose another name" + ("." if out.is_dir() else ", or add --overwrite."), out)
    window = {"start": start, "duration": duration, "step": step}
    sky = {"constellations": constellation, "without": without, "grid": grid, "mask_deg": mask}
    chosen = chosen_study(study, settings, screens=screen, phases=phase, baro=baro, seed=seed, **window, **sky)

    from ..almanacs import Constellation, write_elements, write_yuma
    from ..availability.percent import percent
    from ..availability.whatif.design import place_geos, rephase

    with progress("Searching") as advance:
        effort = opt.given(evaluations=evaluations, progress=advance)
        found = rephase(chosen, **effort) if geos is None else place_geos(chosen, geos, **effort)
    angle = "moved ahead (deg)" if geos is None else "longitude (deg east)"
    print_table(["satellite", angle], [(name, f"{each:.2f}") for name, each in found.angles_deg.items()])
    old, new = percent(found.availability_before), percent(found.availability_after)
    print(f"Availability by area on the search's own samples: {old}% before, {new}% after.")

    written = found.constellation
    try:
        _ = [each.elements for each in written.satellites]
    except InputError:  # Ephemerides and element sets do not fit an almanac.
        written = Constellation(each for each in written.satellites if each.name in found.angles_deg)
        warn(f"{out} holds only the satellites that were placed. Combine it with the other orbit files.")
    header = {
        "description": "the result of a design search",
        "command": shlex.join(["gnssavail", *context.obj]),
        "stand_in": " ".join(each.stand_in for each in written.sources if each.stand_in),
    }
    if out.suffix.lower() in (".alm", ".yuma"):
        write_yuma(written, out, overwrite=overwrite)
    else:
        write_elements(written, out, header, overwrite=overwrite)
    note(f"Wrote {len(written)} satellites to {out}. Check it on a finer grid than the search used.")
