"""Files as people name and save them, turned into clean text."""

import csv
import glob
import hashlib
import io
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from .errors import InputError, PathLike, quoted, warn
from .words import listed

MAX_BYTES = 32 * 2**20

_CHECKSUMS: ContextVar[tuple[dict[str, str], ...]] = ContextVar("checksums", default=())
# By rank. Latin-1 is for the five bytes that Windows-1252 lacks, and that other old code pages use.
_LAST_RESORTS = {"cp1252": 1, "latin_1": 2}
_NARROW_ENCODINGS = ["utf_8", *_LAST_RESORTS]
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_UNIX_COMPRESS_MARK = b"\x1f\x9d"
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
# What editors and old systems leave in a text: Ctrl-Z at the end, no-break spaces, and marks with no width.
_INVISIBLE = (("\x1a", ""), ("\xa0", " "), ("\ufeff", ""), ("\u200b", ""))


def files_in(source: PathLike, endings: Sequence[str] = ()) -> list[str]:
    """The files that a file's name, a folder or a pattern such as `tiles/*.tif` stands for, in order.

    A pattern is expanded here because a shell on Windows does not do it. In a pattern, `**` stands for any folders.
    Hidden files, such as the `._` companions of macOS, are left out. Any other name is returned as it is, even if no
    such file exists.

    Args:
        source: The name, folder or pattern.
        endings: If given, a folder stands only for its files with these endings, which are in lower case.

    Raises:
        InputError: If a folder or a pattern stands for no file.
    """
    source = os.fspath(source)
    if os.path.isdir(source):
        found = glob.glob(os.path.join(glob.escape(source), "*"))
        if endings:
            found = [path for path in found if path.lower().endswith(tuple(endings))]
        fault = (
            f"the folder holds no file that ends with {', '.join(endings)}" if endings else "the folder holds no file"
        )
    elif is_pattern(source):
        found = glob.glob(os.path.expanduser(source), recursive=True)
        fault = "no file matches the pattern"
    else:
        return [source]
    files = sorted(filter(os.path.isfile, found))
    if not files:
        raise InputError(fault, source, kind="no-files")
    return files


def is_pattern(source: PathLike) -> bool:
    """Whether a name holds a wildcard, and is not the very name of a file."""
    return any(wildcard in os.fspath(source) for wildcard in "*?[") and not os.path.exists(source)


@contextmanager
def files_read() -> Iterator[dict[str, str]]:
    """Collect the path and SHA-256 of every file read inside the block. Blocks may be nested."""
    checksums: dict[str, str] = {}
    token = _CHECKSUMS.set((*_CHECKSUMS.get(), checksums))
    try:
        yield checksums
    finally:
        _CHECKSUMS.reset(token)


def paths_read() -> list[str]:
    """The files that the open blocks of `files_read` have seen."""
    return [path for checksums in _CHECKSUMS.get() for path in checksums]


