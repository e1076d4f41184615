"""How flight plans spell coordinates, speeds and levels."""

import math
import re
from typing import NamedTuple

from ...inputs import InputError, parse_number
from ...inputs.errors import quoted
from ...inputs.units import FOOT_M, NMI_M
from .route import MAX_SPEED_KT, MIN_SPEED_KT

_DIGITS = r"(\d{2,7}(?:\.\d+)?)"
_LETTERS_AFTER = re.compile(rf"{_DIGITS}([NS])/?{_DIGITS}([EW])", re.ASCII)
_LETTERS_BEFORE = re.compile(rf"([NS]){_DIGITS}/?([EW]){_DIGITS}", re.ASCII)
_DECIMAL = re.compile(r"([+-]?[\d.]+)([NS]?)/([+-]?[\d.]+)([EW]?)", re.ASCII)
_DECIMAL_LETTERS_BEFORE = re.compile(r"([NS])(\d\d?(?:\.\d+)?)/?([EW])(\d{1,3}(?:\.\d+)?)", re.ASCII)
_DECIMAL_LETTERS_AFTER = re.compile(r"(\d\d?(?:\.\d+)?)([NS])(\d{1,3}(?:\.\d+)?)([EW])", re.ASCII)
# In the five-character shorthand of navigation databases, one letter gives the signs of latitude and longitude.
_QUADRANTS = {"N": (1, -1), "E": (1, 1), "S": (-1, 1), "W": (-1, -1)}

_LEVEL = r"[FA]\d{3}|[SM]\d{4}|VFR"
_SPEED_AND_LEVEL = re.compile(rf"([NK]\d{{4}}|M\d{{3}})({_LEVEL})(?:({_LEVEL})|PLUS)?", re.ASCII)


class Cruise(NamedTuple):
    airspeed_kt: float
    height_m: float | None
    """None for a flight under visual rules that files no level."""


def coordinates_deg(word: str) -> tuple[float, float] | None:
    """The latitude and longitude that a word in capitals spells, or None if it is not shaped like coordinates."""
    found = _shorthand(word) or _decimal(word) or _packed(word)
    if found and not (abs(found[0]) <= 90 and -180 <= found[1] <= 360):
        raise _bad(word, "a latitude is at most 90 degrees, and a longitude at most 180")
    return found


def _shorthand(word: str) -> tuple[float, float] | None:
    if match := re.fullmatch(r"(\d\d)(\d\d)([NESW])", word, re.ASCII):
        lat_deg, lon_deg, letter = int(match[1]), int(match[2]), match[3]
    elif match := re.fullmatch(r"(\d\d)([NESW])(\d\d)", word, re.ASCII):
        lat_deg, lon_deg, letter = int(match[1]), 100 + int(match[3]), match[2]
        if lon_deg > 180:
            raise _bad(word, "a letter in the middle adds 100 degrees to the longitude, which is at most 180")
    elif match := re.fullmatch(r"[NH](\d\d)(\d\d)", word, re.ASCII):
        # The North Atlantic's half-degree points.
        lat_deg, lon_deg, letter = int(match[1]) + 0.5, int(match[2]), "N"
    else:
        return None
    north, east = _QUADRANTS[letter]
    return north * float(lat_deg), east * float(lon_deg)


def _decimal(word: str) -> tuple[float, float] | None:
    if match := _DECIMAL_LETTERS_BEFORE.fullmatch(word):
        north, lat, east, lon = match.groups()
    elif match := _DECIMAL_LETTERS_AFTER.fullmatch(word) or (not _is_packed(word) and _DECIMAL.fullmatch(word)):
        lat, north, lon, east = match.groups()
    else:
        return None
    lat_deg, lon_deg = (parse_number(each, f"each half of {quoted(word)}") for each in (lat, lon))
    if (north and lat_deg < 0) or (east and lon_deg < 0):
        raise InputError(
            f"{quoted(word)} has both a minus sign and a hemisphere. Give one.", kind="bad-coordinates", subject=word
        )
    if east and lon_deg > 180 and ("/" not in word or east == "W"):
        raise _bad(word, "a longitude is at most 180 degrees")
    return -lat_deg if north == "S" else lat_deg, -lon_deg if east == "W" else lon_deg


