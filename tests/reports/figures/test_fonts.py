"""Names in a script that matplotlib's own font lacks."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from gnssavail.availability import Study
from gnssavail.inputs import InputWarning
from gnssavail.reports import figures
from gnssavail.reports.figures import fitting
from gnssavail.reports.figures.style import render_figure

NAME = "東京"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    sites = tmp_path_factory.mktemp("sites") / "sites.csv"
    sites.write_text(f"name,lat_deg,lon_deg\n{NAME},35.6,139.8\n", "utf-8")
    return Study(grid=sites, step="1h", phases="npa").run()


@pytest.fixture
def installed(monkeypatch):
    """The system's fonts."""
    paths = []
    monkeypatch.setattr(fitting, "findSystemFonts", lambda: paths)
    fitting._family_with.cache_clear()
    yield paths
    fitting._family_with.cache_clear()


def write_font(path):
    """It draws each character of the name as a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((450, 800))
    pen.lineTo((900, 0))
    pen.closePath()
    shape, font = pen.glyph(), FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "shape"])
    font.setupCharacterMap(dict.fromkeys(map(ord, NAME), "shape"))
    font.setupGlyf({".notdef": shape, "shape": shape})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "shape": (1000, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


@pytest.mark.parametrize("plot", [figures.plot_availability_map, figures.plot_outage_timeline, figures.plot_sky])
def test_an_installed_font_supplies_the_missing_glyphs(result, installed, tmp_path_factory, plot):
    installed.append(write_font(tmp_path_factory.getbasetemp() / "triangles.ttf"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each glyph that it cannot find.
        assert render_figure(plot(result), "png").startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:Glyph")
def test_without_such_a_font_the_user_is_told(result, installed):
    with pytest.warns(InputWarning) as given:
        figures.plot_outage_timeline(result)
    assert {each.message.kind for each in given if each.category is InputWarning} == {"missing-font"}
