"""Made-up measures with a known law of growth, and what cakesim says of them."""

from collections import Counter

import numpy as np

from cakesim.sim.studies.sweeps.curves import laws_by_name
from cakesim.sim.studies.sweeps.laws import FEWEST_VALUES, judge
from cakesim.sim.studies.sweeps.noise import NoisyMeans

LISTED = {
    "log n": np.log,
    "log² n": lambda n: np.log(n) ** 2,
    "n": lambda n: n,
    "n log n": lambda n: n * np.log(n),
    "n²": lambda n: n**2,
    "n² log n": lambda n: n**2 * np.log(n),
    "n³": lambda n: n**3,
    "n⁴": lambda n: n**4,
    "1/√n": lambda n: n**-0.5,
    "1/n": lambda n: 1 / n,
    "exponential": lambda n: 1.2**n,
}
UNLISTED = {
    "√n": np.sqrt,
    "n^1.5": lambda n: n**1.5,
    "n^2.5": lambda n: n**2.5,
    "n⁵": lambda n: n**5,
    "2^√n": lambda n: 2 ** np.sqrt(n),
    "1/n²": lambda n: n**-2,
    "a rise that levels off": lambda n: np.minimum(n, 16),
    "a straight fall": lambda n: 80 - n,
    "a hump": lambda n: n * np.exp(-n / 16),
}


def flat(n):
    return np.ones_like(n)


def lognormal(spread):
    """Independent factors with a mean of 1. Their logarithms have this standard deviation."""
    return lambda rng, shape: rng.lognormal(-(spread**2) / 2, spread, shape)


def shrinking(rng, shape):
    """Noise that is large for few agents, and small for many."""
    return lognormal(np.geomspace(0.5, 0.02, shape[1]))(rng, shape)


def drifting(rng, shape):
    """Noise that builds up along the setting, so that each replication has a trend of its own."""
    return lognormal(0.15)(rng, shape).cumprod(axis=1)


def skewed(rng, shape):
    return rng.exponential(1, shape)


def counts(rng, shape):
    """Small whole numbers, which often tie."""
    return rng.poisson(5, shape) / 5


def with_failures(rng, shape):
    factors = lognormal(0.2)(rng, shape)
    return np.where(rng.random(shape) < 0.15, np.nan, factors)


NOISES = {
    "5 %": lognormal(0.05),
    "30 %": lognormal(0.3),
    "shrinking": shrinking,
    "drifting": drifting,
    "skewed": skewed,
    "counts": counts,
    "with failures": with_failures,
}


def judgement_of(sizes, measures):
    """Judge every law, given a row of measures for each replication."""
    means = NoisyMeans(np.array(sizes, float), np.atleast_2d(measures).astype(float))
    if len(means.values) < FEWEST_VALUES:
        return None
    return judge(means, means.values, laws_by_name("n", is_tolerance=False))


def trials(law, noise, sizes, replications, count):
    """The judgements of `count` made-up sweeps. The seed is fixed."""
    rng = np.random.default_rng([len(sizes), replications])
    for _ in range(count):
        measures = law(np.array(sizes, float)) * noise(rng, (replications, len(sizes)))
        judgement = judgement_of(sizes, measures)
        if judgement:
            yield judgement


def outcomes(judgements, truth=None):
    """The share of sweeps with each outcome, where `truth` is the name of the true law."""
    tally = Counter()
    judgements = list(judgements)
    for judgement in judgements:
        first = judgement.rows[0]["law"]
        fitting = [row["law"] for row in judgement.rows if row["fits"]]
        tally["a law comes first"] += first != "constant"
        tally["first"] += first == truth
        tally["fits"] += truth in fitting
        tally["named"] += fitting == [truth]
        tally["another is named"] += judgement.names_a_law and first != truth
        tally["several fit"] += len(fitting) > 1
        tally["none fits"] += not fitting
    return {outcome: number / len(judgements) for outcome, number in tally.items()}
