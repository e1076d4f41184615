"""Today's almanac, notices and element sets, fetched into a cache. Nothing else in the product uses the network."""

import hashlib
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from ..inputs import InputError, InputWarning, check_output, choose, format_time, read_text, write_atomically
from ..inputs.errors import PathLike, quoted
from .files import read_outages
from .notices import lists, messages
from .readers import FORMATS, read_orbit_file

if TYPE_CHECKING:
    import httpx

NAVCEN_URL = "https://www.navcen.uscg.gov/sites/default/files/gps"
CELESTRAK_URL = "https://celestrak.org/NORAD/elements"
MAX_BYTES = 8 * 2**20
# CelesTrak renews its data every two hours, and asks for no more than one download in that time.
FRESH_S = 2 * 3600
DEFAULT_ITEMS = ("yuma", "sem", "sof", "advisory")
_MAX_REDIRECTS = 3

_NAVCEN = {
    "yuma": ("almanac/current_yuma.alm", FORMATS["yuma"].recognises),
    "sem": ("almanac/current_sem.al3", FORMATS["sem"].recognises),
    "nanu": ("nanu/current_nanu.nnu", messages.recognises),
    "sof": ("sof/current_sof.sof", lists.is_sof),
    "advisory": ("opsadvisory/current_opsadvisory.oa1", lists.is_advisory),
}
_CELESTRAK = ("gps-ops", "glo-ops", "galileo", "beidou", "sbas")


@dataclass(frozen=True)
class Download:
    """A file in the cache."""

    item: str
    path: Path
    url: str
    fetched: datetime
    from_cache: bool
    """True if it was fresh enough to be used again."""


class _Item(NamedTuple):
    name: str
    url: str
    path: Path
    recognises: Callable[[str], bool]

    @property
    def record(self) -> Path:
        """Where we note the address and the checksum of what we stored."""
        return self.path.with_name(f".{self.path.name}.url")

    def note_of(self, content: bytes) -> bytes:
        return f"{self.url}\n{hashlib.sha256(content).hexdigest()}".encode()

    @property
    def is_ours(self) -> bool:
        """Whether the file is just as we fetched it from this address."""
        if not (self.path.is_file() and self.record.is_file()):
            return False
        return self.record.read_bytes() == self.note_of(self.path.read_bytes())


def fetch(
    items: str | Iterable[str] = DEFAULT_ITEMS,
    folder: PathLike | None = None,
    *,
    refresh: bool = False,
    overwrite: bool = False,
    timeout_s: float = 30.0,
    navcen_url: str = NAVCEN_URL,
    celestrak_url: str = CELESTRAK_URL,
) -> tuple[Download, ...]:
    """Download each item unless the cache has a copy under two hours old, and stop at the first failure.

    A file is stored only once it has been read without error, so a failure leaves the earlier copy as it was.

    Args:
        items: NAVCEN gives `yuma`, `sem`, `nanu` (the latest only), `sof` and `advisory`. CelesTrak gives `gps-ops`,
            `glo-ops`, `galileo`, `beidou` and `sbas`.
        folder: Where the files go. By default it is the user's cache folder, in which old copies are renewed.
        refresh: Whether to renew our own copies of NAVCEN's files whatever their age.
        overwrite: Whether any file in `folder` may be replaced by a newer one.
        timeout_s: The time allowed for a server to answer, and for it to send each file, in seconds.
        navcen_url: The address of NAVCEN's GPS files, or of a mirror.
        celestrak_url: The same for CelesTrak.

    Returns:
        Each item's file, in the order asked for.
    """
    from platformdirs import user_cache_path

    wanted = [choose("item", each, (*_NAVCEN, *_CELESTRAK)) for each in ([items] if isinstance(items, str) else items)]
    if not 0 < timeout_s <= 3600:
        raise InputError(f"the time-out must be above 0 and at most an hour, not {timeout_s:g} s", kind="setting")
    if folder is None:
        folder, overwrite = user_cache_path("gnssavail"), True
    chosen = [_item(each, Path(folder), navcen_url, celestrak_url) for each in dict.fromkeys(wanted)]
    due = []
    for item in chosen:
        renewed = refresh and item.name in _NAVCEN
        if renewed or not (item.is_ours and _is_fresh(item.path)):
            check_output(item.path, overwrite=overwrite or (renewed and item.is_ours))
            due.append(item)
    for item in due:
        content = _get(item, timeout_s)
        _check(content, item)
        write_atomically(item.path, content)
        write_atomically(item.record, item.note_of(content))
    return tuple(Download(each.name, each.path, each.url, _written(each.path), each not in due) for each in chosen)


