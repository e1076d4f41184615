"""Runs the parts of each paper's reproduction and gathers what they find."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...availability.result.written import WrittenFiles
from ...inputs import InputError, choose, warn
from ...inputs.errors import PathLike
from . import braff, pervan, rife, shively, volpe
from .published import Figures, Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPERS = {
    "volpe": "Brown, Chin, Kraemer, Nim and Van Dyke 1993",
    "pervan": "Pervan, Pullen and Christie 1998",
    "braff": "Braff 2001",
    "shively": "Shively",
    "rife": "Rife and Phelts",
}
TABLE = "comparison.parquet"
_COLUMNS = ["paper", "item", "published", "computed", "difference", "tolerance", "within", "basis"]


class _DrawnOnDemand(Mapping[str, "Figure"]):
    def __init__(self, findings: Sequence[Findings]) -> None:
        self._findings = findings

    @cached_property
    def _drawn(self) -> Figures:
        return {name: figure for each in self._findings for name, figure in each.draw().items()}

    def __getitem__(self, name: str) -> "Figure":
        return self._drawn[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._drawn)

    def __len__(self) -> int:
        return len(self._drawn)


@dataclass(frozen=True)
class Reproduction:
    comparison: pd.DataFrame
    """A row for each published figure: `paper, item, published, computed, difference, tolerance, within, basis,
    status, note, printed`. `tolerance` is the paper's rounding, and `printed` is the figure with the paper's digits."""
    figures: Mapping[str, "Figure"]
    """Our versions of the papers' figures, by file name. They are drawn when one is first used."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write comparison.parquet and a PNG of each figure.

        `overwrite` replaces an earlier comparison. If a file that we did not write is in the way, nothing is written.
        """
        from ..figures.style import render_figure  # Only figures need matplotlib, which is slow to import.

        names = {f"{name}.png": figure for name, figure in self.figures.items()}
        written = check_folder(folder, names, overwrite=overwrite)
        files = {name: render_figure(figure, "png") for name, figure in names.items()}
        written.write({**files, TABLE: self.comparison.to_parquet(index=False)})


def check_folder(folder: PathLike, figures: Iterable[str] = (), *, overwrite: bool = False) -> WrittenFiles:
    """Refuse a folder in which the comparison, or one of these figures, may not be written."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, and the comparison needs a folder.", folder, kind="is-file")
    written = WrittenFiles(folder)
    written.check_free(TABLE, *figures)
    if (folder / TABLE).exists() and not overwrite:
        raise InputError(
            "a comparison is here already. Choose another folder, or add --overwrite.", folder, kind="exists"
        )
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
    parts_of = {
        "volpe": (partial(volpe.availability, substitutes), volpe.integrity),
        "pervan": (partial(pervan.availability, substitutes), pervan.integrity),
        "braff": (partial(braff.availability, substitutes), braff.integrity),
        "shively": (shively.integrity,),
        "rife": (rife.integrity,),
    }
    parts = [(paper, part) for paper in names for part in parts_of[paper]]
    rows, found = [], list[Findings]()
    for done, (paper, part) in enumerate(parts, 1):
        found.append(part())
        for row in found[-1].rows:
            numbers = map(float, (row.published, row.computed, row.computed - row.published, row.tolerance))
            rows.append((paper, row.item, *numbers, row.within, row.basis, row.status, row.note, row.printed))
        if progress:
            progress(done, len(parts))
    for name, path in substitutes.items():
        if not any(path in each.inputs for each in found):
            cause = f"the substitute for {name} is not used, because no study of {' or '.join(names)} reads {name}."
            warn(cause, path, kind="unused", subject=name)
    return Reproduction(pd.DataFrame(rows, columns=[*_COLUMNS, "status", "note", "printed"]), _DrawnOnDemand(found))
