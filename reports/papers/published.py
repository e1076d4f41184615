"""What one part of a paper's reproduction returns."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

OWN_INPUTS = "the paper's own inputs"


@dataclass(frozen=True)
class Published:
    """A published figure beside ours, in the units that `item` names."""

    item: str
    published: float
    computed: float
    tolerance: float
    """Absolute, and fixed from the paper's rounding or a known residual before anything is computed."""
    basis: str = OWN_INPUTS
    """`OWN_INPUTS`, or "stand-in: " and which."""

    @property
    def within(self) -> bool:
        return abs(self.computed - self.published) <= self.tolerance


@dataclass(frozen=True)
class Findings:
    rows: list[Published]
    figures: dict[str, Figure] = field(default_factory=dict)
    """By file name, without its ending."""
