"""Draws the envy graph: who envies whom after one step (one change of pieces).

The agents are nodes on a circle of radius 1, clockwise from agent 0 at the top. A *cramped* figure
is small for its font size, and so gets fewer and shorter names.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from ...results.result import RunSource, as_run
from ..floats import Floats
from ..history import CROWD, EnvyEdge, History
from .envy import name_of_values
from .look import look
from .page import RUNNING_TEXT, SQUARE, drawing, is_cramped, prepare_axes, set_title, size_of
from .texts import as_label, on_two_lines

_MOST_ARROWS = 500
_MOST_NAMES = 24
_MOST_CRAMPED_NAMES = 12
# With more agents, horizontal names would overlap near the top and the bottom.
_MOST_HORIZONTAL_NAMES = 8
_LONGEST_NAME = 14  # letters
_LONGEST_CRAMPED_NAME = 10
_ROUNDING = 1e-9  # a node whose x is closer to 0 than this is at the very top or bottom

# These are sizes in points. The more nodes there are, the smaller they are.
_NODE_RADIUS_TIMES_AGENTS = 110
_SMALLEST_NODE_RADIUS = 1.5
_LARGEST_NODE_RADIUS = 11
_THINNEST_ARROW = 0.6
_EXTRA_FOR_THE_STRONGEST_ARROW = 1.8
_SPACE_BEFORE_A_TIP = 2
_SPACE_BEFORE_A_NAME = 5
_EXTRA_SPACE_BESIDE_A_NODE = 4

# These set how far the axes reach beyond the circle, to leave room for the names.
_HALF_OF_THE_AXES = 0.4  # half their shorter side after the layout, as a fraction of it before
_LEAST_CIRCLE_FRACTION = 0.3  # of the axes' width, however long the names are
_LEAST_X_LIMIT = 1.4
_Y_LIMIT_WITHOUT_NAMES = 1.05
_LINES_FOR_A_HORIZONTAL_NAME = 2.8  # its two lines, and the space before it


class _Circle(NamedTuple):
    """Where the nodes are, and how large. Each array has the shape (agents,).

    Attributes:
        angles: Each node's angle in radians, clockwise from the top.
        xs: Each node's x.
        ys: Each node's y.
        node_radius: The radius of every node, in points.
    """

    angles: Floats
    xs: Floats
    ys: Floats
    node_radius: float

    def place_of(self, agent: int) -> tuple[float, float]:
        """Return the x and the y of an agent's node."""
        return self.xs[agent], self.ys[agent]


@drawing
def envy_graph(
    run: RunSource, ax: Axes | None = None, *, step: int | None = None, boosted: bool = False
) -> Axes:
    """Draw an arrow from each agent to each agent whom it envies, after one step.

    An agent envies another if, by its true valuation, it values the other's piece more than its
    own. A thicker arrow is a stronger envy. Arrows that form a cycle show agents who would all
    gain by passing their pieces round. An absent agent has a pale node.

    With more than 16 agents, each has only the arrow of its strongest envy. At most the 500
    strongest arrows are drawn, and at most 24 agents are named.

    Args:
        run: A `Result`, or the folder of a saved run, which may be unfinished.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        step: The step after which to show the envy. By default it is the last.
        boosted: Whether a bifurcating piece counts as worth 1. By default that is a piece that is
            worth at least 1/4, with at most 1/2 on each side.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or it has no such step, or `boosted` is set and some piece
            is not connected.
    """
    run = as_run(run)
    history = History(run)
    step = history.checked_step(step)
    n = len(history.names)
    subject = "Who envies whom most" if n > CROWD else "Who envies whom"
    when = f"after step {step:,},\nby {name_of_values(boosted)}"
    ax = prepare_axes(ax, f"{subject} {when}", SQUARE)

    [edges] = history.envy_edges([step], history.pieces([step]), boosted=boosted)
    if len(edges) > _MOST_ARROWS:
        set_title(ax, f"The {_MOST_ARROWS} strongest envies {when}")
        edges = sorted(edges, key=lambda edge: edge.amount)[-_MOST_ARROWS:]
    present = set(history.agents_at(step).present)
    circle = _circle_of(n)
    _draw_arrows(ax, circle, edges)
    _draw_nodes(ax, circle, present)

    longest_name = _LONGEST_CRAMPED_NAME if is_cramped(ax) else _LONGEST_NAME
    for agent in _agents_to_name(ax, n, edges):
        name = history.names[agent]
        colour = look.ink if agent in present else look.muted
        if n > _MOST_HORIZONTAL_NAMES:
            _write_outwards(ax, circle, agent, as_label(name, longest_name), colour)
        else:
            _write_horizontally(ax, circle, agent, on_two_lines(name), colour)
    if not edges:
        ax.text(0, 0, "nobody", ha="center", va="center", fontsize=look.font_size, color=look.muted)
    _leave_room_for_names(ax, history.names, longest_name)
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.set_axis_off()
    return ax


