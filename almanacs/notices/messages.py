"""Single notices, in any mixture: GPS's NANUs, QZSS's NAQUs and Galileo's NAGUs.

A NANU is laid out as ICD-GPS-240 says, and a NAQU likewise. A NAGU's types are those of Galileo's Open Service SDD,
issue 1.3, Annex E.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from ...inputs import InputError, parse_time
from ...inputs.errors import quoted
from ...orbits.timescales import GPS_EPOCH
from ..names import rinex_name
from .notice import (
    CANCELLATION,
    FINISHED,
    FIRST_USE,
    FORECASTS,
    KINDS,
    OPEN_ENDED,
    Contents,
    Message,
    Notice,
    Reason,
    day_nearest,
    gps_name,
    on_date,
    stamped,
)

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
        raise InputError(
            "the file is cut at the start of a notice", contents.path, text.rstrip().count("\n") + 1, kind="damaged"
        )
    for message in _split(text):
        try:
            if message.series == "NAGU":
                _read_nagu(message, contents)
            elif message.series in ("NANU", "NAQU"):
                _read_nanu(message, contents)
            else:
                contents.found("other", None, None)
                contents.pass_over(Reason.OTHER_SYSTEM, f"the notice to {message.series} users", message.line)
        except InputError as error:
            raise error.at(contents.path, message.line) from None


def _split(text: str) -> Iterator[Message]:
    titles = [(each.start(), each[1].upper()) for each in TITLE.finditer(text)]
    marks = [(place, _OF_USERS.get(name, name), True) for place, name in titles]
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


_DATE = r"(\d\d?) ?([A-Z]{3}) ?(\d{4})"
_SPELLED_OUT = re.compile(
    rf"PRN ?(\d{{1,3}})\)? [A-Z ]{{0,40}} JDAY \d+ \({_DATE}\) BEGINNING (\d\d)(\d\d) ZULU UNTIL"
    rf" (?:FURTHER NOTICE|JDAY \d+ \({_DATE}\) ENDING (\d\d)(\d\d))"
)
_NANU_NONE = ("N/A", "NA", "UFN", "NONE", "CANCELLED", "CANCELED")
# A NAQU's type begins with the service, as in PNT_FCSTDV. These carry corrections and messages, not ranging signals.
_OTHER_QZSS_SERVICES = ("L1S", "L1SB", "L5S", "L6", "L6D", "L6E", "SLAS", "CLAS", "MADOCA", "DCR", "QANPI", "SBAS")
# The satellites that send L1C/B do so under a second PRN.
_OF_L1CB_PRN = {203: 196, 204: 197, 205: 200, 206: 201}


def _read_nanu(message: Message, contents: Contents) -> None:
    fields, series = message.fields, message.series
    issued = stamped(fields.get(f"{series} DTG", ""))
    contents.found(series, "G" if series == "NANU" else "J", issued)
    service, _, kind = message.kind.partition(" ")[0].rpartition("_")
    if series == "NANU" and service:
        kind = f"{service}_{kind}"
    prns = [
        each for each in re.split(r"[ ,/]+", fields.get("PRN", "").replace("N/A", "")) if each not in ("", *_NANU_NONE)
    ]
    if kind not in KINDS and not prns:
        message.check_not_cut()

    if kind == "LEAPSEC" or (not kind and not prns and re.search("^SUBJ.*LEAP SECOND", message.text, re.MULTILINE)):
        contents.pass_over(Reason.NO_OUTAGE, f"{message.label} (leap second)", message.line)
    elif series == "NAQU" and service in _OTHER_QZSS_SERVICES and not any(_is_sbas(each) for each in prns):
        contents.pass_over(Reason.NO_OUTAGE, f"{message.label} ({service})", message.line)
    elif kind == "GENERAL" or (kind not in KINDS and not prns) or (kind == "LAUNCH" and "PRN" in fields and not prns):
        _read_free_text(message, contents)
    elif message.number is None:
        raise InputError(f"the {series} that starts here lacks its number: the file is cut or garbled", kind="damaged")
    elif not prns:
        raise InputError(
            f"{message.label} of type {quoted(kind)} has no PRN: the file is cut or garbled", kind="unknown-format"
        )
    else:
        satellites = dict.fromkeys(_nanu_satellite(series, each) for each in prns)
        for satellite in satellites:
            contents.notices += _notices(message, kind, satellite, issued, contents.path)
        if {int(each) for each in re.findall(r"\bPRN:? ?([0-9]{1,3})\b", message.text)} - set(map(int, prns)):
            contents.pass_over(Reason.OTHER_SATELLITES, message.label, message.line)


def _is_sbas(prn: str) -> bool:
    return (rinex_name(prn) or "").startswith("S")


def _nanu_satellite(series: str, prn: str) -> str:
    if series == "NANU":
        return gps_name(prn)
    number = int(prn) if re.fullmatch("[0-9]{1,3}", prn) else 0
    # The augmentation signal's PRN is ten below that of the ranging signals.
    number = number + 10 if 183 <= number <= 191 else _OF_L1CB_PRN.get(number, number)
    if (name := rinex_name(str(number))) is None or name[0] not in "JS":
        raise InputError(f"{quoted(prn)} is not a PRN of QZSS", kind="damaged")
    return name


def _notices(message: Message, kind: str, satellite: str, issued: datetime | None, path: str) -> list[Notice]:
    """One notice, or two if its dates can be read in two ways."""
    fields, label = message.fields, message.label
    # A forecast lies near its date of issue. An outage that is over may have begun years before.
    near = issued if kind in FORECASTS else None
    starts = _readings(fields, "START", near) or _readings(fields, "UNUSABLE START", None)
    starts = starts or _readings(fields, "DECOMMISSIONING START", None)
    ends = [] if kind in (*OPEN_ENDED, CANCELLATION, FIRST_USE) else _readings(fields, "STOP", near)
    if kind == "LAUNCH":
        starts = starts or [_launch_time(message, issued)]
    elif kind not in KINDS or kind == "FCSTEXTD":
        starts = starts or [issued or GPS_EPOCH]
    elif not starts and kind != CANCELLATION:
        raise InputError(f"{label} has no start: the file is cut or garbled", kind="damaged")
    elif kind in (*FORECASTS, *FINISHED) and not ends and fields.get("STOP JDAY") != "UFN":
        raise InputError(f"{label} has no stop: the file is cut or garbled", kind="damaged")

    spans = [(starts[which] if starts else None, ends[which] if ends else None) for which in (0, -1)]
    sound = [(start, end) for start, end in spans if start is None or end is None or start <= end]
    reference = re.fullmatch(r"(\d{4})-?(\d{3})", fields.get(f"REFERENCE {message.series}", ""), re.ASCII)
    referred = int(reference[1] + reference[2]) if reference else None
    spacecraft = int(fields["SVN"]) if re.fullmatch("[0-9]{1,3}", fields.get("SVN", "")) else None
    notices = [
        Notice(message.number or 0, kind, satellite, *span, path, message.line, referred, spacecraft)
        for span in dict.fromkeys(sound or spans)
    ]
    if kind not in KINDS:
        what = f"is of the unknown type {quoted(kind)}" if kind else "gives no type"
        how = "over the times that it gives" if ends else "until further notice"
        notices[0].warn(f"{what}. To be safe, {satellite} is taken out {how}.", "unknown-notice")
    if len(starts) > 1 or len(ends) > 1:
        cause = f"has dates that contradict each other. To be safe, {satellite} is taken out on both readings."
        notices[0].warn(cause, "contradictory-notice")
    return notices


def _launch_time(message: Message, issued: datetime | None) -> datetime:
    """A launch is given by its day of the year alone, and is announced within weeks."""
    near = issued or datetime((message.number or 0) // 1000 or GPS_EPOCH.year, 7, 2, tzinfo=GPS_EPOCH.tzinfo)
    day = re.fullmatch("[0-9]{1,3}", message.fields.get("LAUNCH JDAY", ""))
    clock = re.fullmatch(r"([0-9]{2}):?([0-9]{2})Z?", message.fields.get("LAUNCH TIME ZULU", ""))
    if day is None:
        return issued or GPS_EPOCH
    return day_nearest(near, int(day[0]), *(map(int, clock.groups()) if clock else (0, 0)))


def _readings(fields: dict[str, str], which: str, near: datetime | None) -> list[datetime]:
    """A time by its calendar date and, if that differs, by its day of the year. Empty if there is none."""
    day, clock, date = (fields.get(f"{which} {each}") for each in ("JDAY", "TIME ZULU", "CALENDAR DATE"))
    if all(each is None or each in _NANU_NONE for each in (day, clock, date)):
        return []
    dated, timed = re.fullmatch(_DATE, date or ""), re.fullmatch(r"(\d\d):?(\d\d)Z?", clock or "")
    if dated is None or timed is None or not re.fullmatch("[0-9]{1,3}", day or ""):
        given = quoted(" / ".join(each or "missing" for each in (day, clock, date)))
        raise InputError(f"the {which} day, time and date read {given}: the file is cut or garbled", kind="damaged")
    hour, minute = int(timed[1]), int(timed[2])
    by_date = on_date(int(dated[1]), dated[2], int(dated[3]), hour, minute)
    anchor = near if near and abs(by_date - near) > timedelta(300) else by_date
    return list(dict.fromkeys([by_date, day_nearest(anchor, int(day or 0), hour, minute)]))


def _read_free_text(message: Message, contents: Contents) -> None:
    """An outage that is spelled out in the usual words is added. Free text never shortens or cancels one."""
    notices = []
    for found in _SPELLED_OUT.findall(" ".join(message.text.split())):
        start, end = (
            on_date(int(day), month, int(year), int(hour), int(minute)) if day else None
            for day, month, year, hour, minute in (found[1:6], found[6:11])
        )
        satellite = _nanu_satellite(message.series, found[0])
        notices.append(Notice(message.number or 0, "GENERAL", satellite, start, end, contents.path, message.line))
    if notices:
        names = ", ".join(each.satellite for each in notices)
        cause = f"is free text. The outage of {names} that it spells out is applied, and nothing else. Read it."
        notices[0].warn(cause, "notice-not-interpreted", doubt=True)
    else:
        contents.pass_over(Reason.FREE_TEXT, message.label, message.line)
    contents.notices += notices


_AS_NANU = {
    "PLN_MANV": "FCSTDV",
    "PLN_OUTAGE": "FCSTMX",
    "RESCH": "FCSTRESCD",
    "EXTNS": "EXTNS",
    "CANCEL": CANCELLATION,
    "UNP_UNUFN": "UNUSUFN",
    "UNP_SHTRCVR": "UNUNOREF",
    "USABLE": "USABLE",
    "AVAILABLE": "USABLE",
    "USABINIT": FIRST_USE,
    "DECOMMSNG": "DECOM",
    "LAUNCH": "LAUNCH",
    "GENERAL_LAUNCH": "LAUNCH",
    # In the extended operations mode, ranging errors grow to tens of metres, far beyond any screen's model.
    "EOM_START": "UNUSUFN",
    "EOM_END": "USABLE",
}
_NO_OUTAGE = re.compile(r"(GENERAL_)?(TIMING|HAS|OSNMA|SAR|LEAP)|AVAILINIT")
_NAGU_NONE = ("", "N/A", "NA", "NONE", "TBD", "TBC", "UFN", "UNTIL FURTHER NOTICE", "-")
_SVIDS = range(1, 37)
_WAS_OUT = re.compile(r"UN(?:AVAILABLE|USABLE) (?:FROM|SINCE) (\d{4}-\d\d-\d\d) BEGINNING (\d\d:\d\d)", re.ASCII)


def _read_nagu(message: Message, contents: Contents) -> None:
    fields = message.fields
    issued = _nagu_time(fields, "DATE GENERATED")
    contents.found("NAGU", "E", issued)
    written = "_".join(re.findall("[A-Z]+", message.kind))
    kind = _AS_NANU.get(written, written)
    known = written in _AS_NANU
    if not known:
        message.check_not_cut()
    satellites = _nagu_satellites(fields)

    if _NO_OUTAGE.match(written) or re.fullmatch(r"E6[-A-Z ,]*", fields.get("SIGNAL(S) AFFECTED", "")):
        contents.pass_over(Reason.NO_OUTAGE, message.label, message.line)
    elif not known and (written.startswith("GENERAL") or not satellites):
        contents.pass_over(Reason.FREE_TEXT, message.label, message.line)
    elif message.number is None or ("SPACE VEHICLE ID" not in fields and not satellites and message.ends_file):
        raise InputError(
            "the NAGU that starts here lacks its number or its satellite: the file is cut or garbled", kind="damaged"
        )
    elif not satellites:
        contents.pass_over(Reason.NO_SATELLITE, message.label, message.line)
    else:
        if message.ends_file and re.search(r"SPACE VEHICLE ID ?: ?\d$", message.text):
            raise InputError("the file ends inside the satellite's number, so it may be cut", kind="damaged")
        # An unknown type must not be taken for a NANU's of the same name.
        kind = kind if known or kind not in KINDS else f"NAGU_{kind}"
        start, end = _nagu_span(message, kind, issued)
        references = [int(each) for each in re.findall(r"\b[0-9]{7}\b", fields.get("NAGU REFERENCED TO", ""))]
        gsat = re.fullmatch(r"GSAT ?([0-9]{4})", fields.get("SATELLITE AFFECTED", ""))
        place = contents.path, message.line, max(references, default=None), int(gsat[1]) if gsat else None
        contents.notices += [Notice(message.number, kind, each, start, end, *place) for each in satellites]
        if not known:
            how = "over the times that it gives" if end else "until further notice"
            cause = f"is of the unknown type {quoted(message.kind)}. To be safe, {', '.join(satellites)} is out {how}."
            contents.notices[-1].warn(cause, "unknown-notice")


def _nagu_satellites(fields: dict[str, str]) -> list[str]:
    given = fields.get("SPACE VEHICLE ID", "")
    if given == "ALL" or (given in _NAGU_NONE and fields.get("SATELLITE AFFECTED") == "ALL"):
        return [f"E{each:02}" for each in _SVIDS]
    if given in _NAGU_NONE:
        return []
    numbers = [each.removeprefix("E") for each in re.split(r"[ ,;/&]+", given.strip(" .")) if each != "AND"]
    if not all(re.fullmatch("[0-9]{1,2}", each) and int(each) for each in numbers):
        raise InputError(f"the SPACE VEHICLE ID {quoted(given)} is not a list of Galileo's numbers", kind="damaged")
    return list(dict.fromkeys(f"E{int(each):02}" for each in numbers))


def _nagu_span(message: Message, kind: str, issued: datetime | None) -> tuple[datetime | None, datetime | None]:
    """The outage's start and end, which are not always the event's."""
    start, end = (
        _nagu_time(message.fields, "START DATE EVENT"),
        _nagu_time(message.fields, "END DATE EVENT", end_of_day=True),
    )
    if kind == CANCELLATION:
        return start, None
    if kind not in KINDS or kind in ("EXTNS", "LAUNCH"):
        return start or issued or GPS_EPOCH, None if kind == "LAUNCH" else end
    if start is None and not (kind in ("DECOM", "USABLE") and end):
        raise InputError(f"{message.label} has no start: the file is cut or garbled", kind="damaged")
    if kind == "USABLE" and not (start and end):
        # The event is the return to service. The description usually says when the outage began.
        began = _WAS_OUT.search(" ".join(message.text.split()))
        return parse_time(f"{began[1]}T{began[2]}") if began else None, start or end
    return start or end, None if kind in (*OPEN_ENDED, FIRST_USE) else end


def _nagu_time(fields: dict[str, str], label: str, *, end_of_day: bool = False) -> datetime | None:
    text = fields.get(f"{label} (UTC)", fields.get(label, ""))
    if text in _NAGU_NONE:
        return None
    if not (found := re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:[ T](\d\d?:\d\d(?::\d\d)?) ?(?:UTC|Z)?)?", text, re.ASCII)):
        raise InputError(f"the {label} reads {quoted(text)}: the file is cut or garbled", kind="damaged")
    if found[2] is None:
        return parse_time(found[1]) + timedelta(days=1 if end_of_day else 0)
    return parse_time(f"{found[1]} {found[2]}")
