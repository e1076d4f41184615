"""Snapshot fault detection with isolation or exclusion (Brown et al. 1993, sections 4 and 7)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ..geometry.compiled import kernel
from ..inputs import InputError
from ..inputs.arrays import Floats
from ..inputs.model import Model, Positive, Probability, Whole
from .checks import design_matrix, numbers
from .parity import P_FALSE_ALARM, Solutions, protected_radius_m, q_inverse, solve_all_and_subsets, solve_sets

if TYPE_CHECKING:
    import pandas as pd

MAX_EXCLUSION_SETS = 20_000


class FaultMonitor(Model):
    """The settings of a receiver's monitor."""

    algorithm: Literal["fdi", "fde"] = "fdi"
    sigma_m: Positive = 33.0
    p_false_alarm: Probability = P_FALSE_ALARM
    attempts: Annotated[Whole, Field(ge=1, le=1_000_000)] = 5
    """Samples in a row on which no set passes, before the flag goes up."""
    subset_ceiling_m: Positive | None = None
    """A set whose ARP is above this is passed over, and the next in rank is tried."""


DEFAULT_MONITOR = FaultMonitor.model_construct()


@dataclass(frozen=True)
class Track:
    """What a monitor did, as arrays [run, time]."""

    chosen: NDArray[np.intp]
    failures: NDArray[np.intp]
    statistic_m: Floats
    threshold_m: Floats
    shift_m: Floats
    flagged: NDArray[np.bool_]

    @property
    def detected(self) -> NDArray[np.bool_]:
        return self.statistic_m > self.threshold_m


class Tracker:
    """A monitor prepared for one geometry: the set that it starts with, and those that it may change to."""

    def __init__(self, geometry: ArrayLike, monitor: FaultMonitor) -> None:
        self.monitor = monitor
        if monitor.algorithm == "fdi":
            # A set's SSE is the full SSE less the squared projection of the measurement left out, so the passing
            # set with the least statistic is the first to pass in the parity-space ranking.
            self.sets = solve_all_and_subsets(geometry)
            self.maps = self.sets.residual
            self.thresholds_m = self.sets.thresholds_m(monitor.sigma_m, monitor.p_false_alarm)
        else:
            self.sets = _exclusion_sets(design_matrix("geometry", geometry, 2))
            self.maps = self.sets.normalised_residual
            tests = self.sets.members.sum(axis=1)
            self.thresholds_m = monitor.sigma_m * q_inverse(monitor.p_false_alarm / (2 * tests))
        arp_m = self.sets.arp_m(monitor.sigma_m, monitor.p_false_alarm)
        if math.isinf(arp_m[0]):
            raise InputError(
                "the geometry cannot detect every fault: it needs more, or better spread, measurements",
                kind="weak-geometry",
            )
        usable = np.isfinite(arp_m) & (arp_m <= (monitor.subset_ceiling_m or math.inf))
        self.candidates = np.flatnonzero(usable & ~self.sets.members.all(axis=1))

    @property
    def measurements(self) -> int:
        return self.sets.members.shape[1]

    def run(self, errors_m: Floats) -> Track:
        shape, attempts = errors_m.shape[:2], self.monitor.attempts
        chosen, failures = np.empty(shape, np.intp), np.empty(shape, np.intp)
        statistic_m, shift_m = np.empty(shape), np.empty(shape)
        _track(
            np.ascontiguousarray(errors_m),
            self.maps,
            self.monitor.algorithm == "fde",
            self.thresholds_m,
            self.candidates,
            self.sets.horizontal,
            attempts,
            chosen,
            failures,
            statistic_m,
            shift_m,
        )
        held = np.pad(chosen[:, :-1], ((0, 0), (1, 0)))
        return Track(chosen, failures, statistic_m, self.thresholds_m[held], shift_m, failures >= attempts)


def _exclusion_sets(geometry: Floats) -> Solutions:
    """For each measurement, the set of two more than the unknowns that omits it with the least slope; best first."""
    count, size = len(geometry), geometry.shape[1] + 2
    if count <= size:
        raise InputError(
            f"fde works on sets of {size}, so it needs at least {size + 1} measurements, not {count}",
            kind="weak-geometry",
        )
    if math.comb(count, size) > MAX_EXCLUSION_SETS:
        raise InputError(
            f"{count} measurements make more than the limit of {MAX_EXCLUSION_SETS:,} sets for fde", kind="too-large"
        )
    members = np.zeros((math.comb(count, size), count), dtype=bool)
    np.put_along_axis(members, np.array(list(combinations(range(count), size))), True, axis=1)
    members = members[np.argsort(solve_sets(geometry, members).slopes.max(axis=1), kind="stable")]
    return solve_sets(geometry, members[np.unique(members.argmin(axis=0))])


