"""A row for each agent: its density, its piece, and the contest of one step."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ....agents.valuation import Valuation
from ....scenarios.roster import Roster
from ....scenarios.scenario import Scenario, Source, as_scenario
from ...results.result import RunSource, as_run
from ..history import CROWD, History
from ..reasons import Reasons
from ..valued import Floats, density, inner_edges, some_of, which
from .labels import cake_axis, one_for_each, slot_edges
from .look import look
from .marks import star
from .style import TALL, as_label, caption, drawing, fill, legend, name_beside, prepare

Outlines = dict[int, tuple[Floats, Floats]]  # by agent, in the order of the rows
_TALLEST = 0.85  # of a row


def ridge_size(n: int) -> tuple[float, float]:
    return TALL[0], min(max(1.2 + 0.5 * n, 3), 9)


@drawing
def valuations(source: Source | RunSource, ax: Axes | None = None) -> Axes:
    """Each agent's density, from a scenario or a table that need not have been run."""
    is_a_scenario = isinstance(source, Scenario) or (
        isinstance(source, str | PathLike) and not Path(source).is_dir()
    )
    scenario = as_scenario(source).resolved() if is_a_scenario else as_run(source).scenario  # type: ignore[arg-type]
    roster = Roster(scenario)
    ax = prepare(ax, "What each agent values", ridge_size(len(roster.names)))
    shapes = {agent: own.declared for agent, own in enumerate(roster.agents)}
    lies = {agent: shape.valuation() for agent, shape in shapes.items() if shape}
    outlines = ridges(ax, scenario, roster, roster.valuations, lies)
    fill(ax, {agent: [np.column_stack(outline)] for agent, outline in outlines.items()})
    if lies:
        legend(ax, ax.lines[-1:], ["what it declares"], below=True)
    return ax


@drawing
def allocation(run: RunSource, ax: Axes | None = None, *, step: int | None = None) -> Axes:
    """Each agent's density, with its piece shaded and its value of that piece beside it.

    After a `step` it also shows the gap that was contested, the marks, and the reason.
    """
    run = as_run(run)
    history = History(run)
    if step is None:
        _ = run.pieces  # an unfinished run has none, and says so
    at, (width, height) = history.step(step), ridge_size(len(history.names))
    title = "Pieces and their values" if step is None else ""
    ax = prepare(ax, title, (width, height if step is None else height + 1.6))
    pieces, epoch_agents = history.pieces([at]), history.agents_at(at)
    outlines = ridges(ax, run.scenario, run.roster, epoch_agents.valuations)
    shade(ax, outlines, history.shares(pieces[0]))
    own = history.envies([at], pieces)[0][0]
    values = [
        "absent"
        if a not in epoch_agents.present
        else f"{own[a]:.3g}"
        if 0 < own[a] < 0.001
        else f"{own[a]:.3f}"
        for a in outlines
    ]
    right = ax.secondary_yaxis("right")
    one_for_each(ax, right.yaxis, values, offset=0.6)
    right.tick_params(labelsize=look.size, labelcolor=look.ink)
    right.spines[:].set_visible(False)
    if step is not None:
        right.set_ylabel("true value (audit)", color=look.muted, fontsize=look.small)
        _explain(ax, history, at, {agent: row for row, agent in enumerate(outlines)})
    return ax


