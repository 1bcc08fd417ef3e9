"""The function `sweep`, which does a study's remaining runs and keeps its folder up to date.

A *study* is a scenario with a *grid*, which lists the values to try for some settings. The `Plan`
numbers the runs, a `Pool` of workers does them, and the `Journal` stores a row for each. The
`Provenance` records which code and software made the rows.
"""

from contextlib import closing, suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ....protocols.core.registry import family_of, known, pinning
from ....protocols.core.remarks import RemarksOfManyRuns, remark
from ....scenarios.study import Study, check_classes_are_loaded, classes_of
from ...engine.progress import counting
from ...record.environment import MadeWith
from ...record.lock import sole_writer
from .columns import table_of_runs
from .folder import SweepFolder, check_usable_for_a_sweep
from .journal import Journal
from .plan import Plan
from .provenance import Provenance
from .table import Sweep
from .workers import WORKER_DIED, Pool, open_pool

# Each run may have a different remark (a note for the user), so only this many are shown.
_MOST_REMARKS = 10


class Completion(NamedTuple):
    """A finished sweep, and whether any of its runs still had to be done."""

    sweep: Sweep
    had_runs_left: bool


def sweep(
    study: Study | str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Sweep:
    """Run every point of a study's grid, once for each replication.

    A point is one value for each setting of the grid. A replication repeats all points with another
    seed. A run that fails becomes a row with the status "failed", and the sweep goes on. The rows
    are the same for any number of workers.

    Args:
        study: A study, the path of a study file, or a bundled study's name.
        out: A folder in which each row is kept as soon as it is done. The same call then resumes a
            sweep that was stopped. Without it, the rows are only in memory.
        overwrite: Whether to start afresh if `out` already holds a sweep.
        workers: The number of local processes. By default there is one for each core, and 1 runs
            everything in this process.
        scheduler: A Dask client or a scheduler's address, in place of `workers`.
        progress: Whether to show a progress bar.

    Returns:
        A `Sweep`, whose table `runs` has a row for each run.

    Raises:
        InputError: The study or an argument is wrong, or the user's classes cannot be sent to
            workers. It is also raised if `out` is in use, is damaged, or holds anything other
            than this study with this code.
        RunError: The workers cannot start, or the cluster is lost.

    Example:
        >>> study = Study(grid={"population.n": [2, 3]}, replications=2)
        >>> done = sweep(study, workers=1)
        >>> done
        <Sweep: 4 of 4 runs>
        >>> done.runs["n"].tolist()
        [2, 2, 3, 3]
    """
    return complete(study, out, workers, scheduler, overwrite=overwrite, progress=progress).sweep


def complete(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: Any,
    *,
    overwrite: bool,
    progress: bool,
) -> Completion:
    """Do what `sweep` does, and also tell whether anything was left to run."""
    if not isinstance(study, Study):
        study = Study.load(study)
    _remark_on_redefined_classes(study)
    with pinning(classes_of(study)):
        check_classes_are_loaded(study)
        plan = Plan(study)
        if out is None:
            done = _sweep_in_memory(plan, workers, scheduler, progress)
            return Completion(done, had_runs_left=True)
        path = Path(out)
        check_usable_for_a_sweep(path)
        with sole_writer(path):
            folder = SweepFolder(path, plan, overwrite=overwrite)
            if folder.is_finished:
                remark(f"Nothing needed running: {path} already holds all {len(plan):,} runs.")
                return Completion(Sweep.load(path), had_runs_left=False)
            done = _sweep_into_folder(folder, plan, workers, scheduler, progress)
            return Completion(done, had_runs_left=True)


def _remark_on_redefined_classes(study: Study) -> None:
    """Warn if a name in the study has since been given to another class, as in a notebook."""
    for cls in classes_of(study):
        latest = known(family_of(cls)).get(cls.name, cls)
        if latest is not cls:
            remark(
                f"{cls.name!r} was defined again after this study was made. The study runs the "
                "earlier class; make it again to run the later one."
            )


def _sweep_in_memory(plan: Plan, workers: int | None, scheduler: Any, progress: bool) -> Sweep:
    provenance = Provenance()
    provenance.note_code(plan.classes)
    with open_pool(workers, scheduler, len(plan)) as pool:
        runs = _do_missing_runs(plan, pool, provenance, folder=None, progress=progress)
        provenance.note_code(plan.classes)
    return Sweep(plan.study, runs, len(plan), plan.tables, provenance)


def _sweep_into_folder(
    folder: SweepFolder, plan: Plan, workers: int | None, scheduler: Any, progress: bool
) -> Sweep:
    with open_pool(workers, scheduler, len(plan)) as pool:
        pool.check(plan.job(0))  # before `begin`, which may delete an earlier sweep
        folder.begin()
        try:
            runs = _do_missing_runs(plan, pool, folder.provenance, folder=folder, progress=progress)
        except BaseException:
            with suppress(OSError):  # a full disk must not hide the first error
                folder.pause()
            raise
        folder.finish(runs)
    return Sweep(plan.study, runs, len(plan), plan.tables, folder.provenance)


def _do_missing_runs(
    plan: Plan, pool: Pool, provenance: Provenance, *, folder: SweepFolder | None, progress: bool
) -> pd.DataFrame:
    """Do the runs that have no row yet, and those whose worker died. Return all the rows."""
    journal_path = None if folder is None else folder.journal_path
    with closing(Journal(journal_path)) as journal:
        done = {run for run, row in journal.rows().items() if row.get("error") != WORKER_DIED}
        if not done:
            provenance.environments.clear()  # no row from the earlier environments is kept
        missing = (run for run in range(len(plan)) if run not in done)
        remarks = RemarksOfManyRuns(_MOST_REMARKS)
        with counting(len(done), len(plan), shown=progress) as advance:
            for run, row in pool.rows(missing, plan.job):
                remarks.pass_on(row.pop("remarks", ()))
                # A worker on another machine may have other libraries than this process.
                made_with = row.pop("made_with", None)
                if made_with:
                    is_new_environment = provenance.note_environment(MadeWith(**made_with))
                    if is_new_environment and folder is not None:
                        folder.save_provenance()
                journal.add(run, plan.identity(run) | row)
                advance(1)
        return table_of_runs(plan.study, journal.rows(), plan.extra_measures)
