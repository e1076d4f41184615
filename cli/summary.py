"""A result in the terminal."""

from collections.abc import Sequence

from ..availability import Result
from ..availability.result.assumptions import merged_stand_ins
from ..reports.tables import result_tables
from .output import print_tables, printable


def print_result(result: Result) -> None:
    print_tables(result_tables(result))
    print_stand_ins(result.stand_ins)


def print_stand_ins(stand_ins: Sequence[str]) -> None:
    if stand_ins:
        print("Stand-ins:", *(printable(f"- {line}") for line in merged_stand_ins(stand_ins)), sep="\n")
