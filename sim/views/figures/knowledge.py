"""What an agent's answers have revealed of its valuation."""

from typing import Any

import numpy as np
import pyarrow.compute as pc
from matplotlib.axes import Axes

from ....protocols.core.errors import InputError, quote, suggest
from ....scenarios.text import fold
from ...results.knowledge import answers, bounds_of
from ...results.result import RunSource, as_run
from ..history import History
from ..valued import curve
from .labels import cake_axis
from .look import look
from .style import as_label, drawing, label_axis, legend, prepare


@drawing
def knowledge(
    run: RunSource, ax: Axes | None = None, *, agent: str | None = None, step: int | None = None
) -> Axes:
    """An agent's true value of [0, x], inside the bounds that its answers up to a step imply.

    By default it is the first agent, and the whole run.
    """
    run = as_run(run)
    history = History(run)
    names = [fold(name) for name in history.names]
    if agent is not None and fold(agent) not in names:
        raise InputError(f"there is no agent {quote(agent)}; {suggest(agent, history.names)}")
    index = 0 if agent is None else names.index(fold(agent))
    wanted = pc.field("agent") == history.names[index]
    if step is not None:
        wanted &= pc.field("round") <= int([0, *history.steps["round"]][history.step(step)])
    truth = curve(history.agents_at(step).valuations[index])
    bounds = bounds_of(run, index, answers(run, wanted), history.epoch(step))
    points, low, high, answered = bounds

    reveal = "answer reveals" if answered == 1 else "answers reveal"
    ax = prepare(ax, f"What {answered:,} {reveal} of {as_label(history.names[index])}")
    handles: list[Any] = [*ax.plot(*truth, color=look.ink, linewidth=look.pen(1.2))]
    labels = ["true value"]
    if bounds.are_possible:
        xs = np.repeat(points, 2)[1:-1]
        band = np.repeat(low[:-1], 2), np.repeat(high[1:], 2)
        handles.append(
            ax.fill_between(xs, *band, color=look.colour(index), alpha=0.45, linewidth=0)
        )
        labels.append(f"what the answers allow; {1 - bounds.area:.1%} revealed")
    else:
        labels[0] += "; the answers fit no valuation"
    cake_axis(ax, run.scenario.axis)
    ax.set(ylim=(0, 1.14), yticks=np.linspace(0, 1, 5))
    label_axis(ax, "y", "value from the start")
    legend(ax, handles, labels, loc="upper left", ncols=2, borderaxespad=0)
    return ax
