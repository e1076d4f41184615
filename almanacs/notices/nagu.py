"""Notice Advisories to Galileo Users. Their types are those of the Open Service SDD, issue 1.3, Annex E."""

import re
from datetime import datetime, timedelta

from ...inputs import InputError, parse_time
from ...inputs.errors import quoted
from ...orbits.timescales import GPS_EPOCH
from .notice import CANCELLATION, FIRST_USE, KINDS, OPEN_ENDED, Contents, Message, Notice, Reason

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
_NONE = ("", "N/A", "NA", "NONE", "TBD", "TBC", "UFN", "UNTIL FURTHER NOTICE", "-")
_SVIDS = range(1, 37)
_WAS_OUT = re.compile(r"UN(?:AVAILABLE|USABLE) (?:FROM|SINCE) (\d{4}-\d\d-\d\d) BEGINNING (\d\d:\d\d)", re.ASCII)


def read(message: Message, contents: Contents) -> None:
    fields = message.fields
    issued = _time(fields, "DATE GENERATED")
    contents.found("NAGU", "E", issued)
    written = "_".join(re.findall("[A-Z]+", message.kind))
    kind = _AS_NANU.get(written, written)
    known = written in _AS_NANU
    if not known:
        message.check_not_cut()
    satellites = _satellites(fields)

    if _NO_OUTAGE.match(written) or re.fullmatch(r"E6[-A-Z ,]*", fields.get("SIGNAL(S) AFFECTED", "")):
        contents.pass_over(Reason.NO_OUTAGE, message.label, message.line)
    elif not known and (written.startswith("GENERAL") or not satellites):
        contents.pass_over(Reason.FREE_TEXT, message.label, message.line)
    elif message.number is None or ("SPACE VEHICLE ID" not in fields and not satellites and message.ends_file):
        raise InputError("the NAGU that starts here lacks its number or its satellite: the file is cut or garbled")
    elif not satellites:
        contents.pass_over(Reason.NO_SATELLITE, message.label, message.line)
    else:
        if message.ends_file and re.search(r"SPACE VEHICLE ID ?: ?\d$", message.text):
            raise InputError("the file ends inside the satellite's number, so it may be cut")
        # An unknown type must not be taken for a NANU's of the same name.
        kind = kind if known or kind not in KINDS else f"NAGU_{kind}"
        start, end = _span(message, kind, issued)
        references = [int(each) for each in re.findall(r"\b[0-9]{7}\b", fields.get("NAGU REFERENCED TO", ""))]
        gsat = re.fullmatch(r"GSAT ?([0-9]{4})", fields.get("SATELLITE AFFECTED", ""))
        place = contents.path, message.line, max(references, default=None), int(gsat[1]) if gsat else None
        contents.notices += [Notice(message.number, kind, each, start, end, *place) for each in satellites]
        if not known:
            how = "over the times that it gives" if end else "until further notice"
            cause = f"is of the unknown type {quoted(message.kind)}. To be safe, {', '.join(satellites)} is out {how}."
            contents.notices[-1].warn(cause, "unknown-notice")


def _satellites(fields: dict[str, str]) -> list[str]:
    given = fields.get("SPACE VEHICLE ID", "")
    if given == "ALL" or (given in _NONE and fields.get("SATELLITE AFFECTED") == "ALL"):
        return [f"E{each:02}" for each in _SVIDS]
    if given in _NONE:
        return []
    numbers = [each.removeprefix("E") for each in re.split(r"[ ,;/&]+", given.strip(" .")) if each != "AND"]
    if not all(re.fullmatch("[0-9]{1,2}", each) and int(each) for each in numbers):
        raise InputError(f"the SPACE VEHICLE ID {quoted(given)} is not a list of Galileo's numbers")
    return list(dict.fromkeys(f"E{int(each):02}" for each in numbers))


def _span(message: Message, kind: str, issued: datetime | None) -> tuple[datetime | None, datetime | None]:
    """The outage's start and end, which are not always the event's."""
    start, end = _time(message.fields, "START DATE EVENT"), _time(message.fields, "END DATE EVENT", end_of_day=True)
    if kind == CANCELLATION:
        return start, None
    if kind not in KINDS or kind in ("EXTNS", "LAUNCH"):
        return start or issued or GPS_EPOCH, None if kind == "LAUNCH" else end
    if start is None and not (kind in ("DECOM", "USABLE") and end):
        raise InputError(f"{message.label} has no start: the file is cut or garbled")
    if kind == "USABLE" and not (start and end):
        # The event is the return to service. The description usually says when the outage began.
        began = _WAS_OUT.search(" ".join(message.text.split()))
        return parse_time(f"{began[1]}T{began[2]}") if began else None, start or end
    return start or end, None if kind in (*OPEN_ENDED, FIRST_USE) else end


def _time(fields: dict[str, str], label: str, *, end_of_day: bool = False) -> datetime | None:
    text = fields.get(f"{label} (UTC)", fields.get(label, ""))
    if text in _NONE:
        return None
    if not (found := re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:[ T](\d\d?:\d\d(?::\d\d)?) ?(?:UTC|Z)?)?", text, re.ASCII)):
        raise InputError(f"the {label} reads {quoted(text)}: the file is cut or garbled")
    if found[2] is None:
        return parse_time(found[1]) + timedelta(days=end_of_day)
    return parse_time(f"{found[1]} {found[2]}")
