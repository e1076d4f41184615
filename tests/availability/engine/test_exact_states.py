"""The bracket of `states.exact` against a full enumeration of every state of small constellations."""

import itertools
import math
import re
from typing import ClassVar

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from gnssavail.almanacs import load_constellation
from gnssavail.availability import Scenario, Study, open_result
from gnssavail.availability.engine import plan, scoring
from gnssavail.availability.screens import Screen, Verdict
from gnssavail.inputs import InputError, InputWarning

KEY = "probability_weighted_availability"
# High orbits and a low mask keep most of a few satellites in view.
FIRST, SECOND = "walker:6/3/1:55:60000:G", "walker:4/2/1:40:50000:E"
TINY = Study(grid="KDEN,LOWI,SBGR", duration="24h", step="1h", mask_deg=-10, phases="npa", constellations=FIRST)


class OddCount(Screen):
    """Losing a satellite helps as often as it hurts, and it matters which one is lost."""

    name: ClassVar[str] = "odd-count"

    def evaluate(self, sky, phase):
        return Verdict((sky.count + (sky.sin_el.sum(axis=0) > 1)) % 2 == 1)


def enumerated(study, pools):
    """[location]: the weighted availability, from a scenario for every state. `pools` has names and P(k out)."""
    states = {(): 1.0}
    for names, chance in pools:
        subsets = (each for out in range(len(names) + 1) for each in itertools.combinations(names, out))
        own = {each: chance(len(each)) / math.comb(len(names), len(each)) for each in subsets}
        states = {(*lost, *more): p * q for lost, p in states.items() for more, q in own.items() if q}
    scenarios = [Scenario(name=str(number), without=lost) for number, lost in enumerate(states)]
    shares = study.replace(scenarios=scenarios).run().locations["availability"].to_numpy()
    return np.array(list(states.values())) @ shares.reshape(len(states), -1)


def binomial(total, out):
    return lambda k: math.comb(total, k) * out**k * (1 - out) ** (total - k)


def table(*chances):
    return lambda k: chances[k] if k < len(chances) else 0.0


def names_of(system):
    return [name for name in load_constellation([FIRST, SECOND], "2020-01-01").names if name[0] == system]


def assert_holds(result, truth, width):
    places = result.locations
    area = places["weight"].to_numpy() @ truth
    for rows, key, true in (
        (places, KEY, truth),
        (result.summary, KEY, truth.mean()),
        (result.summary, "probability_and_area_weighted_availability", area),
    ):
        low, high = rows[f"{key}_low"], rows[f"{key}_high"]
        # The allowance is for the rounding in the oracle's own sum.
        assert (low <= true + 1e-14).all() and (true - 1e-14 <= high).all() and (high - low <= width).all()
        assert rows[key].equals(low)
    assert 0.02 < truth.mean() < 0.98


@pytest.mark.parametrize("tolerance", [0.2, 1e-5, 1e-9])
@pytest.mark.parametrize("screen", ["dop", OddCount()], ids=str)
@pytest.mark.parametrize(
    ("model", "chance"),
    [
        ({"slot_availability": 0.9}, binomial(6, 0.1)),
        ({"mtbf": "19d", "mttr": "24h"}, binomial(6, 0.05)),
        ({"probabilities": [0.3, 0.1, 0.4, 0.2]}, table(0.3, 0.1, 0.4, 0.2)),
    ],
)
def test_the_bracket_holds_the_full_enumeration(model, chance, screen, tolerance):
    study = TINY.replace(screens=screen, added="inmarsat-3")
    result = study.replace(states=model | {"exact": True, "tolerance": tolerance}).run()
    assert_holds(result, enumerated(study, [(names_of("G"), chance)]), tolerance)


@pytest.mark.parametrize(
    ("states", "galileo"),
    [
        ({}, table(0.6, 0.3, 0.1)),
        ({"Galileo": {"slot_availability": 0.7}}, binomial(4, 0.3)),
        ({"constellations": {SECOND: [0.5, 0.5]}}, table(0.5, 0.5)),
    ],
)
def test_every_constellation_fails_by_its_own_model_and_geos_do_not(states, galileo):
    study = TINY.replace(added=[SECOND, "geo:50W"], screens=OddCount())
    result = study.replace(states={"probabilities": [0.6, 0.3, 0.1], "exact": True, **states}).run()
    assert_holds(result, enumerated(study, [(names_of("G"), table(0.6, 0.3, 0.1)), (names_of("E"), galileo)]), 1e-5)
    assert list(result.scenario()["state_model"]["intact"]) == ["geo:50W"]


def test_what_a_table_or_a_cap_leaves_out_widens_the_bracket():
    study, chance = TINY.replace(screens=OddCount()), table(0.6, 0.25, 0.15)
    truth = enumerated(study, [(names_of("G"), chance)])
    short = study.replace(states={"probabilities": [0.6, 0.25], "exact": True}).run()
    assert_holds(short, truth, 0.15 + 1e-5)
    assert short.summary["unsimulated_probability"].item() == pytest.approx(0.15, abs=1e-5)
    capped = study.replace(states={"probabilities": [0.6, 0.25, 0.15], "exact": True, "max_subsets": 2}).run()
    assert_holds(capped, truth, 0.4)
    assert capped.summary["unsimulated_probability"].item() > 0.01


