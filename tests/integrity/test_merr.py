import numpy as np
import pytest
from scipy.signal import step
from scipy.stats import norm

from gnssavail.inputs import InputError
from gnssavail.integrity import GroundMonitor, Transient, check_threats, merr_m, steady_state_merr_m


def equation_25_m(bias, statistic, error, delay_s, time_s):
    seen = bias * np.where(time_s + delay_s < 0, 0, statistic(time_s + delay_s))
    missed = np.maximum(norm.cdf(5.6 - seen) - norm.cdf(-5.6 - seen), 1e-300)
    return np.min((5.81 + norm.ppf(np.minimum(1e-3 / missed, 1))) * 0.25 / np.abs(error(time_s)))


def test_an_error_at_merr_uses_up_the_risk_in_monte_carlo(assert_rate):
    monitor = GroundMonitor(k_threshold=3, k_ffmd=3, integrity_risk=1e-6, p_fault=1e-4, time_to_alert_s=2)
    statistic, position = np.random.default_rng(0).normal(size=(2, 400_000))
    missed = np.abs(statistic + 8 * (1 - np.exp(-(40 - 4) / 50))) < 3
    assert_rate(missed & (np.abs(0.25 * position + merr_m(monitor, 8, 40)) > 3 * 0.25), 0.01)


def test_merr_is_infinite_just_past_the_minimum_detectable_bias():
    monitor = GroundMonitor(sigma_monitor=0.1)
    assert monitor.minimum_detectable == pytest.approx(0.1 * (5.6 + norm.isf(1e-3)))
    assert merr_m(monitor, 0.868, 1e4) < merr_m(monitor, 0.870, 1e4) == np.inf


@pytest.mark.parametrize("delay_s", [-4, 0, 3])
def test_the_steady_state_map_against_a_fine_search_in_time(delay_s):
    monitor, time_s = GroundMonitor(time_to_alert_s=6 + delay_s), np.geomspace(1e-2, 3000, 20_000)
    shapes = (lambda t: 1 - np.exp(-t / 50), lambda t: 1 - np.exp(-t / 100))
    expected_m = [equation_25_m(bias, *shapes, delay_s, time_s) for bias in (0, 7, 9, 20, 60)]
    np.testing.assert_allclose(steady_state_merr_m(monitor, [0, 7, 9, -20, 60]), expected_m, rtol=1e-4)


def test_any_transients_against_a_fine_search_in_time():
    statistic = Transient([0, 10, 30, 60, 90], [0, 1.5, 0.1, 0.1, 1])
    error = Transient([0, 20, 45, 45.5, 46, 100], [0, 0.4, 0.2, -3, 0.2, 0.1])
    expected_m = [equation_25_m(bias, statistic, error, 0, np.arange(1, 30_000) / 200) for bias in (3, 30, 100)]
    bounds_m = steady_state_merr_m(GroundMonitor(), [3, 30, 100], statistic, error)
    np.testing.assert_allclose(bounds_m, expected_m, rtol=1e-3)


@pytest.mark.parametrize("second_s", [None, 40, 7])
def test_filters_against_scipy_signal(second_s):
    time_s, response = step(([1], np.polymul([40, 1], [second_s or 0, 1])), T=np.linspace(0, 400, 101))
    np.testing.assert_allclose(Transient.filtered(40, second_s)(time_s), response, atol=2e-5)


def test_threats_pass_or_fail_by_magnitude():
    bound_m = steady_state_merr_m(GroundMonitor(), 20)
    table = check_threats(GroundMonitor(), [20, -20], [bound_m - 0.1, -bound_m - 0.1], ["a", "b"])
    assert table["passes"].tolist() == [True, False]
    np.testing.assert_allclose(table["margin_m"], [0.1, -0.1])


@pytest.mark.parametrize(
    ("settings", "kind", "subject"),
    [
        ({"k_ffmd": 3}, "setting", None),
        ({"p_fault": 1e-9}, "setting", None),
        ({"sigma_min_m": -1}, "setting", "sigma_min_m"),
    ],
)
def test_bad_settings(settings, kind, subject):
    with pytest.raises(InputError) as caught:
        GroundMonitor(**settings)
    assert (caught.value.kind, caught.value.subject) == (kind, subject)
