"""A stored result. docs/results.md gives the format."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...inputs import InputError, InputWarning, choose
from ...inputs.errors import PathLike, unknown
from .assumptions import assumptions
from .manifest import MANIFEST, Manifest, ScenarioRecord, read_manifest

RUN_KEY = "gnssavail.run"
SAMPLES = "samples"
_ALWAYS = ("summary", "locations", "outages", "outage_histogram", "visibility", "tracks")
_ASKED_BY = {
    "reasons": "this release",
    "categories": "--phase adsb",
    "failures": "--failures K",
    "critical_satellites": "--critical",
    "critical_counts": "--critical",
    "percentiles": "--percentile P",
    "samples": "--samples",
}
TABLES = tuple(name for name in (*_ALWAYS, *_ASKED_BY) if name != "samples")
_SERIES = ["scenario", "screen", "phase"]

Choice = str | Sequence[str] | None


def open_result(folder: PathLike) -> "Result":
    """Open the result that a run stored, in this release or an earlier one.

    Args:
        folder: The result's folder, or its study.json.

    Raises:
        InputError: The folder holds no result, or one that is unfinished or damaged.
    """
    return Result(folder)


def sample_file(number: int) -> str:
    """Where one tile's samples are, within a result's folder."""
    return f"{SAMPLES}/part-{number:07}.parquet"


class Result:
    """What a study found, as pandas tables. `Study.run` and `open_result` give one.

    A table is read from the folder when it is first used. Its rows follow the study's scenarios, screens and phases.
    Availabilities run from 0 to 1, durations are in seconds, levels are in metres, and times are UTC. The manual's
    page on results lists every column.

    Args:
        folder: The result's folder, or its study.json.

    Examples:
        >>> from gnssavail.availability import Study
        >>> result = Study(grid="KDEN", phases="npa").run()
        >>> row = result.summary.iloc[0]
        >>> int(row.samples), int(row.available)
        (288, 65)
        >>> int(result.outages.duration_s.sum()) // 300  # Each unavailable sample lasts one step.
        223
    """

    def __init__(self, folder: PathLike, *, _owner: object = None) -> None:
        path = Path(folder)
        self.folder = path.parent if path.name == MANIFEST else path
        self.record: Manifest = read_manifest(self.folder / MANIFEST)
        """The content of study.json, with typed fields."""
        self._owner = _owner  # A temporary folder lasts as long as its result.
        for name in (*_ALWAYS, *(each for each in self.record.rows if each in _ASKED_BY)):
            self._files(name)

    def __repr__(self) -> str:
        return f"<Result of {self.name} in {self.folder}>"

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """The same as a dictionary. Keys that an earlier release did not write are filled in."""
        return self.record.model_dump()

    @property
    def name(self) -> str:
        """The study's name."""
        return self.record.name

    @property
    def stand_ins(self) -> list[str]:
        """A sentence for each input that stands in for the real one, or that we have not checked against its source."""
        return self.record.stand_ins

    @property
    def remarks(self) -> list[str]:
        """The warnings that the inputs gave, as sentences."""
        return self.record.remarks

    @property
    def warnings(self) -> list[InputWarning]:
        """The same warnings, with their fields."""
        return [each.as_warning() for each in self.record.warnings]

    @property
    def outages_sampled(self) -> bool:
        """Whether some scenario's step is over a second, so that outages between its samples were missed."""
        return any(each.step_s > 1 for each in self.record.scenarios)

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        """What the run assumed, as a label and a text for each line that the command prints above its table."""
        return assumptions(self.record.scenarios)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Availability, the number of outages and the longest one, for each scenario, screen and phase."""
        summary = self.table("summary")
        described = {(each.name, check.screen, check.phase) for each in self.record.scenarios for check in each.checks}
        if described != set(zip(summary["base_scenario"], summary["screen"], summary["phase"], strict=True)):
            cause = "the file is damaged: its scenarios are not those of the tables"
            raise InputError(cause, self.folder / MANIFEST, kind="damaged")
        return summary

    @cached_property
    def locations(self) -> pd.DataFrame:
        """The same for each location, with its coordinates and its weight."""
        return self.table("locations")

    @cached_property
    def outages(self) -> pd.DataFrame:
        """Each outage, with its location, start, end and duration."""
        return self.table("outages")

    @cached_property
    def outage_histogram(self) -> pd.DataFrame:
        """How many outages have each duration."""
        return self.table("outage_histogram")

    @cached_property
    def visibility(self) -> pd.DataFrame:
        """How often each number of satellites is in view."""
        return self.table("visibility")

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The mean, best, average and worst cases for each number of failures."""
        return self.table("failures")

    @cached_property
    def critical_satellites(self) -> pd.DataFrame:
        """Satellites ranked by the availability that the loss of each costs."""
        return self.table("critical_satellites")

    @cached_property
    def critical_counts(self) -> pd.DataFrame:
        """By location, how many available samples have each number of critical satellites."""
        return self.table("critical_counts")

    @cached_property
    def percentiles(self) -> pd.DataFrame:
        """The percentiles of each protection level that the study asked for, by location."""
        return self.table("percentiles")

    def samples(self, **where: Choice) -> pd.DataFrame:
        """Every sample, or those of some scenario, screen, phase or location, with the levels of their screens."""
        table = self.table("samples", **where)
        screens = set(table["screen"].unique())
        checks = [check for each in self.record.scenarios for check in each.checks]
        theirs = {name for check in checks if check.screen in screens for name in check.levels}
        return table.drop(columns=list({name for check in checks for name in check.levels} - theirs))

    def tracks(self, scenario: str | None = None) -> pd.DataFrame:
        """Earth-fixed positions of a scenario's usable satellites, at 288 times in its first day."""
        settings, table = self.scenario_record(scenario), self.table("tracks")
        kept = (table["tracks"] == settings.tracks) & table["satellite"].isin(settings.satellites)
        return table.loc[kept].drop(columns="tracks").reset_index(drop=True)

    def scenario(self, name: str | None = None) -> dict[str, Any]:
        """The resolved settings of a scenario or a failure case; by default of the first."""
        return self.scenario_record(name).model_dump()

    def scenario_record(self, name: str | None = None) -> ScenarioRecord:
        """`scenario` as an object with typed fields."""
        name = self.summary["scenario"].iloc[0] if name is None else name
        bases = {each.name: each for each in self.record.scenarios}
        if name in bases:
            return bases[name]
        row = self.summary.loc[self.summary["scenario"] == self._known("scenario", name)].iloc[0]
        base = bases[row["base_scenario"]]
        failed = [each for each in row["failed"].split(",") if each]
        satellites = [each for each in base.satellites if each not in failed]
        changes = {"name": row["scenario"], "satellites": satellites, "without": base.without + failed}
        changes["in_service"] = [each for each in base.in_service if each not in failed]
        return base.model_copy(update=changes)

    def coverage(self, required_availability: float) -> pd.DataFrame:
        """For each row of the summary, the share of the area whose availability is at least this."""
        if not 0 < required_availability <= 1:
            raise InputError(f"a required availability is above 0 and at most 1, not {required_availability:g}")
        parts = []
        for part in self.batches("locations"):
            covered = part["weight"].where(part["availability"] >= required_availability, 0.0)
            parts.append(part.assign(covered=covered).groupby(_SERIES)[["covered", "weight"]].sum())
        totals = pd.concat(parts).groupby(_SERIES).sum()
        return self.summary.loc[:, _SERIES].join((totals["covered"] / totals["weight"]).rename("coverage"), on=_SERIES)

    def has(self, name: str) -> bool:
        """Whether the study asked for this table."""
        return bool(self.record.sample_files) if name == "samples" else name in self.record.rows

    def table(self, name: str, **where: Choice) -> pd.DataFrame:
        """A table, or only its rows of some `scenario`, `screen`, `phase`, `location` and so on."""
        name = choose("table", name, (*_ALWAYS, *_ASKED_BY))
        parts = list(self._arrow_batches(name, where))
        table = pa.concat_tables(parts).to_pandas()
        if name not in ("locations", "outages", "percentiles", "critical_counts", "samples"):
            return table
        # These were written a tile at a time. Within one location of one series, that is already in order.
        scenarios = self.summary.loc[:, ["base_scenario", "scenario"]].to_numpy().ravel()
        keys = [_rank(table["scenario"], scenarios), *(_rank(table[key], self.summary[key]) for key in _SERIES[1:])]
        if name in ("outages", "samples"):
            located = pa.concat_tables(self._arrow_batches("locations", where, ["location"]))
            keys.append(_rank(table["location"], located["location"].unique().to_pandas()))
        return table.iloc[np.lexsort(keys[::-1])].reset_index(drop=True)

    def batches(self, name: str, **where: Choice) -> Iterator[pd.DataFrame]:
        """`table` in pieces and in no set order, for one that is too large to hold."""
        name = choose("table", name, (*_ALWAYS, *_ASKED_BY))
        return (part.to_pandas() for part in self._arrow_batches(name, where) if len(part))

    def save(self, out: PathLike) -> "Result":
        """Copy the result to a new folder, as for one that was run without `out`."""
        target = Path(out)
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError("this exists already. Choose a new or empty folder.", target)
        for name in self.files():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.folder / name, target / name)
        return Result(target)

    def files(self) -> list[str]:
        """The paths of the result's own files within its folder, with study.json last."""
        paths = [path for name in (*_ALWAYS, *_ASKED_BY) if self.has(name) for path in self._files(name)]
        return [*(path.relative_to(self.folder).as_posix() for path in paths), MANIFEST]

    def _known(self, column: str, name: str) -> str:
        known = dict.fromkeys(self.summary[column].tolist())
        if column == "scenario":
            known |= dict.fromkeys(self.summary["base_scenario"].tolist())
        return name if name in known else choose(column, name, known)

    def _arrow_batches(
        self, name: str, where: dict[str, Choice], columns: list[str] | None = None
    ) -> Iterator[pa.Table]:
        wanted = {key: [v] if isinstance(v, str) else list(v) for key, v in where.items() if v is not None}
        if wanted.keys() & _SERIES:
            wanted |= {key: [self._known(key, each) for each in wanted[key]] for key in wanted.keys() & _SERIES}
        for path in self._files(name):
            with _opened(path) as file:
                if columns:
                    wanted = {key: each for key, each in wanted.items() if key in file.schema_arrow.names}
                for key in wanted.keys() - set(file.schema_arrow.names):
                    raise InputError(unknown(f"column of {name}", key, file.schema_arrow.names))
                read = columns and list(dict.fromkeys([*columns, *wanted]))
                yield file.schema_arrow.empty_table().select(read or file.schema_arrow.names)
                for number in range(file.num_row_groups):
                    part = file.read_row_group(number, read)
                    for key, values in wanted.items():
                        part = part.filter(part[key].to_pandas().isin(values).to_numpy())
                    yield part

    def _files(self, name: str) -> list[Path]:
        if name in _ASKED_BY and not self.has(name):
            raise InputError(f"this result has no {name}. Run the study with {_ASKED_BY[name]}.", self.folder)
        if name == "samples":
            paths = [self.folder / sample_file(n) for n in range(self.record.sample_files)]
        else:
            paths = [self.folder / f"{name}.parquet"]
        for path in paths:
            if not path.is_file():
                raise InputError("this part of the result is missing", path)
        if name != "samples":
            with _opened(paths[0]) as file:
                stored = file.metadata
            run = (stored.metadata or {}).get(RUN_KEY.encode(), b"").decode(errors="replace")
            if stored.num_rows != self.record.rows.get(name) or run != self.record.run:
                raise InputError(f"this table is not the one that the run of {MANIFEST} wrote", paths[0])
        return paths


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    """We open the file ourselves, because pyarrow takes a name with a colon for a URI."""
    try:
        with path.open("rb") as file:
            yield pq.ParquetFile(file, page_checksum_verification=True)
    except (OSError, pa.ArrowException, UnicodeDecodeError) as error:
        raise InputError(f"the file is damaged: {str(error).splitlines()[0][:200]}", path) from None


def _rank(column: Any, order: Any) -> np.ndarray:
    return pd.Index(pd.unique(order)).get_indexer(column)
