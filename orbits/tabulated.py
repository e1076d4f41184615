"""Precise orbits: Earth-fixed positions at epochs, interpolated between them."""

import numpy as np

POINTS = 10


class TabulatedOrbit:
    """A Lagrange polynomial through the ten nearest epochs, good to centimetres at steps of 15 minutes."""

    def __init__(self, epochs_gps_s: np.ndarray, table_m: np.ndarray) -> None:
        self.epochs_gps_s, self.table_m = np.array(epochs_gps_s, float), np.array(table_m, float)
        self.epochs_gps_s.flags.writeable = self.table_m.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, TabulatedOrbit)
            and np.array_equal(self.epochs_gps_s, other.epochs_gps_s)
            and np.array_equal(self.table_m, other.table_m)
        )

    def __hash__(self) -> int:
        return hash(self.table_m[0].tobytes())

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        """Earth-fixed positions [time, 3]; NaN outside the table."""
        gps_s = np.atleast_1d(np.asarray(gps_s, float))
        inside = (gps_s >= self.epochs_gps_s[0]) & (gps_s <= self.epochs_gps_s[-1])
        positions_m = np.full((len(gps_s), 3), np.nan)
        positions_m[inside] = self.polynomial_m(gps_s[inside])
        return positions_m

    def polynomial_m(self, gps_s: np.ndarray) -> np.ndarray:
        """The polynomial itself, which soon runs wild outside the table."""
        count = min(POINTS, len(self.epochs_gps_s))
        first = np.clip(np.searchsorted(self.epochs_gps_s, gps_s) - count // 2, 0, len(self.epochs_gps_s) - count)
        rows = first + np.arange(count)[:, None]
        nodes_s, weights = self.epochs_gps_s[rows], np.ones(rows.shape)
        for index in range(count):
            others = np.arange(count) != index
            weights[others] *= (gps_s - nodes_s[index]) / (nodes_s[others] - nodes_s[index])
        positions_m = np.zeros((len(gps_s), 3))
        for index in range(count):
            positions_m += weights[index, :, None] * self.table_m[rows[index]]
        return positions_m
