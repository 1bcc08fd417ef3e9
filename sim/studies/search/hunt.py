"""A search in progress, called a *hunt*: it runs the candidates, and keeps the best of them.

The *source* is the scenario that the search starts from. A *candidate* is the source with other
valuations, given as weights on equal intervals of the cake (*cells*). Where the weights are None,
the source itself is meant. The `Climber` chooses the weights, and a `Pool` of workers runs them.
Each run is reported in a *row*, a dictionary that `try_out` fills.
"""

from collections.abc import Sequence
from functools import partial
from math import inf
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ....protocols.core.errors import RunError
from ....protocols.core.remarks import RemarksOfManyRuns, holding_remarks
from ....protocols.core.settings import Settings, Whole, within
from ....protocols.core.streams import Stream
from ....scenarios.agent import Agent
from ....scenarios.limits import MAX_RUNS
from ....scenarios.plugins import classes_in
from ....scenarios.saving import as_data
from ....scenarios.scenario import Scenario
from ...engine.direct import may_fail_on_its_network
from ...engine.run import run_unsaved
from ...results.measures import classes_of_measures
from ..sweeps.parcel import Job, JobRow, Parcel
from ..sweeps.workers import Pool
from .aim import Aim
from .climber import LARGEST_WEIGHT, Candidate, Climber, Rank, Weights, scaled
from .trial import try_out

MOST_CELLS = 1000
_LONGEST_DESCRIPTION = 300  # characters, of the weights in an error message


class Effort(Settings):
    """The size of a search, checked against its limits.

    Attributes:
        cells: The number of equal cells in a candidate's valuation.
        runs: The number of candidates to try, with the source among them.
    """

    cells: Annotated[Whole, within(1, MOST_CELLS)]
    runs: Annotated[Whole, within(1, MAX_RUNS)]


class _Best(NamedTuple):
    """The best run so far has either a value or a broken promise. At first it has neither."""

    rank: Rank
    weights: Weights | None = None
    value: Any = None
    breach: str = ""


