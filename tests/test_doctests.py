"""Runs the examples in the source's docstrings."""

import doctest
import importlib

import pytest
from support import ROOT


def modules_with_examples():
    paths = [ROOT / "__init__.py"]
    for layer in ("protocols", "agents", "scenarios", "sim"):
        paths += sorted((ROOT / layer).rglob("*.py"))
    for path in paths:
        if ">>> " in path.read_text("utf-8"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            yield ".".join(["cakesim", *parts]).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_give_what_they_show(name):
    module = importlib.import_module(name)
    failed, attempted = doctest.testmod(module, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert attempted > 0
    assert failed == 0
