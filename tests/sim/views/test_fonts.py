from pathlib import Path
from xml.etree import ElementTree

import pytest

from cakesim.scenarios import Scenario
from cakesim.sim import run
from cakesim.sim.cli.figure_files import draw, save_figure
from cakesim.sim.views.figures import fonts


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(fonts, "_fallbacks", [])
    fonts._find_a_font.cache_clear()
    fonts._say_what_to_install.cache_clear()
    yield
    fonts._find_a_font.cache_clear()


def named(name):
    return run(Scenario(agents={name: [1], "B": [1]}, axis={"labels": [name, "b"]}, title=name))


def test_a_name_cannot_break_an_svg():
    save_figure("overview", named("a\ufffe\uffffb"), Path("x.svg"), overwrite=False)
    assert ElementTree.parse("x.svg").getroot().tag.endswith("svg")


def test_a_letter_comes_from_another_installed_font(caplog):
    # DejaVu Sans lacks this one, and the STIX fonts that come with Matplotlib have it.
    figure = draw("allocation", named("の"))
    figure.savefig("x.png")  # a missing letter would warn, which fails a test
    assert figure.axes[0].get_yticklabels()[0].get_text() == "の"
    assert fonts._fallbacks and not caplog.text


def test_with_no_font_for_a_name_it_is_said_once_what_to_install(monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_installed", list)
    save_figure("overview", named("北京と東京"), Path("x.png"), overwrite=False)
    assert caplog.text.count("Noto Sans CJK") == len(caplog.records) == 1
