"""Draws the messages of a few queries as a sequence diagram.

Each party has a vertical *lifeline*. The mediator's is at x = 0, and those of the agents who take
part are at 1, 2 and so on. The y axis is the simulated time, and goes down. The *page* is the
Matplotlib figure, and it is *cramped* if it is small for its font size.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from ....protocols.core.errors import InputError
from ....scenarios.agent import MEDIATOR
from ...results.result import RunSource, as_run
from ...results.run import Run
from ..captions import Captions
from ..history import History
from .incident_lines import OUTAGE_STYLE, draw_level_lines
from .labels import LEFT_MARGIN, Note, add_margin_notes
from .look import ALERT, look
from .page import Size, drawing, is_cramped, prepare_axes, size_of
from .texts import as_label, on_two_lines, shortened
from .ticks import set_names_across

_MOST_QUERIES = 30
_MOST_MESSAGES = 90

# The page grows with the number of messages. Its height is counted in lines of text.
_PAGE = Size(8, 5)
_LINES_PER_MESSAGE = 1.15
_MANY_MESSAGES = 30
_EXTRA_LINES = 7  # for the title and the names
_EXTRA_LINES_FOR_MANY_MESSAGES = 13
_AXES_HEIGHT_AFTER_LAYOUT = 1.05  # as a multiple of their height before the layout

_MEDIATOR_X = 0.0
_SPACE_ON_THE_LEFT = 0.02  # for each agent's lifeline, in the units of x
_SPACE_ON_THE_RIGHT = 0.4
_HALF_WIDTH_OF_AN_OUTAGE = 0.3
_TIME_MARGIN = 0.03  # before and after the messages, as a fraction of the time that they take
_MARGIN_OF_AN_INSTANT = 1e-3  # seconds, if they take no time at all
_LENGTH_OF_A_LOST_ARROW = 0.6  # as a fraction of the whole arrow

_MOST_NAMES_ON_TWO_LINES = 6
# These four are counted in letters.
_LONGEST_NAME = 18
_LONGEST_CRAMPED_NAME = 10
_LONGEST_NAME_IN_A_CAPTION = 20
_LONGEST_CAPTION = 200
# The fraction of the axes' width that is left once the captions have their room.
_WIDTH_AFTER_LAYOUT = 0.7
_CRAMPED_WIDTH_AFTER_LAYOUT = 0.4


class _Diagram(NamedTuple):
    """Where the lifelines are, and which time the diagram covers.

    Attributes:
        x_by_agent: The x of the lifeline of each agent who has a message in the diagram.
        start: The time at which the first message was sent.
        end: The time at which the last message arrived, or would have arrived.
        mean_delay: The mean time in flight of the messages that arrived. A lost message is drawn
            with this delay.
    """

    x_by_agent: dict[int, int]
    start: float
    end: float
    mean_delay: float


@drawing
def messages(run: RunSource, ax: Axes | None = None, *, first: int = 0, count: int = 8) -> Axes:
    """Draw the messages of a few queries as a sequence diagram.

    The mediator and each agent have a vertical line, and time goes down. Each message is an arrow
    from its sender to its receiver, so the further an arrow drops, the longer its message took.
    The margin says what each message holds.

    A line that ends in a cross is a lost message, dashes are a message that was sent again, and
    dots are a duplicate. A line across the whole diagram is an outside event, such as an agent
    leaving, or a restart of the protocol (an epoch). An outage of a link is hatched. The diagram
    shows at most the first 90 messages.

    Args:
        run: A `Result`, or the folder of a saved run, which may be unfinished.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        first: The id of the first query, as in the transcript's column `query`. Ids start at 0.
        count: How many queries to show, from 1 to 30.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or it has no such query, or the count is out of range.
    """
    run = as_run(run)
    if first < 0:
        raise InputError(f"there is no query {first}; they are counted from 0")
    if not 1 <= count <= _MOST_QUERIES:
        raise InputError(f"a diagram holds 1 to {_MOST_QUERIES} queries; choose such a count")
    is_wanted = (pc.field("query") >= first) & (pc.field("query") < first + count)
    rows = run.messages(is_wanted).head(_MOST_MESSAGES)
    if rows.empty:
        raise InputError(f"there is no query {first}; this run has {run.costs.queries:,}")
    title = f"Queries {rows['query'].min():,} to {rows['query'].max():,}"
    history = History(run)
    if history.incidents.happenings:
        # Add the notices from the same rounds, by which agents say that they leave, join or change.
        is_about_a_notice = pc.field("query") < 0  # such messages have negative ids
        is_in_these_rounds = pc.field("round").isin(rows["round"].unique().tolist())
        is_wanted |= is_about_a_notice & is_in_these_rounds
        rows = run.messages(is_wanted).head(_MOST_MESSAGES)

    ax = prepare_axes(ax, title, _PAGE, least_height=_height_for(len(rows)))
    diagram = _lay_out(rows)
    _draw_lifelines(ax, diagram)
    notes = _draw_incidents(ax, diagram, history)
    notes += _draw_messages(ax, diagram, rows, Captions(run.scenario.axis))
    add_margin_notes(ax, notes, LEFT_MARGIN, height=_AXES_HEIGHT_AFTER_LAYOUT * size_of(ax).height)
    _name_lifelines(ax, diagram, run)
    _label_time_on_the_right(ax)
    return ax


def _height_for(message_count: int) -> float:
    """Return the height, in inches, of a page on which each message can have its caption."""
    extra_lines = _EXTRA_LINES if message_count < _MANY_MESSAGES else _EXTRA_LINES_FOR_MANY_MESSAGES
    return look.line_height * (_LINES_PER_MESSAGE * message_count + extra_lines)


def _lay_out(rows: pd.DataFrame) -> _Diagram:
    agents = np.unique(rows["agent"].cat.codes.to_numpy()).tolist()
    delays = (rows["received"] - rows["sent"]).dropna()
    mean_delay = np.nan_to_num(delays.mean())  # which is 0 if every message was lost
    arrivals = rows["received"].fillna(rows["sent"] + mean_delay)
    return _Diagram(
        x_by_agent={agent: x for x, agent in enumerate(agents, 1)},
        start=rows["sent"].min(),
        end=arrivals.max(),
        mean_delay=mean_delay,
    )


def _draw_lifelines(ax: Axes, diagram: _Diagram) -> None:
    """Set the limits of the axes, and draw each lifeline from their top to their bottom."""
    xs = list(diagram.x_by_agent.values())
    margin = _TIME_MARGIN * (diagram.end - diagram.start)
    if margin == 0:
        margin = _MARGIN_OF_AN_INSTANT
    ax.set_xlim(-_SPACE_ON_THE_LEFT * len(xs), len(xs) + _SPACE_ON_THE_RIGHT)
    bottom, top = ax.set_ylim(diagram.end + margin, diagram.start - margin)
    ax.vlines(xs, bottom, top, color=look.faint, linewidth=look.pen(2), zorder=0)
    ax.axvline(_MEDIATOR_X, color=look.ink, linewidth=look.pen(2))


def _draw_incidents(ax: Axes, diagram: _Diagram, history: History) -> list[Note]:
    """Draw the outages and other outside events within the diagram's time, and return notes."""
    for outage in history.incidents.outages:
        overlaps = outage.start.time < diagram.end and diagram.start < outage.end.time
        if not overlaps:
            continue
        times = [outage.start.time, outage.end.time]
        for agent in outage.agents:
            if agent in diagram.x_by_agent:
                x = diagram.x_by_agent[agent]
                left, right = x - _HALF_WIDTH_OF_AN_OUTAGE, x + _HALF_WIDTH_OF_AN_OUTAGE
                ax.fill_betweenx(times, left, right, **OUTAGE_STYLE)
    happenings = [
        happening
        for happening in history.incidents.happenings
        if diagram.start <= happening.when.time <= diagram.end
    ]
    return draw_level_lines(ax, happenings, lambda when: when.time, _MEDIATOR_X)


