"""The valuations as the solver of `pivoting` sees them: linear between the points of the grid.

An agent's *level* at a point x of the cake is its value of [0, x]. The *grid* is the points at
which all levels are known. A *cell* lies between two neighbouring points, which are its *walls*.

The model does not measure the cake by length. The *position* of a point is the average of all the
agents' levels there. So no level has a slope above n, however narrow the part of the cake that
holds the value.
"""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq
from numpy.random import Generator

from ...core.numbers import ONE, ZERO
from .grid_values import GridValues
from .path import Array

# The random densities of `blurred` are whole numbers from this range. They differ by at most a
# factor of two, and there are so many that two are hardly ever equal.
_BLUR_DENSITIES = (2**30, 2**31)


class Model:
    """The agents' levels as floats, with the conversions between points and positions.

    A cell whose walls are closer than `resolution` in position is merged with its neighbour, so
    that floats can tell all the walls apart.

    Attributes:
        grid: The positions of the walls that are kept, from 0 to 1.
        levels: The levels at those walls, with a row for each agent.
    """

    def __init__(self, grid_values: GridValues, resolution: mpq) -> None:
        self._resolution = resolution
        self._points = grid_values.grid
        self._positions = [sum(column, ZERO) / grid_values.n for column in grid_values.columns]

        kept = self._walls_to_keep()
        self._exact_grid = np.array([self._positions[wall] for wall in kept], dtype=object)
        self._exact_levels = np.array([grid_values.columns[wall] for wall in kept], dtype=object).T
        self.grid = self._exact_grid.astype(float)
        self.levels = self._exact_levels.astype(float)

    def _walls_to_keep(self) -> list[int]:
        """Return the indices of both ends, and of inner walls at least `resolution` apart."""
        kept = [0]
        for wall, position in enumerate(self._positions):
            last_kept = self._positions[kept[-1]]
            if last_kept + self._resolution <= position <= ONE - self._resolution:
                kept.append(wall)
        kept.append(len(self._points) - 1)
        return kept

    def blurred(self, blur: mpq, rng: Generator, *, exactly: bool) -> tuple[Array, Array]:
        """Return the grid, and the levels with a random valuation mixed into each agent's.

        The random valuations have positive densities, so the levels rise strictly, as `path.py`
        needs. `blur` is their fraction of the mixture. With `exactly`, the numbers are exact.
        """
        densities = rng.integers(*_BLUR_DENSITIES, (len(self.levels), len(self.grid)))
        if exactly:
            levels = _mixed(self._exact_grid, self._exact_levels, densities.astype(object), blur)
            return self._exact_grid, levels
        return self.grid, _mixed(self.grid, self.levels, densities, float(blur))

    def positions_of(self, points: Sequence[mpq]) -> Array:
        """Return the positions of points of the cake, which must be on the grid."""
        return np.array([float(self._positions[self._points.index(point)]) for point in points])

    def point_at(self, position: float) -> mpq:
        """Find a point of the cake whose position is within the resolution of this one.

        A point of the grid is preferred, since it costs no queries. Any other point is rounded,
        so that it takes few bits to send.
        """
        target = min(max(mpq(position), ZERO), ONE)
        right_wall = min(bisect_right(self._positions, target), len(self._points) - 1)
        left, right = self._points[right_wall - 1], self._points[right_wall]
        low, high = self._positions[right_wall - 1], self._positions[right_wall]
        to_left_wall = target - low
        to_right_wall = high - target
        if min(to_left_wall, to_right_wall) <= self._resolution:
            return left if to_left_wall <= to_right_wall else right

        length_per_position = (right - left) / (high - low)
        point = left + to_left_wall * length_per_position
        allowed_error = length_per_position * self._resolution
        denominator = 2 ** int(1 // allowed_error).bit_length()  # just over 1 / allowed_error
        return mpq(round(point * denominator), denominator)


def _mixed(grid: Array, levels: Array, densities: Array, blur: mpq | float) -> Array:
    """Return (1 − blur) × `levels` + blur × the levels of `densities`, scaled to end at 1.

    Column j of `densities` is for the cell left of wall j, so column 0 has no effect.
    """
    sums = np.cumsum(densities * np.diff(grid, prepend=grid[0]), axis=1)
    totals = sums[:, -1:]
    mixture: Array = (1 - blur) * levels + blur * sums / totals
    return mixture
