"""Checks a recorded run: the mediator by the transcript alone, and the agents by the scenario.

A protocol with a solver in floats may ask other queries under other libraries. If its replay parts
from a record that was made elsewhere, that proves no fault. Then the check leaves the protocol
out, and covers the answers, the partition and the guarantee.
"""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ...agents.responder import respond
from ...protocols.core.errors import InputError, RunError
from ...protocols.core.faults import blaming, raised_by
from ...protocols.core.pieces import partition_fault
from ...protocols.core.remarks import remark
from ...scenarios.admission import protocol_of
from ...scenarios.keys import is_eventful
from ...scenarios.plugins import check_installed
from ...scenarios.preparation import build
from ...scenarios.scenario import Scenario
from ...scenarios.script import present_at_first
from ..record.columns import NOT_STEPS
from ..record.environment import contrast_with_here, this_environment
from ..record.manifest import check_whole, read_manifest
from ..results.claims import verdict
from ..results.folder import KIND, MANIFEST, read_folder
from ..results.result import RunSource, as_run
from ..results.run import Run
from .recorded_protocol import with_recorded_protocol
from .simulation import Simulation, claims
from .transcript_reader import Exchange, MediatorFromTranscript, Message, messages_of

_MOST_SILENCES = 100


class Verified(NamedTuple):
    """What a check that passed has covered."""

    messages: int
    caveat: str = ""  # if the protocol could not be replayed: why, and what was checked instead


def verify(run: RunSource) -> int:
    """Replay a result or a run folder, and check its answers against its scenario.

    If a solver in floats cannot be replayed because the run was made with other libraries, only
    the answers, the partition and the guarantee are checked, and a remark says so.

    Returns the number of messages checked. Raises `RunError`, naming the first that disagrees.
    """
    verified = check(run)
    if verified.caveat:
        remark(verified.caveat)
    return verified.messages


def check(source: RunSource) -> Verified:
    """The same as `verify`, but it leaves the caveat for the caller to show."""
    folder = Path(source) if isinstance(source, str | PathLike) else None
    run = read_folder(folder, trusting=True) if folder else as_run(source)
    replay = _replay_of(run)
    try:
        _check_with_the_protocol(run, replay)
        verified = Verified(replay.checked)
    except RunError as parting:
        is_from_elsewhere = run.outcome.made_with != this_environment()
        has_crashed = parting.__cause__ is not None  # which other rounding does not explain
        if has_crashed or not (is_from_elsewhere and replay.uses_float_solver):
            raise
        verified = _check_without_the_protocol(run, parting)
    if run.outcome.lost:
        raise RunError(f"the messages that are left agree, but {run.outcome.lost}")
    if folder:
        try:
            check_whole(folder / MANIFEST, read_manifest(folder / MANIFEST, KIND))
        except InputError as error:
            raise RunError(f"the queries and answers agree, but {error}") from None
    return verified


def _replay_of(run: Run) -> MediatorFromTranscript:
    scenario = run.scenario
    with blaming(scenario.protocol):
        return MediatorFromTranscript(
            protocol_of(scenario),
            run.names,
            scenario.seed,
            scenario.max_queries,
            present_at_first(scenario.script, run.names),
            resumes=is_eventful(scenario) and scenario.mediator.on_change == "resume",
        )


def _check_with_the_protocol(run: Run, replay: MediatorFromTranscript) -> None:
    scenario = run.scenario
    exchanges = replay.follow(run.message_rows)
    doubt = None if is_eventful(scenario) else _first_wrong_answer(exchanges, run)
    if doubt and all(agent.is_truthful or agent.declared for agent in run.roster.agents):
        raise doubt
    if doubt or is_eventful(scenario):
        # What an agent answers may depend on when it is asked, so the whole is played again.
        for _ in exchanges:
            pass
        _check_by_playing(run, scenario, doubt)
    if run.finished:
        if replay.allocation is None:
            raise RunError(f"the transcript ends after {replay.checked:,} messages, mid-run")
        _check_allocation(replay.allocation, run)
        _check_steps(replay.steps, run)


def _check_without_the_protocol(run: Run, parting: RunError) -> Verified:
    """Check all that needs no solver. `parting` is where the replay left the record."""
    simulation = _check_by_playing(run, with_recorded_protocol(run), None)
    count = _length_of(run)
    checked = f"every answer in the {count:,} messages is what the scenario's agent gives"
    if run.finished:
        _check_allocation(simulation.parties.epochs.pieces, run)
        _check_partition(run)
        _check_guarantee(run)
        checked += f", and the pieces are a partition of the cake. {verdict(run)}"
    else:
        checked += ". The run is unfinished, so it has no pieces to check."
    name = run.scenario.protocol.name
    return Verified(
        count,
        f"Verified in part: {checked} Not checked: that {name} chose these queries and steps. "
        f"Its solver works in floats, and the run was {contrast_with_here(run.outcome.made_with)}. "
        f"The replay parts from the record here: {parting}.",
    )


