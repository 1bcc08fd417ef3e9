"""What everybody would have got by telling the truth, to show what a lie has won."""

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
    """The protocol again, with no network. `None` if nobody lied, or if it then fails."""
    if all(agent.is_truthful for agent in roster.agents):
        return None
    for name in declarations_of(scenario.protocol).cost_only:
        parameter = type(scenario.protocol).model_fields[name]
        if not parameter.is_required():  # its default gives the same pieces, and sooner
            default = parameter.get_default(call_default_factory=True)
            scenario = scenario.changed({f"protocol.{name}": default})
    valuations = [at_precision(own, roster.precision) for own in roster.valuations]
    try:
        referee = Referee(
            protocol_of(scenario), roster.names, scenario.seed, max_queries=scenario.max_queries
        )
        return run_without_network(
            referee, lambda query: valuations[query.agent].answer(query)
        ).pieces
    except (InputError, RunError):
        return None
