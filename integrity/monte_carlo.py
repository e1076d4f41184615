"""Monte Carlo tests of the fault monitors (Brown et al. 1993, sections 6 and 7).

Each test returns one row per event, with its `count`, `trials`, `rate` and the rate's 95% interval, `low` to `high`.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field
from scipy.special import bdtrc, betaincinv, betaln

from ..geometry.compiled import kernel
from ..inputs import InputError, warn
from ..inputs.arrays import Floats
from ..inputs.model import Model, NonNegative, Positive, Whole
from .checks import numbers, positive, probability, whole
from .fdi import FaultMonitor, Track, Tracker
from .numerics import plain
from .parity import NPA_HAL_M, P_FALSE_ALARM, detection_threshold_m, solve_all_and_subsets

if TYPE_CHECKING:
    import pandas as pd

# The RTCA model of Selective Availability and receiver noise (Brown et al. 1993, section 6).

MAX_VALUES = 20_000_000


class RtcaNoise(Model):
    """A second-order Gauss-Markov process, a bias that is constant in a run, and white noise."""

    gauss_markov_m: NonNegative = 23.0
    bias_m: NonNegative = 23.0
    white_m: NonNegative = 5.57
    natural_frequency_rad_s: Positive = 0.012

    @property
    def sigma_m(self) -> float:
        return math.hypot(self.gauss_markov_m, self.bias_m, self.white_m)

    def autocorrelation_m2(self, lag_s: ArrayLike) -> Floats:
        """The autocorrelation of the Gauss-Markov part."""
        phase = self.natural_frequency_rad_s / math.sqrt(2) * np.abs(numbers("lag_s", lag_s))
        return self.gauss_markov_m**2 * np.exp(-phase) * (np.cos(phase) + np.sin(phase))

    @property
    def decorrelation_s(self) -> float:
        """The first zero of the autocorrelation."""
        return 0.75 * math.pi * math.sqrt(2) / self.natural_frequency_rad_s

    def sample_m(
        self, runs: int, samples: int, measurements: int, step_s: float = 2.0, seed: int | np.random.Generator = 0
    ) -> Floats:
        """Errors [run, time, measurement], stationary from the first sample and exact at any step."""
        shape = tuple(int(each) for each in whole("a size of the noise", [runs, samples, measurements], 1, MAX_VALUES))
        if math.prod(shape) > MAX_VALUES:
            raise InputError(f"more than the limit of {MAX_VALUES:,} noise values at once", kind="too-large")
        random = generator(seed)
        phase = self.natural_frequency_rad_s / math.sqrt(2) * float(positive("step_s", step_s))
        cos, sin = math.cos(phase), math.sin(phase)
        # With the rate divided by the natural frequency, the stationary covariance is the identity.
        transition = math.exp(-phase) * np.array([[cos + sin, math.sqrt(2) * sin], [-math.sqrt(2) * sin, cos - sin]])
        variances, axes = np.linalg.eigh(np.eye(2) - transition @ transition.T)
        drive = np.ascontiguousarray(axes * np.sqrt(np.maximum(variances, 0)))
        errors_m = np.empty(shape)
        _draw(random, transition, drive, self.gauss_markov_m, self.bias_m, self.white_m, errors_m)
        return errors_m


@kernel
def _draw(
    random: np.random.Generator,
    transition: Floats,
    drive: Floats,
    gauss_markov_m: float,
    bias_m: float,
    white_m: float,
    errors_m: Floats,
) -> None:
    """Fill `errors_m` [run, time, measurement]. Drawing each number where it is used spares three large arrays."""
    runs, samples, measurements = errors_m.shape
    for run in range(runs):
        for each in range(measurements):
            value, rate = random.standard_normal(), random.standard_normal()
            errors_m[run, 0, each] = gauss_markov_m * value
            for time in range(1, samples):
                first, second = random.standard_normal(), random.standard_normal()
                value, rate = (
                    transition[0, 0] * value + transition[0, 1] * rate + drive[0, 0] * first + drive[0, 1] * second,
                    transition[1, 0] * value + transition[1, 1] * rate + drive[1, 0] * first + drive[1, 1] * second,
                )
                errors_m[run, time, each] = gauss_markov_m * value
    for run in range(runs):
        for each in range(measurements):
            constant_m = bias_m * random.standard_normal()
            for time in range(samples):
                errors_m[run, time, each] += constant_m
    for run in range(runs):
        for time in range(samples):
            for each in range(measurements):
                errors_m[run, time, each] += white_m * random.standard_normal()


def generator(seed: int | np.random.Generator) -> np.random.Generator:
    if not isinstance(seed, np.random.Generator) and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed must be a whole number from 0, not {seed!r}", kind="out-of-range")
    return np.random.default_rng(seed)


def noise_scale(redundancy: int = 3, alarm_rate: float = 0.03, p_false_alarm: float = P_FALSE_ALARM) -> float:
    """The factor on the noise that raises the alarm rate of a fixed threshold to `alarm_rate` (section 6.1)."""
    if not 0 < alarm_rate < 1:
        raise InputError(
            f"alarm_rate must be a probability above 0 and below 1, not {alarm_rate:g}", kind="out-of-range"
        )
    return detection_threshold_m(redundancy, 1.0, p_false_alarm) / detection_threshold_m(redundancy, 1.0, alarm_rate)


# The tests, which draw their errors from that model.


MAX_SAMPLES = 1_000_000_000
MAX_SAMPLES_PER_RUN = 100_000
MAX_RUNS = 20_000_000
_VALUES_PER_BATCH = 200_000

Progress = Callable[[int, int], None] | None


class RampTest(Model):
    """The settings of section 6.2."""

    runs: Annotated[Whole, Field(ge=1)] = 10_000
    """In all, shared evenly by the geometries."""
    ramp_m_s: Positive = 2.0
    fault_on: Literal["hardest-to-detect", "hardest-to-isolate"] = "hardest-to-detect"
    """The measurement with the largest slope; or, in turn, the two that make the worst subset."""
    duration_s: Positive = 600.0
    step_s: Positive = 2.0
    hal_m: Positive = NPA_HAL_M
    time_to_alert_s: Positive = 10.0
    monitor: FaultMonitor = Field(default_factory=FaultMonitor)
    noise: RtcaNoise = Field(default_factory=RtcaNoise)

    @property
    def samples(self) -> int:
        """Both ends of a run are sampled."""
        return int(min(self.duration_s / self.step_s + 1e-9, MAX_SAMPLES)) + 1


class AlarmTest(Model):
    """The settings of a test without a fault. The defaults are the independent trials of section 6.2.1."""

    runs: Annotated[Whole, Field(ge=1)] = 500_000
    samples_per_run: Annotated[Whole, Field(ge=1)] = 1
    step_s: Positive = 120.0
    scale: Positive = 1.0
    """Multiplies the noise and leaves the threshold alone."""
    monitor: FaultMonitor = Field(default_factory=FaultMonitor)
    noise: RtcaNoise = Field(default_factory=RtcaNoise)

    def with_alarm_rate(self, alarm_rate: float, geometries: Sequence[Floats]) -> Self:
        """This test with its noise scaled up so that this rate of alarms is expected (section 6.1)."""
        redundancies = {len(each) - each.shape[1] for each in geometries}
        if len(redundancies) > 1 or self.monitor.algorithm != "fdi" or "scale" in self.model_fields_set:
            cause = "--alarm-rate sets the scale for fdi on geometries of one size, such as --satellites 7"
            raise InputError(cause, kind="conflict")
        scale = noise_scale(redundancies.pop(), alarm_rate, self.monitor.p_false_alarm)
        return self.replace(scale=scale * self.monitor.sigma_m / (self.noise.sigma_m or self.monitor.sigma_m))


def faulty_measurements(geometry: ArrayLike, test: RampTest) -> NDArray[np.intp]:
    slopes = solve_all_and_subsets(geometry).slopes
    if test.fault_on == "hardest-to-detect":
        return slopes[0].argmax(keepdims=True)
    return np.array(np.unravel_index(slopes[1:].argmax(), slopes[1:].shape))


def ramp_errors_m(
    test: RampTest, faulty: NDArray[np.intp], measurements: int, seed: int | np.random.Generator
) -> Floats:
    """Noise [run, time, measurement], with each run's ramp on its `faulty` measurement."""
    errors_m = test.noise.sample_m(len(faulty), test.samples, measurements, test.step_s, seed)
    errors_m[np.arange(len(faulty)), :, faulty] += test.ramp_m_s * test.step_s * np.arange(test.samples)
    return errors_m


