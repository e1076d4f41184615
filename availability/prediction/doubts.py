"""The doubts that only a prediction has. A study may leave out notices; a flight may not.

A doubt is anything that could make the answer too optimistic. While one stands, no answer is CLEAR.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta

import pandas as pd

from ...almanacs import Constellation
from ...almanacs.checks import FRESH_DAYS
from ...almanacs.names import SYSTEMS
from ...almanacs.notices import NoticeFile
from ...inputs import InputWarning, choose, format_duration, format_time
from ...inputs.words import counted, listed
from ...sbas.ground import WAAS
from ..screens.base import Screen
from ..screens.dop import Dop
from ..screens.gbas.base import DifferentialScreen
from ..screens.sbas import Sbas
from .outages import USUAL_LIMIT_S
from .result import records, true_start

KINDS = (
    *("receiver-assumed", "approach-assumed", "no-integrity", "loosened-approach", "unused", "model-range"),
    *("missing-notices", "partial-notices", "stale-notices", "empty-notices"),
    *("notice-not-interpreted", "notice-unmatched", "notice-other-spacecraft"),
    *("pattern", "stale-almanac", "stale-element-set", "no-health", "skipped-record", "unknown-object"),
    *("time-assumed", "system-inferred", "orbit-jump", "same-orbit", "modelled-gbas"),
    *("long-leg", "doubles-back", "ambiguous-name", "misplaced-airport", "cut-file", "shifted-column"),
    *("horizon-incomplete", "modelled-sbas", "sbas-under-test", "log-on-pattern", "iode-not-matched", "which-geo"),
)
"""What `accept` may name, beside the kind of any doubt that the answer has."""
# An advisory lists what is in force on its day, so one from later than this lacks the outages that are over.
_ADVISORY_MEMORY = timedelta(days=1)


def accepted_kinds(typed: Sequence[str], warnings: Collection[InputWarning]) -> tuple[str, ...]:
    """The kinds that the user sets aside. A script may name one that does not arise today, but not a misspelt one."""
    known = dict.fromkeys([*KINDS, *(each.kind for each in warnings)])
    return tuple(dict.fromkeys(choose("kind of doubt", each, known) for each in typed))


def by_system(satellites: Sequence[str]) -> str:
    """Such as `31 GPS, 3 SBAS`."""
    counts = {system: sum(name[0] == letter for name in satellites) for letter, system in SYSTEMS.items()}
    return ", ".join(f"{count} {system}" for system, count in counts.items() if count) or counted(0, "satellite")


def screen_doubts(screens: Sequence[Screen]) -> Iterator[InputWarning]:
    if all(isinstance(each, Dop) for each in screens):
        cause = "dop judges the geometry alone, so nothing checks that a fault would be seen. Add --screen raim-fd."
        yield InputWarning(cause, kind="no-integrity", subject="dop", doubt=True)
    for screen in screens:
        if isinstance(screen, Sbas) and screen.doubt:
            yield screen.doubt
        if isinstance(screen, DifferentialScreen):
            cause = (
                f"{screen.name} takes a ground station like its model to be in service at every place. "
                "The airport's charts and notices would settle it."
            )
            yield InputWarning(cause, kind="modelled-gbas", subject=screen.name, doubt=True)


def sky_doubts(whole: Constellation, used: Constellation, start: datetime) -> Iterator[InputWarning]:
    """`whole` is everything in the files, and `used` what the receiver may use of it."""
    if patterns := [each.name for each in used.sources if each.is_pattern]:
        cause = f"{listed(patterns)}: a pattern, so these outages are not those of the real sky. Give an almanac."
        if patterns == [WAAS]:
            cause = f"{WAAS}: its GEOs are built in, and taken to be in service. The FAA's notices would settle it."
        yield InputWarning(cause, kind="pattern", subject=", ".join(patterns), doubt=True)
    real = {each.system for each in used.satellites if not each.origin.is_pattern} - {"S"}
    if systems := [letter for letter in SYSTEMS if letter in real]:
        yield from _gaps_in_the_notices(whole, systems, start)
        yield from _abandoned_table(whole, start)


def _gaps_in_the_notices(whole: Constellation, systems: Sequence[str], start: datetime) -> Iterator[InputWarning]:
    """Each system needs an account of all its outages. A single notice says nothing of the other satellites."""
    files = whole.notice_files
    paths = {each.path for each in files}
    if any(each.source not in paths for each in whole.outages):
        return  # A list that was made in Python is the user's own account of every system.
    lacking = [letter for letter in systems if not any(_is_whole(each, letter, start) for each in files)]
    mentioned = {letter for each in files for letter in each.systems}
    if names := listed(SYSTEMS[letter] for letter in lacking if letter not in mentioned):
        cause = f"No outage notices were given for {names}, so planned outages are missed. Add --outages."
        yield InputWarning(cause, kind="missing-notices", subject=names, doubt=True)
    if names := listed(SYSTEMS[letter] for letter in lacking if letter in mentioned):
        cause = (
            f"The notices for {names} may not be all that are in force at these times. "
            "Add the status file (SOF), that day's advisory, or your own table of every outage."
        )
        yield InputWarning(cause, kind="partial-notices", subject=names, doubt=True)


def _is_whole(file: NoticeFile, system: str, start: datetime) -> bool:
    if file.format == "advisory" and file.issued and file.issued - start > _ADVISORY_MEMORY:
        return False
    return file.is_complete_for(system)


def _abandoned_table(whole: Constellation, start: datetime) -> Iterator[InputWarning]:
    """A table has no date of its own, but one whose outages are all long over was not kept up."""
    files = whole.notice_files
    if not whole.outages or any(each.issued and each.lists_all for each in files):
        return
    dated = {each.path for each in files if each.issued}
    last = max((each.end or start for each in whole.outages if each.source not in dated), default=start)
    if start - last > timedelta(days=FRESH_DAYS):
        cause = (
            f"the last outage that is listed ended on {last:%Y-%m-%d}, {(start - last).days:,} days before the "
            "times asked for. Outages announced since then are missed, so give current notices."
        )
        path = next((each.path for each in files if not each.issued), None)
        yield InputWarning(cause, path, kind="stale-notices", doubt=True)


def loosened_approach(plain_s: int, phases: Sequence[str], outages: pd.DataFrame) -> InputWarning:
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
