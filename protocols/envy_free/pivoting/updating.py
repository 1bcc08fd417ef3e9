"""The same path as in `path.py`, with pivots that are cheaper for many agents.

Read `path.py` first: it explains pivots, ties, edges, walls and gains.

`Path` solves its equations from scratch at each pivot, which takes O(n³) operations. But an event
changes only one equation, or the slopes at one cut. So the inverse of the matrix changes by rank
one, and `UpdatingPath` updates it in O(n²), by the Sherman–Morrison formula. It works in floats
only, and updates let rounding errors grow. So it works everything out afresh, in a *refresh*, at
regular times and whenever the equations no longer hold well.

One equation is always the *driver*. The cuts move so that it changes while all the ties stay true,
and so their speeds are one row of the inverse.

The solver spends most of its time here, so this code reuses its arrays, and calls the linear
algebra library BLAS directly. The order of its operations on floats decides which division is
found.
"""

import numpy as np

from .forest import Edge
from .path import Array, DrivingCut, Path, PathLostError, piece_rows

_REFRESH_EVERY = 200  # pivots
# These two are fractions of the fastest cut's speed.
_FAINT_GAIN = 1e-8  # a slower gain may be a rounding error, so `Path` decides that pivot
_MOST_DRIFT = 1e-10  # a greater error in an equation calls for a refresh
# This takes the place of a distance of zero, so that one can divide by it.
_TINY = 1e-300


