"""Functions that hand out pieces that are already cut, for the protocols with few agents.

Pieces are numbered from the left. An *assignment* gives the number of each agent's piece. Pieces
*settle* within a tolerance if some assignment leaves nobody with more envy than that.
"""

from collections.abc import Sequence
from itertools import permutations

from gmpy2 import mpq

from ..core.pieces import Allocation, between
from ..core.queries import Assign, Dialogue

Span = tuple[mpq, mpq]  # a left and a right end; unlike a `Piece`, it may be empty

WHY_SETTLE = "At these cuts everybody has a piece within ε of its best."


def settlement(values: Sequence[Sequence[mpq]], tolerance: mpq) -> tuple[int, ...] | None:
    """Find the first assignment that gives each agent a piece within the tolerance of its best.

    `values` has each agent's value of each piece. The result is `None` if there is no such
    assignment. All assignments may be tried, so this is only for a few agents.
    """
    least_accepted = [max(agent_values) - tolerance for agent_values in values]
    for assignment in permutations(range(len(values))):
        choices = enumerate(assignment)
        if all(values[agent][piece] >= least_accepted[agent] for agent, piece in choices):
            return assignment
    return None


def favourite(values: Sequence[mpq]) -> int:
    """Return the number of the piece with the greatest value, or the leftmost on a tie."""
    return values.index(max(values))


def others_of_three(*excluded: int) -> list[int]:
    """List the agents or pieces, of those numbered 0, 1 and 2, that are not excluded."""
    return [number for number in range(3) if number not in excluded]


def hand_out(
    pieces: Sequence[Span], assignment: Sequence[int], kind: str, why: str
) -> Dialogue[Allocation]:
    """Give every agent its piece in a single `Assign` event, and return the allocation.

    The trace of the run shows that event with `kind`, a one-word label, and `why`, a sentence.
    """
    allocation = [between(*pieces[number]) for number in assignment]
    yield Assign(dict(enumerate(allocation)), kind, why)
    return allocation
