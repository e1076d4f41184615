"""Installs the package outside the checkout, from a wheel and from a git URL, and runs the main job and `explore`."""

import json
import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parent.parent


def check_main_job(command: Path, folder: Path) -> str:
    subprocess.run([command, "run", "volpe-conus", "--out", folder, "--report"], check=True, stdout=subprocess.DEVNULL)
    outages = json.loads((folder / "study.json").read_bytes())["rows"]["outages"]
    return (
        f"volpe-conus found {outages:,} outages and wrote a report of {(folder / 'report.html').stat().st_size:,} bytes"
    )


def check_explore(command: Path) -> str:
    """The page and everything that it loads must come from the installed package."""
    opener = build_opener(ProxyHandler({}))
    with subprocess.Popen([command, "explore", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip() if server.stdout else ""
            page = opener.open(address).read().decode()
            files = [urljoin(address, each) for each in re.findall(r'(?:src|href)="(?!data:|#)([^"]+)"', page)]
            if not files or not all(
                each.startswith(urljoin(address, "/")) and opener.open(each).read() for each in files
            ):
                sys.exit(f"explore does not serve all that its page loads: {files}")
        finally:
            server.terminate()
    return f"explore served its page and {len(files)} files"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        venv.create(folder / "env", with_pip=True)
        os.chdir(folder)

        # By way of the source archive, so that nothing left in the checkout's build folder gets in.
        build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        sources = {"the wheel": str(next(folder.glob("*.whl")))}
        if (ROOT / ".git").exists():
            sources["the last commit"] = f"git+{ROOT.as_uri()}"
        pip = [scripts / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        for label, source in sources.items():
            subprocess.run([*pip, "install", "--no-compile", source], check=True)
            # The main job compiles the kernels, so it runs once. The second source holds the same files.
            if label == "the wheel":
                print(f"From {label}, {check_main_job(scripts / 'gnssavail', folder / 'volpe')}.")
            print(f"From {label}, {check_explore(scripts / 'gnssavail')}.", flush=True)
            subprocess.run([*pip, "uninstall", "--yes", "gnssavail"], check=True)
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