def _item(name: str, folder: Path, navcen_url: str, celestrak_url: str) -> _Item:
    if name in _NAVCEN:
        address, recognises = _NAVCEN[name]
        return _Item(name, f"{navcen_url.rstrip('/')}/{address}", folder / address.partition("/")[2], recognises)
    url = f"{celestrak_url.rstrip('/')}/gp.php?GROUP={name}&FORMAT=json"
    return _Item(name, url, folder / f"{name}.json", FORMATS["omm"].recognises)


def _written(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC)


def _is_fresh(path: Path) -> bool:
    return path.is_file() and abs(time.time() - path.stat().st_mtime) < FRESH_S


def _get(item: _Item, timeout_s: float) -> bytes:
    from importlib.metadata import version

    import httpx

    url = item.url
    if not url.lower().startswith(("http://", "https://")):
        raise InputError("the address must begin with https:// or http://", url, kind="bad-address")
    _heed_refusal(item)
    headers = {"User-Agent": f"gnssavail/{version('gnssavail')}", "Accept-Encoding": "identity"}
    # CelesTrak's usage policy is to stop at any answer but 200, a redirect too.
    redirects = _MAX_REDIRECTS if item.name in _NAVCEN else 0
    try:
        with httpx.Client(headers=headers, timeout=timeout_s) as client:
            while True:
                with client.stream("GET", url) as response:
                    content = _body(response, item.url, timeout_s)
                if response.status_code == 200:
                    return content
                if response.next_request is None or not redirects:
                    raise _refusal(item, response, content)
                url, redirects = str(response.next_request.url), redirects - 1
                if _site(url) != _site(item.url):
                    raise InputError(f"the server redirects to another site, {quoted(url)}", item.url, kind="download")
    except (httpx.TimeoutException, TimeoutError):
        cause = f"no whole answer within {timeout_s:g} s. Try again later, or raise --timeout."
        raise InputError(cause, item.url, kind="timeout") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"cannot download the file: {error}", item.url, kind="download") from None


def _body(response: "httpx.Response", url: str, timeout_s: float) -> bytes:
    deadline_s, content = time.monotonic() + timeout_s, bytearray()
    for part in response.iter_bytes():
        content += part
        if len(content) > MAX_BYTES:
            raise InputError(f"the answer is larger than the limit of {MAX_BYTES // 2**20} MiB", url, kind="too-large")
        if time.monotonic() > deadline_s:
            raise TimeoutError
    return bytes(content)


def _refusal_record(item: _Item) -> Path:
    """CelesTrak bars a client, not one query, so its items share this file."""
    server = hashlib.sha256(item.url.partition("?")[0].encode()).hexdigest()[:12]
    return item.path.with_name(f".refused-{server}")


def _refusal(item: _Item, response: "httpx.Response", content: bytes) -> InputError:
    """The error, with the server's own reason. A refusal by CelesTrak is remembered."""
    words = re.sub(r"<[^<>]*>", " ", content[:20_000].decode(errors="replace")).split()
    reason = "".join(filter(str.isprintable, " ".join(words)))[:400]
    cause = f"the server answered {response.status_code} {quoted(response.reason_phrase)}"
    cause += f', and says "{reason}".' if reason else "."
    if item.name in _NAVCEN or response.status_code not in (403, 429):
        return InputError(f"{cause} Do not retry in a loop.", item.url, kind="download")
    write_atomically(_refusal_record(item), cause)
    return InputError(f"{cause} It will not be asked again for two hours.", item.url, kind="refused")


def _heed_refusal(item: _Item) -> None:
    """CelesTrak blocks the address of a client that goes on asking after it has been refused."""
    if _is_fresh(record := _refusal_record(item)):
        until = format_time(_written(record).replace(microsecond=0) + timedelta(seconds=FRESH_S))
        cause = f"not asked again until {until}, because last time {record.read_text('utf-8', 'replace')}"
        raise InputError(cause, item.url, kind="refused")


def _site(url: str) -> tuple[str, str]:
    parts = urlsplit(url)
    return parts.scheme, parts.netloc.lower().removeprefix("www.")


def _check(content: bytes, item: _Item) -> None:
    """Both services send some error pages with the status 200, so only the content tells."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        path = str(write_atomically(Path(folder, item.name), content))
        try:
            if not item.recognises(text := read_text(path, MAX_BYTES)):
                raise InputError(
                    f"it looks like an error page, and begins {quoted(' '.join(text[:200].split()))}", kind="download"
                )
            if item.name in ("nanu", "sof", "advisory"):
                read_outages(path)
            else:
                read_orbit_file(path, None)
        except InputError as error:
            cause = f"the answer is not the {item.name} file, and was not stored: {error.cause}"
            raise InputError(cause, item.url, kind="download") from None
