"""A run as a GIF, for slides."""

import textwrap
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ....protocols.core.errors import InputError
from ....scenarios.files import claim, writing
from ...results.result import RunSource, as_run
from ..history import History
from ..reasons import START
from .fonts import add_fallbacks
from .look import look
from .pieces import ridge_size, ridges, shade
from .style import as_label, page_size, prepare

_MOST_FRAMES = 100
_FRAME_MS, _PAUSE_MS = 350, 2500


def animate(run: RunSource, path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write the pieces over the densities, step by step, with the reason for each step."""
    run = as_run(run)
    target = Path(path)
    if target.suffix.lower() != ".gif":
        raise InputError(f"{target}: an animation is a GIF; end the name in .gif")
    claim(target, overwrite=overwrite)
    history, about = History(run), (run.scenario, run.roster)
    width, height = ridge_size(len(history.names))
    height = min(height, 5)
    size = page_size((width + 1.5, height + 1.5))
    figure = Figure(size, dpi=max(100, 900 // size[0]), layout="constrained")
    canvas: Any = FigureCanvasAgg(figure)
    caption, bar, rows = figure.subplots(
        3, height_ratios=[3 * look.line, 0.35, size[1] - 9 * look.line]
    )
    prepare(caption, "Step").set(xticks=[], yticks=[])
    caption.set_axis_off()
    bar.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
    bar.spines[:].set_color(look.faint)
    outlines, epoch_agents = (
        ridges(prepare(rows, ""), *about, history.agents_at(0).valuations),
        history.agents_at(0),
    )
    sentence = caption.text(0, 1, "", va="top", fontsize=look.size, color=look.ink)
    add_fallbacks(figure)
    canvas.draw()
    figure.set_layout_engine("none")  # so that nothing shifts between frames

    steps, frames = history.sample(_MOST_FRAMES if len(history.names) <= 200 else 25), []
    for step, pieces in zip(steps, history.pieces(steps), strict=True):
        if history.agents_at(step).valuations != epoch_agents.valuations:
            for collection in list(rows.collections):
                collection.remove()
            outlines = ridges(rows, *about, (epoch_agents := history.agents_at(step)).valuations)
        phase, why = history.steps.loc[step, ["phase", "why"]] if step else ("start", START)
        prepare(caption, f"Step {step:,} of {history.last:,}: {as_label(phase)}")
        lines = textwrap.wrap(
            str(why), int(0.85 * size[0] / look.letter), max_lines=3, placeholder=" …"
        )
        sentence.set_text(as_label("\n".join(lines), 400))
        [held] = (~np.isnan(pieces[:, 0])).nonzero()
        spans = [(left, right - left) for left, right in pieces[held]]
        strip = bar.broken_barh(
            spans, (0, 1), facecolors=[look.colour(history.owners[lane]) for lane in held.tolist()]
        )
        drawn = [strip, *shade(rows, outlines, history.shares(pieces))]
        add_fallbacks(caption)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        for artist in drawn:
            artist.remove()
    durations = [_FRAME_MS] * (len(frames) - 1) + [_PAUSE_MS]
    with writing(target, overwrite=overwrite) as draft:
        frames[0].save(
            draft, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )
