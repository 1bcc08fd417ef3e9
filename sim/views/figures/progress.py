"""Draws what the queries of one or more runs had bought, as they were asked."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ....protocols.core.errors import InputError
from ...results.progress import MOST_ROWS, Progress
from ...results.result import RunSource, as_run
from ...results.run import Run
from ...results.summary import describe_protocol
from .legends import add_legend
from .look import look
from .page import drawing, prepare_axes
from .texts import as_label
from .ticks import nonzero_limit, set_count_ticks, short_numerals

_MARKERS = "osD^vPX*"  # they tell the runs apart without colour
_MARKER_SIZE = 0.6  # as a fraction of the font size
_WIDEST_LINEAR_RANGE = 20  # if one run asks this many times more than another, the axis is log
_LONGEST_LABEL = 70  # letters
_ROOM_AT_THE_RIGHT = 1.03  # the x axis reaches this multiple of the most queries
_DASHES = (0, (2.5, 1.5))


@drawing
def progress(
    runs: RunSource | Sequence[RunSource] | Mapping[str, RunSource],
    ax: Axes | None = None,
    *,
    log: bool | None = None,
) -> Axes:
    """Draw how the envy falls as the queries are asked, for one run or for several.

    Each run has two lines, which are the two envies of `result.progress`. The solid line is the
    most envy that the answers so far leave possible for the run's final pieces. The dashed line is
    the true envy of the division that one gets by stopping, and joining each gap to a piece. It
    starts at the first step (change of pieces). A marker shows where each line ends. A dotted line
    shows where an agent left, joined or changed its valuation.

    A run has no solid line if it is unfinished, or if some agent's answers fit no valuation.

    Args:
        runs: A `Result`, or the folder of a saved run. It may also be a list of up to eight, or a
            dictionary whose keys are their labels.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        log: Whether the axis of queries is logarithmic. By default it is, if one run asks over 20
            times as many queries as another.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: Something in `runs` is not a run, or there are none, or more than eight.
    """
    labelled = _labelled(runs)
    totals = [run.costs.queries for _, run in labelled]
    if log is None:
        log = max(totals) > _WIDEST_LINEAR_RANGE * max(min(totals), 1)
    ax = prepare_axes(ax, "What the queries bought")

    handles, labels = [], []
    for index, (label, run) in enumerate(labelled):
        pen: dict[str, Any] = {"color": look.line_colour(index), "marker": _MARKERS[index]}
        pen["markersize"] = _MARKER_SIZE * look.font_size
        is_certified = _draw_run(ax, run, pen, log=log)
        handles.append(Line2D([], [], linestyle="none", **pen))
        labels.append(as_label(label, _LONGEST_LABEL) + _caveat(run, is_certified=is_certified))
    handles.append(Line2D([], [], color=look.ink, linewidth=look.pen(1.6)))
    labels.append("certified for the final pieces")
    handles.append(Line2D([], [], color=look.ink, linewidth=look.pen(1), linestyle=_DASHES))
    labels.append("true, if stopped here")

    if any(len(run.costs.by_epoch) > 1 for _, run in labelled):
        handles.append(Line2D([], [], color=look.ink, linewidth=look.pen(0.8), linestyle=":"))
        labels.append("the agents changed")

    if log:
        ax.set_xscale("log")
        ax.set_xlim(_start_of_a_log_axis(ax), max(*totals, 2) ** _ROOM_AT_THE_RIGHT)
        ax.xaxis.set_major_formatter(short_numerals())
    else:
        ax.set_xlim(0, nonzero_limit(_ROOM_AT_THE_RIGHT * max(totals)))
        set_count_ticks(ax.xaxis)
    ax.set(xlabel="queries", ylabel="largest envy", ylim=(-0.03, 1.03))
    add_legend(ax, handles, labels, below=True)
    return ax


def _draw_run(ax: Axes, run: Run, pen: dict[str, Any], *, log: bool) -> bool:
    """Draw the lines of one run, and tell whether it has a certified one."""
    course = Progress(run)
    stopped = course.if_stopped()
    # Many protocols have steps only at their end, so the solid line goes by rounds instead.
    total = course.queries_by_round[-1]
    wanted = np.linspace(0, total, MOST_ROWS)
    if log:
        wanted = np.append(0, np.geomspace(1, max(total, 1), MOST_ROWS)).clip(max=total)
    rounds = np.unique(np.searchsorted(course.queries_by_round, [*wanted, total]))
    certified = course.certified_envy(rounds.tolist())

    shared: dict[str, Any] = {"drawstyle": "steps-post", "markevery": [-1], **pen}
    if not stopped.empty:
        ax.plot(
            stopped["queries"],
            stopped["envy"],
            linewidth=look.pen(1),
            linestyle=_DASHES,
            markerfacecolor=look.background,
            **shared,
        )
    restarts = run.costs.by_epoch["queries"].cumsum().iloc[:-1]
    if not restarts.empty:
        ax.vlines(restarts, 0, 1, color=pen["color"], linewidth=look.pen(0.8), linestyle=":")
    is_certified = not np.isnan(certified[-1])
    if is_certified:
        ax.plot(course.queries_by_round[rounds], certified, linewidth=look.pen(1.6), **shared)
    return is_certified


def _start_of_a_log_axis(ax: Axes) -> float:
    """Return the last power of ten before any line falls below 1, or ends."""
    first_changes = []
    for line in ax.lines:
        queries, envies = np.array(line.get_data())
        first_changes.append(min([*queries[envies < 1], queries[-1]]))
    before = max(min(first_changes, default=0) - 1, 1)
    return float(10 ** np.floor(np.log10(before)))


def _caveat(run: Run, *, is_certified: bool) -> str:
    """Say why some line of a run is missing, or may be hard to see."""
    if not run.finished:
        has_steps = run.costs.by_epoch["steps"].sum() > 0
        return " (unfinished)" if has_steps else " (unfinished, with no steps)"
    if not is_certified:
        return " (answers fit no valuation)"
    return " (no queries)" if run.costs.queries == 0 else ""


def _labelled(runs: Any) -> list[tuple[str, Run]]:
    """Open the runs, and give each a label that tells it from the others."""
    if isinstance(runs, Mapping):
        sources = list(runs.values())
    elif isinstance(runs, list | tuple):
        sources = list(runs)
    else:
        sources = [runs]
    if not 1 <= len(sources) <= len(_MARKERS):
        raise InputError(f"this figure shows 1 to {len(_MARKERS)} runs, not {len(sources)}")
    opened = [as_run(source) for source in sources]
    if isinstance(runs, Mapping):
        return list(zip(map(str, runs), opened, strict=True))

    names = [run.scenario.protocol.name for run in opened]
    descriptions = [describe_protocol(run.scenario) for run in opened]
    labels = []
    for index, source in enumerate(sources):
        if names.count(names[index]) == 1:
            labels.append(names[index])
        elif descriptions.count(descriptions[index]) == 1:
            labels.append(descriptions[index])
        else:
            place = source if isinstance(source, str | PathLike) else f"run {index + 1}"
            labels.append(f"{names[index]}, {place}")
    return list(zip(labels, opened, strict=True))
