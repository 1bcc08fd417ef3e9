"""Chooses the valuations that a search tries next, by a form of hill climbing.

A *candidate* is an array of whole weights, with a row for each valuation and a column for each
*cell* (an equal interval of the cake). The climber proposes candidates, and is told the score of
each and its *kind of outcome*. The kind is a label that similar divisions share. For example, two
agents' pieces [0, 0.49] and [0.49, 1] are of the same kind as [0, 0.51] and [0.51, 1].

A protocol's measures stay constant over many small changes and then jump, so plain hill climbing
gets stuck. This climber therefore keeps the best candidate of each kind. It has three stages:

1. It draws fresh candidates at random.
2. It mutates the candidates that it keeps, the *parents*. It uses fewer and fewer parents, until
   only the best one is left.
3. It tries simpler forms of the best candidate. When it has none left, it mutates again.

The numbers in this file are heuristic, and nothing is proved about them. All random numbers come
from one `rng`, so a change in the order of the draws changes what every seed finds.
"""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Weights = NDArray[np.int64]  # a row for each valuation, and a column for each cell

# The most candidates that are proposed at once. It does not depend on the number of workers, so
# that a search has the same result with any number of workers.
BATCH = 16
LARGEST_WEIGHT = 60

# Where the first two stages end, as fractions of the budget (the number of candidates to try).
_FRESH_UNTIL = 0.2
_MUTATING_UNTIL = 0.85

_MOST_PARENTS = 24
_CHANCE_OF_FRESH = 0.1  # in place of a mutation; it falls to 0 as the budget is spent
_CHANCE_OF_NO_FURTHER_MUTATION = 0.6
_MOST_DRAWS = 50 * BATCH  # for one batch; if no draw is new, the search ends
# To simplify a row, it is scaled down so that its largest weight is one of these, and rounded.
_SIMPLER_MAXIMA = (1, 2, 3, 4, 5, 6, 9, 12, 20, 30)


class Rank(NamedTuple):
    """The order of candidates: the higher score wins, and among equal scores the simpler one.

    Attributes:
        score: How good the candidate is for the search's aim.
        simplicity: Minus the sum of the candidate's weights, so that smaller weights rank higher.
    """

    score: float
    simplicity: int


class Candidate(NamedTuple):
    """Weights that have been tried, with the score that they got."""

    score: float
    weights: Weights

    @property
    def rank(self) -> Rank:
        """The candidate's rank, which is larger for a better candidate."""
        return Rank(self.score, simplicity=-int(self.weights.sum()))


class Climber:
    """A climber proposes batches of weights, and learns from their scores.

    It begins with the weights `first`, and proposes at most `budget` candidates, each of them once.
    """

    def __init__(self, first: Weights, budget: int, rng: Generator) -> None:
        self._first = first
        self._budget = budget
        self._rng = rng
        self._proposed: set[int] = set()  # hashes, which take less room than the weights
        self._best_of_kind: dict[Hashable, Candidate] = {}
        self._best: Candidate | None = None
        self._simpler_than_best: Iterator[Weights] = iter(())

    def next_batch(self, *, only_simplify: bool = False) -> list[Weights]:
        """Propose new candidates. Return [] once the budget is spent, or nothing new is left.

        With `only_simplify`, propose only simpler forms of the best candidate. A search asks for
        this once it has found a counterexample to a promise of the protocol.
        """
        part_spent = len(self._proposed) / self._budget if self._budget else 1
        size = min(BATCH, self._budget - len(self._proposed))
        if only_simplify or part_spent >= _MUTATING_UNTIL:
            batch = list(islice(self._only_new(self._simpler_than_best), size))
            if batch or only_simplify:
                return batch
        self._drop_the_worst_kinds()
        parents = self._parents(part_spent)
        draws = (self._draw(parents, part_spent) for _ in range(_MOST_DRAWS))
        return list(islice(self._only_new(draws), size))

    def learn(self, weights: Weights, score: float, kind: Hashable) -> None:
        """Take note of the score that these weights got, and of their kind of outcome."""
        candidate = Candidate(score, weights)
        # A tie goes to the newer candidate, so that the search moves on where scores are equal.
        if kind not in self._best_of_kind or score >= self._best_of_kind[kind].score:
            self._best_of_kind[kind] = candidate
        if self._best is None or candidate.rank > self._best.rank:
            self._best = candidate
            self._simpler_than_best = _simpler_forms(weights)

    def _drop_the_worst_kinds(self) -> None:
        """Keep only as many kinds as there can be parents, and sort them with the best first."""
        kept = self._best_of_kind
        best_first = sorted(kept, key=lambda kind: kept[kind].rank, reverse=True)
        self._best_of_kind = {kind: kept[kind] for kind in best_first[:_MOST_PARENTS]}

    def _parents(self, part_spent: float) -> list[Weights]:
        """Return the weights of the best few kinds, which must already be sorted.

        There are none in stage 1. After that their number falls exponentially, down to one.
        """
        if part_spent < _FRESH_UNTIL:
            return []
        count = max(round(_MOST_PARENTS ** (1 - part_spent / _MUTATING_UNTIL)), 1)
        return [candidate.weights for candidate in islice(self._best_of_kind.values(), count)]

    def _only_new(self, draws: Iterator[Weights]) -> Iterator[Weights]:
        """Yield the draws that are new and have no row of zeros, and note them as proposed.

        Each row is put in lowest terms, because [2, 4] is the same valuation as [1, 2].
        """
        for weights in draws:
            every_row_has_a_weight = weights.any(axis=1).all()
            if not every_row_has_a_weight:
                continue
            in_lowest_terms = weights // np.gcd.reduce(weights, axis=1, keepdims=True)
            key = hash(tuple(in_lowest_terms.ravel().tolist()))
            if key not in self._proposed:
                self._proposed.add(key)
                yield in_lowest_terms

    def _draw(self, parents: list[Weights], part_spent: float) -> Weights:
        """Draw fresh weights, or mutate a parent once or more. The very first draw is `first`."""
        if not self._proposed:
            return self._first
        rng = self._rng
        rows, cells = self._first.shape
        if not parents or rng.random() < _CHANCE_OF_FRESH * (1 - part_spent):
            return np.array([_fresh_row(cells, rng) for _ in range(rows)])
        weights = parents[rng.integers(len(parents))].copy()
        mutations = rng.geometric(_CHANCE_OF_NO_FURTHER_MUTATION)
        for index in rng.integers(rows, size=mutations):
            row = _mutated_row(weights, index, rng)
            weights[index] = scaled(row.clip(0), LARGEST_WEIGHT)
        return weights


