"""The warnings that only a prediction gives. A study may leave out notices; a flight may not."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import pandas as pd

from ...almanacs import Constellation
from ...almanacs.checks import FRESH_DAYS
from ...almanacs.names import SYSTEMS
from ...inputs import InputWarning, format_duration, format_time
from ...inputs.words import counted, listed
from .limits import USUAL_LIMIT_S
from .result import records, true_start


def by_system(satellites: tuple[str, ...]) -> str:
    """Such as `31 GPS, 3 SBAS`."""
    counts = {system: sum(name[0] == letter for name in satellites) for letter, system in SYSTEMS.items()}
    return ", ".join(f"{count} {system}" for system, count in counts.items() if count) or counted(0, "satellite")


def sky_doubts(
    whole: Constellation, used: Constellation, start: datetime, systems_given: bool
) -> Iterator[InputWarning]:
    """`whole` is everything in the files, and `used` what the receiver may use of it."""
    if patterns := [each.name for each in used.sources if each.is_pattern]:
        cause = f"{listed(patterns)}: a pattern, so these outages are not those of the real sky."
        yield InputWarning(cause, kind="pattern", subject=", ".join(patterns), doubt=True)
    real = {each.system for each in used.satellites if not each.origin.is_pattern} - {"S"}
    yield from _notice_doubts(whole, [letter for letter in SYSTEMS if letter in real], start)
    if not systems_given and len({name[0] for name in used.names if name in whole.names}) > 1:
        cause = f"The receiver is taken to use {by_system(used.names)}. For GPS alone, add --systems GPS."
        yield InputWarning(cause, kind="systems-assumed", subject=by_system(used.names), doubt=True)


def _notice_doubts(whole: Constellation, systems: list[str], start: datetime) -> Iterator[InputWarning]:
    if not systems:
        return
    files, outages = whole.notice_files, whole.outages
    if not files and not outages:
        cause = "No outage notices were given, so planned outages of satellites are missed. Add --outages."
        yield InputWarning(cause, kind="missing-notices", doubt=True)
        return
    # A table, or a list made in Python, is the user's own account of every system.
    if files and all(each.systems for each in files):
        covered = {letter for each in files for letter in each.systems} | {each.satellite[0] for each in outages}
        if names := listed(SYSTEMS[letter] for letter in systems if letter not in covered):
            cause = f"No outage notices were given for {names}, so planned outages there are missed. Add --outages."
            yield InputWarning(cause, kind="missing-notices", subject=names, doubt=True)
    # A table has no date of its own, but one whose outages are all long over was not kept up.
    if outages and not any(each.issued for each in files):
        last = max(each.end or start for each in outages)
        if start - last > timedelta(days=FRESH_DAYS):
            cause = (
                f"the last outage that is listed ended on {last:%Y-%m-%d}, {(start - last).days:,} days before the "
                "times asked for. Outages announced since then are missed."
            )
            yield InputWarning(cause, files[0].path if files else None, kind="stale-notices", doubt=True)


def loosened_approach(plain_s: int, phases: list[str], outages: pd.DataFrame) -> InputWarning:
    """For approach phases that a plain limit loosens. It is a doubt if that lets an outage pass."""
    limit, usual = format_duration(plain_s), format_duration(USUAL_LIMIT_S)
    cause = f"--max-outage {limit} applies to every phase, so it loosens the approach ({listed(phases)}) from {usual}."
    chosen = outages["phase"].isin(phases) & ~outages["breaks_rule"] & (outages["whole_s"] > USUAL_LIMIT_S)
    if passed := records(outages.loc[chosen]):
        worst = max(passed, key=lambda each: each["whole_s"])
        when = f"{worst['location']}, {format_time(true_start(worst))}"
        cause += f" It passes an approach outage of {format_duration(worst['whole_s'])} ({when})."
    cause += f" To keep the usual limit there, add --max-outage {','.join(f'{each}={usual}' for each in phases)}."
    return InputWarning(cause, kind="loosened-approach", subject=", ".join(phases), doubt=bool(passed))
