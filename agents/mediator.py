"""The mediator: a process that drives a protocol by messages alone. It never holds an agent."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from simpy import Environment, Event

from ..protocols.core.epochs import Change, Epochs
from ..protocols.core.errors import AnswerError, RunError
from ..protocols.core.queries import Query, numbers_of
from .messages import Noted, Notice, Reply, Request, packed
from .post import Post

_agent_of = itemgetter(0)


class SimulationHooks(NamedTuple):
    """The mediator's calls to the simulation. It learns nothing by them but when it may stop."""

    begin_round: Callable[[int], None]
    begin_announcement: Callable[[], None]
    note_drop: Callable[["SilenceError"], None]
    may_stop: Callable[[Sequence[int], bool], bool]  # by the notices noted, and if all are gone


class SilenceError(RunError):
    def __init__(self, message: str, agent: int = -1) -> None:
        super().__init__(message)
        self.agent = agent


def describe(request: Request) -> str:
    body = request.body
    if isinstance(body, Query):
        left, last = map(float, numbers_of(body))
        call = f"{type(body).__name__}({left:.6g}, {last:.6g})"
        return f"query {request.query}, {call}"
    return "the message with its final piece"


class Mediator:
    """Sends each batch together, and asks again for the answers that miss the deadline.

    A notice ends the wait for its sender, whose answers in that round are void. The others' are
    still collected, and then a new epoch begins.
    """

    def __init__(
        self,
        env: Environment,
        post: Post,
        epochs: Epochs,
        names: Sequence[str],
        hooks: SimulationHooks,
        *,
        drops: bool,
    ) -> None:
        self.rounds = 0  # of queries, finished so far
        self.round = 0  # the latest to begin; telling the agents their pieces is one too
        self.is_between_rounds = True
        self.noted = [0] * len(names)  # how many of each agent's notices it has
        self.done = False
        self.failure: BaseException | None = None
        self._env, self._post, self._epochs, self._names = env, post, epochs, names
        self._hooks, self._drops = hooks, drops
        self._requests: list[Request] = []  # this round's
        self._answers: dict[int, Any] = {}
        self._noted_in: dict[int, int] = {}  # the round of each agent's latest notice
        self._next_id = 0

    def mediate(self) -> Generator[Event, None, None]:
        """The mediator's process."""
        # SimPy would rebuild an exception from its `args`, so it is kept here instead.
        try:
            yield from self._divide()
            while (yield from self._await_news()):
                yield from self._divide()
            if not any(self._epochs.is_present):
                raise RunError("everybody has left or fallen silent, so nobody can take the cake")
        except AnswerError as error:
            self.failure = self._blame(error)
        except (Exception, KeyboardInterrupt) as error:
            self.failure = error
        self.done = True
        self._post.inbox.close()

    def _divide(self) -> Generator[Event, None, None]:
        epochs = self._epochs
        batch = epochs.advance()
        while batch:
            answers = yield from self._exchange([(query.agent, query) for query in batch])
            self.rounds += 1
            if batch := epochs.advance(answers):
                self.is_between_rounds = True
                yield self._env.timeout(0)  # lets the model stop between rounds
        self.is_between_rounds = False
        if any(epochs.is_present):
            self._hooks.begin_announcement()
            yield from self._exchange(epochs.announcement())

    def _await_news(self) -> Generator[Event, None, bool]:
        """A notice that is still on its way opens the negotiation again."""
        epochs, self._requests = self._epochs, []
        while not epochs.is_outdated:
            if self._hooks.may_stop(self.noted, not any(epochs.is_present)):
                return False
            yield self._post.inbox.filled()
            for item in self._post.inbox.take():
                if isinstance(item, Reply) and item.query < 0:
                    self._take_notice(item)
        return True

    def _exchange(self, bodies: Sequence[tuple[int, Any]]) -> Generator[Event, None, list[Any]]:
        env, post, first = self._env, self._post, self._next_id
        self.round = round_ = self.round + 1
        self.is_between_rounds = False
        self._hooks.begin_round(round_)
        self._next_id += len(bodies)
        self._requests = unanswered = [
            packed(Request, (agent, query_id, round_, 0, body))
            for query_id, (agent, body) in enumerate(bodies, first)
        ]
        self._answers = {}
        answers = self._answers
        began, failures = env.now, None
        to_agent, inbox, count = post.to_agent, post.inbox, len(bodies)
        while True:
            sent = env.now
            for request in unanswered:
                to_agent[request.agent](request)
            # The alarm rings one tick late, so an answer exactly at the deadline is in time.
            alarm, rang = object(), False
            patience = post.patience(map(_agent_of, unanswered), sent - began)
            inbox.put_at(sent + patience + 1, alarm)
            while not rang and len(answers) < count:
                yield inbox.filled()
                for item in inbox.take():
                    if not isinstance(item, Reply):
                        rang = rang or item is alarm
                    elif item.query < 0:
                        self._take_notice(item)
                    elif item.round == round_:  # else it is late, and a repeat changes nothing
                        answers.setdefault(item.query, item.body)
            if len(answers) < count:
                failures = failures or Counter[int]()
                unanswered = self._again(unanswered, failures, sent)
            if len(answers) == count:
                return [answers[query_id] for query_id in range(first, self._next_id)]

    def _again(self, requests: list[Request], failures: Counter[int], sent: float) -> list[Request]:
        silent: dict[int, Request] = {}
        for request in requests:
            if request.query not in self._answers:
                silent.setdefault(request.agent, request)
        for agent, request in silent.items():
            failures[agent] += not self._post.is_excused(agent, sent)
            if failures[agent] > self._post.retries(agent):
                self._give_up(request)
        return [r._replace(attempt=r.attempt + 1) for r in requests if r.query not in self._answers]

    def _give_up(self, request: Request) -> None:
        silence = SilenceError(
            f"agent {self._names[request.agent]!r} did not answer {describe(request)}, "
            f"sent {request.attempt + 1} time{'s' if request.attempt else ''}",
            request.agent,
        )
        if not self._drops:
            raise silence
        # It is told, in case it is only slow.
        self._post.send_aside(Request(request.agent, -1, 0, 0, Notice("drop")))
        self._hooks.note_drop(silence)
        self._act_on("drop", request.agent)

    def _take_notice(self, message: Reply) -> None:
        agent, query_id, _, attempt, notice = message
        if -query_id > self.noted[agent] and isinstance(notice, Notice):
            self.noted[agent], self._noted_in[agent] = -query_id, self.round
            self._act_on(notice.change, agent)
        self._post.send_aside(Request(agent, query_id, 0, attempt, Noted(self._noted_in[agent])))

    def _act_on(self, change: Change, agent: int) -> None:
        self._epochs.note(change, agent)
        self._answers.update((r.query, None) for r in self._requests if r.agent == agent)

    def _blame(self, error: AnswerError) -> RunError:
        if error.position is not None:
            where = f"in answer to {describe(self._requests[error.position])}"
        else:
            where = f"see its answers up to query {self._next_id - 1} in the transcript"
        return RunError(f"{error} ({where})")
