"""What the page shows of one place, as JSON values: its timeline, and its sky and verdict at one time."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...availability.engine.scenario import PlannedScenario
from ...availability.scene.checks import Check
from ...availability.screens.base import Verdict
from ...geometry import Sky
from ...inputs import InputError
from ...inputs.arrays import Floats, Integers
from ...inputs.words import counted, listed, percent
from ..series import Level, span_text
from .session import Answer

# One location of a scenario seen closely: its levels over time, its sky, and the cause of an outage.

Status = Literal["used", "ignored", "failed", "unusable", "masked", "below"]


@dataclass(frozen=True)
class Seen:
    """A satellite at one time, as seen from the place."""

    name: str
    label: str
    """With a pattern's slot, such as `G06 (B2)`."""
    status: Status
    """One that would be in view is `failed` if the scenario leaves it out, and `unusable` if its health or a notice
    does. It is `ignored` if the screen cannot use it, as for want of L5. Any other is
    `masked` if the mask or the terrain hides it, and `below` if it is under the horizontal."""
    az_deg: float
    el_deg: float


@dataclass(frozen=True)
class Reading:
    """The verdict at one time, and the level that decides it: that nearest to its limit, or farthest over it."""

    available: bool
    level: str | None
    """The level's column, such as `hpl_m`. None if the screen has no levels."""
    value: float
    """It is infinite where the screen can give no level, and NaN if the screen has none."""
    share_of_limit: float


@dataclass(frozen=True)
class Trial:
    """The reading at one time with one satellite fewer, or one more."""

    satellite: Seen
    reading: Reading


@dataclass(frozen=True)
class Moment:
    """The sky at one sample, with what each satellite means to the verdict."""

    sky: list[Seen]
    reading: Reading
    reason: str
    """The screen's own words for why the sample is out, if it has any."""
    losses: list[Trial]
    """For each satellite in use, the verdict without it, with the most harmful loss first."""
    returns: list[Trial]
    """For each satellite that is failed or unusable, the verdict with it, with the most helpful first."""

    @property
    def in_use(self) -> list[str]:
        return [each.name for each in self.sky if each.status == "used"]


class Place:
    """A location of a planned scenario under one check. Times are indices into the scenario's window."""

    def __init__(self, scenario: PlannedScenario, check: Check, location: int) -> None:
        self._window = scenario.window
        self._screen = check.screen
        self._phase = check.phase
        self._scene = scenario.scene
        self._site = scenario.grid.part(slice(location, location + 1))

    def verdicts(self, times: Integers) -> tuple[Verdict, NDArray[np.int32]]:
        """The screen's verdict at these times, and the number of satellites in view."""
        sky = self._scene.sky(self._site, self._scene.tracks(self._window.gps_s(times)))
        return self._screen.evaluate(sky, self._phase), sky.count

    def skyline_deg(self, az_deg: Floats) -> Floats:
        """The lowest elevation that is used in each direction, by the masks and the terrain."""
        mask_deg = np.full(az_deg.size, np.max(self._site.masks_deg(self._scene.mask_deg)))
        if self._site.horizons and (horizon := self._site.horizons[0]):
            return np.maximum(mask_deg, horizon.elevation_deg(az_deg))
        return mask_deg

    def sky(self, time: int) -> list[Seen]:
        """Every satellite of the scenario, in the order of their names."""
        scene = self._scene
        gps_s = self._window.gps_s(np.array([time]))
        everything = scene.tracks(gps_s, usable=True)
        clear = set(scene.sky(self._site, everything).visible())
        open_site = replace(self._site, site_masks_deg=None, horizons=None)
        above = replace(scene, mask_deg=min(scene.mask_deg, 0.0)).sky(open_site, everything)
        angles_deg = dict(zip(above.visible(), np.column_stack([above.az_deg, above.el_deg]).tolist(), strict=False))

        ignored = self._screen.left_out(scene.roster)
        seen = []
        for satellite, usable in zip(scene.constellation.satellites, scene.usable(gps_s)[0], strict=True):
            name = satellite.name
            status: Status
            if name not in angles_deg:
                status = "below"
            elif name not in clear:
                status = "masked"
            elif name in scene.absent:
                status = "failed"
            elif not usable:
                status = "unusable"
            else:
                status = "ignored" if name in ignored else "used"
            slot = satellite.slot if satellite.origin.is_pattern else None
            seen.append(Seen(name, f"{name} ({slot})" if slot else name, status, *angles_deg.get(name, (0.0, -90.0))))
        return seen

    def moment(self, time: int) -> Moment:
        seen = self.sky(time)
        gps_s = self._window.gps_s(np.array([time]))
        changed = [index for index, each in enumerate(seen) if each.status in ("used", "failed", "unusable")]
        # The first sample is the sky as it is. Each later one has one satellite taken away or brought back.
        usable = np.repeat(self._scene.usable(gps_s), 1 + len(changed), axis=0)
        usable[np.arange(1, len(usable)), changed] ^= True
        sky = self._scene.sky(self._site, self._scene.tracks(np.repeat(gps_s, len(usable)), usable))

        reading, *others = self._readings(sky)
        trials = [Trial(seen[index], each) for index, each in zip(changed, others, strict=True)]
        losses = [each for each in trials if each.satellite.status == "used"]
        returns = [each for each in trials if each.satellite.status != "used"]
        reasons = self._screen.reasons(sky, self._phase)
        return Moment(
            sky=seen,
            reading=reading,
            reason="" if reasons is None else str(reasons[0]),
            losses=sorted(losses, key=_harm, reverse=True),
            returns=sorted(returns, key=_harm),
        )

    def _readings(self, sky: Sky) -> list[Reading]:
        verdict = self._screen.evaluate(sky, self._phase)
        if not verdict.levels:
            return [Reading(bool(each), None, math.nan, 0.0) for each in verdict.available]
        limits = self._screen.level_limits(self._phase)
        # If no level has a limit, the main one stands for the verdict.
        names = [name for name in verdict.levels if name in limits] or [next(iter(verdict.levels))]
        values = np.array([verdict.levels[name] for name in names])
        shares = values / np.array([[limits.get(name, 1.0)] for name in names])
        return [
            Reading(bool(verdict.available[sample]), names[level], values[level, sample], shares[level, sample])
            for sample, level in enumerate(shares.argmax(axis=0))
        ]


