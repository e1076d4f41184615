import json
import math
import pickle
from dataclasses import replace
from functools import partial
from itertools import combinations, groupby

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from gnssavail.availability.phases import PHASES, Phase
from gnssavail.availability.screens.araim.screen import Araim
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError

from .skies import names_of, random_sky

LPV_200, RNP = PHASES["lpv-200"], PHASES["rnp-0.1"]
# Working Group C's example: minus east, north and up, and the integrity variance.
EXAMPLE = np.array([
    [0.0225, 0.9951, -0.0966, 3.2899], [0.6750, -0.6900, -0.2612, 1.2792], [0.0723, -0.6601, -0.7477, 0.7901],
    [-0.9398, 0.2553, -0.2269, 1.4430], [-0.5907, -0.7539, -0.2877, 1.1847], [-0.3236, -0.0354, -0.9455, 0.7737],
    [-0.6748, 0.4356, -0.5957, 0.8233], [0.0938, -0.7004, -0.7075, 0.7962], [0.5571, 0.3088, -0.7709, 0.7871],
    [0.6622, 0.6958, -0.2780, 1.2166],
])  # fmt: skip
Araim31 = partial(Araim, version="3.1")


def plain_araim(sky, sample, vertical=True, exclusion="none", effective_samples=1):
    """The baseline algorithm, with one pseudo-inverse for each subset: VPL, HPL, EMT, accuracy sigma and modes."""
    used, g = sky.satellite[: sky.count[sample], sample], sky.g_matrix(sample)
    sigma, acc, bias, p_sat, p_const = (values[used] for values in sky.roster.given.values())
    systems = np.array([name[0] for name in sky.visible(sample)])
    hmi = np.array([1e-9, 1e-9, 9.8e-8] if vertical else [4.95e-8] * 2)
    false_alarm, p_thres = (np.array([4.5e-8, 4.5e-8, 3.9e-6]), 8e-8) if vertical else (np.array([2.5e-7] * 2), 9e-8)
    satellites = [(frozenset([j]), p) for j, p in enumerate(p_sat) if p]
    whole = [(frozenset(np.flatnonzero(systems == s).tolist()), p_const[systems == s][0]) for s in set(systems)]
    events = [each for each in whole if each[1]] + satellites
    options = [frozenset()] + [rows for rows, _ in satellites if exclusion != "none"]
    options += [rows for rows, p in whole if exclusion == "constellation" and p > p_thres]
    projections = {}

    def projection(out):
        if out not in projections:
            weight = np.array([j not in out for j in range(len(g))]) / sigma
            weighted = g * weight[:, None]
            weighted = weighted[:, (np.arange(g.shape[1]) < 3) | weighted.any(axis=0)]
            solvable = len(g) and np.linalg.matrix_rank(weighted, 1e-7) == weighted.shape[1]
            projections[out] = (np.linalg.pinv(weighted) * weight)[: len(hmi)] if solvable else None
        return projections[out]

    if any(projection(option) is None for option in options):
        return math.inf, math.inf, math.inf, math.inf, 0
    sigma_acc = max(np.linalg.norm(projection(option)[-1] * acc) for option in options)
    p_none = math.prod(1 - p for _, p in events)
    p_nm, p_lost, modes = -math.expm1(sum(math.log1p(-p) for _, p in events)), 0.0, {}
    for size in range(1, len(events) + 1):
        if p_nm <= p_thres or p_lost > p_thres:
            break
        chance = {
            mode: p_none * math.prod(events[e][1] / (1 - events[e][1]) for e in mode)
            for mode in combinations(range(len(events)), size)
        }
        for _, tied in groupby(sorted(chance, key=chance.get, reverse=True), lambda mode: f"{chance[mode]:.9e}"):  # noqa: B023
            for mode in list(tied) * int(p_nm > p_thres):
                out = frozenset().union(*(events[e][0] for e in mode))
                if any(projection(out | option) is None for option in options):
                    p_lost += chance[mode]
                    continue
                p_nm -= chance[mode]
                distinct = tuple(e for e in mode if not any(f < e and events[e][0] <= events[f][0] for f in mode))
                modes[distinct, out] = modes.get((distinct, out), 0) + math.prod(events[e][1] for e in mode)
    if p_nm > p_thres:
        return math.inf, math.inf, math.inf, sigma_acc, 0

    k = -ndtri(false_alarm / (2 * max(len(modes), 1) * effective_samples))
    budget = hmi * (1 - p_nm / hmi.sum()) / len(options) / effective_samples
    prior, found = np.array([2, *modes.values()]), []
    for option in options:
        s = np.array([projection(option)] + [projection(out | option) for _, out in modes])
        threshold = k * np.linalg.norm((s - s[0]) * acc, axis=2)
        offset, spread = threshold + abs(s) @ bias, np.linalg.norm(s * sigma, axis=2)

        def excess(level, axis, offset=offset, spread=spread):
            return prior @ ndtr((offset[:, axis] - level) / spread[:, axis]) - budget[axis]

        level = [brentq(excess, 0, 1e8, (axis,), xtol=1e-10) for axis in range(len(hmi))]
        found.append((level[-1], math.hypot(*level[:2]), threshold[prior >= 1e-5, -1].max()))
    return *np.max(found, axis=0), sigma_acc, len(modes)


