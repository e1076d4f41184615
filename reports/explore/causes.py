"""Why a sample is out, and what began and ended its outage, in sentences."""

import math

from ...inputs.words import counted, listed
from .place import Moment, Seen, Trial


def verdict_in_words(moment: Moment, level_name: str, unit: str, limits: dict[str, float]) -> list[str]:
    """`level_name` and `unit` are those of the screen's main level, and `limits` is by the levels' columns."""
    count = counted(len(moment.in_use), "satellite")
    main = next(iter(moment.levels), "")
    level = moment.levels.get(main, math.nan)

    def value(level: float) -> str:
        return (f"{level:,.0f} {unit}" if level >= 100 else f"{level:.3g} {unit}").strip()

    def outcome(trial: Trial) -> str:
        state = "available" if trial.available else "out"
        if math.isnan(trial.level):
            return f"the sample is {state}"
        level = f"the {level_name} is {value(trial.level)}" if math.isfinite(trial.level) else "there is no level"
        return f"{level}, and the sample is {state}"

    over = [name for name, limit in limits.items() if moment.levels.get(name, 0) > limit]
    if moment.available:
        lines = [f"Available, with {count} in view."]
    elif moment.reason:
        lines = [f"Out, with {count} in view: {moment.reason}."]
    elif math.isinf(level):
        lines = [f"Out: with {count} in view, the screen has too few that it can use to give a level."]
    elif over:
        name, show = (level_name, value) if over[0] == main else (f"level {over[0]}", "{:,.4g}".format)
        found, limit = show(moment.levels[over[0]]), show(limits[over[0]])
        lines = [f"Out: with {count} in view, the {name} is {found}, over its limit of {limit}."]
    else:
        lines = [f"Out: the geometry of the {count} in view does not pass the screen."]

    if moment.losses and not math.isinf(level):
        worst = moment.losses[0]
        tied = [each.satellite for each in moment.losses if outcome(each) == outcome(worst)]
        if len(tied) == len(moment.losses) > 1:
            lines.append(f"Without any one of the satellites in view, {outcome(worst)}.")
        else:
            which = f"Losing any one of {listed(tied, 8)}" if len(tied) > 1 else f"Losing {worst.satellite}"
            lines.append(f"{which} hurts most: {outcome(worst)}.")
    if moment.returns and not moment.available:
        best = moment.returns[0]
        status = next(each.status for each in moment.sky if each.name == best.satellite)
        why = "has failed" if status == "failed" else "is unhealthy or under a notice"
        lines.append(f"{best.satellite} would be in view, but it {why}. With it, {outcome(best)}.")
    return lines


def edge_in_words(before: list[Seen], after: list[Seen]) -> str:
    """What changed between the samples on the two sides of an outage's start or end, such as "G07 set"."""
    changes: dict[str, list[str]] = {}
    for old, new in zip(before, after, strict=True):
        if old.status == "used" != new.status:
            changes.setdefault("went out of service" if new.status == "unusable" else "set", []).append(new.name)
        elif new.status == "used" != old.status:
            changes.setdefault("came into service" if old.status == "unusable" else "rose", []).append(new.name)
    words = " and ".join(f"{listed(names)} {what}" for what, names in changes.items())
    return words or "no satellite rose or set, but the level crossed its limit"
