"""In `last-diminisher` a piece passes along the agents, and the last to trim it leaves with it.

The first waiting agent cuts a piece worth 1/n from the left. Each other agent who finds it worth
more trims it to 1/n. In the end the piece is worth 1/n to the last agent who cut it, and at most
1/n to the others, so enough remains for all of them. The loop is in `prefixes.py`.

In a variant, each of the k waiting agents marks 1/k of what remains. That is worth at least 1/n,
and the cake right of the leftmost mark is worth at least (k − 1)/k of what remained to each agent.
"""

from typing import ClassVar, Literal

from gmpy2 import mpq

from ..core.numbers import ONE
from ..core.protocol import Glance
from ..core.queries import Cut, Dialogue, Eval
from .prefixes import Prefixes


class LastDiminisher(Prefixes):
    """Everybody gets a share of 1/n, in O(n²) queries.

    Attributes:
        share: With "whole", a piece is trimmed to 1/n of the whole cake. With "remaining", the k
            agents who wait each mark 1/k of what remains, all at once.
    """

    name = "last-diminisher"
    citation = "Banach and Knaster, in Steinhaus, The Problem of Fair Division (1948)"
    rules_in_brief = (
        "A prefix worth 1/n to the first waiting agent passes along the others. Each to whom it "
        "is worth more trims it to 1/n, and the last to trim leaves with it. With share = "
        "remaining, all k who wait mark 1/k of the rest at once."
    )
    at_a_glance = Glance("any", "share 1/n", "O(n²)", "O(n²)")  # agents, guarantee, queries, rounds
    _why_take: ClassVar[str] = (
        "{agents} was the last to trim the piece, to {right}, and leaves with it."
    )

    share: Literal["whole", "remaining"] = "whole"

    def _ask_for_marks(self, waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
        """Ask in the way that the parameter `share` chooses."""
        if self.share == "whole":
            return _pass_along(waiting, left, n)
        return _mark_the_remaining(waiting, left, n)


def _pass_along(waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
    """Pass a piece worth 1/n along the agents, and let each who finds it worth more trim it."""
    share = mpq(1, n)
    first, *others = waiting
    [right] = yield [Cut(first, left, share)]
    trims = [(first, right)]
    for agent in others:
        [value] = yield [Eval(agent, left, right)]
        if value > share:
            [mark] = yield [Cut(agent, left, share)]
            right = min(mark, right)  # even an untruthful mark cannot make the piece grow
            trims.append((agent, right))
    return dict(reversed(trims))  # of equal marks the first wins, so put the last trim first


def _mark_the_remaining(waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
    """Ask all k waiting agents at once to mark 1/k of the cake that remains."""
    k = len(waiting)
    if k == n:
        values = [ONE] * k  # the whole cake is worth 1 to everybody
    else:
        values = yield [Eval(agent, left, ONE) for agent in waiting]
    marks = yield [
        Cut(agent, left, value / k) for agent, value in zip(waiting, values, strict=True)
    ]
    return dict(zip(waiting, marks, strict=True))
