"""A sigma as a function of elevation: the ways to write one in a setting, and its values over a whole sky."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...geometry.lanes import WIDTH, floor, full, in_any, load, maximum, sqrt, store, take, where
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

    @classmethod
    def from_function(cls, function: Callable[[float], float]) -> Self:
        """A table that follows a function of one elevation, in degrees, to 0.1 mm. A result can store and repeat it.

        The table starts above the last elevation at which the function gives no sigma, or else at -10 degrees.
        """
        from shapely import LineString

        el_deg = np.arange(-1000, 9001) / 100
        sigma_m = np.array([_sigma_m(function, each) for each in el_deg.tolist()])
        unusable_deg = el_deg[np.isinf(sigma_m)]
        lowest_deg = unusable_deg.max(initial=-np.inf)
        if np.isfinite(sigma_m[(el_deg > 0) & (el_deg < lowest_deg)]).any() or lowest_deg > 89:
            raise InputError(
                f"the function is infinite at {lowest_deg:g} degrees, but may be so only below some mask",
                kind="bad-curve",
            )
        # With the elevations stretched, a distance from the line is one in sigma alone.
        line = LineString(np.column_stack([el_deg * 2**20, sigma_m])[el_deg > lowest_deg])
        stretched, kept_m = np.array(line.simplify(1e-4, preserve_topology=False).coords).T
        return cls(el_deg=(stretched / 2**20).tolist(), sigma_m=kept_m.tolist())


def _sigma_m(function: Callable[[float], float], el_deg: float) -> float:
    """Infinity where a satellite may not be used. A formula that fails at or below the horizon counts as that."""
    try:
        with np.errstate(all="ignore"):
            sigma_m = float(function(el_deg))
    except (ArithmeticError, TypeError, ValueError) as error:
        if el_deg <= 0:
            return math.inf
        raise InputError(
            f"the function fails at an elevation of {el_deg:g} degrees: {error}", kind="bad-curve"
        ) from error
    if sigma_m >= 0:
        return sigma_m
    if el_deg <= 0:
        return math.inf
    raise InputError(
        f"the function gives {sigma_m:g} at an elevation of {el_deg:g} degrees. It must give 0 or more.",
        kind="bad-curve",
    )


def curve_setting(
    kind: str, named: Mapping[str, ErrorCurve], *more_forms: type[ErrorCurve]
) -> tuple[PlainValidator, PlainSerializer]:
    """Annotations for a field that takes a name, a sigma, a curve, a function, or a table with a form's keys."""
    forms = (*more_forms, Tabulated, Exponential)

    def read(value: Any) -> ErrorCurve:
        if isinstance(value, ErrorCurve):
            return value
        if callable(value) and not isinstance(value, type):
            return Tabulated.from_function(cast(Callable[[float], float], value))
        if isinstance(value, str) and value.strip()[:1].isalpha():
            return named[choose(kind, value.strip().replace(" ", "-"), named)]
        if isinstance(value, str | int | float):
            return Exponential(a0_m=parse_number(value) if isinstance(value, str) else value)
        if not isinstance(value, Mapping):
            raise InputError(f"must be {', '.join(named)}, a sigma in metres, a table, or in Python a function")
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


# Sigmas over a whole sky: those that come with it, or a function of elevation from a table.
#
# The table is evenly spaced in sqrt(1 - sin el), which unlike sin el is nearly proportional to the zenith angle.


CELLS_ABOVE_HORIZON = 4096
_CELLS = math.ceil(CELLS_ABOVE_HORIZON * math.sqrt(2))
_PROBES = 8
TOLERANCE = 2e-5
"""The most, as a fraction, by which a value from the table falls short of the function."""


def by_elevation(sky: Sky, function: Callable[..., ArrayLike], *settings: Hashable) -> Floats:
    """[row, sample]: `function(el_deg, *settings)`, and infinity in the rows that hold no satellite.

    The function takes an array, must be hashable, and is tabulated once. The answer is shared with the sky's other
    screens, so do not write to it. Where the function is not smooth, as at a step, a cell of about 0.03 degrees
    holds its largest value there. Infinity drops a satellite. So does a NaN or a negative value below the horizon;
    above it, those are an InputError.
    """
    return sky.shared(
        (function, settings), lambda: _look_up(tabulate(function, *settings), sky.line_of_sight, sky.satellite)
    )


@lru_cache(maxsize=128)
def tabulate(function: Callable[..., ArrayLike], *settings: Hashable) -> Floats:
    """[cell, 2]: the value at the start of each cell, and its rise across the cell."""
    position = np.arange(_CELLS * _PROBES + 1) / (_PROBES * CELLS_ABOVE_HORIZON)
    values = checked(function, np.degrees(np.arcsin(np.maximum(1 - position**2, -1))), *settings)
    probes = np.lib.stride_tricks.sliding_window_view(values, _PROBES + 1)[::_PROBES]
    with np.errstate(invalid="ignore"):
        start, rise = probes[:, 0], probes[:, -1] - probes[:, 0]
        line = start[:, None] + rise[:, None] * np.linspace(0, 1, _PROBES + 1)
        smooth = (np.abs(line - probes) <= TOLERANCE / 2 * probes).all(axis=1) & np.isfinite(probes).all(axis=1)
    return np.stack([np.where(smooth, start, probes.max(axis=1)), np.where(smooth, rise, 0.0)], axis=1)


def checked(function: Callable[..., ArrayLike], el_deg: Floats, *settings: Hashable) -> Floats:
    """The function's values, under `by_elevation`'s rules for NaN and negative ones."""
    with np.errstate(all="ignore"):
        values = np.asarray(function(el_deg, *settings), dtype=float)
    name = getattr(function, "__name__", type(function).__name__)
    if values.shape not in ((), el_deg.shape):
        raise InputError(f"the error model {name} must give one value for each elevation", kind="wrong-shape")
    values = np.broadcast_to(values, el_deg.shape)
    bad = ~(values >= 0)
    if (refused := bad & (el_deg >= 0)).any():
        raise InputError(
            f"the error model {name} gives {values[refused][0]:g} at an elevation of {el_deg[refused][0]:.3g} degrees. "
            "It must give 0 or more, or infinity where a satellite may not be used.",
            kind="out-of-range",
        )
    return np.where(bad, np.inf, values)


@kernel
def _look_up(table: Floats, lines: Floats, satellite: NDArray[np.int32]) -> Floats:
    rows, samples = satellite.shape
    values = np.empty((rows, samples))
    starts = table.ravel()
    rises = starts[1:]
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            value, used = full(math.inf), load(satellite, (j, first)) >= 0.0
            if in_any(used):
                depth = maximum(full(0.0), 1.0 - load(lines, (j, 2, first)))
                position = sqrt(where(depth < 2.0, depth, 2.0)) * CELLS_ABOVE_HORIZON
                cell = floor(position)
                value = where(used, take(starts, cell + cell) + take(rises, cell + cell) * (position - cell), value)
            store(values, (j, first), value)
    return values


def given_sigma_m(sky: Sky) -> Floats | None:
    """[row, sample] from the roster's own `sigma_m`, if it has one."""
    if "sigma_m" not in sky.roster.given:
        return None
    sigma_m = np.asarray(sky.roster.given["sigma_m"], float)
    if sigma_m.shape != (len(sky.roster.names),) or not (sigma_m > 0).all():
        raise InputError("sigma_m must be greater than 0 for every satellite", kind="out-of-range")
    return sky.by_row(sigma_m, np.inf)