def assert_as_plain(sky, phase=LPV_200, **settings):
    screen, vertical = Araim31(**settings), phase.val_m is not None
    expected = np.array([plain_araim(sky, sample, vertical, **settings) for sample in range(len(sky))]).T
    levels = screen.evaluate(sky, phase).levels
    np.testing.assert_allclose(list(levels.values())[:-2], expected[:4] if vertical else expected[1:2], rtol=2e-6)
    np.testing.assert_array_equal(screen.fault_modes(sky, phase)[0], expected[4])
    return expected


def test_working_group_c_example():
    given = {"sigma_m": np.sqrt(EXAMPLE[:, 3]), "sigma_acc_m": np.sqrt(EXAMPLE[:, 3] - 0.3125)}
    sky = Sky.from_vectors(
        Roster(names_of({"G": 5, "E": 5}), given=given), -EXAMPLE[None, :, :3], np.ones((1, 10), bool)
    )
    screen = Araim31(support={system: {"bias_m": 0.5, "p_sat": 1e-5, "p_const": 1e-4} for system in "GE"})
    verdict = screen.evaluate(sky, LPV_200)
    assert screen.fault_modes(sky, LPV_200)[0] == 12
    assert verdict.available.all()
    for name, published, tolerance in [
        ("vpl_m", 18.3, 0.05), ("hpl_m", 13.45, 0.1), ("emt_m", 7.2998, 1e-3), ("sigma_acc_m", 1.3694, 1e-4)
    ]:  # fmt: skip
        assert verdict.levels[name][0] == pytest.approx(published, abs=tolerance)


@pytest.mark.parametrize("phase", [LPV_200, RNP], ids=["vertical", "horizontal"])
@pytest.mark.parametrize(
    ("counts", "p_sat", "p_const", "clocks", "most_modes_above"),
    [
        pytest.param({"G": 8}, 1e-5, {"G": 1e-8}, "per-system", 6, id="gps alone"),
        pytest.param({"G": 7, "E": 7}, 1e-5, {"G": 1e-4, "E": 1e-4}, "per-system", 14, id="single faults"),
        pytest.param({"G": 7, "E": 7}, 1e-4, {"G": 1e-8, "E": 1e-4}, "per-system", 50, id="dual faults"),
        pytest.param({"G": 7, "E": 7}, [0, 1e-5, 3e-5, 2e-4], {"G": 0, "E": 2e-4}, "shared", 20, id="mixed priors"),
        pytest.param({"G": 10}, 2e-3, {"G": 0}, "per-system", 100, id="triple faults"),
        pytest.param({"G": 8, "E": 1}, 1e-4, {"G": 1e-8, "E": 1e-4}, "per-system", 20, id="one of galileo"),
        pytest.param({"G": 8, "E": 2}, 1e-4, {"G": 1e-8, "E": 1e-4}, "per-system", 20, id="two of galileo"),
        pytest.param({"G": 5, "E": 5, "R": 4}, 1e-5, dict.fromkeys("GER", 3e-4), "per-system", 17, id="three systems"),
        pytest.param({"G": 6, "J": 2, "E": 5}, 1e-5, dict.fromkeys("GJE", 1e-5), "per-system", 12, id="qzss"),
    ],
)
def test_levels_match_plain_numpy(counts, p_sat, p_const, clocks, most_modes_above, phase):
    expected = assert_as_plain(random_sky(counts, p_sat, p_const, 12, clocks=clocks), phase)
    assert expected[4].max() > most_modes_above


