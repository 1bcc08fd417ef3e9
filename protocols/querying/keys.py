"""Floats that stand for exact points, and compare exactly as those do.

Rounding keeps order, so a float settles every comparison except between two points that round to
it. The second of such a pair gets a key that looks at the exact numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from ..core.precision import Precision

_MOST_DISTINCT_SLOTS = 2**50  # up to here, each edge has a float of its own


def _exactly(compare: Callable[[Any, Any], bool]) -> Any:
    def method(own: "_Close", other: float) -> bool:
        if float(own) != float(other):
            return compare(float(own), float(other))
        return compare(own.number, other.number if isinstance(other, _Close) else own.first)

    return method


class _Close(float):
    """`number` rounds to the same float as the earlier point `first`."""

    __slots__ = ("first", "number")
    number: mpq
    first: mpq

    __lt__, __le__, __eq__ = map(_exactly, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_exactly, (operator.gt, operator.ge, operator.ne))

    def __hash__(self) -> int:
        return hash(float(self))


class Keys:
    """Keys of one `Keys` may be compared, and in arithmetic they are plain floats."""

    def __init__(self, precision: Precision) -> None:
        self._precision, self._numbers = precision, dict[float, mpq]()

    def of(self, number: mpq) -> float:
        first = self._numbers.setdefault(key := float(number), number)
        if first is number or first == number:
            return key
        close = _Close(key)
        close.number, close.first = number, first
        return close

    def number(self, key: float) -> mpq:
        return key.number if isinstance(key, _Close) else self._numbers[key]

    def edge_before(self, key: float) -> float:
        """On slots. A point past the cake stands for itself."""
        number, precision = self.number(key), self._precision
        return key if number > 1 else self.of(precision.edge(precision.index(number) - 1))


class _EdgeKeys(Keys):
    """On equal slots a key tells its edge, so nothing is kept."""

    def __init__(self, precision: Precision) -> None:
        self._slots = precision.slots or 1
        self.of = float  # type: ignore[method-assign, assignment]

    def number(self, key: float) -> mpq:
        return mpq(round(key * self._slots), self._slots)

    def edge_before(self, key: float) -> float:
        return key if key > 1 else (round(key * self._slots) - 1) / self._slots


def keys_for(precision: Precision) -> Keys:
    are_distinct = 0 < (precision.slots or 0) < _MOST_DISTINCT_SLOTS and not precision.is_uneven
    return _EdgeKeys(precision) if are_distinct else Keys(precision)
