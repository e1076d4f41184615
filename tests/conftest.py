import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real files, which are not part of the repository."""
    folder = os.environ.get("GNSSAVAIL_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GNSSAVAIL_REFERENCE_DATA does not name the folder of real files")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run a command in this process; the answer has `code`, `out` and `err`."""
    from gnssavail.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        code = main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        # Which test meets a kernel first depends on the order of the tests and on the cache.
        err = "".join(line for line in err.splitlines(keepends=True) if not line.startswith("Compiling "))
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, driven by Playwright."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("this test needs Chromium, and none is on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
