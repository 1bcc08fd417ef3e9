"""Decides what the figure of a sweep shows: the measure, the setting, the groups and the scales.

A *sweep* runs a *study*, which is a scenario with a grid of settings. Each choice comes from the
caller if it was given, or else from the study's own `figure`, or else from the data. The study's
groups, scales and labels were meant for its own measure and setting. So they do not apply to an
axis on which the caller puts something else.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....protocols.core.errors import InputError
from ....scenarios.study import measures_of
from ....scenarios.study_figure import LogAxes, read_log_axes
from ...studies.sweeps.analysis import Analysis
from .study_axes import column_label
from .texts import as_label

_LONGEST_TEXT = 200  # letters of a title or a label
# The values of a setting are *bunched* on a log axis if one gap between them is more than a factor
# of ten, takes more than half of the axis, and takes more than any gap would on a linear axis.
_WIDEST_FACTOR = 10
_WIDEST_GAP = 0.5
# Over names, the y axis has a log scale if the runs differ by more than this factor.
_WIDE_SPAN = 100


class Plan(NamedTuple):
    """What the figure shows.

    Attributes:
        measure: The column of the runs that goes on the y axis.
        setting: The column that goes on the x axis.
        group_keys: The settings whose values get separate lines.
        values: The values of the setting, from left to right.
        is_numeric: Whether the values are numbers. Other values are placed at 0, 1, 2 and so on.
        has_log_x: Whether the x axis has a log scale.
        has_log_y: Whether the y axis has one.
        title: The title, ready to be drawn, as are the two labels.
        x_label: The words on the x axis.
        y_label: The words on the y axis.
    """

    measure: str
    setting: str
    group_keys: list[str]
    values: list[Any]
    is_numeric: bool
    has_log_x: bool
    has_log_y: bool
    title: str
    x_label: str
    y_label: str


def plan_figure(
    analysis: Analysis,
    measure: str | None,
    against: str | None,
    group: str | Sequence[str] | None,
    log: LogAxes | None,
) -> Plan:
    """Make the choices that the caller left open. The arguments are those of `plots.sweep`."""
    study, figure = analysis.study, analysis.study.figure
    usual_measure = figure.measure or measures_of(study)[0]
    usual_setting = _usual_setting(analysis)
    measure = analysis.column_of(measure or usual_measure)
    setting = analysis.settings.column_named(against) if against else usual_setting
    has_usual_x = setting == usual_setting
    has_usual_y = measure == usual_measure

    runs = analysis.runs.dropna(subset=measure)
    if runs.empty:
        raise InputError(f"no run has a value of {measure}; see the column 'error'")
    is_numeric = pd.api.types.is_numeric_dtype(runs[setting])
    # A value whose runs all failed keeps its place.
    values = list(analysis.runs[setting].dropna().unique())
    if is_numeric:
        values.sort()

    if group is None and has_usual_x:
        group = figure.group
    if log is None and has_usual_x and has_usual_y:
        log = figure.log
    has_log_x, has_log_y = _scales(log, runs, measure, setting, values if is_numeric else [])

    x_label = _label(figure.x_label if has_usual_x else None, column_label(setting))
    y_label = _label(figure.y_label if has_usual_y else None, column_label(measure))
    shown = y_label or column_label(measure)
    title = f"{shown[:1].upper()}{shown[1:]} against {x_label or column_label(setting)}"
    if has_usual_x and has_usual_y:
        title = _label(study.title or None, title)
    keys = _group_keys(analysis, setting, group)
    return Plan(
        measure, setting, keys, values, is_numeric, has_log_x, has_log_y, title, x_label, y_label
    )


def _label(users_words: str | None, our_words: str) -> str:
    if users_words is not None:
        return as_label(users_words, _LONGEST_TEXT)
    return our_words


def _usual_setting(analysis: Analysis) -> str:
    """Return the setting that the study puts on the x axis, or else choose one.

    The choice is the numeric setting with the most values, or any with the most if none is numeric.
    In a tie the later setting of the grid wins. If no setting varies, it is the number of agents.
    """
    figure = analysis.study.figure
    if figure.against:
        return analysis.settings.column_named(figure.against)
    grouped = [analysis.settings.column_named(name) for name in figure.group or ()]
    candidates = [key for key in analysis.settings.varied if key not in grouped]
    if not candidates:
        return "n"

    def merit(setting: str) -> tuple[bool, int]:
        column = analysis.runs[setting]
        return pd.api.types.is_numeric_dtype(column), column.nunique()

    return max(reversed(candidates), key=merit)


def _group_keys(analysis: Analysis, setting: str, group: str | Sequence[str] | None) -> list[str]:
    """Return the full names of the settings whose values get separate lines."""
    if group is None:
        return analysis.settings.to_group_by([setting], even_if_none_applies=True)
    if isinstance(group, str):
        group = [group]
    return list(dict.fromkeys(analysis.settings.column_named(name) for name in group))


def _scales(
    log: LogAxes | None, runs: pd.DataFrame, measure: str, setting: str, numbers: list[Any]
) -> tuple[bool, bool]:
    """Tell whether the x axis and the y axis have a log scale.

    `numbers` are the values of the setting in rising order. It is empty if they are not numbers.
    """
    allows_log_x = bool(numbers) and numbers[0] > 0
    allows_log_y = bool((runs[measure].astype(float) > 0).all())
    if log is None and not numbers:
        return False, allows_log_y and runs[measure].max() > _WIDE_SPAN * runs[measure].min()
    if log is None:
        has_log_axes = allows_log_x and allows_log_y and not _are_bunched(np.array(numbers, float))
        return has_log_axes, has_log_axes

    log = read_log_axes(log if isinstance(log, str) else bool(log))
    has_log_x, has_log_y = log in (True, "x"), log in (True, "y")
    for column, is_refused in (
        (setting, has_log_x and not allows_log_x),
        (measure, has_log_y and not allows_log_y),
    ):
        if is_refused:
            raise InputError(
                f"a log axis needs {column} to be a number above 0 in every run; use --no-log, or "
                "change log in the study's figure or in the call"
            )
    return has_log_x, has_log_y


def _are_bunched(values: Any) -> bool:
    """Tell whether a log axis would squeeze most values together, as it does 1, 25, 50 and 100."""
    if len(values) < 3:
        return False
    largest_factor = (values[1:] / values[:-1]).max()
    widest_on_log = np.log(largest_factor) / np.log(values[-1] / values[0])
    widest_on_linear = np.diff(values).max() / np.ptp(values)
    is_wide = widest_on_log > max(_WIDEST_GAP, widest_on_linear)
    return bool(is_wide and largest_factor > _WIDEST_FACTOR)
