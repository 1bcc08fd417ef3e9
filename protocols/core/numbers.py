"""Reads and writes exact numbers, and measures their size in bits.

An exact number is a `gmpy2.mpq`, which is a fraction of two whole numbers of any size.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from numbers import Rational, Real

from gmpy2 import mpq, mpz

from .errors import InputError, quote

ZERO = mpq(0)
QUARTER = mpq(1, 4)
HALF = mpq(1, 2)
ONE = mpq(1)

# Input is limited, because a short text such as "1e999999999" would fill the memory.
MAX_DIGITS = 1000
MAX_EXPONENT = 400
_TOO_LONG = mpz(10) ** MAX_DIGITS
_ROOM_FOR_SIGNS = 10  # in a text, besides the digits of a numerator and a denominator
_allowed_digits = ContextVar("allowed_digits", default=MAX_DIGITS)  # a scenario may ask for more

_INTEGER_LIMIT = 2**63  # a whole number in a TOML file has 64 bits, with its sign
# Between these sizes a number is safely within the range of floats.
_SMALLEST_FLOAT = 1e-300
_LARGEST_FLOAT = 1e300

# The groups are the sign, the digits before and after the point, and the exponent.
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eE]([+-]?\d+))?", re.ASCII)
# The groups are the numerator and the denominator.
_FRACTION = re.compile(r"\+?(-?\d+)\s*/\s*(\d+)", re.ASCII)


def exact(value: object) -> mpq:
    """Turn a number into an exact fraction, as its author meant it.

    A float counts as the decimal that Python prints for it, and not as its binary value. So `0.1`,
    `"0.1"` and `"1/10"` are all exactly 1/10.

    Args:
        value: An int, a float, a `Fraction`, a `Decimal`, a NumPy number, or a text such as
            `"0.25"`, `"1e-3"` or `"1/4"`.

    Returns:
        The number as a `gmpy2.mpq`. It stays exact in arithmetic with whole numbers.

    Raises:
        InputError: If the value is not a finite number, or is a text that is too long or has an
            exponent beyond ±400. `True` and `False` do not count as numbers.

    Example:
        >>> exact(0.1) == exact("1/10")
        True
        >>> print(exact(1) / 3)
        1/3

        Python's `1 / 3` is a float, and so it is not a third:

        >>> exact(1 / 3) == exact("1/3")
        False
    """
    if type(value) is mpq:
        return value
    if isinstance(value, str | Decimal):
        return _parse(str(value).strip())
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{quote(value)} is not a number; write it like 3, 0.25 or '1/4'")
    if isinstance(value, Rational):
        return mpq(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number; write it like 3, 0.25 or '1/4'")
    return _parse(str(value))


def bounded(value: object) -> mpq:
    """Read a number as `exact` does, but refuse one too long to be saved and read back."""
    number = exact(value)
    is_long = number.denominator >= _TOO_LONG or abs(number.numerator) >= _TOO_LONG
    if is_long and digits_of([number]) > _allowed_digits.get():
        raise _too_long("a number")
    return number


@contextmanager
def allowing_digits(digits: int) -> Iterator[None]:
    """Within a `with` block, read numbers of up to this many digits in place of `MAX_DIGITS`."""
    token = _allowed_digits.set(digits)
    try:
        yield
    finally:
        _allowed_digits.reset(token)


def digits_of(numbers: Iterable[mpq]) -> int:
    """Count the digits of the longest numerator or denominator among some numbers."""
    largest = max(max(abs(number.numerator), number.denominator) for number in numbers)
    return len(largest.digits())


def _too_long(subject: str) -> InputError:
    return InputError(
        f"{subject} has more than {_allowed_digits.get()} digits; round it, or raise the "
        "scenario's max_digits"
    )


def _parse(text: str) -> mpq:
    """Read a decimal such as "-2.5e3", or a fraction such as "1/4"."""
    if len(text) > 2 * _allowed_digits.get() + _ROOM_FOR_SIGNS:
        raise _too_long(quote(text))

    decimal = _DECIMAL.fullmatch(text)
    if decimal:
        sign, before_point, after_point, exponent = decimal.groups()
        power = int(exponent) if exponent else 0
        if abs(power) > MAX_EXPONENT:
            raise InputError(f"{quote(text)} has an exponent past ±{MAX_EXPONENT}; rescale it")
        digits = mpz(before_point + after_point)
        if sign == "-":
            digits = -digits
        power -= len(after_point)  # so that the number is digits × 10^power
        if power >= 0:
            return mpq(digits * 10**power)
        return mpq(digits, 10**-power)

    fraction = _FRACTION.fullmatch(text)
    if fraction:
        numerator, denominator = map(mpz, fraction.groups())  # `int` limits the digits
        if denominator != 0:
            return mpq(numerator, denominator)
    raise InputError(f"{quote(text)} is not a finite number; write it like 3, 0.25 or '1/4'")


def as_written(number: mpq) -> int | float | str:
    """Return the most readable form of a number that `exact` reads back unchanged.

    >>> as_written(mpq(3)), as_written(mpq(1, 10)), as_written(mpq(1, 3))
    (3, 0.1, '1/3')
    """
    if number.denominator == 1 and abs(number) < _INTEGER_LIMIT:
        return int(number)
    if _SMALLEST_FLOAT < abs(number) < _LARGEST_FLOAT and exact(float(number)) == number:
        return float(number)
    return str(number)


def bits(number: mpq) -> int:
    """Count the bits that it takes to send an exact number, which must not be negative.

    The fraction p/q, in lowest terms, is sent as the Elias delta codes of p + 1 and of q. The code
    of a whole number with L binary digits takes L + 2⌊log₂ L⌋ bits.

    >>> bits(ZERO), bits(HALF), bits(mpq(3, 7))
    (2, 8, 10)
    """
    top: int = (number.numerator + 1).bit_length()
    bottom: int = number.denominator.bit_length()
    # This runs for every number of every message, so both codes are added in one line.
    # ⌊log₂ L⌋ is L.bit_length() − 1, which gives the − 4.
    return top + bottom + 2 * (top.bit_length() + bottom.bit_length()) - 4


def comparable(value: object) -> object:
    """Return a setting's value in a form in which 0.5 and "1/2" are equal."""
    if not isinstance(value, str | float):
        return value
    try:
        return exact(value)
    except InputError:  # it is a word, or a float that is not finite
        return value
