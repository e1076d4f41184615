"""Every figure at the sizes for print. The oracles are the boxes of the text as Agg draws it, and the files."""

import inspect
import itertools
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from gnssavail import integrity
from gnssavail.availability import Study, geometry_availability, service_availability
from gnssavail.availability.prediction import Predictor
from gnssavail.availability.screens.sbas import Sbas, write_example_log
from gnssavail.inputs import InputError, InputWarning
from gnssavail.reports import compare_ceilings, figures
from gnssavail.reports.figures import palette
from gnssavail.reports.figures.catalogue import KINDS, draw
from gnssavail.reports.figures.sizes import figure_size
from gnssavail.reports.figures.style import render_figure

AZ, EL = np.radians([[35, 110, 172, 228, 281, 322, 68], [62, 24, 41, 15, 53, 19, 11]])
G = np.column_stack([-np.cos(EL) * np.sin(AZ), -np.cos(EL) * np.cos(AZ), -np.sin(EL), np.ones(7)])


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """A grid with every table, three phases, a sweep, states and a horizon."""
    horizon = tmp_path_factory.mktemp("horizon") / "valley.csv"
    horizon.write_text("az_deg,el_deg\n0,18\n90,4\n180,15\n270,6\n")
    return Study(
        grid="box:25,-125,45,-65:10",
        step="30m",
        phases=["en-route", "adsb", "npa"],
        sweep={"mask_deg": [5, 7.5, 10]},
        states={"probabilities": [0.9, 0.1]},
        horizon=horizon,
        critical=True,
        continuity="1h",
        screens="fde",
        samples=True,
        percentiles=[95],
    ).run()


@pytest.fixture(scope="module")
def arguments(tmp_path_factory):
    """Of the figures that are not drawn from a result."""
    served = Study(grid="KJFK,KDEN,KLAX", step="2h", screens=["laas-terminal", "raim-fd"], phases="rnp-0.1").run()
    ramps, monitor, case = integrity.RampTest(runs=20), integrity.GroundMonitor(), integrity.ReceiverFaults.of("cat1")
    predictor = Predictor(constellations="gps-24", allow_pattern=True, selective_availability=True)
    with pytest.warns(InputWarning) as given:
        prediction = predictor.airports("KJFK,KORD,KDEN,KLAX", "2025-03-01", "6h")
    assert "pattern" in [each.message.kind for each in given]
    names = [f"G{prn:02}" for prn in range(1, 8)]
    sbas = Sbas(messages=write_example_log(tmp_path_factory.mktemp("log") / "log.ems"))
    return {name: (case,) for name in figures.__all__ if "misleading" in name} | {
        "plot_arp_ceilings": (compare_ceilings(556, 33, 1 / 15_000, 1e-3),),
        "plot_baro_budget": (integrity.baro_budget(integrity.BaroScenario()),),
        "plot_detection_boundary": (1.2, [7, 8, 9]),
        "plot_event_rates": (integrity.ramp_monte_carlo([G], ramps, 0),),
        "plot_give_map": (sbas,),
        "plot_integrity_risk": (integrity.receiver_hypotheses([0.2, -0.3, 7], 0.8, 0.2, 1e-5), 5.3),
        "plot_merr_detection_time": (monitor,),
        "plot_merr_static_difference": (monitor,),
        "plot_merr_steady_state": (monitor,),
        "plot_merr_transient": (monitor, 12, 3),
        "plot_miss_counts": (6000, 1e-3),
        "plot_noise_autocorrelation": (ramps.noise,),
        "plot_parity_space": (G, [12, -30, 8, 412, -21, 25, 3], names, integrity.FaultMonitor()),
        "plot_prediction_map": (prediction,),
        "plot_prediction_timeline": (prediction,),
        "plot_predictive_vpl": (),
        "plot_ramp": (G, ramps),
        "plot_risk_budget": (integrity.integrity_budget(integrity.IntegrityInputs()),),
        "plot_service_availability": (service_availability(served),),
        "plot_udrei": (sbas,),
        "plot_unavailability_by_location": (geometry_availability(served, by_location=True),),
    }


OF_RESULTS = [name for name, _ in KINDS.values()]
PLOTS = [name for name in figures.__all__ if name.startswith("plot_")]
OTHERS = [name for name in PLOTS if name not in OF_RESULTS]


def check_column(figure, label_faults):
    assert figure.get_figwidth() == 3.5 and figure.get_figheight() <= 9.5
    assert label_faults(figure) == []
    svg = render_figure(figure, "svg").decode()
    sizes_pt = [float(each) for each in re.findall(r"font(?:-size)?:[^;\"]*?([\d.]+)px", svg)]
    assert len(sizes_pt) >= svg.count("<text") > 3 and min(sizes_pt) >= 7
    assert len(figures.figure_data(figure)) > 0


@pytest.mark.parametrize("name", OF_RESULTS)
def test_a_results_figure_fits_a_column(wide, name, label_faults):
    check_column(getattr(figures, name)(wide, size="column"), label_faults)


@pytest.mark.parametrize("name", OTHERS)
def test_any_other_figure_fits_a_column(arguments, name, label_faults):
    check_column(getattr(figures, name)(*arguments[name], size="column"), label_faults)


