"""A study: scenarios to score over a grid and a span of time."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator

from ...almanacs import builtin_constellations, is_builtin
from ...grids import builtin_grids
from ...inputs import InputError, InputWarning
from ...inputs.dotted import flattened, merged, nested, setting_name
from ...inputs.errors import PathLike, quoted, unknown
from ...inputs.model import Number, SettingError, Whole
from ...inputs.toml import TomlFile
from ..scene.settings import as_list, split_list
from .overrides import overridden, with_added
from .settings import Name, Scenario, Settings
from .text import as_command, as_toml

if TYPE_CHECKING:
    from ..engine.plan import Size
    from ..result.stored import Result
    from .prepare import Prepared

MAX_SCENARIOS = 10_000


@dataclass(frozen=True)
class History:
    """What happened to a study before it ran, and should be said with its result."""

    warnings: tuple[InputWarning, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    """Those of the stored run that it repeats."""
    without: Mapping[str | None, tuple[str, ...]] = field(default_factory=dict)
    """What each scenario, or under None the study, left out before that was overridden."""


class Study(Settings):
    """An availability study: which satellites, where, when, and by which test.

    Its keywords are the keys of a study file, and each is described below. All have defaults, which are those of
    Brown et al. 1993. A study is immutable, so `replace`, `override` and `adding` give copies.

    Raises:
        InputError: A key is unknown or a value cannot be used. Files are read later, by `run`, `size` or
            `assumptions`.

    Examples:
        >>> study = Study(constellations="gps-24", grid="KJFK,KLAX", screens="arp-fdi", phases="npa", baro=True)
        >>> result = study.run()
        >>> result.locations[["location", "samples"]]
          location  samples
        0     KJFK      288
        1     KLAX      288
        >>> worse = study.override(without="B2").run()
        >>> bool(worse.summary.availability[0] < result.summary.availability[0])
        True
    """

    name: Name = "study"
    """The title of the result and its report."""
    description: str = ""
    """A sentence for the report."""
    scenarios: Annotated[tuple[Scenario, ...], BeforeValidator(as_list)] = ()
    """Without any, the study's own settings are one scenario, named `base`."""
    sweep: dict[str, tuple[Any, ...]] = Field(default_factory=dict)
    """Values by dotted key. Each scenario runs for every combination."""
    max_cases: Annotated[Whole, Field(ge=2)] = 2500
    """With more ways than this to lose so many satellites, a sample of this many is drawn."""
    seed: Whole = 0
    """The seed of that sample."""
    critical: bool = False
    """Also find which satellites are critical."""
    percentiles: Annotated[tuple[Annotated[Number, Field(gt=0, le=100)], ...], BeforeValidator(split_list)] = ()
    """Percentiles of the levels to keep for each location."""
    required_availability: Annotated[Number, Field(gt=0, le=1)] = 0.999
    """What a location must reach to count toward coverage."""
    samples: bool = False
    """Also keep every sample."""
    substitutes: dict[str, Annotated[str, BeforeValidator(str)]] = Field(default_factory=dict)
    """Files to use in place of built-in constellations or grids, by the built-in's name."""

    stand_ins: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """A sentence for each of the study's own inputs that stands in for the real one. Results repeat them."""

    _file: TomlFile | None = PrivateAttr(default=None)
    _history: History = PrivateAttr(default_factory=History)

    @field_validator("scenarios")
    @classmethod
    def _distinct(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        names = [each.name for each in scenarios]
        for name, count in Counter(names).most_common(1):
            if count > 1:
                second = names.index(name, names.index(name) + 1)
                raise SettingError(f"two scenarios are named {quoted(name)}", (second, "name"))
        return scenarios

    @field_validator("sweep", mode="before")
    @classmethod
    def _sweepable(cls, sweep: Any) -> Any:
        if not isinstance(sweep, Mapping):
            return sweep
        flat = {}
        for typed, values in flattened(sweep).items():
            head, dot, rest = typed.partition(".")
            key, values = (
                setting_name(head) + dot + rest,
                split_list(values) if type(values) is str else as_list(values),
            )
            if setting_name(head) not in Settings.model_fields:
                raise SettingError(unknown("setting to sweep", head, Settings.model_fields), (typed,))
            if not values:
                raise SettingError("needs at least one value", (typed,))
            flat[key] = values
        _check_count(math.prod(map(len, flat.values())))
        return flat

    @field_validator("substitutes")
    @classmethod
    def _of_built_ins(cls, substitutes: dict[str, str]) -> dict[str, str]:
        for name in substitutes:
            if not (is_builtin(name) or name.lower() in builtin_grids()):
                raise InputError(unknown("built-in", name, [*builtin_constellations(), "conus", "rtca", "rtca-do229"]))
        return {name.strip().lower(): path for name, path in substitutes.items()}

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the study's own settings changed. Scenarios keep theirs."""
        copy = super().replace(**changes)
        copy._file, copy._history = self._file and self._file.without(changes), self._history
        return copy

    def override(self, **changes: Any) -> Self:
        """A copy in which these settings hold for every scenario, as the command's options do. Tables are merged."""
        return overridden(self, changes)

    def adding(self, *constellations: Any) -> Self:
        """A copy in which every scenario has these constellations as well as its own, as with `--add`."""
        return with_added(self, constellations)

    def assumptions(self) -> list[tuple[str, str]]:
        """What a run would assume, as a label and a text for each line. It reads every input, but scores nothing."""
        from ..assumptions import assumptions
        from .manifest import describe

        return assumptions(describe(self._prepare()))

    def to_toml(self) -> str:
        """The text of a study file with these settings. Its paths are absolute, so it can be saved anywhere."""
        return as_toml(self)

    def command(self) -> str:
        """A `gnssavail run` command with these settings, quoted for a POSIX shell. Scenarios need a study file."""
        return as_command(self)

    def size(self) -> "Size":
        """How large the run would be. It reads and checks every input, but scores nothing."""
        return self._prepare().plan.size

    def run(
        self,
        out: PathLike | None = None,
        *,
        overwrite: bool = False,
        progress: Callable[[int, int], None] | None = None,
        threads: int | None = None,
        scheduler: Any = None,
        command: str | None = None,
    ) -> "Result":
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
        return self._prepare().run(out, overwrite, progress, threads, scheduler, command)

    def _prepare(self) -> "Prepared":
        from .prepare import prepare

        with self._errors_located():
            _check_count(max(len(self.scenarios), 1) * math.prod(map(len, self.sweep.values())))
            return prepare(self)

    def _sweep_point(self, values: Mapping[str, Any]) -> Settings:
        settings: dict[str, Any] = {}
        for key, value in values.items():
            settings = merged(settings, nested(key, value))
        try:
            return Settings(**settings)
        except SettingError as error:
            raise error.under("sweep") from None

    @contextmanager
    def _errors_located(self) -> Iterator[None]:
        try:
            yield
        except SettingError as error:
            raise (self._file.locate(error) if self._file else error) from None


def _check_count(scenarios: int) -> None:
    if scenarios > MAX_SCENARIOS:
        count = f"{scenarios:,}" if scenarios < 1e15 else "more than 10^15"
        raise InputError(f"the sweep makes {count} scenarios, and the limit is {MAX_SCENARIOS:,}. Sweep fewer values.")
