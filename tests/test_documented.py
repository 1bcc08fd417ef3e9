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
    ("attribute costs.", "cakesim.sim.Costs.", "column by_"): ["costs"],
    ("column runs.", "column summary.", "column growth.", "key study.", "measure "): ["sweeps"],
    ("column compare.",): ["protocols", "sweeps"],
    ("cakesim.agents.Behaviour.", "cakesim.agents.NetworkModel."): ["extending"],
    ("cakesim.protocols.Protocol.", "cakesim.scenarios.Population."): ["extending"],
    ("cakesim.sim.Measure.", "key declarations.", "key guarantee."): ["extending"],
    ("attribute ", "cakesim."): ["api"],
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


def command_takes(command, flag):
    row = re.search(rf"^\| `{command}[ `].*", page("api"), re.MULTILINE).group()
    if not flag.startswith("--"):  # an argument, which the row shows in capitals
        return {"folder": "DIR"}.get(flag, flag.upper()) in words_in_code(row)
    if flag.replace("--no-", "--") in words_in_code(row) or flag in words_in_code(row):
        return True
    own_flags, _, borrowed = row.partition("those of `run`")
    if borrowed:
        return command_takes("run", flag)
    key = flag.removeprefix("--no-").removeprefix("--").replace("-", "_")
    return "table options" in own_flags and key in words_in_code(page("tables"))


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
