import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import chi2, ncx2, norm

from gnssavail import integrity
from gnssavail.inputs import InputError
from gnssavail.integrity import detection_threshold_m, p_bias, q_inverse


def test_six_in_view_is_browns_closed_form():
    assert detection_threshold_m(2, 33, 1 / 15_000) == pytest.approx(33 * np.sqrt(2 * np.log(15_000)), rel=1e-12)


def test_threshold_and_p_bias_against_monte_carlo(assert_rate):
    parity = np.random.default_rng(0).normal(size=(200_000, 3))
    threshold = detection_threshold_m(3, 1, 0.01)
    assert_rate(np.linalg.norm(parity, axis=1) > threshold, 0.01)
    parity[:, 0] += p_bias(3, 0.01, 0.02)
    assert_rate(np.linalg.norm(parity, axis=1) <= threshold, 0.02)


def test_1e_20_keeps_its_relative_accuracy_against_scipy_stats():
    threshold = detection_threshold_m(4, 1, 1e-20)
    tails = [
        norm.sf(q_inverse(1e-20)),
        chi2.sf(threshold**2, 4),
        ncx2.cdf(threshold**2, 4, p_bias(4, 1e-20, 1e-20) ** 2),
    ]
    np.testing.assert_allclose(tails, 1e-20, rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "kind", "subject"),
    [
        (lambda: q_inverse(0), "out-of-range", "p"),
        (lambda: q_inverse(float("nan")), "out-of-range", "p"),
        (lambda: detection_threshold_m(2, -33, 1e-3), "out-of-range", "sigma_m"),
        (lambda: detection_threshold_m(0, 33, 1e-3), "out-of-range", "redundancy"),
        (lambda: p_bias(2, 0.6, 0.5), "out-of-range", None),
    ],
)
def test_bad_arguments(call, kind, subject):
    with pytest.raises(InputError) as caught:
        call()
    assert (caught.value.kind, caught.value.subject) == (kind, subject)


def test_the_screens_import_stays_light():
    code = "import sys, gnssavail.integrity.parity; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy.stats", "scipy.optimize", "numba", "pandas", "gnssavail.integrity.fdi"} & set(loaded)


def test_every_public_name_loads_and_no_other():
    assert [getattr(integrity, name).__name__ for name in integrity.__all__] == integrity.__all__
    assert not hasattr(integrity, "Tracker")
