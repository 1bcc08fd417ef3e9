"""The checks that every protocol should pass, ours and a user's."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...protocols.core.errors import InputError, RunError
from ...protocols.core.settings import validated
from ...protocols.core.streams import Stream
from ...scenarios.scenario import Scenario
from ..engine.run import run
from ..engine.verification import verify
from ..results.claims import breach
from ..results.result import as_run

_FAULTY_NETWORK = {
    "latency": {"distribution": "exponential", "mean": 0.01},
    "loss": 0.2,
    "duplication": 0.1,
}


def _instances(n: int, seed: int) -> Iterator[tuple[str, list[list[int]]]]:
    rng = Stream.VALUATIONS.rng(seed, n)
    yield "uniform agents, who tie at every mark", [[1]] * n
    yield "identical agents with zero stretches", [[0, 3, 0, 0, 2, 1, 0]] * n
    yield "disjoint interests", [[int(cell == agent) for cell in range(n)] for agent in range(n)]
    yield "two types at opposite ends", [[[1, 0, 0], [0, 0, 1]][agent % 2] for agent in range(n)]
    for _ in range(3):
        steps = rng.integers(1, 10, (n, 8)) * (rng.random((n, 8)) < 0.6)
        steps[range(n), rng.integers(8, size=n)] += 1
        yield "random steps with zeros", steps.tolist()


def check_protocol(protocol: Any, sizes: Iterable[int] = (1, 2, 3, 5), seed: int = 0) -> int:
    """Run a protocol on hard instances with these numbers of agents, and count those it took.

    Raises `AssertionError`, with the instance, unless each run partitions the cake, keeps the
    guarantee and the step bounds, replays from its transcript, and gives the same pieces on a
    faulty network. The protocol may refuse an instance with `InputError`, but not all of them.
    """
    taken, refusal = 0, "no sizes were given"
    for n in sizes:
        for shows, steps in _instances(n, seed):
            scenario = validated(Scenario, {"agents": steps, "protocol": protocol, "seed": seed})
            if scenario.protocol.honours_entitlements:
                unequal = {f"agents.{k}.entitlement": 1 + k * k % 5 for k in range(1, n + 1)}
                scenario = scenario.changed(unequal)
            try:
                fault = _fault(scenario)
            except InputError as error:
                refusal = str(error)
                continue
            except RunError as error:
                fault = str(error)
            if fault:
                raise AssertionError(
                    f"{scenario.protocol.name}, on {shows}: {fault}\nagents={steps}"
                )
            taken += 1
    if not taken:
        raise AssertionError(f"the protocol refused every instance: {refusal}; give other sizes")
    return taken


def _fault(scenario: Scenario) -> str | None:
    result = run(scenario)
    if broken := breach(as_run(result)):
        return broken
    if result.costs.queries < scenario.protocol.least_queries(len(scenario.agents)):
        return "it needs fewer queries than its least_queries says"
    try:
        verify(result)
    except RunError as error:
        return f"it does not replay, so it keeps state or uses chance other than rng: {error}"
    if run(scenario.changed({"network": _FAULTY_NETWORK})).allocation != result.allocation:
        return "a faulty network changes its pieces"
    return None
