"""The examples in the docstrings give what they show, and every setting is explained."""

import doctest
import importlib
from pathlib import Path

import pytest

from gnssavail.availability.screens import builtin_screens
from gnssavail.inputs.model import setting_meanings

ROOT = Path(__file__).parent.parent
MODULES = [
    ".".join(["gnssavail", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
    for package in ROOT.glob("*/__init__.py")
    for path in sorted(package.parent.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize("name", sorted(MODULES))
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("screen", builtin_screens().values(), ids=builtin_screens())
def test_every_setting_of_a_screen_is_explained(screen):
    assert set(screen.model_fields) - set(setting_meanings(screen)) == set()
