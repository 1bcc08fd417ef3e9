"""The links between the mediator and the agents, which delay, lose and duplicate messages.

Each agent has one link to the mediator, and a link is two channels: *down* to the agent, and *up*
to the mediator. The links also work out the default timeouts and retries, since those depend on
how slow and how lossy a link is. The clock counts *ticks*, which are nanoseconds.

A *round* is one batch of queries with its answers. A *scripted fault* is a period in which the
scenario's script (its list of planned events) may keep an agent from answering, as by an outage.
A link's *model* is an optional `NetworkModel`, which decides each message's delay or loss.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from math import ceil, log
from numbers import Real

from numpy.random import Generator
from simpy import Environment

from ...agents.links import NetworkModel
from ...agents.messages import TICKS_PER_SECOND, Reply, Request, message_bits
from ...agents.queues import Courier, Queue
from ...protocols.core.errors import RunError, quote
from ...protocols.core.faults import blaming
from ...protocols.core.streams import Stream
from ...scenarios.network import Delay, Network
from ..record.recorder import Recorder

# The default retries make this the chance of a false alarm: giving up on an agent that still works.
_FALSE_ALARM = 1e-15
_LEAST_RETRIES = 10
_MOST_RETRIES = 10_000
# The default timeout is this many times as long as a slow round takes.
_TIMEOUT_MARGIN = 1.5
_LEAST_TIMEOUT = 0.001  # seconds
_LONGEST_DELAY = 10**7  # seconds, as for every time in a scenario

# The two directions of a link. They are keys of its random streams, so they must not change.
_DOWN = 0
_UP = 1
# For each message that goes onto a channel, whether it is a duplicate.
_ORIGINAL_ONLY = (False,)
_ORIGINAL_AND_DUPLICATE = (False, True)


def ticks(seconds: float) -> int:
    """Convert seconds to the nearest whole number of the clock's ticks."""
    return round(seconds * TICKS_PER_SECOND)


def sampler(delay: Delay, get_rng: Callable[[], Generator]) -> Callable[[], int] | None:
    """Make a function that draws this delay in ticks, or return `None` if the delay is always 0.

    A generator is slow to make, so `get_rng` is called only for a delay that is random.
    """
    if not delay.slow:
        return None
    if delay.distribution == "constant":
        return partial(ticks, delay.value)
    rng = get_rng()
    return lambda: ticks(delay.draw(rng))


