"""Rounds the numbers of a table for people, so that each column has one form.

A column is either all in decimals, as in 0.250, or all in powers of ten, as in 2.50e-07. An
*estimate* is a number with a *margin*, which is half its confidence interval. Both are rounded to
the same place.
"""

from collections.abc import Iterable
from math import floor, inf, isclose, isfinite, log10
from numbers import Integral
from statistics import median
from typing import Any, NamedTuple

import pandas as pd

# These four count significant digits.
_DIGITS_OF_A_TYPICAL_NUMBER = 3
_DIGITS_OF_THE_SMALLEST_NUMBER = 2
_DIGITS_OF_A_TYPICAL_MARGIN = 2
_MOST_DIGITS_OF_A_MARGIN = 3  # unless its whole part is longer
_DECIMALS_IN_FULL = 6  # for a number that the user stated, such as 1/3

# A column is written in powers of ten if some number is outside these limits.
_SMALLEST_IN_DECIMALS = 1e-4
_LARGEST_IN_DECIMALS = 1e15
_MOST_DIGITS = 8  # in a number with decimals
_LEAST_WITH_COMMAS = 10_000  # in print, a column of up to four digits takes no commas
_ROUNDING_ERROR = 1e-9  # a margin of at most this fraction of its estimate is really 0


class Rounding(NamedTuple):
    """A way to write a number.

    Attributes:
        decimals: How many digits follow the point.
        has_commas: Whether commas separate the thousands.
        power: The power of ten that is written apart, as in 2.5e-07, or None.
    """

    decimals: int
    has_commas: bool = False
    power: int | None = None

    def write(self, number: Any) -> str:
        """Write a number with a true minus sign, and never as -0. A missing one is empty.

        >>> [Rounding(2).write(number) for number in (-0.5, -0.001, None)]
        ['−0.50', '0.00', '']
        """
        if pd.isna(number):
            return ""
        if self.power is None or abs(number) == inf:
            return self._digits(number)
        if number == 0:  # it has no power of ten
            return "0"
        return f"{self._digits(number)}e{self.power:+03d}"

    def write_with_margin(self, estimate: Any, margin: Any) -> str:
        """Write "12.3 ± 0.4", or the estimate alone if its margin is not known."""
        if pd.isna(estimate) or pd.isna(margin):
            return self.write(estimate)
        both = f"{self._digits(estimate)} ± {self._digits(margin)}"
        if self.power is None:
            return both
        return f"({both})e{self.power:+03d}"

    def _digits(self, number: Any) -> str:
        commas = "," if self.has_commas else ""
        if isinstance(number, Integral):  # it may have more digits than a float holds
            text = f"{int(number):{commas}}"
        else:
            scaled = float(number) / 10.0 ** (self.power or 0)
            text = f"{scaled:z{commas}.{self.decimals}f}"
        return text.replace("-", "−").replace("inf", "∞")


def column_of_numerals(numbers: list[Any], *, in_full: bool = False) -> list[str]:
    """Write the numbers of a column in one form. None gives an empty cell.

    `in_full` is for numbers that the user stated, such as settings, which must not look rounded.

    >>> column_of_numerals([0.3123, 0.0123, 2.0])
    ['0.312', '0.012', '2.000']
    >>> column_of_numerals([0.1, 1e-6])
    ['1e-01', '1e-06']
    """
    known = [number for number in numbers if number is not None]
    if all(isinstance(number, Integral) for number in known):
        whole = Rounding(0, any(abs(number) >= _LEAST_WITH_COMMAS for number in known))
        return [whole.write(number) for number in numbers]

    floats = [None if number is None else float(number) for number in numbers]
    return [
        rounding.write(number)
        for rounding, number in zip(_roundings(floats, in_full=in_full), floats, strict=True)
    ]


