"""Sets up .venv if need be, and then runs something in it.

python3 tools/start.py run volpe-conus --out results/volpe    any gnssavail command
python3 tools/start.py test [PYTEST OPTIONS]                  the tests
python3 tools/start.py lint                                   ruff on everything, pyright on the source
python3 tools/start.py docs [serve [--port N]]                the manual, built into site/ or shown in a browser
python3 tools/start.py notebooks [NOTEBOOK...]                the notebooks, run again so that their output is current
python3 tools/start.py wheel                                  the main job and explore, from clean installations
python3 tools/start.py oldest [PYTEST OPTIONS]                tests, with each dependency at its lower bound
python3 tools/start.py benchmark [NAME...]                    the benchmarks
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
OLDEST_PYTHON = (3, 11)
EXTRA_OF_TASK = {"wheel": "test", "oldest": ""}


def install(extra: str) -> None:
    """Install the project with an extra, unless that was done for this pyproject.toml in this place."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra}"
    if Path(PYTHON).exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing gnssavail and what it needs into {ENVIRONMENT}", file=sys.stderr, flush=True)
    if not Path(PYTHON).exists() or subprocess.call([PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    # Most of the installed modules are never imported, so compiling them all would be time lost.
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
    subprocess.run([*pip, "--editable", f".[{extra}]" if extra else "."], cwd=ROOT, check=True, stdout=sys.stderr)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"gnssavail needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    # The libraries are installed without bytecode. If Python may not keep it either, every start takes seconds more.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    tasks = {
        "test": [["-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadgroup", *arguments[1:]]],
        "lint": [
            ["-m", "ruff", "check"],
            ["-m", "ruff", "format", "--check"],
            ["-m", "pyright", "--pythonpath", PYTHON],
        ],
        "docs": [["tools/docs_commands.py"], ["tools/docs_site.py", *arguments[1:]]],
        "notebooks": [["tools/run_notebooks.py", *arguments[1:]]],
        "wheel": [["tools/check_wheel.py"]],
        "oldest": [["tools/check_oldest.py", *arguments[1:]]],
        "benchmark": [["benchmarks", *arguments[1:]]],
    }
    if arguments and arguments[0] in tasks:
        install(EXTRA_OF_TASK.get(arguments[0], arguments[0]))
        for command in tasks[arguments[0]]:
            subprocess.run([PYTHON, *command], cwd=ROOT, check=True)
        return
    install("")
    command = [PYTHON, "-m", "gnssavail.cli", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)  # Signals then reach the run itself.
    subprocess.run(command, check=True)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)
    except KeyboardInterrupt:
        sys.exit(130)
