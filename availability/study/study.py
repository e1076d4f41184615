"""A study: scenarios to score over a grid and a span of time."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Self

from ...inputs.errors import PathLike
from ..engine.plan import Size
from ..engine.run import check_run, local_workers, run
from ..result.assumptions import study_assumptions
from ..result.stored import Result
from .geometries import PIECE_BYTES, chosen_scenario, pieces, whole
from .manifest import describe
from .overrides import overridden, with_added
from .prepare import Prepared, prepare
from .settings import StudySettings
from .text import as_command, as_toml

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
