"""Turns a long table, with one row for each agent and position, into a wide one."""

from dataclasses import dataclass
from typing import Any

from ...protocols.errors import InputError
from ..limits import check_agents, check_cells
from ..text import fold
from .cells import text_of
from .columns import Body, Column, find
from .options import Table, option
from .positions import readings


@dataclass
class Widened(Body):
    """Errors still name the rows of the long table."""

    origins: dict[tuple[int, int], str]
    position: Column | None

    def place(self, row: int, column: Column) -> str:
        at = text_of(self.position.cells[row]) if self.position else f"its row {row + 1}"
        return self.origins.get((row, column.number)) or f"{column.name!r} at {at}"


def widen(body: Body, table: Table) -> Widened:
    """With no position column, each agent's rows count in the order that they stand in."""
    agent, value = (find(body.columns, str(name)) for name in (table.agent, table.value))
    position = find(body.columns, table.position) if table.position else None
    names: dict[str, str] = {}
    rows: dict[str, dict[Any, int]] = {}
    places: dict[Any, Any] = {}
    for row, cell in enumerate(agent.cells):
        for column in filter(None, (agent, position)):
            if not text_of(column.cells[row]):
                raise InputError(f"{body.place(row, column)} is blank; fill it in")
        own = rows.setdefault(names.setdefault(fold(text_of(cell)), text_of(cell)), {})
        key = text_of(position.cells[row]) if position else len(own)
        if key in own:
            raise InputError(
                f"{body.place(row, agent)}: {text_of(cell)!r} is at {key!r} a second time; "
                f"delete one row, or name another {option('position', 'COLUMN')}"
            )
        own[key] = row
        places.setdefault(key, position and position.cells[row])
    check_agents(len(rows))
    check_cells(len(rows) * len(places))
    order = list(places)
    if position:
        found = readings(list(places.values()), table.decimal or ".", table.day_first)
        if len(found) > 1 and any(reading.first_fall for reading in found):
            raise InputError(
                f"the dates in {position.title!r} can be read in two orders; "
                f"use {option('day_first')} or {option('day_first', False)}"
            )
        if found:
            # Clock times that are out of order cannot be a night; they are sorted as one day.
            day = found[0].scale == "clock" and found[0].first_fall
            starts = [start % 86_400 if day else start for start in found[0].starts]
            order = [key for _, key in sorted(zip(starts, order, strict=True))]
        position = Column(position.name, 0, [places[key] for key in order])
    columns = []
    origins: dict[tuple[int, int], str] = {}
    for number, (name, own) in enumerate(rows.items(), 1):
        columns.append(
            Column(name, number, [value.cells[own[k]] if k in own else None for k in order])
        )
        origins |= {(i, number): body.place(own[k], value) for i, k in enumerate(order) if k in own}
    return Widened(columns, [], origins, position)
