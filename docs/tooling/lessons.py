"""Draws the pictures of the two pages for beginners, from the examples on those pages."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from cakesim import Scenario, run
from cakesim.agents import Valuation
from cakesim.protocols import Cut, Eval, exact
from cakesim.protocols.core.bifurcating import PAPERS_THRESHOLDS
from cakesim.sim.cli.figure_files import save_figure

from . import DOCS, IMAGES
from .blocks import blocks_of, save_files

_DPI = 130
_BLUE = "#0072b2"  # the colour of the first agent in cakesim's own figures
_GREY = "#e4e4e4"
_IMAGE_AT_THE_START = re.compile(r"\s*!\[[^\]]*\]\(images/([^)]+)\)")


def draw_the_tutorial() -> None:
    """Run the tutorial, and save a block's figure under the name of the image that follows it."""
    page = (DOCS / "tutorial.md").read_text("utf-8")
    lines = page.splitlines()
    namespace: dict[str, object] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block in blocks_of(page):
            if block.language != "python":
                continue
            with contextlib.redirect_stdout(io.StringIO()):
                exec(block.code, namespace)
            image = _IMAGE_AT_THE_START.match("\n".join(lines[block.lines.stop :]))
            if image:
                plt.savefig(IMAGES / image.group(1), dpi=_DPI)
            plt.close("all")


def draw_the_problem() -> None:
    """Draw the run that `problem.md` ends with, and two pictures of its first agent."""
    with tempfile.TemporaryDirectory() as folder:
        save_files(DOCS / "problem.md", Path(folder))
        scenario = Scenario.load(Path(folder, "three.toml"))
    result = run(scenario)
    save_figure("valuations", scenario, IMAGES / "problem-valuations.png", overwrite=True)
    for step in (1, 4, 7, 8, 9):
        path = IMAGES / f"problem-step-{step}.png"
        save_figure("allocation", result, path, overwrite=True, step=step)
    ann = Valuation(scenario.agents[0].steps)
    _draw_the_queries(ann)
    _draw_bifurcating_intervals(ann)


def _draw_the_queries(ann: Valuation) -> None:
    figure, (first, second) = plt.subplots(1, 2, figsize=(8, 2.4), layout="constrained")
    value = float(ann.answer(Eval(0, exact(0.2), exact(0.6))))
    _shade(first, ann, 0.2, 0.6)
    first.set_title(f"Eval(0.2, 0.6) asks for the area.\nAnn answers {value:g}.")
    mark = float(ann.answer(Cut(0, exact(0), exact(0.5))))
    _shade(second, ann, 0, mark)
    second.set_title(f"Cut(0, 0.5) asks where the area reaches 0.5.\nAnn answers {mark:g}.")
    figure.savefig(IMAGES / "problem-queries.png", dpi=_DPI)


def _draw_bifurcating_intervals(ann: Valuation) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(8, 2.4), layout="constrained")
    for ax, (left, right) in zip(panels, [(0.46, 0.56), (0, 0.46)], strict=True):
        before = ann.cumulative(exact(left))
        after = 1 - ann.cumulative(exact(right))
        within = 1 - before - after
        is_bifurcating = PAPERS_THRESHOLDS.are_met(before, within, after)
        verdict = "Bifurcating" if is_bifurcating else "Not bifurcating"
        values = f"left {float(before):g}, inside {float(within):g}, right {float(after):g}"
        _shade(ax, ann, left, right)
        ax.set_title(f"{verdict}\n{values}")
    figure.savefig(IMAGES / "problem-bifurcating.png", dpi=_DPI)


def _shade(ax: Axes, valuation: Valuation, left: float, right: float) -> None:
    """Draw a valuation's density, with the area from `left` to `right` in colour."""
    knots = [float(knot) for knot in valuation.knots]
    heights = []
    for cell in range(len(knots) - 1):
        value = float(valuation.levels[cell + 1] - valuation.levels[cell])
        heights.append(value / (knots[cell + 1] - knots[cell]))
    ax.stairs(heights, knots, fill=True, color=_GREY)
    clipped_knots = [min(max(knot, left), right) for knot in knots]
    ax.stairs(heights, clipped_knots, fill=True, color=_BLUE)
    ax.set(xlim=(0, 1), xticks=sorted({0, left, right, 1}), yticks=[])
    ax.xaxis.set_major_formatter("{x:g}")
    ax.spines[["left", "right", "top"]].set_visible(False)
