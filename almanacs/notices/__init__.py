"""Outage notices, recognised by their content."""

import html
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from ...inputs import InputError, read_text, warn
from ...inputs.errors import quoted
from ...inputs.xml import has_tag, is_web_page, parse_xml
from . import lists, messages
from .notice import Contents, resolve
from .outage import NoticeFile, Outage

MAX_BYTES = 16 * 2**20
MAX_PARTS = 1000

_Reader = Callable[[str, Contents], None]
_SOF_START, _SOF_END = re.compile(r"(?i)<\?xml\b|<!DOCTYPE GPSISFILE|<GPSISFILE\b"), re.compile(r"(?i)</GPSISFILE\s*>")
_NAMES_A_SATELLITE = re.compile(r"\b(PRN|SVN|GSAT)[ :-]?\d|\b[GRECJIS]\d\d\b", re.IGNORECASE)
_MAIL_HEADER = re.compile(r"[> \t]*(#|(Subject|From|To|Cc|Date|Sent):)", re.IGNORECASE)
_FEED_BODIES = ("description", "encoded", "content", "summary")


def holds_notices(text: str) -> bool:
    return any(_starts(text)) or lists.is_outage_table(text)


def read_notices(paths: Iterable[str]) -> tuple[tuple[Outage, ...], tuple[NoticeFile, ...]]:
    """The outages that stand, in order of their starts, and what each file held."""
    files = [_read_file(each) for each in paths]
    resolved = resolve(notice for each in files for notice in each.notices)
    found = dict.fromkeys([*resolved, *(row for each in files for row in each.rows)])
    outages = sorted(found, key=lambda each: (each.start, each.satellite, each.notice, each.source))
    return tuple(outages), tuple(each.summary() for each in files)


def _read_file(path: str) -> Contents:
    contents = Contents(path)
    try:
        text = read_text(path, MAX_BYTES)
    except InputError as error:
        if error.kind == "empty":
            return contents
        raise
    if is_web_page(text):
        raise InputError(
            "this is a web page, not an outage notice. The download may have failed.", path, kind="unknown-format"
        )
    if has_tag(text, "rss") or has_tag(text, "feed"):
        text = _feed_as_text(text, path)
    starts = sorted(_starts(text), key=lambda each: each[0])
    if not starts and lists.is_table(text):
        starts = [(0, lists.read_table)]
    if not starts:
        first_line = quoted(text.lstrip()[:200].partition("\n")[0])
        cause = "The file is cut, or is none of NANU, NAGU, NAQU, SOF, advisory and a CSV of satellite, start, end."
        raise InputError(f"no outage notice begins with {first_line}. {cause}", path, kind="unknown-format")
    parts = _joined([(0, _read_other_text), *starts])
    if len(parts) > MAX_PARTS:
        raise InputError(f"more than the limit of {MAX_PARTS:,} files joined in one", path, kind="too-large")
    for (start, read), (end, _) in pairwise([*parts, (len(text), _read_other_text)]):
        # Blank lines in place of the earlier parts keep the line numbers true.
        read("\n" * text.count("\n", 0, start) + text[start:end], contents)
    contents.warn_of_unapplied()
    return contents


def _feed_as_text(text: str, path: str) -> str:
    """The notices in an RSS or Atom feed, such as that of Galileo's service centre. Each item holds one as HTML."""
    items = [each for each in parse_xml(text, path).iter() if each.tag in ("item", "entry")]
    notices = []
    for item in items:
        bodies = ["\n".join(each.itertext()) for each in item if each.tag in _FEED_BODIES]
        # A summary beside the whole text is cut short.
        page = max(bodies, key=len, default="")
        lines = re.sub(r"(?i)<(br|/?p|/?div|/li|/tr|/h\d)\b[^<>]*>", "\n", page)
        notice = html.unescape(re.sub(r"<[^<>]*>", "", lines)).replace("\xa0", " ")
        if messages.recognises(notice):
            notices.append(notice)
        else:
            title = quoted(item.findtext("title") or notice.strip())
            warn(f"the item {title} holds no notice's text.", path, kind="notice-not-interpreted", doubt=True)
    if not notices:
        raise InputError("this feed holds no notice's text", path, kind="unknown-format")
    return "\n".join(notices) + "\n"


def _starts(text: str) -> Iterator[tuple[int, _Reader]]:
    """Where each format begins, in a file that may be several files joined. A table alone is not looked for."""
    found = [(each.start(), messages.read) for mark in (messages.TITLE, messages.TYPE) for each in mark.finditer(text)]
    found += [(each.start(), lists.read_advisory) for each in lists.ADVISORY_TITLE.finditer(text)]
    if re.search(r"(?i)<(\w{1,20}:)?GPSISFILE\b", text):
        found += [(each.start(), lists.read_sof) for each in _SOF_START.finditer(text)]
        found += [(each.end(), _read_other_text) for each in _SOF_END.finditer(text)]
    if found:
        yield from found
        yield from ((start, lists.read_table) for start in lists.table_starts(text))


def _joined(starts: list[tuple[int, _Reader]]) -> list[tuple[int, _Reader]]:
    """A run of messages is one part, and so is an SOF with its prologue."""
    parts: list[tuple[int, _Reader]] = []
    for start, read in sorted(starts, key=lambda each: (each[0], each[1] is not _read_other_text)):
        if not (parts and parts[-1][1] is read and read in (messages.read, lists.read_sof)):
            parts.append((start, read))
    return parts


def _read_other_text(text: str, contents: Contents) -> None:
    """A title or a mail's heading does no harm, but text that names a satellite may announce an outage."""
    for line, content in enumerate(text.split("\n"), 1):
        if _NAMES_A_SATELLITE.search(content) and not _MAIL_HEADER.match(content):
            cause = f"this text is part of no notice, and is not interpreted: {quoted(content.strip())}"
            warn(cause, contents.path, line, kind="notice-not-interpreted", doubt=True)
            return
