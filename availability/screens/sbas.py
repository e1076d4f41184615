"""The SBAS screen: its settings, and the step from each range's sigma to the protection levels."""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, field_validator

from ...almanacs import Constellation
from ...geometry import Roster, Sky, Solution, solve
from ...inputs import InputError, InputWarning, choose, warn
from ...inputs.arrays import Floats
from ...inputs.errors import quoted
from ...inputs.model import Number, Positive, Whole
from ...sbas.corrections import Corrections, providers, sends_l1_and_l5
from ...sbas.equations import K_H_NPA, K_H_PRECISION, K_V
from ...sbas.given import Given, read_give_grid
from ...sbas.ground import NO_CALIBRATION, WAAS, load_network, parse_region
from ...sbas.messages.example import write_example_log
from ...sbas.messages.logs import geo_prn, log_paths, read_log
from ...sbas.network import Network
from ...sbas.reasons import WORDS, Codes, Reason, too_few_because
from ...sbas.replay import Replay
from ..error_models import sbas as errors
from ..error_models.araim import by_system_or_satellite
from ..error_models.designators import AIRBORNE, AirborneSetting, warn_of_low_mask
from ..phases import HORIZONTAL_PHASES, Phase
from .base import Screen, Verdict, first_sight
from .signals import has_both_frequencies

__all__ = ["Sbas", "write_example_log"]

_USUAL_INDICES = {"udrei": 5, "dfrei": 4, "givei": 10}
_OF_SINGLE, _OF_DUAL = ("udrei", "geo_udrei", "givei", "give_file"), ("dfrei", "geo_dfrei")
_OF_A_LOG = ("test_mode", "health")
NETWORK_SETTINGS = ("without_stations", "calibration", "igps", "region", "equatorial_deg", "udre_scale")

Index = Annotated[Whole, Field(ge=0, le=15)]


