"""The GBAS and LAAS screens. The oracles are plain NumPy, one geometry at a time, and Monte Carlo runs."""

import pickle

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from gnssavail.availability.phases import PHASES, Phase
from gnssavail.availability.screens.gbas.gbas import Gbas
from gnssavail.availability.screens.gbas.laas import MAX_SPREAD, LaasFte, LaasMh, LaasRtca, LaasTerminal, ratio_curve
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError, InputWarning
from gnssavail.integrity import predictive_vpl_ratio

NAMES = ("G01", "G02", "G03", "G04", "G05", "G06", "G07", "E01", "E02", "E03", "S31")
CAT1, CAT3, RNP = PHASES["cat1"], PHASES["cat3"], PHASES["rnp-0.1"]
SCREENS = (Gbas, LaasRtca, LaasMh, LaasFte, LaasTerminal)
ONE = Sky.from_angles(Roster(NAMES[:7]), [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])


def random_sky(samples, seed=0, seen=0.6, always=5):
    rng = np.random.default_rng(seed)
    shape = (samples, len(NAMES))
    el_deg = np.where(rng.random(shape) < seen, rng.uniform(5, 90, shape), np.nan)
    el_deg[:, :always] = rng.uniform(5, 90, (samples, always))
    return Sky.from_angles(Roster(NAMES), rng.uniform(0, 360, shape), el_deg)


def budget(sky, sample, m=3, x=6000.0, dh=60.0, v=72.0, inflation=1.0, pervan=False):
    """The projection [3, satellite], total variance and ground variance, for GAD C and AAD B."""
    g = sky.g_matrix(sample)
    if len(g) < g.shape[1]:
        return None
    el = np.degrees(np.arcsin(-g[:, 2]))
    f2 = np.where(el > 35, 0.15 + 0.84 * np.exp(-el / 15.5), 0.24) ** 2
    geo = np.array([name[0] == "S" for name in sky.visible(sample)])
    ground = inflation**2 * np.where(geo, 1.8**2 / m, f2 / m + 0.04**2)
    air = (0.11 + 0.13 * np.exp(-el / 4)) ** 2 + (0.13 + 0.53 * np.exp(-el / 10)) ** 2
    iono = (4e-6 * (x + 200 * v)) ** 2 / (1 - (6378.1363 * np.cos(np.radians(el)) / 6728.1363) ** 2)
    tropo = (33e-6 * 15730 * (1 - np.exp(-dh / 15730))) ** 2 / (0.002 + g[:, 2] ** 2)
    total = ground + air + iono + tropo
    if pervan:
        total, ground = ground + (0.0741 + 0.18 * np.exp(-el / 27.7)) ** 2, np.where(geo, 1.8**2, f2) / 3
    return np.linalg.solve(g.T / total @ g, g.T / total)[:3], total, ground


def runway_axes(s, heading_deg, glide_deg):
    """[2, heading, satellite]: the vertical and lateral projections."""
    sin, cos = (f(np.radians(np.atleast_1d(heading_deg)))[:, None] for f in (np.sin, np.cos))
    return np.stack([s[2] + np.tan(np.radians(glide_deg)) * (s[0] * sin + s[1] * cos), s[0] * cos - s[1] * sin])


def plain_levels(parts, k, heading_deg, glide_deg=3.0, m=3, x=6000.0, b_values=None):
    """[hypothesis, 2]: H0, H1 and ephemeris, each at the worst of the headings."""
    if parts is None:
        return np.full((3, 2), np.inf)
    s, total, ground = parts
    s = runway_axes(s, heading_deg, glide_deg)
    sigma = np.sqrt(s**2 @ total)
    bias = k.false_alarm * np.sqrt(s**2 @ ground / (m - 1)) if b_values is None else np.abs(s @ b_values).max(axis=-1)
    h1 = bias + k.missed_detection * np.sqrt(s**2 @ (total - ground + ground * m / (m - 1)))
    return np.stack([k.fault_free * sigma, h1, np.abs(s).max(axis=-1) * x * 1.8e-4 + 5.085 * sigma]).max(axis=-1)


def stacked(levels):
    """[sample, hypothesis, 2]"""
    parts = [[levels[f"{axis}_{each}_m"] for axis in ("vpl", "lpl")] for each in ("h0", "h1", "ephemeris")]
    return np.moveaxis(parts, -1, 0)


