"""`cakesim inspect` shows how a table or a scenario would be read.

A *table* is a user's data file, such as a CSV file. Its `Layout` says which *role* the reader gave
to each row and column, such as header or data. For a table the command shows the cells with their
roles, and at the end the `[table]` section of a scenario file that would read it in the same way.

For any scenario it shows a small picture of each agent's valuation, the *axis* (what the cake
represents, such as hours), and the notes on how the data was read.

Imports inside functions keep `cakesim --help` quick.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

from gmpy2 import mpq

from ...protocols.core.errors import InputError, at
from ...protocols.core.numbers import ONE, ZERO
from ...scenarios import toml
from ...scenarios.agent import Agent, members
from ...scenarios.axis import Axis
from ...scenarios.merging import with_tables_read
from ...scenarios.scenario import Scenario
from ...scenarios.tables.formats.grid import Grid
from ...scenarios.tables.formats.sources import load_grid
from ...scenarios.tables.layout.frame import lines_of
from ...scenarios.tables.layout.model import Layout
from ...scenarios.tables.options import Table
from ...scenarios.tables.pins import pinned
from ...scenarios.tables.reader import Reading, read_table
from ...scenarios.text import tidy
from . import options
from .changes import changes_from_set_flags
from .output import show
from .plugins import load_plugins
from .table_flags import table_changes, takes_tables

if TYPE_CHECKING:
    from rich.table import Table as RichTable


class _Excerpt(NamedTuple):
    """How many items of a long list are shown from its start, and how many from its end."""

    first: int
    last: int


_ROWS_SHOWN = _Excerpt(first=10, last=4)
_COLUMNS_SHOWN = _Excerpt(first=5, last=2)
_AGENTS_SHOWN = _Excerpt(first=30, last=5)
_LEFT_OUT = "…"

# These widths are in characters.
_CELL_WIDTH = 16
_NAME_WIDTH = 28
_SPARKLINE_WIDTH = 48
_MOST_TO_TIDY = 1000  # a cell may be huge, and only its start is shown

_BARS = " ▁▂▃▄▅▆▇█"


@takes_tables
def inspect(
    source: options.SourceArgument,
    sets: options.SetFlag = None,
    plugins: options.PluginFlag = None,
    **table_flags: Any,
) -> None:
    """Show how a table or a scenario would be read, without running it.

    \b
    Examples:
      cakesim inspect poll.csv
      cakesim inspect loads.xlsx --sheet March --skip-rows 3
      cakesim inspect telescope
    """
    load_plugins(plugins)
    scenario = Scenario.load(source)
    scenario = scenario.changed(
        table_changes(scenario, source, table_flags) | changes_from_set_flags(sets)
    )
    table = scenario.table
    reading = _read_or_show_cells(table) if table else None
    scenario = with_tables_read(scenario, reading)
    with at(source):
        scenario = scenario.resolved()

    if reading:
        show(_cells_with_roles(reading.grid, reading.layout), "")
    show(_valuations(scenario.agents), "", _axis_in_words(scenario.axis), *scenario.notes)
    if table and reading:
        _print_settings(table, reading.layout)


def _read_or_show_cells(table: Table) -> Reading:
    """Read a table. If that fails, first show its cells, since the error refers to its rows."""
    with at(table.file or "table"):
        try:
            return read_table(table)
        except InputError:
            with suppress(InputError):  # the file may not even load
                show(_cells_with_roles(load_grid(table), None))
            raise


def _print_settings(table: Table, layout: Layout) -> None:
    """Print the `[table]` of a scenario file that states this way of reading the table."""
    settings: dict[str, Any] = {}
    if table.file:
        settings["file"] = table.file.as_posix()
    settings |= pinned(layout, table)
    print()
    print(toml.dumps({"table": settings}), end="")  # `show` would break the long lines


def _indices_shown(count: int, excerpt: _Excerpt) -> list[int | None]:
    """List the first and the last indices of `count` items, with one None for those between."""
    if count <= excerpt.first + excerpt.last + 1:  # to leave out one item would save no room
        return [*range(count)]
    return [*range(excerpt.first), None, *range(count - excerpt.last, count)]


def _shortened(text: str, width: int = _CELL_WIDTH) -> str:
    text = tidy(text[:_MOST_TO_TIDY])
    if len(text) <= width:
        return text
    return text[: width - 1] + _LEFT_OUT


def _cells_with_roles(grid: Grid, layout: Layout | None) -> "RichTable":
    """Lay out the file's cells, with each row's role beside it and each column's above it.

    A table that could not be read has no `layout`, and is shown without roles.
    """
    from rich.table import Table as RichTable

    lines = lines_of(grid)
    column_count = max(len(cells) for _, cells in lines)
    columns = _indices_shown(column_count, _COLUMNS_SHOWN)
    headings = [_heading(column, layout) for column in columns]
    shown = RichTable("row", "", *headings, box=None, pad_edge=False)
    for index in _indices_shown(len(lines), _ROWS_SHOWN):
        if index is None:
            shown.add_row(_LEFT_OUT)
            continue
        number, cells = lines[index]
        label = str(number) if number else ""  # row 0 holds column names stored outside the rows
        role = _role_of_line(layout, index, number)
        texts = [_cell_text(cells, column) for column in columns]
        shown.add_row(label, role, *texts)
    return shown


def _cell_text(cells: Sequence[str], column: int | None) -> str:
    if column is None:
        return _LEFT_OUT
    if column >= len(cells):
        return ""
    return _shortened(cells[column])


def _heading(column: int | None, layout: Layout | None) -> str:
    """Return the number, from 1, and the role of one of the file's columns."""
    if column is None:
        return _LEFT_OUT
    number = column + 1
    if layout is None:
        role = ""
    elif layout.source.is_turned:  # transposed: the file's columns are the layout's rows
        role = _role_as_a_row(layout, number)
    else:
        role = _role_as_a_column(layout, number)
    return f"{number} {role}"


