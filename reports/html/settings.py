"""The end of a report: all that a result rests on, as tables of plain text, and how to repeat it."""

import shlex
from collections.abc import Sequence
from typing import Any

from ...availability import Result
from ...availability.result.assumptions import assumptions, value_text, with_slots
from ...availability.result.manifest import ScenarioRecord
from ...inputs.dotted import flattened
from ...inputs.text_table import MOST_ROWS, Table
from ...inputs.words import counted, listed
from .figures import folder_argument

Row = tuple[str, ...]
Use = tuple[str, Row]
"""A scenario, and a row that holds in it."""


def setting_tables(result: Result) -> list[Table]:
    scenarios = result.record.scenarios
    screens, phases, notices, sources = [], [], [], []
    for each in scenarios:
        phases += [(each.name, (check.phase, _settings_text(check.limits))) for check in each.checks]
        screens += [(each.name, row) for row in _screen_rows(each)]
        notices += [
            (each.name, (*with_slots([outage.satellite], each), outage.start, outage.end or "further notice"))
            for outage in each.outages
        ]
        sources += [
            (source.name, source.description or "", "a pattern" if source.is_pattern else value_text(source.epoch))
            for source in each.constellations
        ]
    tables = [
        _differences(scenarios),
        _table("Constellations", ["name", "description", "epoch"], sources),
        _by_use("Screens", ["screen", "for", "settings as used"], screens, len(scenarios)),
        _by_use("Phases", ["phase", "settings"], phases, len(scenarios)),
        _by_use("Outages by notice", ["satellite", "from (UTC)", "to (UTC)"], notices, len(scenarios)),
        _failure_cases(result),
        _table("Input files", ["file", "SHA-256"], list(result.record.checksums.items())),
    ]
    return [each for each in tables if each.rows]


def repeat_commands(result: Result) -> list[tuple[str, str]]:
    """Each command with what it does."""
    record, commands = result.record, []
    if record.command:
        commands.append(("The run was made by this command. To repeat it, give it another --out.", record.command))
    if record.repeatable:
        how = "This repeats it from the stored settings. The study.json below can take the folder's place."
        if record.checksums:
            how += " Input files must be where they were."
        again = ["gnssavail", "run", folder_argument(result), "--out", "repeated", "--report"]
        commands.append((how, shlex.join(again)))
    elif not record.command:
        commands.append(("The study was given Python objects, so only the program that ran it can repeat it.", ""))
    return commands


def _differences(scenarios: Sequence[ScenarioRecord]) -> Table:
    """Each scenario's assumptions that not all the others share."""
    own = {each.name: assumptions([each], whole=True) for each in scenarios}
    shared = set.intersection(*map(set, own.values()))
    rows = [
        (name, " · ".join(f"{label}: {text}" for label, text in lines if (label, text) not in shared))
        for name, lines in own.items()
    ]
    if not any(text for _, text in rows):
        rows = []
    return _table("By scenario", ["scenario", "what sets it apart"], rows)


def _screen_rows(scenario: ScenarioRecord) -> list[Row]:
    """A screen may settle a setting differently in each phase."""
    phases: dict[tuple[str, str], list[str]] = {}
    for check in scenario.checks:
        settings = _settings_text({key: each for key, each in check.used.items() if key not in ("label", "stations")})
        phases.setdefault((check.screen, settings), []).append(check.phase)
    return [(screen, ", ".join(names), settings) for (screen, settings), names in phases.items()]


def _settings_text(settings: dict[str, Any]) -> str:
    """One that is None played no part."""
    return "; ".join(f"{key} = {value_text(each)}" for key, each in flattened(settings).items() if each is not None)


def _failure_cases(result: Result) -> Table:
    uses = []
    for scenario in result.record.scenarios:
        for state in scenario.states:
            if state.failures or state.probability is not None:
                probability = "" if state.probability is None else f"{state.probability:.6g}"
                uses.append((scenario.name, (str(state.failures), counted(state.cases, "case"), probability)))
    title = f"Failure cases, drawn with the seed {result.record.seed} where they are a sample"
    return _by_use(title, ["satellites out", "simulated", "probability"], uses, len(result.record.scenarios))


def _table(title: str, headings: list[str], rows: Sequence[Row]) -> Table:
    distinct = list(dict.fromkeys(rows))
    note = f"These are the first {MOST_ROWS} of {len(distinct):,} rows; study.json has them all."
    return Table(title, headings, distinct[:MOST_ROWS], note if len(distinct) > MOST_ROWS else "")


def _by_use(title: str, headings: list[str], uses: list[Use], scenarios: int) -> Table:
    """Distinct rows. Unless each holds in all the scenarios, a column says in which."""
    users: dict[Row, dict[str, None]] = {}
    for scenario, row in uses:
        users.setdefault(row, {})[scenario] = None
    if all(len(names) == scenarios for names in users.values()):
        return _table(title, headings, list(users))
    rows = [
        (*row, "all" if len(names) == scenarios else listed(f"“{name}”" for name in names))
        for row, names in users.items()
    ]
    return _table(title, [*headings, "scenarios"], rows)
