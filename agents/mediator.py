"""The mediator: a SimPy process that runs a protocol, and reaches the agents by messages alone.

Each batch of queries is one *round*. When the protocol has finished, one more round tells the
agents their pieces.

An agent who leaves, joins or changes its valuation tells the mediator by a *notice*. A new *epoch*
then begins: a run of the protocol among the agents who are present. An agent is *dropped* when the
mediator gives up waiting for it. `notices.py` has the details.
"""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from simpy import Environment, Event

from ..protocols.core.epochs import Change, Epochs
from ..protocols.core.errors import AnswerError, RunError
from ..protocols.core.queries import Query, numbers_of
from ..protocols.core.words import plural
from .messages import FIRST_QUERY_ID, Noted, Notice, Reply, Request, is_aside, packed
from .post import Post

_DROP_ID = -1  # the id of the message that tells an agent that it is dropped; no reply comes
_agent_of = itemgetter(Request._fields.index("agent"))


class SilenceError(RunError):
    """An agent has not answered, and its retries have run out.

    Attributes:
        agent: The index of that agent.
    """

    def __init__(self, message: str, agent: int = -1) -> None:
        super().__init__(message)
        self.agent = agent


class SimulationHooks(NamedTuple):
    """The mediator's calls to the simulation. They tell the mediator only when it may stop.

    Attributes:
        begin_round: Called with the number of each round, before anything is sent.
        begin_announcement: Called before the round that tells the agents their pieces.
        note_drop: Called with the reason when a silent agent is dropped.
        may_stop: Returns whether the run may end. It takes the number of notices noted from
            each agent, and whether everybody has gone.
    """

    begin_round: Callable[[int], None]
    begin_announcement: Callable[[], None]
    note_drop: Callable[[SilenceError], None]
    may_stop: Callable[[Sequence[int], bool], bool]


