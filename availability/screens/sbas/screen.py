"""The SBAS screen: its settings, and the step from each range's sigma to the protection levels."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, field_validator

from ....almanacs import Constellation
from ....geometry import Sky, solve
from ....inputs import InputError, InputWarning, choose, warn
from ....inputs.arrays import Flags, Floats
from ....inputs.model import Positive, Whole
from ....orbits import utc_from_gps
from ...error_models.airborne import AIRBORNE, AirborneSetting
from ...error_models.araim import Frequency, by_system_or_satellite
from ...error_models.sbas import GiveGrid, read_give_grid
from ...error_models.validity import warn_of_low_mask
from ...phases import HORIZONTAL_PHASES, Phase
from ..base import Screen, Verdict
from . import checks
from .equations import FIRST_UDREI_UNFIT_FOR_PRECISION, K_H_NPA, K_H_PRECISION, K_V
from .given import GivenErrors
from .messages.logs import LOSSES_THAT_ERASE, geo_prn, log_paths, read_log, span_text
from .orbits import GpsOrbits, as_logged
from .reasons import WORDS, Codes, Reason, too_few_because
from .replay import Replay

__all__ = ["FIRST_UDREI_UNFIT_FOR_PRECISION", "Sbas"]

DEFAULT_UDREI, DEFAULT_DFREI, DEFAULT_GIVEI = 5, 4, 10
_USUAL = {"udrei": DEFAULT_UDREI, "dfrei": DEFAULT_DFREI}
NO_SERVICE_AREA = "no service area modelled"
_OF_SINGLE, _OF_DUAL = ("udrei", "geo_udrei", "givei", "give_file"), ("dfrei", "geo_dfrei")
_OF_A_LOG = ("geo", "test_mode", "health")

Index = Annotated[Whole, Field(ge=0, le=15)]


class Sbas(Screen):
    """Satellite-based augmentation, such as WAAS or EGNOS, from a log of a real system's messages or from error bounds
    that you give. It compares the horizontal and vertical protection levels with the phase's alert limits.

    A phase with a vertical alert limit is a precision approach, and any other follows the rules of a non-precision
    approach (NPA). The rules are those that gLAB 6.0.0 applies for RTCA DO-229, and `equations.py` states them. We
    have not checked them against DO-229's own text.

    Args:
        messages: Logs of L1 messages in the EMS, RINEX-B or RTKLIB format. They replace the given indices.
        geo: The PRN whose messages are used, where the logs hold several.
        test_mode: Whether message type 0 is read as type 2, as for a system under test.
        health: Whether a satellite that GPS marks unhealthy is left out, even if the log corrects it.
        frequency: `single` for L1, or `dual` for L1 and L5.
        udrei: The index, from 0 to 15, of the bound on each GPS satellite's clock and orbit error (UDRE). It may be a
            table by system and satellite.
        dfrei: The index for two frequencies, where one number covers GPS and Galileo.
        geo_udrei: The index of the SBAS satellites that no table covers. 15 drops their ranges.
        geo_dfrei: The index of those satellites for two frequencies.
        givei: The index, from 0 to 15, of the bound on the vertical ionospheric error (GIVE) everywhere. It is 10
            unless this or `give_file` is given.
        give_file: A table of GIVEs by grid point, which gives the system a service area.
        airborne: The aircraft's noise and multipath, in metres by elevation.
        k_v: The vertical protection level in sigmas.
        k_h: The horizontal protection level in sigmas. By default it is 6.0 for a precision approach and 6.18 for NPA.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "S31"))
        >>> sky = Sky.from_angles(roster, [0, 90, 180, 270, 45, 200], [15, 20, 25, 30, 80, 40])
        >>> verdict = Sbas(udrei=4, givei=9).evaluate(sky, PHASES["lpv"])
        >>> bool(verdict.available[0]), round(float(verdict.levels["vpl_m"][0]), 1)
        (True, 13.9)
    """

    name: ClassVar[str] = "sbas"
    spare_needed: ClassVar[int] = 0
    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "lpv", "lpv-200", "cat1")
    default_phases: ClassVar[tuple[str, ...]] = ("npa", "lpv", "lpv-200")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    cost: ClassVar[float] = 1.0

    frequency: Frequency = "single"
    udrei: Index | dict[str, Index] | None = None
    dfrei: Index | dict[str, Index] | None = None
    geo_udrei: Index = 10
    geo_dfrei: Index = 10
    givei: Index | None = None
    give_file: Path | None = None
    airborne: AirborneSetting = AIRBORNE["aad-b"]
    k_v: Positive = K_V
    k_h: Positive | None = None
    messages: tuple[Path, ...] = ()
    geo: int | None = None
    test_mode: bool = False
    health: bool = True

    _grid: GiveGrid | None = PrivateAttr(default=None)
    _replay: Replay | None = PrivateAttr(default=None)
    _missing: str = PrivateAttr(default="")

    @field_validator("udrei", "dfrei", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, handler: Any) -> Any:
        tidy = by_system_or_satellite(value) if isinstance(value, Mapping) else value
        try:
            return handler(tidy)
        except ValueError:
            raise InputError("must be an index from 0 to 15, or a table of them by system or satellite") from None

    @field_validator("frequency", mode="before")
    @classmethod
    def _spelled(cls, value: Any) -> str:
        return choose("frequency", str(value), ("single", "dual"))

    @field_validator("messages", mode="before")
    @classmethod
    def _files(cls, value: Any) -> list[str]:
        return log_paths(value)

    @field_validator("geo", mode="before")
    @classmethod
    def _prn(cls, value: Any) -> int | None:
        return None if value is None else geo_prn(value)

    def model_post_init(self, _context: Any, /) -> None:
        if self.givei is not None and self.give_file is not None:
            raise InputError("give either givei or give_file, not both")
        if self.messages and self.frequency == "dual":
            raise InputError("a log of messages is replayed on L1 alone, so it cannot go with frequency=dual")
        self._grid = None if self.give_file is None else read_give_grid(self.give_file)
        if self.messages:
            log = read_log(self.messages)
            self._replay = Replay(log.broadcast(self.geo), self.test_mode)
            log.warn_of_damage(self._replay.broadcast)

    @property
    def replay(self) -> Replay | None:
        """The log's messages, ready to be looked up by time, or None without a log."""
        return self._replay

    def check(self, phase: Phase) -> None:
        super().check(phase)
        if self.messages:
            idle = {"when it replays a log": _OF_SINGLE + _OF_DUAL}
        else:
            others = _OF_SINGLE if self.frequency == "dual" else _OF_DUAL
            idle = {f"when its frequency is {self.frequency}": others, "without a log of messages": _OF_A_LOG}
        for when, names in idle.items():
            if unused := [name for name in names if self._is_changed(name)]:
                cause = f"{self.title} makes no use of {' or '.join(unused)} {when}."
                warn(cause, kind="unused", subject=", ".join(unused))

    def check_mask(self, mask_deg: float) -> None:
        # A receiver that follows a log of messages uses nothing below 5 degrees.
        if not self.messages:
            warn_of_low_mask(self.title, mask_deg, {"airborne": self.airborne})

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        if self._replay is not None:
            under_test = self.test_mode and (self._replay.broadcast.types == 0).any()
            line = f"{self.title}: type 0 is read as type 2. An aircraft may not use a system that is under test."
            return (line,) * bool(under_test)
        given = "UDRE and GIVE are" if phase.val_m is not None else "UDRE is"
        given = "DFRE is" if self.frequency == "dual" else given
        line = f"{self.title}: the ground network is not simulated, so {given} fixed at the values set."
        area = f" There is {NO_SERVICE_AREA}: service extends to wherever a GEO is in view."
        return (line + area * (not self._has_service_area(phase)),)

    def error_model(self, phase: Phase) -> str:
        parts = [f"airborne {name}" for name, curve in AIRBORNE.items() if curve == self.airborne]
        if (replay := self._replay) is not None:
            tags_s = replay.broadcast.tag_s
            source = f"the messages of PRN {replay.broadcast.prn}, {span_text(tags_s[0], tags_s[-1])}"
            parts = [source, *parts, "GPS health ignored" * (not self.health), self._missing]
            return "; ".join(filter(None, parts))
        name, index = "DFREI" if self.frequency == "dual" else "UDREI", self._index
        source = f"{name} {'by satellite' if isinstance(index, dict) else index}"
        if self.frequency == "single" and phase.val_m is not None:
            source += f", GIVEs from {self.give_file.name}" if self.give_file else f", GIVEI {self._given.give}"
        return "; ".join([source, *parts, *[NO_SERVICE_AREA] * (not self._has_service_area(phase))])

    def data_window(self) -> tuple[datetime, int] | None:
        """The log's span, less the first minutes, in which a receiver that starts with it is still collecting data."""
        if (replay := self._replay) is None:
            return None
        first_s, last_s = replay.broadcast.tag_s[[0, -1]].tolist()
        start_s = replay.ready_gps_s if replay.ready_gps_s <= last_s else first_s + 1
        return utc_from_gps(start_s), last_s + 2 - start_s

    def adapted(self, constellation: Constellation) -> Constellation:
        if self._replay is None:
            return constellation
        replay = replace(self._replay, orbits=GpsOrbits.of(constellation))
        return as_logged(constellation, replay, str(self.messages[0]), self.health)

    def prepared(self, constellation: Constellation, first_gps_s: float, last_gps_s: float) -> "Sbas":
        if self._replay is None:
            self._refuse_nothing_given()
            return self
        ready, gps_s = self.model_copy(), checks.survey_gps_s(first_gps_s, last_gps_s)
        ready._replay = replay = replace(self._replay, orbits=GpsOrbits.of(constellation))
        ready._missing = checks.shares_text(replay, gps_s)
        file = str(self.messages[0]) if len(self.messages) == 1 else None
        for each in (
            *checks.about_times(replay, gps_s, file),
            *checks.about_orbits(replay, constellation, gps_s, self.title),
        ):
            warn(each)
        return ready

    def events_gps_s(self, first_gps_s: float, last_gps_s: float) -> Floats:
        """Every second of a log brings a message or ages one, until a loss erases the fast corrections."""
        if self._replay is None:
            return np.empty(0)
        tags_s = self._replay.broadcast.tag_s
        tags_s = tags_s[(tags_s >= first_gps_s - LOSSES_THAT_ERASE - 1) & (tags_s < last_gps_s)]
        return np.unique(tags_s[:, None] + np.arange(1.0, LOSSES_THAT_ERASE + 2))

    def is_smooth(self, phase: Phase) -> bool:
        """A satellite is dropped while its pierce point is off the grid, which can be for just a few seconds."""
        return self._replay is None and not self._has_service_area(phase)

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        precision = phase.val_m is not None
        sigma_up_m, major_axis_m, has_geo = self._position_sigmas_m(sky, precision)
        vpl_m, hpl_m = self.k_v * sigma_up_m, (self.k_h or (K_H_PRECISION if precision else K_H_NPA)) * major_axis_m
        available = has_geo & (hpl_m <= (phase.hal_m or 0))
        if phase.val_m is None:
            return Verdict(available, {"hpl_m": hpl_m, "vpl_m": vpl_m})
        return Verdict(available & (vpl_m <= phase.val_m), {"vpl_m": vpl_m, "hpl_m": hpl_m})

    def reasons(self, sky: Sky, phase: Phase) -> NDArray[np.object_]:
        precision = phase.val_m is not None
        verdict, has_geo = self.evaluate(sky, phase), self._position_sigmas_m(sky, precision)[2]
        of_log = np.zeros(len(sky), np.int8) if self._replay is None else self._replay.conditions_of(sky, precision)
        vpl_m = verdict.levels["vpl_m"]
        unsolved = np.isinf(vpl_m) & has_geo & (of_log == 0)
        too_few = too_few_because(self.dropped(sky, phase), sky.in_view) if unsolved.any() else Reason.TOO_FEW
        causes = [
            (verdict.available, Reason.NONE),
            (of_log == Reason.OUTSIDE_LOG, of_log),
            (~has_geo, Reason.NO_GEO),
            (of_log > 0, of_log),
            (unsolved, too_few),
            (vpl_m > (phase.val_m or np.inf), Reason.VPL),
        ]
        return WORDS[np.select([found for found, _ in causes], [np.int8(why) for _, why in causes], int(Reason.HPL))]

    def dropped(self, sky: Sky, phase: Phase) -> Codes:
        """[row, sample]: the `Reason` that each satellite in view is not used, or 0."""
        precision = phase.val_m is not None
        if self._replay is None:
            return self._given.dropped(sky, precision)
        return self._replay.dropped(sky, precision, self.airborne)

    @property
    def doubt(self) -> InputWarning | None:
        """Why an answer of "available" is no promise to a flight. None for the log of a system that is in service."""
        if self._replay is None:
            cause = (
                f"{self.title} takes its error bounds from the values set, and no real system need give those at this "
                "place and time. A log of the system's messages would settle it."
            )
            return InputWarning(cause, kind="modelled-sbas", subject=self.title, doubt=True)
        if self.test_mode and (self._replay.broadcast.types == 0).any():
            cause = f"{self.title}: the system is under test, and an aircraft may not use it. Leave test_mode off."
            return InputWarning(cause, kind="sbas-under-test", subject=self.title, doubt=True)
        return None

    def _is_changed(self, name: str) -> bool:
        return getattr(self, name) not in (type(self).model_fields[name].default, _USUAL.get(name))

    @property
    def _index(self) -> int | dict[str, int]:
        name = "dfrei" if self.frequency == "dual" else "udrei"
        return _USUAL[name] if getattr(self, name) is None else getattr(self, name)

    def _refuse_nothing_given(self) -> None:
        given = (self.dfrei,) if self.frequency == "dual" else (self.udrei, self.givei, self.give_file)
        if all(each is None for each in given):
            ways = "dfrei=4" if self.frequency == "dual" else "messages=LOG, give_file=FILE or udrei=5"
            cause = f"{self.title} needs to know what the system broadcasts. Give the screen a setting such as {ways}."
            raise InputError(cause, kind="nothing-given", subject=self.title)

    def _has_service_area(self, phase: Phase) -> bool:
        return self._grid is not None and self.frequency == "single" and phase.val_m is not None

    @property
    def _given(self) -> GivenErrors:
        dual = self.frequency == "dual"
        geo, given = self.geo_dfrei if dual else self.geo_udrei, self._index
        table = given if isinstance(given, dict) else dict.fromkeys("GE" if dual else "G", given)
        give = self._grid or (DEFAULT_GIVEI if self.givei is None else self.givei)
        return GivenErrors(dual, (("S", geo), *table.items()), give, self.airborne)

    def _position_sigmas_m(self, sky: Sky, precision: bool) -> tuple[Floats, Floats, Flags]:
        """Upward, and along the horizontal ellipse's major axis; and whether the GEO is in view."""
        errors = self._replay or self._given

        def find() -> tuple[Floats, Floats, Flags]:
            if isinstance(errors, GivenErrors):
                if sky.count.any() and np.isnan(sky.roster.given.get("sigma_m", np.nan)).any():
                    self._refuse_nothing_given()
                errors.warn_of_gaps(sky.roster, self.title, isinstance(self.dfrei if errors.dual else self.udrei, dict))
                sigma_m, has_geo = errors.sigmas_m(sky, precision)
            else:
                sigma_m, has_geo = errors.sigmas_m(sky, precision, self.airborne)
            solution = solve(sky, sigma_m)
            return np.sqrt(solution.variance_m2[2]), solution.major_axis_m, has_geo

        return sky.shared((type(self), errors, self.airborne, precision), find)
