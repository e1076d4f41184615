"""What a result derives from its tables, against plain loops over its samples."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from pandas.testing import assert_frame_equal

from gnssavail.availability import Scenario, Study, open_result
from gnssavail.availability.engine import plan
from gnssavail.inputs import InputError

SMALL = Study(grid="KDEN,LOWI,YSSY", duration="3h", screens="arp-fdi", phases=["terminal", "npa"], baro=True)
CONTINUITY = ["continuity_risk", "operation_availability", "sudden_failure_risk"]


@pytest.fixture(scope="module")
def every_second():
    samples = SMALL.replace(step="1s", samples=True, critical=True).run().samples()
    return samples["available"].to_numpy().reshape(6, -1), samples["critical"].to_numpy().reshape(6, -1)


@pytest.mark.parametrize("span_s", [1, 15, 900, 10_799])
def test_continuity_is_what_a_window_sliding_over_every_second_gives(monkeypatch, every_second, span_s):
    available, critical = every_second
    then_available = np.pad(available, ((0, 0), (0, span_s)), constant_values=True)
    at_risk = available & ~sliding_window_view(then_available, span_s + 1, axis=1).all(axis=-1)
    completed = sliding_window_view(available, span_s + 1, axis=1).all(axis=-1)
    sudden = np.where(available, critical, 0.0) * span_s / 3.6e7
    assert at_risk.any() and sudden.any()

    def expected(rows):
        up = available.reshape(rows, -1).sum(axis=1)
        shares = [at_risk.reshape(rows, -1).sum(axis=1) / up, completed.reshape(rows, -1).mean(axis=1)]
        return np.column_stack([*shares, sudden.reshape(rows, -1).sum(axis=1) / up])

    monkeypatch.setattr(plan, "SEARCH_BLOCK_S", 4000)
    result = SMALL.replace(critical=True, continuity=f"{span_s}s", mtbf="10000h").run()
    np.testing.assert_allclose(result.locations[CONTINUITY], expected(6), rtol=1e-12)
    np.testing.assert_allclose(result.summary[CONTINUITY], expected(2), rtol=1e-12)
    assert_frame_equal(result.continuity(span_s, mtbf="10000h")[CONTINUITY], result.locations[CONTINUITY])


def test_a_place_that_is_never_available_has_no_operation_to_put_at_risk():
    table = SMALL.replace(screens="raim-fd", phases="npa", sweep={"hal_m": [1, 1e9]}, step="1h").run().continuity("1h")
    assert table["continuity_risk"].isna().tolist() == [True] * 3 + [False] * 3
    assert table["operation_availability"].tolist() == [0] * 3 + [1] * 3


@pytest.mark.parametrize(
    ("span", "kind"), [("15s", "unresolved-span"), ("7m", "unresolved-span"), ("3h", "span-too-long")]
)
def test_a_span_that_the_result_cannot_show_is_refused(span, kind):
    study = SMALL.replace(step="5m")
    for ask in (lambda: study.run().continuity(span), study.replace(continuity=span).run):
        with pytest.raises(InputError) as caught:
            ask()
        assert caught.value.kind == kind


def test_the_time_in_each_category_of_adsb_follows_from_the_levels():
    study = Study(grid="box:20,-120,60,-80:20", duration="6h", screens="raim-fd", phases=["npa", "adsb"], mask_deg=15)
    table = study.run().categories
    samples = study.replace(samples=True).run().samples(phase="adsb")
    assert set(table["phase"]) == {"adsb"}
    for measure, level, category, limit_m in (
        ("nic", "hpl_m", 7, 370.4),
        ("nic", "hpl_m", 8, 185.2),
        ("nacp", "hfom_m", 9, 30),
    ):
        share = table.query(f"measure == '{measure}' and category >= {category}")["share"].sum()
        assert share == pytest.approx((samples[level] < limit_m).mean()) and 0 < share < 1
    assert table.groupby("measure")["area_weighted_share"].sum().tolist() == pytest.approx([1, 1])


def test_the_arrays_hold_the_tables_with_the_sweep_as_dimensions():
    scenarios = [Scenario(name="all"), Scenario(name="one, less", without="A1", phases="npa", grid="LOWI,KJFK")]
    result = SMALL.replace(scenarios=scenarios, sweep={"mask_deg": [12, 5]}, percentiles=[95], step="10m").run()
    arrays = result.to_xarray()
    assert arrays["availability"].dims == ("scenario", "mask_deg", "screen", "phase", "location")
    assert arrays["availability"].count() == len(result.locations) < arrays["availability"].size
    for row in result.locations.itertuples():
        name, _, mask_deg = row.scenario.rpartition(", mask_deg=")
        own = arrays.sel(
            scenario=name, mask_deg=int(mask_deg), screen=row.screen, phase=row.phase, location=row.location
        )
        assert (own["availability"], own["outages"], own["lat_deg"]) == (row.availability, row.outages, row.lat_deg)
        where = {key: getattr(row, key) for key in ("scenario", "phase", "location")}
        assert own["hpl_m"].item() == result.table("percentiles", level="hpl_m", **where)["value"].item()
    units = {name: arrays[name].attrs["units"] for name in ("longest_outage_s", "hpl_m", "coverage", "mask_deg")}
    assert units == {"longest_outage_s": "s", "hpl_m": "m", "coverage": "1", "mask_deg": "degree"}


def test_failure_cases_are_scenarios_of_the_arrays():
    result = SMALL.replace(sweep={"failures": [0, 1]}, step="1h", phases="npa").run()
    arrays = result.to_xarray()
    assert arrays["scenario"].values[:2].tolist() == ["base", "base without A1"]
    assert (
        arrays["area_weighted_availability"].values.ravel().tolist()
        == result.summary["area_weighted_availability"].tolist()
    )


def test_jupyter_shows_the_summary_and_keeps_text_as_text():
    result = SMALL.replace(name="<script>", scenarios=[Scenario(name="<i>")], step="1h").run()
    page = result._repr_html_()
    assert "<script>" not in page and "<i>" not in page and "&lt;i&gt;" in page
    assert f"{result.summary['availability'][1]:.6f}" in page and "sampled outages" in page


def test_a_result_that_was_opened_by_a_relative_path_is_read_from_any_folder(tmp_path, monkeypatch):
    expected = Study(grid="KDEN", duration="2h", step="5m").run(tmp_path / "result").locations
    monkeypatch.chdir(tmp_path)
    opened = open_result("result")
    monkeypatch.chdir(tmp_path.parent)
    assert opened.locations.equals(expected)
