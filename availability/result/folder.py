"""A result's folder while a run works in it.

Everything is made under `.unfinished`, and moved into place with study.json last. A folder is a result only if it
holds that file.
"""

import io
import json
import logging
import os
import re
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...inputs import InputError
from .stored import MANIFEST, RUN_KEY, TABLES, UNFINISHED
from .written import WrittenFiles

Arrays = dict[str, np.ndarray]

_LOCK = ".lock"
_WORK_NAMES = {"tables", "tiles", "samples", "run.json", "publishing"}
_PART = re.compile(r"part-(\d{7})\.parquet")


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
        self._refuse_others_work()
        if not self._work.exists():
            self._check_result(overwrite)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(self.path / _LOCK, blocking=False):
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
        # The user may have saved a file here while the run went on.
        self._check_result(overwrite=True)
        old = self._result_files()
        WrittenFiles(self.path).remove_all()  # They would describe the old result.
        (self._work / "publishing").touch()
        for each in old:
            each.unlink(missing_ok=True)
        if any(each.parent != self.path for each in old):
            with suppress(OSError):
                (self.path / "samples").rmdir()
        for part in self._samples.iterdir():
            (self.path / "samples").mkdir(exist_ok=True)
            part.replace(self.path / "samples" / part.name)
        for each in sorted(self.tables.iterdir(), key=lambda each: (each.name == MANIFEST, each.stem == "summary")):
            each.replace(self.path / each.name)
        shutil.rmtree(self._work)

    def _prepare(self, manifest: Mapping[str, Any], overwrite: bool) -> None:
        self._check_result(overwrite)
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
        """The files that are here under a name that a result uses, with study.json first."""
        named = [self.path / name for name in (MANIFEST, *(f"{table}.parquet" for table in TABLES))]
        parts = [each for each in self.path.glob("samples/part-*") if _PART.fullmatch(each.name)]
        return [*filter(os.path.lexists, named), *parts]

    def _check_result(self, overwrite: bool) -> None:
        """Refuse to replace a user's file at all, and a result of ours unless we are asked to."""
        if (self.path / "samples").is_file():
            raise _not_ours(self.path / "samples")
        files = self._result_files()
        if (self._work / "publishing").exists() and not (self.path / MANIFEST).exists():
            return  # Our own run died while it was moving its files into place.
        marked = {each: _carries_run(each) for each in files if each.parent == self.path}
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
        except (OSError, ValueError):
            manifest = None
        # Without a readable study.json, the tables tell whether this is a damaged result.
        is_result = any(marked.values())
        if manifest is not None:
            is_result = isinstance(manifest, dict) and {"format_version", "product_version"} <= manifest.keys()
        for each in files:
            if not (marked.get(each) or (is_result and marked.get(each) is None and _lists(manifest, each))):
                raise _not_ours(each)
        if files and not overwrite:
            cause = "a result is here already. Choose another folder, or add --overwrite."
            raise InputError(cause, self.path, kind="exists")

    def _refuse_others_work(self) -> None:
        lock = self.path / _LOCK
        if lock.is_dir() or (lock.exists() and lock.stat().st_size and not self._work.exists()):
            raise _not_ours(lock)
        with suppress(FileNotFoundError):
            if self._work.is_file() or {each.name for each in self._work.iterdir()} - _WORK_NAMES:
                raise _not_ours(self._work)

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


def _not_ours(path: Path) -> InputError:
    cause = "a result needs this name, and gnssavail did not write what is there. Move it, or choose another folder."
    return InputError(cause, path, kind="not-ours")


def _carries_run(path: Path) -> bool | None:
    """Whether a table has the digest that we write into each. None if the file is no readable Parquet."""
    try:
        return RUN_KEY.encode() in (pq.read_metadata(path).metadata or {})
    except (OSError, pa.ArrowException):
        return None


def _lists(manifest: dict[str, Any] | None, path: Path) -> bool:
    if manifest is None or path.name == MANIFEST:
        return True
    if part := _PART.fullmatch(path.name):
        return int(part[1]) < manifest.get("sample_files", 0)
    return path.stem in manifest.get("rows", ())


def in_bytes(count: float) -> str:
    scale, unit = next((pair for pair in ((1e12, "TB"), (1e9, "GB")) if count >= pair[0]), (1e6, "MB"))
    return f"{count / scale:,.1f} {unit}"
