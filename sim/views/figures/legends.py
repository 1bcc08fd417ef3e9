"""Places a figure's legend, and fits it to the width of a small page.

An entry of a legend is a *handle*, which is a sample of a line or an area, and its label. The
*page* is the Matplotlib figure, and it is *cramped* if it is small for its font size.
"""

import textwrap
from collections.abc import Sequence
from math import ceil
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from rich.cells import cell_len  # like `len`, but a wide letter, as in Chinese, counts twice

from .look import chosen, in_points, look
from .page import (
    RUNNING_TEXT,
    is_a_slide,
    is_alone,
    is_cramped,
    letters_across,
    may_be_resized,
    size_of,
)

_RIGHT_OF_THE_AXES = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}

# These are for a legend that hangs below axes which share their page.
_LETTERS_PER_HANDLE = 5  # with the space around it
_LINES_BELOW_THE_AXES = 3.4  # to clear the ticks and the label of the x axis
_AXES_HEIGHT_AFTER_LAYOUT = 0.8  # as a fraction of their height before the layout

# These are for a legend at the foot of the page. An em is the size of the legend's font.
_LETTERS_PER_EM = 1.6
_EMS_OF_A_LINE_HANDLE = 2.2  # long enough to show its dashes
_EMS_OF_A_MARKED_LINE_HANDLE = 3.4  # long enough to show its dashes on both sides of the marker
_EMS_OF_AN_AREA_HANDLE = 1.2
_EMS_BEFORE_A_LABEL = 0.5
_EMS_BETWEEN_COLUMNS = 1
_LETTERS_BESIDE_A_LABEL = 7  # left free for the handle, when a label is wrapped
_SHORTEST_LABEL_LINE = 8  # letters
_MOST_LINES_IN_USUAL_FONT = 4  # a legend with more text would fill too much of a slide
_TINY_TEXT = 0.62  # the fraction of the font size that a longer legend gets

# These are for a legend at the right of a slide.
_MOST_ENTRIES_AT_THE_FOOT = 4
_WIDEST_BESIDE = 0.46  # as a fraction of the page's width
_LINES_PER_ENTRY = 1.2  # with the space between two entries


def add_legend(
    ax: Axes,
    handles: Sequence[Any],
    labels: Sequence[str],
    *,
    below: bool = False,
    **placement: Any,
) -> None:
    """Add a legend, by default to the right of the axes. On a cramped page it is always below.

    Args:
        ax: The axes that the legend explains.
        handles: A line or an area for each entry.
        labels: A text for each entry.
        below: Whether to put the legend below the axes on any page.
        **placement: Matplotlib's keywords for another place, such as inside the axes.
    """
    belongs_at_the_foot = is_cramped(ax) or (below and is_alone(ax))
    if belongs_at_the_foot and labels:
        _add_at_the_foot_of_the_page(ax, handles, labels)
        return
    if below:
        placement = _placement_below(ax, labels)
    elif not placement:
        placement = _RIGHT_OF_THE_AXES
    if _has_marked_lines(handles):
        placement = {**placement, "handlelength": _EMS_OF_A_MARKED_LINE_HANDLE}
    _add_to(ax, handles, labels, fontsize=_usual_font_size(), **placement)


def letters_beside_a_slide(ax: Axes, labels: Sequence[str]) -> float:
    """Return the width in letters that a legend takes at the right of a slide, or else 0.

    A slide is wide and low, so several entries at its foot would flatten the axes. They go to the
    right instead, if they have room there.
    """
    if not is_a_slide(ax) or len(labels) <= _MOST_ENTRIES_AT_THE_FOOT:
        return 0
    scale = in_points(_usual_font_size()) / look.font_size
    width = scale * (RUNNING_TEXT * max(map(cell_len, labels)) + _LETTERS_BESIDE_A_LABEL)
    height = scale * len(labels) * _LINES_PER_ENTRY * look.line_height
    has_room = width < _WIDEST_BESIDE * letters_across(ax) and height < size_of(ax).height
    return width if has_room else 0


