"""The reference and the notebook, which programs write."""

import importlib
import inspect
import re

import nbformat
import pytest
from nbclient import NotebookClient
from support import TESTS
from tooling import DOCS, api_page
from tooling.blocks import blocks_of
from tooling.generate import generated_files

from cakesim.protocols import Exact

API = (DOCS / "api.md").read_text("utf-8")


def test_the_generated_files_are_up_to_date():
    stale = [p.name for p, text in generated_files().items() if p.read_text("utf-8") != text]
    assert stale == [], "run `make docs`"


def public_objects():
    for name in api_page.PACKAGES:
        package = importlib.import_module(f"cakesim.{name}")
        for item in (getattr(package, key) for key in package.__all__):
            if item is not Exact:
                yield item
            if inspect.isclass(item):
                for key, member in vars(item).items():
                    is_a_field = inspect.ismemberdescriptor(member) or key in ("left", "right")
                    has_code = hasattr(member, "__get__") and not is_a_field
                    if has_code and not key.startswith(("_", "model_")):
                        yield getattr(item, key)


def words(text):
    return " ".join(re.findall(r"\w+", text))


def test_the_reference_loses_no_line_of_a_docstring():
    page = words(API)
    lines = [line for item in public_objects() for line in inspect.getdoc(item).splitlines()]
    assert len(lines) > 1000
    assert [line for line in lines if line != "Args:" and words(line) not in page] == []


def test_the_reference_has_every_pinned_signature():
    page = " ".join(API.split())
    for line in (TESTS / "public_api.txt").read_text("utf-8").splitlines():
        name, parenthesis, arguments = line.partition("(")
        if line.startswith("cakesim.") and parenthesis:
            assert f"{name.rpartition('.')[2]}({arguments}" in page


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Jupyter's own
def test_the_notebook_runs_and_shows_what_the_tutorial_shows(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]

    page = (DOCS / "tutorial.md").read_text("utf-8")
    printed = "".join(output.text for output in outputs if output.output_type == "stream")
    promised = "".join(block.code for block in blocks_of(page) if block.is_output)
    assert printed.split() == promised.split()
    figures = [output for output in outputs if "image/png" in output.get("data", {})]
    assert len(figures) == page.count("![") == 5
