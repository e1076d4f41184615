"""The figures of levels, satellites and availability against the result's tables."""

import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.patches import StepPatch

from gnssavail.availability import Study
from gnssavail.availability.screens import Dop
from gnssavail.reports import figures


def steps(ax):
    return next(each for each in ax.patches if isinstance(each, StepPatch)).get_data()


def marks(ax):
    return np.concatenate([each.get_offsets() for each in ax.collections if isinstance(each, PathCollection)])


def test_the_level_the_limit_and_the_count_in_view_are_the_samples(rich):
    where = {"scenario": "@two out", "location": "_Zürich"}
    ax, below = figures.plot_levels(rich, **where).axes
    samples, top = rich.samples(**where), ax.get_ylim()[1]
    np.testing.assert_allclose(steps(ax).values.clip(max=top), samples["hpl_m"].clip(upper=top))
    np.testing.assert_allclose(steps(ax).edges, np.arange(145) / 6)
    assert steps(below).values.tolist() == samples["in_view"].tolist()
    assert ax.get_ylabel() == "HPL (m)" and ax.lines[0].get_ydata()[0] == pytest.approx(555.6)
    shaded_h = sum(path.get_extents().width for path in ax.collections[0].get_paths())
    assert shaded_h == pytest.approx((~samples["available"]).sum() / 6)
    (crosses,) = (each for each in ax.lines if each.get_label() == "no level")
    assert len(crosses.get_xdata()) == np.isinf(samples["hpl_m"]).sum()


def test_the_sky_has_as_many_satellites_as_the_engine_saw(rich):
    samples = rich.samples(scenario="@two out", location="_Zürich")
    for row in (samples["in_view"].idxmin(), samples["in_view"].idxmax()):
        figure = figures.plot_sky(rich, scenario="@two out", location="_Zürich", at=samples["time"][row])
        assert len(marks(figure.axes[0])) == samples["in_view"][row]


def test_a_geo_to_the_east_is_on_the_right_of_the_sky_and_on_the_equator(tmp_path):
    (tmp_path / "site.csv").write_text("name,lat_deg,lon_deg\nhere,0,0\n")
    result = Study(constellations=["geo:30"], grid=tmp_path / "site.csv", step="6h", screens=["dop"]).run()
    apart = np.radians(30)
    zenith_deg = np.degrees(np.arctan2(np.sin(apart), np.cos(apart) - 6378.137 / 42_164.17))
    np.testing.assert_allclose(marks(figures.plot_sky(result).axes[0]), [[zenith_deg, 0]], atol=0.05)
    np.testing.assert_allclose(marks(figures.plot_ground_tracks(result).axes[0]), [[30, 0]], atol=0.05)


def test_a_gps_track_reaches_its_inclination_and_never_jumps_across_the_map(rich):
    ax = figures.plot_ground_tracks(rich, satellite="A1").axes[0]
    lines = [line for each in ax.collections if each.get_label() == "tracks" for line in each.get_segments()]
    assert max(line[:, 1].max() for line in lines) == pytest.approx(55, abs=0.1)
    assert max(np.abs(np.diff(line[:, 0])).max() for line in lines) < 5


def test_the_shares_in_view_are_those_of_the_samples(rich):
    (bars,) = figures.plot_visibility(rich, scenario="@two out").axes[0].containers
    shares = 100 * rich.samples(scenario="@two out")["in_view"].value_counts(normalize=True)
    assert {round(bar.get_center()[0]): bar.get_height() for bar in bars} == pytest.approx(shares.to_dict())


def test_critical_satellites_are_ranked_from_the_top(rich):
    ax = figures.plot_critical_satellites(rich, scenario="@two out").axes[0]
    losses = rich.table("critical_satellites", scenario="@two out").set_index("satellite")
    names, points = [each.get_text().split()[0] for each in ax.get_yticklabels()], ax.containers[0].datavalues
    np.testing.assert_allclose(points, 100 * losses.loc[names, "area_weighted_availability_loss"])
    assert len(names) == 22 and (np.diff(points) <= 1e-12).all() and ax.yaxis_inverted()


def test_each_scenarios_mark_is_its_availability(rich):
    ax = figures.plot_availability(rich).axes[0]
    np.testing.assert_allclose(ax.lines[0].get_xdata(), 100 * rich.summary["area_weighted_availability"])


def test_every_failure_case_is_a_step(cases):
    drawn = steps(figures.plot_failure_cases(cases).axes[0]).values
    assert len(drawn) == 276
    np.testing.assert_allclose(drawn, np.sort(100 * cases.summary["area_weighted_availability"]))


def test_a_sweep_of_typed_numbers_has_a_numeric_axis():
    result = Study(grid="KJFK", step="2h", phases=["npa"], sweep={"mask_deg": ["10", "2", "7.5"]}).run()
    assert figures.plot_sweep(result).axes[0].lines[0].get_xdata().tolist() == [2, 7.5, 10]


def test_a_sweep_has_a_line_for_each_value_of_the_other_setting():
    sweep = {"baro": [False, True], "mask_deg": [10, 2, 5]}
    result = Study(grid="KJFK", step="30m", phases=["npa"], sweep=sweep).run()
    ax = figures.plot_sweep(result, against="mask_deg").axes[0]
    expected = 100 * result.summary.pivot(index="mask_deg", columns="baro", values="availability")
    assert [each.get_label() for each in ax.lines] == ["baro=false", "baro=true"]
    assert ax.get_xlabel() == "Elevation mask (°)"
    for line, baro in zip(ax.lines, expected, strict=True):
        np.testing.assert_allclose(line.get_xydata(), expected[baro].reset_index())


def test_the_sky_marks_the_satellites_that_the_screen_leaves_out():
    class WithoutGalileo(Dop):
        def left_out(self, roster):
            return tuple(name for name in roster.names if name.startswith("E"))

    result = Study(added="galileo-24", grid="KJFK", step="6h", screens=[WithoutGalileo()], phases="npa").run()
    figure = figures.plot_sky(result)
    marked = figures.figure_data(figure).query("marked")["satellite"].str[0]
    (hollow,) = (line for line in figure.axes[0].lines if line.get_label() == "not used by dop")
    filled = sum(len(each.get_offsets()) for each in figure.axes[0].collections if isinstance(each, PathCollection))
    assert (len(hollow.get_xdata()), filled) == ((marked == "E").sum(), (marked == "G").sum())


def test_levels_of_a_timed_run_are_drawn_at_the_times_of_its_samples():
    result = Study(grid="KJFK", duration="2h", phases="npa", samples=True).run()
    data = figures.figure_data(figures.plot_levels(result, start="1h"))
    assert data["elapsed_s"].tolist() == list(range(3600, 7200, 300))
    assert data["hpl_m"].tolist() == result.samples()["hpl_m"].tolist()[12:]
