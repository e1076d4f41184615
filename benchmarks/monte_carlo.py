"""The 10,000 ramp runs of Brown et al. 1993, and the compiled monitor against batched NumPy on the same errors."""

import numpy as np
from timing import Ratio, best_seconds

from gnssavail.integrity import RampTest, ramp_monte_carlo
from gnssavail.integrity.fdi import Tracker
from gnssavail.integrity.monte_carlo import faulty_measurements, ramp_errors_m
from gnssavail.reports.papers.volpe import report_geometries


def numpy_shifts_m(tracker: Tracker, errors_m: np.ndarray) -> np.ndarray:
    """Every set's statistic at once, and then a loop over time alone."""
    runs, samples, count = errors_m.shape
    residuals_m = (errors_m @ tracker.maps.reshape(-1, count).T).reshape(runs, samples, -1, count)
    statistics_m = np.sqrt(np.einsum("rtsm,rtsm->rts", residuals_m, residuals_m))
    passes = statistics_m <= tracker.thresholds_m
    trials_m = np.where(passes, statistics_m, np.inf)[..., tracker.candidates]
    best, found = tracker.candidates[trials_m.argmin(axis=2)], np.isfinite(trials_m).any(axis=2)
    chosen, held, failed = np.empty((runs, samples), int), np.zeros(runs, int), np.zeros(runs, int)
    for time in range(samples):
        live = failed < tracker.monitor.attempts
        alarm = live & ~passes[np.arange(runs), time, held]
        chosen[:, time] = held = np.where(alarm & found[:, time], best[:, time], held)
        failed = np.where(live, (failed + 1) * (alarm & ~found[:, time]), failed)
    return np.linalg.norm(np.einsum("rtam,rtm->rta", tracker.sets.horizontal[chosen], errors_m), axis=2)


def measure() -> list[Ratio]:
    geometries, test = report_geometries(), RampTest()
    whole_s = best_seconds(lambda: ramp_monte_carlo(geometries, test), repeats=2)
    g = geometries[3]
    tracker = Tracker(g, test.monitor)
    errors_m = ramp_errors_m(test, faulty_measurements(g, test).repeat(1000), len(g), 0)
    np.testing.assert_allclose(tracker.run(errors_m).shift_m, numpy_shifts_m(tracker, errors_m), atol=1e-6)
    ours_s, theirs_s = (
        best_seconds(lambda: tracker.run(errors_m)),
        best_seconds(lambda: numpy_shifts_m(tracker, errors_m)),
    )
    samples = errors_m[..., 0].size
    return [
        Ratio(
            "10,000 ramp runs, CPU seconds",
            whole_s,
            f"{test.runs * test.samples:,} samples, with their noise",
            at_most=10,
        ),
        Ratio(
            "FDI monitor / batched NumPy",
            theirs_s / ours_s,
            f"{samples / ours_s:,.0f} against {samples / theirs_s:,.0f} samples per CPU second",
        ),
    ]
