"""Satellites together: their positions and which of them may be used, over time."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from statistics import median_high
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import InputError, InputWarning, parse_time, warn
from ..inputs.errors import PathLike, quoted, unknown
from ..inputs.words import listed
from ..orbits import gps_seconds
from ..orbits.fleet import Fleet
from .checks import all_warnings
from .files import read_notice_files
from .names import MAX_SATELLITES, SYSTEMS, in_order, rinex_name, system_letter
from .notices.outage import NoticeFile, Outage, for_these_spacecraft
from .records import Satellite, Source
from .signals import L1_AND_L5, gps_block, parse_bands, read_signals_and_blocks

if TYPE_CHECKING:
    import pandas as pd

    from ..geometry import Roster


_SVN = re.compile(r"(?i)SVN[ -]?([0-9]{1,3})")


@dataclass(frozen=True, init=False, repr=False)
class Constellation:
    """A set of satellites, with their orbits, health and outages. `load_constellation` makes one.

    It never changes, so `without` and the other methods give copies. It holds no open files, and can be pickled.
    Times are GPS seconds, which `gnssavail.orbits.gps_seconds` gives, and positions are Earth-fixed, in metres.

    Args:
        satellites: Up to 20,000 satellites with distinct names. They are kept in the order of their names.
        sources: The files and patterns that they came from. By default, those that the satellites name.
        outages: The spans in which a satellite must not be used.
        notice_files: The files that those outages came from, with their dates.

    Examples:
        >>> from gnssavail.almanacs import load_constellation
        >>> sky = load_constellation("gps-24", at="2025-03-01").without("A1")
        >>> sky = sky.with_outages([Outage("G07", "2025-03-01T06:00Z", "2025-03-01T09:00Z")])
        >>> gps_s = gps_seconds(datetime(2025, 3, 1)) + 3600 * np.array([5, 6, 9])
        >>> sky.positions_m(gps_s).shape
        (3, 23, 3)
        >>> sky.usable(gps_s).sum(axis=1).tolist()
        [23, 22, 23]
    """

    satellites: tuple[Satellite, ...]
    sources: tuple[Source, ...]
    outages: tuple[Outage, ...]
    notice_files: tuple[NoticeFile, ...]

    def __init__(
        self,
        satellites: Iterable[Satellite],
        sources: Iterable[Source] | None = None,
        outages: Iterable[Outage] = (),
        notice_files: Iterable[NoticeFile] = (),
    ) -> None:
        ordered = tuple(sorted(satellites, key=lambda satellite: in_order(satellite.name)))
        if len(ordered) > MAX_SATELLITES:
            raise InputError(
                f"{len(ordered):,} satellites are more than the limit of {MAX_SATELLITES:,}", kind="too-large"
            )
        if twice := [name for name, count in Counter(each.name for each in ordered).items() if count > 1]:
            raise InputError(f"more than one satellite is named {listed(twice)}", kind="given-twice")
        sources = (each.origin for each in ordered) if sources is None else sources
        object.__setattr__(self, "satellites", ordered)
        object.__setattr__(self, "sources", tuple(dict.fromkeys(sources)))
        object.__setattr__(self, "outages", tuple(dict.fromkeys(map(self._addressed, outages))))
        object.__setattr__(self, "notice_files", tuple(dict.fromkeys(notice_files)))

    def __len__(self) -> int:
        return len(self.satellites)

    def __contains__(self, name: object) -> bool:
        """Whether it holds the satellite of this RINEX name."""
        return name in self._index

    def __repr__(self) -> str:
        return f"<Constellation of {len(self)} from {listed(source.name for source in self.sources)}>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(satellite.name for satellite in self.satellites)

    def positions_m(self, gps_s: ArrayLike) -> np.ndarray:
        """Earth-fixed positions [time, satellite, 3], healthy or not; NaN where a satellite has no valid record."""
        return self._fleet.positions_m(_times(gps_s))

    def usable(self, gps_s: ArrayLike) -> np.ndarray:
        """[time, satellite]: true where it has a valid record, is healthy, and no notice takes it out."""
        gps_s = _times(gps_s)
        usable = np.empty((len(gps_s), len(self)), bool)
        for index, satellite in enumerate(self.satellites):
            usable[:, index] = satellite.schedule.healthy(gps_s)
            if not satellite.always_propagates:
                usable[:, index] &= satellite.has_position(gps_s)
        first_s, last_s = gps_s.min(initial=math.inf), gps_s.max(initial=-math.inf)
        for index, start_s, end_s in self._outage_spans:
            if start_s <= last_s and end_s > first_s:
                usable[:, index] &= (gps_s < start_s) | (gps_s >= end_s)
        return usable

    def events_gps_s(self) -> np.ndarray:
        """When a position can jump or a satellite come or go: changes of record and health, and the ends of outages."""
        notices_s = [moment_s for _, *span_s in self._outage_spans for moment_s in span_s]
        events_s = np.concatenate([notices_s, *(each.schedule.edges_gps_s for each in self.satellites)])
        return np.unique(events_s[np.isfinite(events_s)])

    def covered_until_gps_s(self) -> float:
        """When the ephemerides of half the satellites have run out. It is infinite for almanacs and patterns."""
        ends_s = [max(record.last_gps_s for record in each.records) for each in self.satellites]
        return median_high(ends_s) if ends_s else math.inf

    def table(self, at: datetime | str) -> "pd.DataFrame":
        """`satellite, x_m, y_m, z_m, healthy` at one time, for each satellite with a valid record then.

        `healthy` is `usable`, so it is also false during an outage.
        """
        import pandas as pd

        gps_s = gps_seconds(parse_time(at))
        x_m, y_m, z_m = self.positions_m(gps_s)[0].T
        columns = {"satellite": self.names, "x_m": x_m, "y_m": y_m, "z_m": z_m, "healthy": self.usable(gps_s)[0]}
        return pd.DataFrame(columns).dropna().reset_index(drop=True)

    def resolve(self, names: str | Iterable[str]) -> tuple[str, ...]:
        """RINEX names for names, slots, spacecraft (`SVN61`) or blocks (`IIR`), in the order given and each once."""
        found = []
        for typed in _split(names):
            if name := self._find(typed):
                found.append(name)
            elif block := gps_block(typed):
                found += self._of_block(block)
            else:
                raise InputError(self._unknown(typed), kind="unknown-name", subject=typed)
        return tuple(dict.fromkeys(found))

    def without(self, names: str | Iterable[str]) -> "Constellation":
        """A copy that lacks these satellites."""
        gone = set(self.resolve(names))
        kept = (each for each in self.satellites if each.name not in gone)
        return replace(self, satellites=kept, outages=(each for each in self.outages if each.satellite not in gone))

    def only_systems(self, names: str | Iterable[str]) -> "Constellation":
        """A copy with only these systems, such as `GPS,Galileo` or `["G", "E"]`. Naming none keeps them all."""
        if not (letters := [system_letter(each) for each in _split(names)]):
            return self
        held = Counter(each.system for each in self.satellites)
        if absent := [SYSTEMS[each] for each in letters if each not in held]:
            others = ", ".join(f"{count} {SYSTEMS[letter]}" for letter, count in held.items())
            cause = f"there is no satellite of {absent[0]}, only {others}"
            raise InputError(cause, kind="absent-system", subject=absent[0])
        return replace(
            self,
            satellites=(each for each in self.satellites if each.system in letters),
            outages=(each for each in self.outages if each.satellite[0] in letters),
        )

    def with_satellites(self, satellites: Iterable[Satellite]) -> "Constellation":
        """A copy with these satellites in place of its own. It keeps its sources, outages and notice files."""
        return replace(self, satellites=satellites)

    def with_outages(self, outages: Iterable[Outage]) -> "Constellation":
        """A copy that also heeds these outages. `warnings` reports those for satellites that it does not hold."""
        return replace(self, outages=(*self.outages, *for_these_spacecraft(outages, self.satellites)))

    def with_notices(self, notices: PathLike | Outage | Iterable[PathLike | Outage]) -> "Constellation":
        """A copy that heeds these outages, and the notices in these files, folders and wildcards.

        Give all the files in one call, so that a notice in one can move or cancel a notice in another. Each file's
        age is kept in `notice_files`.
        """
        given = [notices] if isinstance(notices, str | os.PathLike | Outage) else list(notices)
        outages, files = read_notice_files(each for each in given if not isinstance(each, Outage))
        heeding = self.with_outages([*outages, *(each for each in given if isinstance(each, Outage))])
        return replace(heeding, notice_files=(*self.notice_files, *files))

    def with_signals(self, table: Mapping[str, str | Iterable[str]] | PathLike) -> "Constellation":
        """A copy in which the satellites of a table send the signals that it gives, whatever the files said.

        Args:
            table: Signals by satellite, such as `{"G02": "L1 L2"}`, or the path of a file for `read_signals`.
        """
        path, blocks = None, {}
        if not isinstance(table, Mapping):
            path, (table, blocks) = table, read_signals_and_blocks(table)
        bands: dict[str, frozenset[str]] = {}
        try:
            for typed, signals in table.items():
                name, given = self._name(str(typed)), parse_bands(signals)
                if bands.setdefault(name, given) != given:
                    raise InputError(f"{name} is given twice, with different signals", subject=name, kind="given-twice")
        except InputError as error:
            raise error.at(path) from None
        if absent := [name for name in bands if name not in self]:
            cause = f"the signals of {listed(absent)} are not used, because the constellation has no such satellite."
            warn(cause, path, kind="signals-not-applied", subject=", ".join(absent))
        blocks = {self._name(typed): block for typed, block in blocks.items()}
        sending = self._sending(bands).satellites
        return self.with_satellites(replace(each, block=blocks.get(each.name, each.block)) for each in sending)

    def with_l5(self, names: str | Iterable[str] = "all") -> "Constellation":
        """A copy in which these satellites, or `all`, also send L5. It asks what their replacement would bring."""
        typed = _split(names)
        chosen = self.resolve(each for each in typed if each.casefold() != "all")
        if "all" in map(str.casefold, typed):
            chosen = self.names
        signals = {each.name: each.signals for each in self.satellites}
        return self._sending({name: (signals[name] or L1_AND_L5) | {"L5"} for name in chosen})

    def _sending(self, bands: Mapping[str, frozenset[str]]) -> "Constellation":
        satellites = (
            replace(each, signals=bands[each.name]) if each.name in bands else each for each in self.satellites
        )
        return replace(self, satellites=satellites)

    def roster(self, clocks: str = "per-system") -> "Roster":
        """What the screens need to know of each satellite."""
        from ..geometry import Roster

        geostationary = tuple(each.geostationary for each in self.satellites)
        # A satellite that is never healthy sends nothing of use, so nobody need say which signals it has.
        signals = tuple(each.signals if each.ever_healthy else each.signals or frozenset() for each in self.satellites)
        ura_m = tuple(each.ura_m for each in self.satellites)
        clocks = "shared" if clocks == "shared" else "per-system"
        return Roster(self.names, clocks, geostationary, signals=signals, ura_m=ura_m)

    def warnings(self, gps_s: ArrayLike) -> list[InputWarning]:
        """What to know before using it at these GPS seconds: old files, skipped satellites and notices."""
        return all_warnings(self.satellites, self.sources, self.outages, self.notice_files, np.sort(_times(gps_s)))

    def remarks(self, gps_s: ArrayLike) -> list[str]:
        """The text of each of `warnings`."""
        return [str(each) for each in self.warnings(gps_s)]

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def _fleet(self) -> Fleet:
        return Fleet([each.orbit for each in self.satellites])

    @cached_property
    def _outage_spans(self) -> list[tuple[int, float, float]]:
        index = self._index
        return [
            (index[each.satellite], gps_seconds(each.start), gps_seconds(each.end) if each.end else math.inf)
            for each in self.outages
            if each.satellite in index
        ]

    def _find(self, typed: str) -> str | None:
        if typed.upper() in self:
            return typed.upper()
        name, slot = rinex_name(typed), typed.casefold()
        matches = [each for each in self.satellites if each.name == name or (each.slot or "").casefold() == slot]
        if not matches and (svn := _SVN.fullmatch(typed)):
            self._check_identified(typed)
            matches = [each for each in self.satellites if int(svn[1]) in each.svns]
        if len(matches) > 1:
            meanings = listed(f"{each.name} of {each.source}" for each in matches)
            raise InputError(f"{quoted(typed)} can mean {meanings}. Write the satellite's full name.", kind="ambiguous")
        return matches[0].name if matches and typed else None

    def _check_identified(self, typed: str) -> None:
        if names := listed((each.name for each in self.satellites if each.has_unidentified_records), 4):
            cause = (
                f"the files say which spacecraft {names} were for only some of their dates, so {typed} cannot be "
                "picked out. Give a SEM almanac for each date, or write the PRNs."
            )
            raise InputError(cause, kind="unknown-spacecraft", subject=typed)

    def _of_block(self, block: str) -> list[str]:
        self._check_identified(block)
        gps = [each for each in self.satellites if each.system == "G"]
        if untold := [each.name for each in gps if each.ever_healthy and not each.blocks]:
            cause = (
                f"nothing says which block {listed(untold, 4)} belong to, so {block} cannot be picked out. "
                "Give a SEM almanac, or a signals_file with the column block."
            )
            raise InputError(cause, kind="unknown-spacecraft", subject=block)
        if names := [each.name for each in gps if block in each.blocks]:
            return names
        held = listed(sorted({block for each in gps for block in each.blocks})) or "none"
        raise InputError(
            f"no satellite is of Block {block}. The blocks here: {held}.", kind="unknown-name", subject=block
        )

    def _unknown(self, typed: str) -> str:
        if _SVN.fullmatch(typed):
            svns = sorted(svn for each in self.satellites for svn in each.svns)
            if not svns:
                return f"no file says which satellite {quoted(typed)} is. Give a SEM almanac, or write its PRN."
            return f"no satellite is {quoted(typed)}. The SVNs here: {listed(map(str, svns), 64)}."
        return unknown("satellite", typed, [*self.names, *(each.slot for each in self.satellites if each.slot)])

    def _name(self, typed: str) -> str:
        """The RINEX name of a satellite, which need not be here."""
        if (name := self._find(typed) or rinex_name(typed)) is None:
            raise InputError(self._unknown(typed), kind="unknown-name", subject=typed)
        return name

    def _addressed(self, outage: Outage) -> Outage:
        """The outage under the satellite's RINEX name. Notices may well cover satellites that are not here."""
        try:
            name = self._name(outage.satellite)
        except InputError as error:
            line = re.fullmatch(r"line ([0-9]+)", outage.notice)
            raise error.at(outage.source or None, int(line[1]) if line else None) from None
        return outage if name == outage.satellite else replace(outage, satellite=name)


def _split(names: str | Iterable[str]) -> list[str]:
    names = [names] if isinstance(names, str) else names
    return [part.strip() for each in names for part in str(each).split(",") if part.strip()]


def _times(gps_s: ArrayLike) -> np.ndarray:
    times = np.atleast_1d(np.asarray(gps_s))
    if times.ndim != 1 or times.dtype.kind not in "fiu" or not np.isfinite(times).all():
        raise InputError(
            "times must be a flat array of finite GPS seconds; `orbits.gps_seconds` converts a datetime",
            kind="bad-time",
        )
    return np.ascontiguousarray(times, float)
