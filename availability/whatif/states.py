"""How likely it is that a given number of satellites is out."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from ...inputs import InputError, parse_duration_s
from ...inputs.model import Model, Number

Share = Annotated[Number, Field(ge=0, le=1)]
Span = Annotated[float, BeforeValidator(parse_duration_s), Field(gt=0)]


class States(Model):
    """Give `probabilities`, or `slot_availability`, or both `mtbf` and `mttr`. Slots fail independently."""

    probabilities: Annotated[tuple[Share, ...], Field(min_length=1)] | None = None
    """Of 0, 1, 2, ... satellites being out. What they leave to 1 counts as unavailable."""
    slot_availability: Share | None = None
    mtbf: Span | None = None
    """A satellite's mean time between failures, such as "7300h". A bare number is seconds."""
    mttr: Span | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [self.probabilities is not None, self.slot_availability is not None, self.mtbf is not None]
        if sum(forms) != 1 or (self.mtbf is None) != (self.mttr is None):
            raise InputError("give probabilities, or slot_availability, or both mtbf and mttr")
        if (total := math.fsum(self.probabilities or ())) > 1 + 1e-12:
            raise InputError(f"the probabilities sum to {total:.12g}, which is more than 1")
        return self

    @property
    def usual_failures(self) -> int:
        """The most failures that a study simulates unless it says otherwise."""
        return 2 if self.probabilities is None else len(self.probabilities) - 1

    def probability(self, failures: int, satellites: int) -> float:
        """That exactly `failures` of the `satellites` are out."""
        if self.probabilities is not None:
            return self.probabilities[failures] if failures < len(self.probabilities) else 0.0
        from scipy.stats import binom

        if self.mtbf is not None and self.mttr is not None:
            return float(binom.pmf(failures, satellites, self.mttr / (self.mtbf + self.mttr)))
        return float(binom.pmf(failures, satellites, 1 - (self.slot_availability or 0.0)))
