import math

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation, write_elements
from gnssavail.availability import Scenario, Study, compare, place_geos, rephase
from gnssavail.geometry import site_frames
from gnssavail.grids import load_grid
from gnssavail.inputs import InputError, InputWarning, parse_time
from gnssavail.orbits import gps_seconds

SMALL = Study(grid="KJFK,KLAX,PANC", duration="12h", step="10m", phases="terminal", baro=True)


def test_a_sample_of_cases_is_seeded_and_its_interval_covers_the_true_mean():
    study = SMALL.replace(failures=2)
    whole = study.run()
    truth, shares = whole.failures.iloc[0], whole.summary.set_index("scenario")["availability"]
    assert (truth["cases"], truth["best"], truth["worst"]) == (276, shares.idxmax(), shares.idxmin())
    assert truth["mean_availability_low"] == truth["mean_availability_high"] == pytest.approx(shares.mean())
    assert abs(truth["average_availability"] - shares.mean()) == pytest.approx((shares - shares.mean()).abs().min())

    drawn = [study.replace(max_cases=40, seed=seed).run() for seed in (0, 0, *range(1, 12))]
    assert drawn[0].summary.equals(drawn[1].summary) and not drawn[0].summary.equals(drawn[2].summary)
    rows = [each.failures.iloc[0] for each in drawn[1:]]
    assert sum(row["mean_availability_low"] <= shares.mean() <= row["mean_availability_high"] for row in rows) >= 10
    # Student's t for 39 degrees of freedom is 2.0227.
    margin = 2.0227 * drawn[1].summary["availability"].std() * math.sqrt((1 - 40 / 276) / 40)
    assert rows[0]["mean_availability_high"] - rows[0]["mean_availability"] == pytest.approx(margin, rel=1e-4)


@pytest.mark.parametrize(
    ("states", "probabilities"),
    [
        ([0.7, 0.2, 0.05], [0.7, 0.2]),
        ({"slot_availability": 0.99}, [0.99**24, 24 * 0.01 * 0.99**23]),
        ({"mtbf": "99d", "mttr": "24h"}, [0.99**24, 24 * 0.01 * 0.99**23]),
    ],
)
def test_states_that_were_not_simulated_count_as_unavailable(states, probabilities):
    result = SMALL.replace(states=states, failures=1).run()
    row = result.summary.iloc[0]
    means = result.summary.groupby("failures")["availability"].mean()
    assert row["probability_weighted_availability"] == pytest.approx(means @ probabilities)
    assert row["unsimulated_probability"] == pytest.approx(1 - sum(probabilities))
    at_kjfk = result.table("locations", location="KJFK")
    expected = at_kjfk.groupby("failures")["availability"].mean() @ probabilities
    np.testing.assert_allclose(at_kjfk["probability_weighted_availability"], expected)


def test_a_sweep_is_one_tidy_table_of_separate_runs():
    sweep = {"mask_deg": [5, 7.5], "added": [[], ["inmarsat-3"]], "screen": {"fde": {"sigma_m": [20, 33]}}}
    summary = SMALL.replace(screens="fde", sweep=sweep).run().summary
    assert len(summary) == summary["available"].size == 8
    assert summary["scenario"].iloc[2] == "mask_deg=5, added=inmarsat-3, screen.fde.sigma_m=20"
    for row in summary.to_dict("records")[::3]:
        added = [] if row["added"] == "none" else row["added"]
        alone = SMALL.replace(screens="fde", mask_deg=row["mask_deg"], added=added, sigma_m=row["screen.fde.sigma_m"])
        assert alone.run().summary["available"].item() == row["available"]


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"states": [0.9, 0.2]}, "setting", "sum to 1.1"),
        ({"states": {"mtbf": "1d"}}, "setting", "both mtbf and mttr"),
        ({"failures": 25, "added": "waas"}, "setting", "first constellation has 24"),
        ({"failures": 12, "max_cases": 10**7}, "setting", "limit is 200,000"),
        (
            {"sweep": {key: list(range(1, 60)) for key in ("mask_deg", "sigma_m", "hal_m")}},
            "setting",
            "205,379 scenarios",
        ),
        ({"grid": "world:1", "duration": "1000d", "step": "1s", "failures": 1}, "too-large", "limits are"),
        ({"sweep": {"mask_deg": [5, 5.0]}}, "setting", "two scenarios would be named"),
    ],
)
def test_absurd_requests_are_refused(change, kind, message):
    with pytest.raises(InputError, match=message) as caught:
        SMALL.replace(**change).size()
    assert caught.value.kind == kind