def ramp_monte_carlo(
    geometries: Sequence[ArrayLike], test: RampTest | None = None, seed: int = 0, progress: Progress = None
) -> "pd.DataFrame":
    """Rates per run of a ramp fault: `miss`, `detection`, `first_isolation` and `unresolved_alarm`.

    A miss is a position beyond the alert limit for longer than the time to alert, with no flag, whether before the
    first detection or after a wrong isolation. A first isolation is counted among the runs with a detection, when
    the first set that the monitor changes to is free of the fault. An unresolved alarm is a raised flag.
    """
    test = test or RampTest()
    return ramps_in_one_noise(geometries, test, [test.monitor], [test.hal_m], seed, progress)[0][0]


def ramps_in_one_noise(
    geometries: Sequence[ArrayLike],
    test: RampTest,
    monitors: Sequence[FaultMonitor],
    hals_m: Sequence[float],
    seed: int = 0,
    progress: Progress = None,
) -> "list[list[pd.DataFrame]]":
    """`ramp_monte_carlo` by monitor and then by alert limit. They share the noise, which is most of the work."""
    random = generator(seed)
    counts = [Counter[str | float]() for _ in monitors]
    # Only the first monitor's batches report progress, since all are in step.
    batches = [
        _batches(geometries, monitor, test.runs, test.samples, None if number else progress)
        for number, monitor in enumerate(monitors)
    ]
    for of_monitors in zip(*batches, strict=True):
        geometry, first_tracker, runs = of_monitors[0]
        choices = faulty_measurements(geometry, test)
        faulty = choices[runs % len(choices)]
        errors_m = ramp_errors_m(test, faulty, first_tracker.measurements, random)
        for own, (_, tracker, _) in zip(counts, of_monitors, strict=True):
            own.update(_ramp_events(tracker, errors_m, faulty, test, hals_m))
    if (unfinished := max(each["unfinished"] for each in counts)) > test.runs / 100:
        warn(
            f"{unfinished:,} of {test.runs:,} runs end with the fault in use and no flag, so a later miss is not "
            "counted. Raise duration_s or ramp_m_s.",
            kind="unfinished-runs",
            doubt=True,
        )
    return [[_ramp_rates(own, hal_m, test.runs) for hal_m in hals_m] for own in counts]