def roundings_of_estimates(estimates: Iterable[Any], margins: Iterable[Any]) -> list[Rounding]:
    """Choose how to write each estimate of a column, together with its margin.

    All rows get the same decimals, which show every margin and two digits of a typical one. But a
    row with a much larger margin gets fewer, since they would claim more than is known.

    >>> roundings = roundings_of_estimates([11.55, 24.4, 1338.2], [2.71, 3.92, 535.5])
    >>> roundings[0].write_with_margin(11.55, 2.71), roundings[2].write_with_margin(1338.2, 535.5)
    ('11.6 ± 2.7', '1338 ± 536')
    """
    centres = [_as_float(estimate) for estimate in estimates]
    errors = []
    for centre, margin in zip(centres, margins, strict=True):
        error = _as_float(margin)
        errors.append(error if error > _ROUNDING_ERROR * abs(centre) else 0.0)
    error_sizes = _sizes(errors)
    if not error_sizes:
        return _roundings(centres, in_full=False)

    sizes = _sizes([max(abs(centre), error) for centre, error in zip(centres, errors, strict=True)])
    if min(sizes) < _SMALLEST_IN_DECIMALS or max(sizes) >= _LARGEST_IN_DECIMALS:
        return [_in_a_power(centre, error) for centre, error in zip(centres, errors, strict=True)]
    common = max(
        _decimals_for(median(error_sizes), _DIGITS_OF_A_TYPICAL_MARGIN),
        _decimals_for(min(error_sizes), 1),
    )
    has_commas = max(sizes) >= _LEAST_WITH_COMMAS
    roundings = []
    for centre, error in zip(centres, errors, strict=True):
        if error > 0:
            decimals = min(common, _decimals_for(error, _MOST_DIGITS_OF_A_MARGIN))
        else:
            decimals = max(common, _roundings([centre], in_full=False)[0].decimals)
        roundings.append(Rounding(decimals, has_commas))
    return roundings


def _roundings(numbers: list[float | None] | list[float], *, in_full: bool) -> list[Rounding]:
    """Choose how to write each number of a column that has no margins."""
    sizes = _sizes(numbers)
    if not sizes:
        return [Rounding(0)] * len(numbers)
    enough = max(
        _decimals_for(median(sizes), _DIGITS_OF_A_TYPICAL_NUMBER),
        _decimals_for(min(sizes), _DIGITS_OF_THE_SMALLEST_NUMBER),
        _DECIMALS_IN_FULL if in_full else 0,
    )
    decimals = _fewest_exact_decimals(sizes, enough)
    is_too_long = decimals > 0 and _power_of(max(sizes)) + 1 + decimals > _MOST_DIGITS
    is_in_range = min(sizes) >= _SMALLEST_IN_DECIMALS and max(sizes) < _LARGEST_IN_DECIMALS
    if is_in_range and (in_full or not is_too_long):
        return [Rounding(decimals, max(sizes) >= _LEAST_WITH_COMMAS)] * len(numbers)

    enough = _DECIMALS_IN_FULL if in_full else _DIGITS_OF_A_TYPICAL_NUMBER - 1
    mantissas = [size / 10.0 ** _power_of(size) for size in sizes]
    decimals = _fewest_exact_decimals(mantissas, enough)
    roundings = []
    for number in numbers:
        # The power is that of the rounded number, so that 9.999 does not become 10.00e+00.
        rounded = float(f"{number or 0:.{decimals}e}")
        roundings.append(Rounding(decimals, power=_power_of(rounded)))
    return roundings


def _in_a_power(estimate: float, margin: float) -> Rounding:
    """Choose how to write an estimate and its margin with one power of ten for both."""
    power = _power_of(max(abs(estimate), margin))
    if margin == 0:
        return Rounding(_DIGITS_OF_A_TYPICAL_NUMBER - 1, power=power)
    return Rounding(_decimals_for(margin / 10.0**power, _DIGITS_OF_A_TYPICAL_MARGIN), power=power)


def _as_float(number: Any) -> float:
    """Return a number as a float, and 0 for one that is missing or infinite."""
    if pd.isna(number) or not isfinite(number):
        return 0.0
    return float(number)


def _sizes(numbers: Iterable[float | None]) -> list[float]:
    """List the absolute values of the numbers that are finite and not 0."""
    return [abs(number) for number in numbers if number and isfinite(number)]


def _power_of(number: float) -> int:
    """Return the power of ten of a number's first digit, as -2 for 0.03."""
    if number == 0 or not isfinite(number):
        return 0
    return floor(log10(abs(number)))


def _decimals_for(size: float, digits: int) -> int:
    """Count the decimals that show so many significant digits of a number."""
    return max(digits - 1 - _power_of(size), 0)


def _fewest_exact_decimals(sizes: list[float], most: int) -> int:
    """Count the decimals that write all these numbers exactly, but at most `most`."""
    for decimals in range(most):
        if all(isclose(round(size, decimals), size, rel_tol=1e-12) for size in sizes):
            return decimals
    return most
