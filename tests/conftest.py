import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from cakesim.sim import run
from cakesim.sim.cli import main
from cakesim.sim.results import measures  # noqa: F401  # so that no test forgets our measures

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def forget_users_classes(monkeypatch):
    from cakesim.protocols.core import registry

    fresh = {family: dict(classes) for family, classes in registry._classes.items()}
    monkeypatch.setattr(registry, "_classes", fresh)


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def telescope():
    return run("telescope")


@pytest.fixture(scope="session")
def radio():
    return run("radio")


@pytest.fixture(scope="module")
def chromium():
    from browser import launch
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            browser = launch(playwright)
        except Error:
            if os.environ.get("REQUIRE_BROWSER"):
                raise
            pytest.skip("no Chromium was found; install it, or run `playwright install chromium`")
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def pdflatex():
    """Compiles some tables in an `article`, and gives LaTeX's log. Any error fails the test."""
    if not shutil.which("pdflatex") and not os.environ.get("REQUIRE_LATEX"):
        pytest.skip("no pdflatex was found; install it, with the package booktabs")

    def compile_tables(*paths, preamble=""):
        body = "".join(f"\\input{{{path}}}\n\\clearpage\n" for path in paths)
        start = rf"\documentclass{{article}}\usepackage{{booktabs}}{preamble}\begin{{document}}"
        Path("paper.tex").write_text(f"{start}\n{body}\\end{{document}}\n")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
        status = subprocess.run(command, capture_output=True, check=False).returncode
        log = Path("paper.log").read_text("utf-8", errors="replace")
        assert status == 0, log[-2000:]
        return log

    return compile_tables


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and gives its status, output and errors."""

    def call(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return call
