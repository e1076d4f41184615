import numpy as np
import pytest

from gnssavail.inputs import InputError
from gnssavail.integrity import arp_ceiling_m, arp_m, detection_threshold_m, protected_radius_m


def test_arp_is_equation_14_in_plain_numpy(geometry):
    def direct_m(g):
        a = np.linalg.inv(g.T @ g) @ g.T
        slopes = np.hypot(a[0], a[1]) / np.sqrt(1 - np.diag(g @ a))
        return slopes.max() * detection_threshold_m(len(g) - 4, 33, 1 / 15_000)

    g = geometry()
    assert arp_m(g) == pytest.approx((direct_m(g), max(direct_m(np.delete(g, k, axis=0)) for k in range(7))))


def test_a_fault_that_cannot_be_seen_gives_infinity(geometry):
    assert arp_m(geometry(5))[1] == arp_m(geometry(4))[0] == protected_radius_m(geometry(4)) == np.inf
    assert protected_radius_m(np.tile(geometry(1), (6, 1))) == np.inf


def test_the_worst_bias_exceeds_the_protected_radius_as_often_as_stated_in_monte_carlo(geometry):
    g, odds = geometry(6), (1e-3, 0.05)
    radius, threshold = protected_radius_m(g, 1, *odds), detection_threshold_m(2, 1, odds[0])
    a = np.linalg.pinv(g)
    residual, noise = np.eye(6) - g @ a, np.random.default_rng(1).normal(size=(6, 40_000))
    noise_residual, noise_error = residual @ noise, a[:2] @ noise
    rates = [
        np.mean(
            (np.linalg.norm(noise_residual + bias * residual[:, [k]], axis=0) <= threshold)
            & (np.linalg.norm(noise_error + bias * a[:2, [k]], axis=0) > radius)
        )
        for k in range(6)
        for bias in np.arange(2, 5, 0.25) / np.sqrt(residual[k, k])
    ]
    assert max(rates) == pytest.approx(0.05, abs=0.004)


@pytest.mark.parametrize("count", [5, 7, 9])
def test_the_derived_ceiling_is_below_a_geometrys_own(geometry, count):
    g = geometry(count)
    assert arp_ceiling_m(count - 4, 8, 185.2, 1e-5, 1e-4) < 185.2 * arp_m(g, 8, 1e-5)[0] / protected_radius_m(
        g, 8, 1e-5, 1e-4
    )


def test_the_worst_geometry_attains_the_derived_ceiling():
    # Every measurement has the same slope, and nearly all the position noise is along the east axis.
    angle = np.arange(8) * np.pi / 4 + np.pi / 8
    g = np.stack([1e-3 * (-1.0) ** np.arange(8), np.cos(angle), np.sin(angle), np.ones(8)], axis=1)
    own_m = 555.6 * arp_m(g)[0] / protected_radius_m(g)
    assert 0.998 * own_m < arp_ceiling_m(4, 33, 555.6, 1 / 15_000, 1e-3) <= own_m


@pytest.mark.parametrize("arguments", [(2, -1, 555, 1e-4, 1e-3), (2, 33, 0, 1e-4, 1e-3), (2, 33, 555, 1e-4, 0.5)])
def test_bad_arguments(arguments):
    with pytest.raises(InputError) as caught:
        arp_ceiling_m(*arguments)
    assert caught.value.kind == "out-of-range"