class Hunt:
    """A search in progress. The source runs first, and is the best until it is beaten.

    Attributes:
        aim: What the search optimises.
        source: The scenario that it starts from, with every valuation written out as weights.
        runs: The number of runs so far.
        start: The aim's value in the source, or None if it has none.
        skipped: The number of runs that gave no result.
        first_reason_to_skip: Why the first skipped run gave no result.
    """

    def __init__(self, aim: Aim, source: Scenario, effort: Effort) -> None:
        self.aim = aim
        self.source = source
        self.runs = 0
        self.start: Any = None
        self.skipped = 0
        self.first_reason_to_skip = ""
        self._budget = effort.runs
        self._best = _Best(Rank(score=-inf, simplicity=0))
        self._remarks_of_runs = RemarksOfManyRuns()

        first = _nearest_weights(aim.varied_agents(source), effort.cells)
        self._climber = Climber(first, effort.runs - 1, Stream.SEARCH.rng(source.seed))
        classes = list(classes_in(source))
        if aim.liar is None:
            classes += classes_of_measures([aim.measure])
        self._parcel = Parcel(as_data(source, Path()), classes)

    @property
    def best_scenario(self) -> Scenario:
        """The scenario of the best run so far."""
        return self._scenario(self._best.weights)

    @property
    def best_value(self) -> Any:
        """The aim's value in the best run, or None if no run has one or a promise was broken."""
        return self._best.value

    @property
    def beats_the_source(self) -> bool:
        """Whether a candidate has done better than the source."""
        return self._best.weights is not None

    @property
    def breach(self) -> str:
        """The promise that the protocol broke in the best run, or "" if it broke none."""
        return self._best.breach

    def status(self) -> str:
        """Say in one line how far the search has come."""
        status = f"{self.runs:,} of {self._budget:,} runs"
        if self.best_value is not None:
            status += f"; best {self.aim.measure} {self.best_value:.6g}"
        return status

    def go(self, pool: Pool) -> None:
        """Run the source in this process, and then the climber's candidates on the pool.

        Once a promise is broken, the search only looks for a simpler instance that breaks one too.
        """
        pool.check(self._job(None))
        self._try_batch(Pool(), [None])
        self.start = self.best_value
        while True:
            batch = self._climber.next_batch(only_simplify=bool(self.breach))
            if not batch:
                return
            self._try_batch(pool, batch)

    def remarks(self, finished: bool) -> tuple[str, ...]:
        """Return the sentences that a reader needs in order to judge the result."""
        remarks = []
        if not finished:
            remarks.append("It was interrupted, so this is its best so far.")
        elif self.runs < self._budget:
            remarks.append("It found nothing new to try; give it more cells.")
        if not self.beats_the_source:
            if self.aim.liar is None:
                remarks.append("Nothing that was tried beats the source.")
            else:
                remarks.append("No lie that was tried pays.")
        if any(agent.count > 1 for agent in self.aim.varied_agents(self.source)):
            remarks.append("Agents who share a valuation in the source still do.")
        reason = self.first_reason_to_skip
        if self.skipped == 1:
            remarks.append(f"One run gave no result: {reason}.")
        elif self.skipped > 1:
            remarks.append(f"{self.skipped:,} runs gave no result. The first: {reason}.")
        return tuple(remarks)

    def _scenario(self, weights: Weights | None) -> Scenario:
        if weights is None:
            return self.source
        return self.aim.candidate(self.source, weights.tolist())

    def _job(self, weights: Weights | None) -> Job:
        as_lists = None if weights is None else weights.tolist()
        return Job(self._parcel, partial(try_out, self.aim, as_lists))

    def _try_batch(self, pool: Pool, batch: Sequence[Weights | None]) -> None:
        """Run a batch, and learn from its rows in the batch's order, not as they arrive."""
        arrived: dict[int, JobRow] = {}
        next_index = 0
        for index, row in pool.rows(range(len(batch)), lambda index: self._job(batch[index])):
            arrived[index] = row
            while next_index in arrived:
                self._learn(batch[next_index], arrived.pop(next_index))
                next_index += 1

    def _learn(self, weights: Weights | None, row: JobRow) -> None:
        """Count one run, whose row `try_out` has filled. Raise `RunError` if that job failed."""
        if row["status"] == "failed":
            tried = "the source" if weights is None else f"the weights {weights.tolist()}"
            raise RunError(f"the search stopped at {tried[:_LONGEST_DESCRIPTION]}: {row['error']}")
        self._remarks_of_runs.pass_on(row.get("remarks", ()))
        if "skipped" in row:
            self._skip(row["skipped"])
        elif "breach" in row or row["value"] is not None:
            self._rank(weights, row)
        self.runs += 1

    def _rank(self, weights: Weights | None, row: JobRow) -> None:
        """Tell the climber a run's score, and keep the run if it is the best so far."""
        is_breach = "breach" in row
        score = inf if is_breach else self.aim.score(row["value"])
        if weights is None:
            rank = Rank(score, simplicity=0)  # simpler than any candidate, so it wins every tie
        else:
            rank = Candidate(score, weights).rank
            self._climber.learn(weights, score, row.get("kind"))
        if rank <= self._best.rank:
            return
        if is_breach:
            self._best = _Best(rank, weights, breach=row["breach"])
        elif self._confirm_on_the_network(weights):
            self._best = _Best(rank, weights, value=row["value"])

    def _skip(self, reason: str) -> None:
        if self.skipped == 0:
            self.first_reason_to_skip = reason
        self.skipped += 1

    def _confirm_on_the_network(self, weights: Weights | None) -> bool:
        """Tell whether a new best candidate also finishes on its network. If not, skip it.

        To save time, `try_out` usually runs a candidate without simulating the network.
        """
        if not may_fail_on_its_network(self.source):
            return True
        try:
            with holding_remarks():  # hide the remarks, which the candidate's first run has made
                run_unsaved(self._scenario(weights))
        except RunError as error:
            self._skip(str(error))
            return False
        return True


def _nearest_weights(agents: Sequence[Agent], cells: int) -> Weights:
    """Approximate the agents' true valuations by whole weights on equal cells."""
    cell_ends = [mpq(index, cells) for index in range(cells + 1)]
    rows = []
    for agent in agents:
        valuation = agent.valuation()
        cumulative_values = np.array([valuation.cumulative(end) for end in cell_ends], float)
        cell_values = np.diff(cumulative_values)
        rows.append(scaled(cell_values * 1e9, LARGEST_WEIGHT))  # `scaled` only scales down
    return np.array(rows)
