"""Combines the agents' worst cases into figures for a run, and compares them with a guarantee."""

from collections.abc import Callable, Sequence

from gmpy2 import mpq

from ....protocols.core.numbers import ZERO
from ....protocols.core.pieces import Share
from ....protocols.core.protocol import Guarantee
from ...record.garbage import fewer_collections
from ..audit import least_allowed
from ..knowledge.agent import Knowledge, NoValuationError
from .agent import Division, WorstCase


class WorstFigures:
    """The worst case of each agent. The figures have a meaning only if nobody is `contradictory`.

    Args:
        shares: What each agent gets.
        present: The agents who take part in the division.
        knowledge_about: A function that gives what is known of an agent's valuation.

    Attributes:
        cases: The worst case of each present agent whose answers fit some valuation.
        contradictory: The other present agents.
    """

    def __init__(
        self,
        shares: Sequence[Share],
        present: Sequence[int],
        knowledge_about: Callable[[int], Knowledge],
    ) -> None:
        self.cases: dict[int, WorstCase] = {}
        self.contradictory: list[int] = []
        division = Division(shares)
        with fewer_collections():
            for agent in present:
                try:
                    self.cases[agent] = division.worst_case(agent, knowledge_about(agent))
                except NoValuationError:
                    self.contradictory.append(agent)

    @property
    def most_envious(self) -> int:
        """The agent who can have the most envy."""
        return max(self.cases, key=lambda agent: self.cases[agent].envy)

    @property
    def poorest(self) -> int:
        """The agent whose own value can be the least."""
        return min(self.cases, key=lambda agent: self.cases[agent].least)

    @property
    def with_the_least_ratio(self) -> int:
        """The agent whose envy ratio can be the least."""
        return min(self.cases, key=lambda agent: self.cases[agent].ratio)

    def furthest_apart(self) -> tuple[int, int] | None:
        """Find the richer and the poorer of the two agents whose own values can differ the most.

        The result is None if there is only one agent.
        """
        pairs = [(richer, poorer) for poorer, richer in self._richest_other().items()]
        return max(pairs, key=lambda pair: self._difference(*pair), default=None)

    @property
    def spread(self) -> mpq:
        """The most by which the own values of two agents can differ."""
        pair = self.furthest_apart()
        if pair is None:
            return ZERO
        return self._difference(*pair)

    def shortfalls(self, guarantee: Guarantee) -> dict[int, mpq]:
        """Bound how far each agent's own value can fall below what a guarantee allows.

        With connected pieces and no units, one valuation gives an agent both its least own value
        and its most envy, and so the bound is reached. Otherwise it may be too cautious.
        """
        promised_shares = dict(zip(self.cases, guarantee.shares or (), strict=False))
        richest_other = self._richest_other()
        shortfalls = {}
        for agent, case in self.cases.items():
            highest_own = case.least
            if agent in richest_other:
                highest_own = max(highest_own, self.cases[richest_other[agent]].most)
            best = case.least + case.envy
            least = least_allowed(guarantee, best, highest_own, promised_shares.get(agent, ZERO))
            shortfalls[agent] = least - case.least
            if guarantee.ratio is not None and guarantee.ratio > 1:  # then more own value is worse
                least = guarantee.ratio * (case.most + case.envy) - guarantee.slack
                shortfalls[agent] = max(shortfalls[agent], least - case.most)
        return shortfalls

    def prove(self, guarantee: Guarantee) -> bool:
        """Tell whether the figures show that a guarantee holds for all valuations that fit."""
        return not self.contradictory and max(self.shortfalls(guarantee).values()) <= 0

    def _difference(self, richer: int, poorer: int) -> mpq:
        return self.cases[richer].most - self.cases[poorer].least

    def _richest_other(self) -> dict[int, int]:
        """Find, for each agent, the other agent whose own value can be the highest."""
        if len(self.cases) < 2:
            return {}
        richest, second, *_ = sorted(self.cases, key=lambda agent: -self.cases[agent].most)
        return dict.fromkeys(self.cases, richest) | {richest: second}
