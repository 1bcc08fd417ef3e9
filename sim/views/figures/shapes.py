"""Shapes that several figures use: areas in the agents' colours, and a star."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from .look import look


def rectangle(left: float, right: float, top: float, bottom: float) -> list[tuple[float, float]]:
    """List the four corners of a rectangle, as a polygon for a collection."""
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def fill_polygons(
    ax: Axes, polygons_by_agent: Mapping[int, list[Any]], outline: float = 0
) -> list[PolyCollection]:
    """Draw each agent's polygons in that agent's colour and hatching.

    A collection is much quicker to draw than separate patches. It may have many colours, but only
    one hatching, so there is one collection for each hatching.

    Args:
        ax: The axes to draw on. Their limits do not change.
        polygons_by_agent: For each agent a list of polygons, each in the shape (corners, 2).
        outline: The width, in points, of a line in the background's colour around each polygon.
            Hatched polygons have none.

    Returns:
        The collections that were added to the axes.
    """
    fills = {agent: look.fill(agent) for agent in polygons_by_agent}
    agents_by_hatch: dict[str | None, list[int]] = {}
    for agent, fill in fills.items():
        agents_by_hatch.setdefault(fill["hatch"], []).append(agent)

    collections = []
    for hatch, agents in agents_by_hatch.items():
        polygons = []
        colours = []
        for agent in agents:
            polygons += polygons_by_agent[agent]
            colours += [fills[agent]["facecolor"]] * len(polygons_by_agent[agent])
        if not polygons:
            continue
        if hatch:  # Matplotlib draws a hatching in the colour of the edge
            edge_colour, edge_width = fills[agents[0]]["edgecolor"], 0.0
        else:
            edge_colour, edge_width = look.background, outline
        collection = PolyCollection(
            polygons,
            facecolors=colours,
            edgecolors=edge_colour,
            linewidths=edge_width,
            hatch=hatch,
            antialiaseds=bool(outline) or not look.is_for_print,
        )
        ax.add_collection(collection, autolim=False)
        collections.append(collection)
    return collections


def star_style() -> dict[str, Any]:
    """Return Matplotlib's keywords for the star on a piece with a badge, such as "bifurcating"."""
    return {
        "marker": "*",
        "markersize": look.pen(11),
        "markeredgecolor": look.ink,
        "markeredgewidth": look.pen(0.7),
        "color": look.background,
        "linestyle": "",
    }
