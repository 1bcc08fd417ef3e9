"""Envy by the true valuations, plain or `boosted`: over the run, at the end, and as a graph."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import FancyArrowPatch

from ...results.result import RunSource, as_run
from ..history import CROWD, History
from ..valued import some_of, which
from .labels import Fitted, names_across, one_for_each
from .look import look
from .style import (
    ALERT,
    SQUARE,
    as_counts,
    as_label,
    drawing,
    entitle,
    inches,
    is_cramped,
    legend,
    prepare,
    wrapped,
)

_MOST_ARROWS = 500
_MOST_NAMED_NODES, _MOST_LEVEL_NAMES = 24, 8
_ENVY = "#e8795a"


def _by(boosted: bool) -> str:
    return "boosted values" if boosted else "plain values"


@drawing
def envy(run: RunSource, ax: Axes | None = None, *, boosted: bool = False) -> Axes:
    """The largest envy after each step, against the bound that is promised for the end."""
    run = as_run(run)
    history = History(run)
    ax = prepare(ax, f"Envy, by {_by(boosted)}")
    steps = history.sample(min(history.affordable_steps, 2000))
    envies = history.envies(steps, history.pieces(steps), boosted=boosted)[1]
    for happening in history.incidents.happenings:
        if happening.epoch:
            ax.axvline(
                happening.when.step + 1, color=look.muted, linewidth=look.pen(0.7), linestyle=":"
            )
    largest = envies.max(axis=1)
    lines = ax.plot(steps, largest, drawstyle="steps-post", color=look.ink, linewidth=look.pen(1.2))
    ax.plot(steps[-1], largest[-1], "o", color=look.ink, markersize=look.pen(4), clip_on=False)
    labels = ["largest envy" + (", sampled" if len(steps) <= history.last else "")]
    ceiling = largest.max()
    bound = run.standings.envy_bound if run.finished and not boosted else None
    if bound is not None:
        if is_partial := run.standings.covers_only_some:
            theirs = envies[:, run.standings.covered].max(axis=1)
            lines += ax.plot(
                steps, theirs, "-.", drawstyle="steps-post", color=ALERT, linewidth=look.pen(1)
            )
            ax.plot(steps[-1], theirs[-1], "o", color=ALERT, markersize=look.pen(4), clip_on=False)
            labels.append("among the truthful")
        lines.append(
            ax.axhline(bound, color=ALERT, linestyle="--", linewidth=look.pen(1.1), clip_on=False)
        )
        labels.append(f"{'their ' * is_partial}final bound, {bound:.3g}")
        ceiling = max(ceiling, bound)
    ax.set(xlim=(0, max(history.last, 1)), ylim=(0, 1.35 * ceiling or 1), xlabel="step")
    ax.set_ylabel("additive envy")
    as_counts(ax.xaxis)
    legend(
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


@drawing
def envy_matrix(run: RunSource, ax: Axes | None = None, *, boosted: bool = False) -> Axes:
    """Each agent's value of each piece. Its own is outlined, and those that it envies shaded."""
    run = as_run(run)
    history = History(run)
    agents = some_of(run.roster.present)
    n, pieces, valuations = len(agents), run.pieces, run.roster.valuations
    values = np.array([[valuations[a].value(pieces[b]) for b in agents] for a in agents], float)
    if boosted:
        rows = history.values(history.pieces([history.last])[0], history.agents_at(), boosted)
        by_agent = {agent: row[agents] for group, row in rows for agent in group}
        values = np.where(np.array([by_agent[agent] for agent in agents]) == 1, 1, values)
    ax = prepare(ax, f"Final {_by(boosted)}; envy shaded", SQUARE)
    names = [
        wrapped(run.names[a]) if n <= 5 else as_label(run.names[a], 11 if is_cramped(ax) else 18)
        for a in agents
    ]
    excess = values - values.diagonal()[:, None]
    shown = np.ma.masked_less_equal(excess, 0)
    scale = LinearSegmentedColormap.from_list("envy", [look.tint(_ENVY, 0.3), _ENVY])
    colours = scale.with_extremes(bad=look.tint(look.ink, 0.03))
    ax.grid(False)
    ax.imshow(
        shown,
        cmap=colours,
        vmin=0,
        vmax=max(excess.max(), 0.1),
        aspect="auto",
        interpolation="nearest",
    )
    corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    own = [corners + agent for agent in range(n)]
    ax.add_collection(
        PolyCollection(
            own, facecolors="none", edgecolors=look.ink, linewidths=min(12 / n, 1.2), clip_on=False
        )
    )
    for (row, column), value in np.ndenumerate(values if n <= CROWD else np.empty((0, 0))):
        box = column - 0.5, column + 0.5, row - 0.5, row + 0.5
        text = f"{value:.3f}" if n < 7 else f"{value:.2f}".removeprefix("0")
        ax.add_artist(
            Fitted(
                box, text, turns=False, fontsize=look.size * (0.75 if n > 6 else 1), color=look.ink
            )
        )
    one_for_each(ax, ax.yaxis, names)
    names_across(ax, names, 0.75 * inches(ax)[0])
    ax.set(xlabel="piece of", ylabel=f"as valued by {which(agents, len(run.names))}".strip())
    ax.spines[:].set_visible(False)
    return ax


