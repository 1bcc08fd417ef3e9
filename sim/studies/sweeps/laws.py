"""Fits laws of growth, such as n and n log n, to a sweep's means, and says which fits best.

A *sweep* runs a scenario with several values of a *setting*, such as n. Each *replication* repeats
all those runs with another seed. A mean is that of a measure, such as queries, over replications.

The best law is only the best of those listed here, over the range that was swept. It proves nothing
about how the measure grows beyond that.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....protocols.core.errors import InputError, quote
from .statistics import Floats, groups

FEWEST_VALUES = 3  # a × law + b has two unknowns, so two values cannot tell the laws apart

_LawFunction = Callable[[Any], Any]


class _Law(NamedTuple):
    """A law of growth: a function of a size such as n, or of 1/ε for a tolerance ε.

    Attributes:
        name_for_a_size: How the law is written, where {x} stands for the setting.
        name_for_a_tolerance: How it is written as a function of 1/{x}.
        function: The law itself, which takes an array.
    """

    name_for_a_size: str
    name_for_a_tolerance: str
    function: _LawFunction


class _Lines(NamedTuple):
    """The lines a × law + b of one law, with an `a` and a `b` for each row of means."""

    a: Floats
    b: Floats
    law_values: Floats  # at each value of the setting


_LAWS = [
    _Law("log {x}", "log(1/{x})", np.log),
    _Law("log² {x}", "log²(1/{x})", lambda x: np.log(x) ** 2),
    _Law("{x}", "1/{x}", lambda x: x),
    _Law("{x} log {x}", "log(1/{x})/{x}", lambda x: x * np.log(x)),
    _Law("{x}²", "1/{x}²", lambda x: x**2),
    _Law("{x}³", "1/{x}³", lambda x: x**3),
    _Law("1/√{x}", "√{x}", lambda x: x**-0.5),
    _Law("1/{x}", "{x}", lambda x: 1 / x),
]
_CONSTANT = "constant"
_GREEK_LETTERS = {"epsilon": "ε", "delta": "δ"}
_RESAMPLES = 1000
_MISFIT_DECIMALS = 12  # so that rounding errors do not decide between laws that fit alike


def fit_laws(
    runs: pd.DataFrame, measure: str, setting: str, keys: list[str], wanted: bool | Sequence[str]
) -> pd.DataFrame:
    """Fit mean ≈ a × law + b for each law, and for each choice of the settings in `keys`.

    `wanted` is True for all laws, or names some. A constant is always fitted too. If every value of
    the setting is below 1, it is treated as a tolerance ε, and the laws are functions of 1/ε.

    The table has the best law first. `misfit` is the root mean square of a law's relative errors.
    `support` is how often it fits best when whole replications are drawn again with replacement.
    """
    is_tolerance = bool((runs[setting].dropna() < 1).all())
    laws = _laws_by_name(setting, is_tolerance)
    if isinstance(wanted, str):
        wanted = [wanted]
    if not isinstance(wanted, bool):
        laws = _pick(laws, wanted)
    if runs[setting].nunique() < FEWEST_VALUES:
        raise InputError(
            f"laws differ only over {FEWEST_VALUES} or more values of {setting}; add some, or name "
            "another setting as against"
        )
    rows = []
    for settings, group in groups(runs, keys):
        table = _by_replication_and_setting(group, measure, setting)
        if len(table.columns) < FEWEST_VALUES:
            continue
        sizes = table.columns.to_numpy(float)
        if is_tolerance:
            sizes = 1 / sizes
        for fit in _ranked_fits(table.to_numpy(), sizes, laws):
            rows.append(settings | fit)
    return pd.DataFrame(rows, columns=[*keys, "law", "a", "b", "misfit", "support"])


def _laws_by_name(setting: str, is_tolerance: bool) -> dict[str, _LawFunction]:
    """Name each law in terms of this setting, as in "n log n" or "1/ε"."""
    last_word = setting.rpartition(".")[2]
    symbol = _GREEK_LETTERS.get(last_word, last_word)
    laws = {}
    for law in _LAWS:
        name = law.name_for_a_tolerance if is_tolerance else law.name_for_a_size
        laws[name.format(x=symbol)] = law.function
    return laws


def _pick(laws: dict[str, _LawFunction], wanted: Sequence[str]) -> dict[str, _LawFunction]:
    """Pick the laws that the user names, in any usual spelling, or raise `InputError`."""
    names_by_spelling = {_plain_spelling(name): name for name in laws}
    picked = {}
    for wanted_name in wanted:
        name = names_by_spelling.get(_plain_spelling(wanted_name))
        if name is None:
            raise InputError(f"{quote(wanted_name)} is no law here; choose from {', '.join(laws)}")
        picked[name] = laws[name]
    return picked


def _plain_spelling(law: str) -> str:
    """Write a law's name so that its different spellings become the same.

    >>> _plain_spelling("n*log(n)") == _plain_spelling("n log n")
    True
    >>> _plain_spelling("1/eps^2") == _plain_spelling("1/ε²")
    True
    """
    text = re.sub("epsilon|eps", "ε", str(law)).replace("delta", "δ")
    text = text.replace("²", "2").replace("³", "3").replace("√", "sqrt")
    return re.sub(r"[\s^*()]", "", text)


def _by_replication_and_setting(runs: pd.DataFrame, measure: str, setting: str) -> pd.DataFrame:
    """Lay out a measure with a row for each replication, and a column for each value of a setting.

    Only values above 0 have a logarithm, and only means above 0 have a relative error. So the other
    columns are left out.
    """
    usable = runs[[setting, measure, "replication"]].dropna().astype(float)
    usable = usable[usable[setting] > 0]
    table = usable.pivot_table(values=measure, index="replication", columns=setting)
    return table.loc[:, table.mean() > 0]


def _ranked_fits(
    values: Floats, sizes: Floats, laws: dict[str, _LawFunction]
) -> list[dict[str, Any]]:
    """Fit each law to the observed means and to resampled ones, and return the best law first.

    `values` has a row for each replication and a column for each of the `sizes`. It is NaN where a
    run has no value.
    """
    observed_means = np.nanmean(values, axis=0)
    means = _bootstrap_means(values, observed_means)  # row 0 is observed, and the rest resampled
    lines_by_law = _fit_lines(means, observed_means, sizes, laws)
    misfits = np.array([_misfits(lines, means, observed_means) for lines in lines_by_law.values()])
    misfits = misfits.round(_MISFIT_DECIMALS)

    # If laws fit equally well, the earlier one wins. The constant comes first.
    winners = misfits[:, 1:].argmin(axis=0)
    support = np.bincount(winners, minlength=len(lines_by_law)) / _RESAMPLES
    if len(values) == 1:  # every resample of one replication is the same, which shows nothing
        support[:] = np.nan

    fits = []
    for index, (name, lines) in enumerate(lines_by_law.items()):
        fits.append(
            {
                "law": name,
                "a": lines.a[0],
                "b": lines.b[0],
                "misfit": misfits[index, 0],
                "support": support[index],
            }
        )
    return sorted(fits, key=lambda fit: fit["misfit"])


def _bootstrap_means(values: Floats, observed_means: Floats) -> Floats:
    """Return the mean of each column: first as observed, then in each resample of the bootstrap.

    A resample draws as many replications as there are, with replacement. It draws whole
    replications, because their runs share a seed and are not independent. If it has no value in
    some column, it takes the observed mean there.
    """
    count = len(values)
    rng = np.random.default_rng(0)  # fixed, so that a sweep always gives the same support
    resamples = rng.multinomial(count, [1 / count] * count, _RESAMPLES)
    times_drawn = np.vstack([np.ones(count), resamples])
    counts = times_drawn @ ~np.isnan(values)
    totals = times_drawn @ np.nan_to_num(values)
    return np.where(counts > 0, totals / np.maximum(counts, 1), observed_means)


def _fit_lines(
    means: Floats, observed_means: Floats, sizes: Floats, laws: dict[str, _LawFunction]
) -> dict[str, _Lines]:
    """Fit a × law + b with a ≥ 0 to each row of means, by least squares on the relative errors.

    That is weighted least squares, with weights in proportion to 1 / (observed mean)². Without them
    the largest means would decide alone. For any a, the best b puts the line through the weighted
    averages. The error is then a parabola in a, so if its minimum is at a negative a, the best
    allowed a is 0.
    """
    weights = (observed_means.min() / observed_means) ** 2
    weights /= weights.sum()
    average_mean = means @ weights
    constant = _Lines(np.zeros_like(average_mean), average_mean, np.zeros_like(sizes))
    lines_by_law = {_CONSTANT: constant}
    for name, function in laws.items():
        law_values = function(sizes)
        average_law = law_values @ weights
        centred = law_values - average_law
        covariance = means @ (weights * centred)
        variance = centred**2 @ weights
        a = (covariance / variance).clip(0)
        lines_by_law[name] = _Lines(a, average_mean - a * average_law, law_values)
    return lines_by_law


def _misfits(lines: _Lines, means: Floats, observed_means: Floats) -> Floats:
    """Return the root mean square of each line's errors, relative to the observed means."""
    fitted = np.outer(lines.a, lines.law_values) + lines.b[:, np.newaxis]
    relative_errors = (fitted - means) / observed_means
    misfits: Floats = np.sqrt((relative_errors**2).mean(axis=1))
    return misfits
