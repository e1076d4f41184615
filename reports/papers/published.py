"""A published figure beside ours, and how much their agreement is worth."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from string import ascii_lowercase
from typing import TYPE_CHECKING

import pandas as pd

from ...availability import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures = dict[str, "Figure"]
"""By file name, without its ending."""

HEADINGS = ("figure", "published", "computed", "difference", "status", "notes")
OWN_INPUTS = "the paper's own inputs"
USERS = "the user's"
STATUSES = {
    "reproduced": "ours rounds to the digits that the paper prints, from the paper's own inputs",
    "differs": "ours does not, and a stand-in does not account for it",
    "indicative": "ours rests on a stand-in for something that the paper leaves out",
    "fitted": "we chose an input to give this figure, or the figure is itself an input, so it is no evidence",
}


@dataclass(frozen=True)
class Published:
    """A published figure beside ours, in the units that `item` names."""

    item: str
    printed: str
    """With the paper's own digits, which alone decide how close ours must be."""
    computed: float
    basis: str = OWN_INPUTS
    """`OWN_INPUTS`, or "stand-in: " and which."""
    cause: str = ""
    """What we know of why ours differs. It is shown only while ours does."""
    fitted: str = ""
    """Why agreement is no evidence, if it is none."""
    differs_anyway: bool = False
    """Set when we have varied the stand-in and the difference stays, so that the stand-in cannot excuse it."""
    rounding: float | None = None
    """For a figure that is printed as a bound, and so has no last digit."""

    @property
    def published(self) -> float:
        return float(self.printed)

    @property
    def tolerance(self) -> float:
        """Half a unit of the last printed digit."""
        return 0.5 * 10.0 ** int(Decimal(self.printed).as_tuple().exponent) if self.rounding is None else self.rounding

    @property
    def within(self) -> bool:
        return bool(abs(self.computed - self.published) <= self.tolerance)

    @property
    def status(self) -> str:
        """One of `STATUSES`."""
        if self.fitted:
            return "fitted"
        if self.basis.startswith("stand-in") and (self.within or not self.differs_anyway):
            return "indicative"
        return "reproduced" if self.within else "differs"

    @property
    def note(self) -> str:
        if self.fitted or self.within:
            return self.fitted
        # What we know of a difference holds for our inputs, and not for a file that the user has put in their place.
        cause = "" if USERS in self.basis else self.cause
        return cause or ("We do not know the cause." if self.status == "differs" else "")


@dataclass(frozen=True)
class Findings:
    rows: list[Published]
    draw: Callable[[], Figures] = dict
    """Drawing is slow, so it waits until the figures are wanted."""
    inputs: frozenset[str] = frozenset()
    """The grids and constellations that its studies read."""


def inputs_of(result: Result, scenarios: Iterable[str] | None = None) -> list[str]:
    """The names of the grids and constellations of some scenarios, or of all."""
    records = result.record.scenarios if scenarios is None else map(result.scenario_record, scenarios)
    names = []
    for each in records:
        names += [each.grid, *(source.name for source in each.constellations)]
    return list(dict.fromkeys(names))


def with_users_files(basis: str, inputs: Iterable[str], substitutes: Mapping[str, str]) -> str:
    """`basis`, followed by those of the inputs that the user gave."""
    return "; ".join([basis, *(f"{USERS} {name}" for name in inputs if name in substitutes.values())])


def listed(comparison: pd.DataFrame) -> tuple[list[list[str]], dict[str, str]]:
    """The cells under `HEADINGS`, and the notes by the letters that the last cell gives."""
    letters: dict[str, str] = {}
    rows = []
    for row in comparison.to_dict("records"):
        basis = "" if row["basis"] == OWN_INPUTS else f"{row['basis'][0].upper()}{row['basis'][1:]}."
        notes = [letters.setdefault(each, ascii_lowercase[len(letters)]) for each in (basis, row["note"]) if each]
        difference = "" if row["status"] == "reproduced" else f"{row['difference']:+z.3g}"
        rows.append([row["item"], row["printed"], f"{row['computed']:.6g}", difference, row["status"], " ".join(notes)])
    return rows, {letter: note for note, letter in letters.items()}
