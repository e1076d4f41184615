"""The page in headless Chromium. The oracle for its numbers is the command."""

import itertools
import json
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from gnssavail.availability import Study, open_result
from gnssavail.inputs.words import percent

PATIENCE_MS = 120_000


@pytest.fixture
def page(browser, server):
    """The open page. It must raise no error, open no dialog and ask nothing of any other server."""
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    page = context.new_page()
    page.set_default_timeout(PATIENCE_MS)
    expect.set_options(timeout=PATIENCE_MS)
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    # The browser reports a refused request too, and some tests make one.
    page.on(
        "console", lambda each: each.type == "error" and "status of 40" not in each.text and faults.append(each.text)
    )
    page.on("request", lambda request: request.url.startswith((server.origin, "blob:")) or faults.append(request.url))
    context.add_init_script(
        """document.addEventListener("painted", () => {
            document.body.dataset.paints = Number(document.body.dataset.paints ?? 0) + 1;
        });"""
    )
    page.goto(server.address)
    page.wait_for_selector("body[data-paints]")
    yield page
    context.close()
    assert faults == []


def repainted(page, action):
    before = page.get_attribute("body", "data-paints")
    action()
    expect(page.locator("body")).not_to_have_attribute("data-paints", before)


def shown(page):
    return {key: page.inner_text(f"#figure-{key} .value") for key in ("availability", "outages")}


def shapes(page, plot):
    return page.eval_on_selector_all(f"#{plot} .cartesianlayer .trace path", "all => all.map(p => p.getAttribute('d'))")


def test_fail_a_satellite_save_the_study_and_run_it_by_command(page, cli, tmp_path):
    before = (shown(page), shapes(page, "map"), shapes(page, "histogram"))
    repainted(page, page.get_by_role("button", name="Fail G07 in slot B3").click)
    after = (shown(page), shapes(page, "map"), shapes(page, "histogram"))
    assert all(old and new and old != new for old, new in zip(before, after, strict=True))

    page.click("#save")
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "what-if.toml")
    done = cli("run", tmp_path / "what-if.toml", "--out", tmp_path / "result")
    result = open_result(tmp_path / "result")
    row = result.summary.iloc[0]
    assert result.scenario()["without"] == ["G07"]
    assert shown(page) == {"availability": f"{percent(row['availability'])}%", "outages": f"{row['outages']:,}"}
    assert all(line in done.out for line in page.locator("#assumptions dd").all_inner_texts())

    page.click("#store")
    expect(page.locator("#saved")).to_contain_text("The result is in")
    assert open_result(page.inner_text("#saved").partition(" is in ")[2]).summary.equals(result.summary)


def test_a_stale_answer_never_overwrites_a_newer_one(page, server):
    # The first request's answer is fetched in full, and held back until the second's is on show.
    page.evaluate(
        """() => {
            const real = window.fetch;
            window.fetch = async (url, options) => {
                window.fetch = real;
                const text = await (await real(url, { ...options, signal: null })).text();
                document.body.dataset.held = true;
                await new Promise((resolve) => (window.release = resolve));
                return new Response(text);
            };
        }"""
    )
    page.get_by_role("button", name="Fail G01").click()
    page.wait_for_selector("body[data-held]")
    repainted(page, page.get_by_role("button", name="Fail G02").click)
    page.evaluate("async () => { release(); await new Promise((resolve) => setTimeout(resolve, 1000)); }")
    both = server.ask("run", choices={"failed": ["optimized-24#0", "optimized-24#1"]})
    assert shown(page)["availability"] == both["figures"][0]["text"]
    assert page.locator("#slots [aria-pressed=true]").count() == 2


def test_a_click_on_the_map_explains_an_outage(page):
    repainted(page, page.get_by_role("button", name="Fail G01").click)
    page.locator("#map .nsewdrag").hover()
    expect(page.locator("#readout")).to_contain_text("% available")
    page.locator("#map .nsewdrag").click()
    page.wait_for_selector("#place[aria-busy=false]")
    assert page.inner_text("#readout").startswith(page.inner_text("#place-name"))
    assert page.inner_text("#why").startswith("Out") and "The outage" in page.inner_text("#why")
    clock, sky = page.inner_text("#clock"), page.get_attribute("#sky", "aria-label")
    page.fill("#time", str((int(page.input_value("#time")) + 36) % 144))
    expect(page.locator("#clock")).not_to_have_text(clock)
    expect(page.locator("#sky")).not_to_have_attribute("aria-label", sky)


def test_the_keyboard_alone_pins_fails_and_chooses_a_place(page):
    def tab_to(selector):
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"the Tab key never reaches {selector}")

    tab_to("#pin")
    repainted(page, lambda: page.keyboard.press("Enter"))
    tab_to("#slots button")
    for key in ("ArrowDown", "ArrowRight"):
        page.keyboard.press(key)
    repainted(page, lambda: page.keyboard.press("Space"))
    expect(page.locator("#slots [aria-pressed=true]")).to_contain_text("G06")
    assert page.inner_text("#figure-availability .change").startswith("−")
    assert page.inner_text("#key").startswith("Change in availability")
    tab_to("#map")
    page.keyboard.press("ArrowUp")
    page.wait_for_selector("#place[aria-busy=false]")
    first = page.inner_text("#place-name")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#place-name")).not_to_have_text(first)
    assert float(page.inner_text("#place-name").partition("N")[0]) > float(first.partition("N")[0])


