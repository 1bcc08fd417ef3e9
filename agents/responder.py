"""An agent: a process that reads its own queue and answers from a valuation that it keeps."""

from collections.abc import Callable, Generator
from typing import Any

from gmpy2 import mpq
from simpy import Environment, Event

from ..protocols.core.errors import InputError
from ..protocols.core.numbers import exact
from ..protocols.core.pieces import Piece
from ..protocols.core.queries import Cut, Eval, Query
from ..protocols.core.streams import Stream
from .behaviours import Behaviour, Truthful, has_crashed
from .coarse import CoarseValuation
from .messages import Mark, Noted, Notice, Reply, Request, packed
from .notices import Notifier
from .queues import Queue
from .valuation import Valuation

_MAX_ANSWER_BITS = 1_000_000


def respond(
    behaviour: Behaviour,
    valuation: Valuation,
    query: Query,
    seed: int,
    query_id: int,
    silences: int = 0,
) -> mpq | None:
    """One answer. Its chance depends on the query's id, and on how often it was met with silence,
    so the network cannot change it."""
    if type(behaviour) is Truthful:  # saves making a generator that would go unused
        return valuation.answer(query)
    keys = (query_id, silences) if silences else (query_id,)
    given = behaviour.answer(query, valuation, Stream.BEHAVIOUR.rng(seed, *keys))
    if given is None:
        return None
    answer = exact(given)
    if abs(answer) > 10**100 or answer.denominator.bit_length() > _MAX_ANSWER_BITS:
        raise InputError("the answer is too long to send")
    return valuation.sendable(query, answer) if isinstance(valuation, CoarseValuation) else answer


class Responder:
    """An agent's process. It thinks about one query at a time, in order of arrival.

    From a change until the mediator has noted it, it holds back every answer. So no answer from
    after the change is ever taken with those from before.
    """

    def __init__(
        self, valuation: Valuation, behaviour: Behaviour, seed: int, notifier: Notifier
    ) -> None:
        self.valuation, self.behaviour, self.notifier = valuation, behaviour, notifier
        self.thinking: Callable[[], int] | None = None
        self.is_scripted = False  # whether a script set its behaviour
        self.told: set[Piece | None] = set()  # the intervals of its share, each in a message
        self.answered = 0
        self.crash: Exception | None = None
        self._seed = seed

    def listen(
        self, env: Environment, queue: Queue, send: Callable[[Reply], None]
    ) -> Generator[Event, None, None]:
        latest_round, told_in, news = 0, 0, self.notifier.waiting
        answers: dict[int, mpq] = {}
        silences: dict[int, int] = {}
        held: list[Request] = []
        body: Any
        while True:
            yield queue.filled()
            for request in queue.take():
                agent, query_id, round_, attempt, body = request
                if query_id < 0:
                    if isinstance(body, Noted) and self.notifier.hear(query_id):
                        latest_round, answers, self.told = body.round + 1, {}, set()
                        for earlier in held:
                            queue.put_at(env.now, earlier)
                        held = []
                    elif isinstance(body, Notice):
                        self.told = set()
                    continue
                if round_ < latest_round:  # that round is over, so nobody waits for this answer
                    continue
                if round_ > latest_round:
                    latest_round, answers, silences = round_, {}, {}
                is_query = type(body) is Cut or type(body) is Eval
                if self.thinking and is_query and not news and query_id not in answers:
                    yield env.timeout(self.thinking())
                if news:
                    held.append(request)
                elif not is_query:
                    if not self._has_crashed():
                        if round_ > told_in:
                            told_in, self.told = round_, set()
                        self.told.add(body)
                        send(Reply(agent, query_id, round_, attempt, None))
                else:
                    if (answer := answers.get(query_id)) is None:
                        times = silences.get(query_id, 0)
                        try:
                            answer = respond(
                                self.behaviour, self.valuation, body, self._seed, query_id, times
                            )
                        except Exception as error:  # The mediator sees only silence, as in life.
                            self.crash = error
                            return
                        if answer is None:
                            silences[query_id] = times + 1
                            continue
                        answers[query_id] = answer
                        self.answered += 1
                    reply = Mark if type(body) is Cut else Reply
                    send(packed(reply, (agent, query_id, round_, attempt, answer)))

    def _has_crashed(self) -> bool:
        return self.is_scripted and has_crashed(self.behaviour)
