"""The compiled loops of the fault monitors and their noise. Imported on first use."""

import numpy as np
from numpy.typing import NDArray

from ..geometry.compiled import kernel
from ..inputs.arrays import Floats


@kernel
def gauss_markov(normals: Floats, transition: Floats, drive: Floats, out: Floats) -> None:
    """A stationary two-state process of unit variance: `normals` [run, measurement, time, 2] to [run, time, ...]."""
    runs, measurements, samples, _ = normals.shape
    for run in range(runs):
        for each in range(measurements):
            value, rate = normals[run, each, 0, 0], normals[run, each, 0, 1]
            out[run, 0, each] = value
            for time in range(1, samples):
                first, second = normals[run, each, time, 0], normals[run, each, time, 1]
                value, rate = (
                    transition[0, 0] * value + transition[0, 1] * rate + drive[0, 0] * first + drive[0, 1] * second,
                    transition[1, 0] * value + transition[1, 1] * rate + drive[1, 0] * first + drive[1, 1] * second,
                )
                out[run, time, each] = value


@kernel
def _statistic(maps: Floats, index: int | np.intp, errors: Floats, run: int, time: int, largest: bool) -> float:
    total = 0.0
    for row in range(maps.shape[1]):
        residual = 0.0
        for column in range(maps.shape[2]):
            residual += maps[index, row, column] * errors[run, time, column]
        total = max(total, residual * residual) if largest else total + residual * residual
    return total**0.5


@kernel
def track(
    errors: Floats,
    maps: Floats,
    largest: bool,
    thresholds: Floats,
    candidates: NDArray[np.intp],
    horizontal: Floats,
    attempts: int,
    chosen: NDArray[np.intp],
    failures: NDArray[np.intp],
    statistics: Floats,
    shifts: Floats,
) -> None:
    """Run a monitor, from set 0, over `errors` [run, time, measurement], and fill the last four [run, time].

    `statistics` is that of the set held on arrival; `chosen` and `shifts` are after any change of set. `failures`
    counts failed attempts in a row, and stays at `attempts` once the flag is up.
    """
    for run in range(errors.shape[0]):
        current, failed = np.intp(0), 0
        for time in range(errors.shape[1]):
            statistic = _statistic(maps, current, errors, run, time, largest)
            if failed < attempts:
                if statistic <= thresholds[current]:
                    failed = 0
                else:
                    failed, least = failed + 1, np.inf
                    for candidate in candidates:
                        trial = _statistic(maps, candidate, errors, run, time, largest)
                        if trial <= thresholds[candidate] and trial < least:
                            current, failed, least = candidate, 0, trial
            east = north = 0.0
            for each in range(errors.shape[2]):
                east += horizontal[current, 0, each] * errors[run, time, each]
                north += horizontal[current, 1, each] * errors[run, time, each]
            chosen[run, time], failures[run, time] = current, failed
            statistics[run, time], shifts[run, time] = statistic, (east * east + north * north) ** 0.5