def _ramp_events(
    tracker: Tracker, errors_m: Floats, faulty: NDArray[np.intp], test: RampTest, hals_m: Sequence[float]
) -> dict[str | float, int]:
    """How many runs have each event. The misses are under their alert limits."""
    track, members = tracker.run(errors_m), tracker.sets.members
    first_set = track.chosen[np.arange(len(faulty)), (track.chosen != 0).argmax(axis=1)]
    happened = {
        "detection": track.detected.any(axis=1),
        "first_isolation": (first_set != 0) & ~members[first_set, faulty],
        "unresolved_alarm": track.flagged[:, -1],
        "unfinished": members[track.chosen[:, -1], faulty] & ~track.flagged[:, -1],
    }
    missed = {hal_m: _longest_hazard(track, hal_m) * test.step_s > test.time_to_alert_s for hal_m in hals_m}
    return {event: int(runs.sum()) for event, runs in (happened | missed).items()}


def _ramp_rates(counts: Mapping[str | float, int], hal_m: float, runs: int) -> "pd.DataFrame":
    return _rates(
        {
            "miss": (counts[hal_m], runs, 1.0),
            "detection": (counts["detection"], runs, 1.0),
            "first_isolation": (counts["first_isolation"], counts["detection"], 1.0),
            "unresolved_alarm": (counts["unresolved_alarm"], runs, 1.0),
        }
    )


def alarm_monte_carlo(
    geometries: Sequence[ArrayLike], test: AlarmTest | None = None, seed: int = 0, progress: Progress = None
) -> "pd.DataFrame":
    """Rates per sample without a fault: `false_alarm`, and `unresolved_alarm` when no other set passes either.

    Every sample is judged afresh. The samples of a run are correlated, so the intervals widen by the scatter
    between runs; with few runs they are approximate.
    """
    test = test or AlarmTest()
    random, samples = generator(seed), test.samples_per_run
    per_run: dict[str, list[NDArray[np.intp]]] = {"false_alarm": [], "unresolved_alarm": []}
    for _, tracker, runs in _batches(geometries, test.monitor, test.runs, samples, progress):
        errors_m = test.scale * test.noise.sample_m(len(runs), samples, tracker.measurements, test.step_s, random)
        track = tracker.run(errors_m.reshape(-1, 1, tracker.measurements))
        per_run["false_alarm"].append(track.detected.reshape(-1, samples).sum(axis=1))
        per_run["unresolved_alarm"].append(track.failures.reshape(-1, samples).sum(axis=1))
    rows = {}
    for event, batches in per_run.items():
        counts = np.concatenate(batches)
        independent_variance = counts.mean() * (1 - counts.mean() / samples)
        measurable = samples > 1 and len(counts) > 1 and independent_variance > 0
        # Where the scatter cannot be measured, a whole run counts as one trial.
        inflation = np.clip(counts.var(ddof=1) / independent_variance, 1, samples) if measurable else samples
        rows[event] = (int(counts.sum()), test.runs * samples, float(inflation))
    return _rates(rows)


