"""Searches for a better constellation: new phases for its slots, or places for added GEOs."""

import math
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...almanacs import Constellation, Satellite, load_constellation, write_elements, write_yuma
from ...inputs import InputError, InputWarning, check_output, warn
from ...inputs.errors import PathLike
from ..engine.plan import TiledSky
from ..engine.scoring import score
from ..engine.workers import local_workers
from ..study.defaults import SAMPLE_STEP_S
from ..study.prepare import prepare
from ..study.study import Study

Progress = Callable[[int, int], None] | None

MAX_GEOS, MAX_MOVED, MAX_EVALUATIONS = 24, 200, 10_000_000
# Outages are rare and brief, so their count alone is a flat, noisy guide that a search would fit to its own samples.
# An available sample therefore costs a little too, rising steeply as its level nears the limit.
_NEAR_MISS_COST, _NEAR_MISS_POWER = 0.5, 6
_SETTLED_DEG = 0.3


@dataclass(frozen=True)
class Design:
    constellation: Constellation
    """The whole of it, without the study's `without`. `almanacs.write_elements` saves it."""
    angles_deg: dict[str, float]
    """How far each slot moved ahead along its orbit, or each added GEO's longitude."""
    availability_before: float
    availability_after: float
    """By area, on the search's own samples, averaged over the study's cases, screens and phases."""


def rephase(study: Study, *, evaluations: int = 3000, progress: Progress = None, threads: int | None = None) -> Design:
    """Move the first constellation's satellites along their orbits, to raise the study's availability.

    The study's `seed` fixes the search. The answer is never worse than the phases that it was given.
    """
    tiled = _only_sky(study)
    scenario = tiled.scenarios[0]
    moved = [
        each
        for each in scenario.constellation.satellites
        if each.name in scenario.failures.pool and not each.geostationary
    ]
    if not 1 <= len(moved) <= MAX_MOVED:
        raise InputError(
            f"a search moves from 1 to {MAX_MOVED} satellites, and the first constellation has {len(moved)}",
            kind="out-of-range",
        )

    def build(angles_deg: Iterable[float]) -> Constellation:
        return _with(
            scenario.constellation, [s.rephased(argument_deg=a) for s, a in zip(moved, angles_deg, strict=True)]
        )

    unmoved = np.zeros(len(moved))
    before = _judged(tiled, build(unmoved))
    angles_deg = _search(tiled, build, unmoved, 25.0, study.seed, evaluations, progress, threads)
    after = _judged(tiled, build(angles_deg))
    if (after[0], -after[1]) <= (before[0], -before[1]):
        angles_deg, after = unmoved, before
    angles = dict(zip((each.name for each in moved), angles_deg.tolist(), strict=True))
    return Design(build(angles_deg).without(scenario.without), angles, before[0], after[0])


def place_geos(
    study: Study, count: int, *, evaluations: int = 300, progress: Progress = None, threads: int | None = None
) -> Design:
    """Choose longitudes for `count` more GEOs, to raise the study's availability. Its `seed` fixes the search."""
    if not 1 <= count <= MAX_GEOS:
        raise InputError(f"a search places from 1 to {MAX_GEOS} GEOs, not {count}", kind="out-of-range")
    bare = _only_sky(study)
    old = bare.scenarios[0]
    # Longitudes that no other GEO is likely to hold, since one in the same place would be left out.
    placeholders = {f"geo:{0.0713 + number:g}": 0.0713 + number for number in range(count)}
    tiled = _only_sky(study.replace(added=(*study.added, *placeholders)))
    full = tiled.scenarios[0].constellation
    geos = [each for each in full.satellites if each.source in placeholders]
    if len(geos) < count:
        raise InputError(
            "a scenario sets its own `added`, so the GEOs cannot join it. Set `added` for the whole study.",
            kind="conflict",
        )

    def build(longitudes_deg: Iterable[float]) -> Constellation:
        turns_deg = (longitude - placeholders[geo.source] for geo, longitude in zip(geos, longitudes_deg, strict=True))
        return _with(full, [geo.rephased(node_deg=turn) for geo, turn in zip(geos, turns_deg, strict=True)])

    centre_deg = np.angle(old.grid.weight @ np.exp(1j * np.radians(old.grid.lon_deg)), deg=True)
    spread_deg = centre_deg + 120 * ((np.arange(count) + 0.5) / count - 0.5)
    found_deg = np.sort(_search(tiled, build, spread_deg, 50.0, study.seed, evaluations, progress, threads))
    for index in range(1, count):  # Two in one place would be read back as one.
        found_deg[index] = max(found_deg[index], round(found_deg[index - 1] + 0.01, 2))
    placed = load_constellation([old.constellation, *(f"geo:{each:g}" for each in found_deg)], old.window.start)
    angles = dict(zip((each.name for each in geos), found_deg.tolist(), strict=True))
    before, after = _judged(bare, old.constellation)[0], _judged(tiled, build(found_deg))[0]
    return Design(placed.without(old.without), angles, before, after)


