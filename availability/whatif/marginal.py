"""The geometries on which the Monte Carlo tests of a fault monitor are run."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...almanacs import Constellation, load_constellation, natural_start
from ...grids import Grid, load_grid
from ...inputs import InputError, parse_time, warn
from ...inputs.arrays import Floats
from ...inputs.errors import PathLike
from ...integrity import AlarmTest, RampTest
from ...integrity.checks import whole
from ...integrity.fdi import Tracker
from ...integrity.files import read_without_residuals
from ...orbits import gps_seconds
from ..phases import Phase, find_phase
from ..scene.scene import Scene
from ..screens.raim.volpe import ArpFd, ArpFdi, published_ceilings_m

MAX_GEOMETRIES = 500_000
_REPORT_EPOCH = "1991-12-01"


def marginal_geometries(
    constellation: Constellation | str | Sequence[str] = "optimized-24",
    grid: Grid | str = "rtca",
    phase: Phase | str = "npa",
    screen: ArpFd | None = None,
    count: int = 10,
    satellites: int | None = None,
    mask_deg: float = 7.5,
    start: str | None = None,
) -> list[Floats]:
    """The G matrices that pass an ARP screen most narrowly (Brown et al. 1993, section 6), over the grid's own times.

    `screen` is `arp-fdi` by default. `satellites` keeps only the geometries with that many in view. A site's own
    mask or horizon counts where it is above `mask_deg`.
    """
    whole("count", count, 1, 10_000)
    if not 0 <= mask_deg < 90:
        raise InputError(f"the mask must be from 0 to below 90 degrees, not {mask_deg:g}")
    screen, places = screen or ArpFdi(), load_grid(grid)
    phase = find_phase(phase) if isinstance(phase, str) else phase
    screen.check(phase)
    first = parse_time(start or natural_start(constellation) or _REPORT_EPOCH)
    gps_s = np.asarray(gps_seconds(first) + np.arange(0, places.duration_s, places.step_s), float)
    if len(places) * len(gps_s) > MAX_GEOMETRIES:
        raise InputError(f"the grid has more than the limit of {MAX_GEOMETRIES:,} geometries to choose from")
    orbits = load_constellation(constellation, first)
    for remark in orbits.warnings(gps_s):
        warn(remark)
    scene = Scene(orbits, mask_deg)
    sky = scene.sky(places, scene.tracks(gps_s))
    if left_out := screen.left_out(scene.roster):
        sky = sky.without(left_out)
    verdict = screen.evaluate(sky, phase)
    passing = np.flatnonzero(verdict.available & (satellites is None or sky.count == satellites))
    if len(passing) < count:
        raise InputError(f"only {len(passing)} geometries pass {screen.name} for {phase.name}; {count} are needed")
    chosen = passing[np.argsort(-verdict.levels["hpl_m"][passing], kind="stable")[:count]]
    altimeter_m = screen.altimeter_sigma_m(phase)
    matrices = [sky.g_matrix(int(sample), altimeter=altimeter_m is not None) for sample in chosen]
    if altimeter_m is not None:
        for matrix in matrices:
            matrix[-1] *= screen.sigma_m / altimeter_m
    return matrices


def geometries_for(
    test: RampTest | AlarmTest, files: Sequence[PathLike], phase: Phase, baro: bool, **drawn: Any
) -> list[Floats]:
    """The user's files, or the marginal geometries for the test's own monitor. `drawn` is for `marginal_geometries`."""
    monitor = test.monitor
    if not math.isclose(monitor.sigma_m, test.noise.sigma_m, rel_tol=0.05):
        cause = f"the monitor assumes a sigma of {monitor.sigma_m:g} m, and the noise has {test.noise.sigma_m:.3g} m"
        warn(cause, kind="sigma-mismatch")
    if not files:
        published = published_ceilings_m(phase.hal_m or 0, monitor.sigma_m, monitor.p_false_alarm)
        ceilings = "published" if published else "derived"
        screen = ArpFdi(sigma_m=monitor.sigma_m, p_false_alarm=monitor.p_false_alarm, baro=baro, ceilings_m=ceilings)
        return marginal_geometries(phase=phase, screen=screen, **drawn)
    if drawn or baro:
        raise InputError("give --geometry, or the options that draw geometries from a grid, not both", kind="conflict")
    matrices = [read_without_residuals(path).weighted(monitor.sigma_m).geometry for path in files]
    for path, matrix in zip(files, matrices, strict=True):
        try:
            Tracker(matrix, monitor)
        except InputError as error:
            raise error.at(path) from None
    return matrices
