"""A study with its inputs read and checked, ready for the engine."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...almanacs.readers import large_files_kept
from ...inputs import InputWarning, files_read, warn
from ...inputs.errors import PathLike, warnings_given
from ..engine.plan import Outputs, Plan, make_plan
from ..engine.scenario import PlannedScenario
from .scenarios import plan_scenarios

if TYPE_CHECKING:
    from ..result.stored import Result
    from .study import Study


@dataclass(frozen=True, eq=False)
class Prepared:
    study: "Study"
    plan: Plan
    facts: Mapping[PlannedScenario, dict[str, Any]]
    """What study.json says of each scenario's inputs, beyond what the engine needs."""
    checksums: dict[str, str]
    """Of every file that was read, by its path."""
    warnings: list[InputWarning]

    def run(
        self,
        out: PathLike | None = None,
        overwrite: bool = False,
        progress: Callable[[int, int], None] | None = None,
        threads: int | None = None,
        scheduler: Any = None,
        command: str | None = None,
    ) -> "Result":
        from ..engine.run import run
        from .manifest import describe

        return run(self.plan, describe(self), out, overwrite, progress, threads, scheduler, command)


def prepare(study: "Study") -> Prepared:
    outputs = Outputs(study.sweep, study.critical, study.percentiles, study.samples, study.required_availability)
    with files_read() as checksums, warnings_given(earlier=True) as warnings, large_files_kept():
        # These were shown when they arose, and only have to be stored.
        warnings += [each for each in study._history.warnings if str(each) not in map(str, warnings)]
        facts = plan_scenarios(study)
        plan = make_plan(list(facts), outputs)
        _warn_of_changes(study._history.checksums, checksums)
    return Prepared(study, plan, facts, checksums, warnings)


def _warn_of_changes(stored: Mapping[str, str], now: Mapping[str, str]) -> None:
    """For a repeat of a stored run, which would otherwise give another answer with no word of why."""
    for path, old in stored.items():
        if now.get(path, old) != old:
            warn("the file has changed since the stored run, so the results may differ.", path, kind="changed-input")
        elif path not in now and path.endswith(".toml") and _checksum(path) not in (None, old):
            cause = "the study file has changed since the stored run. This repeat uses the stored settings."
            warn(cause, path, kind="changed-input")


def _checksum(path: str) -> str | None:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return None
