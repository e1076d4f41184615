"""The figures of an SBAS log, and the study of its service area that two of them show."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..availability import Result, Study
from ..availability.result.written import HISTOGRAM
from ..availability.screens.sbas import Sbas
from ..availability.screens.sbas.equations import LOWEST_ELEVATION_DEG
from ..availability.screens.sbas.messages.layouts import NOT_MONITORED_GIVEI
from ..availability.screens.sbas.summary import DEFAULT_PERCENTILE, give_table
from ..inputs import InputError, check_output, warn, write_atomically
from ..inputs.errors import PathLike
from .export import csv_bytes

_MOST_LOCATIONS, _MOST_TIMES = 5000, 1500


def service_area(screen: Sbas) -> str:
    """A box around the grid points that are monitored for at least half of the log, as `--grid` takes it."""
    assert screen.replay is not None
    table = give_table(screen.replay, percentile=50)
    monitored = table.loc[table["givei"] < NOT_MONITORED_GIVEI]
    lat_deg, lon_deg = (np.unique((monitored if len(monitored) else table)[name]) for name in ("lat_deg", "lon_deg"))
    # The box leaves out the widest gap between the longitudes, which may not be the one at 180 degrees.
    widest = int(np.diff(lon_deg, append=lon_deg[0] + 360).argmax())
    west_deg, east_deg = lon_deg[(widest + 1) % lon_deg.size], lon_deg[widest]
    area_deg2 = (lat_deg[-1] - lat_deg[0]) * ((east_deg - west_deg) % 360)
    step_deg = max(math.ceil(math.sqrt(area_deg2 / _MOST_LOCATIONS)), 1)
    return f"box:{lat_deg[0]},{west_deg},{lat_deg[-1]},{east_deg}:{step_deg}"


def service_study(screen: Sbas, constellations: Sequence[Any], percentile: float | None = None, **given: Any) -> Study:
    """LPV over a log's service area and span, with a mask of 5 degrees. Any setting of a `Study` may be `given`."""
    span_s = (screen.data_window() or (None, 0))[1]
    usual = {
        "name": "sbas",
        "phases": ("lpv",),
        "mask_deg": LOWEST_ELEVATION_DEG,
        "percentiles": (DEFAULT_PERCENTILE if percentile is None else percentile,),
        "grid": given.get("grid") or service_area(screen),
        "step": next((each for each in (10, 30, 60) if span_s / each <= _MOST_TIMES / 4), 60 if span_s < 9e4 else 300),
    }
    settings = {name: getattr(screen, name) for name in screen.model_fields_set}
    return Study(constellations=tuple(constellations), screens=({"name": "sbas", **settings},), **usual | given)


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


def log_figures(screen: Sbas, result: Result | None, gives: Mapping[str, Any], **look: Any) -> dict[str, Any]:
    """By file name. `gives` holds the GIVE map's `at` or `percentile`, and `look` the `size` and `title` of all."""
    from . import figures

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
    return drawn
