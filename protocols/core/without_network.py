"""This module runs a protocol with no network and no clock: a function answers each query."""

from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from .pieces import Share
from .queries import Cut, Query, QueryCounts
from .referee import Referee


class Division(NamedTuple):
    """A division is what a protocol ended with, and how much it asked to get there.

    Attributes:
        pieces: Each agent's share.
        counts: The numbers of queries and of rounds.
    """

    pieces: list[Share]
    counts: QueryCounts


def run_without_network(referee: Referee, answer: Callable[[Query], mpq]) -> Division:
    """Run the referee's protocol to its end, and put each of its queries to `answer`."""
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
