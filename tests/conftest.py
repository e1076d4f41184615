import os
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
