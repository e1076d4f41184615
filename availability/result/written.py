"""The record of the files that we wrote in a folder, so that we replace those and never a file of the user's."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ...inputs import InputError, write_atomically
from ...inputs.errors import PathLike

RECORD, REPORT, HISTOGRAM = ".gnssavail-written.json", "report.html", "outage_histogram.png"


class WrittenFiles:
    """Our tables, figures and reports in one folder, by their paths within it, such as `report/figure-1-map.png`.

    The record holds each file's checksum. A file that the user has edited since then counts as the user's.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        listed = {}
        with suppress(OSError, ValueError, TypeError):  # Without a record that can be read, nothing is ours.
            listed = dict(json.loads((self.folder / RECORD).read_bytes()))
        self._checksums = {name: checksum for name, checksum in listed.items() if self._holds(str(name))}

    def is_free(self, name: str) -> bool:
        """Whether nothing has this name, or a file that we wrote and that is as we left it."""
        path = self.folder / name
        if not (path.exists() or path.is_symlink()):
            return True
        return name in self._checksums and self._checksums[name] == _checksum(path)

    def check_free(self, *names: str) -> None:
        """Refuse, before any work is done, to write over a file of the user's."""
        for name in names:
            if not self.is_free(name):
                raise not_ours(self.folder / name)

    def write(self, files: Mapping[str, bytes], *, replacing: str | None = None) -> None:
        """Write these files and record them. Our other files whose names start with `replacing` are removed."""
        self.check_free(*files)
        try:
            for name, content in files.items():
                write_atomically(self.folder / name, content)
                self._checksums[name] = hashlib.sha256(content).hexdigest()
            if replacing is not None:
                self._remove([name for name in self._checksums if name.startswith(replacing) and name not in files])
        finally:
            self._save()

    def adopt(self, names: Iterable[str]) -> None:
        """Count these files as ours, unless the record already says what they should hold."""
        for name in names:
            if name not in self._checksums and self._holds(name):
                self._checksums[name] = _checksum(self.folder / name)

    def replace_all(self, drafts: Mapping[str, Path]) -> None:
        """Remove all our files, and move these drafts to their names, in order. The last name is the first to go.

        The record is saved before each of the two stages, so that a crash leaves no file of ours out of it.
        """
        self.check_free(*drafts)
        self._save()
        last = list(drafts)[-1]
        self._remove(sorted(self._checksums, key=lambda name: name != last))
        self._checksums |= {name: _checksum(draft) for name, draft in drafts.items()}
        self._save()
        for name, draft in drafts.items():
            (self.folder / name).parent.mkdir(exist_ok=True)
            draft.replace(self.folder / name)

    def _holds(self, name: str) -> bool:
        """A folder may come from someone else, so its record must not reach outside it."""
        path = self.folder / name
        return path.is_file() and path.resolve().is_relative_to(self.folder.resolve())

    def _remove(self, names: list[str]) -> None:
        for name in filter(self.is_free, names):
            path = self.folder / name
            path.unlink(missing_ok=True)
            del self._checksums[name]
            if path.parent != self.folder:
                with suppress(OSError):  # It stays if anything else is in it.
                    path.parent.rmdir()

    def _save(self) -> None:
        if self._checksums:
            write_atomically(self.folder / RECORD, json.dumps(self._checksums, indent=1))


def not_ours(path: Path) -> InputError:
    cause = "gnssavail did not write this, or it has been changed since, so it will not be replaced."
    return InputError(f"{cause} Move it, or choose another folder.", path, kind="not-ours")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
