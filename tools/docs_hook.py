"""Lets the Python reference find the source, which it looks for in a folder that is named after the package."""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "build" / "reference" / "gnssavail"


def on_startup(**_: object) -> None:
    shutil.rmtree(PACKAGE, ignore_errors=True)
    for module in ROOT.glob("*/__init__.py"):
        shutil.copytree(
            module.parent, PACKAGE / module.parent.name, ignore=shutil.ignore_patterns("__pycache__", "data")
        )
    shutil.copy(ROOT / "__init__.py", PACKAGE)
