"""The kernels against `equations.py`, on seeded random skies, grids and messages; and its cells, worked out."""

from dataclasses import replace

import numpy as np
import pytest

from gnssavail.availability.error_models.designators import AIRBORNE
from gnssavail.availability.error_models.sbas import range_sigmas_m, range_terms
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens.sbas import Sbas
from gnssavail.geometry import Roster, Sky
from gnssavail.sbas import equations, ionosphere
from gnssavail.sbas.equations import DFRE_M, GIVE_M2, UDRE_M2
from gnssavail.sbas.messages.layouts import grid_points_deg
from gnssavail.sbas.reasons import Reason

from . import encoder as e

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
ROSTER = Roster((*(f"G{prn:02}" for prn in range(1, 13)), "S31"))


def random_sky(random, samples, seconds=(0, 1)):
    """Places anywhere, with as many at each latitude. Below 6 degrees the table by elevation rounds up by more."""
    az_deg, el_deg = random.uniform(0, 360, (samples, 13)), random.uniform(6, 90, (samples, 13))
    place = random.uniform(-90, 90, samples), random.uniform(-180, 180, samples)
    where = np.array([*place, e.T0 + random.integers(*seconds, samples)])
    return replace(Sky.from_angles(ROSTER, az_deg, el_deg), locate=where.view)


def vertical_m2(points_m2, sky, polar=()):
    pierced = equations.pierce_point_deg(*sky.where[:2], sky.az_deg, sky.el_deg)
    return np.vectorize(lambda lat, lon: equations.grid_variance_m2(points_m2, lat, lon, polar))(*pierced)


def assert_levels(verdict, sky, variance_m2, k_h):
    enough = np.isfinite(variance_m2).sum(axis=0) >= 4
    hpl_m, vpl_m = equations.protection_levels_m(*(x.T[enough] for x in (sky.az_deg, sky.el_deg, variance_m2)), k_h)
    assert enough.sum() > 30 and np.isinf(verdict.levels["hpl_m"][~enough]).all()
    np.testing.assert_allclose(verdict.levels["hpl_m"][enough], hpl_m, rtol=2e-5)
    np.testing.assert_allclose(verdict.levels["vpl_m"][enough], vpl_m, rtol=2e-5)


@pytest.mark.parametrize(("seed", "bands", "kept"), [(0, 11, 1.0), (1, 11, 0.9), (2, 11, 0.65), (3, 9, 0.9)])
def test_the_grid_kernel(seed, bands, kept):
    random, by_band = np.random.default_rng(seed), [set(map(tuple, each.tolist())) for each in grid_points_deg()]
    places = [place for place in sorted(set().union(*by_band[:bands])) if place[0] < 90 and random.random() < kept]
    polar = set().union(*by_band[9:bands])
    reason = random.choice([0, Reason.GRID_NOT_MONITORED, Reason.GRID_DO_NOT_USE], len(places), p=[0.92, 0.06, 0.02])
    values_m2, sky = random.uniform(0.1, 20, len(places)), random_sky(random, 201)
    in_polar = np.array([place in polar for place in places])
    grid = ionosphere.lay_out(np.array(places), np.where(reason, -reason, values_m2)[:, None], in_polar[:, None])
    gives = ionosphere.BroadcastGives(grid, np.zeros(201, np.int32), np.ones(13, bool))

    marked_m2 = np.select([reason == 0, reason == Reason.GRID_DO_NOT_USE], [values_m2, np.nan], np.inf)
    expected_m2 = vertical_m2(dict(zip(places, marked_m2, strict=True)), sky, polar & set(places))
    assert 0.2 < np.isfinite(expected_m2).mean() < 0.95
    expected_m2 = equations.uire_variance_m2(expected_m2, sky.el_deg)
    np.testing.assert_allclose(gives.slant_m2(sky), expected_m2, rtol=1e-5)
    np.testing.assert_array_equal(gives.reasons(sky) > 0, np.isinf(expected_m2))


def test_a_listed_grid_has_the_same_oracle():
    """Where every point of the standard's grid is listed, a receiver needs no larger cell, and so the two agree."""
    random = np.random.default_rng(4)
    places = [(lat, lon) for lat in range(-60, 61, 5) for lon in range(-180, 180, 5)]
    values_m2 = np.where(random.random(len(places)) < 0.2, np.inf, random.uniform(0.1, 20, len(places)))
    gives, sky = ionosphere.ListedGives(np.column_stack([places, values_m2]).tobytes()), random_sky(random, 201)
    expected_m2 = equations.uire_variance_m2(vertical_m2(dict(zip(places, values_m2, strict=True)), sky), sky.el_deg)
    within = np.abs(equations.pierce_point_deg(*sky.where[:2], sky.az_deg, sky.el_deg)[0]) < 60
    assert 0.4 < np.isfinite(expected_m2[within]).mean() < 0.8
    np.testing.assert_allclose(gives.slant_m2(sky)[within], expected_m2[within], rtol=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("phase", "k_h"), [("lpv", 6.0), ("npa", 6.18)])
