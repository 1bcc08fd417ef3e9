"""Styles and draws the lines in the figure of a sweep (a grid of runs).

The runs are split into *groups* by some settings, and each group becomes a line. The value of the
first of those settings gives the line its colour and its marker. The values of the others together
are the *variant*, which gives the dashes. So no two lines differ in colour alone, and a figure can
be read in greyscale. *In print* means in the style "paper".
"""

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...studies.sweeps import statistics
from ...studies.sweeps.exponents import bends, fit_exponents
from ...studies.sweeps.laws import FEWEST_VALUES
from ...studies.sweeps.noise import means_along
from .look import look
from .study_axes import column_label
from .sweep_plan import Plan

_MARKERS = "osD^vPX<>p*h"
_DASHES = ("-", "--", ":", "-.")
_BAND_ALPHA = 0.16
_ALPHA_OF_ALL_BANDS = 0.9  # many bands are paler, so that together they do not hide the lines
_ROOM_AT_A_NAME = 0.6  # that the groups share, as a fraction of the distance between two names
_MARKS_ON_A_LEVEL_LINE = (0.12, 0.32, 0.52, 0.72, 0.92)  # as fractions of the axes' width

# These two are for a log y axis.
_ALMOST_ZERO = 1e-300  # replaces the lower end of a confidence band, if that is 0 or below
_DEEPEST_BAND = 10  # the axis need not include a band's end this many times below the mean


class LineStyle(NamedTuple):
    """How the line of one group looks.

    Attributes:
        colour: The colour of the line and of its band.
        dashes: Matplotlib's name of its dashes.
        marker: Matplotlib's name of its marker.
        band_alpha: How opaque its band is.
        shift: How far its points stand to the right of their names, if the x axis has names.
    """

    colour: str
    dashes: str
    marker: str
    band_alpha: float = _BAND_ALPHA
    shift: float = 0


class DrawnLine(NamedTuple):
    """The line of one group, once it is drawn.

    Attributes:
        handle: The line, for the legend.
        remarks: What the legend says of the line, after the group's settings.
        heights: The values that the y axis must include.
    """

    handle: Line2D
    remarks: list[str]
    heights: list[float]


def line_styles(settings_by_group: Sequence[dict[str, Any]], plan: Plan) -> list[LineStyle]:
    """Choose the style of each group's line."""
    # Each value gets a number when it first occurs. They are compared as text, since NaN != NaN.
    colour_numbers: dict[str, int] = {}
    variant_numbers: dict[str, int] = {}
    pairs = []
    for settings in settings_by_group:
        values = list(settings.values())
        colour = colour_numbers.setdefault(str(values[:1]), len(colour_numbers))
        variant = variant_numbers.setdefault(str(values[1:]), len(variant_numbers))
        pairs.append((colour, variant))

    styles = []
    for index, (colour, variant) in enumerate(pairs):
        style = _line_style(colour, variant, len(variant_numbers))
        style = style._replace(band_alpha=min(_BAND_ALPHA, _ALPHA_OF_ALL_BANDS / len(pairs)))
        if not plan.is_numeric:
            # Points over names are not joined, so they have no dashes to tell them apart.
            shift = _ROOM_AT_A_NAME * ((index + 0.5) / len(pairs) - 0.5)
            style = style._replace(marker=_MARKERS[index % len(_MARKERS)], shift=shift)
        styles.append(style)
    return styles


def _line_style(colour: int, variant: int, variant_count: int) -> LineStyle:
    """Return the style of a line, from the index of its colour and the index of its variant."""
    # With more variants than kinds of dashes, each colour gets several markers.
    markers_per_colour = ceil(variant_count / len(_DASHES))
    marker = colour * markers_per_colour + variant // len(_DASHES)
    dashes = variant
    if variant_count == 1 and look.is_for_print:  # the dashes are free to set the colours apart
        dashes = colour
    dashes += marker // len(_MARKERS)  # so that a marker that returns has other dashes
    return LineStyle(
        look.line_colour(colour), _DASHES[dashes % len(_DASHES)], _MARKERS[marker % len(_MARKERS)]
    )


