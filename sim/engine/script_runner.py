"""Carries out the script, which is a scenario's list of planned events.

Each planned event is an *entry*. An entry *fires* (takes effect) when its *trigger* comes: a time,
a round of queries, or a phase (a named part of the protocol).

An entry may make agents leave or join, or give them a new valuation. It may also set a
*condition*: a behaviour, or settings of a link. A condition holds until the entry's `until`, if it
has one, and where two conditions disagree the later one wins.

An agent that leaves, joins or changes its valuation tells the mediator so in a *notice*. The
protocol then runs again among the agents who are present, and each such run is an *epoch*.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

from numpy.random import Generator
from simpy import Environment, Event
from simpy.events import EventPriority

from ...agents.mediator import SilenceError
from ...agents.notices import WAKE_UP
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

# Of two events at one time, SimPy takes the lower priority first, and its own are 0 and 1. So old
# conditions end first, then new entries fire, and then all else happens.
_ENDING_PRIORITY = EventPriority(-2)
_FIRING_PRIORITY = EventPriority(-1)


class _UrgentEvent(Event):
    """An event that calls `action` before all of SimPy's ordinary events at the same time.

    The order does not depend on when the event was created. So an entry that is added in the middle
    of a run fires just as it will when the saved run is simulated again, with that entry in its
    script from the start.
    """

    def __init__(
        self, env: Environment, seconds: float, priority: EventPriority, action: Callable[[], None]
    ) -> None:
        super().__init__(env)
        # SimPy's `Timeout` marks itself as successful in this way, but it takes no priority.
        self._ok = True
        self._value = None
        self.callbacks.append(lambda _: action())
        env.schedule(self, priority, ticks(seconds) - env.now)


class ScriptRunner:
    """Changes agents and links as the script says. The mediator learns of it only by messages.

    Attributes:
        fired: For each entry that has fired, its index in the script and the epoch it came in.
        is_here: For each agent, whether it takes part as the agent itself sees it. The mediator
            knows of a change only once the notice has arrived.
        phases_begun: The names of the phases that have begun. The first phase may be missing,
            since no event opens it.
    """

    def __init__(
        self,
        env: Environment,
        setup: Setup,
        responders: Sequence[Responder],
        links: Links,
        recorder: Recorder,
    ) -> None:
        scenario, roster = setup.scenario, setup.roster
        self.fired: list[tuple[int, int]] = []
        self.is_here = list(setup.present_at_first)
        self.phases_begun: set[str] = set()
        self._env = env
        self._roster = roster
        self._responders = responders
        self._links = links
        self._recorder = recorder
        self._remarks: list[str] = []

        self._script: list[Entry] = []
        # The indices of the entries that wait for a trigger, such as ("round", 3).
        self._waiting: dict[tuple[str, object], list[int]] = {}
        self._reached: set[int] = set()  # the indices of the entries whose trigger has come

        # The links and behaviours that apply when no condition is set.
        self._shared_network = scenario.network
        self._first_networks = [agent.network for agent in roster.agents]
        self._first_behaviours = [responder.behaviour for responder in responders]
        # For each agent, the entries whose conditions hold now, in the order in which they fired.
        self._conditions: list[list[Entry]] = [[] for _ in responders]
        self._is_link_down = [False] * len(responders)

        # An agent keeps one random generator for its thinking times, even if its link changes.
        self._thinking_rngs: list[Callable[[], Generator]] = []
        for agent, responder in enumerate(responders):
            get_rng = cache(partial(Stream.THINKING.rng, scenario.seed, agent))
            self._thinking_rngs.append(get_rng)
            responder.thinking = sampler(self.link_of(agent).thinking, get_rng)
        for entry in scenario.script:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        """Put an entry at the end of the script, to wait there for its trigger."""
        network_model = entry.network.model if entry.network else None
        check_installed(entry.behaviour, network_model)
        index = len(self._script)
        self._script.append(entry)
        if entry.at is not None:
            _UrgentEvent(self._env, entry.at, _FIRING_PRIORITY, partial(self._fire, index))
        else:
            self._waiting.setdefault(entry.trigger, []).append(index)

    def begin_round(self, number: int) -> None:
        """Fire the entries that wait for this round, before its queries are sent."""
        if not self._waiting:
            return
        if self._recorder.phase == MAIN:  # no event says that this phase begins
            self.begin_phase(MAIN)
        for index in self._waiting.pop(("round", number), ()):
            self._fire(index)

    def begin_phase(self, name: str) -> None:
        """Fire the entries that wait for this phase."""
        self.phases_begun.add(name)
        for index in self._waiting.pop(("phase", name), ()):
            self._fire(index)

    def note_drop(self, silence: SilenceError) -> None:
        """Record that the mediator has given up on a silent agent, and keep a remark on why."""
        agent = silence.agent
        name = self._roster.names[agent]
        self._recorder.event(Incident(DROPPED, [agent], f"{name} is silent, and dropped."))
        sentence = f"{name} was dropped: {silence}"
        crash = self._responders[agent].crash
        if crash is not None:
            sentence += f"; it crashed with {type(crash).__name__}: {crash}"
        self._remarks.append(sentence + ".")

    def link_of(self, agent: int) -> Network:
        """Return the settings of an agent's link, under the conditions that hold now."""
        link = self._shared_network.overridden_by(self._first_networks[agent])
        for entry in self._conditions[agent]:
            link = link.overridden_by(entry.network)
        return link

    def unheard_agents(self, notices_noted: Sequence[int]) -> list[int]:
        """List the agents who have issued more notices than the mediator has received."""
        return [
            agent
            for agent, responder in enumerate(self._responders)
            if responder.notifier.issued > notices_noted[agent]
        ]

    def expects_news(self, notices_noted: Sequence[int], is_deserted: bool) -> bool:
        """Tell whether the mediator should wait for a notice before it ends the run.

        It should wait while an agent is still sending a notice. If everybody has gone, so that the
        run `is_deserted`, it should also wait for an agent who is to join at a later time.
        """
        for agent in self.unheard_agents(notices_noted):
            if not self._responders[agent].notifier.gave_up:
                return True
        if not is_deserted:
            return False
        return any(entry.do == "join" and entry.at is not None for entry in self._still_to_come())

    def is_yet_to_join(self, agent: int) -> bool:
        """Tell whether an entry that has not fired yet will make this agent join."""
        return any(
            entry.do == "join" and self._concerns(entry, agent) for entry in self._still_to_come()
        )

    def remarks(self) -> list[str]:
        """List for the user what did not go as the script planned, once the run has ended."""
        remarks = list(self._remarks)
        for index, entry in enumerate(self._script):
            if index not in self._reached:
                key, value = entry.trigger
                remarks.append(
                    f"Script entry {index + 1} ({key} = {toml.literal(value)}) "
                    "never fired: the run ended without reaching it."
                )
        return remarks

    def _still_to_come(self) -> list[Entry]:
        """List the entries whose trigger has not come, in the order of the script."""
        return [entry for index, entry in enumerate(self._script) if index not in self._reached]

    def _concerns(self, entry: Entry, agent: int) -> bool:
        return agent in agents_named_by(entry, self._roster.names)

    def _fire(self, index: int) -> None:
        """Carry out the entry with this index, and record that."""
        entry = self._script[index]
        names = self._roster.names
        self._reached.add(index)
        if entry.until is not None and ticks(entry.until) <= self._env.now:
            self._remarks.append(f"Script entry {index + 1} came after its until, and did nothing.")
            return
        self.fired.append((index, self._recorder.epoch))
        agents = agents_named_by(entry, names)
        self._remark_on_idle_entry(index, agents)
        self._roster.apply(entry)
        self._recorder.event(Incident(SCRIPTED, agents, f"{in_words(entry, names)}."))
        for agent in agents:
            self._act_on(agent, entry)
        if entry.until is not None:
            end_condition = partial(self._end_condition, entry, agents)
            _UrgentEvent(self._env, entry.until, _ENDING_PRIORITY, end_condition)
        self._links.inbox.put_at(self._env.now, WAKE_UP)  # the mediator may now be able to stop

    def _remark_on_idle_entry(self, index: int, agents: list[int]) -> None:
        """Keep a remark if an entry has no effect now on an agent, such as one that has left."""
        entry = self._script[index]
        sets_only_a_condition = entry.do is None and not entry.revalues
        if entry.do == "join":
            state = "already present"
            unaffected = [agent for agent in agents if self.is_here[agent]]
        elif entry.do == "leave" or (sets_only_a_condition and entry.agents is not None):
            state = "absent"
            unaffected = [agent for agent in agents if not self.is_here[agent]]
        else:
            return
        if unaffected:
            subject = who(unaffected, self._roster.names)
            self._remarks.append(f"Script entry {index + 1} found {subject} {state}.")

    def _act_on(self, agent: int, entry: Entry) -> None:
        """Do to one agent all that an entry says."""
        responder = self._responders[agent]
        if entry.behaviour or entry.network:
            self._conditions[agent].append(entry)
            self._apply_conditions(agent, changed_by=entry)
        if entry.revalues:
            responder.valuation = self._roster.declared[agent]
            # An absent agent sends a notice too, since the mediator may have kept its old answers.
            if self.is_here[agent] or responder.answered > 0:
                _notify(responder, "change")
        if entry.do is not None:
            will_be_here = entry.do == "join"
            if self.is_here[agent] != will_be_here:
                self.is_here[agent] = will_be_here
                _notify(responder, entry.do)

    def _end_condition(self, entry: Entry, agents: list[int]) -> None:
        """Take back the condition that an entry set, now that its `until` has come."""
        why = f"Back to normal for {who(agents, self._roster.names)}."
        self._recorder.event(Incident(SCRIPTED, agents, why))
        for agent in agents:
            self._conditions[agent] = [
                other for other in self._conditions[agent] if other is not entry
            ]
            self._apply_conditions(agent, changed_by=entry)

    def _apply_conditions(self, agent: int, changed_by: Entry) -> None:
        """Bring an agent and its link up to date, after a condition has begun or ended."""
        if changed_by.behaviour:  # otherwise the present behaviour keeps its state
            self._renew_behaviour(agent)
        link = self.link_of(agent)
        is_down = link.loss == 1
        self._responders[agent].thinking = sampler(link.thinking, self._thinking_rngs[agent])
        self._links.configure(agent, link, self._end_of_fault(agent, is_down=is_down))
        if is_down != self._is_link_down[agent]:
            self._is_link_down[agent] = is_down
            name = self._roster.names[agent]
            if is_down:
                self._recorder.event(Incident(OUTAGE, [agent], f"The link of {name} is down."))
            else:
                self._recorder.event(Incident(RESTORED, [agent], f"The link of {name} is up."))

    def _renew_behaviour(self, agent: int) -> None:
        """Set an agent's behaviour: a fresh copy of the latest scripted one, or its original."""
        responder = self._responders[agent]
        scripted = [entry.behaviour for entry in self._conditions[agent] if entry.behaviour]
        responder.has_scripted_behaviour = bool(scripted)
        if scripted:
            responder.behaviour = scripted[-1].model_copy(deep=True)
        else:
            responder.behaviour = self._first_behaviours[agent]

    def _end_of_fault(self, agent: int, *, is_down: bool) -> float:
        """Return the time until which the script may keep an agent from answering, in ticks.

        By default the mediator does not give up on the agent before then. If the script sets no
        such end, return the present time.
        """
        ends = [entry.until for entry in self._conditions[agent] if entry.until is not None]
        repair = self._time_of_repair(agent, is_down=is_down)
        if repair is not None:
            ends.append(repair)
        if not ends:
            return self._env.now
        return ticks(max(ends))

    def _time_of_repair(self, agent: int, *, is_down: bool) -> float | None:
        """Find the time, in seconds, of a later entry that may end an agent's fault.

        Only entries with an `at` count, in the order of the script. If the link is down, take the
        first that changes the link. Otherwise take the first that replaces a scripted behaviour.
        """
        has_scripted_behaviour = any(entry.behaviour for entry in self._conditions[agent])
        if not is_down and not has_scripted_behaviour:
            return None
        for entry in self._still_to_come():
            replacement = entry.network if is_down else entry.behaviour
            if entry.at is not None and replacement is not None and self._concerns(entry, agent):
                return entry.at
        return None


def _notify(responder: Responder, change: Change) -> None:
    """Have an agent send a notice, unless its process has crashed."""
    if responder.crash is None:
        responder.notifier.notify(change)
