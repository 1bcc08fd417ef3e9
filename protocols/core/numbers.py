"""Exact numbers: reading them, writing them, and their size in bits."""

import math
import re
from decimal import Decimal
from numbers import Rational, Real

from gmpy2 import mpq, mpz

from .errors import InputError, quote

ZERO, QUARTER, HALF, ONE = mpq(0), mpq(1, 4), mpq(1, 2), mpq(1)

MAX_DIGITS = 1000
MAX_EXPONENT = 400
_TOO_LONG = mpz(10) ** MAX_DIGITS

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eE]([+-]?\d+))?", re.ASCII)
_FRACTION = re.compile(r"\+?(-?\d+)\s*/\s*(\d+)", re.ASCII)


def exact(value: object) -> mpq:
    """The number as its author meant it: `0.1`, `"0.1"` and `"1/10"` are all exactly 1/10."""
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
    """`exact`, for input that will be saved: its size is limited, so that it can be read back."""
    number = exact(value)
    if number.denominator >= _TOO_LONG or abs(number.numerator) >= _TOO_LONG:
        raise InputError(f"a number has more than {MAX_DIGITS} digits; round it")
    return number


def _parse(text: str) -> mpq:
    if len(text) > 2 * MAX_DIGITS + 10:
        raise InputError(f"{quote(text)} has more than {MAX_DIGITS} digits; round it")
    if match := _DECIMAL.fullmatch(text):
        sign, whole, decimals, exponent = match.groups()
        power = int(exponent or 0)
        if abs(power) > MAX_EXPONENT:
            raise InputError(f"{quote(text)} has an exponent past ±{MAX_EXPONENT}; rescale it")
        digits = -mpz(whole + decimals) if sign == "-" else mpz(whole + decimals)
        power -= len(decimals)
        return mpq(digits * 10**power) if power >= 0 else mpq(digits, 10**-power)
    if (match := _FRACTION.fullmatch(text)) and int(match[2]):
        return mpq(int(match[1]), int(match[2]))
    raise InputError(f"{quote(text)} is not a finite number; write it like 3, 0.25 or '1/4'")


def as_written(number: mpq) -> int | float | str:
    """The most readable form that `exact` reads back unchanged."""
    if number.denominator == 1 and abs(number) < 2**63:
        return int(number)
    if 1e-300 < abs(number) < 1e300 and exact(float(number)) == number:
        return float(number)
    return str(number)


def bits(number: mpq) -> int:
    """The size of p/q ≥ 0 in lowest terms: the Elias delta codes of p + 1 and of q."""
    top: int = (number.numerator + 1).bit_length()
    bottom: int = number.denominator.bit_length()
    return top + bottom + 2 * (top.bit_length() + bottom.bit_length()) - 4


def comparable(value: object) -> object:
    """A setting's value in a form in which 0.5 and "1/2" are equal."""
    try:
        return exact(value) if isinstance(value, str | float) else value
    except InputError:
        return value
