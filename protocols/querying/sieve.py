"""Rough floors under all agents' next marks, so that a contest need not look at every agent.

In a *contest*, the agents mark where the cake from one *start* is worth the value that each needs,
and the leftmost mark wins. `Frugal` (frugal.py) looks for that winner.

A *floor* is a point before which a mark cannot lie. If an agent once marked from x to y, then y is
a floor under its marks from x or any later start, because its need only rises. `Reach` finds such a
floor for one agent at a time. The sieve keeps floors for all agents in one NumPy table, so that a
single row tells `Frugal` which agents to look at first, and which it need not look at.

The table has a column for each agent, and a row for each of many evenly spaced starts. Row r holds
the furthest end of a mark that starts left of r / rows. An entry may be too low, and then `Frugal`
merely looks at the agent sooner than it had to. An entry must never be too high, since that could
hide the winner. Every rounding here therefore goes down.
"""

from collections.abc import Sequence

import numpy as np

# A piece is about 1/n long, and so it spans about this many rows.
_ROWS_PER_AGENT = 16
# A limit on memory: 64 MB, at 4 bytes for each entry.
_MOST_ENTRIES = 16_000_000
# `add` updates about this many rows at most, to save time. Later rows merely stay too low.
_MOST_ROWS_PER_CONTEST = 128
# An end is first multiplied by this, so that rounding it to 32 bits never raises a floor.
_SHRINK = 1 - 2**-22


class Sieve:
    """A table of floors under the next marks of n agents. Points are floats, as from keys.py."""

    def __init__(self, n: int) -> None:
        self._rows = min(_ROWS_PER_AGENT * n, _MOST_ENTRIES // n)
        self._floors = np.zeros((self._rows + 1, n), np.float32)

    def in_order(self, start: float, limit: float) -> tuple[list[int], list[float]]:
        """List the agents whose marks from `start` may be at or before `limit`, and their floors.

        Both lists begin with the lowest floor.
        """
        floors = self._floors[int(start * self._rows)].astype(float)
        [agents] = (floors <= float(limit)).nonzero()
        agents = agents[floors[agents].argsort()]
        return agents.tolist(), floors[agents].tolist()

    def add(self, start: float, agents: Sequence[int], ends: Sequence[float]) -> None:
        """Raise the floors by the marks of one contest, which all run from `start`."""
        new_floors = np.zeros(self._floors.shape[1], np.float32)
        new_floors[agents] = np.array(ends) * _SHRINK

        first_row = int(start * self._rows) + 1
        # A floor is of no use to a start that lies past it.
        last_useful_row = int(new_floors.max() * self._rows)
        last_row = min(last_useful_row, first_row + _MOST_ROWS_PER_CONTEST)
        rows = self._floors[first_row : last_row + 1]
        np.maximum(rows, new_floors, out=rows)

    def retire(self, agent: int) -> None:
        """Leave this agent out of all later contests, because no piece can satisfy its need."""
        self._floors[:, agent] = np.inf
