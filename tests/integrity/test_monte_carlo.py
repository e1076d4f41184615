from itertools import groupby

import numpy as np
import pytest
from scipy.stats import binom, binomtest

from gnssavail.inputs import InputError, InputWarning
from gnssavail.integrity import (
    AlarmTest,
    RampTest,
    RtcaNoise,
    alarm_monte_carlo,
    noise_scale,
    ramp_monte_carlo,
    track_faults,
)
from gnssavail.integrity.monte_carlo import faulty_measurements, likely_miss_counts, ramp_errors_m


@pytest.mark.parametrize("step_s", [2, 120])
def test_noise_has_the_autocorrelation_of_section_6_from_the_first_sample(step_s):
    errors_m = RtcaNoise().sample_m(20_000, 6, 2, step_s)
    phase = 0.012 / np.sqrt(2) * step_s * np.abs(np.arange(6)[:, None] - np.arange(6))
    expected_m2 = 23**2 * (1 + np.exp(-phase) * (np.cos(phase) + np.sin(phase))) + 5.57**2 * np.eye(6)
    np.testing.assert_allclose(np.cov(errors_m.reshape(-1, 12).T), np.kron(expected_m2, np.eye(2)), atol=40)
    change_m2 = np.diff(errors_m, axis=1).var()
    assert change_m2 == pytest.approx(2 * (expected_m2[0, 0] - expected_m2[0, 1]), rel=0.02)


def test_the_autocorrelation_formula_is_that_of_the_sampled_noise_and_has_the_reports_first_zero():
    noise = RtcaNoise(bias_m=0, white_m=0)
    errors_m = noise.sample_m(40_000, 6, 1, 60)[..., 0]
    sampled_m2 = (errors_m[:, :1] * errors_m).mean(axis=0)
    np.testing.assert_allclose(noise.autocorrelation_m2(60 * np.arange(6)), sampled_m2, atol=15)
    assert noise.autocorrelation_m2(277.68) == pytest.approx(0, abs=0.01)


def test_scaled_noise_gives_the_chi_square_rate_with_an_exact_binomial_interval(geometry):
    row = alarm_monte_carlo([geometry()], AlarmTest(runs=200_000, scale=noise_scale())).loc["false_alarm"]
    assert row["rate"] == pytest.approx(0.03, abs=0.0015)
    assert (row["low"], row["high"]) == pytest.approx(tuple(binomtest(int(row["count"]), 200_000).proportion_ci()))


def test_exclusion_keeps_within_its_false_alarm_rate(geometry):
    test = AlarmTest(runs=100_000, monitor={"algorithm": "fde", "p_false_alarm": 0.01})
    assert 0.01 / 6 < alarm_monte_carlo([geometry()], test).loc["false_alarm", "rate"] < 0.01


def test_intervals_of_correlated_samples_cover_the_true_rate(geometry):
    test = AlarmTest(runs=60, samples_per_run=50, scale=noise_scale(alarm_rate=0.1))
    rows = [alarm_monte_carlo([geometry()], test, seed).loc["false_alarm"] for seed in range(40)]
    assert sum(row["low"] <= 0.1 <= row["high"] for row in rows) >= 35


def test_ramp_counts_are_those_of_reading_each_run(geometry):
    g = geometry()
    test = RampTest(runs=80, hal_m=190, fault_on="hardest-to-isolate", monitor={"p_false_alarm": 1e-3})
    faulty = np.resize(faulty_measurements(g, test), 80)
    counts = np.zeros(4, int)
    for bad, errors_m in zip(faulty, ramp_errors_m(test, faulty, 7, 3), strict=True):
        track = track_faults(g, errors_m, test.monitor)
        hazard = (track["shift_m"] > 190) & (track["status"] != "flagged")
        counts += [
            any(beyond and 2 * len(list(run)) > 10 for beyond, run in groupby(hazard)),
            (track["status"] != "normal").any(),
            next(filter(None, track["left_out"]), None) == (bad,),
            (track["status"] == "flagged").any(),
        ]
    assert 0 < counts[0] < 80 and 0 < counts[2] < 80
    assert ramp_monte_carlo([g], test, seed=3)["count"].tolist() == counts.tolist()


def test_the_hardest_satellite_has_the_largest_slope_in_plain_numpy(geometry):
    a = np.linalg.pinv(g := geometry())
    assert faulty_measurements(g, RampTest()) == [np.argmax((a[0] ** 2 + a[1] ** 2) / (1 - np.diag(g @ a)))]


def test_a_ramp_too_short_to_be_caught_is_not_silently_a_pass(geometry):
    with pytest.warns(InputWarning) as caught:
        ramp_monte_carlo([geometry()], RampTest(runs=20, duration_s=20))
    assert caught[0].message.kind == "unfinished-runs"


def test_miss_counts_against_scipy_stats():
    table = likely_miss_counts(1_000_000, 0.01)
    np.testing.assert_allclose(table["exactly"], binom.pmf(table["misses"], 1_000_000, 0.01), rtol=1e-6)
    np.testing.assert_allclose(table["or_more"], binom.sf(table["misses"] - 1, 1_000_000, 0.01), rtol=1e-6)


def test_bad_arguments(geometry):
    with pytest.raises(InputError) as caught:
        ramp_monte_carlo([geometry()], seed=-1)
    assert caught.value.kind == "out-of-range"
    with pytest.raises(InputError) as caught:
        ramp_monte_carlo([])
    assert caught.value.kind == "wrong-shape"
    with pytest.raises(InputError) as caught:
        ramp_monte_carlo([geometry()], RampTest(step_s=1e-9))
    assert caught.value.kind == "too-large"
    with pytest.raises(InputError) as caught:
        RtcaNoise(white_m=-1)
    assert (caught.value.kind, caught.value.subject) == ("setting", "white_m")