def test_an_error_or_a_cancelled_run_leaves_the_controls_as_the_answer_has_them(page):
    before = shown(page)
    page.fill("#grid", "world:0.9")
    page.press("#grid", "Enter")
    expect(page.locator("#error")).to_contain_text("the page's limit")
    assert (page.input_value("#grid"), shown(page)) == ("", before)

    page.fill("#grid", "world:1")
    page.press("#grid", "Enter")
    page.wait_for_selector("#progress[value]")
    page.click("#cancel")
    expect(page.locator("#busy")).to_be_hidden()
    assert (page.input_value("#grid"), shown(page)) == ("", before)


def test_adding_a_geo_and_a_constellation(page):
    outages = [int(shown(page)["outages"].replace(",", ""))]
    page.fill("#geo", "98W")
    for button in ("#add-geo button", "#add-constellation button"):
        repainted(page, lambda button=button: page.click(button))
        outages.append(int(shown(page)["outages"].replace(",", "")))
    assert outages[0] > outages[1] > outages[2]
    assert page.locator("#slots button").count() == 49
    repainted(page, page.get_by_role("button", name="Remove galileo-24").click)
    assert page.locator("#slots button").count() == 25


def test_users_text_stays_text_and_the_page_fits_a_laptop(page):
    repainted(page, lambda: page.select_option("#baseline", "1"))
    page.get_by_role("button", name="<script>alert(2)</script>").click()
    page.wait_for_selector("#place[aria-busy=false]")
    assert page.inner_text("#study-name") == "<b>valley</b> & co"
    assert page.inner_text("#place-name") == "<script>alert(2)</script>"
    assert page.locator("body img, body script, body a, h1 b").count() == 0
    assert "failures is not used" in page.inner_text("#warnings")
    assert page.eval_on_selector_all("body, main, aside", "all => all.every(e => e.scrollWidth <= e.clientWidth)")


def fail(page, name):
    repainted(page, page.get_by_role("button", name=f"Fail {name}").click)


def enter(page, field, text):
    page.fill(field, text)
    repainted(page, lambda: page.press(field, "Enter"))


def show_worst_place(page):
    page.locator("#worst button").first.click()
    page.wait_for_selector("#place[aria-busy=false]")


def test_save_and_pin_take_what_was_typed_and_a_double_click_stores_once(page, server):
    page.fill("#grid", "world:30")
    page.click("#save")
    expect(page.locator("#saving")).to_be_visible()
    assert "world:30" in page.input_value("#command")
    before = set(server.folder.iterdir())
    page.dblclick("#store")
    expect(page.locator("#saved")).to_contain_text("The result is in")
    assert len(set(server.folder.iterdir()) - before) == 1

    page.get_by_role("button", name="Close").click()
    page.fill("#mask", "11")
    page.click("#pin")
    enter(page, "#mask", "12")
    expect(page.locator("#pinned")).to_contain_text("mask 11°")


def test_reload_back_and_a_bookmark_bring_the_state_back(page):
    first = shown(page)
    fail(page, "G01")
    second = shown(page)
    repainted(page, lambda: page.click("#pin"))
    fail(page, "G02")
    show_worst_place(page)
    third = (shown(page), page.inner_text("#pinned"), page.inner_text("#place-name"))

    # A bookmark of an earlier run has another token.
    bookmark = page.context.new_page()
    bookmark.goto(re.sub(r"token=[^#]*", "token=earlier", page.url))
    page.reload()
    for tab in (page, bookmark):
        tab.wait_for_selector("#place[aria-busy=false]")
        assert (shown(tab), tab.inner_text("#pinned"), tab.inner_text("#place-name")) == third
    for figures in (second, second, first):
        repainted(page, page.go_back)
        assert shown(page) == figures
    assert page.locator("#slots [aria-pressed=true]").count() == 0


def test_the_studys_own_source_can_be_added_again(page):
    before = shown(page)
    repainted(page, lambda: page.click("#add-constellation button"))
    repainted(page, page.get_by_role("button", name="Remove optimized-24").click)
    page.select_option("#constellation", "own:0")
    repainted(page, lambda: page.click("#add-constellation button"))
    repainted(page, page.get_by_role("button", name="Remove galileo-24").click)
    assert shown(page) == before