def _is_packed(word: str) -> bool:
    """`0030N/00030W` is half a degree north and west, not thirty."""
    return bool(re.match(r"\d{4}", word) and _LETTERS_AFTER.fullmatch(word))


def _packed(word: str) -> tuple[float, float] | None:
    if match := _LETTERS_AFTER.fullmatch(word):
        lat, north, lon, east = match.groups()
    elif match := _LETTERS_BEFORE.fullmatch(word):
        north, lat, east, lon = match.groups()
    else:
        return None
    lat_digits, lon_digits = (len(each.partition(".")[0]) for each in (lat, lon))
    # A longitude has one more digit than its latitude, unless only one of the two has minutes, as in 5030N040W.
    if lon_digits != lat_digits + 1 and (lat_digits, lon_digits) not in ((4, 3), (2, 5)):
        raise _bad(word, "write two digits for the degrees of latitude and three for longitude, as in 5030N04000W")
    lat_deg, lon_deg = _unpacked_deg(lat, 2, word), _unpacked_deg(lon, 3, word)
    if lon_deg > 180:
        raise _bad(word, "a longitude is at most 180 degrees")
    return -lat_deg if north == "S" else lat_deg, -lon_deg if east == "W" else lon_deg


def _unpacked_deg(digits: str, degree_digits: int, word: str) -> float:
    """After the degrees come nothing, minutes, minutes with tenths, or minutes and seconds."""
    degrees, rest = int(digits[:degree_digits]), digits[degree_digits:]
    match len(rest.partition(".")[0]), "." in rest:
        case 0, _:
            return float(digits)
        case 2, _:
            minutes, seconds = float(rest), 0.0
        case 3, False:
            minutes, seconds = int(rest) / 10, 0.0
        case 4, _:
            minutes, seconds = int(rest[:2]), float(rest[2:])
        case _:
            raise _bad(word, "write degrees and minutes as in 5030N04000W")
    if minutes >= 60 or seconds >= 60:
        raise _bad(word, "minutes and seconds are below 60")
    return degrees + minutes / 60 + seconds / 3600


def _bad(word: str, rule: str) -> InputError:
    return InputError(f"{quoted(word)} is not a position: {rule}.", kind="bad-coordinates", subject=word)


def cruise(word: str) -> Cruise | None:
    """What a group such as `N0480F350` or `M083F350F370` gives, or None if the word is no such group.

    A cruise climb is taken at its lower level. The difference moves a Mach number's speed by under 1%.
    """
    if not (match := _SPEED_AND_LEVEL.fullmatch(word)):
        return None
    unit, number, level = match[1][0], int(match[1][1:]), match[2]
    height_m = None if level == "VFR" else int(level[1:]) * (100 * FOOT_M if level[0] in "FA" else 10.0)
    if unit == "M":
        airspeed_kt = number / 100 * speed_of_sound_kt(height_m or 0.0)
    else:
        airspeed_kt = number * (1.0 if unit == "N" else 1000 / NMI_M)
    if not MIN_SPEED_KT <= airspeed_kt <= MAX_SPEED_KT:
        cause = f"the speed in {quoted(word)} must be from {MIN_SPEED_KT:g} to {MAX_SPEED_KT:g} kt"
        raise InputError(cause, kind="bad-route", subject=word)
    return Cruise(airspeed_kt, height_m)


def speed_of_sound_kt(height_m: float) -> float:
    """In the standard atmosphere, which cools from 288.15 K by 6.5 K a kilometre up to 11 km."""
    temperature_k = 288.15 - 0.0065 * min(height_m, 11_000)
    return math.sqrt(1.4 * 287.053 * temperature_k) * 3600 / NMI_M
