"""The tables that users give to the analyses."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..inputs import Column, InputError, Row, read_table, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike, quoted
from .checks import MAX_MEASUREMENTS
from .merr import MAX_THREATS
from .transients import MAX_POINTS, Transient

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


def read_geometry(path: PathLike) -> Snapshot:
    """`read_snapshot` for an analysis that has no use for residuals, so that a column of them is named as unused."""
    return _snapshot(path)


def _snapshot(path: PathLike, *residual: Column) -> Snapshot:
    from ..geometry import Roster, Sky
    from ..geometry.directions import DIRECTION_COLUMNS, angles_deg

    rows = read_table(
        path, (*DIRECTION_COLUMNS, Column("sigma_m", ("sigma",), required=False), *residual), MAX_MEASUREMENTS
    )
    names = [row.text("satellite") for row in rows]
    for index, row in enumerate(rows):
        if names[index].upper() in map(str.upper, names[:index]):
            raise row.error(f"the satellite {quoted(names[index])} is listed twice")
    systems = tuple(name[0].upper() if name[0].upper() in "GRECJSI" and name[1:].isdigit() else "G" for name in names)
    sky = Sky.from_angles(Roster(systems), *angles_deg(rows))
    sigma_m = _column(rows, "sigma_m", 1e-6) if any(row.has("sigma_m") for row in rows) else None
    has_residuals = any(each.required for each in residual) or any(row.has("residual_m") for row in rows)
    residual_m = _column(rows, "residual_m") if has_residuals else None
    return Snapshot(tuple(names), sky.g_matrix(), sigma_m, residual_m)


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
        raise rows[0].error("time_s must start at 0, when the fault begins")
    for row, (before_s, now_s) in zip(rows[1:], pairwise(time_s), strict=True):
        if now_s <= before_s:
            raise row.error("time_s must increase from row to row")
    statistic, error = (
        Transient(time_s, _column(rows, name)) if any(row.has(name) for row in rows) else None
        for name in ("statistic", "error")
    )
    if statistic is None and error is None:
        raise InputError("the table needs a column statistic, a column error, or both", path)
    if statistic is None or error is None:
        warn(f"{path} has no column {'error' if statistic else 'statistic'}, so that response is its filter's")
    return statistic, error


def _column(rows: list[Row], name: str, low: float = -_LARGEST, high: float = _LARGEST) -> Floats:
    return np.array([row.number(name, low, high) for row in rows])
