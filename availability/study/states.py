"""How likely it is that a given number of satellites is out."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...almanacs import is_builtin
from ...almanacs.names import SYSTEMS
from ...inputs import InputError, parse_duration_s
from ...inputs.dotted import setting_name
from ...inputs.model import Model, Number, Whole

Share = Annotated[Number, Field(ge=0, le=1)]
Span = Annotated[float, BeforeValidator(parse_duration_s), Field(gt=0)]

NO_MODEL = "give probabilities, or slot_availability, or both mtbf and mttr"
_FORMS = (("probabilities",), ("slot_availability",), ("mtbf", "mttr"))


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _as_table(value: Any) -> Any:
    return value if isinstance(value, Mapping | Model) else {"probabilities": value}


class StateModel(Model):
    """How likely one constellation is to have satellites out. Every set of the same size is equally likely."""

    probabilities: Annotated[Annotated[tuple[Share, ...], Field(min_length=1)] | None, BeforeValidator(_listed)] = None
    """The probabilities of 0, 1, 2, ... satellites being out. What they leave to 1 counts as unavailable."""
    slot_availability: Share | None = None
    """The probability that any one satellite is working, whatever the others do."""
    mtbf: Span | None = None
    """A satellite's mean time between failures, such as "7300h". A bare number is seconds."""
    mttr: Span | None = None
    """The mean time that it takes to restore a satellite, such as "36h". A bare number is seconds."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        # Half a model is allowed here, since a sweep may give `mttr` and leave `mtbf` to the study.
        forms = [form for form in _FORMS if self.model_settings.keys() & set(form)]
        if len(forms) > 1 or not self._says_something():
            raise InputError(NO_MODEL)
        if (total := math.fsum(self.probabilities or ())) > 1 + 1e-12:
            raise InputError(f"the probabilities sum to {total:.12g}, which is more than 1")
        return self

    def _says_something(self) -> bool:
        return bool(self.model_settings)

    @property
    def model_settings(self) -> dict[str, Any]:
        """The settings that give the probabilities, with times in seconds. It is empty if there are none."""
        return {key: getattr(self, key) for form in _FORMS for key in form if getattr(self, key) is not None}

    @property
    def is_whole(self) -> bool:
        """Whether the settings are enough to give the probabilities."""
        return tuple(self.model_settings) in _FORMS

    @property
    def usual_failures(self) -> int:
        """The most failures that a study simulates unless it says otherwise."""
        return 2 if self.probabilities is None else len(self.probabilities) - 1

    def probability(self, failures: int, satellites: int) -> float:
        """The probability that exactly `failures` of the `satellites` are out."""
        if self.probabilities is not None:
            return self.probabilities[failures] if failures < len(self.probabilities) else 0.0
        if self.mtbf is not None and self.mttr is not None:
            out = self.mttr / (self.mtbf + self.mttr)
        elif self.slot_availability is not None:
            out = 1 - self.slot_availability
        else:
            raise InputError(NO_MODEL)
        if not 0 <= failures <= satellites:
            return 0.0
        if out in (0, 1):
            return float(failures == out * satellites)
        # The binomial coefficient of a large constellation does not fit in a float, but its logarithm does.
        ways = math.log(math.comb(satellites, failures))
        return math.exp(ways + failures * math.log(out) + (satellites - failures) * math.log1p(-out))


class States(StateModel):
    """How likely satellites are to be out, and how a study weights its availability by that.

    Give `probabilities`, or `slot_availability`, or both `mtbf` and `mttr`. The model covers each system's satellites
    but its GEOs. With one system, each way to lose satellites is a scenario of the result. With several, or with
    `exact`, the losses are enumerated, and the result has a bracket that is certain to hold the weighted availability.

    Examples:
        >>> round(States(slot_availability=0.99).probability(failures=1, satellites=24), 4)
        0.1905
        >>> from gnssavail.availability import Study
        >>> states = States(mtbf="7300h", mttr="36h", exact=True)
        >>> row = Study(grid="KDEN", phases="terminal", states=states).run().summary.iloc[0]
        >>> bool(row["probability_weighted_availability_high"] - row["probability_weighted_availability_low"] < 1e-5)
        True
    """

    exact: bool | None = None
    """Enumerate the losses among the satellites in view at each sample. By default it is on for several systems."""
    tolerance: Annotated[Number, Field(ge=1e-9, lt=1)] = 1e-5
    """With `exact`, the probability that may be left unsimulated at a sample, which is the bracket's width."""
    max_subsets: Annotated[Whole, Field(ge=1, le=2_000_000)] = 100_000
    """With `exact`, the most losses that are scored at one sample. Reaching it widens the bracket."""
    constellations: dict[str, Annotated[StateModel, BeforeValidator(_as_table)]] = Field(default_factory=dict)
    """A model of its own for a system, such as `Galileo`, or for a built-in or file. `states.NAME` is short for it."""

    @model_validator(mode="before")
    @classmethod
    def _named_tables(cls, settings: Any) -> Any:
        if not isinstance(settings, Mapping):
            return settings
        systems = {each.casefold() for each in SYSTEMS.values()}
        named = {
            key: value
            for key, value in settings.items()
            if setting_name(key) not in cls.model_fields
            and (isinstance(value, Mapping | Model) or str(key).casefold() in systems or is_builtin(str(key)))
        }
        if not named or not isinstance(others := settings.get("constellations", {}), Mapping):
            return settings
        if twice := named.keys() & others.keys():
            raise InputError(f"{min(twice)} is given twice")
        return {key: each for key, each in settings.items() if key not in named} | {
            "constellations": {**others, **named}
        }

    def _says_something(self) -> bool:
        # `exact` alone is a whole layer of settings, which amends the model of the layer under it.
        return any(getattr(self, key) not in (None, {}) for key in self.model_fields_set)

    def probability(self, failures: int, satellites: int) -> float:
        """The probability that exactly `failures` of the `satellites` are out, by the model that has no name."""
        return super().probability(failures, satellites)

    @property
    def is_exact(self) -> bool:
        """Whether these settings ask for enumeration. A sky of several systems gets it too, unless `exact` is false."""
        return bool(self.constellations) if self.exact is None else self.exact

    @staticmethod
    def amend(old: Any, new: Any) -> Any:
        """The setting `states` when `new` is given on top of `old`. Each is None, a list, a table or a `States`.

        A new model replaces the old one, but `exact`, `tolerance`, `max_subsets` and other constellations' models stay.
        """
        if old is None or new is None:
            return new
        old, new = _table(old), _table(new)
        if given := [form for form in _FORMS if new.keys() & set(form)]:
            old = {key: each for key, each in old.items() if not any(key in f for f in _FORMS if f not in given)}
        if isinstance(named := new.get("constellations"), Mapping):
            before = old.get("constellations", {})
            new["constellations"] = before | {key: States.amend(before.get(key), each) for key, each in named.items()}
        return old | new

    @staticmethod
    def changes_model(new: Any) -> bool:
        """Whether this value of the setting `states` gives probabilities, and not only how to weight by them."""
        return new is None or bool(_table(new).keys() - {"exact", "tolerance", "max_subsets"})


def _table(states: Any) -> dict[str, Any]:
    if isinstance(states, StateModel):
        return {key: getattr(states, key) for key in states.model_fields_set}
    table = States._named_tables(_as_table(states))  # pyright: ignore[reportCallIssue]
    return {setting_name(key): value for key, value in table.items()}
