"""Chooses the agents among a table's columns, reads their numbers, and says what it did."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from gmpy2 import mpq

from ...protocols.errors import InputError, at, quote
from ...protocols.exact import ZERO
from ..axis import Axis
from ..limits import check_agents
from ..text import fold
from .cells import kind_of, marked_cells, number_of, text_of
from .columns import Body, Column, find, find_body
from .long import widen
from .options import Table, option
from .positions import Positions, labelled, readings
from .sources import Grid, load_grid
from .suspects import doubts, long_form

_MOST_NAMES = 40


class TableWarning(UserWarning):
    """A table was read, but perhaps not as it was meant."""


@dataclass
class Reading:
    agents: list[dict[str, Any]]
    axis: Axis
    notes: list[str]
    warnings: list[str]


def read_table(table: Table) -> Reading:
    grid = load_grid(table)
    body = find_body(grid, table)
    if table.agent:
        used = [
            find(body.columns, name) for name in (table.agent, table.value, table.position) if name
        ]
        unused = [f"{c.title} (not used)" for c in body.columns if not any(c is u for u in used)]
        body = widen(body, table)
        position = body.position
    else:
        unused, position = [], _position(body, table, grid)
    chosen, left_out, warnings = _choose(body, table, position)
    notes = [*grid.notes, f"Agents ({len(chosen)}): {_listed([c.title for c in chosen])}."]
    if left_out or unused:
        notes.append(f"Left out: {_listed([*left_out, *unused])}.")

    mark = table.decimal or _decimal_mark(body, chosen, grid)
    zeroed: Counter[str] = Counter()
    values = {column.title: _numbers(body, column, table, mark, zeroed) for column in chosen}
    notes += [f"Read {n:,} {kind} cell{'s' * (n > 1)} as 0." for kind, n in sorted(zeroed.items())]
    warnings += grid.warnings
    if not table.columns and not table.agent:
        warnings += doubts(values)

    agents = [{"name": name, "steps": steps} for name, steps in values.items()]
    found = readings(position.cells, mark, table.day_first) if position else []
    axis = Axis()
    if table.rates:
        starts = _rising(body, position, found)
        ends, axis = starts.ends, starts.axis(position.name if position else "")
        lengths = [b - a for a, b in pairwise(ends)]
        breakpoints = [(end - ends[0]) / (ends[-1] - ends[0]) for end in ends]
        for agent in agents:
            steps = [rate * length for rate, length in zip(agent["steps"], lengths, strict=True)]
            agent.update(steps=steps, breakpoints=breakpoints)
        notes.append("Values are rates, weighted by the length of each row.")
    elif position:
        axis, remark = labelled(position.cells, found, position.name)
        notes.append(f"The axis is labelled by {position.title}.{remark}")
    return Reading(agents, axis, notes, warnings)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def _position(body: Body, table: Table, grid: Grid) -> Column | None:
    if table.position:
        return find(body.columns, table.position)
    if not table.columns and (long := long_form(body.columns)):
        agent, position = long
        others = [c.title for c in body.columns if c.is_numeric and c is not position]
        raise InputError(
            f"this looks like a long table; use {option('agent', agent.title)}, "
            f"{option('position', position.title)} and --value with one of {_listed(others)}, "
            "or else name the agents with --columns"
        )
    first = next((c for c in body.columns if c.kinds["blank"] < len(c.cells)), body.columns[0])
    # A nameless first column is an index, as pandas and R write one.
    is_label = grid.indexed or not first.name or not (first.is_numeric or first.kinds["number"])
    wanted = any(first is column for column in _named(body, [*table.columns, *table.exclude]))
    return first if is_label and first.kinds["missing"] < len(first.cells) and not wanted else None


def _named(body: Body, names: Sequence[str], what: str = "column") -> list[Column]:
    return [find(body.columns, name, what) for name in names]


def _choose(
    body: Body, table: Table, position: Column | None
) -> tuple[list[Column], list[str], list[str]]:
    """The agents' columns; the others, each with the reason; and warnings."""
    what = "agent" if table.agent else "column"
    asked = _named(body, table.columns, what)
    excluded = {column.number for column in _named(body, table.exclude, what)}
    wanted = {column.number for column in asked}
    chosen, left_out, warnings = (
        [column for column in asked if column.number not in excluded],
        [],
        [],
    )
    for column in body.columns:
        if column is position or column.number in wanted - excluded:
            continue
        if column.number in excluded or asked:
            left_out += [column.title] if column.name or column.kinds["number"] else []
        elif table.agent or column.is_numeric:
            chosen.append(column)
        elif column.kinds["text"]:
            left_out.append(f"{column.title} (text)")
            if column.kinds["number"]:
                warnings.append(f"{column.title!r} is left out, as most of it is not numbers.")
        elif column.name:
            left_out.append(f"{column.title} (empty)")
    if not chosen:
        raise InputError(
            f"no column of numbers is left; name one with {option('columns', ['NAME'])}"
        )
    check_agents(len(chosen))
    seen: dict[str, Column] = {}
    for column in chosen:
        if first := seen.get(fold(column.title)):
            raise InputError(
                f"columns {first.number} and {column.number} are both named {column.title!r}; "
                f"rename one, or use {option('exclude', [str(column.number)])}"
            )
        seen[fold(column.title)] = column
    return chosen, left_out, warnings


