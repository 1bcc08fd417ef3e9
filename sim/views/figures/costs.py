"""Draws a run's costs: as they add up over the rounds (batches of queries), and agent by agent."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ....protocols.core.errors import InputError, quote, suggest
from ....protocols.core.words import counted
from ...results import measures
from ...results.result import RunSource, as_run
from ...results.rounds import RUNNING_COSTS
from ..history import History
from .incident_lines import draw_incidents_by_round
from .legends import add_legend
from .look import look
from .page import WIDE, Size, add_note, drawing, name_beside, prepare_axes
from .selection import describe_selection, select_agents
from .texts import as_label
from .ticks import label_positions, nonzero_limit, set_count_ticks

# Greys and violets, which no agent has, and which differ in lightness.
_PHASE_COLOURS = ("#b9c2d0", "#6a5a9e", "#2b2b3d", "#8f9bb0", "#d9d2ec", "#4d5a70")
_MOST_POINTS = 2000  # on the curve
_ROOM_FOR_THE_LEGEND = 1.3  # the y axis reaches this multiple of the total
_ROOM_BEYOND_THE_BARS = 1.05  # the x axis reaches this multiple of the longest bar
_MOST_BARS_WITH_WORDS = 12  # more bars may be thinner than a line of text

# These four give the height of the bar chart, in inches.
_HEIGHT_AROUND_THE_BARS = 1.2
_HEIGHT_PER_BAR = 0.3
_SHORTEST_PAGE = 2.6
_TALLEST_PAGE = 9


@drawing
def costs(run: RunSource, ax: Axes | None = None, *, measure: str = "queries") -> Axes:
    """Draw how a cost adds up over the rounds of a run.

    The height of the curve is the total so far, so it is steep where rounds are costly. The area
    under it is coloured by phase, which is a named part of the protocol. The legend gives the
    totals of the first six phases that cost anything. Vertical lines show outside events, such as
    an agent leaving, and restarts of the protocol (epochs). Outages of links are hatched.

    Args:
        run: A `Result`, or the folder of a saved run. An unfinished run is drawn as far as it got.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        measure: "queries", "messages", "bits", or "payload", which is the bits without headers.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or the measure is none of those four.
    """
    run = as_run(run)
    if measure not in RUNNING_COSTS:
        advice = suggest(measure, RUNNING_COSTS)
        raise InputError(f"this figure cannot show {quote(measure)}; {advice}")
    history = History(run)
    rounds = history.rounds
    ax = prepare_axes(ax, f"{measure.capitalize()} by phase")

    # `totals[r]` is the cost of the first r rounds. Only the sampled rounds become points.
    totals = np.append(0, rounds[measure].to_numpy(float).cumsum())
    sampled = np.arange(0, len(totals), len(totals) // _MOST_POINTS + 1)

    handles = []
    labels = []
    for index, phase in enumerate(rounds["phase"].unique()):
        is_in_phase = (rounds["phase"] == phase).to_numpy()
        spent = int(rounds[measure][is_in_phase].sum())
        if spent == 0:
            continue
        colour = _PHASE_COLOURS[index % len(_PHASE_COLOURS)]
        for start, stop in _stretches(is_in_phase):
            between = sampled[(start < sampled) & (sampled < stop)]
            xs = np.union1d(between, [start, stop])
            ax.fill_between(xs, totals[xs], color=colour, linewidth=0)
        handles.append(Patch(color=colour))
        labels.append(f"{as_label(phase)}: {spent:,}")
    xs = np.union1d(sampled, [len(rounds)])
    ax.plot(xs, totals[xs], color=look.ink, linewidth=look.pen(1))

    ax.set_xlim(0, nonzero_limit(len(rounds)))
    ax.set_ylim(0, nonzero_limit(_ROOM_FOR_THE_LEGEND * totals[-1]))
    ax.set(xlabel="round", ylabel=f"{measure} so far")
    set_count_ticks(ax.xaxis)
    set_count_ticks(ax.yaxis)
    draw_incidents_by_round(ax, history.incidents, totals)
    most = len(_PHASE_COLOURS)  # with more phases, the colours repeat
    add_legend(ax, handles[:most], labels[:most], loc="upper left", borderaxespad=0, handlelength=1)
    return ax


def _stretches(is_inside: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the start and the stop of each unbroken stretch of true entries, as (stretches, 2)."""
    # With a false entry added at each end, the changes are a start and a stop in turn.
    changes = np.flatnonzero(np.diff(is_inside, prepend=False, append=False))
    return changes.reshape(-1, 2)


@drawing
def agent_costs(run: RunSource, ax: Axes | None = None, *, measure: str = "queries") -> Axes:
    """Draw a bar for each agent, whose length is a cost or another measure of that agent.

    An agent for whom the measure has no value gets no bar, and the figure says so. With more than
    200 agents, only an evenly spread selection is shown.

    Args:
        run: A `Result`, or the folder of a saved run.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        measure: A column of `result.costs.by_agent`, such as "queries", "bits" or "time". It may
            also be any other measure that has a value for each agent, such as "revealed".

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or the measure is unknown, or it has no values by agent.
        RunError: The measure needs the allocation, and the run is unfinished.
    """
    run = as_run(run)
    agents = select_agents(range(len(run.names)))
    measured = measures.measure(run, measure, by_agent=True).iloc[agents]
    amounts = measured.fillna(0)
    n = len(amounts)
    measure_name = as_label(str(amounts.name).replace("_", " "))
    height = min(max(_HEIGHT_AROUND_THE_BARS + _HEIGHT_PER_BAR * n, _SHORTEST_PAGE), _TALLEST_PAGE)
    ax = prepare_axes(ax, f"{measure_name.capitalize()} by agent", Size(WIDE.width, height))
    ax.barh(range(n), amounts, color=[look.colour(agent) for agent in agents], height=0.75)
    if n <= _MOST_BARS_WITH_WORDS:
        for row in np.flatnonzero(measured.isna()).tolist():
            ax.text(0, row, " no value", va="center", color=look.muted, size=look.small_font_size)
    elif measured.hasnans:
        add_note(ax, f"No value, and so no bar, for {counted(measured.isna().sum(), 'agent')}.")

    # The bars are at 0 to n - 1, from the top down, and the axis goes 0.6 beyond them.
    ax.set(ylabel=describe_selection(agents, len(run.names)), ylim=(n - 0.4, -0.6))
    left = min(_ROOM_BEYOND_THE_BARS * amounts.min(), 0)
    right = max(_ROOM_BEYOND_THE_BARS * amounts.max(), 0)
    ax.set_xlim(left, nonzero_limit(right))
    ax.set_xlabel("seconds waited for it" if measure == "time" else measure_name)
    label_positions(ax, ax.yaxis, [name_beside(ax, name) for name in amounts.index])
    if pd.api.types.is_integer_dtype(amounts):
        set_count_ticks(ax.xaxis)
    return ax
