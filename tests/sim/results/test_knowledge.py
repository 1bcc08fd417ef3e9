"""What an agent's answers prove: the band, whether any valuation fits, and implied answers."""

from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_program import Program, answers_in, any_query, asked, eighths
from scripted import JITTER
from support import THREE, WAYS, instances, weights

from cakesim.agents import Valuation
from cakesim.agents.coarse import CoarseValuation, at_precision
from cakesim.protocols import Cut, Eval
from cakesim.protocols.core.precision import EXACT, Precision
from cakesim.scenarios import Scenario
from cakesim.sim import run
from cakesim.sim.results.knowledge.agent import NoValuationError, knowledge_of
from cakesim.sim.results.knowledge.answers import Answer
from cakesim.sim.results.knowledge.band import band_of
from cakesim.sim.results.knowledge.implied import count_implied
from cakesim.sim.results.result import as_run


def band_in(result, agent=0):
    done = as_run(result)
    return band_of(done.read_answers().latest(agent), done.roster.precision)


def said(*lines):
    """Answers, one to a round, from lines like "cut 0 1/2 1/4"."""
    answers = []
    for round_, (kind, *numbers) in enumerate(map(str.split, lines), 1):
        left, second, reply = map(mpq, numbers)
        answers.append(Answer(round_, {"cut": Cut, "eval": Eval}[kind](0, left, second), reply))
    return answers


@settings(max_examples=30)
@given(
    instances,
    st.sampled_from(WAYS),
    st.sampled_from([None, {"bits": 5}, {"slots": 9}, {"units": 40}]),
)
def test_the_true_value_lies_inside_what_the_answers_reveal(steps, way, precision):
    protocol = {"querying": way, "delta": 0.3}
    result = run(Scenario(agents=steps, protocol=protocol, precision=precision))
    own = as_run(result).roster.valuations[0]
    points, low, high = band_in(result)
    true = np.interp(points, np.array(own.knots, float), np.array(own.levels, float))
    assert (low - 1e-9 <= true).all() and (true <= high + 1e-9).all()


@settings(max_examples=60)
@given(weights, st.lists(any_query, min_size=1, max_size=5), st.integers(1, 7), st.booleans())
def test_with_units_each_bound_is_true_and_some_valuation_comes_up_to_it(
    steps, queries, units, has_slots
):
    result = asked(steps, queries, precision={"units": units, "slots": 8 if has_slots else None})
    points, low, high = band_in(result)
    points = [mpq(Fraction(point).limit_denominator(10**7)) for point in points]
    true = np.array([float(Valuation(steps).cumulative(point)) for point in points])
    assert (low - 1e-9 <= true).all() and (true <= high + 1e-9).all()

    def replies(valuation):
        coarse = CoarseValuation(valuation, as_run(result).roster.precision)
        return [coarse.answer(query) for query in queries]

    expected = replies(Valuation(steps))
    cuts = [(q, mark) for q, mark in zip(queries, expected, strict=True) if type(q) is Cut]
    marks = [mark for query, mark in cuts if query.value and not has_slots]
    lowest, highest = ([mpq(round(x * 2 * units), 2 * units) for x in own] for own in (low, high))
    # Half a unit above the rounded value would round up, so there the bound is only approached.
    for index, point in enumerate(points):
        if point not in (0, 1, *marks):
            highest[index] -= mpq(1, 1000)
    for levels in lowest, highest:
        assert replies(Valuation(np.diff(levels), points)) == expected


def test_the_band_is_as_tight_as_a_linear_program_finds():
    result = run(Scenario(agents=THREE, protocol={"delta": 0.3}))
    program = Program(answers_in(result, "A2"))
    points, low, high = band_in(result, 1)
    levels = [program.true[point] for point in program.points]
    shown = np.isin(points, np.array(program.points, float))
    assert low[shown] == pytest.approx([-program.most(-level) for level in levels], abs=1e-7)
    assert high[shown] == pytest.approx([program.most(level) for level in levels], abs=1e-7)


@settings(max_examples=80)
@given(weights, st.lists(any_query, max_size=6), eighths, eighths, st.sampled_from([None, 8]))
def test_the_most_between_any_two_points_is_that_of_a_linear_program(
    steps, queries, start, end, slots
):
    result = asked(steps, queries, precision={"slots": slots} if slots else None)
    program = Program(answers_in(result, "A1"), [start, end], slots)
    done = as_run(result)
    knowledge = knowledge_of(done.read_answers().latest(0), done.roster.precision)
    expected = program.most(program.true[end] - program.true[start])
    assert float(knowledge.most(start, end)) == pytest.approx(expected, abs=1e-7)
    assert knowledge.most_to([start], end) == [knowledge.most(start, end)]


