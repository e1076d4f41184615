"""Dilution of precision: navigation without integrity."""

from typing import ClassVar

import numpy as np

from ...geometry import Sky, dilution_of_precision, solve
from ...inputs.arrays import Flags
from ...inputs.model import Positive
from ..phases import HORIZONTAL_PHASES, Phase
from .base import AidedScreen, Verdict


class Dop(AidedScreen):
    """Dilution of precision (DOP), which judges the geometry alone and gives no integrity.

    A DOP is the sigma of the position's error over that of a range, so it has no unit. A sample is available if it
    meets every limit that you give. If you give none, the position DOP must be at most 6.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = Dop().evaluate(sky, PHASES["en-route"])
        >>> print(verdict.available[0], verdict.levels["pdop"][0].round(1))
        True 1.6
    """

    name: ClassVar[str] = "dop"
    spare_needed: ClassVar[int] = 0
    phases: ClassVar[tuple[str, ...]] = HORIZONTAL_PHASES
    default_phases: ClassVar[tuple[str, ...]] = ("en-route",)
    cost: ClassVar[float] = 0.5

    max_pdop: Positive | None = None
    """The largest position DOP, in three dimensions."""
    max_hdop: Positive | None = None
    """The largest horizontal DOP."""
    max_vdop: Positive | None = None
    """The largest vertical DOP."""
    max_gdop: Positive | None = None
    """The largest geometric DOP, which counts the receiver's clocks too."""
    sigma_m: Positive = 33.0
    """The ranging sigma, in metres. It only weights the altimeter against the satellites."""

    @property
    def dop_limits(self) -> dict[str, float]:
        given = {"pdop": self.max_pdop, "hdop": self.max_hdop, "vdop": self.max_vdop, "gdop": self.max_gdop}
        return {name: limit for name, limit in given.items() if limit is not None} or {"pdop": 6.0}

    def error_model(self, phase: Phase) -> str:
        return "none; it judges the geometry alone, and gives no integrity"

    def settings_used(self, phase: Phase) -> dict[str, object]:
        return {f"max_{name}": limit for name, limit in self.dop_limits.items()}

    def level_limits(self, phase: Phase) -> dict[str, float]:
        return self.dop_limits

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        ratio = self._altimeter_ratio(phase)
        dops = sky.shared(("dop", ratio), lambda: dilution_of_precision(sky, ratio))
        available = np.logical_and.reduce([dops[name] <= limit for name, limit in self.dop_limits.items()])
        return Verdict(available, {name: dops[name] for name in self.dop_limits} | dops)

    def available(self, sky: Sky, phase: Phase) -> Flags:
        if list(self.dop_limits) != ["pdop"]:
            return super().available(sky, phase)
        ratio = self._altimeter_ratio(phase)
        east, north, up = sky.shared(("variances", ratio), lambda: solve(sky, 1.0, ratio).variance_m2)
        return np.sqrt(east + north + up) <= self.dop_limits["pdop"]

    def _altimeter_ratio(self, phase: Phase) -> float | None:
        altimeter_m = self.altimeter_sigma_m(phase)
        return None if altimeter_m is None else altimeter_m / self.sigma_m
