"""Notice Advisories to Navstar Users (NANU, ICD-GPS-240), and QZSS's (NAQU), which have the same layout."""

import re
from datetime import datetime, timedelta

from ...inputs import InputError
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

_DATE = r"(\d\d?) ?([A-Z]{3}) ?(\d{4})"
_SPELLED_OUT = re.compile(
    rf"PRN ?(\d{{1,3}})\)? [A-Z ]{{0,40}} JDAY \d+ \({_DATE}\) BEGINNING (\d\d)(\d\d) ZULU UNTIL"
    rf" (?:FURTHER NOTICE|JDAY \d+ \({_DATE}\) ENDING (\d\d)(\d\d))"
)
_NONE = ("N/A", "NA", "UFN", "NONE", "CANCELLED", "CANCELED")
# A NAQU's type begins with the service, as in PNT_FCSTDV. These carry corrections and messages, not ranging signals.
_OTHER_QZSS_SERVICES = ("L1S", "L1SB", "L5S", "L6", "L6D", "L6E", "SLAS", "CLAS", "MADOCA", "DCR", "QANPI", "SBAS")
# The satellites that send L1C/B do so under a second PRN.
_OF_L1CB_PRN = {203: 196, 204: 197, 205: 200, 206: 201}


def read(message: Message, contents: Contents) -> None:
    fields, series = message.fields, message.series
    issued = stamped(fields.get(f"{series} DTG", ""))
    contents.found(series, "G" if series == "NANU" else "J", issued)
    service, _, kind = message.kind.partition(" ")[0].rpartition("_")
    if series == "NANU" and service:
        kind = f"{service}_{kind}"
    prns = [each for each in re.split(r"[ ,/]+", fields.get("PRN", "").replace("N/A", "")) if each not in ("", *_NONE)]
    if kind not in KINDS and not prns:
        message.check_not_cut()

    if kind == "LEAPSEC" or (not kind and not prns and re.search("^SUBJ.*LEAP SECOND", message.text, re.MULTILINE)):
        contents.pass_over(Reason.NO_OUTAGE, f"{message.label} (leap second)", message.line)
    elif series == "NAQU" and service in _OTHER_QZSS_SERVICES and not any(_is_sbas(each) for each in prns):
        contents.pass_over(Reason.NO_OUTAGE, f"{message.label} ({service})", message.line)
    elif kind == "GENERAL" or (kind not in KINDS and not prns) or (kind == "LAUNCH" and "PRN" in fields and not prns):
        _read_free_text(message, contents)
    elif message.number is None:
        raise InputError(f"the {series} that starts here lacks its number: the file is cut or garbled")
    elif not prns:
        raise InputError(f"{message.label} of type {quoted(kind)} has no PRN: the file is cut or garbled")
    else:
        satellites = dict.fromkeys(_satellite(series, each) for each in prns)
        for satellite in satellites:
            contents.notices += _notices(message, kind, satellite, issued, contents.path)
        if {int(each) for each in re.findall(r"\bPRN:? ?([0-9]{1,3})\b", message.text)} - set(map(int, prns)):
            contents.pass_over(Reason.OTHER_SATELLITES, message.label, message.line)


def _is_sbas(prn: str) -> bool:
    return (rinex_name(prn) or "").startswith("S")


def _satellite(series: str, prn: str) -> str:
    if series == "NANU":
        return gps_name(prn)
    number = int(prn) if re.fullmatch("[0-9]{1,3}", prn) else 0
    # The augmentation signal's PRN is ten below that of the ranging signals.
    number = number + 10 if 183 <= number <= 191 else _OF_L1CB_PRN.get(number, number)
    if (name := rinex_name(str(number))) is None or name[0] not in "JS":
        raise InputError(f"{quoted(prn)} is not a PRN of QZSS")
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
        raise InputError(f"{label} has no start: the file is cut or garbled")
    elif kind in (*FORECASTS, *FINISHED) and not ends and fields.get("STOP JDAY") != "UFN":
        raise InputError(f"{label} has no stop: the file is cut or garbled")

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
    if all(each is None or each in _NONE for each in (day, clock, date)):
        return []
    dated, timed = re.fullmatch(_DATE, date or ""), re.fullmatch(r"(\d\d):?(\d\d)Z?", clock or "")
    if dated is None or timed is None or not re.fullmatch("[0-9]{1,3}", day or ""):
        given = quoted(" / ".join(each or "missing" for each in (day, clock, date)))
        raise InputError(f"the {which} day, time and date read {given}: the file is cut or garbled")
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
        satellite = _satellite(message.series, found[0])
        notices.append(Notice(message.number or 0, "GENERAL", satellite, start, end, contents.path, message.line))
    if notices:
        names = ", ".join(each.satellite for each in notices)
        cause = f"is free text. The outage of {names} that it spells out is applied, and nothing else. Read it."
        notices[0].warn(cause, "notice-not-interpreted", doubt=True)
    else:
        contents.pass_over(Reason.FREE_TEXT, message.label, message.line)
    contents.notices += notices
