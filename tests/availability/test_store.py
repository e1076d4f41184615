"""Results appear whole or not at all, survive a broken run, and are checked when they are opened."""

import errno
import json
import shutil
import signal
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from gnssavail.availability import Study, load_study, open_result
from gnssavail.availability.engine import plan, run
from gnssavail.availability.engine.run import check_run
from gnssavail.availability.result.folder import Folder
from gnssavail.availability.result.stored import TABLES
from gnssavail.availability.result.written import WrittenFiles
from gnssavail.availability.study.prepare import prepare
from gnssavail.availability.study.text import describe
from gnssavail.inputs import InputError

STUDY = Study(grid="box:20,-120,60,-80:20", duration="4h", step="5m", phases="npa", samples=True)
COMPARED = ("summary", "locations", "outages", "outage_histogram", "samples")


def assert_same(ours, theirs, tables=COMPARED):
    for name in tables:
        assert_frame_equal(ours.table(name), theirs.table(name), check_exact=True)


@contextmanager
def refused(kind, **fields):
    with pytest.raises(InputError) as caught:
        yield
    assert (caught.value.kind, {name: getattr(caught.value, name) for name in fields}) == (kind, fields)


def interrupt(done, _total):
    if done == 5:
        raise KeyboardInterrupt


@pytest.fixture
def computed(monkeypatch):
    """Cuts studies into small tiles, and lists those that are computed."""
    numbers, compute = [], run.compute
    monkeypatch.setattr(plan, "TILE_WORK", 30)
    monkeypatch.setattr(
        run, "compute", lambda group, tile, stop: numbers.append(tile.number) or compute(group, tile, stop)
    )
    return numbers


def test_an_interrupted_run_resumes_and_redoes_only_damaged_tiles(tmp_path, computed):
    with pytest.raises(KeyboardInterrupt):
        STUDY.run(tmp_path, progress=interrupt)
    assert {each.name for each in tmp_path.iterdir()} <= {".lock", ".unfinished"}
    with refused("unfinished"):
        open_result(tmp_path)
    (tmp_path / ".unfinished/tiles/1.npz").write_bytes(b"PK\x03\x04 cut")
    (tmp_path / ".unfinished/samples/part-0000003.parquet").write_bytes(b"")
    computed.clear()
    resumed = STUDY.run(tmp_path)
    assert sorted(number for number in computed if number < 5) == [1, 3]
    assert_same(resumed, STUDY.run())
    assert not (tmp_path / ".unfinished").exists()


def test_a_full_disk_keeps_the_finished_tiles(tmp_path, computed, monkeypatch):
    save = Folder.save

    def until_full(self, number, found):
        if number >= 6:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(self, number, found)

    with monkeypatch.context() as patch, refused("unwritable"):
        patch.setattr(Folder, "save", until_full)
        STUDY.run(tmp_path)
    computed.clear()
    resumed = STUDY.run(tmp_path)
    assert min(computed) == 6
    assert_same(resumed, STUDY.run())


