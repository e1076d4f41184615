"""From a study's settings to scenarios with every input read and every default filled in."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from ...inputs import warn
from ...inputs.errors import quoted
from ...inputs.model import SettingError
from ..engine.scenario import PlannedScenario, shown
from ..scene.checks import CheckMaker, Layers
from .failures import check_cases
from .loader import Loader

if TYPE_CHECKING:
    from .study import Study


class SweptScenario(NamedTuple):
    """A scenario at one point of the sweep, before any input is read."""

    name: str
    own_name: str | None
    """The name that the study gives the scenario, without the sweep's values."""
    point: dict[str, Any]
    layers: Layers


def swept_scenarios(study: "Study") -> Iterator[SweptScenario]:
    points = [dict(zip(study.sweep, values, strict=True)) for values in itertools.product(*study.sweep.values())]
    swept = [(point, study._sweep_point(point)) for point in points]
    for index, scenario in enumerate(study.scenarios or [None]):
        for point, settings in swept:
            own = [(("scenarios", index), scenario)] if scenario else []
            parts = [*([scenario.name] if scenario else []), *(f"{key}={shown(each)}" for key, each in point.items())]
            layers = Layers([((), study), *own, (("sweep",), settings)])
            yield SweptScenario(", ".join(parts) or "base", scenario.name if scenario else None, point, layers)


def plan_scenarios(study: "Study") -> dict[PlannedScenario, dict[str, Any]]:
    """Each scenario at each point of the sweep, with what study.json says of its inputs."""
    loader, maker, planned, cases = Loader(study), CheckMaker(), {}, 0
    formerly = study._history.without
    for name, own_name, point, layers in swept_scenarios(study):
        one, facts = loader.scenario(name, point, layers, maker, formerly.get(own_name, formerly.get(None, ())))
        planned[one] = facts
        check_cases(cases := cases + len(one.cases))
    for warning in (*maker.unused(), *loader.warnings()):
        warn(warning)
    seen: set[str] = set()
    for name in (name for each in planned for name in each.case_names):
        if name in seen:
            raise SettingError(
                f"two scenarios would be named {quoted(name)}", ("sweep" if study.sweep else "scenarios",)
            )
        seen.add(name)
    return planned
