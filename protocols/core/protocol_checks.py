"""Checks that a protocol applies to a run, and that its claims are well formed."""

from collections.abc import Mapping

from gmpy2 import mpq

from .declarations import declarations_of
from .errors import InputError, RunError, at, listed, quote
from .faults import blaming
from .numbers import ZERO
from .protocol import Guarantee, Protocol
from .registry import known

_LARGEST_COUNT_SHOWN = 10**15  # a tiny tolerance may need a count with hundreds of digits

# Refusing a run to which a protocol does not apply


def admit(protocol: Protocol, n: int, max_queries: int) -> None:
    """Raise `InputError` if a protocol does not apply to a run, or must exceed `max_queries`."""
    with blaming(protocol):
        check_entitlements(protocol)
        protocol.check(n)
        _check_budget(protocol, n, max_queries)


def _check_budget(protocol: Protocol, n: int, max_queries: int) -> None:
    least = protocol.least_queries(n)
    if least > max_queries:
        needed = f"{least:,}" if least < _LARGEST_COUNT_SHOWN else "10^15"
        tolerance = declarations_of(protocol).tolerance
        # A protocol may need n(n − 1) queries at any tolerance. So a larger tolerance is suggested
        # only if more are needed.
        if tolerance and least > n * (n - 1):
            remedy = f"choose a larger {tolerance}"
        else:
            remedy = "use fewer agents"
        raise InputError(
            f"{protocol.name} needs at least {needed} queries for {n} agents, past max_queries "
            f"= {max_queries:,}; {remedy}, or raise max_queries"
        )


def check_entitlements(protocol: Protocol) -> None:
    """Raise `InputError` if the entitlements are unequal, and the protocol would ignore that."""
    are_unequal = len(set(protocol.common_knowledge.entitlements)) > 1
    if not are_unequal or protocol.honours_entitlements:
        return
    suitable = []
    for name, protocol_class in known("protocol").items():
        if getattr(protocol_class, "honours_entitlements", False):
            suitable.append(name)
    raise InputError(
        f"{protocol.name} does not honour unequal entitlements; use {listed(suitable)}, or make "
        "them equal"
    )


def check_count(protocol: Protocol, n: int, wanted: int) -> None:
    """Raise `InputError` unless there are `wanted` agents. A protocol's `check` may call this."""
    if n != wanted:
        raise InputError(
            f"{protocol.name} is for {wanted} agents, not {n}; try even-paz or pivoting"
        )


def check_exact(protocol: Protocol, reason: str) -> None:
    """Raise `InputError` if the run rounds points or values. A protocol's `check` may call this.

    The `reason` completes the sentence "it needs exact numbers, since ...".
    """
    if not protocol.common_knowledge.precision.is_exact:
        raise InputError(
            f"{protocol.name} needs exact numbers, since {reason}; drop the precision, or try "
            "pivoting"
        )


# Reading what a protocol claims


def checked_claims(
    protocol: Protocol, n: int, grain: mpq = ZERO
) -> tuple[Guarantee, dict[str, int]]:
    """Ask a protocol for its guarantee at the run's precision, and for its bounds on steps.

    A step is one change of pieces. At finite precision, cuts fall on the edges of slots (short
    intervals of the cake), and `grain` is the most that one slot is worth to any agent.

    Raises:
        RunError: If the protocol returns something of the wrong type or length.
    """
    precision = protocol.common_knowledge.precision
    with at(f"the Guarantee of {protocol.name!r}"):
        if precision.is_exact:
            guarantee = protocol.guarantee(n)
        else:
            guarantee = protocol.coarse_guarantee(n, grain, precision.unit)
    bounds = protocol.step_bounds(n)
    if not isinstance(guarantee, Guarantee):
        raise _wrong_return(protocol, "guarantee", guarantee, wanted="a Guarantee")
    if not isinstance(bounds, Mapping):
        raise _wrong_return(protocol, "step_bounds", bounds, wanted="a dictionary")
    if guarantee.shares is not None and len(guarantee.shares) != n:
        raise RunError(
            f"the protocol {protocol.name!r} must promise {n} shares, one for each agent"
        )
    return guarantee, {str(phase): int(bound) for phase, bound in bounds.items()}


def _wrong_return(protocol: Protocol, method: str, returned: object, wanted: str) -> RunError:
    return RunError(
        f"the protocol {protocol.name!r} returned {quote(returned)} from `{method}`; "
        f"return {wanted}"
    )