@pytest.mark.parametrize(
    "lines",
    [
        ["eval 0 1/2 1/3", "eval 1/2 1 1/3"],
        ["eval 0 1/4 1/2", "eval 0 1/2 1/3"],
        ["eval 1/8 3/8 3/5", "eval 1/2 7/8 3/5"],  # neither is tied to an end of the cake
        ["cut 0 1/2 1/2", "eval 0 1/4 1/2"],  # the leftmost mark would be at most 1/4
        ["cut 0 1/2 1/2", "cut 0 1/2 3/4"],
        ["cut 0 1/2 1", "eval 0 1 1"],
        ["cut 0 1 1", "eval 3/4 1 0"],
        ["cut 1/2 1/4 1/4"],
        ["cut 1/2 0 3/4"],
        ["eval 1/2 1/2 1/9"],
    ],
)
def test_answers_that_no_valuation_gives_are_found(lines):
    with pytest.raises(NoValuationError):
        knowledge_of(said(*lines), EXACT)


def test_a_mark_of_one_only_bounds_the_rest_of_the_cake():
    knowledge = knowledge_of(said("cut 1/2 1/4 1"), EXACT)
    assert (knowledge.most(mpq(1, 2), 1), knowledge.most(1, mpq(1, 2))) == (mpq(1, 4), 0)


@pytest.mark.parametrize(
    ("lines", "count"),
    [
        (["eval 0 1 1", "cut 1/2 0 1/2", "eval 1/3 1/3 0"], 3),  # known before any answer
        (["eval 0 1/2 1/3", "eval 1/2 1 2/3"], 1),
        (["cut 0 1/3 1/2", "eval 0 1/2 1/3", "cut 0 1/3 1/2"], 2),
        (["eval 0 1/2 1/3", "cut 0 1/3 1/2"], 0),  # the mark could be further to the left
        (["eval 1/4 3/4 0", "eval 1/3 1/2 0"], 1),
        (["eval 1/2 1 1/4", "cut 3/4 1/3 1"], 1),
        (["eval 1/2 1 1/4", "cut 1/2 1/4 1"], 0),  # the value could end before the cake does
        (["eval 1/5 3/5 1/2", "eval 2/5 4/5 1/2", "eval 1/5 2/5 1/8", "eval 3/5 4/5 1/8"], 1),
    ],
)
def test_implied_answers_by_hand(lines, count):
    assert count_implied(said(*lines), EXACT) == count


def test_an_answer_of_the_same_round_implies_nothing():
    first, second = said("eval 0 1/2 1/3", "eval 0 1/2 1/3")
    assert count_implied([first, second._replace(round=1)], EXACT) == 0


quarters = st.integers(0, 4).map(lambda count: mpq(count, 4))
coarse_query = st.one_of(
    st.builds(Cut, st.just(0), quarters, quarters),
    st.tuples(quarters, quarters).map(lambda ends: Eval(0, min(ends), max(ends))),
)
LEVELS = list(combinations_with_replacement(range(5), 3))


@settings(max_examples=150)
@given(st.sampled_from(LEVELS), st.lists(coarse_query, min_size=1, max_size=7))
def test_on_four_slots_and_four_units_implied_is_what_all_valuations_agree_on(truth, queries):
    precision = Precision(4, 4)

    def replies(levels):
        agent = at_precision(Valuation(np.diff([0, *levels, 4])), precision)
        return [agent.answer(query) for query in queries]

    expected, count = replies(truth), 0
    fitting = [replies(levels) for levels in LEVELS]
    for index, reply in enumerate(expected):
        still_fitting = [others for others in fitting if others[index] == reply]
        count += still_fitting == fitting
        fitting = still_fitting
    answers = list(map(Answer, range(1, 9), queries, expected))
    assert count_implied(answers, precision) == count


def test_each_answer_counts_once_on_a_network_that_loses_and_repeats():
    plain, lossy = (as_run(run(Scenario(agents=THREE, network=net))) for net in ({}, JITTER))
    assert lossy.costs.resent > 0 < lossy.costs.duplicates
    answers = [lossy.read_answers().latest(agent) for agent in range(3)]
    assert answers == [plain.read_answers().latest(agent) for agent in range(3)]
    assert sum(map(len, answers)) == plain.costs.queries


@pytest.mark.parametrize("network", [{}, JITTER])
@pytest.mark.parametrize("when", [{"round": 9}, {"at": 0.13}])
def test_answers_before_and_after_a_change_are_kept_apart(network, when):
    script = [{"agents": "A1", "steps": [9, 0, 1], **when}]
    done = as_run(run(Scenario(agents=THREE, script=script, network=network)))
    before, after = done.read_answers().by_valuation(0)
    assert before and after == done.read_answers().latest(0)
    for answers, steps in (before, THREE[0]), (after, [9, 0, 1]):
        assert all(Valuation(steps).answer(query) == reply for _, query, reply in answers)
