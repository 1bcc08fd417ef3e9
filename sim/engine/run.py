"""Runs one scenario from its start to its end."""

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
    """Simulate a scenario, and return its result.

    Args:
        scenario: A `Scenario`, or the name of a scenario file, a data table or a bundled example.
        out: A run folder to write. The record (all messages and all changes of pieces) goes there
            during the run, and stays there even if the run fails.
        overwrite: Whether to replace a run that is already in that folder.
        progress: Whether to show how far the run has come.

    Returns:
        The result: who got what, how fair that is, and what it cost.

    Raises:
        InputError: If the scenario is wrong, the protocol cannot run it, or `out` is in use.
        RunError: If the run ends without an allocation. Once the run has begun, the error's
            `result` holds the record so far.

    Example:
        >>> from cakesim import Scenario
        >>> result = run(Scenario(agents=[[1, 1], [1, 3]], protocol="cut-and-choose"))
        >>> result.allocation
        {'A1': [0, 1/2], 'A2': [1/2, 1]}
        >>> result.costs.queries
        2
    """
    if out is not None:
        check_free(Path(out), overwrite=overwrite)  # before the valuations, which may take long
    setup = prepare(scenario, forecasts=True)
    return run_prepared(setup, out=out, overwrite=overwrite, progress=progress)


def run_prepared(
    setup: Setup, *, out: str | PathLike[str] | None, overwrite: bool, progress: bool
) -> Result:
    """Simulate a scenario that has been prepared. The other arguments are those of `run`."""
    simulation = Simulation(setup)
    if out is None:
        return _finish(simulation, progress=progress)
    return _finish_into(Path(out), simulation, overwrite=overwrite, progress=progress)


def run_unsaved(scenario: Source, *, keeps_transcript: bool = False) -> Run:
    """Simulate a scenario for one row in a table of many runs, such as a sweep's.

    Without `keeps_transcript`, the messages are counted and then discarded, to save memory.
    """
    simulation = Simulation(prepare(scenario))
    simulation.parties.recorder.keeps_transcript = keeps_transcript
    return as_run(simulation.finish())


def _finish(simulation: Simulation, *, progress: bool) -> Result:
    """Run a simulation to its end, with a line of progress if that is wanted."""
    with gauging() as gauge:
        if not progress:
            return simulation.finish()
        with watching(lambda: _status(simulation, gauge)):
            return simulation.finish()


def _finish_into(out: Path, simulation: Simulation, *, overwrite: bool, progress: bool) -> Result:
    """Run a simulation to its end, while its record streams into a run folder."""
    recorder = simulation.parties.recorder
    with writing_run(out, simulation.scenario, overwrite=overwrite) as folder:
        recorder.transcript, recorder.events = folder.spools()
        try:
            result = _finish(simulation, progress=progress)
        except InputError:
            folder.discard()  # bad input leaves no files, and an older run in the folder is kept
            raise
        except BaseException:
            for spool in (recorder.transcript, recorder.events):
                if spool.failure is not None:  # the real cause is that a file could not be written
                    raise spool.failure from None
            if simulation.result is not None:  # a failed or interrupted run is saved too
                folder.finish(as_run(simulation.result), adopt=True)
            raise
        folder.finish(as_run(result), adopt=True)
    return result


def _status(simulation: Simulation, gauge: Gauge) -> str:
    """Say how far a run has come. The gauge adds the protocol's own words, if it has any."""
    recorder, epochs = simulation.parties.recorder, simulation.parties.epochs
    queries = f"{epochs.queries:,} of at most {simulation.scenario.max_queries:,} queries"
    status = f"{recorder.phase}: {recorder.steps:,} steps, {queries}; {gauge.read()}"
    return status.rstrip("; ")
