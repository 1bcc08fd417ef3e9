"""Follows the certified envy of the final pieces through a run, as the answers come in."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import chain

from gmpy2 import mpq

from ....protocols.core.numbers import ONE, ZERO
from ....protocols.core.pieces import Share
from ....protocols.core.precision import Precision
from ...record.garbage import fewer_collections
from ..knowledge.agent import Knowledge, NoValuationError
from ..knowledge.answers import Answers
from ..knowledge.facts import facts_of
from .agent import Division


def most_envy_by_round(
    shares: Sequence[Share],
    present: Sequence[int],
    answers: Answers,
    precision: Precision,
    rounds: Sequence[int],
) -> list[mpq] | None:
    """Find the most envy that the answers up to each of these rising rounds leave possible.

    Only an agent's answers since its last change count, since the others are about a valuation that
    it no longer has. The result is None if no valuation fits the answers of some agent.
    """
    division = Division(shares)
    most_envy = [ZERO] * len(rounds)
    with fewer_collections():
        for agent in present:
            own_answers = answers.latest(agent)
            facts_by_answer = facts_of(own_answers, precision)
            try:
                knowledge = Knowledge(list(chain.from_iterable(facts_by_answer)), precision.unit)
            except NoValuationError:
                return None
            knowledge.forget()

            answers_learnt = 0
            envy_bound = ONE  # it is this agent's most envy, when that was last computed
            has_been_computed = False
            for row, last_round in enumerate(rounds):
                if envy_bound <= most_envy[row]:  # more answers can only lower this agent's envy
                    continue
                known = bisect_right(own_answers, last_round, key=lambda answer: answer.round)
                if known > answers_learnt or not has_been_computed:
                    knowledge.learn(
                        list(chain.from_iterable(facts_by_answer[answers_learnt:known]))
                    )
                    answers_learnt = known
                    envy_bound = division.worst_case(agent, knowledge).envy
                    has_been_computed = True
                most_envy[row] = max(most_envy[row], envy_bound)
    return most_envy
