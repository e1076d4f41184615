"""How likely it is that satellites are out, and which ways to lose them a scenario runs."""

import itertools
import math
import random
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...almanacs import Satellite, is_builtin
from ...almanacs.names import SYSTEMS
from ...inputs import InputError, warn
from ...inputs.dotted import setting_name
from ...inputs.errors import quoted, unknown
from ...inputs.model import Model, Number, SettingError, Whole
from ...inputs.values import parse_span_s
from ..engine.scenario import ExactStates, FailurePool, Failures, State

Share = Annotated[Number, Field(ge=0, le=1)]

NO_MODEL = "give probabilities, or slot_availability, or both mtbf and mttr"
_FORMS = (("probabilities",), ("slot_availability",), ("mtbf", "mttr"))
MAX_CASES = 200_000


def _span_s(value: Any) -> float:
    """`36` is meant as hours, so it is refused. A float is seconds, since that is how these settings are kept."""
    return value if isinstance(value, float) else parse_span_s(value)


Span = Annotated[float, BeforeValidator(_span_s), Field(gt=0)]


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _as_table(value: Any) -> Any:
    return value if isinstance(value, Mapping | Model) else {"probabilities": value}


class StateModel(Model):
    """How likely one constellation is to have satellites out. Every set of the same size is equally likely."""

    probabilities: Annotated[Annotated[tuple[Share, ...], Field(min_length=1)] | None, BeforeValidator(_listed)] = None
    """The probabilities of 0, 1, 2, ... satellites being out. What they leave to 1 counts as unavailable."""
    slot_availability: Share | None = None
    """The probability that any one satellite is working, whatever the others do."""
    mtbf: Span | None = None
    """A satellite's mean time between failures, such as "7300h"."""
    mttr: Span | None = None
    """The mean time that it takes to restore a satellite, such as "36h"."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        # Half a model is allowed here, since a sweep may give `mttr` and leave `mtbf` to the study.
        forms = [form for form in _FORMS if self.model_settings.keys() & set(form)]
        if len(forms) > 1 or not self._says_something():
            raise InputError(NO_MODEL)
        if (total := math.fsum(self.probabilities or ())) > 1 + 1e-12:
            raise InputError(f"the probabilities sum to {total:.12g}, which is more than 1")
        return self

    def _says_something(self) -> bool:
        return bool(self.model_settings)

    @property
    def model_settings(self) -> dict[str, Any]:
        """The settings that give the probabilities, with times in seconds. It is empty if there are none."""
        return {key: getattr(self, key) for form in _FORMS for key in form if getattr(self, key) is not None}

    @property
    def is_whole(self) -> bool:
        """Whether the settings are enough to give the probabilities."""
        return tuple(self.model_settings) in _FORMS

    @property
    def usual_failures(self) -> int:
        """The most failures that a study simulates unless it says otherwise."""
        return 2 if self.probabilities is None else len(self.probabilities) - 1

    def probability(self, failures: int, satellites: int) -> float:
        """The probability that exactly `failures` of the `satellites` are out."""
        if self.probabilities is not None:
            return self.probabilities[failures] if failures < len(self.probabilities) else 0.0
        if self.mtbf is not None and self.mttr is not None:
            out = self.mttr / (self.mtbf + self.mttr)
        elif self.slot_availability is not None:
            out = 1 - self.slot_availability
        else:
            raise InputError(NO_MODEL)
        if not 0 <= failures <= satellites:
            return 0.0
        if out in (0, 1):
            return float(failures == out * satellites)
        # The binomial coefficient of a large constellation does not fit in a float, but its logarithm does.
        ways = math.log(math.comb(satellites, failures))
        return math.exp(ways + failures * math.log(out) + (satellites - failures) * math.log1p(-out))


class States(StateModel):
    """How likely satellites are to be out, and how a study weights its availability by that.

    Give `probabilities`, or `slot_availability`, or both `mtbf` and `mttr`. The model covers each system's satellites
    but its GEOs. With one system, each way to lose satellites is a scenario of the result. With several, or with
    `exact`, the losses are enumerated, and the result has a bracket that is certain to hold the weighted availability.

    Examples:
        >>> round(States(slot_availability=0.99).probability(failures=1, satellites=24), 4)
        0.1905
        >>> from gnssavail.availability import Study
        >>> states = States(mtbf="7300h", mttr="36h", exact=True)
        >>> row = Study(grid="KDEN", phases="terminal", states=states).run().summary.iloc[0]
        >>> bool(row["probability_weighted_availability_high"] - row["probability_weighted_availability_low"] < 1e-5)
        True
    """

    exact: bool | None = None
    """Enumerate the losses among the satellites in view at each sample. By default it is on for several systems."""
    tolerance: Annotated[Number, Field(ge=1e-9, lt=1)] = 1e-5
    """With `exact`, the probability that may be left unsimulated at a sample, which is the bracket's width."""
    max_subsets: Annotated[Whole, Field(ge=1, le=2_000_000)] = 100_000
    """With `exact`, the most losses that are scored at one sample. Reaching it widens the bracket."""
    constellations: dict[str, Annotated[StateModel, BeforeValidator(_as_table)]] = Field(default_factory=dict)
    """A model of its own for a system, such as `Galileo`, or for a built-in or file. `states.NAME` is short for it."""

    @model_validator(mode="before")
    @classmethod
    def _named_tables(cls, settings: Any) -> Any:
        if not isinstance(settings, Mapping):
            return settings
        systems = {each.casefold() for each in SYSTEMS.values()}
        named = {
            key: value
            for key, value in settings.items()
            if setting_name(key) not in cls.model_fields
            and (isinstance(value, Mapping | Model) or str(key).casefold() in systems or is_builtin(str(key)))
        }
        if not named or not isinstance(others := settings.get("constellations", {}), Mapping):
            return settings
        if twice := named.keys() & others.keys():
            raise InputError(f"{min(twice)} is given twice")
        return {key: each for key, each in settings.items() if key not in named} | {
            "constellations": {**others, **named}
        }

    def _says_something(self) -> bool:
        # `exact` alone is a whole layer of settings, which amends the model of the layer under it.
        return any(getattr(self, key) not in (None, {}) for key in self.model_fields_set)

    def probability(self, failures: int, satellites: int) -> float:
        """The probability that exactly `failures` of the `satellites` are out, by the model that has no name."""
        return super().probability(failures, satellites)

    @property
    def is_exact(self) -> bool:
        """Whether these settings ask for enumeration. A sky of several systems gets it too, unless `exact` is false."""
        return bool(self.constellations) if self.exact is None else self.exact

    @staticmethod
    def amend(old: Any, new: Any) -> Any:
        """The setting `states` when `new` is given on top of `old`. Each is None, a list, a table or a `States`.

        A new model replaces the old one, but `exact`, `tolerance`, `max_subsets` and other constellations' models stay.
        """
        if old is None or new is None:
            return new
        old, new = _table(old), _table(new)
        if given := [form for form in _FORMS if new.keys() & set(form)]:
            old = {key: each for key, each in old.items() if not any(key in f for f in _FORMS if f not in given)}
        if isinstance(named := new.get("constellations"), Mapping):
            before = old.get("constellations", {})
            new["constellations"] = before | {key: States.amend(before.get(key), each) for key, each in named.items()}
        return old | new

    @staticmethod
    def changes_model(new: Any) -> bool:
        """Whether this value of the setting `states` gives probabilities, and not only how to weight by them."""
        return new is None or bool(_table(new).keys() - {"exact", "tolerance", "max_subsets"})


def _table(states: Any) -> dict[str, Any]:
    if isinstance(states, StateModel):
        return {key: getattr(states, key) for key in states.model_fields_set}
    table = States._named_tables(_as_table(states))  # pyright: ignore[reportCallIssue]
    return {setting_name(key): value for key, value in table.items()}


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
            "Lower max_cases, or sweep fewer values.",
            kind="too-large",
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
