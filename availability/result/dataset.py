"""A result's tables as one xarray Dataset."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...inputs import InputError
from .manifest import Manifest

_MAX_VALUES = 200_000_000
_SERIES = ["scenario", "screen", "phase"]
_PLACE = ["lat_deg", "lon_deg", "height_m", "cell_lat_deg", "cell_lon_deg"]
_CASE = ["base_scenario", "failures", "failed"]
_UNITS = {"lat_deg": "degrees_north", "lon_deg": "degrees_east", "percentile": "percent"}
_UNITS_BY_ENDING = {"m": "m", "s": "s", "deg": "degree"}


def as_dataset(
    record: Manifest, summary: pd.DataFrame, locations: pd.DataFrame, percentiles: pd.DataFrame | None
) -> xr.Dataset:
    """A combination that the study did not run is NaN."""
    series = _series_dimensions(record, summary)
    labels = {name: pd.Index(values.unique()) for name, values in series.items()}
    labels["location"] = pd.Index(locations["location"].unique())
    if percentiles is not None:
        labels["percentile"] = pd.Index(percentiles["percentile"].unique())
    if (size := math.prod(map(len, labels.values()))) > _MAX_VALUES:
        cause = f"an array of this result would have {size:,} values, and the limit is {_MAX_VALUES:,}."
        raise InputError(f"{cause} Read its tables instead.", kind="too-large")
    series_index = pd.MultiIndex.from_frame(summary[_SERIES])
    series_codes = {name: labels[name].get_indexer(values) for name, values in series.items()}

    def spread(table: pd.DataFrame, columns: list[str], more_dimensions: list[str]) -> dict[str, Any]:
        row = series_index.get_indexer(pd.MultiIndex.from_frame(table[_SERIES]))
        codes = {name: each[row] for name, each in series_codes.items()}
        codes |= {name: labels[name].get_indexer(table[name]) for name in more_dimensions}
        shape = tuple(len(labels[name]) for name in codes)
        arrays = {}
        for column in columns:
            values = table[column].to_numpy()
            is_full = len(table) == math.prod(shape)
            array = np.empty(shape, values.dtype) if is_full else np.full(shape, np.nan)
            array[tuple(codes.values())] = values
            arrays[column] = (tuple(codes), array)
        return arrays

    # Two scenarios may give one name to different places. Then the coordinates depend on the scenario too.
    places = locations.drop_duplicates(["location", *_PLACE])
    coordinates = _PLACE if len(places) == len(labels["location"]) else []
    by_location = _figures(locations, but=[*_CASE, *coordinates])
    by_series = _figures(summary, but=[*locations.columns, *record.sweep])
    variables = spread(locations, by_location, ["location"]) | spread(summary, by_series, [])
    if percentiles is not None:
        for level, rows in percentiles.groupby("level", sort=False):
            variables |= spread(rows.rename(columns={"value": level}), [str(level)], ["location", "percentile"])

    dataset = xr.Dataset(
        variables,
        coords={name: each.to_numpy() for name, each in labels.items()}
        | {name: ("location", places[name].to_numpy()) for name in coordinates},
        attrs={
            "title": record.name,
            "source": f"gnssavail {record.product_version}",
            "stand_ins": "\n".join(record.stand_ins),
            "warnings": "\n".join(record.remarks),
        },
    )
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "iuf":
            ending = str(name).rpartition("_")[2]
            is_setting = name in record.sweep
            if units := _UNITS.get(str(name)) or _UNITS_BY_ENDING.get(ending, "" if is_setting else "1"):
                variable.attrs["units"] = units
    return dataset


def _figures(table: pd.DataFrame, but: list[str]) -> list[str]:
    return [name for name in table.select_dtypes("number") if name not in but]


def _series_dimensions(record: Manifest, summary: pd.DataFrame) -> dict[str, pd.Series]:
    """Each row's label in each dimension. The swept values leave the scenario's name for their own."""
    declared = [each["name"] for each in record.settings.get("scenarios", ())] or ["base"]
    points = len(record.scenarios) // len(declared)
    own_name = {each.name: declared[number // points] for number, each in enumerate(record.scenarios)}
    pairs = zip(summary["base_scenario"], summary["scenario"], strict=True)
    dimensions = {"scenario": pd.Series([own_name[base] + name.removeprefix(base) for base, name in pairs])}
    for key in record.sweep:
        if key != "failures":  # The names of the cases tell those apart.
            dimensions[key] = summary[key]
    return dimensions | {"screen": summary["screen"], "phase": summary["phase"]}
