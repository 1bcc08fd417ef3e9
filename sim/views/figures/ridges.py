"""Draws and shades ridges. A *ridge* is an agent's density, drawn in a row of its own.

The cake goes across, and the y axis counts rows downwards. So row r has its top at y = r, and its
ridge has its base at y = r + 1.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ....agents.valuation import Valuation
from ....scenarios.roster import Roster
from ....scenarios.scenario import Scenario
from ..floats import Floats, density, inner_edges
from .look import look
from .page import TALL, Size, name_beside
from .selection import describe_selection, select_agents
from .shapes import fill_polygons, rectangle
from .ticks import draw_slot_edges, label_positions, set_cake_axis

# These three are fractions of a row's height, and the first two are measured from its top.
LABEL_DEPTH = 0.6  # of the labels beside a row
PIECE_TOP = 0.08  # of the band that shows a piece
_PEAK_HEIGHT = 0.85  # of a ridge

# These four are in inches.
_HEIGHT_AROUND_THE_ROWS = 1.2
_ROW_HEIGHT = 0.5
_SHORTEST_PAGE = 3
_TALLEST_PAGE = 9

# A thin row cannot show much detail, so with many rows each density has fewer cells.
_MOST_DETAILED_ROWS = 40
_CELLS_IN_DETAIL = 700
_CELLS_IN_A_THIN_ROW = 120


class Ridge(NamedTuple):
    """The outline of an agent's density, in the units of the axes.

    Attributes:
        row: The number of its row, from 0 at the top.
        xs: The x of each corner from left to right, in the shape (corners,).
        ys: The y of each corner. The first and the last corner are on the bottom of the row.
    """

    row: int
    xs: Floats
    ys: Floats

    @property
    def polygon(self) -> Floats:
        """The corners as one array, in the shape (corners, 2)."""
        return np.column_stack([self.xs, self.ys])


def size_for_ridges(n: int) -> Size:
    """Return the size of a page with the ridges of n agents."""
    height = _HEIGHT_AROUND_THE_ROWS + _ROW_HEIGHT * n
    return Size(TALL.width, min(max(height, _SHORTEST_PAGE), _TALLEST_PAGE))


def draw_ridges(
    ax: Axes,
    scenario: Scenario,
    roster: Roster,
    valuations: Sequence[Valuation],
    lies: Mapping[int, Valuation] | None = None,
) -> dict[int, Ridge]:
    """Draw each agent's density in grey, scaled to its row, and label the axes.

    Args:
        ax: The axes to draw on.
        scenario: The scenario, whose axis labels the cake, for example in hours.
        roster: The agents' names, and the precision, whose slots are drawn as thin lines.
        valuations: The true valuation of each agent.
        lies: The valuation that each lying agent answers from. It becomes a dashed line.

    Returns:
        The ridge of each agent who is shown, from the top row down.
    """
    if lies is None:
        lies = {}
    agents = select_agents(range(len(valuations)))
    most_cells = _CELLS_IN_DETAIL if len(agents) <= _MOST_DETAILED_ROWS else _CELLS_IN_A_THIN_ROW
    ridges = {}
    for row, agent in enumerate(agents):
        truth = density(valuations[agent], most_cells)
        scale = _PEAK_HEIGHT / truth.heights.max()
        if agent in lies:
            lie = density(lies[agent], most_cells)
            scale = _PEAK_HEIGHT / max(truth.heights.max(), lie.heights.max())
            _, xs, ys = _ridge(row, lie.ends, lie.heights, scale)
            # A line needs no corners on the bottom of the row.
            ax.plot(xs[1:-1], ys[1:-1], "--", color=look.ink, linewidth=look.pen(1))
        ridges[agent] = _ridge(row, truth.ends, truth.heights, scale)

    polygons = [ridge.polygon for ridge in ridges.values()]
    ax.add_collection(PolyCollection(polygons, facecolors=look.faint, linewidths=0))
    ax.set(ylim=(len(agents), 0), ylabel=describe_selection(agents, len(valuations)))
    names = [name_beside(ax, roster.names[agent]) for agent in agents]
    label_positions(ax, ax.yaxis, names, offset=LABEL_DEPTH)
    ax.spines["left"].set_visible(False)
    set_cake_axis(ax, scenario.axis)
    draw_slot_edges(ax, inner_edges(roster.precision))
    return ridges


def _ridge(row: int, ends: Floats, heights: Floats, scale: float) -> Ridge:
    """Outline a density as stairs, with two corners at each end of a cell."""
    corner_heights = np.concatenate([[0], np.repeat(heights, 2), [0]])
    return Ridge(row, np.repeat(ends, 2), row + 1 - scale * corner_heights)


def shade_pieces(
    ax: Axes, ridges: Mapping[int, Ridge], shares: list[list[Floats]]
) -> list[PolyCollection]:
    """Colour the part of each ridge that lies over its agent's piece, on a pale band.

    The band shows the piece even where the density is 0.

    Args:
        ax: The axes that hold the ridges.
        ridges: The ridge of each agent who is shown.
        shares: For every agent, the two ends of each interval that it holds.

    Returns:
        The collections that were added, so that an animation can remove them again.
    """
    areas_by_agent: dict[int, list[Any]] = {}
    bands = []
    band_colours = []
    for agent, (row, xs, ys) in ridges.items():
        for left, right in shares[agent]:
            # Clipping moves the corners outside the interval onto its ends, which adds no area.
            area = np.column_stack([xs.clip(left, right), ys])
            areas_by_agent.setdefault(agent, []).append(area)
            bands.append(rectangle(left, right, row + PIECE_TOP, row + 1))
            band_colours.append(look.colour(agent))
    band_collection = PolyCollection(bands, facecolors=band_colours, linewidths=0, alpha=0.18)
    if look.is_for_print:
        # In greyscale, a pale fill would look like the rest of the ridge. So a band is only a
        # frame, and every area has the dark tone of agent 0. The row shows the owner.
        band_collection.set(alpha=None, facecolor="none", edgecolor=look.ink, linewidth=0.4)
        all_areas = []
        for areas in areas_by_agent.values():
            all_areas += areas
        areas_by_agent = {0: all_areas}
    ax.add_collection(band_collection, autolim=False)
    return [band_collection, *fill_polygons(ax, areas_by_agent)]