@pytest.mark.parametrize("phase", [LPV_200, RNP], ids=["vertical", "horizontal"])
@pytest.mark.parametrize("exclusion", ["satellite", "constellation"])
def test_worst_case_after_exclusion_matches_plain_numpy(exclusion, phase):
    sky = random_sky({"G": 7, "E": 7}, 1e-5, {"G": 1e-8, "E": 1e-4}, 6)
    after = assert_as_plain(sky, phase, exclusion=exclusion, effective_samples=25)[1]
    assert np.isfinite(after).any()
    assert (after > Araim31(effective_samples=25).evaluate(sky, phase).levels["hpl_m"]).all()


def test_an_unsolvable_mode_is_made_up_for_by_larger_ones():
    # GPS's own fault and the pairs of satellites are each within 8e-8, but together they are not.
    sky = random_sky({"G": 9}, 3e-5, {"G": 7e-8}, 3, absent=0)
    assert (assert_as_plain(sky)[4] == 9 + 36).all()
    assert Araim31().fault_modes(sky, LPV_200)[1] == pytest.approx(7e-8, rel=1e-3)


@pytest.mark.parametrize(("count", "p_const"), [(0, 0), (3, 0), (4, 0), (9, 1e-4), (9, 8.5e-8)])
def test_an_unsolvable_mode_past_the_budget_is_unavailable(count, p_const):
    sky = random_sky({"G": count}, 1e-5, {"G": p_const}, 2, absent=0)
    verdict = Araim31().evaluate(sky, LPV_200)
    assert not verdict.available.any()
    assert not Araim31().available(sky, LPV_200).any()
    assert np.isposinf([verdict.levels["vpl_m"], verdict.levels["hpl_m"]]).all()


@pytest.mark.parametrize(("p_const", "solved"), [(3e-8, True), (1e-4, False)])
def test_a_subset_on_one_cone_counts_as_unmonitored(p_const, solved):
    # In sample 4 Galileo's satellites share one elevation, so without GPS the height cannot be told from the clock.
    sky = random_sky({"G": 7, "E": 5}, 1e-4, {"G": p_const, "E": 1e-5}, 10, absent=0)
    el_deg = sky.el_deg.T.copy()
    el_deg[4, 7:] = 30
    vpl_m = assert_as_plain(Sky.from_angles(sky.roster, sky.az_deg.T, el_deg))[0]
    assert np.isfinite(vpl_m[4]) == solved
    assert np.isfinite(np.delete(vpl_m, 4)).all()


def test_with_no_faults_the_level_is_the_normal_quantile():
    sky = random_sky({"G": 4}, 0, {"G": 0}, 1, absent=0)
    up = np.linalg.inv(sky.g_matrix())[2]
    sigma_m, bias_m = np.linalg.norm(up * sky.roster.given["sigma_m"]), abs(up) @ sky.roster.given["bias_m"]
    for p_hmi in (1e-15, 1e-10, 1e-6, 1e-2):
        excess = Araim31(p_hmi_vertical=p_hmi, p_thres=1e-12).evaluate(sky, LPV_200).levels["vpl_m"][0]
        excess = excess / (bias_m - ndtri(p_hmi / 2) * sigma_m) - 1
        assert 0 < excess < 1e-8


@pytest.mark.parametrize("exclusion", ["none", "satellite"])
def test_the_order_of_the_satellites_does_not_matter(exclusion):
    sky = random_sky({"G": 8, "E": 7}, [1e-5, 1e-4], {"G": 1e-8, "E": 1e-4}, 20, absent=0)
    screen = Araim31(exclusion=exclusion)
    for seed in range(5):
        order = np.random.default_rng(seed).permutation(15)
        given = {key: values[order] for key, values in sky.roster.given.items()}
        roster = Roster(tuple(sky.roster.names[j] for j in order), given=given)
        shuffled = Sky.from_angles(roster, sky.az_deg[order].T, sky.el_deg[order].T)
        levels = [list(screen.evaluate(each, LPV_200).levels.values()) for each in (sky, shuffled)]
        np.testing.assert_allclose(*levels, rtol=1e-9)


def test_a_sample_does_not_depend_on_its_batch():
    sky = random_sky({"G": 7, "E": 7}, 3e-5, {"G": 1e-8, "E": 1e-4}, 150)
    together = np.array(list(Araim31().evaluate(sky, LPV_200).levels.values()))
    for sample in range(0, 150, 7):
        alone = sky.reduced(np.array([sample], np.int32), np.zeros(1, np.int32), np.zeros((1, 14), bool))
        np.testing.assert_array_equal(
            np.ravel(list(Araim31().evaluate(alone, LPV_200).levels.values())), together[:, sample]
        )


