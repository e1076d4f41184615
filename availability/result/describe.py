"""The record of a scene, which a study stores and from which studies and predictions word their assumptions."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...almanacs import Constellation
from ...almanacs.names import SYSTEMS
from ...grids import Grid, Horizon
from ...inputs import format_time
from ...inputs.dotted import flattened
from ..phases import PHASES, Phase
from ..scene.checks import Check
from ..scene.scene import Scene
from .manifest import CheckRecord, HorizonRecord, NoticeFileRecord, OutageRecord, SceneRecord, SourceRecord


def describe_scene(
    scene: Scene,
    checks: Sequence[Check],
    start: datetime,
    duration_s: int,
    *,
    in_service: Sequence[str],
    systems: Sequence[str] = (),
    grid: Grid | None = None,
) -> SceneRecord:
    """What was assumed of a scene for a span of time.

    Args:
        scene: The satellites and the mask.
        checks: The screens, prepared for the scene, with their phases.
        start: The start of the span.
        duration_s: Its length.
        in_service: The satellites that can be used at some time in it.
        systems: The letters of the systems that the receiver tracks, if they were chosen.
        grid: The places, if they are fixed.
    """
    constellation = scene.constellation
    return SceneRecord(
        constellations=[_source(each) for each in constellation.sources],
        satellites=[name for name in constellation.names if name not in scene.absent],
        in_service=list(in_service),
        without=list(scene.absent),
        slots={each.name: each.slot for each in constellation.satellites if each.slot},
        systems=[SYSTEMS[letter] for letter in systems],
        notices=_notice_files(constellation, start),
        outages=_outages(constellation, start, start + timedelta(seconds=duration_s)),
        start=format_time(start),
        duration_s=duration_s,
        mask_deg=float(scene.mask_deg),
        masks_deg=dict(scene.system_masks_deg),
        clocks=scene.clocks,
        airports=[] if grid is None else [str(each) for each in grid.airports],
        site_masks_deg={} if grid is None else _site_masks_deg(grid, scene.mask_deg),
        horizons=[] if grid is None else _horizons(grid),
        checks=[_check(each, scene) for each in checks],
    )


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else format_time(moment)


def _source(source: Any) -> SourceRecord:
    return SourceRecord(
        name=source.name,
        description=source.description,
        is_pattern=source.is_pattern,
        epoch=_time(source.epoch),
        stand_in=source.stand_in,
    )


def _notice_files(constellation: Constellation, start: datetime) -> list[NoticeFileRecord]:
    return [
        NoticeFileRecord(
            file=each.path,
            format=each.format,
            count=each.count,
            issued=_time(each.issued),
            age_days=each.age_days(start),
        )
        for each in constellation.notice_files
    ]


def _outages(constellation: Constellation, start: datetime, end: datetime) -> list[OutageRecord]:
    return [
        OutageRecord.model_validate(vars(each) | {"start": format_time(each.start), "end": _time(each.end)})
        for each in constellation.outages
        if each.satellite in constellation.names and each.start < end and (each.end is None or each.end > start)
    ]


def _site_masks_deg(grid: Grid, mask_deg: float) -> dict[str, float]:
    masks_deg = np.atleast_1d(grid.masks_deg(mask_deg))
    return {grid.locations[at]: float(masks_deg[at]) for at in np.flatnonzero(masks_deg > mask_deg)}


def _horizons(grid: Grid) -> list[HorizonRecord]:
    under: dict[Horizon, list[str]] = defaultdict(list)
    for name, horizon in zip(grid.locations, grid.horizons or (), strict=False):
        if horizon is not None:
            under[horizon].append(name)
    return [
        HorizonRecord(
            source=horizon.source,
            az_deg=horizon.az_deg.tolist(),
            el_deg=horizon.el_deg.tolist(),
            locations=None if len(names) == len(grid) else names,
        )
        for horizon, names in under.items()
    ]


def _check(check: Check, scene: Scene) -> CheckRecord:
    screen, phase = check.screen, check.phase
    settings = screen.model_dump(mode="json", fallback=repr)
    own = screen.model_dump(mode="json", fallback=repr, exclude_defaults=True, exclude_unset=True, exclude={"label"})
    usual = PHASES.get(phase.name) or Phase(name=phase.name)
    limits = phase.model_dump(exclude={"name"})
    changed = {f"screen.{screen.title}.{key}": value for key, value in flattened(own).items()}
    changed |= {f"phase.{phase.name}.{key}": value for key, value in limits.items() if value != getattr(usual, key)}
    return CheckRecord(
        screen=screen.title,
        phase=phase.name,
        type=screen.name,
        settings=settings,
        used=settings | screen.settings_used(phase),
        changed=changed,
        left_out=[name for name in screen.left_out(scene.roster) if name not in scene.absent],
        error_model=screen.error_model(phase),
        limits=limits,
        levels=list(check.levels),
        level_limits={name: float(limit) for name, limit in screen.level_limits(phase).items() if name in check.levels},
    )
