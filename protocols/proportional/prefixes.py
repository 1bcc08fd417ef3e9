"""What the protocols have in common that hand out the cake from the left, one agent at a time."""

from abc import abstractmethod
from typing import ClassVar

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Guarantee, Protocol
from ..core.queries import Assign, Dialogue


class Prefixes(Protocol):
    """Each agent leaves with a prefix worth its share, and no more than that to those who wait."""

    phase_names = ("main",)
    _why: ClassVar[str]

    @abstractmethod
    def _marks(self, waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
        """By agent. The smallest wins, and of equal ones the first."""

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        pieces: Allocation = [None] * n
        waiting, left = list(range(n)), ZERO
        while len(waiting) > 1:
            marks = yield from self._marks(waiting, left, n)
            waiting.remove(holder := min(marks, key=marks.__getitem__))
            pieces[holder] = between(left, marks[holder])
            yield Assign({holder: pieces[holder]}, "take", self._why, between(left, ONE), marks)
            left = marks[holder]
        [last] = waiting
        pieces[last] = between(left, ONE)
        yield Assign({last: pieces[last]}, "rest", "{agents} is left, and takes the rest.")
        return pieces

    def guarantee(self, n: int) -> Guarantee:
        return Guarantee(share=mpq(1, n))

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        return Guarantee(share=max(mpq(1, n) - (n - 1) * grain - n * unit, ZERO))

    def least_queries(self, n: int) -> int:
        return n * (n + 1) // 2 - 1
