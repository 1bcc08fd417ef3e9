"""The pieces of the cake, and the gaps between them.

The cake is the interval [0, 1]. Three words are used throughout:

- A *piece* is one interval of positive length.
- A *share* is all that one agent gets. It is `None`, one piece, or a tuple of two or more pieces.
  The pieces of a tuple are sorted from the left and do not touch. Such a share is called *divided*.
- A *gap* is an interval that nobody holds, and that cannot be made longer.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from gmpy2 import mpq

from .numbers import ONE, ZERO


class Piece(NamedTuple):
    """The interval [left, right] of the cake. The whole cake is [0, 1].

    It is a named tuple, so `left, right = piece` works. An empty piece is `None`, and never a
    `Piece`. A protocol may write a plain pair in place of a `Piece`.

    Attributes:
        left: The point at which the piece starts, as an exact number.
        right: The point at which it ends, as an exact number.

    Example:
        >>> from cakesim.protocols import Piece, exact
        >>> piece = Piece(exact(0.25), exact(1))
        >>> piece
        [1/4, 1]
        >>> print(piece.right - piece.left)
        3/4
    """

    left: mpq
    right: mpq

    def __repr__(self) -> str:
        return f"[{self.left}, {self.right}]"


Allocation = list[Piece | None]  # at most one piece for each agent
Share = Piece | tuple[Piece, ...] | None

_left_end = itemgetter(0)  # of a piece


def between(left: mpq, right: mpq) -> Piece | None:
    """Return the piece from `left` to `right`, or `None` if it has no length."""
    if left < right:
        return Piece(left, right)
    return None


def pieces_of(share: Any) -> tuple[Piece, ...]:
    """Return the pieces of a share as a tuple, even if the share is written with plain pairs."""
    if not share:
        return ()
    if isinstance(share[0], tuple | list):  # the first item is a piece, and not a left end
        return tuple(share)
    return (share,)


def connected(share: Share) -> Piece | None:
    """Return the share if it is one piece, and otherwise `None`.

    The result for a divided share is `None`, so that no caller mistakes one piece for the whole.
    """
    if isinstance(share, Piece):
        return share
    return None


def joined(pieces: Iterable[Piece | None]) -> Share:
    """Make one share of these pieces: sort them, and merge those that touch."""
    merged: list[Piece] = []
    for piece in sorted(filter(None, pieces)):
        if merged and merged[-1].right == piece.left:
            merged[-1] = Piece(merged[-1].left, piece.right)
        else:
            merged.append(piece)
    if not merged:
        return None
    if len(merged) == 1:
        return merged[0]
    return tuple(merged)


def from_the_left(shares: Sequence[Share]) -> list[tuple[Piece, int]]:
    """List every piece from left to right, each with the agent who holds it."""
    held = []
    for agent, share in enumerate(shares):
        for piece in pieces_of(share):
            held.append((piece, agent))
    return sorted(held)


def gaps(shares: Sequence[Share]) -> list[Piece]:
    """List the gaps that these shares leave, from left to right."""
    held: list[Piece] = []
    for share in shares:
        held += pieces_of(share)
    free = []
    reached = ZERO
    for left, right in sorted(held):
        if reached < left:
            free.append(Piece(reached, left))
        reached = right
    if reached < ONE:
        free.append(Piece(reached, ONE))
    return free


def takers_of_gaps(shares: Sequence[Share], agents: Iterable[int]) -> list[tuple[Piece, int]]:
    """List each gap from the left, with the agent who takes it in Barman and Kulkarni's merge.

    A gap goes to the holder of the piece on its left, or else of the piece on its right, or else to
    one of `agents` who has nothing. The first of these who has no gap yet takes it. With connected
    pieces and no more gaps than agents, there always is one. Otherwise the first takes another.
    """
    holder_up_to, holder_from = {}, {}
    for piece, agent in from_the_left(shares):
        holder_up_to[piece.right] = agent
        holder_from[piece.left] = agent
    empty_handed = [agent for agent in agents if shares[agent] is None]

    taken = []
    have_a_gap: set[int] = set()
    for gap in gaps(shares):
        neighbours = [holder_up_to.get(gap.left), holder_from.get(gap.right)]
        takers = [agent for agent in neighbours if agent is not None] + empty_handed
        taker = next((agent for agent in takers if agent not in have_a_gap), takers[0])
        have_a_gap.add(taker)
        taken.append((gap, taker))
    return taken


def partition_fault(
    shares: Sequence[Share], names: Sequence[str], *, may_leave: bool = False
) -> str | None:
    """Say why these shares do not cover the cake exactly once, or return `None` if they do.

    With `may_leave`, some cake may go to nobody, and only an overlap is a fault.
    """
    held = [(piece, names[agent]) for piece, agent in from_the_left(shares)]
    held.append((Piece(ONE, ONE), ""))  # with this, the loop also sees a gap at the right end
    reached = ZERO
    previous_name = ""
    for (left, right), name in held:
        if reached < left and not may_leave:
            return f"[{reached}, {left}] goes to nobody, which needs leaves_cake = True"
        if left < reached:
            overlap = f"[{left}, {min(reached, right)}]"
            return f"{overlap} is given twice, to {previous_name!r} and {name!r}"
        reached = right
        previous_name = name
    return None


class PartialAllocation:
    """An allocation of at most one piece to each agent, which keeps its list of gaps up to date.

    Attributes:
        pieces: Each agent's piece, or `None`.
        gaps: The gaps, from left to right.
    """

    def __init__(self, pieces: Sequence[Piece | None]) -> None:
        self.pieces: Allocation = list(pieces)
        self.gaps = gaps(pieces)

    def gap_at(self, left: mpq) -> Piece:
        """Find the gap that starts at this point."""
        return self.gaps[bisect_left(self.gaps, left, key=_left_end)]

    def gaps_after(self, agent: int, piece: Piece) -> list[Piece]:
        """Work out what the gaps would be if the agent gave up its piece for this one.

        No other agent may hold any of the new piece.
        """
        new_gaps = self.gaps.copy()

        # The old piece becomes a gap, which merges with the gaps that touch it on either side.
        old_piece = self.pieces[agent]
        if old_piece:
            left, right = old_piece
            start = stop = bisect_left(new_gaps, left, key=_left_end)
            if start > 0 and new_gaps[start - 1].right == left:
                start -= 1
                left = new_gaps[start].left
            if stop < len(new_gaps) and new_gaps[stop].left == right:
                right = new_gaps[stop].right
                stop += 1
            new_gaps[start:stop] = [Piece(left, right)]

        # The new piece lies within one gap, and may leave a part of that gap on either side.
        index = bisect_right(new_gaps, piece.left, key=_left_end) - 1
        gap = new_gaps[index]
        remainders = between(gap.left, piece.left), between(piece.right, gap.right)
        new_gaps[index : index + 1] = [remainder for remainder in remainders if remainder]
        return new_gaps

    def give(self, agent: int, piece: Piece) -> None:
        """Replace the agent's piece by this one, which must not overlap another agent's piece."""
        self.gaps = self.gaps_after(agent, piece)
        self.pieces[agent] = piece
