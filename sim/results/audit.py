"""How fair an allocation is, by the true valuations. It costs no queries, and is exact."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from gmpy2 import mpq

from ...agents.valuation import Valuation
from ...protocols.core.number_type import ExactNumber
from ...protocols.core.numbers import ONE, ZERO
from ...protocols.core.pieces import Share, from_the_left, gaps
from ...protocols.core.protocol import Guarantee
from ...scenarios.roster import Roster

FAIRNESS_MEASURES = ("envy", "ratio", "share", "welfare")
COVERED = ("covered_envy", "covered_ratio", "covered_share")
_FEW = 12  # pieces: with more, floats first rule out those that cannot be an agent's best
_BLUR = 1e-15  # far more than a point of [0, 1] moves when it is rounded to a float


class Standings:
    """What each agent makes of an allocation: its `own` value, and that of its `best` piece.

    `covered` are the agents whom the guarantee is about: the truthful ones, if it applies.
    """

    def __init__(
        self, roster: Roster, pieces: Sequence[Share], guarantee: Guarantee, applies: bool
    ) -> None:
        self.guarantee, self.names = guarantee, roster.names
        self.roster, self._valuations, self._pieces = roster, roster.valuations, pieces
        self.own = [v.value(piece) for v, piece in zip(roster.valuations, pieces, strict=True)]
        held = from_the_left(pieces)  # in order, they interpolate fastest
        self._ends = np.array([piece for piece, _ in held], float)
        self._holders = np.array([agent for _, agent in held], np.int64)
        self.leftover = gaps(pieces)
        best = {valuation: self._best(valuation) for valuation in set(roster.valuations)}
        self.best = [best[valuation] for valuation in roster.valuations]
        applies = applies and guarantee != Guarantee()
        self.covered = [i for i in roster.present if applies and roster.agents[i].is_truthful]
        self.promised = dict(zip(roster.present, guarantee.shares or (), strict=False))
        self._most = max((self.own[agent] for agent in self.covered), default=ZERO)
        shortfalls = [(self._shortfall(agent), self.names[agent]) for agent in self.covered]
        self.worst = max(shortfalls, default=(ZERO, ""))
        self.holds = bool(self.worst[0] <= 0) if self.covered else None

    @property
    def covers_only_some(self) -> bool:
        return 0 < len(self.covered) < len(self.roster.present)

    def figures(self, agents: Iterable[int]) -> tuple[mpq | None, mpq | None, mpq | None]:
        """The largest envy, the least ratio and the least share among these agents."""
        pairs = [(self.own[agent], self.best[agent]) for agent in agents]
        return (
            max((best - own for own, best in pairs), default=None),
            min((own / best if best else ONE for own, best in pairs), default=None),
            min((own for own, _ in pairs), default=None),
        )

    @property
    def envy_bound(self) -> float | None:
        """The promised limit on envy, where one applies."""
        bound = self.guarantee.envy
        return None if bound is None or self.holds is None else float(bound)

    def matrix(self) -> list[Sequence[mpq]]:
        valuations = [self._valuations[agent] for agent in self.roster.present]
        rows = {valuation: self._row(valuation) for valuation in set(valuations)}
        return [rows[valuation] for valuation in valuations]

    @property
    def cake_cuts(self) -> int:
        return len(self._holders) + len(self.leftover) - 1

    def _shortfall(self, agent: int) -> mpq:
        """How far its own value is below the least that it was promised."""
        promise, best = self.guarantee, self.best[agent]
        least = max(
            ZERO if promise.envy is None else best - promise.envy,
            (promise.ratio or ZERO) * best - promise.slack,
            ZERO if promise.spread is None else self._most - promise.spread,
            promise.share or ZERO,
            self.promised.get(agent, ZERO),
        )
        return least - self.own[agent]

    def _best(self, valuation: Valuation) -> mpq:
        if len(self._holders) <= _FEW:
            return max(self._row(valuation))
        curve = np.array(valuation.knots, float), np.array(valuation.levels, float)
        # However steep it is, the value at a point lies between those a blur to either side.
        low, high = (np.interp(self._ends + shift, *curve) for shift in (-_BLUR, _BLUR))
        least, most = (
            np.bincount(self._holders, right[:, 1] - left[:, 0])
            for left, right in ((high, low), (low, high))
        )
        [rivals] = (most >= least.max() - 1e-12).nonzero()
        return max(valuation.value(self._pieces[agent]) for agent in rivals.tolist())

    def _row(self, valuation: Valuation) -> Sequence[mpq]:
        return [
            valuation.value(piece) for piece in map(self._pieces.__getitem__, self.roster.present)
        ]


class Audit:
    """`envy` is the most by which any agent values another piece over its own. `ratio` is the
    least own value over best value, `share` the least own value, and `welfare` their sum.

    `holds` says whether the `guarantee` holds for the agents that it `covers`, the truthful ones.
    Their own figures are `covered_envy`, `covered_ratio` and `covered_share`. These are `None`
    where nothing is promised: by the protocol, or beside agents whose answers fit no valuation.
    """

    guarantee: Guarantee
    holds: bool | None
    covers: list[str]
    envy: ExactNumber
    ratio: ExactNumber
    share: ExactNumber
    welfare: ExactNumber
    covered_envy: ExactNumber | None
    covered_ratio: ExactNumber | None
    covered_share: ExactNumber | None

    def __init__(self, standings: Standings) -> None:
        self._standings = standings
        self.guarantee, self.holds = standings.guarantee, standings.holds
        self.covers = [standings.names[agent] for agent in standings.covered]
        figures: tuple[mpq, ...] = standings.figures(standings.roster.present)
        self.envy, self.ratio, self.share = figures
        self.covered_envy, self.covered_ratio, self.covered_share = standings.figures(
            standings.covered
        )
        self.welfare = sum(standings.own, ZERO)

    @property
    def spread(self) -> ExactNumber:
        """The most own value less the least."""
        most: ExactNumber = max(self._standings.own)
        return most - self.share

    @cached_property
    def waste(self) -> ExactNumber:
        """The mean value of the cake that nobody gets."""
        roster, leftover = self._standings.roster, tuple(self._standings.leftover)
        values = (roster.valuations[agent].value(leftover) for agent in roster.present)
        total: ExactNumber = sum(values, ZERO)
        return total / len(roster.present)

    @property
    def cake_cuts(self) -> int:
        """The cuts in the cake. The `cuts` of the costs are queries."""
        return self._standings.cake_cuts

    @property
    def grain(self) -> ExactNumber:
        """The most that one slot is worth to anybody; 0 without slots."""
        grain: ExactNumber = self._standings.roster.grain
        return grain

    @cached_property
    def values(self) -> pd.DataFrame:
        """The value matrix, as floats: a row is an agent, and a column whose piece it values."""
        return self.exact_values.astype(float)

    @cached_property
    def exact_values(self) -> pd.DataFrame:
        names = [self._standings.names[agent] for agent in self._standings.roster.present]
        return pd.DataFrame(
            self._standings.matrix(),
            pd.Index(names, name="agent"),
            pd.Index(names, name="piece of"),
            dtype=object,
        )

    def __repr__(self) -> str:
        listed = ", ".join(f"{key}={value:.6g}" for key, value in self._shown().items())
        return f"Audit({listed}, holds={self.holds})"

    def _repr_html_(self) -> str:
        return pd.DataFrame([self._shown() | {"holds": self.holds}]).to_html(index=False)

    def _shown(self) -> dict[str, float]:
        return fairness(self) | (coverage(self) if self._standings.covers_only_some else {})


def fairness(audit: Audit) -> dict[str, float]:
    return {name: float(getattr(audit, name)) for name in FAIRNESS_MEASURES}


def coverage(audit: Audit) -> dict[str, float]:
    """How many agents the guarantee covers, and their figures if there are any."""
    figures = {name: float(getattr(audit, name)) for name in COVERED if audit.covers}
    return {"covered": len(audit.covers), **figures}
