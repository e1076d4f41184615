"""Reading logs in the EMS, RINEX-B and RTKLIB formats into each GEO's messages, in order of time."""

import codecs
import glob
import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...almanacs.names import rinex_name
from ...inputs import InputError, format_time, warn
from ...inputs.arrays import Flags, Integers
from ...inputs.errors import PathLike, quoted
from ...inputs.text import read_bytes, read_text
from ...inputs.words import counted, listed
from ...orbits import utc_from_gps
from . import scan
from .layouts import TYPE, Bytes

MAX_BYTES = 512 * 2**20
"""For each file, unpacked. A month of one GEO is 230 MiB as EMS, and 400 MiB as RINEX-B."""
MAX_MESSAGES = 8_000_000
"""For all the files together: three months of one GEO."""
LOSSES_THAT_ERASE = 4
FORMATS = {scan.EMS: "EMS", scan.RINEX_B: "RINEX-B", scan.RTKLIB: "RTKLIB"}
# No CRC covers a record's time or PRN. A message this far from every other of its GEO has had one of them garbled.
_STRAY_S = 3600
# A message's key holds its PRN above its tag, so that keys sort by GEO and then by time.
_PRN_SHIFT = 33
_TAG_BITS = 2**_PRN_SHIFT - 1
_WIDE_TEXT = re.compile(rb"\0?(?:[\t\n\r -~]\0){20}")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_SYNC_BYTES = {"u-blox UBX": b"\xb5\x62", "Septentrio SBF": b"$@", "NovAtel's": b"\xaa\x44\x12", "RTCM 3": b"\xd3\x00"}
_RINEX_LABEL, _RINEX_END = b"RINEX VERSION / TYPE", b"END OF HEADER"


