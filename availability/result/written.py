"""Which figures and reports in a folder we wrote, so that we replace those and never a file of the user's."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...inputs import InputError, write_atomically
from ...inputs.errors import PathLike
from .stored import MANIFEST

RECORD, REPORT, HISTOGRAM = ".gnssavail-written.json", "report.html", "outage_histogram.png"

# The first release kept no record, so its files are known by their names and content.
_REPORT_FOOTER = re.compile(rb"<footer>Written by gnssavail \d")
_OLD_FIGURE = re.compile(
    r"figure-\d+-(outages|timeline|availability|(longest-|percentile-|difference-)?map|levels|sky|tracks|visibility"
    r"|critical|failures|sweep)\.(png|svg|pdf)"
)


class WrittenFiles:
    """The files that we made from results in one folder, by their paths within it, such as `report/figure-1-map.png`.

    The record holds each file's checksum. A file that the user has edited since then counts as the user's.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        try:
            listed = json.loads((self.folder / RECORD).read_bytes())
        except (OSError, ValueError):
            listed = None
        if not isinstance(listed, dict):
            listed = {name: self._checksum(name) for name in self._of_first_release()}
        if REPORT not in listed and _REPORT_FOOTER.search(self._content(REPORT)):
            listed[REPORT] = self._checksum(REPORT)
        # A folder may come from someone else, so its record must not reach outside it.
        inside = (name for name in listed if (self.folder / name).resolve().is_relative_to(self.folder.resolve()))
        self._checksums = {name: listed[name] for name in inside if (self.folder / name).is_file()}

    def is_free(self, name: str) -> bool:
        """Whether nothing has this name, or a file that we wrote and that is as we left it."""
        path = self.folder / name
        return not (path.exists() or path.is_symlink()) or self._checksums.get(name) == self._checksum(name)

    def claim(self, *names: str) -> None:
        """Count as ours these files, which the caller knows the first release to have written."""
        self._checksums |= {name: self._checksum(name) for name in names}

    def check_free(self, *names: str) -> None:
        """Refuse, before any work is done, to write over a file of the user's."""
        for name in names:
            if not self.is_free(name):
                cause = "gnssavail did not write this file, or you have edited it, so it will not be replaced."
                raise InputError(f"{cause} Move it, or choose another folder.", self.folder / name, kind="not-ours")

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

    def remove_all(self) -> None:
        """Remove our files, as when the result that they describe is replaced."""
        self._remove(list(self._checksums))
        self._save()

    def _remove(self, names: list[str]) -> None:
        for name in names:
            if self.is_free(name):
                path = self.folder / name
                path.unlink(missing_ok=True)
                del self._checksums[name]
                if path.parent != self.folder:
                    with suppress(OSError):  # It stays if anything else is in it.
                        path.parent.rmdir()

    def _save(self) -> None:
        if self._checksums:
            write_atomically(self.folder / RECORD, json.dumps(self._checksums, indent=1))
        else:
            (self.folder / RECORD).unlink(missing_ok=True)

    def _content(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError:
            return b""

    def _checksum(self, name: str) -> str:
        return hashlib.sha256(self._content(name)).hexdigest()

    def _of_first_release(self) -> list[str]:
        names, manifest = [], self._content(MANIFEST)
        if _REPORT_FOOTER.search(self._content(REPORT)):
            figures = (each.name for each in self.folder.glob("report/figure-*"))
            names += [f"report/{name}" for name in figures if _OLD_FIGURE.fullmatch(name)]
        if b'"format_version"' in manifest and b'"warnings":' not in manifest:
            names += [HISTOGRAM] * (b"Matplotlib" in self._content(HISTOGRAM)[:300])
        return names