def add_legend_beside_a_slide(ax: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Add a legend at the right of the page. `letters_beside_a_slide` says if it has room."""
    _add_to(
        ax.figure,
        handles,
        labels,
        fontsize=_usual_font_size(),
        loc="outside right center",
        handlelength=_handle_length(handles),
        handletextpad=_EMS_BEFORE_A_LABEL,
        borderpad=0,
    )


def _has_marked_lines(handles: Sequence[Any]) -> bool:
    lines = [handle for handle in handles if isinstance(handle, Line2D)]
    return any(line.get_marker() != "None" and line.get_linestyle() != "None" for line in lines)


def _handle_length(handles: Sequence[Any]) -> float:
    if _has_marked_lines(handles):
        return _EMS_OF_A_MARKED_LINE_HANDLE
    if isinstance(handles[0], Line2D):
        return _EMS_OF_A_LINE_HANDLE
    return _EMS_OF_AN_AREA_HANDLE


def _usual_font_size() -> Any:
    return chosen("legend.fontsize", look.small_font_size)


def _placement_below(ax: Axes, labels: Sequence[str]) -> dict[str, Any]:
    """Return the keywords that hang a legend below the axes, in as many columns as fit there."""
    width, height = size_of(ax)
    letters_per_column = max(map(cell_len, labels)) + _LETTERS_PER_HANDLE
    columns = int(width / look.letter_width / letters_per_column)
    drop = _LINES_BELOW_THE_AXES * look.line_height / (_AXES_HEIGHT_AFTER_LAYOUT * height)
    return {"loc": "upper center", "bbox_to_anchor": (0.5, -drop), "ncols": max(columns, 1)}


def _add_at_the_foot_of_the_page(ax: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Add a legend that may use the whole width of the page, and wrap its labels to fit."""
    font_size = _usual_font_size()
    is_long = sum(map(cell_len, labels)) > _MOST_LINES_IN_USUAL_FONT * letters_across(ax)
    if is_long and not look.is_for_print:
        font_size = _TINY_TEXT * look.font_size
    letters_per_line = int(letters_across(ax) * look.font_size / in_points(font_size))
    longest_line = max(letters_per_line - _LETTERS_BESIDE_A_LABEL, _SHORTEST_LABEL_LINE)
    labels = [textwrap.fill(label, longest_line) for label in labels]

    handle_length = _handle_length(handles)
    columns = _count_columns(labels, handle_length, letters_per_line)
    if may_be_resized(ax):
        lines_per_column = ceil(sum(label.count("\n") + 1 for label in labels) / columns)
        # `letters_across / letters_per_line` is the legend's font size over the ordinary font size.
        height = lines_per_column * look.line_height * letters_across(ax) / letters_per_line
        _make_room(ax.figure, height)
    _add_to(
        ax.figure,
        handles,
        labels,
        fontsize=font_size,
        loc="outside lower center",
        ncols=columns,
        columnspacing=_EMS_BETWEEN_COLUMNS,
        handlelength=handle_length,
        handletextpad=_EMS_BEFORE_A_LABEL,
        labelspacing=0.3,
        borderpad=0.1,
    )


def _count_columns(labels: Sequence[str], handle_length: float, letters_per_line: int) -> int:
    """Choose the fewest rows that fit across the page, and count the columns that they need."""
    spacing = _EMS_BEFORE_A_LABEL + _EMS_BETWEEN_COLUMNS
    beside_a_label = _LETTERS_PER_EM * (handle_length + spacing)
    width_of_one_row = sum(RUNNING_TEXT * cell_len(label) + beside_a_label for label in labels)
    if width_of_one_row < letters_per_line:
        return len(labels)
    all_lines = "\n".join(labels).split("\n")
    widest_column = max(map(cell_len, all_lines)) + beside_a_label
    most_columns = max(int(letters_per_line / widest_column), 1)
    rows = ceil(len(labels) / most_columns)
    return ceil(len(labels) / rows)


def _make_room(page: Any, legend_height: float) -> None:
    """Make the page taller by a legend's height.

    Except in the style "paper", a legend may take a third of the page, which grows by the rest.
    """
    width, height = page.get_size_inches()
    spare = 0 if look.is_for_print else height / 3
    page.set_size_inches(width, height + max(legend_height - spare, 0))


def _add_to(holder: Any, handles: Sequence[Any], labels: Sequence[str], **keywords: Any) -> None:
    """Add a legend to some axes, or to a page."""
    # Matplotlib would drop an entry whose label starts with "_". So the labels are set afterwards.
    placeholders = ["."] * len(labels)
    has_frame = chosen("legend.frameon", False)
    legend = holder.legend(handles, placeholders, frameon=has_frame, **keywords)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
