"""Draws how a measure, such as the envy or the number of queries, depends on one setting.

A *sweep* runs a scenario for a *grid* of settings. One setting goes along the x axis. The runs are
split into *groups* by some of the other settings, and each group becomes a line. *In print* means
in the style "paper".
"""

import re
from collections.abc import Sequence
from math import ceil
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from ....protocols.core.errors import InputError
from ....scenarios.study import measures_of
from ...studies.sweeps import statistics
from ...studies.sweeps.table import Sweep, column_of, extent, settings_of
from .legends import add_legend
from .look import chosen, look
from .page import Size, drawing, label_y_axis, prepare_axes, size_of
from .study_axes import column_label, set_log_scale
from .texts import as_label
from .ticks import set_names_across, short_numerals

_MOST_LINES = 24
_MARKERS = "osD^vPX<>p*h"
_DASHES = ("-", "--", ":", "-.")
_TONES_FOR_LINES = 3  # in print; the fourth tone is too pale for a line

# These five are in inches. A long legend makes the page taller.
_WIDTH = 6.5
_WIDTH_WITH_A_LEGEND = 8.5
_HEIGHT = 4.4
_HEIGHT_AROUND_THE_LEGEND = 1
_HEIGHT_PER_LINE = 0.21

# These four are for log axes.
_ALMOST_ZERO = 1e-300  # replaces the lower end of a confidence band, if that is 0 or below
_DEEPEST_BAND = 10  # the y axis need not include a band's end this many times below the mean
_LEAST_SPAN = 2  # the margin is worked out as if the values differed by at least this factor
_MARGIN = 0.06  # above and below the values, as a fraction of the height that they take

# The values of the setting are the ticks of a log axis, if they are few and far enough apart.
_MOST_TICKS = 9
_TICKS_PER_RANGE = 14  # two ticks must be further apart than the whole range divided by this

_LONGEST_VALUE_ON_THE_AXIS = 28  # letters
_LONGEST_VALUE_IN_THE_LEGEND = 40
_WIDTH_AFTER_LAYOUT = 0.6  # the fraction of the axes' width that the legend leaves


class _Plan(NamedTuple):
    """What the two axes show.

    Attributes:
        measure: The column of the runs that goes on the y axis.
        setting: The column that goes on the x axis.
        values: The values of the setting, from left to right.
        is_numeric: Whether the values are numbers. Other values are placed at 0, 1, 2 and so on.
        is_log: Whether both axes have a log scale.
    """

    measure: str
    setting: str
    values: list[Any]
    is_numeric: bool
    is_log: bool


class _LineStyle(NamedTuple):
    colour: str
    dashes: str
    marker: str


class _DrawnLine(NamedTuple):
    """The line of one group, once it is drawn.

    Attributes:
        handle: The line, for the legend.
        remarks: What the legend says of the line, after the group's settings.
        heights: The values that a log y axis must include.
    """

    handle: Line2D
    remarks: list[str]
    heights: list[float]


@drawing
def sweep(
    sweep: Sweep | str | PathLike[str],
    ax: Axes | None = None,
    *,
    measure: str | None = None,
    against: str | None = None,
    group: str | Sequence[str] | None = None,
    log: bool | None = None,
) -> Axes:
    """Draw the mean of a measure against a setting, for the runs of a sweep.

    Each point is a mean over runs, and the band or bar around it is its 95 % confidence interval.
    There is a line for each value of the `group` settings. A group to which the setting does not
    apply, such as a protocol without that parameter, is a horizontal line. Runs with no value of
    the measure are left out, and the title says how many runs failed.

    On log axes the legend gives the fitted slope of each line. A slope of 2 means that, in these
    runs, the measure grew about as the square of the setting.

    Args:
        sweep: A `Sweep`, or the folder of a saved sweep.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        measure: The measure for the y axis. By default it is the study's first measure.
        against: The setting for the x axis, such as "population.n" or just "n". By default it is
            the numeric setting that has the most values.
        group: The setting, or the settings, whose values get separate lines. By default these are
            all the other settings that vary. An empty list gives one line for all runs.
        log: Whether both axes have a log scale. By default they do if every value is above 0.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `sweep` is not a sweep, or it has no such measure or setting, or no run has a
            value of the measure. Also if there would be more than 24 lines, or if `log` is set
            and some value is not a number above 0.
    """
    sweep = _as_sweep(sweep)
    if not measure:
        measure = measures_of(sweep.study)[0]
    measure = column_of(sweep, measure)
    runs = sweep.runs.dropna(subset=measure)
    if runs.empty:
        raise InputError(f"no run has a value of {measure}; see the column 'error'")
    setting = settings_of(sweep).column_named(against) if against else _default_setting(sweep)
    group_keys = _group_keys(sweep, setting, group)
    groups = list(statistics.groups(runs, group_keys))
    if len(groups) > _MOST_LINES:
        raise InputError(f"that would be {len(groups)} lines; group by fewer settings")
    plan = _plan_axes(sweep, runs, measure, setting, log)

    has_a_legend = bool(group_keys) or plan.is_log
    ax = prepare_axes(ax, _title(sweep, plan), _size_for(len(groups), has_a_legend))
    styles = _line_styles([settings for settings, _ in groups])
    handles = []
    labels = []
    heights = []
    for (settings, runs_of_group), style in zip(groups, styles, strict=True):
        if runs_of_group[setting].isna().all():
            line = _draw_horizontal_line(ax, plan, runs_of_group, style)
        else:
            line = _draw_means(ax, plan, runs_of_group.dropna(subset=setting), style)
        handles.append(line.handle)
        labels.append(", ".join(_settings_in_words(settings) + line.remarks))
        heights += line.heights

    _set_scales(ax, plan, heights)
    _set_x_ticks(ax, plan)
    ax.set(xlabel=column_label(setting), axisbelow=True)
    y_label = column_label(measure)
    if sweep.study.replications > 1:
        y_label += ": mean and 95 % interval"
    label_y_axis(ax, y_label)
    ax.grid(color=chosen("grid.color", look.faint), linewidth=look.pen(0.6))
    if any(labels):
        add_legend(ax, handles, labels)
    return ax


