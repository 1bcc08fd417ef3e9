"""Computes a sweep's means and paired differences, with confidence intervals.

A *sweep* runs a scenario with several values of some settings, and each *replication* repeats all
those runs with another seed. `runs` is a DataFrame with a row for each run. `keys` names the
settings to group by: a result has one row for each combination of their values.

Every interval is a two-sided 95 % confidence interval, from `low` to `high`. The intervals assume
that the replications are independent. They are exact only for means of normally distributed values,
and otherwise approximate.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

_QUANTILE = 0.975  # of a two-sided 95 % interval

Floats = NDArray[np.float64]


def groups(runs: pd.DataFrame, keys: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Yield each combination of values of these settings with its runs, in the order of the runs.

    A setting's cell is empty if the setting does not apply to the run. Such runs are grouped too,
    as if "empty" were one more value.
    """
    if not keys:
        yield {}, runs
        return
    for _, group in runs.groupby(keys, dropna=False, sort=False):
        settings = {key: group[key].iloc[0] for key in keys}
        yield settings, group


def means(runs: pd.DataFrame, measure: str, keys: list[str]) -> pd.DataFrame:
    """Return a measure's mean over the runs that have a value, with Student's t interval."""
    rows = []
    for settings, group in groups(runs, keys):
        failed = int((group["status"] == "failed").sum())
        counts = {"runs": len(group), "failed": failed}
        rows.append(settings | counts | _mean_with_interval(group[measure]))
    return pd.DataFrame(rows, columns=[*keys, "runs", "failed", "mean", "low", "high"])


def differences(
    first: pd.DataFrame, second: pd.DataFrame, measure: str, keys: list[str]
) -> pd.DataFrame:
    """Return a measure's mean difference, `first` runs minus `second`, with a paired t interval.

    That is Student's t interval for the differences within pairs. Both runs of a pair have the same
    seed, so the random variation that they share cancels. A pair that lacks a value is left out.
    """
    pairs = _paired(first, second, measure, keys)
    pair_keys = [str(key) for key in pairs if key not in ("replication", "first", "second")]
    rows = []
    for settings, group in groups(pairs, pair_keys):
        within_pairs = group["first"] - group["second"]
        counts = {"pairs": int(within_pairs.count())}
        rows.append(settings | counts | _mean_with_interval(within_pairs))
    return pd.DataFrame(rows, columns=[*pair_keys, "pairs", "mean", "low", "high"])


def _paired(
    first: pd.DataFrame, second: pd.DataFrame, measure: str, keys: list[str]
) -> pd.DataFrame:
    """Pair the runs of two sides that have the same replication and the same shared settings.

    A setting is shared if some value of it occurs on both sides. Other settings, such as a
    parameter of only one protocol, need not match within a pair. The result has the settings, the
    replication, and the measure of each side in the columns `first` and `second`.
    """
    shared = [key for key in keys if first[key].isin(second[key]).any()]

    def columns_of_side(side: pd.DataFrame) -> pd.DataFrame:
        applying = [key for key in keys if key in shared or side[key].notna().any()]
        return side[[*applying, "replication"]]

    left = columns_of_side(first).assign(first=first[measure].astype(float))
    right = columns_of_side(second).assign(second=second[measure].astype(float))
    return left.merge(right, on=[*shared, "replication"], suffixes=(" first", " second"))


def _mean_with_interval(column: "pd.Series[Any]") -> dict[str, float]:
    """Return the mean of a column's k values, and the interval mean ± t × s / √k.

    s is their sample standard deviation, and t has k − 1 degrees of freedom.
    """
    values = column.dropna().to_numpy(float)
    count = len(values)
    mean = values.mean() if count > 0 else np.nan
    standard_error = np.nan
    if count > 1:
        standard_error = values.std(ddof=1) / np.sqrt(count)
    low, high = t_interval(mean, standard_error, count - 1)
    return {"mean": mean, "low": low, "high": high}


def t_interval(centre: float, standard_error: float, freedom: int) -> tuple[float, float]:
    """Return centre ± t × standard error. Student's t has `freedom` degrees of freedom."""
    margin = np.nan
    if freedom > 0:
        margin = special.stdtrit(freedom, _QUANTILE) * standard_error
    return centre - margin, centre + margin
