"""Gives an axis its ticks, and keeps the labels of the ticks from overlapping.

The size of the axes is final only when the figure is drawn, and a user may resize a window later.
So most ticks here are chosen anew at each drawing, by a function that measures the room then.
A *cramped* figure is small for its font size.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator
from rich.cells import cell_len  # like `len`, but a wide letter, as in Chinese, counts twice

from ....scenarios.axis import Axis
from ...record.numerals import numeral_on_an_axis
from .fonts import drawable
from .look import look
from .page import is_cramped, size_of
from .texts import LONGEST_LABEL, as_label

Ticks = list[tuple[float, str]]  # the position and the label of each tick

_MOST_CAKE_TICKS = 11
# These three are counted in letters.
_LONGEST_CRAMPED_TICK = 16
_LONGEST_UNIT = 40
_SPACE_BETWEEN_TICKS = 2
# These two are distances from an axis to its labels, as multiples of the font size.
_PAD_BELOW_THE_CAKE = 0.45  # to stay clear of the lowest label beside the axes
_PAD_OF_VERTICAL_NAMES = 0.8


class _FittingLocator(Locator):
    """A locator that asks a function for the ticks, each time that the axis is drawn."""

    def __init__(self, choose_ticks: Callable[[], Ticks]) -> None:
        self._choose_ticks = choose_ticks
        self._labels: dict[float, str] = {}

    def __call__(self) -> Sequence[float]:
        self._labels = dict(self._choose_ticks())
        return list(self._labels)

    def label_at(self, position: float, _index: int | None) -> str:
        """Return the label of one of the most recently chosen ticks, or "" at other positions."""
        return self._labels.get(position, "")


def _choose_ticks_when_drawn(axis: Any, choose_ticks: Callable[[], Ticks]) -> None:
    locator = _FittingLocator(choose_ticks)
    axis.set_major_locator(locator)
    axis.set_major_formatter(FuncFormatter(locator.label_at))


def set_cake_axis(ax: Axes, axis: Axis) -> None:
    """Let the x axis be the cake, labelled in the scenario's terms, such as hours or dates."""
    letter_width = look.letter_width
    longest_label = _LONGEST_CRAMPED_TICK if is_cramped(ax) else LONGEST_LABEL

    def choose_ticks() -> Ticks:
        """Try fewer and fewer ticks, until the widest label fits between the closest two."""
        for most in range(_MOST_CAKE_TICKS, 0, -1):
            ticks = [(x, as_label(label, longest_label)) for x, label in axis.ticks(most)]
            closest = np.diff([x for x, _ in ticks]).min(initial=1)
            lengths = [cell_len(label) + _SPACE_BETWEEN_TICKS for _, label in ticks]
            if max(lengths, default=0) * letter_width <= closest * size_of(ax).width:
                break
        return ticks

    # Find the fonts for the labels now. Once the drawing has started, it is too late to add any.
    letters_of_labels = set("".join(axis.labels))
    drawable("".join(letters_of_labels))

    ax.set_xlim(0, 1)
    ax.tick_params(axis="x", pad=_PAD_BELOW_THE_CAKE * look.font_size)
    _choose_ticks_when_drawn(ax.xaxis, choose_ticks)
    if axis.is_plain:
        ax.set_xlabel("cake")
    else:
        ax.set_xlabel(as_label(axis.unit, _LONGEST_UNIT))


def draw_slot_edges(ax: Axes, edges: Sequence[float]) -> None:
    """Draw a thin vertical line at each point where a run with finite precision may cut."""
    if not edges:
        return
    ax.vlines(
        edges,
        ymin=0,
        ymax=1,
        transform=ax.get_xaxis_transform(),  # in which y is a fraction of the axes' height
        color=look.ink,
        linewidth=look.pen(0.4),
        alpha=0.25,
        zorder=2,
    )


def label_positions(ax: Axes, axis: Any, labels: Sequence[str], offset: float = 0) -> None:
    """Label the positions 0, 1, 2 and so on of an axis, or every k-th if not all labels fit.

    Each label gets the room of one line of text. So on an x axis use `set_names_across`, which
    turns long labels to run vertically.

    Args:
        ax: The axes whose size gives the room.
        axis: The x axis or the y axis to label.
        labels: A label for each position.
        offset: How far each label is from its position, in the units of the data.
    """
    line_height = look.line_height

    def choose_ticks() -> Ticks:
        width, height = size_of(ax)
        room = height if axis.axis_name == "y" else width
        stride = ceil(len(labels) * line_height / max(room, line_height))
        return [(index + offset, labels[index]) for index in range(0, len(labels), stride)]

    _choose_ticks_when_drawn(axis, choose_ticks)
    axis.set_tick_params(length=0)


def set_names_across(ax: Axes, names: Sequence[str], width: float) -> bool:
    """Write names along the x axis, and tell whether they had to run vertically to fit `width`."""
    label_positions(ax, ax.xaxis, names)
    lengths = [_longest_line(name) for name in names]
    # Names are centred, so half of each of two neighbours lies between their positions.
    widest_pair = max((first + second for first, second in pairwise(lengths)), default=0)
    letters_per_name = widest_pair / 2 + 1
    are_vertical = letters_per_name * look.letter_width * len(names) > width
    if are_vertical:
        ax.tick_params(axis="x", labelrotation=90, pad=_PAD_OF_VERTICAL_NAMES * look.font_size)
    return are_vertical


def _longest_line(text: str) -> int:
    return max(cell_len(line) for line in text.split("\n"))


def short_numerals() -> FuncFormatter:
    """Make a formatter that writes an axis's ticks like 2.5M."""
    return FuncFormatter(lambda number, _: numeral_on_an_axis(number))


def set_count_ticks(axis: Any) -> None:
    """Give an axis of counts its ticks, at round whole numbers."""
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(short_numerals())


def nonzero_limit(limit: float) -> float:
    """Return `limit`, or 1 if it is 0, so that an axis that starts at 0 has some length."""
    if limit == 0:
        return 1
    return limit
