"""Draws the trace: how the pieces changed during a run.

The cake goes across, and the run goes down. A *step* is one change of pieces. Each step that is
shown has a *row*, which reaches down to the next step shown. The row of the last step is a taller
band, which shows the outcome and holds the names. An interval that stays the same over several rows
is drawn as one box.

In an array of pieces, a *lane* holds one interval of one agent (see `history.py`). A *cramped*
figure is small for its font size.
"""

from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.patches import FancyArrowPatch, Patch
from rich.cells import cell_len  # like `len`, but a wide letter, as in Chinese, counts twice

from ....protocols.core.errors import InputError
from ....scenarios.text import tidy
from ...results.result import RunSource, as_run
from ..floats import Floats, inner_edges
from ..history import END_AXIS, LEFT, RIGHT, STEP_AXIS, History
from ..incidents import Moment
from ..palette import ink_on
from ..reasons import Reasons
from .incident_lines import OUTAGE_STYLE, draw_level_lines
from .labels import RIGHT_MARGIN, Note, TextInABox, add_margin_notes
from .legends import add_legend
from .look import look
from .page import TALL, drawing, is_cramped, name_beside, prepare_axes, size_of
from .shapes import fill_polygons, rectangle, star_style
from .texts import LONGEST_LABEL, as_label
from .ticks import draw_slot_edges, nonzero_limit, set_cake_axis, set_count_ticks

_MOST_ROWS = 2500  # more than a usual figure has rows of pixels
_MOST_INTERVALS = 2_500_000  # over all rows, which limits the memory
_MOST_BOXES = 100_000  # which limits the time that Matplotlib takes
_FINAL_BAND = 0.11  # its height, as a fraction of the run's length

# Outlines separate the boxes, but they would hide boxes that are many and thin.
_OUTLINE_WIDTH = 0.5  # points
_TOO_MANY_TO_OUTLINE = 400
_TOO_MANY_TO_OUTLINE_IN_PRINT = 60

_RIGHT_EDGE = 1.0  # of the cake, where the notes on whole rows are tied
_MOST_NOTES = 6  # of each sort: for phases, for badges and for swaps
_MOST_BADGES = 50  # stars stop once this many different (agent, badge word) pairs have occurred
_AXES_HEIGHT_AFTER_LAYOUT = 0.7  # as a fraction of their height before the layout

# Matplotlib's bend is relative to an arrow's length. Dividing by the length gives equal depths.
_BEND_TIMES_LENGTH = 0.04
_MOST_BEND = 0.5

_NARROWEST_NAMED_PIECE = 0.01  # of the cake
_LONGEST_CRAMPED_NAME = 12  # letters
_MOST_AGENTS_IN_A_LEGEND = 12
# The fraction of the axes' width that is left once the notes in the margin have their room.
_WIDTH_AFTER_LAYOUT = 0.85
_CRAMPED_WIDTH_AFTER_LAYOUT = 0.7


class _Timeline(NamedTuple):
    """Where the steps lie on the y axis, which counts either steps or seconds.

    Attributes:
        starts: The y at which each step begins, from step 0 on, in the shape (steps + 1,).
        top: The y of the top of the axes.
        bottom: The y of the bottom of the axes, where the final band ends.
        is_by_time: Whether the axis counts seconds.
    """

    starts: Floats
    top: float
    bottom: float
    is_by_time: bool

    def y_of(self, when: Moment) -> float:
        """Return the y of a moment. On an axis of steps, that is where the next step begins."""
        if self.is_by_time:
            return when.time
        return min(when.step + 1, self.bottom)


class _Rows(NamedTuple):
    """The rows of a trace.

    Attributes:
        pieces: The ends of the intervals in each row, in the shape (rows, lanes, 2).
        edges: The y of the top of each row, and then of the last row's bottom: (rows + 1,).
    """

    pieces: Floats
    edges: Floats


