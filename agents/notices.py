"""An agent's news for the mediator, sent in order and again until each is noted."""

from collections import deque
from collections.abc import Generator
from itertools import count

from simpy import Environment, Event

from ..protocols.core.epochs import Change
from .messages import Notice, Reply
from .post import Post


class Notifier:
    def __init__(self, env: Environment, post: Post, agent: int) -> None:
        self.waiting: deque[Change] = deque()  # not yet known to be noted
        self.issued = 0
        self.gave_up = False
        self._env, self._post, self._agent = env, post, agent
        self._noted: Event | None = None

    def tell(self, change: Change) -> None:
        self.issued += 1
        self.waiting.append(change)
        if len(self.waiting) == 1:
            self._env.process(self._insist())

    def hear(self, query_id: int) -> bool:
        """Take the mediator's word that it has a notice. It is `False` for a repeat."""
        if not (self.waiting and self._noted and query_id == self._first_id):
            return False
        self.waiting.popleft()
        self._noted.succeed()
        self._noted, self.gave_up = None, False
        if self.waiting:
            self._env.process(self._insist())
        return True

    @property
    def _first_id(self) -> int:
        return len(self.waiting) - self.issued - 1

    def _insist(self) -> Generator[Event, None, None]:
        env, post, agent = self._env, self._post, self._agent
        self._noted = noted = Event(env)
        began, failures = env.now, 0
        for attempt in count():
            sent = env.now
            post.send_aside(Reply(agent, self._first_id, 0, attempt, Notice(self.waiting[0])))
            yield noted | env.timeout(post.patience([agent], sent - began) + 1)
            if noted.triggered:
                return
            failures += not post.is_excused(agent, sent)
            if failures > post.retries(agent):
                self.gave_up = True
                post.inbox.put_at(env.now, None)  # a run that waits only for this may end
                return
