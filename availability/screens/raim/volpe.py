"""The screens of Brown et al. 1993: approximate radial error protected (ARP), and the FDE baseline."""

import math
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from ....geometry import Roster, Sky, Solution
from ....geometry.sky import Indices
from ....inputs import InputError, InputWarning
from ....inputs.arrays import Floats
from ....inputs.model import Positive, Probability
from ....inputs.words import listed
from ....integrity.parity import arp_ceiling_m, detection_threshold_m, q_inverse
from ...error_models.curves import given_sigma_m
from ...phases import Phase
from ..base import Verdict
from .base import NO_FACTORS, SELECTIVE_AVAILABILITY_URA_M, Factors, RaimScreen
from .filter import Weights

SIGMA_M, P_FALSE_ALARM, P_MISSED_DETECTION = 33.0, 1 / 15_000, 1e-3
# Table 4, by alert limit, for 5, 6, ... measurements. The last value of each holds for any more.
PUBLISHED_CEILINGS_M = {555.6: (327, 338, 349, 359, 361), 1852.0: (1074, 1139), 3704.0: (2152, 2269)}

Ceilings = Annotated[tuple[Positive, ...], Field(min_length=1)]


def published_ceilings_m(
    hal_m: float, sigma_m: float, p_false_alarm: float, p_missed_detection: float = P_MISSED_DETECTION
) -> tuple[float, ...]:
    """The row of Table 4 that holds for these values, which is empty if none does."""
    usual = (sigma_m, p_missed_detection) == (SIGMA_M, P_MISSED_DETECTION)
    if usual and math.isclose(p_false_alarm, P_FALSE_ALARM, rel_tol=1e-3):
        for limit_m, ceilings_m in PUBLISHED_CEILINGS_M.items():
            # The paper itself writes 0.3 nmi as 555 m and as 555.6 m.
            if math.isclose(hal_m, limit_m, rel_tol=1.1e-3):
                return ceilings_m
    return ()


class _VolpeScreen(RaimScreen):
    """What the screens of Brown et al. 1993 share."""

    sigma_m: Positive = SIGMA_M
    """Every satellite's ranging sigma, in metres. The default is that of GPS under Selective Availability."""
    p_false_alarm: Probability = P_FALSE_ALARM
    """The allowed probability of an alarm in a sample that has no fault."""
    p_missed_detection: Annotated[Probability, Field(le=0.5)] = P_MISSED_DETECTION
    """The allowed probability that a fault which matters raises no alarm."""

    @property
    def assumes_selective_availability(self) -> bool:
        """Whether the ranging sigma is the report's 33 m, which is that of GPS before May 2000."""
        return self.sigma_m == SIGMA_M

    def error_model(self, phase: Phase) -> str:
        era = ", as under Selective Availability" if self.assumes_selective_availability else ""
        return f"a ranging sigma of {self.sigma_m:g} m for every satellite{era}"

    def left_out(self, roster: Roster) -> tuple[str, ...]:
        """The report gives every satellite one sigma, so one that broadcasts a worse accuracy cannot be used."""
        worst_m = max(self.sigma_m, SELECTIVE_AVAILABILITY_URA_M)
        return tuple(name for name, ura_m in zip(roster.names, roster.ura_m, strict=False) if ura_m > worst_m)

    def caveats(self, roster: Roster) -> tuple[InputWarning, ...]:
        if not (names := listed(self.left_out(roster))):
            return super().caveats(roster)
        cause = f"{self.title}: it leaves out {names}, whose broadcast accuracy is worse than its ranging sigma."
        return (*super().caveats(roster), InputWarning(cause, kind="left-out", subject=names))

    def _model_key(self) -> Hashable:
        return self.sigma_m

    def _sigma_m(self, sky: Sky) -> float | Floats:
        if (given_m := given_sigma_m(sky)) is not None:
            return given_m
        if names := self.left_out(sky.roster):
            return sky.by_row(np.where(np.isin(sky.roster.names, names), np.inf, self.sigma_m), np.inf)
        return self.sigma_m

    def _weights(self, sky: Sky) -> Weights | None:
        return None if self.left_out(sky.roster) else _equal_weights(sky.roster, self.sigma_m)


