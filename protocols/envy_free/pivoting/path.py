"""Follows a path of the Scarf and Lemke family to an envy-free division of a known model.

The model is a grid from 0 to 1 and each agent's strictly rising cumulative value on it. The
same code runs on floats and, slowly but without rounding, on arrays of exact numbers.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .forest import Edge, Forest

Array = NDArray[Any]


class PathLostError(ArithmeticError):
    """Rounding, or a tie in the model, led off the path."""


def follow(path: "Path", count_pivot: Callable[[], None]) -> tuple[Array, list[int]]:
    """The n − 1 cuts and each agent's piece, numbered from the left."""
    landmark, pivots = None, 0
    with np.errstate(all="ignore"):
        while not path.ended:
            count_pivot()
            path.pivot()
            # The true path never returns to a state. Brent's method spots a loop cheaply.
            state = path.state()
            pivots += 1
            if state == landmark and not path.ended:
                raise PathLostError
            if pivots.bit_count() == 1:
                landmark = state
    return path.cuts[1:-1], path.forest.matching()


class Path:
    """Piece p lies between `cuts[p]` and `cuts[p + 1]`. The outer two cuts stay at 0 and 1."""

    driving_cut: tuple[int, int] | None  # with its heading

    def __init__(self, grid: Array, levels: Array) -> None:
        self.grid, self.levels = grid, levels
        self.slopes = np.diff(levels) / np.diff(grid)
        self.rounding = 0 if grid.dtype == object else 1e-12
        self.agents = np.arange(len(levels))
        self.forest = Forest(len(levels))
        self.ended = False
        self.cuts = grid[[0, -1]]
        self.cells = np.array([0, len(grid) - 2])
        self._open_piece()

    def state(self) -> object:
        return self.cells.tobytes(), self.signs.tobytes(), self.askers.tobytes()

    def pivot(self) -> None:
        """Move the cuts along their line to the next event, and deal with it."""
        slopes = self.slopes[:, self.cells]
        speeds = np.zeros_like(self.cuts)
        speeds[1:-1] = _solve(*self._equations(slopes))

        walls = self.grid[self.cells + (speeds > 0)]
        wall_time, cut = _soonest(walls - self.cuts, speeds, speeds != 0)
        ends = self.levels[:, self.cells] + slopes * (self.cuts - self.grid[self.cells])
        gains = self._over_favourite(slopes * speeds)
        # Pieces inside one cell tie for all agents at once. Such ties last, and are no event.
        gaining = (gains > self.rounding * np.abs(speeds).max()) & self.unused
        tie_time, tie = _soonest(-self._over_favourite(ends), gains, gaining)

        if not min(wall_time, tie_time) < np.inf:
            raise PathLostError
        self.cuts = self.cuts + max(min(wall_time, tie_time), 0) * speeds
        if wall_time <= tie_time:
            self.cuts[cut] = walls[cut]
            self._cross(cut, 1 if speeds[cut] > 0 else -1)
        else:
            self._after_tie(self.forest.add(*divmod(tie, self.forest.last + 1)))

    def _after_tie(self, dropped: Edge | None) -> None:
        if dropped:
            self._leave(dropped)
        elif self.forest.last == len(self.agents) - 1:
            self.ended = True
        else:
            self.forest.last += 1
            self._open_piece()

    def _equations(self, slopes: Array) -> tuple[Array, Array]:
        """For the speeds that keep every agent indifferent, with the last row saying which way."""
        matrix = (self.signs * slopes[self.askers])[:, 1:-1]
        right = np.zeros_like(matrix[0])
        right[-1] = -1
        if self.driving_cut:
            cut, right[-1] = self.driving_cut
            matrix[-1] = 0
            matrix[-1, cut - 1] = self.grid[-1]
        return matrix, right

    def _over_favourite(self, at_cuts: Array) -> Array:
        per_piece = at_cuts[:, 1:] - at_cuts[:, :-1]
        difference: Array = per_piece - per_piece[self.agents, self.favourites][:, None]
        return difference

    def _cross(self, cut: int, heading: int) -> None:
        if 0 <= self.cells[cut] + heading < len(self.grid) - 1:
            self.cells[cut] += heading
            self.driving_cut = cut, heading
            return
        last = self.forest.last
        if cut != last or last == 1 or heading < 0 or not self.unused[:, last].all():
            raise PathLostError
        self.cuts, self.cells = self.cuts[:-1], self.cells[:-1]
        self._leave(self.forest.close_last())

    def _open_piece(self) -> None:
        self.cuts = np.append(self.cuts, self.grid[-1:])
        self.cells = np.append(self.cells, len(self.grid) - 2)
        self._leave(None, (self.forest.last, -1))

    def _leave(self, dropped: Edge | None, driving_cut: tuple[int, int] | None = None) -> None:
        """Rebuild the equations, so that the dropped edge's agent will like that piece less."""
        weights, pieces = self.forest.weights, self.forest.last + 1
        # Each agent's edges in turn, of which its first is its favourite.
        counts = np.fromiter(map(len, weights), int, len(weights))
        edges, firsts = np.fromiter(chain.from_iterable(weights), int), counts.cumsum() - counts
        self.favourites = edges[firsts]
        agent, piece = dropped or (0, edges[0])
        self.askers = np.append(self.agents.repeat(counts - 1), agent)
        is_a_tie = np.ones(len(edges) + 1, bool)
        is_a_tie[firsts] = False
        others = np.append(edges, piece)[is_a_tie]
        self.unused = np.ones((len(weights), pieces), dtype=bool)
        self.unused[self.agents, self.favourites] = False
        self.unused[self.askers[:-1], others[:-1]] = False
        rows = piece_rows(pieces)
        self.signs = rows[others] - rows[self.favourites[self.askers]]
        self.driving_cut = driving_cut


@lru_cache(maxsize=2)
def piece_rows(pieces: int) -> Array:
    """Row p gives piece p's value from the values at the cuts."""
    return np.eye(pieces, pieces + 1, 1, dtype=np.int8) - np.eye(pieces, pieces + 1, dtype=np.int8)


def _soonest(distances: Array, speeds: Array, moving: Array) -> tuple[Any, int]:
    """The least time to close a distance, and its flat index."""
    [candidates] = moving.ravel().nonzero()
    if not candidates.size:
        return np.inf, 0
    times = distances.ravel()[candidates] / speeds.ravel()[candidates]
    first = times.argmin()
    return times[first], int(candidates[first])


def _solve(matrix: Array, right: Array) -> Array:
    if matrix.dtype != object:
        try:
            return np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            raise PathLostError from None
    rows = np.column_stack([matrix, right])
    for column in range(len(rows)):
        [usable] = rows[column:, column].nonzero()
        if not usable.size:
            raise PathLostError
        rows[[column, column + usable[0]]] = rows[[column + usable[0], column]]
        rows[column] /= rows[column, column]
        for row in rows[:, column].nonzero()[0]:
            if row != column:
                rows[row] -= rows[row, column] * rows[column]
    return rows[:, -1]
