"""Moves the cuts of a division, without changing who gets which piece, to lower its envy.

This reuses the last round's division instead of following the path afresh. It also goes on below
zero envy, and the margin that it wins there absorbs the model's error and saves rounds.
"""

import numpy as np

from .path import Array

_MAX_MOVES = 30


def envies(grid: Array, levels: Array, cuts: Array, pieces: list[int]) -> Array:
    """How much more each agent values each piece than its own; −∞ for the own piece."""
    values = np.diff([np.interp([0, *cuts, 1], grid, own) for own in levels])
    own = np.arange(len(pieces)), pieces
    excess: Array = values - values[own][:, None]
    excess[own] = -np.inf
    return excess


def polish(
    grid: Array, levels: Array, cuts: Array, pieces: list[int], enough: float = -np.inf
) -> tuple[Array, float]:
    """Better cuts and their envy. Within the cuts' cells the model is linear: solve that
    program, step over the walls that hold it back, and repeat, until the envy is low `enough`."""
    from scipy import sparse  # slow to import, and most protocols never need it
    from scipy.optimize import linprog

    n, slopes, own = len(pieces), np.diff(levels) / np.diff(grid), np.array(pieces)
    piece_rows = (np.eye(n, n + 1, 1) - np.eye(n, n + 1))[:, 1:-1]
    cells = np.clip(np.searchsorted(grid, cuts) - 1, 0, len(grid) - 2)
    excess = envies(grid, levels, cuts, pieces)
    agents, others = np.isfinite(excess).nonzero()
    by_piece = sparse.csr_array(piece_rows)
    signs = (by_piece[others] - by_piece[own[agents]]).tocoo()
    order_rows = sparse.csr_array(np.column_stack([-piece_rows, np.zeros(n)]))
    stalls = 0
    for _ in range(_MAX_MOVES):
        if (envy := excess.max()) <= enough:
            break
        scale = max(abs(envy), 1e-4)  # so that the program's tolerances are relative ones
        bounds = np.column_stack([grid[cells] - cuts, grid[cells + 1] - cuts]) / scale
        envy_rows = signs.copy()
        envy_rows.data *= slopes[agents[signs.row], cells[signs.col]]
        envy_rows.eliminate_zeros()
        program = linprog(
            np.eye(n)[-1],
            A_ub=sparse.vstack(
                [sparse.hstack([envy_rows, -np.ones((len(agents), 1))]), order_rows]
            ),
            b_ub=np.append(-excess[agents, others], np.diff([0, *cuts, 1])) / scale,
            bounds=[*bounds, (None, None)],
        )
        if not program.success:
            break
        moved = np.sort(np.clip(cuts + program.x[:-1] * scale, grid[cells], grid[cells + 1]))
        after = envies(grid, levels, moved, pieces)
        stalls = 0 if after.max() < envy - abs(envy) / 50 else stalls + 1
        if after.max() <= envy:
            cuts, excess = moved, after
        steps = np.sign(-program.upper.marginals - program.lower.marginals)[:-1].astype(int)
        if stalls > 2 or not steps.any():
            break
        cells = np.clip(cells + steps, 0, len(grid) - 2)
    return cuts, float(excess.max())
