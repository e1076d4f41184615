from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.stats import chi2

from gnssavail.inputs import InputError
from gnssavail.integrity import FaultMonitor, arp_m, rank_suspects, track_faults
from gnssavail.integrity.files import Snapshot


def parity_of(g, residuals):
    matrix = null_space(g.T).T
    return matrix, matrix @ residuals


def passes(g, residuals):
    return np.sum(parity_of(g, residuals)[1] ** 2) <= 33**2 * chi2.isf(1 / 15_000, len(g) - 4)


def test_isolation_is_section_4_1_with_an_explicit_parity_matrix(geometry):
    g, random, seen = geometry(8), np.random.default_rng(0), set()
    for _ in range(40):
        residuals = random.normal(0, 33, 8)
        residuals[random.integers(8, size=2)] += random.normal(0, 300, 2)
        matrix, parity = parity_of(g, residuals)
        projections = np.abs(parity @ matrix) / np.linalg.norm(matrix, axis=0)
        order = np.argsort(-projections)
        resolving = [(k,) for k in order if passes(np.delete(g, k, axis=0), np.delete(residuals, k))]
        status = "normal" if passes(g, residuals) else "isolated" if resolving else "unresolved"
        ranked, (row,) = rank_suspects(g, residuals), track_faults(g, residuals).itertuples()
        np.testing.assert_allclose(ranked["projection_m"], projections[order])
        assert (row.status, row.left_out) == (status, resolving[0] if status == "isolated" else ())
        seen.add(status)
    assert len(seen) == 3


def test_the_flag_needs_five_failures_in_a_row_and_stays(geometry):
    bad, good = [3000, 0, -5000, 0, 4000, 0, 0], [0] * 7
    status = track_faults(geometry(), [bad] * 4 + [good] + [bad] * 5 + [good])["status"].tolist()
    assert status == ["unresolved"] * 4 + ["normal"] + ["unresolved"] * 4 + ["flagged"] * 2


def test_a_wrong_isolation_is_undone(geometry):
    track = track_faults(geometry(), 900 * np.eye(7)[[0, 3, 3]])
    assert track["left_out"].tolist() == [(0,), (3,), (3,)]
    assert track["status"].tolist() == ["isolated", "isolated", "normal"]
    np.testing.assert_allclose(track["shift_m"], 0, atol=1e-9)


def test_five_satellites_detect_and_cannot_isolate(geometry):
    assert track_faults(geometry(5), [0, 9000, 0, 0, 0])["status"].tolist() == ["unresolved"]


def test_a_set_above_the_ceiling_is_passed_over(geometry):
    g, residuals = geometry(), 2000 * np.eye(7)[3]
    below = FaultMonitor(subset_ceiling_m=arp_m(np.delete(g, 3, axis=0))[0] - 1)
    assert track_faults(g, residuals)["status"][0] == "isolated"
    assert track_faults(g, residuals, below)["status"][0] == "unresolved"


def test_exclusion_starts_on_the_best_six_and_leaves_any_fault_out(geometry):
    g, monitor = geometry(9), FaultMonitor(algorithm="fde")
    best = min(combinations(range(9), 6), key=lambda kept: arp_m(g[list(kept)])[0])
    assert set(track_faults(g, np.zeros(9), monitor)["left_out"][0]) == set(range(9)) - set(best)
    for faulty in best:
        (row,) = track_faults(g, 5000 * np.eye(9)[faulty], monitor).itertuples()
        assert (row.status, len(row.left_out), faulty in row.left_out) == ("isolated", 3, True)


@pytest.mark.parametrize(
    ("count", "residuals", "algorithm", "kind", "subject"),
    [(4, 4, "fdi", "weak-geometry", None), (7, 6, "fdi", "wrong-shape", None), (6, 6, "fde", "weak-geometry", None)],
)
def test_bad_arguments(geometry, count, residuals, algorithm, kind, subject):
    with pytest.raises(InputError) as caught:
        track_faults(geometry(count), np.zeros(residuals), FaultMonitor(algorithm=algorithm))
    assert (caught.value.kind, caught.value.subject) == (kind, subject)


def test_a_weighted_snapshot_gives_the_statistic_of_weighted_least_squares_in_plain_numpy(geometry):
    g, sigma_m, residual_m = geometry(), np.arange(2.0, 9.0), np.array([3.0, -1, 4, -1, 5, -9, 2])
    weights = np.diag(sigma_m**-2)
    left_m = residual_m - g @ np.linalg.solve(g.T @ weights @ g, g.T @ weights @ residual_m)
    snapshot = Snapshot(tuple("abcdefg"), g, sigma_m, residual_m).weighted(33)
    statistic_m = track_faults(snapshot.geometry, snapshot.residual_m)["statistic_m"].item()
    assert statistic_m == pytest.approx(33 * np.sqrt(left_m @ weights @ left_m))
