"""Everything public is written, as code, on the page where a reader would look for it."""

import re
from functools import cache

import pytest
from support import ROOT, TESTS

from cakesim.protocols.core.registry import known

PINNED = (TESTS / "public_api.txt").read_text("utf-8").splitlines()

# The first of these beginnings that fits a pinned line gives its pages.
PAGES = {
    ("attribute audit.", "cakesim.sim.Audit.", "cakesim.protocols.Piece."): ["results"],
    ("column agents.", "column events.", "column transcript."): ["results"],
    ("attribute certificate.", "cakesim.sim.Certificate.", "column certificate."): ["certificates"],
    ("column progress.",): ["certificates"],
    ("attribute costs.", "cakesim.sim.Costs.", "column by_"): ["costs"],
    ("column runs.", "column summary.", "key study.", "key figure.", "measure "): ["sweeps"],
    ("column growth.", "column joint.", "column laws."): ["growth"],
    ("column compare.",): ["choosing", "sweeps"],
    ("attribute ", "cakesim.", "key declarations.", "key guarantee."): ["api"],
    ("protocol ", *(f"key {name}." for name in known("protocol"))): ["protocols"],
    ("key table.",): ["tables"],
    ("key precision.",): ["precision"],
    ("key mediator.",): ["scripting"],
    ("key entry.",): ["scripting", "scenarios"],
    ("key ", "behaviour ", "network ", "population "): ["scenarios"],
}


@cache
def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def words_in_code(text):
    """The words of a text that stand in a block of code, or between backticks."""
    pieces_of_code = re.findall(r"^```.*?^```|`[^`]+`", text, re.DOTALL | re.MULTILINE)
    return set(re.findall(r"[\w-]+", " ".join(pieces_of_code)))


def section_of_the_commands(heading):
    return page("commands").split(f"\n## {heading}\n")[1].split("\n## ")[0]


def command_takes(command, flag):
    section = section_of_the_commands(f"`cakesim {command}`")
    if "(#flags-for-tables)" in section:
        section += section_of_the_commands("Flags for tables")
    first_cells = " ".join(re.findall(r"^\| (`.*?`) \|", section, re.MULTILINE))
    if not flag.startswith("--"):  # an argument, which the page shows in capitals
        flag = {"folder": "DIR"}.get(flag, flag.upper())
    return flag in words_in_code(first_cells)


def is_documented(line):
    *owner, name = re.split(r"[ .]", re.split(r"\(| =", line)[0])
    if line.startswith("cakesim "):
        return command_takes(owner[-1], name)
    pages = next(pages for beginnings, pages in PAGES.items() if line.startswith(beginnings))
    return any(name in words_in_code(page(title)) for title in pages)


def test_the_docs_name_all_that_is_public():
    assert [line for line in PINNED if not is_documented(line)] == []


@pytest.mark.parametrize(
    "line",
    [
        "cakesim verify --seed",  # a flag of other commands
        "column events.latency",  # a key on another page
        "key network.cake",  # a word of the prose
    ],
)
def test_a_word_that_stands_elsewhere_does_not_count(line):
    assert not is_documented(line)
