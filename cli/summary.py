"""A result in the terminal."""

from collections.abc import Sequence

from ..availability import Result
from ..availability.result.assumptions import merged_stand_ins
from ..inputs.text_table import MOST_ROWS
from ..reports.tables import result_tables
from .output import print_table, print_tables, printable


def print_result(result: Result) -> None:
    print_tables(result_tables(result))
    if counts := [f"{reason} ({count:,})" for reason, count in result.record.outages_by_reason.items()]:
        print(printable(f"Outages by the reason at their start: {'; '.join(counts)}."), end="\n\n")
    print_stand_ins(result.stand_ins)


def print_stand_ins(stand_ins: Sequence[str]) -> None:
    if stand_ins:
        print("Stand-ins:", *(printable(f"- {line}") for line in merged_stand_ins(stand_ins)), sep="\n")


def print_rows(headings: Sequence[str], rows: Sequence[Sequence[object]], title: str = "") -> None:
    if len(rows) > MOST_ROWS:
        title += f" (the first {MOST_ROWS} of {len(rows):,} rows)"
    if rows:
        print_table(headings, rows[:MOST_ROWS], title.strip())