def major(s, variance):
    return np.sqrt(np.linalg.eigvalsh(s[:2] * variance @ s[:2].T)[-1])


def assert_rate(events, p):
    """Within four standard deviations of a binomial count."""
    assert abs(events.mean() - p) < 4 * np.sqrt(p / events.size)


def simulate(rng, total, ground, draws, m=3):
    """Each receiver's range errors [draw, satellite, receiver], and the aircraft's [draw, satellite]."""
    receivers = rng.standard_normal((draws, len(total), m), np.float32) * np.sqrt(m * ground)[:, None]
    return receivers, rng.standard_normal((draws, len(total)), np.float32) * np.sqrt(total - ground)


def b_values(receivers):
    m = receivers.shape[-1]
    return receivers.mean(axis=-1, keepdims=True) - (receivers.sum(axis=-1, keepdims=True) - receivers) / (m - 1)


def copies(sky, count):
    return sky.reduced(np.zeros(count, np.int32), np.zeros(count, np.int32), np.zeros((1, len(NAMES)), bool))


@pytest.mark.parametrize(("m", "k_ffmd", "k_md"), [(2, 5.762, 2.935), (3, 5.810, 2.898), (4, 5.847, 2.878)])
def test_cat1_k_factors_are_the_standard_ones(m, k_ffmd, k_md):
    k = Gbas(receivers=m).k_factors(CAT1)
    assert (k.fault_free, k.missed_detection) == pytest.approx((k_ffmd, k_md), abs=1e-3)


def test_cat3_k_factors_are_pervans():
    k = Gbas().k_factors(CAT3)
    assert (k.fault_free, k.missed_detection, k.false_alarm) == pytest.approx((6.327, 4.215, 5.523), abs=1e-3)


@pytest.mark.parametrize(("m", "heading", "glide", "phase"), [(2, 0, 3, CAT1), (3, 127, 0, CAT3), (4, 270, 6, CAT1)])
def test_gbas_levels_match_plain_numpy(m, heading, glide, phase):
    sky = random_sky(150, seed=m, seen=0.65, always=0)
    screen = Gbas(receivers=m, heading_deg=heading, glide_path_deg=glide, distance_m=9000, height_m=300, inflation=1.3)
    parts = [budget(sky, i, m, x=9000, dh=300, inflation=1.3) for i in range(len(sky))]
    expected = np.array([plain_levels(each, screen.k_factors(phase), heading, glide, m, 9000) for each in parts])
    verdict = screen.evaluate(sky, phase)
    np.testing.assert_allclose(stacked(verdict.levels), expected, rtol=1e-4)
    vpl_m, lpl_m = expected.max(axis=1).T
    np.testing.assert_allclose([verdict.levels["vpl_m"], verdict.levels["lpl_m"]], [vpl_m, lpl_m], rtol=1e-4)
    np.testing.assert_array_equal(verdict.available, (vpl_m <= phase.val_m) & (lpl_m <= phase.hal_m))
    assert np.isinf(vpl_m).any() and verdict.available.any()


@pytest.mark.parametrize("real", [False, True], ids=["predictive", "b-values"])
def test_without_a_heading_each_level_bounds_the_worst_of_a_search(real):
    sky, screen = random_sky(150), Gbas()
    values = np.random.default_rng(1).normal(0, 0.3, (len(sky), len(NAMES), 3))
    searched = []
    for i in range(len(sky)):
        own = values[i, sky.satellite[: sky.count[i], i]] if real else None
        searched.append(plain_levels(budget(sky, i), screen.k_factors(CAT1), np.arange(360), b_values=own))
    excess = stacked(screen.evaluate(sky, CAT1, values if real else None).levels) / searched - 1
    assert excess.min() > -1e-4
    assert excess[..., 0].max() < 0.005
    # The lateral bound is looser where the receivers' biases point along the ellipse's minor axis.
    assert excess[..., 1].max() < (0.1 if real else 0.005)


def test_real_b_values_match_plain_numpy():
    sky, values = random_sky(40), np.random.default_rng(2).normal(0, 0.5, (len(NAMES), 3))
    screen = Gbas(heading_deg=40)
    levels = stacked(screen.evaluate(sky, CAT1, values).levels)
    for i in range(len(sky)):
        own = values[sky.satellite[: sky.count[i], i]]
        expected = plain_levels(budget(sky, i), screen.k_factors(CAT1), 40, b_values=own)
        np.testing.assert_allclose(levels[i], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("values", "kind"),
    [(np.zeros((7, 2)), "wrong-shape"), (np.full((7, 3), np.nan), "out-of-range"), ("none", "not-a-number")],
)
def test_bad_b_values_are_refused(values, kind):
    with pytest.raises(InputError, match="b_values_m") as caught:
        Gbas().evaluate(ONE, CAT1, values)
    assert caught.value.kind == kind


