"""The links between the mediator and the agents: they delay, lose and duplicate messages."""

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

# By default a query is resent until giving up on a live agent is this unlikely.
_FALSE_ALARM = 1e-15
_LEAST_RETRIES, _MOST_RETRIES = 10, 10_000
_LEAST_TIMEOUT = 0.001


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


def sampler(delay: Delay, rng: Callable[[], Generator]) -> Callable[[], int] | None:
    """Draws the delay in ticks; `None` if it is always 0."""
    if not delay.slow:
        return None
    if delay.distribution == "constant":
        return partial(ticks, delay.value)
    generator = rng()
    return lambda: ticks(delay.draw(generator))


class _Channel:
    """One direction of one link."""

    def __init__(
        self,
        env: Environment,
        link: Network,
        queue: Queue,
        recorder: Recorder,
        rng: Callable[[], Generator],
    ) -> None:
        self._env, self._queue, self._record = env, queue, recorder.message
        self._precision, self._make_rng = recorder.precision, cache(rng)
        self.free_at: float = 0
        self.largest = 0  # in bits; kept only if the bandwidth is limited
        self.slowest = 0.0  # in seconds; kept only if a model decides
        self._link, self._model = link, link.model and link.model.model_copy(deep=True)
        self.configure(link)

    def configure(self, link: Network) -> None:
        if link.model is not self._link.model:
            self._model, self.slowest = link.model and link.model.model_copy(deep=True), 0.0
        is_faulty = link.loss or link.duplication or link.model
        is_steady = link.latency.distribution == "constant" and not is_faulty
        self._link, self._rng = link, None if is_steady else self._make_rng()
        self._latency, self._bandwidth = ticks(link.latency.value), link.bandwidth

    def send(self, message: Request | Reply) -> None:
        now = on_its_way = self._env.now
        if self._bandwidth:  # Messages go onto the wire one after another.
            size = message_bits(message, self._precision)
            self.largest = max(self.largest, size)
            on_its_way = self.free_at = max(self.free_at, now) + ticks(size / self._bandwidth)
        if self._rng is None:
            self._queue.put_at(arrival := on_its_way + self._latency, message)
            self._record(message, now, arrival, False)
            return
        link, rng = self._link, self._rng
        if rng.random() < link.loss:
            self._record(message, now, None, False)
            return
        for is_copy in (False, True) if rng.random() < link.duplication else (False,):
            latency = link.latency.draw(rng)
            delay = self._modelled(self._model, latency, rng) if self._model else latency
            if delay is None:
                self._record(message, now, None, is_copy)
                return
            self._queue.put_at(arrival := on_its_way + ticks(delay), message)
            self._record(message, now, arrival, is_copy)

    def _modelled(self, model: NetworkModel, latency: float, rng: Generator) -> float | None:
        with blaming(model):
            delay = model.delay(self._env.now / TICKS_PER_SECOND, latency, rng)
        if delay is None:
            return None
        if isinstance(delay, bool) or not (isinstance(delay, Real) and 0 <= delay <= 10**7):
            raise RunError(
                f"the network {model.name!r} gave the delay {quote(delay)}; give seconds from 0 to "
                "10^7, or None for a lost message"
            )
        self.slowest = max(self.slowest, float(delay))
        return float(delay)


class Links:
    """A star with the mediator at its centre. Every message is recorded as it is sent."""

    def __init__(
        self, env: Environment, links: Sequence[Network], recorder: Recorder, seed: int
    ) -> None:
        self.inbox = Queue(courier := Courier(env))
        self.queues = [Queue(courier) for _ in links]
        self._env, self._links, self._recorder = env, list(links), recorder
        self._trouble_ends: dict[int, float] = {}  # for the links that a script has touched
        self._down, self._up = (
            [
                _Channel(env, link, queue, recorder, partial(Stream.NETWORK.rng, seed, agent, way))
                for agent, (link, queue) in enumerate(zip(links, queues, strict=True))
            ]
            for way, queues in enumerate([self.queues, [self.inbox] * len(links)])
        )
        self.to_agent = [channel.send for channel in self._down]
        self.to_mediator = [channel.send for channel in self._up]
        # Where no link queues anything and all are alike, every round has the same deadline.
        waits = {self._wait(agent, 1) for agent in range(len(links))}
        queues_up = any(link.bandwidth or link.thinking.slow or link.model for link in links)
        self._fixed_wait = None if queues_up or len(waits) > 1 else waits.pop()

    def configure(self, agent: int, link: Network, trouble_ends: float) -> None:
        """Change a link. Until `trouble_ends`, its ends back off and do not give up."""
        self._links[agent], self._fixed_wait = link, None
        self._trouble_ends[agent] = trouble_ends
        for channel in (self._down[agent], self._up[agent]):
            channel.configure(link)

    def send_aside(self, message: Request | Reply) -> None:
        channels = self._up if isinstance(message, Reply) else self._down
        channels[message.agent].send(message._replace(round=max(self._recorder.round, 1)))

    def patience(self, agents: Iterable[int], waited: float) -> int:
        if self._fixed_wait is not None:
            return self._fixed_wait
        counts = Counter(agents)
        wait = max(self._wait(agent, count) for agent, count in counts.items())
        if any(self._env.now < self._trouble_ends.get(agent, 0) for agent in counts):
            return max(wait, int(waited // 2))
        return wait

    def is_excused(self, agent: int, sent: float) -> bool:
        return sent < self._trouble_ends.get(agent, 0) and self._links[agent].retries is None

    def retries(self, agent: int) -> int:
        link = self._links[agent]
        if link.retries is not None:
            return link.retries
        spared = 1 - link.model.worst_loss() if link.model else 1
        failure = 1 - ((1 - link.loss) * spared) ** 2
        needed = ceil(log(_FALSE_ALARM) / log(failure)) if 0 < failure < 1 else 0
        return min(max(needed, _LEAST_RETRIES), _MOST_RETRIES)

    def _wait(self, agent: int, count: int) -> int:
        """The timeout: by default, half as long again as `count` slow answers take."""
        link = self._links[agent]
        if link.timeout is not None:
            return ticks(link.timeout)
        down, up = self._down[agent], self._up[agent]
        each, latency = link.thinking.slow, max(link.latency.slow, down.slowest, up.slowest)
        if link.bandwidth:
            each += (down.largest + max(2 * down.largest, up.largest)) / link.bandwidth
        wait = ticks(max(1.5 * (2 * latency + count * each), _LEAST_TIMEOUT))
        if agent in self._trouble_ends:  # a slow spell may have left a queue behind
            wait = max(wait, int(max(down.free_at, up.free_at) - self._env.now))
        return wait
