"""All that is known of one run. `Result` is its public face, and the rest of cakesim reads this."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from ...agents.valuation import Valuation
from ...protocols.core.declarations import DEFAULTS
from ...protocols.core.errors import RunError
from ...protocols.core.pieces import Share, connected, pieces_of
from ...protocols.core.protocol import Guarantee
from ...scenarios.agent import MEDIATOR
from ...scenarios.keys import is_eventful
from ...scenarios.roster import Roster
from ...scenarios.scenario import Scenario
from ..record.columns import KINDS, TRANSCRIPT
from ..record.environment import MadeWith, this_environment
from ..record.spool import Rows
from ..record.tally import Tally
from .audit import Audit, Standings
from .costs import costs_of


@dataclass(frozen=True)
class Outcome:
    """What a run leaves besides its scenario and its record."""

    error: str | None
    guarantee: Guarantee
    step_bounds: dict[str, int] = field(default_factory=dict)
    consistent: bool = True  # whether each agent answered from one valuation
    pieces: list[Share] | None = None
    best: Sequence[Share] | None = None  # of a protocol that ran out of budget
    truthful: list[Share] | None = None  # had every agent answered truthfully
    remarks: tuple[str, ...] = ()  # what did not go as the user may have expected
    fired: tuple[tuple[int, int], ...] = ()  # the script's entries, each with the epoch it came in
    absent: tuple[tuple[int, ...], ...] = ()  # for each epoch, who had no part in it
    lost: str = ""  # what damage to a killed run's files has cost
    uncounted_steps: tuple[str, ...] = DEFAULTS.uncounted_steps  # as the protocol declared them
    made_with: MadeWith = field(default_factory=this_environment)


class EpochAgents(NamedTuple):
    """The agents of one epoch."""

    valuations: list[Valuation]
    declared: list[Valuation]
    present: list[int]


class Run:
    """The same whether it was just simulated or read from a folder."""

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        outcome: Outcome,
        tally: Tally,
        message_rows: Rows,
        event_rows: Rows,
    ) -> None:
        self.scenario, self.roster, self.outcome, self.tally = scenario, roster, outcome, tally
        self.message_rows, self.event_rows = message_rows, event_rows
        self.names, self.error, self.finished = roster.names, outcome.error, outcome.error is None
        self.costs = costs_of(tally, outcome.step_bounds, outcome.uncounted_steps)

    @property
    def pieces(self) -> list[Share]:
        if self.outcome.pieces is None:
            raise RunError(f"the run is unfinished, so it has no allocation: {self.error}")
        return self.outcome.pieces

    @property
    def allocation(self) -> dict[str, Share]:
        return dict(zip(self.names, self.pieces, strict=True))

    def steps_in(self, phase: str) -> int:
        return int(self.costs.by_phase["steps"].get(phase, 0))

    @cached_property
    def is_divided(self) -> bool:
        return any(len(pieces_of(share)) > 1 for share in self.pieces)

    @cached_property
    def agents_by_epoch(self) -> list[EpochAgents]:
        """For each epoch. What a script changes in one epoch counts from the next."""
        outcome, last, agents_by_epoch = self.outcome, self.roster, []
        if len(outcome.absent) > 1:
            roster = last.at_first(self.scenario)
            for epoch, absent in enumerate(outcome.absent[:-1], 1):
                present = sorted(set(roster.present).difference(absent))
                agents_by_epoch.append(
                    EpochAgents(list(roster.valuations), list(roster.declared), present)
                )
                for index in (index for index, own in outcome.fired if own == epoch):
                    roster.apply(self.scenario.script[index])
        return [*agents_by_epoch, EpochAgents(last.valuations, last.declared, last.present)]

    @cached_property
    def standings(self) -> Standings:
        return Standings(self.roster, self.pieces, self.outcome.guarantee, self.outcome.consistent)

    @cached_property
    def audit(self) -> Audit:
        return Audit(self.standings)

    @cached_property
    def agents(self) -> pd.DataFrame:
        own, best = self.standings.own, self.standings.best
        ends = [connected(share) or (None, None) for share in self.pieces]
        columns = {
            "left": [left for left, _ in ends],
            "right": [right for _, right in ends],
            "value": own,
            "envy": [most - value for most, value in zip(best, own, strict=True)],
        }
        if truthful := self.outcome.truthful:
            rows = zip(own, self.roster.valuations, truthful, strict=True)
            columns["gain"] = [value - valuation.value(piece) for value, valuation, piece in rows]
        frame = pd.DataFrame(columns, pd.Index(self.names, name="agent")).astype(float)
        if self.is_divided:
            frame["intervals"] = [len(pieces_of(share)) for share in self.pieces]
        if len(set(entitlements := [own.entitlement for own in self.roster.agents])) > 1:
            total = sum(entitlements[agent] for agent in self.roster.present)
            frame["entitled"] = [float(own / total) for own in entitlements]
        if is_eventful(self.scenario):
            frame["present"] = frame.index.isin([self.names[a] for a in self.roster.present])
            frame.loc[
                ~frame["present"], frame.columns.intersection(["value", "envy", "entitled"])
            ] = float("nan")
        return frame

    @cached_property
    def events(self) -> pd.DataFrame:
        return self._frame(self.event_rows, None)

    def messages(self, where: Any = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The transcript, or the rows of it that an Arrow expression picks."""
        return self._frame(self.message_rows, where, columns)

    def _frame(self, rows: Rows, where: Any, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Names become categories in the agents' order, so `.cat.codes` gives their indices."""
        parts = (pa.Table.from_batches([batch]) for batch in rows.batches(columns))
        kept = [part if where is None else part.filter(where) for part in parts]
        table = pa.concat_tables(kept) if kept else rows.schema.empty_table()
        categories = {"agent": self.names, "phase": self.tally.phases}
        if rows.schema.names == TRANSCRIPT.names:
            parties = [*self.names, MEDIATOR]
            categories |= {"sender": parties, "receiver": parties, "kind": list(KINDS)}
        categories = {key: own for key, own in categories.items() if key in table.schema.names}
        frame: pd.DataFrame = table.to_pandas(categories=list(categories))
        for column, values in categories.items():
            frame[column] = frame[column].cat.set_categories(values)
        return frame