def draw_line(ax: Axes, plan: Plan, runs: pd.DataFrame, style: LineStyle) -> DrawnLine:
    """Draw the means of one group, with their confidence intervals."""
    if runs[plan.setting].isna().all():
        return _draw_level_line(ax, plan, runs, style)
    runs = runs.dropna(subset=plan.setting)
    table = _means(runs, plan, [plan.setting])
    xs: Any
    if plan.is_numeric:
        table = table.sort_values(plan.setting)
        xs = table[plan.setting].to_numpy(float)
    else:
        xs = [plan.values.index(value) + style.shift for value in table[plan.setting]]

    [handle] = ax.plot(xs, table["mean"], **_pen(style))
    if not plan.is_numeric:
        handle.set_linestyle("none")
    lows, highs = table["low"], table["high"]
    if plan.is_numeric and len(table) > 1:
        ax.fill_between(xs, lows, highs, color=style.colour, alpha=style.band_alpha, linewidth=0)
    else:
        ax.vlines(xs, lows, highs, color=style.colour)
    return DrawnLine(handle, _slope_in_words(plan, runs), _heights(plan, table))


def _draw_level_line(ax: Axes, plan: Plan, runs: pd.DataFrame, style: LineStyle) -> DrawnLine:
    """Draw the mean of a group to which the setting does not apply, across the whole axes."""
    table = _means(runs, plan, [])
    mean, low, high = table.iloc[0][["mean", "low", "high"]]
    xs = [0, *_MARKS_ON_A_LEVEL_LINE, 1]
    # Its markers are hollow, since they stand for no value of the setting.
    handle = Line2D(
        xs,
        [mean] * len(xs),
        transform=ax.get_yaxis_transform(),  # in which x is a fraction of the axes' width
        markevery=slice(1, -1),
        markerfacecolor=look.background,
        markeredgewidth=look.pen(0.9),
        **_pen(style),
    )
    ax.add_line(handle)
    if pd.notna(low):
        ax.axhspan(low, high, color=style.colour, alpha=style.band_alpha, linewidth=0)
    return DrawnLine(handle, [f"takes no {column_label(plan.setting)}"], _heights(plan, table))


def _pen(style: LineStyle) -> dict[str, Any]:
    return {
        "color": style.colour,
        "linestyle": style.dashes,
        "linewidth": look.pen(1.4),
        "marker": style.marker,
        "markersize": look.pen(4 if look.is_for_print else 4.5),
    }


def _means(runs: pd.DataFrame, plan: Plan, keys: list[str]) -> pd.DataFrame:
    """Return the mean and its interval for each value of the `keys`.

    A point may pool several runs of one replication, if the groups leave out a setting that varies.
    Those runs are not independent, so they are averaged first, and count as one.
    """
    measures = runs[plan.measure].astype(float)
    by_replication = measures.groupby([runs[key] for key in (*keys, "replication")], sort=False)
    averages = by_replication.mean().reset_index().assign(status="finished")
    table = statistics.means(averages, plan.measure, keys)
    if plan.has_log_y:
        table["low"] = table["low"].mask(table["low"] <= 0, _ALMOST_ZERO)
    return table


def _heights(plan: Plan, table: pd.DataFrame) -> list[float]:
    lows = table["low"].dropna()
    if plan.has_log_y:
        lows = table["low"][table["low"] > table["mean"] / _DEEPEST_BAND]
    return [*table["mean"], *table["high"].dropna(), *lows]


def _slope_in_words(plan: Plan, runs: pd.DataFrame) -> list[str]:
    """Give the slope of a line on log axes. One that bends, or has only two points, has none."""
    if not (plan.has_log_x and plan.has_log_y):
        return []
    means = means_along(runs, plan.measure, plan.setting)
    if len(means.values) < FEWEST_VALUES or bends(means):
        return []
    fitted = fit_exponents(runs, plan.measure, [plan.setting])
    return [f"slope {slope.exponent:z.2f}".replace("-", "−") for slope in fitted]
