"""A stored result. docs/results.md gives the format."""

import shutil
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...inputs import InputError, InputWarning, choose, parse_duration_s
from ...inputs.errors import PathLike, unknown
from ...inputs.values import parse_span_s
from .assumptions import merged_stand_ins, study_assumptions
from .continuity import by_location
from .manifest import MANIFEST, Manifest, ScenarioRecord, read_manifest
from .parquet import RUN_KEY, as_frame, opened, places_in

if TYPE_CHECKING:
    import xarray as xr

SAMPLES = "samples"
_ALWAYS = ("summary", "locations", "outages", "outage_histogram", "visibility", "tracks")
_ASKED_BY = {
    "reasons": "this release",
    "categories": "--phase adsb",
    "failures": "--failures K",
    "critical_satellites": "--critical",
    "critical_counts": "--critical",
    "critical_stations": "--critical and an SBAS network",
    "percentiles": "--percentile P",
    "samples": "--samples",
}
TABLES = tuple(name for name in (*_ALWAYS, *_ASKED_BY) if name != "samples")
_SERIES = ["scenario", "screen", "phase"]
_BY_TILE = ("locations", "outages", "percentiles", "critical_counts", "samples")
"""These are written a tile at a time, and sorted when they are read."""
_SHOWN = ["availability", "area_weighted_availability", "outages", "longest_outage_s"]

