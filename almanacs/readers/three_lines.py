"""The layout that AGL and AGP share: a line with the time of receipt, and two of values, for each satellite."""

import re
from collections.abc import Iterator

from ...inputs import InputError
from .common import MAX_RECORDS
from .damage import SkippedRecords, cut_or_garbled

Line = tuple[int, list[str]]
"""A line's number and its words."""

RECEIPT = r"^ *\d\d? +\d\d? +\d{4} +\d{1,6}\b"
_WORD = re.compile(r"\S+?(?:(?<=\d)(?=-\d*\.)|(?=\s)|$)")


def start_of(text: str, second_line: str) -> int | None:
    """Where the first record begins, below no more than a title."""
    found = re.search(rf"(?m){RECEIPT}.{{0,80}}\n\s{{0,40}}{second_line}", text[:1000].replace("\t", " "))
    return found.start() if found else None


def records(text: str, start: int, sizes: tuple[int, int], skipped: SkippedRecords) -> Iterator[tuple[Line, Line]]:
    """The two lines of values of each satellite, with as many words in each as `sizes` says."""
    groups: list[list[Line]] = []
    for line, content in enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1):
        if content.strip()[:1] in ("", "#"):
            continue
        # AGP's second line begins much as a receipt does, but goes on with values that have exponents.
        is_receipt = re.match(RECEIPT, content.replace("\t", " ")) and not re.search(r"\d[EeDd][+-]\d", content[:300])
        if is_receipt or not groups or len(groups[-1]) == 3:
            groups.append([])
        groups[-1].append((line, _WORD.findall(content[:300])))
        if len(groups) > MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} records", skipped.path)
    if len(groups[-1]) < 3 or not (text[-1].isspace() or re.search(r"[EeDd][+-]\d\d$", text[-5:])):
        raise InputError("the file is cut in the middle of a satellite", skipped.path, groups[-1][-1][0])
    for group in groups:
        if tuple(len(words) for _, words in group[1:]) == sizes:
            yield group[1], group[2]
        else:
            cause = f"the record that starts here should have lines of {sizes[0]} and {sizes[1]} values"
            skipped.add(cut_or_garbled(cause, skipped.path, group[0][0]), last=group is groups[-1])