def read_bytes(path: PathLike, max_bytes: int = MAX_BYTES) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2, xz or Unix compress. `max_bytes` bounds both sizes."""
    try:
        with open(path, "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, path, max_bytes)
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}", path, kind="unreadable") from None
    _check_size(len(data), path, max_bytes)  # A pipe has no size until it is read.
    if collectors := _CHECKSUMS.get():
        digest = hashlib.sha256(data).hexdigest()
        for checksums in collectors:
            checksums[str(path)] = digest
    return _unpacked(data, path, max_bytes)


def read_text(path: PathLike, max_bytes: int = MAX_BYTES) -> str:
    """A file's text with plain newlines, and without invisible marks. It is never empty.

    A spreadsheet is given as CSV, with a line for each row, so that every reader of tables takes one.
    """
    data = read_bytes(path, max_bytes)
    is_workbook = data.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))
    text = _sheet_as_csv(data, path, max_bytes) if is_workbook else decoded(data, path)
    if not text or text.isspace():
        raise InputError("the file is empty", path, kind="empty")
    return text


def decoded(data: bytes, path: PathLike) -> str:
    """UTF-8, UTF-16 or Windows-1252 as clean text."""
    from charset_normalizer import from_bytes

    data = data.removesuffix(b"\x1a")
    # Any short text is also valid UTF-16, but only real UTF-16 has many zeros among its bytes.
    is_wide = data[:4096].rstrip(b"\x00").count(0) > len(data[:4096]) / 20
    encodings = _WIDE_ENCODINGS if is_wide else _NARROW_ENCODINGS
    # Tables of numbers look like noise to the library. So it may rule out no reading for that, and valid UTF-8 wins.
    readings = from_bytes(data, cp_isolation=encodings, threshold=100, preemptive_behaviour=False)
    reading = min(sorted(readings), key=lambda each: _LAST_RESORTS.get(each.encoding, 0), default=None)
    text = str(reading).rstrip("\x00\x1a")
    if reading is None or "\x00" in text:
        raise InputError("this is binary data, or text in an encoding that we do not read", path, kind="not-text")
    if reading.encoding in _LAST_RESORTS:
        warn("not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8.", path, kind="encoding")
    for mark, plain in _INVISIBLE:
        text = text.replace(mark, plain)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _check_size(size: int, path: PathLike, max_bytes: int) -> None:
    if size > max_bytes:
        cause = f"the content is larger than the limit of {max_bytes / 2**20:g} MiB for this kind of file"
        raise InputError(cause, path, kind="too-large")


class _BoundedBuffer(io.BytesIO):
    """ncompress cannot be asked for part of a file, so this stops it."""

    def __init__(self, path: PathLike, max_bytes: int) -> None:
        super().__init__()
        self.path, self.max_bytes = path, max_bytes

    def write(self, data: bytes) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        _check_size(self.tell() + len(data), self.path, self.max_bytes)
        return super().write(data)


def _unpacked(data: bytes, path: PathLike, max_bytes: int) -> bytes:
    import ncompress
    from xopen import xopen

    unpacked = _BoundedBuffer(path, max_bytes)
    try:
        if data.startswith(_UNIX_COMPRESS_MARK):
            ncompress.decompress(data, unpacked)
        else:
            unpacked.write(xopen(io.BytesIO(data), "rb", threads=0).read(max_bytes + 1))
    except InputError:
        raise
    except Exception as error:  # Each decompressor that xopen may choose has its own class of error.
        raise InputError(f"the compressed file is cut or damaged ({error})", path, kind="damaged") from None
    return unpacked.getvalue()


def _sheet_as_csv(data: bytes, path: PathLike, max_bytes: int) -> str:
    """The largest sheet, since a cover or notes may stand before the data."""
    from python_calamine import CalamineError, CalamineWorkbook, MergedCellsNotSupported

    try:
        if data.startswith(_ZIP_MARK):
            # A sheet's XML is about ten times as large as its CSV.
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            _check_size(sum(member.file_size for member in members) // 10, path, max_bytes)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [workbook.get_sheet_by_name(name, load_merged_cells=False) for name in workbook.sheet_names]
    except (CalamineError, zipfile.BadZipFile):
        cause = "this is a zip archive or a damaged spreadsheet. Unpack it, or save it as CSV."
        raise InputError(cause, path, kind="unknown-format") from None
    filled = [sheet for sheet in sheets if sheet.height]
    filled.sort(key=lambda sheet: sheet.height * sheet.width, reverse=True)
    if not filled:
        return ""
    if others := [sheet.name for sheet in filled[1:]]:
        cause = f"only the sheet {quoted(filled[0].name)} is used, and not {listed(map(quoted, others))}."
        warn(cause, path, kind="unused", subject=", ".join(others))
    text = io.StringIO()
    cells = filled[0].to_python(skip_empty_area=False, preserve_errors=True)
    rows = [list(map(_cell_text, row)) for row in cells]
    with suppress(MergedCellsNotSupported):  # The library does not find them in OpenDocument files.
        merged = workbook.get_sheet_by_name(filled[0].name, load_merged_cells=True).merged_cell_ranges
        for (top, left), (bottom, _) in merged:
            # A cell that is merged over several rows gives its value, such as a mask, to each of them.
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = rows[top][left : left + 1]
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().replace("\xa0", " ")


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):  # A spreadsheet holds every number as one, a satellite's too.
        return f"{cell:.15g}"
    # An error such as #REF! must not pass for an empty cell.
    return " ".join(str(getattr(cell, "value", cell)).splitlines())
