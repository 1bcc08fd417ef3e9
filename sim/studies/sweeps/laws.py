"""Weighs laws of growth, such as n and n log n, against each other."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....protocols.core.errors import InputError, quote
from .statistics import groups

# Each as it reads for a size and for a tolerance, which counts by its inverse.
_LAWS: list[tuple[str, str, Callable[[Any], Any]]] = [
    ("log {x}", "log(1/{x})", np.log),
    ("log² {x}", "log²(1/{x})", lambda x: np.log(x) ** 2),
    ("{x}", "1/{x}", lambda x: x),
    ("{x} log {x}", "log(1/{x})/{x}", lambda x: x * np.log(x)),
    ("{x}²", "1/{x}²", lambda x: x**2),
    ("{x}³", "1/{x}³", lambda x: x**3),
    ("1/√{x}", "√{x}", lambda x: x**-0.5),
    ("1/{x}", "{x}", lambda x: 1 / x),
]
_CONSTANT = "constant"
_LETTERS = {"epsilon": "ε", "delta": "δ"}
_RESAMPLES = 1000
FEWEST_VALUES = 3  # any law passes through two


def weighed(
    runs: pd.DataFrame, measure: str, setting: str, keys: list[str], wanted: bool | Sequence[str]
) -> pd.DataFrame:
    """Fits mean ≈ a × law + b with a ≥ 0, by least squares on the relative errors.

    `misfit` is their root mean square. `support` is how often a law fits best when whole
    replications are drawn again with replacement.
    """
    is_tolerance = bool((runs[setting].dropna() < 1).all())
    word = setting.rpartition(".")[2]
    laws = {
        (inverse if is_tolerance else direct).format(x=_LETTERS.get(word, word)): law
        for direct, inverse, law in _LAWS
    }
    if not isinstance(wanted, bool):
        laws = _picked(laws, [wanted] if isinstance(wanted, str) else wanted)
    if runs[setting].nunique() < FEWEST_VALUES:
        raise InputError(
            f"laws differ only over {FEWEST_VALUES} or more values of {setting}; add some, or name "
            "another setting as against"
        )
    rows = []
    for settings, group in groups(runs, keys):
        usable = group[[setting, measure, "replication"]].dropna().astype(float)
        table = usable[usable[setting] > 0].pivot_table(measure, "replication", setting)
        table = table.loc[:, table.mean() > 0]
        if table.shape[1] >= FEWEST_VALUES:
            xs = table.columns.to_numpy(float)
            fits = _fits(table.to_numpy(), 1 / xs if is_tolerance else xs, laws)
            rows += [settings | fit for fit in fits]
    return pd.DataFrame(rows, columns=[*keys, "law", "a", "b", "misfit", "support"])


def _picked(laws: dict[str, Any], wanted: Sequence[str]) -> dict[str, Any]:
    def bare(law: str) -> str:
        law = re.sub(r"epsilon|eps|delta", lambda word: _LETTERS.get(word[0], "ε"), str(law))
        return re.sub(r"[\s^*()]", "", law.replace("²", "2").replace("³", "3").replace("√", "sqrt"))

    names = {bare(name): name for name in laws}
    if stray := [law for law in wanted if bare(law) not in names]:
        raise InputError(f"{quote(stray[0])} is no law here; choose from {', '.join(laws)}")
    return {names[bare(law)]: laws[names[bare(law)]] for law in wanted}


def _fits(values: Any, xs: Any, laws: dict[str, Any]) -> list[dict[str, Any]]:
    """`values` has a row for each replication. The best law comes first."""
    count, known = len(values), ~np.isnan(values)
    draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLES)
    times = np.vstack([np.ones(count), draws])  # the first row is the sample itself
    sample = np.nanmean(values, axis=0)
    seen = times @ known
    means = np.where(seen, times @ np.nan_to_num(values) / np.maximum(seen, 1), sample)
    weights = (sample.min() / sample) ** 2
    weights /= weights.sum()
    level = means @ weights
    lines = {_CONSTANT: (0 * level, level, 0 * xs)}
    for name, law in laws.items():
        centred = law(xs) - law(xs) @ weights
        slope = (means @ (weights * centred) / (centred**2 @ weights)).clip(0)
        lines[name] = slope, level - slope * (law(xs) @ weights), law(xs)
    misfits = np.array(
        [
            np.sqrt((((np.outer(a, shape) + b[:, None] - means) / sample) ** 2).mean(axis=1))
            for a, b, shape in lines.values()
        ]
    ).round(12)  # so that of laws that fit alike the simplest wins
    wins = np.bincount(misfits[:, 1:].argmin(axis=0), minlength=len(lines)) / _RESAMPLES
    support = wins if count > 1 else wins * np.nan
    fits = [
        {"law": name, "a": a[0], "b": b[0], "misfit": misfit[0], "support": share}
        for (name, (a, b, _)), misfit, share in zip(lines.items(), misfits, support, strict=True)
    ]
    return sorted(fits, key=lambda fit: fit["misfit"])