@pytest.mark.parametrize(
    "settings",
    [{}, {"heading_deg": 10, "receivers": 2}, {"receivers": 1}, {"distance_m": 4e4, "glide_path_deg": 15}],
    ids=str,
)
def test_the_quick_decision_is_that_of_the_levels(settings):
    sky, screen = random_sky(3000, seen=0.8, always=0), Gbas(**settings)
    for val_m, hal_m in [(5.3, 17), (10, 40), (25, 40), (100, 12), (100, None), (1e9, 1e9)]:
        phase = Phase(name="own", val_m=val_m, hal_m=hal_m)
        np.testing.assert_array_equal(screen.available(sky, phase), screen.evaluate(sky, phase).available)


def test_monte_carlo_gbas_levels_hold_their_stated_probabilities():
    rng, (s, total, ground) = np.random.default_rng(3), budget(ONE, 0)
    s = runway_axes(s, 40, 3)[:, 0]
    screen = Gbas(heading_deg=40, integrity_risk=0.008, p_fault=0.3, p_false_alarm=0.03, k_md_ephemeris=-ndtri(0.01))
    predicted = stacked(screen.evaluate(ONE, CAT1).levels)[0]
    receivers, aircraft = simulate(rng, total, ground, draws=100_000)
    errors, sky = (receivers.mean(axis=-1) + aircraft) @ s.T, copies(ONE, len(aircraft))
    fault_free_h1 = stacked(screen.evaluate(sky, CAT1, b_values(receivers)).levels)[:, 1]
    receivers[..., 1] += rng.normal(0, 20, aircraft.shape)
    faulted_h1 = stacked(screen.evaluate(sky, CAT1, b_values(receivers)).levels)[:, 1]
    faulted_errors = (receivers.mean(axis=-1) + aircraft) @ s.T
    for axis in range(2):
        assert_rate(np.abs(errors[:, axis]) > predicted[0, axis], 0.008 / 4)
        assert_rate(np.abs(faulted_errors[:, axis]) > faulted_h1[:, axis], 0.008 / 4 / (0.3 / 3))
        assert_rate(np.abs(errors[:, axis] + np.abs(s[axis]).max() * 6000 * 1.8e-4) > predicted[2, axis], 0.01)
        # The three B-value terms are correlated, so their shares of the false alarms overlap a little.
        assert 0.024 < (fault_free_h1[:, axis] > predicted[1, axis]).mean() < 0.03


def test_laas_levels_match_plain_numpy_and_are_ordered():
    sky = random_sky(60)
    parts = [budget(sky, i, pervan=True) for i in range(len(sky))]
    sigma_v0 = np.array([np.sqrt(s[2] ** 2 @ total) for s, total, _ in parts])
    ratio = np.array([np.sqrt(s[2] ** 2 @ (total + ground / 2)) for s, total, ground in parts]) / sigma_v0
    rtca, mh, fte = (screen().evaluate(sky, CAT3).levels["vpl_m"] for screen in (LaasRtca, LaasMh, LaasFte))
    equation_32 = sigma_v0 * np.maximum(6.327, 5.523 * np.sqrt(ratio**2 - 1) + 4.215 * ratio)
    np.testing.assert_allclose(rtca, equation_32, rtol=2e-4)
    np.testing.assert_allclose(mh[:8], sigma_v0[:8] * predictive_vpl_ratio(ratio[:8], "mh"), rtol=3e-4)
    assert (rtca > mh).all() and (mh > fte).all()


@pytest.mark.parametrize("method", ["rtca", "mh", "fte"])
@pytest.mark.parametrize("risks", [(1e-5, 1e-9, 1e-7), (0.02, 0.004, 0.01)], ids=["cat3", "loose"])
def test_interpolated_curves_lie_above_the_integral_by_under_0_002_sigma(method, risks):
    curve = ratio_curve(method, *risks)
    spread = np.random.default_rng(4).uniform(0, MAX_SPREAD, 40)
    exact = predictive_vpl_ratio(np.sqrt(1 + spread**2), method, *risks)
    excess = np.interp(spread, np.linspace(0, MAX_SPREAD, curve.size), curve) - exact
    assert excess.min() > -1e-12 and excess.max() < 0.002


