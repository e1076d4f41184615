import itertools

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from gnssavail.availability import Scenario, Study

SITES = """name,lat_deg,lon_deg
$5 or $\\bad{$ <b>,40,-100
=SUM(A1),35,-90
_Zürich,45,-110
"""


@pytest.fixture(scope="session")
def rich(tmp_path_factory):
    """Every optional table but the failure cases, under names that HTML, matplotlib and spreadsheets would misread."""
    folder = tmp_path_factory.mktemp("rich")
    (folder / "sites.csv").write_text(SITES, encoding="utf-8")
    return Study(
        name="<script>alert(1)</script>",
        grid=folder / "sites.csv",
        step="10m",
        screens=["raim-fde"],
        phases=["npa"],
        sigma_m=33,
        screen={"raim-fde": {"noise_term": False}},
        mask_deg=7.5,
        scenarios=[Scenario(name="$1 & $2 <i>"), Scenario(name="@two out", without=["A1", "B1"])],
        samples=True,
        critical=True,
        percentiles=[50, 99],
    ).run(folder / "result")


@pytest.fixture(scope="session")
def clear():
    """One location and no outage."""
    return Study(added=["galileo-24"], mask_deg=7.5, grid="KJFK", step="1h", screens=["dop"], phases=["npa"]).run()


@pytest.fixture(scope="session")
def cases():
    """The 276 ways to lose two satellites."""
    return Study(grid="KJFK,KLAX", step="1h", phases=["terminal"], failures=2).run()


def label_faults(figure):
    """The labels that leave the figure or lie on each other, once it is drawn."""
    drawn, draw = {}, Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer).padded(-1)

    canvas = FigureCanvasAgg(figure)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", recording)
        canvas.draw()
    faults = [
        f"{text.get_text()!r} is cut off"
        for text, box in drawn.items()
        if not (figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1))
    ]
    # The box of a slanted label is mostly empty.
    upright = [text for text in drawn if text.get_rotation() % 90 == 0]
    pairs = itertools.combinations(upright, 2)
    return faults + [f"{a.get_text()!r} is on {b.get_text()!r}" for a, b in pairs if drawn[a].overlaps(drawn[b])]


@pytest.fixture(name="label_faults", scope="session")
def label_faults_fixture():
    return label_faults
