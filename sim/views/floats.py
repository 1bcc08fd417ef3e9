"""Turns exact valuations and slots into floats, few enough to draw.

*Slots* are the short intervals of the cake in a run with finite precision. Cuts fall on their
*edges*.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...agents.valuation import Valuation
from ...protocols.core.bifurcating import Thresholds
from ...protocols.core.precision import Precision

Floats = NDArray[np.float64]

_MOST_SLOTS = 100  # with more slots, the edges would be too close together to see
# Protocols cut pieces whose value is exactly a threshold. In floats it may be just above or below.
_THRESHOLD_TOLERANCE = 1e-9


class Curve(NamedTuple):
    """A valuation's cumulative value, which is linear between its knots.

    Attributes:
        knots: Points of the cake from 0 to 1, in the shape (knots,).
        levels: The value of [0, knot] for each of them, in the same shape.
    """

    knots: Floats
    levels: Floats


class Density(NamedTuple):
    """A valuation's density, which is constant within each cell.

    Attributes:
        ends: The ends of the cells from 0 to 1, in the shape (cells + 1,).
        heights: The value per unit of length in each cell, in the shape (cells,).
    """

    ends: Floats
    heights: Floats


# Converting exact numbers is slow, so each curve is kept for as long as its valuation exists.
_curves: WeakKeyDictionary[Valuation, Curve] = WeakKeyDictionary()


def inner_edges(precision: Precision) -> list[float]:
    """List the edges between slots. The list is empty if the run has no slots, or too many."""
    if not precision.slots or precision.slots > _MOST_SLOTS:
        return []
    return [float(precision.edge(index)) for index in range(1, precision.slots)]


def curve(valuation: Valuation) -> Curve:
    """Return a valuation's cumulative value in floats."""
    if valuation not in _curves:
        knots = np.array(valuation.knots, float)
        levels = np.array(valuation.levels, float)
        _curves[valuation] = Curve(knots, levels)
    return _curves[valuation]


def density(valuation: Valuation, most_cells: int) -> Density:
    """Return a valuation's density, averaged over `most_cells` equal cells if it has more."""
    knots, levels = curve(valuation)
    has_few_cells = len(knots) <= most_cells + 1
    # Two exact knots may round to the same float, and `unique` drops the empty cell between them.
    ends = np.unique(knots) if has_few_cells else np.linspace(0, 1, most_cells + 1)
    cell_values = np.diff(np.interp(ends, knots, levels))
    return Density(ends, cell_values / np.diff(ends))


def boosted_values(up_to_left: Floats, up_to_right: Floats, bifurcating: tuple[mpq, mpq]) -> Floats:
    """Return the boosted value of some intervals: 1 for a bifurcating one, or else its value.

    An interval is *bifurcating* if it is worth enough, and neither side of it is worth too much.
    Args:
        up_to_left: For each interval [left, right], the value of [0, left].
        up_to_right: The value of [0, right]. Both arrays and the result have the same shape.
        bifurcating: The protocol's thresholds: the least value of a bifurcating interval, and the
            most value on either side of it. By default they are 1/4 and 1/2.
    """
    least_within, most_beside = bifurcating
    thresholds = Thresholds(
        float(least_within) - _THRESHOLD_TOLERANCE, float(most_beside) + _THRESHOLD_TOLERANCE
    )
    within = up_to_right - up_to_left
    is_bifurcating = thresholds.are_met(up_to_left, within, 1 - up_to_right)
    return np.where(is_bifurcating, 1, within)
