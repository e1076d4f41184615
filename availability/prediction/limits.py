"""How long an outage may last in each phase of flight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from ...inputs import InputError, choose, format_duration, parse_duration_s
from ...inputs.errors import quoted
from ...inputs.units import NMI_M
from ...inputs.values import parse_span_s
from ...orbits.timescales import DAY_S
from ..phases import PHASES, Phase
from ..scene.settings import as_list

Duration = str | float | timedelta

USUAL_LIMIT_S = 300
"""A continuous loss of RAIM for longer calls for a delay or another route (FAA AC 90-100A)."""
EXCLUSION_LIMITS_S = {"oceanic": 34 * 60, "rnp-10": 34 * 60, "rnp-4": 25 * 60}
"""From Garmin's GIA 63 manual, which cites FAA Orders 8400.12A and 8400.33."""
SURVEILLANCE = "adsb"
"""The one phase in which no outage is allowed: 14 CFR 91.227 sets its figures for the whole flight."""
# As with the other phases, the alert limit is the RNP value. A study has no use for these: they are rules on duration.
RNP_PHASES = {f"rnp-{nmi}": PHASES["oceanic"].replace(name=f"rnp-{nmi}", hal_m=nmi * NMI_M) for nmi in (4, 10)}


@dataclass(frozen=True)
class Limits:
    """The limits that a user gave, in seconds."""

    plain_s: int | None = None
    """For every phase that has none of its own."""
    by_phase_s: Mapping[str, int] = field(default_factory=dict)

    def of(self, phase: str, usual_s: int = USUAL_LIMIT_S) -> int:
        if phase in self.by_phase_s:
            return self.by_phase_s[phase]
        if self.plain_s is not None:
            return self.plain_s
        return 0 if phase == SURVEILLANCE else usual_s


def parse_limits(given: Any, what: str, phases: Sequence[str]) -> Limits:
    """From `"5m"`, `"oceanic=34m"`, a list of such texts, or a table by phase in which `all` is the plain limit."""
    pairs: list[tuple[str, Any]] = []
    for each in () if given is None else as_list(given):
        if isinstance(each, Mapping):
            pairs += [(str(name), value) for name, value in each.items()]
        elif isinstance(each, str) and "=" in each:
            pairs += [(name or "all", value) for name, _, value in (part.rpartition("=") for part in each.split(","))]
        else:
            pairs.append(("all", each))
    limits_s: dict[str, int] = {}
    for typed, value in pairs:
        name, limit_s = choose("phase", typed, ["all", *phases]), short_s(what, value, 0)
        if limits_s.get(name, limit_s) != limit_s:
            both = f"{format_duration(limits_s[name])} and as {format_duration(limit_s)}"
            raise InputError(f"{what} is given as {both} for the same phases. Keep one.", kind="repeated", subject=what)
        limits_s[name] = limit_s
    return Limits(limits_s.pop("all", None), limits_s)


def is_approach(phase: Phase) -> bool:
    """Whether the phase's limits are tighter than those of a terminal area."""
    if phase.name == SURVEILLANCE:
        return False
    return phase.val_m is not None or (phase.hal_m or NMI_M) < NMI_M


def whole_s(what: str, value: Duration, least_s: int, most_s: int) -> int:
    seconds = parse_duration_s(value)
    if not least_s <= seconds <= most_s or seconds != int(seconds):
        bounds = f"from {format_duration(least_s)} to {format_duration(most_s)}"
        raise InputError(f"{what} must be whole seconds {bounds}, not {quoted(value)}", kind="setting", subject=what)
    return int(seconds)


def short_s(what: str, value: Duration, least_s: int) -> int:
    """`whole_s` for a span that is often a matter of seconds. A number is believed, but text needs its unit."""
    return (window_s if isinstance(value, str) else whole_s)(what, value, least_s, DAY_S)


def window_s(what: str, value: Duration, least_s: int, most_s: int) -> int:
    """`whole_s` for a span that is checked. Without its unit it is likely shorter than was meant, so it is refused."""
    parse_span_s(value, f"the {what}")
    return whole_s(what, value, least_s, most_s)
