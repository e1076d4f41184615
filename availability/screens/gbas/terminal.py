"""LAAS for terminal-area navigation (Braff 2001, eqs. 1 and 2)."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ....geometry import Sky
from ....inputs import InputError
from ....inputs.arrays import Floats
from ....inputs.model import NonNegative, Positive
from ....inputs.units import NMI_M
from ...phases import Phase
from ..base import Verdict
from . import equations, kernels
from .base import DifferentialScreen

_WORST_DIRECTION = (0.0, 0.0, 0.0)


class LaasTerminal(DifferentialScreen):
    """Horizontal guidance in the terminal area from a LAAS ground station, 23 nmi away (Braff 2001).

    LAAS is the FAA's name for GBAS. The horizontal protection level, in metres, is the larger of those with no fault
    (H0, eq. 1) and with one faulty reference receiver (H1, eq. 2). Both are multiples of the error ellipse's
    semi-major axis. The settings of `DifferentialErrors` give the ranging errors.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> print(LaasTerminal().evaluate(sky, PHASES["rnp-0.1"]).levels["hpl_m"].round(2))
        [5.01]
    """

    name: ClassVar[str] = "laas-terminal"
    phases: ClassVar[tuple[str, ...]] = ("terminal", "npa", "rnp-0.1", "adsb")
    default_phases: ClassVar[tuple[str, ...]] = ("rnp-0.1",)
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)

    distance_m: NonNegative = 23 * NMI_M
    height_m: NonNegative = 3048.0
    speed_m_s: NonNegative = 129.0
    k_ffmd: Positive = 10.0
    """The multiplier under H0."""
    k_md: Positive = 5.3
    """The multiplier of the noise under H1."""
    k_ffd: Positive = 5.6
    """The multiplier that predicts the B-value term. It is the ground station's threshold on a B-value (Appendix B)."""
    h1: bool = True
    """Whether H1 counts. The paper's availability analysis uses H0 alone."""

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        return self._budget_stand_ins()

    def evaluate(self, sky: Sky, phase: Phase, b_values_m: ArrayLike | None = None) -> Verdict:
        """`b_values_m` is as for `Gbas.evaluate`. Without it, H1 is predictive."""
        if b_values_m is not None and not self.h1:
            raise InputError("B-values are for H1, which is switched off")
        biases_m = None if b_values_m is None else self._position_biases_m(sky, b_values_m)
        ground_m2 = self._projected(sky)[1] if self.h1 and self.receivers > 1 else None
        nominal_m2 = self._covariance_m2(sky)
        levels = {"hpl_h0_m": equations.h0_level_m(self.k_ffmd, _major_axis_m(nominal_m2))}
        if ground_m2 is not None:
            if biases_m is None:
                bias_m = self.k_ffd * _major_axis_m(equations.b_value_variance_m2(ground_m2, self.receivers))
            else:
                bias_m = np.hypot(biases_m[:, 0], biases_m[:, 1]).max(axis=0)
            sigma_h1_m = _major_axis_m(equations.h1_variance_m2(nominal_m2, ground_m2, self.receivers))
            levels["hpl_h1_m"] = equations.h1_level_m(bias_m, self.k_md, sigma_h1_m)
        hpl_m = np.maximum.reduce(list(levels.values()))
        return self._verdict(sky, phase, hpl_m <= (phase.hal_m or 0), {"hpl_m": hpl_m, **levels})


def _major_axis_m(covariance_m2: Floats) -> Floats:
    return kernels.summed_levels(covariance_m2, 1.0, covariance_m2, 0.0, 0.0, *_WORST_DIRECTION)[1]
