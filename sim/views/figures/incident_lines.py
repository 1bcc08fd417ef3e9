"""Draws a run's incidents (events from outside) on an axis that counts time, steps or rounds.

A *happening* is an incident that takes no time. The start of an *epoch*, where the protocol starts
again, is a solid line. Any other happening, such as an agent leaving, is a dashed red line. An
*outage*, during which links are down, is a hatched band.
"""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes

from ..floats import Floats
from ..incidents import Happening, Incidents, Moment
from .labels import RIGHT_MARGIN, Note, add_margin_notes
from .look import ALERT, look
from .page import is_alone, size_of
from .texts import as_label

OUTAGE_STYLE: dict[str, Any] = {
    "facecolor": "#77777755",
    "edgecolor": "#ffffffaa",
    "hatch": "////",
    "linewidth": 0,
}

_MOST_NOTES = 12  # later happenings get a line, but no note
_LONGEST_NOTE = 34  # letters
_LETTERS_FOR_A_MARGIN = 45  # narrower axes get no notes, unless they are alone in their figure
_AXES_HEIGHT_AFTER_LAYOUT = 0.8  # as a fraction of their height before the layout
_HALF_A_ROUND = 0.5


def draw_level_lines(
    ax: Axes, happenings: Sequence[Happening], y_of: Callable[[Moment], float], note_x: float
) -> list[Note]:
    """Draw a horizontal line for each happening, and return notes for the caller to place.

    Args:
        ax: Axes in which the run goes along the y axis.
        happenings: What to draw.
        y_of: A function that gives the position of a moment on the y axis.
        note_x: The x of the points to which the notes are tied.
    """
    for happening in happenings:
        ax.axhline(y_of(happening.when), **_line_style(happening))
    return [
        _note(happening, note_x, y_of(happening.when)) for happening in happenings[:_MOST_NOTES]
    ]


def draw_incidents_by_round(ax: Axes, incidents: Incidents, totals: Floats) -> None:
    """Draw the incidents under a rising curve, with notes in the margin where there is room.

    Args:
        ax: Axes whose x axis counts rounds.
        incidents: What to draw.
        totals: The height of the curve after each round from 0 on, in the shape (rounds + 1,).
    """
    for outage in incidents.outages:
        # Round r lies between r - 1 and r. An outage covers the whole round in which it starts.
        start = max(outage.start.round - 1, 0)
        end = outage.end.round + _HALF_A_ROUND
        ax.fill_between((start, end), totals[-1], **OUTAGE_STYLE)
    notes = []
    last_round = len(totals) - 1
    for happening in incidents.happenings:
        x = min(happening.when.round, last_round)
        ax.plot(
            [x, x],
            [0, totals[x]],
            marker="o",
            markersize=look.pen(3),
            markevery=[1],  # only the upper end has a dot
            **_line_style(happening),
        )
        notes.append(_note(happening, x, totals[x]))
    width, height = size_of(ax)
    has_a_margin = width > _LETTERS_FOR_A_MARGIN * look.letter_width or is_alone(ax)
    if notes and has_a_margin:
        least_height = _AXES_HEIGHT_AFTER_LAYOUT * height
        add_margin_notes(ax, notes[:_MOST_NOTES], RIGHT_MARGIN, height=least_height)


def _line_style(happening: Happening) -> dict[str, Any]:
    if happening.epoch:
        return {"color": look.ink, "linewidth": look.pen(1.3)}
    return {"color": ALERT, "linewidth": look.pen(1), "linestyle": "--"}


def _note(happening: Happening, x: float, y: float) -> Note:
    if happening.epoch:
        text = f"epoch {happening.epoch}"
    else:
        text = as_label(happening.words.removesuffix("."), _LONGEST_NOTE)
    return Note(x, y, text, _line_style(happening)["color"])