@drawing
def trace(run: RunSource, ax: Axes | None = None, *, by: Literal["step", "time"] = "step") -> Axes:
    """Draw how each agent's piece grows and jumps during a run.

    The cake goes across, and the run goes down. So a horizontal line through the figure is the
    allocation at one moment. Each colour is an agent, and the blank parts belong to nobody. The
    band at the bottom is the last allocation.

    Notes on the right name the protocol's phases, outside events such as an agent leaving, and
    restarts of the protocol (epochs). A hatched band is an outage of links. A star shows where a
    piece gains a badge, which is a word from the protocol, such as "bifurcating". Arrows show where
    agents swap pieces. A long run is sampled, so that the figure has at most 2,500 rows.

    Args:
        run: A `Result`, or the folder of a saved run. An unfinished run is drawn as far as it got.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        by: What the y axis counts: each "step", or the simulated "time" in seconds.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or `by` is neither "step" nor "time".

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from cakesim import Scenario, plots, run
        >>> result = run(Scenario(agents=[[3, 6, 3], [1, 0, 2], [0, 5, 1]]))
        >>> ax = plots.trace(result, by="time")
        >>> ax.get_ylabel()
        'simulated time (s)'
        >>> ax.figure.savefig("trace.png")
        >>> plt.close(ax.figure)
    """
    run = as_run(run)
    if by not in ("step", "time"):
        raise InputError(f"a trace goes by step or by time, not by {by!r}")
    history = History(run)
    ax = prepare_axes(ax, f"Trace of {as_label(run.scenario.protocol.name)}", TALL)
    timeline = _timeline_by_time(history) if by == "time" else _timeline_by_step(history)
    rows = _sample_rows(history, timeline)
    _draw_boxes(ax, history, rows)

    ax.set_ylim(timeline.bottom, timeline.top)
    set_cake_axis(ax, run.scenario.axis)
    draw_slot_edges(ax, inner_edges(run.roster.precision))
    _label_timeline(ax, timeline)
    ax.spines["right"].set_visible(True)

    _draw_outages(ax, history, timeline)
    notes = draw_level_lines(ax, history.incidents.happenings, timeline.y_of, _RIGHT_EDGE)
    notes += _draw_phases(ax, history, timeline)
    notes += _draw_badges(ax, history, timeline)
    notes += _draw_swaps(ax, history, timeline)
    least_height = _AXES_HEIGHT_AFTER_LAYOUT * size_of(ax).height
    add_margin_notes(ax, notes, RIGHT_MARGIN, height=least_height)
    _name_final_pieces(ax, history, rows)
    return ax


def _timeline_by_time(history: History) -> _Timeline:
    starts = np.append(0, history.steps["time"])
    band = nonzero_limit(_FINAL_BAND * starts[-1])
    return _Timeline(starts, top=0, bottom=starts[-1] + band, is_by_time=True)


def _timeline_by_step(history: History) -> _Timeline:
    starts = np.arange(history.last_step + 1, dtype=float)
    top = min(history.last_step, 1)  # step 0 is empty, so it is left out unless it is the only step
    band = max(_FINAL_BAND * (starts[-1] - top), 1)
    return _Timeline(starts, top=top, bottom=starts[-1] + band, is_by_time=False)


def _label_timeline(ax: Axes, timeline: _Timeline) -> None:
    if timeline.is_by_time:
        ax.set_ylabel("simulated time (s)")
    else:
        ax.set_ylabel("step")
        set_count_ticks(ax.yaxis)
    # The final band is no part of the run, so it has no ticks.
    ax.set_yticks([y for y in ax.get_yticks() if timeline.top <= y <= timeline.starts[-1]])


