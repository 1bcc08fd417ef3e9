"""Chooses the weights to try next. It knows nothing of cake, and all its chance is in `rng`.

A protocol's figures are flat for long stretches and then jump, which strands a plain hill climber.
So the best of each kind of outcome is kept, and ever fewer of those are bred from.
"""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Weights = NDArray[np.int64]  # a row for each valuation

BATCH = 16  # whatever the number of workers, so that they change no result
LARGEST_WEIGHT = 60
_PARENTS = 24  # at first
_FRESH_UNTIL, _CLIMBING_UNTIL = 0.2, 0.85  # as parts of the budget
_PATIENCE = 50 * BATCH  # draws that bring nothing new, before all count as tried
_ROUNDER = (1, 2, 3, 4, 5, 6, 9, 12, 20, 30)


class Tried(NamedTuple):
    score: float
    weights: Weights

    @property
    def rank(self) -> tuple[float, int]:
        """Among equal scores, smaller weights win."""
        return self.score, -int(self.weights.sum())


class Climber:
    def __init__(self, first: Weights, budget: int, rng: Generator) -> None:
        self._first, self._budget, self._rng = first, budget, rng
        self._seen: set[int] = set()
        self._kept: dict[Hashable, Tried] = {}
        self._simpler: Iterator[Weights] = iter(())
        self.best: Tried | None = None

    def next_batch(self, *, only_simplify: bool = False) -> list[Weights]:
        """It is empty once the budget is spent, or nothing new is left to try."""
        spent = len(self._seen) / self._budget if self._budget else 1
        room = min(BATCH, self._budget - len(self._seen))
        batch = []
        if only_simplify or spent >= _CLIMBING_UNTIL:
            batch = list(islice(self._new(self._simpler), room))
        if batch or only_simplify:
            return batch
        ranked = sorted(self._kept.items(), key=lambda item: item[1].rank, reverse=True)
        self._kept = dict(ranked[:_PARENTS])
        count = max(round(_PARENTS ** (1 - spent / _CLIMBING_UNTIL)), 1)
        parents = [own.weights for _, own in ranked[:count]] if spent >= _FRESH_UNTIL else []
        draws = (self._draw(parents, spent) for _ in range(_PATIENCE))
        return list(islice(self._new(draws), room))

    def learn(self, weights: Weights, score: float, kind: Hashable) -> None:
        tried = Tried(score, weights)
        if kind not in self._kept or score >= self._kept[kind].score:
            self._kept[kind] = tried
        if self.best is None or tried.rank > self.best.rank:
            self.best, self._simpler = tried, _simpler(weights)

    def _new(self, draws: Iterator[Weights]) -> Iterator[Weights]:
        for weights in draws:
            if weights.any(axis=1).all():
                lowest = weights // np.gcd.reduce(weights, axis=1, keepdims=True)
                if (key := hash(tuple(lowest.ravel().tolist()))) not in self._seen:
                    self._seen.add(key)
                    yield lowest

    def _draw(self, parents: list[Weights], spent: float) -> Weights:
        rng, (rows, cells) = self._rng, self._first.shape
        if not self._seen:
            return self._first
        if not parents or rng.random() < 0.1 * (1 - spent):
            return np.array([_fresh(cells, rng) for _ in range(rows)])
        weights = parents[rng.integers(len(parents))].copy()
        for row in rng.integers(rows, size=rng.geometric(0.6)):
            weights[row] = scaled(_mutated(weights, row, rng).clip(0), LARGEST_WEIGHT)
        return weights


def scaled(row: Any, largest: int) -> Weights:
    """In whole numbers, none of them past `largest`."""
    whole: Weights = np.rint(row * (largest / max(row.max(), largest))).astype(np.int64)
    return whole


def _fresh(cells: int, rng: Generator) -> Weights:
    """Scattered, peaked, or in one block: hard valuations are mostly of the last two sorts."""
    sort = rng.random()
    if sort < 0.3:
        row = rng.integers(1, 10, cells) * (rng.random(cells) < rng.uniform(0.2, 1))
    elif sort < 0.6:
        row = scaled(30 * rng.dirichlet([rng.choice([0.15, 0.4])] * cells), LARGEST_WEIGHT)
    else:
        length = min(int(rng.geometric(min(3.2 / cells, 0.4))), cells)
        left = int(rng.integers(cells - length + 1))
        row = np.pad(rng.integers(1, 10, length), (left, cells - length - left))
    row[rng.integers(cells)] += not row.any()
    return row


def _mutated(weights: Weights, index: int, rng: Generator) -> Any:
    row = weights[index].astype(float)
    (cell, other), top = rng.integers(len(row), size=2), max(row.max(), 1)
    move, sign = rng.random(), rng.choice([-1, 1])
    if move < 0.13:
        row[cell] = 0
    elif move < 0.3:
        row[cell] = rng.uniform(1, 1.5 * top + 1)
    elif move < 0.55:
        row[cell] += sign * max(abs(rng.normal(0, 0.12 * top)), 1)
    elif move < 0.68:
        part = rng.integers(int(row[cell]) + 1)
        row[cell] -= part
        row[other] += part
    elif move < 0.72:
        row[[cell, other]] = row[[other, cell]]
    elif move < 0.75:
        row = weights[rng.integers(len(weights))]
    elif move < 0.85:  # a finer step than these weights allow
        row *= rng.uniform(1, 2.5)
        row[cell] += sign
    elif move < 0.93:  # sharper or flatter
        row = (row / top) ** rng.lognormal(0, 0.6) * max(top, 12)
    elif move < 0.96:
        row = np.roll(row, sign)
    else:
        row = _fresh(len(row), rng)
    return row


def _simpler(weights: Weights) -> Iterator[Weights]:
    """Each differs in one row, and the boldest come first."""

    def with_row(index: int, row: Any) -> Weights:
        changed = weights.copy()
        changed[index] = row
        return changed

    for largest in _ROUNDER:
        for index, row in enumerate(weights):
            yield with_row(index, scaled(row, largest))
    for lower in (lambda weight: 0, lambda weight: weight // 2, lambda weight: weight - 1):
        for index, cell in zip(*weights.nonzero(), strict=True):
            row = weights[index].copy()
            row[cell] = lower(row[cell])
            yield with_row(index, row)
