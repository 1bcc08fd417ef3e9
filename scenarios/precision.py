"""Holds the settings of finite precision, and turns them into the `Precision` of a run.

At finite precision, cuts lie on the edges of *slots* (short intervals of the cake), and values are
whole numbers of *units*. A *cell* is an interval on which a valuation's density is constant. A
*table* is a user's data file or DataFrame, and each of its rows is one cell.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

from gmpy2 import mpq
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import as_written, bounded
from ..protocols.core.precision import EXACT, Precision
from ..protocols.core.settings import Settings, Whole, within
from .limits import check_cells
from .valuations.shapes import Shape

ROWS = "rows"  # as the value of `slots`, this asks for one slot for each row of the table
MOST_BITS = 512

_REMEDY_FOR_SLOTS = f'give a whole number from 1, "{ROWS}", or a list of edges such as [0, 0.25, 1]'


def _read_slots(value: Any) -> int | str | tuple[mpq, ...]:
    """Take the slots in any of their three forms: the word "rows", their edges or their number."""
    if isinstance(value, str) and value == ROWS:
        return ROWS
    is_a_list = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
    if is_a_list:
        return _read_edges(value)
    return _read_number_of_slots(value)


def _read_edges(values: Any) -> tuple[mpq, ...]:
    check_cells(len(values))
    edges = tuple(map(bounded, values))
    spans_the_cake = len(edges) > 0 and edges[0] == 0 and edges[-1] == 1
    if spans_the_cake and all(left < right for left, right in pairwise(edges)):
        return edges
    raise InputError(f"these edges do not rise from 0 to 1; {_REMEDY_FOR_SLOTS}")


def _read_number_of_slots(value: object) -> int:
    try:
        count = bounded(value)
    except InputError:
        count = None
    if count is None or count.denominator != 1 or not 1 <= count < 2**MOST_BITS:
        raise InputError(f"{quote(value)} is no number of slots; {_REMEDY_FOR_SLOTS}")
    return int(count)


def _slots_as_data(slots: Any) -> Any:
    if isinstance(slots, tuple):
        return [as_written(edge) for edge in slots]
    return slots


Slots = Annotated[Any, PlainValidator(_read_slots), PlainSerializer(_slots_as_data)]


class PrecisionSettings(Settings):
    """How finely points and values are stated. They are exact unless a key says otherwise."""

    slots: Slots | None = Field(
        default=None,
        description="The slots on whose edges all cuts lie: a number of equal slots, a list of "
        'their edges from 0 to 1, or "rows" for the rows of the table.',
    )
    units: Annotated[Whole, within(1, 10**150)] | None = Field(
        default=None,
        description="How many units the whole cake is worth. Each value is a whole number of them.",
    )
    bits: Annotated[Whole, within(1, MOST_BITS)] | None = Field(
        default=None,
        description="The bits of a number, in place of slots and units. It sets both to "
        "2^bits − 1.",
    )

    @model_validator(mode="after")
    def _is_stated_in_one_way(self) -> Self:
        if self.bits and (self.slots or self.units):
            raise InputError("bits sets both slots and units; give either it, or them")
        return self


def precision_of(settings: PrecisionSettings | None) -> Precision:
    """Return the precision that these settings state.

    `slots = "rows"` is replaced by the real slots later, in `resolve`. Here it counts as one slot.
    """
    if settings is None or not (settings.slots or settings.units or settings.bits):
        return EXACT
    if settings.bits:
        largest_number = 2**settings.bits - 1
        return Precision(largest_number, largest_number)
    if settings.slots == ROWS:
        return Precision(1, settings.units)
    return Precision(settings.slots, settings.units)


def rows_of(agents: Sequence[Shape], *, has_table: bool) -> int | tuple[mpq, ...]:
    """Return the slots that "rows" stands for: their number if they are equal, or else their edges.

    With a table, the most common division into cells is used, since all the table's agents share
    its rows. Without a table, all the agents must have the same cells.
    """
    agents_by_cells = Counter(_cells_of(agent) for agent in agents)
    if len(agents_by_cells) > 1 and not has_table:
        raise InputError(
            f'precision.slots: "{ROWS}" needs a table, or agents that all have the same cells; '
            "give a number of slots"
        )
    [(most_common_cells, _)] = agents_by_cells.most_common(1)
    return most_common_cells


def _cells_of(shape: Shape) -> int | tuple[mpq, ...]:
    """Return the number of a valuation's cells if they have equal widths, and else their edges."""
    count = len(shape.steps or ())
    edges = shape.breakpoints
    if not edges:
        return count
    are_equal = all(edge * count == index for index, edge in enumerate(edges))
    return count if are_equal else edges
