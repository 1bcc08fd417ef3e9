"""The stretch of cake that each row stands for, and the axis that names its ends."""

import re
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...protocols.core.errors import quote
from ...protocols.core.numbers import ZERO
from ..axis import DAY, Axis, Scale, iso_time
from .advice import Choice, Doubt
from .layout.body import Column
from .layout.model import Layout
from .layout.names import position_word
from .layout.positions import Positions
from .layout.remarks import as_read
from .options import Table, spans_of
from .times import HOUR


class Stretches(NamedTuple):
    axis: Axis
    notes: list[str]
    lengths: list[mpq] | None = None  # with `rates`; otherwise the rows are equal
    breakpoints: list[mpq] | None = None


def stretches(layout: Layout, table: Table) -> Stretches:
    position, found = layout.position, layout.positions
    shifted = ["Times with an offset are shown in UTC."] if found and found.is_shifted else []
    if table.rates:
        position, found = _rising(layout, table)
        lengths = [end - start for start, end in found.spans]
        total = sum(lengths, ZERO)
        edges = [edge / total for edge in accumulate(lengths, initial=ZERO)]
        axis = _continuous(found, _name(layout, position)) or Axis(
            **_labelled(layout, position), breakpoints=edges
        )
        notes = ["Values are rates, weighted by the length of each row."]
        if found.spans[-1][1] - found.starts[0] > total:
            notes.append("The gaps between the rows are no part of the cake.")
        if found.period == 365 * DAY:
            notes.append("The dates have no year, so February has 28 days.")
        return Stretches(axis, notes + shifted, lengths, edges)
    if position is None:
        return Stretches(Axis(), [])
    name = _name(layout, position)
    source = name or ("the top of the table" if layout.source.is_turned else position.title)
    note = f"The axis is labelled by {source}."
    if found and len(position.cells) > 1:
        is_even = found.first_fall is None and len({b - a for a, b in found.spans}) == 1
        if is_even and (continuous := _continuous(found, name)):
            return Stretches(continuous, [note, *shifted])
        if not _is_regular(found):
            note += " Its steps are uneven, but each row is an equal stretch of cake."
    return Stretches(Axis(**_labelled(layout, position)), [note, *shifted])


def _is_regular(found: Positions) -> bool:
    """Forwards or backwards, and by the calendar too."""
    lengths = [abs(end - start) for start, end in found.spans]
    is_monthly = found.scale in ("date", "month") and min(lengths) >= 28 * DAY
    return bool(max(lengths) - min(lengths) <= 3 * DAY * is_monthly)


def _labelled(layout: Layout, position: Column) -> dict[str, Any]:
    labels: dict[str, Any] = {"labels": _labels(position, layout.positions)}
    if layout.end and len(layout.parts) == 1:
        labels["end_labels"] = layout.end.texts
    return labels


def _name(layout: Layout, position: Column) -> str:
    """Nothing if it is only the corner above a column of names."""
    return "" if layout.source.is_turned and not position_word(position.name) else position.name


def _continuous(found: Positions, unit: str) -> Axis | None:
    """An axis from the first start to the last end, if one can name every point between."""
    spans = found.spans
    if any(before[1] != after[0] for before, after in pairwise(spans)):
        return None
    start, end = spans[0][0], spans[-1][1]
    scale: Scale = "clock"
    if found.scale == "number" and found.period is None:
        unit = (
            re.sub(r"(?i)^(from|start|von)\b|^from_|^start_", "", unit).strip(" ()[]")
            if found.ends
            else unit
        )
        return Axis(start=start, end=end, unit=unit)
    if found.scale == "number" and found.period == 24:
        start, end = start * HOUR, end * HOUR
    elif found.scale == "date":
        scale = "date"
    elif found.scale != "clock":
        return None
    if scale == "clock" and (end - start > DAY or start.denominator * end.denominator > 1):
        return None
    return Axis(start=iso_time(start, scale), end=iso_time(end, scale))


def _labels(position: Column, found: Positions | None) -> list[str]:
    """The table's own, except that dates are written one way, which any spreadsheet reads."""
    if not found or found.scale != "date" or found.ends or len(position.cells) == 1:
        return position.texts
    texts = [iso_time(start, "date") for start in found.starts]
    if all(start % DAY == 0 for start in found.starts):
        is_named = any(map(str.isalpha, position.texts[0])) and ":" not in position.texts[0]
        return position.texts if is_named else [text[:10] for text in texts]
    return [text[:16] for text in texts] if all(s % 60 == 0 for s in found.starts) else texts


def _rising(layout: Layout, table: Table) -> tuple[Column, Positions]:
    body, position, found = layout.body, layout.position, layout.positions
    no_rates = "drop --rates, so that each row is an equal stretch"
    if position is None or found is None:
        columns = [c for c in layout.source.columns if c.is_timed and c is not position][:3]
        if not columns and position is None and not table.agent:
            columns = layout.source.columns[:1]
        elif table.agent:
            columns += [
                c for c in layout.source.columns if c.type == "numbers" and c.title != table.value
            ][:3]
        raise Doubt(
            "rates need each row's start, as numbers, times, dates or ranges of them",
            *(
                Choice({"position": name}, "if that holds them")
                for name in layout.source.handles(columns)
            ),
            otherwise=no_rates,
        )
    reached, late = found.starts[0] - 1, []
    for row, start in enumerate(found.starts):
        if start < reached or (start == reached and not found.ends):
            late.append(row)
        else:
            reached = found.ends[row] if found.ends else start
    if late:
        spans = spans_of(body.rows[row] for row in late)
        skip = Choice({**as_read(body), "skip_rows": spans}, "to leave out such rows")
        raise Doubt(
            f"{body.place(late[0], position)}: {quote(position.texts[late[0]])} is not after the "
            "row before, but rates need rising positions",
            *([skip] if len(spans) <= 4 and not table.agent and table.order != "file" else []),
            otherwise=no_rates,
        )
    return position, found
