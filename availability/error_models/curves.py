"""A sigma as a function of elevation, and the ways to write one in a setting."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ...inputs import InputError, choose, parse_number
from ...inputs.arrays import Floats
from ...inputs.model import Model, NonNegative, Number, Positive

Elevation = Annotated[Number, Field(ge=-90, le=90)]


class ErrorCurve(Model):
    """Call it with elevations in degrees for sigmas in metres. A subclass adds fields and writes `__call__`."""

    def __call__(self, el_deg: ArrayLike) -> Floats:
        raise NotImplementedError(f"{type(self).__name__} must define __call__")

    def __hash__(self) -> int:
        # Tables are cached by curve, and a user's curve may hold a list.
        return hash(type(self))


class Exponential(ErrorCurve):
    """a0 + a1 exp(-el / theta0), the form of every accuracy designator."""

    a0_m: NonNegative
    a1_m: NonNegative = 0.0
    theta0_deg: Positive = 10.0

    def __call__(self, el_deg: ArrayLike) -> Floats:
        return self.a0_m + self.a1_m * np.exp(-np.asarray(el_deg, float) / self.theta0_deg)


class Tabulated(ErrorCurve):
    """Straight lines between points. A satellite below the first elevation is not used; above the last it is flat."""

    el_deg: Annotated[tuple[Elevation, ...], Field(min_length=1, max_length=10_000)]
    sigma_m: tuple[NonNegative, ...]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.el_deg) != len(self.sigma_m):
            raise InputError(f"el_deg has {len(self.el_deg)} values and sigma_m has {len(self.sigma_m)}")
        if any(low >= high for low, high in pairwise(self.el_deg)):
            raise InputError("el_deg must rise")
        return self

    def __call__(self, el_deg: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(el_deg, float), self.el_deg, self.sigma_m, left=np.inf))


def curve_setting(
    kind: str, named: Mapping[str, ErrorCurve], *more_forms: type[ErrorCurve]
) -> tuple[PlainValidator, PlainSerializer]:
    """Annotations for a field that takes a name, a constant sigma, a curve, or a table with the keys of a form."""
    forms = (*more_forms, Tabulated, Exponential)

    def read(value: Any) -> ErrorCurve:
        if isinstance(value, ErrorCurve):
            return value
        if isinstance(value, str) and value.strip()[:1].isalpha():
            return named[choose(kind, value.strip().replace(" ", "-"), named)]
        if isinstance(value, str | int | float):
            return Exponential(a0_m=parse_number(value) if isinstance(value, str) else value)
        if not isinstance(value, Mapping):
            raise InputError(f"must be {', '.join(named)}, a sigma in metres, a table, or in Python an ErrorCurve")
        settings = dict(value)
        if "class" in settings:
            # Only classes that the user's program has defined: a study file never imports anything.
            known = {each.__qualname__: each for each in _subclasses(ErrorCurve)}
            return known[choose("ErrorCurve class", str(settings.pop("class")), known)](**settings)
        return next((form for form in forms if form.model_fields.keys() & settings), Exponential)(**settings)

    def write(curve: ErrorCurve) -> str | dict[str, Any]:
        for name, each in named.items():
            if each == curve:
                return name
        own_class = {} if type(curve) in forms else {"class": type(curve).__qualname__}
        return own_class | curve.model_dump(mode="json")

    return PlainValidator(read), PlainSerializer(write)


def curve_name(curve: ErrorCurve, named: Mapping[str, ErrorCurve]) -> str:
    """For a sentence: the curve's name among `named`, or that it is the user's."""
    return next((name for name, each in named.items() if each == curve), "as given")


def _subclasses(base: type[ErrorCurve]) -> Iterator[type[ErrorCurve]]:
    for each in base.__subclasses__():
        yield each
        yield from _subclasses(each)


CurveSetting = Annotated[ErrorCurve, *curve_setting("error model", {"none": Exponential(a0_m=0.0)})]
"""The type of a field for a user's own curve."""
