"""The kernels against plain NumPy, which builds each G and solves each subset afresh."""

import numpy as np
import pytest
from skyfield.api import wgs84

from gnssavail.geometry import Roster, Sky, Tracks, dilution_of_precision, site_frames, solve
from gnssavail.inputs import InputError

NAMES = ("G01", "G02", "G03", "G04", "G05", "G06", "S20", "E01", "E02", "E03", "R01", "R02")


def random_sky(seed, samples=150, clocks="per-system"):
    rng = np.random.default_rng(seed)
    az, el = rng.uniform(0, 360, (samples, len(NAMES))), rng.uniform(5, 90, (samples, len(NAMES)))
    el[rng.random(el.shape) < rng.uniform(0, 0.7, (samples, 1))] = np.nan
    return Sky.from_angles(Roster(NAMES, clocks), az, el), az, el


def plain(g, sigma):
    """Position covariance and the largest slope, or None if G cannot be solved."""
    g = g[:, [*range(3), *(c for c in range(3, g.shape[1]) if g[:, c].any())]] / sigma[:, None]
    if len(g) < g.shape[1] or np.linalg.matrix_rank(g, 1e-9) < g.shape[1]:
        return None
    a = np.linalg.pinv(g)
    s, moves = 1 - np.diag(g @ a), np.hypot(a[0], a[1])
    slopes = [
        0 if m < 1e-9 else np.inf if each < 1e-10 else m / np.sqrt(each) for m, each in zip(moves, s, strict=True)
    ]
    return (a @ a.T)[:3, :3], max(slopes) if len(g) > g.shape[1] else np.inf


def plain_subset_slope(g, sigma):
    subsets = [plain(np.delete(g, k, 0), np.delete(sigma, k)) for k in range(len(g))]
    return max((np.inf if each is None else each[1] for each in subsets), default=np.inf)


def agrees(ours, theirs):
    """Ours may give up on a slope so large that no limit would pass it."""
    return ours == pytest.approx(theirs, rel=1e-6) or (ours == np.inf and theirs > 1e4)


@pytest.mark.parametrize("clocks", ["per-system", "shared"])
@pytest.mark.parametrize("altimeter_m", [None, 4.0])
def test_weighted_solutions_slopes_and_subsets(clocks, altimeter_m):
    sky, *_ = random_sky(1, clocks=clocks)
    sigma_m = np.random.default_rng(2).uniform(0.5, 6, sky.satellite.shape)
    ours = solve(sky, sigma_m, altimeter_m, slopes="subsets")
    for n in range(len(sky)):
        g = sky.g_matrix(n, altimeter=bool(altimeter_m))
        sigma = np.append(sigma_m[: sky.count[n], n], altimeter_m or [])
        if (theirs := plain(g, sigma)) is None or not ours.solved[n]:
            assert theirs is None or np.trace(theirs[0]) > 1e7
            assert np.isinf([*ours.variance_m2[:, n], ours.slope_m[n], ours.subset_slope_m[n]]).all()
            continue
        np.testing.assert_allclose(ours.covariance_m2[..., n], theirs[0], rtol=1e-6, atol=1e-9)
        assert ours.major_axis_m[n] == pytest.approx(np.sqrt(np.linalg.eigvalsh(theirs[0][:2, :2])[1]))
        assert ours.redundancy[n] == g.shape[0] - g.shape[1]
        assert agrees(ours.slope_m[n], theirs[1])
        assert agrees(ours.subset_slope_m[n], plain_subset_slope(g, sigma))
    assert 30 < np.isfinite(ours.subset_slope_m).sum() < ours.solved.sum() < len(sky)


def test_projection_and_downdated_covariances():
    sky, *_ = random_sky(3, 40, "shared")
    ours = solve(sky, 2.0, hat=True)
    np.testing.assert_array_equal(solve(sky, 2.0, projection=True).projection, ours.projection)
    subsets = ours.subset_covariance_m2(2.0)
    for n in np.flatnonzero(sky.count >= 6):
        g = sky.g_matrix(n)
        np.testing.assert_allclose(ours.projection[: len(g), :, n], np.linalg.pinv(g)[:3].T, atol=1e-9)
        for k in range(len(g)):
            np.testing.assert_allclose(subsets[k, ..., n], plain(np.delete(g, k, 0), np.full(len(g) - 1, 2.0))[0], 1e-6)


@pytest.mark.parametrize("spread_deg", [1, 1e-1, 1e-2, 1e-3, 1e-5, 1e-8, 0])
def test_near_a_cone_a_slope_is_right_or_infinite_but_never_too_small(spread_deg):
    rng = np.random.default_rng(4)
    az, el = rng.uniform(0, 360, (40, 7)), 30 + spread_deg * rng.normal(size=(40, 7))
    el[20:, 0] = 80  # Now only the subset without this one is near the cone.
    sky = Sky.from_angles(Roster(NAMES[:7]), az, el)
    ours = solve(sky, slopes="subsets")
    assert not np.isnan([*ours.variance_m2, ours.slope_m, ours.subset_slope_m]).any()
    for n in range(len(sky)):
        theirs = plain_subset_slope(sky.g_matrix(n), np.ones(7))
        assert ours.subset_slope_m[n] == np.inf or ours.subset_slope_m[n] == pytest.approx(theirs, rel=1e-4)
    if spread_deg >= 1:
        assert np.isfinite(ours.subset_slope_m).all()
    if spread_deg <= 1e-5:
        assert np.isinf(ours.subset_slope_m).all()


