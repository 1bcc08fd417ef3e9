"""Runs a protocol with no network and no clock: a plain function answers each query at once."""

from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from .pieces import Share
from .queries import Cut, Query, QueryCounts
from .referee import Referee


class Division(NamedTuple):
    """Each agent's share at the end of a protocol, and how much was asked to get there."""

    pieces: list[Share]
    counts: QueryCounts


def run_without_network(referee: Referee, answer: Callable[[Query], mpq]) -> Division:
    """Run the referee's protocol to its end, and put each of its queries to `answer`."""
    queries = cuts = rounds = 0
    batch = referee.advance()
    while batch:
        rounds += 1
        queries += len(batch)
        cuts += sum(type(query) is Cut for query in batch)
        batch = referee.advance([answer(query) for query in batch])
    return Division(referee.pieces, QueryCounts(evals=queries - cuts, cuts=cuts, rounds=rounds))