class Mediator:
    """The mediator sends each batch together, and asks again for answers that miss the deadline.

    A notice ends the wait for its sender, whose answers in that round are void. The other answers
    are still collected, and then a new epoch begins. An agent that stays silent is dropped if
    `drops_silent_agents` is set, and otherwise the run fails.

    Attributes:
        round: The number of the latest round that has begun. Announcing the pieces is a round too.
        finished_rounds: The number of rounds of queries that are over.
        is_between_rounds: Whether the next thing that it does is to begin a round of queries. It
            is also true before the start.
        notices_noted: For each agent, how many of its notices have arrived.
        is_done: Whether its process has ended, well or not.
        failure: The exception that ended its process, if one did.
    """

    def __init__(
        self,
        env: Environment,
        post: Post,
        epochs: Epochs,
        names: Sequence[str],
        hooks: SimulationHooks,
        *,
        drops_silent_agents: bool,
    ) -> None:
        self.round = 0
        self.finished_rounds = 0
        self.is_between_rounds = True
        self.notices_noted = [0] * len(names)
        self.is_done = False
        self.failure: BaseException | None = None
        self._env = env
        self._post = post
        self._epochs = epochs
        self._names = names
        self._hooks = hooks
        self._drops_silent_agents = drops_silent_agents
        self._requests: list[Request] = []  # of this round
        self._answers: dict[int, Any] = {}  # of this round, by query id; a void one is `None`
        self._round_of_notice: dict[int, int] = {}  # the round of each agent's latest notice
        self._next_id = FIRST_QUERY_ID

    def mediate(self) -> Generator[Event, None, None]:
        """Divide the cake, and again whenever a late notice outdates the pieces."""
        # An exception is stored in `failure`, and not raised. SimPy would raise a copy that it
        # builds from the exception's `args` alone.
        try:
            has_news = True
            while has_news:
                yield from self._divide()
                has_news = yield from self._await_news()
            if not any(self._epochs.is_present):
                raise RunError("everybody has left or fallen silent, so nobody can take the cake")
        except AnswerError as error:
            self.failure = self._with_its_query(error)
        except (Exception, KeyboardInterrupt) as error:
            self.failure = error
        self.is_done = True
        self._post.inbox.close()

    def _divide(self) -> Generator[Event, None, None]:
        """Ask the protocol's queries round by round, and then announce the pieces."""
        epochs = self._epochs
        batch = epochs.advance()
        while batch:
            answers = yield from self._exchange([(query.agent, query) for query in batch])
            self.finished_rounds += 1
            batch = epochs.advance(answers)
            if batch:
                self.is_between_rounds = True
                yield self._env.timeout(0)  # lets the simulation pause between rounds
        self.is_between_rounds = False
        if any(epochs.is_present):
            self._hooks.begin_announcement()
            yield from self._exchange(epochs.announcement())

    def _await_news(self) -> Generator[Event, None, bool]:
        """Wait for the notices that are on their way, and tell whether one outdates the pieces."""
        epochs, inbox = self._epochs, self._post.inbox
        self._requests = []
        while not epochs.is_outdated:
            is_deserted = not any(epochs.is_present)
            if self._hooks.may_stop(self.notices_noted, is_deserted):
                return False
            yield inbox.filled()
            for item in inbox.take():
                if isinstance(item, Reply) and is_aside(item.query):
                    self._take_notice(item)
        return True

    def _exchange(self, bodies: Sequence[tuple[int, Any]]) -> Generator[Event, None, list[Any]]:
        """Hold one round: send each (agent, message body), and return the answers in that order.

        The loops here run for every query, so they use local names and call no helpers.
        """
        env, post = self._env, self._post
        inbox, to_agent = post.inbox, post.to_agent
        self.round += 1
        this_round = self.round
        self.is_between_rounds = False
        self._hooks.begin_round(this_round)

        count = len(bodies)
        first_id = self._next_id
        self._next_id += count
        attempt = 0
        self._requests = [
            packed(Request, (agent, query_id, this_round, attempt, body))
            for query_id, (agent, body) in enumerate(bodies, first_id)
        ]
        answers: dict[int, Any] = {}
        self._answers = answers

        unanswered = self._requests
        began = env.now
        failures: Counter[int] | None = None  # most rounds have none, and a Counter is slow to make
        while True:
            sent = env.now
            for request in unanswered:
                to_agent[request.agent](request)
            # The deadline is one more item in the inbox. It comes one clock tick late, so that
            # an answer exactly at the deadline is in time.
            alarm = object()
            patience = post.patience(map(_agent_of, unanswered), sent - began)
            inbox.put_at(sent + patience + 1, alarm)

            has_rung = False
            while not has_rung and len(answers) < count:
                yield inbox.filled()
                for item in inbox.take():
                    if not isinstance(item, Reply):
                        if item is alarm:  # ignore an earlier attempt's alarm, and `WAKE_UP`
                            has_rung = True
                    elif item.query < FIRST_QUERY_ID:
                        self._take_notice(item)
                    elif item.round == this_round:  # else it is late, and ignored
                        answers.setdefault(item.query, item.body)  # a repeat changes nothing

            if len(answers) < count:
                if failures is None:
                    failures = Counter()
                self._count_failures(unanswered, failures, sent)
                unanswered = self._next_attempts(unanswered)
            if len(answers) == count:  # perhaps only because the silent agents were just dropped
                return [answers[query_id] for query_id in range(first_id, self._next_id)]

    def _count_failures(self, requests: list[Request], failures: Counter[int], sent: float) -> None:
        """Count one failure for each agent who missed the deadline, and give up after too many."""
        first_unanswered: dict[int, Request] = {}
        for request in requests:
            if request.query not in self._answers:
                first_unanswered.setdefault(request.agent, request)
        for agent, request in first_unanswered.items():
            if not self._post.is_excused(agent, sent):
                failures[agent] += 1
            if failures[agent] > self._post.retries(agent):
                self._give_up(request)

    def _next_attempts(self, requests: list[Request]) -> list[Request]:
        """Return the requests that still have no answer, ready to be sent again."""
        return [
            request._replace(attempt=request.attempt + 1)
            for request in requests
            if request.query not in self._answers
        ]

    def _give_up(self, request: Request) -> None:
        """Drop the agent who did not answer this request, or else raise `SilenceError`."""
        agent = request.agent
        times = request.attempt + 1
        silence = SilenceError(
            f"agent {self._names[agent]!r} did not answer {_described(request)}, "
            f"sent {times} {plural(times, 'time')}",
            agent,
        )
        if not self._drops_silent_agents:
            raise silence
        # The agent is told, in case it is only slow.
        self._post.send_aside(Request(agent, _DROP_ID, round=0, attempt=0, body=Notice("drop")))
        self._hooks.note_drop(silence)
        self._act_on("drop", agent)

    def _take_notice(self, message: Reply) -> None:
        """Act on a notice if it is new. Confirm it even if it is a repeat."""
        agent, notice = message.agent, message.body
        number = -message.query  # an agent's first notice has the id −1
        if number > self.notices_noted[agent] and isinstance(notice, Notice):
            self.notices_noted[agent] = number
            self._round_of_notice[agent] = self.round
            self._act_on(notice.change, agent)
        noted = Noted(self._round_of_notice[agent])
        self._post.send_aside(
            Request(agent, message.query, round=0, attempt=message.attempt, body=noted)
        )

    def _act_on(self, change: Change, agent: int) -> None:
        """Tell `Epochs` of a change, and make the agent's answers in this round void."""
        self._epochs.note(change, agent)
        for request in self._requests:
            if request.agent == agent:
                self._answers[request.query] = None

    def _with_its_query(self, error: AnswerError) -> RunError:
        """Make the error for a bad answer, with a note on where the user can find that answer."""
        if error.position is not None:
            where = f"in answer to {_described(self._requests[error.position])}"
        else:
            where = f"see its answers up to query {self._next_id - 1} in the transcript"
        return RunError(f"{error} ({where})")


def _described(request: Request) -> str:
    """Name a request in an error message, such as "query 7, Cut(0.25, 0.1)"."""
    body = request.body
    if not isinstance(body, Query):
        return "the message with its final piece"
    first, second = map(float, numbers_of(body))
    return f"query {request.query}, {type(body).__name__}({first:.6g}, {second:.6g})"
