"""Searches for a better constellation: new phases for its slots, or places for added GEOs."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...almanacs import Constellation, Satellite, load_constellation, write_elements, write_yuma
from ...geometry import Sky
from ...inputs import InputError, InputWarning, check_output, warn
from ...inputs.arrays import Floats
from ...inputs.errors import PathLike
from ...orbits.fleet import Fleet
from ...orbits.kepler import KeplerOrbit
from ..engine.plan import TiledSky
from ..engine.run import local_workers
from ..engine.scoring import BATCH, times_at_once
from ..engine.shared_sky import CheckGroup
from ..scene.checks import Check
from ..screens.sbas import Sbas
from ..study.prepare import SAMPLE_STEP_S, prepare
from ..study.study import Study

Orbits = Mapping[str, KeplerOrbit]
"""By the satellite's name."""
Progress = Callable[[int, int], None] | None

MAX_GEOS, MAX_MOVED, MAX_EVALUATIONS = 24, 200, 10_000_000
# Outages are rare and brief, so their count alone is a flat, noisy guide that a search would fit to its own samples.
# An available sample therefore costs a little too, rising steeply as its level nears the limit.
_NEAR_MISS_COST, _NEAR_MISS_POWER = 0.5, 6
_SETTLED_DEG = 0.3
_BATCH = 6 * BATCH  # No levels are kept, so more geometries than in a run fit in the cache.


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

    def build(angles_deg: Iterable[float]) -> Orbits:
        return {
            each.name: replace(each.elements, mean_anomaly_rad=each.elements.mean_anomaly_rad + math.radians(angle_deg))
            for each, angle_deg in zip(moved, angles_deg, strict=True)
        }

    judge = _Judge(tiled)
    unmoved = np.zeros(len(moved))
    before = judge(build(unmoved))
    angles_deg = _search(judge, build, unmoved, 25.0, study.seed, evaluations, progress, threads)
    after = judge(build(angles_deg))
    if (after[0], -after[1]) <= (before[0], -before[1]):
        angles_deg, after = unmoved, before
    angles = dict(zip((each.name for each in moved), angles_deg.tolist(), strict=True))
    found = _with(scenario.constellation, [each.rephased(argument_deg=angles[each.name]) for each in moved])
    return Design(found.without(scenario.without), angles, before[0], after[0])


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

    def build(longitudes_deg: Iterable[float]) -> Orbits:
        return {
            geo.name: geo.rephased(node_deg=longitude_deg - placeholders[geo.source]).elements
            for geo, longitude_deg in zip(geos, longitudes_deg, strict=True)
        }

    judge = _Judge(tiled)
    centre_deg = np.angle(old.grid.weight @ np.exp(1j * np.radians(old.grid.lon_deg)), deg=True)
    spread_deg = centre_deg + 120 * ((np.arange(count) + 0.5) / count - 0.5)
    found_deg = np.sort(_search(judge, build, spread_deg, 50.0, study.seed, evaluations, progress, threads))
    for index in range(1, count):  # Two in one place would be read back as one.
        found_deg[index] = max(found_deg[index], round(found_deg[index - 1] + 0.01, 2))
    placed = load_constellation([old.constellation, *(f"geo:{each:g}" for each in found_deg)], old.window.start)
    angles = dict(zip((each.name for each in geos), found_deg.tolist(), strict=True))
    before, after = _Judge(bare)({})[0], judge(build(found_deg))[0]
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
    study = study.replace(samples=False, critical=False, percentiles=(), continuity=None, mtbf=None)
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
    screens = (check.screen for each in plan.scenarios for check in each.checks)
    if any(isinstance(each, Sbas) and each.network for each in screens):
        cause = "a design search moves satellites for the users alone, and an SBAS's stations would not follow them."
        raise InputError(f"{cause} Give sbas a give_file or a udrei in place of a network.", kind="conflict")
    return plan.skies[0]


def _with(constellation: Constellation, changed: list[Satellite]) -> Constellation:
    satellites = {each.name: each for each in (*constellation.satellites, *changed)}
    return Constellation(satellites.values(), constellation.sources, constellation.outages)


class _Judge:
    """Scores a study for one trial after another. Only the orbits differ between them."""

    def __init__(self, tiled: TiledSky) -> None:
        self._shared = shared = tiled.shared
        self._grid = tiled.scenarios[0].grid
        gps_s = shared.window.gps_s(np.arange(len(shared.window)))
        blocks_s = np.array_split(gps_s, -(-gps_s.size // times_at_once(shared)))
        self._blocks = [(each, shared.scene.usable(each)) for each in blocks_s]
        series = np.bincount(shared.series_evaluation, minlength=shared.evaluations)
        self._share = series / (series.sum() * gps_s.size)
        """[evaluation]: what one of its instants counts for, over the whole area."""

    def __call__(self, moved: Orbits) -> tuple[float, float]:
        """The availability with some satellites on other orbits, and the cost that the search lowers."""
        scene = self._shared.scene
        fleet = Fleet([moved.get(each.name, each.orbit) for each in scene.constellation.satellites])
        available = near = 0.0
        for gps_s, usable in self._blocks:
            tracks = scene.tracks_at(gps_s, fleet.positions_m(gps_s), usable)
            for sites, sky in scene.skies(self._grid, tracks, max(_BATCH // gps_s.size, 1)):
                area = np.repeat(self._grid.weight[sites], gps_s.size)
                for group in self._shared.groups:
                    for part, weights in self._geometries(group, sky, area):
                        more_available, more_near = _weighed(group.checks, part, weights)
                        available += more_available
                        near += more_near
        return min(available, 1.0), 1 - available + _NEAR_MISS_COST * near

    def _geometries(self, group: CheckGroup, sky: Sky, area: Floats) -> Iterator[tuple[Sky, Floats]]:
        """The distinct geometries of the group's failure sets, with the weight [check, geometry] of each."""
        share = self._share[group.evaluations].reshape(len(group.checks), len(group.failed))
        if not group.failed.any():
            yield sky, share * area
            return
        geometry, sample, failure_set = group.distinct_geometries(sky.satellite, sky.count)
        weights = np.array([np.bincount(geometry.ravel(), np.outer(each, area).ravel()) for each in share], float)
        for first in range(0, sample.size, _BATCH):
            some = slice(first, first + _BATCH)
            yield sky.reduced(sample[some], failure_set[some], group.failed), weights[:, some]


def _weighed(checks: Sequence[Check], sky: Sky, weights: Floats) -> tuple[float, float]:
    """The weight of what is available, and that weight times how near each level is to its limit."""
    available = near = 0.0
    for screen in {id(each.screen): each.screen for each in checks}.values():
        numbers = [number for number, each in enumerate(checks) if each.screen is screen]
        flags, margins = screen.margins(sky, [checks[number].phase for number in numbers])
        counted = weights[numbers] * flags
        # A margin is the limit over the level. It is NaN for a screen that has no level, which is then never near.
        nearness = np.fmax(1 / np.maximum(margins, 1, dtype=np.float32), 0) ** _NEAR_MISS_POWER
        available += float(counted.sum())
        near += float((counted * nearness).sum())
    return available, near


def _search(
    judge: _Judge,
    build: Callable[[Iterable[float]], Orbits],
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
        return judge(build(angles_deg[:size].tolist()))[1]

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
