"""Settings laid over a study, as the command's options are, so that they hold in every scenario."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ...inputs import warn
from ...inputs.dotted import flattened, merged, setting_name
from ...inputs.errors import quoted, warnings_given
from ...inputs.words import listed
from ..scene.settings import as_list
from .settings import Scenario, Settings, StudySettings
from .states import States

S = TypeVar("S", bound=StudySettings)

_TABLES = ("screen", "phase", "substitutes", "sweep")
_OTHER_TIMING = {"step": "resolve", "resolve": "step"}


def overridden(study: S, changes: Mapping[str, Any]) -> S:
    with warnings_given() as said:
        copy = _overridden(study, {setting_name(key): value for key, value in changes.items()})
    without = study.history.without
    if "without" in map(setting_name, changes):
        # Names and slots can be compared only once the constellation is read, so the planner says who came back.
        own = {each.name: each.without for each in study.scenarios if "without" in each.model_fields_set}
        without = {None: study.without, **own}
    return copy.with_history(warnings=(*study.history.warnings, *said), without=without)


def with_added(study: S, more: Sequence[Any]) -> S:
    more = Settings(added=tuple(more)).added

    def joined(added: Any) -> tuple[Any, ...]:
        return (*as_list(added), *(each for each in more if each not in as_list(added)))

    changes: dict[str, Any] = {"added": joined(study.added)}
    if any("added" in each.model_fields_set for each in study.scenarios):
        changes["scenarios"] = [
            each.replace(added=joined(each.added)) if "added" in each.model_fields_set else each
            for each in study.scenarios
        ]
    if "added" in study.sweep:
        changes["sweep"] = study.sweep | {"added": list(dict.fromkeys(joined(each) for each in study.sweep["added"]))}
    return study.replace(**changes)


def _overridden(study: S, changes: dict[str, Any]) -> S:
    if isinstance(changes.get("sweep"), Mapping):
        changes["sweep"] = flattened(changes["sweep"])
    # A step and a resolution answer the same question, so the one that is given now replaces the other.
    for key, other in _OTHER_TIMING.items():
        if (
            changes.get(key)
            and other not in changes
            and any(getattr(each, other) for each in (study, *study.scenarios))
        ):
            changes[other] = None
            if other == "resolve":
                warn("the study's resolve is dropped, because a step is given.", kind="overridden", subject=other)
    tables = {key: value for key, value in changes.items() if key in _TABLES and isinstance(value, Mapping)}
    forced = {key: value for key, value in changes.items() if key in Settings.model_fields}
    amended = {key: merged(getattr(study, key), value) for key, value in tables.items()}
    if "states" in changes:
        amended["states"] = _amended_states(study, changes["states"])
    copy = study.replace(**changes | amended)
    file, dotted = copy.history.file, flattened(forced)
    if "states" in changes and States.changes_model(changes["states"]):
        dotted |= {key: None for key in study.sweep if _replaces_swept_model(changes["states"], key)}
    if lost := [each for each in study.outages if each not in copy.outages]:
        names = listed(each if isinstance(each, str) else each.satellite for each in lost)
        cause = f"outages is overridden, so the study's own notices are not used: {names}. Give them too to keep them."
        warn(cause, kind="unused", subject=names)

    scenarios, differing = [], {}
    for scenario in copy.scenarios:
        own = {key: getattr(scenario, key) for key in scenario.model_fields_set}
        for key in sorted(forced.keys() & own.keys() - tables.keys() - {"without"}):
            if own[key] != getattr(copy, key) and (key != "states" or States.changes_model(changes[key])):
                differing.setdefault(key, []).append(scenario.name)
        kept: dict[str, Any] = {key: value for key, value in own.items() if key not in forced or key in tables}
        kept |= {key: merged(own[key], tables[key]) for key in tables.keys() & own.keys()}
        if "states" in forced and own.get("states"):
            kept["states"] = States.amend(own["states"], changes["states"])
        scenarios.append(Scenario(**kept))
    for key, names in differing.items():
        which = f"scenario{'s' * (len(names) > 1)} {listed(map(quoted, names), 4)}"
        warn(
            f"{key} is overridden in the {which} too, in place of the value set there.", kind="overridden", subject=key
        )
    for key in sorted((dotted.keys() & study.sweep.keys()) - tables.get("sweep", {}).keys()):
        warn(f"{key} is overridden, so it is not swept.", kind="overridden", subject=key)
    sweep = {key: each for key, each in copy.sweep.items() if key not in dotted or key in tables.get("sweep", ())}
    # A setting for all screens, or all phases, beats what the study gave to one of them.
    loosened = {table: _lacking(getattr(copy, table), forced, tables.get(table, {})) for table in _TABLES[:2]}
    final = {"scenarios": scenarios, "sweep": sweep, **loosened}
    copy = copy.replace(**{key: value for key, value in final.items() if key in copy.model_fields_set})
    return copy.with_history(file=file)


def _amended_states(study: StudySettings, new: Any) -> Any:
    """`exact` alone is for the scenarios that have a model. Were the study to hold it, the others would lack one."""
    elsewhere = any(each.states for each in study.scenarios) and not any(
        key.startswith("states") for key in study.sweep
    )
    if study.states is None and elsewhere and not States.changes_model(new):
        return None
    return States.amend(study.states, new)


def _replaces_swept_model(new: Any, key: str) -> bool:
    head, _, rest = key.partition(".")
    return head == "states" and (not rest or rest not in (States.amend({rest: None}, new) or ()))


def _lacking(tables: Mapping[str, Any], forced: Mapping[str, Any], newer: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: {key: value for key, value in table.items() if key not in forced or key in newer.get(name, ())}
        for name, table in tables.items()
    }
