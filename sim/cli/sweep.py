"""`cakesim sweep` runs all the scenarios of a study, and prints the statistics of the runs.

A *study* is a scenario with a grid of settings, and a *sweep* runs every point of the grid.
Imports inside functions keep `cakesim --help` quick.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ...protocols.core.errors import RunError
from ...protocols.core.remarks import remark
from ...scenarios.study import Study, measures_of, named_measures
from . import options
from .options import argument, flag, split_at_commas
from .output import show
from .plugins import load_plugins


def sweep(
    study: Annotated[str, argument("A study file, or the name of a bundled study.", "STUDY")],
    out: Annotated[Path, typer.Option(help="The sweep folder to write or resume.", metavar="DIR")],
    workers: options.WorkersFlag = None,
    scheduler: options.SchedulerFlag = None,
    measure: Annotated[
        list[str] | None, flag("Summarise these measures, in place of the study's own.", "A,B")
    ] = None,
    plugins: options.PluginFlag = None,
    overwrite: options.OverwriteFlag = False,
) -> None:
    """Run a grid of scenarios into one table. The same command resumes it.

    \b
    Examples:
      cakesim sweep queries --out runs/queries
      cakesim sweep network --out runs/network --measure messages
      cakesim sweep my-study.toml --out runs/mine --scheduler tcp://127.0.0.1:8786
    """
    load_plugins(plugins)
    loaded = Study.load(study)

    from ..results.measures import known_measure
    from ..studies.sweeps import driver
    from ..studies.sweeps.table import analysis_of
    from ..studies.sweeps.workers import WORKER_DIED
    from .sweep_summary import sweep_blocks

    asked = split_at_commas(measure) or measures_of(loaded)
    shown = [known_measure(name) for name in asked]
    loaded = _with_columns_for(shown, loaded)
    try:
        done, had_runs_left = driver.complete(
            loaded, out, workers, scheduler, overwrite=overwrite, progress=True
        )
    except KeyboardInterrupt:
        if overwrite:
            remark("The same command, without --overwrite, resumes the sweep.")
        else:
            remark("The same command resumes the sweep.")
        raise

    for note in done.study.scenario.notes:
        remark(note)
    show(*sweep_blocks(analysis_of(done), shown))
    runs = done.runs
    lost_runs = runs["error"].isin([WORKER_DIED]).sum()
    if lost_runs > 0:
        remark(f"A worker died in {lost_runs:,} of the runs. The same command tries those again.")
    if had_runs_left:
        remark(f"Wrote {out}")
    if (runs["status"] == "failed").all():
        raise RunError("every run failed")
    if not runs["holds"].all():  # `all` skips the runs to which no guarantee applies
        raise RunError("a guarantee does not hold in some runs; see the column 'holds'")


def _with_columns_for(measures: Sequence[str], study: Study) -> Study:
    """Return the study with these measures added, except those that it or every sweep has."""
    from ..results.measures import MEASURES

    named = named_measures(study)
    missing = [name for name in measures if name not in MEASURES and name not in named]
    if not missing:
        return study
    return study.model_copy(update={"measures": (*study.measures, *missing)})