@dataclass(frozen=True, eq=False)
class Broadcast:
    """One GEO's good messages, one for each tag. A tag is the whole GPS second at which a message ends."""

    prn: int
    tag_s: NDArray[np.int64]
    messages: Bytes
    """[message, 32]: bits 0 to 225, and then zeros."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Broadcast) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> bytes:
        digest = hashlib.sha256(bytes([self.prn]))
        for array in (self.tag_s, self.messages):
            digest.update(array.data)
        return digest.digest()

    @property
    def name(self) -> str:
        """As in RINEX, where PRN 137 is S37."""
        return f"S{self.prn - 100}"

    @cached_property
    def types(self) -> NDArray[np.int32]:
        return TYPE(self.messages)

    def gaps_s(self, least: int = 1) -> NDArray[np.int64]:
        """[gap, 2]: the tags on both sides of each run of `least` or more missing messages."""
        before = np.flatnonzero(np.diff(self.tag_s) > least)
        return np.stack([self.tag_s[before], self.tag_s[before + 1]], axis=1)

    @property
    def mistimed(self) -> int:
        """How many messages have a preamble that belongs to another second than their tag."""
        return int(np.count_nonzero(self.messages[:, 0] != np.take(scan.PREAMBLES, self.tag_s % 3)))


@dataclass(frozen=True)
class LogFile:
    """What one file held."""

    path: str
    formats: tuple[str, ...]
    messages: int
    damaged_lines: int
    bad_crcs: int
    other_signals: int
    """Sound records that are not L1 messages of an SBAS GEO, such as those of L5."""
    first_bad_line: int | None


@dataclass(frozen=True)
class Log:
    """The messages of one or more files."""

    files: tuple[LogFile, ...]
    geos: dict[int, Broadcast] = field(repr=False)
    repeats: int
    """Messages that were given more than once, as where files overlap."""
    misplaced: int
    """Messages that were skipped because they differ from another of the same second, or stand far from all others."""

    @property
    def file(self) -> str | None:
        """The file to name in a message, if there is only one."""
        return self.files[0].path if len(self.files) == 1 else None

    def broadcast(self, geo: int | None = None) -> Broadcast:
        """The messages of this PRN, or of the only one."""
        if geo is None and len(self.geos) == 1:
            return next(iter(self.geos.values()))
        if geo not in self.geos:
            held = listed(f"{prn} ({counted(len(each.tag_s), 'message')})" for prn, each in self.geos.items())
            problem = "holds several GEOs" if geo is None else f"holds no message of PRN {geo}"
            cause = f"the log {problem}. Choose one with geo (--geo, or --set screen.sbas.geo=PRN): {held}."
            raise InputError(cause, self.file, kind="which-geo", subject=None if geo is None else str(geo))
        return self.geos[geo]

    def warn_of_damage(self, broadcast: Broadcast) -> None:
        for each in self.files:
            parts = []
            if each.damaged_lines:
                parts.append(counted(each.damaged_lines, "damaged line"))
            if each.bad_crcs:
                parts.append(f"{counted(each.bad_crcs, 'message')} with a bad CRC")
            if parts:
                cause = f"skipped {' and '.join(parts)}, as a receiver would. This line is the first of them."
                warn(cause, each.path, each.first_bad_line, kind="damaged-messages")
            if each.other_signals:
                cause = f"passed over {counted(each.other_signals, 'message')} of other signals than L1, such as L5."
                warn(cause, each.path, kind="other-signals")
        if self.misplaced:
            cause = (
                f"skipped {counted(self.misplaced, 'message')} with a doubtful time or PRN: each differs from another "
                "of the same second, or lies more than an hour from every other."
            )
            warn(cause, self.file, kind="misplaced-messages")
        if mistimed := broadcast.mistimed:
            cause = (
                f"in {counted(mistimed, 'message')} of PRN {broadcast.prn}, the preamble belongs to another second "
                "than the log's time. We use the times as written, which should be the GPS time of the last bit."
            )
            warn(cause, self.file, kind="mistimed-messages", subject=str(broadcast.prn))


def log_paths(given: object) -> list[str]:
    """The files that a path or a list of them names. Text may hold commas between paths, and wildcards."""
    paths = []
    for each in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if not isinstance(each, str | os.PathLike) or not str(each).strip():
            raise InputError(f"must be a log of SBAS messages or a list of them, not {quoted(each)}")
        text = os.path.expanduser(each)
        for path in [text] if os.path.lexists(text) else filter(None, map(str.strip, text.split(","))):
            paths += [path] if os.path.lexists(path) else sorted(glob.glob(path)) or [path]
    return list(dict.fromkeys(paths))


def geo_prn(given: object) -> int:
    """137 for 137, `PRN 137` or `S37`."""
    name = rinex_name(str(given)) or ""
    if not (name.startswith("S") and scan.FIRST_PRN <= int(name[1:]) + 100 <= scan.LAST_PRN):
        raise InputError(
            f"a GEO's PRN is a number from {scan.FIRST_PRN} to {scan.LAST_PRN}, not {quoted(given)}", kind="which-geo"
        )
    return int(name[1:]) + 100


def read_log(paths: PathLike | Sequence[PathLike]) -> Log:
    """The files may be in any order, and may overlap."""
    if not (paths := log_paths(paths)):
        raise InputError("give at least one log of SBAS messages", kind="nothing-given")
    files, parts = [], []
    for path in paths:
        text = _text(path)
        prns, tags_s, messages, counts, first_lines = scan.scan(np.frombuffer(text, np.uint8))
        if not prns.size:
            _refuse_binary(text, path)
        keys, messages = _in_order(prns.astype(np.int64) << _PRN_SHIFT | tags_s, messages)
        if (on_l5 := _unmarked_l5(keys, messages)).any():
            keys, messages = keys[~on_l5], messages[~on_l5]
        counts[scan.OTHER_SIGNAL] += on_l5.sum()
        files.append(_tally(os.fspath(path), len(keys), counts.tolist(), first_lines.tolist()))
        parts.append((keys, messages))
        if sum(each.messages for each in files) > MAX_MESSAGES:
            cause = f"the logs hold more than the limit of {MAX_MESSAGES:,} messages. Study them a month at a time."
            raise InputError(cause, path, kind="too-large")
    keys, messages = parts[0] if len(parts) == 1 else _in_order(*map(np.concatenate, zip(*parts, strict=True)))

    again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    differs = (messages[again] != messages[again - 1]).any(axis=1)
    disputed = np.isin(keys, keys[again[differs]])
    keep = ~disputed
    keep[again] = False
    repeats = len(keys) - int(keep.sum() + disputed.sum())
    apart = np.diff(keys[keep], prepend=-(2**40), append=2**60) > _STRAY_S
    stray = apart[1:] & apart[:-1]
    if not stray.all():
        keep[np.flatnonzero(keep)[stray]] = False
    if not keep.any():
        raise InputError("every message is contradicted by another of the same second", paths[0], kind="not-a-log")
    misplaced = len(keys) - repeats - int(keep.sum())
    if not keep.all():
        keys, messages = keys[keep], messages[keep]
    return Log(tuple(files), _by_geo(keys, messages), repeats, misplaced)


def _in_order(keys: Integers, messages: Bytes) -> tuple[Integers, Bytes]:
    if (keys[1:] >= keys[:-1]).all():
        return keys, messages
    order = np.argsort(keys, kind="stable")
    return keys[order], messages[order]


def _unmarked_l5(keys: Integers, messages: Bytes) -> Flags:
    """Messages of L5 that begin with 9A, in a log that states every type as though it were on L1.

    Such a one shares its second with the true message of L1, which has the preamble that is due then.
    """
    if not (keys[1:] == keys[:-1]).any():
        return np.zeros(keys.size, bool)
    is_due = messages[:, 0] == np.take(scan.PREAMBLES, (keys & _TAG_BITS) % 3)
    return (messages[:, 0] == 0x9A) & ~is_due & np.isin(keys, keys[is_due])


def _by_geo(keys: Integers, messages: Bytes) -> dict[int, Broadcast]:
    prns, starts = np.unique(keys >> _PRN_SHIFT, return_index=True)
    ends = [*starts[1:], None]
    return {
        prn: Broadcast(prn, keys[start:end] & _TAG_BITS, messages[start:end])
        for prn, start, end in zip(prns.tolist(), starts, ends, strict=True)
    }


def _refuse_binary(data: bytes, path: PathLike) -> None:
    head = data[:65_536]
    if len(_CONTROL_BYTE.findall(head)) < len(head) / 100:
        return
    what = "binary, and of a kind that we do not know"
    for name, sync in _SYNC_BYTES.items():
        if head.startswith(sync) or head.count(sync) >= 10:
            what = f"a receiver's binary log, and looks like {name}"
            break
    cause = (
        f"this file is {what}. A log of SBAS messages is text in the EMS, RINEX-B or RTKLIB format. "
        "RTKLIB's convbin writes one from most receivers' logs."
    )
    raise InputError(cause, path, kind="binary-log")


def span_text(first_gps_s: float, last_gps_s: float) -> str:
    return f"{format_time(utc_from_gps(first_gps_s))} to {format_time(utc_from_gps(last_gps_s))}"


def _text(path: PathLike) -> bytes:
    """Bytes that are not ASCII spoil only their own line, so the file is not decoded unless it is UTF-16 or wider."""
    data = read_bytes(path, MAX_BYTES).removeprefix(codecs.BOM_UTF8)
    if not data or data.isspace():
        raise InputError("the file is empty", path, kind="empty")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or _WIDE_TEXT.match(data):
        data = read_text(path, MAX_BYTES).encode()
    if not data.isascii():
        data = data.replace("\xa0".encode(), b" ").replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return _without_headers(data, path) if _RINEX_LABEL in data[:4096] else data


def _without_headers(data: bytes, path: PathLike) -> bytes:
    """RINEX-B's headers become blank lines. Files that were joined end to end have one each."""
    parts, done = [], 0
    while (label := data.find(_RINEX_LABEL, done)) >= 0:
        start, end = max(data.rfind(b"\n", done, label) + 1, done), data.find(_RINEX_END, label)
        if not re.match(rb"\s*\S+\s+B", data[start:label][:80]):
            cause = "this RINEX file is not of type B, so it holds no SBAS messages. Give orbits as the constellation."
            raise InputError(cause, path, data.count(b"\n", 0, label) + 1, kind="not-a-log")
        if end < 0:
            raise InputError("the file is cut: it has no END OF HEADER", path, kind="not-a-log")
        parts += [data[done:start], b"\n" * data.count(b"\n", start, end)]
        done = end + len(_RINEX_END)
    return b"".join([*parts, data[done:]])


def _tally(path: str, messages: int, counts: list[int], first_lines: list[int]) -> LogFile:
    damaged, bad_crcs, others = counts[scan.DAMAGED :]
    first_bad = min(filter(None, (first_lines[scan.DAMAGED], first_lines[scan.BAD_CRC])), default=None)
    if not (formats := tuple(name for form, name in FORMATS.items() if counts[form])):
        if bad_crcs or others:
            problem = f"{counted(bad_crcs, 'message')} with a bad CRC, and {others:,} of other signals, such as L5"
            cause = f"this log holds no good L1 SBAS message: it has {problem}"
        else:
            cause = "this is not a log of SBAS messages: no line is in the EMS, RINEX-B or RTKLIB format"
        raise InputError(cause, path, first_bad, kind="not-a-log")
    return LogFile(path, formats, messages, damaged, bad_crcs, others, first_bad)
