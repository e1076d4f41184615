"""The columns of a table that its reader does not use. Each is named, or refused if it could change a value."""

import difflib
import re
from collections.abc import Sequence

from . import joins
from .columns import HEMISPHERES, SATELLITE, TIMES, Column, key, stems, words
from .errors import InputError, PathLike, quoted, warn
from .layout import Layout
from .times import has_time_of_day

_MOST_NAMED = 200
_ALWAYS = {"bias": "bias", "biases": "bias", "mask": "mask", "cutoff": "mask", "unit": "unit", "units": "unit"}
_OF_ARC = {"min", "mins", "minute", "minutes", "sec", "secs", "second", "seconds", "hem", "hemi", "hemis", "hemisphere"}
_OF_CLOCK = {"time", "zulu", "utc", "gmt", "z", "local", "hour", "hours", "hr", "hhmm", "clock", "tod"} | _OF_ARC
_OF_SYSTEM = {"system", "sys", "constellation", "gnss"}
_OF_HEALTH = re.compile("(un)?(health|healthy|usable|used|monitored)|use|active|(en|dis)abled|valid|status|excluded?")
_BAD_HEALTH = re.compile("false|no?|un(healthy|usable)|bad|off|down|failed|inactive|disabled|excluded|dnu")
# Other words for what an optional column gives.
_RELATED = {
    "sigma_m": ("ura", "uere", "variance", "var", "std", "stdev", "weight"),
    "ura_m": ("sigma", "sisa"),
    "ure_m": ("sise",),
    "p_sat": ("prior", "probability", "prob", "fault", "rsat"),
    "p_const": ("prior", "probability", "prob", "fault", "rconst", "pcons"),
    "horizon": ("terrain", "skyline", "obstruction"),
}
# Tables of sites hold many other heights, and a site's own moves the answer too little to refuse them.
_SLIGHT = ("height_m", "height_ft")
_UNITLESS = ("eccentricity", "givei", "statistic", "error", "node_rate_deg_day", "perigee_rate_deg_day")


def account_for_unused(layout: Layout, path: PathLike, line: int) -> None:
    """Refuse a column that looks as though it changes a used value, and name the others in one warning."""
    used = layout.used
    unused = [i for i, heading in enumerate(layout.headings) if i not in used and (heading or layout.values(i))]
    absent = _absent(layout)
    for index in unused:
        if (values := layout.values(index)) and (reason := _reason_to_refuse(layout, index, values, absent)):
            cause = f"the column {_label(layout, index)} looks as though it {reason}, or delete the column."
            raise InputError(cause, path, line, kind="unusable-column", subject=layout.headings[index])
    if not unused:
        return
    labels = [_label(layout, index) for index in unused[:_MOST_NAMED]]
    more = f" and {len(unused) - len(labels):,} more" if len(unused) > len(labels) else ""
    cause = f"the column {labels[0]} is" if len(labels) == 1 else f"the columns {', '.join(labels)}{more} are"
    meant = (_meant(layout.headings[index], absent) for index in unused[:_MOST_NAMED])
    hint = f" Did you mean {' and '.join(names)}?" if (names := list(dict.fromkeys(filter(None, meant)))) else ""
    subject = ", ".join(layout.headings[index] or f"column {index + 1}" for index in unused)
    warn(f"{cause} not used.{hint}", path, line, kind="unused", subject=subject)


def _label(layout: Layout, index: int) -> str:
    return quoted(layout.headings[index]) if layout.headings[index] else f"number {index + 1} (no heading)"


def _absent(layout: Layout) -> dict[str, Column]:
    """The optional columns that the table lacks, by each spelling that no column of the table shares."""
    taken = {stem for name in layout.sources for stem in stems(layout.columns[name])}
    lacking = [column for name, column in layout.columns.items() if name not in layout.sources]
    found: dict[str, Column] = {}
    for column in lacking:
        if taken.isdisjoint(stems(column)):
            found = dict.fromkeys((*stems(column), *_RELATED.get(column.name, ())), column) | found
    return found


def _runs(heading: str) -> set[str]:
    """A heading's words, alone and joined to their neighbours."""
    parts = words(heading)[:12]
    return {"".join(parts[first : first + count]) for first in range(len(parts)) for count in (1, 2, 3)}


