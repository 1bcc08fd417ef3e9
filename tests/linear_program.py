"""An agent's answers as a linear program, which shares no code with the certificate."""

from itertools import pairwise

import numpy as np
from gmpy2 import mpq
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp
from support import weights

from cakesim import Scenario, run
from cakesim.protocols import Cut, Eval, Protocol
from cakesim.protocols.core.pieces import pieces_of


def answers_in(result, name):
    """The queries of one agent with their answers, read from the public transcript."""
    rows = result.transcript.query("agent == @name")
    replies = rows[rows["kind"] == "answer"].set_index("query")["answer_exact"]
    for row in rows[rows["kind"].isin(["cut", "eval"])].itertuples():
        if row.kind == "eval":
            yield Eval(0, mpq(row.left_exact), mpq(row.right_exact)), mpq(replies[row.query])
        else:
            yield Cut(0, mpq(row.left_exact), mpq(row.value_exact)), mpq(replies[row.query])


class Program:
    """The unknowns are the true value of [0, x] at each point, and then the one that is answered.

    With units, the second is a whole number of units. Strict conditions may hold with equality.
    """

    def __init__(self, answers, points=(), slots=None, units=None):
        answers = list(answers)
        points = {mpq(0), mpq(1), *points, *(mpq(k, slots) for k in range(slots or 0))}
        for query, reply in answers:
            points |= {query.left, reply if isinstance(query, Cut) else query.right}
        self.points = sorted(points)
        count = len(points)
        unit = 1 / units if units else 1
        self.true = dict(zip(self.points, np.eye(count, 2 * count), strict=True))
        said = dict(zip(self.points, np.eye(count, 2 * count, count) * unit, strict=True))
        self.is_whole = [0] * count + [bool(units)] * count
        half = unit / 2 if units else 0
        less = unit if units else 0

        rows = [(self.true[0], 0, 0), (self.true[1], 1, 1)]
        for index, point in enumerate(self.points):
            rows.append((self.true[point] - said[point], -half, half))
            if index:
                before = self.points[index - 1]
                rows += [(level[point] - level[before], 0, 1) for level in (self.true, said)]
        for query, reply in answers:
            if isinstance(query, Eval):
                rows.append((said[query.right] - said[query.left], reply, reply))
            elif reply > query.left:
                before = self.points[self.points.index(reply) - 1]
                rows.append((said[before] - said[query.left], 0, query.value - less))
                reached = said[reply] - said[query.left]
                if reply < 1:
                    rows.append((reached, query.value, 1 if slots else query.value))
                if not slots and reply == 1:
                    rows.append((reached, 0, query.value - less))
                elif not slots:
                    rows.append((self.true[reply] - said[reply], -half, -half))
        matrix, lows, highs = zip(*rows, strict=True)
        self.conditions = LinearConstraint(matrix, np.array(lows, float), np.array(highs, float))

    def value(self, share):
        return sum((self.true[b] - self.true[a] for a, b in pieces_of(share)), self.true[0] * 0)

    def most(self, objective):
        solved = milp(
            -objective,
            constraints=self.conditions,
            integrality=self.is_whole,
            bounds=Bounds(0, np.inf),
            options={"mip_rel_gap": 0},
        )
        assert solved.success
        return -solved.fun


eighths = st.integers(0, 8).map(lambda count: mpq(count, 8))
any_query = st.one_of(
    st.builds(Cut, st.just(0), eighths, eighths),
    st.tuples(eighths, eighths).map(lambda ends: Eval(0, min(ends), max(ends))),
)


def asking(*rounds, pieces=((0, 1),), promise=None):
    """A protocol that asks fixed rounds of queries, and ends with fixed pieces."""

    class Asks(Protocol):
        name = "asks"
        leaves_cake = divides_pieces = True

        def divide(self, n, rng):
            for queries in filter(None, rounds):
                _ = yield list(queries)
            return list(pieces)

        def guarantee(self, n):
            return promise or super().guarantee(n)

    return Asks


def asked(steps, *rounds, **keys):
    """A run in which one agent answers these rounds of queries."""
    return run(Scenario(agents=[steps], protocol=asking(*rounds), **keys))


@st.composite
def dialogues(draw, divided):
    """Two or three agents, any queries, and any shares on eighths, with gaps and empty ones."""
    agents = draw(st.lists(weights, min_size=2, max_size=3))
    queries = []
    for agent in range(len(agents)):
        for query in draw(st.lists(any_query, max_size=5)):
            queries.append(type(query)(agent, *tuple_of(query)))
    ends = sorted({0, 8, *draw(st.lists(st.integers(1, 7), max_size=6))})
    shares = [[] for _ in agents]
    for left, right in pairwise(ends):
        holder = draw(st.integers(0, len(agents)))
        if holder < len(agents) and (divided or not shares[holder]):
            shares[holder].append((mpq(left, 8), mpq(right, 8)))
    protocol = asking(queries, pieces=[share or None for share in shares])
    return {"agents": agents, "protocol": protocol}


def tuple_of(query):
    return query.left, query.right if isinstance(query, Eval) else query.value
