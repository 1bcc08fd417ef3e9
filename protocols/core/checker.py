"""Checks what a protocol yields and returns, and what the agents answer.

The referee runs a protocol, and has this module check each batch (list of queries), each answer and
each step (an `Assign`, which changes shares). A *share* is all the pieces that one agent gets.

A protocol may be a user's first try, so each error message says how to fix the fault. A protocol
may also write `0.5` or `"1/3"` for a number, and a plain pair for a piece. A check returns only
exact numbers and `Piece`s, so that later code can rely on them. The checks run very often, so they
start with a quick test for the usual case, in which there is nothing to convert.
"""

from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from .errors import AnswerError, InputError, RunError, quote
from .explanation import checked_badges, checked_gap, checked_marks
from .numbers import ONE, ZERO, exact
from .pieces import Piece, Share, between, connected, joined, partition_fault
from .protocol import Protocol
from .queries import Assign, Cut, Eval, Query, numbers_of

_RESERVED_KINDS = ("phase", "overrule")  # a run's record uses these for events that are not steps
_MOST_LETTERS_OF_A_QUERY = 120  # in a message
_MOST_LETTERS_OF_AN_ANSWER = 40


def is_well_formed(query: Any, n: int) -> bool:
    """Tell whether this is a query for one of n agents, with exact numbers that are in range."""
    if type(query) is Eval:
        left, right = query.left, query.right
        has_good_numbers = type(left) is type(right) is mpq and ZERO <= left <= right <= ONE
    elif type(query) is Cut:
        left, value = query.left, query.value
        has_good_numbers = (
            type(left) is type(value) is mpq and ZERO <= left <= ONE and value >= ZERO
        )
    else:
        return False
    return has_good_numbers and type(query.agent) is int and 0 <= query.agent < n


def check_answers(batch: Sequence[Query], answers: Sequence[mpq]) -> None:
    """Raise `AnswerError` for the first answer that no valuation could give to its query.

    Each answer is judged alone. Whether it agrees with the agent's other answers is not checked.
    """
    for position, (query, answer) in enumerate(zip(batch, answers, strict=True)):
        if isinstance(query, Eval):
            if ZERO <= answer <= ONE:
                continue
            rule = "a value lies between 0 and 1"
        else:
            left = query.left
            if left < answer <= ONE:
                continue
            # A mark may equal `left` only if no cake is left, or if the value asked for is 0.
            if answer == left and (left == ONE or query.value == ZERO):
                continue
            rule = f"the mark must lie after {float(left):.6g}, and not past 1"
        shown = str(answer)[:_MOST_LETTERS_OF_AN_ANSWER]
        raise AnswerError(query.agent, f"gave the impossible answer {shown}: {rule}", position)


