"""What the GBAS and LAAS screens share: the error budget, and one solution of the sky with it."""

from functools import lru_cache
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ....almanacs.names import SYSTEMS
from ....geometry import Roster, Sky, solve
from ....inputs import InputError, InputWarning, warn
from ....inputs.arrays import Flags, Floats
from ....inputs.words import counted
from ...error_models.curves import curve_name
from ...error_models.designators import AIRBORNE, GROUND, GROUND_BY_SYSTEM, warn_of_low_mask
from ...error_models.differential import DifferentialErrors
from ...phases import Phase
from ..base import Screen, Verdict
from . import kernels

_STAND_INS = ("distance_m", "height_m", "speed_m_s", "sigma_vig_mm_km", "sigma_refractivity", "scale_height_m")
_BUDGET_KEYS = tuple(key for key in DifferentialErrors.model_fields if key != "ground_by_system")
_budget_values = attrgetter(*_BUDGET_KEYS)


class DifferentialScreen(Screen, DifferentialErrors):
    """A screen whose settings include the GBAS error budget."""

    cost: ClassVar[float] = 1.5
    gives_accuracy: ClassVar[bool] = True

    def __hash__(self) -> int:
        # The default would hash every field, and a table cannot be hashed.
        return DifferentialErrors.__hash__(self)

    @property
    def _errors(self) -> DifferentialErrors:
        """The error budget alone, so that screens that differ in other settings share their work on a sky."""
        return _budget(tuple(self.ground_by_system.items()), *_budget_values(self))

    def _covariance_m2(self, sky: Sky) -> Floats:
        """[6, sample], as the kernels take it, with the weights of H0."""
        errors = self._errors
        return sky.shared(("corrected", errors), lambda: solve(sky, errors.ranging_sigma_m(sky)).packed_covariance_m2)

    def _verdict(self, sky: Sky, phase: Phase, available: Flags, levels: dict[str, Floats]) -> Verdict:
        return Verdict(available, levels).with_accuracy(self._covariance_m2(sky)[:3], phase)

    def _projected(self, sky: Sky, *, common: bool = True) -> tuple[Floats, Floats]:
        """The projection [row, 3, sample], and the ground station's share of the covariance.

        Calling this before `_covariance_m2` saves that a solution of its own.
        """
        errors = self._errors
        solution = sky.shared(("projected", errors), lambda: solve(sky, errors.ranging_sigma_m(sky), projection=True))
        sky.shared(("corrected", errors), lambda: solution.packed_covariance_m2)

        def ground_m2() -> Floats:
            return kernels.propagated(solution.projection, sky.count, errors.ground_variance_m2(sky, common=common))

        return solution.projection, sky.shared(("ground", errors, common), ground_m2)

    def _position_biases_m(self, sky: Sky, b_values_m: ArrayLike) -> Floats:
        """[receiver, 3, sample]: what each receiver's B-values do to the position."""
        if self.receivers == 1:
            raise InputError("one reference receiver has no B-values", kind="no-h1")
        shape = (len(sky), len(sky.roster.names), self.receivers)
        try:
            values_m = np.asarray(b_values_m, float)
        except (TypeError, ValueError):
            raise InputError("b_values_m must be an array of numbers", kind="not-a-number") from None
        if values_m.shape not in (shape, shape[1:]):
            raise InputError(
                f"b_values_m must be [satellite, receiver] or [sample, satellite, receiver], {shape}, "
                f"not of shape {values_m.shape}",
                kind="wrong-shape",
            )
        by_row_m = np.broadcast_to(values_m, shape)[np.arange(len(sky)), sky.satellite]
        by_row_m = np.where(sky.in_view[..., None], by_row_m, 0.0)
        if not (np.abs(by_row_m) < 1e9).all():
            raise InputError(
                "b_values_m must be a number of metres for each receiver and each satellite in view",
                kind="out-of-range",
            )
        return np.ascontiguousarray(np.einsum("jas,jsm->mas", self._projected(sky)[0], by_row_m))

    def check(self, phase: Phase) -> None:
        super().check(phase)
        if self.receivers == 1:
            warn(self._no_h1, kind="no-h1", subject="receivers")

    def check_mask(self, mask_deg: float) -> None:
        grounds = (self.ground, *self.ground_by_system.values())
        ground = next((each for each in grounds if each in GROUND.values()), self.ground)
        warn_of_low_mask(self.title, mask_deg, {"ground": ground, "airborne": self.airborne})

    def caveats(self, roster: Roster) -> tuple[InputWarning, ...]:
        if "sigma_m" in roster.given:
            return ()
        systems = dict.fromkeys(name[0] for name, geo in zip(roster.names, roster.is_geo, strict=True) if not geo)
        others = [each for each in systems if each != "G" and each not in self.ground_by_system]
        caveats = []
        if self.ground in GROUND.values():
            if names := [SYSTEMS.get(each, each) for each in others if each not in GROUND_BY_SYSTEM]:
                cause = (
                    f"{self.title} has no ground accuracy curves for {' or '.join(names)}, so it uses those of GPS, "
                    "which may be too optimistic. If you have better ones, give them in ground_by_system."
                )
                caveats.append(InputWarning(cause, kind="model-range", subject=", ".join(names), doubt=True))
        elif "R" in others and "G" in systems:
            cause = (
                f"{self.title} uses your ground curve for both GPS and GLONASS, though the standard curves for GLONASS "
                "are about twice as large. Give GLONASS its own in ground_by_system."
            )
            caveats.append(InputWarning(cause, kind="model-range", subject="GLONASS", doubt=True))
        if "R" in systems:
            if self.ground_by_system.get("R", self.ground) in GROUND.values():
                cause = f"{self.title}: GLONASS has its own ground curves, but the same airborne curve as GPS."
            else:
                cause = f"{self.title}: GLONASS has the same airborne curve as GPS."
            caveats.append(InputWarning(cause, kind="model-range", subject="GLONASS"))
        if absent := ", ".join(SYSTEMS[each] for each in self.ground_by_system if each not in systems):
            cause = f"{self.title}: ground_by_system has a curve for {absent}, which no satellite here uses."
            caveats.append(InputWarning(cause, kind="no-effect", subject=absent))
        return tuple(caveats)

    def error_model(self, phase: Phase) -> str:
        receivers = counted(self.receivers, "reference receiver")
        inflated = f", inflated {self.inflation:g} times" if self.inflation != 1 else ""
        others = "".join(
            f" ({SYSTEMS[system]} {curve_name(curve, GROUND)})" for system, curve in self.ground_by_system.items()
        )
        return (
            f"ground {curve_name(self.ground, GROUND)}{others} with {receivers}{inflated}; airborne "
            f"{curve_name(self.airborne, AIRBORNE)}; {self.distance_m / 1000:.3g} km from the station and "
            f"{self.height_m:,.0f} m above it"
        )

    @property
    def _no_h1(self) -> str:
        return f"{self.title}: one reference receiver means no H1. Nothing in the levels covers a fault in it."

    def _budget_stand_ins(self) -> tuple[str, ...]:
        replaced = set(self.model_fields_set)
        if self.ionosphere is not None:
            replaced |= {"speed_m_s", "sigma_vig_mm_km"}
        if self.troposphere is not None:
            replaced |= {"height_m", "sigma_refractivity", "scale_height_m"}
        defaults = [f"{key} = {getattr(self, key):g}" for key in _STAND_INS if key not in replaced]
        notes = [f"{self.name}: we have not checked the ionosphere, troposphere and GEO error terms against DO-253."]
        if defaults:
            notes.append(f"{self.name}: typical values stand in for the site's and aircraft's: {', '.join(defaults)}.")
        return (*notes, self._no_h1) if self.receivers == 1 else tuple(notes)


@lru_cache(maxsize=256)
def _budget(by_system: tuple[tuple[str, Any], ...], *values: Any) -> DifferentialErrors:
    return DifferentialErrors(ground_by_system=dict(by_system), **dict(zip(_BUDGET_KEYS, values, strict=True)))
