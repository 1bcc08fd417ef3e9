"""Runs a protocol with no network and no clock: a function answers each query."""

from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from .pieces import Share
from .queries import Cut, Query, QueryCounts
from .referee import Referee


class Division(NamedTuple):
    """The pieces that a protocol ended with, and how much it asked.

    Attributes:
        pieces: What each agent gets: `None`, one piece, or a tuple of pieces.
        counts: The numbers of queries and of rounds.
    """

    pieces: list[Share]
    counts: QueryCounts


def run_without_network(referee: Referee, answer: Callable[[Query], mpq]) -> Division:
    """Run the referee's protocol to its end, and call `answer` for each of its queries."""
    evals = cuts = rounds = 0
    batch = referee.advance()
    while batch:
        rounds += 1
        answers = []
        for query in batch:
            if type(query) is Cut:
                cuts += 1
            else:
                evals += 1
            answers.append(answer(query))
        batch = referee.advance(answers)
    return Division(referee.pieces, QueryCounts(evals=evals, cuts=cuts, rounds=rounds))
