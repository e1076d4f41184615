"""study.json: how a result was made. docs/results.md describes its keys."""

import json
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from ...inputs import InputError, InputWarning, parse_time, read_text

FORMAT_VERSION = 1
MANIFEST, UNFINISHED = "study.json", ".unfinished"


def _readable_time(text: str) -> str:
    parse_time(text)
    return text


Time = Annotated[str, AfterValidator(_readable_time)]
"""In UTC, such as `2025-03-01T06:00:00Z`."""
Count = Annotated[int, Field(gt=0, strict=True)]
Real = Annotated[float, Field(strict=True)]


class ManifestPart(BaseModel):
    """A part of study.json. A key that a later release has added is kept as it is."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)


class SourceRecord(ManifestPart):
    """A built-in constellation or an orbit file."""

    name: str
    description: str | None
    is_pattern: bool
    epoch: Time | None
    stand_in: str | None = None


class NoticeFileRecord(ManifestPart):
    file: str
    format: str
    count: int
    issued: Time | None
    age_days: float | None
    """From its issue to the start of the window."""


class OutageRecord(ManifestPart):
    """A time in which a notice takes a satellite out of service."""

    satellite: str
    start: Time
    end: Time | None
    notice: str = ""
    source: str = ""
    svn: int | None = None


class HorizonRecord(ManifestPart):
    source: str | None
    az_deg: list[float]
    el_deg: list[float]
    locations: list[str] | None
    """None if it applies at every location."""


class CheckRecord(ManifestPart):
    """One screen for one phase."""

    screen: str
    """The name in the tables, which is the screen's label if it has one."""
    phase: str
    type: str
    """The screen's own name."""
    settings: dict[str, Any]
    """The screen's fields, from which it can be made again. None may stand for a default that the phase decides."""
    used: dict[str, Any]
    """The same, with the value that was really used in place of each such None."""
    changed: dict[str, Any] = {}
    """The screen's settings and the phase's limits that are not their defaults, by dotted key."""
    left_out: list[str] = []
    """Satellites that the screen never uses."""
    error_model: str = ""
    limits: dict[str, Real | None]
    """The phase's fields."""
    levels: list[str]
    level_limits: dict[str, Real] = {}


class SceneRecord(ManifestPart):
    """The satellites, the time and the tests that a study's scenario or a prediction assumed."""

    constellations: list[SourceRecord]
    satellites: list[str]
    """Those of the constellations, but for `without`."""
    in_service: list[str]
    """Those of `satellites` that can be used at some time in the window."""
    without: list[str]
    slots: dict[str, str] = {}
    """By the satellite's name, for those that have one."""
    systems: list[str] = []
    """Those that the receiver tracks, if it does not simply track all that are given."""
    notices: list[NoticeFileRecord] = []
    outages: list[OutageRecord]
    start: Time
    duration_s: Annotated[int, Field(ge=0, strict=True)]
    mask_deg: Real
    masks_deg: dict[str, float] = {}
    """For the systems that have a higher mask, by letter."""
    clocks: str
    airports: list[str] = []
    site_masks_deg: dict[str, float] = {}
    """For the locations whose own mask is higher than `mask_deg`."""
    horizons: list[HorizonRecord] = []
    checks: list[CheckRecord]


class StateRecord(ManifestPart):
    """The cases in which so many satellites have failed."""

    failures: int
    cases: int
    probability: Real | None


class ScenarioRecord(SceneRecord):
    """A scenario at one point of the sweep, with every default filled in."""

    name: str
    swept: dict[str, Any]
    states: list[StateRecord]
    state_model: dict[str, Any] | None = None
    """Which satellites can fail, by which model, and which are left intact. None if none can."""
    grid: str
    locations: Count
    step_s: Count
    """The step of the outages. Over a second, they are sampled."""
    resolved: bool = False
    """Whether the study asked for outages to be timed to that step, in so many words or by default."""
    why_sampled: str = ""
    """Why a study that gave no step could not have its outages timed to the second."""
    sample_step_s: Count
    """The step of the samples, the percentiles and the exact states."""
    stand_ins: list[str]
    tracks: int
    """Its number in the column of that name in the table `tracks`."""


class WarningRecord(ManifestPart):
    kind: str = "other"
    cause: str
    file: str | None = None
    line: int | None = None
    subject: str | None = None
    doubt: bool = False

    def as_warning(self) -> InputWarning:
        return InputWarning(self.cause, self.file, self.line, kind=self.kind, subject=self.subject, doubt=self.doubt)


