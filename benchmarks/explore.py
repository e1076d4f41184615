"""The what-if page: from a click on a satellite to the repainted map, in headless Chromium."""

import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator

from timing import Ratio

CASES = (
    ("conus", (), 300),
    ("world:5 with GPS and Galileo", ("--grid", "world:5", "--set", "added=galileo-24", "--mask", "15"), 1000),
)
# The page says "painted" after the frame that shows the new map.
_CLICK = """number => new Promise((resolve) => {
    const before = performance.now();
    document.addEventListener("painted", () => resolve(performance.now() - before), { once: true });
    document.querySelectorAll("#slots button")[number].click();
})"""


def measure() -> Iterator[Ratio]:
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        print("  Skipped, because Chromium is not on PATH.")
        return
    for name, options, target_ms in CASES:
        times_ms = _click_times_ms(chromium, options)
        median_ms = statistics.median(times_ms)
        detail = (
            f"a median of {median_ms:.0f} ms over {len(times_ms)} clicks ({min(times_ms):.0f} to {max(times_ms):.0f})"
        )
        yield Ratio(f"click to repainted map on {name}, over {target_ms} ms", median_ms / target_ms, detail, at_most=1)


def _click_times_ms(chromium: str, options: tuple[str, ...]) -> list[float]:
    """Every timed click makes a state that the server has not seen, so no answer comes from its cache."""
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "gnssavail.cli", "explore", "--no-browser", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=chromium).new_page()
                page.goto(server.stdout.readline().strip())
                page.wait_for_selector("#key span", timeout=300_000)
                times_ms = []
                for number in range(17):
                    page.wait_for_timeout(300)
                    times_ms.append(page.evaluate(_CLICK, number))
                    page.evaluate(_CLICK, number)  # Brings it back.
                return times_ms[2:]
        finally:
            server.terminate()
