"""Sets the scales, the limits and the ticks of the figure of a sweep (a grid of runs)."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from .look import look
from .page import RUNNING_TEXT, grow_page, is_a_slide, size_of
from .study_axes import set_log_scale
from .sweep_plan import Plan
from .texts import as_label
from .ticks import set_count_ticks, set_names_across, short_numerals

_LEAST_SPAN = 2  # the margin of a log axis is worked out as if the values differed by this factor
_MARGIN = 0.06  # above and below the values, as a fraction of the height that they take
# A linear y axis starts at 0 if the lowest value is below this fraction of the highest.
_NEAR_ZERO = 0.5

# The values of the setting are the ticks of the x axis, if they are few and far enough apart.
_MOST_TICKS = 9
_TICKS_PER_RANGE = 14  # two ticks must be further apart than the whole range divided by this

_LONGEST_VALUE = 28  # letters
_LONGEST_VALUE_ON_A_SLIDE = 12
_WIDTH_AFTER_LAYOUT = 0.6  # the fraction of the axes' width that the legend leaves


def set_y_axis(ax: Axes, plan: Plan, heights: list[float]) -> None:
    """Give the y axis its scale. It holds all the `heights`, and 0 too if they come near it."""
    lowest, highest = min(heights), max(heights)
    if plan.has_log_y:
        margin = max(highest / lowest, _LEAST_SPAN) ** _MARGIN  # a factor, since the scale is log
        ax.set_ylim(lowest / margin, highest * margin)
        set_log_scale(ax, "y")
        return
    ax.yaxis.set_major_formatter(short_numerals())
    if _MARGIN * highest < lowest < _NEAR_ZERO * highest:
        ax.set_ylim(0, (1 + _MARGIN) * highest)


def set_x_axis(ax: Axes, plan: Plan) -> None:
    """Give the x axis its scale, with ticks at the values of the setting where they have room."""
    if not plan.is_numeric:
        ax.set_xlim(-0.5, len(plan.values) - 0.5)
        _set_names(ax, plan.values)
        return
    values = np.array(plan.values, float)
    positions = values
    if plan.has_log_x:
        set_log_scale(ax, "x")
        positions = np.log(values)
    elif (values == values.round()).all():
        set_count_ticks(ax.xaxis)
    else:
        ax.xaxis.set_major_formatter(short_numerals())
    if len(values) <= _MOST_TICKS and _are_apart(positions):
        ax.set_xticks(values)
        ax.xaxis.set_minor_locator(NullLocator())


def _set_names(ax: Axes, names: Sequence[str]) -> None:
    """Write names along the x axis. If they must run vertically, the page grows to hold them."""
    longest = _LONGEST_VALUE_ON_A_SLIDE if is_a_slide(ax) else _LONGEST_VALUE
    labels = _distinct_labels(names, longest)
    are_vertical = set_names_across(ax, labels, _WIDTH_AFTER_LAYOUT * size_of(ax).width)
    if are_vertical:
        grow_page(ax, RUNNING_TEXT * look.letter_width * max(map(len, labels)))


def _are_apart(positions: Any) -> bool:
    """Tell whether ticks at these rising positions leave room for their labels."""
    if len(positions) < 2:
        return True
    return bool(np.diff(positions).min() > np.ptp(positions) / _TICKS_PER_RANGE)


def _distinct_labels(values: Sequence[str], most: int) -> list[str]:
    """Shorten values to labels of `most` letters, such that no two labels are the same.

    If shortening makes two labels equal, remove the start that all values have in common. If two
    labels are still equal, also number the labels.
    """
    labels = [as_label(value, most) for value in values]
    if len(set(labels)) == len(values):
        return labels
    labels = [as_label("…" + rest, most) for rest in _without_common_start(values)]
    if len(set(labels)) == len(values):
        return labels
    return [f"{number}: {label}" for number, label in enumerate(labels, 1)]


def _without_common_start(texts: Sequence[str]) -> list[str]:
    """Drop the words and signs before the first place at which two of the texts differ."""
    tokens_by_text = [re.findall(r"\w+|\W", text) for text in texts]
    for place, tokens_at_place in enumerate(zip(*tokens_by_text, strict=False)):
        if len(set(tokens_at_place)) > 1:
            return ["".join(tokens[place:]) for tokens in tokens_by_text]
    return list(texts)