def _explain(ax: Axes, history: History, step: int, rows: dict[int, int]) -> None:
    """What the mediator knew."""
    reasons, keys, legible = Reasons(history), dict[str, Any](), []
    gap, marks, winners = reasons.contest(step)
    if gap:
        span: dict[str, Any] = {"facecolor": look.tint("#f2c200", 0.22), "edgecolor": look.muted}
        span |= {"linestyle": ":", "linewidth": look.pen(0.9)}
        ax.axvspan(*gap, zorder=0, **span)
        ax.axvspan(*gap, zorder=1.5, fill=False, **span)
        keys["contested gap"] = Patch(**span)
    before = history.shares(history.pieces([max(step - 1, 0)])[0])
    after = history.shares(history.pieces([step])[0])
    for agent, row in rows.items():
        for left, right in before[agent]:
            if not any(own[0] <= left and right <= own[1] for own in after[agent]):
                dashes: dict[str, Any] = {"fill": False, "edgecolor": look.ink, "linestyle": "--"}
                dashes["linewidth"] = look.pen(0.8)
                ax.add_patch(Rectangle((left, row + 0.08), right - left, 0.92, **dashes))
                keys["piece given up"] = Patch(**dashes)
    for agent in (agent for agent in marks if agent in rows):
        pin: dict[str, Any] = {"color": look.ink, "marker": "v", "markersize": look.pen(7)}
        pin["markerfacecolor"] = look.ink if agent in winners else look.ground
        ys = rows[agent] + np.array([0.15, 1])
        ax.plot([marks[agent]] * 2, ys, markevery=[0], linewidth=look.pen(1), clip_on=False, **pin)
        keys["winning mark" if agent in winners else "mark"] = Line2D([], [], linestyle="", **pin)
    for badge in (badge for badge in reasons.badges_at(step) if badge.agent in rows):
        for left, right in after[badge.agent][:1]:
            y = rows[badge.agent] + 0.75
            ax.plot((left + right) / 2, y, **star())
            keys[as_label(badge.word)] = Line2D([], [], **star())
            if badge.values and len(rows) <= CROWD:
                _beside(ax, "{:.3g} | {:.3g} | {:.3g}".format(*badge.values), left, right, y)
                legible.append(badge.word)
    note = "Beside a star are the values before, in and after that piece." * bool(legible)
    why = f"Step {step:,} of {history.last:,}. {reasons.why(step)} {note} {reasons.caveat()}"
    caption(ax, why)
    if keys:
        legend(ax, list(keys.values()), list(keys), below=True)


def _beside(ax: Axes, words: str, left: float, right: float, y: float) -> None:
    side = 1 if left + right < 1 else -1
    ax.annotate(
        words,
        (right if side > 0 else left, y),
        (side * look.pen(5), 0),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center",
        fontsize=look.small,
        color=look.ink,
        bbox={"facecolor": look.ground, "alpha": 0.85, "linewidth": 0, "pad": 1},
        in_layout=False,
    )


def ridges(
    ax: Axes,
    scenario: Scenario,
    roster: Roster,
    valuations: Sequence[Valuation],
    lies: dict[int, Valuation] | None = None,
) -> Outlines:
    """Draw each density in a row of its own, as tall as the row; and any lie as a dashed line."""
    agents, outlines = some_of(range(len(valuations))), {}
    for row, agent in enumerate(agents):
        both = filter(None, [valuations[agent], (lies or {}).get(agent)])
        (ends, heights), *lie = (density(own, 700 if len(agents) <= 40 else 120) for own in both)
        scale = _TALLEST / max([heights.max(), *(own.max() for _, own in lie)])
        ys = np.concatenate([[0], np.repeat(heights, 2), [0]])
        outlines[agent] = np.repeat(ends, 2), row + 1 - scale * ys
        for xs, own in lie:
            line = np.repeat(xs, 2)[1:-1], row + 1 - scale * np.repeat(own, 2)
            ax.plot(*line, "--", color=look.ink, linewidth=look.pen(1))
    shapes = [np.column_stack(outline) for outline in outlines.values()]
    ax.add_collection(PolyCollection(shapes, facecolors=look.faint, linewidths=0))
    ax.set(ylim=(len(agents), 0), ylabel=which(agents, len(valuations)))
    one_for_each(ax, ax.yaxis, [name_beside(ax, roster.names[a]) for a in agents], offset=0.6)
    ax.spines["left"].set_visible(False)
    cake_axis(ax, scenario.axis)
    slot_edges(ax, inner_edges(roster.precision))
    return outlines


def shade(ax: Axes, outlines: Outlines, shares: list[list[Floats]]) -> list[PolyCollection]:
    """Colour the part of each ridge that lies over its agent's piece."""
    areas: dict[int, list[Any]] = {}
    bands, colours = [], []
    for row, (agent, (xs, ys)) in enumerate(outlines.items()):
        for left, right in shares[agent]:
            areas.setdefault(agent, []).append(np.column_stack([xs.clip(left, right), ys]))
            bands.append(
                [(left, row + 0.08), (right, row + 0.08), (right, row + 1), (left, row + 1)]
            )
            colours.append(look.colour(agent))
    backs = PolyCollection(bands, facecolors=colours, linewidths=0, alpha=0.18)
    if look.is_for_print:  # A row has one agent, and a pale fill would pass for the rest of it.
        backs.set(alpha=None, facecolor="none", edgecolor=look.ink, linewidth=0.4)
        areas = {0: [area for own in areas.values() for area in own]}
    ax.add_collection(backs, autolim=False)
    return [backs, *fill(ax, areas)]
