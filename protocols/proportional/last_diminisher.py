"""A prefix passes along the agents, and the last to trim it leaves with it."""

from typing import ClassVar, Literal

from gmpy2 import mpq

from ..core.numbers import ONE
from ..core.protocol import Glance
from ..core.queries import Cut, Dialogue, Eval
from .prefixes import Prefixes


class LastDiminisher(Prefixes):
    """A share of 1/n for everyone, in O(n²) queries."""

    name = "last-diminisher"
    citation = "Banach and Knaster, in Steinhaus, The Problem of Fair Division (1948)"
    rules_in_brief = (
        "A prefix worth 1/n to the first waiting agent passes along the others. Each to whom it "
        "is worth more trims it to 1/n, and the last to trim leaves with it. With share = "
        "remaining, all k who wait mark 1/k of the rest at once."
    )
    at_a_glance = Glance("any", "share 1/n", "O(n²)", "O(n²)")
    _why: ClassVar[str] = "{agents} was the last to trim the piece, to {right}, and leaves with it."

    share: Literal["whole", "remaining"] = "whole"

    def _marks(self, waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
        diminish = _of_the_whole if self.share == "whole" else _of_the_remaining
        return diminish(waiting, left, n)


def _of_the_whole(waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
    """A prefix worth 1/n passes along, and whoever finds it worth more trims it."""
    share = mpq(1, n)
    [right] = yield [Cut(waiting[0], left, share)]
    trims = [(waiting[0], right)]
    for agent in waiting[1:]:
        [value] = yield [Eval(agent, left, right)]
        if value > share:
            [mark] = yield [Cut(agent, left, share)]
            trims.append((agent, right := min(mark, right)))
    return dict(reversed(trims))  # the last to trim wins a tie


def _of_the_remaining(waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
    """All k who wait mark 1/k of what is left at once, and the smallest mark wins."""
    k = len(waiting)
    values = [ONE] * k if k == n else (yield [Eval(agent, left, ONE) for agent in waiting])
    marks = yield [Cut(a, left, value / k) for a, value in zip(waiting, values, strict=True)]
    return dict(zip(waiting, marks, strict=True))
