"""The files that `gnssavail sbas` writes: a log's GIVEs and its figures."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from ..availability import Result
from ..availability.result.written import HISTOGRAM
from ..availability.screens.sbas import Sbas
from ..availability.whatif.sbas import Agreement
from ..inputs import InputError, check_output, warn, write_atomically
from ..inputs.errors import PathLike
from ..sbas.summary import give_table
from .export import csv_bytes


def write_give_file(
    screen: Sbas,
    path: PathLike,
    *,
    at: datetime | str | None = None,
    percentile: float | None = None,
    overwrite: bool = False,
) -> Path:
    """Write `give_table` as a CSV that `give_file` reads."""
    assert screen.replay is not None
    check_output(path, overwrite=overwrite, inputs=screen.messages)
    return write_atomically(path, csv_bytes(give_table(screen.replay, at=at, percentile=percentile)))


def write_agreement(agreement: Agreement, path: PathLike, *, overwrite: bool = False, **look: Any) -> Path:
    from .figures import save_figure
    from .figures.sbas import draw_agreement

    return save_figure(draw_agreement(agreement, **look), path, overwrite=overwrite)


def log_figures(
    screen: Sbas, result: Result | None, agreement: Agreement | None, gives: Mapping[str, Any], **look: Any
) -> dict[str, Any]:
    """By file name. `gives` holds the GIVE map's `at` or `percentile`, and `look` the `size` and `title` of all."""
    from . import figures
    from .figures.sbas import draw_agreement

    drawn = {}
    for name, plot, own in (("give-map", figures.plot_give_map, gives), ("udrei", figures.plot_udrei, {})):
        try:
            drawn[name] = plot(screen, **own, **look)
        except InputError as error:
            if error.kind not in ("no-gives", "no-udreis"):
                raise
            warn(f"there is no {name} figure: {error.cause.removesuffix('.')}.", kind=error.kind, subject=name)
    if result is not None:
        drawn["availability-map"] = figures.plot_availability_map(result, **look)
        drawn["vpl-map"] = figures.plot_percentile_map(result, level="vpl", **look)
        drawn[Path(HISTOGRAM).stem] = figures.plot_outage_histogram(result, **look)
    if agreement is not None:
        drawn["agreement"] = draw_agreement(agreement, **look)
    return drawn