Choice = str | Sequence[str] | None
Span = str | float | timedelta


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
        >>> int(row.samples)  # The seconds of a day.
        86400
        >>> int(row.available + result.outages.duration_s.sum())
        86400
    """

    def __init__(self, folder: PathLike, *, _owner: object = None) -> None:
        path = Path(folder)
        self.folder = path.parent if path.name == MANIFEST else path
        # Tables are read later, and perhaps in another process, when the working folder may be another.
        self._location = self.folder.absolute()
        self.record: Manifest = read_manifest(self.folder / MANIFEST)
        """The content of study.json, with typed fields."""
        self._owner = _owner  # A temporary folder lasts as long as its result.
        for name in (*_ALWAYS, *(each for each in self.record.rows if each in _ASKED_BY)):
            self._files(name)

    def __repr__(self) -> str:
        return f"<Result of {self.name} in {self.folder}>"

    def _repr_html_(self) -> str:
        """What Jupyter shows: the assumptions, the summary, and what the figures rest on."""
        summary = self.summary.loc[:, [*_SERIES, *_SHOWN]]
        if self.outages_sampled:
            summary = summary.rename(columns={name: f"sampled {name}" for name in ("outages", "longest_outage_s")})
        notes = [f"Doubt: {each}" for each in self.warnings if each.doubt]
        notes += [f"Stand-in: {each}" for each in merged_stand_ins(self.stand_ins)]
        assumed = [f"<b>{escape(label)}:</b> {escape(text)}" for label, text in self.assumptions]
        parts = [
            f"<h4>{escape(self.name)}</h4>",
            f"<p>{'<br>'.join(assumed)}</p>",
            summary.to_html(index=False, max_rows=30, show_dimensions="truncate"),
            f"<p>{'<br>'.join(map(escape, notes))}</p>",
        ]
        return "\n".join(parts)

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
        return study_assumptions(self.record)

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
    def reasons(self) -> pd.DataFrame:
        """How many outages began for each reason, and how long they lasted in all."""
        return self.table("reasons")

    @cached_property
    def categories(self) -> pd.DataFrame:
        """For the phase `adsb`, the share of the time in each category of NIC and NACp."""
        return self.table("categories")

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
    def critical_stations(self) -> pd.DataFrame:
        """The ground stations of a modelled SBAS, ranked by the availability that the loss of each costs."""
        return self.table("critical_stations")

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
            raise InputError(
                f"a required availability is above 0 and at most 1, not {required_availability:g}", kind="out-of-range"
            )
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
        table = pa.concat_tables(self._arrow_batches(name, where))
        if name in _BY_TILE:
            table = table.unify_dictionaries().combine_chunks()
            table = table.take(self._order(name, table, where))
        return as_frame(table)

    def batches(self, name: str, **where: Choice) -> Iterator[pd.DataFrame]:
        """`table` in pieces and in no set order, for one that is too large to hold."""
        name = choose("table", name, (*_ALWAYS, *_ASKED_BY))
        return (as_frame(part) for part in self._arrow_batches(name, where) if len(part))

    def continuity(self, span: Span, *, mtbf: Span | None = None) -> pd.DataFrame:
        """By location, whether an operation of this length can be finished. It follows exactly from the outages.

        `continuity_risk` is the share of the available time that an outage follows within the span.
        `operation_availability` is the share of the start times from which the whole span is available.

        Args:
            span: The length of the operation, such as "15s". A number is seconds.
            mtbf: A satellite's mean time between unscheduled outages. It adds the column `sudden_failure_risk`, and
                needs a study with `critical`.

        Raises:
            InputError: The span is not a whole number of the result's steps, or does not fit in its window.
        """
        mtbf_s = None if mtbf is None else _seconds(mtbf)
        critical_counts = None if mtbf is None else self.critical_counts
        return by_location(self.record, self.locations, self.outages, _seconds(span), critical_counts, mtbf_s)

    def to_xarray(self) -> "xr.Dataset":
        """The figures of `locations`, `summary` and `percentiles` as arrays with units.

        The dimensions are `scenario`, each swept setting, `screen`, `phase` and `location`.
        """
        from .dataset import as_dataset  # xarray takes a quarter of a second to import.

        percentiles = self.percentiles if self.has("percentiles") else None
        return as_dataset(self.record, self.summary, self.locations, percentiles)

    def save(self, out: PathLike) -> "Result":
        """Copy the result to a new folder, as for one that was run without `out`."""
        target = Path(out)
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError("this exists already. Choose a new or empty folder.", target, kind="exists")
        for name in self.files():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self._location / name, target / name)
        return Result(target)

    def files(self) -> list[str]:
        """The paths of the result's own files within its folder, with study.json last."""
        paths = [path for name in (*_ALWAYS, *_ASKED_BY) if self.has(name) for path in self._files(name)]
        return [*(path.relative_to(self._location).as_posix() for path in paths), MANIFEST]

    def _known(self, column: str, name: str) -> str:
        known = dict.fromkeys(self.summary[column].tolist())
        if column == "scenario":
            known |= dict.fromkeys(self.summary["base_scenario"].tolist())
        return name if name in known else choose(column, name, known)

    def _order(self, name: str, table: pa.Table, where: dict[str, Choice]) -> np.ndarray:
        """The rows by series and then by location. Within one location of one series, they are in order already."""
        scenarios = self.summary.loc[:, ["base_scenario", "scenario"]].to_numpy().ravel()
        orders = {"scenario": scenarios, "screen": self.summary["screen"], "phase": self.summary["phase"]}
        if name in ("outages", "samples"):
            located = pa.concat_tables(self._arrow_batches("locations", where, ["location"]))
            orders["location"] = located["location"].unique().dictionary_decode().to_pandas()
        key = np.zeros(len(table), np.int64)
        for column, values in orders.items():
            order = pd.Index(pd.unique(values))
            key *= len(order)
            key += places_in(table[column], order)
        return np.argsort(key, kind="stable")

    def _arrow_batches(
        self, name: str, where: dict[str, Choice], columns: list[str] | None = None
    ) -> Iterator[pa.Table]:
        """With `columns`, only those are read, and a filter on a column that the table lacks is passed over."""
        wanted = {key: self._chosen(key, choice) for key, choice in where.items() if choice is not None}
        for path in self._files(name):
            with opened(path) as file:
                names = file.schema_arrow.names
                filters = {key: values for key, values in wanted.items() if key in names}
                if not columns and (missing := [key for key in wanted if key not in names]):
                    raise InputError(unknown(f"column of {name}", missing[0], names), kind="unknown-name")
                read = list(dict.fromkeys([*columns, *filters])) if columns else names
                yield file.schema_arrow.empty_table().select(read)
                for number in range(file.num_row_groups):
                    part = file.read_row_group(number, read)
                    for key, values in filters.items():
                        part = part.filter(places_in(part[key], values) >= 0)
                    yield part

    def _chosen(self, column: str, choice: str | Sequence[str]) -> pd.Index:
        values = [choice] if isinstance(choice, str) else list(choice)
        if column in _SERIES:
            values = [self._known(column, each) for each in values]
        return pd.Index(values).unique()

    def _files(self, name: str) -> list[Path]:
        if name in _ASKED_BY and not self.has(name):
            raise InputError(
                f"this result has no {name}. Run the study with {_ASKED_BY[name]}.", self.folder, kind="no-table"
            )
        if name == "samples":
            paths = [self._location / sample_file(n) for n in range(self.record.sample_files)]
        else:
            paths = [self._location / f"{name}.parquet"]
        for path in paths:
            if not path.is_file():
                raise InputError("this part of the result is missing", path, kind="damaged")
        if name != "samples":
            with opened(paths[0]) as file:
                stored = file.metadata
            run = (stored.metadata or {}).get(RUN_KEY.encode(), b"").decode(errors="replace")
            if stored.num_rows != self.record.rows.get(name) or run != self.record.run:
                raise InputError(
                    f"this table is not the one that the run of {MANIFEST} wrote", paths[0], kind="damaged"
                )
        return paths


def _seconds(span: Span) -> float:
    """Text needs a unit, as it does in a study."""
    return parse_span_s(span) if isinstance(span, str) else parse_duration_s(span)
