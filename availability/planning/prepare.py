"""A study with its inputs read and checked, ready for the engine."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...almanacs.readers import large_files_kept
from ...inputs import InputWarning, files_read
from ...inputs.errors import warnings_given
from ..engine.plan import Outputs, Plan, make_plan
from .scenarios import resolve

if TYPE_CHECKING:
    from ..study import Study


@dataclass(frozen=True, eq=False)
class Prepared:
    study: "Study"
    plan: Plan
    checksums: dict[str, str]
    """Of every file that was read, by its path."""
    warnings: list[InputWarning]


def prepare(study: "Study") -> Prepared:
    outputs = Outputs(study.sweep, study.critical, study.percentiles, study.samples, study.required_availability)
    with files_read() as checksums, warnings_given() as warnings, large_files_kept():
        return Prepared(study, make_plan(resolve(study), outputs), checksums, warnings)
