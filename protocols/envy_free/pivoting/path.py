"""The path leads from the uncut cake to a division with no envy, for valuations that are known.

The method is like Scarf's and Lemke's, and `__init__.py` explains it. In short: a graph, the
*forest*, has *edges* from each agent to some of its favourite pieces. Each edge after an agent's
first is a *tie*, an equation that keeps two pieces equal for that agent. The ties leave the cuts
one line to move along, and a *pivot* moves them to the next event. Either a new tie arises, which
usually makes the forest drop an old edge, or a cut reaches a *wall*. Walls divide the cake into
*cells*, and every density is constant within a cell.

The valuations are given by `grid`, the walls from 0 to 1, and by `levels`, each agent's value of
the cake up to each wall. Levels must rise strictly. The same code runs on floats and, slowly but
without rounding, on arrays of exact numbers.

A run can take millions of pivots, so a pivot works on whole arrays and makes few calls. The order
of its operations on floats decides which division is found.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .forest import Edge, Forest

Array = NDArray[Any]
DrivingCut = tuple[int, int]  # a cut, and its heading: 1 to the right, or −1 to the left

# A *gain* is the rate at which a piece catches up with an agent's favourite. In floats, a gain
# under this fraction of the fastest cut's speed counts as a rounding error.
_FLOAT_ROUNDING = 1e-12


class PathLostError(ArithmeticError):
    """Rounding, or two events that coincide, has led off the path."""


def follow(path: "Path", count_pivot: Callable[[], None]) -> tuple[Array, list[int]]:
    """Follow a path to its end, and call `count_pivot` before each pivot.

    Returns:
        The n − 1 cuts, and the number of each agent's piece, counted from the left.

    Raises:
        PathLostError: If the path runs in a loop, or cannot go on.
    """
    # The true path never returns to a state. Brent's method spots a loop cheaply: it compares each
    # state with one saved state, which it renews whenever the count of pivots is a power of two.
    saved_state = None
    pivots = 0
    with np.errstate(all="ignore"):
        while not path.has_ended:
            count_pivot()
            path.pivot()
            pivots += 1
            state = path.state()
            if state == saved_state and not path.has_ended:
                raise PathLostError
            if pivots.bit_count() == 1:
                saved_state = state
    return path.cuts[1:-1], path.forest.assignment()


class Path:
    """The current place on the path. Each pivot solves the equations from scratch.

    The equations are for the speeds of the cuts. There is one for each tie, and a last one that
    says which way to go. That way leads away from the latest event: either a cut goes on into the
    cell that it has entered, or an agent comes to like the piece of its dropped edge less.

    Attributes:
        cuts: Piece p lies between `cuts[p]` and `cuts[p + 1]`. The outer two stay at 0 and 1.
        cells: The cell of each cut. Cell c lies between `grid[c]` and `grid[c + 1]`.
        slopes: Each agent's density in each cell.
        forest: The edges and their weights.
        has_ended: Whether the cuts are those of a division with no envy.
        favourites: The piece of each agent's first edge, with which its other pieces are compared.
        has_no_edge: For each agent and piece, whether no edge joins them.
        equation_agents: The agent of each equation.
        signs: For each equation, the factors that turn its agent's levels at the cuts into the
            value of its piece minus the value of the agent's favourite.
        driving_cut: The cut that says which way to go, or `None` if a dropped edge says so.
    """

    driving_cut: DrivingCut | None

    def __init__(self, grid: Array, levels: Array) -> None:
        self.grid = grid
        self.levels = levels
        self.slopes = np.diff(levels) / np.diff(grid)
        self.rounding = 0 if grid.dtype == object else _FLOAT_ROUNDING
        self.agents = np.arange(len(levels))
        self.forest = Forest(len(levels))
        self.has_ended = False
        self.cuts = grid[[0, -1]]
        self.cells = np.array([0, len(grid) - 2])
        self._open_piece()

    def state(self) -> object:
        """Return a value that identifies this stretch of the path, for detecting a loop."""
        return self.cells.tobytes(), self.signs.tobytes(), self.equation_agents.tobytes()

    def pivot(self) -> None:
        """Move the cuts along their line to the next event, and deal with that event."""
        slopes = self.slopes[:, self.cells]  # by agent and cut
        speeds = np.zeros_like(self.cuts)
        speeds[1:-1] = _solve(*self._equations(slopes))

        # When does the first cut reach a wall? A cut that moves right reaches wall `cell + 1`.
        walls = self.grid[self.cells + (speeds > 0)]
        wall_time, cut = _soonest(walls - self.cuts, speeds, speeds != 0)

        # When does the first piece catch up with an agent's favourite?
        cut_levels = self.levels[:, self.cells] + slopes * (self.cuts - self.grid[self.cells])
        shortfalls = -self._over_favourite(cut_levels)
        gains = self._over_favourite(slopes * speeds)
        # Two pieces inside one cell that are tied for one agent are equal for all. They stay
        # equal as the cuts move, so the gain is zero but for rounding, and must not cause an event.
        is_gaining = (gains > self.rounding * np.abs(speeds).max()) & self.has_no_edge
        tie_time, tie_index = _soonest(shortfalls, gains, is_gaining)

        time = min(wall_time, tie_time)
        if not time < np.inf:  # written so as to catch NaN too
            raise PathLostError
        self.cuts = self.cuts + max(time, 0) * speeds
        if wall_time <= tie_time:
            self.cuts[cut] = walls[cut]
            self._cross_wall(cut, 1 if speeds[cut] > 0 else -1)
        else:
            agent, piece = divmod(tie_index, self.forest.last + 1)
            self._after_tie(self.forest.add(agent, piece))

    def _after_tie(self, dropped: Edge | None) -> None:
        """Go on after a new edge, which has either emptied an old one or filled the last piece."""
        if dropped is not None:
            self._set_course(dropped)
        elif self.forest.last == len(self.agents) - 1:
            self.has_ended = True
        else:
            self.forest.last += 1
            self._open_piece()

    def _equations(self, slopes: Array) -> tuple[Array, Array]:
        """Return the matrix and the right side of the equations for the inner cuts' speeds."""
        matrix = (self.signs * slopes[self.equation_agents])[:, 1:-1]
        right_side = np.zeros_like(matrix[0])
        if self.driving_cut is None:
            right_side[-1] = -1  # the piece of the dropped edge falls behind the favourite
        else:
            cut, heading = self.driving_cut
            matrix[-1] = 0
            matrix[-1, cut - 1] = self.grid[-1]  # which is 1, as a float or as an exact number
            right_side[-1] = heading
        return matrix, right_side

    def _over_favourite(self, at_cuts: Array) -> Array:
        """Turn each agent's levels at the cuts into each piece's value minus its favourite's.

        Given the rates at which the levels change, this returns the rates of those differences.
        """
        per_piece = at_cuts[:, 1:] - at_cuts[:, :-1]
        difference: Array = per_piece - per_piece[self.agents, self.favourites][:, None]
        return difference

    def _cross_wall(self, cut: int, heading: int) -> None:
        """Take a cut into the next cell or, at the end of the cake, close the last piece."""
        if 0 <= self.cells[cut] + heading < len(self.grid) - 1:
            self.cells[cut] += heading
            self.driving_cut = (cut, heading)
            return
        # On the true path only the last cut reaches an end of the cake, and only the right end.
        # Its piece then has no edges. With two pieces, that would be the start of the path again.
        last = self.forest.last
        can_close = cut == last and heading > 0 and last > 1 and self.has_no_edge[:, last].all()
        if not can_close:
            raise PathLostError
        self.cuts = self.cuts[:-1]
        self.cells = self.cells[:-1]
        self._set_course(self.forest.close_last())

    def _open_piece(self) -> None:
        """Add an empty piece at the right end of the cake, and let its cut move left."""
        self.cuts = np.append(self.cuts, self.grid[-1:])
        self.cells = np.append(self.cells, len(self.grid) - 2)
        self._set_course(None, driving_cut=(self.forest.last, -1))

    def _set_course(self, dropped: Edge | None, driving_cut: DrivingCut | None = None) -> None:
        """Rebuild the equations from the forest, with the last one for the dropped edge.

        If there is a driving cut, `_equations` overwrites the last equation.
        """
        weights = self.forest.weights
        piece_count = self.forest.last + 1

        # List the pieces of all the edges, agent by agent. Each agent's first is its favourite.
        edge_pieces = np.fromiter(chain.from_iterable(weights), int)
        edge_counts = np.fromiter(map(len, weights), int, len(weights))
        first_edges = edge_counts.cumsum() - edge_counts
        self.favourites = edge_pieces[first_edges]

        # Each of the other edges has an equation, and so has the dropped one.
        if dropped is None:
            last_agent, last_piece = 0, edge_pieces[0]  # a placeholder
        else:
            last_agent, last_piece = dropped
        has_equation = np.ones(len(edge_pieces) + 1, bool)
        has_equation[first_edges] = False
        equation_pieces = np.append(edge_pieces, last_piece)[has_equation]
        self.equation_agents = np.append(self.agents.repeat(edge_counts - 1), last_agent)
        rows = piece_rows(piece_count)
        self.signs = rows[equation_pieces] - rows[self.favourites[self.equation_agents]]

        self.has_no_edge = np.ones((len(weights), piece_count), dtype=bool)
        self.has_no_edge[self.agents, self.favourites] = False
        self.has_no_edge[self.equation_agents[:-1], equation_pieces[:-1]] = False
        self.driving_cut = driving_cut


