"""In Dubins and Spanier's protocol a knife moves from the left, and the first to call stop wins.

An agent would call stop once the piece is worth 1/n to it. Here each waiting agent marks that
point, and the agent with the leftmost mark leaves with its piece. That piece is worth at most 1/n
to the others, so enough remains for all of them. The loop is in `prefixes.py`.
"""

from typing import ClassVar

from gmpy2 import mpq

from ..core.protocol import Glance
from ..core.queries import Cut, Dialogue
from .prefixes import Prefixes


class DubinsSpanier(Prefixes):
    """Everybody gets a share of 1/n, in n(n + 1)/2 − 1 queries and n − 1 rounds."""

    name = "dubins-spanier"
    citation = "After Dubins and Spanier, How to Cut a Cake Fairly (1961)"
    rules_in_brief = (
        "From the left, the waiting agents each mark 1/n of their value, and the first mark "
        "leaves with that piece. The last agent takes the rest."
    )
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance("any", "share 1/n", "n(n + 1)/2 − 1", "n − 1")
    _why_take: ClassVar[str] = "{agents} calls stop first, at {right}, and leaves with the piece."

    def _ask_for_marks(self, waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
        """Ask all the waiting agents at once to mark a piece from `left` that is worth 1/n."""
        share = mpq(1, n)
        marks = yield [Cut(agent, left, share) for agent in waiting]
        return dict(zip(waiting, marks, strict=True))
