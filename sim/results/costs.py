"""What a run cost: in total, and by agent, phase and epoch."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from ...agents.messages import HEADER_BITS
from ...protocols.core.epochs import ANNOUNCE
from ...protocols.core.queries import MAIN, RESET, QueryCounts
from ..record.tally import COUNTS, Tally
from ..record.typeset import as_html_table

COST_MEASURES = (
    "queries",
    "evals",
    "cuts",
    "rounds",
    "messages",
    "resent",
    "duplicates",
    "lost",
    "numbers",
    "bits",
    "payload",
    "time",
)


class Costs:
    """What a run cost in queries, rounds, messages, bits and time. It is `result.costs`.

    Each total is an attribute, and has the same name as its column in the tables `by_agent`,
    `by_phase` and `by_epoch`.
    """

    def __init__(
        self,
        counts: QueryCounts,
        get_tally: Callable[[], Tally],
        step_bounds: Mapping[str, int],
        uncounted_steps: Collection[str],
    ) -> None:
        # The queries are known even where no message was sent, as for a search's candidates. The
        # tally of the messages may then take a simulation, so it is fetched only if it is needed.
        self._counts = counts
        self._get_tally = get_tally
        self._step_bounds = step_bounds
        self._uncounted_steps = uncounted_steps

    @property
    def queries(self) -> int:
        """The number of queries. One that had to be sent again counts once."""
        return self.evals + self.cuts

    @property
    def evals(self) -> int:
        """The number of `Eval` queries."""
        return self._counts.evals

    @property
    def cuts(self) -> int:
        """The number of `Cut` queries."""
        return self._counts.cuts

    @property
    def rounds(self) -> int:
        """The number of batches of queries. Each batch waits for the answers to the last."""
        return self._counts.rounds

    @property
    def messages(self) -> int:
        """The number of messages in both directions, with the lost and the repeated ones."""
        return self._tally.total("messages")

    @property
    def resent(self) -> int:
        """The number of messages that belong to a second or later attempt."""
        return self._tally.total("resent")

    @property
    def duplicates(self) -> int:
        """The number of extra copies that the network made of messages."""
        return self._tally.total("duplicates")

    @property
    def lost(self) -> int:
        """The number of messages that never arrived."""
        return self._tally.total("lost")

    @property
    def numbers(self) -> int:
        """The number of points and values that the messages carried."""
        return self._tally.total("numbers")

    @property
    def bits(self) -> int:
        """The size of all the messages, with their headers."""
        return self._tally.total("bits")

    @property
    def payload(self) -> int:
        """The size of all the messages in bits, without their headers."""
        return self.bits - HEADER_BITS * self.messages

    @property
    def time(self) -> float:
        """The simulated seconds until the last round ended."""
        return self._tally.time

    @property
    def _tally(self) -> Tally:
        return self._get_tally()

    @property
    def total(self) -> pd.DataFrame:
        """The totals as one row."""
        return pd.DataFrame([totals(self)], index=["total"])

    @cached_property
    def by_agent(self) -> pd.DataFrame:
        """An agent's `rounds` are those that it was asked in, and `time` the wait for it."""
        return _frame(self._tally.by_agent, pd.Index(self._tally.names, name="agent"))

    @cached_property
    def by_phase(self) -> pd.DataFrame:
        """With the `steps` taken, and the proven `step_bound` where there is one."""
        phases = self._tally.phases
        frame = _frame(self._tally.by_phase, pd.Index(phases, name="phase"))
        frame["steps"] = [self._steps(0, phase) for phase in phases]
        bounds = [self._step_bounds.get(phase) for phase in phases]
        frame["step_bound"] = pd.array([b if b and b < 2**63 else None for b in bounds], "Int64")
        return frame.loc[sorted(phases, key=lambda phase: (phase == ANNOUNCE) - (phase == MAIN))]

    @cached_property
    def by_epoch(self) -> pd.DataFrame:
        """An epoch is a run of the protocol among those present. `cause` is what began it."""
        epochs = pd.RangeIndex(1, len(self._tally.by_epoch) + 1, name="epoch")
        frame = _frame(self._tally.by_epoch, epochs)
        frame["steps"] = [self._steps(1, epoch) for epoch in epochs]
        return frame.assign(cause=[self._tally.causes.get(epoch, "") for epoch in epochs])

    def _steps(self, place: int, period: object) -> int:
        total = 0
        for key, count in self._tally.steps.items():
            _, _, kind = key
            if key[place] == period and is_counted(kind, self._uncounted_steps):
                total += count
        return total

    def __repr__(self) -> str:
        return f"Costs({', '.join(f'{key}={value}' for key, value in totals(self).items())})"

    def _repr_html_(self) -> str:
        phases = self.by_phase
        total = self.total.assign(steps=phases["steps"].sum())
        table = pd.concat([phases, total])[list(phases.columns)]
        return as_html_table(table.rename_axis(index=None, columns="phase"), index=True)


def costs_of(
    tally: Tally, step_bounds: Mapping[str, int], uncounted_steps: Collection[str]
) -> Costs:
    """Give the costs of a run whose messages have been tallied."""
    return Costs(tally.closed().query_counts(), tally.closed, step_bounds, uncounted_steps)


def is_counted(kind: str, uncounted_steps: Collection[str]) -> bool:
    """Whether a step of this kind counts against its phase's bound."""
    return kind != RESET and kind not in uncounted_steps


def totals(costs: Costs) -> dict[str, float]:
    return {name: getattr(costs, name) for name in COST_MEASURES}


def _frame(values: Any, index: "pd.Index[Any]") -> pd.DataFrame:
    frame = pd.DataFrame(values[:, :-1].astype(int), index, [*COUNTS, "rounds"])
    frame = frame.assign(queries=frame["evals"] + frame["cuts"], time=values[:, -1].round(9))
    frame["payload"] = frame["bits"] - HEADER_BITS * frame["messages"]
    return frame[list(COST_MEASURES)].copy()
