"""Reads every page as plain Markdown, and runs its examples from top to bottom."""

import contextlib
import io
import re
import shlex
import sys
from pathlib import Path

import pytest
from support import ROOT
from tooling import DOCS
from tooling.blocks import blocks_of, save_files

from cakesim import run

MANUAL = sorted(DOCS.glob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def read(page):
    return page.read_text("utf-8")


def prose(page):
    return re.sub(r"^```.*?^```", "", read(page), flags=re.DOTALL | re.MULTILINE)


def links(page):
    return re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page))


def stripped_lines(text):
    return [line.rstrip() for line in text.splitlines()]


def follow(text, cli):
    """Do what a reader would: save the files, run the examples, and compare what they print."""
    namespace = {}
    printed = None
    for block in blocks_of(text):
        if block.file_name:
            Path(block.file_name).write_text(block.code, "utf-8")
        elif block.is_output:
            assert stripped_lines(printed.getvalue()) == stripped_lines(block.code)
        elif block.language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block.code, namespace)
        elif block.language == "sh":
            for line in block.code.replace("\\\n", "").splitlines():
                program, *words = shlex.split(line)
                status, _, errors = cli(*words)
                assert (program, status) == ("cakesim", 0), (line, errors)


WITH_EXAMPLES = [page for page in PAGES if any(b.is_example for b in blocks_of(read(page)))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_run_and_print_what_the_page_shows(page, cli, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    follow(read(page), cli)


def test_a_wrong_output_is_noticed(cli):
    page = "```python\nprint(1 + 1)\n```\n\nThis prints:\n\n```text\n{}\n```\n"
    follow(page.format(2), cli)
    with pytest.raises(AssertionError):
        follow(page.format(3), cli)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_fence_holds_only_a_language(page):
    # Plain Markdown hides anything else, such as a file's name, and shows a directive as code.
    for block in blocks_of(read(page)):
        assert re.fullmatch(r"[a-z]+", block.language)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in links(page):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("start", [ROOT / "README.md", DOCS / "index.md"], ids=name_of)
def test_every_page_is_one_click_away(start):
    reached = {(start.parent / target).resolve() for target, _ in links(start)}
    pointers = {DOCS / "changelog.md", DOCS / "contributing.md"}
    assert set(PAGES) - reached - pointers <= {start, ROOT / "README.md"}


def test_every_picture_is_on_a_page():
    shown = {(page.parent / target).resolve() for page in PAGES for target, _ in links(page)}
    assert set((DOCS / "images").iterdir()) - shown == set()


@pytest.mark.parametrize("name", ["architecture.md", "developing.md"])
def test_the_source_files_that_a_page_names_exist(name):
    paths = re.findall(r"`((?:protocols|agents|scenarios|sim|tests)/[\w/.]*)`", read(DOCS / name))
    assert len(paths) > 10
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_worked_run_is_the_real_one():
    page = read(DOCS / "problem.md")
    save_files(DOCS / "problem.md", Path())
    result = run("three.toml")

    steps = []
    for row in result.events.dropna(subset="agent").itertuples():
        steps.append((str(row.step), row.phase, row.agent, f"{row.left:g} to {row.right:g}"))
    shown = re.findall(r"^\| (\d) \| (\w+) \| (\w+) \| (.+?) \|", page, re.MULTILINE)
    assert sorted(shown) == sorted(steps)
    for name, values in result.audit.values.iterrows():
        assert f"| {name} | {' | '.join(f'{value:g}' for value in values)} |" in page
