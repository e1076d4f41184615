"""Masks and horizons by site. The oracle is NumPy's interpolation of the angles, and agreement must be exact."""

from types import SimpleNamespace

import numpy as np
import pytest

from gnssavail.geometry import Roster, Tracks
from gnssavail.inputs import InputError

ROSTER = Roster(tuple(f"G{n:02}" for n in range(1, 31)))


def random_tracks(rng, times):
    directions = rng.normal(size=(times, len(ROSTER.names), 3))
    positions_m = 2.66e7 * directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    return Tracks(ROSTER, np.arange(times), positions_m, rng.random(directions.shape[:2]) < 0.95)


def random_horizon(rng, rows):
    """Jagged, partly below the horizontal, and with steps."""
    az_deg = np.sort(rng.uniform(0, 360, rows))
    return SimpleNamespace(
        az_deg=np.sort(np.concatenate([[0, 360], az_deg, az_deg[::3]])),
        el_deg=rng.uniform(-5, 50, 2 + rows + az_deg[::3].size),
    )


def names_above(everything, sample, mask_deg, horizon):
    az_deg, el_deg = (each[: everything.count[sample], sample] for each in (everything.az_deg, everything.el_deg))
    least_deg = mask_deg if horizon is None else np.maximum(mask_deg, np.interp(az_deg, horizon.az_deg, horizon.el_deg))
    return tuple(np.array(everything.visible(sample))[el_deg >= least_deg])


def test_fixed_sites_see_what_is_above_their_own_mask_and_horizon():
    rng = np.random.default_rng(0)
    times, shared = 203, random_horizon(rng, 12)
    tracks = random_tracks(rng, times)
    horizons = [shared, None, random_horizon(rng, 3000), random_horizon(rng, 0), shared, random_horizon(rng, 200), None]
    sites = (*rng.uniform(-90, 90, (2, 7)), np.zeros(7))
    masks_deg = np.array([5, 20, 0, -3, 25, -10, 2.5])
    everything, ours = tracks.seen_from(*sites, -90), tracks.seen_from(*sites, masks_deg, horizons=horizons)
    expected = [names_above(everything, n, masks_deg[n // times], horizons[n // times]) for n in range(len(ours))]
    assert [ours.visible(n) for n in range(len(ours))] == expected
    batches = tracks.in_batches(*sites, masks_deg, 3, horizons=horizons)
    assert [sky.visible(n) for _, sky in batches for n in range(len(sky))] == expected
    assert ours.count.sum() < 0.8 * tracks.seen_from(*sites, masks_deg).count.sum()


def test_a_moving_user_sees_what_is_above_the_mask_and_horizon_of_each_place():
    rng = np.random.default_rng(1)
    tracks, path = random_tracks(rng, 300), (*rng.uniform(-90, 90, (2, 300)), 1000.0)
    horizons, masks_deg = [None, random_horizon(rng, 40), random_horizon(rng, 900)] * 100, rng.uniform(0, 20, 300)
    everything, ours = tracks.seen_along(*path, -90), tracks.seen_along(*path, masks_deg, horizons=horizons)
    for n in range(300):
        assert ours.visible(n) == names_above(everything, n, masks_deg[n], horizons[n])


@pytest.mark.parametrize("el_deg", [[0, 0, 80, 80], [80, 80, 0, 0]])
def test_a_satellite_exactly_on_a_step_meets_its_higher_side(el_deg):
    due_south = Tracks(Roster(("S20",)), [0], np.array([[[4.2e7, 0, 0]]]))
    horizons = [SimpleNamespace(az_deg=[0, 180, 180, 360], el_deg=el_deg)]
    assert due_south.seen_from(45, 0, 0, 5).count.tolist() == [1]
    assert due_south.seen_from(45, 0, 0, 5, horizons=horizons).count.tolist() == [0]
    assert due_south.seen_along(45, 0, 0, 5, horizons=horizons).count.tolist() == [0]


@pytest.mark.parametrize(
    ("mask_deg", "horizons"),
    [([5, 5, 5], None), (5, [None]), (5, [None, SimpleNamespace(az_deg=[10, 350], el_deg=[1, 1])])],
)
def test_masks_and_horizons_that_do_not_fit_are_refused(mask_deg, horizons):
    with pytest.raises(InputError):
        random_tracks(np.random.default_rng(2), 1).seen_from([0, 1], [0, 1], 0, mask_deg, horizons=horizons)