def _meant(heading: str, absent: dict[str, Column]) -> str | None:
    spelt = {stem: column.name for stem, column in absent.items() if not column.ranked and len(stem) > 2}
    spelt |= {key(column.name): column.name for column in absent.values()}
    near = difflib.get_close_matches(key(heading)[:60], spelt, n=1, cutoff=0.75) or sorted(_runs(heading) & set(spelt))
    return spelt[near[0]] if near else None


def _reason_to_refuse(layout: Layout, index: int, values: Sequence[str], absent: dict[str, Column]) -> str | None:
    """What the column seems to do, and how to say that in a way that we read."""
    heading, runs = layout.headings[index], _runs(layout.headings[index])
    numeric = any(re.match(r"[+\-\u2212]?[.,]?\d", each) for each in values)
    if index in layout.unappliable:
        name = layout.unappliable[index]
        return f"changes {name}, which we cannot do with it. Give the whole value under {name}"
    for stem in sorted(runs & set(absent)):
        column = absent[stem]
        is_file = column.name == "horizon"
        matters = column.name in _RELATED or (column.unit and column.name not in _SLIGHT) or column.name in _UNITLESS
        if len(stem) > 2 and (numeric or is_file) and matters:
            return f"gives {column.name}. If it does, rename it {column.name}"
    if (word := min(runs & set(_ALWAYS), default=None)) and "clock" not in runs and set(values) != {"0"}:
        return f"gives a {_ALWAYS[word]}, which we cannot apply here. Apply it to the values yourself"
    return (
        _changes_coordinate(layout, index, values, runs)
        or _changes_time(layout, heading, values, runs)
        or _changes_satellite(layout, values, runs)
    )


def _changes_coordinate(layout: Layout, index: int, values: Sequence[str], runs: set[str]) -> str | None:
    heading = layout.headings[index]
    for name, letters in HEMISPHERES.items():
        if name not in layout.sources:
            continue
        has_parts = any(layout.having(name, role) for role in ("minutes", "hemisphere"))
        is_bare = all(word in _OF_ARC or word.isdigit() for word in words(heading) or ["?"])
        is_own = runs & _OF_ARC and runs & set(stems(layout.columns[name])) and not has_parts
        is_minimum = "min" in runs and any(key(each) == key(heading).replace("min", "max") for each in layout.headings)
        initials = {each.upper() for each in values} - {letters[0], "NORTH" if letters == "NS" else "EAST"}
        is_letters = initials and initials <= {letters[1], "SOUTH" if letters == "NS" else "WEST"}
        beside = not {index - 1, index + 1}.isdisjoint(i for each in HEMISPHERES for i in layout.sources.get(each, ()))
        if ((is_bare or is_own) and not is_minimum) or (is_letters and beside and not has_parts):
            return "gives part of a coordinate. Name it like lat_min, lat_sec or lon_hemisphere"
    return None


def _changes_time(layout: Layout, heading: str, values: Sequence[str], runs: set[str]) -> str | None:
    for name in (each for each in layout.sources if each.casefold() in TIMES):
        cells = [cell for index in layout.having(name) for cell in layout.values(index)]
        has_clock = layout.having(name, "hours") or any(joins.is_clock(each) or has_time_of_day(each) for each in cells)
        holds_clocks = all(map(joins.is_clock, values))
        looks_so = runs & (_OF_CLOCK | set(stems(layout.columns[name]))) or all(":" in each for each in values)
        if key(heading) in ("time", "timeofday", *_OF_ARC) or (holds_clocks and looks_so and cells and not has_clock):
            return f"gives a time of day. If it is that of {name} in UTC, rename it {name}_time"
        if runs & {"zone", "timezone", "tz", "timescale"} and layout.lacks_zone(name):
            return "gives a time zone. If it does, rename it time_zone"
    return None


def _changes_satellite(layout: Layout, values: Sequence[str], runs: set[str]) -> str | None:
    names = [cell for index in layout.having(SATELLITE) for cell in layout.values(index)]
    if runs & _OF_SYSTEM and not layout.having(SATELLITE, "system") and any(map(joins.bare_number, names)):
        return "gives each satellite's system. Name the satellites like G07 and E12"
    # An outage that is marked as over or cancelled only takes a satellite away, which is the safe side.
    if (names or "givei" in layout.columns) and "start" not in layout.columns and any(map(_OF_HEALTH.fullmatch, runs)):
        flags = set(map(key, values))
        if len(flags) > 1 or any(map(_BAD_HEALTH.fullmatch, flags)):
            how = "Name it healthy, with true or false" if "healthy" in layout.columns else "Leave those rows out"
            return f"says that some rows are not to be used. {how}"
    return None