def rank_suspects(
    geometry: ArrayLike, residuals_m: ArrayLike, monitor: FaultMonitor = DEFAULT_MONITOR
) -> "pd.DataFrame":
    """The measurements of one snapshot, the most likely to be faulty first, each with the test of the others.

    `projection_m` is the parity vector's length along the measurement's characteristic line.
    """
    import pandas as pd

    tracker = Tracker(geometry, monitor.replace(algorithm="fdi"))
    residuals = _residuals(residuals_m, tracker.measurements)
    if len(residuals) != 1:
        raise InputError("residuals_m must be one snapshot: one number for each measurement", kind="wrong-shape")
    sets = tracker.sets
    statistic_m = np.linalg.norm(sets.residual[1:] @ residuals[0], axis=1)
    usable = np.isin(np.arange(1, tracker.measurements + 1), tracker.candidates)
    table = pd.DataFrame(
        {
            "measurement": np.arange(tracker.measurements),
            "projection_m": np.abs(sets.normalised_residual[0] @ residuals[0]),
            "slope": sets.slopes[0],
            "subset_statistic_m": statistic_m,
            "subset_threshold_m": tracker.thresholds_m[1:],
            "subset_arp_m": sets.arp_m(monitor.sigma_m, monitor.p_false_alarm)[1:],
            "subset_passes": usable & (statistic_m <= tracker.thresholds_m[1:]),
        }
    )
    return table.sort_values("projection_m", ascending=False, kind="stable", ignore_index=True)


def track_faults(
    geometry: ArrayLike, residuals_m: ArrayLike, monitor: FaultMonitor = DEFAULT_MONITOR
) -> "pd.DataFrame":
    """Run the monitor over range residuals [time, measurement], or over one snapshot; one row per sample.

    `status` is "normal", "isolated" (a detection, resolved by changing the set), "unresolved" (no set passes) or
    "flagged" (`attempts` of those in a row; it stays). `left_out` lists the measurements outside the solution, and
    `shift_m` is the solution's horizontal distance from the point about which the residuals are taken.
    """
    import pandas as pd

    tracker = Tracker(geometry, monitor)
    track = tracker.run(_residuals(residuals_m, tracker.measurements)[None])
    states = [track.flagged[0], track.failures[0] > 0, track.detected[0]]
    left_out = [tuple(np.flatnonzero(~members).tolist()) for members in tracker.sets.members]
    return pd.DataFrame(
        {
            "statistic_m": track.statistic_m[0],
            "threshold_m": track.threshold_m[0],
            "status": np.select(states, ["flagged", "unresolved", "isolated"], "normal"),
            "left_out": [left_out[index] for index in track.chosen[0]],
            "shift_m": track.shift_m[0],
        }
    )


def diagnose(
    geometry: Floats, residuals_m: Floats, names: Sequence[str], monitor: FaultMonitor
) -> tuple[dict[str, Any], "pd.DataFrame"]:
    """What a monitor makes of one snapshot, with the radius that it then protects, and the suspects by name."""
    (track,) = track_faults(geometry, residuals_m, monitor).to_dict("records")
    found = {str(name): value for name, value in track.items()}
    found["left_out"] = [names[index] for index in track["left_out"]]
    found["protected_radius_m"] = math.inf
    if track["status"] in ("normal", "isolated"):
        kept = np.delete(geometry, list(track["left_out"]), axis=0)
        found["protected_radius_m"] = protected_radius_m(kept, monitor.sigma_m, monitor.p_false_alarm)
    suspects = rank_suspects(geometry, residuals_m, monitor)
    suspects.insert(0, "satellite", [names[index] for index in suspects.pop("measurement")])
    return found, suspects


def _residuals(residuals_m: ArrayLike, count: int) -> Floats:
    residuals = np.array(numbers("residuals_m", residuals_m), ndmin=2)
    if residuals.ndim != 2 or residuals.shape[1] != count or len(residuals) == 0:
        raise InputError(
            f"residuals_m must have {count} numbers a sample: one for each row of the geometry", kind="wrong-shape"
        )
    return residuals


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
def _track(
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
