"""Every request here goes to a server that the test starts on loopback."""

import json
import os
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from gnssavail.almanacs import load_constellation, write_yuma

YUMA = "/almanac/current_yuma.alm"
ADVISORY = b"GPS OPERATIONAL ADVISORY 001.OA1\n2. CURRENT ADVISORIES AND FORECASTS :\n3. REMARKS:\n"
SEM = b"1 CURRENT.ALM\n299 259200\n\n3\n69\n0\n0 0.005 0\n5153.6 0 0\n0 0 0\n0\n11\n"
SET = {"OBJECT_NAME": "GPS (PRN 03)", "EPOCH": "2025-01-01T00:00:00", "MEAN_MOTION": 2.0056, "NORAD_CAT_ID": 90001}
SET |= dict.fromkeys(("ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR"), 0)


def reply(body=b"", status=200, **headers):
    def send(handler):
        handler.send_response(status)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(body)

    return send


def drip(handler):
    handler.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
    for byte in b"." * 20:
        handler.wfile.write(bytes([byte]))
        time.sleep(0.03)


@pytest.fixture
def site(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    almanac = write_yuma(load_constellation("gps-24", "2025-01-01"), tmp_path / "served.alm").read_bytes()
    pages = {
        YUMA: reply(almanac),
        "/almanac/current_sem.al3": reply(SEM),
        "/sof/current_sof.sof": reply(b"<GPSISFILE></GPSISFILE>"),
        "/opsadvisory/current_opsadvisory.oa1": reply(ADVISORY),
        "/gp.php?GROUP=gps-ops&FORMAT=json": reply(json.dumps([SET]).encode()),
    }
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            with suppress(ConnectionError):
                pages.get(self.path, reply(status=404))(self)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url, cache = f"http://127.0.0.1:{server.server_port}", tmp_path / "cache"

        def fetch(*arguments, navcen=url):
            return cli("fetch", "--out", cache, "--navcen-url", navcen, "--celestrak-url", url, *arguments)

        yield SimpleNamespace(fetch=fetch, pages=pages, asked=asked, almanac=almanac, cache=cache, url=url)
        server.shutdown()


def test_the_default_files_are_fetched_and_can_be_used(site, cli):
    almanac, sem, sof, advisory = site.fetch().out.splitlines()
    assert load_constellation(sem, "2025-01-01").names == ("G03",)
    assert (site.cache / "current_yuma.alm").read_bytes() == site.almanac
    answer = cli("positions", almanac, "--at", "2025-01-01", "--outages", sof, "--outages", advisory)
    assert answer.out.count("true") == 24


def test_a_fresh_copy_is_used_again_and_celestrak_is_never_hurried(site):
    def cached(*options, **mirror):
        return [
            each["from_cache"] for each in json.loads(site.fetch("yuma", "gps-ops", "--json", *options, **mirror).out)
        ]

    assert cached() == [False, False]
    assert cached() == [True, True] and len(site.asked) == 2
    assert cached("--refresh") == [False, True]
    os.utime(site.cache / "gps-ops.json", (0, time.time() - 7300))
    assert cached("--overwrite") == [True, False]
    site.pages["/mirror" + YUMA] = site.pages[YUMA]
    assert cached("--overwrite", navcen=site.url + "/mirror") == [False, True]


@pytest.mark.parametrize(
    ("page", "message"),
    [
        (lambda site: reply(status=403), "answered 403"),
        (lambda site: reply(b"<html>Access denied</html>"), "error page"),
        (lambda site: reply(b"Invalid query"), "error page"),
        (lambda site: reply(), "empty"),
        (lambda site: reply(site.almanac[:800]), "cut"),
        (lambda site: reply(site.almanac, Content_Length=len(site.almanac) + 1), "cannot download"),
        (lambda site: reply(Content_Length=10**10), "cannot download"),
        (lambda site: reply(b"x" * 9 * 2**20), "larger than the limit"),
        (lambda site: reply(status=302, Location=site.url.replace("http:", "ftp:")), "another site"),
        (lambda site: reply(status=302, Location=YUMA), "answered 302"),
        (lambda site: lambda handler: None, "cannot download"),
        (lambda site: drip, "within 0.3 s"),
    ],
)
def test_a_failure_stops_at_once_and_leaves_the_earlier_copy(site, page, message):
    site.fetch("yuma")
    before = {path: path.read_bytes() for path in site.cache.iterdir()}
    site.pages[YUMA] = page(site)
    answer = site.fetch("--refresh", "--timeout", "0.3" if "within" in message else "30")
    assert (answer.code, answer.out) == (2, "") and message in answer.err and site.url in answer.err
    assert {path: path.read_bytes() for path in site.cache.iterdir()} == before and set(site.asked) == {YUMA}


def test_a_redirect_within_the_site_is_followed(site):
    site.pages["/moved"], site.pages[YUMA] = site.pages[YUMA], reply(status=301, Location="/moved")
    assert site.fetch("yuma").code == 0 and site.asked == [YUMA, "/moved"]


def test_bad_options_ask_nothing(site, tmp_path):
    assert "Did you mean 'yuma'" in site.fetch("sof", "yumma").err
    assert "time-out" in site.fetch("--timeout", "0").err
    assert "must begin with" in site.fetch(navcen=tmp_path.as_uri()).err
    assert site.asked == []


def test_celestrak_is_left_alone_after_a_redirect(site):
    query = "/gp.php?GROUP=gps-ops&FORMAT=json"
    site.pages["/moved"], site.pages[query] = site.pages[query], reply(status=301, Location="/moved")
    answer = site.fetch("gps-ops")
    assert answer.code == 2 and "answered 301" in answer.err and site.asked == [query]


def test_a_file_is_replaced_only_when_that_is_allowed(site):
    path = site.cache / "current_yuma.alm"
    site.fetch("yuma")
    os.utime(path, (0, time.time() - 7300))
    assert site.fetch("yuma").code == 2
    path.write_bytes(b"my own edit")
    assert site.fetch("sof", "yuma").code == site.fetch("yuma", "--refresh").code == 2
    assert path.read_bytes() == b"my own edit" and site.asked == [YUMA]
    assert site.fetch("yuma", "--overwrite").code == 0 and path.read_bytes() == site.almanac


def test_celestraks_reason_is_shown_and_it_is_left_alone_for_two_hours(site):
    query = "/gp.php?GROUP=gps-ops&FORMAT=json"
    served, site.pages[query] = site.pages[query], reply(b"<p>Data has not updated.</p>", 403)
    first, second, other = site.fetch("gps-ops"), site.fetch("gps-ops", "--refresh"), site.fetch("galileo")
    assert all(each.code == 2 and "Data has not updated." in each.err for each in (first, second, other))
    assert site.asked == [query] and site.fetch("yuma").code == 0
    site.pages[query] = served
    os.utime(next(site.cache.glob(".refused*")), (0, time.time() - 7300))
    assert site.fetch("gps-ops").code == 0