class _Channel:
    """One direction of one link. It records each message, lost or not.

    Attributes:
        free_at: The time at which the channel will have finished sending its last message.
        largest_bits: The size of the largest message so far. This and `free_at` are kept only
            while the bandwidth is limited.
        slowest_seconds: The longest delay that the link's present model has given, or 0.
    """

    def __init__(
        self,
        env: Environment,
        link: Network,
        queue: Queue,
        recorder: Recorder,
        make_rng: Callable[[], Generator],
    ) -> None:
        self.free_at: float = 0
        self.largest_bits = 0
        self.slowest_seconds = 0.0
        self._env = env
        self._queue = queue
        self._record = recorder.message
        self._precision = recorder.precision
        self._get_rng = cache(make_rng)  # one generator, made when it is first needed
        self._rng: Generator | None = None  # `None` while nothing on the link is random
        self._link = link
        self._model = _copy_of_model(link)
        self.configure(link)

    def configure(self, link: Network) -> None:
        """Use these settings from now on. A model that stays on the link keeps its state."""
        if link.model is not self._link.model:
            self._model = _copy_of_model(link)
            self.slowest_seconds = 0.0
        self._link = link
        self._bandwidth = link.bandwidth
        self._constant_latency = ticks(link.latency.value)
        is_faulty = link.loss > 0 or link.duplication > 0 or link.model is not None
        if is_faulty or link.latency.distribution != "constant":
            self._rng = self._get_rng()
        else:
            self._rng = None

    def send(self, message: Request | Reply) -> None:
        """Decide whether and when a message arrives, and have it delivered at that time."""
        # This runs for every message, so it is not split into methods, whose calls take time.
        now = self._env.now
        departure = now
        if self._bandwidth:  # A message must wait until the previous one has been sent.
            bits = message_bits(message, self._precision)
            self.largest_bits = max(self.largest_bits, bits)
            departure = max(self.free_at, now) + ticks(bits / self._bandwidth)
            self.free_at = departure

        # The recorder takes the message, when it is sent and received, and if it is a duplicate.
        if self._rng is None:
            arrival = departure + self._constant_latency
            self._queue.put_at(arrival, message)
            self._record(message, now, arrival, False)
            return

        link, rng = self._link, self._rng
        if rng.random() < link.loss:
            self._record(message, now, None, False)
            return
        copies = _ORIGINAL_AND_DUPLICATE if rng.random() < link.duplication else _ORIGINAL_ONLY
        for is_duplicate in copies:
            seconds = link.latency.draw(rng)
            if self._model is not None:
                modelled = self._ask_model(self._model, seconds, rng)
                if modelled is None:  # an original that is lost has no duplicate
                    self._record(message, now, None, is_duplicate)
                    return
                seconds = modelled
            arrival = departure + ticks(seconds)
            self._queue.put_at(arrival, message)
            self._record(message, now, arrival, is_duplicate)

    def _ask_model(self, model: NetworkModel, latency: float, rng: Generator) -> float | None:
        """Get one message's delay from the network model, and check it. `None` means lost."""
        with blaming(model):
            delay = model.delay(self._env.now / TICKS_PER_SECOND, latency, rng)
        if delay is None:
            return None
        is_a_number = isinstance(delay, Real) and not isinstance(delay, bool)
        if not (is_a_number and 0 <= delay <= _LONGEST_DELAY):
            raise RunError(
                f"the network {model.name!r} gave the delay {quote(delay)}; give seconds from 0 to "
                "10^7, or None for a lost message"
            )
        seconds = float(delay)
        self.slowest_seconds = max(self.slowest_seconds, seconds)
        return seconds


def _copy_of_model(link: Network) -> NetworkModel | None:
    """Copy a link's model, if it has one, so that each channel keeps a state of its own."""
    if link.model is None:
        return None
    model: NetworkModel = link.model.model_copy(deep=True)
    return model


