"""The page's server, over real HTTP on loopback. The oracle for its numbers is the command."""

import json
import shlex
import socket
import subprocess
import sys

import pandas as pd
import pytest

from gnssavail.availability import Study, open_result
from gnssavail.inputs.words import percent


def figures(answer):
    return {each["key"]: each["text"] for each in answer["figures"]}


@pytest.mark.parametrize(
    "choices",
    [
        {},
        {"failed": ["optimized-24#2", "geo:98W#0"], "sources": ["own:0", "geo:98W", "geo:20W"], "baro": False},
        {"screen": "raim-fd", "phase": "rnp-0.1", "mask_deg": 20, "grid": "world:30"},
        {"baseline": 1},
        {"grid": "KJFK", "resolve": True, "mask_deg": 12},
    ],
)
def test_the_command_the_study_file_and_the_stored_result_have_the_pages_numbers(
    server, cli, tmp_path, monkeypatch, choices
):
    answer = server.ask("run", choices=choices)
    stored = open_result(server.ask("store", choices=choices))
    (tmp_path / "saved.toml").write_text(answer["study_file"]["text"])
    assert cli("run", tmp_path / "saved.toml", "--out", tmp_path / "file").code == 0
    monkeypatch.chdir(server.folder)
    assert cli(*shlex.split(answer["command"]["text"])[1:], "--out", tmp_path / "command").code == 0
    for result in (open_result(tmp_path / "file"), open_result(tmp_path / "command")):
        pd.testing.assert_frame_equal(result.outages, stored.outages)
        row = result.summary.iloc[0]
        assert row["outages"] > 0
        assert figures(answer)["availability"] == f"{percent(row['availability'])}%"
        assert figures(answer)["outages"] == f"{sum(answer['histogram']['counts']['now']):,}" == f"{row['outages']:,}"
    assert [tuple(each) for each in answer["assumptions"]] == result.assumptions


def test_a_failed_geo_stays_failed_when_another_is_removed(server):
    failed = {"failed": ["geo:20W#0"]}
    both = server.ask("run", choices=failed | {"sources": ["own:0", "geo:98W", "geo:20W"]})
    one = server.ask("run", choices=failed | {"sources": ["own:0", "geo:20W"]})
    assert figures(one) == figures(server.ask("run")) != figures(both)


def test_what_the_page_cannot_use_of_the_study_is_named_and_warnings_do_not_pile_up(server):
    (warning,) = server.ask("run", choices={"baseline": 1})["warnings"]
    assert warning["doubt"] and "failures is not used" in warning["text"]
    assert server.ask("run", choices={"mask_deg": 8})["warnings"] == []


def test_the_change_from_a_pinned_state(server):
    answer = server.ask("run", choices={"mask_deg": 10}, pinned={})
    old, new = (Study(phases="terminal", baro=True, step="10m", mask_deg=mask).run() for mask in (7.5, 10))
    points = 100 * (new.locations["availability"] - old.locations["availability"])
    assert [float(each.replace("−", "-")) for each in answer["readouts"]["change"]] == pytest.approx(points, abs=5e-4)
    assert sum(answer["histogram"]["counts"]["pinned"]) == len(old.outages)
    assert answer["pinned"] == ["mask 7.5°"]
    assert "change" not in server.ask("run", choices={"grid": "KJFK"}, pinned={})["maps"]


def test_a_places_timeline_and_moments_agree_with_the_result(server):
    location = server.ask("run")["worst"][0]
    timeline = server.ask("timeline", location=location)
    out = {time for each in timeline["outages"] for time in range(each["first"], each["end"])}
    level = next(iter(timeline["levels"].values()))
    pairs = zip(timeline["times"], level["values"], strict=True)
    assert {time for time, value in pairs if value is None or value > level["limit"]} == out != set()
    for time in range(0, timeline["samples"], 9):
        assert server.ask("moment", location=location, time=time)["available"] == (time not in out)