@drawing
def envy_graph(
    run: RunSource, ax: Axes | None = None, *, step: int | None = None, boosted: bool = False
) -> Axes:
    """An arrow from each agent to those whom it envies, after a step: by default the last."""
    run = as_run(run)
    history = History(run)
    step, n = history.step(step), len(history.names)
    when = f"after step {step:,},\nby {_by(boosted)}"
    ax = prepare(ax, f"Who envies whom{' most' * (n > CROWD)} {when}", SQUARE)
    angles = 2 * np.pi * np.arange(n) / n
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    radius = look.pen(min(max(110 / n, 1.5), 11))  # in points
    [edges] = history.envy_edges([step], history.pieces([step]), boosted=boosted)
    present = set(history.agents_at(step).present)
    if len(edges) > _MOST_ARROWS:
        entitle(ax, f"The {_MOST_ARROWS} strongest envies {when}")
        edges = sorted(edges, key=lambda edge: edge[2])[-_MOST_ARROWS:]
    most = max((amount for _, _, amount in edges), default=1)
    for agent, other, amount in edges:
        arrow = FancyArrowPatch(
            tuple(places[agent]),
            tuple(places[other]),
            connectionstyle="arc3,rad=0.12",
            arrowstyle="-|>",
            mutation_scale=look.pen(13 if n <= CROWD else 7),
            shrinkA=radius,
            shrinkB=radius + 2,
            color=look.ink if look.is_for_print else look.colour(agent),
            linewidth=look.pen(0.6 + 1.8 * amount / most) * (1 if n <= CROWD else 0.5),
        )
        ax.add_patch(arrow)
    ax.scatter(
        places[:, 0],
        places[:, 1],
        s=(2 * radius) ** 2,
        c=[look.colour(agent) if agent in present else look.faint for agent in range(n)],
        linewidths=0,
        zorder=3,
    )
    longest, half = 10 if is_cramped(ax) else 14, 0.4 * min(inches(ax))
    named = min(n, _MOST_NAMED_NODES // (1 + is_cramped(ax)))
    envied = Counter(other for _, other, _ in edges).most_common(1)
    for agent in (
        (index * n // named + (envied[0][0] if envied else 0)) % n for index in range(named)
    ):
        x, y = places[agent]
        # Near the top and the bottom, level names would run into each other.
        is_radial = n > _MOST_LEVEL_NAMES
        turn = (90 - np.degrees(angles[agent]) + 180 * (x < -1e-9)) if is_radial else 0
        is_central = abs(x) < 1e-9 and not is_radial
        ax.annotate(
            as_label(history.names[agent], longest) if is_radial else wrapped(history.names[agent]),
            (x, y),
            tuple(
                (radius + 5) * places[agent] + (0 if is_radial or is_central else 4 * np.sign(x), 0)
            ),
            textcoords="offset points",
            ha="center" if is_central else "right" if x < -1e-9 else "left",
            va=("bottom" if y > 0 else "top") if is_central else "center",
            rotation=turn,
            rotation_mode="anchor",
            fontsize=look.size,
            color=look.ink if agent in present else look.muted,
        )
    if not edges:
        ax.text(0, 0, "nobody", ha="center", va="center", fontsize=look.size, color=look.muted)
    letters = min(max(map(len, history.names)), longest) + 1
    wide = max(1 / max(1 - 0.85 * letters * look.letter / half, 0.3), 1.4)  # with the names
    tall = wide if n > _MOST_LEVEL_NAMES else 1.05 + 2.8 * look.line * wide / half
    ax.set(xlim=(-wide, wide), ylim=(-tall, tall), aspect="equal", xticks=[], yticks=[])
    ax.set_axis_off()
    return ax
