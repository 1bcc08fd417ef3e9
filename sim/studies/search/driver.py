"""Runs a search on the sweep's workers."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from math import inf
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, NoReturn

import numpy as np
from gmpy2 import mpq

from ....protocols.core.errors import InputError, RunError, caution
from ....protocols.core.settings import Settings, Whole, validated, within
from ....protocols.core.streams import Stream
from ....scenarios.files import claim
from ....scenarios.limits import MAX_RUNS, check_cells
from ....scenarios.plugins import classes_in
from ....scenarios.scenario import Scenario, Source, admitted, as_data, as_scenario, replacing
from ...engine.progress import watching
from ...engine.run import run
from ...engine.verification import verify
from ...results.measures import classes_of_measures
from ...results.result import as_run
from ...results.run import Run
from ..sweeps.parcel import Job, Parcel, Row
from ..sweeps.workers import Pool, pool
from .aim import Aim, aimed, try_out
from .climber import BATCH, LARGEST_WEIGHT, Climber, Weights, scaled
from .found import Search, finding

MOST_CELLS = 1000


class _Effort(Settings):
    cells: Annotated[Whole, within(1, MOST_CELLS)]
    runs: Annotated[Whole, within(1, MAX_RUNS)]


def search(
    scenario: Source,
    *,
    maximise: Any = None,
    minimise: Any = None,
    lie: str | None = None,
    cells: int = 12,
    runs: int = 1000,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Search:
    """Look for valuations of `cells` equal cells that `maximise` or `minimise` a measure, or
    for what the agent named by `lie` had best declare. The scenario's seed decides all chance.

    Ctrl-C ends it with the best so far. A candidate that breaks one of the protocol's promises is
    written to `out`, and raises `RunError`.
    """
    effort = validated(_Effort, {"cells": cells, "runs": runs})
    if out is not None:
        if Path(out).suffix.lower() != ".toml":
            raise InputError(f"{out}: the answer is a scenario file; end the name in .toml")
        claim(Path(out), overwrite=overwrite)
    aim, base = aimed(admitted(as_scenario(scenario)).resolved(), maximise, minimise, lie)
    check_cells(len(aim.varied(base)) * effort.cells)
    hunt = _Hunt(aim, base, effort)

    def keep(answer: Scenario, story: str) -> Scenario:
        outdated = {"notes": ()} if base.notes and aim.liar is None else {}
        answer = replacing(answer, story=story, **outdated)
        if out is not None:
            answer.save(out, overwrite=overwrite)
        return answer

    finished = False
    try:
        with (
            pool(workers, scheduler, min(effort.runs - 1, BATCH)) as spread,
            watching(hunt.status) if progress else nullcontext(),
        ):
            hunt.go(spread)
        finished = True
    except KeyboardInterrupt:
        if not hunt.runs:
            raise
    if hunt.breach:
        _raise_breach(hunt, keep, out)
    if hunt.figure is None:
        reason = hunt.skipped[0] if hunt.skipped else "the measure gave none"
        raise RunError(f"none of {hunt.runs:,} runs has a figure for {aim.measure}: {reason}")
    answer = keep(hunt.answer, finding(aim, hunt.figure, hunt.runs) + ", with these valuations.")
    rerun = as_run(run(answer))
    if aim.figure(rerun) != hunt.figure or not _replays(rerun):
        raise RunError(
            f"the best candidate gave {hunt.figure}, but does not run the same way twice; the "
            "protocol or the measure keeps state, or uses chance other than rng"
        )
    remarks = (*hunt.remarks(finished), *rerun.outcome.remarks)
    return Search(
        answer, hunt.start, hunt.figure, aim.bound(rerun), hunt.runs, finished, aim, remarks
    )


def _replays(rerun: Run) -> bool:
    try:
        verify(rerun)
    except RunError:
        return False
    return True


class _Hunt:
    """A search so far. Its first run is the source itself, which stands until it is beaten."""

    def __init__(self, aim: Aim, base: Scenario, effort: _Effort) -> None:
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
        self._best: tuple[Any, Weights | None, Row] = (-inf, 0), None, {}
        self._said: set[str] = set()

    @property
    def answer(self) -> Scenario:
        weights = self._best[1]
        return self._base if weights is None else self._aim.candidate(self._base, weights.tolist())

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

    def _job(self, weights: Weights | None) -> Job:
        rows = None if weights is None else weights.tolist()
        return Job(self._parcel, partial(try_out, self._aim, rows))

    def _try(self, spread: Pool, batch: list[Weights | None]) -> None:
        """Rows count in the batch's order, whichever worker is first."""
        waiting: dict[int, Row] = {}
        first = self.runs
        for index, row in spread.rows(range(len(batch)), lambda index: self._job(batch[index])):
            waiting[index] = row
            while (index := self.runs - first) in waiting:
                self._learn(batch[index], waiting.pop(index))

    def _learn(self, weights: Weights | None, row: Row) -> None:
        if row["status"] == "failed":
            tried = "the source" if weights is None else f"the weights {weights.tolist()}"
            raise RunError(f"the search stopped at {tried[:300]}: {row['error']}")
        for remark in set(row.get("remarks", ())) - self._said:
            self._said.add(remark)
            caution(remark)
        if "skipped" in row:
            self.skipped.append(row["skipped"] if not self.skipped else "")
        elif "breach" in row or row["figure"] is not None:
            score = inf if "breach" in row else self._aim.sign * row["figure"]
            rank = (score, 0 if weights is None else -int(weights.sum()))
            if weights is not None:
                self._climber.learn(weights, score, row.get("kind"))
            if rank > self._best[0]:
                self._best = rank, weights, row
        self.runs += 1

    def remarks(self, finished: bool) -> tuple[str, ...]:
        is_lie, groups = self._aim.liar is not None, self._aim.varied(self._base)
        said = {
            "It was interrupted, so this is its best so far.": not finished,
            "It found nothing new to try; give it more cells.": (
                finished and self.runs < self._budget
            ),
            "No lie that was tried pays."
            if is_lie
            else "Nothing that was tried beats the source.": (self._best[1] is None),
            "Agents who share a valuation in the source still do.": any(
                agent.count > 1 for agent in groups
            ),
        }
        skips = [
            f"{len(self.skipped):,} runs gave no result. The first: {why}."
            for why in self.skipped[:1]
        ]
        return (*(text for text, applies in said.items() if applies), *skips)


def _raise_breach(hunt: _Hunt, keep: Callable[[Scenario, str], Scenario], out: object) -> NoReturn:
    name = hunt.answer.protocol.name
    answer = keep(hunt.answer, f"{name} breaks a promise here: {hunt.breach}.")
    shapes = [agent.declared or agent for agent in answer.agents]
    weights = str([[str(weight) for weight in own.steps or ()] for own in shapes]).replace("'", "")
    where = (
        f"The instance is in {out}"
        if out
        else f"The agents answered from {weights[:500]}; --out saves them"
    )
    error = RunError(f"{name} BROKE A PROMISE: {hunt.breach}. {where}")
    try:
        error.result = run(answer)
    except RunError as failure:
        error.result = failure.result
    raise error
