"""The function `search`, which runs a search on workers, and checks and saves what it finds.

A `Hunt` is the search in progress. The *source* is the scenario that it starts from, and a
*candidate* is the source with other valuations. A *breach* is a broken promise of the protocol: it
misses its guarantee, exceeds a bound on its steps, or fails where it should finish.
"""

from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from ....protocols.core.errors import InputError, RunError
from ....protocols.core.remarks import remark
from ....protocols.core.settings import validated
from ....scenarios.files import check_may_write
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
from .aim import aim_and_source
from .climber import BATCH
from .found import Search, describe_best
from .hunt import Effort, Hunt

_LONGEST_WEIGHTS = 500  # characters, in an error message


class _Destination(NamedTuple):
    """The file for the best scenario. Its `path` is None if the user wants no file."""

    path: str | PathLike[str] | None
    overwrite: bool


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
    """Look for the valuations that make a measure largest or smallest, or for a lie that pays.

    Give exactly one of `maximise`, `minimise` and `lie`. The scenario's seed decides every random
    choice, so the result is the same for any number of workers. After Ctrl-C the search returns
    its best result so far.

    Args:
        scenario: A scenario, the path of a scenario file or a table, or a bundled example's name.
            It gives the protocol, the network and the agents.
        maximise: The measure to make large, by name or class. Every agent's true valuation varies.
        minimise: The measure to make small, in the same way.
        lie: An agent's name. Only what that agent declares varies, and its true value is maximised.
        cells: The number of equal intervals in a candidate's valuation, up to 1,000.
        runs: The most candidates to try, with the scenario itself among them.
        out: A .toml file to which the best scenario is written.
        overwrite: Whether `out` may replace a file.
        workers: The number of local processes. By default there is one for each core, and 1 runs
            everything in this process. At most 16 are used.
        scheduler: A Dask client or a scheduler's address, in place of `workers`.
        progress: Whether to show how far the search has come.

    Returns:
        A `Search`, with the best scenario and its value.

    Raises:
        InputError: The scenario or an argument is wrong, or `out` exists and may not be replaced.
        RunError: A candidate breaks one of the protocol's promises. The candidate is then made
            simpler and written to `out`, and its run is the error's `result`. The error is also
            raised if no run has a value, if the best run cannot be repeated, or if another error
            stops the search. In that last case `out` has the best candidate so far, if any has
            beaten the scenario itself.

    Example:
        >>> result = search("bluff", maximise="envy", cells=4, runs=20, workers=1)
        >>> result.runs, result.best >= result.start
        (20, True)
    """
    effort = validated(Effort, {"cells": cells, "runs": runs})
    if out is not None:
        if Path(out).suffix.lower() != ".toml":
            raise InputError(f"{out}: the answer is a scenario file; end the name in .toml")
        check_may_write(Path(out), overwrite=overwrite)
    destination = _Destination(out, overwrite)
    aim, source = aim_and_source(checked_and_resolved(scenario), maximise, minimise, lie)
    check_cells(len(aim.varied_agents(source)) * effort.cells)
    hunt = Hunt(aim, source, effort)

    finished = False
    try:
        with ExitStack() as stack:
            largest_batch = min(effort.runs - 1, BATCH)  # the source runs in this process
            pool = stack.enter_context(open_pool(workers, scheduler, largest_batch))
            if progress:
                stack.enter_context(watching(hunt.status))
            hunt.go(pool)
        finished = True
    except KeyboardInterrupt:
        if hunt.runs == 0:
            raise
    except RunError as error:
        if hunt.breach:
            remark(f"The instance could not be made simpler, as {error}.")
        elif hunt.beats_the_source:
            finding = describe_best(aim, hunt.best_value, hunt.runs)
            answer = _keep_best(hunt, f"{finding}, with these valuations.", destination)
            raise RunError(f"{error}. {finding}. {_where_to_find(answer, destination)}") from error
        else:
            raise
    if hunt.breach:
        _raise_breach(hunt, destination)
    return _conclude(hunt, finished, destination)


def _conclude(hunt: Hunt, finished: bool, destination: _Destination) -> Search:
    """Save the best scenario, and check by an ordinary run that it gives the same value again."""
    aim = hunt.aim
    best = hunt.best_value
    if best is None:
        reason = hunt.first_reason_to_skip if hunt.skipped else "the measure gave none"
        raise RunError(f"none of {hunt.runs:,} runs has a value for {aim.measure}: {reason}")
    finding = describe_best(aim, best, hunt.runs)
    answer = _keep_best(hunt, f"{finding}, with these valuations.", destination)
    rerun = as_run(run(answer))
    if aim.value_in(rerun) != best or not _passes_verification(rerun):
        raise RunError(
            f"the best candidate gave {best}, but does not run the same way twice; the "
            "protocol or the measure keeps state, or uses chance other than rng"
        )
    return Search(
        scenario=answer,
        start=hunt.start,
        best=best,
        bound=aim.bound(rerun),
        runs=hunt.runs,
        finished=finished,
        _aim=aim,
        _remarks=(*hunt.remarks(finished), *rerun.outcome.remarks),
    )


def _keep_best(hunt: Hunt, story: str, destination: _Destination) -> Scenario:
    """Return the best scenario with `story` as its description, and save it if there is a file."""
    changes: dict[str, Any] = {"story": story}
    if hunt.source.notes and hunt.aim.liar is None:
        changes["notes"] = ()  # the notes describe the source's valuations, which the search varies
    answer = replacing(hunt.best_scenario, **changes)
    if destination.path is not None:
        answer.save(destination.path, overwrite=destination.overwrite)
    return answer


def _passes_verification(rerun: Run) -> bool:
    try:
        verify(rerun)
    except RunError:
        return False
    return True


def _raise_breach(hunt: Hunt, destination: _Destination) -> NoReturn:
    """Save the instance on which the protocol broke a promise, and raise an error with its run."""
    name = hunt.source.protocol.name
    answer = _keep_best(hunt, f"{name} breaks a promise here: {hunt.breach}.", destination)
    where = _where_to_find(answer, destination)
    error = RunError(f"{name} BROKE A PROMISE: {hunt.breach}. {where}")
    try:
        error.result = run(answer)
    except RunError as failure:
        error.result = failure.result
    raise error


def _where_to_find(answer: Scenario, destination: _Destination) -> str:
    """Return a sentence that names the instance's file, or lists its weights if it has no file."""
    if destination.path is not None:
        return f"The instance is in {destination.path}"
    rows = []
    for agent in answer.agents:
        shape = agent if agent.declared is None else agent.declared
        rows.append("[" + ", ".join(str(weight) for weight in shape.steps or ()) + "]")
    weights = "[" + ", ".join(rows) + "]"
    return f"The agents answered from {weights[:_LONGEST_WEIGHTS]}; --out saves them"