def save_design(design: Design, path: PathLike, *, overwrite: bool = False, command: str = "") -> Constellation:
    """Write the constellation that `rephase` or `place_geos` found, so that a study can read it.

    Satellites from ephemerides or element sets do not fit an almanac. If there are any, only the satellites that the
    search placed are written, with a warning.

    Args:
        design: What the search gave.
        path: A name that ends in `.alm` or `.yuma` gets a YUMA almanac, and any other a table of elements.
        overwrite: Replace a file of that name.
        command: How the design was made, for the head of the table.

    Returns:
        The satellites that were written.
    """
    check_output(path, overwrite=overwrite, inputs=[each.name for each in design.constellation.sources])
    written = design.constellation
    try:
        _ = [each.elements for each in written.satellites]
    except InputError:
        written = Constellation(each for each in written.satellites if each.name in design.angles_deg)
        cause = "this holds only the satellites that were placed. Combine it with the other orbit files."
        warn(cause, path, kind="partial-design")
    if Path(path).suffix.lower() in (".alm", ".yuma"):
        write_yuma(written, path, overwrite=overwrite)
    else:
        stand_in = " ".join(each.stand_in for each in written.sources if each.stand_in)
        header = {"description": "the result of a design search", "command": command, "stand_in": stand_in}
        write_elements(written, path, header, overwrite=overwrite)
    return written


def _only_sky(study: Study) -> TiledSky:
    # Asking for samples makes the plan find the levels, and size its tiles for them.
    study = study.replace(samples=True, critical=False, percentiles=())
    plan = prepare(study).plan
    if any(each.window.sample_step_s for each in plan.scenarios):
        # The search needs levels and no outages, so it scores only the instants at which samples are taken.
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # They have just been given.
            plan = prepare(study.replace(step=SAMPLE_STEP_S)).plan
    if len(plan.skies) > 1 or len({each.without for each in plan.scenarios}) > 1:
        raise InputError(
            "a design search needs a study whose scenarios all have the same satellites, grid, times and mask",
            kind="conflict",
        )
    return plan.skies[0]


def _with(constellation: Constellation, changed: list[Satellite]) -> Constellation:
    satellites = {each.name: each for each in (*constellation.satellites, *changed)}
    return Constellation(satellites.values(), constellation.sources, constellation.outages)


def _judged(tiled: TiledSky, constellation: Constellation) -> tuple[float, float]:
    """The availability, and the cost that the search lowers."""
    shared = replace(tiled.shared, scene=replace(tiled.shared.scene, constellation=constellation))
    checks = [check for each in tiled.scenarios for _ in each.cases for check in each.checks]
    limits = [check.screen.level_limits(check.phase) for check in checks]
    names = tuple(name for name in shared.levels if any(name in each for each in limits))
    shared = replace(shared, levels=names, weightings=())
    available = near = 0.0
    for tile in tiled.tiles(0):
        scores = score(shared, tile.sites, tile.times, lambda: None)
        for cell, check, limit in zip(shared.series_evaluation, checks, limits, strict=True):
            ratios = [
                scores.levels[n, cell] / limit[k] for n, k in enumerate(names) if k in limit and k in check.levels
            ]
            ratio = np.where(scores.available[cell], np.maximum.reduce(ratios).clip(0, 1) if ratios else 0.0, 0.0)
            available += tile.sites.weight @ scores.available[cell].sum(axis=1)
            near += tile.sites.weight @ (ratio.astype(np.float32) ** _NEAR_MISS_POWER).sum(axis=1, dtype=float)
    samples = len(checks) * len(shared.window)
    return min(float(available) / samples, 1.0), 1 + (_NEAR_MISS_COST * float(near) - float(available)) / samples


def _search(
    tiled: TiledSky,
    build: Callable[[Iterable[float]], Constellation],
    start_deg: np.ndarray,
    spread_deg: float,
    seed: int,
    evaluations: int,
    progress: Progress,
    threads: int | None,
) -> np.ndarray:
    """CMA-ES (Hansen 2016), begun afresh round the best so far whenever it settles. Angles come to 0.01 degree."""
    from cmaes import CMA

    if not 1 <= evaluations <= MAX_EVALUATIONS:
        raise InputError(f"evaluations must be from 1 to {MAX_EVALUATIONS:,}, not {evaluations:,}", kind="out-of-range")
    size, seeds = len(start_deg), np.random.default_rng(abs(seed))

    def cost(angles_deg: np.ndarray) -> float:
        return _judged(tiled, build(angles_deg[:size].tolist()))[1]

    best_deg, best, done = start_deg, cost(start_deg), 0
    with local_workers(threads) as workers, ThreadPoolExecutor(workers.at_once) as pool:
        while done < evaluations:
            # The library needs two dimensions or more.
            mean_deg = np.resize(best_deg, max(size, 2))
            population = 8 + 2 * int(3 * math.log(size))
            search = CMA(mean_deg, spread_deg, seed=int(seeds.integers(2**31)), population_size=population)
            while done < evaluations:
                trials = np.array([search.ask() for _ in range(population)])[: evaluations - done]
                costs = list(pool.map(cost, trials))
                if min(costs) < best:
                    best_deg, best = trials[np.argmin(costs), :size], min(costs)
                done += len(trials)
                if progress:
                    progress(done, evaluations)
                if done == evaluations or np.median(trials[:, :size].std(axis=0)) < _SETTLED_DEG:
                    break
                search.tell(list(zip(trials, costs, strict=True)))
    return np.round((best_deg + 180) % 360 - 180, 2)
