"""Rewrites the tables of docs/validation.md from what `gnssavail reproduce --out DIR` wrote.

.venv/bin/python tools/validation_tables.py DIR
"""

import re
import sys
from pathlib import Path

import pandas as pd

PAGE = Path(__file__).resolve().parent.parent / "docs" / "validation.md"


def markdown(table: pd.DataFrame) -> str:
    stand_ins = [basis for basis in table["basis"].unique() if basis.startswith("stand-in")]
    lines = [
        f"{table['within'].sum()} of {len(table)} figures are within tolerance.\n",
        "| Figure | Published | Computed | Difference | Tolerance | Stand-in |",
        "|---|--:|--:|--:|--:|---|",
    ]
    for row in table.to_dict("records"):
        difference = f"{row['difference']:+.2g}" if row["within"] else f"**{row['difference']:+.3g}**"
        mark = chr(ord("a") + stand_ins.index(row["basis"])) if row["basis"] in stand_ins else ""
        cells = [row["item"].replace("|", r"\|"), f"{row['published']:.6g}", f"{row['computed']:.6g}", difference]
        lines.append(f"| {' | '.join(cells)} | {row['tolerance']:.3g} | {mark} |")
    notes = [f"- {chr(ord('a') + n)}: {basis.removeprefix('stand-in: ')}" for n, basis in enumerate(stand_ins)]
    return "\n".join([*lines, *[""] * bool(notes), *notes])


def main(folder: str) -> None:
    comparison = pd.read_parquet(Path(folder, "comparison.parquet"))

    def table(match: re.Match[str]) -> str:
        rows = comparison.loc[comparison["paper"] == match[1]]
        return match[0] if rows.empty else f"<!-- table: {match[1]} -->\n{markdown(rows)}\n<!-- end -->"

    text = re.sub(r"<!-- table: (\w+) -->.*?<!-- end -->", table, PAGE.read_text("utf-8"), flags=re.DOTALL)
    PAGE.write_text(text, "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
