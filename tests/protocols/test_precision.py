"""Every protocol at finite precision."""

from itertools import combinations_with_replacement, pairwise, permutations

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WAYS, assert_partition, cases, deltas, instances, played, precisions, texts

from cakesim.agents import Valuation
from cakesim.agents.coarse import grain
from cakesim.protocols import InputError
from cakesim.protocols.core.pieces import pieces_of
from cakesim.protocols.core.precision import Precision
from cakesim.protocols.core.protocol import CommonKnowledge, with_common_knowledge
from cakesim.protocols.core.registry import lookup


def assert_keeps_its_word(run, name, precision, **parameters):
    g = max(grain(valuation, precision) for valuation in run.valuations)
    promise = lookup("protocol", name)(**parameters).coarse_guarantee(
        len(run.pieces), g, precision.unit
    )
    assert promise != type(promise)()
    assert_partition(run.pieces)
    ends = [end for share in run.pieces for piece in pieces_of(share) for end in piece]
    assert all(precision.floor(end) == end for end in ends)
    for own, best in run.own_and_best:
        assert promise.envy is None or best - own <= promise.envy
        assert own >= (promise.ratio or 0) * best - promise.slack
        assert own >= (promise.share or 0)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", cases("precision"), ids=lambda case: case["shows"])
def test_two_phase_gives_the_answers_of_a_separate_implementation(case, way):
    precision = Precision(case["slots"], case["units"])
    run = played("two-phase", case["steps"], precision, delta=case["delta"], querying=way)
    assert texts(run.pieces) == case["pieces"]
    assert (len(run.steps("grow")), len(run.steps("crumb"))) == (case["grow_steps"], case["crumbs"])
    assert run.envy == mpq(case["additive_envy"])
    assert max(grain(own, precision) for own in run.valuations) == mpq(case["grain"] or 0)


@settings(max_examples=400)
@given(instances, precisions, deltas)
def test_two_phase_keeps_its_widened_bounds_in_every_way(steps, precision, delta):
    first, *others = (played("two-phase", steps, precision, delta=delta, querying=w) for w in WAYS)
    assert_keeps_its_word(first, "two-phase", precision, delta=delta)
    assert max(len(first.steps(k)) for k in ("grow", "crumb")) <= len(steps) ** 2 / mpq(delta)
    for other in others:
        assert [after for *_, after in other.states()] == [after for *_, after in first.states()]


@settings(max_examples=200)
@given(instances, precisions, st.sampled_from(["interval-growing", "discretized"]))
def test_the_other_ways_of_querying_agree_too(steps, precision, name):
    steps = steps[:2] * 5 if name == "discretized" else steps[:4]
    runs = [played(name, steps, precision, epsilon="1/3", querying=way) for way in WAYS]
    assert_keeps_its_word(runs[0], name, precision, epsilon="1/3")
    assert runs[0].pieces == runs[1].pieces == runs[2].pieces


@settings(max_examples=150)
@given(instances, precisions)
@pytest.mark.parametrize("name", ["even-paz", "last-diminisher", "one-third", "cut-and-choose"])
def test_the_short_protocols_keep_their_widened_guarantees(name, steps, precision):
    steps = (steps * 2)[:2] if name == "cut-and-choose" else steps
    assert_keeps_its_word(played(name, steps, precision), name, precision)


@pytest.mark.parametrize("case", cases("costs"), ids=lambda case: str(len(case["steps"])))
def test_sixteen_bits_cost_frugal_at_most_half_as_many_queries_again(case):
    exact, coarse = (
        len(played("two-phase", case["steps"], precision, delta=case["delta"]).queries)
        for precision in (Precision(), Precision(2**16 - 1, 2**16 - 1))
    )
    assert coarse <= 1.5 * exact


@settings(max_examples=60)
@given(instances, precisions)
def test_pivoting_comes_as_near_as_rounding_an_envy_free_division(steps, precision):
    run = played("pivoting", steps, precision)
    g = max(grain(valuation, precision) for valuation in run.valuations)
    assert_partition(run.pieces)
    assert run.envy <= 4 * g + 6 * precision.unit + mpq(1, 10**6)


def test_pivoting_finds_the_least_envy_on_a_few_slots():
    steps = [[3, 6, 3, 1], [1, 6, 2, 2], [0, 5, 1, 1]]
    ends, valuations = [mpq(k, 5) for k in range(6)], list(map(Valuation, steps))
    least = min(
        max(
            max(map(v.value, pieces)) - v.value(own)
            for v, own in zip(valuations, pieces, strict=True)
        )
        for cuts in combinations_with_replacement(ends, 2)
        for pieces in permutations(pairwise([0, *cuts, 1]))
    )
    assert played("pivoting", steps, Precision(5)).envy == least > 0


def test_a_tiny_step_is_not_hopeless_on_slots():
    assert len(played("two-phase", [[1, 2], [2, 1]], Precision(96), delta=1e-12).queries) < 1000
    with pytest.raises(InputError, match="at least"):
        played("two-phase", [[1, 2], [2, 1]], delta=1e-12)


@settings(max_examples=100)
@given(instances, precisions)
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("even-paz", {"cut": "midway"}),
        ("last-diminisher", {"share": "remaining"}),
        ("dubins-spanier", {}),
        ("equitable", {"epsilon": 0.001}),
        ("selfridge-conway", {}),
        ("one-round", {"epsilon": 0.2}),
    ],
)
def test_more_protocols_keep_their_widened_guarantees(name, parameters, steps, precision):
    steps = (steps * 3)[:3] if name in ("selfridge-conway", "one-round") else steps
    assert_keeps_its_word(
        played(name, steps, precision, **parameters), name, precision, **parameters
    )


@settings(max_examples=150)
@given(instances, precisions, st.data())
def test_entitlements_lose_at_most_a_slot_for_each_cut(steps, precision, data):
    demands = [mpq(data.draw(st.integers(1, 6))) for _ in steps]
    run = played("cseh-fleiner", steps, precision, demands)
    protocol = with_common_knowledge(
        lookup("protocol", "cseh-fleiner")(), CommonKnowledge(precision, demands)
    )
    g = max(grain(valuation, precision) for valuation in run.valuations)
    promised = protocol.coarse_guarantee(len(steps), g, precision.unit).shares
    assert_partition(run.pieces)
    assert all(own >= least for (own, _), least in zip(run.own_and_best, promised, strict=True))


@pytest.mark.parametrize(
    ("name", "n"), [("branzei-nisan", 3), ("hollender-rubinstein", 4), ("waste-makes-haste", 3)]
)
def test_those_that_need_exact_ties_refuse_beforehand(name, n):
    with pytest.raises(InputError, match="needs exact numbers, since"):
        played(name, [[1]] * n, Precision(96))
