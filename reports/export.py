"""A result's tables as CSV, GeoJSON and NetCDF."""

import io
import json
import math
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import csv

from ..availability import Result
from ..availability.result.stored import TABLES, Choice
from ..inputs import InputError, check_output, choose, write_atomically
from ..inputs.errors import PathLike
from .series import spelled

FORMATS = ("csv", "geojson", "nc")
_IN_NETCDF = ("summary", "locations", "percentiles")
_LOCATED = ("locations", "percentiles", "critical_counts")
_MOST_SORTED_ROWS, _ROWS_AT_ONCE = 5_000_000, 250_000
# Where a spreadsheet would start a cell, also one that splits lines at semicolons or tabs, and see a formula.
_FORMULA = r"(^|[;\t\r\n])([\s\"]*[=+@-])"


def write_table(result: Result, name: str, path: PathLike, *, overwrite: bool = False, **where: Choice) -> Path:
    """Export a table of a result.

    Args:
        result: A stored or a fresh result.
        name: The table, such as `"outages"` or `"locations"`.
        path: A name that ends in `.csv` or, for a table of locations, in `.geojson`. One that ends in `.nc` gets
            `Result.to_xarray` as NetCDF, which holds `summary`, `locations` and `percentiles` together.
        overwrite: Replace a file of that name.
        **where: Keep only the rows of some `scenario`, `screen`, `phase` or `location`.

    Examples:
        >>> from gnssavail.availability import Study
        >>> from gnssavail.reports import write_table
        >>> result = Study(grid="KJFK,KDEN", phases="npa", step="1h").run()
        >>> len(write_table(result, "locations", "denver.csv", location="KDEN").read_text().splitlines())
        2
    """
    path = check_output(path, overwrite=overwrite, inputs=files_behind([result]))
    return write_atomically(path, table_bytes(result, name, path.suffix.lstrip("."), **where), overwrite=overwrite)


def files_behind(results: Iterable[Result]) -> Iterator[PathLike]:
    """The results' own files and their studies' inputs, which nothing that is made from them may replace."""
    for result in results:
        yield from (result.folder / name for name in result.files())
        yield from result.record.checksums


def table_bytes(result: Result, name: str, file_format: str, **where: Choice) -> Iterator[bytes]:
    """The pieces of the file. Rows are in the study's order unless there are more than five million."""
    name = choose("table", name, (*TABLES, "samples"))
    file_format = choose("table format", file_format, FORMATS)
    if file_format == "nc":
        return iter([_netcdf(result, name, where)])
    if file_format == "geojson" and name not in _LOCATED:
        raise InputError(
            f"the table {name} has no coordinates. GeoJSON is for {', '.join(_LOCATED)}.", kind="file-ending"
        )
    if where.get("location"):
        first = result.summary.drop_duplicates("base_scenario")["scenario"].tolist()
        known = (each for part in result.batches("locations", scenario=first) for each in part["location"].unique())
        where["location"] = spelled("location", where["location"], known)
    if name == "failures":
        where["base_scenario"] = (
            spelled("scenario", where.pop("scenario", None), result.summary["base_scenario"]) or None
        )
    elif where.get("scenario") and name not in ("critical_satellites", "critical_stations", "critical_counts"):
        where["scenario"] = _with_cases(result, where["scenario"])
    rows = result.summary["samples"].sum() if name == "samples" else result.record.rows.get(name, 0)
    if rows > _MOST_SORTED_ROWS and sum(map(len, result.batches(name, **where))) > _MOST_SORTED_ROWS:
        parts = result.batches(name, **where)
    else:
        table = result.table(name, **where)
        parts = (table.iloc[row : row + _ROWS_AT_ONCE] for row in range(0, max(len(table), 1), _ROWS_AT_ONCE))
    if file_format == "geojson":
        return (each.encode() for each in _geojson(parts))
    return (csv_bytes(part, header=not number) for number, part in enumerate(parts))