def _circle_of(n: int) -> _Circle:
    angles = 2 * np.pi * np.arange(n) / n
    radius = min(max(_NODE_RADIUS_TIMES_AGENTS / n, _SMALLEST_NODE_RADIUS), _LARGEST_NODE_RADIUS)
    return _Circle(angles, np.sin(angles), np.cos(angles), look.pen(radius))


def _draw_arrows(ax: Axes, circle: _Circle, edges: Sequence[EnvyEdge]) -> None:
    is_a_crowd = len(circle.angles) > CROWD
    strongest = max((edge.amount for edge in edges), default=1)
    for edge in edges:
        width = look.pen(_THINNEST_ARROW + _EXTRA_FOR_THE_STRONGEST_ARROW * edge.amount / strongest)
        tip_size = look.pen(13)
        if is_a_crowd:
            width /= 2
            tip_size = look.pen(7)
        arrow = FancyArrowPatch(
            circle.place_of(edge.agent),
            circle.place_of(edge.envied),
            connectionstyle="arc3,rad=0.12",  # bent, so that two opposite arrows stay apart
            arrowstyle="-|>",
            mutation_scale=tip_size,
            shrinkA=circle.node_radius,
            shrinkB=circle.node_radius + _SPACE_BEFORE_A_TIP,
            color=look.ink if look.is_for_print else look.colour(edge.agent),
            linewidth=width,
        )
        ax.add_patch(arrow)


def _draw_nodes(ax: Axes, circle: _Circle, present: set[int]) -> None:
    colours = []
    for agent in range(len(circle.angles)):
        colours.append(look.colour(agent) if agent in present else look.faint)
    diameter = 2 * circle.node_radius
    ax.scatter(circle.xs, circle.ys, s=diameter**2, c=colours, linewidths=0, zorder=3)


def _agents_to_name(ax: Axes, n: int, edges: Sequence[EnvyEdge]) -> list[int]:
    """Choose agents evenly around the circle, starting with the one that the most arrows hit."""
    count = min(n, _MOST_CRAMPED_NAMES if is_cramped(ax) else _MOST_NAMES)
    most_envied = 0
    if edges:
        [(most_envied, _)] = Counter(edge.envied for edge in edges).most_common(1)
    return [(most_envied + index * n // count) % n for index in range(count)]


def _write_outwards(ax: Axes, circle: _Circle, agent: int, name: str, colour: str) -> None:
    """Write a name along the line from the middle of the circle through its node."""
    rotation = 90 - np.degrees(circle.angles[agent])
    alignment = "left"
    if circle.xs[agent] < -_ROUNDING:  # on the left half, the name would be upside down
        rotation += 180
        alignment = "right"
    _write_name(ax, circle, agent, name, color=colour, ha=alignment, va="center", rotation=rotation)


def _write_horizontally(ax: Axes, circle: _Circle, agent: int, name: str, colour: str) -> None:
    """Write a name beside its node, or above or below a node at the very top or bottom."""
    x, y = circle.place_of(agent)
    if abs(x) < _ROUNDING:
        alignment = "bottom" if y > 0 else "top"
        _write_name(ax, circle, agent, name, color=colour, ha="center", va=alignment)
    else:
        alignment = "right" if x < 0 else "left"
        shift = _EXTRA_SPACE_BESIDE_A_NODE * np.sign(x)
        _write_name(ax, circle, agent, name, shift, color=colour, ha=alignment, va="center")


def _write_name(
    ax: Axes, circle: _Circle, agent: int, name: str, shift: float = 0, **style: Any
) -> None:
    """Write a name just outside its node, and `shift` points further to the right."""
    x, y = circle.place_of(agent)
    distance = circle.node_radius + _SPACE_BEFORE_A_NAME
    ax.annotate(
        name,
        xy=(x, y),
        xytext=(distance * x + shift, distance * y),
        textcoords="offset points",
        rotation_mode="anchor",
        fontsize=look.font_size,
        **style,
    )


def _leave_room_for_names(ax: Axes, names: Sequence[str], longest_name: int) -> None:
    """Set the limits of the axes so far beyond the circle that the names fit inside them."""
    half_side = _HALF_OF_THE_AXES * min(size_of(ax))  # in inches
    letters = min(max(map(len, names)), longest_name) + 1  # with a space before the name
    name_fraction = RUNNING_TEXT * letters * look.letter_width / half_side
    circle_fraction = max(1 - name_fraction, _LEAST_CIRCLE_FRACTION)
    x_limit = max(1 / circle_fraction, _LEAST_X_LIMIT)
    if len(names) > _MOST_HORIZONTAL_NAMES:  # the names point outwards in all directions
        y_limit = x_limit
    else:
        name_height = _LINES_FOR_A_HORIZONTAL_NAME * look.line_height  # in inches
        y_limit = _Y_LIMIT_WITHOUT_NAMES + name_height * x_limit / half_side
    ax.set(xlim=(-x_limit, x_limit), ylim=(-y_limit, y_limit))
