"""Floats that stand for exact points, and that compare exactly as those points do.

`Frugal` (frugal.py) spends much of its time comparing points of the cake. Exact points may have
thousands of digits, and are slow to compare. So it compares these floats, the *keys*, instead.

Rounding to a float keeps order. So floats settle every comparison, except between two points that
round to the same float. The first point to round to a float gets that plain float as its key. Any
other such point gets a `_CloseKey`, which looks at the exact numbers when the floats are equal.

Two rules follow for the code that uses keys:

- Compare a key only with keys of the same `Keys`.
- Arithmetic on a key gives a plain float, which is not a key. To compare a key with such a float,
  first make the key plain too, with `float(key)` or the quicker `+key`.
"""

import operator
from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from ..core.precision import Precision

# A run may split the cake into *slots*, and allow cuts only at their *edges*. With fewer equal
# slots than this, no two edges round to the same float, and an edge can be worked out from its
# float. A float has 53 bits.
_SLOTS_THAT_FLOATS_TELL_APART = 2**50


def _exact_comparison(compare: Callable[[Any, Any], bool]) -> Any:
    """Make the method of `_CloseKey` for one comparison, such as `<`."""

    def method(key: "_CloseKey", other: float) -> bool:
        if float(key) != float(other):
            return compare(float(key), float(other))
        if isinstance(other, _CloseKey):
            return compare(key.point, other.point)
        return compare(key.point, key.first_point)

    return method


class _CloseKey(float):
    """The key of a point that rounds to the same float as an earlier point.

    Python tries a subclass's comparison first, so it is used even with a plain float on the left.

    Attributes:
        point: The point for which this key stands.
        first_point: The earlier point, for which the plain float stands.
    """

    __slots__ = ("first_point", "point")
    point: mpq
    first_point: mpq

    __lt__ = _exact_comparison(operator.lt)
    __le__ = _exact_comparison(operator.le)
    __eq__ = _exact_comparison(operator.eq)
    __ne__ = _exact_comparison(operator.ne)
    __ge__ = _exact_comparison(operator.ge)
    __gt__ = _exact_comparison(operator.gt)

    def __hash__(self) -> int:
        return hash(float(self))


class Keys:
    """The keys of one run's points, and the way back from a key to its point.

    Example:
        >>> keys = Keys(Precision())
        >>> third, a_hair_more = mpq(1, 3), mpq(1, 3) + mpq(1, 10**30)
        >>> float(third) < float(a_hair_more), keys.of(third) < keys.of(a_hair_more)
        (False, True)
    """

    def __init__(self, precision: Precision) -> None:
        self._precision = precision
        self._first_points: dict[float, mpq] = {}  # the first point that rounded to each float

    def of(self, point: mpq) -> float:
        """Return the key of a point."""
        rounded = float(point)
        first_point = self._first_points.setdefault(rounded, point)
        if first_point is point or first_point == point:  # `is` spares a slow comparison
            return rounded
        key = _CloseKey(rounded)
        key.point = point
        key.first_point = first_point
        return key

    def number(self, key: float) -> mpq:
        """Return the exact point for which a key stands."""
        if isinstance(key, _CloseKey):
            return key.point
        return self._first_points[key]

    def edge_before(self, key: float) -> float:
        """Return the key of the edge one slot before this key's edge. The run must have slots.

        A point past the end of the cake is not an edge, so its key is returned unchanged.
        """
        point = self.number(key)
        if point > 1:
            return key
        precision = self._precision
        return self.of(precision.edge(precision.index(point) - 1))


class _EdgeKeys(Keys):
    """The keys for equal slots. Each edge has a float of its own, so nothing needs to be kept."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        # `of` runs for every mark, and the built-in is quicker than a method that calls it.
        self.of = float  # type: ignore[method-assign, assignment]

    def number(self, key: float) -> mpq:
        """Work out the edge from its float."""
        return mpq(round(key * self._slots), self._slots)

    def edge_before(self, key: float) -> float:
        """Work out the float of the previous edge, with no exact numbers."""
        if key > 1:
            return key
        return (round(key * self._slots) - 1) / self._slots


def keys_for(precision: Precision) -> Keys:
    """Make the quickest `Keys` that is exact at this precision."""
    slots = precision.slots
    if slots and slots < _SLOTS_THAT_FLOATS_TELL_APART and not precision.is_uneven:
        return _EdgeKeys(slots)
    return Keys(precision)