def _netcdf(result: Result, name: str, where: dict[str, Choice]) -> bytes:
    if name not in _IN_NETCDF:
        raise InputError(f"NetCDF is for {', '.join(_IN_NETCDF)}. Write {name} as CSV.", kind="file-ending")
    if not result.has(name):
        raise InputError(f"this result has no {name}. Run the study with --percentile P.", kind="not-kept")
    dataset = result.to_xarray()
    for key, choice in where.items():
        if choice:
            dimension = choose("dimension", key, map(str, dataset.dims))
            dataset = dataset.sel({dimension: spelled(key, choice, dataset[dimension].to_numpy().tolist())})
    # A sweep may be over values of any type, and NetCDF has only numbers and text.
    as_text = {key: [str(one) for one in each] for key, each in dataset.indexes.items() if each.dtype.kind == "O"}
    # Older releases of xarray close a file in memory before it can be read.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.nc")
        dataset.assign_coords(as_text).to_netcdf(path, engine="h5netcdf")
        return path.read_bytes()


def _with_cases(result: Result, scenario: Choice) -> list[str]:
    """A scenario that has only failure cases stands for them all."""
    summary: Any = result.summary
    names = spelled("scenario", scenario, [*summary["base_scenario"], *summary["scenario"]])
    bare = set(names) - set(summary["scenario"])
    return names + summary.loc[summary["base_scenario"].isin(bare), "scenario"].unique().tolist()


def csv_bytes(table: Any, *, header: bool = True) -> bytes:
    """Times are ISO 8601 in UTC. Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    columns = []
    for _, column in table.items():
        if column.dtype.kind == "M":
            column = _each_distinct(column, _iso_times)
        elif column.dtype.kind not in "biuf":
            column = _each_distinct(column, _inert)
        columns.append(pa.array(column, from_pandas=True))
    content = io.BytesIO()
    names = _inert(table.columns).tolist()
    csv.write_csv(pa.table(columns, names=names), content, csv.WriteOptions(include_header=header))
    return content.getvalue()


def _inert(texts: Any) -> Any:
    return texts.astype(str).str.replace(_FORMULA, r"\1'\2", regex=True)


def _iso_times(times: Any) -> pa.Array:
    """Arrow writes them many times as fast as strftime does. Only a part of a second is given decimals."""
    texts = pa.array(times.tz_localize(None).as_unit("us")).cast(pa.string())
    return pc.replace_substring_regex(texts, r"^(.{10}) (.{8})(?:(\.\d*[1-9])0*|\.0*)$", r"\1T\2\3Z")


def _each_distinct(column: Any, change: Any) -> pa.Array:
    codes, distinct = pd.factorize(column)
    return pa.array(change(distinct), pa.string()).take(pa.array(codes, mask=codes < 0))


def _geojson(parts: Iterator[Any]) -> Iterator[str]:
    """RFC 7946: a point for each row."""
    yield '{"type": "FeatureCollection", "features": ['
    separator = "\n"
    for part in parts:
        keys = [json.dumps(key) for key in part.columns]
        values = zip(*(map(_json, part[key].tolist()) for key in part.columns), strict=True)
        for lon, lat, row in zip(part["lon_deg"].tolist(), part["lat_deg"].tolist(), values, strict=True):
            point = f'{{"type": "Point", "coordinates": [{lon}, {lat}]}}'
            properties = ", ".join(map(": ".join, zip(keys, row, strict=True)))
            yield f'{separator}{{"type": "Feature", "geometry": {point}, "properties": {{{properties}}}}}'
            separator = ",\n"
    yield "\n]}\n"


def _json(value: Any) -> str:
    """Infinity is 1e999, which parses back to it. A null could compare as within a limit."""
    if isinstance(value, float):
        return "null" if math.isnan(value) else repr(value).replace("inf", "1e999")
    return json.dumps(value)