def test_satellites_that_are_left_out_are_no_part_of_the_pool():
    first, *others = names_of("G")
    study = TINY.replace(screens=OddCount())
    scenarios = [Scenario(name="all"), Scenario(name="fewer", without=first)]
    both = study.replace(states={"probabilities": [0.5, 0.5], "exact": True}, scenarios=scenarios).run()
    fewer = study.replace(constellations=load_constellation(FIRST, "2020-01-01").without([first]))
    truth = enumerated(fewer, [(others, table(0.5, 0.5))])
    np.testing.assert_allclose(both.table("locations", scenario="fewer")[KEY], truth, atol=1e-5)


def test_it_agrees_with_the_weighting_of_cases_on_24_satellites():
    study = Study(grid="KJFK,KLAX", step="20m", phases=["terminal", "npa"], states=[0.7, 0.2, 0.1])
    cases, exact = study.run().summary.iloc[:2], study.override(states={"exact": True}).run().summary
    assert (exact[f"{KEY}_low"] <= cases[KEY]).all() and (cases[KEY] <= exact[f"{KEY}_high"]).all()


def test_tiles_batches_and_threads_change_nothing(monkeypatch):
    study = TINY.replace(added=SECOND, screens="dop", states={"slot_availability": 0.9, "exact": True})
    whole = study.run(threads=1)
    monkeypatch.setattr(plan, "TILE_WORK", 100)
    monkeypatch.setattr(scoring, "BATCH", 5)
    assert study.size().tiles > 5
    for name in ("summary", "locations"):
        assert_frame_equal(study.run(threads=3).table(name), whole.table(name), check_exact=True)


def test_exact_is_laid_over_the_model_of_each_scenario_and_sweep():
    def models(study):
        return [each["state_model"] for each in study.replace(screens="dop").run().manifest["scenarios"]]

    own = [Scenario(name="own", states=[0.9, 0.1]), Scenario(name="none")]
    first, second = models(TINY.replace(scenarios=own).override(states={"exact": True}))
    assert first["exact"] and first["pools"][0]["probabilities"] == [0.9, 0.1] and second is None

    swept = TINY.replace(states={"mtbf": "100d", "mttr": "1d"}, sweep={"states.mttr": ["1d", "2d"]})
    pools = [each["pools"][0] for each in models(swept.override(states={"exact": True}))]
    assert [(each["mtbf"], each["mttr"]) for each in pools] == [(8.64e6, 86_400), (8.64e6, 172_800)]
    with pytest.warns(InputWarning) as given:
        (only,) = models(swept.override(states={"slot_availability": 0.9, "exact": True}))
    assert ("overridden", "states.mttr") in [(each.message.kind, each.message.subject) for each in given]
    assert only["pools"][0].keys() == {"name", "satellites", "slot_availability"}


@pytest.mark.parametrize(
    ("states", "subject", "message"),
    [
        ({"exact": True}, "states", "how likely a failure is"),
        ({"GPS": {"mttr": "1d"}}, "states", "both mtbf and mttr"),
        ({"Galilleo": {"slot_availability": 0.9}}, "states", "Galileo"),
        ({"exact": False, "GPS": [1]}, "states.exact", "needs exact"),
        ({"constellations": {"GPS": [1], FIRST: [1]}}, "states", "both cover"),
    ],
)
def test_a_model_that_cannot_be_applied_is_refused(states, subject, message):
    with pytest.raises(InputError, match=message) as caught:
        TINY.replace(added=SECOND, states=states).size()
    assert (caught.value.kind, caught.value.subject) == ("setting", subject)


def test_the_answer_says_what_was_left_intact_and_prints_the_bracket_rounded_outward(cli, tmp_path):
    options = ["run", "--grid", "KDEN", "--phase", "npa", "--step", "1h", "--add", "galileo-24", "--mask", "25"]
    options += ["--set", "states.slot_availability=0.99"]
    cli(*options, "--set", "states.exact=false", "--failures", "1", "--out", tmp_path / "cases")
    assert list(open_result(tmp_path / "cases").scenario()["state_model"]["intact"]) == ["galileo-24"]

    printed = cli(*options, "--screen", "raim-fd", "--out", tmp_path / "exact").out
    result = open_result(tmp_path / "exact")
    assert not result.scenario()["state_model"]["intact"]
    low, high = 100 * result.summary[[f"{KEY}_low", f"{KEY}_high"]].iloc[0]
    figures = [float(each) for each in re.findall(r"\d+\.\d{4,}", printed)]
    assert any(low - 0.002 < one <= low < high <= other < high + 0.002 for one, other in itertools.pairwise(figures))
