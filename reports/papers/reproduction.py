"""Runs the parts of each paper's reproduction and gathers what they find."""

import importlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...availability.result.written import WrittenFiles
from ...inputs import InputError, choose, warn
from ...inputs.errors import PathLike
from ..figures.style import render_figure

PAPERS = {
    "volpe": "Brown, Chin, Kraemer, Nim and Van Dyke 1993",
    "pervan": "Pervan, Pullen and Christie 1998",
    "braff": "Braff 2001",
    "shively": "Shively",
    "rife": "Rife and Phelts",
}
TABLE = "comparison.parquet"
_FIGURES = ["paper", "item", "published", "computed", "difference", "tolerance", "within", "basis"]
_WITH_STUDIES = ("volpe", "pervan", "braff")


@dataclass(frozen=True)
class Reproduction:
    comparison: pd.DataFrame
    """A row for each published figure: `paper, item, published, computed, difference, tolerance, within, basis,
    status, note, printed`. `tolerance` is the paper's rounding, and `printed` is the figure with the paper's digits."""
    figures: dict[str, Figure]
    """Our versions of the papers' figures, by file name."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write comparison.parquet and a PNG of each figure.

        `overwrite` replaces an earlier comparison. If a file that we did not write is in the way, nothing is written.
        """
        names = {f"{name}.png": figure for name, figure in self.figures.items()}
        written = check_folder(folder, names, overwrite=overwrite)
        files = {name: render_figure(figure, "png") for name, figure in names.items()}
        written.write({**files, TABLE: self.comparison.to_parquet(index=False)})


def check_folder(folder: PathLike, figures: Iterable[str] = (), *, overwrite: bool = False) -> WrittenFiles:
    """Refuse a folder in which the comparison, or one of these figures, may not be written."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, and the comparison needs a folder.", folder)
    written = WrittenFiles(folder)
    written.check_free(TABLE, *figures)
    if (folder / TABLE).exists() and not overwrite:
        raise InputError("a comparison is here already. Choose another folder, or add --overwrite.", folder)
    return written


def reproduce(
    papers: str | Sequence[str] = tuple(PAPERS),
    *,
    substitutes: Mapping[str, str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Reproduction:
    """Compute the figures that the papers publish, and set ours beside them.

    Args:
        papers: Keys of `PAPERS`; by default all five.
        substitutes: Your own files in place of built-in grids or constellations, as in `{"rtca": "sites.csv"}`.
        progress: Called with the number of parts done and the number in all.

    Examples:
        >>> from gnssavail.reports.papers import reproduce
        >>> reproduce("rife").comparison["status"].tolist()
        ['fitted', 'indicative', 'differs', 'differs', 'reproduced']
    """
    substitutes = {name: str(path) for name, path in (substitutes or {}).items()}
    names = dict.fromkeys(choose("paper", each, PAPERS) for each in ([papers] if isinstance(papers, str) else papers))
    parts = [
        (name, module)
        for name in names
        for module in ((f"{name}_availability", f"{name}_integrity") if name in _WITH_STUDIES else (name,))
    ]
    rows, figures, inputs = [], {}, set()
    for done, (paper, module) in enumerate(parts, 1):
        arguments = [substitutes] if module.endswith("_availability") else []
        findings = importlib.import_module(f"{__package__}.{module}").reproduce(*arguments)
        for row in findings.rows:
            figures_of_row = map(float, (row.published, row.computed, row.computed - row.published, row.tolerance))
            rows.append((paper, row.item, *figures_of_row, row.within, row.basis, row.status, row.note, row.printed))
        figures |= findings.figures
        inputs |= findings.inputs
        if progress:
            progress(done, len(parts))
    for name, path in substitutes.items():
        if path not in inputs:
            cause = f"the substitute for {name} is not used, because no study of {' or '.join(names)} reads {name}."
            warn(cause, path, kind="unused", subject=name)
    return Reproduction(pd.DataFrame(rows, columns=[*_FIGURES, "status", "note", "printed"]), figures)
