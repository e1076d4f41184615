from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from gnssavail.inputs import InputError, InputWarning
from gnssavail.integrity import (
    ReceiverFaults,
    checks_against_vdop,
    misleading_summary,
    p_misleading,
    p_misleading_uniform,
)

RUNS = 300_000
LOOSE = ReceiverFaults(k_md=1.5, k_ffd=3, k_ffd_ground=1.5, vdop=9)


def simulate(case, *faults_m):
    """Equations 4 to 8, 39 and 56 on three receivers' errors. One fault has only its own test, as in the paper."""
    errors_m = np.random.default_rng(0).normal(0, case.sigma_m, (3, RUNS))
    for receiver, fault_m in enumerate(faults_m):
        errors_m[receiver] = fault_m
    b_m = np.abs(errors_m - errors_m.mean(axis=0))[: 1 if len(faults_m) == 1 else 3].max(axis=0) / 2
    quiet = b_m + case.k_md * case.sigma_m / np.sqrt(2) < case.val_m
    if case.check == "position":
        quiet &= b_m < case.k_ffd * case.sigma_m / np.sqrt(6)
    if case.check == "mrcc":
        quiet &= b_m < case.k_ffd_ground * case.sigma_ground_m / np.sqrt(6) * 3 * case.vdop
    return quiet & (np.abs(errors_m.mean(axis=0)) > case.val_m)


@pytest.mark.parametrize(
    ("check", "faults_m"),
    [("vpl", [24]), ("vpl", [-23]), ("mrcc", [20]), ("position", [16.6]), ("vpl", [22, 9]), ("position", [14, 12])],
)
def test_conditional_probability_against_monte_carlo(check, faults_m, assert_rate):
    case = LOOSE.replace(check=check, vdop=10.5 if len(faults_m) == 1 and check == "position" else 9)
    assert_rate(simulate(case, *faults_m), p_misleading(case, *faults_m))


@pytest.mark.parametrize(("faults", "limit_m"), [(1, 23), (1, 40), (2, 16), (2, 22), (2, 50)])
def test_uniform_faults_against_monte_carlo(faults, limit_m, assert_rate):
    faults_m = np.random.default_rng(1).uniform(-limit_m, limit_m, (faults, RUNS))
    assert_rate(simulate(LOOSE, *faults_m), p_misleading_uniform(LOOSE, limit_m, faults))


def test_far_tails_against_quadrature_of_the_conditional_probability():
    case = ReceiverFaults.of("cat3", vdop=2.5, check="position")
    error_m = (np.arange(20_000) + 0.5) / 2000
    assert p_misleading_uniform(case, 10) == pytest.approx(p_misleading(case, error_m).mean(), rel=1e-3, abs=0)
    assert p_misleading_uniform(case, 10) < 1e-30
    error_m = (np.arange(1000) + 0.5) / 100
    dual = p_misleading(case, error_m[:, None], error_m).mean() / 2
    assert p_misleading_uniform(case, 10, 2) == pytest.approx(dual, rel=5e-3, abs=0)


def test_the_summary_finds_the_peaks_of_a_fine_search():
    case = ReceiverFaults.of("cat3")
    summary, error_m = misleading_summary(case), np.linspace(5, 15, 501)
    assert summary.peak == pytest.approx(norm.sf(4.28))
    assert p_misleading(case, error_m).max() <= summary.peak
    assert p_misleading(case, error_m[:, None], error_m).max() <= summary.dual_peak
    assert summary.dual_uniform == pytest.approx(p_misleading_uniform(case, error_m[::2], 2).max(), rel=1e-3)


def test_mqm_helps_only_below_the_worst_error():
    plain = misleading_summary()
    at_peak_m = plain.worst_error_m / plain.vmax
    above, below = (ReceiverFaults(mqm_limit_m=factor * at_peak_m) for factor in (1.01, 0.8))
    assert misleading_summary(above).peak == plain.peak
    assert misleading_summary(below).peak < plain.peak / 10
    assert p_misleading(below, plain.worst_error_m) == 0


def test_position_check_and_vpl_meet_at_the_worst_vdop_as_equation_44_says():
    case = ReceiverFaults()
    good, worst = checks_against_vdop(case, [3, case.worst_vdop]).itertuples()
    assert (worst.position_m, worst.position_peak) == pytest.approx((worst.vpl_m, norm.sf(2.9)))
    assert good.position_peak < good.mrcc_low_peak < good.mrcc_high_peak < good.vpl_peak == pytest.approx(norm.sf(2.9))


def test_a_real_geometry_against_plain_numpy_and_every_corner_of_the_mrcc_box(geometry):
    g, sigma_m = geometry(), np.linspace(0.2, 0.5, 7)
    vertical = np.linalg.solve(g.T / sigma_m**2 @ g, g.T / sigma_m**2)[2]
    case = ReceiverFaults(check="mrcc").with_geometry(g, sigma_m)
    assert (case.sigma_m, case.vmax) == pytest.approx((np.linalg.norm(vertical * sigma_m), np.abs(vertical).sum()))
    corners_m = np.array(list(product((-1, 1), repeat=7))) * 5.5 * sigma_m / np.sqrt(6)
    assert case.threshold_m == pytest.approx((corners_m @ vertical).max())


def test_a_geometry_that_always_alerts_says_so():
    with pytest.warns(InputWarning) as caught:
        assert misleading_summary(ReceiverFaults(vdop=30)).peak == 0
    assert caught[0].message.kind == "always-alerts"


@pytest.mark.parametrize("bad", [{"sigma_ground_m": -1}, {"dual_fault_risk": 1}, {"vdop": 2, "sigma_vertical_m": 1}])
def test_bad_settings(bad):
    with pytest.raises(InputError, match=next(iter(bad))) as caught:
        ReceiverFaults(**bad)
    assert caught.value.kind == "setting"