@pytest.mark.parametrize(
    ("choices", "kind"),
    [
        ({"grid": "sites.csv"}, "path-refused"),
        ({"grid": "./sites.csv:1"}, "path-refused"),
        ({"sources": ["sites.csv"]}, "path-refused"),
        ({"sources": ["own:7"]}, "path-refused"),
        ({"horizon": "sites.csv"}, "setting"),
        ({"grid": "world:0.9"}, "too-large"),
        ({"sources": ["walker:1200/20/1:56:1200"]}, "too-large"),
        ({"grid": "world:1", "sources": ["walker:280/20/1:56:23000"], "resolve": True}, "too-large"),
        ({"mask_deg": 91}, "setting"),
        ({"mask_deg": "1-5"}, "setting"),
        ({"screen": "raim"}, "unknown-name"),
        ({"baseline": 2}, "unknown-name"),
        ({"failed": ["G07"]}, "unknown-name"),
        ({"failed": ["optimized-24#24"]}, "unknown-name"),
    ],
)
def test_paths_oversized_work_and_bad_choices_are_refused(server, choices, kind):
    assert server.events("run", choices=choices)[-1]["kind"] == kind


def test_a_key_that_a_request_does_not_use_is_refused(server):
    assert server.events("run", choice={})[-1]["kind"] == "setting"
    assert server.events("run", location=3)[-1]["kind"] == "setting"
    assert server.events("store", pinned={})[-1]["kind"] == "setting"


def test_nothing_is_computed_or_stored_without_the_token(server):
    before = set(server.folder.iterdir())
    for token in ("", "token ", f"token {server.token[:-1]}"):
        for name in ("setup", "run", "store"):
            with server.request("POST", f"/api/{name}", "{}", Authorization=token) as response:
                assert response.status == 403
    assert set(server.folder.iterdir()) == before


def test_the_mask_follows_the_screen_until_it_is_set(server):
    def mask_deg(**choices):
        return server.events("run", choices=choices | {"grid": "KDEN"})[0]["controls"]["mask_deg"]

    assert [mask_deg(), mask_deg(screen="raim-fd"), mask_deg(screen="raim-fd", mask_deg="7.5")] == [7.5, 5, 7.5]


def test_only_places_with_an_outage_are_least_available(server):
    assert server.ask("run", choices={"sources": ["own:0", "galileo-24"], "grid": "KJFK,KLAX"})["worst"] == []


def test_only_its_own_page_is_served(server):
    def status(method, path, body=None, **headers):
        with server.request(method, path, body, **headers) as response:
            return response.status

    assert status("GET", "/") == status("GET", "/", Host=f"localhost:{server.port}") == 200
    assert status("POST", "/api/setup", "{}", Origin=server.origin) == 200
    assert status("GET", "/", Host=f"other.invalid:{server.port}") == 403
    for origin in ("http://other.invalid", "null", "http://127.0.0.1:1"):
        assert status("POST", "/api/store", "{}", Origin=origin) == 403
    assert status("GET", "/study.toml") == status("GET", "/../app.py") == 404
    assert status("POST", "/api/run", "[") == status("POST", "/api/run", "[]") == 400
    assert status("POST", "/api/run", " " * 270_000) == 413


def test_hanging_up_stops_the_work(server):
    choices = {"grid": "world:1.5", "sources": ["own:0", "galileo-24"]}

    def first_progress():
        with server.request("POST", "/api/run", json.dumps({"choices": choices}), Connection="close") as response:
            return next(event for event in map(json.loads, response) if "controls" not in event)

    # Had the first run gone on, the second would find its answer ready and report no progress.
    assert first_progress() == first_progress()
    assert first_progress()["progress"] < 0.5


def test_a_stored_result_replaces_nothing_and_can_be_explored(serve, tmp_path):
    (tmp_path / "what-if-1").write_text("mine")
    Study(grid="KJFK", without="B2").run(tmp_path / "result")
    with serve(tmp_path, "result") as server:
        controls = server.events("run")[0]["controls"]
        assert server.ask("store").endswith("what-if-2")
        assert server.ask("store").endswith("what-if-2")
    assert controls["choices"]["failed"] == ["optimized-24#5"]
    assert (tmp_path / "what-if-1").read_text() == "mine"


def test_a_port_in_use_and_a_bad_input_are_told_in_the_terminal(tmp_path):
    def error(*arguments):
        command = [sys.executable, "-m", "gnssavail.cli", "explore", "--no-browser", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=300)
        assert done.returncode == 2
        return done.stderr

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen on port" in error("--port", str(taken.getsockname()[1]))
    assert "missing.alm" in error("--constellation", "missing.alm")
