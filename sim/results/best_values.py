"""Finds an agent's *best value*: the most that any agent's piece is worth to it."""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from ...agents.valuation import Valuation
from ...protocols.core.pieces import Share, from_the_left

# With more intervals than this, floats first rule out the pieces that cannot be an agent's best.
_FEW_INTERVALS = 12
_POINT_ERROR = 1e-15  # far more than a point of [0, 1] moves when it is rounded to a float
_VALUE_ERROR = 1e-12  # allows for the rounding of the values, as they are interpolated and added


class BestValues:
    """Finds the value of the piece that is worth most by a valuation, among some fixed pieces."""

    def __init__(self, pieces: Sequence[Share]) -> None:
        self._pieces = pieces
        held = from_the_left(pieces)  # NumPy interpolates fastest at points that are in order
        self._ends = np.array([interval for interval, _ in held], float)
        self._holders = np.array([agent for _, agent in held], np.int64)

    def of_each(self, valuations: Sequence[Valuation]) -> list[mpq]:
        """Return the exact best value by each valuation."""
        # Many agents may share one valuation, whose best value is then worked out once.
        best_values = {valuation: self._best_value(valuation) for valuation in set(valuations)}
        return [best_values[valuation] for valuation in valuations]

    def _best_value(self, valuation: Valuation) -> mpq:
        if len(self._holders) <= _FEW_INTERVALS:
            return max(map(valuation.value, self._pieces))
        holders = self._holders_of_likely_best(valuation)
        return max(valuation.value(self._pieces[agent]) for agent in holders)

    def _holders_of_likely_best(self, valuation: Valuation) -> list[int]:
        """List the agents whose piece may be the best by this valuation, judging in floats.

        To value n pieces exactly for each of n agents is slow. So each piece's value is bounded in
        floats. A piece is ruled out if its upper bound is below the lower bound of another piece.
        """
        knots = np.array(valuation.knots, float)
        levels = np.array(valuation.levels, float)
        # The cumulative value never falls. So however steep it is, its value at an exact point
        # lies between its values a little to the left and a little to the right of the float.
        low_at_left, low_at_right = np.interp(self._ends - _POINT_ERROR, knots, levels).T
        high_at_left, high_at_right = np.interp(self._ends + _POINT_ERROR, knots, levels).T
        # `bincount` adds up the intervals of each holder.
        lower_bounds = np.bincount(self._holders, low_at_right - high_at_left)
        upper_bounds = np.bincount(self._holders, high_at_right - low_at_left)
        may_be_best = upper_bounds >= lower_bounds.max() - _VALUE_ERROR
        holders: list[int] = np.flatnonzero(may_be_best).tolist()
        return holders
