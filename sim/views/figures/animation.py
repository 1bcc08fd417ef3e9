"""Shows a run as an animated GIF, for slides.

Each frame shows one *step*, which is one change of pieces. A *ridge* is an agent's density, drawn
in a row of its own. The *page* is the Matplotlib figure. A step's `pieces` are an array whose rows
are called *lanes*. A lane holds the two ends of one interval, or is empty, and an agent with a
divided piece has several.
"""

import textwrap
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ....protocols.core.errors import InputError
from ....scenarios.files import check_may_write, writing
from ...results.result import RunSource, as_run
from ..floats import Floats
from ..history import History, held_lanes
from ..reasons import START
from .fonts import add_fallback_fonts
from .look import look
from .page import Size, page_size, prepare_axes
from .ridges import draw_ridges, shade_pieces, size_for_ridges
from .texts import as_label

# A frame takes long to draw if there are many agents, so then there are fewer frames.
_MOST_FRAMES = 100
_MANY_AGENTS = 200
_MOST_FRAMES_FOR_MANY_AGENTS = 25

_FRAME_MS = 350
_LAST_FRAME_MS = 2500  # a pause on the outcome, before the animation starts again

_LEAST_DPI = 100
_WIDTH_IN_PIXELS = 900  # a small page gets more dots per inch, to come close to this width

# These three are in inches.
_TALLEST_RIDGES = 5
_AROUND_THE_RIDGES = 1.5  # added to both the width and the height
_CAKE_HEIGHT = 0.35

_WIDTH_OF_A_REASON = 0.85  # as a fraction of the page's width
_LINES_OF_A_REASON = 3
_LINES_OUTSIDE_THE_RIDGES = 9  # the height of all but the ridges, in lines of text
_LONGEST_REASON = 400  # letters


def animate(run: RunSource, path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write a GIF that shows a run step by step.

    Each frame has the step's number, phase and reason at the top. Below them is the cake as one
    bar, with each piece in its agent's colour. Then each agent has a row with its density and its
    piece, as in `allocation`. A long run is sampled: there are at most 100 frames, or 25 if there
    are more than 200 agents.

    Args:
        run: A `Result`, or the folder of a saved run. An unfinished run is shown as far as it got.
        path: The file to write. Its name must end in ".gif".
        overwrite: Whether to replace a file that is already there.

    Raises:
        InputError: `run` is not a run, the name does not end in ".gif", or the file exists and
            `overwrite` is false.
    """
    run = as_run(run)
    target = Path(path)
    if target.suffix.lower() != ".gif":
        raise InputError(f"{target}: an animation is a GIF; end the name in .gif")
    check_may_write(target, overwrite=overwrite)

    history = History(run)
    painter = _FramePainter(history)
    most_frames = _MOST_FRAMES
    if len(history.names) > _MANY_AGENTS:
        most_frames = _MOST_FRAMES_FOR_MANY_AGENTS
    steps = history.sample(most_frames)
    frames = []
    for step, pieces in zip(steps, history.pieces(steps), strict=True):
        frames.append(painter.paint(step, pieces))

    first_frame, *later_frames = frames
    durations = [_FRAME_MS] * len(later_frames) + [_LAST_FRAME_MS]
    with writing(target, overwrite=overwrite) as draft:
        first_frame.save(
            draft, "GIF", save_all=True, append_images=later_frames, duration=durations, loop=0
        )


class _FramePainter:
    """A painter of frames, which reuses one figure with a caption, the cake and the ridges."""

    def __init__(self, history: History) -> None:
        self._history = history
        ridges_size = size_for_ridges(len(history.names))
        width = ridges_size.width + _AROUND_THE_RIDGES
        height = min(ridges_size.height, _TALLEST_RIDGES) + _AROUND_THE_RIDGES
        self._size = page_size(Size(width, height))
        dpi = max(_LEAST_DPI, _WIDTH_IN_PIXELS // self._size.width)
        figure = Figure(self._size, dpi=dpi, layout="constrained")
        canvas: Any = FigureCanvasAgg(figure)
        self._canvas = canvas

        heights = [
            _LINES_OF_A_REASON * look.line_height,
            _CAKE_HEIGHT,
            self._size.height - _LINES_OUTSIDE_THE_RIDGES * look.line_height,
        ]
        self._caption_ax, self._cake_ax, self._ridges_ax = figure.subplots(3, height_ratios=heights)
        prepare_axes(self._caption_ax, "Step")  # so that the layout leaves room for a title
        self._caption_ax.set(xticks=[], yticks=[])
        self._caption_ax.set_axis_off()
        self._cake_ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
        self._cake_ax.spines[:].set_color(look.faint)
        prepare_axes(self._ridges_ax, "")
        self._draw_ridges(step=0)
        self._reason = self._caption_ax.text(
            0, 1, "", va="top", fontsize=look.font_size, color=look.ink
        )

        # Lay the page out once and then freeze the layout, so that nothing shifts between frames.
        add_fallback_fonts(figure)
        self._canvas.draw()
        figure.set_layout_engine("none")

    def paint(self, step: int, pieces: Floats) -> Image.Image:
        """Paint the frame of one step, from the lanes of that step."""
        if self._history.agents_at(step).valuations != self._valuations:  # a valuation changed
            self._draw_ridges(step)
        self._write_caption(step)
        drawn_pieces = [
            self._draw_on_the_cake(pieces),
            *shade_pieces(self._ridges_ax, self._ridges, self._history.shares(pieces)),
        ]
        self._canvas.draw()
        frame = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        for artist in drawn_pieces:
            artist.remove()
        return frame

    def _draw_ridges(self, step: int) -> None:
        """Draw the densities that the agents have at this step, in place of any earlier ones."""
        for collection in list(self._ridges_ax.collections):
            collection.remove()
        run = self._history.run
        self._valuations = self._history.agents_at(step).valuations
        self._ridges = draw_ridges(self._ridges_ax, run.scenario, run.roster, self._valuations)

    def _write_caption(self, step: int) -> None:
        history = self._history
        if step == 0:
            phase, why = "start", START
        else:
            phase, why = history.steps["phase"][step], history.steps["why"][step]
        prepare_axes(self._caption_ax, f"Step {step:,} of {history.last_step:,}: {as_label(phase)}")
        letters_per_line = int(_WIDTH_OF_A_REASON * self._size.width / look.letter_width)
        lines = textwrap.fill(
            str(why), letters_per_line, max_lines=_LINES_OF_A_REASON, placeholder=" …"
        )
        self._reason.set_text(as_label(lines, _LONGEST_REASON))
        add_fallback_fonts(self._caption_ax)

    def _draw_on_the_cake(self, pieces: Floats) -> Artist:
        """Draw every interval on the bar of the cake, in its agent's colour."""
        lanes = held_lanes(pieces)
        starts_and_lengths = [(left, right - left) for left, right in pieces[lanes]]
        colours = [look.colour(self._history.agent_by_lane[lane]) for lane in lanes]
        bars: Artist = self._cake_ax.broken_barh(starts_and_lengths, (0, 1), facecolors=colours)
        return bars
