"""The tables that say what a prediction rests on: its files, notices, legs and points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...almanacs.records import Grade
from ...grids import Airport, Grid
from ...grids.routes.names import described
from ...grids.routes.route import Waypoint
from ...orbits.timescales import DAY_S
from .outages import utc
from .paths import Flights, Paths, SiteWindows

_TIME = "datetime64[us, UTC]"


def sources_table(constellation: Constellation, start: datetime, end: datetime) -> pd.DataFrame:
    """An almanac's age is taken at the start and at the end. A pattern and ephemerides have none."""
    followed = {
        record.path for each in constellation.satellites for record in each.records if record.grade != Grade.ALMANAC
    }
    rows = []
    for source in constellation.sources:
        kind = "pattern" if source.epoch is None else "ephemerides" if source.name in followed else "almanac"
        epoch = source.epoch if kind == "almanac" else None
        ages_days = ((each - epoch).total_seconds() / DAY_S if epoch else math.nan for each in (start, end))
        rows.append((source.name, kind, source.description, source.epoch, *ages_days))
    return pd.DataFrame(rows, columns=["source", "kind", "description", "epoch", "age_days", "age_at_end_days"])


def notices_table(whole: Constellation, used: Constellation, start: datetime, end: datetime) -> pd.DataFrame:
    rows = [
        (each.satellite, each.start, each.end, each.notice, each.source, each.satellite in used.names)
        for each in whole.outages
        if each.start <= end and (each.end is None or each.end > start)
    ]
    table = pd.DataFrame(rows, columns=["satellite", "start", "end", "notice", "source", "applied"])
    return table.astype({"start": _TIME, "end": _TIME, "applied": bool})


def notice_files_table(constellation: Constellation, start: datetime) -> pd.DataFrame:
    rows = [
        (each.path, each.format, each.count, each.issued, each.age_days(start)) for each in constellation.notice_files
    ]
    table = pd.DataFrame(rows, columns=["file", "format", "count", "issued", "age_days"])
    return table.astype({"issued": _TIME, "age_days": float})


def legs_table(paths: Sequence[Paths], exclusion: Sequence[Flights]) -> pd.DataFrame:
    rows, also = [], []
    oceanic = {(each.kind, each.name): each.phases for each in exclusion}
    for flights in (each for each in paths if isinstance(each, Flights)):
        ends_s = flights.departure_s[:, None] + np.round(flights.elapsed_s[:, 1:])
        rows += [
            (each.leg, phase and phase.name, each.distance_nmi, *each.speeds_kt, *ends, flights.kind)
            for each, phase, *ends in zip(
                flights.segments, flights.phases, utc(ends_s[-1]), utc(ends_s[0]), strict=True
            )
        ]
        also += oceanic.get((flights.kind, flights.name), [None] * len(flights.segments))
    columns = ["leg", "phase", "distance_nmi", "min_speed_kt", "max_speed_kt", "earliest_end", "latest_end", "kind"]
    return pd.DataFrame(rows, columns=columns).assign(exclusion=[each and each.name for each in also])


def points_table(points: Sequence[tuple[str, Waypoint]], sites: Grid | None) -> pd.DataFrame:
    """The points of a route with their roles, or else the sites."""
    rows = [
        (each.name, role, each.lat_deg, each.lon_deg, each.resolved_as, *_airport_columns(each.airport))
        for role, each in points
    ]
    if sites is not None and not points:
        airports = {each.code: each for each in sites.airports}
        for name, lat_deg, lon_deg in zip(sites.locations, sites.lat_deg, sites.lon_deg, strict=True):
            airport = airports.get(name.upper())
            how = described(airport) if airport else "coordinates"
            rows.append((name, "site", lat_deg, lon_deg, how, *_airport_columns(airport)))
    return pd.DataFrame(rows, columns=["name", "role", "lat_deg", "lon_deg", "resolved_as", "icao", "country"])


def checked_sites(paths: Sequence[Paths], *, with_airports: bool) -> Grid | None:
    """Every place that has a window, once, with its mask and its horizon."""
    grids = list({tuple(each.names): each.grid for each in paths if isinstance(each, SiteWindows)}.values())
    if len(grids) < 2:
        return next((each if with_airports else replace(each, airports=()) for each in grids), None)
    # There are several only on a route, where each is one airport.
    return Grid.from_sites(
        [each.lat_deg[0] for each in grids],
        [each.lon_deg[0] for each in grids],
        locations=[each.locations[0] for each in grids],
        mask_deg=[math.nan if each.site_masks_deg is None else each.site_masks_deg[0] for each in grids],
        horizons=[each.horizons[0] if each.horizons else None for each in grids],
    )


def terrain_settings(paths: Sequence[Paths], mask_deg: float) -> dict[str, Any]:
    """The sites whose own mask is in force, and the sites under each horizon."""
    masks_deg: dict[str, float] = {}
    horizons: dict[str, dict[str, None]] = {}
    for grid in (each.grid for each in paths if isinstance(each, SiteWindows)):
        own_deg = np.atleast_1d(grid.masks_deg(mask_deg))
        masks_deg |= {grid.locations[index]: float(own_deg[index]) for index in np.flatnonzero(own_deg > mask_deg)}
        for name, horizon in zip(grid.locations, grid.horizons or (), strict=False):
            if horizon:
                horizons.setdefault(horizon.source or "given in Python", {})[name] = None
    return {"site_masks_deg": masks_deg, "horizons": {source: list(names) for source, names in horizons.items()}}


def _airport_columns(airport: Airport | None) -> tuple[str | None, str | None]:
    return (airport.icao, airport.country) if airport else (None, None)