def _decimal_mark(body: Body, chosen: list[Column], grid: Grid) -> str:
    cells = (((row, c), cell) for c in chosen for row, cell in enumerate(c.cells))
    shown = {
        m: f"{body.place(*place)} has {quote(cell)}"
        for m, (place, cell) in marked_cells(cells).items()
    }
    if "." in shown and "," in shown:
        raise InputError(f"{shown['.']}, but {shown[',']}; write both with the same decimal mark")
    if "." in shown or "," in shown:
        return "." if "." in shown else ","
    if "?" in shown and not (grid.decimal and "." in shown["?"].rpartition(" has ")[2]):
        raise InputError(
            f"{shown['?']}, which may have decimals or thousands; "
            f"use {option('decimal', '.')} or {option('decimal', ',')}"
        )
    return "."


def _numbers(
    body: Body, column: Column, table: Table, mark: str, zeroed: Counter[str]
) -> list[mpq]:
    values = []
    for row, cell in enumerate(column.cells):
        kind, fault = kind_of(cell), ""
        try:
            value = number_of(cell, mark) if kind == "number" else None
        except InputError:
            with at(body.place(row, column)):
                raise
        if kind in ("blank", "missing"):
            fault, problem = "missing", f"has no value ({text_of(cell) or 'blank'})"
        elif value is None:
            reason = f" with the decimal mark {mark!r}" if kind == "number" else ""
            raise InputError(
                f"{body.place(row, column)}: {quote(cell)} is not a number{reason}; "
                f"correct it, or use {option('exclude', [column.title])}"
            )
        elif value < ZERO:
            fault, problem = "negative", f"is negative ({str(cell).strip()[:30]})"
        if fault and getattr(table, fault) == "error":
            raise InputError(
                f"{body.place(row, column)} {problem}; "
                f"use {option(fault, 'zero')} or {option('exclude', [column.title])}"
            )
        if fault:
            zeroed[fault] += 1
        values.append(ZERO if fault or value is None else value)
    if not any(values):
        raise InputError(
            f"{column.title!r} has no value above 0; use {option('exclude', [column.title])}"
        )
    return values


def _rising(body: Body, position: Column | None, found: list[Positions]) -> Positions:
    if position is None or not found:
        raise InputError(
            "rates need each row's start, as numbers, times or dates; "
            f"name such a column with {option('position', 'COLUMN')}"
        )
    if (row := found[0].first_fall) is not None:
        raise InputError(
            f"{body.place(row, position)}: {quote(position.cells[row])} is not after the row "
            "before; rates need rising positions, so sort the rows, or drop --rates"
        )
    if len(found) > 1:
        raise InputError(
            f"{body.place(0, position)}: {quote(position.cells[0])} may start with the day or "
            f"the month; use {option('day_first')} or {option('day_first', False)}"
        )
    return found[0]
