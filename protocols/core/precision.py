"""Finite precision puts points on the edges of slots, and values in whole units.

The cake is split into short intervals called *slots*, and can be cut only at their *edges*. Its
value is split into equal *units*. A run may have slots, units, both or neither.

The rounding here runs for every query. For speed, the functions repeat some arithmetic, and most
return their argument itself when they can see that it needs no rounding.
"""

from bisect import bisect_right
from collections.abc import Sequence

from gmpy2 import mpq

from .numbers import HALF, ONE, ZERO, bits
from .queries import Cut, Eval, Query


class Precision:
    """How finely the points and the values of a run can be stated.

    The argument `slots` is either a number of equal slots, or the list of all edges from 0 to 1.
    The edges of equal slots are computed when needed, so a huge number of them takes no memory.

    Attributes:
        slots: The number of slots, or `None` if points are exact and are never rounded.
        units: The number of units, or `None` if values are exact and are never rounded.
        unit: The value of one unit, or 0 if values are exact.
        is_exact: Whether both points and values are exact.
        is_uneven: Whether the slots were given by their edges, and so may differ in length.
        point_bits: The bits that it takes to send a point, or 0 if points are exact.
        value_bits: The bits that it takes to send a value, or 0 if values are exact.
    """

    def __init__(self, slots: int | Sequence[mpq] | None = None, units: int | None = None) -> None:
        self._edges: tuple[mpq, ...] | None = None
        if isinstance(slots, Sequence):
            self._edges = tuple(slots)
            slots = len(slots) - 1
        self.slots = slots
        self.units = units
        self.unit = mpq(1, units) if units else ZERO
        self.is_exact = not slots and not units
        self.is_uneven = self._edges is not None
        self.point_bits = _bits_to_count_to(slots)
        self.value_bits = _bits_to_count_to(units)

    def index(self, point: mpq) -> int:
        """Return the number of the last edge at or before a point. There must be slots.

        The edges are numbered from 0.
        """
        if self._edges:
            return bisect_right(self._edges, point) - 1
        return int(point.numerator * self.slots // point.denominator)

    def edge(self, index: int) -> mpq:
        """Return the point at which the edge with this number lies. There must be slots."""
        if self._edges:
            return self._edges[index]
        return mpq(index, self.slots)

    def floor(self, point: mpq) -> mpq:
        """Round a point down to the last edge at or before it."""
        if not self.slots:
            return point
        if not self._edges and not self.slots % point.denominator:  # it is on an edge already
            return point
        return self.edge(self.index(point))

    def ceil(self, point: mpq) -> mpq:
        """Round a point up to the first edge at or after it."""
        if not self.slots:
            return point
        if self._edges:
            index = self.index(point)
            if self._edges[index] < point:
                index += 1
            return self._edges[index]
        index = -(-point.numerator * self.slots // point.denominator)  # -(-a // b) rounds a/b up
        return mpq(index, self.slots)

    def round_up(self, value: mpq) -> mpq:
        """Round a value up to a whole number of units."""
        if not self.units:
            return value
        if not self.units % value.denominator:  # it is a whole number of units already
            return value
        count = -(-value.numerator * self.units // value.denominator)  # -(-a // b) rounds a/b up
        return mpq(count, self.units)

    def round(self, value: mpq) -> mpq:
        """Round a value to the nearest whole number of units. Half a unit is rounded up."""
        if not self.units:
            return value
        count = (value * self.units + HALF) // 1
        return mpq(count, self.units)

    def __repr__(self) -> str:
        return f"Precision(slots={self.slots}, units={self.units})"


def _bits_to_count_to(highest: int | None) -> int:
    """Count the bits that hold any whole number from 0 to `highest`. For `None`, return 0."""
    if highest is None:
        return 0
    return highest.bit_length()


EXACT = Precision()


def as_sent(query: Query, precision: Precision) -> Query:
    """Round a query for sending to its agent: its points down, and its value up.

    An agent reads each point as the last edge at or before it, and its values are whole units. So
    the rounding changes no answer, except that a `Cut` for the value 0 gets the rounded start as
    its mark. The referee corrects that case.
    """
    left = precision.floor(query.left)
    if isinstance(query, Eval):
        right = precision.floor(query.right)
        if left is query.left and right is query.right:
            return query
        return Eval(query.agent, left, right)
    value = precision.round_up(query.value)
    if precision.units and value > ONE:
        # A value above 1 does not fit in the bits of a value. No piece is worth so much, so the
        # answer is 1. A `Cut` that starts at 1 has the same answer, and is sent instead.
        return Cut(query.agent, ONE, ONE)
    if left is query.left and value is query.value:
        return query
    return Cut(query.agent, left, value)


def bits_to_send(number: mpq, precision: Precision, *, is_point: bool) -> int:
    """Count the bits that it takes to send a point or a value at this precision."""
    fixed_size = precision.point_bits if is_point else precision.value_bits
    if fixed_size:
        return fixed_size
    return bits(number)
