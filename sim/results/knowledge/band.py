"""The band in which an agent's answers leave the graph of its value of [0, x].

Before any answer the graph may lie anywhere in the unit square. The measure `revealed` is 1 minus
the area of the band, and the figure `knowledge` draws the band.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....protocols.core.numbers import ZERO
from ....protocols.core.precision import Precision
from .agent import NoValuationError, knowledge_of
from .answers import Answer


class Band(NamedTuple):
    """The lowest and the highest value of [0, x] that an agent's answers allow, at some points x.

    Attributes:
        points: The points, in rising order from 0 to 1.
        low: The lowest value at each point.
        high: The highest value at each point.
    """

    points: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    @property
    def revealed(self) -> float:
        """The part of the unit square that lies outside the band.

        Between two neighbouring points the value may rise at once, or only at the end. So there
        the band reaches from the lowest value at the left point to the highest at the right one.
        """
        widths = np.diff(self.points)
        heights = self.high[1:] - self.low[:-1]
        return max(1 - float(widths @ heights), 0)


def band_of(answers: Sequence[Answer], precision: Precision) -> Band | None:
    """Work out the band that some answers leave, or return None if no valuation fits them."""
    try:
        knowledge = knowledge_of(answers, precision)
    except NoValuationError:
        return None
    points = knowledge.points
    low = [-most for most in knowledge.most_to(points, ZERO)]
    high = knowledge.most_from(ZERO, points)
    return Band(np.array(points, float), np.array(low, float), np.array(high, float))
