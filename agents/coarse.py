"""A valuation at finite precision, where points are edges of slots and values are whole units.

The *slots* are short intervals of the cake, and a *unit* is the smallest value above 0. Let F(x) be
the true value of [0, x]. The agent answers from G(x) instead: take the last edge at or before x,
take F there, and round that to the nearest unit. As every answer comes from this one function, the
rounded answers never contradict each other.

As in valuation.py, the true value is spread evenly within each *cell*, the *knots* are the ends of
the cells, and the *levels* are F at the knots.
"""

from itertools import pairwise

from gmpy2 import mpq

from ..protocols.core.numbers import ONE, ZERO
from ..protocols.core.precision import Precision
from ..protocols.core.queries import Cut, Eval, Query
from .valuation import Valuation, refusal

# Up to this many slots for each knot, it is about as quick to value every slot as to pick some.
_FEW_SLOTS_PER_KNOT = 3


class CoarseValuation(Valuation):
    """The valuation G, from which an agent answers at finite precision, whatever its behaviour.

    G is worked out on demand, so the number of slots costs nothing. `knots` and `levels` are those
    of the true valuation.
    """

    def __init__(self, true: Valuation, precision: Precision) -> None:
        self.knots = true.knots
        self.levels = true.levels
        self._true = true
        self._precision = precision
        self._half_unit = precision.unit / 2

    def cumulative(self, point: mpq) -> mpq:
        """Return G(point): the true value up to the last edge, in whole units."""
        if point <= ZERO:
            return ZERO
        precision = self._precision
        last_edge = precision.floor(point)
        return precision.round(self._true.cumulative(last_edge))

    def answer(self, query: Query) -> mpq:
        """Answer a query from G. The mark for a value above 0 is the first edge that reaches it."""
        if isinstance(query, Eval):
            if query.right < query.left:
                raise refusal(query)
            return self.cumulative(query.right) - self.cumulative(query.left)
        if query.value <= ZERO:
            if query.value < ZERO:
                raise refusal(query)
            return query.left
        precision = self._precision
        level = self.cumulative(query.left) + precision.round_up(query.value)
        if level > ONE:
            return ONE
        # A half is rounded up. So G reaches the level at the first edge where F has reached
        # the level less half a unit.
        true_mark = self._true.answer(Cut(0, ZERO, level - self._half_unit))
        return precision.ceil(true_mark)

    def sendable(self, query: Query, answer: mpq) -> mpq:
        """Round any behaviour's answer to whole units or to an edge, so that it can be sent.

        An answer outside [0, 1] is returned unchanged, so that the check of answers refuses it.
        """
        if not ZERO <= answer <= ONE:
            return answer
        if isinstance(query, Eval):
            return self._precision.round(answer)
        mark = self._precision.floor(answer)
        if mark == query.left:  # rounding down must not turn a short piece into an empty one
            return self._precision.ceil(answer)
        return mark


def at_precision(valuation: Valuation, precision: Precision) -> Valuation:
    """Return the valuation that an agent answers from at this precision."""
    if precision.is_exact:
        return valuation
    return CoarseValuation(valuation, precision)


def grain(valuation: Valuation, precision: Precision) -> mpq:
    """Find the most that one slot is worth by this valuation, before rounding. No slots give 0."""
    slots = precision.slots
    if not slots:
        return ZERO
    if precision.is_uneven or slots <= _FEW_SLOTS_PER_KNOT * len(valuation.knots):
        return _grain_from_all_slots(valuation, precision, slots)
    return _grain_from_slots_at_knots(valuation, precision, slots)


def _grain_from_all_slots(valuation: Valuation, precision: Precision, slots: int) -> mpq:
    edges = tuple(map(precision.edge, range(slots + 1)))
    slots_are_cells = edges == valuation.knots  # then the levels at the edges are known already
    levels = valuation.levels if slots_are_cells else map(valuation.cumulative, edges)
    return max(high - low for low, high in pairwise(levels))


def _grain_from_slots_at_knots(valuation: Valuation, precision: Precision, slots: int) -> mpq:
    """Find the grain of equal slots, by valuing only two slots for each knot.

    A slot either holds a knot, or lies inside one cell. All the slots inside a cell are worth the
    same, and the first of them comes right after the slot that holds the cell's left knot.
    """
    candidates: set[int] = set()
    for knot in valuation.knots:
        slot = precision.index(knot)
        candidates.update((slot, slot + 1))
    most = ZERO
    for slot in candidates:
        if slot < slots:
            left, right = precision.edge(slot), precision.edge(slot + 1)
            most = max(most, valuation.cumulative(right) - valuation.cumulative(left))
    return most
