"""Runs a search on the sweep's workers."""

from collections.abc import Callable
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn

from ....protocols.core.errors import InputError, RunError
from ....protocols.core.remarks import remark
from ....protocols.core.settings import validated
from ....scenarios.files import claim
from ....scenarios.keys import replacing
from ....scenarios.limits import check_cells
from ....scenarios.preparation import checked_and_resolved
from ....scenarios.scenario import Scenario, Source
from ...engine.progress import watching
from ...engine.run import run
from ...engine.verification import verify
from ...results.result import as_run
from ...results.run import Run
from ..sweeps.workers import open_pool
from .aim import aimed
from .climber import BATCH
from .found import Search, finding
from .hunt import Effort, Hunt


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
    written to `out`, and raises `RunError`. After any other `RunError`, `out` has the best so far.
    """
    effort = validated(Effort, {"cells": cells, "runs": runs})
    if out is not None:
        if Path(out).suffix.lower() != ".toml":
            raise InputError(f"{out}: the answer is a scenario file; end the name in .toml")
        claim(Path(out), overwrite=overwrite)
    aim, base = aimed(checked_and_resolved(scenario), maximise, minimise, lie)
    check_cells(len(aim.varied(base)) * effort.cells)
    hunt = Hunt(aim, base, effort)

    def keep(answer: Scenario, story: str) -> Scenario:
        outdated = {"notes": ()} if base.notes and aim.liar is None else {}
        answer = replacing(answer, story=story, **outdated)
        if out is not None:
            answer.save(out, overwrite=overwrite)
        return answer

    finished = False
    try:
        with (
            open_pool(workers, scheduler, min(effort.runs - 1, BATCH)) as spread,
            watching(hunt.status) if progress else nullcontext(),
        ):
            hunt.go(spread)
        finished = True
    except KeyboardInterrupt:
        if not hunt.runs:
            raise
    except RunError as error:
        if hunt.breach:
            remark(f"The instance could not be made simpler, as {error}.")
        elif hunt.beats_the_source:
            found = finding(aim, hunt.figure, hunt.runs)
            answer = keep(hunt.answer, f"{found}, with these valuations.")
            raise RunError(f"{error}. {found}. {_where(answer, out)}") from error
        else:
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


def _raise_breach(hunt: Hunt, keep: Callable[[Scenario, str], Scenario], out: object) -> NoReturn:
    name = hunt.answer.protocol.name
    answer = keep(hunt.answer, f"{name} breaks a promise here: {hunt.breach}.")
    error = RunError(f"{name} BROKE A PROMISE: {hunt.breach}. {_where(answer, out)}")
    try:
        error.result = run(answer)
    except RunError as failure:
        error.result = failure.result
    raise error


def _where(answer: Scenario, out: object) -> str:
    """Tell the user where to find an instance, or give its weights if it was not written."""
    if out:
        return f"The instance is in {out}"
    shapes = [agent.declared or agent for agent in answer.agents]
    weights = str([[str(weight) for weight in own.steps or ()] for own in shapes]).replace("'", "")
    return f"The agents answered from {weights[:500]}; --out saves them"
