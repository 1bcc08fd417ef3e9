"""Approximates (*tabulates*) smooth densities by step functions, on which all arithmetic is exact.

The work is done on the *cumulative* function, which gives the value of [0, x]. For a step function
it is a straight line on each interval, or *cell*. So a cell is fine enough if the smooth cumulative
function stays near the line between the cell's ends. Otherwise the cell is *bent*, and is halved.

The functions whose names start with `of_` return the cumulative function of each kind of density.
They import SciPy only when they need it, because that import is slow.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from math import ceil, floor, isfinite, log, log10
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...protocols.core.errors import InputError, quote, suggest
from ...protocols.core.numbers import ONE, ZERO

Floats = NDArray[np.float64]
Cumulative = Callable[[Floats], Floats]  # it need not start at 0 or end at 1

_PROBES = np.linspace(0, 1, 9)  # where a cell is tested: its ends, and seven points between them
_MAX_HALVINGS = 200  # of one cell
_DENSITY_SAMPLES = 2**16

# The trial of `estimate_cells` works to about this error, and its halvings have this limit.
_TRIAL_ERROR = 5e-5
_MOST_HALVINGS_IN_A_TRIAL = 10**5
_CAUTION = 0.9  # lowers the estimate, since one that is too high would refuse a valid scenario


class Tabulation(NamedTuple):
    """A valuation as a step function.

    Attributes:
        weights: What each cell is worth, on any scale.
        breakpoints: The ends of the cells, from 0 to 1.
    """

    weights: list[mpq]
    breakpoints: list[mpq]


def tabulate(cumulative: Cumulative, error: float, knots: Iterable[mpq] = ()) -> Tabulation:
    """Make steps whose value of every [0, x] is within `error` of the smooth valuation's.

    That bound is tested, and not proved: a cell is halved until it is within half of `error` at
    seven points inside it. The `knots` are points at which a cell must end, such as corners.
    """
    with np.errstate(all="ignore"):
        low, high = cumulative(np.array([0.0, 1.0]))
    total = high - low
    if not (isfinite(total) and high > low):
        raise InputError("it has no value on [0, 1]; check its parameters")
    breakpoints = _fine_breakpoints(cumulative, total, error, knots)
    cumulative_values = (cumulative(np.array(breakpoints, dtype=float)) - low) / total
    # Whole weights keep the exact numbers short. One unit is at most a hundredth of the error.
    units = 10 ** ceil(2 - log10(error))
    levels = np.rint(cumulative_values * units).astype(np.int64)
    levels = np.maximum.accumulate(levels)  # the rounding of floats must not make a weight negative
    weights = [mpq(weight) for weight in np.diff(levels).tolist()]
    return Tabulation(weights, breakpoints)


def _fine_breakpoints(
    cumulative: Cumulative, total: float, error: float, knots: Iterable[mpq]
) -> list[mpq]:
    """Halve the cells between the knots until none is bent, and give the ends of all cells."""
    too_steep = f"it is too steep to tabulate to {error:g}; raise error"
    breakpoints = {ZERO, ONE, *knots}
    untested = list(pairwise(sorted(breakpoints)))
    for _ in range(_MAX_HALVINGS):
        are_bent = _are_bent(cumulative, np.array(untested, dtype=float), total, error)
        halves = []
        for (left, right), is_bent in zip(untested, are_bent, strict=True):
            if is_bent:
                middle = (left + right) / 2
                if not float(left) < float(middle) < float(right):  # floats cannot go finer
                    raise InputError(too_steep)
                breakpoints.add(middle)
                halves += [(left, middle), (middle, right)]
        if not halves:
            return sorted(breakpoints)
        untested = halves
    raise InputError(too_steep)


def _are_bent(cumulative: Cumulative, cells: Floats, total: float, error: float) -> Any:
    """Tell for each cell whether the function strays from a straight line by over half the error.

    `cells` has a row for each cell, with its two ends. `total` is the value of the whole cake.
    """
    left = cells[:, :1]
    right = cells[:, 1:]
    levels = cumulative(left + (right - left) * _PROBES) / total  # a column for each probe
    level_at_left = levels[:, :1]
    level_at_right = levels[:, -1:]
    lines = level_at_left + (level_at_right - level_at_left) * _PROBES
    return np.abs(levels - lines).max(axis=1) > error / 2


def estimate_cells(cumulative: Cumulative, error: float, knots: Iterable[mpq] = ()) -> int:
    """Estimate quickly how many cells `tabulate` would make, and aim a little too low.

    This makes a trial in floats, with a larger error. A smooth function's distance from the line is
    about proportional to the cell's width squared. So a quarter of the error takes twice the cells.
    """
    doublings = max(floor(log(_TRIAL_ERROR / error, 4)), 0)
    edges = np.unique(np.array([0, 1, *knots], float))
    halvings = _count_halvings(cumulative, edges, error * 4**doublings)
    cells_at_first = len(edges) - 1
    return cells_at_first + int(_CAUTION * halvings * 2**doublings)


def _count_halvings(cumulative: Cumulative, edges: Floats, error: float) -> int:
    """Count the halvings, each of which adds a cell, until no cell between these edges is bent."""
    cells = np.column_stack([edges[:-1], edges[1:]])
    halvings = 0
    with np.errstate(all="ignore"):
        low, high = cumulative(np.array([0.0, 1.0]))
        if not high > low:  # the cake has no value, which `tabulate` will refuse
            return 0
        for _ in range(_MAX_HALVINGS):
            bent = cells[_are_bent(cumulative, cells, high - low, error)]
            if len(bent) == 0 or halvings > _MOST_HALVINGS_IN_A_TRIAL:
                break
            halvings += len(bent)
            lefts, rights = bent.T
            middles = bent.mean(axis=1)
            cells = np.column_stack([lefts, middles, middles, rights]).reshape(-1, 2)
    return halvings


def of_lines(points: Sequence[tuple[mpq, mpq]]) -> Cumulative:
    """Return the cumulative function of a density that runs straight between (x, height) points.

    The density is 0 outside the points, and it jumps between two points at one x.
    """
    tallest = max(height for _, height in points)
    if tallest == 0:
        tallest = ONE
    scaled_points = [(x, height / tallest) for x, height in points]  # so that floats can hold them
    xs, heights = np.array(scaled_points, dtype=float).T
    trapezoids = np.diff(xs) * (heights[:-1] + heights[1:]) / 2
    area_up_to = np.append(0, np.cumsum(trapezoids))

    def cumulative(positions: Floats) -> Floats:
        positions = np.clip(positions, xs[0], xs[-1])
        previous = np.searchsorted(xs, positions, side="right") - 1  # the last point not past each
        heights_there = np.interp(positions, xs, heights)
        last_trapezoid = (positions - xs[previous]) * (heights[previous] + heights_there) / 2
        areas: Floats = area_up_to[previous] + last_trapezoid
        return areas

    return cumulative


def of_normal(mean: float, sd: float) -> Cumulative:
    """Return the cumulative function of a normal distribution.

    `of_distribution` would return the same, but needs `scipy.stats`, which is slower to import.
    """
    from scipy.special import ndtr  # the cumulative function of the standard normal

    is_in_the_upper_tail = ndtr(-mean / sd) > 0.5
    if is_in_the_upper_tail:  # see the comment in `of_distribution`
        return lambda positions: -ndtr(-(positions - mean) / sd)
    return lambda positions: ndtr((positions - mean) / sd)


def of_distribution(distribution: Any) -> Cumulative:
    """Return the cumulative function of a SciPy distribution object."""
    # SciPy's older objects call the upper tail, 1 − cdf, `sf`. Its newer ones call it `ccdf`.
    upper_tail = getattr(distribution, "sf", None)
    if upper_tail is None:
        upper_tail = getattr(distribution, "ccdf", None)
    # Floats near 1 lose small differences. So where the cdf is large, use cdf − 1 = −upper_tail.
    if upper_tail is not None and distribution.cdf(0.0) > 0.5:
        return lambda positions: -upper_tail(positions)
    return lambda positions: distribution.cdf(positions)


def of_named(name: str, parameters: Mapping[str, float]) -> Cumulative:
    """Return the cumulative function of a continuous distribution of `scipy.stats`, by name."""
    from scipy import stats

    families = {}
    for key, member in vars(stats).items():
        if isinstance(member, stats.rv_continuous):
            families[key] = member
    if name not in families:
        raise InputError(f"unknown SciPy distribution {quote(name)}; {suggest(name, families)}")
    family = families[name]
    try:
        return of_distribution(family(**parameters))
    except TypeError:
        takes = "loc, scale"
        if family.shapes:
            takes = f"{family.shapes}, {takes}"
        raise InputError(f"the distribution {name} takes {takes}") from None


def of_density(density: Callable[[float], float]) -> Cumulative:
    """Return the cumulative function of a density in Python, integrated by the midpoint rule."""
    edges = np.linspace(0, 1, _DENSITY_SAMPLES + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    heights = []
    for x in middles.tolist():
        height = float(density(x))
        if not (isfinite(height) and height >= 0):
            raise InputError(
                f"the density is {height:g} at {x:g}; it must be finite, and 0 or more"
            )
        heights.append(height)
    areas = np.append(0, np.cumsum(heights))
    return lambda positions: np.interp(positions, edges, areas)