class ArpFd(_VolpeScreen):
    """Fault detection by RAIM, judged by the approximate radial error protected (ARP) of Brown et al. 1993.

    The ARP is the horizontal error, in metres, at which the fault that is hardest to detect would raise an alarm if
    there were no noise. A sample is available if its ARP is within a ceiling that allows for the noise (condition 16).
    The level `hpl_m` is the ARP times the alert limit over that ceiling.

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

    ceilings_m: Literal["published", "derived"] | Ceilings | dict[str, Ceilings] = "published"
    """The largest ARPs, in metres. "published" is the paper's Table 4, and "derived" computes them for the worst bias.
    You can also give a list for 5, 6, ... measurements, or a table of such lists by phase."""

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
            cause = f"{self.name}'s ceilings hold for a sigma of {self.sigma_m:g} m only. Give ceilings_m."
            raise InputError(cause, kind="no-ceilings", subject="ceilings_m")
        return super().evaluate(sky, phase)

    def _factors(self, phase: Phase, size: int) -> Factors:
        """An ARP is no protection level. Times limit over ceiling, it meets the limit just when the screen passes.

        The tables go by redundancy from 1, which is the paper's five measurements whatever the clocks.
        """
        table = _arp_factors(size, self.p_false_alarm, phase.hal_m or 0.0, self._ceilings_m(phase, size))
        return Factors(table, table if self._excludes else NO_FACTORS)

    def _other_levels(self, solution: Solution) -> dict[str, Floats]:
        thresholds = _thresholds(int(solution.redundancy.max(initial=1)), self.p_false_alarm)
        levels = {"arp_m": solution.slope_m * thresholds.take(solution.redundancy - 1, mode="clip")}
        if self._excludes:
            levels["subset_arp_m"] = solution.subset_slope_m * thresholds.take(solution.redundancy - 2, mode="clip")
        return levels

    def _ceilings_m(self, phase: Phase, size: int) -> tuple[float, ...]:
        """By redundancy from 1; the last holds for any more."""
        hal_m = phase.hal_m or 0.0
        if self.ceilings_m == "derived":
            return _derived_ceilings_m(size, self.sigma_m, hal_m, self.p_false_alarm, self.p_missed_detection)
        if isinstance(self.ceilings_m, Mapping):
            if phase.name not in self.ceilings_m:
                cause = f"{self.name}'s ceilings_m has no list for the phase {phase.name}"
                raise InputError(cause, kind="no-ceilings", subject="ceilings_m")
            return self.ceilings_m[phase.name]
        if self.ceilings_m != "published":
            return self.ceilings_m
        if published_m := published_ceilings_m(hal_m, self.sigma_m, self.p_false_alarm, self.p_missed_detection):
            return published_m
        raise InputError(
            "the published ARP ceilings hold only for a sigma of 33 m, a false-alarm rate of 1/15,000, a miss "
            f"probability of 0.001 and alert limits of 0.3, 1 and 2 nmi. {self.name} for {phase.name} has "
            f"{self.sigma_m:g} m, {self.p_false_alarm:.3g}, {self.p_missed_detection:g} and {hal_m:g} m. "
            f'Set screen.{self.name}.ceilings_m to "derived" or to your own list.',
            kind="no-ceilings",
            subject="ceilings_m",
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


class Fde(_VolpeScreen):
    """Fault detection and exclusion (FDE) by RAIM, as in the baseline of Brown et al. 1993.

    With any one measurement left out, the protection radius, in metres, must be within the alert limit. The paper gives
    no formula for that radius, so we infer one from its figures.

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
    """The threshold in the protection radius: that of the "chi-square" test, or of a "normal" test on each
    measurement."""

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        return (f"fde: Brown et al. 1993 give no formula for the protection radius, so we infer one ({self.radius}).",)

    def _factors(self, phase: Phase, size: int) -> Factors:
        table = _radius_factors(self.radius, size, self.p_false_alarm, self.p_missed_detection)
        return Factors(NO_FACTORS, table[:, None])

    def _table_row(self, solution: Solution) -> Indices:
        return solution.redundancy if self.radius == "chi-square" else solution.measurements


@lru_cache(maxsize=256)
def _equal_weights(roster: Roster, sigma_m: float) -> Weights:
    return Weights.of(roster, sigma_m**2)


@lru_cache(maxsize=256)
def _thresholds(size: int, p_false_alarm: float) -> Floats:
    """For a sigma of 1, by redundancy from 1."""
    return detection_threshold_m(np.arange(1, size + 1), 1.0, p_false_alarm)


@lru_cache(maxsize=256)
def _arp_factors(size: int, p_false_alarm: float, hal_m: float, ceilings_m: tuple[float, ...]) -> Floats:
    by_redundancy_m = np.take(ceilings_m, np.arange(size), mode="clip")
    return (_thresholds(size, p_false_alarm) * hal_m / by_redundancy_m)[:, None]


@lru_cache(maxsize=256)
def _radius_factors(radius: str, size: int, p_false_alarm: float, p_missed_detection: float) -> Floats:
    """By a subset's redundancy from 1, or for the normal test by its measurements from 1."""
    if radius == "chi-square":
        return _thresholds(size, p_false_alarm) + q_inverse(p_missed_detection)
    return np.asarray(q_inverse(p_false_alarm / (2 * np.arange(1, size + 1))) + q_inverse(p_missed_detection))


@lru_cache(maxsize=256)
def _derived_ceilings_m(size: int, *settings: float) -> tuple[float, ...]:
    return tuple(arp_ceiling_m(redundancy, *settings) for redundancy in range(1, size + 1))
