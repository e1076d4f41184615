"""A study: scenarios to score over a grid and a span of time."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

from ...inputs import warn
from ...inputs.dotted import flattened, merged, setting_name
from ...inputs.errors import PathLike, quoted, warnings_given
from ...inputs.words import listed
from ..engine.plan import Size
from ..engine.run import check_run, local_workers, run
from ..result.assumptions import study_assumptions
from ..result.stored import Result
from ..scene.settings import as_list
from .geometries import PIECE_BYTES, chosen_scenario, pieces, whole
from .prepare import Prepared, prepare
from .settings import Scenario, Settings, StudySettings
from .states import States
from .text import as_command, as_toml, describe

if TYPE_CHECKING:
    import xarray as xr


class Study(StudySettings):
    """An availability study: which satellites, where, when, and by which test.

    Its keywords are the keys of a study file, and each is described below. All have defaults. The default sky is that
    of Brown et al. 1993, and the default receiver follows the sky. A study is immutable, so `replace`, `override` and
    `adding` give copies.

    Raises:
        InputError: A key is unknown or a value cannot be used. Files are read later, by `run`, `size` or
            `assumptions`.

    Examples:
        >>> study = Study(constellations="gps-24", grid="KJFK,KLAX", screens="arp-fdi", phases="npa", baro=True)
        >>> result = study.run()
        >>> result.locations[["location", "samples"]]
          location  samples
        0     KJFK    86400
        1     KLAX    86400
        >>> worse = study.override(without="B2").run()
        >>> bool(worse.summary.availability[0] < result.summary.availability[0])
        True
    """

    def override(self, **changes: Any) -> Self:
        """A copy in which these settings hold for every scenario, as the command's options do. Tables are merged."""
        return overridden(self, changes)

    def adding(self, *constellations: Any) -> Self:
        """A copy in which every scenario has these constellations as well as its own, as with `--add`."""
        return with_added(self, constellations)

    def assumptions(self) -> list[tuple[str, str]]:
        """What a run would assume, as a label and a text for each line. It reads every input, but scores nothing."""
        return study_assumptions(describe(prepare(self)))

    def to_toml(self) -> str:
        """The text of a study file with these settings. Its paths are absolute, so it can be saved anywhere."""
        return as_toml(self)

    def command(self) -> str:
        """A `gnssavail run` command with these settings, quoted for a POSIX shell. Scenarios need a study file."""
        return as_command(self)

    def size(self) -> Size:
        """How large the run would be. It reads and checks every input, but scores nothing."""
        return prepare(self).plan.size

    def check(self, out: PathLike | None = None, *, overwrite: bool = False, threads: int | None = None) -> Size:
        """`size`, and also refuse what `run` would refuse with these arguments, as `--dry-run` does."""
        prepared = prepare(self)
        with local_workers(threads):
            check_run(prepared.plan, describe(prepared), out, overwrite)
        return prepared.plan.size

    def geometries(self, scenario: str | None = None) -> "xr.Dataset":
        """The G matrices at each location and sample time, which is every 5 minutes unless the study has a step.

        Args:
            scenario: The name of a scenario, if the study has several.

        Returns:
            `g` has the dimensions location, time, satellite and column. A row is minus the unit vector to the
            satellite, as east, north and up, and then a 1 for its clock. It is all zeros for a satellite that is not
            `used`, because it is below the mask or the terrain, unhealthy or out. `az_deg` and `el_deg` are then NaN.
            The times are UTC. No screen has a part in this, so there are no weights and no row for an altimeter.

        Raises:
            InputError: They would take more than 2 GiB. Use `geometry_pieces` then.

        Examples:
            >>> import numpy as np
            >>> g = Study(grid="KDEN,KJFK").geometries()["g"].values
            >>> gdop = np.sqrt(np.linalg.inv(g.mT @ g).trace(axis1=-2, axis2=-1))
            >>> gdop.shape
            (2, 288)
        """
        return whole(chosen_scenario(self, scenario))

    def geometry_pieces(self, scenario: str | None = None, *, max_bytes: int = PIECE_BYTES) -> Iterator["xr.Dataset"]:
        """`geometries` in pieces of at most `max_bytes`. Each has all the times of some locations, if those fit."""
        return pieces(chosen_scenario(self, scenario), max_bytes)

    def run(
        self,
        out: PathLike | None = None,
        *,
        overwrite: bool = False,
        progress: Callable[[int, int], None] | None = None,
        threads: int | None = None,
        scheduler: Any = None,
        command: str | None = None,
    ) -> Result:
        """Score every scenario and store the result in the folder `out`, or in a temporary one.

        If a run of the same study was cut short in `out`, this resumes it.

        Args:
            out: The result's folder. Without one, the files last as long as the `Result` does.
            overwrite: Replace a result that is there already. Only the files that gnssavail wrote are removed.
            progress: Called with the number of tiles done and their total. A tile is a block of places and times.
            threads: How many threads do the work. By default there is one for each core.
            scheduler: A Dask scheduler's address or a `distributed.Client`, to do the work on a cluster instead.
            command: A command line to record with the result.

        Raises:
            InputError: An input cannot be used, or `out` holds a result and `overwrite` is false.
        """
        return run_prepared(prepare(self), out, overwrite, progress, threads, scheduler, command)


