"""Plays a script: fires each entry when its time, round or phase comes, and undoes it on time."""

from collections.abc import Callable, Sequence
from functools import cache, partial

from numpy.random import Generator
from simpy import Environment, Event
from simpy.events import EventPriority

from ...agents.mediator import SilenceError
from ...agents.responder import Responder
from ...protocols.core.epochs import Change
from ...protocols.core.queries import MAIN, Incident
from ...protocols.core.streams import Stream
from ...scenarios import toml
from ...scenarios.network import Network
from ...scenarios.plugins import check_installed
from ...scenarios.preparation import Setup
from ...scenarios.script import Entry, agents_named_by, in_words, who
from ..record.columns import DROPPED, OUTAGE, RESTORED, SCRIPTED
from ..record.recorder import Recorder
from .network import Links, sampler, ticks


class _UrgentEvent(Event):
    """Comes before all else at its time, however late it was set. So an entry that is added in the
    middle of a run fires just as it will when the saved run is played again."""

    def __init__(
        self, env: Environment, seconds: float, rank: int, act: Callable[[], None]
    ) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        self.callbacks.append(lambda _: act())
        env.schedule(self, EventPriority(rank), ticks(seconds) - env.now)


class ScriptRunner:
    """It acts on agents and links. The mediator hears of that only through their messages."""

    def __init__(
        self,
        env: Environment,
        setup: Setup,
        responders: Sequence[Responder],
        links: Links,
        recorder: Recorder,
    ) -> None:
        scenario, roster = setup.scenario, setup.roster
        self.fired: list[tuple[int, int]] = []  # each entry's index, and the epoch it came in
        self.is_here = list(setup.present_at_first)  # as the agents see it
        self.phases_begun: set[str] = set()
        self._env, self._roster, self._responders = env, roster, responders
        self._links, self._recorder, self._network = links, recorder, scenario.network
        self._script: list[Entry] = []
        self._waiting: dict[tuple[str, object], list[int]] = {}  # by round or phase
        self._reached: set[int] = set()  # those that fired, or came too late to
        self._remarks: list[str] = []
        self._first = list(roster.agents)
        self._own_behaviours = [responder.behaviour for responder in responders]
        self._conditions: list[list[Entry]] = [[] for _ in responders]  # those in force, in order
        self._is_down = [False] * len(responders)
        self._thinking_rngs: list[Callable[[], Generator]] = [
            cache(partial(Stream.THINKING.rng, scenario.seed, agent))
            for agent in range(len(responders))
        ]
        for agent, responder in enumerate(responders):
            responder.thinking = sampler(self.link(agent).thinking, self._thinking_rngs[agent])
        for entry in scenario.script:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        check_installed(entry.behaviour, entry.network.model if entry.network else None)
        self._script.append(entry)
        index = len(self._script) - 1
        if entry.at is not None:
            _UrgentEvent(self._env, entry.at, -1, partial(self._fire, index))
        else:
            self._waiting.setdefault(entry.trigger, []).append(index)

    def begin_round(self, number: int) -> None:
        if self._waiting:
            if self._recorder.phase == MAIN:  # no event says that this one begins
                self.begin_phase(MAIN)
            for index in self._waiting.pop(("round", number), ()):
                self._fire(index)

    def begin_phase(self, name: str) -> None:
        self.phases_begun.add(name)
        for index in self._waiting.pop(("phase", name), ()):
            self._fire(index)

    def note_drop(self, silence: SilenceError) -> None:
        crash = self._responders[silence.agent].crash
        cause = f"; it crashed with {type(crash).__name__}: {crash}" if crash else ""
        name = self._roster.names[silence.agent]
        self._recorder.event(Incident(DROPPED, [silence.agent], f"{name} is silent, and dropped."))
        self._remarks.append(f"{name} was dropped: {silence}{cause}.")

    def expects_news(self, noted: Sequence[int], is_deserted: bool) -> bool:
        if any(not self._responders[agent].notifier.gave_up for agent in self.unheard(noted)):
            return True
        return is_deserted and any(entry.do == "join" for entry in self._still_to_come())

    def is_yet_to_join(self, agent: int) -> bool:
        return any(
            entry.do == "join" and agent in agents_named_by(entry, self._roster.names)
            for index, entry in enumerate(self._script)
            if index not in self._reached
        )

    def unheard(self, noted: Sequence[int]) -> list[int]:
        """The agents with a notice that has not reached the mediator."""
        return [a for a, own in enumerate(self._responders) if own.notifier.issued > noted[a]]

    def remarks(self) -> list[str]:
        return self._remarks + [
            f"Script entry {index + 1} ({entry.trigger[0]} = {toml.literal(entry.trigger[1])}) "
            "never fired: the run ended without reaching it."
            for index, entry in enumerate(self._script)
            if index not in self._reached
        ]

    def _still_to_come(self) -> list[Entry]:
        """The entries that wait for a time."""
        timed = ((k, entry) for k, entry in enumerate(self._script) if entry.at is not None)
        return [entry for index, entry in timed if index not in self._reached]

    def _fire(self, index: int) -> None:
        entry, names = self._script[index], self._roster.names
        self._reached.add(index)
        if entry.until is not None and ticks(entry.until) <= self._env.now:
            self._remarks.append(f"Script entry {index + 1} came after its until, and did nothing.")
            return
        self.fired.append((index, self._recorder.epoch))
        agents = agents_named_by(entry, names)
        if idle := [a for a in agents if entry.do and self.is_here[a] == (entry.do == "join")]:
            state = "already present" if entry.do == "join" else "absent"
            self._remarks.append(f"Script entry {index + 1} found {who(idle, names)} {state}.")
        absent = [a for a in agents if not self.is_here[a]] if entry.agents else []
        if absent and not entry.do and not entry.revalues:
            self._remarks.append(f"Script entry {index + 1} found {who(absent, names)} absent.")
        self._roster.apply(entry)
        self._recorder.event(Incident(SCRIPTED, agents, f"{in_words(entry, names)}."))
        for agent in agents:
            responder = self._responders[agent]
            if entry.behaviour or entry.network:
                self._conditions[agent].append(entry)
                self._refresh(agent, renews_behaviour=bool(entry.behaviour))
            if entry.revalues:
                responder.valuation = self._roster.declared[agent]
                if self.is_here[agent] or responder.answered:
                    self._tell(responder, "change")
            if entry.do and agent not in idle:
                self.is_here[agent] = entry.do == "join"
                self._tell(responder, entry.do)
        if entry.until is not None:
            _UrgentEvent(self._env, entry.until, -2, partial(self._undo, entry, agents))
        self._links.inbox.put_at(self._env.now, None)  # a run that waits only for this may end

    def _tell(self, responder: Responder, change: Change) -> None:
        if responder.crash is None:
            responder.notifier.tell(change)

    def _undo(self, entry: Entry, agents: list[int]) -> None:
        why = f"Back to normal for {who(agents, self._roster.names)}."
        self._recorder.event(Incident(SCRIPTED, agents, why))
        for agent in agents:
            self._conditions[agent] = [own for own in self._conditions[agent] if own is not entry]
            self._refresh(agent, renews_behaviour=bool(entry.behaviour))

    def link(self, agent: int) -> Network:
        link = self._network.overridden_by(self._first[agent].network)
        for entry in self._conditions[agent]:
            link = link.overridden_by(entry.network)
        return link

    def _refresh(self, agent: int, *, renews_behaviour: bool) -> None:
        responder, link = self._responders[agent], self.link(agent)
        conditions = self._conditions[agent]
        behaviours = [entry.behaviour for entry in conditions if entry.behaviour]
        if renews_behaviour:
            responder.is_scripted = bool(behaviours)
            responder.behaviour = (
                behaviours[-1].model_copy(deep=True) if behaviours else self._own_behaviours[agent]
            )
        responder.thinking = sampler(link.thinking, self._thinking_rngs[agent])
        ends = [entry.until for entry in conditions if entry.until is not None]
        if link.loss == 1 or behaviours:  # a later entry may be what ends it
            ends += [
                entry.at or 0
                for entry in self._still_to_come()
                if (entry.network if link.loss == 1 else entry.behaviour)
                and agent in agents_named_by(entry, self._roster.names)
            ][:1]
        self._links.configure(agent, link, ticks(max(ends)) if ends else self._env.now)
        if self._is_down[agent] != (link.loss == 1):
            self._is_down[agent] = link.loss == 1
            kind, state = (OUTAGE, "down") if link.loss == 1 else (RESTORED, "up")
            why = f"The link of {self._roster.names[agent]} is {state}."
            self._recorder.event(Incident(kind, [agent], why))
