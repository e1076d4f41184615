"""Reading logs, and `gnssavail sbas`. The oracle is what the test's own encoder put into each file."""

import bz2
import gzip
import json
import lzma

import numpy as np
import pandas as pd
import pytest

from gnssavail.availability.screens.sbas import Sbas, write_example_log
from gnssavail.inputs import InputError, InputWarning
from gnssavail.sbas.messages import logs
from gnssavail.sbas.messages.layouts import grid_points_deg
from gnssavail.sbas.messages.logs import read_log
from gnssavail.sbas.summary import give_table

from . import encoder as e

SENT = e.schedule(100)
SAVED = {
    "as written": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "no last newline": lambda text: text.rstrip().encode(),
}


def contents(broadcast):
    rows = zip(broadcast.tag_s.tolist(), np.unpackbits(broadcast.messages, axis=1), strict=True)
    return {tag_s - e.T0: "".join(map(str, bits[8:226])) for tag_s, bits in rows}


@pytest.mark.parametrize("line", [e.ems, e.rinex_b, e.rtklib])
@pytest.mark.parametrize("saved", SAVED)
def test_each_format_however_it_was_saved(tmp_path, line, saved):
    path = e.write(tmp_path / "log", SENT, line)
    path.write_bytes(SAVED[saved](path.read_text()))
    assert contents(Sbas(messages=path).replay.broadcast) == SENT


def test_files_may_overlap_and_come_in_any_order(tmp_path):
    early = e.write(tmp_path / "a", {t: SENT[t] for t in range(60)})
    late = e.write(tmp_path / "b", {t: SENT[t] for t in range(50, 100)}, e.rinex_b)
    log = read_log([late, early])
    assert (contents(log.broadcast()), log.repeats) == (SENT, 10)


def test_damage_is_counted_and_skipped(tmp_path, cli):
    lines = [e.ems(*each) for each in SENT.items()]
    lines[10], lines[20] = lines[10].replace("0000", "0100", 1), lines[20][:40] + "\n"
    (path := tmp_path / "log.ems").write_text("".join(lines[:50] + lines[55:]))
    with pytest.warns(InputWarning) as caught:
        heard = contents(Sbas(messages=path).replay.broadcast)
    assert [(each.message.kind, each.message.line) for each in caught] == [("damaged-messages", 11)]
    assert heard == {t: text for t, text in SENT.items() if t not in (10, 20, *range(50, 55))}

    summary = json.loads(cli("sbas", path, "--json").out)
    (file,), (geo,) = summary["files"], summary["geos"]
    assert (file["bad_crcs"], file["damaged_lines"], file["messages"]) == (1, 1, 93)
    assert (geo["prn"], geo["gaps"], geo["gaps_of_four_or_more"], geo["longest_gap_s"]) == (131, 3, 1, 5)
    assert geo["first"].startswith("2025-02-15T11:59:42")
    assert {each["type"]: each["messages"] for each in geo["types"]}[2] == 16


def test_several_geos_need_a_choice(tmp_path):
    (path := tmp_path / "log.ems").write_text("".join(e.ems(t, SENT[t]) + e.ems(t, e.NULL, 133) for t in SENT))
    assert contents(Sbas(messages=path, geo="S31").replay.broadcast) == SENT
    for geo in (None, 135):
        with pytest.raises(InputError, match=r"131 .* 133") as caught:
            Sbas(messages=path, geo=geo)
        assert caught.value.kind == "which-geo"


