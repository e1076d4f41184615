"""Questions about a log of SBAS messages: what it gave at one place and time, what it gave over its whole service
area, and how well a model of the ground network agrees with it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...almanacs import Constellation, load_constellation
from ...grids import Grid, load_grid
from ...inputs import InputError, parse_span_s, parse_time
from ...orbits import gps_seconds
from ...sbas.equations import LOWEST_ELEVATION_DEG, NOT_MONITORED_GIVEI
from ...sbas.ground import Calibration, calibrate, parse_region, read_stations
from ...sbas.reasons import DETAILS, WORDS, Reason
from ...sbas.summary import DEFAULT_PERCENTILE, give_table
from ..error_models.sbas import range_terms
from ..phases import Phase, find_phase
from ..scene.scene import Scene
from ..screens.sbas import NETWORK_SETTINGS, Sbas
from ..study.study import Study

_MOST_LOCATIONS, _MOST_TIMES = 5000, 375
_SITES_AT_ONCE = 31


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


@dataclass(frozen=True)
class Agreement:
    """A model of the ground network beside the log, over the same places and times."""

    phase: str
    log: str
    model: str
    """These two say what each side is."""
    places: pd.DataFrame
    """The columns of a result's locations, with the availability that was `broadcast` and that is `predicted`."""
    stations: list[dict[str, Any]]
    times: int
    broadcast: int
    predicted: int
    both: int
    """These three count the available samples."""

    @property
    def false(self) -> float | None:
        """The share of the predicted samples that the broadcast did not give."""
        return 1 - self.both / self.predicted if self.predicted else None

    @property
    def kept(self) -> float | None:
        """The share of the broadcast's available samples that were predicted."""
        return self.both / self.broadcast if self.broadcast else None

    def sentences(self) -> tuple[str, str]:
        """`false` and `kept` in words."""
        false = f"the model predicts no {self.phase}"
        if self.false is not None:
            false = f"{self.false:.1%} of the predicted {self.phase} was not broadcast"
        kept = f"the broadcast gave no {self.phase}"
        if self.kept is not None:
            kept = f"{self.kept:.1%} of the broadcast {self.phase} is predicted"
        return false, kept

    def to_dict(self) -> dict[str, Any]:
        names = ("phase", "log", "model", "times", "broadcast", "predicted", "both", "false", "kept")
        return {"locations": len(self.places)} | {name: getattr(self, name) for name in names}


def split_settings(settings: Mapping[str, Any], network: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """A screen's settings as those for a log and those for a network. The receiver's own go to both."""
    of_log = {key: value for key, value in settings.items() if key not in NETWORK_SETTINGS}
    of_model = {key: value for key, value in settings.items() if key not in ("messages", "geo", "test_mode", "health")}
    return of_log, of_model | {"network": network}


def orbits_for(screen: Sbas, sources: Sequence[str]) -> Constellation:
    """These constellations at the time of a screen's log."""
    assert screen.replay is not None
    return load_constellation(sources, screen.replay.data_window()[0])


def fit_network(screen: Sbas, constellation: Constellation, model: Mapping[str, Any]) -> Calibration:
    """A calibration on a screen's log, for the `network` and the `region` that the `model`'s settings give."""
    for name in model.keys() & set(NETWORK_SETTINGS) - {"region"}:
        cause = f"a calibration takes all the stations and the log's own numbers, so it cannot go with {name}"
        raise InputError(cause, kind="conflict", subject=name)
    network = Sbas(**model).network
    assert screen.replay is not None and network is not None
    return calibrate(screen.replay, constellation, read_stations(network), region=parse_region(model.get("region")))


def compare_with_log(
    screen: Sbas,
    model: Sbas,
    constellation: Constellation,
    *,
    grid: Grid | str | None = None,
    step: str | int | None = None,
    phase: Phase | str = "lpv",
) -> Agreement:
    """How far a model of the ground network agrees with what a system broadcast.

    Args:
        screen: An `Sbas` with a log.
        model: An `Sbas` with a network.
        constellation: The GPS orbits of the log's time.
        grid: The places. By default they are a box around the log's ionospheric grid.
        step: The time between samples. By default there are at most a few hundred over the log.
        phase: The phase of flight.
    """
    if screen.replay is None or model.network is None:
        raise InputError("a comparison takes one screen with a log and one with a network", kind="needs-log")
    phase, grid = find_phase(phase) if isinstance(phase, str) else phase, load_grid(grid or service_area(screen))
    start, span_s = screen.replay.data_window()
    step_s = round(parse_span_s(step, "the step")) if step else 60 * math.ceil(span_s / 60 / _MOST_TIMES)
    gps_s = gps_seconds(start) + np.arange(0, span_s, max(step_s, 1), dtype=float)
    scene = Scene(screen.adapted(constellation), LOWEST_ELEVATION_DEG)
    screen.check(phase)
    model.check(phase)
    screen = screen.prepared(scene.constellation, gps_s[0], gps_s[-1])
    assert screen.replay is not None
    # The log's GEO carries the model's messages too, whatever others the orbit file holds.
    model = model.replace(geo=screen.replay.broadcast.prn).prepared(scene.constellation, gps_s[0], gps_s[-1])
    # Missing data say nothing about the system. Its own "do not use" does.
    gps_s = gps_s[np.isin(screen.replay.conditions(gps_s), (Reason.NONE, Reason.TYPE_0))]
    if not gps_s.size:
        cause = "at no time do the log and the orbit files together give a receiver all that it needs"
        raise InputError(cause, kind="no-data")

    counts = np.zeros((3, len(grid)), np.int64)
    for some_s in np.array_split(gps_s, math.ceil(gps_s.size / _MOST_TIMES)):
        for sites, sky in scene.skies(grid, scene.tracks(some_s), _SITES_AT_ONCE):
            broadcast, predicted = (each.available(sky, phase).reshape(-1, some_s.size) for each in (screen, model))
            counts[:, sites] += np.sum([broadcast, predicted, broadcast & predicted], axis=-1)
    columns = ("lat_deg", "lon_deg", "weight", "cell_lat_deg", "cell_lon_deg")
    places = pd.DataFrame({"location": grid.locations} | {name: getattr(grid, name) for name in columns})
    places["broadcast"], places["predicted"] = counts[:2] / gps_s.size
    stations: Any = model.settings_used(phase)["stations"]
    log_text, model_text = (each.corrections.description(phase.val_m is not None) for each in (screen, model))
    return Agreement(phase.name, log_text, model_text, places, stations, gps_s.size, *counts.sum(axis=1).tolist())
