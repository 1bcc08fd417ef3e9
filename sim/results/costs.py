"""What a run cost, in total and by agent, phase and epoch.

Every cost is counted from the transcript, which has one row for each message. The `Tally` in
`record/tally.py` adds up the rows as they are recorded, and `Costs` shows the sums to users.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...agents.messages import HEADER_BITS
from ...protocols.core.epochs import ANNOUNCE
from ...protocols.core.queries import MAIN, RESET, QueryCounts
from ..record.tally import COLUMNS, StepKey, Tally
from ..record.typeset import as_html_table

# The attributes of `Costs` that are also columns of its tables, in the order of the columns.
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
_TIME_DECIMALS = 9  # a sum of many waits has rounding errors, which the tables do not show
_TOO_LARGE_FOR_A_COLUMN = 2**63


class Costs:
    """What a run cost in queries, rounds, messages, bits and time. It is `result.costs`.

    Each total is an attribute, and has the same name as its column in the tables `by_agent`,
    `by_phase` and `by_epoch`. The totals cover the whole run. A *phase* is a named part of the
    protocol. A new *epoch* begins when an agent leaves, joins or changes its valuation.

    At the end the mediator tells each agent its piece, in the phase `announce`. That costs
    messages, numbers, bits and time, but no query and no round.

    Example:
        >>> from cakesim import Scenario, run
        >>> agents = [{"name": "Ann", "steps": [1, 1]}, {"name": "Bob", "steps": [3, 1]}]
        >>> costs = run(Scenario(agents=agents, protocol="cut-and-choose")).costs
        >>> costs.queries, costs.rounds, costs.messages
        (2, 2, 8)
        >>> costs.by_agent[["evals", "cuts", "messages"]]
               evals  cuts  messages
        agent
        Ann        0     1         4
        Bob        1     0         4
    """

    def __init__(
        self,
        counts: QueryCounts,
        get_tally: Callable[[], Tally],
        step_bounds: Mapping[str, int],
        uncounted_steps: Collection[str],
    ) -> None:
        # A search runs its candidates without messages, so it knows only the query counts. There
        # `get_tally` has to simulate the run, so it is called only when another cost is read.
        self._counts = counts
        self._get_tally = get_tally
        self._step_bounds = step_bounds
        self._uncounted_steps = uncounted_steps

    @property
    def queries(self) -> int:
        """The number of `Eval` and `Cut` queries. One that had to be sent again counts once."""
        return self.evals + self.cuts

    @property
    def evals(self) -> int:
        """The number of `Eval` queries, each of which asks for the value of an interval."""
        return self._counts.evals

    @property
    def cuts(self) -> int:
        """The number of `Cut` queries, each of which asks for a mark."""
        return self._counts.cuts

    @property
    def rounds(self) -> int:
        """The number of batches of queries. Each batch waits for the answers to the one before."""
        return self._counts.rounds

    @property
    def messages(self) -> int:
        """The number of messages in both directions, including lost and repeated ones.

        They are the queries, answers, final pieces, acknowledgements, and notices that an agent
        leaves, joins or changes.
        """
        return self._tally.total("messages")

    @property
    def resent(self) -> int:
        """The number of messages that were sent again because no reply came in time.

        The replies to these messages count too. Copies that the network made do not.
        """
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
        """The number of points and values in all the messages.

        A query or a final piece carries two, and an answer carries one.
        """
        return self._tally.total("numbers")

    @property
    def bits(self) -> int:
        """The size of all the messages in bits: a header for each, and the numbers in it.

        At finite precision, where points or values are rounded, a rounded number has a fixed size.
        An exact number p/q takes the bits of the Elias delta codes of p + 1 and of q.
        """
        return self._tally.total("bits")

    @property
    def payload(self) -> int:
        """The size of all the messages in bits, without their headers."""
        return self.bits - HEADER_BITS * self.messages

    @property
    def time(self) -> float:
        """The simulated seconds from the start until the mediator had the last reply it needed.

        In a finished run that reply acknowledges a final piece. The mediator's own computing
        takes no simulated time.
        """
        return self._tally.time

    @property
    def total(self) -> pd.DataFrame:
        """All the totals, as a table of one row."""
        return pd.DataFrame([totals(self)], index=["total"])

    @cached_property
    def by_agent(self) -> pd.DataFrame:
        """The costs of the messages to and from each agent, with one row for each agent.

        An agent's `rounds` are those in which it was asked, and its `time` is how long the
        mediator waited for it. Agents are asked in parallel, so these two columns need not add
        up to the totals.
        """
        agents = pd.Index(self._tally.names, name="agent")
        return _cost_table(self._tally.by_agent, agents)

    @cached_property
    def by_phase(self) -> pd.DataFrame:
        """The costs of each phase of the protocol, with one row for each phase.

        It has two more columns. `steps` counts the protocol's steps (changes of pieces). It leaves
        out the kinds that the protocol lists in `uncounted_steps`, and the resets that take pieces
        back in a new epoch. `step_bound` is the proven limit on the steps, added up over the
        epochs. It is missing if the protocol states none, or if it is too large for 64 bits.
        """
        phases = self._tally.phases
        table = _cost_table(self._tally.by_phase, pd.Index(phases, name="phase"))
        steps = Counter[str]()
        for key, count in self._counted_steps().items():
            steps[key.phase] += count
        table["steps"] = [steps[phase] for phase in phases]
        table["step_bound"] = pd.array([self._step_bound(phase) for phase in phases], "Int64")
        # `MAIN` comes first and `ANNOUNCE` last. The other phases keep the order of their start.
        place = {MAIN: -1, ANNOUNCE: 1}
        return table.loc[sorted(phases, key=lambda phase: place.get(phase, 0))]

    @cached_property
    def by_epoch(self) -> pd.DataFrame:
        """The costs of each epoch, with one row for each epoch, from 1.

        An epoch is one run of the protocol among the agents who are present. A new one begins
        when an agent leaves, joins, changes its valuation, or is dropped for not answering. `cause`
        says which. `steps` is counted as in `by_phase`.
        """
        epochs = pd.RangeIndex(1, len(self._tally.by_epoch) + 1, name="epoch")
        table = _cost_table(self._tally.by_epoch, epochs)
        steps = Counter[int]()
        for key, count in self._counted_steps().items():
            steps[key.epoch] += count
        table["steps"] = [steps[epoch] for epoch in epochs]
        table["cause"] = [self._tally.causes.get(epoch, "") for epoch in epochs]
        return table

    @property
    def _tally(self) -> Tally:
        return self._get_tally()

    def _counted_steps(self) -> dict[StepKey, int]:
        return {
            key: count
            for key, count in self._tally.steps.items()
            if is_counted(key.kind, self._uncounted_steps)
        }

    def _step_bound(self, phase: str) -> int | None:
        bound = self._step_bounds.get(phase)
        if not bound or bound >= _TOO_LARGE_FOR_A_COLUMN:
            return None
        return bound

    def __repr__(self) -> str:
        measures = ", ".join(f"{name}={value}" for name, value in totals(self).items())
        return f"Costs({measures})"

    def _repr_html_(self) -> str:
        phases = self.by_phase
        total = self.total.assign(steps=phases["steps"].sum())
        table = pd.concat([phases, total])[list(phases.columns)]
        return as_html_table(table.rename_axis(index=None, columns="phase"), index=True)


def costs_of(
    tally: Tally, step_bounds: Mapping[str, int], uncounted_steps: Collection[str]
) -> Costs:
    """Return the costs of a run whose messages have been tallied."""
    return Costs(tally.finish().query_counts(), tally.finish, step_bounds, uncounted_steps)


def is_counted(kind: str, uncounted_steps: Collection[str]) -> bool:
    """Tell whether a step of this kind counts against the bound of its phase.

    A reset never does, since it only takes pieces back after a change among the agents.
    """
    return kind != RESET and kind not in uncounted_steps


def totals(costs: Costs) -> dict[str, float]:
    """Return each of the `COST_MEASURES` of the whole run, by name."""
    return {name: getattr(costs, name) for name in COST_MEASURES}


def _cost_table(sums: NDArray[np.float64], index: "pd.Index[Any]") -> pd.DataFrame:
    """Turn an array of the tally, with the columns `COLUMNS`, into a table of `COST_MEASURES`."""
    columns: dict[str, NDArray[Any]] = {}
    for name, column in zip(COLUMNS, sums.T, strict=True):
        if name == "time":
            columns[name] = column.round(_TIME_DECIMALS)
        else:
            columns[name] = column.astype(int)
    columns["queries"] = columns["evals"] + columns["cuts"]
    columns["payload"] = columns["bits"] - HEADER_BITS * columns["messages"]
    return pd.DataFrame({name: columns[name] for name in COST_MEASURES}, index)
