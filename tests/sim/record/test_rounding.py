import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cakesim.sim.record.rounding import column_of_numerals, roundings_of_estimates

SIZES = st.floats(1e-30, 1e30) | st.floats(1e-3, 1e5) | st.just(0.0)
NUMBERS = st.builds(lambda size, sign: size * sign, SIZES, st.sampled_from([1, -1]))


def read(cell):
    return float(cell.replace("−", "-").replace(",", ""))


def decimals(cell):
    return len(cell.partition("e")[0].partition(".")[2])


def is_minus_zero(cell):
    return cell.startswith("−") and read(cell) == 0


@pytest.mark.parametrize(
    ("numbers", "cells"),
    [
        ([0.1, 0.001, None], ["0.100", "0.001", ""]),
        ([0.1, 1e-6, 0.0], ["1e-01", "1e-06", "0"]),
        ([9.9999e-7, 0.123], ["1.00e-06", "1.23e-01"]),
        ([1338, 12_346], ["1,338", "12,346"]),
        ([1338.0, -0.0], ["1338", "0"]),
        ([2**63 - 1], ["9,223,372,036,854,775,807"]),
        ([0.5, float("inf"), float("-inf")], ["0.5", "∞", "−∞"]),
    ],
)
def test_examples_of_columns(numbers, cells):
    assert column_of_numerals(numbers) == cells


@given(st.lists(NUMBERS, min_size=1, max_size=6))
def test_a_column_has_one_form_and_keeps_two_digits_of_every_number(numbers):
    cells = column_of_numerals(numbers)
    assert len({("e" in cell, decimals(cell)) for cell in cells if cell != "0"}) <= 1
    assert [read(cell) for cell in cells] == pytest.approx(numbers, rel=0.05, abs=0)
    assert not any(map(is_minus_zero, cells))


@given(st.lists(st.tuples(NUMBERS, SIZES), min_size=1, max_size=6))
def test_an_estimate_and_its_margin_are_rounded_to_one_place_that_shows_the_margin(rows):
    roundings = roundings_of_estimates(*zip(*rows, strict=True))
    assert len({rounding.power is None for rounding in roundings}) == 1
    for rounding, (estimate, margin) in zip(roundings, rows, strict=True):
        cell = rounding.write_with_margin(estimate, margin)
        first, second, power = re.fullmatch(r"\(?(\S+) ± ([^)]+)\)?(.*)", cell).groups()
        assert decimals(first) == decimals(second) and not is_minus_zero(first)
        if margin > 1e-8 * abs(estimate):
            assert read(second + power) == pytest.approx(margin, rel=0.5, abs=0)
            assert abs(read(first + power) - estimate) <= 0.51 * margin
