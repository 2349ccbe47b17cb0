"""A program written against a release keeps working."""

import re
from pathlib import Path

import pytest

from tests.fixtures import surface

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def current():
    return surface.current()


def test_nothing_that_was_released_is_gone(current):
    assert surface.lost(surface.recorded(), current) == []


def test_all_that_is_new_is_recorded(current):
    assert surface.lost(current, surface.recorded()) == [], "Run python -m tests.fixtures.surface"


def test_a_moved_parameter_or_a_missing_name_is_noticed(current):
    old = {"walras.clients.Bot.buy": {"market@0", "qty@2"}, "walras.clients.Robot": set()}
    assert surface.lost(old, current) == ["walras.clients.Bot.buy: qty@2", "walras.clients.Robot:"]


def test_the_manual_and_the_examples_import_only_what_is_public(current):
    patterns = ("README.md", "docs/*.md", "examples/*.py", "src/walras/starter/*.py")
    text = "".join(path.read_text() for pattern in patterns for path in ROOT.glob(pattern))
    imports = re.findall(r"^from (walras[\w.]*) import (.*)", text, re.MULTILINE)
    names = {f"{module}.{name}" for module, names in imports for name in names.split(", ")}
    packages = {name.rpartition(".")[0] for name in current}
    assert len(names) > 20
    assert names - current.keys() - packages == set()