class RunRecord(ManifestPart):
    """All that is known of a run before it starts."""

    format_version: int = FORMAT_VERSION
    product_version: str
    name: str
    description: str
    max_cases: int
    seed: int
    critical: bool
    percentiles: list[float]
    required_availability: Annotated[Real, Field(gt=0, le=1)]
    samples: bool
    continuity: int | None = None
    """The length of an operation, in seconds."""
    mtbf: int | None = None
    """A satellite's mean time between sudden failures, in seconds."""
    substitutes: dict[str, str]
    sweep: dict[str, list[Any]]
    settings: dict[str, Any]
    """The study as it was given."""
    repeatable: bool
    """Whether `settings` are all of it, which they are not if it held Python objects."""
    folder: str | None = None
    """The working folder, from which relative paths count. It is empty if no input has such a path."""
    scenarios: list[ScenarioRecord]
    checksums: dict[str, str]
    stand_ins: list[str]
    remarks: list[str]
    warnings: list[WarningRecord]
    run: str
    """A digest of whatever could change the tiles or the tables."""


class Manifest(RunRecord):
    """The whole of study.json."""

    command: str | None
    finished: Time
    rows: dict[str, int]
    """Of each table that the result has."""
    sample_files: int
    geometries: int | None = None
    geometries_scored: int | None = None
    searched: bool = False
    outages_by_reason: dict[str, int] = {}


def read_manifest(path: Path) -> Manifest:
    """A study.json of this release or an earlier one."""
    stored = _read_json(path)
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise InputError("this is not a gnssavail result: it has no format_version", path, kind="not-a-result")
    if version > FORMAT_VERSION:
        cause = f"the result has format {version}, newer than this release's {FORMAT_VERSION}. Upgrade gnssavail."
        raise InputError(cause, path, kind="newer-format")
    try:
        return Manifest.model_validate(_upgraded(stored))
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
    except KeyError as error:
        key = error.args[0]
    except TypeError:
        key = "a list or a table"
    raise InputError(f"the file is damaged: {key} is missing or wrong", path, kind="damaged", subject=key)


def _upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    """Fill in the keys that earlier releases did not write, and that follow from others. The rest have defaults."""
    scenarios = []
    for scenario in stored["scenarios"]:
        implied = {"in_service": scenario["satellites"], "sample_step_s": scenario["step_s"]}
        checks = [_upgraded_check(each) for each in scenario["checks"]]
        scenarios.append(implied | scenario | {"checks": checks})
    warnings = [{"cause": each} for each in stored["remarks"]]
    return {"warnings": warnings} | stored | {"scenarios": scenarios}


def _upgraded_check(check: dict[str, Any]) -> dict[str, Any]:
    if check["type"] in ("laas-rtca", "laas-mh", "laas-fte"):
        # Before they had this setting, these screens judged the vertical alone.
        check = check | {"settings": {"lateral": False} | check["settings"]}
    return {"used": check["settings"], "level_limits": _implied_limits(check)} | check


def _implied_limits(check: dict[str, Any]) -> dict[str, float]:
    """A protection level is held to the phase's alert limit, and any other level to the screen's own setting."""
    alert_limits = {"hpl": "hal_m", "lpl": "hal_m", "vpl": "val_m"}
    limits = {}
    for level in check["levels"]:
        key = alert_limits.get(level.split("_")[0])
        limits[level] = check["limits"].get(key) if key else check["settings"].get(f"max_{level}")
    limits = {level: limit for level, limit in limits.items() if limit is not None}
    return limits or ({"pdop": 6.0} if check["type"] == "dop" else {})


def _read_json(path: Path) -> Any:
    folder = path.parent
    if not path.exists():
        if (folder / UNFINISHED).exists():
            cause = "the run in this folder is unfinished. The same command resumes it."
            raise InputError(cause, folder, kind="unfinished")
        cause = f"no result is here: {path.name} is missing" if folder.is_dir() else "no such folder"
        raise InputError(cause, folder, kind="not-a-result")
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"the file is damaged: {error.msg}", path, error.lineno, kind="damaged") from None
    except RecursionError:
        raise InputError("the file is damaged: it is nested too deeply", path, kind="damaged") from None
