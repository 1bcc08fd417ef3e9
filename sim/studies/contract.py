"""The checks that every protocol should pass, whether it is built in or a user's."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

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
_RANDOM_INSTANCES = 3  # for each number of agents
_RANDOM_CELLS = 8  # equal intervals of the cake, each with one weight
_CHANCE_OF_A_WEIGHT = 0.6  # the other cells of a random valuation are worth nothing


class _Instance(NamedTuple):
    """A hard instance. `steps` has a row for each agent: its weights on equal parts of the cake."""

    description: str
    steps: list[list[int]]


def check_protocol(protocol: Any, sizes: Iterable[int] = (1, 2, 3, 5), seed: int = 0) -> int:
    """Run a protocol on hard instances, and check that it does what every protocol must.

    Each run must partition the cake, and keep the protocol's guarantee and its bounds on steps
    (changes of pieces). The run must ask at least the protocol's `least_queries`, pass `verify`,
    and give the same pieces on a network that delays, loses and duplicates messages. The protocol
    may refuse some instances with `InputError`, but not all.

    Args:
        protocol: A protocol, its class, its name, or a dictionary with its name and parameters.
        sizes: The numbers of agents to try. There are seven instances for each.
        seed: The seed of the random instances and of the runs.

    Returns:
        The number of instances that the protocol did not refuse.

    Raises:
        AssertionError: A run fails a check, and the message gives its instance. It is also raised
            if the protocol refuses every instance.
        InputError: The protocol is unknown, or its parameters are wrong.

    Example:
        >>> check_protocol("even-paz", sizes=[2])
        7
    """
    accepted = 0
    last_refusal = "no sizes were given"
    for n in sizes:
        for instance in _hard_instances(n, seed):
            scenario = _scenario_of(instance, protocol, seed)
            try:
                fault = _first_fault(scenario)
            except InputError as error:
                last_refusal = str(error)
                continue
            except RunError as error:
                fault = str(error)
            if fault:
                raise AssertionError(
                    f"{scenario.protocol.name}, on {instance.description}: {fault}\n"
                    f"agents={instance.steps}"
                )
            accepted += 1
    if accepted == 0:
        raise AssertionError(
            f"the protocol refused every instance: {last_refusal}; give other sizes"
        )
    return accepted


def _hard_instances(n: int, seed: int) -> Iterator[_Instance]:
    """Yield instances of n agents with ties and worthless stretches, where protocols often fail."""
    rng = Stream.VALUATIONS.rng(seed, n)
    yield _Instance("uniform agents, who tie at every mark", [[1]] * n)
    yield _Instance("identical agents with zero stretches", [[0, 3, 0, 0, 2, 1, 0]] * n)

    disjoint = [[0] * n for _ in range(n)]
    for agent in range(n):
        disjoint[agent][agent] = 1
    yield _Instance("disjoint interests", disjoint)

    two_types = ([1, 0, 0], [0, 0, 1])
    yield _Instance("two types at opposite ends", [two_types[agent % 2] for agent in range(n)])

    for _ in range(_RANDOM_INSTANCES):
        steps = rng.integers(1, 10, (n, _RANDOM_CELLS))
        steps[rng.random((n, _RANDOM_CELLS)) >= _CHANCE_OF_A_WEIGHT] = 0
        steps[range(n), rng.integers(_RANDOM_CELLS, size=n)] += 1  # so that no row is all zeros
        yield _Instance("random steps with zeros", steps.tolist())


def _scenario_of(instance: _Instance, protocol: Any, seed: int) -> Scenario:
    """Make the scenario of an instance, with unequal entitlements if the protocol honours them."""
    scenario = validated(Scenario, {"agents": instance.steps, "protocol": protocol, "seed": seed})
    if not scenario.protocol.honours_entitlements:
        return scenario
    entitlements = {}
    for number in range(1, len(instance.steps) + 1):
        entitlements[f"agents.{number}.entitlement"] = 1 + number**2 % 5  # 2, 5, 5, 2, 1, 2, ...
    return scenario.changed(entitlements)


def _first_fault(scenario: Scenario) -> str | None:
    """Run a scenario, and say which check it fails first. Return None if it passes them all."""
    result = run(scenario)
    broken_promise = breach(as_run(result))
    if broken_promise:
        return broken_promise
    if result.costs.queries < scenario.protocol.least_queries(len(scenario.agents)):
        return "it needs fewer queries than its least_queries says"
    try:
        verify(result)
    except RunError as error:
        return f"it fails verify, so it keeps state or uses chance other than rng: {error}"
    on_a_faulty_network = run(scenario.changed({"network": _FAULTY_NETWORK}))
    if on_a_faulty_network.allocation != result.allocation:
        return "a faulty network changes its pieces"
    return None
