"""Runs each notebook's code in this process, so that the tests need no Jupyter."""

import ast
import json
from pathlib import Path

import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
assert NOTEBOOKS


def code_cells(path):
    return [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]


def run_cell(source, name, namespace):
    """Returns the value of a last expression, which is what a notebook shows."""
    tree = ast.parse(source, name)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, name, "exec"), namespace)
    return last and eval(compile(ast.Expression(last.value), name, "eval"), namespace)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    namespace, drawn = {"__name__": "__main__"}, []
    for number, cell in enumerate(code_cells(path), 1):
        shown = run_cell("".join(cell["source"]), f"{path.name}, code cell {number}", namespace)
        drawn += [shown] if isinstance(shown, Figure) else map(plt.figure, plt.get_fignums())
        plt.close("all")
    assert drawn and all(any(ax.has_data() for ax in figure.axes) for figure in drawn)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_small_and_with_the_output_of_one_whole_run(path):
    cells = code_cells(path)
    outputs = [each for cell in cells for each in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in each.get("data", ()) for each in outputs)
    assert not any(each["output_type"] == "error" for each in outputs)
    assert path.stat().st_size < 300_000
