"""An agent's SimPy process, which reads the agent's queue and answers from a private valuation.

A *behaviour* is the agent's way of answering, such as truthful or noisy. A *script* is a scenario's
list of planned events. A *round* is one batch of the mediator's requests, with their replies.
"""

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
from .messages import FIRST_QUERY_ID, Mark, Noted, Notice, Reply, Request, packed
from .notices import Notifier
from .queues import Queue
from .valuation import Valuation

# A user's behaviour may return any number, but the saved run must be able to hold it.
_LARGEST_ANSWER = 10**100
_MOST_DENOMINATOR_BITS = 1_000_000


def respond(
    behaviour: Behaviour,
    valuation: Valuation,
    query: Query,
    seed: int,
    query_id: int,
    silences: int = 0,
) -> mpq | None:
    """Get one answer from a behaviour, as an exact number that can be sent, or `None` for silence.

    `silences` counts how often the behaviour has already left this query unanswered. The random
    numbers depend only on that count, the seed and the query's id, and not on the network.
    """
    if type(behaviour) is Truthful:  # saves making a generator that would go unused
        return valuation.answer(query)
    if silences:
        rng = Stream.BEHAVIOUR.rng(seed, query_id, silences)
    else:
        rng = Stream.BEHAVIOUR.rng(seed, query_id)
    raw_answer = behaviour.answer(query, valuation, rng)
    if raw_answer is None:
        return None
    answer = exact(raw_answer)
    if abs(answer) > _LARGEST_ANSWER or answer.denominator.bit_length() > _MOST_DENOMINATOR_BITS:
        raise InputError("the answer is too long to send")
    if isinstance(valuation, CoarseValuation):
        return valuation.sendable(query, answer)
    return answer


class Responder:
    """One agent at work. It thinks about one query at a time, in order of arrival.

    An agent who leaves, joins or changes its valuation tells the mediator by a *notice*. Until the
    mediator confirms the notice, the responder holds back every answer. So answers from before and
    after the change are never mixed. `notices.py` has the details.

    Attributes:
        valuation: The valuation that it answers from. A script may replace it.
        behaviour: Its way of answering. A script may replace it.
        has_scripted_behaviour: Whether a script set the behaviour that it has now.
        notifier: The sender of its notices.
        thinking: A function that draws the clock ticks for one answer, or `None` for no delay.
        final_intervals: The intervals that the agent gets, as the mediator announced them, one in
            each message. `None` among them means that the agent gets nothing.
        answered: The number of distinct queries that it has answered.
        crash: The exception that ended its process, if its behaviour raised one.
    """

    def __init__(
        self, valuation: Valuation, behaviour: Behaviour, seed: int, notifier: Notifier
    ) -> None:
        self.valuation = valuation
        self.behaviour = behaviour
        self.has_scripted_behaviour = False
        self.notifier = notifier
        self.thinking: Callable[[], int] | None = None
        self.final_intervals: set[Piece | None] = set()
        self.answered = 0
        self.crash: Exception | None = None
        self._seed = seed
        self._round = 0  # the mediator has reached this round, so all earlier ones are over
        self._announced_in = 0  # the round that brought the `final_intervals`
        self._held_back: list[Request] = []

    def listen(
        self, env: Environment, queue: Queue, send: Callable[[Reply], None]
    ) -> Generator[Event, None, None]:
        """Reply to each request in the queue, for as long as the run lasts. A SimPy process."""
        # This loop runs for every query, so only the rare cases have methods of their own.
        unnoted_changes = self.notifier.unnoted
        answers: dict[int, mpq] = {}  # by query id, so a repeated query gets the same answer
        silences: dict[int, int] = {}  # by query id: how often the behaviour gave no answer
        body: Any
        while True:
            yield queue.filled()
            for request in queue.take():
                agent, query_id, round_, attempt, body = request
                if query_id < FIRST_QUERY_ID:
                    self._take_aside(request, env, queue)
                    continue
                if round_ < self._round:  # that round is over, so nobody waits for this answer
                    continue
                if round_ > self._round:
                    self._round = round_
                    answers = {}
                    silences = {}

                is_query = type(body) is Cut or type(body) is Eval
                if self.thinking and is_query and not unnoted_changes and query_id not in answers:
                    yield env.timeout(self.thinking())
                if unnoted_changes:  # the change may have come while the agent was thinking
                    self._held_back.append(request)
                    continue
                if not is_query:
                    self._take_final_interval(body, request, send)
                    continue

                answer = answers.get(query_id)
                if answer is None:
                    times_silent = silences.get(query_id, 0)
                    try:
                        answer = respond(
                            self.behaviour, self.valuation, body, self._seed, query_id, times_silent
                        )
                    except Exception as error:  # the mediator sees only silence
                        self.crash = error
                        return
                    if answer is None:
                        silences[query_id] = times_silent + 1
                        continue
                    answers[query_id] = answer
                    self.answered += 1
                reply_class = Mark if type(body) is Cut else Reply
                send(packed(reply_class, (agent, query_id, round_, attempt, answer)))

    def _take_aside(self, request: Request, env: Environment, queue: Queue) -> None:
        """Handle the message that the mediator has given up on this agent, or noted its notice."""
        body = request.body
        if isinstance(body, Notice):  # the mediator has given up, so the agent gets nothing
            self.final_intervals = set()
        elif isinstance(body, Noted) and self.notifier.confirm(request.query):
            self.final_intervals = set()
            self._round = body.round + 1
            # The held requests go through the queue again. `listen` skips those of past rounds.
            for held_request in self._held_back:
                queue.put_at(env.now, held_request)
            self._held_back = []

    def _take_final_interval(
        self, interval: Piece | None, request: Request, send: Callable[[Reply], None]
    ) -> None:
        """Keep one interval that the agent gets, and acknowledge the request that brought it."""
        # If a script gave the agent its crashing behaviour, the agent sends no acknowledgement. If
        # the agent had that behaviour from the start, it ignores only queries.
        if self.has_scripted_behaviour and has_crashed(self.behaviour):
            return
        if request.round > self._announced_in:  # a new announcement replaces the last one
            self._announced_in = request.round
            self.final_intervals = set()
        self.final_intervals.add(interval)
        send(Reply(request.agent, request.query, request.round, request.attempt, body=None))
