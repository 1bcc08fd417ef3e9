"""Notices: how the mediator learns that an agent has left, joined or changed its valuation.

Theory of operation
-------------------

The mediator learns only from messages, and the network may delay, lose, repeat or reorder any of
them. Yet a protocol must never mix an agent's answers from before a change with those from after
it. Four parts ensure that together: the `Notifier` below, the `Responder`, the `Mediator`, and
`Epochs`, whose own theory is at the top of `protocols/core/epochs.py`. A *round* is one batch of
queries with its answers. An *epoch* is one run of the protocol among the agents who are present.

    Agent                                            Mediator
    (its valuation changes)                              |
      |  -------------- notice −1 ---------x  lost       |
      |  <------------- query, round 7 ----------------  |
    (it holds the query back, and its timeout passes)    |
      |  -------------- notice −1, again ------------->  |  The agent's round 7 is void.
      |  <------------- noted −1, in round 7 ----------  |  The other agents finish round 7,
    (it forgets the query of round 7)                    |  and a new epoch begins.
      |  <------------- query, round 8 ----------------  |
      |  -------------- answer, round 8 -------------->  |

**Numbering.** A notice is an *aside*: a message that is not part of a round. In place of a query id
it has a number of its own: −1 for an agent's first notice, −2 for its second, and so on. An agent
sends its next notice only once the last one is noted. So the mediator gets them in order, and it
recognises a repeat by counting.

**Sending again.** The agent sends a notice again after each timeout, until it is noted, with the
same timeouts and retries as the mediator has for a query. The mediator acts on the first copy
only. But it replies `Noted` to every copy, since its earlier reply may have been lost. If the
retries run out, the agent gives up.

**Holding back.** From the change until it hears `Noted`, the agent answers nothing, and keeps the
requests that arrive. `Noted` names the round in which the notice reached the mediator. The agent
throws away the requests up to that round, and answers the later ones. So every answer from after
the change belongs to a later round. An answer from before the change belongs to that round at the
latest, and the mediator ignores any answer that comes after its round.

**The end of an epoch.** When a notice arrives, the mediator stops waiting for its sender, whose
answers in this round are void. It still collects the others' answers. Then `Epochs` starts the
protocol again among those present, once for all the notices of that round. (An absent agent's
new valuation starts no epoch, as no piece depends on it.)

**Silence.** An agent that crashes sends no notice. If the scenario lets the mediator drop a silent
agent, the mediator acts as if that agent had left. It sends the agent the notice "drop", once, in
case the agent is only slow.

**When a run may stop.** After the agents have acknowledged their pieces, a notice may still be on
its way. A real mediator would listen for ever. Ours asks the simulation whether it may stop, and
that is all that it learns from outside the network. It may stop unless

- an agent is still trying to send a notice that has not arrived, or
- everybody has gone, and the scenario's script of planned events has somebody join later.

Whatever can change that answer puts `WAKE_UP` in the mediator's inbox, so that it asks again. If a
notice never arrives, `sim/engine/conclusion.py` decides whether the pieces are still valid.
"""

from collections import deque
from collections.abc import Generator
from itertools import count

from simpy import Environment, Event

from ..protocols.core.epochs import Change
from .messages import Notice, Reply
from .post import Post

WAKE_UP = None  # an item for the mediator's inbox that is not a message, and is not recorded


class Notifier:
    """Sends one agent's notices in order, and repeats each until the mediator has noted it.

    Attributes:
        unnoted: The changes that the agent does not know to be noted, the oldest first.
        issued: The number of notices so far, noted or not.
        gave_up: Whether the retries for the oldest of `unnoted` have run out.
    """

    def __init__(self, env: Environment, post: Post, agent: int) -> None:
        self.unnoted: deque[Change] = deque()
        self.issued = 0
        self.gave_up = False
        self._env = env
        self._post = post
        self._agent = agent
        self._confirmation: Event | None = None  # it happens when the notice being sent is noted

    def notify(self, change: Change) -> None:
        """Send a notice of this change, as soon as all earlier notices are noted."""
        self.issued += 1
        self.unnoted.append(change)
        if len(self.unnoted) == 1:
            self._env.process(self._send_until_noted())

    def confirm(self, query_id: int) -> bool:
        """Take the mediator's `Noted` for this id, and tell whether it is new and not a repeat."""
        if not self.unnoted or self._confirmation is None or query_id != self._oldest_id:
            return False
        self.unnoted.popleft()
        self._confirmation.succeed()
        self._confirmation = None
        self.gave_up = False
        if self.unnoted:
            self._env.process(self._send_until_noted())
        return True

    @property
    def _oldest_id(self) -> int:
        """The id of the oldest notice that is not noted."""
        noted = self.issued - len(self.unnoted)
        return -(noted + 1)

    def _send_until_noted(self) -> Generator[Event, None, None]:
        """Send the oldest notice until it is noted, or the retries run out. A SimPy process."""
        env, post, agent = self._env, self._post, self._agent
        confirmation = Event(env)
        self._confirmation = confirmation
        began = env.now
        failures = 0
        for attempt in count():
            sent = env.now
            notice = Notice(self.unnoted[0])
            post.send_aside(Reply(agent, self._oldest_id, round=0, attempt=attempt, body=notice))
            # Wait one clock tick more, so that a reply exactly at the deadline is in time.
            yield confirmation | env.timeout(post.patience([agent], sent - began) + 1)
            if confirmation.triggered:
                return
            if not post.is_excused(agent, sent):
                failures += 1
            if failures > post.retries(agent):
                self.gave_up = True
                post.inbox.put_at(env.now, WAKE_UP)  # the mediator may now be free to stop
                return
