"""Fits the exponents with which a measure grows, in one setting or in several at once.

A *sweep* runs a scenario with several values of some *settings*, such as n and δ. Each
*replication* repeats all those runs with another seed. The fit is measure ≈ a × n^b × δ^c, by least
squares on the logarithms of single runs.

The runs of a replication share their seed, so they are not independent, and the usual formula for
the error of a slope does not hold. The 95 % intervals come from the *jackknife* instead. It fits
again R times, and leaves out one of the R replications each time. The standard error is
√((R − 1) v), where v is the variance of those fits, with R as its divisor.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .noise import NoisyMeans, root_mean_square
from .statistics import Floats, t_interval

_DECIMALS = 12  # so that a level line has the exponent 0, and not -2e-17
_SINGULAR = 1e-9  # a singular value of at most this counts as 0
# A line on log axes is straight enough if its errors are at most this fraction of its whole rise.
_FORGIVEN_BEND = 0.05
_LARGEST_FORGIVEN_BEND = 0.2  # in natural logarithms, so it is an error of about 20 %


class Exponent(NamedTuple):
    """The exponent of one setting, with its interval from `low` to `high`."""

    setting: str
    exponent: float
    low: float
    high: float


def fit_exponents(runs: pd.DataFrame, measure: str, settings: Sequence[str]) -> list[Exponent]:
    """Fit an exponent for each of the settings that varies among these runs.

    Runs are left out unless the measure and the settings are above 0. The list is empty if the
    settings change only together, since their effects cannot then be separated.
    """
    applying = [setting for setting in settings if runs[setting].notna().any()]
    usable = runs[(runs[[*applying, measure]].astype(float) > 0).all(axis=1)]
    varying = [setting for setting in applying if usable[setting].nunique() > 1]
    if not varying:
        return []
    log_settings = np.log(usable[varying].to_numpy(float))
    log_measure = np.log(usable[measure].to_numpy(float))
    # The column of ones is for log a. Centring the others keeps rounding errors small.
    x = np.column_stack([log_settings - log_settings.mean(axis=0), np.ones(len(usable))])

    # A fit needs only the sums XᵀX and Xᵀy. So a replication is left out by subtracting its parts.
    replications = usable["replication"].to_numpy()
    xx_parts = _sums_by(replications, x[:, :, np.newaxis] * x[:, np.newaxis, :])
    xy_parts = _sums_by(replications, x * log_measure[:, np.newaxis])
    xx, xy = xx_parts.sum(axis=0), xy_parts.sum(axis=0)
    slopes = _solve(xx, xy)
    if np.isnan(slopes).any():
        return []
    count = len(xx_parts)
    slopes_without_one = [_solve(xx - xx_parts[k], xy - xy_parts[k]) for k in range(count)]
    standard_errors = np.sqrt((count - 1) * np.var(slopes_without_one, axis=0))

    exponents = []
    for index, setting in enumerate(varying):
        low, high = t_interval(slopes[index], standard_errors[index], count - 1)
        # Adding 0.0 turns -0.0 into 0.0.
        numbers = [round(float(number), _DECIMALS) + 0.0 for number in (slopes[index], low, high)]
        exponents.append(Exponent(setting, *numbers))
    return exponents


def _sums_by(replications: Floats, terms: Floats) -> Floats:
    """Add up the terms of each replication. There is a term for each run."""
    distinct, indices = np.unique(replications, return_inverse=True)
    sums = np.zeros((len(distinct), *terms.shape[1:]))
    np.add.at(sums, indices, terms)
    return sums


def _solve(xx: Floats, xy: Floats) -> Floats:
    """Solve the normal equations of least squares. The result is NaN if it is not unique."""
    if np.linalg.matrix_rank(xx, tol=_SINGULAR) < len(xx):
        return np.full(len(xy), np.nan)
    return np.linalg.solve(xx, xy).astype(float)


def bends(means: NoisyMeans) -> bool:
    """Tell whether these means clearly bend on log axes, so that no one exponent describes them."""
    if len(means.values) < 3:
        return False
    rise = np.ptp(np.log(means.observed))
    return not follow_a_power(means, forgiven=min(_FORGIVEN_BEND * rise, _LARGEST_FORGIVEN_BEND))


def follow_a_power(means: NoisyMeans, forgiven: float = 0) -> bool:
    """Tell whether three or more means are straight on log axes, to within noise or `forgiven`."""
    log_values = np.log(means.values)

    def errors_of(rows: Floats) -> Floats:
        logarithms = means.logarithms(rows)
        slopes, intercepts = np.polyfit(log_values, logarithms.T, 1)
        errors: Floats = np.outer(slopes, log_values) + intercepts[:, np.newaxis] - logarithms
        return errors

    misfit = root_mean_square(errors_of(means.as_one_row))[0]
    return bool(misfit <= max(forgiven, means.explained_by_chance(errors_of)))
