"""The ways to lose satellites that a scenario runs."""

import itertools
import math
import random
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from ...almanacs import Satellite, is_builtin
from ...almanacs.names import SYSTEMS
from ...inputs import InputError, warn
from ...inputs.errors import quoted, unknown
from ...inputs.model import SettingError
from ..engine.scenario import ExactStates, FailurePool, Failures, State
from .states import NO_MODEL, StateModel, States

MAX_CASES = 200_000


def plan_failures(
    serving: Sequence[Satellite],
    first_sources: frozenset[str],
    failures: int | Sequence[int] | None,
    states: States | None,
    max_cases: int,
    seed: int,
) -> Failures:
    """`serving` are the satellites in service, and `first_sources` names the sources of the first constellation."""
    pool = tuple(each.name for each in serving if each.source in first_sources)
    if states:
        own = [states] if states.model_settings or not states.constellations else []
        if not all(each.is_whole for each in (*own, *states.constellations.values())):
            raise SettingError(f"to say how likely a failure is, {NO_MODEL}", ("states",))
    if states and _is_exact(states, serving, pool):
        exact, described = _exact_states(serving, states)
        counts = range(failures + 1) if isinstance(failures, int) else failures
        return Failures(pool, _failure_states(pool, counts, None, max_cases, seed), exact, described)
    if states and states.constellations:
        raise SettingError("a model for each constellation needs exact = true", ("states", "exact"))
    cases = _failure_states(pool, failures, states, max_cases, seed)
    if not (states or any(each.failures for each in cases)):
        return Failures(pool, cases)
    intact = [each for each in serving if each.source not in first_sources]
    if states:
        _warn_of_case_weighting(states, intact)
    first = {"name": ", ".join(sorted(first_sources)), "satellites": list(pool)}
    pools = [first | (states.model_settings if states else {})]
    return Failures(pool, cases, None, {"exact": False, "pools": pools, "intact": _by_source(intact)})


def _is_exact(states: States, serving: Sequence[Satellite], pool: Sequence[str]) -> bool:
    """Failure cases are drawn from the first constellation as one pool, so they serve only if that is all there is."""
    if states.exact is not None:
        return states.exact
    fallible = [each for each in serving if not each.geostationary]
    is_one_pool = len({each.system for each in fallible}) <= 1 and {each.name for each in fallible} <= set(pool)
    return bool(states.constellations) or not is_one_pool


def _warn_of_case_weighting(states: States, intact: Sequence[Satellite]) -> None:
    for key in sorted(states.model_fields_set & {"tolerance", "max_subsets"}):
        warn(f"states.{key} has no effect without states.exact=true.", kind="unused", subject=f"states.{key}")
    # GEOs are left intact by either method, so a warning about them would offer no remedy. The summary names them.
    if names := ", ".join(_by_source([each for each in intact if not each.geostationary])):
        cause = (
            f"with states.exact=false only the first constellation's satellites fail, so {names} is taken never to "
            "fail and the weighted availability is too high."
        )
        warn(cause, kind="intact-constellations", subject=names, doubt=True)


def _by_source(satellites: Sequence[Satellite]) -> dict[str, list[str]]:
    sources = dict.fromkeys(each.source for each in satellites)
    return {source: [each.name for each in satellites if each.source == source] for source in sources}


