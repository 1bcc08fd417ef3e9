"""`pivoting` beside the `sperner` package, and on 2,000 hard instances."""

import time
from itertools import accumulate, pairwise

import numpy as np
import sperner
from common import cases, line, timed
from hard_instances import hard_instance

from cakesim.protocols import RunError
from cakesim.protocols.core.referee import Referee
from cakesim.protocols.core.without_network import run_without_network
from cakesim.protocols.envy_free.pivoting.protocol import Pivoting
from cakesim.scenarios import Scenario
from cakesim.sim import run

ALLOWED_SECONDS = 60
INSTANCES = 2000


def with_sperner(steps: list[list[int]]) -> int | None:
    """Its questions to a tolerance of 10^-6, answered in floats; `None` if time runs out."""
    levels = [np.append(0, np.cumsum(own)) for own in steps]
    grid = np.linspace(0, 1, len(levels[0]))
    deadline, asked = time.perf_counter() + ALLOWED_SECONDS, []

    def ask(agent, shares):
        if time.perf_counter() > deadline:
            raise TimeoutError
        asked.append(agent)
        ends = np.interp([0, *map(float, accumulate(shares))], grid, levels[agent])
        return int(np.argmax([high - low for low, high in pairwise(ends)]))

    try:
        sperner.divide(len(steps), ask, tolerance=1e-6)
    except TimeoutError:
        return None
    return len(asked)


def with_pivoting(scenario: Scenario) -> int:
    result = run(scenario.changed({"protocol": "pivoting"}))
    assert result.audit.holds
    return result.costs.queries


def beside_sperner() -> None:
    instances = [case["steps"] for case in cases("envy_free")]
    with_pivoting(Scenario(agents=instances[0]))  # imports are not the solver's time
    for number, steps in enumerate(instances):
        n, scenario = len(steps), Scenario(agents=steps)
        ours, queries = timed(lambda: with_pivoting(scenario))  # noqa: B023
        figure = f"{ours:.2f} s, {queries:,} queries"
        if number > 3:  # one minute of waiting for sperner is enough
            target = (f"< {ALLOWED_SECONDS} s", ours < ALLOWED_SECONDS) if n == 20 else ()
            line(f"{n} agents", figure, *target)
            continue
        theirs, questions = timed(lambda: with_sperner(steps))  # noqa: B023
        peer = f"{theirs:.2f} s, {questions:,}" if questions else f"unfinished at {theirs:.0f} s"
        line(
            f"{n} agents",
            f"{figure}; sperner {peer}",
            *(("faster", ours < theirs) if n >= 5 else ()),
        )
    seconds, queries = timed(lambda: with_pivoting(Scenario(population={"n": 50, "zeros": 0.1})))
    line("50 agents", f"{seconds:.2f} s, {queries:,} queries")


def solves(seed: int) -> bool:
    agents = hard_instance(seed)
    try:
        referee = Referee(Pivoting(), [f"A{index}" for index in range(len(agents))], seed)
        pieces = run_without_network(referee, lambda q: agents[q.agent].answer(q)).pieces
    except RunError:
        return False
    envies = (
        max(map(v.value, pieces)) - v.value(own) for v, own in zip(agents, pieces, strict=True)
    )
    return max(envies) * 10**6 <= 1


def main() -> None:
    beside_sperner()
    seconds, failed = timed(lambda: [seed for seed in range(INSTANCES) if not solves(seed)])
    figure = f"{len(failed)} failed in {seconds:.0f} s {failed[:5] or ''}"
    line(f"{INSTANCES:,} hard instances", figure, "none", not failed)
