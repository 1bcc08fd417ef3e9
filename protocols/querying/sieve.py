"""Rough floors under everybody's next mark at once, so that a race need not look at every agent."""

from collections.abc import Sequence

import numpy as np

_ROWS_AN_AGENT, _MOST_CELLS = 16, 16_000_000
_MOST_ROWS_A_MARK = 128
_DOWN = 1 - 2**-22  # so that rounding to 32 bits never raises a floor


class Sieve:
    """Row r has, for each agent, the furthest end of a mark that starts left of r / rows.

    It may be too low, and never too high: it only puts off looking at an agent.
    """

    def __init__(self, n: int) -> None:
        self._rows = min(_ROWS_AN_AGENT * n, _MOST_CELLS // n)
        self._floors = np.zeros((self._rows + 1, n), np.float32)

    def in_order(self, start: float, limit: float) -> tuple[list[int], list[float]]:
        """Those who may mark by `limit`, from the lowest floor; and their floors."""
        floors = self._floors[int(start * self._rows)].astype(float)
        [agents] = (floors <= +limit).nonzero()
        agents = agents[floors[agents].argsort()]
        return agents.tolist(), floors[agents].tolist()

    def add(self, start: float, agents: Sequence[int], ends: Sequence[float]) -> None:
        row = np.zeros(self._floors.shape[1], np.float32)
        row[agents] = np.array(ends) * _DOWN
        first = int(start * self._rows) + 1
        last = min(int(row.max() * self._rows), first + _MOST_ROWS_A_MARK)
        np.maximum(block := self._floors[first : last + 1], row, out=block)

    def retire(self, agent: int) -> None:
        self._floors[:, agent] = np.inf
