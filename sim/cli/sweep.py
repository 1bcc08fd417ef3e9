"""`cakesim sweep`: a study into one table."""

from pathlib import Path
from typing import Annotated

import typer

from ...protocols.core.errors import RunError
from ...protocols.core.remarks import remark
from ...scenarios.study import Study, measures_of
from . import options as o
from .output import show
from .plugins import load_plugins


def sweep(
    study: Annotated[str, o.argument("A study file, or a bundled study.", "STUDY")],
    out: Annotated[Path, typer.Option(help="The sweep folder to write or resume.", metavar="DIR")],
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    measure: Annotated[o.Texts, o.flag("What to summarise, if not the study's own.", "A,B")] = None,
    plugins: o.Plugins = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Run a grid of scenarios into one table. The same command resumes it.

    \b
    Examples:
      cakesim sweep queries --out runs/queries
      cakesim sweep network --out runs/network --measure time
      cakesim sweep my-study.toml --out runs/mine --scheduler tcp://127.0.0.1:8786
    """
    load_plugins(plugins)
    loaded = Study.load(study)

    from ..results.measures import MEASURES, known_measure
    from ..studies.sweeps import driver
    from ..studies.sweeps.workers import WORKER_DIED
    from .summaries import sweep_blocks

    shown = [known_measure(name) for name in o.listed(measure or []) or measures_of(loaded)]
    if added := [name for name in shown if name not in (*MEASURES, *loaded.measures)]:
        loaded = loaded.model_copy(update={"measures": (*loaded.measures, *added)})
    try:
        done, is_new = driver.complete(
            loaded, out, workers, scheduler, overwrite=overwrite, progress=True
        )
    except KeyboardInterrupt:
        remark(f"The same command{', without --overwrite,' * overwrite} resumes the sweep.")
        raise
    for note in done.study.scenario.notes:
        remark(note)
    show(*sweep_blocks(done, shown))
    if lost := done.runs["error"].isin([WORKER_DIED]).sum():
        remark(f"A worker died in {lost:,} of the runs. The same command tries those again.")
    if is_new:
        remark(f"Wrote {out}")
    if (done.runs["status"] == "failed").all():
        raise RunError("every run failed")
    if not done.runs["holds"].all():
        raise RunError("a guarantee does not hold in some runs; see the column 'holds'")