class Checker:
    """Checks the queries, steps and result of one protocol, among the agents with these `names`.

    Each `checked_` method takes something as the protocol wrote it, and returns it with exact
    numbers. If it cannot, the method raises a `RunError` that names the protocol.
    """

    def __init__(self, protocol: Protocol, names: Sequence[str]) -> None:
        self._protocol = protocol
        self._precision = protocol.common_knowledge.precision
        self._names = names
        self._n = len(names)

    def fault(self, problem: str) -> RunError:
        """Make the error for a fault of the protocol. `problem` completes "the protocol ..."."""
        return RunError(f"the protocol {self._protocol.name!r} {problem}")

    def checked_agent(self, agent: Any) -> int:
        """Return an agent's index as a plain int, even if the protocol wrote a NumPy integer."""
        if agent not in range(self._n):
            raise self.fault(f"named agent {quote(agent)}; they are 0 to {self._n - 1}")
        return int(agent)

    def checked_query(self, query: Any) -> Query:
        """Return a query with exact numbers in place of a user's ints, floats and texts."""
        if not isinstance(query, Eval | Cut):
            raise self.fault(f"put {quote(query)} in a batch, which holds only Eval and Cut")
        agent = self.checked_agent(query.agent)
        numbers = tuple(self._checked_number(number, agent) for number in numbers_of(query))
        exact_query = type(query)(agent, *numbers)
        if not is_well_formed(exact_query, self._n):
            call = type(query).__name__ + quote(numbers, _MOST_LETTERS_OF_A_QUERY)
            raise self.fault(
                f"asked {self._names[agent]!r} for {call}; keep 0 ≤ left ≤ right ≤ 1 and value ≥ 0"
            )
        return exact_query

    def checked_shares(self, step: Assign) -> dict[int, Share]:
        """Check the pieces and the kind of a step, and return each named agent's new share."""
        if not hasattr(step.pieces, "items"):
            raise self.fault("gave Assign no dictionary; write Assign({agent: (left, right)})")
        shares = {}
        for key, share in step.pieces.items():
            agent = self.checked_agent(key)
            shares[agent] = self._checked_share(share, agent)
        if step.kind in _RESERVED_KINDS:
            raise self.fault(f"gave Assign the reserved kind {step.kind!r}; choose another")
        if " " in str(step.kind):
            raise self.fault("gave Assign a sentence as its kind; pass it as why=...")
        return shares

    def checked_step(self, step: Assign, shares: dict[int, Share], held: Sequence[Share]) -> Assign:
        """Check the gap, marks and badges of a step, and return the step, ready to be recorded.

        Those three are drawn in the figures; see `Assign`. `shares` is what `checked_shares`
        returned for the step, and is not empty. `held` is every agent's share after the step.
        """
        gap, marks, badges = step.gap, step.marks, step.badges
        try:
            if gap is not None and type(gap) is not Piece:
                gap = checked_gap(gap)
            if marks:
                first_share = next(iter(shares.values()))
                marks = checked_marks(marks, self.checked_agent, first_share)
            if badges:
                badges = checked_badges(badges, self.checked_agent, held)
        except InputError as error:
            raise self.fault(f"gave Assign {error}") from None
        return Assign(shares, str(step.kind), str(step.why), gap, marks, badges)

    def checked_result(self, returned: Any) -> list[Share]:
        """Check that the protocol's result is a division of the cake, and return the shares."""
        if not isinstance(returned, list | tuple) or len(returned) != self._n:
            raise self.fault(f"returned {quote(returned)}; return a list of {self._n} pieces")
        shares = [self._checked_share(share, agent) for agent, share in enumerate(returned)]
        problem = partition_fault(shares, self._names, may_leave=self._protocol.leaves_cake)
        if problem is not None:
            raise self.fault(f"returned no partition of the cake: {problem}")
        return shares

    def _checked_share(self, share: Any, agent: int) -> Share:
        """Make a share from one piece, or from a list of pieces."""
        if type(share) is Piece and self._precision.is_exact:  # the usual case
            left, right = share
            if type(left) is type(right) is mpq and ZERO <= left < right <= ONE:
                return share
        is_list_of_pieces = isinstance(share, list | tuple) and all(map(_may_be_a_piece, share))
        if not is_list_of_pieces:
            return self._checked_piece(share, agent)
        merged = joined(self._checked_piece(piece, agent) for piece in share)
        if merged and not connected(merged) and not self._protocol.divides_pieces:
            raise self.fault(
                f"gave {self._names[agent]!r} {len(merged)} intervals; give it one, or declare "
                "divides_pieces = True"
            )
        return merged

    def _checked_piece(self, piece: Any, agent: int) -> Piece | None:
        """Make a piece from a pair, or return `None` if the piece is empty.

        If the run allows cuts only at the edges of slots, both ends are first rounded down.
        """
        if piece is None:
            return None
        if isinstance(piece, list | tuple) and len(piece) == 2:
            left = self._checked_number(piece[0], agent)
            right = self._checked_number(piece[1], agent)
            if ZERO <= left <= right <= ONE:
                return between(self._precision.floor(left), self._precision.floor(right))
        raise self.fault(
            f"gave {self._names[agent]!r} {quote(piece)}; a piece is (left, right) within [0, 1]"
        )

    def _checked_number(self, number: object, agent: int) -> mpq:
        try:
            return exact(number)
        except InputError as error:
            raise self.fault(f"used a bad number for {self._names[agent]!r}: {error}") from None


def _may_be_a_piece(item: object) -> bool:
    """Tell whether an item could be a piece in a list of pieces, and not a number in a pair."""
    return item is None or isinstance(item, list | tuple)
