import numpy as np
import pytest
from scipy.stats import binom, chi2, norm

from gnssavail.inputs import InputError
from gnssavail.integrity import (
    ContinuityInputs,
    IntegrityInputs,
    baro_budget,
    continuity_budget,
    critical_satellite_factor,
    integrity_budget,
)


def test_integrity_rows_against_scipy_tails_far_from_the_papers_inputs():
    budget = integrity_budget(IntegrityInputs(exposure_s=1800, k_ffmd=12, k_md=6, receivers=4, satellites=9))
    missed = norm.sf(12 / np.sqrt(2) * np.array([9.3, 8.7]) / 4.9 - 5.6)
    expected = [12 * chi2.sf(144, 2), 2e-4 * chi2.sf(36, 2), 9e-4 * (missed[0] + missed[1] / 2), 6e-10]
    np.testing.assert_allclose([getattr(budget, row) for row in budget.ROWS[:4]], expected, rtol=1e-9)
    assert budget.failures == pytest.approx(1e-7 - sum(expected), abs=1e-20)


def test_continuity_rows_against_monte_carlo_of_the_events(assert_rate):
    runs, random = 1_000_000, np.random.default_rng(0)
    budget = continuity_budget(
        ContinuityInputs(
            raim_availability=0.6,
            fde_availability=0.2,
            vdb_per_15_s=0.02 / 240,
            receivers=4,
            receiver_mtbf_h=100,
            satellite_mtbo_h=200,
            critical_satellite_factor=critical_satellite_factor([0.5, 0.5], [0, 0.2], [0, 0.1]),
        )
    )
    raim, vdb, sky = random.random((3, runs))
    lost = random.binomial(12, 1 / 200, runs) > 0
    assert_rate((vdb < 0.02) & ((raim > 0.6) | ((raim > 0.2) & lost)), budget.vdb_failure)
    assert_rate((random.binomial(4, 0.01, runs) > 1) & (raim > 0.6), budget.receiver_failures)
    assert_rate(random.binomial(np.select([sky < 0.1, sky < 0.15], [5, 4]), 1 / 200) > 0, budget.satellite_loss)


def test_two_receivers_excluded_by_the_sigma_monitor_against_scipys_binomial():
    # With three receivers there are as many pairs as receivers, which would hide a wrong count.
    budget = continuity_budget(ContinuityInputs(receivers=5, raim_availability=0.9))
    assert budget.sigma_monitor == pytest.approx(0.1 * binom.sf(1, 5, 240e-7), rel=1e-3, abs=0)


def test_the_altimeters_budget_is_that_of_appendix_d_of_brown_et_al():
    budget = baro_budget()
    assert (budget.en_route_m, budget.end_of_descent_m) == pytest.approx((120.7, 443.4), abs=0.05)
    assert budget.terminal_m == pytest.approx(272, abs=0.5)


@pytest.mark.parametrize(
    ("call", "kind", "subject"),
    [
        (lambda: integrity_budget(IntegrityInputs(k_ffmd=5.8)), "infeasible", None),
        (lambda: continuity_budget(ContinuityInputs(requirement=1e-6)), "infeasible", None),
        (lambda: continuity_budget(ContinuityInputs(satellite_mtbo_h=0.5)), "infeasible", None),
        (lambda: ContinuityInputs(raim_availability=0.5), "setting", None),
        (lambda: IntegrityInputs(requirement=1.5), "setting", "requirement"),
        (lambda: critical_satellite_factor([0.5, 0.1], [0, 0], [0, 0]), "out-of-range", None),
    ],
)
def test_bad_budgets(call, kind, subject):
    with pytest.raises(InputError) as caught:
        call()
    assert (caught.value.kind, caught.value.subject) == (kind, subject)
