"""A result's folder while a run works in it.

Everything is made under `.unfinished`, and moved into place with study.json last. A folder is a result only if it
holds that file.
"""

import io
import json
import logging
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from ...inputs import InputError
from .result import MANIFEST, TABLES, UNFINISHED

Arrays = dict[str, np.ndarray]

MADE_FROM_RESULT = ("report.html", "outage_histogram.png")
"""These would describe the old result, so they go when it is replaced, as does the folder `report`."""


class Folder:
    def __init__(self, path: Path, resumable: bool) -> None:
        self.path, self._resumable = path, resumable
        self._work = path / UNFINISHED
        self.tables = self._work / "tables"
        self._tiles, self._samples, self._marker = self._work / "tiles", self._work / "samples", self._work / "run.json"

    @contextmanager
    def claimed(self, manifest: Mapping[str, Any], disk_bytes: int, overwrite: bool) -> Iterator[None]:
        """Hold the folder against other runs, keeping the tiles of an earlier attempt at the same one."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError("this is a file, and a result needs a folder", self.path)
        self._check_room(disk_bytes)
        if not (overwrite or self._work.exists()):
            self._refuse_result()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(self.path / ".lock", blocking=False):
                self._prepare(manifest, overwrite)
                try:
                    yield
                finally:
                    shutil.rmtree(self.tables, ignore_errors=True)
        except filelock.Timeout:
            raise InputError(
                "another run is writing to this folder. Wait for it, or choose another.", self.path
            ) from None
        except OSError as error:
            kept = " Finished tiles are kept, and the same command resumes the run." if self._marker.exists() else ""
            raise InputError(f"cannot write the result: {error.strerror or error}.{kept}", self.path) from None

    def load(self, number: int) -> Arrays | None:
        """A tile that was finished before, unless it has been damaged."""
        try:
            with np.load(io.BytesIO(self._tile(number).read_bytes())) as stored:
                found = dict(stored)
            size = found.pop("samples_bytes")
            return found if not size or self._part(number).stat().st_size == size else None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, number: int, found: Arrays) -> None:
        """Keep a tile. Its samples go to their own file, and out of `found`."""
        samples = found.pop("samples", np.empty(0, np.uint8))
        if samples.size:
            self._part(number).write_bytes(samples.data)
        if self._resumable:
            draft = self._tile(number).with_suffix(".draft")
            with draft.open("wb") as file:
                np.savez(file, allow_pickle=False, samples_bytes=samples.size, **found)
            draft.replace(self._tile(number))

    def publish(self, manifest: Mapping[str, Any]) -> None:
        text = json.dumps(manifest, indent=2, ensure_ascii=False)
        (self.tables / MANIFEST).write_bytes(text.encode(errors="backslashreplace"))
        if self._resumable:
            for each in self.tables.iterdir():
                with each.open("rb+") as file:
                    os.fsync(file.fileno())
        (self._work / "publishing").touch()
        if (self.path / MANIFEST).exists():
            (self.path / MANIFEST).unlink()
            shutil.rmtree(self.path / "report", ignore_errors=True)
        for each in (*self._result_files(), *(self.path / name for name in MADE_FROM_RESULT)):
            each.unlink(missing_ok=True)
        with suppress(OSError):
            (self.path / "samples").rmdir()
        for part in self._samples.iterdir():
            (self.path / "samples").mkdir(exist_ok=True)
            part.replace(self.path / "samples" / part.name)
        for each in sorted(self.tables.iterdir(), key=lambda each: (each.name == MANIFEST, each.stem == "summary")):
            each.replace(self.path / each.name)
        shutil.rmtree(self._work)

    def _prepare(self, manifest: Mapping[str, Any], overwrite: bool) -> None:
        half_moved = (self._work / "publishing").exists() and not (self.path / MANIFEST).exists()
        if not (overwrite or half_moved):
            self._refuse_result()
        ours = {"run": manifest["run"], "checksums": manifest["checksums"]}
        try:
            theirs = json.loads(self._marker.read_bytes())
        except (OSError, ValueError):
            theirs = {}
        done = sum(1 for _ in self._tiles.glob("*.npz"))
        if done and theirs.get("run") == ours["run"]:
            logging.getLogger("gnssavail").info(f"Resuming: {done:,} tiles are done already.")
        elif done and theirs and not overwrite:
            changed = [name for name, old in theirs["checksums"].items() if ours["checksums"].get(name, old) != old]
            what = f"{', '.join(changed)} has changed since" if changed else "it had other settings or another version"
            cause = f"an unfinished run is here, but {what}. Repeat it as it was, or add --overwrite to start afresh."
            raise InputError(cause, self.path)
        else:
            for each in (self._tiles, self._samples):
                shutil.rmtree(each, ignore_errors=True)
        shutil.rmtree(self.tables, ignore_errors=True)
        for each in (self.tables, self._tiles, self._samples):
            each.mkdir(parents=True, exist_ok=True)
        if theirs != ours:
            self._marker.write_text(json.dumps(ours))

    def _result_files(self) -> list[Path]:
        named = [self.path / name for name in (MANIFEST, *(f"{table}.parquet" for table in TABLES))]
        return [*filter(Path.exists, named), *self.path.glob("samples/part-*.parquet")]

    def _refuse_result(self) -> None:
        if self._result_files():
            raise InputError("a result is here already. Choose another folder, or add --overwrite.", self.path)

    def _check_room(self, disk_bytes: int) -> None:
        existing = next(each for each in (self.path, *self.path.absolute().parents) if each.exists())
        free = shutil.disk_usage(existing).free
        with suppress(OSError):  # Another run may be changing the folder, and will be met at the lock.
            free += sum(each.stat().st_size for each in self._work.glob("*/*"))
        if disk_bytes > free:
            cause = f"the result needs about {in_bytes(disk_bytes)}, and the disk has {in_bytes(free)} free."
            raise InputError(f"{cause} Use a wider step or grid, keep no samples, or choose another disk.", self.path)

    def _tile(self, number: int) -> Path:
        return self._tiles / f"{number}.npz"

    def _part(self, number: int) -> Path:
        return self._samples / f"part-{number:07}.parquet"


def in_bytes(count: float) -> str:
    scale, unit = next((pair for pair in ((1e12, "TB"), (1e9, "GB")) if count >= pair[0]), (1e6, "MB"))
    return f"{count / scale:,.1f} {unit}"
