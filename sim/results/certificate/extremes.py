"""Chooses valuations that fit the agents' answers, and reach the figures of the certificate.

An agent's *aim* is what its valuation should do: make its envy the most, its own value the least,
both of those, or its own value the most. With connected pieces one valuation can always do both.
With shares of several intervals it may not.
"""

from enum import Flag, auto

from gmpy2 import mpq

from ....protocols.core.errors import InputError
from ....protocols.core.numbers import ONE
from ..knowledge.agent import knowledge_of
from ..knowledge.example import Example, example_of
from ..run import Run
from ..worst.agent import wishes_for

# A strict fact keeps a valuation from reaching its aim exactly, so it only comes this near. The
# distance shrinks with the agent's best value, so that its ratio is reached too. It also shrinks
# with the amount by which the guarantee is missed, so that the valuation misses the guarantee too.
_NEARNESS = mpq(1, 10**12)


class Aim(Flag):
    """What an agent's valuation should do."""

    MOST_ENVY = auto()
    LEAST_OWN = auto()
    MOST_OWN = auto()
    LEAST_RATIO = MOST_ENVY | LEAST_OWN


class Extremes:
    """Builds the extreme valuations of a finished run, in which no agent contradicts itself."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._figures = run.worst_figures
        self._answers = run.read_answers()
        self._shortfall = max(self._figures.shortfalls(run.outcome.guarantee).values())

    def for_all(self, attain: str | None) -> dict[int, Example]:
        """Choose a valuation for each present agent, to attain one figure or all but the spread.

        Raises:
            InputError: The shares are divided, and no valuations attain both envy and share.
        """
        figures = self._figures
        aims = dict.fromkeys(figures.cases, Aim.LEAST_OWN)
        if attain == "spread":
            pair = figures.furthest_apart()
            if pair is not None:
                richer, _ = pair
                aims[richer] = Aim.MOST_OWN
        elif not self._run.is_divided:
            aims = dict.fromkeys(aims, Aim.LEAST_RATIO)
        elif attain == "envy":
            aims = dict.fromkeys(aims, Aim.MOST_ENVY)
        elif attain is None:
            aims[figures.most_envious] = self._aim_of_the_most_envious()

        examples = {}
        for agent, aim in aims.items():
            example = self._example(agent, aim)
            if example is None:
                raise InputError(
                    "the pieces are divided, and no one valuation gives "
                    f"{self._run.names[agent]} both the certified envy and the certified share; "
                    'ask for one of them, with --attain envy (attain="envy") or --attain share'
                )
            examples[agent] = example
        return examples

    def reach_every_figure(self) -> bool:
        """Tell whether the valuations built here attain each figure. With units they may not."""
        figures = self._figures
        aims = [(figures.most_envious, Aim.MOST_ENVY), (figures.poorest, Aim.LEAST_OWN)]
        if not self._run.is_divided and figures.cases[figures.most_envious].envy > 0:
            aims.append((figures.with_the_least_ratio, Aim.LEAST_RATIO))
        pair = figures.furthest_apart()
        if pair is not None:
            richer, poorer = pair
            aims += [(richer, Aim.MOST_OWN), (poorer, Aim.LEAST_OWN)]
        examples = (self._example(agent, aim) for agent, aim in aims)
        return all(example is not None and example.grants_all for example in examples)

    def _aim_of_the_most_envious(self) -> Aim:
        """Let the most envious agent have the least own value too, unless another agent can."""
        cases = self._figures.cases
        least = cases[self._figures.poorest].least
        poorest = [agent for agent, case in cases.items() if case.least == least]
        if poorest == [self._figures.most_envious]:
            return Aim.LEAST_RATIO
        return Aim.MOST_ENVY

    def _example(self, agent: int, aim: Aim) -> Example | None:
        shares, precision = self._run.pieces, self._run.roster.precision
        case = self._figures.cases[agent]
        answers = self._answers.latest(agent)
        knowledge = knowledge_of(answers, precision)
        wishes = []
        if Aim.MOST_ENVY in aim and case.envied is not None:
            wishes += wishes_for(knowledge, gained=shares[case.envied], lost=shares[agent])
        if Aim.LEAST_OWN in aim:
            wishes += wishes_for(knowledge, gained=None, lost=shares[agent])
        if Aim.MOST_OWN in aim:
            wishes += wishes_for(knowledge, gained=shares[agent], lost=None)
        best = case.least + case.envy
        scale = min(amount for amount in (ONE, best, self._shortfall) if amount > 0)
        return example_of(answers, precision, wishes, _NEARNESS * scale)
