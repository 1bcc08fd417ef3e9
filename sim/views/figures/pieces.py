"""Draws a row for each agent, with its density (a *ridge*) and, after a run, its piece."""

from os import PathLike
from pathlib import Path

from matplotlib.axes import Axes

from ....scenarios.roster import Roster
from ....scenarios.scenario import Scenario, Source, as_scenario
from ...results.result import RunSource, as_run
from ..history import History
from .explanation import explain_step
from .legends import add_legend
from .look import look
from .page import Size, drawing, prepare_axes
from .ridges import LABEL_DEPTH, draw_ridges, shade_pieces, size_for_ridges
from .shapes import fill_polygons
from .ticks import label_positions

_HEIGHT_OF_AN_EXPLANATION = 1.6  # inches, for its caption and its legend
_SMALLEST_IN_DECIMALS = 0.001  # a smaller value could look like 0 with three decimals


@drawing
def valuations(source: Source | RunSource, ax: Axes | None = None) -> Axes:
    """Draw what each agent values, from a scenario or a data file. No run is needed.

    The cake goes across, and each agent has a row with its density. The area over an interval is
    in proportion to the agent's value of it. Each density is scaled to its row, so heights cannot
    be compared between rows. If an agent lies, a dashed line shows the valuation that it declares.
    With more than 200 agents, only an evenly spread selection is shown.

    Args:
        source: A `Scenario`, the name of a bundled example, or the file of a scenario or a table.
            It may also be a `Result`, or the folder of a saved run.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: The source cannot be read as a scenario or a run.
    """
    scenario = _resolved_scenario(source)
    roster = Roster(scenario)
    ax = prepare_axes(ax, "What each agent values", size_for_ridges(len(roster.names)))
    lies = {}
    for agent, entry in enumerate(roster.agents):
        if entry.declared:
            lies[agent] = entry.declared.valuation()
    ridges = draw_ridges(ax, scenario, roster, roster.valuations, lies)
    fill_polygons(ax, {agent: [ridge.polygon] for agent, ridge in ridges.items()})
    if lies:
        add_legend(ax, ax.lines[-1:], ["what it declares"], below=True)
    return ax


def _resolved_scenario(source: Source | RunSource) -> Scenario:
    """Return a source's scenario, with every valuation written out. A folder is read as a run."""
    if isinstance(source, Scenario):
        return source.resolved()
    if isinstance(source, str | PathLike) and not Path(source).is_dir():
        return as_scenario(source).resolved()
    return as_run(source).scenario


@drawing
def allocation(run: RunSource, ax: Axes | None = None, *, step: int | None = None) -> Axes:
    """Draw who got which piece, on top of what each agent values.

    The cake goes across, and each agent has a row with its true density, scaled to that row. The
    coloured part is the agent's piece, and the number on the right is its true value of that
    piece. With more than 200 agents, only an evenly spread selection is shown.

    Given a step (one change of pieces), the figure also shows the protocol's explanation of it. The
    reason is at the top. The gap that agents competed for is yellow, a pin is an agent's mark, and
    a filled pin is the winning mark. A dashed box is a piece that was given up. A star is a piece
    with a badge, which is a word that the protocol attaches to it, such as "bifurcating".

    Args:
        run: A `Result`, or the folder of a saved run.
        ax: The Matplotlib axes to draw on. By default a new figure is opened.
        step: The step after which to show the pieces. At step 0 nobody has one. By default the
            figure shows the outcome, with no explanation.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `run` is not a run, or it has no such step.
        RunError: No step is given, and the run is unfinished.
    """
    run = as_run(run)
    history = History(run)
    width, height = size_for_ridges(len(history.names))
    if step is None:
        _ = run.pieces  # raises `RunError` if the run is unfinished
        title = "Pieces and their values"
    else:
        title = ""  # the explanation takes its place
        height += _HEIGHT_OF_AN_EXPLANATION
    shown_step = history.checked_step(step)
    ax = prepare_axes(ax, title, Size(width, height))

    pieces = history.pieces([shown_step])  # (1 step, intervals, 2 ends)
    epoch_agents = history.agents_at(shown_step)
    ridges = draw_ridges(ax, run.scenario, run.roster, epoch_agents.valuations)
    shade_pieces(ax, ridges, history.shares(pieces[0]))

    [own_values] = history.envies([shown_step], pieces).own_values
    labels = []
    for agent in ridges:
        if agent in epoch_agents.present:
            labels.append(_value_in_digits(own_values[agent]))
        else:
            labels.append("absent")
    right_side = ax.secondary_yaxis("right")
    label_positions(ax, right_side.yaxis, labels, offset=LABEL_DEPTH)
    right_side.tick_params(labelsize=look.font_size, labelcolor=look.ink)
    right_side.spines[:].set_visible(False)

    if step is not None:
        right_side.set_ylabel("true value (audit)", color=look.muted, fontsize=look.small_font_size)
        explain_step(ax, history, shown_step, {agent: ridge.row for agent, ridge in ridges.items()})
    return ax


def _value_in_digits(value: float) -> str:
    if 0 < value < _SMALLEST_IN_DECIMALS:
        return f"{value:.3g}"
    return f"{value:.3f}"
