"""Finds what everybody would have got by telling the truth, to show what a lie has won."""

from ...agents.coarse import at_precision
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError, RunError
from ...protocols.core.pieces import Share
from ...protocols.core.referee import Referee
from ...protocols.core.without_network import run_without_network
from ...scenarios.admission import protocol_of
from ...scenarios.roster import Roster
from ...scenarios.scenario import Scenario


def truthful_pieces(scenario: Scenario, roster: Roster) -> list[Share] | None:
    """Run the protocol again with true answers and no network, and return its pieces.

    Return `None` if nobody lied, or if the protocol fails on the true answers.
    """
    if all(agent.is_truthful for agent in roster.agents):
        return None
    scenario = _with_default_costs(scenario)
    valuations = [at_precision(valuation, roster.precision) for valuation in roster.valuations]
    try:
        referee = Referee(
            protocol_of(scenario), roster.names, scenario.seed, max_queries=scenario.max_queries
        )
        ending = run_without_network(referee, lambda query: valuations[query.agent].answer(query))
    except (InputError, RunError):
        return None
    return ending.pieces


def _with_default_costs(scenario: Scenario) -> Scenario:
    """Reset the parameters that affect only the costs. Their defaults make the run quicker."""
    for name in declarations_of(scenario.protocol).cost_only:
        parameter = type(scenario.protocol).model_fields[name]
        if not parameter.is_required():
            default = parameter.get_default(call_default_factory=True)
            scenario = scenario.changed({f"protocol.{name}": default})
    return scenario
