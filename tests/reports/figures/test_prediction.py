import pytest
from matplotlib import dates
from matplotlib.colors import to_hex

from gnssavail.almanacs import Outage
from gnssavail.availability.prediction import Predictor
from gnssavail.grids import Grid
from gnssavail.reports.figures import plot_prediction_map, plot_prediction_timeline
from gnssavail.reports.figures.style import render_figure

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")


def test_bars_stand_at_the_times_of_the_outages_in_the_colours_of_the_legend():
    spans = (("12:10", "12:13"), ("12:30", "12:40"))
    notices = [Outage(f"G{prn}", f"2025-03-01T{a}", f"2025-03-01T{b}") for prn in range(10, 25) for a, b in spans]
    predictor = Predictor(constellations="gps-24", allow_pattern=True, outages=notices)
    site = Grid.from_sites(40, -105, locations=[r"$\costly$"])
    figure = plot_prediction_timeline(predictor.airports(site, "2025-03-01T12:00", "1h", "rnp-0.1"))
    (ax,) = figure.axes
    colours = {each.get_label(): to_hex(each.get_facecolor()) for each in figure.legends[0].get_patches()}
    for label, span in zip(("outage up to 5 min", "outage over 5 min"), spans, strict=True):
        (bars,) = (each for each in ax.collections if to_hex(each.get_facecolor()[0]) == colours[label])
        assert [
            tuple(f"{dates.num2date(x):%H:%M}" for x in bar.get_extents().intervalx) for bar in bars.get_paths()
        ] == [span]
    assert "Not clear" in figure.caption and "pattern" in figure.caption
    assert render_figure(figure, "png", dpi=30).startswith(b"\x89PNG")


def test_among_many_places_the_worst_are_drawn():
    predictor = Predictor(constellations="gps-24", allow_pattern=True, selective_availability=True)
    found = predictor.airports("conus", "2025-03-01", "2h")
    (ax,) = (figure := plot_prediction_timeline(found)).axes
    drawn = found.summary["location"].isin([each.get_text().removesuffix(", npa") for each in ax.get_yticklabels()])
    longest_s = found.summary["longest_outage_s"]
    assert drawn.sum() == 30 and longest_s[drawn].min() >= longest_s[~drawn].max()
    assert "worst 30 of 151" in figure.axes[0].get_xlabel()


def test_the_map_marks_the_stretch_on_which_an_outage_is_met():
    notices = [Outage(f"G{prn}", "2025-03-01T13:00", "2025-03-01T13:30") for prn in range(1, 25)]
    predictor = Predictor(constellations="gps-24", allow_pattern=True, outages=notices, screens="raim-fd")
    # At 60.04 kt, a degree of the equator takes an hour.
    figure = plot_prediction_map(predictor.route("0/10 0/13", "2025-03-01T12:00", 60.04))
    (key,) = (each for each in figure.legends[0].legend_handles if each.get_markersize() == 8)
    (marks,) = (each for each in figure.axes[0].lines if each.get_color() == key.get_color() and len(each.get_xdata()))
    assert (min(marks.get_xdata()), max(marks.get_xdata())) == pytest.approx((11, 11.5), abs=0.01)
