"""The page in headless Chromium. The oracle for its numbers is the command."""

import pytest
from playwright.sync_api import expect

from gnssavail.availability import open_result
from gnssavail.inputs.words import percent

PATIENCE_MS = 300_000


@pytest.fixture
def page(browser, server):
    """The open page. It must raise no error, open no dialog and ask nothing of any other server."""
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(PATIENCE_MS)
    expect.set_options(timeout=PATIENCE_MS)
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((server.address, "blob:")) or faults.append(request.url))
    page.add_init_script(
        """document.addEventListener("painted", () => {
            document.body.dataset.paints = Number(document.body.dataset.paints ?? 0) + 1;
        });"""
    )
    page.goto(server.address)
    page.wait_for_selector("body[data-paints]")
    yield page
    page.close()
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