@lru_cache(maxsize=2)
def piece_rows(piece_count: int) -> Array:
    """Make the matrix whose row p turns the levels at the cuts into the value of piece p.

    Callers share the result, and must not change it.
    """
    right_ends = np.eye(piece_count, piece_count + 1, 1, dtype=np.int8)
    left_ends = np.eye(piece_count, piece_count + 1, dtype=np.int8)
    return right_ends - left_ends


def _soonest(distances: Array, speeds: Array, is_moving: Array) -> tuple[Any, int]:
    """Return the least time in which a moving entry covers its distance, and its flat index.

    The time is infinite if nothing moves.
    """
    [candidates] = is_moving.ravel().nonzero()
    if not candidates.size:
        return np.inf, 0
    times = distances.ravel()[candidates] / speeds.ravel()[candidates]
    first = times.argmin()
    return times[first], int(candidates[first])


def _solve(matrix: Array, right_side: Array) -> Array:
    """Solve linear equations in floats or in exact numbers. Raise `PathLostError` if singular."""
    if matrix.dtype == object:
        return _solve_exactly(matrix, right_side)
    try:
        return np.linalg.solve(matrix, right_side)
    except np.linalg.LinAlgError:
        raise PathLostError from None


def _solve_exactly(matrix: Array, right_side: Array) -> Array:
    """Solve linear equations by Gauss–Jordan elimination, as NumPy cannot for exact numbers."""
    rows = np.column_stack([matrix, right_side])
    for column in range(len(rows)):
        [nonzero_offsets] = rows[column:, column].nonzero()
        if not nonzero_offsets.size:
            raise PathLostError
        chosen = column + nonzero_offsets[0]
        rows[[column, chosen]] = rows[[chosen, column]]
        rows[column] /= rows[column, column]
        [nonzero_rows] = rows[:, column].nonzero()
        for row in nonzero_rows:
            if row != column:
                rows[row] -= rows[row, column] * rows[column]
    return rows[:, -1]
