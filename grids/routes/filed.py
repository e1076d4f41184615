"""A route as it is filed: item 15 of the ICAO flight plan, alone or in a whole FPL message."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from ...inputs import InputError, parse_time, warn
from ...inputs.errors import PathLike, quoted
from ...inputs.words import listed
from ..airports import airports_with
from .names import Entry, Fixes, airport_point, by_bearing, placed
from .route import Route, Waypoint, on_line, position_name, warn_not_flown
from .spellings import Cruise, coordinates_deg, cruise

Word = tuple[str | Waypoint, int | None]
"""A word of the route, or a ready waypoint, and its line."""

_MESSAGE = re.compile(r"\(?\s*\bFPL\s*-", re.IGNORECASE)
# The messages of ICAO Doc 4444, appendix 3, that delay, change or cancel a plan, or give its real departure.
_UPDATE = re.compile(r"(?:\(|^)[ \t]*(DLA|CHG|CNL|DEP)\s*-", re.IGNORECASE | re.MULTILINE)
_DIRECT = ("DCT", "DIRECT")
_FLIGHT_RULES = ("IFR", "VFR", "GAT", "OAT", "IFPSTART", "IFPSTOP")
_HYPHENATED = re.compile(r"-|[A-Za-z]{3,5}(?:-[A-Za-z]{3,5})+")
_RUNWAY = re.compile(r"(?:RW?Y?)?\d\d?[LCR]?", re.ASCII)
_INDICATOR = re.compile(r"(?<!\S)([A-Z]{3,4})/")
_NO_CODE = ("ZZZZ", "AFIL")
_NOT_CHECKED = ("RALT", "TALT", "DLE", "RIF")
_AERODROME_AND_TIME = re.compile(r"([A-Z]{4})(\d\d)([0-5]\d)", re.ASCII)


def is_message(text: str) -> bool:
    return bool(_MESSAGE.search(text))


def words_of(text: str, first_line: int | None = None) -> Iterator[Word]:
    """Spaces, commas and semicolons part the words, as do the marks in `KDEN..KLAX`, `DVV.J60.HEC` and `KDEN-KLAX`."""
    for number, line in enumerate(text.split("\n")):
        spaced = re.sub(r"\.\.+|(?<=[A-Za-z])\.(?=[A-Za-z\d])|(?<=\d)\.(?=[A-Za-z]{2})", " ", line.partition("#")[0])
        for word in re.findall(r'[^\s,;"]+', spaced):
            for name in re.findall("[^-]+", word) if _HYPHENATED.fullmatch(word) else [word]:
                yield name, None if first_line is None else first_line + number


@dataclass
class _Item15:
    """The state of reading item 15 from left to right."""

    fixes: Fixes
    entries: list[Entry] = field(default_factory=list)
    cruises: dict[int, Cruise] = field(default_factory=dict)
    """Each change of speed and level, by the index of the point at which it begins."""
    airway: str | None = None
    unused: dict[str, list[tuple[str, int | None]]] = field(default_factory=dict)

    def read(self, given: str | Waypoint, line: int | None) -> None:
        if isinstance(given, Waypoint):
            self._add(Entry(given, line))
            return
        text, _, phase = given.partition(":")
        word = text.upper()
        if word in _DIRECT or word in _FLIGHT_RULES:
            pass  # Every leg is a great circle, and is checked whatever the flight rules.
        elif word in ("SID", "STAR"):
            self.unused.setdefault("procedure", []).append((word, line))
        elif word == "T" or re.fullmatch(r"STAY\d/\d{4}", word):
            what = "marks a route that is cut short" if word == "T" else "is a delay on the way"
            raise InputError(
                f"{quoted(word)} {what}. Give the whole route, or predict each part alone.",
                kind="bad-route",
                subject=word,
            )
        elif group := cruise(word):
            self.cruises[max(len(self.entries) - 1, 0)] = group
        elif self.entries and self.airway is None and self.fixes.has_airway(word):
            self.airway = word
        else:
            self._point(word, phase, line)
            return
        if phase:
            raise InputError(
                f"the phase in {quoted(given)} must follow a point, as in 50N050W:oceanic",
                kind="bad-route",
                subject=word,
            )

    def _point(self, word: str, phase: str, line: int | None) -> None:
        name, group = word.removeprefix("C/"), None
        head, _, tail = name.rpartition("/")
        if head and (group := cruise(tail)):
            name = head
        elif head and _RUNWAY.fullmatch(tail) and re.search("[A-Z]", head) and airports_with(head):
            self.unused.setdefault("runway", []).append((name, line))
            name = head
        if "/" in name and not coordinates_deg(name):
            cause = f"{quoted(word)} is not a point. After a slash comes a speed with a level, as in 50N030W/M083F370"
            raise InputError(f"{cause}, or a runway, as in EGLL/27R.", kind="unknown-waypoint", subject=word)
        if (timed := _AERODROME_AND_TIME.fullmatch(name)) and airports_with(timed[1]):
            self.unused.setdefault("time", []).append((name, line))
            name = timed[1]
        self._add(Entry(name, line, {"phase": phase} if phase else {}))
        if group:
            self.cruises[len(self.entries) - 1] = group

    def _add(self, entry: Entry) -> None:
        if self.airway:
            before = self.entries[-1]
            first, *between, last = self.fixes.along(self.airway, _name(before), _name(entry))
            before.region, entry.region, self.airway = first[1], last[1], None
            self.entries += [Entry(name, entry.line, dict(before.details), region) for name, region in between]
        self.entries.append(entry)


def read_item_15(words: Iterable[Word], fixes: Fixes, path: PathLike | None) -> Route:
    item, line = _Item15(fixes), None
    for word, line in words:
        with on_line(path, line):
            item.read(word, line)
    if item.airway:
        raise InputError(
            f"the route ends on the airway {item.airway}. Add the fix at which it leaves.", path, line, kind="bad-route"
        )
    points = _cruising(placed(item.entries, fixes, path), item.cruises)
    for what, why in (
        ("runway", "The approach is checked at the airport's reference point."),
        ("procedure", "The route is flown direct between the points that it lists."),
    ):
        if found := item.unused.get(what):
            warn_not_flown(f"the {what}", [name for name, _ in found], why, path, found[0][1])
    if found := item.unused.get("time"):
        times = [name for name, _ in found]
        cause = f"not used: the time in {listed(times)}. Give the take-off with --departure, and leave it out here."
        warn(cause, path, found[0][1], kind="unused", subject=", ".join(times))
    lines = tuple(each.line or 1 for each in item.entries) if path else ()
    return Route(points, path, lines)


def _name(entry: Entry) -> str:
    return entry.point if isinstance(entry.point, str) else entry.point.name


def _cruising(points: Sequence[Waypoint], cruises: dict[int, Cruise]) -> list[Waypoint]:
    """A speed and level hold until the next. The first also serves any legs before it."""
    if not cruises:
        return list(points)
    flown, now = [], cruises[min(cruises)]
    for index, point in enumerate(points):
        now = cruises.get(index, now)
        height_m = point.height_m if point.is_airport or now.height_m is None else now.height_m
        flown.append(replace(point, airspeed_kt=now.airspeed_kt, height_m=height_m, level_m=now.height_m))
    return flown


def read_message(text: str, fixes: Fixes, path: PathLike | None) -> Route:
    """A message has items 3, 7, 8, 9, 10, 13, 15, 16 and 18, each after a hyphen, and may have more."""
    start, *others = _MESSAGE.finditer(text)
    if others:
        raise InputError(
            "there is more than one flight plan. Give one.", path, _line(text, others[0].start()), kind="bad-route"
        )
    if update := _UPDATE.search(text):
        cause = f"a {update[1].upper()} message changes the flight plan. Give the plan alone, as it now stands."
        raise InputError(cause, path, _line(text, update.start(1)), kind="bad-route")
    end = text.find(")", start.end())
    body = text if end < 0 else text[:end]
    items = [(each[0], _line(text, each.start())) for each in re.compile(r"[^-]+").finditer(body, start.end())]
    at = next((n for n, (item, _) in enumerate(items) if cruise(next(iter(item.upper().split()), ""))), 0)
    if not 0 < at < len(items) - 1:
        cause = "the message needs items 13, 15 and 16, as in -KJFK2200 -N0480F350 DCT 43N060W -EGLL0630 EGKK"
        raise InputError(cause, path, _line(text, start.start()), kind="bad-route")
    (origin, origin_line), (route, route_line), (ends, ends_line) = items[at - 1 : at + 2]
    other = _Item18(items[at + 2 :], fixes)
    destination, *alternates = ends.upper().split() or [""]
    with on_line(path, origin_line):
        origin_code, hour, minute = _aerodrome_and_time(origin.strip().upper(), 13)
        leaves = other.aerodrome(origin_code, "DEP")
    with on_line(path, ends_line):
        destination_code, hours, minutes = _aerodrome_and_time(destination, 16)
        arrives = other.aerodrome(destination_code, "DEST")
        diversions = other.alternates(alternates)
    flown = read_item_15([(leaves, origin_line), *words_of(route, route_line), (arrives, ends_line)], fixes, path)

    if unchecked := other.unchecked():
        why = "Alternates other than the destination's, delays on the way and revised routes are not checked."
        cause = f"not used: in item 18, {listed(unchecked)}. {why}"
        warn(cause, path, other.line, kind="unused", subject=", ".join(unchecked))
    with on_line(path, origin_line if other.day is None else other.line):
        departure = _departure(other.day, hour + minute)
    time_en_route = timedelta(hours=int(hours), minutes=int(minutes))
    return replace(flown, alternates=diversions, departure=departure, time_en_route=time_en_route or None)


class _Item18:
    """The other information at the end of a message: entries such as `DOF/250301` and `ALTN/FARM 5600N00300W`."""

    def __init__(self, items: Sequence[tuple[str, int]], fixes: Fixes) -> None:
        self.line = items[0][1] if items else None
        self._fixes = fixes
        _, *parts = _INDICATOR.split(" ".join(item for item, _ in items).upper())
        self._entries = [(key, " ".join(text.split())) for key, text in zip(parts[::2], parts[1::2], strict=True)]

    @property
    def day(self) -> str | None:
        return next((text.partition(" ")[0] for key, text in self._entries if key == "DOF"), None)

    def unchecked(self) -> list[str]:
        return [f"{key}/{text}" for key, text in self._entries if key in _NOT_CHECKED]

    def aerodrome(self, code: str, indicator: str) -> str | Waypoint:
        """The code itself, unless it stands for an aerodrome that has none."""
        return self._places(indicator, 1)[0] if code in _NO_CODE else code

    def alternates(self, codes: Sequence[str]) -> tuple[Waypoint, ...]:
        """Those of item 16, and those that only this item names."""
        known = [_alternate_point(code) for code in codes if code not in _NO_CODE]
        without_code = len(codes) - len(known)
        if without_code or any(key == "ALTN" for key, _ in self._entries):
            known += self._places("ALTN", max(without_code, 1))
        return tuple(known)

    def _places(self, indicator: str, least: int) -> list[Waypoint]:
        texts = [text for key, text in self._entries if key == indicator]
        places = [place for text in texts for place in self._places_in(text)]
        if len(places) < least:
            cause = (
                f"item 18 must give the place of each aerodrome that has no code, as in {indicator}/FARM 5600N00300W"
            )
            raise InputError(cause, kind="unknown-airport", subject="ZZZZ")
        return places

    def _places_in(self, text: str) -> list[Waypoint]:
        """Each place is a name and then a position. A name such as KING could be a code, so codes must stand alone."""
        words = re.sub(r"(?<=\d[NS]) (?=\d+[EW]\b)", "", text).split()
        if all(len(word) == 4 and airports_with(word) for word in words):
            return [_alternate_point(word) for word in words]
        places, name = [], []
        for word in words:
            if position := self._position_deg(word):
                title = " ".join(name) or position_name(*position)
                places.append(Waypoint(title, *position, is_airport=True, resolved_as=f"in item 18, written {word}"))
                name = []
            else:
                name.append(word)
        return places

    def _position_deg(self, word: str) -> tuple[float, float] | None:
        by_navaid = by_bearing(word, self._fixes)
        if len(by_navaid) == 1:
            return by_navaid[0].lat_deg, by_navaid[0].lon_deg
        return coordinates_deg(word)


def _departure(day: str | None, clock: str) -> datetime:
    """A plan without a date of flight is for the next 24 hours."""
    now = parse_time("now")
    try:
        moment = datetime.strptime(f"{now:%y%m%d}{clock}" if day is None else day + clock, "%y%m%d%H%M")
    except ValueError:
        moment = None
    if moment is None or (day is not None and len(day) != 6):
        raise InputError(f"{clock} on DOF/{day or 'YYMMDD'} is not a time on a date", kind="bad-route")
    moment = moment.replace(tzinfo=UTC)
    return moment + timedelta(days=day is None and moment < now)


def _alternate_point(code: str) -> Waypoint:
    if len(code) != 4 or not (found := airports_with(code)):
        cause = f"the alternate {quoted(code)} is not a known airport's ICAO code"
        raise InputError(cause, kind="unknown-airport", subject=code)
    return airport_point(found[0])


def _aerodrome_and_time(word: str, item: int) -> tuple[str, ...]:
    """The code, the hours and the minutes."""
    match = _AERODROME_AND_TIME.fullmatch(word)
    if not match or not (match[1] in _NO_CODE or airports_with(match[1])):
        cause = f"item {item} must be a known airport's ICAO code and a time, as in KJFK2200, not {quoted(word)}"
        raise InputError(cause, kind="bad-route", subject=word)
    return match.groups()


def has_route_words(text: str, fixes: Fixes) -> bool:
    """Whether the text could be item 15, even a faulty one, rather than some program's own format."""
    uncommented = re.sub("#.*", "", text)
    if re.search(r"[=\[\]{}<>|]", uncommented):
        return False
    words = [str(word).upper().partition(":")[0] for word, _ in words_of(text)]
    return not words or any(_is_route_word(word, fixes) for word in words[:100])


def _is_route_word(word: str, fixes: Fixes) -> bool:
    if word in _DIRECT or fixes.named(word) or airports_with(word.partition("/")[0]):
        return True
    return bool(re.match(r"[NSH+-]?\d[\d.]*[NSEW/]|[NSH]\d{4}", word))


def _line(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
