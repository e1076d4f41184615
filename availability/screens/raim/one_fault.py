"""Where RAIM's assumption of one faulty measurement at a time does not hold."""

from ....almanacs.names import SYSTEMS
from ....geometry import Roster
from ....inputs import InputWarning
from ...error_models.araim import DEFAULT_SUPPORT

INTEGRITY_RISK = 1e-7
"""The risk, in an hour, that RAIM is meant to stay within. A fault that is more likely than this cannot be ignored."""

# These only add a few satellites to GPS, whose time they keep.
_AUGMENTATIONS = "SJ"
# With fewer, the sound system could not check a position on its own anywhere.
_SATELLITES_TO_DETECT = 5


def one_fault_caveats(title: str, roster: Roster) -> tuple[InputWarning, ...]:
    """What a RAIM screen must say about systems that may fail as a whole.

    No level of RAIM covers such a fault. Beside GPS it would most often raise an alarm, so it is a stated limit. With
    no such system to disagree with, it can pass unseen, so it is a doubt.
    """
    letters = [name[0] for name in roster.names if name[0] not in _AUGMENTATIONS]
    priors = {each: DEFAULT_SUPPORT[each].p_const if each in DEFAULT_SUPPORT else None for each in letters}
    risky = {each: prior for each, prior in priors.items() if prior is None or prior > INTEGRITY_RISK}
    if not risky:
        return ()
    names = [SYSTEMS.get(each, each) for each in risky]
    systems = " or ".join(
        f"{name} ({'whose prior we do not know' if prior is None else f'prior {prior:g}'})"
        for name, prior in zip(names, risky.values(), strict=True)
    )
    alone = sum(each not in risky for each in letters) < _SATELLITES_TO_DETECT
    cause = (
        f"{title} assumes that one satellite fails at a time, so its result does not cover a fault of the whole "
        f"constellation of {systems}. "
    )
    if alone:
        cause += f"RAIM's integrity risk is {INTEGRITY_RISK:g}, and there is no GPS to check against. "
    cause += "The screen araim allows for such faults."
    return (InputWarning(cause, kind="model-range", subject=", ".join(names), doubt=alone),)