class Links:
    """The whole network: a star of links, with the mediator at its centre.

    The mediator and the agents know it only as a `Post`, from `agents/post.py`.

    Attributes:
        inbox: The mediator's queue.
        queues: Each agent's queue.
        to_agent: For each agent, the function that sends it a request.
        to_mediator: For each agent, the function by which it sends a reply.
    """

    def __init__(
        self, env: Environment, links: Sequence[Network], recorder: Recorder, seed: int
    ) -> None:
        courier = Courier(env)
        self.inbox = Queue(courier)
        self.queues = [Queue(courier) for _ in links]
        self._env = env
        self._links = list(links)
        self._recorder = recorder
        # For each link that the script has changed, the time at which its scripted fault ends.
        self._fault_ends: dict[int, float] = {}
        self._down: list[_Channel] = []
        self._up: list[_Channel] = []
        for agent, link in enumerate(links):
            make_down_rng = partial(Stream.NETWORK.rng, seed, agent, _DOWN)
            make_up_rng = partial(Stream.NETWORK.rng, seed, agent, _UP)
            self._down.append(_Channel(env, link, self.queues[agent], recorder, make_down_rng))
            self._up.append(_Channel(env, link, self.inbox, recorder, make_up_rng))
        self.to_agent = [channel.send for channel in self._down]
        self.to_mediator = [channel.send for channel in self._up]
        self._fixed_timeout = self._timeout_of_every_round()

    def configure(self, agent: int, link: Network, fault_ends: float) -> None:
        """Change an agent's link. Until the time `fault_ends`, both its ends back off.

        To back off is to wait longer and longer between attempts, and not to give up.
        """
        self._links[agent] = link
        self._fault_ends[agent] = fault_ends
        self._fixed_timeout = None
        self._down[agent].configure(link)
        self._up[agent].configure(link)

    def send_aside(self, message: Request | Reply) -> None:
        """Send a message outside the rounds, such as "leave". Record it in the latest round."""
        channels = self._up if isinstance(message, Reply) else self._down
        latest_round = max(self._recorder.round, 1)
        channels[message.agent].send(message._replace(round=latest_round))

    def patience(self, agents: Iterable[int], waited: float) -> int:
        """Return the ticks to wait for answers: the longest timeout among these agents' links.

        `agents` names an agent once for each answer that it owes. During a scripted fault the
        wait is at least half of the time already `waited`, so a long outage costs few messages.
        """
        if self._fixed_timeout is not None:
            return self._fixed_timeout
        answers_owed = Counter(agents)
        timeout = max(self._timeout(agent, count) for agent, count in answers_owed.items())
        if any(self._env.now < self._fault_ends.get(agent, 0) for agent in answers_owed):
            return max(timeout, int(waited // 2))
        return timeout

    def is_excused(self, agent: int, sent: float) -> bool:
        """Tell whether an attempt was sent during a scripted fault, and so uses up no retry.

        If the user has set the link's `retries`, no attempt is excused.
        """
        return sent < self._fault_ends.get(agent, 0) and self._links[agent].retries is None

    def retries(self, agent: int) -> int:
        """Return a link's retries: the user's, or enough to make a false alarm very unlikely."""
        link = self._links[agent]
        if link.retries is not None:
            return link.retries
        chance_of_arrival = 1 - link.loss
        if link.model is not None:
            chance_of_arrival *= 1 - link.model.worst_loss()
        # An attempt succeeds only if both the request and its reply arrive.
        chance_of_failure = 1 - chance_of_arrival**2
        if not 0 < chance_of_failure < 1:  # more attempts would change nothing
            return _LEAST_RETRIES
        needed = ceil(log(_FALSE_ALARM) / log(chance_of_failure))
        return min(max(needed, _LEAST_RETRIES), _MOST_RETRIES)

    def _timeout_of_every_round(self) -> int | None:
        """Return the one timeout that fits every round, if there is one, to save working it out.

        There is one if all links have the same timeout, and that timeout depends neither on the
        number of queries nor on the messages so far. Otherwise return `None`.
        """
        timeouts = {self._timeout(agent, 1) for agent in range(len(self._links))}
        may_vary = any(link.bandwidth or link.thinking.slow or link.model for link in self._links)
        if may_vary or len(timeouts) > 1:
            return None
        return timeouts.pop()

    def _timeout(self, agent: int, count: int) -> int:
        """Return the ticks to wait for `count` answers from one agent: the user's, or a default."""
        link = self._links[agent]
        if link.timeout is not None:
            return ticks(link.timeout)
        down, up = self._down[agent], self._up[agent]
        latency = max(link.latency.slow, down.slowest_seconds, up.slowest_seconds)
        seconds_per_answer = link.thinking.slow
        if link.bandwidth:
            # An answer's size is not known beforehand, so allow it twice the size of a request.
            answer_bits = max(2 * down.largest_bits, up.largest_bits)
            seconds_per_answer += (down.largest_bits + answer_bits) / link.bandwidth
        slow_round = 2 * latency + count * seconds_per_answer
        timeout = ticks(max(_TIMEOUT_MARGIN * slow_round, _LEAST_TIMEOUT))
        if agent in self._fault_ends:  # after a time of low bandwidth, messages may still be queued
            backlog = int(max(down.free_at, up.free_at) - self._env.now)
            timeout = max(timeout, backlog)
        return timeout
