"""The manual's site, built strictly and read in Chromium."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

ROOT = Path(__file__).parent.parent
# A group's tests share one process, so the site is built once.
pytestmark = pytest.mark.xdist_group("site")


@pytest.fixture(scope="module")
def address():
    command = [sys.executable, "-c", _SERVE_WITHOUT_A_BROWSER, "serve", "--port", "0"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"http://127.0.0.1:\d+/", line) for line in server.stdout)
            yield next(filter(None, found))[0]
        finally:
            server.terminate()


_SERVE_WITHOUT_A_BROWSER = """
import runpy, webbrowser
webbrowser.open = lambda address: True
runpy.run_path("tools/docs_site.py", run_name="__main__")
"""


@pytest.fixture
def page(browser, address):
    """It must load nothing from any other server."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    elsewhere = []
    page.on("request", lambda request: request.url.startswith((address, "blob:")) or elsewhere.append(request.url))
    yield page
    page.close()
    assert elsewhere == []


def test_the_page_of_commands_is_current():
    tool = runpy.run_path(str(ROOT / "tools" / "docs_commands.py"))
    assert tool["PAGE"].read_text("utf-8") == tool["page"](), "run: python3 tools/start.py docs"


@pytest.mark.parametrize(
    ("query", "wanted", "rank"),
    [("--resolve", "commands.html", 10), ("--max-outage", "commands.html", 10), ("protection level", "glossary", 3)],
)
def test_search_finds_options_and_terms(page, address, query, wanted, rank):
    page.goto(address, wait_until="networkidle")
    field = page.get_by_placeholder("Search")
    field.wait_for(state="attached")
    page.keyboard.press("Control+k")
    field.fill(query)
    results = page.locator("a[href*='?h=']")
    expect(results.and_(page.locator(f"[href*='{wanted}']")).first).to_be_attached(timeout=60_000)
    assert any(wanted in each.get_attribute("href") for each in results.all()[:rank])


def test_every_equation_is_typeset_and_no_page_is_wider_than_a_phone(page, address):
    page.set_viewport_size({"width": 390, "height": 800})
    blocks = {path.stem: path.read_text("utf-8").count("```math") for path in ROOT.glob("docs/*.md")}
    assert any(blocks.values())
    for name in filter(blocks.get, blocks):
        page.goto(f"{address}{name}.html")
        assert page.locator(".equation math").count() == blocks[name], name
        # The converter passes on a command that it does not know, with its backslash.
        assert [text for text in page.locator("math").all_text_contents() if re.search(r"[\\&]", text)] == [], name
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, name
