"""Every agent's exact cumulative value on a common grid, and what it says about divisions."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from ...core.errors import AnswerError
from ...core.numbers import ONE, ZERO
from ...core.pieces import Allocation, between
from ...core.queries import Cut, Dialogue, Eval


class GridValues:
    def __init__(self, n: int, *, is_exact: bool = True) -> None:
        self.n, self._is_exact = n, is_exact
        self.grid = [ZERO, ONE]
        self.columns = [[ZERO] * n, [ONE] * n]  # for each grid point, each agent's level

    def learn(self, points: Iterable[mpq]) -> Dialogue[None]:
        """Add points to the grid, in one round."""
        new = sorted(set(points).difference(self.grid))
        answers = yield [Eval(agent, ZERO, point) for point in new for agent in range(self.n)]
        for number, point in enumerate(new):
            column = list(answers[number * self.n : (number + 1) * self.n])
            index = bisect_left(self.grid, point)
            for agent, level in enumerate(column):
                low, high = self.columns[index - 1][agent], self.columns[index][agent]
                if not low <= level <= high:
                    raise AnswerError(
                        agent,
                        f"valued [0, {float(point):.9g}] at {float(level):.9g}, but its earlier "
                        f"answers put that between {float(low):.9g} and {float(high):.9g}",
                        number * self.n + agent,
                    )
            self.grid.insert(index, point)
            self.columns.insert(index, column)

    def halve(self, cuts: Iterable[mpq], light: mpq) -> Dialogue[None]:
        """Split each cell that holds a cut, if it is worth over `light` to someone, by value."""
        queries, halves = [], []
        for cell in sorted({min(bisect_right(self.grid, cut), len(self.grid) - 1) for cut in cuts}):
            lows, highs = self.columns[cell - 1], self.columns[cell]
            value, agent = max((highs[agent] - lows[agent], agent) for agent in range(self.n))
            if value > light:
                queries.append(Cut(agent, self.grid[cell - 1], value / 2))
                halves.append(lows[agent] + value / 2)
        marks = yield queries
        yield from self.learn(marks)
        for query, mark, half in zip(queries, marks, halves, strict=True):
            if self._is_exact and self._column(mark)[query.agent] != half:
                problem = f"marked {float(mark):.9g} as half of a stretch, but valued it otherwise"
                raise AnswerError(query.agent, problem)

    def corners(self) -> list[mpq]:
        """Guesses at where densities step: where the straight stretches on a cell's two sides
        meet inside it, for the agent whose density steps most there."""
        lengths = np.diff(np.array(self.grid, dtype=object))[:, None]
        slopes = np.diff(np.array(self.columns, dtype=object), axis=0) / lengths
        is_straight, found = slopes[1:] == slopes[:-1], []
        for cell in range(2, len(slopes) - 2):
            before, within, after = slopes[cell - 1 : cell + 2]
            is_between = (before - within) * (within - after) > 0
            has_one = is_straight[cell - 2] & is_straight[cell + 1] & is_between
            if has_one.any():
                agent = np.where(has_one, abs(after - before), 0).argmax()
                part = (within[agent] - after[agent]) / (before[agent] - after[agent])
                found.append(self.grid[cell] + part * lengths[cell, 0])
        return found

    def fairest(self, cuts: Sequence[mpq]) -> tuple[mpq, Allocation]:
        """The exact least envy of any way to hand out the pieces between these grid points."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        ends = [ZERO, *cuts, ONE]
        values = np.diff(np.array([self._column(end) for end in ends], dtype=object).T)
        envies = values.max(axis=1)[:, None] - values

        def assignment(bound: mpq) -> list[int] | None:
            agents, pieces = linear_sum_assignment(envies > bound)
            return None if (envies[agents, pieces] > bound).any() else pieces.tolist()

        bounds = sorted(set(envies.flat))
        envy = bounds[bisect_left(bounds, True, key=lambda bound: assignment(bound) is not None)]
        pieces = [between(*pair) for pair in pairwise(ends)]
        return envy, [pieces[index] for index in assignment(envy) or ()]

    def _column(self, point: mpq) -> list[mpq]:
        return self.columns[bisect_left(self.grid, point)]
