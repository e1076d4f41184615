"""Every page's examples run, in order, in an empty folder, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:<!-- (not run|prints|file: \S+) -->\n)?```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def examples(page):
    """Each is a mark, a language and a text."""
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[0] != "not run" and (block[0] or block[1] in ("sh", "python"))]


def expected_code(line):
    """A prediction that is not clear says so in a comment at the end of its line."""
    return {"NOT CLEAR": 1, "UNCONFIRMED": 3}.get(line.rpartition("#")[2].strip(), 0)


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "__main__"}, ""
    for mark, language, text in examples(page):
        if mark == "prints":
            assert set(text.splitlines()) - set(printed.splitlines()) == set(), printed
        elif mark:
            Path(mark.removeprefix("file: ")).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        else:
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "gnssavail", f"mark this block as not run: {line}"
                answer = cli(*arguments)
                printed = answer.out
                assert answer.code == expected_code(line), f"{line}\n{answer.out}\n{answer.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