@pytest.mark.parametrize("screen", [LaasRtca, LaasMh, LaasFte])
def test_monte_carlo_laas_monitors_meet_their_risk_and_false_alarm_rate(screen):
    """The aircraft's monitor is written out from equations 9 and 28, with the predictive VPL as its limit."""
    p_fault, risk, p_false_alarm, draws = 0.02, 0.004, 0.01, 60_000
    rng, (s, total, ground) = np.random.default_rng(5), budget(ONE, 0, pervan=True)
    vpl = screen(p_fault=p_fault, integrity_risk=risk, p_false_alarm=p_false_alarm).evaluate(ONE, CAT3).levels["vpl_m"]
    sigma_0, sigma_1 = np.sqrt(s[2] ** 2 @ total), np.sqrt(s[2] ** 2 @ (total + ground / 2))
    receivers, aircraft = simulate(rng, total, ground, draws=draws)
    z = (s[2] @ receivers).T + aircraft @ s[2]
    faulty = rng.random(draws) < 3 * p_fault
    z[0] += faulty * rng.uniform(-12, 12, draws) * sigma_0
    deltas, shift = (z.sum(axis=0) - z) / 2 - z.mean(axis=0), np.zeros(draws)

    def integrity_risk(deltas, shift):
        faulted = ndtr((deltas - shift - vpl) / sigma_1) + ndtr((shift - deltas - vpl) / sigma_1)
        fault_free = ndtr((shift - vpl) / sigma_0) + ndtr((-shift - vpl) / sigma_0)
        return (1 - 3 * p_fault) * fault_free + p_fault * faulted.sum(axis=0)

    alarm = integrity_risk(deltas, 0.0) > risk
    if screen is LaasRtca:
        alarm = np.abs(deltas).max(axis=0) - ndtri(risk / 8 / p_fault) * sigma_1 > vpl
    if screen is LaasFte:
        shifts = np.linspace(-1, 1, 101) * sigma_0
        risks = integrity_risk(deltas[:, alarm, None], shifts)
        shift[alarm], alarm[alarm] = shifts[risks.argmin(axis=1)], risks.min(axis=1) > risk
    assert_rate(alarm[~faulty], p_false_alarm)
    misleading = (np.abs(z.mean(axis=0) + shift) > vpl) & ~alarm
    assert 0 < misleading.mean() < risk < (np.abs(z.mean(axis=0)) > vpl).mean()


def test_terminal_levels_match_plain_numpy():
    sky, values = random_sky(60), np.random.default_rng(6).normal(0, 2, (len(NAMES), 3))
    predicted, real = (LaasTerminal().evaluate(sky, RNP, each).levels for each in (None, values))
    for i in range(len(sky)):
        s, total, ground = budget(sky, i, x=23 * 1852, dh=3048, v=129)
        h0, noise = 10 * major(s, total), 5.3 * major(s, total + ground / 2)
        bias = np.linalg.norm(s[:2] @ values[sky.satellite[: sky.count[i], i]], axis=0).max()
        assert predicted["hpl_h0_m"][i] == pytest.approx(h0, rel=1e-4)
        assert predicted["hpl_h1_m"][i] == pytest.approx(5.6 * major(s, ground / 2) + noise, rel=1e-4)
        assert real["hpl_m"][i] == pytest.approx(max(h0, bias + noise), rel=1e-4)
    assert list(LaasTerminal(h1=False).evaluate(sky, RNP).levels) == ["hpl_m", "hpl_h0_m", "hfom_m", "vfom_m"]


def test_monte_carlo_terminal_levels_lie_between_the_one_axis_and_circular_tails():
    rng, (s, total, ground) = np.random.default_rng(7), budget(ONE, 0, x=23 * 1852, dh=3048, v=129)
    screen, (receivers, aircraft) = LaasTerminal(k_ffmd=2.5, k_md=2), simulate(rng, total, ground, draws=50_000)
    for level, k, fault_m in (("hpl_h0_m", 2.5, 0), ("hpl_h1_m", 2, 20)):
        receivers[..., 0] += rng.normal(0, fault_m, aircraft.shape)
        hpl_m = screen.evaluate(copies(ONE, len(aircraft)), RNP, b_values(receivers)).levels[level]
        beyond = np.linalg.norm((receivers.mean(axis=-1) + aircraft) @ s[:2].T, axis=1) > hpl_m
        assert ndtr(-k) / 2 < beyond.mean() < np.exp(-(k**2) / 2)


