"""The protocols for three and four agents, and their pitfalls on zero stretches."""

from math import ceil, log2

import pytest
from families import instance
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_partition, instances, played, teams

from cakesim.protocols import Cut, Eval, InputError, RunError
from cakesim.protocols.core.pieces import connected, pieces_of
from cakesim.protocols.envy_free.hollender_rubinstein import _exact_zero, _Model

epsilons = st.sampled_from([mpq(1, 10), mpq(1, 1000), mpq(1, 10**9)])


def seeded(n):
    return st.integers(0, 10**6).map(lambda seed: instance(n, seed))


@settings(max_examples=400)
@given(teams(3) | seeded(3), epsilons)
def test_branzei_nisan_keeps_its_bound_where_the_cutter_has_zero_stretches(steps, epsilon):
    run = played("branzei-nisan", steps, epsilon=epsilon)
    assert_partition(run.pieces)
    assert run.envy <= epsilon
    assert len(run.queries) == len(set(run.queries)) <= 11 + 24 * ceil(log2(3 / epsilon))


@settings(max_examples=80)
@given(teams(4) | seeded(4), epsilons)
def test_hollender_rubinstein(steps, epsilon):
    run = played("hollender-rubinstein", steps, epsilon=epsilon)
    assert_partition(run.pieces)
    assert run.envy <= epsilon and len(run.queries) == len(set(run.queries))
    assert all(isinstance(query, Eval if query.agent else Cut) for query in run.queries)


def finished(dialogue, answer=None):
    answers = None
    try:
        while True:
            answers = [answer(query) for query in dialogue.send(answers)]
    except StopIteration as end:
        return end.value


def test_its_search_meets_a_zero_that_lies_on_a_kink():
    def kinked(x):
        yield from ()
        return (x - mpq(1, 7)) * (1 if x < mpq(1, 7) else 50)

    most_halvings = _Model(mpq(1, 100)).most_halvings
    assert finished(_exact_zero(kinked, mpq(0), mpq(1), most_halvings)) == mpq(1, 7)


def test_its_model_rises_even_where_an_agent_wants_nothing():
    def answer(query):
        return query.value if isinstance(query, Cut) else min(4 * query.right, mpq(1))

    values = finished(_Model(mpq(1, 100)).others_values([mpq(1, 4)] * 4), answer)
    assert all(value > 0 for agent_values in values for value in agent_values)


@settings(max_examples=40)
@given(instances, st.sampled_from([mpq(1, 2), mpq(3, 10), mpq(1, 50)]))
def test_one_round_asks_exactly_its_count(steps, epsilon):
    run = played("one-round", steps, epsilon=epsilon)
    assert_partition(run.pieces)
    assert run.envy <= epsilon and len(run.queries) == len(steps) * ceil(2 / epsilon)


@settings(max_examples=500)
@given(teams(3) | seeded(3))
def test_selfridge_conway_with_worthless_pieces_and_trimmings(steps):
    run = played("selfridge-conway", steps)
    assert_partition(run.pieces)
    assert run.envy == 0 and len(run.queries) <= 14
    assert max(len(pieces_of(share)) for share in run.pieces) <= 2


@settings(max_examples=700)
@given(teams(3) | seeded(3))
def test_waste_makes_haste_gives_three_a_third_each(steps):
    run = played("waste-makes-haste", steps)
    assert run.envy == 0 and len(run.queries) <= 17 and all(map(connected, run.pieces))
    assert all(own >= mpq(1, 3) for own, _ in run.own_and_best)


@settings(max_examples=300)
@given(instances | seeded(4))
def test_waste_makes_haste_leaves_each_of_many_a_best_piece(steps):
    run, n = played("waste-makes-haste", steps), len(steps)
    assert run.envy == 0 and len(run.queries) <= (17 if n == 3 else (n - 1) * 2 ** (n - 1))
    assert all(own >= mpq(1, 2 ** (n - 1)) for own, _ in run.own_and_best)


def test_waste_makes_haste_refuses_a_crowd():
    with pytest.raises(InputError, match="up to 14 agents"):
        played("waste-makes-haste", [[1]] * 15)


def test_one_round_does_not_offer_its_solvers_best_division():
    steps = [[3, 6, 3, 1], [1, 0, 2, 5], [0, 5, 1, 1], [4, 1, 1, 7]]
    with pytest.raises(RunError, match=r"^in one-round, .* pivots; raise max_pivots$") as caught:
        played("one-round", steps, max_pivots=1)
    assert caught.value.best is None
