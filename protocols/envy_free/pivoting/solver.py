"""The solver finds cuts with little envy in the model of the valuations. It asks nothing.

The *model* is an estimate of the valuations from the answers so far, and the cuts that the solver
finds are a *proposal*. The solver *polishes* one starting division after another (lowers its envy
by linear programs), until one is good enough. The first start is the solver's last proposal, if it
has made one. The others come from following the *path*, a series of moves of the cuts (*pivots*)
that ends with no envy. The path needs a *blur*: a little random value added everywhere. It is
followed at first in floats, and then in exact numbers. `__init__.py` explains all of these.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count
from math import inf

from gmpy2 import mpq
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from ...core.errors import BudgetError
from ...core.gauge import show_progress
from .grid_values import GridValues
from .model import Model
from .path import Array, Path, PathLostError, follow
from .polish import polish
from .updating import UpdatingPath

# Exact numbers are far slower, so the path is first tried this many times in floats.
_FLOAT_ATTEMPTS = 3


class Solver:
    """A solver makes the proposals of one run, and counts its pivots against `max_pivots`."""

    def __init__(
        self, epsilon: mpq, max_pivots: int, rng: Generator, *, is_quick: bool = False
    ) -> None:
        self._epsilon = epsilon
        self._max_pivots = max_pivots
        self._rng = rng
        self._is_quick = is_quick
        self._pivots = 0
        self._assignment: list[int] | None = None  # who got which piece in the last proposal

    def propose(self, grid_values: GridValues, last_cuts: list[mpq], least_envy: mpq) -> list[mpq]:
        """Find cuts whose envy in the model is at most max(ε/2, `least_envy`/100).

        `least_envy` is the least envy that the agents' answers have shown so far. While that is
        large the model is rough, and a more exact solution would be wasted.

        Raises:
            BudgetError: If the pivots run out.
        """
        # What is worth ε/(64n) on average is worth at most ε/64 to any one agent.
        model = Model(grid_values, resolution=self._epsilon / (64 * grid_values.n))
        good_enough = max(self._epsilon / 2, least_envy / 100)
        # The blur adds about its own size to the envy, so it must stay under `good_enough`. But
        # more blur makes the path better conditioned, so the blur shrinks only as the envy does.
        blur = max(self._epsilon / 4, least_envy / 1000)
        starts = self._starts(model, last_cuts, blur)
        while True:
            # Polishing below zero envy helps only if the model is inexact, and the answers to the
            # solver's first proposal will show that. So the quick solver stops that polish early.
            skips_margin = self._is_quick and self._assignment is None
            stop_at = float(self._epsilon / 2) if skips_margin else -inf
            start, self._assignment = next(starts)
            cuts, envy = polish(model.grid, model.levels, start, self._assignment, stop_at)
            if envy <= good_enough:
                return [model.point_at(position) for position in cuts]

    def _starts(
        self, model: Model, last_cuts: list[mpq], blur: mpq
    ) -> Iterator[tuple[Array, list[int]]]:
        """Yield cuts and assignments to polish, from the cheapest to the surest, without end."""
        if self._assignment is not None:
            yield model.positions_of(last_cuts), self._assignment
        for attempt in count():
            try:
                cuts, assignment = self._follow_path(model, blur, attempt)
            except PathLostError:
                continue
            yield cuts.astype(float), assignment

    def _follow_path(self, model: Model, blur: mpq, attempt: int) -> tuple[Array, list[int]]:
        """Blur the model anew, and follow its path in the way that suits this attempt."""
        grid, levels = model.blurred(blur, self._rng, exactly=attempt >= _FLOAT_ATTEMPTS)
        path_class = UpdatingPath if self._is_quick and attempt == 0 else Path
        path = path_class(grid, levels)
        show_progress(partial(self._describe_progress, path))
        if path_class is UpdatingPath:
            # Its matrix products are so small that threads would only wait for one another.
            with threadpool_limits(1):
                return follow(path, self._count_pivot)
        return follow(path, self._count_pivot)

    def _describe_progress(self, path: Path) -> str:
        placed = f"{path.forest.last + 1} of {len(path.agents)} pieces are placed"
        return f"{self._pivots:,} of at most {self._max_pivots:,} pivots; {placed}"

    def _count_pivot(self) -> None:
        self._pivots += 1
        if self._pivots > self._max_pivots:
            raise BudgetError(
                f"pivoting ran out of its budget of {self._max_pivots:,} pivots; raise max_pivots"
            )
