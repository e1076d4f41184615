"""`gnssavail reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from ..inputs import InputError
from ..inputs.errors import quoted
from . import options as opt
from .output import note, print_table, progress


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
    """Set the papers' published figures beside ours."""
    for pair in substitute or ():
        if "=" not in pair:
            raise InputError(f"--substitute takes NAME=FILE, such as rtca=sites.csv, not {quoted(pair)}")
    if out is not None and (out / "comparison.parquet").exists() and not overwrite:
        raise InputError("a comparison is here already. Choose another folder, or add --overwrite.", out)
    from ..reports import papers as module

    substitutes = {name: path for name, _, path in (pair.partition("=") for pair in substitute or ())}
    with progress("Reproducing") as advance:
        found = module.reproduce(papers or tuple(module.PAPERS), substitutes=substitutes, progress=advance)
    for paper, table in found.comparison.groupby("paper", sort=False):
        bases = {basis: number for number, basis in enumerate(table["basis"].unique(), 1)}
        rows = [
            [
                row["item"],
                *(f"{row[key]:.6g}" for key in ("published", "computed")),
                f"{row['difference']:+.3g}",
                f"{row['tolerance']:.3g}",
                "yes" if row["within"] else "NO",
                bases[row["basis"]],
            ]
            for row in table.to_dict("records")
        ]
        title = f"{module.PAPERS[str(paper)]}: {table['within'].sum()} of {len(table)} figures are within tolerance."
        print_table(["item", "published", "computed", "difference", "tolerance", "within", "basis"], rows, title)
        print_table(["basis", ""], [(number, basis) for basis, number in bases.items()])
    if out is not None:
        found.save(out, overwrite=overwrite)
        note(f"Wrote comparison.parquet and {len(found.figures)} figures to {out}")
