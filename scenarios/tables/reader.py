"""Reads a table in three stages: load a grid, decide its layout, and read by that layout."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from gmpy2 import mpq

from ...protocols.core.errors import InputError, listed
from ...protocols.core.numbers import exact
from ..axis import Axis
from .advice import Adviser, Doubt, Hint
from .formats.grid import Grid
from .formats.sources import load_grid
from .layout.decide import decide
from .layout.model import Layout
from .options import Table
from .stretches import stretches
from .suspects import doubts, unread_entitlements
from .values import weights

_MOST_NAMES = 40
_MOST_TRIES, _FEWEST_TRIES, _CELLS_TO_TRY = 40, 6, 3_000_000


class TableWarning(UserWarning):
    """A table was read, but perhaps not as it was meant."""


@dataclass
class Reading:
    agents: list[dict[str, Any]]  # `name`, `steps` with one for each row, perhaps `breakpoints`
    axis: Axis
    notes: list[str]
    warnings: list[str]
    grid: Grid
    layout: Layout
    hints: list[Hint]  # the warnings, before their advice was tried


def read_table(table: Table) -> Reading:
    grids: dict[object, Grid] = {}

    def attempt(options: Table) -> Reading:
        key = options.sheet, options.separator, options.encoding, options.header == 0
        if key not in grids:
            grids.clear()
            grids[key] = load_grid(options)
        return _read(grids[key], options)

    def adviser() -> Adviser[Reading]:
        cells = sum(len(row) for grid in grids.values() for _, row in grid.rows)
        return Adviser(attempt, min(max(_CELLS_TO_TRY // (cells + 1), _FEWEST_TRIES), _MOST_TRIES))

    try:
        reading = attempt(table)
    except Doubt as doubt:
        reading = adviser().settle(table, doubt, lambda outcome: outcome.agents)
    helper = adviser()
    return replace(reading, warnings=[helper.worded(table, hint) for hint in reading.hints])


def read_column(table: Table) -> Reading:
    """One valuation: a column of a table, or a file of nothing but numbers in a line or a list."""
    if table.model_fields_set <= {"file", "negative"} and (numbers := _bare_numbers(table)):
        if min(numbers) < 0 and table.negative == "error":
            place = next(place for place, number in enumerate(numbers, 1) if number < 0)
            raise InputError(f'number {place} is negative; negative = "zero" reads such as 0')
        reading = read_table(Table(data={"base": numbers}, columns=("base",), negative="zero"))
        return replace(reading, notes=[f"The base is a list of {len(numbers):,} numbers."])
    try:
        reading = read_table(table)
    except InputError as error:
        raise InputError(_keys_alone(str(error))) from None
    if len(reading.agents) > 1:
        names = listed([own["name"] for own in reading.agents])
        raise InputError(f'a base is one column, not {names}; name one, as in column = "..."')
    base = f"The base is the column {reading.agents[0]['name']!r}."
    notes = [base if note.startswith("Agents (") else note for note in reading.notes]
    return replace(reading, notes=notes, warnings=list(map(_keys_alone, reading.warnings)))


def _keys_alone(advice: str) -> str:
    """Flags are about a scenario's table of agents, so for a base only the keys will do."""
    return re.sub(r"--[a-z][^()]* \((\w+ = [^()]*)\)", r"\1", advice)


def _bare_numbers(table: Table) -> list[mpq]:
    with suppress(InputError):  # it may yet be a table
        rows = load_grid(table.model_copy(update={"header": 0})).rows
        rows = [(number, row) for number, row in rows if any(cell.strip() for cell in row)]
        has_no_holes = rows and rows[-1][0] - rows[0][0] == len(rows) - 1
        if has_no_holes and (len(rows) == 1 or all(len(row) == 1 for _, row in rows)):
            return [exact(cell) for _, row in rows for cell in row]
    return []


def _read(grid: Grid, table: Table) -> Reading:
    layout = decide(grid, table)
    values, remarks = weights(layout, table)
    rows = stretches(layout, table)
    agents: list[dict[str, Any]] = []
    for column, steps in zip(layout.agents, values, strict=True):
        agents.append({"name": column.title, "steps": steps})
        if rows.lengths:
            steps = [rate * length for rate, length in zip(steps, rows.lengths, strict=True)]
            agents[-1].update(steps=steps, breakpoints=rows.breakpoints)
    notes = [*layout.found.notes, *_who(layout, table), *remarks, *rows.notes]
    hints = [*layout.found.hints, *doubts(layout, values, table), *unread_entitlements(grid)]
    return Reading(agents, rows.axis, notes, [], grid, layout, hints)


def _who(layout: Layout, table: Table) -> list[str]:
    notes = []
    if table.agent and layout.position:
        texts = layout.position.texts
        how = "sorted" if layout.is_sorted else "as the table has them"
        start = ", ".join(texts[:3]) + (f" ... {texts[-1]}" if len(texts) > 3 else "")
        notes.append(f"Positions, {how}: {start}.")
    notes.append(f"Agents ({len(layout.agents)}): {_listed([c.title for c in layout.agents])}.")
    left_out = [
        f"{column.title} ({role.reason})" if role.reason else column.title
        for column in layout.source.columns
        if (role := layout.found.columns.get(column.number))
        and role.name in ("label", "derived", "unused")
        and (column.name or column.type != "empty")
    ]
    return [*notes, f"Left out: {_listed(left_out)}."] if left_out else notes


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
