"""All that is known of one run. cakesim works with a `Run`, and wraps it in a `Result` for users.

The *transcript* holds all the messages, and the *events* hold all the *steps* (changes of pieces).
The *script* is the scenario's list of planned events, such as an agent leaving. Each of its
*entries* "fires" when it takes place. An *epoch* is one run of the protocol among the agents who
are present. A new one begins when an agent leaves, joins or changes its valuation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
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
from ..record.columns import KINDS
from ..record.environment import MadeWith, this_environment
from ..record.spool import Rows
from ..record.steps import TranscriptWithSteps, with_whole_steps
from ..record.tally import Tally
from .audit import Audit, Standings
from .costs import costs_of
from .knowledge.agent import knowledge_of
from .knowledge.answers import Answers
from .worst.figures import WorstFigures


@dataclass(frozen=True)
class Outcome:
    """What a run produces, apart from its scenario, its transcript and its events.

    Attributes:
        error: Why the run stopped early, or None if it finished.
        guarantee: What the protocol promises to the agents of the last epoch.
        step_bounds: The proven limit on the steps of each phase that has one, over all epochs.
        consistent: Whether every agent's way of answering fits one valuation, true or false.
            If not, neither the guarantee nor the step bounds apply.
        pieces: What each agent gets, or None if the run is unfinished.
        best: The best division that a protocol had found when it failed, for example by
            running out of its budget, or None.
        truthful: What each agent would get if all were truthful, or None if that was not run.
        remarks: Sentences on what did not go as the user may have expected.
        fired: A pair for each entry of the script that fired: its index, and the epoch in which
            it fired.
        absent: For each epoch, the indices of the agents who had no part in it.
        lost: If the run was killed and its files are damaged, a text that says what is missing.
        uncounted_steps: The kinds of step that do not count against the step bounds, as the
            protocol declared them.
        made_with: The versions of the software that made the run.
    """

    error: str | None
    guarantee: Guarantee
    step_bounds: dict[str, int] = field(default_factory=dict)
    consistent: bool = True
    pieces: list[Share] | None = None
    best: Sequence[Share] | None = None
    truthful: list[Share] | None = None
    remarks: tuple[str, ...] = ()
    fired: tuple[tuple[int, int], ...] = ()
    absent: tuple[tuple[int, ...], ...] = ()
    lost: str = ""
    uncounted_steps: tuple[str, ...] = DEFAULTS.uncounted_steps
    made_with: MadeWith = field(default_factory=this_environment)


class EpochAgents(NamedTuple):
    """The agents as they are during one epoch.

    Attributes:
        valuations: Each agent's true valuation, whether or not the agent is present.
        declared: The valuation that each agent answers from. A liar's is not its true one.
        present: The indices of the agents who take part in the epoch.
    """

    valuations: list[Valuation]
    declared: list[Valuation]
    present: list[int]


class Run:
    """A run that has ended. It may have just been simulated, or been read from a folder.

    Attributes:
        scenario: The scenario, with every valuation written out.
        roster: The agents as they are at the end. An agent's index is its place in the roster.
        names: Each agent's name.
        outcome: The allocation, the guarantee, and what else the run left.
        error: Why the run stopped early, or None.
        finished: Whether the run has no error, and so has an allocation.
        message_rows: The transcript, in batches that may be on disk.
        event_rows: The events, in the same form.
        tally: The sums over the transcript and the events.
        costs: Those sums, as users see them.
    """

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        outcome: Outcome,
        tally: Tally,
        message_rows: Rows,
        event_rows: Rows,
    ) -> None:
        self.scenario = scenario
        self.roster = roster
        self.names = roster.names
        self.outcome = outcome
        self.error = outcome.error
        self.finished = outcome.error is None
        self.message_rows = message_rows
        self.event_rows = event_rows
        self.tally = tally
        self.costs = costs_of(tally, outcome.step_bounds, outcome.uncounted_steps)

    @property
    def pieces(self) -> list[Share]:
        """What each agent gets, by index. It raises `RunError` if the run is unfinished."""
        if self.outcome.pieces is None:
            raise RunError(f"the run is unfinished, so it has no allocation: {self.error}")
        return self.outcome.pieces

    @property
    def allocation(self) -> dict[str, Share]:
        """What each agent gets, by name."""
        return dict(zip(self.names, self.pieces, strict=True))

    def steps_in(self, phase: str) -> int:
        """Count the steps of a phase that count against its bound. A phase not reached has 0."""
        return int(self.costs.by_phase["steps"].get(phase, 0))

    @cached_property
    def is_divided(self) -> bool:
        """Whether some agent gets more than one interval."""
        return any(len(pieces_of(share)) > 1 for share in self.pieces)

    @cached_property
    def agents_by_epoch(self) -> list[EpochAgents]:
        """The agents of each epoch, in order. An entry takes effect in the epoch after it fires."""
        last = EpochAgents(self.roster.valuations, self.roster.declared, self.roster.present)
        return [*self._agents_of_earlier_epochs(), last]

    def _agents_of_earlier_epochs(self) -> list[EpochAgents]:
        """Rebuild the agents of all but the last epoch, by applying the script from its start."""
        absent_by_epoch = self.outcome.absent[:-1]
        if not absent_by_epoch:
            return []
        roster = self.roster.at_first(self.scenario)
        epochs = []
        for epoch, absent in enumerate(absent_by_epoch, 1):
            present = sorted(set(roster.present).difference(absent))
            # The lists are copied, because `apply` changes them.
            epochs.append(EpochAgents(list(roster.valuations), list(roster.declared), present))
            for entry, epoch_of_entry in self.outcome.fired:
                if epoch_of_entry == epoch:
                    roster.apply(self.scenario.script[entry])
        return epochs

    @cached_property
    def standings(self) -> Standings:
        """Each agent's value of its own piece and of the piece it likes most, in a finished run."""
        return Standings(self.roster, self.pieces, self.outcome.guarantee, self.outcome.consistent)

    @cached_property
    def audit(self) -> Audit:
        """The measures of fairness of a finished run."""
        return Audit(self.standings)

    @cached_property
    def worst_figures(self) -> WorstFigures:
        """The fairness of a finished run at its worst, over all valuations that fit the answers."""
        shares, precision = self.pieces, self.roster.precision
        answers = self.read_answers()
        return WorstFigures(
            shares,
            self.roster.present,
            lambda agent: knowledge_of(answers.latest(agent), precision),
        )

    @cached_property
    def agents(self) -> pd.DataFrame:
        """A table with a row for each agent of a finished run. `Result.agents` explains it."""
        table = self._pieces_and_values()
        if self.is_divided:
            table["intervals"] = [len(pieces_of(share)) for share in self.pieces]
        entitlements = [agent.entitlement for agent in self.roster.agents]
        if len(set(entitlements)) > 1:
            total = sum(entitlements[agent] for agent in self.roster.present)
            table["entitled"] = [float(entitlement / total) for entitlement in entitlements]
        if is_eventful(self.scenario):
            present_names = [self.names[agent] for agent in self.roster.present]
            table["present"] = table.index.isin(present_names)
            only_if_present = table.columns.intersection(["value", "envy", "entitled"])
            table.loc[~table["present"], only_if_present] = nan
        return table

    def _pieces_and_values(self) -> pd.DataFrame:
        """Make the columns of `agents` that are worked out exactly, and then turned into floats."""
        standings = self.standings
        rows = []
        for agent, share in enumerate(self.pieces):
            own = standings.own[agent]
            row = {"left": None, "right": None, "value": own, "envy": standings.best[agent] - own}
            piece = connected(share)
            if piece is not None:
                row["left"] = piece.left
                row["right"] = piece.right
            if self.outcome.truthful:
                piece_if_truthful = self.outcome.truthful[agent]
                row["gain"] = own - self.roster.valuations[agent].value(piece_if_truthful)
            rows.append(row)
        return pd.DataFrame(rows, pd.Index(self.names, name="agent")).astype(float)

    @cached_property
    def events(self) -> pd.DataFrame:
        """All the events, as one table."""
        return self._as_frame(self.event_rows)

    def read_answers(self) -> Answers:
        """Read the agents' answers from the transcript. They are large, and so are not kept."""
        return Answers(self.message_rows, self.names)

    def full_transcript(self) -> Rows:
        """Return the transcript as users see it, with the step that each message led up to."""
        return TranscriptWithSteps(self.message_rows, self.event_rows, is_finished=self.finished)

    def transcript(self) -> pd.DataFrame:
        """Read all the messages into a table, with their steps."""
        return with_whole_steps(self._as_frame(self.full_transcript()))

    def messages(self, where: Any) -> pd.DataFrame:
        """Read the stored messages that an Arrow expression picks into a table."""
        return self._as_frame(self.message_rows, where)

    def _as_frame(self, rows: Rows, where: Any = None) -> pd.DataFrame:
        parts = []
        for batch in rows.batches():
            part = pa.Table.from_batches([batch])
            if where is not None:
                part = part.filter(where)
            parts.append(part)
        table = pa.concat_tables(parts) if parts else rows.schema.empty_table()

        categories = self._categories(rows)
        frame: pd.DataFrame = table.to_pandas(categories=list(categories))
        for column, values in categories.items():
            frame[column] = frame[column].cat.set_categories(values)
        return frame

    def _categories(self, rows: Rows) -> dict[str, list[str]]:
        """Return the possible values of each column of names in the transcript or the events.

        The agents are in the roster's order, so `.cat.codes` of a column gives their indices.
        """
        categories = {"agent": self.names, "phase": self.tally.phases}
        if "sender" in rows.schema.names:
            parties = [*self.names, MEDIATOR]
            categories |= {"sender": parties, "receiver": parties, "kind": list(KINDS)}
        return categories
