"""Exit code 1 means that a prediction is NOT CLEAR, so no failure may end with it."""

import os
import subprocess
import sys

import pytest
import typer


@pytest.mark.parametrize(
    "failure", [EOFError(), typer.Abort(), SystemExit(1), SystemExit("text"), MemoryError(), KeyError("a"), OSError()]
)
def test_a_crash_exits_2_and_says_so(cli, monkeypatch, failure):
    def crash(*_):
        raise failure

    monkeypatch.setattr("gnssavail.availability.open_result", crash)
    done = cli("table", "summary", "anywhere")
    assert done.code == 2
    assert done.err.splitlines()[-1].startswith("error:")


@pytest.mark.skipif(os.name != "posix", reason="only POSIX has broken pipes")
def test_a_closed_pipe_is_no_verdict():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([sys.executable, "-m", "gnssavail.cli", "list"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
