"""Builds the manual into site/, and with `serve` shows it in a browser."""

import argparse
import shutil
import subprocess
import sys
import webbrowser
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "build" / "reference" / "gnssavail"


def copy_source() -> None:
    """The Python reference looks for the source in a folder that is named after the package."""
    shutil.rmtree(PACKAGE, ignore_errors=True)
    unwanted = shutil.ignore_patterns("__pycache__", "data")
    for module in ROOT.glob("*/__init__.py"):
        shutil.copytree(module.parent, PACKAGE / module.parent.name, ignore=unwanted)
    for module in ROOT.glob("__init__.py*"):
        shutil.copy(module, PACKAGE)


def build() -> None:
    copy_source()
    subprocess.run([sys.executable, "-m", "zensical", "build", "--clean", "--strict"], cwd=ROOT, check=True)


def server(port: int) -> ThreadingHTTPServer:
    return ThreadingHTTPServer(("127.0.0.1", port), partial(SimpleHTTPRequestHandler, directory=ROOT / "site"))


def serve(port: int) -> None:
    try:
        listening = server(port)
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot listen on port {port}: {error}. Choose another with --port, or give none to get a free one.")
    with listening, suppress(KeyboardInterrupt):
        address = f"http://127.0.0.1:{listening.server_port}/"
        print(f"The manual is at {address}. Press Ctrl-C to stop.", flush=True)
        webbrowser.open(address)
        listening.serve_forever()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 tools/start.py docs", description=__doc__)
    parser.add_argument("serve", nargs="?", choices=["serve"], help="show the manual in a browser")
    parser.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1; by default a free one")
    given = parser.parse_args()
    build()
    if given.serve:
        serve(given.port)


if __name__ == "__main__":
    main()
