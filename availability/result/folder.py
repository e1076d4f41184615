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
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from ...inputs import InputError
from ...inputs.words import counted
from .manifest import MANIFEST, UNFINISHED, Manifest, RunRecord
from .stored import SAMPLES, TABLES, Result, sample_file
from .written import WrittenFiles, not_ours

Arrays = dict[str, np.ndarray]

_LOCK = ".lock"
_WORK_NAMES = {"tables", "tiles", SAMPLES, "run.json"}
_FILE_MANAGERS_NAMES = {".DS_Store", "Thumbs.db", "desktop.ini", ".directory"}


class Folder:
    """One run's use of a folder.

    Args:
        path: The folder, which need not exist yet.
        manifest: What is known of the run before it starts.
        sample_files: How many files of samples it will write.
        overwrite: Whether it may replace another run's result or tiles.
        resumable: Whether finished tiles are kept on the disk.
    """

    def __init__(self, path: Path, manifest: RunRecord, sample_files: int, *, overwrite: bool, resumable: bool) -> None:
        self.path, self._overwrite, self._resumable = path, overwrite, resumable
        self._identity = {"run": manifest.run, "checksums": manifest.checksums}
        self._sample_files = [sample_file(number) for number in range(sample_files)]
        self._work = path / UNFINISHED
        self.tables = self._work / "tables"
        self._tiles = self._work / "tiles"
        self._marker = self._work / "run.json"

    def check(self) -> None:
        """Refuse a folder that this run may not write to. Nothing is changed."""
        self._check_names()
        self._check_result()
        self._tiles_to_resume()

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder against other runs, keeping the tiles of an earlier attempt at the same one."""
        self._check_names()
        if not self._work.exists():  # Otherwise another run may be at work, which is the thing to say.
            self._check_result()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(self.path / _LOCK, blocking=False):
                self._prepare()
                try:
                    yield
                finally:
                    shutil.rmtree(self.tables, ignore_errors=True)
        except filelock.Timeout:
            cause = "another run is writing to this folder. Wait for it, or choose another."
            raise InputError(cause, self.path, kind="locked") from None
        except OSError as error:
            cause = f"cannot write the result: {error.strerror or error}."
            if self._resumable and self._marker.exists():
                cause += " Finished tiles are kept, and the same command resumes the run."
            raise InputError(cause, self.path, kind="unwritable") from None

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

    def publish(self, manifest: Manifest) -> None:
        """Put the finished result in the place of the old one, and of the figures that describe the old one."""
        text = json.dumps(manifest.model_dump(), indent=2, ensure_ascii=False)
        (self.tables / MANIFEST).write_bytes(text.encode(errors="backslashreplace"))
        names = [*(f"{table}.parquet" for table in manifest.rows), MANIFEST]
        if self._resumable:
            for name in names:
                with (self.tables / name).open("rb+") as file:
                    os.fsync(file.fileno())
        drafts = {name: self._work / name for name in self._sample_files} | {name: self.tables / name for name in names}
        self._written().replace_all(drafts)
        shutil.rmtree(self._work, ignore_errors=True)

    def _prepare(self) -> None:
        self._check_result()
        if done := self._tiles_to_resume():
            logging.getLogger("gnssavail").info(f"Resuming, with {counted(done, 'tile')} done already.")
        else:
            shutil.rmtree(self._tiles, ignore_errors=True)
            shutil.rmtree(self._work / SAMPLES, ignore_errors=True)
        for each in (self.tables, self._tiles, self._work / SAMPLES):
            each.mkdir(parents=True, exist_ok=True)
        if self._earlier_identity() != self._identity:
            self._marker.write_text(json.dumps(self._identity))

    def _earlier_identity(self) -> dict[str, Any] | None:
        try:
            return json.loads(self._marker.read_bytes())
        except (OSError, ValueError):
            return None

    def _tiles_to_resume(self) -> int:
        """How many tiles an earlier attempt at this run left. Another run's tiles go only with `overwrite`."""
        earlier, done = self._earlier_identity(), len(list(self._tiles.glob("[0-9]*.npz")))
        if not (earlier and done):
            return 0
        if earlier["run"] == self._identity["run"]:
            return done
        if self._overwrite:
            return 0
        checksums = self._identity["checksums"]
        changed = [name for name, old in earlier["checksums"].items() if checksums.get(name, old) != old]
        what = f"{', '.join(changed)} has changed since" if changed else "it had other settings or another version"
        cause = f"an unfinished run is here, but {what}. Repeat it as it was, or add --overwrite to start afresh."
        raise InputError(cause, self.path, kind="other-run", subject=", ".join(changed))

    def _written(self) -> WrittenFiles:
        """A copy of a result may lack the hidden record. If it opens whole, then study.json vouches for its tables."""
        written = WrittenFiles(self.path)
        with suppress(InputError):
            written.adopt(Result(self.path).files())
        return written

    def _check_result(self) -> None:
        """Refuse to replace a user's file at all, and a result of ours unless we are asked to."""
        self._written().check_free(MANIFEST, *(f"{table}.parquet" for table in TABLES), *self._sample_files)
        if (self.path / MANIFEST).exists() and not self._overwrite:
            cause = "a result is here already. Choose another folder, or add --overwrite."
            raise InputError(cause, self.path, kind="exists")

    def _check_names(self) -> None:
        """Refuse if the folder itself, or a name that we work under, is something of the user's."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError("this is a file, and a result needs a folder", self.path, kind="not-a-folder")
        lock = self.path / _LOCK
        if lock.is_dir() or (lock.exists() and lock.stat().st_size and not self._work.exists()):
            raise not_ours(lock)
        for folder in (self._work, self.path / SAMPLES):
            if folder.is_file():
                raise not_ours(folder)
        for each in self._work.glob("*"):
            # macOS keeps a file's attributes in `._NAME` on disks that have no place for them.
            if each.name not in _WORK_NAMES | _FILE_MANAGERS_NAMES and not each.name.startswith("._"):
                raise not_ours(each)

    def _tile(self, number: int) -> Path:
        return self._tiles / f"{number}.npz"

    def _part(self, number: int) -> Path:
        return self._work / sample_file(number)


def check_room(folder: Path, disk_bytes: int) -> None:
    """Refuse a result that would not fit on the disk. The tiles of an earlier attempt count as room."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    free = shutil.disk_usage(existing).free
    with suppress(OSError):  # Another run may be changing the folder, and will be met at the lock.
        free += sum(each.stat().st_size for each in (folder / UNFINISHED).glob("*/*"))
    if disk_bytes > free:
        cause = f"the result needs about {in_bytes(disk_bytes)}, and the disk has {in_bytes(free)} free."
        advice = "Use a wider step or grid, keep no samples, or choose another disk."
        raise InputError(f"{cause} {advice}", folder, kind="no-room")


def in_bytes(count: float) -> str:
    scale, unit = next((pair for pair in ((1e12, "TB"), (1e9, "GB")) if count >= pair[0]), (1e6, "MB"))
    return f"{count / scale:,.1f} {unit}"
