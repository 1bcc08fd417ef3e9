"""Running one scenario from start to finish."""

from contextlib import nullcontext
from functools import partial
from os import PathLike
from pathlib import Path

from ...protocols.core.errors import InputError
from ...protocols.core.gauge import Gauge, gauging
from ...scenarios.preparation import Setup, prepare
from ...scenarios.scenario import Source
from ..results.folder import check_free, writing_run
from ..results.result import Result, as_run
from ..results.run import Run
from .progress import watching
from .simulation import Simulation


def run(
    scenario: Source,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a scenario, or a file, table or bundled example by its name.

    With `out` the record streams to that run folder, and stays there even if the run fails.
    Raises `InputError` for bad input, and `RunError` if the run ends without an allocation.
    """
    if out is not None:
        check_free(Path(out), overwrite=overwrite)
    setup = prepare(scenario, forecasts=True)
    return run_prepared(setup, out=out, overwrite=overwrite, progress=progress)


def run_prepared(
    setup: Setup, *, out: str | PathLike[str] | None, overwrite: bool, progress: bool
) -> Result:
    """Simulate a scenario that has been prepared. The other arguments are those of `run`."""
    simulation = Simulation(setup)
    recorder, epochs = simulation.parties.recorder, simulation.parties.epochs

    def status(gauge: Gauge) -> str:
        queries = f"{epochs.queries:,} of at most {simulation.scenario.max_queries:,} queries"
        return f"{recorder.phase}: {recorder.steps:,} steps, {queries}; {gauge.read()}".rstrip("; ")

    def play() -> Result:
        with gauging() as gauge, watching(partial(status, gauge)) if progress else nullcontext():
            return simulation.finish()

    if out is None:
        return play()
    with writing_run(Path(out), simulation.scenario, overwrite=overwrite) as folder:
        recorder.transcript, recorder.events = folder.spools()
        try:
            result = play()
        except InputError:
            folder.discard()  # bad input leaves nothing, and never costs the run that was there
            raise
        except BaseException:
            if failure := recorder.transcript.failure or recorder.events.failure:
                raise failure from None
            if simulation.result:
                folder.finish(as_run(simulation.result), adopt=True)
            raise
        folder.finish(as_run(result), adopt=True)
    return result


def run_for_a_row(scenario: Source, *, keeps_transcript: bool = False) -> Run:
    """For tables of many runs. Unless it is kept, the transcript is counted and then dropped."""
    simulation = Simulation(prepare(scenario))
    simulation.parties.recorder.keeps_transcript = keeps_transcript
    return as_run(simulation.finish())
