import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from gnssavail.inputs import InputError
from gnssavail.integrity import (
    detection_boundary,
    fault_hypotheses,
    fault_tolerant_estimate_m,
    integrity_risk,
    predictive_vpl_ratio,
    receiver_hypotheses,
    rtca_k_factors,
    statistical_vpl_m,
)
from gnssavail.integrity.hypotheses import noise_ellipse

# With these, sigma_v0 is 1 and sigma_v1 is 1.2 (eqs. 17 and 19).
SIGMAS = (np.sqrt(6 * 0.44), np.sqrt(1 - 2 * 0.44))


def equation_9(means, sigmas, priors, val, at):
    offsets = means - np.asarray(at)[..., None]
    return np.sum(priors * (norm.sf((val - offsets) / sigmas) + norm.sf((val + offsets) / sigmas)), axis=-1)


def test_three_receivers_are_equations_16_to_19():
    found = receiver_hypotheses([1, 2, 6], *SIGMAS)
    np.testing.assert_allclose([found.estimates_m, found.sigmas_m], [[3, 4, 3.5, 1.5], [1, 1.2, 1.2, 1.2]])


def test_the_general_model_is_generalised_least_squares_in_plain_numpy(geometry):
    g, random = geometry(), np.random.default_rng(0)
    root, z = random.normal(size=(7, 12)), random.normal(size=7)
    found = fault_hypotheses(z, g, root @ root.T)
    for index in range(8):
        kept = np.arange(7) != index - 1
        weight = np.linalg.inv(root[kept] @ root[kept].T)
        covariance = np.linalg.inv(g[kept].T @ weight @ g[kept])
        assert found.estimates_m[index] == pytest.approx((covariance @ g[kept].T @ weight @ z[kept])[2])
        assert found.sigmas_m[index] ** 2 == pytest.approx(covariance[2, 2])


@pytest.mark.parametrize("val", [4, 12])
def test_risk_is_the_quadrature_of_equation_7_down_to_1e_20(val):
    found = receiver_hypotheses([1, 2, 6], *SIGMAS)

    def density(x):
        return np.sum(found.priors * np.exp(-(((x - found.estimates_m) / found.sigmas_m) ** 2) / 2) / found.sigmas_m)

    tails = [quad(density, *limits, epsabs=0)[0] for limits in ((3 + val, 40), (-40, 3 - val))]
    assert integrity_risk(found, val) == pytest.approx(sum(tails) / np.sqrt(2 * np.pi), rel=1e-6, abs=0)


def test_the_fault_tolerant_estimate_is_the_global_minimum_of_a_fine_search():
    random, several = np.random.default_rng(2), 0
    for _ in range(25):
        found = receiver_hypotheses(random.normal(0, 25, 4), 0.8, 0.1, random.uniform(0.01, 0.24, 4))
        val, grid = random.uniform(2, 8), np.linspace(found.estimates_m.min(), found.estimates_m.max(), 4000)
        risks = equation_9(found.estimates_m, found.sigmas_m, found.priors, val, grid)
        several += np.sum(np.diff(np.sign(np.diff(risks))) == 2) > 1
        assert integrity_risk(found, val, fault_tolerant_estimate_m(found, val)) <= risks.min() * (1 + 1e-9)
    assert several > 3


def test_the_statistical_vpl_meets_the_requirement_exactly():
    found = receiver_hypotheses([0.2, -0.3, 7], 0.8, 0.2)
    plain_m, tolerant_m = statistical_vpl_m(found), statistical_vpl_m(found, fault_tolerant=True)
    places = ((plain_m, found.estimates_m[0]), (tolerant_m, fault_tolerant_estimate_m(found, tolerant_m)))
    np.testing.assert_allclose([equation_9(*vars(found).values(), *each) for each in places], 1e-9, rtol=1e-6)
    assert tolerant_m < plain_m


def test_a_hypothesis_that_cannot_be_solved_is_all_risk(geometry):
    found = fault_hypotheses(np.zeros(4), geometry(4), 1.0)
    assert integrity_risk(found, 1000) == pytest.approx(4e-5)
    assert statistical_vpl_m(found) == np.inf


@pytest.mark.parametrize("method", ["mh", "fte"])
def test_the_predictive_vpl_gives_its_alarm_rate_in_monte_carlo(method, assert_rate):
    val = predictive_vpl_ratio(1.2, method, 1e-2, 1e-4, 0.05)
    ground = np.random.default_rng(0).normal(0, SIGMAS[0], (12_000, 3))
    means = np.hstack([np.zeros((12_000, 1)), (ground.mean(axis=1, keepdims=True) - ground) / 2])
    shifts = np.linspace(-0.6, 0.6, 41) if method == "fte" else [0]
    risks = [
        equation_9(means, np.array([1, 1.2, 1.2, 1.2]), np.array([0.97, 0.01, 0.01, 0.01]), val, at) for at in shifts
    ]
    assert_rate(np.min(risks, axis=0) > 1e-4, 0.05)


@pytest.mark.parametrize("method", ["mh", "fte"])
def test_measurements_on_the_boundary_have_the_required_risk(method):
    for first, second in detection_boundary(1.2, 8, method, points=8):
        found = receiver_hypotheses(-2 * np.array([first, second, -first - second]), *SIGMAS)
        at = fault_tolerant_estimate_m(found, 8) if method == "fte" else 0
        assert integrity_risk(found, 8, at) == pytest.approx(1e-9, rel=1e-4, abs=0)


def test_the_rtca_boundary_is_equation_28_and_the_ellipse_equation_23():
    points = detection_boundary(1.2, 8, "rtca")
    largest = np.abs([*points.T, points.sum(axis=1)]).max(axis=0)
    np.testing.assert_allclose(largest + 1.2 * rtca_k_factors().missed_detection, 8)
    ellipse = noise_ellipse(1.2)
    distance = np.sum(ellipse @ np.linalg.inv(0.44 * np.array([[1, -0.5], [-0.5, 1]])) * ellipse, axis=1)
    np.testing.assert_allclose(np.exp(-distance / 2), 1e-7)


@pytest.mark.parametrize(
    ("call", "kind", "subject"),
    [
        (lambda: receiver_hypotheses([1, 2, 3], -1, 0), "out-of-range", "sigma_ground_m"),
        (lambda: receiver_hypotheses([1, 2, 3], 1, 0, 0.4), "out-of-range", None),
        (lambda: fault_hypotheses([0, 0], [[1], [1]], [[1, 2], [2, 1]], unknown=0), "out-of-range", None),
        (lambda: fault_hypotheses([0, 0], [[1, 1], [1, 1]], 1, unknown=0), "weak-geometry", None),
        (lambda: predictive_vpl_ratio(1.3, "mh"), "out-of-range", "sigma_ratio"),
        (lambda: detection_boundary(1.2, 5), "no-boundary", None),
    ],
)
def test_bad_arguments(call, kind, subject):
    with pytest.raises(InputError) as caught:
        call()
    assert (caught.value.kind, caught.value.subject) == (kind, subject)