def test_comparing_scenarios_and_comparing_runs_agree():
    both = SMALL.replace(scenarios=[Scenario(name="now"), Scenario(name="then", without="A1")]).run()
    one, other = compare(both), compare(SMALL.run(), SMALL.replace(without="A1").run())
    shares = both.locations["availability"].to_numpy().reshape(2, 3)
    for change in (one, other):
        np.testing.assert_allclose(change.locations["availability_change"], shares[1] - shares[0])
        row = change.overall.iloc[0]
        assert row["availability_change"] == pytest.approx(np.diff(shares.mean(axis=1)).item())
        assert (row["locations_better"], row["locations_worse"]) == (0, (shares[1] < shares[0]).sum())
        lost_s = change.durations["count_change"] @ change.durations["duration_s"]
        assert lost_s == pytest.approx(-row["availability_change"] * 3 * 43_200) and lost_s > 0
    assert compare(both, before="then", after="now").overall["availability_change"].item() > 0


def test_comparing_other_screens_grids_and_phases():
    first = SMALL.run()
    assert compare(first, SMALL.replace(screens="fde").run()).overall["screen"].tolist() == ["arp-fdi to fde"]
    with pytest.warns(InputWarning) as given:
        assert compare(first, SMALL.replace(grid="KJFK,EGLL").run()).locations["location"].tolist() == ["KJFK"]
    assert "grids-differ" in [each.message.kind for each in given]
    with pytest.raises(InputError) as caught:
        compare(first, SMALL.replace(phases="npa").run())
    assert caught.value.kind == "nothing-to-compare"
    with pytest.raises(InputError, match="two scenarios") as caught:
        compare(first)
    assert caught.value.kind == "nothing-to-compare"


def test_a_placed_geo_is_as_good_as_the_best_of_a_scan():
    study = SMALL.replace(phases="npa", step="20m")
    found = place_geos(study, 1, evaluations=80)
    scan = study.replace(sweep={"added": [f"geo:{lon}" for lon in range(-180, 180, 20)]}).run().summary
    assert found.availability_after >= scan["availability"].max() - 0.02 > found.availability_before
    assert found.availability_after == pytest.approx(
        study.replace(constellations=found.constellation).run().summary["availability"].item()
    )


def test_rephasing_is_seeded_improves_and_writes_what_run_reads(tmp_path):
    study = Study(constellations="walker:18/6/0:55:20200", screens="dop", grid="world:45", duration="6h", step="30m")
    ticks = []
    found = rephase(study, evaluations=72, progress=lambda *tick: ticks.append(tick))
    assert found.angles_deg == rephase(study, evaluations=72, threads=1).angles_deg
    assert found.availability_after > found.availability_before and ticks[-1] == (72, 72)
    again = study.replace(constellations=write_elements(found.constellation, tmp_path / "design.csv")).run()
    assert again.summary["area_weighted_availability"].item() == pytest.approx(found.availability_after)


def test_optimal_21_keeps_the_planes_and_covers_the_world_on_a_finer_grid_than_its_search():
    satellites = load_constellation("optimal-21", "2020-01-01").satellites
    assert [sum(each.slot[0] == plane for each in satellites) for plane in "ABCDEF"] == [4, 3, 4, 3, 4, 3]
    result = Study(constellations="optimal-21", screens="dop", mask_deg=5, grid="world:3", step="4m").run()
    assert result.summary["area_weighted_availability"].item() >= 0.9995
    assert "reconstruction" in result.stand_ins[0]


def test_pdop_with_a3_out_matches_kaplan():
    study = Study(constellations="gps-24", without="A3", screens="dop", mask_deg=5, grid="world:5")
    assert 100 * study.run().summary["area_weighted_availability"].item() == pytest.approx(99.969, abs=0.01)


def test_pdop_with_three_out_matches_plain_numpy():
    """Kaplan has 99.197% and we have 99.09% (docs/validation.md), so the oracle here is a plain calculation."""
    study = Study(constellations="gps-24", without="A2,E3,F2", screens="dop", mask_deg=5, grid="world:10", step="10m")
    grid, gps = load_grid("world:10"), load_constellation("gps-24", "2020-01-01").without(study.without)
    frames = site_frames(grid.lat_deg, grid.lon_deg)[:, None]
    positions_m = gps.positions_m(gps_seconds(parse_time("2020-01-01")) + 600.0 * np.arange(144))
    lines = (positions_m - frames[:, :, :1]) @ frames[:, :, 1:].mT
    lines /= np.linalg.norm(lines, axis=-1, keepdims=True)
    g = np.concatenate([lines, np.ones_like(lines[..., :1])], axis=-1) * (lines[..., 2:] >= np.sin(np.radians(5)))
    variances = np.linalg.inv(g.mT @ g + 1e-12 * np.eye(4)).diagonal(axis1=-2, axis2=-1)
    plain = np.average((variances[..., :3].sum(axis=-1) <= 36).mean(axis=1), weights=np.cos(np.radians(grid.lat_deg)))
    assert study.run().summary["area_weighted_availability"].item() == pytest.approx(plain, abs=1e-12)
