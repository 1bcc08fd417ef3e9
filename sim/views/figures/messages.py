"""A sequence diagram of a window of the transcript."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from ....protocols.core.errors import InputError
from ....scenarios.agent import MEDIATOR
from ...results.result import RunSource, as_run
from ..captions import Captions
from ..history import History
from .labels import margin_notes, names_across
from .look import look
from .marks import OUTAGE, mark_across
from .style import ALERT, as_label, drawing, inches, is_cramped, prepare, short, wrapped

_MOST_QUERIES = 30
_MOST_MESSAGES = 90


@drawing
def messages(run: RunSource, ax: Axes | None = None, *, first: int = 0, count: int = 8) -> Axes:
    """All the messages of `count` queries from the id `first` on. Latency shows as slope."""
    run = as_run(run)
    if first < 0:
        raise InputError(f"there is no query {first}; they are counted from 0")
    if not 1 <= count <= _MOST_QUERIES:
        raise InputError(f"a diagram holds 1 to {_MOST_QUERIES} queries; choose such a count")
    window = (pc.field("query") >= first) & (pc.field("query") < first + count)
    rows = run.messages(window).head(_MOST_MESSAGES)
    if rows.empty:
        raise InputError(f"there is no query {first}; this run has {run.costs.queries:,}")
    title = f"Queries {rows['query'].min():,} to {rows['query'].max():,}"
    history = History(run)
    if history.incidents.happenings:  # with the notices of the same rounds
        rounds = pc.field("round").isin(rows["round"].unique().tolist())
        rows = run.messages(window | ((pc.field("query") < 0) & rounds)).head(_MOST_MESSAGES)
    ax = prepare(ax, title, (8, 5), look.line * (1.15 * len(rows) + (7 if len(rows) < 30 else 13)))
    agents = rows["agent"].cat.codes.to_numpy()
    lanes = {agent: lane for lane, agent in enumerate(np.unique(agents).tolist(), 1)}
    flight = np.nan_to_num((rows["received"] - rows["sent"]).dropna().mean())
    start, end = rows["sent"].min(), rows["received"].fillna(rows["sent"] + flight).max()
    margin = 0.03 * (end - start) or 1e-3
    ax.set(xlim=(-0.02 * len(lanes), len(lanes) + 0.4), ylim=(end + margin, start - margin))
    ax.vlines(
        list(lanes.values()), *ax.get_ylim(), color=look.faint, linewidth=look.pen(2), zorder=0
    )
    ax.axvline(0, color=look.ink, linewidth=look.pen(2))

    for outage in history.incidents.outages:
        if outage.start.time < end and start < outage.end.time:
            span = [outage.start.time, outage.end.time]
            for lane in (lanes[agent] for agent in outage.agents if agent in lanes):
                ax.fill_betweenx(span, lane - 0.3, lane + 0.3, linewidth=0, **OUTAGE)
    within = [own for own in history.incidents.happenings if start <= own.when.time <= end]
    notes = mark_across(ax, within, lambda when: when.time, 0.0)
    captions = Captions(run.scenario.axis)
    for agent, row in zip(agents.tolist(), rows.to_dict("records"), strict=True):
        is_query, is_lost = row["sender"] == MEDIATOR, pd.isna(row["received"])
        arrival = row["sent"] + flight if is_lost else row["received"]
        tail = np.array([0 if is_query else lanes[agent], row["sent"]])
        head = np.array([lanes[agent] if is_query else 0, arrival])
        if is_lost:
            head = tail + 0.6 * (head - tail)
            ax.plot(*head, "x", color=ALERT, markersize=look.pen(7), markeredgewidth=look.pen(1.8))
        arrow = FancyArrowPatch(
            tuple(tail),
            tuple(head),
            arrowstyle="-" if is_lost else "-|>",
            mutation_scale=look.pen(9),
            shrinkA=0,
            shrinkB=0,
            color=look.ink if look.is_for_print else look.colour(agent),
            linestyle=":" if row["duplicate"] else "--" if row["attempt"] else "-",
            linewidth=look.pen(1.2),
        )
        ax.add_patch(arrow)
        words = as_label(captions.of(row, "" if is_cramped(ax) else short(row["agent"], 20)), 200)
        notes.append((0.0, row["sent"] if is_query else arrival, words, look.colour(agent)))
    margin_notes(ax, notes, side=-1, height=1.05 * inches(ax)[1])

    names = [MEDIATOR, *(run.names[agent] for agent in lanes)]
    has_room = len(lanes) <= 6 and not is_cramped(ax)
    names = [
        wrapped(name) if has_room else as_label(name, 10 if is_cramped(ax) else 18)
        for name in names
    ]
    ax.xaxis.tick_top()
    names_across(ax, names, (0.4 if is_cramped(ax) else 0.7) * inches(ax)[0])
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    ax.set_ylabel("simulated time (s)")
    ax.yaxis.set_major_formatter("{x:.9g}")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["right"].set_visible(True)
    return ax
