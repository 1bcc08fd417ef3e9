"""Checks that a recorded run is what its scenario leads to.

The *record* is the transcript (all messages) and the events (all *steps*, or changes of pieces).
The mediator is checked by running its protocol again on the recorded answers, in
`transcript_reader.py`. The agents are checked by working out each answer again.

A scenario is *eventful* if it has a *script* (a list of planned events, such as an agent leaving),
or lets the mediator give up on silent agents. An answer may then depend on when it was asked, so
the agents are checked by simulating the whole run again.

A protocol whose solver works in floats may ask other queries under other versions of the libraries.
So if it differs from a record that was made with other versions, the record may still be right.
The check then leaves the protocol out, and covers the answers, the partition and the guarantee.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ...agents.responder import respond
from ...protocols.core.errors import InputError, RunError
from ...protocols.core.faults import blaming, raised_by
from ...protocols.core.pieces import Share, partition_fault
from ...protocols.core.remarks import remark
from ...scenarios.admission import protocol_of
from ...scenarios.keys import is_eventful
from ...scenarios.plugins import check_installed
from ...scenarios.preparation import build
from ...scenarios.scenario import Scenario
from ...scenarios.script import present_at_first
from ..record.columns import NOT_STEPS
from ..record.environment import contrast_with_here, this_environment
from ..record.manifest import check_unedited, read_manifest
from ..results.claims import verdict
from ..results.folder import MANIFEST, RUN_FORMAT, read_folder
from ..results.result import RunSource, as_run
from ..results.run import Outcome, Run
from .conclusion import claims
from .recorded_protocol import with_recorded_protocol
from .simulation import Simulation
from .transcript_reader import Exchange, MediatorFromTranscript, Message, StepRow, messages_of

# An agent's *behaviour* (its way of answering) may ignore a query several times before it answers.
# The check asks it the same query at most this many times.
_MOST_SILENCES = 100
# An unfinished run is simulated this many rounds at a time, until its record is covered.
_ROUNDS_AT_A_TIME = 100


class Verified(NamedTuple):
    """What a check that passed has covered.

    Attributes:
        messages: The number of messages that were checked.
        caveat: If the protocol could not be repeated: why, and what was checked instead.
    """

    messages: int
    caveat: str = ""


def verify(run: RunSource) -> int:
    """Check that a recorded run is what its scenario leads to.

    The protocol is run again on the recorded answers, and must ask the recorded queries and reach
    the recorded steps and pieces. Each answer must be the one that the scenario's agent gives.

    A solver in floats may not repeat a run that was made with other libraries. Then only the
    answers, the partition and the guarantee are checked, and a remark says so.

    Args:
        run: A `Result`, or the path of a run folder. An unfinished run is checked as far as it got.

    Returns:
        The number of messages that were checked.

    Raises:
        RunError: If anything disagrees. The error names the first message or step that does.
        InputError: If the folder holds no run that can be read, or a plug-in of the run is missing.

    Example:
        >>> import cakesim
        >>> result = cakesim.run("telescope")
        >>> verify(result) == result.costs.messages
        True
    """
    verified = check(run)
    if verified.caveat:
        remark(verified.caveat)
    return verified.messages


def check(source: RunSource) -> Verified:
    """Do the same as `verify`, but leave the caveat for the caller to show."""
    if not isinstance(source, str | PathLike):
        return _check_run(as_run(source))
    # A checksum shows only that a file was edited, while `_check_run` names the edited message. So
    # the folder is read without its checksums (`trusting`), and the checksums are tested last.
    folder = Path(source)
    verified = _check_run(read_folder(folder, trusting=True))
    try:
        check_unedited(folder / MANIFEST, read_manifest(folder / MANIFEST, RUN_FORMAT))
    except InputError as error:
        raise RunError(f"the queries and answers agree, but {error}") from None
    return verified


def _check_run(run: Run) -> Verified:
    """Check a run in full, or else in part if other libraries may explain the difference."""
    mediator = _mediator_for(run)
    try:
        _check_with_the_protocol(run, mediator)
        verified = Verified(mediator.checked)
    except RunError as disagreement:
        is_from_elsewhere = run.outcome.made_with != this_environment()
        may_round_otherwise = is_from_elsewhere and mediator.uses_float_solver
        has_crashed = disagreement.__cause__ is not None  # rounding does not explain a crash
        if has_crashed or not may_round_otherwise:
            raise
        verified = _check_without_the_protocol(run, disagreement)
    if run.outcome.lost:  # a sentence on the rows that are missing from a killed run's files
        raise RunError(f"the messages that are left agree, but {run.outcome.lost}")
    return verified


def _mediator_for(run: Run) -> MediatorFromTranscript:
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


def _check_with_the_protocol(run: Run, mediator: MediatorFromTranscript) -> None:
    """Check the mediator's messages, the agents' answers, and then the pieces and the steps."""
    exchanges = mediator.follow(run.message_rows)
    if is_eventful(run.scenario):
        # What an agent answers may depend on when it is asked, so simulate the whole run.
        _read_to_the_end(exchanges)
        _check_by_simulating(run, run.scenario)
    else:
        _check_answers(exchanges, run)
    if run.finished:
        if mediator.allocation is None:
            raise RunError(f"the transcript ends after {mediator.checked:,} messages, mid-run")
        _check_allocation(mediator.allocation, run)
        _check_steps(mediator.steps, run)


def _check_without_the_protocol(run: Run, disagreement: RunError) -> Verified:
    """Check all that needs no solver. `disagreement` says how the protocol and record differ."""
    # A stand-in for the protocol asks the recorded queries, and the agents answer them again.
    simulation = _check_by_simulating(run, with_recorded_protocol(run))
    count = _count_messages(run)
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
        f"Run again, it parts from the record here: {disagreement}.",
    )


def _read_to_the_end(exchanges: Iterator[Exchange]) -> None:
    """Let the mediator check the rest of the transcript, which it does as it is read."""
    for _ in exchanges:
        pass


def _check_answers(exchanges: Iterator[Exchange], run: Run) -> None:
    """Check every answer of a run in which no agent changes."""
    suspected_fault = _first_wrong_answer(exchanges, run)
    if suspected_fault is None:
        return
    # `declared` is the valuation that a lying agent answers from.
    if all(agent.is_truthful or agent.declared for agent in run.roster.agents):
        raise suspected_fault
    # A behaviour may keep state, and so depend on the order in which its queries arrived. Only a
    # simulation can tell whether the answer is really wrong.
    _read_to_the_end(exchanges)
    _check_by_simulating(run, run.scenario, suspected_fault)


def _first_wrong_answer(exchanges: Iterable[Exchange], run: Run) -> RunError | None:
    """Work out each answer again, and return the error for the first that differs, if one does."""
    roster, seed = run.roster, run.scenario.seed
    behaviours = [agent.behaviour.model_copy(deep=True) for agent in roster.agents]
    check_installed(*behaviours)
    for query, answer, message in exchanges:
        behaviour, valuation = behaviours[query.agent], roster.declared[query.agent]
        for silences in range(_MOST_SILENCES):
            try:
                expected = respond(behaviour, valuation, query, seed, message.query, silences)
            except Exception as crash:
                return message.fault(f"cannot be checked: {raised_by(behaviour, crash)}")
            if expected is not None:
                break
        if expected != answer:
            return message.fault(f"answers {answer}, but the scenario's agent answers {expected}")
    return None


def _check_by_simulating(
    run: Run, scenario: Scenario, suspected_fault: RunError | None = None
) -> Simulation:
    """Simulate a scenario, compare its messages with the run's, and return the simulation.

    If a message differs, raise `suspected_fault`, or without one an error that names the message.
    """
    simulation = Simulation(build(scenario))
    count = _count_messages(run)
    recorder = simulation.parties.recorder
    failure = None
    try:
        while simulation.result is None and (run.finished or recorder.message_count < count):
            simulation.advance(rounds=_ROUNDS_AT_A_TIME)
    except RunError as error:  # a run that failed fails again
        failure = error
    recorder.flush()

    recorded_messages = messages_of(run.message_rows)
    simulated_messages = messages_of(recorder.transcript)
    for message, expected in zip_longest(recorded_messages, simulated_messages):
        if message is None:
            if run.finished:
                raise RunError(f"the transcript ends after {count:,} messages, mid-run")
            break  # the simulation may go further than a run that was stopped
        if message != expected:
            if suspected_fault is not None:
                raise suspected_fault
            raise message.fault(_difference(message, expected, simulation, failure))
    if run.finished and simulation.result is not None:
        _check_course_of_script(as_run(simulation.result).outcome, run.outcome)
    return simulation


def _difference(
    message: Message, expected: Message | None, simulation: Simulation, failure: RunError | None
) -> str:
    """Say how a recorded message differs from the one that the simulation sent in its place."""
    for name, responder in zip(simulation.roster.names, simulation.parties.responders, strict=True):
        if responder.crash is not None and name == message.agent:
            return f"cannot be checked: {raised_by(responder.behaviour, responder.crash)}"
    if expected is None and failure is not None:
        return f"is never reached when the run is simulated again: {failure}"
    if expected is not None:
        is_same_reply = message.kind == expected.kind and message.query == expected.query
        if is_same_reply and message.answer_text != expected.answer_text:
            return (
                f"answers {message.answer_text}, "
                f"but the scenario's agent answers {expected.answer_text}"
            )
    return "is not what the scenario's agents and script lead to"


def _check_course_of_script(simulated: Outcome, recorded: Outcome) -> None:
    """Check that the same planned events happened, and the same agents are absent at the end."""
    has_same_entries = simulated.fired == recorded.fired
    has_same_agents = _absent_at_the_end(simulated) == _absent_at_the_end(recorded)
    if not (has_same_entries and has_same_agents):
        raise RunError(
            "the recorded course of the script is not the one that the scenario leads to"
        )


def _absent_at_the_end(outcome: Outcome) -> tuple[int, ...]:
    if not outcome.absent:  # it may be empty if nobody was ever absent
        return ()
    return outcome.absent[-1]


def _count_messages(run: Run) -> int:
    return sum(len(batch) for batch in run.message_rows.batches(["message"]))


def _check_allocation(expected: Sequence[Share], run: Run) -> None:
    if expected != run.pieces:
        raise RunError("the recorded allocation is not the one that the transcript leads to")


def _check_partition(run: Run) -> None:
    """Check the recorded pieces by the rules of the run's real protocol."""
    protocol = run.scenario.protocol
    fault = partition_fault(run.pieces, run.names, may_leave=protocol.leaves_cake)
    if fault is None and run.is_divided and not protocol.divides_pieces:
        fault = "an agent has several intervals"
    if fault is not None:
        raise RunError(f"the recorded pieces are no partition of the cake: {fault}")


