"""At finite precision cuts move only between surveyed points. This tries the nearby ones."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import combinations_with_replacement, islice, permutations

import numpy as np
from gmpy2 import mpq

from ...core.pieces import Allocation
from ...core.precision import Precision
from ...core.queries import Dialogue
from .path import Array
from .survey import GridValues

_LONGEST_BLOCK = 3  # of neighbouring cuts that move together
_FEW_SLOTS = 10  # for each agent
_FEW_AGENTS, _FEW_DIVISIONS = 4, 20_000


def survey_near(
    survey: GridValues, aims: Sequence[mpq], precision: Precision, stalls: int
) -> Dialogue[list[mpq]]:
    """Learn the edge nearest to each aim, and give those. After stalls, learn more around them."""
    sides = [(precision.floor(aim), precision.ceil(aim)) for aim in aims]
    cuts = [b if b - aim < aim - a else a for aim, (a, b) in zip(aims, sides, strict=True)]
    if stalls > 1 and 0 < (slots := precision.slots or 0) <= _FEW_SLOTS * survey.n:
        yield from survey.learn(map(precision.edge, range(slots)))
    else:
        yield from survey.learn([end for side in sides for end in side] if stalls else cuts)
    return cuts


def snapped(survey: GridValues, cuts: Sequence[mpq], pieces: Allocation) -> list[mpq]:
    """Surveyed cuts with as little envy as a search in floats finds. It asks nothing."""
    levels, n = np.array(survey.columns, float).T, survey.n
    last = len(survey.grid) - 1
    if n <= _FEW_AGENTS:
        every = combinations_with_replacement(range(last + 1), n - 1)
        if len(divisions := list(islice(every, _FEW_DIVISIONS))) < _FEW_DIVISIONS:
            return [survey.grid[k] for k in divisions[_fairest(levels, divisions)]]
    ends = np.array([0, *(bisect_left(survey.grid, cut) for cut in cuts), last])
    places = {survey.grid[ends[p]]: p for p in range(n) if ends[p] < ends[p + 1]}
    empty = iter(p for p in range(n) if ends[p] == ends[p + 1])
    own = [places[piece.left] if piece else next(empty) for piece in pieces]

    def strain(ends: Array) -> tuple[float, float]:
        values = np.diff(levels[:, ends])
        envies = values.max(axis=1) - values[range(n), own]
        return envies.max(), float(envies @ envies)  # the second leads across the first's plateaus

    least, has_moved = strain(ends), True
    while has_moved:
        has_moved = False
        for first, length, way in np.ndindex(n - 1, _LONGEST_BLOCK, 2):
            moved = ends.copy()
            moved[first + 1 : min(first + 2 + length, n)] += 2 * way - 1
            if (np.diff(moved) >= 0).all() and (found := strain(moved)) < least:
                ends, least, has_moved = moved, found, True
    return [survey.grid[k] for k in ends[1:-1].tolist()]


def _fairest(levels: Array, divisions: list[tuple[int, ...]]) -> int:
    n, points = levels.shape
    values = np.diff(levels[:, [(0, *cuts, points - 1) for cuts in divisions]])
    envies = values.max(axis=2, keepdims=True) - values
    worst = [envies[range(n), :, order].max(axis=0) for order in permutations(range(n))]
    return int(np.min(worst, axis=0).argmin())
