"""Today's almanac, notices and element sets, fetched into a cache. Nothing else in the product uses the network."""

import tempfile
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

from ..inputs import InputError, InputWarning, choose, read_text, write_atomically
from ..inputs.errors import PathLike, quoted
from .notices import advisory, messages, read_outages, sof
from .readers import omm, read_orbit_file, sem, yuma

NAVCEN_URL = "https://www.navcen.uscg.gov/sites/default/files/gps"
CELESTRAK_URL = "https://celestrak.org/NORAD/elements"
MAX_BYTES = 8 * 2**20
# CelesTrak renews its data every two hours, and asks for no more than one download in that time.
FRESH_S = 2 * 3600
DEFAULT_ITEMS = ("yuma", "sof", "advisory")

_NAVCEN = {
    "yuma": ("almanac/current_yuma.alm", yuma),
    "sem": ("almanac/current_sem.al3", sem),
    "nanu": ("nanu/current_nanu.nnu", messages),
    "sof": ("sof/current_sof.sof", sof),
    "advisory": ("opsadvisory/current_opsadvisory.oa1", advisory),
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


def fetch(
    items: str | Iterable[str] = DEFAULT_ITEMS,
    folder: PathLike | None = None,
    *,
    refresh: bool = False,
    timeout_s: float = 30.0,
    navcen_url: str = NAVCEN_URL,
    celestrak_url: str = CELESTRAK_URL,
) -> tuple[Download, ...]:
    """Download each item unless the cache has a copy under two hours old, and stop at the first failure.

    A file is stored only once it has been read without error, so a failure leaves the earlier copy as it was.

    Args:
        items: NAVCEN gives `yuma`, `sem`, `nanu` (the latest only), `sof` and `advisory`. CelesTrak gives `gps-ops`,
            `glo-ops`, `galileo`, `beidou` and `sbas`.
        folder: Where the files go. By default it is the user's cache folder.
        refresh: Whether to renew NAVCEN's files whatever their age.
        timeout_s: The time allowed for each whole download, in seconds.
        navcen_url: The address of NAVCEN's GPS files, or of a mirror.
        celestrak_url: The same for CelesTrak.

    Returns:
        Each item's file, in the order asked for.
    """
    from platformdirs import user_cache_path

    wanted = [choose("item", each, (*_NAVCEN, *_CELESTRAK)) for each in ([items] if isinstance(items, str) else items)]
    if not 0 < timeout_s <= 3600:
        raise InputError(f"the time-out must be above 0 and at most an hour, not {timeout_s:g} s")
    folder = user_cache_path("gnssavail") if folder is None else Path(folder)
    downloads = []
    for item in dict.fromkeys(wanted):
        if item in _NAVCEN:
            address, reader = _NAVCEN[item]
            url, path = f"{navcen_url.rstrip('/')}/{address}", folder / address.partition("/")[2]
        else:
            url = f"{celestrak_url.rstrip('/')}/gp.php?GROUP={item}&FORMAT=json"
            path, reader = folder / f"{item}.json", omm
        # A copy from another address is no answer, however fresh.
        origin = path.with_name(f".{path.name}.url")
        fresh = path.is_file() and abs(time.time() - path.stat().st_mtime) < FRESH_S
        fresh = fresh and origin.is_file() and origin.read_bytes() == url.encode()
        if not (reused := fresh and not (refresh and item in _NAVCEN)):
            content = _within(timeout_s, url)
            _check(content, reader, item, url)
            write_atomically(path, content)
            write_atomically(origin, url)
        downloads.append(Download(item, path, url, datetime.fromtimestamp(path.stat().st_mtime, UTC), reused))
    return tuple(downloads)


def _within(timeout_s: float, url: str) -> bytes:
    """A socket's time-out covers neither the name look-up nor a server that drips, so a thread does the waiting."""
    answer: Future[bytes] = Future()

    def work() -> None:
        try:
            answer.set_result(_get(url, timeout_s))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=work, daemon=True).start()
    try:
        return answer.result(timeout_s)
    except TimeoutError:
        raise InputError(f"no whole answer within {timeout_s:g} s. Try again later, or raise --timeout.", url) from None


def _get(url: str, timeout_s: float) -> bytes:
    from http.client import HTTPException
    from importlib.metadata import version
    from urllib.error import HTTPError
    from urllib.request import HTTPRedirectHandler, Request, build_opener

    class SameSite(HTTPRedirectHandler):
        max_redirections = 3

        def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
            if "/gp.php?" in url:  # CelesTrak's usage policy: stop at any answer but 200, a redirect too.
                return None
            if _site(newurl) != _site(url):
                fp.close()
                raise InputError(f"the server redirects to another site, {quoted(newurl)}", url)
            return super().redirect_request(req, fp, code, msg, headers, newurl)

    deadline_s, content = time.monotonic() + timeout_s, bytearray()
    try:
        if urlsplit(url).scheme not in ("http", "https"):
            raise InputError("the address must begin with https:// or http://", url)
        request = Request(url, headers={"User-Agent": f"gnssavail/{version('gnssavail')}"})
        with build_opener(SameSite).open(request, timeout=timeout_s) as response:
            if response.status != 200:
                raise InputError(f"the server answered {response.status}, without the file", url)
            while len(content) + (response.length or 0) <= MAX_BYTES and (part := response.read1(2**16)):
                content += part
                if time.monotonic() > deadline_s:
                    raise TimeoutError
            if len(content) + (response.length or 0) > MAX_BYTES:
                raise InputError(f"the answer is larger than the limit of {MAX_BYTES // 2**20} MiB", url)
            if response.length:
                raise InputError("the connection closed before the end of the file", url)
    except HTTPError as error:
        error.close()
        raise InputError(
            f"the server answered {error.code} {quoted(error.reason)}. Do not retry in a loop.", url
        ) from None
    except (InputError, TimeoutError):
        raise
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"cannot download the file: {getattr(error, 'reason', None) or error}", url) from None
    return bytes(content)


def _site(url: str) -> tuple[str, str]:
    parts = urlsplit(url)
    return parts.scheme, parts.netloc.lower().removeprefix("www.")


def _check(content: bytes, reader: Any, item: str, url: str) -> None:
    """Both services send some error pages with the status 200, so only the content tells."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        path = str(write_atomically(Path(folder, item), content))
        try:
            if not reader.recognises(text := read_text(path, MAX_BYTES)):
                raise InputError(f"it looks like an error page, and begins {quoted(' '.join(text[:200].split()))}")
            if reader in (messages, sof, advisory):
                read_outages(path)
            else:
                read_orbit_file(path, None)
        except InputError as error:
            raise InputError(f"the answer is not the {item} file, and was not stored: {error.cause}", url) from None
