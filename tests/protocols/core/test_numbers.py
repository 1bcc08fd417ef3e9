from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from cakesim.protocols import InputError, exact
from cakesim.protocols.core.numbers import as_written, bits, bounded


@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        "0.1",
        " .1 ",
        "1/10",
        "2 / 20",
        "1e-1",
        Fraction(1, 10),
        Decimal("0.10"),
        np.float32(0.1),
    ],
)
def test_every_spelling_of_a_tenth_is_exactly_a_tenth(tenth):
    assert exact(tenth) == mpq(1, 10)


@pytest.mark.parametrize(
    "bad",
    [
        float("nan"),
        float("inf"),
        "nan",
        "",
        ".",
        "1/0",
        "1,5",
        True,
        None,
        [1],
        "1e999999999",
        "9" * 5000,
    ],
    ids=lambda bad: repr(bad)[:12],
)
def test_what_is_no_usable_number_is_refused(bad):
    with pytest.raises(InputError):
        exact(bad)


def test_input_is_limited_to_what_can_be_read_back():
    longest = mpq(10**1000 - 1, 10**1000 - 2)
    assert bounded(str(bounded(longest))) == longest
    with pytest.raises(InputError, match="1000 digits"):
        bounded(10**1000)


@given(st.fractions())
def test_the_plain_form_reads_back_unchanged(number):
    assert exact(as_written(exact(number))) == number


@pytest.mark.parametrize(
    ("number", "size"), [(0, 2), (1, 5), ("1/2", 8), ("3/7", 10), ("15/17", 18)]
)
def test_bits_are_elias_delta_codes(number, size):
    # The code takes 1 bit for 1; 4 for 2 and 3; 5 for 4 to 7; 8 for 8 to 15; 9 for 16 to 31.
    assert bits(exact(number)) == size
