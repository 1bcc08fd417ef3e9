"""Marks a script's events, and shades its outages, on any axis of time, steps or rounds."""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes

from ..incidents import Happening, Incidents, Moment
from ..valued import Floats
from .labels import margin_notes
from .look import look
from .style import ALERT, as_label, inches, is_alone

MOST_NOTES = 12
OUTAGE: dict[str, Any] = {"facecolor": "#77777755", "hatch": "////", "edgecolor": "#ffffffaa"}
Note = tuple[float, float, str, str]


def label(happening: Happening) -> str:
    words = happening.words.removesuffix(".")
    return f"epoch {happening.epoch}" if happening.epoch else as_label(words, 34)


def line(happening: Happening) -> dict[str, Any]:
    if happening.epoch:
        return {"color": look.ink, "linewidth": look.pen(1.3)}
    return {"color": ALERT, "linewidth": look.pen(1), "linestyle": "--"}


def star() -> dict[str, Any]:
    """For a piece with a badge."""
    outline = {"markeredgecolor": look.ink, "markeredgewidth": look.pen(0.7)}
    return outline | {
        "marker": "*",
        "linestyle": "",
        "color": look.ground,
        "markersize": look.pen(11),
    }


def mark_across(
    ax: Axes, happenings: Sequence[Happening], place: Callable[[Moment], float], side: float
) -> list[Note]:
    """Level lines, and notes for the margin at x = `side`."""
    for happening in happenings:
        ax.axhline(place(happening.when), **line(happening))
    return [
        (side, place(own.when), label(own), line(own)["color"]) for own in happenings[:MOST_NOTES]
    ]


def mark_rounds(ax: Axes, incidents: Incidents, totals: Floats) -> None:
    """On a curve of `totals` by round, with notes in the margin where there is room."""
    for outage in incidents.outages:
        span = max(outage.start.round - 1, 0), outage.end.round + 0.5
        ax.fill_between(span, totals[-1], linewidth=0, **OUTAGE)
    notes = []
    for happening in incidents.happenings:
        x = min(happening.when.round, len(totals) - 1)
        ax.plot(
            [x, x],
            [0, totals[x]],
            marker="o",
            markersize=look.pen(3),
            markevery=[1],
            **line(happening),
        )
        notes.append((x, totals[x], label(happening), line(happening)["color"]))
    width, height = inches(ax)
    if notes and (width > 45 * look.letter or is_alone(ax)):
        margin_notes(ax, notes[:MOST_NOTES], side=1, height=0.8 * height)
