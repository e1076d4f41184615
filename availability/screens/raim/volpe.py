"""The screens of Brown et al. 1993: approximate radial error protected (ARP), and the FDE baseline."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from ....geometry import Roster, Sky, Solution, solve
from ....geometry.compiled import kernel
from ....inputs import InputError, InputWarning
from ....inputs.arrays import Flags, Floats
from ....inputs.model import Positive, Probability
from ....integrity.thresholds import q_inverse
from ...error_models.given import given_sigma_m
from ...phases import HORIZONTAL_PHASES, Phase
from ..base import AidedScreen, Verdict, table_size
from .chi_square import unit_thresholds
from .one_fault import one_fault_caveats

SIGMA_M, P_FALSE_ALARM, P_MISSED_DETECTION = 33.0, 1 / 15_000, 1e-3
# Table 4, by alert limit, for 5, 6, ... measurements. The last value of each holds for any more.
PUBLISHED_CEILINGS_M = {555.6: (327, 338, 349, 359, 361), 1852.0: (1074, 1139), 3704.0: (2152, 2269)}

Ceilings = Annotated[tuple[Positive, ...], Field(min_length=1)]


class _VolpeScreen(AidedScreen):
    """What the screens of Brown et al. 1993 share.

    Args:
        sigma_m: Every satellite's ranging sigma, in metres. The default is that of GPS under Selective Availability.
        p_false_alarm: The allowed probability of an alarm in a sample that has no fault.
        p_missed_detection: The allowed probability that a fault which matters raises no alarm.
    """

    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "adsb")
    default_phases: ClassVar[tuple[str, ...]] = ("en-route", "terminal", "npa")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    gives_accuracy: ClassVar[bool] = True

    sigma_m: Positive = SIGMA_M
    p_false_alarm: Probability = P_FALSE_ALARM
    p_missed_detection: Annotated[Probability, Field(le=0.5)] = P_MISSED_DETECTION

    @property
    def assumes_selective_availability(self) -> bool:
        """Whether the ranging sigma is the report's 33 m, which is that of GPS before May 2000."""
        return self.sigma_m == SIGMA_M

    def error_model(self, phase: Phase) -> str:
        era = ", as under Selective Availability" if self.assumes_selective_availability else ""
        return f"a ranging sigma of {self.sigma_m:g} m for every satellite{era}"

    def caveats(self, roster: Roster) -> tuple[InputWarning, ...]:
        return one_fault_caveats(self.title, roster)

    def _solution(self, sky: Sky, phase: Phase, slopes: Literal["full", "subsets"]) -> Solution:
        altimeter_m, given_m = self.altimeter_sigma_m(phase), given_sigma_m(sky)
        sigma_m = self.sigma_m if given_m is None else given_m
        return sky.shared((slopes, self.sigma_m, altimeter_m), lambda: solve(sky, sigma_m, altimeter_m, slopes=slopes))


class ArpFd(_VolpeScreen):
    """Fault detection by RAIM, judged by the approximate radial error protected (ARP) of Brown et al. 1993.

    The ARP is the horizontal error, in metres, at which the fault that is hardest to detect would raise an alarm if
    there were no noise. A sample is available if its ARP is within a ceiling that allows for the noise (condition 16).
    The level `hpl_m` is the ARP times the alert limit over that ceiling.

    Args:
        ceilings_m: The largest ARPs, in metres. "published" is the paper's Table 4, and "derived" computes them for the
            worst bias. You can also give a list for 5, 6, ... measurements, or a table of such lists by phase.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = ArpFd().evaluate(sky, PHASES["npa"])
        >>> print(verdict.available[0], verdict.levels["arp_m"][0].round(1))
        True 179.9
    """

    name: ClassVar[str] = "arp-fd"
    spare_needed: ClassVar[int] = 1
    _isolates: ClassVar[bool] = False

    ceilings_m: Literal["published", "derived"] | Ceilings | dict[str, Ceilings] = "published"

    @field_validator("ceilings_m", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value.lower() if isinstance(value, str) else value)
        except ValueError:
            raise InputError(
                'must be "published", "derived", a list of metres above 0, or a table of such lists by phase'
            ) from None

    def check(self, phase: Phase) -> None:
        super().check(phase)
        self._ceilings_m(phase, 1)

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        derived = f"{self.name}: ARP ceilings derived under the worst-case bias, in place of the published ones."
        return (derived,) if self.ceilings_m == "derived" else ()

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        given_m = sky.roster.given.get("sigma_m")
        if given_m is not None and isinstance(self.ceilings_m, str) and (given_m != self.sigma_m).any():
            raise InputError(f"{self.name}'s ceilings hold for a sigma of {self.sigma_m:g} m only. Give ceilings_m.")
        solution = self._solution(sky, phase, "subsets" if self._isolates else "full")
        size = table_size(sky)
        thresholds, ceilings_m = unit_thresholds(size, self.p_false_alarm), self._ceilings_m(phase, size)
        available, levels_m = _within_ceilings(
            solution.slope_m,
            solution.subset_slope_m,
            solution.redundancy,
            thresholds,
            ceilings_m,
            phase.hal_m or 0.0,
            self._isolates,
        )
        levels = dict(zip(("hpl_m", "arp_m", "subset_arp_m"), levels_m, strict=False))
        return Verdict(available, levels).with_accuracy(solution.variance_m2, phase)

    def _ceilings_m(self, phase: Phase, size: int) -> Floats:
        """By redundancy from 1; the last holds for any more."""
        hal_m = phase.hal_m or 0.0
        if self.ceilings_m == "derived":
            return _derived_ceilings_m(size, self.sigma_m, hal_m, self.p_false_alarm, self.p_missed_detection)
        if isinstance(self.ceilings_m, Mapping):
            if phase.name not in self.ceilings_m:
                raise InputError(f"{self.name}'s ceilings_m has no list for the phase {phase.name}")
            return np.array(self.ceilings_m[phase.name], float)
        if self.ceilings_m != "published":
            return np.array(self.ceilings_m, float)
        ours = (self.sigma_m, self.p_false_alarm, self.p_missed_detection, hal_m)
        for limit_m, ceilings_m in PUBLISHED_CEILINGS_M.items():
            # The paper itself writes 0.3 nmi as 555 m and as 555.6 m.
            theirs = zip(ours, (SIGMA_M, P_FALSE_ALARM, P_MISSED_DETECTION, limit_m), (0, 1e-3, 0, 1.1e-3), strict=True)
            if all(math.isclose(a, b, rel_tol=tolerance) for a, b, tolerance in theirs):
                return np.array(ceilings_m, float)
        raise InputError(
            "the published ARP ceilings hold only for a sigma of 33 m, a false-alarm rate of 1/15,000, a miss "
            f"probability of 0.001 and alert limits of 0.3, 1 and 2 nmi. {self.name} for {phase.name} has "
            f"{ours[0]:g} m, {ours[1]:.3g}, {ours[2]:g} and {hal_m:g} m. Set screen.{self.name}.ceilings_m to "
            '"derived" or to your own list.'
        )


