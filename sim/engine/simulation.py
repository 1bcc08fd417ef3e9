"""Runs the clock for the parties, and gathers the result however the run ends."""

import gc
import hashlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf
from typing import Any, NamedTuple

from gmpy2 import mpq
from simpy import Process

from ...agents.mediator import SilenceError
from ...agents.messages import TICKS_PER_SECOND
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError, RunError, listed
from ...protocols.core.faults import blamed, blaming
from ...protocols.core.numbers import ZERO
from ...protocols.core.protocol import Guarantee, Protocol, among, promises
from ...protocols.core.queries import Concession
from ...scenarios.keys import is_eventful, replacing
from ...scenarios.preparation import Setup, build, checked_and_resolved
from ...scenarios.roster import Roster
from ...scenarios.scenario import Scenario
from ...scenarios.script import TRIGGERS, present_at_first
from ..record.columns import NUMBERS
from ..results.result import Result
from ..results.run import Outcome, Run
from .baseline import truthful_pieces
from .parties import Parties

_COLLECT_EVERY = 200_000  # allocations
_LONGEST = 10**200


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Messages form no cycles, yet at Python's default pace a third of a run goes on looking."""
    before = gc.get_threshold()
    if not 0 < before[0] < _COLLECT_EVERY:  # the user's own choice, or another thread's run
        yield
        return
    gc.set_threshold(_COLLECT_EVERY)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def claims(protocol: Protocol, agents: list[int], grain: mpq) -> tuple[Guarantee, dict[str, int]]:
    """The guarantee to these agents, and the bounds on steps."""
    if grain.denominator > _LONGEST:  # a guarantee is saved, so its digits are limited
        grain = mpq(grain * _LONGEST // 1 + 1, _LONGEST)
    with blaming(protocol):
        return promises(among(protocol, agents), len(agents), grain)


def conceded_guarantee(concession: Concession, roster: Roster) -> Guarantee:
    return Guarantee(envy=concession.envy + 2 * roster.precision.unit)


class Position(NamedTuple):
    """How far a run has come. A faithful replay agrees with it in each field."""

    rounds: int
    ticks: float
    record: str  # a digest of every message so far, and of the pieces
    has_ended: bool


class Simulation:
    """One run of a resolved scenario. `result` is set once it has ended, well or not."""

    def __init__(self, setup: Setup) -> None:
        self.scenario, self.roster, self._protocol = setup.scenario, setup.roster, setup.protocol
        self.parties = Parties(setup)
        # Asked now as well, so that a fault in them never costs a finished run.
        claims(self._protocol, (self.parties.epochs.history or [self.roster.present])[0], ZERO)
        self.result: Result | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Running generators cannot be copied, so a copy plays the same scenario as far."""
        if self._has_foreign_process():
            raise RunError(
                "a negotiation cannot be copied while a SimPy process of your own waits in its "
                "env; copy it first, and start the process in each copy"
            )
        return _replayed, (self.scenario, self.position)

    @property
    def position(self) -> Position:
        """How far the run has come."""
        parties = self.parties
        return Position(
            rounds=parties.mediator.rounds,
            ticks=parties.env.now,
            record=self._digest_of_record(),
            has_ended=self.result is not None,
        )

    def _digest_of_record(self) -> str:
        recorder = self.parties.recorder
        recorder.flush()
        digest = hashlib.sha256(repr(self.parties.epochs.pieces).encode())
        columns = ["sent", "received", "agent", "kind", *(f"{name}_exact" for name in NUMBERS)]
        for batch in recorder.transcript.batches(columns):
            # Row by row, since two plays of one run may pack their batches at different moments.
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                digest.update(repr(row).encode())
        return digest.hexdigest()

    def _has_foreign_process(self) -> bool:
        for *_, event in self.parties.env._queue:  # noqa: SLF001  # SimPy has no public list
            for callback in event.callbacks or ():
                waiting = getattr(callback, "__self__", None)
                if isinstance(waiting, Process) and waiting.is_alive:
                    frame = waiting._generator.gi_frame  # type: ignore[attr-defined] # noqa: SLF001
                    if not frame.f_globals.get("__name__", "").startswith("cakesim."):
                        return True
        return False

    def apply(self, keys: dict[str, Any]) -> None:
        """Add an entry to the script. With no trigger it fires as the run goes on."""
        parties, names = self.parties, self.roster.names
        mediator, now = parties.mediator, parties.env.now
        if self.result is not None:
            raise RunError("the negotiation has ended, so nothing more can happen in it")
        if not keys.keys() & TRIGGERS:
            is_next = mediator.is_between_rounds
            keys |= (
                {"round": mediator.round + 1} if is_next else {"at": (now + 1) / TICKS_PER_SECOND}
            )
        scenario = replacing(self.scenario, script=[*self.scenario.script, keys])
        scenario = checked_and_resolved(scenario)
        entry = scenario.script[-1]
        if present_at_first(scenario.script, names) != present_at_first(
            self.scenario.script, names
        ):
            raise InputError(
                "only an agent that has left can join; let a dropped one leave first, and for a "
                "latecomer put the entry in the scenario's script"
            )
        if (
            (entry.at is not None and mediator.round and entry.at * TICKS_PER_SECOND < now + 0.5)
            or (entry.round is not None and entry.round <= mediator.round)
            or entry.phase
            in {*parties.script_runner.phases_begun, mediator.round and parties.recorder.phase}
        ):
            key, value = entry.trigger
            raise InputError(f"{key} = {value} has passed; give a later one, or none for now")
        self.scenario = scenario
        parties.script_runner.add(entry)

    def finish(self) -> Result:
        with fewer_collections():
            self.play(None)
        assert self.result is not None
        return self.result

    def play(self, rounds: int | None) -> None:
        """So many rounds more, or all the rest."""
        mediator, step = self.parties.mediator, self.parties.env.step
        if rounds is None and not is_eventful(self.scenario):
            self.parties.epochs.resumes = False  # nothing can change now, so keep no answers
        last = inf if rounds is None else mediator.rounds + rounds
        try:
            # The mediator always has a deadline pending, so the schedule cannot run dry.
            while not mediator.done and mediator.rounds < last:
                step()
            if mediator.failure:
                raise self._explained(mediator.failure)
            if mediator.done:
                self._check_all_were_heard()
        except BaseException as error:
            self._conclude(error)
            if isinstance(error, RunError):
                error.result = self.result
            raise
        if mediator.done:
            self._conclude(None)

    def _explained(self, failure: BaseException) -> BaseException:
        """The mediator sees only silence. The user is told what lay behind it."""
        if not isinstance(failure, SilenceError):
            return blamed(self.scenario.protocol, failure)
        if crash := self.parties.responders[failure.agent].crash:
            failure = RunError(f"{failure}; it crashed with {type(crash).__name__}: {crash}")
            failure.__cause__ = crash
            return failure
        return RunError(
            f"{failure}; if it is only slow, raise network.timeout or retries, or to carry on "
            'without it set mediator.on_silence = "drop"'
        )

    def _check_all_were_heard(self) -> None:
        parties = self.parties
        unheard = parties.script_runner.unheard(parties.mediator.noted)
        is_present, is_here = parties.epochs.is_present, parties.script_runner.is_here
        awaits_newcomers = self.scenario.mediator.on_silence == "fail"
        missed = [a for a in unheard if is_present[a] or (awaits_newcomers and is_here[a])]
        if names := [self.roster.names[agent] for agent in missed]:
            raise RunError(
                f"the pieces were handed out, but a notice from {listed(names)} never got through, "
                "so they are out of date; end the outage, or raise network.retries"
            )

    def _conclude(self, error: BaseException | None) -> None:
        scenario, roster, parties = self.scenario, self.roster, self.parties
        recorder, epochs, script_runner = parties.recorder, parties.epochs, parties.script_runner
        recorder.flush()
        everybody = set(range(len(roster.names)))
        roster.present = epochs.history[-1] if epochs.referee else []
        guarantee, step_bounds = Guarantee(), Counter[str]()
        for agents in epochs.history:
            guarantee, bounds = claims(self._protocol, agents, roster.grain)
            step_bounds.update(bounds)
        remarks = script_runner.remarks() + [
            f"The notice from {roster.names[agent]} never got through."
            for agent in script_runner.unheard(parties.mediator.noted)
            if not error
        ]
        if epochs.referee and (concession := epochs.referee.concession):
            guarantee = conceded_guarantee(concession, roster)
            remarks.append(concession.why)
        is_steady = not error and not script_runner.fired and len(roster.present) == len(everybody)
        truthful = truthful_pieces(scenario, roster) if is_steady else None
        behaviours = [roster.agents[agent].behaviour for agent in epochs.sources]
        absent = [tuple(sorted(everybody.difference(agents))) for agents in epochs.history]
        message = None if error is None else str(error) or "interrupted"
        outcome = Outcome(
            error=message,
            pieces=None if error else epochs.pieces,
            best=getattr(error, "best", None),
            truthful=truthful,
            guarantee=guarantee,
            consistent=all(behaviour.consistent for behaviour in behaviours),
            step_bounds=dict(step_bounds),
            uncounted_steps=declarations_of(self._protocol).uncounted_steps,
            remarks=tuple(remarks),
            fired=tuple(script_runner.fired),
            absent=tuple(absent),
        )
        self.result = Result(
            Run(scenario, roster, outcome, recorder.tally, recorder.transcript, recorder.events)
        )


def _replayed(scenario: Scenario, position: Position) -> Simulation:
    simulation = Simulation(build(scenario))
    with suppress(InputError, RunError), fewer_collections():  # the original failed there too
        simulation.play(position.rounds)
        if position.has_ended and simulation.result is None:
            simulation.play(1)
    if simulation.position != position:
        raise RunError(
            "the negotiation cannot be copied, as playing it again does not reach the same state; "
            "copy it between steps of a run that was not interrupted, and let your own classes "
            "draw random numbers only from the rng that they are given"
        )
    return simulation
