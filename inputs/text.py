"""Files as people save them, turned into clean text."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import InputError, PathLike, warn

MAX_BYTES = 32 * 2**20

_CHECKSUMS: ContextVar[tuple[dict[str, str], ...]] = ContextVar("checksums", default=())
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Text can begin with "BZh", so the mark of bzip2's first block is needed too.
_PACKED = re.compile(rb"\x1f[\x8b\x9d]|BZh[1-9]1AY&SY|\xfd7zXZ\x00")
_OPENERS = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}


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
            data = b"" if os.fstat(file.fileno()).st_size > max_bytes else file.read(max_bytes + 1)
            if len(data) > max_bytes or file.read(1):
                raise _too_large(path, max_bytes)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}", path) from None
    if collectors := _CHECKSUMS.get():
        digest = hashlib.sha256(data).hexdigest()
        for checksums in collectors:
            checksums[str(path)] = digest
    if _PACKED.match(data):
        return _unpack(data, path, max_bytes)
    return data


def read_text(path: PathLike, max_bytes: int = MAX_BYTES) -> str:
    """A file's text with plain newlines, and without byte-order or end-of-file marks. Never empty."""
    data = read_bytes(path, max_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a spreadsheet or a zip archive. Save it as CSV, or unpack it.", path)
    text = _decode(data, path).lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    body = text.rstrip("\x1a\x00 \t\n")
    text = body + re.sub("[\x1a\x00]", "", text[len(body) :])
    if not body:
        raise InputError("the file is empty", path, kind="empty")
    if "\x00" in text:
        raise InputError("this is binary data, not text", path, text.count("\n", 0, text.index("\x00")) + 1)
    return text if text.isascii() else text.replace("\xa0", " ").replace("\ufeff", "").replace("\u200b", "")


def _too_large(path: PathLike, max_bytes: int) -> InputError:
    return InputError(f"the content is larger than the limit of {max_bytes / 2**20:g} MiB for this kind of file", path)


class _BoundedBuffer(io.BytesIO):
    def __init__(self, max_bytes: int) -> None:
        super().__init__()
        self.max_bytes = max_bytes

    def write(self, data: bytes) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        if self.tell() + len(data) > self.max_bytes:
            raise OverflowError
        return super().write(data)


def _unpack(data: bytes, path: PathLike, max_bytes: int) -> bytes:
    unpacked = _BoundedBuffer(max_bytes)
    try:
        if opener := _OPENERS.get(data[:2]):
            unpacked.write(opener(io.BytesIO(data)).read(max_bytes + 1))
        else:
            import ncompress

            ncompress.decompress(data, unpacked)
    except OverflowError:
        raise _too_large(path, max_bytes) from None
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the compressed file is cut or damaged ({error})", path) from None
    return unpacked.getvalue()


def _decode(data: bytes, path: PathLike) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is not None:
        try:
            return (data.removesuffix(b"\x1a") if len(data) % 2 else data).decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"the file is binary, or damaged {encoding.upper()} text", path) from None
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if b"\x00" not in data:
            warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8.")
        # Byte by byte, so that one stray byte does not garble the UTF-8 around it.
        escaped = data.decode(errors="surrogateescape")
        return escaped.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)})
