"""Runs the parts of each paper's reproduction and gathers what they find."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...inputs import choose, write_atomically
from ...inputs.errors import PathLike
from ..figures.style import save_figure

PAPERS = {
    "volpe": "Brown, Chin, Kraemer, Nim and Van Dyke 1993",
    "pervan": "Pervan, Pullen and Christie 1998",
    "braff": "Braff 2001",
    "shively": "Shively",
    "rife": "Rife and Phelts",
}
TABLE = "comparison.parquet"
_WITH_STUDIES = ("volpe", "pervan", "braff")


@dataclass(frozen=True)
class Reproduction:
    comparison: pd.DataFrame
    """`paper, item, published, computed, difference, tolerance, within, basis`: a row for each published figure."""
    figures: dict[str, Figure]
    """Our versions of the papers' figures, by file name."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write comparison.parquet and a PNG of each figure."""
        write_atomically(Path(folder, TABLE), self.comparison.to_parquet(index=False), overwrite=overwrite)
        for name, figure in self.figures.items():
            save_figure(figure, Path(folder, f"{name}.png"))


def reproduce(
    papers: str | Sequence[str] = tuple(PAPERS),
    *,
    substitutes: Mapping[str, str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Reproduction:
    """Compute the figures of some of the papers. `substitutes` puts a user's files in place of built-in stand-ins."""
    names = dict.fromkeys(choose("paper", each, PAPERS) for each in ([papers] if isinstance(papers, str) else papers))
    parts = [
        (name, module)
        for name in names
        for module in ((f"{name}_availability", f"{name}_integrity") if name in _WITH_STUDIES else (name,))
    ]
    rows, figures = [], {}
    for done, (paper, module) in enumerate(parts, 1):
        arguments = [substitutes] if module.endswith("_availability") else []
        findings = importlib.import_module(f"{__package__}.{module}").reproduce(*arguments)
        for row in findings.rows:
            figures_of_row = map(float, (row.published, row.computed, row.computed - row.published, row.tolerance))
            rows.append((paper, row.item, *figures_of_row, bool(row.within), row.basis))
        figures |= findings.figures
        if progress:
            progress(done, len(parts))
    columns = ["paper", "item", "published", "computed", "difference", "tolerance", "within", "basis"]
    return Reproduction(pd.DataFrame(rows, columns=columns), figures)