def test_the_order_of_satellites_and_the_place_in_a_batch_change_nothing():
    sky, az, el = random_sky(5)
    whole = solve(sky, 3.0, 9.0, slopes="subsets")
    order = np.random.default_rng(6).permutation(len(NAMES))
    shuffled = Sky.from_angles(Roster(tuple(NAMES[i] for i in order)), az[:, order], el[:, order])
    np.testing.assert_allclose(solve(shuffled, 3.0, 9.0, slopes="subsets").subset_slope_m, whole.subset_slope_m, 1e-7)
    for n in range(0, len(sky), 7):
        alone = solve(Sky.from_angles(sky.roster, az[n], el[n]), 3.0, 9.0, slopes="subsets")
        assert (alone.subset_slope_m[0], *alone.variance_m2[:, 0]) == (
            whole.subset_slope_m[n],
            *whole.variance_m2[:, n],
        )


def test_dop_of_one_at_the_zenith_and_three_on_the_horizon_is_the_textbook_one():
    dops = dilution_of_precision(Sky.from_angles(Roster(NAMES[:4]), [0, 0, 120, 240], [90, 0, 0, 0]))
    squares = {name: each[0] ** 2 for name, each in dops.items()}
    assert squares == pytest.approx({"gdop": 3, "pdop": 8 / 3, "hdop": 4 / 3, "vdop": 4 / 3})


def test_each_system_costs_a_clock_but_sbas_and_qzss_share_that_of_gps():
    az, el = [0, 60, 120, 180, 240, 300], [10, 70, 25, 50, 15, 40]
    for last, redundancy in (("G06", 2), ("S31", 2), ("J01", 2), ("E01", 1)):
        assert solve(Sky.from_angles(Roster((*NAMES[:5], last)), az, el)).redundancy[0] == redundancy


def test_lines_of_sight_match_skyfield_sites_and_a_plain_rotation():
    rng = np.random.default_rng(7)
    lat, lon, height = np.array([[90, 0, 0], [-33.9, 151.2, 30], [45, -180, 9000], [0, 10, -400.0]]).T
    positions = rng.normal(size=(70, len(NAMES), 3))
    positions *= 26.6e6 / np.linalg.norm(positions, axis=-1, keepdims=True)
    usable = rng.random(positions.shape[:2]) > 0.1
    tracks = Tracks(Roster(NAMES), np.arange(70), positions, usable)
    for mask_deg in (7.5, -3):
        sky = tracks.seen_from(lat, lon, height, mask_deg)
        for site in range(4):
            here = wgs84.latlon(lat[site], lon[site], height[site]).itrs_xyz.m
            np.testing.assert_allclose(site_frames(lat, lon, height)[site, 0], here, atol=1e-3)
            (sp, sl), (cp, cl) = (f(np.radians([lat[site], lon[site]])) for f in (np.sin, np.cos))
            local = (positions - here) @ np.array([[-sl, cl, 0], [-sp * cl, -sp * sl, cp], [cp * cl, cp * sl, sp]]).T
            local /= np.linalg.norm(local, axis=-1, keepdims=True)
            along = tracks.seen_along(lat[site], lon[site], height[site], mask_deg)
            for time in range(70):
                seen = usable[time] & (np.degrees(np.arcsin(local[time, :, 2])) >= mask_deg)
                assert sky.visible(site * 70 + time) == along.visible(time) == tuple(np.array(NAMES)[seen])
                np.testing.assert_allclose(-sky.g_matrix(site * 70 + time)[:, :3], local[time, seen], atol=1e-9)


def test_losing_a_satellite_equals_never_seeing_it():
    sky, az, el = random_sky(8)
    el[:, [1, 7]] = np.nan
    fresh, reduced = Sky.from_angles(sky.roster, az, el), sky.without(["G02", "e01"])
    np.testing.assert_array_equal(reduced.line_of_sight, fresh.line_of_sight)
    np.testing.assert_array_equal(reduced.satellite, fresh.satellite)


def test_nothing_in_view_is_unsolved_and_a_bad_sigma_is_refused():
    sky = Sky.from_angles(Roster(NAMES[:2]), [0, 0], [np.nan, np.nan])
    assert solve(sky, 1.0, 5.0, slopes="subsets").subset_slope_m.tolist() == [np.inf]
    with pytest.raises(InputError) as caught:
        solve(sky, 0.0)
    assert (caught.value.kind, caught.value.subject) == ("out-of-range", "sigma_m")


@pytest.mark.parametrize("later_sets", [1, 3])
def test_a_sky_that_is_reduced_twice_knows_both_losses(later_sets):
    random, roster = np.random.default_rng(3), Roster(tuple(f"G{number:02}" for number in range(1, 9)))
    sky = Sky.from_angles(roster, random.uniform(0, 360, (20, 8)), random.uniform(5, 90, (20, 8)))
    first, second = random.random((4, 8)) < 0.3, random.random((later_sets, 8)) < 0.3
    one, two, picked = (random.integers(size, size=20, dtype=np.int32) for size in (4, later_sets, 20))
    lost, loss = sky.reduced(np.arange(20, dtype=np.int32), one, first).reduced(picked, two, second).losses
    np.testing.assert_array_equal(lost[loss], first[one[picked]] | second[two])