def _harm(trial: Trial) -> tuple[bool, float]:
    return not trial.reading.available, trial.reading.share_of_limit


# The same as JSON values.


# About two for each pixel of the plot. The outages come from the result, so none is lost between these times.
_MOST_TIMES = 1441
_MOST_OUTAGES = 500


def timeline(answer: Answer, location: int) -> dict[str, Any]:
    place, window = _place(answer, location), answer.scenario.window
    outages = _outages(answer, location)
    times = np.linspace(0, len(window) - 1, min(len(window), _MOST_TIMES)).round().astype(np.int64)
    edges = [[first - 1, first, (first + end) // 2, end - 1, end] for first, end in outages[:_MOST_OUTAGES]]
    times = np.union1d(times, np.array(edges, np.int64).clip(0, len(window) - 1))
    verdict, in_view = place.verdicts(times)
    row, levels = answer.locations.iloc[location], _levels(answer)
    if outages:
        # At an outage's edge the level is often just at its limit, which shows nothing.
        worst_time = sum(max(outages, key=lambda each: each[1] - each[0])) // 2
    else:
        main = next(iter(verdict.levels.values()), np.zeros(1))
        worst_time = int(times[main.argmax()])
    count = counted(len(outages), "outage") if outages else "no outage"
    return {
        "name": row["location"],
        "summary": f"Available {percent(row['availability'])}% of the time, with {count}.",
        "samples": len(window),
        "step_h": window.step_s / 3600,
        "start": _clock(answer, 0),
        "times": times.tolist(),
        "in_view": in_view.tolist(),
        "levels": {
            column: {
                "label": level.axis_label,
                "limit": level.limit,
                "values": [each if math.isfinite(each) else None for each in verdict.levels[column].tolist()],
            }
            for column, level in levels.items()
        },
        "outages": [
            {"first": first, "end": end, "text": f"{_clock(answer, first)}, {span_text((end - first) * window.step_s)}"}
            for first, end in outages
        ],
        "worst_time": worst_time,
    }


def moment(answer: Answer, location: int, time: int) -> dict[str, Any]:
    place, window = _place(answer, location), answer.scenario.window
    if time >= len(window):
        raise InputError(f"the window has only {len(window):,} samples", kind="out-of-range")
    now = place.moment(time)
    why = verdict_in_words(now, _levels(answer))
    for first, end in _outages(answer, location):
        if first <= time < end:
            why[1:1] = [_edge(answer, place, first, "began"), _edge(answer, place, end, "ended")]
    return {
        "time": time,
        "clock": _clock(answer, time),
        "available": now.reading.available,
        "level": now.reading.level,
        "why": why,
        "sky": [asdict(each) for each in now.sky if each.status != "below"],
        "mask_deg": place.skyline_deg(np.arange(0, 361, 1.0)).round(2).tolist(),
    }


def verdict_in_words(moment: Moment, levels: Mapping[str, Level]) -> list[str]:
    """The verdict, the loss that would hurt most, and the satellite whose return would help most."""
    reading = moment.reading
    in_view = f"with {counted(len(moment.in_use), 'satellite')} in view"
    if math.isfinite(reading.value) and (reading.available or reading.share_of_limit > 1):
        state = "Available" if reading.available else "Out"
        lines = [f"{state}, {in_view}: {_level_in_words(reading, levels)}."]
    elif reading.available:
        lines = [f"Available, {in_view}."]
    else:
        lines = [f"Out, {in_view}: {moment.reason or 'the geometry does not pass the screen'}."]

    if moment.losses and not math.isinf(reading.value):
        worst = _outcome(moment.losses[0], levels)
        tied = [each.satellite.label for each in moment.losses if _outcome(each, levels) == worst]
        # One satellite fewer can mean fewer fault modes to guard against, and so a lower level.
        if moment.losses[0].reading.share_of_limit < reading.share_of_limit:
            lines.append("No single loss of a satellite would raise that level.")
        elif len(tied) == 1:
            lines.append(f"Losing {tied[0]} hurts most: {worst}.")
        elif len(tied) < len(moment.losses):
            lines.append(f"Losing any one of {listed(tied, 8)} hurts most: {worst}.")
        else:
            lines.append(f"Without any one of the satellites in view, {worst}.")
    if moment.returns and not reading.available:
        best = moment.returns[0]
        why = "has failed" if best.satellite.status == "failed" else "is unhealthy or under a notice"
        lines.append(f"{best.satellite.label} would be in view, but it {why}. With it, {_outcome(best, levels)}.")
    return lines


def _outcome(trial: Trial, levels: Mapping[str, Level]) -> str:
    state = "the service is available" if trial.reading.available else "the service is out"
    if trial.reading.level is None:
        return state
    return f"{_level_in_words(trial.reading, levels)}, and {state}"


def _level_in_words(reading: Reading, levels: Mapping[str, Level]) -> str:
    """Such as "the HPL is 43.1 m, over its limit of 40 m"."""
    if reading.level is None or math.isinf(reading.value):
        return "there is no level"
    level = levels[reading.level]
    value = f"{reading.value:,.0f}" if reading.value >= 1000 else f"{reading.value:.4g}"
    words = f"the {level.name} is {value} {level.unit}"
    if level.limit is None:
        return words.strip()
    side = "over" if reading.share_of_limit > 1 else "within"
    return f"{words.strip()}, {side} its limit of {level.limit:,.6g} {level.unit}".strip()


def edge_in_words(before: list[Seen], after: list[Seen]) -> str:
    """What changed between the samples on the two sides of an outage's start or end, such as "G07 set"."""
    changes: dict[str, list[str]] = {}
    for old, new in zip(before, after, strict=True):
        if old.status == "used" != new.status:
            changes.setdefault("went out of service" if new.status == "unusable" else "set", []).append(new.label)
        elif new.status == "used" != old.status:
            changes.setdefault("came into service" if old.status == "unusable" else "rose", []).append(new.label)
    words = " and ".join(f"{listed(names)} {what}" for what, names in changes.items())
    return words or "no satellite rose or set, but the level crossed its limit"


def _edge(answer: Answer, place: Place, time: int, verb: str) -> str:
    if time in (0, len(answer.scenario.window)):
        return "The outage was under way when the window began." if not time else "It lasts to the end of the window."
    subject = "The outage" if verb == "began" else "It"
    return f"{subject} {verb} at {_clock(answer, time)}: {edge_in_words(place.sky(time - 1), place.sky(time))}."


def _place(answer: Answer, location: int) -> Place:
    if location >= len(answer.scenario.grid):
        raise InputError(f"the grid has only {len(answer.scenario.grid):,} locations", kind="out-of-range")
    return Place(answer.scenario, answer.scenario.checks[0], location)


def _levels(answer: Answer) -> dict[str, Level]:
    return {column: answer.series.level(column) for column in answer.scenario.checks[0].levels}


def _outages(answer: Answer, location: int) -> list[tuple[int, int]]:
    """The first sample of each, and the one after its last."""
    table, window = answer.result.outages, answer.scenario.window
    own: Any = table.loc[table["location"] == answer.scenario.grid.locations[location]]
    firsts = ((own["start"] - window.start).dt.total_seconds() / window.step_s).round().astype(int)
    return list(zip(firsts.tolist(), (firsts - (-own["duration_s"] // window.step_s)).tolist(), strict=True))


def _clock(answer: Answer, time: int) -> str:
    """A pattern has no date, so its times count from the start of the window."""
    scenario = answer.scenario
    window, constellation = scenario.window, scenario.constellation
    seconds = ":%S" if window.step_s % 60 or window.start.second else ""
    if constellation.outages or not all(each.is_pattern for each in constellation.sources):
        at = datetime.fromtimestamp(window.start.timestamp() + time * window.step_s, UTC)
        return at.strftime(f"%Y-%m-%d %H:%M{seconds} UTC")
    hours, rest_s = divmod(time * window.step_s, 3600)
    minutes = f"{hours:02}:{rest_s // 60:02}"
    return f"{minutes}:{rest_s % 60:02}" if seconds else minutes
