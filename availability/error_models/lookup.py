"""Sigmas over a whole sky: those that come with it, or a function of elevation from a table.

The table is evenly spaced in sqrt(1 - sin el), which unlike sin el is nearly proportional to the zenith angle.
"""

import math
from collections.abc import Callable, Hashable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...geometry.lanes import WIDTH, floor, full, in_any, load, maximum, sqrt, store, take, where
from ...inputs import InputError
from ...inputs.arrays import Floats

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
