"""Running one scenario from start to finish."""

from contextlib import nullcontext
from os import PathLike
from pathlib import Path

from ...protocols.core.errors import InputError
from ...scenarios.scenario import Source, admitted, as_scenario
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
    simulation = Simulation(admitted(as_scenario(scenario)).resolved())
    recorder, epochs = simulation.parties.recorder, simulation.parties.epochs

    def status() -> str:
        return f"{recorder.phase}: {recorder.steps:,} steps, {epochs.queries:,} queries"

    def play() -> Result:
        with watching(status) if progress else nullcontext():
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
    simulation = Simulation(admitted(as_scenario(scenario)).resolved())
    simulation.parties.recorder.keeps_transcript = keeps_transcript
    return as_run(simulation.finish())
