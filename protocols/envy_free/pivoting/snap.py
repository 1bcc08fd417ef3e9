"""At finite precision, the cuts of `pivoting` must lie on the edges of slots.

*Slots* are short intervals of the cake that cannot be cut, and their ends are the *edges*. The
solver ignores slots, and rounding the cuts that it proposes may add envy. So `learn_near` rounds
the cuts and asks about the edges around them, and `snapped` searches the grid for better cuts.
Without slots no cut is rounded, and `learn_near` asks about the cuts themselves.

An agent's *level* at a point x is its value of [0, x]. The *grid* is the points at which all levels
are known. An array of levels has a row for each agent and a column for each point of the grid. The
searches name a cut by its index in the grid. An *assignment* lists each agent's piece, by number.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import combinations_with_replacement, islice, permutations, product

import numpy as np
from gmpy2 import mpq

from ...core.pieces import Allocation
from ...core.precision import Precision
from ...core.queries import Dialogue
from .grid_values import GridValues
from .path import Array

# With at most this many slots per agent, asking about every edge is cheap: it takes no more
# queries than about this many proposals do.
_FEW_SLOTS = 10
# Up to this many agents, and under this many divisions, it is quick to try every division.
_FEW_AGENTS = 4
_FEW_DIVISIONS = 20_000
# The local search moves up to this many neighbouring cuts together.
_LONGEST_BLOCK = 3


def learn_near(
    grid_values: GridValues, cuts: Sequence[mpq], precision: Precision, stalls: int
) -> Dialogue[list[mpq]]:
    """Round each cut to the nearest edge, add those edges to the grid, and return them.

    `stalls` counts the proposals in a row that have failed to halve the envy. From one stall on,
    the edges on both sides of each cut join the grid. From two on, all edges do, if there are few.
    """
    nearest_edges = []
    edges_on_both_sides = []
    for cut in cuts:
        before = precision.floor(cut)
        after = precision.ceil(cut)
        edges_on_both_sides += [before, after]
        nearest_edges.append(after if after - cut < cut - before else before)

    slots = precision.slots
    if stalls > 1 and slots and slots <= _FEW_SLOTS * grid_values.n:
        yield from grid_values.learn(precision.edge(index) for index in range(slots))
    elif stalls > 0:
        yield from grid_values.learn(edges_on_both_sides)
    else:
        yield from grid_values.learn(nearest_edges)
    return nearest_edges


def snapped(grid_values: GridValues, cuts: Sequence[mpq], pieces: Allocation) -> list[mpq]:
    """Search the grid, in floats, for cuts with little envy. No agent is asked anything.

    A small case is searched in full. Otherwise the search starts from `cuts`, at which the agents
    hold `pieces`.
    """
    grid = grid_values.grid
    n = grid_values.n
    levels = np.array(grid_values.columns, float).T
    if n <= _FEW_AGENTS:
        every_division = combinations_with_replacement(range(len(grid)), n - 1)
        divisions = list(islice(every_division, _FEW_DIVISIONS))
        if len(divisions) < _FEW_DIVISIONS:
            return [grid[index] for index in _fairest_of(divisions, levels)]

    ends = np.array([0, *(bisect_left(grid, cut) for cut in cuts), len(grid) - 1])
    assignment = _assignment_of(pieces, [grid[index] for index in ends])
    better_ends = _search_locally(ends, assignment, levels)
    return [grid[index] for index in better_ends[1:-1]]


def _fairest_of(divisions: list[tuple[int, ...]], levels: Array) -> tuple[int, ...]:
    """Find the division that has the least envy under its best assignment."""
    n, point_count = levels.shape
    ends = [(0, *cuts, point_count - 1) for cuts in divisions]
    values = np.diff(levels[:, ends])  # by agent, division and piece
    envies = values.max(axis=2, keepdims=True) - values
    envy_by_assignment = [
        envies[range(n), :, assignment].max(axis=0) for assignment in permutations(range(n))
    ]
    least_envies = np.min(envy_by_assignment, axis=0)
    return divisions[int(least_envies.argmin())]


def _assignment_of(pieces: Allocation, ends: list[mpq]) -> list[int]:
    """Return each agent's piece by number. Agents with no piece get the empty ones, in order."""
    number_by_left_end = {}
    empty_numbers = []
    for number in range(len(pieces)):
        if ends[number] < ends[number + 1]:
            number_by_left_end[ends[number]] = number
        else:
            empty_numbers.append(number)
    assignment = []
    for piece in pieces:
        if piece is None:
            assignment.append(empty_numbers.pop(0))
        else:
            assignment.append(number_by_left_end[piece.left])
    return assignment


def _search_locally(ends: Array, assignment: list[int], levels: Array) -> Array:
    """Move blocks of neighbouring cuts by one point of the grid, for as long as that helps.

    `ends` holds the left end of the cake, the cuts, and the right end. Only the cuts move.
    """
    n = len(assignment)
    moves = list(product(range(1, n), range(1, _LONGEST_BLOCK + 1), (-1, 1)))
    best_score = _envy_score(ends, assignment, levels)
    has_moved = True
    while has_moved:
        has_moved = False
        for first_cut, length, step in moves:
            moved = ends.copy()
            moved[first_cut : min(first_cut + length, n)] += step
            is_in_order = (np.diff(moved) >= 0).all()
            if not is_in_order:
                continue
            score = _envy_score(moved, assignment, levels)
            if score < best_score:
                ends = moved
                best_score = score
                has_moved = True
    return ends


def _envy_score(ends: Array, assignment: list[int], levels: Array) -> tuple[float, float]:
    """Score a division by its greatest envy, and then by the sum of the squares of all envies.

    Many moves leave the greatest envy as it is. The squares lead the search across such plateaus.
    """
    values = np.diff(levels[:, ends])
    envies = values.max(axis=1) - values[range(len(assignment)), assignment]
    return envies.max(), float(envies @ envies)
