"""Labels that avoid overlapping one another: inside a box, around a point, or in the margin.

`TextInABox` and `PointLabels` measure their room when they are drawn, since only then is the
layout final. Notes in the margin take part in that layout, so they are placed beforehand.
The *page* is the Matplotlib figure, and it is *cramped* if it is small for its font size.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from ..floats import Floats
from .look import look
from .page import is_cramped, letters_across

_PIXELS_AROUND_TEXT = 2  # that a text in a box must leave free, in each direction

# The directions in which a label may lie from its point, as (x, y), with the best first.
_DIRECTIONS = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]
_CLEAR_AROUND_A_POINT = 0.8  # of the distance between a point and its own label

_NOTES_FROM_THE_MIDDLE = 0.54  # of the axes' width, so that notes begin just outside the axes
_LONGEST_NOTE = 200  # letters
_DIGITS_OF_A_HEIGHT = 9  # notes whose heights differ only by rounding count as equally high


class Note(NamedTuple):
    """A text about one point of the data.

    Attributes:
        x: The point's position across, in the units of the data.
        y: The point's position on the y axis, in the units of the data.
        text: What the note says.
        colour: For a note in the margin, the colour of its line. By default that is grey.
    """

    x: float
    y: float
    text: str
    colour: str = ""


class Margin(NamedTuple):
    """One side of the axes, as a place for notes.

    Attributes:
        x: Where the notes are, with 0 at the left edge of the axes and 1 at the right edge.
        alignment: Which end of each note is at `x`.
        line_start: Where a note's line leaves it, with 0 at its left end and 1 at its right end.
        share_of_a_cramped_page: The fraction of a cramped page's width that a note may take.
    """

    x: float
    alignment: str
    line_start: float
    share_of_a_cramped_page: float


LEFT_MARGIN = Margin(
    x=0.5 - _NOTES_FROM_THE_MIDDLE, alignment="right", line_start=1, share_of_a_cramped_page=0.62
)
RIGHT_MARGIN = Margin(
    x=0.5 + _NOTES_FROM_THE_MIDDLE, alignment="left", line_start=0, share_of_a_cramped_page=0.43
)


class TextInABox(Text):
    """A text in the middle of a box: horizontal if that fits, else vertical, else left out.

    Args:
        box: The left, right, top and bottom of the box, in the units of the data.
        text: What to write.
        may_turn: Whether the text may be turned to run vertically.
        **style: Matplotlib's keywords for a text.
    """

    def __init__(
        self, box: Sequence[float], text: str, *, may_turn: bool = True, **style: Any
    ) -> None:
        left, right, top, bottom = box
        super().__init__(
            (left + right) / 2, (top + bottom) / 2, text, ha="center", va="center", **style
        )
        self._box_corners = [(left, top), (right, bottom)]
        self._whole_text = text
        self._angles_to_try = (0, 90) if may_turn else (0,)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Draw the text at the first angle at which it fits, or empty it if there is none."""
        corner, opposite_corner = self.get_transform().transform(self._box_corners)
        room = np.abs(opposite_corner - corner) - _PIXELS_AROUND_TEXT  # width and height
        self.set_text(self._whole_text)  # an earlier drawing may have emptied it
        for angle in self._angles_to_try:
            self.set_rotation(angle)
            if (self.get_window_extent(renderer).size <= room).all():
                super().draw(renderer)
                return
        self.set_text("")


