"""Counts the queries that were useless, since the mediator could have worked out their answers."""

from collections.abc import Sequence
from itertools import chain, groupby

from ....protocols.core.precision import Precision
from .agent import Knowledge
from .answers import Answer
from .facts import Fact, facts_of


def count_implied(answers: Sequence[Answer], precision: Precision) -> int:
    """Count the answers that every valuation gives if it fits the answers of the earlier rounds.

    The answers must be those of one agent, from one valuation and in the order of their rounds.

    Raises:
        NoValuationError: If no valuation fits all the answers.
    """
    facts_by_answer = facts_of(answers, precision)
    knowledge = Knowledge(list(chain.from_iterable(facts_by_answer)), precision.unit)
    knowledge.forget()
    learnt: set[Fact] = set()
    count = 0
    for _, indices in groupby(range(len(answers)), key=lambda index: answers[index].round):
        news = []
        for index in indices:
            unseen = [fact for fact in facts_by_answer[index] if fact not in learnt]
            if all(map(knowledge.implies, unseen)):
                count += 1
            news += unseen
        if news:
            knowledge.learn(news)
            learnt.update(news)
    return count
