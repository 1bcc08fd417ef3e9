"""The same path for many agents, in floats: a pivot updates what `Path` works out afresh.

An event changes one equation or one cut's slopes, so the inverse of the equations changes by rank
one. Tables have a row for each cut or piece, and a column for each agent.
"""

import numpy as np

from .forest import Edge
from .path import Array, Path, PathLostError, piece_rows

_REFRESH_EVERY = 200  # pivots
_FAINT = 1e-8  # a gain this slow may be drift, so `Path` decides that pivot
_DRIFT = 1e-10  # in the equations, as a part of the greatest speed, that calls for a refresh


class UpdatingPath(Path):
    _driver: int  # the equation that is let go, and so moves the cuts
    _dropped: Edge | None
    _heading: float
    _rows: dict[Edge, int]  # each tie's equation
    _slack: Array  # how far each piece is below the agent's favourite; infinite for a tie
    _favoured: Array  # where in such a table the favourites are

    def __init__(self, grid: Array, levels: Array) -> None:
        from scipy.linalg import blas  # slow to import

        self._axpy, self._ger = blas.daxpy, blas.dger
        self._by_cell = np.ascontiguousarray((np.diff(levels) / np.diff(grid)).T)
        self._edges = self._age = 0  # a hash of the edges that have come and gone; pivots
        super().__init__(grid, levels)

    def state(self) -> object:
        return self.cells.tobytes(), self._edges

    def pivot(self) -> None:
        if self._age >= _REFRESH_EVERY:
            self._refresh()
        speeds, fastest = self._speeds()
        self._age += 1

        walls = self.grid.take(self.cells + (speeds > 0))
        nearness = speeds / (walls - self.cuts + np.copysign(1e-300, speeds))
        cut = int(np.abs(nearness).argmax())
        wall_time = 1 / nearness[cut]

        rates = np.multiply(self._slopes, speeds[:, None], out=self._rates)
        gains = np.subtract(rates[1:], rates[:-1], out=self._gains)
        gains -= gains.take(self._favoured) + self.rounding * fastest
        tie = int(np.divide(gains, self._slack, out=rates[1:]).argmax())
        piece, agent = divmod(tie, len(self.agents))
        gain, slack = gains[piece, agent], self._slack[piece, agent]
        tie_time = slack / (gain + self.rounding * fastest) if gain > 0 else np.inf

        if tie_time < wall_time and gain < _FAINT * fastest:
            super()._leave(self._dropped, self.driving_cut)
            super().pivot()
            self._age = _REFRESH_EVERY
            return
        if not (time := max(min(wall_time, tie_time), 0)) < np.inf:
            raise PathLostError
        self.cuts += time * speeds
        self._axpy(gains.ravel(), self._slack.ravel(), a=-time)
        np.maximum(self._slack, 1e-300, out=self._slack)
        if wall_time <= tie_time:
            self.cuts[cut] = walls[cut]
            self._enter_cell(cut, 1 if speeds[cut] > 0 else -1)
        else:
            self._tie(agent, piece)

    def _speeds(self) -> tuple[Array, float]:
        """Of all the cuts, with the greatest. The outer two stand still."""
        speeds = self._inverse[self._driver] * self._heading
        if self.driving_cut and speeds[self.driving_cut[0]] * self.driving_cut[1] < 0:
            speeds, self._heading = -speeds, -self._heading
        fastest = np.abs(speeds).max()
        errors = self._matrix @ speeds
        errors[self._driver] = 0
        if self._age and not np.abs(errors).max() <= _DRIFT * fastest:
            self._refresh()
            return self._speeds()
        return speeds, fastest

    def _enter_cell(self, cut: int, heading: int) -> None:
        self._cross(cut, heading)
        if self._age >= _REFRESH_EVERY:  # the last piece has closed
            return
        self._slopes[cut] = slopes = self._by_cell[self.cells[cut]]
        column = self._signs[:, cut] * slopes.take(self._askers)
        column[self._driver] = self._matrix[self._driver, cut]
        change = (column - self._matrix[:, cut]) @ self._inverse
        self._matrix[:, cut] = column
        self._subtract(self._inverse[:, cut] / (1 + change[cut]), change)

    def _tie(self, agent: int, piece: int) -> None:
        """The new tie takes the driver's row, and the row of the one that is dropped drives."""
        self._edges ^= hash((agent, piece))
        dropped = self.forest.add(agent, piece)
        if dropped is None:
            self._after_tie(None)
            return
        self._edges ^= hash(dropped)
        self._dropped, self.driving_cut = dropped, None
        row, inverse = self._driver, self._inverse
        self._set_row(row, agent, piece)
        effects = inverse @ self._matrix[row]
        inverse[row] /= effects[row]
        effects[row] = 0
        self._subtract(effects, inverse[row].copy())
        self._slack[piece, agent] = np.inf

        agent, piece = dropped
        self._slack[piece, agent] = 1e-300
        if piece == self.favourites[agent]:  # so its other ties are now against another piece
            favourite, *others = self.forest.weights[agent]
            self.favourites[agent] = favourite
            self._favoured[agent] = favourite * len(self.agents) + agent
            row = self._rows.pop((agent, favourite))
            inverse[row] *= -1
            self._set_row(row, agent, piece)
            for other in others:
                inverse[row] -= inverse[self._rows[agent, other]]
                self._set_row(self._rows[agent, other], agent, other)
        self._driver, self._heading = self._rows.pop(dropped), -1

    def _set_row(self, row: int, agent: int, piece: int) -> None:
        """That the agent's value of a piece keeps pace with its favourite's."""
        signs = np.subtract(
            self._piece_rows[piece], self._piece_rows[self.favourites[agent]], out=self._signs[row]
        )
        np.multiply(signs, self._slopes[:, agent], out=self._matrix[row])
        self._askers[row], self._rows[agent, piece] = agent, row

    def _subtract(self, by_row: Array, by_cut: Array) -> None:
        """Their outer product from the inverse, in place."""
        self._ger(-1.0, by_cut, by_row, a=self._inverse.T, overwrite_a=True)

    def _leave(self, dropped: Edge | None, driving_cut: tuple[int, int] | None = None) -> None:
        self._dropped, self._age, self.driving_cut = dropped, _REFRESH_EVERY, driving_cut

    def _refresh(self) -> None:
        """Everything afresh, as `Path` has it. Row r of `_inverse` moves equation r alone."""
        super()._leave(self._dropped, self.driving_cut)
        n, pieces = len(self.agents), self.forest.last + 1
        self._slopes = self._by_cell[self.cells]
        matrix, right = self._equations(self._slopes.T)
        try:
            inverse = np.linalg.inv(matrix).T
        except np.linalg.LinAlgError:
            raise PathLostError from None
        self._matrix, self._inverse = np.zeros((2, pieces - 1, pieces + 1))
        self._matrix[:, 1:-1], self._inverse[:, 1:-1] = matrix, inverse
        self._driver, self._heading = pieces - 2, right[-1]
        self._signs, self._askers = self.signs.astype(float), self.askers
        self._piece_rows = piece_rows(pieces).astype(float)
        ties = [(a, p) for a, own in enumerate(self.forest.weights) for p in list(own)[1:]]
        self._rows = {edge: row for row, edge in enumerate(ties)}
        self._favoured = self.favourites * n + self.agents
        ends = self.levels[:, self.cells] + self._slopes.T * (self.cuts - self.grid[self.cells])
        slack = np.where(self.unused, -self._over_favourite(ends), np.inf)
        self._slack = np.ascontiguousarray(slack.T).clip(1e-300)
        self._rates, self._gains = np.empty((pieces + 1, n)), np.empty((pieces, n))
        self._age = 0