def run_prepared(
    prepared: Prepared,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    command: str | None = None,
) -> Result:
    """`Study.run`, for a caller that has looked at the plan first."""
    return run(prepared.plan, describe(prepared), out, overwrite, progress, threads, scheduler, command)


# Settings laid over a study, as the command's options are, so that they hold in every scenario.
#
# A scenario's settings beat the study's, and a sweep's beat both. So an override is written into the study, and
# whatever would beat it there is taken out.


S = TypeVar("S", bound=StudySettings)
Changes = Mapping[str, Any]

_MERGED_TABLES = ("screen", "phase", "masks_deg", "substitutes", "sweep")


def overridden(study: S, changes: Changes) -> S:
    """`Study.override`."""
    changes = {setting_name(key): value for key, value in changes.items()}
    if isinstance(changes.get("sweep"), Mapping):
        changes["sweep"] = flattened(changes["sweep"])
    with warnings_given() as said:
        changes |= _other_timing(study, changes) | _other_receiver(study, changes)
        copy = study.replace(**_amending(study, changes))
        file = copy.history.file  # It still knows the lines of the settings that were not overridden.
        _warn_of_lost_notices(study, copy)
        scenarios = _yielding_scenarios(copy, changes)
        cleared = {"scenarios": scenarios, "sweep": _yielding_sweep(copy, changes)}
        cleared |= _yielding_tables(copy, changes)
        copy = copy.replace(**{key: value for key, value in cleared.items() if key in copy.model_fields_set})

    without = study.history.without
    if "without" in changes:
        # Names and slots can be compared only once the constellation is read, so the planner says who came back.
        own = {each.name: each.without for each in study.scenarios if "without" in each.model_fields_set}
        without = {None: study.without, **own}
    return copy.with_history(file=file, warnings=(*study.history.warnings, *said), without=without)


def with_added(study: S, more: Sequence[Any]) -> S:
    """`Study.adding`."""
    more = Settings(added=tuple(more)).added

    def joined(added: Any) -> tuple[Any, ...]:
        return (*as_list(added), *(each for each in more if each not in as_list(added)))

    changes: dict[str, Any] = {"added": joined(study.added)}
    if any("added" in each.model_fields_set for each in study.scenarios):
        changes["scenarios"] = [
            each.replace(added=joined(each.added)) if "added" in each.model_fields_set else each
            for each in study.scenarios
        ]
    if "added" in study.sweep:
        changes["sweep"] = study.sweep | {"added": list(dict.fromkeys(joined(each) for each in study.sweep["added"]))}
    return study.replace(**changes)


def _other_timing(study: StudySettings, changes: Changes) -> dict[str, None]:
    """A step and a resolution answer the same question, so the one that is given now replaces the other."""
    everywhere = (study, *study.scenarios)
    if changes.get("resolve") and "step" not in changes and any(each.step for each in everywhere):
        return {"step": None}
    if changes.get("step") and "resolve" not in changes and any(each.resolve for each in everywhere):
        warn("the study's resolve is dropped, because a step is given.", kind="overridden", subject="resolve")
        return {"resolve": None}
    return {}


def _other_receiver(study: StudySettings, changes: Changes) -> dict[str, Any]:
    """A class of receiver that is given now replaces what the study said of its own receiver."""
    if not changes.get("receiver"):
        return {}
    layers = (study, *study.scenarios)
    tables = [table for each in layers for table in (*each.screen.values(), *each.screens)]
    in_tables = {setting_name(key) for table in tables if isinstance(table, Mapping) for key in table}
    cleared = {}
    for key, unstated in (("selective_availability", None), ("systems", ())):
        if key not in changes and (key in in_tables or any(getattr(each, key) != unstated for each in layers)):
            warn(f"the study's {key} is dropped, because a receiver is given.", kind="overridden", subject=key)
            cleared[key] = unstated
    return cleared


