"""From a study's settings to scenarios with every input read and every default filled in."""

import itertools
from typing import TYPE_CHECKING, Any

from ...inputs import warn
from ...inputs.errors import quoted
from ...inputs.model import SettingError
from ..engine.scenario import PlannedScenario, shown
from .checks import CheckMaker, Layers
from .failures import check_cases
from .loader import Loader

if TYPE_CHECKING:
    from ..study import Study


def resolve(study: "Study") -> dict[PlannedScenario, dict[str, Any]]:
    """Each scenario at each point of the sweep, with what study.json says of its inputs."""
    loader, maker, resolved, cases = Loader(study), CheckMaker(), {}, 0
    points = [dict(zip(study.sweep, values, strict=True)) for values in itertools.product(*study.sweep.values())]
    swept = [(point, study._sweep_point(point)) for point in points]
    formerly = study._history.without
    for index, scenario in enumerate(study.scenarios or [None]):
        for point, settings in swept:
            own = [(("scenarios", index), scenario)] if scenario else []
            parts = [*([scenario.name] if scenario else []), *(f"{key}={shown(each)}" for key, each in point.items())]
            layers = Layers([((), study), *own, (("sweep",), settings)])
            left_out = formerly.get(scenario.name if scenario else None, formerly.get(None, ()))
            one, facts = loader.scenario(", ".join(parts) or "base", point, layers, maker, left_out)
            resolved[one] = facts
            check_cases(cases := cases + len(one.cases))
    for warning in (*maker.unused(), *loader.warnings()):
        warn(warning)
    seen: set[str] = set()
    for name in (name for each in resolved for name in each.case_names):
        if name in seen:
            raise SettingError(
                f"two scenarios would be named {quoted(name)}", ("sweep" if study.sweep else "scenarios",)
            )
        seen.add(name)
    return resolved
