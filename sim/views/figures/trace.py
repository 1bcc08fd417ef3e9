"""How the pieces came to be."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.patches import FancyArrowPatch, Patch
from rich.cells import cell_len

from ....protocols.core.errors import InputError
from ....scenarios.text import tidy
from ...results.result import RunSource, as_run
from ..history import History
from ..incidents import Moment
from ..palette import ink_on
from ..reasons import Reasons
from ..valued import Floats, inner_edges
from .labels import Fitted, cake_axis, margin_notes, slot_edges
from .look import look
from .marks import OUTAGE, Note, mark_across, star
from .style import (
    TALL,
    as_counts,
    as_label,
    drawing,
    fill,
    inches,
    is_cramped,
    legend,
    name_beside,
    prepare,
)

_MOST_ROWS = 2500  # more than a page has lines of dots
_MOST_PIECES = 2_500_000  # over all rows
_MOST_BOXES = 100_000
_MOST_NOTES, _MOST_BADGES = 6, 50
_MOST_IN_LEGEND = 12
_FINAL_BAND = 0.11  # of the run's length


@drawing
def trace(run: RunSource, ax: Axes | None = None, *, by: Literal["step", "time"] = "step") -> Axes:
    """Each agent's piece as it grows and jumps: the cake across, steps or time down."""
    run = as_run(run)
    if by not in ("step", "time"):
        raise InputError(f"a trace goes by step or by time, not by {by!r}")
    history = History(run)
    ax = prepare(ax, f"Trace of {as_label(run.scenario.protocol.name)}", TALL)
    steps = history.sample(min(_MOST_ROWS, _MOST_PIECES // len(history.owners)))
    pieces = history.pieces(steps)
    # Where each step's row starts. The last one starts a band that shows the outcome.
    starts = np.append(0, history.steps["time"]) if by == "time" else np.arange(history.last + 1.0)
    top = 0 if by == "time" else min(history.last, 1)
    band = _FINAL_BAND * (starts[-1] - top) or 1
    band = band if by == "time" else max(band, 1)
    edges = np.append(starts[steps], starts[-1] + band)

    moved = np.diff(np.nan_to_num(pieces), axis=0).any(axis=2).sum()
    if (every := int(moved // _MOST_BOXES) + 1) > 1:
        kept = np.unique([*range(0, len(steps), every), len(steps) - 1])
        steps, pieces, edges = [steps[k] for k in kept], pieces[kept], edges[[*kept, -1]]
    boxes: dict[int, list[Any]] = {agent: [] for agent in history.owners}
    for lane, agent in enumerate(history.owners):
        own = np.nan_to_num(pieces[:, lane])
        moves = np.flatnonzero(np.diff(own, axis=0, prepend=-1).any(axis=1))
        for row, until in zip(moves, [*moves[1:], len(steps)], strict=True):
            left, right = own[row]
            if left < right:
                y0, y1 = edges[row], edges[until]
                boxes[agent].append([(left, y0), (right, y0), (right, y1), (left, y1)])
    is_sparse = sum(map(len, boxes.values())) < (60 if look.is_for_print else 400)
    fill(ax, boxes, outline=0.5 * is_sparse)
    ax.set_ylim(edges[-1], top)
    cake_axis(ax, run.scenario.axis)
    slot_edges(ax, inner_edges(run.roster.precision))
    ax.set_ylabel("step" if by == "step" else "simulated time (s)")
    if by == "step":
        as_counts(ax.yaxis)
    ax.set_yticks([y for y in ax.get_yticks() if top <= y <= starts[-1]])
    ax.spines["right"].set_visible(True)
    _mark_turns(ax, history, starts, by_time=by == "time")
    _name_pieces(ax, history, pieces[-1], edges[-2:])
    return ax


def _mark_turns(ax: Axes, history: History, starts: Floats, *, by_time: bool) -> None:
    def place(when: Moment) -> float:
        return when.time if by_time else min(when.step + 1, ax.get_ylim()[0])

    for outage in history.incidents.outages:  # by step, the row of the step that it held up
        top, bottom = place(outage.start), place(outage.end)
        ax.axhspan(top, bottom if by_time else max(bottom, top + 1), linewidth=0, **OUTAGE)
    notes = mark_across(ax, history.incidents.happenings, place, 1.0)
    for step, phase in history.phases[:_MOST_NOTES]:
        y = history.phase_began(step) if by_time else starts[step]
        if step > 1:
            ax.axhline(y, color=look.ink, linewidth=look.pen(0.7))
        label = as_label(phase)
        gloss = history.declarations.phase_glosses.get(phase)
        if gloss and not is_cramped(ax):
            label += f": {as_label(tidy(gloss))}"
        notes.append((1.0, y, label, ""))
    notes += _mark_badges(ax, history, starts)
    swap_words = history.declarations.swap_steps
    kinds = history.steps["kind"]
    for step in history.steps.index[kinds.isin(list(swap_words))][:_MOST_NOTES]:
        y = starts[step]
        ax.axhline(y, color=look.ink, linewidth=look.pen(0.7), linestyle=":")
        if is_cramped(ax):
            label = as_label(kinds[step])
        else:
            label = f"{as_label(tidy(swap_words[kinds[step]]))}: swap"
        notes.append((1.0, y, label, ""))
        before, after = history.pieces([step - 1, step]).mean(axis=2)
        for old, new in zip(before, after, strict=True):
            if abs(old - new) > 0:
                bend = f"arc3,rad={min(0.04 / abs(old - new), 0.5)}"
                ax.add_patch(
                    FancyArrowPatch(
                        (old, y),
                        (new, y),
                        connectionstyle=bend,
                        arrowstyle="-|>",
                        mutation_scale=look.pen(9),
                        color=look.ink,
                        linewidth=look.pen(0.9),
                    )
                )
    margin_notes(ax, notes, side=1, height=0.7 * inches(ax)[1])


def _mark_badges(ax: Axes, history: History, starts: Floats) -> list[Note]:
    """A star where an agent's piece gains a badge, and a note for each word's first."""
    notes, held = dict[str, Note](), dict[tuple[int, str], int]()
    for badge in Reasons(history).badges:
        if held.get((badge.agent, badge.word)) != badge.first and len(held) < _MOST_BADGES:
            x = float(history.pieces([badge.first])[0, badge.agent].mean())
            y = starts[badge.first : badge.first + 2].mean()
            ax.plot(x, y, zorder=4, **star())
            if not np.isnan(x):
                notes.setdefault(badge.word, (x, y, f"☆ {as_label(badge.word)}", ""))
        held[badge.agent, badge.word] = badge.until
    return list(notes.values())[:_MOST_NOTES]


def _name_pieces(ax: Axes, history: History, pieces: Floats, band: Floats) -> None:
    names = history.names
    labels = [name_beside(ax, name, 12 if is_cramped(ax) else 24) for name in names]
    for agent, (left, right) in zip(history.owners, pieces, strict=True):
        if right - left > 0.01:
            ink = ink_on(look.colour(agent))
            text: dict[str, Any] = {"fontsize": look.size, "color": ink}
            if look.fill(agent)["hatch"]:
                text["bbox"] = {"facecolor": look.colour(agent), "linewidth": 0, "pad": 0.5}
            ax.add_artist(Fitted((left, right, *band), labels[agent], **text))
    room = np.nan_to_num(np.diff(pieces)[:, 0]) * (0.7 if is_cramped(ax) else 0.85) * inches(ax)[0]
    all_fit = all(
        cell_len(labels[agent]) * look.letter < own
        for agent, own in zip(history.owners, room, strict=True)
    )
    is_in_brief = is_cramped(ax) and isinstance(ax.figure, SubFigure)  # its neighbour is the key
    if not (all_fit or is_in_brief) and len(names) <= _MOST_IN_LEGEND:
        keys = [Patch(linewidth=0, **look.fill(agent)) for agent in range(len(names))]
        legend(ax, keys, labels, below=True)
