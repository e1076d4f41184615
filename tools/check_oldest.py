"""Runs the tests in a clean environment in which every dependency is at the lower bound that pyproject.toml gives."""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def lower_bounds() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    return [
        re.sub(r">=([^,]+).*", r"==\1", each) for each in project["dependencies"] + extras["dask"] + extras["terrain"]
    ]


def main(arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as name:
        python = Path(name, "env", "Scripts/python.exe" if os.name == "nt" else "bin/python")
        venv.create(Path(name, "env"), with_pip=True)
        pip = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
        subprocess.run([*pip, "--editable", ".[test]", *lower_bounds()], cwd=ROOT, check=True)
        # The checkout's compiled kernels belong to another version of numba.
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(name, "kernels"))}
        tests = [python, "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", *arguments]
        return subprocess.call(tests, cwd=ROOT, env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
