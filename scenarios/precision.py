"""The settings of finite precision."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

from gmpy2 import mpq
from pydantic import PlainSerializer, PlainValidator, model_validator

from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import as_written, bounded
from ..protocols.core.precision import EXACT, Precision
from ..protocols.core.settings import Settings, Whole, within
from .limits import check_cells
from .valuations.shapes import Shape

ROWS = "rows"
_MOST_BITS = 512


def _slots(value: Any) -> int | str | tuple[mpq, ...]:
    if isinstance(value, str) and value == ROWS:
        return ROWS
    remedy = f'give a whole number from 1, "{ROWS}", or a list of edges such as [0, 0.25, 1]'
    if hasattr(value, "__len__") and not isinstance(value, str | Mapping):
        check_cells(len(value))
        edges = tuple(map(bounded, value))
        if edges[:1] == (0,) and edges[-1] == 1 and all(a < b for a, b in pairwise(edges)):
            return edges
        raise InputError(f"these edges do not rise from 0 to 1; {remedy}")
    try:
        count = bounded(value)
    except InputError:
        count = mpq(0)
    if count.denominator != 1 or not 1 <= count < 2**_MOST_BITS:
        raise InputError(f"{quote(value)} is no number of slots; {remedy}")
    return int(count)


def _as_data(slots: Any) -> Any:
    return [as_written(edge) for edge in slots] if isinstance(slots, tuple) else slots


Slots = Annotated[Any, PlainValidator(_slots), PlainSerializer(_as_data)]


class PrecisionSettings(Settings):
    """`bits` stands for 2^bits − 1 of both `slots` and `units`."""

    slots: Slots | None = None
    units: Annotated[Whole, within(1, 10**150)] | None = None
    bits: Annotated[Whole, within(1, _MOST_BITS)] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.bits and (self.slots or self.units):
            raise InputError("bits sets both slots and units; give either it, or them")
        return self


def precision_of(settings: PrecisionSettings | None) -> Precision:
    """Rows that are not yet counted stand as one slot."""
    if settings is None or not (settings.slots or settings.units or settings.bits):
        return EXACT
    if settings.bits:
        return Precision(2**settings.bits - 1, 2**settings.bits - 1)
    return Precision(1 if settings.slots == ROWS else settings.slots, settings.units)


def rows_of(agents: Sequence[Shape], *, has_table: bool) -> int | tuple[mpq, ...]:
    """The cells that a table's agents share, or without a table all the agents."""
    cells = Counter(_cells(agent) for agent in agents)
    if len(cells) > 1 and not has_table:
        raise InputError(
            f'precision.slots: "{ROWS}" needs a table, or agents that all have the same cells; '
            "give a number of slots"
        )
    return cells.most_common(1)[0][0]


def _cells(shape: Shape) -> int | tuple[mpq, ...]:
    count, ends = len(shape.steps or ()), shape.breakpoints
    return ends if ends and any(end * count != k for k, end in enumerate(ends)) else count
