"""Runs what is left of a study, and keeps its folder up to date."""

from contextlib import ExitStack, closing, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ....protocols.core.registry import family_of, known, pinning
from ....protocols.core.remarks import RemarksOfManyRuns, remark
from ....scenarios.study import Study, check_classes_are_loaded, classes_of
from ...engine.progress import counting
from ...record.environment import MadeWith
from ...record.lock import sole_writer
from .folder import SweepFolder, check_ours
from .journal import Journal
from .plan import Plan
from .provenance import Provenance
from .table import Sweep, tabulate
from .workers import WORKER_DIED, Pool, open_pool

_MOST_REMARKS = 10


def sweep(
    study: Study | str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Sweep:
    """Run a study, or a study file or bundled study by its name.

    With `out` each row is kept as it finishes, and the same call resumes. `workers` counts local
    processes: one for each core by default, while 1 runs in this process. `scheduler` is a Dask
    client or a scheduler's address.
    """
    return complete(study, out, workers, scheduler, overwrite=overwrite, progress=progress)[0]


def complete(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: Any,
    *,
    overwrite: bool,
    progress: bool,
) -> tuple[Sweep, bool]:
    """The sweep, and whether anything was left to do."""
    study = study if isinstance(study, Study) else Study.load(study)
    for kind in classes_of(study):
        if known(family_of(kind)).get(kind.name, kind) is not kind:
            remark(
                f"{kind.name!r} was defined again after this study was made. The study runs the "
                "earlier class; make it again to run the later one."
            )
    with pinning(classes_of(study)), ExitStack() as stack:
        check_classes_are_loaded(study)
        plan = Plan(study)
        if out is None:
            provenance = Provenance()
            provenance.note_code(plan.classes)
            spread = stack.enter_context(open_pool(workers, scheduler, len(plan)))
            runs = _fill(None, plan, spread, provenance, progress)
            provenance.note_code(plan.classes)
            return Sweep(plan.study, runs, len(plan), plan.tables, provenance), True
        check_ours(path := Path(out))
        stack.enter_context(sole_writer(path))
        folder = SweepFolder(path, plan, overwrite=overwrite)
        if folder.is_finished:
            remark(f"Nothing needed running: {path} already holds all {len(plan):,} runs.")
            return Sweep.load(path), False
        spread = stack.enter_context(open_pool(workers, scheduler, len(plan)))
        spread.check(plan.job(0))
        folder.begin()
        try:
            runs = _fill(folder, plan, spread, folder.provenance, progress)
        except BaseException:
            with suppress(OSError):
                folder.pause()
            raise
        folder.finish(runs)
        return Sweep(plan.study, runs, len(plan), plan.tables, folder.provenance), True


def _fill(
    folder: SweepFolder | None, plan: Plan, spread: Pool, provenance: Provenance, progress: bool
) -> pd.DataFrame:
    """Do the runs that have no row yet, and those whose worker died, and give all the rows."""
    with closing(Journal(folder.journal_path if folder else None)) as journal:
        done = {run for run, row in journal.rows().items() if row.get("error") != WORKER_DIED}
        if not done:
            provenance.environments.clear()  # no row of theirs is left
        remarks = RemarksOfManyRuns(_MOST_REMARKS)
        with counting(len(done), len(plan), shown=progress) as advance:
            waiting = (run for run in range(len(plan)) if run not in done)
            for run, row in spread.rows(waiting, plan.job):
                remarks.pass_on(row.pop("remarks", ()))
                # A worker on another machine may have other libraries than this process.
                made_with = row.pop("made_with", None)
                if made_with and provenance.note_environment(MadeWith(**made_with)) and folder:
                    folder.save_provenance()
                journal.add(run, plan.identity(run) | row)
                advance(1)
        return tabulate(plan.study, journal.rows(), plan.extra)
