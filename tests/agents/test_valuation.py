import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from support import weights

from cakesim.agents import Valuation
from cakesim.protocols import Cut, Eval

points = st.fractions(0, 1, max_denominator=30).map(mpq)


@pytest.mark.parametrize(
    ("left", "value", "mark"),
    [
        ("0", "1/2", "1/4"),
        ("3/8", "0", "3/8"),
        ("1/4", "1/4", "5/8"),
        ("0", "1", "3/4"),
        ("1/2", "2/3", "1"),
    ],
)
def test_a_cut_is_leftmost_and_is_one_if_there_is_none(left, value, mark):
    assert Valuation([1, 0, 1, 0]).answer(Cut(0, mpq(left), mpq(value))) == mpq(mark)


@given(weights, points, points)
def test_a_value_is_the_weighted_overlap_and_a_cut_undoes_it(steps, a, b):
    left, right, m = min(a, b), max(a, b), len(steps)
    overlaps = (max(min(right * m, i + 1) - max(left * m, i), 0) for i in range(m))
    value = mpq(sum(w * share for w, share in zip(steps, overlaps, strict=True))) / sum(steps)
    valuation = Valuation(steps)
    assert valuation.answer(Eval(0, left, right)) == value
    mark = valuation.answer(Cut(0, left, value))
    assert mark <= right
    assert valuation.value((left, mark)) == value


def test_steps_are_the_worth_of_uneven_cells():
    assert Valuation([1, 1], [0, 0.1, 1]).cumulative(mpq(1, 10)) == mpq(1, 2)
