"""Draws the pictures under docs/images/gallery again, by running the examples of the pages that show them.

A page's link to images/gallery/PATH stands for the file PATH that its examples write. Run this with the project's own
Python, after a change to a figure or to those examples.
"""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

from PIL import Image

# pyright cannot follow an editable installation.
from gnssavail.cli.main import main  # pyright: ignore[reportMissingImports]

DOCS = Path(__file__).resolve().parent.parent / "docs"
BLOCK = re.compile(r"(?:<!-- (not run|file: \S+) -->\n)?```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
WIDTH_PX, COLOURS = 520, 96


def run_examples(page: str) -> None:
    names = {"__name__": "__main__"}
    for mark, language, text in BLOCK.findall(page):
        if mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(text, "utf-8")
        elif not mark and language == "python":
            exec(text, names)
        elif not mark and language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                # A prediction that is not clear exits with 1, and one that is unconfirmed with 3.
                if main(shlex.split(line, comments=True)[1:]) not in (0, 1, 3):
                    sys.exit(f"This example failed: {line}")


def shrink(source: Path, target: Path) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((WIDTH_PX, 10 * WIDTH_PX), Image.Resampling.LANCZOS)
    target.parent.mkdir(parents=True, exist_ok=True)
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(target, optimize=True)


if __name__ == "__main__":
    for path in sorted(DOCS.glob("*.md")):
        if shown := re.findall(r"\]\(images/gallery/([^)]+)\)", page_text := path.read_text("utf-8")):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                run_examples(page_text)
                for name in shown:
                    shrink(Path(name), DOCS / "images" / "gallery" / name)
