"""Simulates one run: drives the clock, one round of queries after another, until there is a result.

The *script* is the scenario's list of planned events, such as an agent leaving. Each is an *entry*,
and takes effect when its *trigger* comes: a time, a round, or a phase of the protocol.

`parties.py` builds what runs, `conclusion.py` gathers the result, and `checkpoint.py` explains how
a run is copied.
"""

from contextlib import suppress
from math import inf
from typing import Any

from ...agents.messages import TICKS_PER_SECOND
from ...protocols.core.errors import InputError, RunError
from ...protocols.core.numbers import ZERO
from ...scenarios.keys import is_eventful, replacing
from ...scenarios.preparation import Setup, build, checked_and_resolved
from ...scenarios.scenario import Scenario
from ...scenarios.script import TRIGGERS, Entry, present_at_first
from ..record.garbage import fewer_collections
from ..results.result import Result
from .checkpoint import Checkpoint, checkpoint_of, has_users_process
from .conclusion import check_all_were_heard, claims, concluded_run, explained
from .parties import Parties


class Simulation:
    """One run of a prepared scenario, which can be advanced round by round.

    Attributes:
        scenario: The resolved scenario, with every entry that has been added to its script.
        roster: The agents and their valuations, as the script has left them so far.
        parties: The mediator, the agents and all that connects them.
        result: The result once the run has ended, even by failing, and `None` until then.
    """

    def __init__(self, setup: Setup) -> None:
        self.scenario = setup.scenario
        self.roster = setup.roster
        self.parties = Parties(setup)
        self.result: Result | None = None
        self._protocol = setup.protocol
        # The protocol's guarantee and bounds are needed only at the end. We ask for them now too,
        # so that an error in them appears before the user has waited for a whole run.
        epochs_so_far = self.parties.epochs.history
        first_agents = epochs_so_far[0] if epochs_so_far else self.roster.present
        claims(self._protocol, first_agents, ZERO)

    def finish(self) -> Result:
        """Run all the remaining rounds, and return the result. A failure is raised."""
        with fewer_collections():
            self.advance(rounds=None)
        assert self.result is not None
        return self.result

    def advance(self, rounds: int | None) -> None:
        """Run this number of further rounds of queries, or with `None` all the rest.

        If the run ends, `result` is set. If the run fails, the error is also raised.
        """
        parties = self.parties
        mediator = parties.mediator
        if rounds is None and not is_eventful(self.scenario):
            parties.epochs.resumes = False  # no agent can change, so store no answers for reuse
        last_round = inf if rounds is None else mediator.finished_rounds + rounds
        process_next_event = parties.env.step
        try:
            # The mediator always has a deadline pending, so SimPy cannot run out of events.
            while not mediator.is_done and mediator.finished_rounds < last_round:
                process_next_event()
            if mediator.failure is not None:
                raise explained(mediator.failure, self.scenario, parties)
            if mediator.is_done:
                check_all_were_heard(self.scenario, self.roster, parties)
        except BaseException as error:
            self._conclude(error)
            if isinstance(error, RunError):
                error.result = self.result
            raise
        if mediator.is_done:
            self._conclude(None)

    def add_to_script(self, keys: dict[str, Any]) -> Entry:
        """Add an entry with these keys to the script in the middle of the run, and return it.

        With no trigger among the keys, the entry takes effect as soon as the run goes on. An entry
        is refused unless a fresh run with the longer script would reach the present state.
        """
        if self.result is not None:
            raise RunError("the negotiation has ended, so nothing more can happen in it")
        if not any(trigger in keys for trigger in TRIGGERS):
            keys = {**keys, **self._earliest_trigger()}
        scenario = replacing(self.scenario, script=[*self.scenario.script, keys])
        scenario = checked_and_resolved(scenario)
        entry = scenario.script[-1]

        # An agent who joins without having left counts as absent at the start. A new entry must
        # not change who was present at the start, because the start has already been simulated.
        names = self.roster.names
        started_with = present_at_first(self.scenario.script, names)
        if present_at_first(scenario.script, names) != started_with:
            raise InputError(
                "only an agent that has left can join; let a dropped one leave first, and for a "
                "latecomer put the entry in the scenario's script"
            )
        if self._has_passed(entry):
            key, value = entry.trigger
            raise InputError(f"{key} = {value} has passed; give a later one, or none for now")
        self.scenario = scenario
        self.parties.script_runner.add(entry)
        return entry

    @property
    def checkpoint(self) -> Checkpoint:
        """A description of how far the run has come."""
        return checkpoint_of(self.parties, has_ended=self.result is not None)

    def __reduce__(self) -> tuple[Any, ...]:
        """Tell `pickle` and `copy` to make a copy by simulating the scenario up to this point."""
        if has_users_process(self.parties.env):
            raise RunError(
                "a negotiation cannot be copied while a SimPy process of your own waits in its "
                "env; copy it first, and start the process in each copy"
            )
        return _simulated_up_to, (self.scenario, self.checkpoint)

    def _earliest_trigger(self) -> dict[str, Any]:
        """Return the trigger that comes first from now: the next round, or the next nanosecond."""
        mediator = self.parties.mediator
        if mediator.is_between_rounds:
            return {"round": mediator.round + 1}
        return {"at": (self.parties.env.now + 1) / TICKS_PER_SECOND}

    def _has_passed(self, entry: Entry) -> bool:
        """Tell whether an entry's time, round or phase has already come."""
        parties = self.parties
        has_begun = parties.mediator.round > 0
        if entry.at is not None:
            # A time is rounded to whole nanoseconds, and must then be later than the present time.
            return has_begun and entry.at * TICKS_PER_SECOND < parties.env.now + 0.5
        if entry.round is not None:
            return entry.round <= parties.mediator.round
        is_the_present_phase = has_begun and entry.phase == parties.recorder.phase
        return is_the_present_phase or entry.phase in parties.script_runner.phases_begun

    def _conclude(self, error: BaseException | None) -> None:
        run = concluded_run(self.scenario, self.roster, self._protocol, self.parties, error)
        self.result = Result(run)


def _simulated_up_to(scenario: Scenario, checkpoint: Checkpoint) -> Simulation:
    """Simulate a scenario up to a checkpoint. Raise `RunError` if it comes to another state."""
    simulation = Simulation(build(scenario))
    with suppress(InputError, RunError), fewer_collections():  # the original failed there too
        simulation.advance(checkpoint.rounds)
        if checkpoint.has_ended and simulation.result is None:  # it ended in the next round
            simulation.advance(1)
    if simulation.checkpoint != checkpoint:
        raise RunError(
            "the negotiation cannot be copied, as running it again does not reach the same state; "
            "copy it between steps of a run that was not interrupted, and let your own classes "
            "draw random numbers only from the rng that they are given"
        )
    return simulation
