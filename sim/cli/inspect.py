"""`cakesim inspect`: how a table or a scenario would be read."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING, Any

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
from ...scenarios.tables.layout.model import Layout, Role
from ...scenarios.tables.options import Table
from ...scenarios.tables.pins import pinned
from ...scenarios.tables.reader import Reading, read_table
from ...scenarios.text import tidy
from . import options as o
from .output import show
from .plugins import load_plugins
from .table_flags import table_changes, takes_tables

if TYPE_CHECKING:
    from rich.table import Table as Shown

_BARS = " ▁▂▃▄▅▆▇█"
_SPARK_WIDTH, _CELL_WIDTH = 48, 16
# How many to show from the start, and from the end.
_ROWS, _COLUMNS, _AGENTS = (10, 4), (5, 2), (30, 5)


@takes_tables
def inspect(
    source: o.Source, sets: o.Sets = None, plugins: o.Plugins = None, **table_flags: Any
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
    scenario = scenario.changed(table_changes(scenario, source, table_flags) | o.settings(sets))
    table = scenario.table
    reading = _reading(table) if table else None
    scenario = with_tables_read(scenario, reading)
    with at(source):
        scenario = scenario.resolved()
    if reading:
        show(_cells(reading.grid, reading.layout), "")
    show(_agents(scenario.agents), "", _axis(scenario.axis), *scenario.notes)
    if table and reading:
        file = {"file": table.file.as_posix()} if table.file else {}
        # Not through `show`, which would break long lines.
        print("", toml.dumps({"table": file | pinned(reading.layout, table)}), sep="\n", end="")


def _reading(table: Table) -> Reading:
    with at(table.file or "table"):
        try:
            return read_table(table)
        except InputError:
            with suppress(InputError):  # the rows that the error speaks of, if it loads at all
                show(_cells(load_grid(table), None))
            raise


def _ends(count: int, shown: tuple[int, int]) -> list[int | None]:
    """The first and last indices, with `None` for those between."""
    first, last = shown
    if count <= first + last + 1:
        return [*range(count)]
    return [*range(first), None, *range(count - last, count)]


def _short(text: str, most: int = _CELL_WIDTH) -> str:
    text = tidy(text[:1000])
    return text if len(text) <= most else text[: most - 1] + "…"


def _cells(grid: Grid, layout: Layout | None) -> "Shown":
    """The file as it stands, with each row's role beside it and each column's above it."""
    from rich.table import Table as Shown

    lines = lines_of(grid)
    columns = _ends(max(len(cells) for _, cells in lines), _COLUMNS)

    def role(number: int, *, is_row: bool) -> str:
        if layout is None:
            return ""
        if is_row == layout.source.is_turned:
            return layout.found.columns.get(number, Role("skipped")).name
        default = "data" if number in data else "blank"
        return layout.found.rows[number].name if number in layout.found.rows else default

    data = set(layout.source.rows if layout else ())
    heads = ["…" if c is None else f"{c + 1} {role(c + 1, is_row=False)}" for c in columns]
    shown = Shown("row", "", *heads, box=None, pad_edge=False)
    for index in _ends(len(lines), _ROWS):
        if index is None:
            shown.add_row("…")
            continue
        number, cells = lines[index]
        own = role(index + 1 if layout and layout.source.is_turned else number, is_row=True)
        texts = ["…" if c is None else _short("".join(cells[c : c + 1])) for c in columns]
        shown.add_row(str(number or ""), own, *texts)
    return shown


def _agents(agents: Sequence[Agent]) -> "Shown":
    from rich.table import Table as Shown

    listed = members(agents)
    shown = Shown(f"agents ({len(listed):,})", "value along the cake", box=None, pad_edge=False)
    if differ := len({agent.entitlement for agent in agents}) > 1:
        shown.add_column("entitlement")
    for index in _ends(len(listed), _AGENTS):
        name, agent = ("…", None) if index is None else listed[index]
        claim = [_short(str(agent.entitlement))] if differ and agent else []
        shown.add_row(_short(name, 28), f"|{_sparkline(agent)}|" if agent else "", *claim)
    return shown


def _sparkline(agent: Agent) -> str:
    """Its density, against its own highest. Only what is worth nothing is blank."""
    valuation, cells = agent.valuation(), len(agent.steps or ())
    width = _SPARK_WIDTH if agent.breakpoints else _SPARK_WIDTH // cells * cells or _SPARK_WIDTH
    levels = [valuation.cumulative(mpq(index, width)) for index in range(width + 1)]
    values = [after - before for before, after in pairwise(levels)]
    return "".join(_BARS[ceil(8 * value / max(values))] for value in values)


def _axis(axis: Axis) -> str:
    ends = f"{axis.point(ZERO)} to {axis.point(ONE, closing=True)} {axis.unit}".strip()
    if not axis.labels:
        return f"Axis: {ends}."
    return (
        f"Axis: {len(axis.labels):,} {'uneven' if axis.breakpoints else 'equal'} stretches, {ends}."
    )