class ArpFdi(ArpFd):
    """Fault detection and isolation, judged by the approximate radial error protected (ARP) of Brown et al. 1993.

    To find the faulty measurement, a receiver must still be able to detect a fault with any one left out. So the ARP of
    each such subset, in metres, must be within its ceiling, as well as that of the full set (conditions 16 and 17).

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = ArpFdi().evaluate(sky, PHASES["npa"])
        >>> print(verdict.available[0], verdict.levels["subset_arp_m"][0].round(1))
        False 345.3
    """

    name: ClassVar[str] = "arp-fdi"
    spare_needed: ClassVar[int] = 2
    _isolates: ClassVar[bool] = True


class Fde(_VolpeScreen):
    """Fault detection and exclusion (FDE) by RAIM, as in the baseline of Brown et al. 1993.

    With any one measurement left out, the protection radius, in metres, must be within the alert limit. The paper gives
    no formula for that radius, so we infer one from its figures.

    Args:
        radius: The threshold in the protection radius: that of the "chi-square" test, or of a "normal" test on each
            measurement.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = Fde().evaluate(sky, PHASES["npa"])
        >>> print(verdict.available[0], verdict.levels["hpl_m"][0].round(1))
        False 588.6
    """

    name: ClassVar[str] = "fde"

    radius: Literal["chi-square", "normal"] = "chi-square"

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        return (f"fde: Brown et al. 1993 give no formula for the protection radius, so we infer one ({self.radius}).",)

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        solution = self._solution(sky, phase, "subsets")
        factors = _radius_factors(self.radius, table_size(sky), self.p_false_alarm, self.p_missed_detection)
        count = solution.redundancy if self.radius == "chi-square" else solution.measurements
        hpl_m = solution.subset_slope_m * factors.take(count - 2, mode="clip")
        return Verdict(hpl_m <= (phase.hal_m or 0), {"hpl_m": hpl_m}).with_accuracy(solution.variance_m2, phase)


@kernel
def _within_ceilings(
    slope_m: Floats,
    subset_slope_m: Floats,
    redundancy: NDArray[np.int32],
    thresholds: Floats,
    ceilings_m: Floats,
    hal_m: float,
    isolates: bool,
) -> tuple[Flags, Floats]:
    """Whether each ARP is within its ceiling; and `hpl_m`, the full set's ARP and, if it `isolates`, the subsets'.

    The tables go by redundancy from 1, which is the paper's five measurements whatever the clocks. An ARP is no
    protection level. Times limit over ceiling, it meets the limit just when the screen passes.
    """
    available, levels_m = np.empty(slope_m.size, np.bool_), np.empty((2 + isolates, slope_m.size))
    for sample in range(slope_m.size):
        ratio = 0.0
        for left_out in range(1 + isolates):
            # Too little redundancy clips to the tables' first entry, but there the slope is infinite.
            entry = max(redundancy[sample] - 1 - left_out, 0)
            arp_m = (subset_slope_m[sample] if left_out else slope_m[sample]) * thresholds[entry]
            ratio = max(ratio, arp_m / ceilings_m[min(entry, ceilings_m.size - 1)])
            levels_m[1 + left_out, sample] = arp_m
        available[sample], levels_m[0, sample] = ratio <= 1.0, ratio * hal_m
    return available, levels_m


@lru_cache(maxsize=256)
def _radius_factors(radius: str, size: int, p_false_alarm: float, p_missed_detection: float) -> Floats:
    """By a subset's redundancy from 1, or for the normal test by its measurements from 1."""
    if radius == "chi-square":
        return unit_thresholds(size, p_false_alarm) + q_inverse(p_missed_detection)
    return np.asarray(q_inverse(p_false_alarm / (2 * np.arange(1, size + 1))) + q_inverse(p_missed_detection))


@lru_cache(maxsize=256)
def _derived_ceilings_m(size: int, *settings: float) -> Floats:
    from ....integrity import arp_ceiling_m

    return np.array([arp_ceiling_m(redundancy, *settings) for redundancy in range(1, size + 1)])
