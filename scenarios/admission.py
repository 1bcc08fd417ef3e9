"""Checks that a scenario's protocol can run it, before any valuation is built.

Building the valuations of thousands of agents takes long, and a run that cannot succeed should be
refused at once. So these checks look at no valuation. They do look at the *script*, the list of
planned events, because agents who leave or join change the number that the protocol must accept.
"""

from ..agents.behaviours import will_crash
from ..protocols.core.declarations import declarations_of
from ..protocols.core.epochs import ANNOUNCE
from ..protocols.core.errors import InputError, RunError, at, quote, suggest
from ..protocols.core.faults import raised_by
from ..protocols.core.numbers import ONE
from ..protocols.core.protocol import (
    CommonKnowledge,
    Protocol,
    for_some_agents,
    with_common_knowledge,
)
from ..protocols.core.protocol_checks import admit
from ..protocols.core.remarks import remark
from ..protocols.core.words import plural
from .agent import members, with_a_valuation
from .keys import ScenarioKeys, headcount, names_of
from .precision import precision_of
from .script import agents_named_by, comings_and_goings, present_at_first

_LONG_RUN = 100_000  # in queries; a run with a smaller budget ends too soon to need a warning


def protocol_of(scenario: ScenarioKeys) -> Protocol:
    """Return a scenario's protocol, which has been told the precision and the entitlements."""
    entitlements = [agent.entitlement for _, agent in members(with_a_valuation(scenario.agents))]
    if scenario.population:
        entitlements += [ONE] * scenario.population.n
    common = CommonKnowledge(precision_of(scenario.precision), tuple(entitlements))
    return with_common_knowledge(scenario.protocol, common)


def check_protocol_applies(scenario: ScenarioKeys) -> None:
    """Raise `InputError` unless the protocol accepts every number of agents that the run may have.

    The scenario's data tables must have been read.
    """
    protocol = protocol_of(scenario)
    names = names_of(scenario)
    count_at_first = sum(present_at_first(scenario.script, names))
    if count_at_first > 0:
        admit(
            for_some_agents(protocol, range(count_at_first)), count_at_first, scenario.max_queries
        )
    _check_phases_exist(scenario, protocol)
    fewest = max(_count_always_present(scenario, names), 1)
    for count in range(fewest, len(names) + 1):
        if count != count_at_first:
            with at(f"the script may leave {count} {plural(count, 'agent')}"):
                admit(for_some_agents(protocol, range(count)), count, scenario.max_queries)


def _check_phases_exist(scenario: ScenarioKeys, protocol: Protocol) -> None:
    if not protocol.phase_names:  # the protocol does not list its phases
        return
    phases = [*protocol.phase_names, ANNOUNCE]
    for number, entry in enumerate(scenario.script, 1):
        if entry.phase is not None and entry.phase not in phases:
            raise InputError(
                f"script[{number}]: {protocol.name} has no phase {quote(entry.phase)}; "
                + suggest(entry.phase, phases)
            )


def _count_always_present(scenario: ScenarioKeys, names: list[str]) -> int:
    """Count the agents who neither join nor leave, nor crash and are then dropped from the run."""
    sometimes_absent = set()
    for agent, moves in enumerate(comings_and_goings(scenario.script, names)):
        if moves:
            sometimes_absent.add(agent)
    crashing = 0
    if scenario.mediator.on_silence == "drop":
        for entry in scenario.script:
            if will_crash(entry.behaviour) and entry.until is None:
                sometimes_absent.update(agents_named_by(entry, names))
        crashing = sum(agent.count for agent in scenario.agents if will_crash(agent.behaviour))
    return len(names) - len(sometimes_absent) - crashing


def remark_if_likely_over_budget(scenario: ScenarioKeys) -> None:
    """Warn of a long run that usually exceeds `max_queries`. Easy valuations may need fewer."""
    if scenario.max_queries < _LONG_RUN:
        return
    usual_queries = declarations_of(scenario.protocol).usual_queries
    if usual_queries is None:
        return
    protocol = protocol_of(scenario)
    n = headcount(scenario)
    try:
        usual = int(usual_queries(protocol, n))
    except Exception as failure:
        raise RunError(f"in usual_queries, {raised_by(protocol, failure)}") from failure
    if usual > scenario.max_queries:
        rounded = float(f"{usual:.1g}")
        remark(
            f"With these settings and {n:,} agents, {protocol.name} usually needs over "
            f"{rounded:,.0f} queries, so it will likely fail at max_queries = "
            f"{scenario.max_queries:,}."
        )
