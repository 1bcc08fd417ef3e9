"""Holds the means of a measure along one setting, and says how far chance alone can move them.

A *sweep* runs a scenario with several values of a *setting*, such as n. Each *replication* repeats
all those runs with another seed. Runs of one replication are not independent, so the noise is
always estimated from whole replications.

Theory of operation. Fit some curve to the k means, and take its k errors. Even the true curve has
errors, because the means are noisy. How large can they be?

1. Leave out each replication in turn, and fit again. The way in which the errors move gives their
   covariance matrix S. This is the jackknife.
2. For the true curve, the sum of the squared errors is trace(S) on average. Their quotient has
   about an F distribution, with v and v(R - 1) degrees of freedom. R is the number of replications,
   and v = trace(S)² / trace(S²). This is Box's approximation, as Greenhouse and Geisser use it for
   repeated measures. It allows the means to be correlated, and to have unequal variances.

The approximation is not proved for small samples. `benchmarks/laws.py` measures how well it holds.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from .statistics import Floats

LEVEL = 0.02  # of each test: the chance that it rejects the truth
RESAMPLES = 1000
ROUNDING_ERROR = 1e-9  # a relative error of at most this counts as 0

# A function that fits a curve to each row of means, and returns a row of errors for each.
ErrorsOf = Callable[[Floats], Floats]


class NoisyMeans:
    """The mean of a measure at each value of a setting, over the replications.

    Only numbers above 0 have logarithms and relative errors. So a value of the setting is left out
    unless both it and its mean are above 0.

    Attributes:
        values: The values of the setting, in rising order.
        observed: The mean at each of them.
        lacks_a_mean: Whether a value above 0 was left out, because its mean is 0 or less.
    """

    def __init__(self, values: Floats, measures: Floats) -> None:
        """Take a row of `measures` for each replication, with NaN where a run has no value."""
        is_usable = (values > 0) & (np.nansum(measures, axis=0) > 0)
        has_a_mean = (values > 0) & ~np.isnan(measures).all(axis=0)
        self.lacks_a_mean = bool((has_a_mean & ~is_usable).any())
        measures = measures[:, is_usable]
        measures = measures[~np.isnan(measures).all(axis=1)]
        # These two have a row for each replication, and a column for each value of the setting.
        self._has_a_run = (~np.isnan(measures)).astype(float)
        self._measures = np.nan_to_num(measures)
        self.values: Floats = values[is_usable]
        self.observed: Floats = self._measures.sum(axis=0) / self._has_a_run.sum(axis=0)

    @property
    def as_one_row(self) -> Floats:
        """The observed means as a table of one row, for functions that take rows of means."""
        return self.observed[np.newaxis]

    @property
    def span(self) -> float:
        """The largest mean, divided by the smallest."""
        return float(self.observed.max() / self.observed.min())

    @property
    def fewest_runs(self) -> int:
        """The number of runs behind the mean that has the fewest."""
        return int(self._has_a_run.sum(axis=0).min())

    @property
    def shows_its_noise(self) -> bool:
        """Whether every mean has two or more runs, so that its noise can be estimated."""
        return self.fewest_runs > 1

    def resampled(self) -> Floats:
        """Return a row of means for each resample of the bootstrap.

        A resample draws as many replications as there are, with replacement. If it has no run at
        some value of the setting, it takes the observed mean there.
        """
        count = len(self._measures)
        rng = np.random.default_rng(0)  # fixed, so that a sweep always gives the same resamples
        times_drawn = rng.multinomial(count, [1 / count] * count, RESAMPLES)
        runs = times_drawn @ self._has_a_run
        totals = times_drawn @ self._measures
        return np.where(runs > 0, totals / np.maximum(runs, 1), self.observed)

    def logarithms(self, means: Floats) -> Floats:
        """Return the logarithms of some rows of means, to first order around the observed means.

        They are exact for the observed means. A resampled mean may be 0, and still gets a number.
        """
        logarithms: Floats = np.log(self.observed) + (means / self.observed - 1)
        return logarithms

    def explained_by_chance(self, errors_of: ErrorsOf) -> float:
        """Return the largest misfit that noise can give a true curve, except in `LEVEL` of sweeps.

        A *misfit* is the root mean square of a curve's errors. If the noise is not known, or there
        is none, only rounding errors are explained.
        """
        if not self.shows_its_noise:
            return ROUNDING_ERROR
        errors = errors_of(self._without_each_replication())
        count = len(errors)
        centred = errors - errors.mean(axis=0)
        covariance = (count - 1) / count * (centred.T @ centred)
        total_variance = np.trace(covariance)
        if not total_variance > ROUNDING_ERROR**2:
            return ROUNDING_ERROR
        freedom = total_variance**2 / (covariance**2).sum()
        quantile = special.fdtri(freedom, freedom * (self.fewest_runs - 1), 1 - LEVEL)
        return float(np.sqrt(quantile * total_variance / len(self.values)))

    def _without_each_replication(self) -> Floats:
        """Return a row of means for each replication, in which that replication is left out.

        Each row is scaled to the level of the observed means. A replication that is twice as costly
        at every value says nothing about the shape of the curve, so that must not count as noise.
        """
        totals = self._measures.sum(axis=0) - self._measures
        runs = self._has_a_run.sum(axis=0) - self._has_a_run
        means = totals / runs
        levels = (means / self.observed).mean(axis=1, keepdims=True)
        scaled: Floats = means / np.where(levels > 0, levels, 1)
        return scaled


def means_along(runs: pd.DataFrame, measure: str, setting: str) -> NoisyMeans:
    """Return the means of a measure along a setting, from a table with a row for each run."""
    known = runs[[setting, measure, "replication"]].dropna().astype(float)
    table = known.pivot_table(values=measure, index="replication", columns=setting)
    return NoisyMeans(table.columns.to_numpy(float), table.to_numpy(float))


def root_mean_square(errors: Floats) -> Floats:
    """Return the misfit of each row of errors."""
    misfits: Floats = np.sqrt((errors**2).mean(axis=-1))
    return misfits
