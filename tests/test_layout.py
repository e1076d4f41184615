"""Imports point one way, only the command prints, and the wheel holds everything."""

import ast
import shutil
import subprocess
import sys
import zipfile
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = [
    ["inputs"],
    ["orbits", "grids", "geometry"],
    ["integrity"],
    ["almanacs"],
    ["availability"],
    ["reports"],
    ["cli"],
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


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("engine", ["study", "study_file", "settings", "overrides", "planning", "whatif", "prediction"]),
        ("result", ["engine", "study", "study_file", "settings", "planning", "whatif", "prediction", "screens"]),
        ("screens", ["engine", "result", "study", "study_file", "settings", "planning", "whatif", "prediction"]),
        ("error_models", ["screens", "engine", "result", "study", "settings", "planning", "whatif", "prediction"]),
    ],
)
def test_imports_point_one_way_inside_availability(folder, forbidden):
    edges = {
        (name.split(".")[2], path.name)
        for path in (ROOT / "availability" / folder).rglob("*.py")
        for name in imported(path)
        if name.startswith("gnssavail.availability.")
    }
    assert edges
    # A capital letter marks a name taken from the package itself, such as Study, which would bring in everything.
    assert [edge for edge in edges if edge[0] in forbidden or edge[0][0].isupper()] == []


def test_python_and_the_command_give_the_same_version(cli):
    import gnssavail

    assert cli("--version").out.split() == ["gnssavail", gnssavail.__version__]


def test_one_module_reads_delimited_tables():
    readers = [
        path.relative_to(ROOT).as_posix()
        for folder in DEPTH
        for path in (ROOT / folder).rglob("*.py")
        if any(each in path.read_text("utf-8") for each in ("csv.reader", "DictReader", "read_csv", "genfromtxt"))
    ]
    # The list of airports comes with a package, so it is never a user's table.
    assert sorted(readers) == ["grids/airports.py", "inputs/table.py"]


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
    for name in ("__init__.py", "py.typed"):
        shutil.copy(ROOT / name, source)
    wanted = {f"gnssavail/{path.relative_to(source).as_posix()}" for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    (source / "data").mkdir()
    (source / "data" / "a-users-own.csv").write_text("name\nKJFK\n")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
