"""How often the right law of growth is named, and how often a wrong one, on made-up data."""

from statistics import fmean

import common  # noqa: F401  # it puts the tests on the path
from made_up import LISTED, NOISES, UNLISTED, flat, lognormal, outcomes, trials

SIZES = [4, 8, 16, 32, 64]
FLAT_TARGET = 0.05
FLAT_TRIALS = 1000
TRIALS = 200


def flat_data() -> None:
    print(f"Flat data: how often a law comes before the constant, in {FLAT_TRIALS:,} sweeps")
    worst = 0.0
    for sizes in ([3, 6, 12], SIZES):
        for replications in (1, 2, 3, 5, 20):
            shares = {}
            for name, noise in NOISES.items():
                judgements = trials(flat, noise, sizes, replications, FLAT_TRIALS)
                shares[name] = outcomes(judgements)["a law comes first"]
            worst = max(worst, *shares.values())
            cells = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
            print(f"  {len(sizes)} values, {replications:2} replications: {cells}", flush=True)
    print(f"  The worst is {worst:.1%}. The target is at most {FLAT_TARGET:.0%}.")


def growing_data(replications: int, spread: float) -> None:
    print(f"{replications} replications, noise of {spread:.0%}, {TRIALS} sweeps for each law")
    noise = lognormal(spread)
    listed = [
        outcomes(trials(law, noise, SIZES, replications, TRIALS), name)
        for name, law in LISTED.items()
    ]
    for outcome in ("first", "named", "several fit", "none fits", "another is named"):
        print(f"  a listed law: {outcome} {fmean(shares[outcome] for shares in listed):.1%}")
    passed_off = {}
    for name, law in UNLISTED.items():
        judgements = trials(law, noise, SIZES, replications, TRIALS)
        passed_off[name] = outcomes(judgements)["another is named"]
    cells = ", ".join(f"{name} {share:.0%}" for name, share in passed_off.items())
    print(f"  another law is passed off: {fmean(passed_off.values()):.1%} ({cells})", flush=True)


def main() -> None:
    flat_data()
    for replications, spread in ((1, 0.1), (3, 0.1), (5, 0.1), (20, 0.1), (5, 0.3), (20, 0.3)):
        growing_data(replications, spread)
