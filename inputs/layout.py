"""Which cells of a table give which column, and how a row's cells become its values."""

import re
from collections import defaultdict
from collections.abc import Sequence

from . import joins
from .columns import HEMISPHERES, SATELLITE, TIMES, UNITS, Meaning, Vocabulary, factor, key, words
from .coordinates import NumberParser
from .errors import InputError, quoted

NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none", "nan", "-", "\\n"}
_NUMBERS_OF_SATELLITES = ("prn", "svid", "sat", "satid")
_WEAK_NAMES_OF_SATELLITES = ("name", "id", "slot")


class Layout:
    """The plan for one table.

    Attributes:
        sources: For each column that the table has, the cells that give it, by their index in a row.
        unappliable: The cells whose headings say that they change a column, in a way that we cannot apply.
    """

    def __init__(self, vocabulary: Vocabulary, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.columns, self.headings, self._rows = vocabulary.columns, headings, rows
        self.sources: dict[str, dict[int, Meaning]] = {}
        self.unappliable: dict[int, str] = {}
        meanings = {index: found for index, each in enumerate(headings) if (found := vocabulary.meaning(each))}
        for name in self.columns:
            self._add_column(name, {index: each for index, each in meanings.items() if each.column == name})
        for index, meaning in meanings.items():
            if not meaning.column and self.values(index):
                self._attach(index, meaning)
        self._add_systems_by_content()
        self._refuse_lone_parts(meanings)

    @property
    def used(self) -> set[int]:
        return {index for cells in self.sources.values() for index in cells}

    def values(self, index: int) -> list[str]:
        """The cells under a heading that hold something."""
        return [row[index] for row in self._rows if index < len(row) and row[index].casefold() not in NO_VALUE]

    def having(self, name: str, role: str = "value") -> list[int]:
        return [index for index, each in self.sources.get(name, {}).items() if each.role == role]

    def lacks_zone(self, name: str) -> bool:
        """Whether some time in the column does not give its own offset from UTC."""
        cells = (cell for index in (*self.having(name), *self.having(name, "hours")) for cell in self.values(index))
        return not all(map(joins.has_offset, cells))

    def is_plain(self, name: str) -> bool:
        """Whether the column is one cell, to be taken as it is written."""
        return [each.factor for each in self.sources[name].values()] == [1]

    def source(self, name: str, cells: Sequence[str]) -> int:
        """The first cell of a row that gives the column a value."""
        indices = self.having(name) or list(self.sources[name])
        return next((i for i in indices if i < len(cells) and cells[i].casefold() not in NO_VALUE), indices[0])

    def value(self, name: str, cells: Sequence[str], number: NumberParser) -> str:
        """A column's value in one row, in the column's own unit."""
        first = self.source(name, cells)
        if self.columns[name].ranked:
            return cells[first]
        parts: dict[str, list[str]] = defaultdict(list)
        given = {i: each for i, each in self.sources[name].items() if cells[i].casefold() not in NO_VALUE}
        for index, meaning in given.items():
            if meaning.role == "value" and (scale := meaning.factor * self._unit(name, index, given, cells)) != 1:
                parts["value"].append(_written(number(cells[index], name) * scale))
            else:
                parts["date" if meaning.role == "value" and not meaning.column else meaning.role].append(cells[index])
        if not parts["value"]:
            if name == SATELLITE and self.sources[name].keys() & given and next(iter(given.values())).column:
                return parts["system"][0]
            if not (parts["hours"] and parts["date"]):
                return cells[first] if first not in given else ""
        if name in HEMISPHERES:
            return _written(joins.coordinate_deg(name, parts, number))
        if name.casefold() in TIMES:
            return joins.moment(name, parts)
        return joins.satellite(parts) if name == SATELLITE else parts["value"][0]

    def _unit(self, name: str, index: int, given: dict[int, Meaning], cells: Sequence[str]) -> float:
        """The factor that a column of units gives to a value."""
        units = {cells[i] for i, each in given.items() if each.role == "unit"}
        if not units:
            return 1.0
        unit, heading = units.pop(), self.headings[index]
        if units or (scale := factor(key(unit), self.columns[name])) is None:
            raise InputError(f"{quoted(unit)} is not a unit of {name}", kind="bad-unit", subject=unit)
        if (stated := self._stated_factor(name, index)) is None:
            return scale
        if stated != scale:
            raise InputError(f"the heading {quoted(heading)} gives one unit, and this row another: {quoted(unit)}")
        return 1.0

    def _stated_factor(self, name: str, index: int) -> float | None:
        return next(filter(None, (factor(word, self.columns[name]) for word in words(self.headings[index])[1:])), None)

    def _add_column(self, name: str, cells: dict[int, Meaning]) -> None:
        values = {index: each for index, each in cells.items() if each.role == "value"}
        if name == SATELLITE:
            values = self._satellite_names(values, cells)
        if self.columns[name].ranked:
            values = dict(sorted(values.items(), key=lambda item: (item[1].loose, item[1].rank)))
            taken = {self._first_filled(values, row) for row in self._rows} - {None} or set(list(values)[:1])
            values = {index: each for index, each in values.items() if index in taken}
        else:
            exact = {index: each for index, each in values.items() if not each.loose}
            values = exact or dict(list(values.items())[: None if name.casefold() in TIMES else 1])
            if len(values) > 1 and name not in HEMISPHERES and name.casefold() not in TIMES:
                both = " and ".join(quoted(self.headings[index]) for index in values)
                raise InputError(f"two columns give {name}: {both}. Keep one.", kind="two-columns", subject=name)
        parts = {index: each for index, each in cells.items() if each.role != "value"}
        keys = set(map(key, self.headings))
        for index, meaning in list(parts.items()):
            if key(self.headings[index]).removesuffix("min") + "max" in keys:
                del parts[index]  # Beside `lat_max`, `lat_min` is a minimum.
            elif meaning.role == "system" and self._names_no_system(index, values):
                del parts[index]
            elif meaning.role == "changes" or not (values or meaning.role == "system"):
                self.unappliable[index] = name
                del parts[index]
        if values or parts:
            self.sources[name] = values | parts

    def _names_no_system(self, index: int, satellites: dict[int, Meaning]) -> bool:
        """Whether a column headed `system` is about something else, and no row needs it for its satellite."""
        all_named = all(self._first_filled(satellites, row) is not None for row in self._rows)
        return all_named and bool(self.values(index)) and not any(map(joins.system_letter, self.values(index)))

    def _first_filled(self, indices: dict[int, Meaning], row: Sequence[str]) -> int | None:
        return next((i for i in indices if i < len(row) and row[i].casefold() not in NO_VALUE), None)

    def _satellite_names(self, values: dict[int, Meaning], cells: dict[int, Meaning]) -> dict[int, Meaning]:
        if cells and not values:  # A table by system may give some of its rows to single satellites.
            numbers = (index for index, each in enumerate(self.headings) if key(each) in _NUMBERS_OF_SATELLITES)
            return {index: Meaning(SATELLITE) for index in numbers}
        strong = {i: each for i, each in values.items() if key(self.headings[i]) not in _WEAK_NAMES_OF_SATELLITES}
        return strong if any(not each.loose for each in strong.values()) else values

    def _attach(self, index: int, meaning: Meaning) -> None:
        """Give a heading such as `hemisphere` or `unit` to the columns that it can only belong to."""
        coordinates = [name for name in HEMISPHERES if name in self.sources]
        times = [name for name in self.sources if name.casefold() in TIMES]
        values, owners = self.values(index), []
        if meaning.role == "hemisphere":
            # A sign does not say which coordinate it is of.
            owners = coordinates if all(each[0].isalpha() for each in values) else []
        elif meaning.role in ("minutes", "seconds"):
            owners = [name for name in (*coordinates, *times) if index - 1 in self.sources[name]]
        elif meaning.role == "zone":
            owners = [name for name in times if self.lacks_zone(name)]
        elif meaning.role == "value":
            owners = [name for name in times if all(map(joins.is_clock, self.values(self.source(name, ()))[:1]))]
            owners = [name for name in owners if self.values(self.source(name, ()))]
        elif meaning.role == "system" and SATELLITE in self.sources:
            owners = [SATELLITE] * all(map(joins.system_letter, values))
        elif meaning.role == "unit" and all(key(each) in UNITS for each in values):
            fitting = [name for name in self.sources if all(factor(key(each), self.columns[name]) for each in values)]
            owners = [name for name in fitting if self._stated_factor(name, self.source(name, ())) is None] or fitting
        for name in owners:
            self.sources[name][index] = meaning

    def _add_systems_by_content(self) -> None:
        """A column that holds nothing but names of systems gives the system, whatever its heading."""
        if self.having(SATELLITE) and not self.having(SATELLITE, "system"):
            for index in sorted(set(range(len(self.headings))) - self.used):
                if (values := self.values(index)) and all(key(each) in joins.SYSTEM_LETTERS for each in values):
                    self.sources[SATELLITE][index] = Meaning("", "system")
                    return

    def _refuse_lone_parts(self, meanings: dict[int, Meaning]) -> None:
        """`lat,min,lon,min` is clear, but in `lat,lon,min` the minutes may be anything."""
        for role in ("minutes", "seconds"):
            for pair in (tuple(HEMISPHERES), TIMES[:2]):
                owners = [name for name in pair if self.having(name, role)]
                if len(owners) == 1 and not meanings[index := self.having(owners[0], role)[0]].column:
                    del self.sources[owners[0]][index]


def _written(value: float) -> str:
    """A number that reads the same in a file with either decimal mark."""
    text = f"{value:.14g}"
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
