"""Draws the explanation of one step (one change of pieces) on top of the `allocation` figure.

The explanation shows what the mediator knew: the *gap* that agents competed for, their *marks* (cut
points) in it, and *badges*, which are words that the protocol attaches to pieces.

Each agent has a row with its density, or *ridge*. Row r reaches from y = r at its top to y = r + 1
at its bottom. Each `_draw` function returns the legend's entries for what it has drawn.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ..floats import Floats
from ..history import CROWD, History
from ..reasons import Badge, Contest, Reasons
from .legends import add_legend
from .look import look
from .page import set_caption
from .ridges import PIECE_TOP
from .shapes import star_style
from .texts import as_label

_Entries = dict[str, Artist]  # of the legend: each label, with its handle
_Shares = list[list[Floats]]  # for each agent, the two ends of each interval that it holds

_GAP_COLOUR = "#f2c200"
# These are fractions of a row's height, measured from its top.
_PIN_DEPTH = 0.15
_STAR_DEPTH = 0.75


def explain_step(ax: Axes, history: History, step: int, rows: Mapping[int, int]) -> None:
    """Draw a step's gap, the pieces given up, the marks and the badges, and write its reason.

    Args:
        ax: Axes that already show the ridges, and the pieces after the step.
        history: The run.
        step: The step to explain.
        rows: The row of each agent who is shown.
    """
    reasons = Reasons(history)
    contest = reasons.contest(step)
    pieces_before, pieces_after = history.pieces([max(step - 1, 0), step])
    before = history.shares(pieces_before)
    after = history.shares(pieces_after)
    badges = []
    for badge in reasons.badges_at(step):
        if badge.agent in rows and after[badge.agent]:
            badges.append(badge)
    has_room_for_values = len(rows) <= CROWD

    entries = _draw_gap(ax, contest)
    entries |= _draw_pieces_given_up(ax, before, after, rows)
    entries |= _draw_marks(ax, contest, rows)
    entries |= _draw_badges(ax, badges, after, rows, with_values=has_room_for_values)

    hint = ""
    if has_room_for_values and any(badge.values for badge in badges):
        hint = "Beside a star are the values before, in and after that piece."
    heading = f"Step {step:,} of {history.last_step:,}."
    set_caption(ax, f"{heading} {reasons.why(step)} {hint} {reasons.caveat()}")
    if entries:
        add_legend(ax, list(entries.values()), list(entries), below=True)


def _draw_gap(ax: Axes, contest: Contest) -> _Entries:
    """Shade the contested gap in all rows."""
    if not contest.gap:
        return {}
    left, right = contest.gap
    style: dict[str, Any] = {
        "facecolor": look.tint(_GAP_COLOUR, 0.22),
        "edgecolor": look.muted,
        "linestyle": ":",
        "linewidth": look.pen(0.9),
    }
    # The shading lies behind the ridges, and its border is drawn again in front of them.
    ax.axvspan(left, right, zorder=0, **style)
    ax.axvspan(left, right, zorder=1.5, fill=False, **style)
    return {"contested gap": Patch(**style)}


def _draw_pieces_given_up(
    ax: Axes, before: _Shares, after: _Shares, rows: Mapping[int, int]
) -> _Entries:
    """Draw a dashed box around each interval that its agent no longer holds in full."""
    style: dict[str, Any] = {
        "fill": False,
        "edgecolor": look.ink,
        "linestyle": "--",
        "linewidth": look.pen(0.8),
    }
    entries: _Entries = {}
    for agent, row in rows.items():
        for left, right in before[agent]:
            is_kept = any(start <= left and right <= end for start, end in after[agent])
            if not is_kept:
                corner = (left, row + PIECE_TOP)
                ax.add_patch(Rectangle(corner, right - left, 1 - PIECE_TOP, **style))
                entries["piece given up"] = Patch(**style)
    return entries


def _draw_marks(ax: Axes, contest: Contest, rows: Mapping[int, int]) -> _Entries:
    """Draw each mark as a pin in its agent's row. A winner's pin has a filled head."""
    entries: _Entries = {}
    for agent, mark in contest.marks.items():
        if agent not in rows:
            continue
        if agent in contest.winners:
            label, head_colour = "winning mark", look.ink
        else:
            label, head_colour = "mark", look.background
        style: dict[str, Any] = {
            "color": look.ink,
            "marker": "v",
            "markersize": look.pen(7),
            "markerfacecolor": head_colour,
        }
        ax.plot(
            [mark, mark],
            [rows[agent] + _PIN_DEPTH, rows[agent] + 1],
            markevery=[0],  # only the upper end has a head
            linewidth=look.pen(1),
            clip_on=False,
            **style,
        )
        entries[label] = Line2D([], [], linestyle="", **style)
    return entries


def _draw_badges(
    ax: Axes,
    badges: Sequence[Badge],
    shares: _Shares,
    rows: Mapping[int, int],
    *,
    with_values: bool,
) -> _Entries:
    """Draw a star on the first interval of each piece that has a badge."""
    entries: _Entries = {}
    for badge in badges:
        left, right = shares[badge.agent][0]
        y = rows[badge.agent] + _STAR_DEPTH
        ax.plot((left + right) / 2, y, **star_style())
        entries[as_label(badge.word)] = Line2D([], [], **star_style())
        if with_values and badge.values:
            before, within, after = badge.values
            _write_beside(ax, f"{before:.3g} | {within:.3g} | {after:.3g}", left, right, y)
    return entries


def _write_beside(ax: Axes, words: str, left: float, right: float, y: float) -> None:
    """Write next to an interval, on the side that has more of the cake."""
    distance = look.pen(5)
    has_more_room_on_the_right = left + right < 1
    if has_more_room_on_the_right:
        x, offset, alignment = right, distance, "left"
    else:
        x, offset, alignment = left, -distance, "right"
    ax.annotate(
        words,
        xy=(x, y),
        xytext=(offset, 0),
        textcoords="offset points",
        ha=alignment,
        va="center",
        fontsize=look.small_font_size,
        color=look.ink,
        bbox={"facecolor": look.background, "alpha": 0.85, "linewidth": 0, "pad": 1},
        in_layout=False,
    )
