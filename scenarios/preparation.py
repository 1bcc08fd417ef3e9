"""Prepares a scenario for a run, in four stages.

1. *Read* the scenario's file and its data tables (`scenario.py`, `merging.py`).
2. *Check* that the protocol can run it (`admission.py`).
3. *Resolve* every valuation into the weights of a step function (`resolving.py`).
4. *Build* the valuations and the protocol as the objects that a run uses (`roster.py`).

The cheap stages come first, so that a mistake is refused before much time is spent.
"""

from contextlib import nullcontext
from typing import NamedTuple

from ..protocols.core.errors import at
from ..protocols.core.protocol import Protocol
from .admission import check_protocol_applies, protocol_of, remark_if_likely_over_budget
from .merging import with_tables_read
from .resolving import resolve
from .roster import Roster
from .scenario import Scenario, Source, as_scenario
from .script import present_at_first


class Setup(NamedTuple):
    """All that one run starts from. A run may change the roster, so use a setup only once.

    Attributes:
        scenario: The resolved scenario.
        roster: The agents one by one, with their valuations.
        protocol: The protocol, which has been told the precision and the entitlements.
        present_at_first: For each agent, whether it takes part from the start.
    """

    scenario: Scenario
    roster: Roster
    protocol: Protocol
    present_at_first: list[bool]


def prepare(source: Source, *, forecasts: bool = False, place: str = "") -> Setup:
    """Take a scenario, or the name of its file, through all four stages.

    With `forecasts` the user is warned of a run that is likely to exceed `max_queries`. `place`,
    such as the name of the scenario's file, is put before the message of an error in a valuation.
    """
    return build(checked_and_resolved(source, forecasts=forecasts, place=place))


def checked_and_resolved(source: Source, *, forecasts: bool = False, place: str = "") -> Scenario:
    """Take a scenario through the first three stages. The arguments are those of `prepare`."""
    scenario = with_tables_read(as_scenario(source))
    check_protocol_applies(scenario)
    if forecasts:
        remark_if_likely_over_budget(scenario)
    with at(place) if place else nullcontext():
        return resolve(scenario)


def build(scenario: Scenario) -> Setup:
    """Take a scenario that has been checked and resolved through the last stage."""
    roster = Roster(scenario)
    present = present_at_first(scenario.script, roster.names)
    return Setup(scenario, roster, protocol_of(scenario), present)
