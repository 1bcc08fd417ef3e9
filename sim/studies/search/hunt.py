"""A search so far: what it has tried, and the best of that."""

from functools import partial
from math import inf
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from gmpy2 import mpq

from ....protocols.core.errors import RunError
from ....protocols.core.remarks import RemarksOfManyRuns, holding_remarks
from ....protocols.core.settings import Settings, Whole, within
from ....protocols.core.streams import Stream
from ....scenarios.limits import MAX_RUNS
from ....scenarios.plugins import classes_in
from ....scenarios.saving import as_data
from ....scenarios.scenario import Scenario
from ...engine.direct import may_fail_on_its_network
from ...engine.run import run_for_a_row
from ...results.measures import classes_of_measures
from ..sweeps.parcel import Job, JobRow, Parcel
from ..sweeps.workers import Pool
from .aim import Aim, try_out
from .climber import LARGEST_WEIGHT, Climber, Weights, scaled

MOST_CELLS = 1000


class Effort(Settings):
    """How many cells a candidate valuation has, and how many candidates are tried."""

    cells: Annotated[Whole, within(1, MOST_CELLS)]
    runs: Annotated[Whole, within(1, MAX_RUNS)]


class Hunt:
    """A search so far. Its first run is the source itself, which stands until it is beaten."""

    def __init__(self, aim: Aim, base: Scenario, effort: Effort) -> None:
        self._aim, self._base, self._budget = aim, base, effort.runs
        ends = [mpq(index, effort.cells) for index in range(effort.cells + 1)]
        levels = [list(map(own.valuation().cumulative, ends)) for own in aim.varied(base)]
        first = [scaled(row * 1e9, LARGEST_WEIGHT) for row in np.diff(np.array(levels, float))]
        self._climber = Climber(np.array(first), effort.runs - 1, Stream.SEARCH.rng(base.seed))
        measures = [aim.measure] if aim.liar is None else []
        classes = [*classes_in(base), *classes_of_measures(measures)]
        self._parcel = Parcel(as_data(base, Path()), classes)
        self.runs, self.skipped = 0, list[str]()
        self.start: Any = None
        self._best: tuple[Any, Weights | None, JobRow] = (-inf, 0), None, {}
        self._remarks_of_runs = RemarksOfManyRuns()

    @property
    def answer(self) -> Scenario:
        return self._scenario(self._best[1])

    @property
    def beats_the_source(self) -> bool:
        return self._best[1] is not None

    @property
    def figure(self) -> Any:
        return self._best[2].get("figure")

    @property
    def breach(self) -> str:
        return str(self._best[2].get("breach", ""))

    def status(self) -> str:
        best = "" if self.figure is None else f"; best {self._aim.measure} {self.figure:.6g}"
        return f"{self.runs:,} of {self._budget:,} runs{best}"

    def go(self, spread: Pool) -> None:
        spread.check(self._job(None))
        self._try(Pool(), [None])
        self.start = self.figure
        while batch := self._climber.next_batch(only_simplify=bool(self.breach)):
            self._try(spread, [*batch])

    def _scenario(self, weights: Weights | None) -> Scenario:
        return self._base if weights is None else self._aim.candidate(self._base, weights.tolist())

    def _job(self, weights: Weights | None) -> Job:
        rows = None if weights is None else weights.tolist()
        return Job(self._parcel, partial(try_out, self._aim, rows))

    def _try(self, spread: Pool, batch: list[Weights | None]) -> None:
        """Rows count in the batch's order, whichever worker is first."""
        waiting: dict[int, JobRow] = {}
        first = self.runs
        for index, row in spread.rows(range(len(batch)), lambda index: self._job(batch[index])):
            waiting[index] = row
            while (index := self.runs - first) in waiting:
                self._learn(batch[index], waiting.pop(index))

    def _learn(self, weights: Weights | None, row: JobRow) -> None:
        if row["status"] == "failed":
            tried = "the source" if weights is None else f"the weights {weights.tolist()}"
            raise RunError(f"the search stopped at {tried[:300]}: {row['error']}")
        self._remarks_of_runs.pass_on(row.get("remarks", ()))
        if "skipped" in row:
            self._skip(row["skipped"])
        elif "breach" in row or row["figure"] is not None:
            score = inf if "breach" in row else self._aim.sign * row["figure"]
            rank = (score, 0 if weights is None else -int(weights.sum()))
            if weights is not None:
                self._climber.learn(weights, score, row.get("kind"))
            if rank > self._best[0] and ("breach" in row or self._confirm(weights)):
                self._best = rank, weights, row
        self.runs += 1

    def _skip(self, reason: str) -> None:
        self.skipped.append(reason if not self.skipped else "")  # only the first is reported

    def _confirm(self, weights: Weights | None) -> bool:
        """Say whether a new best also runs over its network, as the answer must."""
        if not may_fail_on_its_network(self._base):
            return True
        try:
            with holding_remarks():  # they were made when the candidate was first tried
                run_for_a_row(self._scenario(weights))
        except RunError as error:
            self._skip(str(error))
            return False
        return True

    def remarks(self, finished: bool) -> tuple[str, ...]:
        remarks = []
        if not finished:
            remarks.append("It was interrupted, so this is its best so far.")
        elif self.runs < self._budget:
            remarks.append("It found nothing new to try; give it more cells.")
        if not self.beats_the_source:
            if self._aim.liar is None:
                remarks.append("Nothing that was tried beats the source.")
            else:
                remarks.append("No lie that was tried pays.")
        if any(agent.count > 1 for agent in self._aim.varied(self._base)):
            remarks.append("Agents who share a valuation in the source still do.")
        if len(self.skipped) == 1:
            remarks.append(f"One run gave no result: {self.skipped[0]}.")
        elif self.skipped:
            count, first = len(self.skipped), self.skipped[0]
            remarks.append(f"{count:,} runs gave no result. The first: {first}.")
        return tuple(remarks)
