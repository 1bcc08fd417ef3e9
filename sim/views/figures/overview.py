"""A run on one page."""

import textwrap

from matplotlib.figure import Figure

from ....scenarios.text import tidy
from ...results.claims import verdict
from ...results.result import RunSource, as_run
from ...results.run import Run
from ...results.summary import describe_protocol
from .costs import agent_costs, costs
from .envy import envy, envy_matrix
from .look import look
from .pieces import allocation
from .style import as_label, drawing, new_figure, page_size
from .trace import trace

_PAGE = (14.0, 10.0)
_FULL_PAGE = 120  # letters across


def overview_size() -> tuple[float, float]:
    return page_size((_PAGE[0], 16) if look.is_for_print else _PAGE)


@drawing
def overview(run: RunSource, figure: Figure | None = None) -> Figure:
    """The trace, the pieces, the envy and the costs. It draws on a whole figure, and returns it."""
    run = as_run(run)
    figure = figure or new_figure(overview_size())
    width, height = (side / figure.dpi for side in figure.bbox.size)
    if (letters := int(width / look.letter)) < _FULL_PAGE:
        return _in_brief(run, figure, letters, is_tall=height > width)
    grid = figure.add_gridspec(3, height_ratios=[0.6, 6, 3.2], hspace=0.03)
    top, middle, bottom = (figure.add_subfigure(grid[row]) for row in range(3))
    heading = top.add_subplot(xticks=[], yticks=[])
    heading.set_axis_off()
    title, facts = _heading(run)
    heading.text(0, 0.95, title, size=1.5 * look.size, weight="bold", color=look.ink, va="top")
    heading.text(0, 0.4, facts, size=look.size, color=look.muted, va="top")

    upper = middle.subplots(1, 2, gridspec_kw={"wspace": 0.05})
    lower = bottom.subplots(1, 4, gridspec_kw={"wspace": 0.06})
    trace(run, upper[0])
    envy(run, lower[0])
    if run.finished:
        allocation(run, upper[1])
        envy_matrix(run, lower[1])
    else:
        agent_costs(run, upper[1])
        costs(run, lower[1], measure="messages")
    costs(run, lower[2])
    costs(run, lower[3], measure="bits")
    return figure


def _heading(run: Run) -> tuple[str, str]:
    scenario = run.scenario
    title = as_label(scenario.title or f"{len(run.names):,} agents", 90)
    if not run.finished:
        reason = tidy(str(run.error)).partition(";")[0]
        return title, as_label(f"{scenario.protocol.name}, unfinished: {reason}", 150)
    facts = f"{as_label(describe_protocol(scenario), 80)}: {run.costs.queries:,} queries"
    return title, f"{facts}, envy {float(run.audit.envy):.3g}. {as_label(verdict(run), 130)}"


def _in_brief(run: Run, figure: Figure, letters: int, *, is_tall: bool) -> Figure:
    """Where the type is large for the page: a column of three figures, or a row of two."""
    lines = [line for text in _heading(run) for line in textwrap.wrap(text, letters)]
    figure.suptitle(
        "\n".join(lines), x=0.01, ha="left", multialignment="left", size=look.small, color=look.ink
    )
    grid = figure.add_gridspec(3, height_ratios=[3, 2, 2]) if is_tall else figure.add_gridspec(1, 2)
    drawers = trace, allocation if run.finished else agent_costs, costs
    for index in range(3 if is_tall else 2):
        drawers[index](run, figure.add_subfigure(grid[index]).add_subplot())
    return figure
