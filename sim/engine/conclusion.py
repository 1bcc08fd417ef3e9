"""Ends a run: checks that its pieces are valid, finds their guarantee, or explains a failure.

An *epoch* is one run of the protocol among the agents who are present. A new epoch begins when an
agent leaves, joins or changes its valuation, and tells the mediator so in a *notice*. The *script*
is the scenario's list of such planned events. A *step* is one change of pieces.
"""

from collections import Counter

from gmpy2 import mpq

from ...agents.mediator import SilenceError
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import RunError, listed
from ...protocols.core.faults import blamed, blaming
from ...protocols.core.protocol import Guarantee, Protocol, for_some_agents
from ...protocols.core.protocol_checks import checked_claims
from ...protocols.core.queries import Concession
from ...scenarios.roster import Roster
from ...scenarios.scenario import Scenario
from ..results.run import Outcome, Run
from .baseline import truthful_pieces
from .parties import Parties

# A guarantee depends on the grain, and a saved number may have only so many digits. So a grain with
# a larger denominator is rounded up to a fraction with this denominator.
_LARGEST_DENOMINATOR = 10**200


def claims(protocol: Protocol, agents: list[int], grain: mpq) -> tuple[Guarantee, dict[str, int]]:
    """Ask a protocol for its guarantee to these agents, and its bound on each phase's steps.

    At finite precision, cuts fall on the edges of *slots*, which are short intervals of the cake.
    The `grain` is the most that one slot is worth to any agent, or 0 without slots.
    """
    if grain.denominator > _LARGEST_DENOMINATOR:
        rounded_down = grain * _LARGEST_DENOMINATOR // 1
        grain = mpq(rounded_down + 1, _LARGEST_DENOMINATOR)
    with blaming(protocol):
        return checked_claims(for_some_agents(protocol, agents), len(agents), grain)


def conceded_guarantee(concession: Concession, roster: Roster) -> Guarantee:
    """Return the guarantee of a protocol that has settled for more envy than it aimed at.

    The protocol knows only values that are rounded to multiples of one *unit*. Envy is the
    difference of two values, and each may be wrong by up to one unit.
    """
    return Guarantee(envy=concession.envy + 2 * roster.precision.unit)


def explained(failure: BaseException, scenario: Scenario, parties: Parties) -> BaseException:
    """Turn the mediator's failure into the error that the user gets.

    If an agent did not answer, the mediator does not know why. So the error adds the exception with
    which the agent crashed, or else advice. Any other failure is left to `blamed`.
    """
    if not isinstance(failure, SilenceError):
        return blamed(scenario.protocol, failure)
    crash = parties.responders[failure.agent].crash
    if crash is None:
        return RunError(
            f"{failure}; if it is only slow, raise network.timeout or retries, or to carry on "
            'without it set mediator.on_silence = "drop"'
        )
    error = RunError(f"{failure}; it crashed with {type(crash).__name__}: {crash}")
    error.__cause__ = crash
    return error


def check_all_were_heard(scenario: Scenario, roster: Roster, parties: Parties) -> None:
    """Raise `RunError` if a notice that never arrived makes the final pieces out of date.

    The pieces are out of date if the mediator counts the sender as present. They are also out of
    date if the sender has joined, unless the scenario lets the mediator drop silent agents.
    """
    needs_newcomers = scenario.mediator.on_silence == "fail"
    missed = []
    for agent in _unheard_agents(parties):
        has_a_share = parties.epochs.is_present[agent]
        is_owed_a_share = needs_newcomers and parties.script_runner.is_here[agent]
        if has_a_share or is_owed_a_share:
            missed.append(roster.names[agent])
    if missed:
        raise RunError(
            f"the pieces were handed out, but a notice from {listed(missed)} never got through, "
            "so they are out of date; end the outage, or raise network.retries"
        )


def concluded_run(
    scenario: Scenario,
    roster: Roster,
    protocol: Protocol,
    parties: Parties,
    error: BaseException | None,
) -> Run:
    """Build the `Run`, whether the simulation has finished or has ended with this `error`.

    This also sets `roster.present` to the agents of the last epoch.
    """
    recorder, epochs, script_runner = parties.recorder, parties.epochs, parties.script_runner
    recorder.flush()
    if epochs.referee is None:  # nobody is left
        roster.present = []
    else:
        roster.present = epochs.history[-1]

    guarantee, step_bounds = _claims_over_epochs(protocol, epochs.history, roster)
    remarks = script_runner.remarks()
    if error is None:
        for agent in _unheard_agents(parties):
            remarks.append(f"The notice from {roster.names[agent]} never got through.")
    concession = epochs.referee.concession if epochs.referee else None
    if concession is not None:
        guarantee = conceded_guarantee(concession, roster)
        remarks.append(concession.why)

    # `truthful_pieces` ignores the script and includes every agent. So its pieces can be compared
    # with this run's only if no planned event happened and nobody is missing.
    is_undisturbed = not script_runner.fired and len(roster.present) == len(roster.names)
    truthful = None
    if error is None and is_undisturbed:
        truthful = truthful_pieces(scenario, roster)

    answers_are_consistent = all(
        roster.agents[agent].behaviour.consistent for agent in epochs.sources
    )
    absent_by_epoch = tuple(_all_but(present, roster) for present in epochs.history)
    outcome = Outcome(
        error=_message_of(error),
        pieces=epochs.pieces if error is None else None,
        best=getattr(error, "best", None),
        truthful=truthful,
        guarantee=guarantee,
        consistent=answers_are_consistent,
        step_bounds=step_bounds,
        uncounted_steps=declarations_of(protocol).uncounted_steps,
        remarks=tuple(remarks),
        fired=tuple(script_runner.fired),
        absent=absent_by_epoch,
    )
    return Run(scenario, roster, outcome, recorder.tally, recorder.transcript, recorder.events)


def _claims_over_epochs(
    protocol: Protocol, agents_by_epoch: list[list[int]], roster: Roster
) -> tuple[Guarantee, dict[str, int]]:
    """Return the guarantee of the last epoch, and the bounds on steps summed over all epochs."""
    guarantee = Guarantee()
    step_bounds = Counter[str]()
    for agents in agents_by_epoch:
        guarantee, bounds_of_epoch = claims(protocol, agents, roster.grain)
        step_bounds.update(bounds_of_epoch)
    return guarantee, dict(step_bounds)


def _unheard_agents(parties: Parties) -> list[int]:
    return parties.script_runner.unheard_agents(parties.mediator.notices_noted)


def _all_but(agents: list[int], roster: Roster) -> tuple[int, ...]:
    """List the agents of the roster who are not among these."""
    excluded = set(agents)
    return tuple(agent for agent in range(len(roster.names)) if agent not in excluded)


def _message_of(error: BaseException | None) -> str | None:
    if error is None:
        return None
    if not str(error):  # as for a `KeyboardInterrupt`
        return "interrupted"
    return str(error)
