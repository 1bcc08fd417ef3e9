"""The time of a certificate for 100 agents, as a ratio to the time of its run."""

from common import ratio_line, timed

from cakesim.scenarios import Scenario
from cakesim.sim import measure, run

REPEATS = 3
CROWD = {"n": 100, "zeros": 0.2}
CASES = {
    "two-phase, frugal": {},
    "two-phase, cached": {"protocol": {"querying": "cached"}},
    "pivoting, quick": {"protocol": {"name": "pivoting", "solver": "quick"}},
    "even-paz": {"protocol": "even-paz"},
    "one-third": {"protocol": "one-third"},
    "last-diminisher": {"protocol": "last-diminisher"},
    "dubins-spanier": {"protocol": "dubins-spanier"},
    "equitable": {"protocol": "equitable"},
    "cseh-fleiner": {"protocol": "cseh-fleiner"},
    "two-phase, 10,000 slots": {"precision": {"slots": 10_000}},
    "two-phase, 32 bits": {"precision": {"bits": 32}},
    "two-phase, nine digits, 1,000 cells": {
        "population": {"n": 100, "cells": 1000, "max_weight": 999_999_999}
    },
}


def against_the_run(name: str, scenario: Scenario, work, target=None) -> None:
    """The best of a few alternating turns each. A run includes its transcript and audit."""

    def simulate():
        result = run(scenario)
        assert result.audit.holds
        return result

    runs, ours = [], []
    for _ in range(REPEATS):
        seconds, result = timed(simulate)
        runs.append(seconds)
        ours.append(timed(lambda: work(result))[0])  # noqa: B023
    ratio_line(name, min(ours), min(runs), result.costs.queries, target)


def main() -> None:
    for name, keys in CASES.items():
        scenario = Scenario(**{"population": CROWD} | keys)
        against_the_run(name, scenario, lambda result: result.certificate, target=1)
    frugal = Scenario(population=CROWD)
    against_the_run("frugal, with a witness", frugal, lambda result: result.certificate.witness())
    against_the_run("frugal, the table progress", frugal, lambda result: result.progress)
    against_the_run("frugal, implied", frugal, lambda result: measure(result, "implied"))