@pytest.mark.parametrize("kind", ["outages", "timeline", "availability", "map", "difference-map", "levels", "sky"])
def test_awkward_names_fit_a_column(rich, kind, label_faults):
    check_column(draw(kind, [rich], size="column"), label_faults)


@pytest.mark.parametrize(("size", "width_in"), [("page", 7), ("slide", 13.33), ("88mm", 88 / 25.4), ((5, 4), 5)])
@pytest.mark.parametrize("kind", ["outages", "map"])
def test_other_sizes(wide, kind, size, width_in, label_faults):
    figure = draw(kind, [wide], size=size)
    assert figure.get_figwidth() == pytest.approx(width_in) and label_faults(figure) == []
    assert size != (5, 4) or figure.get_figheight() == 4


def test_every_plot_takes_a_size_and_a_title():
    assert all({"size", "title"} <= set(inspect.signature(getattr(figures, name)).parameters) for name in PLOTS)


def test_the_check_of_labels_can_fail(label_faults):
    figure = Figure()
    for x, text in ((0.5, "one"), (0.51, "two"), (0.98, "three")):
        figure.text(x, 0.5, text)
    assert label_faults(figure) == ["'three' is cut off", "'one' is on 'two'"]


@pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")
def test_a_size_that_is_too_small_is_not_passed_in_silence(wide):
    with pytest.raises((InputError, InputWarning)) as caught:
        figures.plot_outage_histogram(wide, size="2.5x1.5")
    assert caught.value.kind == "crowded-figure"


@pytest.mark.parametrize("size", ["poster", "0", "-3", "88", "3.5x", "nan", (3, 4, 5), float("nan")])
def test_a_bad_size_is_refused(size):
    with pytest.raises(InputError) as caught:
        figure_size(size)
    assert caught.value.kind == "figure-size"


def test_text_stays_text_and_the_title_can_go(wide, tmp_path):
    def texts(**look):
        svg = ElementTree.fromstring(render_figure(figures.plot_availability_map(wide, size="column", **look), "svg"))
        return {each.text for each in svg.iter("{http://www.w3.org/2000/svg}text")}

    assert {"Availability", "Availability (%)"} <= texts()
    assert "Availability (%)" in (bare := texts(title=False)) and not any("Coverage" in each for each in bare)
    assert "Availability" not in bare and "Mine" in texts(title="Mine")
    pdf = figures.save_figure(figures.plot_availability_map(wide, size="column"), tmp_path / "a.pdf")
    assert b"/FontFile2" in pdf.read_bytes() and b"/Type3" not in pdf.read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf.read_bytes())
    if shutil.which("pdftotext"):
        assert "Availability (%)" in subprocess.check_output(["pdftotext", pdf, "-"], text=True)


def lightness(colour):
    """CIE 1976 L* of an sRGB colour."""
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return 116 * (linear @ [0.2126, 0.7152, 0.0722]) ** (1 / 3) - 16


def test_series_differ_in_greyscale():
    for a, b in itertools.combinations(range(8), 2):
        assert palette.line_look(a)["linestyle"] != palette.line_look(b)["linestyle"]
        assert palette.mark_look(a)["marker"] != palette.mark_look(b)["marker"]
        first, second = palette.fill_look(a), palette.fill_look(b)
        apart = abs(lightness(first["facecolor"]) - lightness(second["facecolor"]))
        assert first["hatch"] != second["hatch"] or apart > 15


def test_a_maps_bands_darken_as_they_worsen():
    available = palette.availability_bands(np.array([0.3, 1.0]), 0.999, 1 - 1 / 288)
    longest = palette.longest_outage_bands(np.array([0, 2700]), 300)
    assert (np.diff([lightness(each) for each in available.colours]) > 4).all()
    assert (np.diff([lightness(each) for each in longest.colours]) < -4).all()
    change = palette.change_bands(np.array([-2.0, 0, 2]))
    assert change.index[0] < change.hatched == change.index[1] < change.index[2]


def test_the_data_is_that_of_the_results_tables(rich, tmp_path):
    where = {"scenario": "@two out", "screen": "raim-fde", "phase": "npa"}
    path = figures.save_figure_data(figures.plot_availability_map(rich, **where), tmp_path / "a.csv")
    saved = pd.read_csv(path).set_index("lat_deg")
    stored = rich.table("locations", **where).set_index("lat_deg")
    assert saved["availability"].to_dict() == pytest.approx(stored["availability"].to_dict(), abs=1e-15)
    assert "'=SUM(A1)" in set(saved["location"])
    assert figures.figure_data(figures.plot_outage_histogram(rich))["outages"].sum() == len(rich.outages)


def test_the_sky_hides_what_is_behind_the_horizon(wide):
    sky = figures.figure_data(figures.plot_sky(wide))
    lowest_deg = np.maximum(np.interp(sky["azimuth_deg"], [0, 90, 180, 270], [18, 4, 15, 6], period=360), 5)
    assert (sky["in_view"] == (sky["elevation_deg"] >= lowest_deg)).all()
    assert (~sky["in_view"] & (sky["elevation_deg"] > 10)).any()
