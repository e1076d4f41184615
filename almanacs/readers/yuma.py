"""YUMA almanacs: labelled values in radians."""

import re
from collections import Counter
from dataclasses import dataclass, field

from ...inputs import InputError
from ...inputs.errors import quoted
from ...orbits.timescales import WEEK_S
from .common import LAST_WEEK, MAX_RECORDS, Reading, SkippedRecords, cut_or_garbled, located, number, whole
from .gps_style import Entry, as_reading

LABELS = (
    "ID",
    "Health",
    "Eccentricity",
    "Time of Applicability(s)",
    "Orbital Inclination(rad)",
    "Rate of Right Ascen(r/s)",
    "SQRT(A)  (m 1/2)",
    "Right Ascen at Week(rad)",
    "Argument of Perigee(rad)",
    "Mean Anom(rad)",
    "Af0(s)",
    "Af1(s/s)",
    "week",
)
_KEYS = ("id", "health", "ecc", "time", "orbitalinc", "rateof", "sqrt", "rightasc", "arg", "mean", "af0", "af1", "week")
_LABEL: dict[str, str] = dict(zip(_KEYS, LABELS, strict=True))


@dataclass
class _Block:
    line: int
    banner_week: str | None = None
    values: dict[str, tuple[str, int]] = field(default_factory=dict)
    error: InputError | None = None

    @property
    def title(self) -> str | None:
        return f"ID {self.values['id'][0][:4]}" if "id" in self.values else None


def recognises(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]{0,40}(\*{1,40} *week +\d+ +almanac|time of applicability.{0,9}:)", text[:5000]))


def read(text: str, path: str, at_gps_s: float | None, system: str | None = None) -> Reading:
    blocks, skipped, entries = _blocks(text, path), SkippedRecords(path), []
    weeks = Counter(block.values["week"][0] for block in blocks if block.values.get("week", "?")[0].isdecimal())
    for block in blocks:
        with skipped.reading(block.line, block.title, last=block is blocks[-1]):
            entry = _entry(block, path)
            (written, line), banner = block.values["week"], block.banner_week or ""
            if not (banner and (int(banner) - entry.week) % 1024 == 0):
                astray = bool(weeks) and (entry.week - float(weeks.most_common(1)[0][0]) + 1) % 1024 > 2
                if astray or (block is blocks[-1] and banner.startswith(written)):
                    raise cut_or_garbled(f"week {entry.week} is at odds with the rest", path, line)
            entries.append(entry)
    return as_reading(entries, skipped, "a YUMA almanac", at_gps_s, system)


def _blocks(text: str, path: str) -> list[_Block]:
    blocks: list[_Block] = []
    for line, content in enumerate(text.split("\n"), 1):
        if not (content := content.strip()) or content.startswith("#"):
            continue
        label, colon, value = content.partition(":")
        label = re.sub("[^a-z0-9]", "", label[:80].lower())
        key = next((each for each in _KEYS if label.startswith(each)), None) if colon else None
        if content.startswith("*"):
            week = re.search(r"(?i)week +(\d{1,5})\b", content[:200])
            if not blocks or blocks[-1].values or blocks[-1].error:
                blocks.append(_Block(line))
            blocks[-1].banner_week = week[1] if week else blocks[-1].banner_week
        elif key is not None and (blocks or key == "id"):
            if (
                not blocks
                or (key == "id" and (blocks[-1].values or blocks[-1].error))
                or blocks[-1].values.keys() >= {key, "week"}
            ):
                blocks.append(_Block(line))
            if key in blocks[-1].values:
                blocks[-1].error = InputError(
                    f"{_LABEL[key]} is given twice for one satellite", path, line, kind="given-twice"
                )
            blocks[-1].values[key] = value.strip(), line
        elif blocks:
            if "week" in blocks[-1].values:  # The record above is whole, and this line is no part of it.
                blocks.append(_Block(line))
            cause = f"{quoted(content)} is no line of a YUMA almanac"
            blocks[-1].error = blocks[-1].error or cut_or_garbled(cause, path, line)
        if len(blocks) > MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} records", path, line, kind="too-large")
    if not blocks:
        raise InputError("this YUMA almanac has no line `ID:`", path, kind="damaged")
    return blocks


def _entry(block: _Block, path: str) -> Entry:
    if block.error:
        raise block.error
    if missing := [label for key, label in _LABEL.items() if key not in block.values and not key.startswith("af")]:
        raise cut_or_garbled(f"the record that starts here lacks {missing[0]}", path, block.line)
    wholes = {"id": (1, 999), "health": (0, 999), "week": (0, LAST_WEEK - 2)}
    bounds = {"time": (0, WEEK_S), "sqrt": (0, 1e5)}
    values = {}
    for key, (text, line) in block.values.items():
        with located(path, line):
            if key in wholes:
                values[key] = whole(text, _LABEL[key], *wholes[key])
            else:
                values[key] = number(text.replace(",", "."), _LABEL[key], *bounds.get(key, ()))
    return Entry(
        identity=int(values["id"]),
        health=int(values["health"]),
        week=int(values["week"]),
        toa_s=values["time"],
        root_axis=values["sqrt"],
        eccentricity=values["ecc"],
        inclination_rad=values["orbitalinc"],
        node_at_week_rad=values["rightasc"],
        node_rate_rad_s=values["rateof"],
        perigee_rad=values["arg"],
        mean_anomaly_rad=values["mean"],
        line=block.line,
    )
