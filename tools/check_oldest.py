"""Runs tests in a clean environment in which every dependency is at the lower bound that pyproject.toml gives.

Without arguments, they are the tests that depend on how the libraries behave. `tests` names the whole suite.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Our own arithmetic is the same with any version, so the rest of the suite would only repeat itself.
LEANING_ON_LIBRARIES = {
    "tests/inputs": "the readers of bytes, tables and spreadsheets",
    "tests/grids": "airportsdata, shapely, rasterio and pyproj",
    "tests/orbits": "sgp4 and skyfield",
    "tests/geometry": "numba and llvmlite",
    "tests/integrity/test_thresholds.py": "SciPy",
    "tests/availability/test_result.py": "pandas, pyarrow and xarray",
    "tests/availability/test_store.py": "pyarrow and filelock",
    "tests/availability/test_study_file.py": "pydantic and tomli-w",
    "tests/availability/test_cluster.py": "Dask",
    "tests/cli/test_fetch.py": "httpx",
    "tests/cli/test_options.py": "typer",
    "tests/cli/test_predict.py": "rich, and pandas with times",
    "tests/reports/test_export.py": "h5netcdf",
    "tests/reports/test_report.py": "matplotlib, Jinja and joblib",
    "tests/reports/explore/test_server.py": "Starlette and Uvicorn",
}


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
        tests = [python, "-m", "pytest", "-q", *(arguments or LEANING_ON_LIBRARIES)]
        return subprocess.call(tests, cwd=ROOT, env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
