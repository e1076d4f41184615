import base64
import json
import shlex
from html.parser import HTMLParser

import pytest

from gnssavail.availability import Study
from gnssavail.reports import write_report
from gnssavail.reports.html.answer import answer
from gnssavail.reports.tables import result_tables


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts += [data.strip()] * bool(data.strip())


@pytest.fixture(scope="module")
def written(rich, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "report").mkdir()
    for name in ("figure-99-sky.pdf", "figure-of-mine.png"):
        (folder / "report" / name).touch()
    # Drawing is slow, and figures/test_contract.py draws those that this leaves out.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gnssavail.reports.html.page._MOST_FIGURES", 3)
        return write_report(rich, folder)


def test_names_stay_text(written):
    page = Page(written)
    assert not {"script", "i"} & {tag for tag, _ in page.tags}
    assert {"<script>alert(1)</script>", "$1 & $2 <i>", r"$5 or $\bad{$ <b>"} <= set(page.texts)


def test_the_page_needs_no_other_file(written, rich):
    tags = Page(written).tags
    addresses = [attrs[key] for _, attrs in tags for key in ("src", "href") if key in attrs]
    anchors = {f"#{attrs['id']}" for _, attrs in tags if "id" in attrs}
    assert all(each.startswith("data:") or each in anchors for each in addresses)
    (study,) = (attrs["href"] for _, attrs in tags if attrs.get("download") == "study.json")
    assert json.loads(base64.b64decode(study.partition(",")[2])) == rich.manifest


def test_the_answer_comes_first_and_every_stand_in_is_given(written, rich):
    texts = Page(written).texts
    order = [answer(rich).headline, "Figure 1.", "Least available locations", *rich.stand_ins]
    assert rich.stand_ins and [texts.index(each) for each in order] == sorted(map(texts.index, order))
    assert f"{100 * rich.summary['availability'].min():.3f}%" in texts


def test_the_users_files_among_the_figures_are_kept(written):
    names = {each.name for each in (written.parent / "report").iterdir()}
    assert {"figure-of-mine.png", "figure-99-sky.pdf"} <= names
    assert len(names) - 2 == sum(tag == "img" for tag, _ in Page(written).tags)


def test_the_pages_commands_run(written, rich, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = [shlex.split(each)[1:] for each in Page(written).texts if each.startswith("gnssavail ")]
    (histogram,) = (each for each in commands if each[:2] == ["plot", "outages"])
    assert cli(*histogram[:-1], "again.png").code == 0
    (drawn,) = (written.parent / "report").glob("*-outages.png")
    assert (tmp_path / "again.png").read_bytes() == drawn.read_bytes()
    assert commands[-1] == ["run", str(rich.folder), "--out", "repeated", "--report"]


def test_the_answer_counts_the_cases_that_are_available_enough_everywhere(cases, clear):
    lenient = Study(grid="KJFK,KLAX", step="1h", phases=["terminal"], failures=2, required_availability=0.5).run()
    met = (lenient.locations.groupby("scenario")["availability"].min() >= 0.5).sum()
    assert 1 < met < 276 and f"{met} of the 276 cases reach 50%" in answer(lenient).headline
    assert not answer(cases).is_met
    assert answer(clear).is_met and answer(clear).headline.startswith("No outage")


def test_tables_do_not_grow_with_the_cases_or_the_outages(cases):
    rows = {each.title: len(each.rows) for each in result_tables(cases)}
    assert len(cases.outages) > 1000 and rows["With satellites out"] == 1 and max(rows.values()) <= 10


def test_the_page_is_the_same_from_one_process_and_from_two(clear, tmp_path, monkeypatch):
    monkeypatch.setattr("gnssavail.reports.html.page._MOST_FIGURES", 4)
    one, two = (write_report(clear, tmp_path / f"{count}.html", processes=count).read_text("utf-8") for count in (1, 2))
    assert one == two and one.count("<img") == 4
