"""Which horizon applies at which of a prediction's places."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...geometry.geodesy import distance_m
from ...grids import Grid, Horizon, read_horizon
from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ...inputs.words import listed
from ..scene.settings import as_list
from .paths import Paths, SiteWindows

# A large airfield is about this wide.
_SAME_SITE_M = 10_000.0

GivenHorizons = tuple[tuple[str | None, Any], ...]
"""Each is the name of a place, or None for every place, and a file or a `Horizon`."""


def given_horizons(value: Any) -> GivenHorizons:
    """From a file, a `Horizon`, `PLACE=FILE`, a table by place, or a list of those."""
    pairs = []
    for each in () if value is None else as_list(value):
        if isinstance(each, Mapping):
            pairs += [(str(place), file) for place, file in each.items()]
        elif isinstance(each, str) and "=" in each and not os.path.isfile(each):
            pairs.append(tuple(each.split("=", 1)))
        else:
            pairs.append((None, each))
    for _, each in pairs:
        if not isinstance(each, str | os.PathLike | Horizon):
            raise InputError(f"must be a horizon file, not {quoted(each)}", kind="setting")
    return tuple(pairs)


def under_horizons(paths: Sequence[Paths], given: GivenHorizons, *, by_position: bool) -> list[Paths]:
    """The paths, with each horizon at the sites that it is for.

    With `by_position`, a horizon that says where it was made applies there alone, if that is one of the sites.
    """
    grids = {id(each.grid): each.grid for each in paths if isinstance(each, SiteWindows)}
    for place, source in given:
        horizon = source if isinstance(source, Horizon) else read_horizon(source)
        chosen = {key: _named(grid, place) for key, grid in grids.items()}
        if by_position and place is None and horizon.site_deg:
            near = {
                key: (distance_m(grid.lat_deg, grid.lon_deg, *horizon.site_deg) < _SAME_SITE_M).tolist()
                for key, grid in grids.items()
            }
            chosen = near if any(map(any, near.values())) else chosen
        if not any(map(any, chosen.values())):
            names = list(dict.fromkeys(name for grid in grids.values() for name in grid.locations))
            why = f"{quoted(place)} is not among {listed(names)}" if names else "no airport of the route is checked"
            warn(f"the horizon is not used, because {why}.", horizon.source or None, kind="unused", subject="horizon")
        grids = {key: _under(grid, horizon, chosen[key]) for key, grid in grids.items()}
    return [replace(each, grid=grids[id(each.grid)]) if isinstance(each, SiteWindows) else each for each in paths]


def _named(grid: Grid, place: str | None) -> list[bool]:
    if place is None:
        return [True] * len(grid)
    wanted = place.strip().casefold()
    codes = {each.code.casefold() for each in grid.airports if each.icao.casefold() == wanted}
    return [name.casefold() in (wanted, *codes) for name in grid.locations]


def _under(grid: Grid, horizon: Horizon, chosen: Sequence[bool]) -> Grid:
    if all(chosen):
        return grid.with_horizon(horizon)
    horizons = list(grid.horizons or [None] * len(grid))
    for index in (index for index, each in enumerate(chosen) if each):
        (horizons[index],) = grid.part(slice(index, index + 1)).with_horizon(horizon).horizons or (None,)
    return replace(grid, horizons=tuple(horizons)) if any(horizons) else grid
