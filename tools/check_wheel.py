"""Builds the wheel, installs it in a clean environment outside the checkout, and runs the main job from there."""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        venv.create(folder / "env", with_pip=True)

        def run(*command: str | Path) -> None:
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        # By way of the source archive, so that nothing left in the checkout's build folder gets in.
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
        (wheel,) = folder.glob("*.whl")
        run(scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check", wheel)
        run(scripts / "gnssavail", "run", "volpe-conus", "--out", "volpe", "--report")
        rows = json.loads((folder / "volpe" / "study.json").read_bytes())["rows"]
        report_bytes = (folder / "volpe" / "report.html").stat().st_size
        print(f"{wheel.name} ran volpe-conus: {rows['outages']:,} outages, and a report of {report_bytes:,} bytes.")


if __name__ == "__main__":
    main()
