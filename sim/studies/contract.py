"""The checks that every protocol should pass, whether it is built in or a user's."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ...protocols.core.errors import InputError, RunError
from ...protocols.core.settings import validated
from ...protocols.core.streams import Stream
from ...scenarios.scenario import Scenario
from ..engine.run import run
from ..engine.verification import verify
from ..results.claims import breach
from ..results.result import Result, as_run

_FAULTY_NETWORK = {
    "latency": {"distribution": "exponential", "mean": 0.01},
    "loss": 0.2,
    "duplication": 0.1,
}
_RANDOM_INSTANCES = 3  # for each number of agents
_RANDOM_CELLS = 8  # equal intervals of the cake, each with one weight
_CHANCE_OF_A_WEIGHT = 0.6  # the other cells of a random valuation are worth nothing
# This stretch is 1/997 of the cake. The number is prime, so that no protocol's grid has its ends.
_NARROW_STRETCH = [0] * 500 + [1] + [0] * 496
_BUDGET_FACTOR = 100  # it may take this many times the queries of the costliest other instance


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

    A run could keep its guarantee by luck. So if its answers do not prove the guarantee, the
    *witness* of its certificate is run too. That scenario gives the same answers from the worst
    valuations, and it must keep the guarantee as well. This is also tried for agents who value only
    one narrow stretch. That instance is not counted, and only a broken guarantee fails it.

    Args:
        protocol: A protocol, its class, its name, or a dictionary with its name and parameters.
        sizes: The numbers of agents to try. There are seven instances for each.
        seed: The seed of the random instances and of the runs.

    Returns:
        The number of instances that the protocol did not refuse.

    Raises:
        AssertionError: A run fails a check. The message gives its instance, and the error's
            attribute `witness` is the `Scenario` that fails. It is also raised if the protocol
            refuses every instance.
        InputError: The protocol is unknown, or its parameters are wrong.

    Example:
        >>> check_protocol("even-paz", sizes=[2])
        7
    """
    passed = []
    last_refusal = "no sizes were given"
    for n in sizes:
        for instance in _hard_instances(n, seed):
            scenario = _scenario_of(instance, protocol, seed)
            try:
                result = run(scenario)
                fault = _first_fault(scenario, result)
            except InputError as error:
                last_refusal = str(error)
                continue
            except RunError as error:
                fault = str(error)
            if fault:
                raise _failure(scenario, instance, f"{fault}\nagents={instance.steps}")
            passed.append((instance, result))
    if not passed:
        raise AssertionError(
            f"the protocol refused every instance: {last_refusal}; give other sizes"
        )
    # This comes last, since a fault on one of the plain instances is easier to understand.
    for instance, result in [*passed, *_runs_on_a_narrow_stretch(passed, protocol, seed)]:
        _check_it_was_no_luck(instance, result)
    return len(passed)


def _failure(scenario: Scenario, instance: _Instance, fault: str) -> AssertionError:
    error = AssertionError(f"{scenario.protocol.name}, on {instance.description}: {fault}")
    error.witness = scenario  # type: ignore[attr-defined]
    return error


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


def _first_fault(scenario: Scenario, result: Result) -> str | None:
    """Say which check the run of a scenario fails first. Return None if it passes them all."""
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


def _runs_on_a_narrow_stretch(
    passed: Sequence[tuple[_Instance, Result]], protocol: Any, seed: int
) -> Iterator[tuple[_Instance, Result]]:
    """Run agents who all value one narrow stretch, in each number that the protocol has taken.

    A coarse model of the valuations is nearly right on the other instances, but not on this one.
    """
    budget = _BUDGET_FACTOR * max(result.costs.queries + 1 for _, result in passed)
    for n in sorted({len(instance.steps) for instance, _ in passed}):
        instance = _Instance("agents who value only one narrow stretch", [_NARROW_STRETCH] * n)
        scenario = _scenario_of(instance, protocol, seed)
        try:
            yield instance, run(scenario.changed({"max_queries": budget}))
        except (InputError, RunError):
            continue  # a run that ends with no pieces has broken no guarantee


def _check_it_was_no_luck(instance: _Instance, result: Result) -> None:
    """Raise `AssertionError` if other valuations give the same answers, and fail the audit."""
    if result.certificate.holds is not False:
        return
    # The spread needs a witness of its own. With divided shares, so do the envy and the share.
    for figure in ("envy", "share", "spread"):
        witness = result.certificate.witness(figure)
        replayed = run(witness)
        if replayed.audit.holds is False:
            fault = (
                "its answers do not prove its guarantee, so it can keep that only by luck. For "
                f"some agents who give the very same answers, {breach(as_run(replayed))}. This "
                "error's `witness` is their scenario, which you can run or save."
            )
            raise _failure(witness, instance, fault)