class PointLabels(Artist):
    """An artist that moves the label of each point to the nearest free place around that point.

    The artist adds the labels to the axes, and draws nothing itself. The caller must add the artist
    to the axes too. Matplotlib then calls its `draw` before it draws the labels, because a plain
    artist has a lower `zorder` than a text.
    """

    def __init__(self, ax: Axes, notes: Sequence[Note]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._ax = ax
        self._distance = look.pen(7)  # from a point to its label, in typographic points
        line_to_the_point = {
            "arrowstyle": "-",
            "color": look.muted,
            "linewidth": look.pen(0.5),
            "shrinkA": 0,
            "shrinkB": look.pen(4),
        }
        self._labels = []
        for note in notes:
            label = ax.annotate(
                note.text,
                xy=(note.x, note.y),
                xytext=(0, 0),
                textcoords="offset pixels",
                fontsize=look.small_font_size,
                color=look.ink,
                ha="center",
                va="center",
                arrowprops=line_to_the_point,
            )
            label.set_in_layout(False)
            self._labels.append(label)

    def draw(self, renderer: Any) -> None:
        """Place the labels one by one, each where it covers the least. All sizes are in pixels."""
        distance = renderer.points_to_pixels(self._distance)
        points = [self._ax.transData.transform(label.xy) for label in self._labels]
        taken = [Bbox([point, point]).padded(_CLEAR_AROUND_A_POINT * distance) for point in points]
        for label, point in zip(self._labels, points, strict=True):
            # An annotation's own extent would include its line, so measure it as a plain text.
            half_size = np.divide(Text.get_window_extent(label, renderer).size, 2)
            offsets = _offsets_to_try(half_size, distance, rings=len(points))
            boxes = []
            for offset in offsets:
                middle = point + offset
                boxes.append(Bbox([middle - half_size, middle + half_size]))
            best = int(np.argmin([self._penalty(box, taken) for box in boxes]))
            label.xyann = tuple(offsets[best])
            taken.append(boxes[best])

    def _penalty(self, box: Bbox, taken: list[Bbox]) -> int:
        """Count what a label in this box would cover. Leaving the axes counts as covering all."""
        penalty = box.count_overlaps(taken)
        corners = box.corners()
        if self._ax.bbox.count_contains(corners) < len(corners):
            penalty += len(taken)
        return penalty


def _offsets_to_try(half_size: Floats, distance: float, rings: int) -> list[Floats]:
    """List places (x, y) for a label's middle, in rings around its point, the nearest ring first.

    Each ring reaches one label's height further up and down than the ring before it.
    """
    _, half_height = half_size
    offsets = []
    for ring in range(rings):
        extra_reach = np.array([0, 2 * half_height * ring])
        reach = half_size + distance + extra_reach
        offsets += [np.multiply(direction, reach) for direction in _DIRECTIONS]
    return offsets


def add_margin_notes(ax: Axes, notes: Sequence[Note], margin: Margin, *, height: float) -> None:
    """Write notes beside the axes, each near the height of its point and tied to it by a line.

    Args:
        ax: The axes, whose y limits must be final.
        notes: The notes. Of two at the same height, the earlier one is placed higher.
        margin: `LEFT_MARGIN` or `RIGHT_MARGIN`.
        height: The least height that the axes will have after the layout, in inches.
    """
    bottom, top = ax.get_ylim()

    def height_of(note: Note) -> float:
        return (note.y - bottom) / (top - bottom)

    most_letters = _LONGEST_NOTE
    if is_cramped(ax):
        most_letters = int(letters_across(ax) * margin.share_of_a_cramped_page)
    from_the_top = sorted(
        notes, key=lambda note: round(height_of(note), _DIGITS_OF_A_HEIGHT), reverse=True
    )
    from_the_bottom = from_the_top[::-1]
    places = _spread_out([height_of(note) for note in from_the_bottom], look.line_height / height)
    for note, place in zip(from_the_bottom, places, strict=True):
        line_to_the_point = {
            "arrowstyle": "-",
            "color": note.colour if note.colour else look.muted,
            "linewidth": look.pen(0.6),
            "relpos": (margin.line_start, 0.5),
            "patchA": None,
            "shrinkB": 0,
        }
        annotation = Annotation(
            _cut_off(note.text, most_letters),
            xy=(note.x, note.y),
            xytext=(margin.x, place),
            textcoords="axes fraction",
            arrowprops=line_to_the_point,
            annotation_clip=False,
            ha=margin.alignment,
            va="center",
            fontsize=look.small_font_size,
            color=look.ink,
        )
        ax.add_artist(annotation).set_clip_on(False)


def _cut_off(label: str, most: int) -> str:
    """Cut the end off a long label, and leave no backslash of an escaped dollar sign behind."""
    if len(label) <= most:
        return label
    return label[: most - 1].rstrip("\\") + "…"


def _spread_out(wanted: Sequence[float], distance: float) -> list[float]:
    """Return rising positions in [0, 1], near the wanted ones and at least `distance` apart.

    If so many positions do not fit, the distance shrinks until they do.

    The method is to subtract k * distance from the k-th position. The positions are far enough
    apart exactly if this reduced sequence never decreases. Its running maximum from the start never
    decreases, and neither does its running minimum from the end. We take the mean of the two, which
    spreads a cluster of positions both up and down, and add k * distance again.
    """
    intervals = len(wanted) - 1
    distance = min(distance, 1 / max(intervals, 1))
    least_offsets = distance * np.arange(len(wanted))
    reduced = np.asarray(wanted, float) - least_offsets
    pushed_up = np.maximum.accumulate(reduced)
    pushed_down = np.minimum.accumulate(reduced[::-1])[::-1]
    slack = max(1 - distance * intervals, 0)
    return list(np.clip((pushed_up + pushed_down) / 2, 0, slack) + least_offsets)
