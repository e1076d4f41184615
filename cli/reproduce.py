"""`gnssavail reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from ..inputs import InputError
from ..inputs.errors import quoted
from . import options as opt
from .output import note, print_labelled, print_table, progress


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    papers: Annotated[
        opt.Texts, typer.Argument(metavar="[PAPER]...", help="volpe, pervan, braff, shively or rife; by default all.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write comparison.parquet and the figures here.")
    ] = None,
    substitute: Annotated[
        opt.Texts, typer.Option(metavar="NAME=FILE", help="Your own file for a stand-in, as in optimal-21=mine.csv.")
    ] = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Set the papers' published figures beside ours, and say what each comparison is worth."""
    substitutes: dict[str, str] = {}
    for pair in substitute or ():
        name, _, path = pair.partition("=")
        if not (name and path):
            raise InputError(
                f"--substitute takes NAME=FILE, such as rtca=sites.csv, not {quoted(pair)}", kind="bad-option"
            )
        if substitutes.setdefault(name.strip().lower(), path) != path:
            raise InputError(f"--substitute gives two files for {quoted(name)}. Give one.", kind="repeated")
    from ..reports import papers as module
    from ..reports.papers.published import HEADINGS, STATUSES, listed
    from ..reports.papers.reproduction import check_folder

    if out is not None:
        check_folder(out, overwrite=overwrite)
    with progress("Reproducing") as advance:
        found = module.reproduce(papers or tuple(module.PAPERS), substitutes=substitutes, progress=advance)
    for paper, table in found.comparison.groupby("paper", sort=False):
        rows, notes = listed(table)
        print_table(HEADINGS, rows, module.PAPERS[str(paper)])
        print_labelled(list(notes.items()))
        print()
    print_labelled([(status, f"{meaning[0].upper()}{meaning[1:]}.") for status, meaning in STATUSES.items()])
    if out is not None:
        found.save(out, overwrite=overwrite)
        note(f"Wrote comparison.parquet and {len(found.figures)} figures to {out}")