class UpdatingPath(Path):
    """A path that updates the inverse of its equations from one pivot to the next.

    Of the attributes that `Path` builds from the forest, `signs` and `has_no_edge` are right only
    just after a refresh. The arrays below take their place.
    """

    # These have a row for each equation, and a column for each cut, the outer two included.
    _signs: Array
    _matrix: Array
    _inverse: Array  # row r has the speeds that change equation r at rate 1, and no other
    # These have a row for each cut or piece, and a column for each agent.
    _cut_slopes: Array
    _shortfalls: Array  # how far a piece is below the agent's favourite; infinite for an edge
    _cut_scratch: Array  # room for the results of one pivot
    _piece_scratch: Array

    _favourite_indices: Array  # each agent's favourite, as a flat index into a table of pieces
    _tie_rows: dict[Edge, int]  # the equation of each tie
    _driver: int  # the one equation that need not stay true; its change moves the cuts
    _driver_rate: float  # 1 or −1
    _dropped: Edge | None  # the edge that was dropped last, from which a refresh sets the course

    def __init__(self, grid: Array, levels: Array) -> None:
        from scipy.linalg import blas  # imported late, as it is slow to load

        self._add_multiple = blas.daxpy  # y += a x
        self._add_outer_product = blas.dger
        self._cell_slopes = np.ascontiguousarray((np.diff(levels) / np.diff(grid)).T)
        self._edges_hash = 0  # of the edges that have come and gone in `_add_tie`
        self._age = 0  # pivots since the last refresh; set to _REFRESH_EVERY to ask for one
        super().__init__(grid, levels)

    def state(self) -> object:
        """Identify this stretch of the path, more cheaply than `Path`, by a hash of the edges."""
        return self.cells.tobytes(), self._edges_hash

    def pivot(self) -> None:
        """Move the cuts to the next event, and update the arrays for it."""
        if self._age >= _REFRESH_EVERY:
            self._refresh()
        speeds, fastest = self._speeds()
        self._age += 1

        # When does the first cut reach a wall? A cut that moves right reaches wall `cell + 1`.
        # Nearness is 1 / time, so a cut that does not move has the nearness 0, and no special case.
        walls = self.grid.take(self.cells + (speeds > 0))
        nearness = speeds / (walls - self.cuts + np.copysign(_TINY, speeds))
        cut = int(np.abs(nearness).argmax())
        wall_time = 1 / nearness[cut]

        # When does the first piece catch up with an agent's favourite? Every gain is lowered by
        # the rounding error, so that only a real gain is above zero.
        rounding_error = self.rounding * fastest
        level_rates = np.multiply(self._cut_slopes, speeds[:, None], out=self._cut_scratch)
        gains = np.subtract(level_rates[1:], level_rates[:-1], out=self._piece_scratch)
        gains -= gains.take(self._favourite_indices) + rounding_error
        tie_nearness = np.divide(gains, self._shortfalls, out=level_rates[1:])
        piece, agent = divmod(int(tie_nearness.argmax()), len(self.agents))
        gain = gains[piece, agent]
        shortfall = self._shortfalls[piece, agent]
        tie_time = shortfall / (gain + rounding_error) if gain > 0 else np.inf

        if tie_time < wall_time and gain < _FAINT_GAIN * fastest:
            super()._set_course(self._dropped, self.driving_cut)
            super().pivot()
            self._age = _REFRESH_EVERY
            return

        time = max(min(wall_time, tie_time), 0)
        if not time < np.inf:  # written so as to catch NaN too
            raise PathLostError
        self.cuts += time * speeds
        self._add_multiple(gains.ravel(), self._shortfalls.ravel(), a=-time)
        np.maximum(self._shortfalls, _TINY, out=self._shortfalls)
        if wall_time <= tie_time:
            self.cuts[cut] = walls[cut]
            self._enter_cell(cut, 1 if speeds[cut] > 0 else -1)
        else:
            self._add_tie(agent, piece)

    def _speeds(self) -> tuple[Array, float]:
        """Return the velocity of each cut, and the greatest speed. Refresh if errors grew."""
        speeds = self._inverse[self._driver] * self._driver_rate
        if self.driving_cut is not None:
            cut, heading = self.driving_cut
            if speeds[cut] * heading < 0:  # the cut would turn back into the cell that it left
                speeds = -speeds
                self._driver_rate = -self._driver_rate
        fastest = np.abs(speeds).max()

        errors = self._matrix @ speeds
        errors[self._driver] = 0
        # Just after a refresh, another would not help. The `not` catches NaN too.
        if self._age > 0 and not np.abs(errors).max() <= _MOST_DRIFT * fastest:
            self._refresh()
            return self._speeds()
        return speeds, fastest

    def _enter_cell(self, cut: int, heading: int) -> None:
        """Take a cut across a wall. Its slopes change, and so does its column of the matrix."""
        self._cross_wall(cut, heading)
        if self._age >= _REFRESH_EVERY:  # the next pivot refreshes, as after a piece has closed
            return
        slopes = self._cell_slopes[self.cells[cut]]
        self._cut_slopes[cut] = slopes
        column = self._signs[:, cut] * slopes.take(self.equation_agents)
        column[self._driver] = self._matrix[self._driver, cut]  # the driver need not be a tie
        change = (column - self._matrix[:, cut]) @ self._inverse
        self._matrix[:, cut] = column
        self._subtract_from_inverse(self._inverse[:, cut] / (1 + change[cut]), change)

    def _add_tie(self, agent: int, piece: int) -> None:
        """Give a new tie the driver's row, and make the row of the dropped edge the driver."""
        self._edges_hash ^= hash((agent, piece))
        dropped = self.forest.add(agent, piece)
        if dropped is None:
            self._after_tie(None)
            return
        self._edges_hash ^= hash(dropped)
        self._dropped = dropped
        self.driving_cut = None

        # Replace the driver's equation. Each other row of the inverse must then leave the new
        # equation unchanged, so its effect on that equation is taken out.
        inverse = self._inverse
        row = self._driver
        self._set_row(row, agent, piece)
        effects = inverse @ self._matrix[row]
        inverse[row] /= effects[row]
        effects[row] = 0
        self._subtract_from_inverse(effects, inverse[row].copy())
        self._shortfalls[piece, agent] = np.inf

        dropped_agent, dropped_piece = dropped
        self._shortfalls[dropped_piece, dropped_agent] = _TINY
        if dropped_piece == self.favourites[dropped_agent]:
            # The agent's ties were all against that piece, so they are restated against its next
            # one. The tie between those two is turned around, and becomes the dropped edge's row.
            favourite, *other_pieces = self.forest.weights[dropped_agent]
            self.favourites[dropped_agent] = favourite
            self._favourite_indices[dropped_agent] = favourite * len(self.agents) + dropped_agent
            row = self._tie_rows.pop((dropped_agent, favourite))
            inverse[row] *= -1
            self._set_row(row, dropped_agent, dropped_piece)
            for other_piece in other_pieces:
                other_row = self._tie_rows[dropped_agent, other_piece]
                inverse[row] -= inverse[other_row]
                self._set_row(other_row, dropped_agent, other_piece)
        self._driver = self._tie_rows.pop(dropped)
        self._driver_rate = -1

    def _set_row(self, row: int, agent: int, piece: int) -> None:
        """Write the equation that an agent's value of a piece stays equal to its favourite's."""
        favourite = self.favourites[agent]
        signs = self._signs[row]
        np.subtract(self._piece_rows[piece], self._piece_rows[favourite], out=signs)
        np.multiply(signs, self._cut_slopes[:, agent], out=self._matrix[row])
        self.equation_agents[row] = agent
        self._tie_rows[agent, piece] = row

    def _subtract_from_inverse(self, by_row: Array, by_cut: Array) -> None:
        """Subtract the outer product of two vectors from the inverse, in place."""
        # BLAS overwrites only a matrix that is stored column by column, as the transpose is.
        self._add_outer_product(-1.0, by_cut, by_row, a=self._inverse.T, overwrite_a=True)

    def _set_course(self, dropped: Edge | None, driving_cut: DrivingCut | None = None) -> None:
        """Only store the arguments, and leave the equations to a refresh at the next pivot."""
        self._dropped = dropped
        self.driving_cut = driving_cut
        self._age = _REFRESH_EVERY

    def _refresh(self) -> None:
        """Work out all the arrays afresh, from the forest and the cuts."""
        super()._set_course(self._dropped, self.driving_cut)
        self._cut_slopes = self._cell_slopes[self.cells]
        self._refresh_equations()
        self._refresh_shortfalls()
        self._age = 0

    def _refresh_equations(self) -> None:
        """Take the equations as `Path` has them, with the last as the driver, and invert them."""
        matrix, right_side = self._equations(self._cut_slopes.T)
        try:
            inverse = np.linalg.inv(matrix).T
        except np.linalg.LinAlgError:
            raise PathLostError from None
        equation_count = len(matrix)
        # The outer two cuts stand still, so their columns stay zero in the inverse.
        self._matrix, self._inverse = np.zeros((2, equation_count, len(self.cuts)))
        self._matrix[:, 1:-1] = matrix
        self._inverse[:, 1:-1] = inverse
        self._driver = equation_count - 1
        self._driver_rate = right_side[-1]
        self._signs = self.signs.astype(float)
        self._piece_rows = piece_rows(self.forest.last + 1).astype(float)

        ties = []
        for agent, weights in enumerate(self.forest.weights):
            _, *tied_pieces = weights  # its first piece is its favourite
            for piece in tied_pieces:
                ties.append((agent, piece))
        self._tie_rows = {edge: row for row, edge in enumerate(ties)}

    def _refresh_shortfalls(self) -> None:
        """Work out how far each piece is below each agent's favourite."""
        n = len(self.agents)
        self._favourite_indices = self.favourites * n + self.agents
        past_walls = self.cuts - self.grid[self.cells]
        cut_levels = self.levels[:, self.cells] + self._cut_slopes.T * past_walls
        shortfalls = np.where(self.has_no_edge, -self._over_favourite(cut_levels), np.inf)
        self._shortfalls = np.ascontiguousarray(shortfalls.T).clip(_TINY)
        self._cut_scratch = np.empty((len(self.cuts), n))
        self._piece_scratch = np.empty((len(self.cuts) - 1, n))
