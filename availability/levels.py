"""One geometry, given as azimuths and elevations, through one screen."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from ..almanacs.names import rinex_name
from ..geometry import Roster, Sky
from ..geometry.directions import DIRECTION_COLUMNS, angles_deg
from ..grids import Grid
from ..inputs import Column, InputError, choose, parse_time, read_table, warn
from ..inputs.dotted import setting_name
from ..inputs.errors import PathLike, quoted, warnings_given
from ..orbits import gps_seconds
from .phases import Phase, find_phase
from .scene.checks import CHECK_SETTINGS, CheckMaker, Layers
from .screens.base import Screen
from .screens.registry import make_screen
from .study.defaults import PATTERN_START
from .study.settings import Settings

MAX_SATELLITES = 200
_GIVEN = {
    "sigma_m": (("sigma", "sigma_int_m"), 1e-6, 1e6),
    "sigma_acc_m": (("sigma_acc",), 1e-6, 1e6),
    "bias_m": (("bias", "b_nom_m", "b_nom"), 0, 1e6),
    "p_sat": ((), 0, 1),
    "p_const": ((), 0, 1),
}
_COLUMNS = (
    *DIRECTION_COLUMNS,
    *(Column(name, spellings, required=False) for name, (spellings, _, _) in _GIVEN.items()),
)


def read_geometry(
    path: PathLike,
    *,
    clocks: str = "per-system",
    lat_deg: float | None = None,
    lon_deg: float | None = None,
    at: datetime | str | None = None,
) -> Sky:
    """A sky of one sample from a CSV of `satellite, az_deg, el_deg`. No mask is applied.

    The optional columns `sigma_m`, `sigma_acc_m`, `bias_m`, `p_sat` and `p_const` replace a screen's error model.
    The position and time matter only to error models that depend on them.
    """
    rows, lines = read_table(path, _COLUMNS, MAX_SATELLITES), {}
    for row in rows:
        if (name := rinex_name(row.text("satellite"))) is None:
            raise row.error(f"{quoted(row.text('satellite'))} is not a satellite's name. Write it like G07 or E12.")
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(f"{name} is on line {lines[name]} too")
    az_deg, el_deg = angles_deg(rows)
    given = {
        name: np.array([row.number(name, low, high) for row in rows])
        for name, (_, low, high) in _GIVEN.items()
        if any(row.has(name) for row in rows)
    }
    place = None
    if (lat_deg is None) != (lon_deg is None):
        raise InputError("a position needs both a latitude and a longitude")
    if lat_deg is not None and lon_deg is not None:
        site = Grid.from_sites(lat_deg, lon_deg)
        place = (site.lat_deg[0], site.lon_deg[0], gps_seconds(parse_time(at or PATTERN_START)))
    shared = choose("clocks", clocks, ("per-system", "shared")) == "shared"
    return Sky.from_angles(
        Roster(tuple(lines), "shared" if shared else "per-system", given=given), az_deg, el_deg, place
    )


def protection_levels(sky: Sky, screen: Screen | str, phase: Phase | str) -> dict[str, Any]:
    """`available` and the screen's levels for a sky's first sample, with the limits they were held to."""
    screen = make_screen(screen) if isinstance(screen, str) else screen
    phase = find_phase(phase) if isinstance(phase, str) else phase
    caveats = screen.caveats(sky.roster)
    with warnings_given() as warnings:
        screen.check(phase)
        if sky.count[0] and "sigma_m" not in sky.roster.given:
            screen.check_mask(float(sky.el_deg[: sky.count[0], 0].min()))
        for caveat in (each for each in caveats if each.doubt):
            warn(caveat)
        verdict = screen.evaluate(sky, phase)
    held = screen.level_limits(phase)
    limits = {"hal_m": held.get("lpl_m", phase.hal_m), "val_m": held.get("vpl_m", phase.val_m)}
    return {
        "screen": screen.title,
        "phase": phase.name,
        "satellites": int(sky.count[0]),
        "available": bool(verdict.available[0]),
        **{name: float(values[0]) for name, values in verdict.levels.items()},
        **{name: limit for name, limit in limits.items() if limit and screen.limits},
        **({"error_model": model} if (model := screen.error_model(phase)) else {}),
        "stand_ins": [*screen.stand_ins(phase), *(str(each) for each in caveats if not each.doubt)],
        "doubts": [str(each) for each in warnings if each.doubt],
    }


def chosen_check(screen: str, phase: str | None, settings: Mapping[str, Any]) -> tuple[Screen, Phase]:
    """From settings as a study spells them. Any other key is taken as the screen's own."""
    general = {key: value for key, value in settings.items() if setting_name(key) in CHECK_SETTINGS}
    own = {key: value for key, value in settings.items() if key not in general}
    maker, layer = (
        CheckMaker(),
        Settings(screens=({"name": screen, **own},), phases=(phase,) if phase else (), **general),
    )
    first, *others = maker.checks(Layers([((), layer)]))
    if others:
        raise InputError(f"give one phase. The screen {first.screen.name} serves {', '.join(first.screen.phases)}.")
    for remark in maker.unused():
        warn(remark)
    return first.screen, first.phase
