"""Draws a run on one page, with several of the other figures as its panels."""

import textwrap
from typing import NamedTuple

from matplotlib.figure import Figure

from ....scenarios.text import tidy
from ...results.claims import verdict
from ...results.result import RunSource, as_run
from ...results.run import Run
from ...results.summary import describe_protocol
from .costs import agent_costs, costs
from .envy import envy, envy_matrix
from .look import look
from .page import Size, drawing, new_page, page_size, write_heading
from .pieces import allocation
from .texts import as_label
from .trace import trace

_PAGE = Size(14.0, 10.0)
_PAGE_FOR_PRINT = Size(14.0, 16)  # tall enough to get the most height that "paper" allows
_LETTERS_FOR_ALL_PANELS = 120  # across the page; a page with fewer gets a brief overview
_TITLE_SIZE = 1.5  # as a multiple of the font size

# These are the most letters that each part of the heading may have.
_LONGEST_TITLE = 90
_LONGEST_PROTOCOL = 80
_LONGEST_VERDICT = 130
_LONGEST_ERROR = 150


class _Heading(NamedTuple):
    title: str
    facts: str


def overview_size() -> Size:
    """Return the size of the page for an overview, in the current style."""
    if look.is_for_print:
        return page_size(_PAGE_FOR_PRINT)
    return page_size(_PAGE)


@drawing
def overview(run: RunSource, figure: Figure | None = None) -> Figure:
    """Draw a run on one page: how it went, who got what, how fair that is, and what it cost.

    The heading gives the protocol, the number of queries, the envy, and whether the guarantee
    holds. The upper row has the `trace` and the `allocation`. The lower row has the `envy` over
    the run, the `envy_matrix`, and the `costs` in queries and in bits. An unfinished run has no
    allocation, so it shows `agent_costs` and the `costs` in messages in those two places.

    Where the font is large for the page, as in the styles "paper" and "slides", the overview is
    brief. It then has the first two panels, and on a tall page also the `costs` in queries.

    Args:
        run: A `Result`, or the folder of a saved run.
        figure: An empty Matplotlib figure to draw on. By default a new one is opened.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: `run` is not a run.

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from cakesim import Scenario, plots, run
        >>> result = run(Scenario(agents=[[3, 6, 3], [1, 0, 2]], protocol="cut-and-choose"))
        >>> figure = plots.overview(result)
        >>> [ax.get_title("left") for ax in figure.axes[1:3]]
        ['Trace of cut-and-choose', 'Pieces and their values']
        >>> plt.close(figure)
    """
    run = as_run(run)
    if figure is None:
        figure = new_page(overview_size())
    width = figure.bbox.width / figure.dpi
    height = figure.bbox.height / figure.dpi
    letters_across = int(width / look.letter_width)
    if letters_across < _LETTERS_FOR_ALL_PANELS:
        _draw_in_brief(run, figure, letters_across, is_tall=height > width)
    else:
        _draw_in_full(run, figure)
    return figure


def _draw_in_full(run: Run, figure: Figure) -> None:
    """Draw the heading, a row of two large panels, and a row of four small ones."""
    grid = figure.add_gridspec(3, height_ratios=[0.6, 6, 3.2], hspace=0.03)
    top, middle, bottom = (figure.add_subfigure(grid[row]) for row in range(3))

    heading_ax = top.add_subplot(xticks=[], yticks=[])
    heading_ax.set_axis_off()
    title, facts = _heading(run)
    title_size = _TITLE_SIZE * look.font_size
    heading_ax.text(0, 0.95, title, size=title_size, weight="bold", color=look.ink, va="top")
    heading_ax.text(0, 0.4, facts, size=look.font_size, color=look.muted, va="top")

    trace_ax, outcome_ax = middle.subplots(1, 2, gridspec_kw={"wspace": 0.05})
    envy_ax, matrix_ax, queries_ax, bits_ax = bottom.subplots(1, 4, gridspec_kw={"wspace": 0.06})
    trace(run, trace_ax)
    envy(run, envy_ax)
    if run.finished:
        allocation(run, outcome_ax)
        envy_matrix(run, matrix_ax)
    else:
        agent_costs(run, outcome_ax)
        costs(run, matrix_ax, measure="messages")
    costs(run, queries_ax)
    costs(run, bits_ax, measure="bits")


def _draw_in_brief(run: Run, figure: Figure, letters_across: int, *, is_tall: bool) -> None:
    """Draw the heading, and then a column of three panels or a row of two."""
    title, facts = _heading(run)
    lines = textwrap.wrap(title, letters_across) + textwrap.wrap(facts, letters_across)
    write_heading(figure, "\n".join(lines), size=look.small_font_size, color=look.ink)

    grid = figure.add_gridspec(3, height_ratios=[3, 2, 2]) if is_tall else figure.add_gridspec(1, 2)
    # Each panel has a subfigure to itself, so that its title and legend can use the whole width.
    trace(run, figure.add_subfigure(grid[0]).add_subplot())
    outcome_ax = figure.add_subfigure(grid[1]).add_subplot()
    if run.finished:
        allocation(run, outcome_ax)
    else:
        agent_costs(run, outcome_ax)
    if is_tall:
        costs(run, figure.add_subfigure(grid[2]).add_subplot())


def _heading(run: Run) -> _Heading:
    """Write the title of a run, and one line on how it ended."""
    scenario = run.scenario
    title = scenario.title if scenario.title else f"{len(run.names):,} agents"
    title = as_label(title, _LONGEST_TITLE)
    if not run.finished:
        reason, _, _advice = tidy(str(run.error)).partition(";")
        facts = f"{scenario.protocol.name}, unfinished: {reason}"
        return _Heading(title, as_label(facts, _LONGEST_ERROR))
    protocol = as_label(describe_protocol(scenario), _LONGEST_PROTOCOL)
    facts = f"{protocol}: {run.costs.queries:,} queries, envy {float(run.audit.envy):.3g}."
    return _Heading(title, f"{facts} {as_label(verdict(run), _LONGEST_VERDICT)}")
