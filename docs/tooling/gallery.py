"""Draws every picture in the manual. `make gallery` runs it, with `tests/` on the path."""

import tempfile
from pathlib import Path

from browser import launch
from playwright.sync_api import expect, sync_playwright
from support import playground

from cakesim.scenarios import Scenario
from cakesim.scenarios.bundled import bundled
from cakesim.sim import compare, plots, report, run, sweep
from cakesim.sim.cli.figure_files import save_figure

from . import DOCS, IMAGES, lessons
from .blocks import save_files


def screenshots(result) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "replay.html")
        report(result, path)
        page = launch(playwright).new_page(viewport={"width": 1100, "height": 800})
        page.goto(path.as_uri())
        page.locator("#scrubber").fill("35")
        page.screenshot(path=IMAGES / "replay.png", full_page=True)
        with playground() as server:
            page.set_viewport_size({"width": 1400, "height": 760})
            page.goto(server.address)
            page.click("text=Compare with another")
            expect(page.locator("[aria-busy=true]")).to_have_count(0, timeout=30_000)
            page.screenshot(path=IMAGES / "playground.png", animations="disabled")


def guide_figure() -> None:
    with tempfile.TemporaryDirectory() as folder, plots.style("paper"):
        save_files(DOCS / "guide-costs.md", Path(folder))
        done = sweep(Path(folder, "heirs.toml"))
        plots.sweep(done).figure.savefig(IMAGES / "heirs.png", dpi=150)


def main() -> None:
    telescope, coast, radio = run("telescope"), run("coast"), run("radio")
    source = Scenario.load("coast")
    rivals = [run(source.changed({"protocol": name})) for name in ("pivoting", "even-paz")]
    figures = {
        "overview": (telescope, {}),
        "trace": (telescope, {}),
        "allocation": (coast, {}),
        "messages": (radio, {}),
        "envy": (telescope, {}),
        "envy-matrix": (telescope, {}),
        "envy-graph": (telescope, {"step": 40}),
        "costs": (telescope, {}),
        "agent-costs": (radio, {"measure": "messages"}),
        "knowledge": (coast, {"agent": "Twin Bays"}),
        "progress": ([coast, *rivals], {}),
        "comparison": (compare("coast"), {}),
    }
    for name, (subject, choices) in figures.items():
        save_figure(name, subject, IMAGES / f"{name}.png", overwrite=True, **choices)
    for study in bundled("studies"):  # each as `cakesim plot` draws it, with no flags
        save_figure("sweep", sweep(study), IMAGES / f"{study}.png", overwrite=True)
    save_figure("trace", run("festival"), IMAGES / "festival.png", overwrite=True, by="time")
    save_figure("animation", telescope, IMAGES / "animation.gif", overwrite=True)
    save_figure("allocation", telescope, IMAGES / "step.png", overwrite=True, step=35)
    screenshots(telescope)
    guide_figure()
    lessons.draw_the_problem()
    lessons.draw_the_tutorial()


if __name__ == "__main__":
    main()
