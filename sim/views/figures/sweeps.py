"""Draws how a measure, such as the envy or the number of queries, depends on one setting.

A *sweep* runs a scenario for a *grid* of settings. One setting goes along the x axis. The runs are
split into *groups* by some of the other settings, and each group becomes a line. *In print* means
in the style "paper".

`sweep_plan.py` decides what is shown, `sweep_lines.py` draws the lines, and `sweep_axes.py` sets
the axes. This module puts them together, with the words around them.
"""

from collections.abc import Sequence
from os import PathLike
from typing import Any, Literal

import pandas as pd
from matplotlib.axes import Axes

from ....protocols.core.errors import InputError, listed
from ...studies.sweeps import statistics
from ...studies.sweeps.analysis import Analysis
from ...studies.sweeps.caveats import about_groups
from ...studies.sweeps.conditions import conditions_in_words
from ...studies.sweeps.table import Sweep, analysis_of
from .legends import add_legend, add_legend_beside_a_slide, letters_beside_a_slide
from .look import chosen, look
from .page import Size, add_note, drawing, label_y_axis, prepare_axes
from .study_axes import column_label
from .sweep_axes import set_x_axis, set_y_axis
from .sweep_lines import draw_line, line_styles
from .sweep_plan import Plan, plan_figure
from .texts import as_label

_MOST_LINES = 24
_FEW_LINES = 4  # in print, more lines than this get taller axes
_LONGEST_VALUE_IN_THE_LEGEND = 40  # letters

# These six are in inches. A long legend makes the page taller.
_WIDTH = 6.5
_WIDTH_WITH_A_LEGEND = 8.5
_HEIGHT = 4.4
_HEIGHT_FOR_MANY_IN_PRINT = 5.6
_HEIGHT_AROUND_THE_LEGEND = 1
_HEIGHT_PER_LINE = 0.21


@drawing
def sweep(
    sweep: Sweep | str | PathLike[str],
    ax: Axes | None = None,
    *,
    measure: str | None = None,
    against: str | None = None,
    group: str | Sequence[str] | None = None,
    log: bool | Literal["x", "y"] | None = None,
) -> Axes:
    """Draw the mean of a measure against a setting, for the runs of a sweep.

    Each point is a mean over replications, and the band or bar around it is its 95 % confidence
    interval. There is a line for each value of the `group` settings. A group to which the setting
    does not apply, such as a protocol without that parameter, is a level line. A note below says
    how many replications there are, and what was held fixed. Runs with no value of the measure are
    left out, and the title says how many.

    On log axes the legend gives the fitted slope of each line that is straight. A slope of 2 means
    that, in these runs, the measure grew about as the square of the setting.

    Each choice that you leave out comes from the study's `figure`, or else is made as below.

    Args:
        sweep: A `Sweep`, or the folder of a saved sweep.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        measure: The measure for the y axis. By default it is the study's first measure.
        against: The setting for the x axis, such as "population.n" or just "n". By default it is
            the numeric setting that has the most values.
        group: The setting, or the settings, whose values get separate lines. By default these are
            all the other settings that vary. The lines average over any that you leave out.
        log: The axes that have a log scale: True for both, False for neither, "x" or "y". By
            default both do if every value is above 0, unless that would bunch the points together.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `sweep` is not a sweep, or it has no such measure or setting, or no run has a
            value of the measure. Also if there would be more than 24 lines, or if some value on a
            log axis is not a number above 0.
    """
    analysis = analysis_of(_as_sweep(sweep))
    plan = plan_figure(analysis, measure, against, group, log)
    groups = list(statistics.groups(analysis.runs.dropna(subset=plan.measure), plan.group_keys))
    if len(groups) > _MOST_LINES:
        raise InputError(f"that would be {len(groups)} lines; group by fewer settings")

    has_a_legend = bool(plan.group_keys) or (plan.has_log_x and plan.has_log_y)
    ax = prepare_axes(ax, _title(analysis, plan), _size_for(len(groups), has_a_legend))
    styles = line_styles([settings for settings, _ in groups], plan)
    handles = []
    labels = []
    heights = []
    for (settings, runs_of_group), style in zip(groups, styles, strict=True):
        line = draw_line(ax, plan, runs_of_group, style)
        handles.append(line.handle)
        labels.append(", ".join(_settings_in_words(settings) + line.remarks))
        heights += line.heights

    set_y_axis(ax, plan, heights)
    label_y_axis(ax, plan.y_label)  # before the page grows for the words below the axes
    set_x_axis(ax, plan)
    ax.set(xlabel=plan.x_label, axisbelow=True)
    ax.grid(color=chosen("grid.color", look.faint), linewidth=look.pen(0.6))
    beside_a_slide = letters_beside_a_slide(ax, labels)
    add_note(ax, _note(analysis, plan), letters_taken=beside_a_slide)
    if beside_a_slide:
        add_legend_beside_a_slide(ax, handles, labels)
    elif any(labels):
        add_legend(ax, handles, labels)
    return ax


