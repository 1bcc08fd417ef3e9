import operator
from itertools import product

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import deltas, instances, played, precisions

from cakesim.protocols.core.precision import EXACT, Precision
from cakesim.protocols.querying import frugal
from cakesim.protocols.querying.keys import keys_for
from cakesim.scenarios import Scenario
from cakesim.sim import run

COMPARISONS = operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(-2, 2)), max_size=8))
def test_keys_compare_as_their_numbers_do_where_floats_cannot(parts):
    keys = keys_for(EXACT)
    numbers = [mpq(third, 3) + mpq(tiny, 10**30) for third, tiny in parts]
    pairs = [(keys.of(number), number) for number in numbers]
    for ((a, x), (b, y)), compare in product(product(pairs, repeat=2), COMPARISONS):
        assert compare(a, b) == compare(x, y) and keys.number(a) == x


@given(st.sampled_from([1, 3, 2**32 - 1, 2**50 - 1, 2**60 - 1]), st.data())
def test_a_key_tells_its_edge_and_the_one_before(slots, data):
    keys, index = keys_for(Precision(slots)), data.draw(st.integers(1, slots))
    key = keys.of(mpq(index, slots))
    assert keys.number(key) == mpq(index, slots)
    assert keys.edge_before(key) == keys.of(mpq(index - 1, slots)) < key


@settings(max_examples=60)
@given(instances, deltas, st.just(EXACT) | precisions)
def test_sifting_a_crowd_changes_no_query(steps, delta, precision):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frugal, "_CROWD", 0)
        patch.setattr(frugal, "_FIRST_LOOK", 1)
        sifted = played("two-phase", steps, precision, delta=delta)
    assert sifted.queries == played("two-phase", steps, precision, delta=delta).queries


def test_a_hundred_agents_cost_what_they_did_in_1_0_0():
    costs = run(Scenario(population={"n": 100, "zeros": 0.2})).costs
    assert (costs.queries, costs.rounds, costs.bits) == (61_950, 3_964, 14_176_174)
