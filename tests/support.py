"""What several test modules share."""

import json
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpq
from hypothesis import strategies as st

from cakesim.agents import Valuation
from cakesim.agents.coarse import at_precision
from cakesim.protocols import Assign
from cakesim.protocols.core.pieces import pieces_of
from cakesim.protocols.core.precision import EXACT, Precision
from cakesim.protocols.core.protocol import CommonKnowledge, with_common_knowledge
from cakesim.protocols.core.referee import Referee
from cakesim.protocols.core.registry import lookup
from cakesim.protocols.core.without_network import run_without_network

TESTS = Path(__file__).parent
ROOT = TESTS.parent
CAKESIM = [sys.executable, "-m", "cakesim"]
WAYS = ("literal", "cached", "frugal")
THREE = [[3, 6, 3], [1, 0, 2], [0, 5, 1]]


def cases(name):
    return json.loads((TESTS / "cases" / f"{name}.json").read_text())


class Played(NamedTuple):
    valuations: list
    pieces: list
    events: list
    queries: list
    rounds: int

    def steps(self, kind):
        return [e for e in self.events if isinstance(e, Assign) and e.kind == kind]

    def states(self):
        """Each step with the pieces before and after it."""
        pieces = [None] * len(self.pieces)
        for event in self.events:
            if isinstance(event, Assign):
                before, pieces = pieces, [event.pieces.get(a, p) for a, p in enumerate(pieces)]
                yield event, before, pieces

    @property
    def own_and_best(self):
        pairs = zip(self.valuations, self.pieces, strict=True)
        return [(v.value(piece), max(map(v.value, self.pieces))) for v, piece in pairs]

    @property
    def envy(self):
        return max(best - own for own, best in self.own_and_best)

    @property
    def ratio(self):
        return min(own / best for own, best in self.own_and_best)


def played(name, steps, precision=EXACT, entitlements=(), **parameters):
    """A protocol against plain valuations, with no simulation."""
    valuations = [s if isinstance(s, Valuation) else Valuation(s) for s in steps]
    coarse = [at_precision(valuation, precision) for valuation in valuations]
    events, queries = [], []

    def answer(query):
        queries.append(query)
        return coarse[query.agent].answer(query)

    names = [f"A{number}" for number in range(1, len(steps) + 1)]
    common = CommonKnowledge(precision, tuple(map(mpq, entitlements)))
    protocol = with_common_knowledge(lookup("protocol", name)(**parameters), common)
    referee = Referee(protocol, names, 0, events.append)
    pieces, counts = run_without_network(referee, answer)
    return Played(valuations, pieces, events, queries, counts.rounds)


def texts(pieces):
    return [piece and [str(end) for end in piece] for piece in pieces]


def assert_partition(shares):
    pieces = [piece for share in shares for piece in pieces_of(share)]
    ends = [end for piece in sorted(filter(None, pieces)) for end in piece]
    assert (ends[0], ends[-1]) == (0, 1)
    assert ends[1:-1:2] == ends[2::2]
    assert all(left < right for left, right in filter(None, pieces))


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


@contextmanager
def disk_full_at(size):
    """No file of this process can grow past this many bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def playground(*flags):
    """The command, with its `address` and `port`. It must stop quietly at Ctrl-C."""
    words = [*CAKESIM, "play", "--no-browser", *flags]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as own:
        try:
            found = re.search(r"http://127\.0\.0\.1:(\d+)/", own.stdout.readline())
            own.address, own.port = found[0], int(found[1])
            yield own
        finally:
            own.send_signal(signal.SIGINT)
        assert (own.communicate(timeout=60), own.returncode) == (("", ""), 0)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


weights = st.lists(st.sampled_from([0, 0, 0, *range(1, 10)]), min_size=1, max_size=7).filter(any)
# Drawing from a small pool gives identical agents often.
instances = st.lists(weights, min_size=1, max_size=6) | st.lists(
    weights, min_size=1, max_size=3
).flatmap(lambda pool: st.lists(st.sampled_from(pool), min_size=1, max_size=6))


def teams(n):
    """Exactly n agents, often identical ones."""
    pools = st.lists(weights, min_size=1, max_size=n)
    return pools.flatmap(lambda pool: st.lists(st.sampled_from(pool), min_size=n, max_size=n)) | (
        st.lists(weights, min_size=n, max_size=n)
    )


deltas = st.sampled_from(["1/20", "1/10", "1/7", "1/5", "1/4", "1/2", "3/4", "9/10", "99/100"])
edges = st.sets(st.fractions(0, 1, max_denominator=30), max_size=12).map(
    lambda inner: sorted(map(mpq, {0, 1, *inner}))
)
slot_counts = st.sampled_from([1, 2, 3, 5, 12, 24, 96, 1000, 2**32 - 1]) | edges
unit_counts = st.sampled_from([1, 2, 7, 15, 100, 1000, 2**16 - 1])
precisions = st.one_of(
    st.builds(Precision, slot_counts, unit_counts),
    st.builds(Precision, slot_counts),
    st.builds(Precision, st.none(), unit_counts),
)


PLUGIN = """
from cakesim.agents import Behaviour
from cakesim.protocols import Cut, Exact, Guarantee, Protocol

class Prefix(Protocol):
    "The first agent takes a prefix."
    name = "prefix"
    share: Exact = "1/2"

    def divide(self, n, rng):
        [mark] = yield [Cut(0, 0, self.share)]
        return [(0, mark), (mark, 1), *[None] * (n - 2)]

    def guarantee(self, n):
        return Guarantee(envy=0.9)

class Honest(Behaviour):
    name = "honest"
    consistent = True

    def answer(self, query, valuation, rng):
        return valuation.answer(query)
"""