def miss_count_probability(misses: ArrayLike, runs: int = 6000, p_missed_detection: float = 1e-3) -> Floats:
    """The binomial probability of exactly so many misses (Table 8)."""
    whole("runs", runs, 1, MAX_SAMPLES)
    count, p = whole("misses", misses, 0, runs), probability("p_missed_detection", p_missed_detection)
    log_ways = -math.log(runs + 1) - betaln(count + 1, runs - count + 1)
    return plain(np.exp(log_ways + count * np.log(p) + (runs - count) * np.log1p(-p)))


def likely_miss_counts(runs: int = 6000, p_missed_detection: float = 1e-3) -> "pd.DataFrame":
    """At most 41 counts around the mean, each with its probability and that of as many or more."""
    import pandas as pd

    p = float(probability("p_missed_detection", p_missed_detection))
    mean = float(whole("runs", runs, 1, MAX_SAMPLES)) * p
    reach = 4 * math.sqrt(mean * (1 - p)) + 1
    low, high = max(0, math.floor(mean - reach)), min(runs, math.ceil(mean + reach))
    misses = np.arange(low, high + 1, math.ceil((high - low) / 40))
    exactly = miss_count_probability(misses, runs, p)
    return pd.DataFrame({"misses": misses, "exactly": exactly, "or_more": bdtrc(misses - 1, runs, p)})


def _batches(
    geometries: Sequence[ArrayLike], monitor: FaultMonitor, runs: int, samples: int, progress: Progress
) -> Iterator[tuple[ArrayLike, Tracker, NDArray[np.intp]]]:
    if not 1 <= len(geometries) <= runs:
        raise InputError(f"give at least one geometry, and no more than the {runs:,} runs", kind="wrong-shape")
    if samples > MAX_SAMPLES_PER_RUN or runs > MAX_RUNS or runs * samples > MAX_SAMPLES:
        limits = f"{MAX_RUNS:,} runs, {MAX_SAMPLES_PER_RUN:,} samples a run and {MAX_SAMPLES:,} in all"
        raise InputError(f"the test is past the limits of {limits}", kind="too-large")
    trackers = [Tracker(geometry, monitor) for geometry in geometries]
    for index, (geometry, tracker) in enumerate(zip(geometries, trackers, strict=True)):
        first, last = (runs * each // len(geometries) for each in (index, index + 1))
        size = max(1, _VALUES_PER_BATCH // (samples * tracker.measurements))
        for start in range(first, last, size):
            end = min(start + size, last)
            yield geometry, tracker, np.arange(start, end)
            if progress:
                progress(end, runs)


def _longest_hazard(track: Track, hal_m: float) -> NDArray[np.intp]:
    """The most samples in a row, in each run, beyond the limit and without a flag."""
    hazard = (track.shift_m > hal_m) & ~track.flagged
    time = np.arange(1, hazard.shape[1] + 1)
    return (time - np.maximum.accumulate(np.where(hazard, 0, time), axis=1)).max(axis=1)


def _rates(events: Mapping[str, tuple[int, int, float]]) -> "pd.DataFrame":
    """Clopper-Pearson intervals from (count, trials, the factor by which correlation inflates the variance)."""
    import pandas as pd

    rows = []
    for count, trials, inflation in events.values():
        hits, others = count / inflation, (trials - count) / inflation
        low = float(betaincinv(hits, others + 1, 0.025)) if hits else 0.0
        high = float(betaincinv(hits + 1, others, 0.975)) if others else 1.0
        rows.append({"count": count, "trials": trials, "rate": count / max(trials, 1), "low": low, "high": high})
    return pd.DataFrame(rows, index=pd.Index(list(events), name="event"))
