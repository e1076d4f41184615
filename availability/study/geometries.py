"""A study's skies as labelled arrays, for work that no screen does."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...geometry import Roster
from ...grids import Grid
from ...inputs import InputError, choose, warn
from ...inputs.words import listed
from ..engine.scenario import PlannedScenario
from .prepare import prepare
from .settings import StudySettings

if TYPE_CHECKING:
    import xarray as xr

MAX_BYTES = 2 * 2**30
PIECE_BYTES = 128 * 2**20
_AXES = ("east", "north", "up")


def chosen_scenario(study: StudySettings, name: str | None) -> PlannedScenario:
    """The scenario of that name, which need not be given if there is only one."""
    scenarios = {each.name: each for each in prepare(study).plan.scenarios}
    if name is None and len(scenarios) > 1:
        raise InputError(f"name one of the study's scenarios: {listed(scenarios)}", kind="ambiguous")
    scenario = next(iter(scenarios.values())) if name is None else scenarios[choose("scenario", name, scenarios)]
    if any(scenario.cases):
        cause = "the failure cases are not used, because the geometries are those with no failure. Use without."
        warn(cause, kind="unused", subject="failures")
    return scenario


def whole(scenario: PlannedScenario) -> "xr.Dataset":
    """Every location at every sample time, if that fits in memory."""
    instants = scenario.window.sample_instants
    size_bytes = len(scenario.grid) * len(instants) * _bytes_per_geometry(scenario)
    if size_bytes > MAX_BYTES:
        cause = f"the geometries would take {size_bytes / 2**30:,.1f} GiB. Take them from geometry_pieces instead."
        raise InputError(cause, kind="too-large")
    return _dataset(scenario, scenario.grid, instants)


def pieces(scenario: PlannedScenario, max_bytes: int) -> Iterator["xr.Dataset"]:
    """Blocks of locations. A location's times are cut too, but only if they alone do not fit."""
    instants = scenario.window.sample_instants
    geometries = int(max_bytes // _bytes_per_geometry(scenario))
    if geometries < 1:
        raise InputError(
            f"max_bytes must be at least {_bytes_per_geometry(scenario):,}, which one geometry takes",
            kind="out-of-range",
        )
    times = min(len(instants), geometries)
    sites = geometries // times
    return (
        _dataset(scenario, scenario.grid.part(slice(first, first + sites)), instants[early : early + times])
        for first in range(0, len(scenario.grid), sites)
        for early in range(0, len(instants), times)
    )


def _bytes_per_geometry(scenario: PlannedScenario) -> int:
    """Each satellite has a row of G, two angles and a flag."""
    roster = scenario.scene.roster
    return len(roster.names) * (8 * (len(_columns(roster)) + 2) + 1)


def _columns(roster: Roster) -> list[str]:
    """With several clocks, each is named by the letter of the first system that is measured against it."""
    _, first_satellites = np.unique(roster.clock, return_index=True)
    if len(first_satellites) == 1:
        return [*_AXES, "clock"]
    return [*_AXES, *(f"clock_{roster.names[each][0]}" for each in first_satellites)]


def _dataset(scenario: PlannedScenario, sites: Grid, instants: range) -> "xr.Dataset":
    import xarray as xr  # It is slow to import, and no run needs it.

    scene, window, index = scenario.scene, scenario.window, np.array(instants)
    roster, columns = scene.roster, _columns(scene.roster)
    sky = scene.sky(sites, scene.tracks(window.gps_s(index)))

    # A sky packs the satellites in view into its first rows. Here each goes to its own place instead.
    row, sample = np.nonzero(sky.in_view)
    satellite = sky.satellite[row, sample]
    shape = (len(sky), len(roster.names))
    g = np.zeros((*shape, len(columns)))
    g[sample, satellite, :3] = -sky.line_of_sight[row, :, sample]
    g[sample, satellite, 3 + roster.clock[satellite]] = 1
    az_deg, el_deg = np.full((2, *shape), np.nan)
    az_deg[sample, satellite] = sky.az_deg[row, sample]
    el_deg[sample, satellite] = sky.el_deg[row, sample]

    dimensions, sizes = ("location", "time", "satellite"), (len(sites), len(index), len(roster.names))
    return xr.Dataset(
        {
            "g": ((*dimensions, "column"), g.reshape(*sizes, len(columns)), {"units": "1"}),
            "used": (dimensions, np.isfinite(el_deg).reshape(sizes)),
            "az_deg": (dimensions, az_deg.reshape(sizes), {"units": "degree"}),
            "el_deg": (dimensions, el_deg.reshape(sizes), {"units": "degree"}),
        },
        coords={
            "location": list(sites.locations),
            "time": window.unix_us(index).astype("datetime64[us]"),
            "satellite": list(roster.names),
            "column": columns,
            "lat_deg": ("location", sites.lat_deg, {"units": "degrees_north"}),
            "lon_deg": ("location", sites.lon_deg, {"units": "degrees_east"}),
            "height_m": ("location", sites.height_m, {"units": "m"}),
        },
        attrs={"scenario": scenario.name, "mask_deg": scene.mask_deg},
    )