def _as_sweep(source: Sweep | str | PathLike[str]) -> Sweep:
    if isinstance(source, str | PathLike):
        return Sweep.load(source)
    if not isinstance(source, Sweep):
        raise InputError(f"a {type(source).__name__} is no sweep; give a Sweep, or a sweep folder")
    return source


def _title(analysis: Analysis, plan: Plan) -> str:
    """Add to the plan's title how many of the runs the figure lacks."""
    runs = analysis.runs
    title = plan.title
    if not analysis.is_finished:
        title += f" (unfinished: {analysis.extent})"
    failed = (runs["status"] == "failed").sum()
    if failed:
        title += f" ({failed:,} of {len(runs):,} runs failed)"
    without_a_value = runs[plan.measure].isna().sum() - failed
    if without_a_value > 0:
        title += f" ({without_a_value:,} of {len(runs):,} runs have no value)"
    return title


def _note(analysis: Analysis, plan: Plan) -> str:
    """Say what the points rest on, and what was held fixed."""
    replications = analysis.study.replications
    note = f"Means of {replications:,} replications, with 95 % intervals."
    if replications == 1:
        note = "One replication, so no intervals."
    elif analysis.runs[plan.measure].isna().any() or not analysis.is_finished:
        note = f"Means of up to {replications:,} replications, with 95 % intervals."
    sentences = [note, *_on_averaging(analysis, plan), *_on_runs_left_out(analysis, plan)]
    return " ".join([*sentences, conditions_in_words(analysis)]).strip()


def _on_averaging(analysis: Analysis, plan: Plan) -> list[str]:
    """Say which settings each point averages over, and whether all points have the same values."""
    pooled = analysis.settings.varying_apart_from(plan.setting, *plan.group_keys)
    if not pooled:
        return []
    sentence = f"Averaged over {listed([column_label(key) for key in pooled])}"
    for _, line in statistics.groups(analysis.runs.dropna(subset=plan.measure), plan.group_keys):
        in_the_line = len(line.drop_duplicates(pooled))
        for _, point in statistics.groups(line, [plan.setting]):
            if len(point.drop_duplicates(pooled)) < in_the_line:
                return [f"{sentence}, but not over the same values at every point."]
    return [f"{sentence}."]


def _on_runs_left_out(analysis: Analysis, plan: Plan) -> list[str]:
    """Say which groups have no line, and whether some runs have no place on the x axis."""
    sentences = []
    without_a_line = []
    for settings, runs in statistics.groups(analysis.runs, plan.group_keys):
        if runs[plan.measure].isna().all():
            without_a_line.append(settings)
        takes_the_setting = runs[plan.setting].notna()
        if takes_the_setting.any() and not takes_the_setting.all():
            sentences = [f"Runs that take no {column_label(plan.setting)} are left out."]
    return sentences + about_groups(without_a_line, "no run has a value")


def _size_for(line_count: int, has_a_legend: bool) -> Size:
    width = _WIDTH_WITH_A_LEGEND if has_a_legend else _WIDTH
    if look.is_for_print:  # there the legend goes below, and makes its own room
        return Size(width, _HEIGHT if line_count <= _FEW_LINES else _HEIGHT_FOR_MANY_IN_PRINT)
    return Size(width, max(_HEIGHT, _HEIGHT_AROUND_THE_LEGEND + _HEIGHT_PER_LINE * line_count))


def _settings_in_words(settings: dict[str, Any]) -> list[str]:
    """Write each setting that applies to a group, such as "even-paz" or "loss = 0.1"."""
    words = []
    for key, value in settings.items():
        if isinstance(value, str):
            text = as_label(value, _LONGEST_VALUE_IN_THE_LEGEND)
            speaks_for_itself = value[:1].isalpha()  # unlike "0.1" or "[]"
            words.append(text if speaks_for_itself else f"{column_label(key)} = {text}")
        elif not pd.isna(value):
            words.append(f"{column_label(key)} = {value:g}")
    if settings and not words:
        return [f"takes no {listed([column_label(key) for key in settings])}"]
    return words