def _role_of_line(layout: Layout | None, index: int, number: int) -> str:
    """Return the role of the file's row `number`. `index` counts only non-blank rows, from 0."""
    if layout is None:
        return ""
    if layout.source.is_turned:  # the rows that are not blank are the layout's columns, from 1
        return _role_as_a_column(layout, index + 1)
    return _role_as_a_row(layout, number)


def _role_as_a_row(layout: Layout, number: int) -> str:
    if number in layout.found.rows:
        return layout.found.rows[number].name
    if number in layout.source.rows:
        return "data"
    return "blank"


def _role_as_a_column(layout: Layout, number: int) -> str:
    if number in layout.found.columns:
        return layout.found.columns[number].name
    return "skipped"


def _valuations(groups: Sequence[Agent]) -> "RichTable":
    """Lay out each agent's name and valuation, and its entitlement if those differ."""
    from rich.table import Table as RichTable

    agents = members(groups)
    shown = RichTable(f"agents ({len(agents):,})", "value along the cake", box=None, pad_edge=False)
    entitlements_differ = len({group.entitlement for group in groups}) > 1
    if entitlements_differ:
        shown.add_column("entitlement")
    for index in _indices_shown(len(agents), _AGENTS_SHOWN):
        if index is None:
            shown.add_row(_LEFT_OUT)
            continue
        name, agent = agents[index]
        cells = [_shortened(name, _NAME_WIDTH), f"|{_sparkline(agent)}|"]
        if entitlements_differ:
            cells.append(_shortened(str(agent.entitlement)))
        shown.add_row(*cells)
    return shown


def _sparkline(agent: Agent) -> str:
    """Draw an agent's density as a line of bars, in which its highest value is a full bar.

    Heights are rounded up, so that only an interval that is worth nothing is blank.
    """
    valuation = agent.valuation()
    width = _sparkline_width(agent)
    levels = [valuation.cumulative(mpq(index, width)) for index in range(width + 1)]
    values = [after - before for before, after in pairwise(levels)]
    highest = max(values)
    full_bar = len(_BARS) - 1
    return "".join(_BARS[ceil(full_bar * value / highest)] for value in values)


def _sparkline_width(agent: Agent) -> int:
    """Choose the number of bars. If the valuation has few equal steps, each gets equally many."""
    cells = len(agent.steps or ())
    if agent.breakpoints or cells > _SPARKLINE_WIDTH:
        return _SPARKLINE_WIDTH
    bars_in_a_cell = _SPARKLINE_WIDTH // cells
    return bars_in_a_cell * cells


def _axis_in_words(axis: Axis) -> str:
    ends = f"{axis.point(ZERO)} to {axis.point(ONE, closing=True)} {axis.unit}".strip()
    if not axis.labels:
        return f"Axis: {ends}."
    spacing = "uneven" if axis.breakpoints else "equal"
    return f"Axis: {len(axis.labels):,} {spacing} stretches, {ends}."
