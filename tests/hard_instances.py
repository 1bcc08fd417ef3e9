"""Seeded instances that are hard on `pivoting`. The tests run a few, the benchmark 2,000."""

from fractions import Fraction

import numpy as np

from cakesim.agents import Valuation

KINDS = ("random", "zeros", "identical", "types", "disjoint", "far apart", "narrow", "spikes")


def hard_instance(seed):
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    n, cells = int(rng.integers(1, 9)), int(rng.integers(8, 33))
    steps = rng.integers(1, 10, (n, cells))
    if kind in ("zeros", "types", "narrow", "spikes"):
        steps *= rng.random((n, cells)) < rng.uniform(0.1, 0.7)
        steps[np.arange(n), rng.integers(cells, size=n)] += 1
    if kind == "identical":
        steps[:] = steps[0] * (np.arange(cells) % 3 != 1)
    if kind == "types":
        steps = steps[rng.integers(min(n, 2), size=n)]
    if kind == "disjoint":
        steps *= rng.permutation(np.arange(cells) % n) == np.arange(n)[:, None]
    if kind == "far apart":
        steps *= 10 ** rng.choice([0, 9], (n, cells), p=[0.7, 0.3])
    if kind == "narrow":  # all value within 0.1 % of the cake
        start = Fraction(int(rng.integers(1, 998)), 1000)
        ends = [0, *(start + Fraction(i, 1000 * cells) for i in range(cells + 1)), 1]
        return [Valuation([0, *row, 0], ends) for row in steps.tolist()]
    if kind == "spikes":  # cells whose widths differ a millionfold
        widths = np.cumsum([0, *(10 ** rng.integers(0, 7, cells))]).tolist()
        return [Valuation(row, [Fraction(w, widths[-1]) for w in widths]) for row in steps.tolist()]
    return [Valuation(row) for row in steps.tolist()]
