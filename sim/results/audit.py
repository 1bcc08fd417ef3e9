"""Measures how fair an allocation is, by the agents' true valuations.

This check, the *audit*, runs after the protocol has ended and reads the valuations directly. So it
costs no queries, and a lie cannot mislead it. Every value is exact, and the whole cake is worth 1
to each agent. Nearly every measure follows from two values of each agent:

- Its *own* value is what its piece is worth to it.
- Its *best* value is the most that any agent's piece is worth to it. Its own piece counts too,
  so the best value is never below the own value. Cake that nobody gets does not count.

`Standings` works out these values, and `Audit` gives users the measures that follow from them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import pandas as pd
from gmpy2 import mpq

from ...agents.valuation import Valuation
from ...protocols.core.number_type import ExactNumber
from ...protocols.core.numbers import ONE, ZERO
from ...protocols.core.pieces import Share, from_the_left, gaps
from ...protocols.core.protocol import Guarantee
from ...scenarios.roster import Roster
from .best_values import BestValues

# Attributes of `Audit`: first about all agents, then about the agents whom the guarantee covers.
FAIRNESS_MEASURES = ("envy", "ratio", "share", "welfare")
COVERED = ("covered_envy", "covered_ratio", "covered_share")


class Shortfall(NamedTuple):
    """How far an agent's own value is below the least that the guarantee allows.

    Attributes:
        amount: The value that is missing. It is 0 or less if the agent has enough.
        name: The agent's name.
    """

    amount: mpq
    name: str


def least_allowed(guarantee: Guarantee, best: mpq, highest_own: mpq, promised_share: mpq) -> mpq:
    """Return the least own value that satisfies every part of a guarantee for one agent.

    Args:
        guarantee: What the protocol promises.
        best: The agent's best value.
        highest_own: The highest own value that it is compared with, for the spread.
        promised_share: What the guarantee promises to this agent in particular, or 0.
    """
    limits = [ZERO, promised_share]
    if guarantee.envy is not None:
        limits.append(best - guarantee.envy)
    ratio = ZERO if guarantee.ratio is None else guarantee.ratio
    limits.append(ratio * best - guarantee.slack)
    if guarantee.spread is not None:
        limits.append(highest_own - guarantee.spread)
    if guarantee.share is not None:
        limits.append(guarantee.share)
    return max(limits)


class Standings:
    """Each agent's own value and best value in an allocation, and whether the guarantee holds.

    An agent is identified by its index in the roster, which lists all the agents of the run.

    Attributes:
        roster: The agents, with their true valuations at the end of the run.
        names: Each agent's name.
        guarantee: What the protocol promises.
        own: Each agent's value of its own piece.
        best: Each agent's value of the piece that it likes most.
        leftover: The gaps that nobody gets, from the left.
        covered: The agents whom the guarantee is about. They are the truthful agents who are
            present, or nobody if no guarantee applies.
        promised_shares: The least own value that each agent is promised, if the guarantee states
            a separate one for each agent. Otherwise it is empty.
        worst: The largest shortfall of a covered agent.
        holds: Whether every covered agent has what it was promised. None if nobody is covered.
    """

    def __init__(
        self,
        roster: Roster,
        pieces: Sequence[Share],
        guarantee: Guarantee,
        answers_are_consistent: bool,
    ) -> None:
        self.roster = roster
        self.names = roster.names
        self.guarantee = guarantee
        self._pieces = pieces
        self.leftover = gaps(pieces)

        valuations = roster.valuations
        self.own = [
            valuation.value(piece) for valuation, piece in zip(valuations, pieces, strict=True)
        ]
        self.best = BestValues(pieces).of_each(valuations)

        self.covered: list[int] = []
        if answers_are_consistent and guarantee != Guarantee():
            self.covered = [agent for agent in roster.present if roster.agents[agent].is_truthful]
        self.promised_shares: dict[int, mpq] = {}
        if guarantee.shares:
            self.promised_shares = dict(zip(roster.present, guarantee.shares, strict=False))

        self.worst = self._worst_shortfall()
        self.holds: bool | None = None
        if self.covered:
            self.holds = bool(self.worst.amount <= 0)

    @property
    def covers_only_some(self) -> bool:
        """Whether the guarantee covers some of the agents who are present, but not all of them."""
        return 0 < len(self.covered) < len(self.roster.present)

    @property
    def envy_bound(self) -> float | None:
        """The most envy that the guarantee allows, or None if no such limit applies."""
        if self.guarantee.envy is None or not self.covered:
            return None
        return float(self.guarantee.envy)

    @property
    def cake_cuts(self) -> int:
        """The number of points inside the cake at which one interval or gap meets the next."""
        return len(from_the_left(self._pieces)) + len(self.leftover) - 1

    def largest_envy(self, agents: Sequence[int]) -> mpq:
        """Return the largest envy (best value minus own value) among these agents."""
        return max(self.best[agent] - self.own[agent] for agent in agents)

    def least_ratio(self, agents: Sequence[int]) -> mpq:
        """Return the least ratio (own value divided by best value) among these agents."""
        ratios = []
        for agent in agents:
            if self.best[agent] == 0:  # no piece is worth anything to it, so it envies nobody
                ratios.append(ONE)
            else:
                ratios.append(self.own[agent] / self.best[agent])
        return min(ratios)

    def least_own_value(self, agents: Sequence[int]) -> mpq:
        """Return the least own value of these agents."""
        return min(self.own[agent] for agent in agents)

    def value_matrix(self) -> list[list[mpq]]:
        """Return each present agent's value (row) of each present agent's piece (column)."""
        valuations = [self.roster.valuations[agent] for agent in self.roster.present]
        rows = {valuation: self._values_of_pieces(valuation) for valuation in set(valuations)}
        return [rows[valuation] for valuation in valuations]

    def _worst_shortfall(self) -> Shortfall:
        if not self.covered:
            return Shortfall(ZERO, "")
        highest_own = max(self.own[agent] for agent in self.covered)
        shortfalls = []
        for agent in self.covered:
            promised_share = self.promised_shares.get(agent, ZERO)
            least = least_allowed(self.guarantee, self.best[agent], highest_own, promised_share)
            shortfalls.append((least - self.own[agent], self.names[agent]))
        return Shortfall(*max(shortfalls))

    def _values_of_pieces(self, valuation: Valuation) -> list[mpq]:
        return [valuation.value(self._pieces[agent]) for agent in self.roster.present]


class Audit:
    """How fair a run's allocation is, by the true valuations. It is `result.audit`.

    The whole cake is worth 1 to each agent. An agent's *own value* is what its piece is worth to
    it. Its *best value* is the most that any agent's piece, its own included, is worth to it.

    The measures are about the agents who are present at the end, with the valuations that they
    have then. Liars are among them, except in the three measures that start with `covered_`.

    The numbers are exact fractions (`gmpy2.mpq`), which need `float(...)` before a format such as
    `.3f`. Write `f"{float(audit.envy):.3f}"`, because `f"{audit.envy:.3f}"` raises `TypeError`.

    Attributes:
        envy: The largest additive envy. An agent's envy is its best value minus its own value,
            so 0 means that the allocation is envy-free.
        ratio: The least envy ratio. An agent's ratio is its own value divided by its best value,
            or 1 if both are 0. So 1 means that the allocation is envy-free.
        share: The least own value. With n equal agents, 1/n or more is proportional.
        welfare: The sum of the own values.
        guarantee: What the protocol promises to every truthful agent.
        covers: The names of the agents whom the guarantee is about: the truthful ones. It is
            empty if the protocol promises nothing, or if some agent has a behaviour (a way of
            answering) whose answers may contradict each other.
        holds: Whether each of those agents has all that the guarantee promises, decided exactly.
            None if the guarantee covers nobody.
        covered_envy: The largest envy of a covered agent, towards anybody's piece. This and the
            next two are None if the guarantee covers nobody.
        covered_ratio: The least envy ratio of a covered agent.
        covered_share: The least own value of a covered agent.

    Example:
        >>> from cakesim import Scenario, run
        >>> agents = [{"name": "Ann", "steps": [1, 1]}, {"name": "Bob", "steps": [3, 1]}]
        >>> audit = run(Scenario(agents=agents, protocol="cut-and-choose")).audit
        >>> audit
        Audit(envy=0, ratio=1, share=0.5, welfare=1.25, holds=True)
        >>> print(audit.welfare)
        5/4
        >>> f"{float(audit.welfare):.3f}"
        '1.250'
        >>> audit.values
        piece of   Ann   Bob
        agent
        Ann       0.50  0.50
        Bob       0.25  0.75
    """

    envy: ExactNumber
    ratio: ExactNumber
    share: ExactNumber
    welfare: ExactNumber
    guarantee: Guarantee
    covers: list[str]
    holds: bool | None
    covered_envy: ExactNumber | None
    covered_ratio: ExactNumber | None
    covered_share: ExactNumber | None

    def __init__(self, standings: Standings) -> None:
        self._standings = standings

        present = standings.roster.present
        self.envy = standings.largest_envy(present)
        self.ratio = standings.least_ratio(present)
        self.share = standings.least_own_value(present)
        self.welfare = sum(standings.own, ZERO)

        covered = standings.covered
        self.guarantee = standings.guarantee
        self.covers = [standings.names[agent] for agent in covered]
        self.holds = standings.holds
        if covered:
            self.covered_envy = standings.largest_envy(covered)
            self.covered_ratio = standings.least_ratio(covered)
            self.covered_share = standings.least_own_value(covered)
        else:
            self.covered_envy = self.covered_ratio = self.covered_share = None

    @property
    def spread(self) -> ExactNumber:
        """The highest own value minus the lowest. It is 0 if the allocation is equitable."""
        spread: ExactNumber = max(self._standings.own) - self.share
        return spread

    @cached_property
    def waste(self) -> ExactNumber:
        """The value of all the cake that nobody gets, as a mean over the agents."""
        roster = self._standings.roster
        leftover = tuple(self._standings.leftover)
        values = [roster.valuations[agent].value(leftover) for agent in roster.present]
        mean: ExactNumber = sum(values, ZERO) / len(roster.present)
        return mean

    @property
    def cake_cuts(self) -> int:
        """The number of cuts that the allocation makes in the cake.

        It is one less than the number of intervals, including those that nobody gets. It is not
        `costs.cuts`, which counts queries.
        """
        return self._standings.cake_cuts

    @property
    def grain(self) -> ExactNumber:
        """The most that one slot is worth to any agent, or 0 if the run has no slots.

        Slots are short intervals of the cake. In a run with slots, cuts fall only between them.
        """
        grain: ExactNumber = self._standings.roster.grain
        return grain

    @cached_property
    def values(self) -> pd.DataFrame:
        """Each agent's value of each agent's piece, as floats.

        A row is the agent who values, and a column is the agent who holds the piece.
        """
        return self.exact_values.astype(float)

    @cached_property
    def exact_values(self) -> pd.DataFrame:
        """The same table as `values`, with exact numbers."""
        names = [self._standings.names[agent] for agent in self._standings.roster.present]
        return pd.DataFrame(
            self._standings.value_matrix(),
            index=pd.Index(names, name="agent"),
            columns=pd.Index(names, name="piece of"),
            dtype=object,
        )

    def __repr__(self) -> str:
        measures = ", ".join(f"{name}={value:.6g}" for name, value in self._shown().items())
        return f"Audit({measures}, holds={self.holds})"

    def _repr_html_(self) -> str:
        row = self._shown() | {"holds": self.holds}
        return pd.DataFrame([row]).to_html(index=False)

    def _shown(self) -> dict[str, float]:
        """Return the measures that a printed audit shows."""
        measures = fairness(self)
        if self._standings.covers_only_some:
            measures["covered"] = len(self.covers)
            for name in COVERED:
                measures[name] = float(getattr(self, name))
        return measures


def fairness(audit: Audit) -> dict[str, float]:
    """Return an audit's envy, ratio, share and welfare by name, as floats."""
    return {name: float(getattr(audit, name)) for name in FAIRNESS_MEASURES}
