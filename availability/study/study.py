"""A study: scenarios to score over a grid and a span of time."""

from collections.abc import Callable
from typing import Any, Self

from ...inputs.errors import PathLike
from ..assumptions import assumptions
from ..engine.plan import Size
from ..engine.run import check_run, run
from ..engine.workers import local_workers
from ..result.stored import Result
from .manifest import describe
from .overrides import overridden, with_added
from .prepare import Prepared, prepare
from .settings import StudySettings
from .text import as_command, as_toml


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
        return assumptions(describe(prepare(self)).model_dump())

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
