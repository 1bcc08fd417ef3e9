"""Finds cuts with little envy in the model of the valuations. It asks nothing."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from functools import partial
from itertools import count
from math import inf

from gmpy2 import mpq
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from ...core.errors import BudgetError
from ...core.gauge import show_progress
from .model import Model
from .path import Array, Path, PathLostError, follow
from .polish import polish
from .survey import GridValues
from .updating import UpdatingPath

_FLOAT_TRIES = 3


class Solver:
    def __init__(
        self, epsilon: mpq, max_pivots: int, rng: Generator, *, is_quick: bool = False
    ) -> None:
        self._is_quick = is_quick
        self._epsilon, self._max_pivots, self._rng = epsilon, max_pivots, rng
        self._pivots = 0
        self._pieces: list[int] | None = None  # who got which piece in the last proposal

    def propose(self, survey: GridValues, last_cuts: list[mpq], least_envy: mpq) -> list[mpq]:
        """Cuts whose envy in the model is far under the least seen so far, or under ε/2."""
        model = Model(survey, self._epsilon / (64 * survey.n))
        good_enough = max(self._epsilon / 2, least_envy / 100)
        # The more blur, the better conditioned the path, so it shrinks only as the envy does.
        starts = self._starts(model, last_cuts, blur=max(self._epsilon / 4, least_envy / 1000))
        while True:
            # A margin pays only if the model is off, which the first proposal will show.
            is_hopeful = self._is_quick and self._pieces is None
            start, self._pieces = next(starts)
            enough = float(self._epsilon / 2) if is_hopeful else -inf
            cuts, envy = polish(model.grid, model.levels, start, self._pieces, enough)
            if envy <= good_enough:
                return [model.point(position) for position in cuts]

    def _starts(
        self, model: Model, last_cuts: list[mpq], blur: mpq
    ) -> Iterator[tuple[Array, list[int]]]:
        """Divisions to polish, from the cheapest to the surest."""
        if self._pieces:
            yield model.positions(last_cuts), self._pieces
        for attempt in count():
            grid, levels = model.blurred(blur, self._rng, exactly=attempt >= _FLOAT_TRIES)
            kind = UpdatingPath if self._is_quick and not attempt else Path
            with suppress(PathLostError):
                show_progress(partial(self._progress, path := kind(grid, levels)))
                # Its products are so small that threads would only wait for one another.
                with threadpool_limits(1) if kind is UpdatingPath else nullcontext():
                    cuts, pieces = follow(path, self._count_pivot)
                yield cuts.astype(float), pieces

    def _progress(self, path: Path) -> str:
        placed = f"{path.forest.last + 1} of {len(path.agents)} pieces are placed"
        return f"{self._pivots:,} of at most {self._max_pivots:,} pivots; {placed}"

    def _count_pivot(self) -> None:
        self._pivots += 1
        if self._pivots > self._max_pivots:
            raise BudgetError(
                f"pivoting ran out of its budget of {self._max_pivots:,} pivots; raise max_pivots"
            )
