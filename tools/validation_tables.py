"""Rewrites the tables of docs/validation.md from what `gnssavail reproduce --out DIR` wrote.

.venv/bin/python tools/validation_tables.py DIR
"""

import re
import sys
from pathlib import Path

import pandas as pd

# pyright cannot follow an editable installation.
from gnssavail.reports.papers.published import HEADINGS, listed  # pyright: ignore[reportMissingImports]

PAGE = Path(__file__).resolve().parent.parent / "docs" / "validation.md"


def markdown(table: pd.DataFrame) -> str:
    rows, notes = listed(table)
    lines = [f"| {' | '.join(map(str.capitalize, HEADINGS))} |", "|---|--:|--:|--:|---|---|"]
    for row in rows:
        cells = ("**differs**" if cell == "differs" else cell.replace("|", r"\|") for cell in row)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, "", *(f"- ({letter}) {note}" for letter, note in notes.items())])


def main(folder: str) -> None:
    comparison = pd.read_parquet(Path(folder, "comparison.parquet"))

    def table(match: re.Match[str]) -> str:
        rows = comparison.loc[comparison["paper"] == match[1]]
        return match[0] if rows.empty else f"<!-- table: {match[1]} -->\n{markdown(rows)}\n<!-- end -->"

    text = re.sub(r"<!-- table: (\w+) -->.*?<!-- end -->", table, PAGE.read_text("utf-8"), flags=re.DOTALL)
    PAGE.write_text(text, "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