def _is_merged(key: str, value: Any) -> bool:
    return key in _MERGED_TABLES and isinstance(value, Mapping)


def _amending(study: StudySettings, changes: Changes) -> dict[str, Any]:
    """The changes as whole values. A table amends the study's own."""
    whole = {key: merged(getattr(study, key), new) if _is_merged(key, new) else new for key, new in changes.items()}
    if "states" not in changes:
        return whole
    # `exact` alone is for the scenarios that have a model. Were the study to hold it, the others would lack one.
    is_swept = any(key.startswith("states") for key in study.sweep)
    only_in_scenarios = study.states is None and not is_swept and any(each.states for each in study.scenarios)
    if only_in_scenarios and not States.changes_model(changes["states"]):
        return whole | {"states": None}
    return whole | {"states": States.amend(study.states, changes["states"])}


def _warn_of_lost_notices(study: StudySettings, copy: StudySettings) -> None:
    if lost := [each for each in study.outages if each not in copy.outages]:
        names = listed(each if isinstance(each, str) else each.satellite for each in lost)
        cause = f"outages is overridden, so the study's own notices are not used: {names}. Give them too to keep them."
        warn(cause, kind="unused", subject=names)


def _yielding_scenarios(study: StudySettings, changes: Changes) -> list[Scenario]:
    """The scenarios without their own values for what is overridden."""
    scenarios, differing = [], dict[str, list[str]]()
    for scenario in study.scenarios:
        own = {key: getattr(scenario, key) for key in scenario.model_fields_set} | _yielding_tables(scenario, changes)
        for key in sorted(own.keys() & changes.keys() & Settings.model_fields.keys()):
            old, new = own.pop(key), changes[key]
            if _is_merged(key, new):
                own[key] = merged(old, new)
                continue
            if key == "states" and old:
                own[key] = States.amend(old, new)
            is_amended = key == "states" and not States.changes_model(new)
            if key != "without" and not is_amended and getattr(scenario, key) != getattr(study, key):
                differing.setdefault(key, []).append(scenario.name)
        scenarios.append(Scenario(**own))
    for key, names in differing.items():
        which = f"{'scenarios' if len(names) > 1 else 'scenario'} {listed(map(quoted, names), 4)}"
        cause = f"{key} is overridden in the {which} too, in place of the value set there."
        warn(cause, kind="overridden", subject=key)
    return scenarios


def _yielding_sweep(study: StudySettings, changes: Changes) -> dict[str, Any]:
    """The sweep without the keys that are overridden, unless the override itself sweeps them."""
    fixed = set(flattened({key: value for key, value in changes.items() if key in Settings.model_fields}))
    if "states" in changes and States.changes_model(changes["states"]):
        fixed |= {key for key in study.sweep if _replaces_swept_model(changes["states"], key)}
    dropped = (fixed & study.sweep.keys()) - set(changes.get("sweep") or ())
    for key in sorted(dropped):
        warn(f"{key} is overridden, so it is not swept.", kind="overridden", subject=key)
    return {key: values for key, values in study.sweep.items() if key not in dropped}


def _replaces_swept_model(new: Any, key: str) -> bool:
    head, _, rest = key.partition(".")
    return head == "states" and (not rest or rest not in (States.amend({rest: None}, new) or ()))


def _yielding_tables(settings: Settings, changes: Changes) -> dict[str, Any]:
    """A setting for all screens or all phases, such as `baro`, beats what the study gave to one of them."""
    for_all = changes.keys() & Settings.model_fields.keys()
    cleared: dict[str, Any] = {}
    for kind in settings.model_fields_set & {"screen", "phase"}:
        newer = changes.get(kind) or {}
        tables = getattr(settings, kind)
        cleared[kind] = {name: _lacking(each, for_all - set(newer.get(name, ()))) for name, each in tables.items()}
    if "screens" in settings.model_fields_set and "screens" not in changes:
        entries = settings.screens
        cleared["screens"] = [_lacking(each, for_all) if isinstance(each, Mapping) else each for each in entries]
    return cleared


def _lacking(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if setting_name(key) not in keys}
