"""Writing tables to Parquet a piece at a time, and reading them back."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...inputs import InputError

RUN_KEY = "gnssavail.run"
"""Under this key, each table carries the digest of its run."""
# Without the Arrow schema, columns that we hold as dictionaries read back as plain text.
OPTIONS: dict[str, Any] = {"compression": "zstd", "store_schema": False, "write_page_checksum": True}
_ROW_GROUP = 250_000


def labels(names: Sequence[str], index: np.ndarray) -> pa.Array:
    """The text column `names[index]`, without a copy of the text for each row."""
    return _taken(pa.array(names, pa.string()).dictionary_encode(), index)


def series_columns(series_labels: Sequence[tuple[str, str, str]], index: np.ndarray) -> dict[str, Any]:
    """The scenario, screen and phase of each of these series."""
    return {name: _taken(each, index) for name, each in _encoded_series(tuple(series_labels)).items()}


@lru_cache(maxsize=2)
def _encoded_series(series_labels: tuple[tuple[str, str, str], ...]) -> dict[str, pa.DictionaryArray]:
    """Every tile has the same series, and with many failure cases they take longer to encode than its rows do."""
    columns = zip(("scenario", "screen", "phase"), zip(*series_labels, strict=True), strict=True)
    return {name: pa.array(texts, pa.string()).dictionary_encode() for name, texts in columns}


def _taken(names: pa.DictionaryArray, index: np.ndarray) -> pa.Array:
    return pa.DictionaryArray.from_arrays(names.indices.to_numpy()[index], names.dictionary)


def timestamps(unix_us: np.ndarray) -> pa.Array:
    return pa.array(unix_us, pa.timestamp("us", "UTC"))


def _local_file(path: Path, mode: str) -> pa.NativeFile:
    """Given a name with a colon, pyarrow sees a URI. Given a Python file, its threads can abort Python as it exits."""
    return pa.OSFile(os.fsencode(path), mode)


class Tables:
    """The tables of one result. Each is held only until it fills a row group."""

    def __init__(self, folder: Path, run: str) -> None:
        self.rows: dict[str, int] = {}
        self._folder, self._run = folder, run
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._files = ExitStack()
        self._held: dict[str, list[pa.Table]] = {}

    def append(self, name: str, columns: Mapping[str, Any]) -> None:
        table = pa.table(dict(columns))
        if name not in self._writers:
            file = self._files.enter_context(_local_file(self._folder / f"{name}.parquet", "wb"))
            self._writers[name] = pq.ParquetWriter(file, table.schema, **OPTIONS)
            self._writers[name].add_key_value_metadata({RUN_KEY: self._run})
            self.rows[name], self._held[name] = 0, []
        self.rows[name] += len(table)
        self._held[name].append(table)
        if sum(map(len, self._held[name])) >= _ROW_GROUP or len(self._held[name]) >= 256:
            self._flush(name)

    def finish(self) -> None:
        for name, writer in self._writers.items():
            self._flush(name)
            writer.close()
        self._files.close()

    def abandon(self) -> None:
        for writer in self._writers.values():
            try:
                writer.close()
            except (OSError, pa.ArrowException):  # On a full disk. The files are about to be removed.
                writer.is_open = False
        with suppress(OSError):
            self._files.close()

    def _flush(self, name: str) -> None:
        if held := [table for table in self._held[name] if len(table)]:
            self._writers[name].write_table(pa.concat_tables(held).combine_chunks())
        self._held[name] = []


@contextmanager
def opened(path: Path) -> Iterator[pq.ParquetFile]:
    """A table whose text is read as dictionaries, which are quick to filter and to sort by."""
    try:
        with _local_file(path, "rb") as file:
            metadata = pq.read_metadata(file)
            texts = [each.name for each in metadata.schema.to_arrow_schema() if pa.types.is_string(each.type)]
            yield pq.ParquetFile(file, metadata=metadata, read_dictionary=texts, page_checksum_verification=True)
    except (OSError, pa.ArrowException, UnicodeDecodeError) as error:
        cause = f"the file is damaged: {str(error).splitlines()[0][:200]}"
        raise InputError(cause, path, kind="damaged") from None


def as_frame(table: pa.Table) -> pd.DataFrame:
    """With plain text in place of the dictionaries."""
    plain = [each.with_type(pa.large_string()) if pa.types.is_dictionary(each.type) else each for each in table.schema]
    return table.cast(pa.schema(plain)).to_pandas()


def places_in(column: pa.ChunkedArray, order: pd.Index) -> np.ndarray:
    """Where each value of a column comes in `order`, or -1."""
    if not pa.types.is_dictionary(column.type):
        return order.get_indexer(column.to_pandas())
    pieces = [np.empty(0, np.intp)]
    for chunk in column.chunks:
        of_texts = np.append(order.get_indexer(chunk.dictionary.to_pandas()), -1)
        indices = chunk.indices.fill_null(-1) if chunk.null_count else chunk.indices
        pieces.append(of_texts.take(indices.to_numpy()))
    return np.concatenate(pieces)
