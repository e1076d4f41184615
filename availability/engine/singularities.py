"""Tells whether a few satellites have passed through a singular geometry between two instants.

With one measurement to spare, a fault cannot be detected at the moment when the others alone fix no position, and with
two to spare it cannot be excluded. The level then runs off to infinity and back, often within seconds, and gives no
warning while another satellite's slope is larger. But at that moment the determinant of some square subset of the
rows of G changes sign, and the signs can be compared at any distance.
"""

import numpy as np
from numpy.typing import NDArray

from ...geometry import Sky
from ...geometry.compiled import inlined, kernel
from ...inputs.arrays import Floats, Integers

Indices = NDArray[np.int32]

# A determinant that is zero at all times, as with a satellite alone on its clock, comes out as rounding error.
_ZERO = 1e-11
_MOST_UNKNOWNS, _MOST_SPARE = 9, 2


def determinant_signs(sky: Sky, spare: int, altimeter: bool) -> NDArray[np.int64]:
    """[sample]: a number that changes when a square subset of G passes through a singularity.

    It is 0 where more than `spare` satellites are to spare, and it compares only samples with the same satellites.
    """
    clock = sky.roster.clock.clip(max=_MOST_UNKNOWNS - 4)
    size = _MOST_UNKNOWNS + _MOST_SPARE
    matrices = np.empty((_MOST_UNKNOWNS, size)), np.empty((_MOST_SPARE, size))
    numbers = np.empty(clock.max(initial=0) + 1, np.int64), np.empty(_MOST_UNKNOWNS, np.int64)
    signs = np.zeros(len(sky), np.int64)
    arrays = sky.line_of_sight, sky.satellite, sky.count
    _fill_signs(*arrays, clock, min(spare, _MOST_SPARE), altimeter, *matrices, *numbers, signs)
    return signs


@kernel
def _fill_signs(
    lines: Floats,
    satellite: Indices,
    count: Indices,
    clock: Indices,
    spare: int,
    altimeter: bool,
    transposed: Floats,
    parity: Floats,
    unknown_of: Integers,
    pivots: Integers,
    signs: Integers,
) -> None:
    """The four arrays before `signs` are room to work in. `unknown_of` gives each clock in view a column of G."""
    clocks = unknown_of.size
    for sample in range(count.size):
        rows, unknowns = int(count[sample]), 3
        if rows > 3 + clocks + spare:
            continue
        for each in range(clocks):
            unknown_of[each] = 0
        for row in range(rows):
            own = clock[satellite[row, sample]]
            if not unknown_of[own]:
                unknown_of[own] = unknowns
                unknowns += 1
        if not unknowns <= rows + altimeter <= unknowns + spare + altimeter:
            continue
        for row in range(rows):
            for unknown in range(unknowns):
                transposed[unknown, row] = lines[row, unknown, sample] if unknown < 3 else 0.0
            transposed[unknown_of[clock[satellite[row, sample]]], row] = 1.0
        # An altimeter is so coarse that the level still peaks where the satellites alone are singular. So it is
        # left out when it would be one measurement too many.
        if altimeter and rows < unknowns + spare:
            for unknown in range(unknowns):
                transposed[unknown, rows] = 1.0 if unknown == 2 else 0.0
            rows += 1
        signs[sample] = _signs_of(transposed, unknowns, rows, pivots, parity)


@inlined
def _signs_of(transposed: Floats, unknowns: int, rows: int, pivots: NDArray[np.int64], parity: Floats) -> int:
    """The signs as bits. G's transpose is reduced in place by Gauss-Jordan elimination.

    The determinant without some rows of G is that of the same columns of a parity matrix, which spans the null space
    of G's transpose, times a factor that is common to all. So the signs are taken relative to the first.
    """
    is_pivot, negative = 0, False
    for unknown in range(unknowns):
        best = 0
        for row in range(1, rows):
            best = row if abs(transposed[unknown, row]) > abs(transposed[unknown, best]) else best
        if abs(transposed[unknown, best]) < _ZERO:
            return -1
        # Each earlier pivot to the right is one more swap in the permutation.
        for earlier in range(unknown):
            negative ^= pivots[earlier] > best
        negative ^= transposed[unknown, best] < 0
        pivots[unknown] = best
        is_pivot |= 1 << best
        scale = 1.0 / transposed[unknown, best]
        for row in range(rows):
            transposed[unknown, row] *= scale
        for other in range(unknowns):
            if other != unknown:
                factor = transposed[other, best]
                for row in range(rows):
                    transposed[other, row] -= factor * transposed[unknown, row]
    spare = 0
    for free in range(rows):
        if not is_pivot >> free & 1:
            for row in range(rows):
                parity[spare, row] = 1.0 if row == free else 0.0
            for unknown in range(unknowns):
                parity[spare, pivots[unknown]] = -transposed[unknown, free]
            spare += 1
    if not spare:
        return 1 + negative
    bits, first = 1, 0.0
    for one in range(rows):
        for other in range(one if spare == 2 else 1):
            value = parity[0, one]
            if spare == 2:
                value = value * parity[1, other] - parity[0, other] * parity[1, one]
            if first == 0.0 and abs(value) > _ZERO:
                first = value
            bits = 2 * bits + (abs(value) > _ZERO and value * first < 0)
    return bits
