"""Simulation speed, as a ratio to a bare SimPy echo of as many round trips."""

from common import cost_case, echo, line, ratio_line, timed

from cakesim.scenarios import Scenario
from cakesim.sim import run

REPEATS = 5


def against_echo(name: str, scenario: Scenario, target=None) -> None:
    """The best of a few alternating turns each. A run includes its transcript and audit."""

    def simulate():
        result = run(scenario)
        assert result.audit.holds
        return result.costs.queries

    ours, theirs = [], []
    for _ in range(REPEATS):
        seconds, queries = timed(simulate)
        ours.append(seconds)
        theirs.append(timed(lambda: echo(queries))[0])  # noqa: B023
    ratio_line(name, min(ours), min(theirs), queries, target)


def two_phase(n: int, querying: str) -> Scenario:
    case = cost_case(n)
    return Scenario(agents=case["steps"], protocol={"delta": case["delta"], "querying": querying})


def long_against_short_numbers() -> None:
    """At a fixed precision, the time of a query should not depend on the weights' digits."""

    def microseconds_a_query(max_weight: int) -> float:
        crowd = {"n": 100, "cells": 1000, "max_weight": max_weight}
        scenario = Scenario(population=crowd, precision={"bits": 32}).resolved()
        seconds, result = timed(lambda: run(scenario))
        return 1e6 * seconds / result.costs.queries

    turns = [(microseconds_a_query(999_999_999), microseconds_a_query(9)) for _ in range(REPEATS)]
    long, short = map(min, zip(*turns, strict=True))
    figure = f"{long / short:.2f} × ({long:.0f} µs a query)"
    line("32 bits, nine-digit to one-digit weights", figure, "≤ 1.3 ×", long <= 1.3 * short)


def main() -> None:
    against_echo("literal, 20 agents", two_phase(20, "literal"), 3)
    crowd = Scenario(population={"n": 100, "zeros": 0.2})
    against_echo("frugal, 100 agents", crowd.resolved(), 3)
    long_numbers = {"n": 100, "cells": 1000, "max_weight": 999_999_999}
    against_echo("frugal, 100 agents, nine digits, 1,000 cells", Scenario(population=long_numbers))
    long_against_short_numbers()
    for querying in ("frugal", "literal"):
        protocol = {"name": "discretized", "epsilon": 0.01, "querying": querying}
        crowd = Scenario(population={"n": 1000, "types": 9}, protocol=protocol)
        against_echo(f"discretized, {querying}, 1,000 agents of 9 types", crowd, 3)
    growing = Scenario(agents=cost_case(20)["steps"], protocol="interval-growing")
    # The target is the time of 90,000 round trips, for the 21,798 queries of this case.
    against_echo("interval-growing, 20 agents", growing, 4.1)
