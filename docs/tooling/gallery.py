"""Draws every picture in the docs: `make gallery`."""

import sys
import tempfile
from operator import itemgetter
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from cakesim.sim import compare, plots, report, run, sweep
from cakesim.sim.cli.figure_files import figures_of, save_figure

DOCS = Path(__file__).parent
IMAGES = DOCS / "images"
sys.path.append(str(DOCS.parent / "tests"))


def screenshots(result) -> None:
    from browser import launch
    from support import playground

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report(result, path := Path(folder, "replay.html"))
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
    from test_docs import examples

    with tempfile.TemporaryDirectory() as folder, plots.style("paper"):
        for _, title, text in filter(itemgetter(1), examples(DOCS / "guide-costs.md")):
            Path(folder, title).write_text(text, "utf-8")
        done = sweep(Path(folder, "heirs.toml"))
        plots.sweep(done).figure.savefig(IMAGES / "heirs.png", dpi=150)


def main() -> None:
    telescope, coast, radio = run("telescope"), run("coast"), run("radio")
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
        "sweep": (sweep("queries"), {}),
        "precision": (sweep("precision"), {}),
        "frontier": (sweep("frontier"), {"against": "epsilon"}),
        "departure": (sweep("departure"), {"log": False}),
        "comparison": (compare("coast"), {}),
    }
    for name, (subject, choices) in figures.items():
        figure = name if name in figures_of(subject) else "sweep"
        save_figure(figure, subject, IMAGES / f"{name}.png", overwrite=True, **choices)
    save_figure("trace", run("festival"), IMAGES / "festival.png", overwrite=True, by="time")
    save_figure("animation", telescope, IMAGES / "animation.gif", overwrite=True)
    save_figure("allocation", telescope, IMAGES / "step.png", overwrite=True, step=35)
    screenshots(telescope)
    guide_figure()


if __name__ == "__main__":
    main()
