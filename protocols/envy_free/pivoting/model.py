"""The valuations as the solver sees them: linear between the surveyed points."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq
from numpy.random import Generator

from ...core.numbers import ONE, ZERO
from .path import Array
from .survey import GridValues


class Model:
    """Position here is the agents' average level, not length.

    That keeps every slope at most n, however narrow the part of the cake that holds the value.
    Cells worth under `grain` on average join their neighbours, so floats can tell all apart.
    """

    def __init__(self, survey: GridValues, grain: mpq) -> None:
        self._points, self._grain = survey.grid, grain
        self._averages = [sum(column, ZERO) / survey.n for column in survey.columns]
        kept = [0]
        for index, average in enumerate(self._averages):
            if self._averages[kept[-1]] + grain <= average <= ONE - grain:
                kept.append(index)
        kept.append(len(self._points) - 1)
        self._exact_grid = np.array([self._averages[index] for index in kept], dtype=object)
        self._exact_levels = np.array([survey.columns[index] for index in kept], dtype=object).T
        self.grid, self.levels = self._exact_grid.astype(float), self._exact_levels.astype(float)

    def blurred(self, weight: mpq, rng: Generator, *, exactly: bool) -> tuple[Array, Array]:
        """The grid, and levels mixed with a random positive density of each agent's own."""
        densities = rng.integers(2**30, 2**31, (len(self.levels), len(self.grid)))
        grid, levels = self.grid, self.levels
        share = float(weight)
        if exactly:
            grid, levels, share = self._exact_grid, self._exact_levels, weight
            densities = densities.astype(object)
        blur = np.cumsum(densities * np.diff(grid, prepend=grid[0]), axis=1)
        return grid, (1 - share) * levels + share * blur / blur[:, -1:]

    def positions(self, points: Sequence[mpq]) -> Array:
        """Where surveyed points of the cake lie in the model."""
        return np.array([float(self._averages[self._points.index(point)]) for point in points])

    def point(self, position: float) -> mpq:
        """A point of the cake within a grain of a position, and with few bits."""
        average = min(max(mpq(position), ZERO), ONE)
        cell = min(bisect_right(self._averages, average), len(self._points) - 1)
        (left, right), (low, high) = (
            s[cell - 1 : cell + 1] for s in (self._points, self._averages)
        )
        if average - low <= self._grain or high - average <= self._grain:
            return left if average - low <= high - average else right
        stretch = (right - left) / (high - low)
        scale = 1 << int(1 // (stretch * self._grain)).bit_length()
        return mpq(round((left + (average - low) * stretch) * scale), scale)
