"""The vector type against NumPy, and the cache of the kernels that are written in it."""

import importlib.util
import itertools
import subprocess
import sys

import numba
import numpy as np
import pytest

from gnssavail.geometry import Roster, Tracks
from gnssavail.geometry.compiled import kernel
from gnssavail.geometry.lanes import SINGLE_WIDTH, WIDTH, load, load_single, sqrt, store, where


@kernel
def doubled_if_odd(values, flags, out):
    for first in range(0, values.shape[1], WIDTH):
        value = load(values, (0, first))
        store(out, (0, first), where(load(flags, (first,)) > 0, 2 * value, value))


@pytest.mark.parametrize("size", [1, WIDTH - 1, WIDTH, 2 * WIDTH + 3])
def test_a_last_part_block_stays_inside_its_row(size):
    values, out = np.arange(2.0 * size).reshape(2, size), np.full((2, size), -7, np.int32)
    doubled_if_odd(values, np.arange(size, dtype=np.int32) % 2, out)
    assert out.tolist() == [[n * (1 + n % 2) for n in range(size)], [-7] * size]


@kernel
def roots_in_singles(values, out):
    for first in range(0, values.size, SINGLE_WIDTH):
        store(out, (first,), sqrt(load_single(values, (first,))))


@pytest.mark.parametrize("size", [1, SINGLE_WIDTH, 2 * SINGLE_WIDTH + 3])
def test_singles_round_as_float32_does(size):
    values, out = np.arange(size) + 0.1, np.full(size + 1, -7.0)
    roots_in_singles(values, out[:-1])
    assert out.tolist() == [*np.sqrt(values.astype(np.float32)).tolist(), -7]


@pytest.mark.parametrize("times", [1, WIDTH, WIDTH + 1])
def test_sites_seen_together_equal_each_seen_alone(times):
    rng = np.random.default_rng(0)
    positions_m = 2e7 * rng.normal(size=(times, 9, 3))
    tracks = Tracks(Roster(tuple(f"G0{n}" for n in range(1, 10))), np.arange(times), positions_m)
    lat_deg, lon_deg = rng.uniform(-90, 90, (2, 5))
    together = tracks.seen_from(lat_deg, lon_deg, 0, 5)
    assert (together.satellite >= 0).sum(axis=0).tolist() == together.count.tolist()
    assert not together.line_of_sight.transpose(0, 2, 1)[together.satellite < 0].any()
    for site, time in np.ndindex(5, times):
        alone = tracks.seen_from(lat_deg[site], lon_deg[site], 0, 5)
        np.testing.assert_array_equal(together.g_matrix(site * times + time), alone.g_matrix(time))


def test_a_sample_is_the_same_to_the_bit_however_it_is_asked_for():
    rng, names = np.random.default_rng(1), tuple(f"G{n:02}" for n in range(1, 31))
    masks_deg = (-90.0,) * 15 + (30.0,) * 15
    tracks = Tracks(Roster(names, masks_deg=masks_deg), np.arange(11), 2e7 * rng.normal(size=(11, 30, 3)))
    lat_deg, lon_deg = rng.uniform(-90, 90, (2, 5))
    samples = rng.integers(55, size=21).astype(np.int32)
    site, time = np.divmod(samples, 11)
    whole = tracks.seen_from(lat_deg, lon_deg, 0, 5)
    lazily, along = whole.only(samples), tracks.seen_along(lat_deg[site], lon_deg[site], 0, 5, times=time)
    assert 5 < whole.el_deg[whole.in_view].min() < 10 and 30 < whole.el_deg[whole.satellite >= 15].min() < 35
    for sky, name in itertools.product((lazily, along), ("line_of_sight", "satellite", "count", "where")):
        np.testing.assert_array_equal(getattr(sky, name), getattr(whole.only(samples), name))


def test_a_cached_kernel_is_renewed_when_a_file_that_it_uses_changes(tmp_path):
    program = "from gnssavail.geometry.compiled import kernel\nfrom setting import K\n@kernel\ndef k(): return K\n"
    (tmp_path / "main.py").write_text(f"{program}print(k())")
    for value in ("1", "22"):
        (tmp_path / "setting.py").write_text(f"K = {value}")
        assert subprocess.check_output([sys.executable, tmp_path / "main.py"], text=True).strip() == value


SMALL_SKY = """
from gnssavail.geometry import Roster, Sky, solve
from gnssavail.inputs import InputError
try:
    sky = Sky.from_angles(Roster(("G01", "G02", "G03", "G04")), [0, 0, 120, 240], [90, 0, 0, 0])
    print(solve(sky).variance_m2[2, 0])
except InputError as error:
    print(error.kind, error.subject)
"""


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbi", 0.5), ("*.nbc", 0), ("*.nbc", 0.5)])
def test_a_damaged_cache_is_written_again(pattern, kept, tmp_path, monkeypatch):
    """Each import of the module stands for a new process. One kernel is reached only through the other."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)
    (tmp_path / "two.py").write_text(
        "from gnssavail.geometry.compiled import inlined, kernel\n"
        "@inlined\ndef inner(x): return x + 1\n@kernel\ndef outer(x): return 2 * inner(x)"
    )

    def compilations():
        spec = importlib.util.spec_from_file_location("two", tmp_path / "two.py")
        monkeypatch.setitem(sys.modules, "two", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.outer(1) == 4
        return module.outer.stats.cache_misses.total()

    assert compilations() == 1
    for path in tmp_path.rglob(pattern):
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [compilations(), compilations()] == [1, 0]


def test_with_the_compiler_switched_off_the_error_names_the_variable(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    said = subprocess.check_output([sys.executable, "-c", SMALL_SKY], text=True)
    assert said.splitlines()[0] == "compiler-off NUMBA_DISABLE_JIT"


def test_compiling_says_why_it_waits_and_loading_says_nothing(tmp_path):
    (tmp_path / "main.py").write_text(
        "import logging\nfrom gnssavail.geometry.compiled import kernel\nlogging.basicConfig(level=logging.INFO)\n"
        "def add_one(x): return x + 1\nadd_one.__module__ = 'gnssavail.geometry'\nkernel(add_one)(1)"
    )
    first, second = (subprocess.run([sys.executable, tmp_path / "main.py"], capture_output=True) for _ in range(2))
    assert first.stderr.count(b"Compiling") == 1
    assert (second.returncode, second.stderr) == (0, b"")


def test_a_users_compiled_function_may_have_no_module():
    names = {}
    exec("def twice(x): return 2 * x", names)
    assert numba.njit(names["twice"])(2) == 4
