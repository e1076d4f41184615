"""What figures and reports need of study.json, checked so that a damaged one gives a message."""

from typing import Annotated, Any
from weakref import WeakSet

from pydantic import BaseModel, Field, ValidationError

from ..availability import Result
from ..availability.result.stored import MANIFEST
from ..inputs import InputError, parse_time

_Count = Annotated[int, Field(gt=0, strict=True)]
_Number = Annotated[float, Field(strict=True)]
_CHECKED: WeakSet[Result] = WeakSet()


class _Check(BaseModel):
    screen: str
    phase: str
    type: str
    settings: dict[str, Any]
    limits: dict[str, _Number | None]
    levels: list[str]


class _Source(BaseModel):
    name: str
    description: str | None
    is_pattern: bool
    epoch: str | None


class _Scenario(BaseModel):
    name: str
    swept: dict[str, Any]
    constellations: list[_Source]
    satellites: list[str]
    without: list[str]
    outages: list[dict[str, Any]]
    states: list[dict[str, _Number | None]]
    grid: str
    locations: _Count
    start: str
    duration_s: _Count
    step_s: _Count
    mask_deg: _Number
    clocks: str
    checks: list[_Check]
    tracks: int


class _Manifest(BaseModel):
    description: str
    product_version: str
    finished: str
    command: str | None
    required_availability: Annotated[_Number, Field(gt=0, le=1)]
    sweep: dict[str, list[Any]]
    seed: int
    scenarios: list[_Scenario]


def check_manifest(result: Result) -> None:
    if result in _CHECKED:
        return
    path = result.folder / MANIFEST
    try:
        scenarios = _Manifest.model_validate(result.manifest).scenarios
        for start in {each.start for each in scenarios}:
            parse_time(start)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"the file is damaged: {key} is missing or wrong", path) from None
    except InputError as error:
        raise InputError(f"the file is damaged: {error.cause}", path) from None
    described = {(each.name, check.screen, check.phase) for each in scenarios for check in each.checks}
    if described != set(result.summary.loc[:, ["base_scenario", "screen", "phase"]].itertuples(index=False, name=None)):
        raise InputError("the file is damaged: its scenarios are not those of the tables", path)
    _CHECKED.add(result)
