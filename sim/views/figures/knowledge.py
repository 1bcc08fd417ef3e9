"""Draws what an agent's answers have revealed of its valuation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ....protocols.core.errors import InputError, quote, suggest
from ....protocols.core.words import counted
from ....scenarios.text import fold
from ...results.knowledge.band import band_of
from ...results.result import RunSource, as_run
from ..floats import curve
from ..history import History
from .legends import add_legend
from .look import look
from .page import drawing, label_y_axis, prepare_axes
from .texts import as_label
from .ticks import set_cake_axis

_TOP_OF_THE_AXES = 1.14  # the values reach 1, and the legend goes above them


@drawing
def knowledge(
    run: RunSource, ax: Axes | None = None, *, agent: str | None = None, step: int | None = None
) -> Axes:
    """Draw how much the mediator can know of one agent's valuation, from that agent's answers.

    The line is the agent's true value of [0, x], for each point x of the cake. Every valuation
    that fits the answers lies within the band. So where the band is thin, the mediator knows the
    valuation well. The legend gives the fraction revealed, which is 1 minus the band's area.

    A liar's line may leave the band. If no valuation fits the answers, there is no band, and the
    legend says so. If the agent's valuation changed during the run, the figure shows the one that
    it has at `step`, and uses only the answers since that change.

    Args:
        run: A `Result`, or the folder of a saved run, which may be unfinished.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        agent: The name of the agent. By default it is the first agent.
        step: The number of a step (a change of pieces). Only the answers up to that step are used.
            By default all are used.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or it has no such agent or step.
    """
    run = as_run(run)
    history = History(run)
    index = _index_of(agent, history.names)
    name = history.names[index]
    last_round = None
    if step is not None:
        round_by_step = [0, *history.steps["round"]]
        last_round = int(round_by_step[history.checked_step(step)])
    truth = curve(history.agents_at(step).valuations[index])
    answers = run.read_answers().latest(index, last_round)
    band = band_of(answers, run.roster.precision)

    verb = "reveals" if len(answers) == 1 else "reveal"
    ax = prepare_axes(ax, f"What {counted(len(answers), 'answer')} {verb} of {as_label(name)}")
    [line] = ax.plot(truth.knots, truth.levels, color=look.ink, linewidth=look.pen(1.2))
    handles: list[Any] = [line]
    if band is not None:
        # Between two points, the value may rise at once or only at the end. So the band is a box
        # there, from the lowest value at the left point to the highest value at the right point.
        boxes = ax.fill_between(
            np.repeat(band.points, 2)[1:-1],
            np.repeat(band.low[:-1], 2),
            np.repeat(band.high[1:], 2),
            color=look.colour(index),
            alpha=0.45,
            linewidth=0,
        )
        handles.append(boxes)
        labels = ["true value", f"what the answers allow; {band.revealed:.1%} revealed"]
    else:
        labels = ["true value; the answers fit no valuation"]

    set_cake_axis(ax, run.scenario.axis)
    ax.set(ylim=(0, _TOP_OF_THE_AXES), yticks=[0, 0.25, 0.5, 0.75, 1])
    label_y_axis(ax, "value from the start")
    add_legend(ax, handles, labels, loc="upper left", ncols=2, borderaxespad=0)
    return ax


def _index_of(name: str | None, names: list[str]) -> int:
    """Find an agent by its name, in upper or lower case. None means the first agent."""
    if name is None:
        return 0
    folded_names = [fold(known) for known in names]
    if fold(name) not in folded_names:
        raise InputError(f"there is no agent {quote(name)}; {suggest(name, names)}")
    return folded_names.index(fold(name))
