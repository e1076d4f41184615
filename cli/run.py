"""`gnssavail run`."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..inputs import InputError, warn
from ..inputs.dotted import setting_name
from . import options as opt
from .output import note, print_labelled, print_tables, printable, progress

if TYPE_CHECKING:
    from ..availability import Result, Study


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    context: typer.Context,
    study: Annotated[str | None, typer.Argument(help="A TOML file, a built-in name, or a stored result.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to keep the result. Else it is only printed.")
    ] = None,
    constellation: opt.Constellations = None,
    add: Annotated[
        opt.Texts, typer.Option(metavar="NAME|FILE", help="Add to the study's constellations; repeatable.")
    ] = None,
    without: opt.Without = None,
    systems: opt.Systems = None,
    l5: opt.L5 = None,
    failures: Annotated[
        str | None,
        typer.Option(metavar="K", help="Every way to lose K satellites of the first constellation; or 0,1,2."),
    ] = None,
    outages: opt.Outages = None,
    grid: opt.GridName = None,
    start: opt.Start = None,
    duration: opt.Duration = None,
    step: opt.Step = None,
    resolve: Annotated[
        str | None, typer.Option(metavar="SPAN", help="Time the outages to this resolution. By default, 1s.")
    ] = None,
    mask: opt.Mask = None,
    horizon: opt.Horizon = None,
    screen: opt.Screens = None,
    phase: opt.Phases = None,
    receiver: opt.Receiver = None,
    sa: opt.Sa = None,
    baro: opt.Baro = None,
    critical: Annotated[bool, typer.Option("--critical", help="Find the critical satellites.")] = False,
    continuity: Annotated[
        str | None, typer.Option(metavar="SPAN", help="Find the continuity of an operation this long, such as 15s.")
    ] = None,
    mtbf: Annotated[
        str | None,
        typer.Option(metavar="SPAN", help="A satellite's time between sudden failures; with --continuity."),
    ] = None,
    percentile: Annotated[
        opt.Texts, typer.Option(metavar="P", help="Keep this percentile of the levels; repeatable.")
    ] = None,
    samples: Annotated[bool, typer.Option("--samples", help="Keep every sample.")] = False,
    settings: opt.Settings = None,
    report: Annotated[bool, typer.Option("--report", help="Also write report.html.")] = False,
    overwrite: opt.Overwrite = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the inputs and print the size.")] = False,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Run an availability study. Options override the study's settings.

    If a run was cut short, the same command resumes it.
    """
    if report and out is None:
        raise InputError("--report needs --out DIR, the folder to write it to", kind="missing-option")
    chosen = chosen_study(
        study,
        settings,
        constellations=constellation,
        added=add,
        without=without,
        systems=systems,
        l5=l5,
        horizon=horizon,
        failures=failures,
        outages=outages,
        grid=grid,
        start=start,
        duration=duration,
        step=step,
        resolve=resolve,
        mask_deg=mask,
        screens=screen,
        phases=phase,
        receiver=receiver,
        selective_availability=sa,
        baro=baro,
        critical=critical or None,
        continuity=continuity,
        mtbf=mtbf,
        percentiles=percentile,
        samples=samples or None,
    )
    from ..availability.result.written import REPORT, WrittenFiles

    if report and out is not None:
        WrittenFiles(out).check_free(REPORT)
    if dry_run:
        print(chosen.check(out, overwrite=overwrite, threads=threads))
        return
    command = shlex.join(["gnssavail", *context.obj])
    with progress("Scoring") as advance:
        result = chosen.run(
            out, overwrite=overwrite, progress=advance, threads=threads, scheduler=scheduler, command=command
        )

    try:
        if out is not None:
            _write_pictures(result, out, report, threads)
    finally:
        print_run(result)
    if out is None:
        note("Nothing was kept. Add --out DIR to keep the result.")
    elif report:
        note(f"The result is in {out}. Open {out / REPORT}")
    else:
        note(f"The result is in {out}")


def _write_pictures(result: "Result", out: Path, report: bool, threads: int | None) -> None:
    from ..availability.result.written import HISTOGRAM, WrittenFiles
    from ..reports.figures.files import histogram_png

    written = WrittenFiles(out)
    if written.is_free(HISTOGRAM):
        written.write({HISTOGRAM: histogram_png(result)})
    else:
        warn("this file is not ours, so it is kept and no histogram is drawn.", out / HISTOGRAM, kind="not-ours")
    if report:
        from ..reports import write_report

        write_report([result], processes=threads)


def print_run(result: "Result") -> None:
    print_labelled([*result.assumptions, *_doubts(result)])
    print_result(result)


def _doubts(result: "Result") -> list[tuple[str, str]]:
    """A warning that could make the answer too optimistic belongs in the answer, which may be saved without stderr."""
    doubts = [str(each) for each in result.warnings if each.doubt]
    if doubts and sys.stdout.isatty() and sys.stderr.isatty():
        doubts = [f"this answer could be too optimistic, because of {len(doubts)} of the warnings above"]
    return [("Doubt", each) for each in doubts]


def chosen_study(source: str | None, pairs: list[str] | None, **options: Any) -> "Study":
    """A study with the options and `--set` laid over it."""
    given, more = opt.given(**options), opt.parse_settings(pairs)
    if twice := given.keys() & map(setting_name, more):
        raise InputError(f"{min(twice)} is given both by its option and by --set. Keep one.", kind="repeated")
    from ..availability import Study, load_study

    added = given.pop("added", ())
    study = (Study() if source is None else load_study(source)).override(**given, **more)
    return study.adding(*added) if added else study


def print_result(result: "Result") -> None:
    from ..reports.tables import result_tables

    print_tables(result_tables(result))
    print_stand_ins(result.stand_ins)


def print_stand_ins(stand_ins: Sequence[str]) -> None:
    from ..availability.result.assumptions import merged_stand_ins

    if stand_ins:
        print("Stand-ins:", *(printable(f"- {line}") for line in merged_stand_ins(stand_ins)), sep="\n")
