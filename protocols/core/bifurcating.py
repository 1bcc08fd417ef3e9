"""The test for a bifurcating interval, which the protocols and the figures share.

In Barman and Kulkarni's paper, an interval is *bifurcating* for an agent if it is worth at least
1/4, and the cake on each side of it is worth at most 1/2. A protocol may declare other thresholds.
"""

from typing import Any, NamedTuple

from .numbers import HALF, QUARTER


class Thresholds(NamedTuple):
    """The two values that decide whether an interval is bifurcating.

    Attributes:
        least_within: The least that the interval itself must be worth.
        most_beside: The most that the cake on either side of it may be worth.
    """

    least_within: Any
    most_beside: Any

    def are_met(self, before: Any, within: Any, after: Any) -> Any:
        """Tell whether an interval with these values before, within and after it is bifurcating.

        The values may be exact numbers or arrays of floats. Arrays need `&` in place of `and`.
        """
        is_large = within >= self.least_within
        return is_large & (before <= self.most_beside) & (after <= self.most_beside)


PAPERS_THRESHOLDS = Thresholds(QUARTER, HALF)
