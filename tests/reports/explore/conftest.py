import http.client
import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

STUDY = """
name = "<b>valley</b> & co"
screens = "arp-fdi"
phases = "terminal"
baro = true
step = "10m"

[[scenarios]]
name = "CONUS"

[[scenarios]]
name = "<img src=x onerror=alert(1)>"
grid = "sites.csv"
without = "A1"
failures = 1
"""
SITES = "name,lat_deg,lon_deg\n<script>alert(2)</script>,40,-100\n<a href='//x'>Sion</a>,46.2,7.3\n"


class Server:
    def __init__(self, address, folder):
        self.address, self.folder, self.port = address, Path(folder), urlsplit(address).port
        self.origin, _, self.token = address.partition("/?token=")

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)
        connection.request(method, path, body, {"Authorization": f"token {self.token}"} | headers)
        return connection.getresponse()

    def events(self, name, **query):
        with self.request("POST", f"/api/{name}", json.dumps(query)) as response:
            return [json.loads(line) for line in response.read().splitlines()]

    def ask(self, name, **query):
        last = self.events(name, **query)[-1]
        assert "answer" in last, last
        return last["answer"]


@contextmanager
def serving(folder, *arguments):
    command = [sys.executable, "-m", "gnssavail.cli", "explore", "--no-browser", *arguments]
    # A shell that starts the tests in the background makes them ignore SIGINT.
    heed = None if sys.platform == "win32" else lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            yield Server(process.stdout.readline().strip(), folder)
        finally:
            process.terminate() if sys.platform == "win32" else process.send_signal(signal.SIGINT)
            try:
                process.wait(60)
            finally:
                process.kill()
    assert process.returncode == 0 or sys.platform == "win32"


@pytest.fixture(scope="session")
def serve():
    return serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`gnssavail explore` on a study whose names are full of markup."""
    folder = tmp_path_factory.mktemp("explore")
    (folder / "study.toml").write_text(STUDY)
    (folder / "sites.csv").write_text(SITES)
    with serving(folder, "study.toml") as running:
        yield running
