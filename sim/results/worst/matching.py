"""Solves the assignment problem in exact numbers, by the Hungarian method.

SciPy's solver works in floats, and so it cannot decide between two sums that are nearly equal.
"""

from collections.abc import Sequence

from gmpy2 import mpq

from ....protocols.core.numbers import ZERO

Costs = Sequence[Sequence[mpq]]


def cheapest_matching(costs: Costs) -> list[int]:
    """Give each row of a square table its own column, so that the sum of their costs is least.

    >>> cheapest_matching([[1, 2], [1, 5]])
    [1, 0]
    """
    matching = _Matching(costs)
    for row in range(len(costs)):
        matching.add(row)
    return [matching.column_of[row] for row in range(len(costs))]


class _Matching:
    """The cheapest matching of the rows so far.

    Each row and each column has a *price*. No cost of a matched row is below the sum of its two
    prices, and a matched pair's cost equals that sum. That proves the matching to be the cheapest.
    """

    def __init__(self, costs: Costs) -> None:
        self.column_of: dict[int, int] = {}
        self._row_of: dict[int, int] = {}
        self._costs = costs
        self._row_price = [ZERO] * len(costs)
        self._column_price = [ZERO] * len(costs)

    def add(self, new_row: int) -> None:
        """Match one more row, by the cheapest *chain*.

        In a chain the new row takes a column. The row that loses this column takes another one, and
        so on, until a row takes a free column.
        """
        free_column, taker, settled = self._find_chain(new_row)
        self._update_prices(new_row, settled[free_column], settled)
        self._shift_rows(free_column, taker)

    def _find_chain(self, new_row: int) -> tuple[int, dict[int, int], dict[int, mpq]]:
        """Return the free column, the row that takes each column, and the extra costs found."""
        # For each column, the extra cost of the cheapest chain so far that takes it.
        extra = {column: self._excess(new_row, column) for column in range(len(self._costs))}
        taker = dict.fromkeys(extra, new_row)
        settled: dict[int, mpq] = {}
        while True:
            # At equal cost a free column is best, since it ends the chain.
            column = min(extra, key=lambda column: (extra[column], column in self._row_of))
            cost = settled[column] = extra.pop(column)
            if column not in self._row_of:
                return column, taker, settled
            displaced = self._row_of[column]
            for other, so_far in extra.items():
                by_this_row = cost + self._excess(displaced, other)
                if by_this_row < so_far:
                    extra[other] = by_this_row
                    taker[other] = displaced

    def _update_prices(self, new_row: int, cost: mpq, settled: dict[int, mpq]) -> None:
        self._row_price[new_row] += cost
        for taken, its_cost in settled.items():
            self._column_price[taken] -= cost - its_cost
            if taken in self._row_of:
                self._row_price[self._row_of[taken]] += cost - its_cost

    def _shift_rows(self, last_column: int, taker: dict[int, int]) -> None:
        """Follow the chain back from its end, and give each of its rows the new column."""
        free_column: int | None = last_column
        while free_column is not None:
            row = taker[free_column]
            given_up = self.column_of.get(row)
            self.column_of[row] = free_column
            self._row_of[free_column] = row
            free_column = given_up

    def _excess(self, row: int, column: int) -> mpq:
        return self._costs[row][column] - self._row_price[row] - self._column_price[column]
