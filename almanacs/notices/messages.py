"""Text that holds NANUs, NAGUs and NAQUs in any mixture, cut into single messages."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ...inputs import InputError
from . import nagu, nanu
from .notice import Contents, Message, Reason

_FIRST_WORDS = "NOTICE ADVISORY TO NAVSTAR USERS"
# Files that are joined without a last newline leave a title in the middle of a line.
TITLE = re.compile(
    r"(?im)(?:^[> \t]{0,40}|(?<=\S)(?=NOTICE ADVISORY TO \w{1,20} USERS ?\(\w{4}\) ?\d{4}-?\d{3}\b))"
    r"NOTICE +ADVISORY +TO +(\w{1,20}) +USERS?"
)
TYPE = re.compile(r"(?i)\b(NANU|NAGU|NAQU) +TYPE *:")
_OF_USERS = {"NAVSTAR": "NANU", "GPS": "NANU", "GALILEO": "NAGU", "QZSS": "NAQU"}


def recognises(text: str) -> bool:
    return bool(TITLE.search(text) or TYPE.search(text))


def read(text: str, contents: Contents) -> None:
    """Read text that begins at a message."""
    last_line = text.rstrip().rpartition("\n")[2].strip().upper()
    if len(last_line) > 2 and _FIRST_WORDS.startswith(last_line):
        raise InputError("the file is cut at the start of a notice", contents.path, text.rstrip().count("\n") + 1)
    for message in _split(text):
        try:
            if message.series == "NAGU":
                nagu.read(message, contents)
            elif message.series in ("NANU", "NAQU"):
                nanu.read(message, contents)
            else:
                contents.found("other", None, None)
                contents.pass_over(Reason.OTHER_SYSTEM, f"the notice to {message.series} users", message.line)
        except InputError as error:
            raise error.at(contents.path, message.line) from None


def _split(text: str) -> Iterator[Message]:
    marks = [(each.start(), _OF_USERS.get(name := each[1].upper(), name), True) for each in TITLE.finditer(text)]
    marks += [(each.start(), each[1].upper(), False) for each in TYPE.finditer(text)]
    starts, typed = [], False
    for place, series, is_title in sorted(marks):
        # A notice that was pasted without its title begins at its type.
        if is_title or typed or not starts or (series != starts[-1][1] and starts[-1][1] in _OF_USERS.values()):
            starts.append((place, series))
        typed = not is_title
    line, counted_to = 1, 0
    for (place, series), (after, _) in pairwise([*starts, (len(text), "")]):
        line, counted_to = line + text.count("\n", counted_to, place), place
        lines = (" ".join(each.lstrip("> \t").split()) for each in text[place:after].upper().split("\n"))
        yield Message(series, "\n".join(filter(None, lines)), line, ends_file=after == len(text))