def _as_sweep(source: Sweep | str | PathLike[str]) -> Sweep:
    if isinstance(source, str | PathLike):
        return Sweep.load(source)
    if not isinstance(source, Sweep):
        raise InputError(f"a {type(source).__name__} is no sweep; give a Sweep, or a sweep folder")
    return source


def _default_setting(sweep: Sweep) -> str:
    """Choose the numeric setting with the most values, or any with the most if none is numeric.

    In a tie the later setting of the grid wins. If no setting varies, choose the number of agents.
    """
    varied = settings_of(sweep).varied
    if not varied:
        return "n"

    def merit(setting: str) -> tuple[bool, int]:
        column = sweep.runs[setting]
        return pd.api.types.is_numeric_dtype(column), column.nunique()

    return max(reversed(varied), key=merit)


def _group_keys(sweep: Sweep, setting: str, group: str | Sequence[str] | None) -> list[str]:
    """Return the full names of the settings whose values get separate lines."""
    if group is None:
        return settings_of(sweep).varying_apart_from(setting)
    if isinstance(group, str):
        group = [group]
    return [settings_of(sweep).column_named(name) for name in group]


def _plan_axes(
    sweep: Sweep, runs: pd.DataFrame, measure: str, setting: str, log: bool | None
) -> _Plan:
    """Decide the scales and the values of the x axis, from the runs that have the measure."""
    runs = runs.dropna(subset=setting)
    is_numeric = pd.api.types.is_numeric_dtype(runs[setting])
    if is_numeric:
        values = sorted(runs[setting].unique())
        allows_log = bool((runs[[setting, measure]].astype(float) > 0).all(axis=None))
    else:  # a value whose runs all failed keeps its place
        values = list(sweep.runs[setting].dropna().unique())
        allows_log = False
    if log is None:
        log = allows_log
    elif log and not allows_log:
        raise InputError(f"log axes need {setting} and {measure} above 0; drop log")
    return _Plan(measure, setting, values, is_numeric, log)


def _title(sweep: Sweep, plan: _Plan) -> str:
    title = f"{column_label(plan.measure).capitalize()} against {column_label(plan.setting)}"
    if not sweep.finished:
        title += f" (unfinished: {extent(sweep)})"
    failed = (sweep.runs["status"] == "failed").sum()
    if failed:
        title += f" ({failed:,} of {len(sweep.runs):,} runs failed)"
    return title


def _size_for(line_count: int, has_a_legend: bool) -> Size:
    width = _WIDTH_WITH_A_LEGEND if has_a_legend else _WIDTH
    if look.is_for_print:  # there the legend goes below, and makes its own room
        return Size(width, _HEIGHT)
    return Size(width, max(_HEIGHT, _HEIGHT_AROUND_THE_LEGEND + _HEIGHT_PER_LINE * line_count))


def _line_styles(settings_by_group: Sequence[dict[str, Any]]) -> list[_LineStyle]:
    """Choose the style of each group's line.

    The value of the first setting gives the colour. The values of the other settings together
    are the *variant*, which gives the dashes and the marker.
    """
    # Each value gets a number when it first occurs. They are compared as text, since NaN != NaN.
    colour_numbers: dict[str, int] = {}
    variant_numbers: dict[str, int] = {}
    pairs = []
    for settings in settings_by_group:
        values = list(settings.values())
        colour = colour_numbers.setdefault(str(values[:1]), len(colour_numbers))
        variant = variant_numbers.setdefault(str(values[1:]), len(variant_numbers))
        pairs.append((colour, variant))
    return [_line_style(colour, variant, len(variant_numbers)) for colour, variant in pairs]


