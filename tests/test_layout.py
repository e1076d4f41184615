"""Imports point one way, only the command prints, and the wheel holds everything."""

import ast
import shutil
import subprocess
import sys
import tomllib
import zipfile
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = [
    ["inputs"],
    ["geometry"],
    ["orbits", "grids"],
    ["integrity"],
    ["almanacs"],
    ["sbas"],
    ["availability"],
    ["reports"],
    ["cli"],
]
INSIDE_AVAILABILITY = [
    ["phases"],
    ["error_models"],
    ["screens"],
    ["scene"],
    ["result"],
    ["engine"],
    ["study"],
    ["whatif", "prediction"],
]
DEPTH = {folder: depth for depth, folders in enumerate(LAYERS) for folder in folders}
HEAVY = {"numpy", "pandas", "pyarrow", "matplotlib", "numba", "scipy", "skyfield", "distributed"}


def imported(path):
    package = ".".join(["gnssavail", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{each.name}" for each in node.names)


def test_imports_point_one_way():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(DEPTH)
    edges = {
        (folder, name.split(".")[1], str(path.relative_to(ROOT)))
        for folder in DEPTH
        for path in (ROOT / folder).rglob("*.py")
        for name in imported(path)
        if name.startswith("gnssavail.")
    }
    assert ("cli", "availability", str(Path("cli/run.py"))) in edges
    assert [edge for edge in edges if edge[0] != edge[1] and DEPTH[edge[1]] >= DEPTH[edge[0]]] == []


def module_name(path):
    return ".".join(["gnssavail", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")


@pytest.fixture(scope="module")
def graph():
    """The modules that each module imports: at its top, in a function, under TYPE_CHECKING, or lazily by a stub."""
    paths = [path for folder in DEPTH for pattern in ("*.py", "*.pyi") for path in (ROOT / folder).rglob(pattern)]
    found = {module_name(path): set() for path in paths}
    for path in paths:
        modules = {name if name in found else name.rpartition(".")[0] for name in imported(path)}
        found[module_name(path)] |= (modules & found.keys()) - {module_name(path)}
    return found


def test_there_is_no_import_circle(graph):
    assert "gnssavail.reports.explore" in graph["gnssavail.cli.whatif"]  # It is imported in a function.
    TopologicalSorter(graph).prepare()  # Its error names the circle.


def test_imports_point_one_way_inside_availability(graph):
    depth = {part: number for number, parts in enumerate(INSIDE_AVAILABILITY) for part in parts}
    inside = {name: name.split(".")[2] for name in graph if name.startswith("gnssavail.availability.")}
    assert depth.keys() <= set(inside.values())
    upward = [
        (name, other)
        for name, part in inside.items()
        for other in graph[name] & inside.keys()
        if part != inside[other] and part in depth and depth.get(inside[other], -1) >= depth[part]
    ]
    assert upward == []


def test_the_version_is_that_of_the_project(cli):
    import gnssavail

    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert (cli("--version").out.split(), gnssavail.__version__) == (["gnssavail", version], version)


@pytest.mark.parametrize(("arguments", "code"), [("--help", 0), ("run --help", 0), ("plot --no-such-option", 2)])
def test_help_and_a_bad_option_import_nothing_heavy(arguments, code, tmp_path):
    program = "import sys; from gnssavail.cli.main import main; print('\\n', main(sys.argv[1:]), *sys.modules)"
    done = subprocess.run([sys.executable, "-c", program, *arguments.split()], capture_output=True, cwd=tmp_path)
    returned, *modules = done.stdout.decode().splitlines()[-1].split()
    assert (int(returned), HEAVY & set(modules)) == (code, set())


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    source = tmp_path / "source"
    for folder in DEPTH:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for path in (*ROOT.glob("__init__.py*"), ROOT / "py.typed"):
        shutil.copy(path, source)
    wanted = {f"gnssavail/{path.relative_to(source).as_posix()}" for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    (source / "data").mkdir()
    (source / "data" / "a-users-own.csv").write_text("name\nKJFK\n")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