def _sample_rows(history: History, timeline: _Timeline) -> _Rows:
    """Choose the steps to show, so that neither the rows nor the boxes are too many."""
    steps = history.sample(min(_MOST_ROWS, _MOST_INTERVALS // len(history.agent_by_lane)))
    pieces = history.pieces(steps)
    tops = timeline.starts[steps]
    # Each change of an interval starts a box. With too many, keep every k-th row and the last.
    has_changed = np.diff(np.nan_to_num(pieces), axis=STEP_AXIS).any(axis=END_AXIS)
    stride = int(np.count_nonzero(has_changed)) // _MOST_BOXES + 1
    if stride > 1:
        kept = np.unique([*range(0, len(steps), stride), len(steps) - 1])
        pieces = pieces[kept]
        tops = tops[kept]
    return _Rows(pieces, edges=np.append(tops, timeline.bottom))


def _draw_boxes(ax: Axes, history: History, rows: _Rows) -> None:
    """Draw a box for each interval, from the row where it appears to the row where it changes."""
    edges = rows.edges.tolist()
    boxes_by_agent: dict[int, list[Any]] = {agent: [] for agent in history.agent_by_lane}
    for lane, agent in enumerate(history.agent_by_lane):
        ends = np.nan_to_num(rows.pieces[:, lane])  # (rows, 2), with [0, 0] for an empty lane
        # No end is at -1, so the first row always counts as a change.
        has_changed = np.diff(ends, axis=STEP_AXIS, prepend=-1).any(axis=END_AXIS)
        changes = np.flatnonzero(has_changed).tolist()
        for row, next_change in pairwise([*changes, len(ends)]):
            left, right = ends[row].tolist()
            if left < right:
                boxes_by_agent[agent].append(rectangle(left, right, edges[row], edges[next_change]))
    box_count = sum(len(boxes) for boxes in boxes_by_agent.values())
    too_many = _TOO_MANY_TO_OUTLINE_IN_PRINT if look.is_for_print else _TOO_MANY_TO_OUTLINE
    fill_polygons(ax, boxes_by_agent, outline=_OUTLINE_WIDTH if box_count < too_many else 0)


def _draw_outages(ax: Axes, history: History, timeline: _Timeline) -> None:
    for outage in history.incidents.outages:
        top = timeline.y_of(outage.start)
        bottom = timeline.y_of(outage.end)
        if not timeline.is_by_time:  # cover at least the row of the step that the outage delayed
            bottom = max(bottom, top + 1)
        ax.axhspan(top, bottom, **OUTAGE_STYLE)


def _draw_phases(ax: Axes, history: History, timeline: _Timeline) -> list[Note]:
    """Draw a line where each of the first phases begins, and return notes with their names."""
    notes = []
    for step, phase in history.phases[:_MOST_NOTES]:
        y = history.phase_began(step) if timeline.is_by_time else timeline.starts[step]
        if step > 1:
            ax.axhline(y, color=look.ink, linewidth=look.pen(0.7))
        text = as_label(phase)
        gloss = history.declarations.phase_glosses.get(phase)
        if gloss and not is_cramped(ax):
            text += f": {as_label(tidy(gloss))}"
        notes.append(Note(_RIGHT_EDGE, y, text))
    return notes


def _draw_badges(ax: Axes, history: History, timeline: _Timeline) -> list[Note]:
    """Draw a star where a piece gains a badge, and return a note for each word's first star."""
    note_by_word: dict[str, Note] = {}
    held_until: dict[tuple[int, str], int] = {}  # by agent and word
    for badge in Reasons(history).badges:
        # If the agent had a badge with this word until this very step, it has gained nothing.
        is_a_gain = held_until.get((badge.agent, badge.word)) != badge.first
        if is_a_gain and len(held_until) < _MOST_BADGES:
            [pieces] = history.pieces([badge.first])
            x = float(pieces[badge.agent].mean())  # the middle of the agent's first interval
            y = timeline.starts[badge.first : badge.first + 2].mean()  # the middle of the step
            ax.plot(x, y, zorder=4, **star_style())
            has_a_piece = not np.isnan(x)
            if has_a_piece:
                note_by_word.setdefault(badge.word, Note(x, y, f"☆ {as_label(badge.word)}"))
        held_until[badge.agent, badge.word] = badge.until
    return list(note_by_word.values())[:_MOST_NOTES]


def _draw_swaps(ax: Axes, history: History, timeline: _Timeline) -> list[Note]:
    """Draw a dotted line and arrows at the first steps that swap pieces, and return notes."""
    words_by_kind = history.declarations.swap_steps
    kind_by_step = history.steps["kind"]
    swaps = history.steps.index[kind_by_step.isin(list(words_by_kind))]
    notes = []
    for step in swaps[:_MOST_NOTES]:
        y = timeline.starts[step]
        ax.axhline(y, color=look.ink, linewidth=look.pen(0.7), linestyle=":")
        kind = kind_by_step[step]
        text = as_label(kind) if is_cramped(ax) else f"{as_label(tidy(words_by_kind[kind]))}: swap"
        notes.append(Note(_RIGHT_EDGE, y, text))
        middles_before, middles_after = history.pieces([step - 1, step]).mean(axis=END_AXIS)
        for before, after in zip(middles_before, middles_after, strict=True):
            if abs(before - after) > 0:  # which is false for the NaN of an empty lane
                _draw_swap_arrow(ax, before, after, y)
    return notes


def _draw_swap_arrow(ax: Axes, from_x: float, to_x: float, y: float) -> None:
    bend = min(_BEND_TIMES_LENGTH / abs(from_x - to_x), _MOST_BEND)
    arrow = FancyArrowPatch(
        (from_x, y),
        (to_x, y),
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>",
        mutation_scale=look.pen(9),
        color=look.ink,
        linewidth=look.pen(0.9),
    )
    ax.add_patch(arrow)


def _name_final_pieces(ax: Axes, history: History, rows: _Rows) -> None:
    """Write the names on the pieces in the final band, and add a legend if some may not fit."""
    pieces = rows.pieces[-1]  # (lanes, 2)
    band_top, band_bottom = rows.edges[-2:]
    longest = _LONGEST_CRAMPED_NAME if is_cramped(ax) else LONGEST_LABEL
    names = [name_beside(ax, name, longest) for name in history.names]
    for agent, (left, right) in zip(history.agent_by_lane, pieces, strict=True):
        if right - left > _NARROWEST_NAMED_PIECE:
            colour = look.colour(agent)
            style: dict[str, Any] = {"fontsize": look.font_size, "color": ink_on(colour)}
            if look.fill(agent)["hatch"]:  # which would make the name hard to read
                style["bbox"] = {"facecolor": colour, "linewidth": 0, "pad": 0.5}
            ax.add_artist(TextInABox((left, right, band_top, band_bottom), names[agent], **style))

    # In a brief overview, the next panel already shows the name beside each colour.
    is_in_a_brief_overview = is_cramped(ax) and isinstance(ax.figure, SubFigure)
    if is_in_a_brief_overview or len(names) > _MOST_AGENTS_IN_A_LEGEND:
        return
    if not _all_names_fit(ax, [names[agent] for agent in history.agent_by_lane], pieces):
        handles = [Patch(linewidth=0, **look.fill(agent)) for agent in range(len(names))]
        add_legend(ax, handles, names, below=True)


def _all_names_fit(ax: Axes, name_by_lane: list[str], pieces: Floats) -> bool:
    """Estimate whether each interval in `pieces`, shaped (lanes, 2), is wider than its name."""
    lengths = np.nan_to_num(pieces[:, RIGHT] - pieces[:, LEFT])
    fraction_left = _CRAMPED_WIDTH_AFTER_LAYOUT if is_cramped(ax) else _WIDTH_AFTER_LAYOUT
    widths = lengths * fraction_left * size_of(ax).width  # in inches
    return all(
        cell_len(name) * look.letter_width < width
        for name, width in zip(name_by_lane, widths, strict=True)
    )