def _line_style(colour: int, variant: int, variant_count: int) -> _LineStyle:
    """Return the style of a line, from the index of its colour and the index of its variant."""
    dashes = _DASHES[variant % len(_DASHES)]
    if not look.is_for_print:
        return _LineStyle(look.colour(colour), dashes, _MARKERS[variant % len(_MARKERS)])
    # A paper may be printed in grey, so each colour also gets its own marker. With one variant, it
    # gets its own dashes too. With more variants than kinds of dashes, it gets several markers.
    if variant_count == 1:
        dashes = _DASHES[colour % len(_DASHES)]
    markers_per_colour = ceil(variant_count / len(_DASHES))
    marker = colour * markers_per_colour + variant // len(_DASHES)
    tone = look.colour(colour % _TONES_FOR_LINES)
    return _LineStyle(tone, dashes, _MARKERS[marker % len(_MARKERS)])


def _draw_horizontal_line(
    ax: Axes, plan: _Plan, runs: pd.DataFrame, style: _LineStyle
) -> _DrawnLine:
    """Draw the mean of a group to which the setting does not apply."""
    mean = float(runs[plan.measure].mean())
    handle = ax.axhline(mean, color=style.colour, linestyle=style.dashes, linewidth=look.pen(1.4))
    return _DrawnLine(handle, [f"takes no {column_label(plan.setting)}"], [mean])


def _draw_means(ax: Axes, plan: _Plan, runs: pd.DataFrame, style: _LineStyle) -> _DrawnLine:
    """Draw a group's mean at each value of the setting, with its confidence interval."""
    table = statistics.means(runs, plan.measure, [plan.setting])
    xs: Any
    if plan.is_numeric:
        table = table.sort_values(plan.setting)
        xs = table[plan.setting].to_numpy(float)
    else:
        xs = [plan.values.index(value) for value in table[plan.setting]]
    means, lows, highs = table["mean"], table["low"], table["high"]
    if plan.is_log:
        lows = lows.mask(lows <= 0, _ALMOST_ZERO)

    [handle] = ax.plot(
        xs,
        means,
        color=style.colour,
        linestyle=style.dashes if plan.is_numeric else "none",
        linewidth=look.pen(1.4),
        marker=style.marker,
        markersize=look.pen(4.5),
    )
    if plan.is_numeric and len(table) > 1:
        ax.fill_between(xs, lows, highs, color=style.colour, alpha=0.18, linewidth=0)
    else:
        ax.vlines(xs, lows, highs, color=style.colour)

    remarks = []
    if plan.is_log:  # there is no slope if the group has only one value of the setting
        slopes = statistics.exponents(runs, plan.measure, plan.setting, [])["exponent"]
        remarks = [f"slope {slope:.2f}" for slope in slopes]
    shallow_lows = lows[lows > means / _DEEPEST_BAND]
    return _DrawnLine(handle, remarks, [*means, *highs.dropna(), *shallow_lows])


def _settings_in_words(settings: dict[str, Any]) -> list[str]:
    """Write each setting that applies to a group, such as "even-paz" or "loss = 0.1"."""
    words = []
    for key, value in settings.items():
        if isinstance(value, str):
            words.append(as_label(value, _LONGEST_VALUE_IN_THE_LEGEND))
        elif not pd.isna(value):
            words.append(f"{column_label(key)} = {value:g}")
    return words


def _set_scales(ax: Axes, plan: _Plan, heights: list[float]) -> None:
    """Make both axes logarithmic if the plan says so, with a y axis that just holds `heights`."""
    if not plan.is_log:
        ax.yaxis.set_major_formatter(short_numerals())
        return
    lowest, highest = min(heights), max(heights)
    margin = max(highest / lowest, _LEAST_SPAN) ** _MARGIN  # a factor, since the scale is log
    ax.set_ylim(lowest / margin, highest * margin)
    set_log_scale(ax, "x")
    set_log_scale(ax, "y")


def _set_x_ticks(ax: Axes, plan: _Plan) -> None:
    """Put ticks at the values of the setting, unless Matplotlib's round numbers read better."""
    if not plan.is_numeric:
        ax.set_xlim(-0.5, len(plan.values) - 0.5)
        labels = _distinct_labels(plan.values, _LONGEST_VALUE_ON_THE_AXIS)
        set_names_across(ax, labels, _WIDTH_AFTER_LAYOUT * size_of(ax).width)
    elif plan.is_log and len(plan.values) <= _MOST_TICKS and _are_apart(np.log(plan.values)):
        ax.set_xticks(plan.values)
        ax.xaxis.set_minor_locator(NullLocator())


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
