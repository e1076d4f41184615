"""What study.json says of a scenario's notices and sites, for the assumptions and the figures."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import numpy as np

from ...almanacs import Constellation
from ...grids import Grid, Horizon
from ...inputs import format_time


def notice_facts(constellation: Constellation, start: datetime) -> list[dict[str, Any]]:
    return [
        {
            "file": each.path,
            "format": each.format,
            "count": each.count,
            "issued": each.issued and format_time(each.issued),
            "age_days": each.age_days(start),
        }
        for each in constellation.notice_files
    ]


def grid_facts(grid: Grid, mask_deg: float) -> dict[str, Any]:
    """`site_masks_deg` holds the sites whose own mask is in force. A horizon's `locations` is null for all."""
    under: dict[Horizon, list[str]] = defaultdict(list)
    for name, horizon in zip(grid.locations, grid.horizons or (), strict=False):
        if horizon is not None:
            under[horizon].append(name)
    masks_deg = np.atleast_1d(grid.masks_deg(mask_deg))
    return {
        "airports": [str(each) for each in grid.airports],
        "site_masks_deg": {grid.locations[at]: float(masks_deg[at]) for at in np.flatnonzero(masks_deg > mask_deg)},
        "horizons": [
            {
                "source": horizon.source,
                "az_deg": horizon.az_deg.tolist(),
                "el_deg": horizon.el_deg.tolist(),
                "locations": None if len(names) == len(grid) else names,
            }
            for horizon, names in under.items()
        ],
    }
