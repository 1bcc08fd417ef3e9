"""Draws envy by the true valuations: during the run, and at its end.

An agent's envy of another is how much more it values the other's piece than its own. It is
measured by *plain* values, or by *boosted* ones, in which a bifurcating piece is worth 1. By
default a piece is *bifurcating* if it is worth at least 1/4, with at most 1/2 on each side. A
*step* is one change of pieces. A *cramped* figure is small for its font size.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from ...results.result import RunSource, as_run
from ..floats import Floats
from ..history import AGENT_AXIS, CROWD, History
from .labels import TextInABox
from .legends import add_legend
from .look import ALERT, look
from .page import SQUARE, drawing, is_cramped, prepare_axes, size_of
from .selection import describe_selection, select_agents
from .shapes import rectangle
from .texts import as_label, on_two_lines
from .ticks import label_positions, nonzero_limit, set_count_ticks, set_names_across

_MOST_POINTS = 2000  # on a curve
_ROOM_FOR_THE_LEGEND = 1.35  # the y axis reaches this multiple of the highest line

_ENVY_COLOUR = "#e8795a"
_LEAST_ENVY_IN_FULL_COLOUR = 0.1  # so that a tiny envy looks pale, even if it is the largest
# With n agents, a cell's outline is `_OUTLINE_TIMES_AGENTS` / n points wide, up to the widest.
_OUTLINE_TIMES_AGENTS = 12
_WIDEST_OUTLINE = 1.2
_MOST_AGENTS_WITH_LONG_NUMBERS = 6
_SHORT_NUMBER_SIZE = 0.75  # as a fraction of the font size
_MOST_NAMES_ON_TWO_LINES = 5
_LONGEST_NAME = 18  # letters
_LONGEST_CRAMPED_NAME = 11
_WIDTH_AFTER_LAYOUT = 0.75  # the fraction of the axes' width that is left beside the names


def name_of_values(boosted: bool) -> str:
    """Say by which values a figure measures envy, for its title."""
    return "boosted values" if boosted else "plain values"


@drawing
def envy(run: RunSource, ax: Axes | None = None, *, boosted: bool = False) -> Axes:
    """Draw the largest envy after each step, against the bound that is promised for the end.

    An agent's envy of another is how much more it values the other's piece than its own, by its
    true valuation. The solid line is the largest envy between any two agents, and its dot is the
    last step. The dashed line is the protocol's bound, if one applies. The bound is only for the
    outcome, so the solid line may be above it during the run.

    If the guarantee covers only the truthful agents, another line shows the largest envy that one
    of them has. A dotted vertical line is the start of an epoch, where the protocol starts again
    because the agents changed. A large run is sampled, and the legend then says so.

    Args:
        run: A `Result`, or the folder of a saved run. An unfinished run is drawn as far as it got.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        boosted: Whether a bifurcating piece counts as worth 1. Then no bound is drawn.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or `boosted` is set and some piece is not connected.
    """
    run = as_run(run)
    history = History(run)
    ax = prepare_axes(ax, f"Envy, by {name_of_values(boosted)}")
    steps = history.sample(min(history.affordable_steps, _MOST_POINTS))
    envies = history.envies(
        steps, history.pieces(steps), boosted=boosted
    ).largest  # (steps, agents)
    for happening in history.incidents.happenings:
        if happening.epoch:
            first_step = happening.when.step + 1
            ax.axvline(first_step, color=look.muted, linewidth=look.pen(0.7), linestyle=":")

    largest = envies.max(axis=AGENT_AXIS)
    lines = [_draw_curve(ax, steps, largest, look.ink, look.pen(1.2))]
    is_sampled = len(steps) <= history.last_step
    labels = ["largest envy, sampled" if is_sampled else "largest envy"]
    highest = largest.max()

    bound = None
    if run.finished and not boosted:
        bound = run.standings.envy_bound
    if bound is not None:
        bound_label = f"final bound, {bound:.3g}"
        if run.standings.covers_only_some:
            among_covered = envies[:, run.standings.covered].max(axis=AGENT_AXIS)
            line = _draw_curve(ax, steps, among_covered, ALERT, look.pen(1))
            line.set_linestyle("-.")
            lines.append(line)
            labels.append("among the truthful")
            bound_label = f"their {bound_label}"
        lines.append(
            ax.axhline(bound, color=ALERT, linestyle="--", linewidth=look.pen(1.1), clip_on=False)
        )
        labels.append(bound_label)
        highest = max(highest, bound)

    ax.set_xlim(0, nonzero_limit(history.last_step))
    ax.set_ylim(0, nonzero_limit(_ROOM_FOR_THE_LEGEND * highest))
    ax.set(xlabel="step", ylabel="additive envy")
    set_count_ticks(ax.xaxis)
    add_legend(
        ax,
        lines,
        labels,
        loc="upper left",
        ncols=2,
        borderaxespad=0,
        handlelength=1.5,
        columnspacing=1,
    )
    return ax


def _draw_curve(
    ax: Axes, steps: Sequence[int], envies: Floats, colour: str, width: float
) -> Line2D:
    """Draw an envy for each step as stairs, with a dot at the last step."""
    [line] = ax.plot(steps, envies, drawstyle="steps-post", color=colour, linewidth=width)
    ax.plot(steps[-1], envies[-1], "o", color=colour, markersize=look.pen(4), clip_on=False)
    return line


@drawing
def envy_matrix(run: RunSource, ax: Axes | None = None, *, boosted: bool = False) -> Axes:
    """Draw a table of each agent's true value of each final piece.

    A row holds the values of one agent, and a column is the piece of one agent. So the outlined
    cells on the diagonal are the agents' own values. A cell is shaded if the agent of its row
    envies that piece, and darker for more envy. With no shaded cell, no agent shown envies another.

    The table has the agents who are present at the end. With more than 16 it has shades but no
    numbers, and with more than 200 it has only an evenly spread selection.

    Args:
        run: A `Result`, or the folder of a saved run.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        boosted: Whether a bifurcating piece counts as worth 1.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or `boosted` is set and some piece is not connected.
        RunError: The run is unfinished.
    """
    run = as_run(run)
    history = History(run)
    agents = select_agents(run.roster.present)
    values = _final_values(history, agents, boosted)
    ax = prepare_axes(ax, f"Final {name_of_values(boosted)}; envy shaded", SQUARE)
    if len(agents) <= _MOST_NAMES_ON_TWO_LINES:
        names = [on_two_lines(run.names[agent]) for agent in agents]
    else:
        longest = _LONGEST_CRAMPED_NAME if is_cramped(ax) else _LONGEST_NAME
        names = [as_label(run.names[agent], longest) for agent in agents]

    _shade_envy(ax, values)
    _outline_diagonal(ax, len(agents))
    if len(agents) <= CROWD:
        _write_values(ax, values)
    label_positions(ax, ax.yaxis, names)
    set_names_across(ax, names, _WIDTH_AFTER_LAYOUT * size_of(ax).width)
    ax.set_xlabel("piece of")
    ax.set_ylabel(f"as valued by {describe_selection(agents, len(run.names))}".strip())
    ax.spines[:].set_visible(False)
    return ax


def _final_values(history: History, agents: list[int], boosted: bool) -> Floats:
    """Return each agent's value of each agent's final piece, as (valuing agents, holding agents).

    The values are computed exactly and then turned into floats, so equal values show no envy.
    """
    pieces = history.run.pieces
    rows = []
    for agent in agents:
        valuation = history.run.roster.valuations[agent]
        rows.append([valuation.value(pieces[holder]) for holder in agents])
    values = np.array(rows, float)
    if not boosted:
        return values

    [final_pieces] = history.pieces([history.last_step])
    boosted_rows = {}
    for group, row in history.values_by_group(final_pieces, history.agents_at(), boosted=True):
        boosted_rows.update(dict.fromkeys(group, row[agents]))
    is_boosted = np.array([boosted_rows[agent] for agent in agents]) == 1
    return np.where(is_boosted, 1, values)


def _shade_envy(ax: Axes, values: Floats) -> None:
    """Shade each cell by how far its value is above the diagonal value of its row."""
    own_values = values.diagonal()
    envies = values - own_values[:, np.newaxis]
    shades = LinearSegmentedColormap.from_list("envy", [look.tint(_ENVY_COLOUR, 0.3), _ENVY_COLOUR])
    ax.grid(False)
    ax.imshow(
        np.ma.masked_less_equal(envies, 0),
        cmap=shades.with_extremes(bad=look.tint(look.ink, 0.03)),  # "bad" is for the masked cells
        vmin=0,
        vmax=max(envies.max(), _LEAST_ENVY_IN_FULL_COLOUR),
        aspect="auto",
        interpolation="nearest",
    )


def _cell(row: int, column: int) -> tuple[float, float, float, float]:
    """Return the left, right, top and bottom of a cell, whose middle is at (column, row)."""
    return column - 0.5, column + 0.5, row - 0.5, row + 0.5


def _outline_diagonal(ax: Axes, n: int) -> None:
    outlines = PolyCollection(
        [rectangle(*_cell(index, index)) for index in range(n)],
        facecolors="none",
        edgecolors=look.ink,
        linewidths=min(_OUTLINE_TIMES_AGENTS / n, _WIDEST_OUTLINE),
        clip_on=False,
    )
    ax.add_collection(outlines)


def _write_values(ax: Axes, values: Floats) -> None:
    """Write each value in its cell: like 0.250, or like .25 where the cells are small."""
    has_large_cells = len(values) <= _MOST_AGENTS_WITH_LONG_NUMBERS
    for (row, column), value in np.ndenumerate(values):
        if has_large_cells:
            text = f"{value:.3f}"
            font_size = look.font_size
        else:
            text = f"{value:.2f}".removeprefix("0")
            font_size = _SHORT_NUMBER_SIZE * look.font_size
        box = _cell(row, column)
        ax.add_artist(TextInABox(box, text, may_turn=False, fontsize=font_size, color=look.ink))