def _draw_messages(
    ax: Axes, diagram: _Diagram, rows: pd.DataFrame, captions: Captions
) -> list[Note]:
    """Draw each message, and return the captions as notes tied to the mediator's lifeline."""
    notes = []
    agents = rows["agent"].cat.codes.tolist()
    for agent, row in zip(agents, rows.to_dict("records"), strict=True):
        is_lost = pd.isna(row["received"])
        arrival = row["sent"] + diagram.mean_delay if is_lost else row["received"]
        agent_x = diagram.x_by_agent[agent]
        if row["sender"] == MEDIATOR:
            tail = np.array([_MEDIATOR_X, row["sent"]])
            head = np.array([agent_x, arrival])
            time_at_the_mediator = row["sent"]
        else:
            tail = np.array([agent_x, row["sent"]])
            head = np.array([_MEDIATOR_X, arrival])
            time_at_the_mediator = arrival
        if is_lost:
            head = tail + _LENGTH_OF_A_LOST_ARROW * (head - tail)
            ax.plot(*head, "x", color=ALERT, markersize=look.pen(7), markeredgewidth=look.pen(1.8))
        arrow = FancyArrowPatch(
            tuple(tail),
            tuple(head),
            arrowstyle="-" if is_lost else "-|>",
            mutation_scale=look.pen(9),
            shrinkA=0,
            shrinkB=0,
            color=look.ink if look.is_for_print else look.colour(agent),
            linestyle=_line_style(row),
            linewidth=look.pen(1.2),
        )
        ax.add_patch(arrow)

        name = "" if is_cramped(ax) else shortened(row["agent"], _LONGEST_NAME_IN_A_CAPTION)
        caption = as_label(captions.caption(row, name), _LONGEST_CAPTION)
        notes.append(Note(_MEDIATOR_X, time_at_the_mediator, caption, look.colour(agent)))
    return notes


def _line_style(row: Mapping[Any, Any]) -> str:
    if row["duplicate"]:
        return ":"
    if row["attempt"]:  # it was sent again after a timeout
        return "--"
    return "-"


def _name_lifelines(ax: Axes, diagram: _Diagram, run: Run) -> None:
    names = [MEDIATOR] + [run.names[agent] for agent in diagram.x_by_agent]
    if is_cramped(ax):
        labels = [as_label(name, _LONGEST_CRAMPED_NAME) for name in names]
    elif len(diagram.x_by_agent) <= _MOST_NAMES_ON_TWO_LINES:
        labels = [on_two_lines(name) for name in names]
    else:
        labels = [as_label(name, _LONGEST_NAME) for name in names]
    ax.xaxis.tick_top()
    fraction_left = _CRAMPED_WIDTH_AFTER_LAYOUT if is_cramped(ax) else _WIDTH_AFTER_LAYOUT
    set_names_across(ax, labels, fraction_left * size_of(ax).width)


def _label_time_on_the_right(ax: Axes) -> None:
    """Move the time axis to the right, since the captions fill the left margin."""
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    ax.set_ylabel("simulated time (s)")
    ax.yaxis.set_major_formatter("{x:.9g}")  # in full, and not as offsets from a common time
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["right"].set_visible(True)