def test_a_run_that_dies_while_moving_its_files_does_not_look_finished(tmp_path, monkeypatch):
    replace = Path.replace

    def dying(self, target):
        if Path(target).name == "summary.parquet":
            raise KeyboardInterrupt
        return replace(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        STUDY.run(tmp_path)
    with refused("unfinished"):
        open_result(tmp_path)
    assert_same(STUDY.run(tmp_path), STUDY.run())


def test_resuming_is_refused_if_a_setting_or_a_file_changed(tmp_path, computed):
    sites, out = tmp_path / "sites.csv", tmp_path / "out"
    sites.write_text("lat,lon\n" + "".join(f"{n},{n}\n" for n in range(9)))
    study = STUDY.replace(grid=sites)
    with pytest.raises(KeyboardInterrupt):
        study.run(out, progress=interrupt)
    with refused("other-run", subject=""):
        study.replace(mask_deg=5).run(out)
    sites.write_text(sites.read_text().replace("0,0", "50,50"))
    with refused("other-run", subject=str(sites)):
        study.run(out)
    assert_same(study.run(out, overwrite=True), study.run())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_killed_command_locks_others_out_and_then_resumes(tmp_path, cli, ending):
    arguments = ["run", "--grid", "world:3", "--step", "1m", "--phase", "terminal", "--out", str(tmp_path)]
    unbroken = Study(grid="world:3", step="1m", phases="terminal").run()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    # A shell that starts the tests in the background makes them ignore SIGINT.
    quiet["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([sys.executable, "-m", "gnssavail.cli", *arguments, "--threads", "1"], **quiet) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob(".unfinished/tiles/*.npz")):
                time.sleep(0.005)
            process.send_signal(signal.SIGSTOP)
            second = cli(*arguments)
        finally:
            process.send_signal(getattr(signal, ending))
            process.send_signal(signal.SIGCONT)
        assert "Traceback" not in process.communicate()[1]
    assert (second.code, "another run" in second.err) == (2, True)
    assert process.returncode == {"SIGKILL": -9, "SIGINT": 130}[ending]
    assert not (tmp_path / "study.json").exists()
    assert "Resuming" in cli(*arguments).err
    assert_same(open_result(tmp_path), unbroken, COMPARED[:4])


def test_a_result_is_replaced_only_when_asked_and_then_wholly(tmp_path, computed):
    STUDY.run(tmp_path)
    (tmp_path / "notes.txt").write_text("x")
    WrittenFiles(tmp_path).write({"report.html": b"x"})
    with refused("exists"):
        STUDY.run(tmp_path)
    other = STUDY.replace(samples=False, mask_deg=5)
    with pytest.raises(KeyboardInterrupt):
        other.run(tmp_path, overwrite=True, progress=interrupt)
    assert_same(open_result(tmp_path), STUDY.run())
    assert other.run(tmp_path, overwrite=True).scenario()["mask_deg"] == 5
    assert [(tmp_path / name).exists() for name in ("notes.txt", "report.html", "samples")] == [True, False, False]


def test_a_study_that_cannot_fit_on_the_disk_is_refused_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**9))
    with refused("no-room"):
        Study(grid="world:2", step="1m", samples=True).run(tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_dry_run_refuses_what_a_run_would_and_writes_nothing(tmp_path, monkeypatch):
    def refusal(out):
        prepared = prepare(STUDY)
        with pytest.raises(InputError) as caught:
            check_run(prepared.plan, describe(prepared), out, overwrite=False)
        return caught.value.kind

    assert refusal(STUDY.run(tmp_path / "old").folder) == "exists"
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10))
    assert refusal(tmp_path / "new") == refusal(None) == "no-room"
    assert not (tmp_path / "new").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="a name cannot hold a colon")
def test_a_relative_name_with_a_colon_is_no_uri(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STUDY.run("run-2026-01-02T12:00")
    assert_same(open_result("run-2026-01-02T12:00"), STUDY.run())


def test_what_a_file_manager_leaves_does_not_stop_a_resume(tmp_path, computed):
    with pytest.raises(KeyboardInterrupt):
        STUDY.run(tmp_path, progress=interrupt)
    for name in ("._run.json", ".DS_Store", "tiles/._0.npz", "samples/._part-0000000.parquet", "samples/.DS_Store"):
        (tmp_path / ".unfinished" / name).write_bytes(b"\0")
    computed.clear()
    resumed = STUDY.run(tmp_path)
    assert min(computed) >= 5 and not list(tmp_path.glob("samples/.*"))
    assert_same(resumed, STUDY.run())


def test_a_disk_without_flock_can_be_used(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    with warnings.catch_warnings(action="ignore"):
        STUDY.run(tmp_path)
        assert_same(STUDY.run(tmp_path, overwrite=True), STUDY.run())


@pytest.mark.parametrize("name", ["outages.parquet", "study.json", "samples/part-0000000.parquet"])
def test_a_part_of_a_result_that_was_edited_is_never_replaced(tmp_path, name):
    STUDY.run(tmp_path)
    (tmp_path / name).write_bytes(edited := (tmp_path / name).read_bytes() + b" ")
    with pytest.raises(InputError) as caught:
        STUDY.run(tmp_path, overwrite=True)
    assert (caught.value.kind, (tmp_path / name).read_bytes()) == ("not-ours", edited)


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 10 : len(content) // 3] = bytes(len(content) // 3 - len(content) // 10)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "kind", "name"),
    [
        (lambda out: (out / "outages.parquet").unlink(), "damaged", "outages.parquet"),
        (lambda out: (out / "outages.parquet").write_bytes(b"PAR1"), "damaged", "outages.parquet"),
        (lambda out: flip(out / "outages.parquet"), "damaged", "outages.parquet"),
        (lambda out: shutil.copy(out / "tracks.parquet", out / "summary.parquet"), "damaged", "summary.parquet"),
        (lambda out: (out / "study.json").write_text("{"), "damaged", "study.json"),
        (lambda out: (out / "study.json").write_text(json.dumps({"format_version": 2})), "newer-format", "study.json"),
        (lambda out: (out / "study.json").unlink(), "not-a-result", ""),
    ],
)
def test_a_damaged_result_is_named(tmp_path, damage, kind, name):
    STUDY.run(tmp_path)
    damage(tmp_path)
    with refused(kind, file=str(tmp_path / name)):
        open_result(tmp_path).table("outages")


def test_the_files_read_plainly_in_pandas_and_a_temporary_result_can_be_saved(tmp_path):
    result = STUDY.run()
    temporary = result.folder
    result = result.save(tmp_path / "kept")
    assert not temporary.exists()
    assert_frame_equal(pd.read_parquet(tmp_path / "kept/summary.parquet"), result.summary)
    assert pd.read_parquet(tmp_path / "kept/samples")["available"].sum() == result.summary["available"].item()


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize("fixture", ["format-1", "format-1-timed"])
def test_a_result_and_a_study_file_of_format_1_still_open_and_give_the_same_figures(monkeypatch, fixture):
    monkeypatch.chdir(Path(__file__).parent / fixture)
    stored, as_written = open_result("result"), json.loads(Path("result/study.json").read_text())
    assert stored.record.format_version == 1 and stored.assumptions
    assert [str(each) for each in stored.warnings] == as_written["remarks"]
    assert_holds(stored.manifest, as_written)
    for again in (load_study("study.toml").run(), load_study("result").run()):
        for name in filter(stored.has, (*TABLES, "samples")):
            theirs, ours = stored.table(name), again.table(name)
            if name == "percentiles":  # Later releases have more levels.
                ours = ours[ours["level"].isin(theirs["level"])].reset_index(drop=True)
            assert len(theirs)
            assert_frame_equal(ours[theirs.columns], theirs, rtol=1e-6, atol=1e-6)


def assert_holds(upgraded, as_written):
    """Every value that was written is still there."""
    if isinstance(as_written, dict):
        for key, value in as_written.items():
            assert_holds(upgraded[key], value)
    elif isinstance(as_written, list):
        for ours, theirs in zip(upgraded, as_written, strict=True):
            assert_holds(ours, theirs)
    else:
        assert upgraded == as_written


@pytest.mark.parametrize(
    ("damage", "key"),
    [
        (lambda stored: stored.pop("scenarios"), "scenarios"),
        (lambda stored: stored["scenarios"][0].update(step_s=0), "scenarios.0.step_s"),
        (lambda stored: stored["scenarios"][0].update(start="soon"), "scenarios.0.start"),
        (lambda stored: stored["scenarios"][0].update(name="another"), None),
    ],
)
def test_a_wrong_value_in_study_json_is_named(tmp_path, damage, key):
    stored = STUDY.run(tmp_path).manifest
    damage(stored)
    (tmp_path / "study.json").write_text(json.dumps(stored))
    with pytest.raises(InputError) as caught:
        _ = open_result(tmp_path).summary
    assert (caught.value.kind, caught.value.subject) == ("damaged", key)