@pytest.mark.parametrize(
    ("data", "kind"), [(b"", "empty"), (b"lat,lon\n1,2\n", "not-a-log"), (e.RINEX_HEADER.encode(), "not-a-log")]
)
def test_a_file_that_is_no_log_is_refused(tmp_path, data, kind):
    (tmp_path / "log").write_bytes(data)
    with pytest.raises(InputError) as caught:
        read_log(tmp_path / "log")
    assert caught.value.kind == kind


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 5000), ("MAX_MESSAGES", 99)])
def test_the_size_limits(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(logs, limit, value)
    (tmp_path / "log.gz").write_bytes(gzip.compress(e.write(tmp_path / "log", SENT).read_bytes()))
    with pytest.raises(InputError) as caught:
        read_log(tmp_path / "log.gz")
    assert caught.value.kind == "too-large"


def test_gives_at_a_time_and_as_a_percentile(tmp_path, cli):
    """The cell's GIVEI is 9, except for one minute of ten, when it is 12."""
    path = e.write(tmp_path / "log.ems", e.schedule(600) | {307: e.delays([12, 12, 12, 15])})
    replay = Sbas(messages=path).replay
    assert give_table(replay, percentile=85)["givei"].tolist() == [9] * 4
    assert give_table(replay, percentile=95)["givei"].tolist() == [12, 12, 12, 15]
    assert cli("sbas", path, "--give-file", tmp_path / "give.csv", "--at", "2025-02-15T12:05").code == 0
    rows = pd.read_csv(tmp_path / "give.csv").to_numpy().tolist()
    assert sorted(rows) == [[10, 0, 12], [10, 5, 12], [15, 0, 12], [15, 5, 15]]


def test_one_command_draws_the_service_area(tmp_path, cli):
    log = write_example_log(tmp_path / "log.ems", duration="10m")
    options = ["--constellation=gps-24-2020", "--step=2m", "--grid=box:0,-150,80,-50:10", "--out", tmp_path / "out"]
    assert cli("sbas", log, *options).code == 0
    drawn = {each.stem for each in (tmp_path / "out").glob("*.png")}
    assert len(drawn) == 5 and {"give-map", "udrei", "availability-map", "vpl-map"} < drawn
    places = pd.read_parquet(tmp_path / "out/locations.parquet").set_index(["lat_deg", "lon_deg"])["availability"]
    assert (places[40, -100], places[0, -150]) == (1, 0)


def test_the_grid_points_against_the_reference_table(reference_data):
    table = pd.read_csv(reference_data / "sbas/igp_bands.csv")
    for band, bit, lat_deg, lon_deg in table.to_numpy().tolist():
        assert grid_points_deg()[band][bit - 1].tolist() == [lat_deg, lon_deg]


@pytest.mark.parametrize("line", [e.ems, e.rtklib])
@pytest.mark.parametrize("stated_as_on_l1", [False, True])
def test_messages_of_l5_are_other_signals(tmp_path, line, stated_as_on_l1):
    """Types 40 and 42 under the preamble 9 begin with the byte 9A, as every third message of L1 does."""
    lines = []
    for second, content in SENT.items():
        lines += [line(second, content), e.on_l5(line, second, (40, 35, 42, 32, 63)[second % 5], stated_as_on_l1)]
    (path := tmp_path / "log").write_text("".join(lines))
    assert " 9A2A" in lines[61]
    log = read_log(path)
    assert contents(log.broadcast()) == SENT
    (file,) = log.files
    assert (file.messages, file.other_signals, file.damaged_lines, file.first_bad_line) == (100, 100, 0, None)


@pytest.mark.parametrize(("sync", "name"), [(b"\xb5\x62", "u-blox"), (b"$@", "Septentrio"), (b"", "do not know")])
def test_a_receivers_binary_log_is_named(tmp_path, sync, name):
    random = np.random.default_rng(0)
    (tmp_path / "log").write_bytes(b"".join(sync + random.bytes(40) + bytes(30) for _ in range(3000)))
    with pytest.raises(InputError, match=name) as caught:
        read_log(tmp_path / "log")
    assert caught.value.kind == "binary-log"
    assert caught.value.kind == "binary-log"


def test_the_gives_replace_no_input_and_another_file_only_when_told_to(tmp_path, cli):
    log, orbits, gives = e.write(tmp_path / "log.ems", e.schedule(600)), tmp_path / "gps.alm", tmp_path / "give.csv"
    assert cli("export", "gps-24", "--at", "2025-02-15", "--out", orbits).code == 0
    gives.write_text("mine")
    before = [each.read_bytes() for each in (log, orbits, gives)]
    sample = ["--constellation", orbits, "--site", "11,1", "--at", "2025-02-15T12:05"]
    for options in ([log, "--overwrite"], [orbits, "--overwrite"], [gives]):
        assert cli("sbas", log, *sample, "--give-file", *options).code == 2
    assert [each.read_bytes() for each in (log, orbits, gives)] == before
    assert cli("sbas", log, *sample, "--give-file", gives, "--overwrite").code == 0
    assert pd.read_csv(gives)["givei"].tolist() == [9] * 4
