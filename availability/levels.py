"""One geometry, given as azimuths and elevations, through one screen."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from ..almanacs.names import rinex_name
from ..geometry import Roster, Sky
from ..geometry.directions import read_directions
from ..grids import Grid
from ..inputs import Column, InputError, choose, parse_time, warn
from ..inputs.dotted import setting_name
from ..inputs.errors import PathLike, warnings_given
from ..orbits import gps_seconds
from .phases import Phase, find_phase
from .scene.checks import CHECK_SETTINGS, CheckMaker, Layers
from .screens.base import Screen
from .screens.registry import make_screen
from .study.prepare import PATTERN_START
from .study.settings import Settings

MAX_SATELLITES = 200
_GIVEN = {
    Column("sigma_m", ("sigma", "sigma_int_m"), required=False): (1e-6, 1e6),
    Column("sigma_acc_m", ("sigma_acc",), required=False): (1e-6, 1e6),
    Column("bias_m", ("bias", "b_nom_m", "b_nom"), required=False): (0, 1e6),
    Column("p_sat", (), required=False): (0, 1),
    Column("p_const", (), required=False): (0, 1),
}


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
    found = read_directions(path, _GIVEN, MAX_SATELLITES, rinex_name)
    place = None
    if (lat_deg is None) != (lon_deg is None):
        raise InputError("a position needs both a latitude and a longitude", kind="conflict")
    if lat_deg is not None and lon_deg is not None:
        site = Grid.from_sites(lat_deg, lon_deg)
        place = (site.lat_deg[0], site.lon_deg[0], gps_seconds(parse_time(at or PATTERN_START)))
    shared = choose("clocks", clocks, ("per-system", "shared")) == "shared"
    roster = Roster(found.names, "shared" if shared else "per-system", given=found.values)
    return Sky.from_angles(roster, found.az_deg, found.el_deg, place)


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
    answer: dict[str, Any] = {
        "screen": screen.title,
        "phase": phase.name,
        "satellites": int(sky.count[0]),
        "available": bool(verdict.available[0]),
    }
    if not answer["available"] and (reasons := screen.reasons(sky, phase)) is not None:
        answer["reason"] = reasons[0]
    answer |= {name: float(values[0]) for name, values in verdict.levels.items()}
    if screen.limits:
        answer |= {name: limit for name, limit in limits.items() if limit}
    answer |= {f"max_{name}": limit for name, limit in phase.accuracy_limits.items()}
    if model := screen.error_model(phase):
        answer["error_model"] = model
    # With sigmas of its own, the geometry uses nothing of the screen's error model.
    if "sigma_m" in sky.roster.given:
        answer["error_model"] = "the sigmas that come with the geometry"
    answer["stand_ins"] = [*screen.stand_ins(phase), *(str(each) for each in caveats if not each.doubt)]
    answer["doubts"] = [str(each) for each in warnings if each.doubt]
    return answer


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
        raise InputError(
            f"give one phase. The screen {first.screen.name} serves {', '.join(first.screen.phases)}.", kind="conflict"
        )
    for remark in maker.unused():
        warn(remark)
    return first.screen, first.phase
