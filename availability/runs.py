"""Outages: unbroken runs of unavailable samples."""

import numpy as np
from numpy.typing import NDArray

from ..inputs.arrays import Integers


def unavailable_runs(available: NDArray[np.bool_]) -> tuple[Integers, Integers, Integers]:
    """The row, first sample and length of each run of False in `available` [row, time], in that order."""
    rows, times = available.shape
    # An available sample round every row keeps runs from wrapping, so the changes pair up as starts and ends.
    padded = np.ones(rows * (times + 1) + 1, bool)
    padded[1:].reshape(rows, times + 1)[:, :times] = available
    changes = np.flatnonzero(padded[1:] != padded[:-1])
    row, first = np.divmod(changes[::2], times + 1)
    return row, first, changes[1::2] - changes[::2]
