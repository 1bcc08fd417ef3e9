"""A zoom makes a part of the cake look like a whole cake to the protocol that divides it.

The *inner* protocol sees a cake from 0 to 1 that is worth 1 to each agent, and it numbers its
agents from 0. The *outer* run has the real cake and all the agents. Three things are translated:

- The inner point x is the outer point `part.left + x × length`, where `length` is that of the part.
- An agent's inner value v is its outer value `v × worth`, where `worth` is its value of the part.
- The inner agent k is the outer agent `agents[k]`.

If the part is worth nothing to an agent, its values cannot be scaled up to 1. That agent is treated
as valuing each piece by its length, and is asked no more queries.

At *finite precision*, cuts fall on the edges of *slots* (short intervals of the cake), or values
are multiples of one *unit*, or both.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from gmpy2 import mpq

from .errors import InputError
from .numbers import ONE
from .pieces import Piece, Share, joined, pieces_of
from .precision import Precision
from .queries import POINT_PLACEHOLDER, Assign, Cut, Dialogue, Eval, Event, Query, renumbered


class Zoom:
    """Translates between an inner protocol on one part of the cake and the outer run.

    The part must have some length, and at finite precision its ends must be edges of slots.

    Attributes:
        inner_precision: The precision as the inner protocol sees it.
    """

    def __init__(self, part: Piece, agents: list[int], outer_precision: Precision) -> None:
        self._part = part
        self._length = part.right - part.left
        self._agents = agents
        self._worths = [ONE] * len(agents)  # what the part is worth to each inner agent
        self.inner_precision = self._precision_within(outer_precision)

    def ask_for_worths(self) -> Dialogue[None]:
        """Ask each agent what the part is worth, unless the part is the whole cake."""
        if self._length < ONE:
            left, right = self._part
            self._worths = yield [Eval(agent, left, right) for agent in self._agents]

    def ask(self, batch: Sequence[Query]) -> Dialogue[list[mpq]]:
        """Ask the agents a list of inner queries, and return the answers on the inner scale."""
        outer_batch = [self._outer_query(query) for query in batch if self._worths[query.agent]]
        outer_answers = iter((yield outer_batch))
        answers = []
        for query in batch:
            if self._worths[query.agent]:
                answers.append(self._inner_answer(query, next(outer_answers)))
            else:
                answers.append(self._uniform_answer(query))
        return answers

    def outer_event(self, event: Event) -> Event:
        """Translate the points and the agents of an inner event into those of the outer run."""
        if isinstance(event, Assign):
            why = POINT_PLACEHOLDER.sub(self._outer_placeholder, event.why)
            pieces = {agent: self.outer_share(share) for agent, share in event.pieces.items()}
            marks = event.marks
            if marks:
                marks = {agent: self._outer_point(mark) for agent, mark in marks.items()}
            gap = self.outer_share(event.gap)
            event = replace(event, pieces=pieces, why=why, gap=gap, marks=marks)
        return renumbered(event, self._agents)

    def outer_share(self, share: Share) -> Share:
        """Return the place on the real cake of an inner share (none, one or several pieces)."""
        return joined(
            Piece(self._outer_point(left), self._outer_point(right))
            for left, right in pieces_of(share)
        )

    def _outer_point(self, inner_point: mpq) -> mpq:
        return self._part.left + inner_point * self._length

    def _outer_placeholder(self, placeholder: re.Match[str]) -> str:
        """Translate a point in the sentence of an `Assign`, such as "{left:1/3}"."""
        end, inner_point = placeholder.groups()
        return f"{{{end}:{self._outer_point(mpq(inner_point))}}}"

    def _outer_query(self, query: Query) -> Query:
        agent = self._agents[query.agent]
        left = self._outer_point(query.left)
        if isinstance(query, Eval):
            return Eval(agent, left, self._outer_point(query.right))
        return Cut(agent, left, query.value * self._worths[query.agent])

    def _inner_answer(self, query: Query, outer_answer: mpq) -> mpq:
        """Translate the answer to an inner query, and keep it at 1 or below.

        A mark may lie beyond the part, and a noisy agent may value a piece above the whole part.
        """
        if isinstance(query, Eval):
            return min(outer_answer / self._worths[query.agent], ONE)
        return min((outer_answer - self._part.left) / self._length, ONE)

    def _uniform_answer(self, query: Query) -> mpq:
        """Answer an inner query for an agent to whom the part is worth nothing."""
        if isinstance(query, Eval):
            return query.right - query.left
        return self.inner_precision.ceil(min(query.left + query.value, ONE))

    def _precision_within(self, outer: Precision) -> Precision:
        """Return the precision of the part, which has the slots that lie in it.

        A part smaller than the whole cake has no units, since one unit is a different fraction of
        the part for each agent. With slots that does no harm, as the inner protocol already allows
        for marks that lie too far right. Without slots it would wrongly treat the rounded answers
        as exact, so this method raises `InputError`.
        """
        if self._length == ONE or outer.is_exact:
            return outer
        if not outer.slots:
            raise InputError("a part of the cake needs slots beside units; add slots")
        first = outer.index(self._part.left)
        last = outer.index(self._part.right)
        if not outer.is_uneven:
            return Precision(last - first)
        edges = [outer.edge(index) for index in range(first, last + 1)]
        return Precision([(edge - self._part.left) / self._length for edge in edges])
