"""The tables that users give to the analyses."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..geometry import Roster, Sky
from ..geometry.directions import read_directions
from ..inputs import Column, InputError, Row, read_table, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike
from .checks import MAX_MEASUREMENTS
from .merr import MAX_POINTS, MAX_THREATS, Transient

_THREATS = (
    Column("threat", ("name", "id"), required=False),
    Column("bias", ("monitor", "statistic", "eta", "eta_ss")),
    Column("error_m", ("error", "range_error_m", "e_ss")),
)
_TRANSIENTS = (
    Column("time_s", ("time", "t", "seconds")),
    Column("statistic", ("monitor", "bias", "eta"), required=False),
    Column("error", ("error_m", "range_error"), required=False),
)
_LARGEST = 1e9


@dataclass(frozen=True)
class Snapshot:
    """One geometry, with whichever of the sigmas and the range residuals its file gives."""

    satellites: tuple[str, ...]
    geometry: Floats
    sigma_m: Floats | None
    residual_m: Floats | None

    def weighted(self, sigma_m: float) -> "Snapshot":
        """Rows and residuals scaled so that each has the sigma `sigma_m`, as the fault monitors assume."""
        if self.sigma_m is None:
            return self
        scale = sigma_m / self.sigma_m
        residual_m = None if self.residual_m is None else self.residual_m * scale
        return Snapshot(self.satellites, self.geometry * scale[:, None], None, residual_m)


def read_snapshot(path: PathLike, need_residuals: bool = False) -> Snapshot:
    """A table of `satellite, az_deg, el_deg` and perhaps `sigma_m` and `residual_m`.

    Satellites named as in RINEX get one clock for each system; any other names share GPS's.
    """
    return _snapshot(path, Column("residual_m", ("residual", "range_residual_m"), required=need_residuals))


def read_without_residuals(path: PathLike) -> Snapshot:
    """`read_snapshot` for an analysis that has no use for residuals, so that a column of them is named as unused."""
    return _snapshot(path)


def _snapshot(path: PathLike, *residual: Column) -> Snapshot:
    columns = {Column("sigma_m", ("sigma",), required=False): (1e-6, _LARGEST)}
    found = read_directions(path, columns | dict.fromkeys(residual, (-_LARGEST, _LARGEST)), MAX_MEASUREMENTS)
    sky = Sky.from_angles(Roster(tuple(map(_system, found.names))), found.az_deg, found.el_deg)
    return Snapshot(found.names, sky.g_matrix(), found.values.get("sigma_m"), found.values.get("residual_m"))


def _system(name: str) -> str:
    letter = name[0].upper()
    return letter if letter.isalpha() and name[1:].isdigit() else "G"


def read_threats(path: PathLike) -> tuple[Floats, Floats, list[str]]:
    """The `bias`, `error_m` and names of a table, in the order that `check_threats` takes them."""
    rows = read_table(path, _THREATS, MAX_THREATS)
    names = [row.cells.get("threat") or f"line {row.line}" for row in rows]
    return _column(rows, "bias"), _column(rows, "error_m"), names


def read_transients(path: PathLike) -> tuple[Transient | None, Transient | None]:
    """The `statistic` and the `error` against `time_s`; None for a column that the table lacks."""
    rows = read_table(path, _TRANSIENTS, MAX_POINTS)
    time_s = _column(rows, "time_s", 0)
    if time_s[0] != 0:
        raise rows[0].error("time_s must start at 0, when the fault begins", kind="out-of-range")
    for row, (before_s, now_s) in zip(rows[1:], pairwise(time_s), strict=True):
        if now_s <= before_s:
            raise row.error("time_s must increase from row to row", kind="out-of-range")
    statistic, error = (
        Transient(time_s, _column(rows, name)) if any(row.has(name) for row in rows) else None
        for name in ("statistic", "error")
    )
    if statistic is None and error is None:
        raise InputError("the table needs a column statistic, a column error, or both", path, kind="missing-column")
    if statistic is None or error is None:
        missing = "error" if statistic else "statistic"
        warn(f"the table has no column {missing}, so that response is its filter's", path, kind="stand-in")
    return statistic, error


def _column(rows: list[Row], name: str, low: float = -_LARGEST, high: float = _LARGEST) -> Floats:
    return np.array([row.number(name, low, high) for row in rows])
