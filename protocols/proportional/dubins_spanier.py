"""A knife moves from the left, and whoever calls stop first leaves with the piece."""

from typing import ClassVar

from gmpy2 import mpq

from ..core.protocol import Glance
from ..core.queries import Cut, Dialogue
from .prefixes import Prefixes


class DubinsSpanier(Prefixes):
    """A share of 1/n for everyone, in n(n + 1)/2 − 1 queries and n − 1 rounds."""

    name = "dubins-spanier"
    citation = "After Dubins and Spanier, How to Cut a Cake Fairly (1961)"
    rules_in_brief = (
        "From the left, the waiting agents each mark 1/n of their value, and the first mark "
        "leaves with that piece. The last agent takes the rest."
    )
    at_a_glance = Glance("any", "share 1/n", "n(n + 1)/2 − 1", "n − 1")
    _why: ClassVar[str] = "{agents} calls stop first, at {right}, and leaves with the piece."

    def _marks(self, waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
        share = mpq(1, n)
        marks = yield [Cut(agent, left, share) for agent in waiting]
        return dict(zip(waiting, marks, strict=True))
