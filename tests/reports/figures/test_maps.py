"""Each location must be drawn in its place, in the band whose label is true of its value."""

import operator

import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb

from gnssavail.availability import Study
from gnssavail.inputs import InputError
from gnssavail.reports.figures import (
    plot_availability_map,
    plot_difference_map,
    plot_longest_outage_map,
    plot_percentile_map,
)
from gnssavail.reports.figures.palette import availability_bands

SIGNS = {"<": operator.lt, "≤": operator.le, ">": operator.gt, "≥": operator.ge, "": operator.eq}


def holds(label, value):
    sign, _, edge = {"none": "0", "no level": "inf"}.get(label, label).rpartition(" ")
    return SIGNS[sign](value, float(edge.replace("−", "-").replace(",", "")))


def check_bands(figure, points, values):
    ax, bar = figure.axes
    labels = [each.get_text() for each in bar.get_xticklabels()]
    layers = [each for each in ax.collections if each.get_label() in labels]
    for point, value in zip(points, values, strict=True):
        (drawn,) = {each.get_label() for each in layers if covers(each, point)}
        true = [each for each in labels if holds(each, round(value, 9))]
        # Of the labels that are true, the band's is the one that says most.
        assert drawn == (true[0] if true[0][0] in "<≤n" else true[-1]), (point, value)
        assert ax.viewLim.contains(*point)


def covers(layer, point):
    if isinstance(layer, PathCollection):
        return np.isclose(layer.get_offsets(), point).all(axis=1).any()
    return any(path.contains_point(point) for path in layer.get_paths())


def lon_lat(places):
    return places[["lon_deg", "lat_deg"]].to_numpy()


def run(grid):
    return Study(grid=grid, step="30m", phases=["terminal"]).run()


@pytest.mark.parametrize("grid", ["conus", "world:30", "KJFK,EGLL,SCEL", "KJFK"])
def test_locations_are_in_their_bands_of_availability(grid):
    result = run(grid)
    check_bands(plot_availability_map(result), lon_lat(result.locations), 100 * result.locations["availability"])


@pytest.mark.parametrize("grid", ["box:-40,160,-10,-160:10", "NZAA,NSFA,PHNL"])
def test_a_map_across_the_antimeridian_is_in_one_piece(grid):
    result = run(grid)
    figure, points = plot_availability_map(result), lon_lat(result.locations).copy()
    west, east = figure.axes[0].get_xlim()
    points[:, 0] = west + (points[:, 0] - west) % 360
    check_bands(figure, points, 100 * result.locations["availability"])
    assert east - west < 180 and figure.axes[0].xaxis.get_major_formatter()(190) == "170°W"


@pytest.mark.parametrize(("grid", "pole"), [("box:60,-180,80,180:20", 1), ("box:-80,-180,-60,180:20", -1)])
def test_a_polar_map_is_seen_from_above_its_pole(grid, pole):
    result = run(grid)
    lon, lat = lon_lat(result.locations).T
    # From above, east runs anticlockwise round the north pole and clockwise round the south pole.
    points = (90 - pole * lat) * np.exp(1j * pole * np.radians(lon - 90))
    figure = plot_availability_map(result)
    check_bands(figure, np.column_stack([points.real, points.imag]), 100 * result.locations["availability"])


def test_the_coverage_is_the_share_of_the_area_that_reaches_the_requirement():
    result = run("world:30")
    area = np.cos(np.radians(result.locations["lat_deg"]))
    coverage = 100 * area[result.locations["availability"] >= 0.85].sum() / area.sum()
    heading = " ".join(plot_availability_map(result, required_availability=0.85).texts[1].get_text().split())
    assert 5 < coverage < 95 and f"Coverage: {coverage:.1f}% of the area is available at least 85%" in heading


def test_the_longest_outage_the_percentile_and_the_change_are_in_their_bands(rich):
    before, after = (places for _, places in rich.locations.groupby("scenario", sort=False))
    points = lon_lat(after)
    figure = plot_longest_outage_map(rich, scenario="@two out")
    assert figure.axes[1].get_xlabel() == "Longest outage (h)"
    check_bands(figure, points, after["longest_outage_s"] / 3600)

    medians = rich.table("percentiles", scenario="@two out").query("level == 'hpl_m' and percentile == 50")
    figure = plot_percentile_map(rich, scenario="@two out", level="hpl", percentile=50)
    assert figure.axes[1].get_xlabel() == "HPL (m)"
    check_bands(figure, lon_lat(medians), medians["value"])

    change = 100 * (after["availability"].to_numpy() - before["availability"].to_numpy())
    check_bands(plot_difference_map(rich), points, change)
    check_bands(plot_difference_map(rich, before="@two out"), points, -change)


def test_a_map_that_the_result_cannot_give_says_why(rich, clear):
    with pytest.raises(InputError, match=r"50, 99.* 95") as caught:
        plot_percentile_map(rich, percentile=95)
    assert caught.value.kind == "not-kept"
    with pytest.raises(InputError, match="--percentile") as caught:
        plot_percentile_map(clear)
    assert caught.value.kind == "no-table"
    with pytest.raises(InputError) as caught:
        plot_availability_map(rich, required_availability=99.9)
    assert caught.value.kind == "range"
    with pytest.raises(InputError) as caught:
        plot_availability_map(rich, weighted=True)
    assert caught.value.kind == "needs-states"


def test_an_availability_has_one_colour_on_every_map_and_a_lower_one_is_never_paler():
    def colours(values, reach=1.0):
        bands = availability_bands(np.array(values), 0.999, reach)
        return [bands.colours[each] for each in bands.index]

    assert colours([0.5, 0.4])[0] == colours([0.5, 0.82, 1.0])[0]
    assert colours([0.995], reach=1 - 1 / 288) == colours([0.995])
    lightness = [np.dot(to_rgb(colours([each])[0]), [0.3, 0.59, 0.11]) for each in np.linspace(0, 1, 201)]
    assert lightness == sorted(lightness)