def _first_wrong_answer(exchanges: Iterable[Exchange], run: Run) -> RunError | None:
    roster, seed = run.roster, run.scenario.seed
    behaviours = [agent.behaviour.model_copy(deep=True) for agent in roster.agents]
    check_installed(*behaviours)
    for query, answer, message in exchanges:
        behaviour, valuation = behaviours[query.agent], roster.declared[query.agent]
        for silences in range(_MOST_SILENCES):
            try:
                due = respond(behaviour, valuation, query, seed, message.query, silences)
            except Exception as crash:
                return message.fault(f"cannot be checked: {raised_by(behaviour, crash)}")
            if due is not None:
                break
        if due != answer:
            return message.fault(f"answers {answer}, but the scenario's agent answers {due}")
    return None


def _check_by_playing(run: Run, scenario: Scenario, doubt: RunError | None) -> Simulation:
    """Simulate a scenario, and compare each of its messages with the run's."""
    simulation, count = Simulation(build(scenario)), _length_of(run)
    recorder = simulation.parties.recorder
    failure = None
    try:
        while simulation.result is None and (run.finished or recorder.message_count < count):
            simulation.play(rounds=100)
    except RunError as error:  # a run that failed fails again
        failure = error
    recorder.flush()
    for message, due in zip_longest(*map(messages_of, (run.message_rows, recorder.transcript))):
        if message is None and not run.finished:
            return simulation
        if message is None:
            raise RunError(f"the transcript ends after {count:,} messages, mid-run")
        if message != due:
            raise doubt or message.fault(_difference(message, due, simulation, failure))
    again = as_run(simulation.result).outcome if simulation.result else run.outcome
    has_same_entries = again.fired == run.outcome.fired
    has_same_agents = (again.absent[-1:] or ((),)) == (run.outcome.absent[-1:] or ((),))
    if run.finished and not (has_same_entries and has_same_agents):
        raise RunError(
            "the recorded course of the script is not the one that the scenario leads to"
        )
    return simulation


def _difference(
    message: Message, due: Message | None, simulation: Simulation, failure: RunError | None
) -> str:
    """How a recorded message differs from the one that the simulation sent in its place."""
    for name, responder in zip(simulation.roster.names, simulation.parties.responders, strict=True):
        if responder.crash is not None and name == message.agent:
            return f"cannot be checked: {raised_by(responder.behaviour, responder.crash)}"
    if due is None and failure is not None:
        return f"is never reached when the run is played again: {failure}"
    is_same_reply = due and (message.kind, message.query) == (due.kind, due.query)
    if due and is_same_reply and message.texts[-1] != due.texts[-1]:
        return f"answers {message.texts[-1]}, but the scenario's agent answers {due.texts[-1]}"
    return "is not what the scenario's agents and script lead to"


def _length_of(run: Run) -> int:
    return sum(len(batch) for batch in run.message_rows.batches(["message"]))


def _check_allocation(due: Sequence[object], run: Run) -> None:
    if due != run.pieces:
        raise RunError("the recorded allocation is not the one that the transcript leads to")


def _check_partition(run: Run) -> None:
    protocol = run.scenario.protocol
    fault = partition_fault(run.pieces, run.names, may_leave=protocol.leaves_cake)
    if fault is None and run.is_divided and not protocol.divides_pieces:
        fault = "an agent has several intervals"
    if fault is not None:
        raise RunError(f"the recorded pieces are no partition of the cake: {fault}")


def _check_guarantee(run: Run) -> None:
    roster = run.roster
    promised, _ = claims(protocol_of(run.scenario), roster.present, roster.grain)
    # At finite precision a protocol may settle for less, and then the run records what it reached.
    if roster.precision.is_exact and run.outcome.guarantee != promised:
        raise RunError("the recorded guarantee is not the one that the protocol gives")
    if run.audit.holds is False:
        raise RunError(f"the recorded pieces break the guarantee of {run.scenario.protocol.name}")


def _check_steps(replayed: Sequence[tuple[Any, ...]], run: Run) -> None:
    columns = ["step", "kind", "agent", "left_exact", "right_exact"]
    rows = (row for batch in run.event_rows.batches(columns) for row in batch.to_pylist())
    steps = (row for row in rows if row["kind"] not in NOT_STEPS)
    for row, due in zip_longest(steps, replayed):
        if row is None or (row["agent"], row["left_exact"], row["right_exact"]) != due:
            step = f"step {row['step']} of the events" if row else "the end of the events"
            raise RunError(f"{step} is not what the transcript leads to")
