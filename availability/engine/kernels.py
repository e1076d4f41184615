"""The engine's own loops."""

import numpy as np
from numpy.typing import NDArray

from ...geometry.compiled import kernel

Indices = NDArray[np.int32]


@kernel
def distinct_losses(
    satellite: Indices, count: Indices, members: Indices, starts: Indices, satellites: int
) -> tuple[Indices, Indices, Indices]:
    """Find the geometries that differ. Only the lost satellites that are in view matter to a sample.

    Loss n is `members[starts[n]:starts[n + 1]]`, in rising order. The answer is [loss, sample] numbers of
    geometries, and for each geometry its sample and a loss that gives it. Each sample grows a tree whose paths are
    the rows lost, so that equal sets end at the same node.
    """
    rows, samples = satellite.shape
    losses = starts.size - 1
    geometry = np.empty((losses, samples), np.int32)
    its_sample, its_loss = np.empty(losses * samples, np.int32), np.empty(losses * samples, np.int32)
    row_of = np.empty(satellites, np.int32)
    child, found_at = np.empty((members.size + 1, rows), np.int32), np.empty(members.size + 1, np.int32)
    found = 0
    for sample in range(samples):
        for index in range(satellites):
            row_of[index] = -1
        for row in range(count[sample]):
            row_of[satellite[row, sample]] = row
            child[0, row] = 0
        found_at[0], nodes = -1, 1
        for loss in range(losses):
            node = 0
            for member in range(starts[loss], starts[loss + 1]):
                row = row_of[members[member]]
                if row >= 0:
                    if child[node, row] == 0:
                        child[node, row], found_at[nodes] = nodes, -1
                        for each in range(rows):
                            child[nodes, each] = 0
                        nodes += 1
                    node = child[node, row]
            if found_at[node] < 0:
                found_at[node], its_sample[found], its_loss[found] = found, sample, loss
                found += 1
            geometry[loss, sample] = found_at[node]
    return geometry, its_sample[:found], its_loss[:found]


@kernel
def count_values(values: NDArray[np.int16], size: int) -> Indices:
    """[row, value]: how often each row of `values` holds each of 0 to `size` - 1. Negative ones are passed over."""
    counts = np.zeros((values.shape[0], size), np.int32)
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            if values[row, column] >= 0:
                counts[row, values[row, column]] += 1
    return counts
