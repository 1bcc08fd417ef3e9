"""Lists the laws of growth, such as n and n log n, and fits a curve of each to some means.

A *mean* is that of a measure, such as queries, at one value of a *setting*, such as n. The *size*
is the setting itself, or 1/ε if the setting is a tolerance ε. Every curve but the constant has two
free numbers, `a` and `b`, so that no law has an advantage. `laws.py` decides which of them fit.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....protocols.core.errors import InputError, quote
from ....protocols.core.words import as_symbol
from .noise import ROUNDING_ERROR, NoisyMeans
from .statistics import Floats

CONSTANT = "constant"
EXPONENTIAL = "exponential"


class Curves(NamedTuple):
    """The curves of one law, one for each row of means to which it was fitted.

    Attributes:
        a: The factor in a × law + b, or in a × bⁿ for the exponential law.
        b: The other free number.
        errors: For each curve, how far it is above each mean, as a fraction of the observed mean.
        is_level: Whether the best curve is a constant, since the means go against the law.
    """

    a: Floats
    b: Floats
    errors: Floats
    is_level: Any


# A law is a function that fits its curves. It takes the sizes, the means of the sweep, and the rows
# of means to fit. These rows are the observed means, or resampled ones.
Law = Callable[[Floats, NoisyMeans, Floats], Curves]


class _Shape(NamedTuple):
    """A law of the form a × function + b.

    Attributes:
        name_for_a_size: How the law is written, where {x} stands for the setting.
        name_for_a_tolerance: How it is written as a function of 1/{x}.
        function: The function of the size, which takes an array.
    """

    name_for_a_size: str
    name_for_a_tolerance: str
    function: Callable[[Any], Any]


_SHAPES = [
    _Shape("log {x}", "log(1/{x})", np.log),
    _Shape("log² {x}", "log²(1/{x})", lambda x: np.log(x) ** 2),
    _Shape("{x}", "1/{x}", lambda x: x),
    _Shape("{x} log {x}", "log(1/{x})/{x}", lambda x: x * np.log(x)),
    _Shape("{x}²", "1/{x}²", lambda x: x**2),
    _Shape("{x}² log {x}", "log(1/{x})/{x}²", lambda x: x**2 * np.log(x)),
    _Shape("{x}³", "1/{x}³", lambda x: x**3),
    _Shape("{x}⁴", "1/{x}⁴", lambda x: x**4),
    _Shape("1/√{x}", "√{x}", lambda x: x**-0.5),
    _Shape("1/{x}", "{x}", lambda x: 1 / x),
]


def laws_by_name(setting: str, *, is_tolerance: bool) -> dict[str, Law]:
    """Return every law, named in terms of this setting, as in "n log n" or "1/ε"."""
    symbol = as_symbol(setting.rpartition(".")[2])
    laws: dict[str, Law] = {CONSTANT: _fit_constant}
    for shape in _SHAPES:
        name = shape.name_for_a_tolerance if is_tolerance else shape.name_for_a_size
        laws[name.format(x=symbol)] = partial(_fit_shape, shape.function)
    laws[EXPONENTIAL] = _fit_exponential
    return laws


def pick(laws: dict[str, Law], wanted: Sequence[str]) -> dict[str, Law]:
    """Pick the constant and the laws that the user names, in any usual spelling."""
    names_by_spelling = {_plain_spelling(name): name for name in laws}
    picked = {CONSTANT: laws[CONSTANT]}
    for wanted_name in wanted:
        name = names_by_spelling.get(_plain_spelling(wanted_name))
        if name is None:
            choices = ", ".join(name for name in laws if name != CONSTANT)
            raise InputError(f"{quote(wanted_name)} is no law here; choose from {choices}")
        picked[name] = laws[name]
    return picked


def _plain_spelling(law: str) -> str:
    """Write a law's name so that its different spellings become the same.

    >>> _plain_spelling("n*log(n)") == _plain_spelling("n log n")
    True
    >>> _plain_spelling("1/eps^4") == _plain_spelling("1/ε⁴")
    True
    """
    text = re.sub("epsilon|eps", "ε", str(law)).replace("delta", "δ")
    text = text.translate(str.maketrans("²³⁴", "234")).replace("√", "sqrt")
    return re.sub(r"[\s^*()]", "", text)


def _weights(means: NoisyMeans) -> Floats:
    """Return the weights that turn least squares into least squares of the relative errors.

    Without them the largest means would decide alone.
    """
    weights = (means.observed.min() / means.observed) ** 2
    normalised: Floats = weights / weights.sum()
    return normalised


def _fit_constant(sizes: Floats, means: NoisyMeans, rows: Floats) -> Curves:
    b = rows @ _weights(means)
    errors = (b[:, np.newaxis] - rows) / means.observed
    return Curves(np.zeros_like(b), b, errors, np.full(len(b), True))


def _fit_shape(
    function: Callable[[Any], Any], sizes: Floats, means: NoisyMeans, rows: Floats
) -> Curves:
    """Fit a × function + b with a ≥ 0, by least squares on the relative errors."""
    heights = function(sizes)
    a, b = _rising_lines(heights, rows, _weights(means))
    # An exact law would otherwise get a `b` such as 3e-15.
    b[np.abs(b) <= ROUNDING_ERROR * means.observed.min()] = 0
    fitted = np.outer(a, heights) + b[:, np.newaxis]
    return Curves(a, b, (fitted - rows) / means.observed, a == 0)


def _fit_exponential(sizes: Floats, means: NoisyMeans, rows: Floats) -> Curves:
    """Fit a × b^size with b ≥ 1, by least squares on the logarithms."""
    equal_weights = np.full(len(sizes), 1 / len(sizes))
    log_b, log_a = _rising_lines(sizes, means.logarithms(rows), equal_weights)
    fitted = np.exp(np.outer(log_b, sizes) + log_a[:, np.newaxis])
    return Curves(np.exp(log_a), np.exp(log_b), (fitted - rows) / means.observed, log_b == 0)


def _rising_lines(x: Floats, rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fit a line with a slope of 0 or more to each row. Return the slopes and the intercepts.

    For any slope, the best line goes through the weighted averages. The sum of the squared errors
    is then a parabola in the slope. So if the best slope is negative, the best allowed one is 0.
    """
    average_x = x @ weights
    average_y = rows @ weights
    centred = x - average_x
    covariances = (rows - average_y[:, np.newaxis]) @ (weights * centred)
    slopes = covariances / (centred**2 @ weights)
    rises = slopes * np.ptp(x) > ROUNDING_ERROR * np.abs(average_y)
    slopes = np.where(rises, slopes, 0)
    return slopes, average_y - slopes * average_x
