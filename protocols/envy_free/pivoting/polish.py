"""The polish moves the cuts of a division to lower its envy, and keeps who gets which piece.

It works on the *model*, an estimate of the valuations in which every density is constant within a
*cell*. Polishing the last division is cheaper than finding a new one with `path.py`. The polish
also goes on below zero envy, where each agent strictly prefers its own piece. That margin absorbs
the model's error, and so saves queries.

Everything here is in floats. `grid` holds the *walls* (the ends of the cells) from 0 to 1, and
`levels` holds each agent's value of the cake up to each wall. `assignment` gives each agent's
piece, numbered from the left.
"""

from typing import NamedTuple

import numpy as np

from .path import Array

# The polish need not find the best cuts, since the solver can use `path.py` instead. So it stops
# after `_MOST_MOVES` moves, or after more than `_MOST_POOR_MOVES` poor moves in a row.
_MOST_MOVES = 30
_MOST_POOR_MOVES = 2
_POOR_GAIN_DIVISOR = 50  # a poor move lowers the envy by at most the envy divided by this
# A linear program's numbers are divided by the envy, or by this if the envy is nearer to zero.
_LEAST_SCALE = 1e-4


def envies(grid: Array, levels: Array, cuts: Array, assignment: list[int]) -> Array:
    """Work out how much more each agent values each piece than its own.

    The table has a row for each agent. It has −∞ for the agent's own piece, so that its greatest
    entry is below zero if everybody strictly prefers its own piece.
    """
    values = np.diff([np.interp([0, *cuts, 1], grid, agent_levels) for agent_levels in levels])
    own_pieces = (np.arange(len(assignment)), assignment)
    envy_table: Array = values - values[own_pieces][:, None]
    envy_table[own_pieces] = -np.inf
    return envy_table


def polish(
    grid: Array, levels: Array, cuts: Array, assignment: list[int], stop_at: float = -np.inf
) -> tuple[Array, float]:
    """Return cuts whose envy is no greater than that of `cuts`, together with their envy.

    While each cut stays in its cell the model is linear, so a linear program finds the best move.
    Each cut that a wall held back then steps into the next cell, and this repeats. It stops once
    the envy is down to `stop_at`, or no longer falls much.
    """
    last_cell = len(grid) - 2
    cells = np.clip(np.searchsorted(grid, cuts) - 1, 0, last_cell)
    envy_table = envies(grid, levels, cuts, assignment)
    program = _Program(grid, levels, assignment, envy_table)
    poor_moves = 0
    for _ in range(_MOST_MOVES):
        envy = envy_table.max()
        if envy <= stop_at:
            break
        move = program.best_move(cuts, cells, envy_table)
        if move is None:
            break

        new_table = envies(grid, levels, move.cuts, assignment)
        new_envy = new_table.max()
        if new_envy < envy - abs(envy) / _POOR_GAIN_DIVISOR:
            poor_moves = 0
        else:
            poor_moves += 1
        if new_envy <= envy:
            cuts = move.cuts
            envy_table = new_table
        if poor_moves > _MOST_POOR_MOVES or not move.cell_steps.any():
            break
        cells = np.clip(cells + move.cell_steps, 0, last_cell)
    return cuts, float(envy_table.max())


class _Move(NamedTuple):
    """The solution of one linear program.

    Attributes:
        cuts: The best cuts within the present cells.
        cell_steps: For each cut, 1 if its right wall held it back, −1 if its left wall did,
            and otherwise 0.
    """

    cuts: Array
    cell_steps: Array


class _Program:
    """The linear program that minimises the greatest envy, while each cut stays in its cell.

    Its n variables are the shifts of the n − 1 cuts, and then a bound on the envy. It has two
    sorts of constraint. An *envy row* keeps one agent's envy of one other piece within the bound.
    An *order row* keeps the length of one piece from falling below zero.
    """

    def __init__(
        self, grid: Array, levels: Array, assignment: list[int], envy_table: Array
    ) -> None:
        from scipy import sparse  # imported late, as SciPy is slow to load and rarely needed

        n = len(assignment)
        self._grid = grid
        self._slopes = np.diff(levels) / np.diff(grid)
        # For each envy row, its agent and the other piece.
        self._agents, self._other_pieces = np.isfinite(envy_table).nonzero()
        own_pieces = np.array(assignment)[self._agents]

        # Row p has 1 for the cut on the right of piece p, and −1 for the cut on its left.
        piece_rows = (np.eye(n, n + 1, 1) - np.eye(n, n + 1))[:, 1:-1]
        sparse_rows = sparse.csr_array(piece_rows)
        self._envy_signs = (sparse_rows[self._other_pieces] - sparse_rows[own_pieces]).tocoo()
        self._order_rows = sparse.csr_array(np.column_stack([-piece_rows, np.zeros(n)]))
        self._objective = np.eye(n)[-1]  # the bound alone

    def best_move(self, cuts: Array, cells: Array, envy_table: Array) -> _Move | None:
        """Solve the program for cuts in these cells. Return `None` if SciPy finds no solution."""
        from scipy import sparse
        from scipy.optimize import linprog

        # SciPy's tolerances are absolute. Dividing by the envy makes them relative ones.
        scale = max(abs(envy_table.max()), _LEAST_SCALE)
        left_walls = self._grid[cells]
        right_walls = self._grid[cells + 1]
        shift_ranges = np.column_stack([left_walls - cuts, right_walls - cuts]) / scale

        signs = self._envy_signs
        envy_slopes = signs.copy()
        envy_slopes.data *= self._slopes[self._agents[signs.row], cells[signs.col]]
        envy_slopes.eliminate_zeros()
        envy_rows = sparse.hstack([envy_slopes, -np.ones((len(self._agents), 1))])
        present_envies = envy_table[self._agents, self._other_pieces]
        present_lengths = np.diff([0, *cuts, 1])

        solution = linprog(
            self._objective,
            A_ub=sparse.vstack([envy_rows, self._order_rows]),
            b_ub=np.append(-present_envies, present_lengths) / scale,
            bounds=[*shift_ranges, (None, None)],
        )
        if not solution.success:
            return None
        shifts = solution.x[:-1] * scale
        moved = np.sort(np.clip(cuts + shifts, left_walls, right_walls))
        # A wall's marginal is the rate at which the envy would rise if the wall moved right.
        pull_to_the_right = -solution.upper.marginals - solution.lower.marginals
        return _Move(moved, np.sign(pull_to_the_right)[:-1].astype(int))
