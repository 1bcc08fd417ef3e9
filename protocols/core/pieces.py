"""Pieces of the cake, and the gaps between them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from gmpy2 import mpq

from .numbers import ONE, ZERO


class Piece(NamedTuple):
    """The interval [left, right]. An empty piece is `None`, never a `Piece`."""

    left: mpq
    right: mpq

    def __repr__(self) -> str:
        return f"[{self.left}, {self.right}]"


Allocation = list[Piece | None]
# All that an agent gets. A divided share is two or more pieces from the left, which do not touch.
Share = Piece | tuple[Piece, ...] | None
_left_end = itemgetter(0)


def between(left: mpq, right: mpq) -> Piece | None:
    """The piece from `left` to `right`, or `None` if it has no length."""
    return Piece(left, right) if left < right else None


def pieces_of(share: Any) -> tuple[Piece, ...]:
    """The intervals of a share, even one that is written with plain pairs."""
    if not share:
        return ()
    return tuple(share) if isinstance(share[0], tuple | list) else (share,)


def connected(share: Share) -> Piece | None:
    """The share if it is one interval; else `None`, since no part may pass for the whole."""
    return share if isinstance(share, Piece) else None


def joined(pieces: Iterable[Piece | None]) -> Share:
    """As one share, with those that touch merged."""
    found: list[Piece] = []
    for piece in sorted(filter(None, pieces)):
        if found and found[-1].right == piece.left:
            piece = Piece(found.pop().left, piece.right)
        found.append(piece)
    return tuple(found) if len(found) > 1 else found[0] if found else None


def from_the_left(shares: Sequence[Share]) -> list[tuple[Piece, int]]:
    """Every interval, with the agent who holds it."""
    return sorted((own, agent) for agent, share in enumerate(shares) for own in pieces_of(share))


def gaps(shares: Sequence[Share]) -> list[Piece]:
    """The maximal unassigned intervals of positive length, from left to right."""
    found, reached = [], ZERO
    for left, right in sorted(piece for share in shares for piece in pieces_of(share)):
        if reached < left:
            found.append(Piece(reached, left))
        reached = right
    return [*found, Piece(reached, ONE)] if reached < ONE else found


def partition_fault(
    shares: Sequence[Share], names: Sequence[str], *, may_leave: bool = False
) -> str | None:
    """Why these shares do not cover the cake exactly once, or at most once; else `None`."""
    reached, holder = ZERO, ""
    held = [(piece, names[agent]) for piece, agent in from_the_left(shares)]
    for (left, right), name in [*held, (Piece(ONE, ONE), "")]:
        if reached < left and not may_leave:
            return f"[{reached}, {left}] goes to nobody, which needs leaves_cake = True"
        if left < reached:
            return f"[{left}, {min(reached, right)}] is given twice, to {holder!r} and {name!r}"
        reached, holder = right, name
    return None


class PartialAllocation:
    """A partial allocation that keeps its gaps up to date, from left to right."""

    def __init__(self, pieces: Sequence[Piece | None]) -> None:
        self.pieces: Allocation = list(pieces)
        self.gaps = gaps(pieces)

    def gap_at(self, left: mpq) -> Piece:
        """The one that starts here."""
        return self.gaps[bisect_left(self.gaps, left, key=_left_end)]

    def gaps_after(self, agent: int, piece: Piece) -> list[Piece]:
        """The gaps if the agent gave up its piece for this one."""
        found = self.gaps.copy()
        if old := self.pieces[agent]:
            left, right = old
            start = stop = bisect_left(found, left, key=_left_end)
            if start and found[start - 1].right == left:
                start -= 1
                left = found[start].left
            if stop < len(found) and found[stop].left == right:
                right = found[stop].right
                stop += 1
            found[start:stop] = [Piece(left, right)]
        index = bisect_right(found, piece.left, key=_left_end) - 1
        ends = between(found[index].left, piece.left), between(piece.right, found[index].right)
        found[index : index + 1] = [end for end in ends if end]
        return found

    def give(self, agent: int, piece: Piece) -> None:
        """Trade the agent's piece for one that nobody else holds."""
        self.gaps = self.gaps_after(agent, piece)
        self.pieces[agent] = piece
