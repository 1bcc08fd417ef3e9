"""Works out what the answers prove of a guarantee on slots, if the grain is known as well.

The *grain* is the most that one slot is worth to any agent. A guarantee on slots allows for it. But
the answers seldom reveal it, and so they often cannot prove such a guarantee.
"""

from itertools import chain, pairwise

from gmpy2 import mpq

from ....protocols.core.numbers import ONE, ZERO
from ....protocols.core.pieces import from_the_left
from ..knowledge.agent import Knowledge
from ..knowledge.facts import AT_MOST, Fact, facts_of
from ..run import Run
from ..worst.figures import WorstFigures


def shortfall_given_the_grain(run: Run) -> mpq | None:
    """Bound how far an agent can miss the guarantee, if its valuation fits the answers and grain.

    The bound is 0 or less if the guarantee is proved. With units it is not tight. It is None if no
    valuation of some agent fits, which can happen if that agent answered untruly.
    """
    precision, grain = run.roster.precision, run.roster.grain
    answers = run.read_answers()
    ends = {ZERO, ONE}
    for piece, _ in from_the_left(run.pieces):
        ends.update(piece)

    def knowledge_about(agent: int) -> Knowledge:
        facts = list(chain.from_iterable(facts_of(answers.latest(agent), precision)))
        points = ends.union([fact.start for fact in facts], [fact.end for fact in facts])
        for left, right in pairwise(sorted(points)):
            slots = precision.index(right) - precision.index(left)
            facts.append(Fact(left, right, AT_MOST, precision.round_up(slots * grain)))
        return Knowledge(facts, precision.unit)

    figures = WorstFigures(run.pieces, run.roster.present, knowledge_about)
    if figures.contradictory:
        return None
    return max(figures.shortfalls(run.outcome.guarantee).values())
