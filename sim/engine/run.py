"""Running one scenario from start to finish."""

from contextlib import nullcontext
from functools import partial
from os import PathLike
from pathlib import Path

from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError, RunError
from ...protocols.core.faults import raised_by
from ...protocols.core.gauge import Gauge, gauging
from ...protocols.core.remarks import remark
from ...scenarios.scenario import Scenario, Source, admitted, as_scenario, headcount, protocol_of
from ..results.folder import check_free, writing_run
from ..results.result import Result, as_run
from ..results.run import Run
from .progress import watching
from .simulation import Simulation

_LONG_RUN = 100_000  # queries: a smaller budget is spent before a warning is read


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
    _warn_if_hopeless(scenario := admitted(as_scenario(scenario)))
    simulation = Simulation(scenario.resolved())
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


def _warn_if_hopeless(scenario: Scenario) -> None:
    """Only a run that is sure to pass its budget is refused, and easy valuations may not."""
    protocol, n = protocol_of(scenario), headcount(scenario)
    usual_queries = declarations_of(protocol).usual_queries
    if usual_queries is None or scenario.max_queries < _LONG_RUN:
        return
    try:
        usual = int(usual_queries(protocol, n))
    except Exception as failure:
        raise RunError(f"in usual_queries, {raised_by(protocol, failure)}") from failure
    if usual > scenario.max_queries:
        rounded = float(f"{usual:.1g}")
        remark(
            f"With these settings and {n:,} agents, {protocol.name} usually needs over "
            f"{rounded:,.0f} queries, so it will likely fail at max_queries = "
            f"{scenario.max_queries:,}."
        )


def run_for_a_row(scenario: Source, *, keeps_transcript: bool = False) -> Run:
    """For tables of many runs. Unless it is kept, the transcript is counted and then dropped."""
    simulation = Simulation(admitted(as_scenario(scenario)).resolved())
    simulation.parties.recorder.keeps_transcript = keeps_transcript
    return as_run(simulation.finish())