def _exact_states(serving: Sequence[Satellite], states: States) -> tuple[ExactStates, dict[str, Any]]:
    """A pool for each named model, and one for what is left of each system if there is a model without a name."""
    models: list[tuple[str, list[str], StateModel]] = []
    owners: dict[str, str] = {}
    for name, model in states.constellations.items():
        if members := _named(serving, name):
            models.append((name, members, model))
        for member in members:
            if owners.setdefault(member, name) != name:
                cause = f"{quoted(owners[member])} and {quoted(name)} both cover {member}, which can have one model"
                raise SettingError(cause, ("states",))
    others = [each for each in serving if each.name not in owners and not each.geostationary]
    if states.model_settings:
        for system in sorted({each.system for each in others}, key=list(SYSTEMS).index):
            models.append((SYSTEMS[system], [each.name for each in others if each.system == system], states))
    elif names := ", ".join(_by_source(others)):
        cause = f"no model covers {names}. Give it one, or give a model without a name, which covers all the rest."
        raise SettingError(f"{cause} With slot_availability = 1 it never fails.", ("states",))
    pools = tuple(FailurePool(name, tuple(members), _chances(model, len(members))) for name, members, model in models)
    covered = {member for each in pools for member in each.satellites}
    return ExactStates(pools, states.tolerance, states.max_subsets), {
        "exact": True,
        "tolerance": states.tolerance,
        "max_subsets": states.max_subsets,
        "pools": [{"name": name, "satellites": members, **model.model_settings} for name, members, model in models],
        "intact": _by_source([each for each in serving if each.name not in covered]),
    }


def _named(serving: Sequence[Satellite], name: str) -> list[str]:
    """The satellites of a system or a source. A scenario may lack them, but a misspelling is refused."""

    def spellings(each: Satellite) -> set[str]:
        path = PurePath(each.source)
        return {text.casefold() for text in (each.system, SYSTEMS[each.system], each.source, path.name, path.stem)}

    typed = name.strip().casefold()
    if members := [each.name for each in serving if typed in spellings(each)]:
        return members
    if not (typed in map(str.casefold, SYSTEMS.values()) or is_builtin(name)):
        known = dict.fromkeys(text for each in serving for text in (SYSTEMS[each.system], each.source))
        raise SettingError(unknown("system or constellation", name, known), ("states",))
    cause = f"the state model of {quoted(name)} has no effect in a scenario that has none of its satellites in service."
    warn(cause, kind="unused", subject=f"states.{name}")
    return []


def _chances(model: StateModel, satellites: int) -> tuple[float, ...]:
    """Of 0 to all being out. A table's entries for more satellites than a small system has mean all of them."""
    chances = [model.probability(count, satellites) for count in range(satellites + 1)]
    chances[-1] += math.fsum((model.probabilities or ())[satellites + 1 :])
    return tuple(chances)


def _failure_states(
    pool: Sequence[str], failures: int | Sequence[int] | None, states: States | None, max_cases: int, seed: int
) -> tuple[State, ...]:
    if failures is None:
        failures = min(states.usual_failures, len(pool)) if states else 0
    most = failures if isinstance(failures, int) else max(failures, default=0)
    if most > len(pool):
        raise InputError(f"{most} satellites cannot fail: the first constellation has {len(pool)} in service")
    counts = (range(most + 1) if states else [most]) if isinstance(failures, int) else sorted(set(failures)) or [0]
    check_cases(sum(min(math.comb(len(pool), count), max_cases) for count in counts))
    return tuple(
        State(
            count,
            _cases(pool, count, max_cases, seed),
            math.comb(len(pool), count),
            states.probability(count, len(pool)) if states else None,
        )
        for count in counts
    )


def check_cases(cases: int) -> None:
    if cases > MAX_CASES:
        raise InputError(
            f"the study has at least {cases:,} scenarios with its failure cases, and the limit is {MAX_CASES:,}. "
            "Lower max_cases, or sweep fewer values."
        )


def _cases(pool: Sequence[str], count: int, max_cases: int, seed: int) -> tuple[tuple[str, ...], ...]:
    if math.comb(len(pool), count) <= max_cases:
        return tuple(itertools.combinations(pool, count))
    # Python keeps only `random()` the same between versions, and a seed must give the same cases in each.
    draw, chosen = random.Random(f"{seed} {count}").random, set[tuple[int, ...]]()
    while len(chosen) < max_cases:
        ranks = [draw() for _ in pool]
        chosen.add(tuple(sorted(sorted(range(len(pool)), key=ranks.__getitem__)[:count])))
    return tuple(tuple(pool[index] for index in case) for case in sorted(chosen))
