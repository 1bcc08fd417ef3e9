"""All that `pivoting` knows of the agents: their exact values on a common grid.

An agent's *level* at a point x is its value of [0, x]. The *grid* is the points at which all levels
are known. A *cell* lies between two neighbouring points of the grid, which are its *walls*. Every
number here is exact, so the envy that is worked out here is the one that the answers prove.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...core.errors import AnswerError
from ...core.numbers import ONE, ZERO
from ...core.pieces import Allocation, between
from ...core.queries import Cut, Dialogue, Eval


class Proposal(NamedTuple):
    """A division that the agents have valued.

    Attributes:
        envy: The most by which any agent values another piece above its own.
        pieces: Each agent's piece.
    """

    envy: mpq
    pieces: Allocation


class GridValues:
    """Every agent's level at every point of the grid, with the queries that add points.

    Attributes:
        n: The number of agents.
        grid: The points in order, from 0 to 1.
        columns: For each point of the grid, each agent's level there.
    """

    def __init__(self, n: int, *, is_exact: bool = True) -> None:
        self.n = n
        self.grid = [ZERO, ONE]
        self.columns = [[ZERO] * n, [ONE] * n]
        self._is_exact = is_exact  # false if the answers are rounded to a precision

    def learn(self, points: Iterable[mpq]) -> Dialogue[None]:
        """Add points to the grid, by asking everybody about the new ones in one batch.

        Raises:
            AnswerError: If an agent's level would fall from one point to the next.
        """
        new_points = sorted(set(points).difference(self.grid))
        answers = yield [
            Eval(agent, ZERO, point) for point in new_points for agent in range(self.n)
        ]
        for number, point in enumerate(new_points):
            first_answer = number * self.n
            column = list(answers[first_answer : first_answer + self.n])
            index = bisect_left(self.grid, point)
            lows = self.columns[index - 1]
            highs = self.columns[index]
            for agent, level in enumerate(column):
                if not lows[agent] <= level <= highs[agent]:
                    problem = (
                        f"valued [0, {float(point):.9g}] at {float(level):.9g}, but its earlier "
                        f"answers put that between {float(lows[agent]):.9g} and "
                        f"{float(highs[agent]):.9g}"
                    )
                    raise AnswerError(agent, problem, position=first_answer + agent)
            self.grid.insert(index, point)
            self.columns.insert(index, column)

    def halve_cells(self, cuts: Iterable[mpq], worth_over: mpq) -> Dialogue[None]:
        """Split each cell that holds a cut, if somebody values the cell above `worth_over`.

        The agent who values the cell most marks half of that value, and the mark joins the grid.

        Raises:
            AnswerError: If that agent's level at its mark is not the one that it marked.
        """
        last_point = len(self.grid) - 1
        right_walls = {min(bisect_right(self.grid, cut), last_point) for cut in cuts}
        queries = []
        marked_levels = []
        for right_wall in sorted(right_walls):
            left_wall = right_wall - 1
            lows = self.columns[left_wall]
            highs = self.columns[right_wall]
            value, agent = max((highs[agent] - lows[agent], agent) for agent in range(self.n))
            if value > worth_over:
                queries.append(Cut(agent, self.grid[left_wall], value / 2))
                marked_levels.append(lows[agent] + value / 2)
        marks = yield queries
        yield from self.learn(marks)

        if not self._is_exact:  # a rounded mark may lie too far right, so skip the check
            return
        for query, mark, level in zip(queries, marks, marked_levels, strict=True):
            if self._column_at(mark)[query.agent] != level:
                problem = f"marked {float(mark):.9g} as half of a stretch, but valued it otherwise"
                raise AnswerError(query.agent, problem)

    def guess_density_steps(self) -> list[mpq]:
        """Guess the points at which densities jump, with at most one in each cell.

        Suppose that an agent has one density in the two cells before a cell, another in the two
        after it, and a mean density between those in the cell itself. One jump inside the cell
        would explain that, and the mean tells where it is. Of several such agents, the guess is
        for the one whose density jumps most.
        """
        lengths = np.diff(np.array(self.grid, dtype=object))
        cell_values = np.diff(np.array(self.columns, dtype=object), axis=0)
        densities = cell_values / lengths[:, None]  # by cell and agent
        is_same_as_next = densities[1:] == densities[:-1]
        guesses = []
        for cell in range(2, len(densities) - 2):
            before, inside, after = densities[cell - 1 : cell + 2]
            is_between = (before - inside) * (inside - after) > 0
            has_step = is_same_as_next[cell - 2] & is_same_as_next[cell + 1] & is_between
            if has_step.any():
                agent = np.where(has_step, abs(after - before), 0).argmax()
                fraction = (inside[agent] - after[agent]) / (before[agent] - after[agent])
                guesses.append(self.grid[cell] + fraction * lengths[cell])
        return guesses

    def hand_out(self, cuts: Sequence[mpq]) -> Proposal:
        """Hand out the pieces between these points of the grid, with the least possible envy.

        Each agent would have a certain envy if it got a certain piece, and the least envy is one of
        these n² numbers. A binary search over them finds the smallest bound that some assignment
        of pieces to agents satisfies.
        """
        from scipy.optimize import linear_sum_assignment  # imported late, as it is slow to load

        ends = [ZERO, *cuts, ONE]
        levels = np.array([self._column_at(end) for end in ends], dtype=object).T
        values = np.diff(levels)
        envies = values.max(axis=1)[:, None] - values  # of each agent, if it got each piece

        def best_assignment(bound: mpq) -> list[int]:
            """Assign the pieces so that the fewest agents have more envy than the bound."""
            _, assignment = linear_sum_assignment(envies > bound)
            return list(assignment)

        def can_keep_within(bound: mpq) -> bool:
            return bool(envies[range(self.n), best_assignment(bound)].max() <= bound)

        bounds = sorted(set(envies.flat))
        least_envy = bounds[bisect_left(bounds, True, key=can_keep_within)]
        pieces = [between(left, right) for left, right in pairwise(ends)]
        return Proposal(least_envy, [pieces[index] for index in best_assignment(least_envy)])

    def _column_at(self, point: mpq) -> list[mpq]:
        """Return each agent's level at a point of the grid."""
        return self.columns[bisect_left(self.grid, point)]
