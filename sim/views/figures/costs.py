"""Costs: as they add up over the rounds, and agent by agent."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ....protocols.core.errors import InputError, quote, suggest
from ...results import measures
from ...results.result import RunSource, as_run
from ..history import RUNNING_COSTS, History
from ..valued import some_of, which
from .labels import one_for_each
from .look import look
from .marks import mark_rounds
from .style import WIDE, as_counts, as_label, drawing, legend, name_beside, prepare

# Greys and violets, which no agent has, and which differ in lightness.
_PHASE_COLOURS = ("#b9c2d0", "#6a5a9e", "#2b2b3d", "#8f9bb0", "#d9d2ec", "#4d5a70")
_MOST_POINTS = 2000


def _one_of(measure: str, choices: tuple[str, ...]) -> None:
    if measure not in choices:
        raise InputError(f"this figure cannot show {quote(measure)}; {suggest(measure, choices)}")


@drawing
def costs(run: RunSource, ax: Axes | None = None, *, measure: str = "queries") -> Axes:
    """Cumulative `queries`, `messages`, `bits` or `payload` over the rounds, coloured by phase."""
    run = as_run(run)
    _one_of(measure, RUNNING_COSTS)
    rounds = (history := History(run)).rounds
    ax = prepare(ax, f"{measure.capitalize()} by phase")
    totals = np.append(0, rounds[measure].to_numpy(float).cumsum())
    [shown] = (np.arange(len(totals)) % (len(totals) // _MOST_POINTS + 1) == 0).nonzero()
    handles, labels = [], []
    for index, phase in enumerate(rounds["phase"].unique()):
        within = (rounds["phase"] == phase).to_numpy()
        if spent := int(rounds[measure][within].sum()):
            shade = _PHASE_COLOURS[index % len(_PHASE_COLOURS)]
            for start, stop in (
                np.diff(within, prepend=False, append=False).nonzero()[0].reshape(-1, 2)
            ):
                xs = np.union1d(shown[(start < shown) & (shown < stop)], [start, stop])
                ax.fill_between(xs, totals[xs], color=shade, linewidth=0)
            handles.append(Patch(color=shade))
            labels.append(f"{as_label(phase)}: {spent:,}")
    xs = np.union1d(shown, [len(rounds)])
    ax.plot(xs, totals[xs], color=look.ink, linewidth=look.pen(1))
    ax.set(xlim=(0, max(len(rounds), 1)), ylim=(0, 1.3 * totals[-1] or 1), xlabel="round")
    ax.set_ylabel(f"{measure} so far")
    as_counts(ax.xaxis)
    as_counts(ax.yaxis)
    mark_rounds(ax, history.incidents, totals)
    most = len(_PHASE_COLOURS)
    legend(ax, handles[:most], labels[:most], loc="upper left", borderaxespad=0, handlelength=1)
    return ax


@drawing
def agent_costs(run: RunSource, ax: Axes | None = None, *, measure: str = "queries") -> Axes:
    """A bar for each agent: any column of `costs.by_agent`, or a measure such as `revealed`."""
    run = as_run(run)
    agents = some_of(range(len(run.names)))
    spent = measures.measure(run, measure, by_agent=True).iloc[agents].fillna(0)
    n, title = len(spent), f"{as_label(spent.name).capitalize()} by agent"
    ax = prepare(ax, title, (WIDE[0], min(max(1.2 + 0.3 * n, 2.6), 9)))
    ax.barh(range(n), spent, color=[look.colour(agent) for agent in agents], height=0.75)
    ax.set(ylabel=which(agents, len(run.names)), ylim=(n - 0.4, -0.6))
    ax.set_xlim(min(1.05 * spent.min(), 0), max(1.05 * spent.max(), 0) or 1)
    ax.set_xlabel("seconds waited for it" if measure == "time" else as_label(spent.name))
    one_for_each(ax, ax.yaxis, [name_beside(ax, name) for name in spent.index])
    if pd.api.types.is_integer_dtype(spent):
        as_counts(ax.xaxis)
    return ax
