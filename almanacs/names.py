"""Satellite names as in RINEX: a system's letter and a number of at least two digits."""

import os
import re
from collections.abc import Container, Iterator
from itertools import count

from ..inputs import choose
from ..inputs.layout import SYSTEM_LETTERS

MAX_SATELLITES = 20_000
PATTERN = "pattern:"
"""Before the path of an almanac, it makes an undated pattern of it."""
SYSTEMS = {
    "G": "GPS",
    "R": "GLONASS",
    "E": "Galileo",
    "C": "BeiDou",
    "J": "QZSS",
    "I": "NavIC",
    "S": "SBAS",
    "L": "other",
}
_LETTERS = {name.lower(): letter for letter, name in SYSTEMS.items()}
TRUTH: dict[str, bool] = dict.fromkeys(("true", "yes", "y", "1"), True)
TRUTH |= dict.fromkeys(("false", "no", "n", "0"), False)
_NAME = re.compile(rf"([{''.join(SYSTEMS)}])[ -]?(\d{{1,5}})|(?:PRN[ -]?)?(\d{{1,3}})", re.ASCII)


def system_letter(text: str) -> str:
    """The letter for `E` or `galileo`."""
    letters = _LETTERS | {letter: letter for letter in SYSTEMS}
    return SYSTEM_LETTERS.get(text.strip().lower()) or letters[choose("system", text, letters)]


def split_source(source: str) -> tuple[str, str]:
    """A source as its prefix and its path, such as `("beidou:", "a.alm")`. The prefix is empty if it has none.

    The prefix is a system, `pattern:`, or both. A single letter is never a prefix, because `C:` is a drive.
    """
    word, colon, path = source.partition(":")
    if path.strip() and word.lower() + colon == PATTERN and not os.path.lexists(source):
        system, path = split_source(path.lstrip())
        return word + colon + system, path
    if path.strip() and word.lower() in (_LETTERS | SYSTEM_LETTERS) and not os.path.lexists(source):
        return word + colon, path.lstrip()
    return "", source


def rinex_name(text: str) -> str | None:
    """`G07` for `g7`, `G 7`, `PRN 7` or `7`; None if the text is no such name."""
    match = _NAME.fullmatch(text.strip().upper())
    if match is None or (number := int(match[2] or match[3])) == 0:
        return None
    if match[1]:
        return f"{match[1]}{number:02}"
    # A bare number is a PRN of the C/A code, whose ranges GPS, SBAS and QZSS share out.
    for letter, first, last, offset in (("G", 1, 63, 0), ("S", 120, 158, 100), ("J", 193, 202, 192)):
        if first <= number <= last:
            return f"{letter}{number - offset:02}"
    return None


def in_order(name: str) -> tuple[str, int]:
    """The sort key that puts G100 after G99."""
    return name[0], int(name[1:])


def free_names(system: str, taken: Container[str], first: int = 1) -> Iterator[str]:
    """In rising order, the names that are not in `taken` when their turn comes."""
    names = (f"{system}{number:02}" for number in count(first))
    return (name for name in names if name not in taken)
