"""The ways to lose satellites that a scenario runs."""

import itertools
import math
import random
from collections.abc import Sequence

from ...almanacs import Satellite
from ...inputs import InputError
from ..engine.scenario import Failures, State
from ..whatif.states import States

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
    return Failures(pool, _failure_states(pool, failures, states, max_cases, seed))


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