def test_given_sigmas_replace_the_budget():
    sigma_m = np.linspace(0.2, 0.8, 7)
    sky = Sky(ONE.line_of_sight, ONE.satellite, ONE.count, Roster(NAMES[:7], given={"sigma_m": sigma_m}))
    s, screen = np.linalg.pinv(sky.g_matrix() / sigma_m[:, None])[:3] / sigma_m, Gbas(heading_deg=0)
    expected = plain_levels((s, sigma_m**2, sigma_m**2), screen.k_factors(CAT1), 0)
    np.testing.assert_allclose(stacked(screen.evaluate(sky, CAT1).levels)[0], expected)


def test_a_satellite_that_the_error_model_drops_is_as_if_out_of_view():
    screen = Gbas(ground={"el_deg": [10, 90], "sigma_m": [0.5, 0.2]})
    kept, lost = (stacked(screen.evaluate(sky, CAT1).levels) for sky in (ONE, ONE.without(["G05"])))
    assert np.isfinite(kept).all()
    np.testing.assert_allclose(kept, lost)


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("el_deg", [np.nan, [30, 40, 50] + [np.nan] * 8, 30], ids=["empty", "three", "cone"])
def test_no_solution_gives_infinite_levels(screen, el_deg):
    sky, phase = Sky.from_angles(Roster(NAMES), np.arange(11) * 30, el_deg), PHASES[screen.default_phases[0]]
    verdict = screen().evaluate(sky, phase)
    assert not verdict.available.any() and not screen().available(sky, phase).any()
    assert all(np.isposinf(level).all() for level in verdict.levels.values())


@pytest.mark.parametrize("screen", SCREENS)
def test_settings_survive_json_and_pickle(screen):
    made = screen(ground="GAD B", airborne={"noise": "aad-a", "multipath": 0.3}, ionosphere=0.1)
    assert screen(**made.model_dump(mode="json")) == made == pickle.loads(pickle.dumps(made)) != screen()


@pytest.mark.parametrize(("screen", "phase"), [(Gbas, CAT1), (LaasTerminal, RNP)])
def test_one_receiver_means_no_h1_and_says_so(screen, phase):
    single = screen(receivers=1)
    with pytest.warns(InputWarning) as caught:
        single.check(phase)
    assert (caught[0].message.kind, caught[0].message.subject) == ("no-h1", "receivers")
    assert not any("h1" in level for level in single.evaluate(ONE, phase).levels)
    with pytest.raises(InputError) as caught:
        single.evaluate(ONE, phase, np.zeros((7, 1)))
    assert caught.value.kind == "no-h1"


@pytest.mark.parametrize("screen", [LaasRtca, LaasMh, LaasFte])
def test_the_lateral_limit_counts_unless_it_is_switched_off(screen):
    sky, narrow = random_sky(60), Phase(name="narrow", hal_m=2.5, val_m=1e3)
    verdict, vertical = screen().evaluate(sky, narrow), screen(lateral=False).evaluate(sky, narrow)
    np.testing.assert_array_equal(verdict.available, vertical.available & (verdict.levels["lpl_m"] <= 2.5))
    assert 0 < verdict.available.sum() < vertical.available.sum()
    # Its level is at least the fault-free one, which a risk of 1e-9 puts at 6.1 sigmas on an axis.
    assert (verdict.levels["lpl_m"] >= 6.1 * verdict.levels["hfom_m"] / 2 / 2**0.5).all()


@pytest.mark.parametrize(
    ("screen", "settings", "kind", "subject"),
    [
        (Gbas, {"ground": "gad-d"}, "setting", "ground"),
        (LaasTerminal, {"airborne": "aad-c"}, "setting", "airborne"),
        (Gbas, {"distance_m": -1}, "setting", "distance_m"),
        (Gbas, {"receivers": 5}, "setting", "receivers"),
        (LaasMh, {"receivers": 1}, "setting", "receivers"),
        (LaasMh, {"p_fault": 0.4}, "setting", None),
    ],
)
def test_bad_settings_name_their_cause(screen, settings, kind, subject):
    with pytest.raises(InputError) as caught:
        screen(**settings)
    assert (caught.value.kind, caught.value.subject) == (kind, subject)