@pytest.mark.parametrize("exclusion", ["none", "constellation"])
@pytest.mark.parametrize("binding", ["vpl_m", "hpl_m", "emt_m", "sigma_acc_m", "horizontal"])
def test_deciding_agrees_with_the_levels_even_at_the_limit(binding, exclusion):
    sky = random_sky({"G": 8, "E": 8}, 3e-5, {"G": 1e-8, "E": 1e-4}, 200)
    levels = Araim31(exclusion=exclusion).evaluate(sky, RNP if binding == "horizontal" else LPV_200).levels
    level = levels.get(binding, levels["hpl_m"])
    for limit in np.sort(level)[[10, 100]].tolist():
        for scale in (1, 1 - 1e-12):
            limits = dict.fromkeys(["vpl_m", "hpl_m", "emt_m", "sigma_acc_m"], 1e9) | {binding: limit * scale}
            screen = Araim31(exclusion=exclusion, max_emt_m=limits["emt_m"], max_sigma_acc_m=limits["sigma_acc_m"])
            phase = Phase(name="own", hal_m=limits["hpl_m"], val_m=limits["vpl_m"])
            phase = Phase(name="own", hal_m=limit * scale) if binding == "horizontal" else phase
            expected = (level <= limit * scale) & np.isfinite(levels["hpl_m"])
            np.testing.assert_array_equal(screen.available(replace(sky), phase), expected)
            np.testing.assert_array_equal(screen.evaluate(sky, phase).available, expected)


def test_emt_and_accuracy_limit_lpv_200_but_not_lpv():
    sky = random_sky({"G": 8, "E": 8}, 1e-5, {"G": 1e-4, "E": 1e-4}, 400)
    vpl, hpl, emt, accuracy, *_ = Araim31().evaluate(sky, LPV_200).levels.values()
    within = (vpl <= 35) & (hpl <= 40)
    assert (within & (emt > 15)).any()
    assert (within & (accuracy > 1.87)).any()
    np.testing.assert_array_equal(Araim31().available(sky, LPV_200), within & (emt <= 15) & (accuracy <= 1.87))
    np.testing.assert_array_equal(Araim31().available(sky, PHASES["lpv"]), (vpl <= 50) & (hpl <= 40))


@pytest.mark.parametrize("p_sat", [0.01, 0.9])
def test_priors_that_need_millions_of_modes_are_refused(p_sat):
    sky = random_sky({"G": 15, "E": 15, "R": 12}, p_sat, dict.fromkeys("GER", 1e-4), 1, absent=0)
    with pytest.raises(InputError, match=r"42 satellites.*200,000.*p_sat") as caught:
        Araim31().available(sky, LPV_200)
    assert (caught.value.kind, caught.value.subject) == ("too-many-modes", "araim")


def test_a_sky_with_no_samples():
    assert Araim31().evaluate(random_sky({"G": 5}, 1e-5, {"G": 0}, 0), LPV_200).available.shape == (0,)


def test_settings_survive_json_and_pickle():
    screen = Araim31(support={"GPS": {"ura_m": 1}, "e5": {"p_sat": 1e-4}}, airborne="dfmc", exclusion=True)
    assert set(screen.support) == {"G", "E05"}
    assert Araim(**json.loads(json.dumps(screen.model_dump(mode="json")))) == screen
    assert pickle.loads(pickle.dumps(screen)) == screen


def test_maast_values_through_the_levels_command(reference_data, cli, tmp_path):
    cases = json.loads((reference_data / "maast" / "araim.json").read_text())
    assert cases
    options = ("--screen", "araim", "--phase", "lpv-200", "--set", "version=3.1")
    for case in cases:
        rows = [case["satellites"][0].keys(), *(each.values() for each in case["satellites"])]
        (tmp_path / "sky.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        found = json.loads(cli("levels", tmp_path / "sky.csv", *options).out)
        # With two constellations MAAST merges modes, which lowers its levels.
        merged = any(each["satellite"][0] != "G" for each in case["satellites"])
        assert -0.1 <= found["vpl_m"] - case["vpl_m"] <= (0.7 if merged else 0.1)
        assert -0.1 <= found["hpl_m"] - case["hpl_m"] <= (1.4 if merged else 0.1)
        assert found["sigma_acc_m"] == pytest.approx(case["sigma_acc_m"], abs=1e-3)