def test_another_tab_works_during_a_long_first_run_which_can_be_cancelled(page, server):
    slow = page.context.new_page()
    slow.goto(server.address + "#" + quote(json.dumps({"choices": {"grid": "world:1", "mask_deg": 9}})))
    slow.wait_for_selector("#progress[value]")
    fail(page, "G03")
    assert slow.locator("#results").is_hidden()
    slow.click("#cancel")
    assert slow.input_value("#grid") == "world:1"
    slow.click("#start-over")
    expect(slow.locator("#figure-outages")).to_be_visible()


def test_a_tab_of_an_earlier_server_shows_no_new_figures(page):
    before = shown(page)
    page.route("**/api/*", lambda route: route.continue_(headers={"Authorization": "token earlier"}))
    page.get_by_role("button", name="Fail G01").click()
    expect(page.locator("#error")).to_contain_text("token")
    assert shown(page) == before


@pytest.mark.parametrize("text", ["1-5", "abc"])
def test_a_mask_that_is_no_number_is_refused(page, text):
    page.fill("#mask", text)
    page.press("#mask", "Enter")
    expect(page.locator("#error")).to_contain_text(text)


def test_a_click_on_a_zoomed_map_chooses_the_cell_under_it(page):
    page.evaluate("Plotly.relayout('map', {'xaxis.range': [-124.6, -124.2], 'yaxis.range': [26.3, 26.5]})")
    page.locator("#map .nsewdrag").click()
    expect(page.locator("#place-name")).to_have_text("26N 125W")


def test_the_place_shows_the_level_that_failed_and_a_new_phase_is_announced(page):
    enter(page, "#grid", "KDEN")
    repainted(page, lambda: page.click("#add-constellation button"))
    repainted(page, lambda: page.select_option("#screen", "gbas"))
    assert "cannot judge terminal" in page.inner_text("#note")
    repainted(page, lambda: page.select_option("#screen", "araim"))
    repainted(page, lambda: page.select_option("#phase", "lpv"))
    assert page.locator("#note").is_hidden()
    enter(page, "#mask", "12")
    show_worst_place(page)
    names = set()
    for option in page.locator("#outages option").all()[1:]:
        page.select_option("#outages", option.get_attribute("value"))
        expect(page.locator("#clock")).to_have_text(option.inner_text().partition(",")[0])
        why = page.inner_text("#why")
        assert "_" not in why
        if found := re.match(r"Out, .*: the (\w+) is [\d.,]+ m, over its limit of (\d+) m", why):
            expect(page.locator("#timeline .annotation")).to_have_text(f"{found[1]} (m)")
            names.add(found.groups())
    assert ("HPL", "40") in names


@pytest.mark.parametrize("width", [1280, 390])
def test_no_text_is_cut_or_covered(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    fail(page, "G01")
    clipped = """all => all.filter((e) => {
        const [own, plot] = [e, e.closest("svg") ?? e.parentElement].map((each) => each.getBoundingClientRect());
        return own.right > plot.right + 1 || own.left < plot.left - 1 || e.offsetWidth + 1 < e.scrollWidth;
    }).map((e) => e.textContent)"""
    assert page.eval_on_selector_all("#figures dd, #key span, #histogram text", clipped) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    repainted(page, lambda: page.click("#add-constellation button"))
    page.press("#map", "ArrowUp")
    page.wait_for_selector("#place[aria-busy=false]")
    for time in (0, 30, 60, 90, 120):
        page.fill("#time", str(time))
        expect(page.locator("#clock")).to_have_text(f"{time // 6:02}:00")
        boxes = page.eval_on_selector_all("#sky .textpoint text", "all => all.map((e) => e.getBoundingClientRect())")
        assert len(boxes) > 12
        for a, b in itertools.combinations(boxes, 2):
            assert (
                a["right"] <= b["left"] or b["right"] <= a["left"] or a["bottom"] <= b["top"] or b["bottom"] <= a["top"]
            )


def test_a_click_on_the_map_fails_a_ground_station(page, server):
    choices = {"sources": ["gps-24", "waas"], "screen": "sbas", "phase": "lpv-200", "grid": "box:55,-165,70,-135:5"}
    repainted(page, lambda: page.evaluate("hash => { location.hash = hash; }", quote(json.dumps({"choices": choices}))))
    before, stations = shown(page), server.ask("run", choices=choices)["stations"]
    name, x, y = max(zip(stations["names"], stations["x"], stations["y"], strict=True), key=lambda each: each[2])
    centred = {"xaxis.range": [x - 4, x + 4], "yaxis.range": [y - 2, y + 2]}
    page.evaluate("ranges => Plotly.relayout('map', ranges)", centred)
    repainted(page, page.locator("#map .nsewdrag").click)
    expect(page.locator("#stations [aria-pressed=true]")).to_have_text(name)

    screen = {"sbas": {"without_stations": [name]}}
    asked = {"screens": "sbas", "phases": "lpv-200", "grid": choices["grid"], "step": "10m", "screen": screen}
    row = Study(constellations=choices["sources"], **asked).run().summary.iloc[0]
    assert before != shown(page) == {"availability": f"{percent(row['availability'])}%", "outages": f"{row['outages']}"}