def scaled(row: Any, largest: int) -> Weights:
    """Round a row to whole numbers, after scaling it down if any number is above `largest`."""
    factor = largest / max(row.max(), largest)
    whole: Weights = np.rint(row * factor).astype(np.int64)
    return whole


def _fresh_row(cells: int, rng: Generator) -> Weights:
    """Draw a valuation that is scattered, peaked or one block, with chances 30, 30 and 40 %.

    The hard valuations that searches have found are mostly of the last two sorts.
    """
    pick = rng.random()
    if pick < 0.3:
        row = _scattered_row(cells, rng)
    elif pick < 0.6:
        row = _peaked_row(cells, rng)
    else:
        row = _row_with_one_block(cells, rng)
    spare_cell = rng.integers(cells)  # drawn even if it is not needed, to keep the order of draws
    if not row.any():
        row[spare_cell] = 1
    return row


def _scattered_row(cells: int, rng: Generator) -> Weights:
    """Draw weights from 1 to 9, and set a random part of them to 0."""
    row = rng.integers(1, 10, cells)
    random_numbers = rng.random(cells)
    chance_to_stay = rng.uniform(0.2, 1)
    row[random_numbers >= chance_to_stay] = 0
    return row


def _peaked_row(cells: int, rng: Generator) -> Weights:
    """Share out a total weight of about 30, so that a few cells get most of it."""
    concentration = rng.choice([0.15, 0.4])  # the further below 1, the sharper the peaks
    return scaled(30 * rng.dirichlet([concentration] * cells), LARGEST_WEIGHT)


def _row_with_one_block(cells: int, rng: Generator) -> Weights:
    """Draw weights from 1 to 9 for some neighbouring cells, and give the others 0."""
    chance_to_end = min(3.2 / cells, 0.4)  # so a block covers about a third of the cake
    length = min(int(rng.geometric(chance_to_end)), cells)
    zeros_before = int(rng.integers(cells - length + 1))
    zeros_after = cells - length - zeros_before
    return np.pad(rng.integers(1, 10, length), (zeros_before, zeros_after))


def _mutated_row(weights: Weights, index: int, rng: Generator) -> Any:
    """Return one row of the weights after a random change. It may have fractions or negatives.

    One random number between 0 and 1 picks the change. So the chance of a change is its threshold
    minus the threshold before: 0.3 − 0.13 for the second change.
    """
    row = weights[index].astype(float)
    largest = max(row.max(), 1)
    cell, other_cell = rng.integers(len(row), size=2)
    pick = rng.random()
    direction = rng.choice([-1, 1])
    if pick < 0.13:  # make a cell worthless
        row[cell] = 0
    elif pick < 0.3:  # give a cell a new weight
        row[cell] = rng.uniform(1, 1.5 * largest + 1)
    elif pick < 0.55:  # raise or lower a cell a little
        row[cell] += direction * max(abs(rng.normal(0, 0.12 * largest)), 1)
    elif pick < 0.68:  # move weight from one cell to another
        moved = rng.integers(int(row[cell]) + 1)
        row[cell] -= moved
        row[other_cell] += moved
    elif pick < 0.72:  # swap two cells
        row[[cell, other_cell]] = row[[other_cell, cell]]
    elif pick < 0.75:  # copy one of the valuations
        row = weights[rng.integers(len(weights))]
    elif pick < 0.85:  # scale the row up, so that adding or subtracting 1 is a finer change
        row *= rng.uniform(1, 2.5)
        row[cell] += direction
    elif pick < 0.93:  # make the peaks sharper or flatter
        # The largest weight becomes at least 12, so that rounding does not undo the change.
        row = (row / largest) ** rng.lognormal(0, 0.6) * max(largest, 12)
    elif pick < 0.96:  # shift the valuation by one cell
        row = np.roll(row, direction)
    else:
        row = _fresh_row(len(row), rng)
    return row


def _simpler_forms(weights: Weights) -> Iterator[Weights]:
    """Yield copies of the weights in which one row is simpler, with the largest changes first.

    First a whole row is rounded to small numbers. Then one weight is set to 0, halved, or
    lowered by 1.
    """
    for largest in _SIMPLER_MAXIMA:
        for index, row in enumerate(weights):
            simpler = weights.copy()
            simpler[index] = scaled(row, largest)
            yield simpler
    for lowered in (np.zeros_like(weights), weights // 2, weights - 1):
        for index, cell in zip(*weights.nonzero(), strict=True):
            simpler = weights.copy()
            simpler[index, cell] = lowered[index, cell]
            yield simpler