def _check_guarantee(run: Run) -> None:
    """Check that the recorded guarantee is the protocol's, and that the pieces satisfy it."""
    roster = run.roster
    promised, _ = claims(protocol_of(run.scenario), roster.present, roster.grain)
    # With rounded answers a protocol may reach only a weaker guarantee, which the run then records.
    if roster.precision.is_exact and run.outcome.guarantee != promised:
        raise RunError("the recorded guarantee is not the one that the protocol gives")
    if run.audit.holds is False:  # `None` means that nothing was promised
        raise RunError(f"the recorded pieces break the guarantee of {run.scenario.protocol.name}")


def _check_steps(expected_steps: Sequence[StepRow], run: Run) -> None:
    """Check that the recorded events hand out the same pieces as the protocol's steps did."""
    for row, expected in zip_longest(_recorded_steps(run), expected_steps):
        if row is None:
            raise RunError("the end of the events is not what the transcript leads to")
        if (row["agent"], row["left_exact"], row["right_exact"]) != expected:
            raise RunError(f"step {row['step']} of the events is not what the transcript leads to")


def _recorded_steps(run: Run) -> Iterator[dict[str, Any]]:
    for batch in run.event_rows.batches(["step", "kind", "agent", "left_exact", "right_exact"]):
        for row in batch.to_pylist():
            if row["kind"] not in NOT_STEPS:
                yield row
