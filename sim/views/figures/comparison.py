"""Draws a comparison of protocols: the fairness of each against its cost."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ....protocols.core.errors import InputError
from .labels import Note, PointLabels
from .legends import add_legend
from .look import look
from .page import Size, drawing, is_cramped, label_y_axis, prepare_axes
from .study_axes import column_label, set_log_scale
from .texts import as_label

_PAGE = Size(7.5, 4.2)
_MANY_PROTOCOLS = 10  # so many labels need a larger page
_LARGE_PAGE = Size(9, 5.2)
_LARGE_PAGE_FOR_PRINT = Size(9, 7)

# A protocol that may give disconnected pieces, or leave cake unallocated, solves an easier problem.
# So it gets a different marker.
_HOLLOW_SQUARE: dict[str, Any] = {"marker": "s", "markerfacecolor": "none", "markeredgewidth": 1.2}
_SQUARE_SIZE = 1.6  # as a multiple of the size of a dot

_ROOM_BELOW_ZERO = 0.06  # as a fraction of the top of the y axis, to keep a point at 0 visible
_LONGEST_LABEL = 48  # letters
_WHICH_WAY_IS_FAIRER = {
    "envy": " (lower is fairer)",
    "ratio": " (higher is fairer)",
    "share": " (higher is fairer)",
}


@drawing
def comparison(
    table: pd.DataFrame, ax: Axes | None = None, *, measure: str = "envy", against: str = "queries"
) -> Axes:
    """Draw fairness against cost, with a labelled point for each protocol of a comparison.

    With the defaults, a point further left needed fewer queries, and a lower point left less
    envy. The x axis has a log scale if all its values are above 0. A hollow square is a protocol
    that may give disconnected pieces, or leave cake unallocated. A protocol that did not apply, or
    failed, has no point.

    Args:
        table: The DataFrame that `compare` returns, or some of its rows.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        measure: The column for the y axis, such as "envy", "ratio" or "share" (the smallest value
            that an agent has for its own piece).
        against: The column for the x axis, such as "queries", "rounds" or "bits".

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `measure` or `against` is not a numeric column of the table.
    """
    numeric_columns = set(table.select_dtypes("number"))
    for column in sorted([measure, against]):
        if column not in numeric_columns:
            raise InputError(f"the table has no numbers for {column!r}; name one of its columns")
    ax = prepare_axes(ax, "Fairness against cost", _size_for(len(table)))

    # If the scenario lets an agent leave or join, some protocols may end before that, others after.
    headcounts_differ = "present" in table and table["present"].nunique() > 1
    notes = []
    has_squares = False
    for index, row in enumerate(table.to_dict("records")):
        x, y = row[against], row[measure]
        if pd.notna(row["error"]) or pd.isna(x) or pd.isna(y):
            continue
        is_square = row.get("division", "connected") != "connected"
        if is_square:
            has_squares = True
        ax.plot(x, y, clip_on=False, zorder=4, **_point_style(ax, index, is_square))
        label = as_label(_protocol_in_words(row, table), _LONGEST_LABEL)
        if headcounts_differ:
            label += f", among {row['present']}"
        notes.append(Note(x, y, label))

    ax.margins(x=0.12, y=0.1)
    x_label = column_label(against)
    if notes and (table[against].dropna() > 0).all():
        set_log_scale(ax, "x")
        x_label += ", on a log scale"
    bottom, top = ax.get_ylim()
    if table[measure].min() >= 0:
        bottom = -_ROOM_BELOW_ZERO * top
    ax.set_ylim(bottom, top)
    ax.set_xlabel(x_label)
    label_y_axis(ax, column_label(measure) + _WHICH_WAY_IS_FAIRER.get(measure, ""))

    ax.add_artist(PointLabels(ax, notes))
    if has_squares:
        square = Line2D(
            [], [], color=look.muted, linestyle="none", markersize=look.pen(7), **_HOLLOW_SQUARE
        )
        add_legend(ax, [square], ["divides pieces, or leaves cake"], below=True)
    return ax


def _size_for(protocol_count: int) -> Size:
    if protocol_count < _MANY_PROTOCOLS:
        return _PAGE
    if look.is_for_print:
        return _LARGE_PAGE_FOR_PRINT
    return _LARGE_PAGE


def _point_style(ax: Axes, index: int, is_square: bool) -> dict[str, Any]:
    """Return Matplotlib's keywords for the point of the table's row with this index."""
    colour = look.ink if look.is_for_print else look.colour(index)
    dot_size = look.pen(6 if is_cramped(ax) else 9)
    if is_square:
        return {"color": colour, "markersize": _SQUARE_SIZE * dot_size, **_HOLLOW_SQUARE}
    return {"color": colour, "markersize": dot_size, "marker": "o"}


def _protocol_in_words(row: dict[Any, Any], table: pd.DataFrame) -> str:
    """Name a row's protocol, with the parameters that differ between the rows of that protocol."""
    same_protocol = table[table["protocol"] == row["protocol"]]
    parameter_lists = [text.split(", ") for text in same_protocol["parameters"].dropna()]
    words = [row["protocol"]]
    for parameter in row["parameters"].split(", "):
        is_shared = all(parameter in parameters for parameters in parameter_lists)
        if not is_shared:
            words.append(parameter.removeprefix("querying = "))  # "frugal" says enough
    return ", ".join(words)