def test_a_replay_of_random_messages(tmp_path, seed, phase, k_h):
    random, precision = np.random.default_rng(seed), phase == "lpv"
    slow = [e.mask([*range(1, 13), 131]), e.factors(random.integers(0, 12, 13))]
    slow += [e.parameters(seed % 2, seed // 2, c_ramp=random.integers(999), c_cov=random.integers(9))]
    for slots in np.arange(1, 13).reshape(6, 2):
        matrix = random.integers(0, 60, 4), random.integers(-30, 30, 6), random.integers(3, 7)
        slow += [
            e.long_term(slots=slots),
            e.covariance(*matrix, slots) if seed else e.service([(0, 0, 80, 99, 1)], 2, 5),
        ]
    # A grid for the whole Earth.
    for band in range(9):
        slow += [e.grid_mask(range(1, 201), band=band)]
        slow += [e.delays(random.integers(3, 15, 15), band=band, block=block) for block in range(14)]
    sent = {t: slow.pop(0) if slow else e.NULL for t in range(280) if t % 6}
    sent |= {t: e.fast(t // 6 % 3, random.integers(0, 14, 12)) for t in range(0, 280, 6) if random.random() < 0.9}
    screen, sky = Sbas(messages=e.write(tmp_path / "log.ems", sent)), random_sky(random, 149, (185, 275))

    terms, used = range_terms(screen.replay, sky, precision, screen.airborne), screen.dropped(sky, PHASES[phase]) == 0
    assert all(terms[name][used].max() > 0 for name in ("eps_fc_m", "eps_rrc_m", "eps_ltc_m"))
    sigma_m = np.where(used, terms["sigma_m"], np.inf)
    np.testing.assert_allclose(range_sigmas_m(screen.replay, sky, precision, screen.airborne), sigma_m, rtol=2e-5)
    assert_levels(screen.evaluate(sky, PHASES[phase]), sky, sigma_m**2, k_h)


@pytest.mark.parametrize("seed", range(3))
def test_given_indices(seed):
    random = np.random.default_rng(seed)
    sky, indices, givei = random_sky(random, 67), random.integers(0, 12, 13), int(random.integers(15))
    table, air_m = dict(zip(ROSTER.names, indices.tolist(), strict=True)), AIRBORNE["aad-b"](sky.el_deg)
    uire_m2 = equations.uire_variance_m2(GIVE_M2[givei], sky.el_deg)
    single_m2 = equations.range_variance_m2(np.take(UDRE_M2, indices)[:, None], uire_m2, air_m, sky.el_deg)
    assert_levels(Sbas(udrei=table, givei=givei).evaluate(sky, PHASES["lpv"]), sky, single_m2, 6.0)
    dual_m2 = equations.dual_frequency_variance_m2(np.take(DFRE_M, indices)[:, None], air_m, sky.el_deg)
    assert_levels(Sbas(frequency="dual", dfrei=table).evaluate(sky, PHASES["npa"]), sky, dual_m2, 6.18)


def square(south, west, value_m2):
    return {(lat, lon): value_m2 for lat in (south, south + 10) for lon in (west, west + 10)}


# Of each of these 10 degree cells, one corner is also a corner of the small cell from 20 S 30 E.
FIRST, SECOND, THIRD, FOURTH = square(-20, 30, 1), square(-20, 25, 2), square(-25, 25, 3), square(-25, 30, 4)
RING_SOUTH = {(-85, 40): 1, (-85, 130): 2, (-85, -140): 4, (-85, -50): 8}


@pytest.mark.parametrize(
    ("points_m2", "place", "expected_m2"),
    [
        (FIRST | SECOND, (-18, 32), 1),
        (SECOND | THIRD, (-18, 32), 2),
        (THIRD | FOURTH, (-18, 32), 3),
        # A later square goes before an earlier triangle.
        ({(-20, 30): 1, (-20, 40): 1, (-10, 30): 1} | FOURTH, (-18, 32), 4),
        ({(-20, 30): 1, (-20, 40): 2, (-10, 30): 4}, (-18, 33), 0.5 * 1 + 0.3 * 2 + 0.2 * 4),
        # The small cell fits the mask, so the larger one is not tried when its corners are not monitored.
        (FIRST | {(-20, 35): np.inf, (-15, 30): np.inf}, (-19, 31), np.inf),
        ({(60, 170): 1, (60, -180): 2, (65, 170): 4, (65, -180): 8}, (61, 175), 0.8 * 1.5 + 0.2 * 6),
        # The virtual corners at 85 N are at 1/9 and 2/9 of the way from 9 to 18.
        ({(75, 10): 1, (75, 20): 2, (85, 0): 9, (85, 90): 18}, (77, 15), 0.8 * 1.5 + 0.2 * 10.5),
        # y = 0.2 and x = 0.2 + 0.6 / 3, with the corners eastward from 130 E.
        (RING_SOUTH, (-87, 160), 0.6 * 0.8 * 2 + 0.4 * 0.8 * 4 + 0.4 * 0.2 * 8 + 0.6 * 0.2 * 1),
    ],
)
def test_cells_that_are_worked_out_here(points_m2, place, expected_m2):
    assert equations.grid_variance_m2(points_m2, *place) == pytest.approx(expected_m2)
