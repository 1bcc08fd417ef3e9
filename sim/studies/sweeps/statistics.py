"""Means and paired differences with confidence intervals, and growth exponents."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

_QUANTILE = 0.975  # of a two-sided 95 % interval


def groups(runs: pd.DataFrame, keys: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """In the grid's order. A setting that does not apply to a run is a value like any other."""
    if not keys:
        yield {}, runs
        return
    for _, group in runs.groupby(keys, dropna=False, sort=False):
        yield {key: group[key].iloc[0] for key in keys}, group


def means(runs: pd.DataFrame, measure: str, keys: list[str]) -> pd.DataFrame:
    """Student's t interval over the finished runs; with only one there is none."""
    rows = []
    for settings, group in groups(runs, keys):
        counts = {"runs": len(group), "failed": int((group["status"] == "failed").sum())}
        rows.append(settings | counts | _mean(group[measure]))
    return pd.DataFrame(rows, columns=[*keys, "runs", "failed", "mean", "low", "high"])


def differences(
    first: pd.DataFrame, second: pd.DataFrame, measure: str, keys: list[str]
) -> pd.DataFrame:
    """The same interval, for the differences within replications.

    A run meets those of the other side with the same settings, as far as both sides take them.
    """
    shared = [key for key in keys if first[key].isin(second[key]).any()]
    sides = [
        side[[*(k for k in keys if k in shared or side[k].notna().any()), "replication"]].assign(
            **{name: side[measure].astype(float)}
        )
        for name, side in (("first", first), ("second", second))
    ]
    pairs = sides[0].merge(sides[1], on=[*shared, "replication"], suffixes=(" first", " second"))
    keys = [key for key in map(str, pairs) if key not in ("replication", "first", "second")]
    rows = []
    for settings, group in groups(pairs, keys):
        gaps = group["first"] - group["second"]
        rows.append(settings | {"pairs": int(gaps.count())} | _mean(gaps))
    return pd.DataFrame(rows, columns=[*keys, "pairs", "mean", "low", "high"])


def _mean(column: "pd.Series[Any]") -> dict[str, float]:
    values = column.dropna().to_numpy(float)
    mean = values.mean() if len(values) else np.nan
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return {"mean": mean} | _interval(mean, error, len(values) - 1)


def exponents(runs: pd.DataFrame, measure: str, setting: str, keys: list[str]) -> pd.DataFrame:
    """Least-squares slopes of log measure against log setting, over the runs where both are > 0.

    The runs of a replication share their valuations and are not independent. So the interval is
    a jackknife's, which leaves out one whole replication at a time.
    """
    rows = []
    for settings, group in groups(runs, keys):
        pairs = group[[setting, measure, "replication"]].dropna().to_numpy(float)
        pairs = pairs[(pairs[:, :2] > 0).all(axis=1)]
        if len(np.unique(pairs[:, 0])) < 2:
            continue
        x, y = np.log(pairs[:, :2]).T
        _, which = np.unique(pairs[:, 2], return_inverse=True)
        sums = np.array([np.bincount(which, term) for term in (x**0, x, y, x * x, x * y)])
        whole, count = sums.sum(axis=1, keepdims=True), sums.shape[1]
        slope = float(_slope(*whole)[0])
        error = np.sqrt((count - 1) * _slope(*(whole - sums)).var()) if count > 1 else np.nan
        rows.append(settings | {"exponent": slope} | _interval(slope, error, count - 1))
    return pd.DataFrame(rows, columns=[*keys, "exponent", "low", "high"])


def _slope(count: Any, x: Any, y: Any, xx: Any, xy: Any) -> Any:
    spread = count * xx - x * x
    return (count * xy - x * y) / np.where(spread > 1e-9, spread, np.nan)


def _interval(centre: float, error: float, freedom: int) -> dict[str, float]:
    reach = special.stdtrit(freedom, _QUANTILE) * error if freedom > 0 else np.nan
    return {"low": centre - reach, "high": centre + reach}
