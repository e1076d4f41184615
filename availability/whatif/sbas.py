"""Questions about a log of SBAS messages: what it gave at one place and time, and over its whole service area."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...grids import Grid, load_grid
from ...inputs import InputError, parse_time
from ...orbits import gps_seconds
from ...sbas.equations import LOWEST_ELEVATION_DEG, NOT_MONITORED_GIVEI
from ...sbas.reasons import DETAILS, WORDS, Reason
from ...sbas.summary import DEFAULT_PERCENTILE, give_table
from ..error_models.sbas import range_terms
from ..phases import Phase, find_phase
from ..scene.scene import Scene
from ..screens.sbas import Sbas
from ..study.study import Study

_MOST_LOCATIONS, _MOST_TIMES = 5000, 375


def explain_sample(
    screen: Sbas, constellation: Constellation, site: Grid | str, at: datetime | str, phase: Phase | str = "lpv"
) -> tuple[dict[str, Any], pd.DataFrame]:
    """What a receiver at one place and time makes of a log, with a mask of 5 degrees or the site's own.

    Args:
        screen: An `Sbas` with a log.
        constellation: The GPS orbits of that day.
        site: An airport's code, `LAT,LON` or a grid of one location.
        at: The time, in UTC.
        phase: A phase with a vertical alert limit is a precision approach.

    Returns:
        `available`, its `reason` and the levels; and a row for each GPS satellite in view, with the `reason` that it is
        dropped, or else the terms of its variance in metres.
    """
    phase, site = find_phase(phase) if isinstance(phase, str) else phase, load_grid(site)
    if screen.replay is None or len(site) != 1:
        raise InputError("a sample takes a log of messages and one site, such as RJTT or 35.5,139.8", kind="needs-log")
    screen.check(phase)
    gps_s = np.array([gps_seconds(parse_time(at))])
    scene = Scene(screen.adapted(constellation), LOWEST_ELEVATION_DEG)
    screen = screen.prepared(scene.constellation, gps_s[0], gps_s[0])
    assert screen.replay is not None

    healthy = scene.sky(site, scene.tracks(gps_s))
    verdict = screen.evaluate(healthy, phase)
    answer = {"available": bool(verdict.available[0]), "reason": screen.reasons(healthy, phase)[0]}
    answer |= {name: float(levels_m[0]) for name, levels_m in verdict.levels.items()}

    sky = scene.sky(site, scene.tracks(gps_s, usable=True))
    names, rows = list(sky.visible()), (slice(sky.count[0]), 0)
    why = np.where(np.isin(names, healthy.visible()), screen.dropped(sky, phase)[rows], int(Reason.UNHEALTHY))
    if no_service := screen.replay.no_service(healthy)[0]:
        why[:] = no_service
    table = pd.DataFrame({"satellite": names, "az_deg": sky.az_deg[rows], "el_deg": sky.el_deg[rows]})
    for name, values in range_terms(screen.replay, sky, phase.val_m is not None, screen.airborne).items():
        table[name] = values[rows] if name == "udrei" else np.where(why == 0, values[rows], np.nan)
    table["reason"], table["detail"] = WORDS[why], DETAILS[why]
    return answer, table.loc[[name[0] == "G" for name in names]].reset_index(drop=True)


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
        "step": _step_s(span_s),
    }
    settings = {name: getattr(screen, name) for name in screen.model_fields_set}
    return Study(constellations=tuple(constellations), screens=({"name": "sbas", **settings},), **usual | given)


def _step_s(span_s: int) -> int:
    """Fine for a short log, a minute for up to a day, and five minutes beyond."""
    for step_s in (10, 30):
        if span_s / step_s <= _MOST_TIMES:
            return step_s
    return 60 if span_s < 90_000 else 300
