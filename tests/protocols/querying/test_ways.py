from dataclasses import replace

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WAYS, cases, deltas, instances, played, texts

from cakesim.agents import Valuation
from cakesim.protocols import Assign
from cakesim.protocols.querying.knowledge import Knowledge

COSTS = {len(case["steps"]): case for case in cases("costs")}
# Exact counts: a change in them also stops `verify` from replaying runs that are already saved.
OURS = {
    "cached": {5: 2285, 10: 10721, 20: 12160, 50: 47716, 100: 217891},
    "frugal": {5: 927, 10: 2994, 20: 3871, 50: 14405, 100: 62471},
}


def course(done):
    """The events, but for what the mediator happened to have asked."""
    return [
        replace(e, marks=None, badges=None) if isinstance(e, Assign) else e for e in done.events
    ]


def assert_all_ways_agree(name, steps, **parameters):
    literal, *others = (played(name, steps, querying=way, **parameters) for way in WAYS)
    for other in others:
        assert (other.pieces, course(other)) == (literal.pieces, course(literal))


@settings(max_examples=300)
@given(instances, deltas)
def test_two_phase_has_the_same_events_every_way(steps, delta):
    assert_all_ways_agree("two-phase", steps, delta=delta)


@settings(max_examples=80)
@given(instances.filter(lambda steps: len(steps) < 5), st.sampled_from(["1/3", "1/5"]))
def test_interval_growing_has_the_same_events_every_way(steps, epsilon):
    assert_all_ways_agree("interval-growing", steps, epsilon=epsilon)


@given(instances, st.sampled_from(["1/2", "3/10", "1/7", "9/10"]))
def test_discretized_has_the_same_events_every_way(types, epsilon):
    assert_all_ways_agree("discretized", types * 8, epsilon=epsilon)


@given(instances, deltas)
def test_marks_that_floats_cannot_tell_apart_are_decided_exactly(steps, delta):
    hair = mpq(1, 10**30)
    squeezed = [
        Valuation(
            [0, *own, 0], [0, *(mpq(1, 3) + hair * i / len(own) for i in range(len(own) + 1)), 1]
        )
        for own in steps
    ]
    assert_all_ways_agree("two-phase", squeezed, delta=delta)


@pytest.mark.parametrize("n", [5, 10, 20])
def test_literal_costs_what_the_paper_does(n):
    case = COSTS[n]
    run = played("two-phase", case["steps"], delta=case["delta"], querying="literal")
    assert len(run.queries) == case["queries"]["literal"]
    assert texts(run.pieces) == case["pieces"]


@pytest.mark.parametrize("n", COSTS)
@pytest.mark.parametrize("way", OURS)
def test_the_thrifty_ways_need_fewer_than_the_reference(way, n):
    case = COSTS[n]
    run = played("two-phase", case["steps"], delta=case["delta"], querying=way)
    assert len(run.queries) == OURS[way][n] <= case["queries"][way]
    assert (texts(run.pieces), len(run.steps("grow"))) == (case["pieces"], case["grow_steps"])


@given(instances, deltas)
def test_cached_never_repeats_a_query(steps, delta):
    queries = played("two-phase", steps, delta=delta, querying="cached").queries
    assert len(set(queries)) == len(queries)


@pytest.mark.parametrize("case", [case for case in cases("two_phase") if case["crumbs"] > 10])
def test_a_crumb_costs_queries_about_one_piece_only(case):
    n = len(case["steps"])
    counts = {
        way: len(played("two-phase", case["steps"], delta=case["delta"], querying=way).queries)
        for way in WAYS
    }
    assert (
        counts["frugal"] < counts["cached"] <= 2 * n * (2 * case["grow_steps"] + case["crumbs"] + n)
    )


fractions = st.fractions(0, 1, max_denominator=8).map(mpq)


@given(st.lists(st.tuples(st.booleans(), fractions, fractions), max_size=20))
def test_knowledge_fits_a_valuation_whatever_it_is_told(answers):
    known, marks = Knowledge(), {}
    for is_mark, point, level in answers:
        if is_mark and level:
            mark = known.learn_mark(level, point)
            assert marks.setdefault(level, mark) == mark
        else:
            known.learn_level(point, level)
    assert known.points == sorted(set(known.points))
    assert known.levels == sorted(known.levels)
    assert all(known.points[known.levels.index(level)] == mark for level, mark in marks.items())
