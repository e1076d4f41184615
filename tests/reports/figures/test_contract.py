"""What holds for every figure."""

import inspect
import pkgutil
from importlib import import_module

import matplotlib
import pytest
from matplotlib.figure import Figure

from gnssavail.inputs import InputError
from gnssavail.reports import figures
from gnssavail.reports.figures.catalogue import KINDS, draw
from gnssavail.reports.html.figures import planned_figures

NOT_OF_RICH = ("failures", "sweep", "longest-map", "difference-map", "horizons", "continuity-map", "categories")
OF_RICH = [kind for kind in KINDS if kind not in NOT_OF_RICH]


def test_every_plot_is_exported_and_takes_ax_by_keyword():
    modules = [import_module(each.name) for each in pkgutil.walk_packages(figures.__path__, f"{figures.__name__}.")]
    plots = {each.__name__: each for module in modules for name, each in vars(module).items() if name[:5] == "plot_"}
    assert sorted([*plots, "figure_data", "save_figure", "save_figure_data"]) == dir(figures)
    for name, plot in plots.items():
        ax = inspect.signature(plot).parameters["ax"]
        assert getattr(figures, name) is plot and (ax.kind, ax.default) == (ax.KEYWORD_ONLY, None)


@pytest.mark.parametrize("kind", OF_RICH)
def test_labels_are_whole_and_apart_with_awkward_names(rich, kind, label_faults):
    planned = next(each for each in planned_figures(rich) if each.kind == kind)
    assert label_faults(draw(kind, [rich], **planned.options)) == []


@pytest.mark.parametrize("kind", ["outages", "availability", "failures", "visibility"])
def test_labels_are_whole_and_apart_with_276_cases(cases, kind, label_faults):
    assert label_faults(draw(kind, [cases])) == []


@pytest.mark.parametrize("kind", ["outages", "map", "levels"])
def test_a_figure_goes_on_the_callers_axes(rich, kind):
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    size = figure.get_size_inches().tolist()
    assert getattr(figures, KINDS[kind][0])(rich, ax=ax) is figure
    assert ax.has_data() and not other.has_data() and figure.get_size_inches().tolist() == size


def test_dollar_signs_are_not_mathematics(rich, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        svg = figures.save_figure(figures.plot_outage_timeline(rich), tmp_path / "a.svg").read_text("utf-8")
    assert r">$5 or $\bad{$ &lt;b&gt;</text>" in svg and ">$1 &amp; $2 &lt;i&gt; · raim-fde" in svg


def test_a_notebook_can_show_a_figure_that_pyplot_does_not_know(clear):
    figure = figures.plot_availability(clear)
    assert figure.canvas.manager is None and figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_figure_gives_the_same_file(clear, tmp_path, ending, start):
    first, second = (figures.save_figure(figures.plot_availability(clear), tmp_path / f"{n}.{ending}") for n in "ab")
    assert first.read_bytes().startswith(start) and first.read_bytes() == second.read_bytes()


def test_polar_axes_and_unknown_formats_are_refused(clear, tmp_path):
    with pytest.raises(InputError) as caught:
        figures.plot_sky(clear, ax=Figure().add_subplot(projection="polar"))
    assert caught.value.kind == "figure-axes"
    with pytest.raises(InputError) as caught:
        figures.save_figure(Figure(), tmp_path / "a.gif")
    assert (caught.value.kind, caught.value.subject) == ("unknown-name", "gif")