class Sbas(Screen):
    """Satellite-based augmentation, such as WAAS or EGNOS, from a log of a real system's messages, from a model of its
    ground network, or from error bounds that you give. It compares the protection levels with the phase's alert limits.

    It needs `messages`, `network`, `give_file` or an index. With none of those, it uses the network `waas` if that is
    among the constellations.

    A phase with a vertical alert limit is a precision approach, and any other follows the rules of a non-precision
    approach (NPA). The rules are those that gLAB 6.0.0 applies for RTCA DO-229, and `sbas/equations.py` states them.
    We have not checked them against DO-229's own text.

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
    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "lpv", "lpv-200", "cat1", "adsb")
    default_phases: ClassVar[tuple[str, ...]] = ("npa", "lpv", "lpv-200")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    gives_accuracy: ClassVar[bool] = True

    frequency: Literal["single", "dual"] = "single"
    """`single` for L1, or `dual` for L1 and L5."""
    udrei: Index | dict[str, Index] | None = None
    """The index, from 0 to 15, of the bound on each GPS satellite's clock and orbit error (UDRE). It may be a table by
    system and satellite."""
    dfrei: Index | dict[str, Index] | None = None
    """The index for two frequencies, where one number covers GPS and Galileo."""
    geo_udrei: Index = 10
    """The index of the SBAS satellites that no table covers. 15 drops their ranges."""
    geo_dfrei: Index = 10
    """The index of those satellites for two frequencies."""
    givei: Index | None = None
    """The index, from 0 to 15, of the bound on the vertical ionospheric error (GIVE) everywhere. It is 10 unless this
    or `give_file` is given."""
    give_file: Path | None = None
    """A table of GIVEs by grid point, which gives the system a service area."""
    airborne: AirborneSetting = AIRBORNE["aad-b"]
    """The aircraft's noise and multipath, in metres by elevation."""
    k_v: Positive = K_V
    """The vertical protection level in sigmas."""
    k_h: Positive | None = None
    """The horizontal protection level in sigmas. By default it is 6.0 for a precision approach and 6.18 for NPA."""
    messages: tuple[Path, ...] = ()
    """Logs of L1 messages in the EMS, RINEX-B or RTKLIB format. They replace the given indices."""
    geo: int | None = None
    """The PRN of the GEO that carries the messages, where the logs or a network's constellation hold several."""
    test_mode: bool = False
    """Whether message type 0 is read as type 2, as for a system under test."""
    health: bool = True
    """Whether a satellite that GPS marks unhealthy is left out, even if the log corrects it."""
    network: str | None = None
    """`waas`, or a table of ground stations. The error bounds are then predicted from what the stations see."""
    without_stations: tuple[str, ...] = ()
    """The names of the network's stations that are out of service."""
    calibration: str | None = None
    """A file from `gnssavail sbas --calibrate`, or `none`. The network `waas` has its own by default."""
    igps: Path | None = None
    """A table of the network's ionospheric grid points. By default they are the calibration's, or else the standard's
    points around the stations."""
    region: tuple[tuple[float, float, float, float], ...] = ()
    """Rectangles, each as south, west, north and east in degrees, outside which the network gives no service. By
    default they are the calibration's."""
    equatorial_deg: Annotated[Number, Field(ge=0, le=90)] | None = None
    """How far from the magnetic equator an uncalibrated network's GIVEs begin to grow. It is 25 by default, 20 for a
    quiet ionosphere, and 0 for a system that was built for low latitudes."""
    udre_scale: Annotated[Number, Field(ge=0.01, le=100)] | None = None
    """The factor on a network's bounds for the satellites. By default it is the calibration's, or else 1."""

    _corrections: Corrections = PrivateAttr()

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

    @field_validator("network", "calibration", mode="before")
    @classmethod
    def _name_or_path(cls, value: Any) -> str | None:
        if value is None:
            return None
        if not isinstance(value, str | os.PathLike) or not str(value).strip():
            raise InputError(f"must be {WAAS} or a file, not {quoted(value)}")
        word = str(value).strip().casefold()
        return word if word in (WAAS, NO_CALIBRATION) else os.path.expanduser(value)

    @field_validator("without_stations", mode="before")
    @classmethod
    def _names(cls, value: Any) -> list[str]:
        """Text is split at its commas, and a list is not, so that a name may hold one."""
        names = value if isinstance(value, list | tuple) else str("" if value is None else value).split(",")
        return [str(name).strip() for name in names if str(name).strip()]

    @field_validator("region", mode="before")
    @classmethod
    def _rectangles(cls, value: Any) -> list[tuple[float, ...]]:
        return [tuple(each) for each in parse_region(value)]

    def model_post_init(self, _context: Any, /) -> None:
        if self.givei is not None and self.give_file is not None:
            raise InputError("give either givei or give_file, not both", kind="conflict")
        if self.messages and self.network:
            raise InputError("give either messages or network, not both", kind="conflict")
        if self.messages:
            self._corrections = self._from_log()
        else:
            self._corrections = self._from_network(self.network) if self.network else self._from_values()

    @property
    def corrections(self) -> Corrections:
        """The source of the UDREs and GIVEs."""
        return self._corrections

    @property
    def replay(self) -> Replay | None:
        """The log's messages, ready to be looked up by time, or None without a log."""
        return self._corrections if isinstance(self._corrections, Replay) else None

    @property
    def cost(self) -> float:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._corrections.cost

    @property
    def is_local(self) -> bool:
        return self._corrections.is_local

    @property
    def doubt(self) -> InputWarning | None:
        """Why an answer of "available" is no promise to a flight. None for the log of a system that is in service."""
        return self._corrections.doubt(self.title)

    def station_losses(self) -> dict[str, "Sbas"]:
        """For each working station of a network, this screen with that station out too. It is empty without one."""
        network = self._corrections
        if not isinstance(network, Network):
            return {}
        return {
            each.name: self._with(network.without(each.name), without_stations=(*network.out, each.name))
            for each in network.working
        }

    def check(self, phase: Phase) -> None:
        super().check(phase)
        for when, names in self._idle_settings().items():
            if unused := [name for name in names if self._is_changed(name)]:
                cause = f"{self.title} makes no use of {' or '.join(unused)} {when}."
                warn(cause, kind="unused", subject=", ".join(unused))

    def check_sky(self, sky: Sky, phase: Phase) -> None:
        self._remark_on(sky.roster, self._corrections)

    def check_mask(self, mask_deg: float) -> None:
        # A receiver that follows a system's messages uses nothing below 5 degrees.
        if isinstance(self._corrections, Given):
            warn_of_low_mask(self.title, mask_deg, {"airborne": self.airborne})

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        return tuple(f"{self.title}: {line}" for line in self._corrections.stand_ins(_is_precision(phase)))

    def error_model(self, phase: Phase) -> str:
        airborne = [f"airborne {name}" for name, curve in AIRBORNE.items() if curve == self.airborne]
        return "; ".join([self._corrections.description(_is_precision(phase)), *airborne])

    def settings_used(self, phase: Phase) -> dict[str, object]:
        idle = [name for names in self._idle_settings().values() for name in names]
        used: dict[str, object] = {name: None for name in idle}
        used["k_h"] = self._k_h(phase)
        if isinstance(self._corrections, Given):
            names = ["dfrei"] if self._is_dual else ["udrei"]
            if _is_precision(phase) and not self._is_dual and self.give_file is None:
                names.append("givei")
            used |= {name: self._index(name) for name in names}
        elif self.replay is not None:
            used["geo"] = self.replay.broadcast.prn
        elif isinstance(network := self._corrections, Network):
            used |= {
                "network": self.network,
                "calibration": self.calibration or network.calibration or NO_CALIBRATION,
                "udre_scale": network.udre_scale,
                "region": [list(each) for each in network.region],
                "stations": [each._asdict() | {"out": each.name in network.out} for each in network.stations],
            }
            if not (network.calibration or self._is_dual):
                used["equatorial_deg"] = network.equatorial_deg
        return used

    def left_out(self, roster: Roster) -> tuple[str, ...]:
        used = self._corrections.covers(roster) | providers(roster, self._is_dual)
        if self._is_dual:
            used &= sends_l1_and_l5(roster)
        return tuple(name for name, is_used in zip(roster.names, used, strict=True) if not is_used)

    def data_window(self) -> tuple[datetime, int] | None:
        return self._corrections.data_window()

    def adapted(self, constellation: Constellation) -> Constellation:
        return self._corrections.adapted(constellation)

    def prepared(self, constellation: Constellation, first_gps_s: float, last_gps_s: float) -> "Sbas":
        if self._is_told_nothing:
            if not any(source.name.casefold() == WAAS for source in constellation.sources):
                raise self._nothing_given()
            return self._with(self._from_network(WAAS), network=WAAS).prepared(constellation, first_gps_s, last_gps_s)
        return self._with(self._corrections.prepared(constellation, first_gps_s, last_gps_s, self.title))

    def events_gps_s(self, first_gps_s: float, last_gps_s: float) -> Floats:
        return self._corrections.events_gps_s(first_gps_s, last_gps_s)

    def is_smooth(self, phase: Phase) -> bool:
        return self._corrections.is_smooth(_is_precision(phase))

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        solution, no_service = self._solved(sky, _is_precision(phase))
        return self._protection(solution, no_service, phase).with_accuracy(solution.variance_m2, phase)

    def available(self, sky: Sky, phase: Phase) -> NDArray[np.bool_]:
        if phase.accuracy_limits:
            return self.evaluate(sky, phase).available
        return self._protection(*self._solved(sky, _is_precision(phase)), phase).available

    def reasons(self, sky: Sky, phase: Phase) -> NDArray[np.object_]:
        words = super().reasons(sky, phase)
        assert words is not None
        precision = _is_precision(phase)
        solution, no_service = self._solved(sky, precision)
        conditions = self._corrections.conditions_of(sky, precision)
        # A time outside the log has no GEO either, but that is not its cause.
        cause = np.where((no_service > 0) & (conditions != Reason.OUTSIDE_LOG), no_service, conditions)
        if (unsolved := ~solution.solved & (cause == 0)).any():
            cause[unsolved] = too_few_because(self.dropped(sky, phase), sky.in_view)[unsolved]
        return np.where((cause > 0) & (words != ""), WORDS[cause], words)

    def dropped(self, sky: Sky, phase: Phase) -> Codes:
        """[row, sample]: the `Reason` that each satellite in view is not used, or 0."""
        return errors.dropped(self._corrections, sky, _is_precision(phase), self.airborne)

    def _protection(self, solution: Solution, no_service: Codes, phase: Phase) -> Verdict:
        vpl_m = self.k_v * np.sqrt(solution.variance_m2[2])
        hpl_m = self._k_h(phase) * solution.major_axis_m
        available = (no_service == 0) & (hpl_m <= (phase.hal_m or 0))
        if phase.val_m is None:
            return Verdict(available, {"hpl_m": hpl_m, "vpl_m": vpl_m})
        return Verdict(available & (vpl_m <= phase.val_m), {"vpl_m": vpl_m, "hpl_m": hpl_m})

    def _solved(self, sky: Sky, precision: bool) -> tuple[Solution, Codes]:
        """The position's covariance, and the reason that a sample has no service. Phases share them."""
        corrections = self._corrections

        def find() -> tuple[Solution, Codes]:
            self._remark_on(sky.roster, corrections)
            # An empty sky only asks what levels there are, and a geometry's own sigmas need no corrections.
            if self._is_told_nothing and sky.count.any() and np.isnan(sky.roster.given.get("sigma_m", np.nan)).any():
                raise self._nothing_given()
            no_service = corrections.no_service(sky)
            sigma_m = errors.range_sigmas_m(corrections, sky, precision, self.airborne)
            if corrections.levels_need_service and no_service.any():
                sigma_m[:, no_service > 0] = np.inf
            return solve(sky, sigma_m), no_service

        return sky.shared((type(self), corrections, self.airborne, precision), find)

    def _remark_on(self, roster: Roster, corrections: Corrections) -> None:
        if corrections.dual:
            has_both_frequencies(roster, self.title, corrections.covers(roster) | providers(roster, False))
        if first_sight(roster, (self.title, corrections)):
            for remark in corrections.remarks(roster, self.title):
                warn(remark)

    def _k_h(self, phase: Phase) -> float:
        return self.k_h or (K_H_PRECISION if _is_precision(phase) else K_H_NPA)

    def _with(self, corrections: Corrections, **settings: Any) -> "Sbas":
        if corrections is self._corrections:
            return self
        screen = self.model_copy(update=settings)
        screen._corrections = corrections
        return screen

    @property
    def _is_dual(self) -> bool:
        return self.frequency == "dual"

    def _from_log(self) -> Replay:
        if self._is_dual:
            cause = "a log of messages is replayed on L1 alone, so it cannot go with frequency=dual"
            raise InputError(cause, kind="conflict")
        log = read_log(self.messages)
        broadcast = log.broadcast(self.geo)
        log.warn_of_damage(broadcast)
        return Replay(broadcast, self.test_mode, files=tuple(map(str, self.messages)), health=self.health)

    def _from_network(self, source: str) -> Network:
        return load_network(
            source,
            dual=self._is_dual,
            igps=self.igps,
            calibration=self.calibration,
            region=parse_region(self.region),
            equatorial_deg=self.equatorial_deg,
            udre_scale=self.udre_scale,
            without_stations=self.without_stations,
            geos=() if self.geo is None else (f"S{self.geo - 100}",),
        )

    def _from_values(self) -> Given:
        index = self._index("dfrei" if self._is_dual else "udrei")
        if isinstance(index, dict):
            index = tuple(index.items())
        geo_index = self.geo_dfrei if self._is_dual else self.geo_udrei
        if self.give_file is None:
            return Given(self._is_dual, index, geo_index, self._index("givei"))
        return Given(self._is_dual, index, geo_index, read_give_grid(self.give_file), self.give_file.name)

    def _index(self, name: str) -> Any:
        value = getattr(self, name)
        return _USUAL_INDICES[name] if value is None else value

    def _idle_settings(self) -> dict[str, tuple[str, ...]]:
        """The settings that have no effect, under the words for why."""
        if self.messages:
            return {"when it replays a log": _OF_SINGLE + _OF_DUAL + NETWORK_SETTINGS}
        idle: dict[str, tuple[str, ...]] = {"without a log of messages": _OF_A_LOG}
        if not (self.network or self._is_told_nothing):
            idle["without a network"] = NETWORK_SETTINGS
            idle["without a log or a network"] = ("geo",)
            idle[f"when its frequency is {self.frequency}"] = _OF_SINGLE if self._is_dual else _OF_DUAL
            return idle
        idle["when a network gives the bounds"] = _OF_SINGLE + _OF_DUAL
        usual_calibration = WAAS if self.network in (None, WAAS) else NO_CALIBRATION
        if self._is_dual:
            idle["when its frequency is dual"] = ("igps", "equatorial_deg")
        elif (self.calibration or usual_calibration) != NO_CALIBRATION:
            idle["with a calibration"] = ("equatorial_deg",)
        return idle

    def _is_changed(self, name: str) -> bool:
        return getattr(self, name) not in (type(self).model_fields[name].default, _USUAL_INDICES.get(name))

    @property
    def _is_told_nothing(self) -> bool:
        given = (self.dfrei,) if self._is_dual else (self.udrei, self.givei, self.give_file)
        return not (self.messages or self.network) and all(each is None for each in given)

    def _nothing_given(self) -> InputError:
        ways = "network=FILE or dfrei=4" if self._is_dual else "messages=LOG, network=FILE, give_file=FILE or udrei=5"
        cause = (
            f"{self.title} needs to know what the system broadcasts. Add the constellation {WAAS} to predict WAAS, or "
            f"give the screen a setting such as {ways}."
        )
        return InputError(cause, kind="nothing-given", subject=self.title)


def _is_precision(phase: Phase) -> bool:
    return phase.val_m is not None
