"""Latitudes and longitudes as people write them."""

import re
from collections.abc import Callable

from .errors import InputError, quoted
from .values import parse_number

NumberParser = Callable[[str, str], float]
"""Takes the text, and what it is for messages."""

_COMPASS_WORDS = re.compile(r"(?<![A-Z])(NORTH|SOUTH|EAST|WEST)(?![A-Z])")
_MARKS = "°º˚'′’‘´\"″”"
_BETWEEN_PARTS = re.compile(rf"(?:[\s{_MARKS}:]|(?<=\d)[-–](?=\d))+")
_LETTERED = re.compile(r"(\d)\s*(?:D|DEG)\s*(\d+)\s*(?:M|MIN)\s*(?:([\d.,]+)\s*(?:SEC|S(?=\s*[NSEW]$)))?")
_ANGLE = rf"\d[\d\s.,:\-–{_MARKS}]*"
_POSITIONS = (
    re.compile(rf"({_ANGLE}[NS])[\s,;/]*({_ANGLE}[EW])"),
    re.compile(rf"([NS]\s*{_ANGLE}?)[\s,;/]*([EW]\s*{_ANGLE})"),
    re.compile(r"([-+−]?[\d.]+[°º]?\s*[NS]?)\s*[,;/]\s*([-+−]?[\d.]+[°º]?\s*[EW]?)"),
    re.compile(r"([-+−]?\d+\.\d+)\s+([-+−]?\d+\.\d+)"),
)


def parse_latitude(text: str, what: str = "the latitude", number: NumberParser = parse_number) -> float:
    """Degrees north in `40.64`, `40°38'23"N`, `N 40 38.4`, `40-38-23.74N`, `4038N` or `403823N`."""
    return _angle_deg(text, what, "NS", -90, 90, number)


def parse_longitude(text: str, what: str = "the longitude", number: NumberParser = parse_number) -> float:
    """Degrees east, from -180 to 360, in `-73.78`, `73.78W`, `073-46-43.29W`, `07346W` or `0734644W`."""
    return _angle_deg(text, what, "EW", -180, 360, number)


def is_position(text: str) -> bool:
    """Whether `text` has the shape of a latitude and a longitude, valid or not."""
    return _halves(text) is not None


def parse_position(text: str) -> tuple[float, float]:
    """A latitude and then a longitude, in degrees north and east.

    Args:
        text: Signed degrees such as `40.64,-73.78`, or any spelling with hemispheres, such as `40°38'N 73°47'W` or the
            packed `403823N0734644W` of an Aeronautical Information Publication.

    Examples:
        >>> parse_position("4030N 07345W")
        (40.5, -73.75)
    """
    if (halves := _halves(text)) is None:
        cause = f"{quoted(text)} is not a position. Give the latitude first, as in 40.64,-73.78 or 403823N0734644W."
        raise InputError(cause, kind="bad-coordinate", subject=text)
    return parse_latitude(halves[0]), parse_longitude(halves[1])


def _halves(text: str) -> tuple[str, str] | None:
    plain = _COMPASS_WORDS.sub(lambda word: word[0][0], text.strip().upper())
    match = next(filter(None, (each.fullmatch(plain) for each in _POSITIONS)), None) if len(plain) < 100 else None
    return match and (match[1], match[2])


def _angle_deg(text: str, what: str, hemispheres: str, low: float, high: float, number: NumberParser) -> float:
    def refusal(reason: str) -> InputError:
        return InputError(f"{what} {reason}", kind="bad-coordinate", subject=text)

    plain = text.strip().upper().removeprefix("'").replace("\u2212", "-")
    if not plain.lstrip("+-").replace(".", "", 1).isdigit():
        plain = _COMPASS_WORDS.sub(lambda word: word[0][0], plain).removesuffix("DEG")
        plain = _LETTERED.sub(lambda parts: f"{parts[1]} {parts[2]} {parts[3] or ''}", plain[:200])
        plain = re.sub(r"(?<![\d.])(\d{1,3})\.(\d\d)\.(?=\d\d(\D|$))", r"\1 \2 ", plain).strip(f" {_MARKS}")
    letters = "".join(letter for letter in (plain[:1], plain[1:][-1:]) if letter and letter in "NSEW")
    body = plain.strip(f"NSEW {_MARKS}")
    parts, negative = _BETWEEN_PARTS.split(body), body.startswith("-")
    if len(letters) == 1 and letters not in hemispheres and body[:1].isdigit():
        raise refusal(f"is {quoted(text)}, but {letters} belongs to the other coordinate. Are the two swapped?")
    malformed = len(parts) > 3 or len(letters) > 1 or sum(map(plain.count, "NSW")) > len(letters)
    if malformed or (letters and negative) or not all(part.lstrip("+-").isdigit() for part in parts[:-1]):
        raise refusal(f"must be an angle such as -73.78 or 73 46 44 {hemispheres[1]}, not {quoted(text)}")
    if len(parts) == 1 and (packed := re.fullmatch(r"[+-]?(\d{4,})([.,]\d*)?", body)):
        digits = packed[1]
        if letters and len(digits) in ((4, 6) if hemispheres == "NS" else (4, 5, 6, 7)):
            degrees = 2 + len(digits) % 2
            parts = [digits[:degrees], *re.findall("..", digits[degrees:])]
            parts[-1] += packed[2] or ""
        elif letters or (digits.startswith("0") and not packed[2]):
            example = "4038N or 403823N" if hemispheres == "NS" else "07346W or 0734644W"
            raise refusal(f"{quoted(text)} can be read in more than one way. Write it in degrees, or like {example}.")
    if len(parts) > 1:  # No part of an angle has thousands, so a comma here is a decimal mark.
        parts, number = [part.replace(",", ".") for part in parts], parse_number
    size, *fractions = (number(part, what) for part in parts)
    if not all(0 <= each <= 60 for each in fractions):
        raise refusal(f"{quoted(text)} has minutes or seconds that are not between 0 and 60")
    size = abs(size) + sum(each / 60**power for power, each in enumerate(fractions, 1))
    angle = -size if negative or letters == hemispheres[1] else size
    if not low <= angle <= high:
        raise refusal(f"must be between {low:g} and {high:g}, not {text.strip()[:60]}")
    return angle
