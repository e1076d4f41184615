"""Airports by ICAO code, IATA code or FAA id, from the list in the package airportsdata."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..inputs import InputError
from ..inputs.errors import unknown
from ..inputs.units import FOOT_M

# In order of precedence, each with its column in the list.
SCHEMES = {"ICAO code": "icao", "IATA code": "iata", "FAA id": "lid"}
# Searching the list's text for one code takes a hundredth of the time of parsing it all.
_SEARCHES_BEFORE_INDEXING = 100
_searched: dict[str, list[dict[str, str]]] = {}


@dataclass(frozen=True)
class Airport:
    """The airport that a code resolved to. `str()` gives a line to print.

    Attributes:
        code: The code that was asked for, in capitals.
        scheme: What kind of code that is: `ICAO code`, `IATA code` or `FAA id`.
        icao: The airport's ICAO code. A small field that has none has its national identifier here.
        name: The airport's name.
        city: The town that it serves, which may be empty.
        country: The country's two-letter ISO 3166 code.
        lat_deg: Latitude in degrees north.
        lon_deg: Longitude in degrees east.
        height_m: Elevation above sea level in metres. It also serves as the height above the ellipsoid, because the
            difference of up to 100 m moves no line of sight measurably.
    """

    code: str
    scheme: str
    icao: str
    name: str
    city: str
    country: str
    lat_deg: float
    lon_deg: float
    height_m: float

    @property
    def place(self) -> str:
        """The name, town and country."""
        return ", ".join(filter(None, (self.name, "" if self.city in self.name else self.city, self.country)))

    def __str__(self) -> str:
        return f"{self.code}: {self.place}" + ("" if self.code == self.icao else f" ({self.icao}, by {self.scheme})")


def find_airport(code: str) -> Airport:
    """The airport with an ICAO code, an IATA code or an FAA id.

    Some hundreds of FAA ids are also the IATA code of an airport elsewhere. Such a code is refused, and the
    error gives the ICAO code of each.

    Args:
        code: Three or four letters and digits, in either case.

    Raises:
        InputError: If no airport has the code, or if two have.

    Examples:
        >>> airport = find_airport("lhr")
        >>> airport.icao, airport.country, round(airport.lat_deg, 1)
        ('EGLL', 'GB', 51.5)
    """
    return find_airports([code])[0]


def find_airports(codes: Iterable[str]) -> list[Airport]:
    """`find_airport` for each code, with one error for all the codes that clash."""
    matches = [airports_with(code) or _refuse(code) for code in codes]
    refuse_clashes(matches)
    return [each[0] for each in matches]


def airports_with(code: str) -> list[Airport]:
    """Every airport that a code could mean, in order of precedence. It neither warns nor raises."""
    code = code.strip().upper()
    if not (3 <= len(code) <= 4 and code.isascii() and code.replace("_", "").isalnum()):
        return []
    rows, found = _rows_with(code), {}
    for scheme, column in SCHEMES.items():
        for row in rows:
            if row[column] == code and row["icao"] not in found:
                place = float(row["lat"]), float(row["lon"]), float(row["elevation"]) * FOOT_M
                found[row["icao"]] = Airport(
                    code, scheme, row["icao"], row["name"], row["city"], row["country"], *place
                )
    return list(found.values())


def refuse_clashes(matches: Iterable[list[Airport]]) -> None:
    """One error for all the codes that could each mean two airports. Each match is a result of `airports_with`."""
    clashes = {each[0].code: each[:2] for each in matches if len(each) > 1}
    if clashes:
        sentences = [
            f"{code} is the {first.scheme} of {first.icao} ({first.place}), "
            f"and the {second.scheme} of {second.icao} ({second.place})."
            for code, (first, second) in clashes.items()
        ]
        cause = f"{' '.join(sentences)} Write the four-character code of the airport that you mean."
        raise InputError(cause, kind="airport-clash", subject=", ".join(clashes))


def _refuse(code: str) -> list[Airport]:
    code = code.strip().upper()
    alike = [each for each in _index() if len(each) == len(code) <= 4]
    raise InputError(unknown("airport", code, alike), kind="unknown-airport", subject=code)


def _rows_with(code: str) -> list[dict[str, str]]:
    if code in _searched:
        return _searched[code]
    if len(_searched) >= _SEARCHES_BEFORE_INDEXING:
        return _index().get(code, [])
    data, lines, at = airport_list(), [], 0
    while (at := data.find(f'"{code}"'.encode(), at)) >= 0:
        start, at = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at)
        lines.append(data[start:at].decode())
    return _searched.setdefault(code, list(csv.DictReader([data[: data.find(b"\n")].decode(), *lines])))


@cache
def _index() -> dict[str, list[dict[str, str]]]:
    index: dict[str, list[dict[str, str]]] = {}
    for row in csv.DictReader(airport_list().decode().split("\n")):
        for code in {row[column] for column in SCHEMES.values()} - {""}:
            index.setdefault(code, []).append(row)
    return index


@cache
def airport_list() -> bytes:
    spec = find_spec("airportsdata")
    if spec is None or spec.origin is None:
        cause = "airport codes need the package airportsdata. Install it with: pip install airportsdata"
        raise InputError(cause, kind="missing-extra", subject="airportsdata")
    return Path(spec.origin).with_name("airports.csv").read_bytes() + b"\n"
