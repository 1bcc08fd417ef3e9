"""Gathers the data for a run's replay. A large run is sampled, so that the page stays small."""

from typing import Any

from ....protocols.core.protocol import Protocol
from ....scenarios.axis import Axis
from ....scenarios.text import tidy
from ...results.claims import covered_in_words, guarantee_in_brief, verdict
from ...results.run import Run
from ...results.summary import describe_protocol
from ..floats import inner_edges
from ..history import CROWD, History
from ..palette import colour, ink_on
from ..reasons import Reasons
from .frames import (
    DIGITS,
    MOST_CELLS,
    MOST_DENSITIES,
    Frame,
    as_outline,
    frames_of,
    shows_boosted_values,
)


def replay_data(run: Run) -> dict[str, Any]:
    """Return what the page's JavaScript reads as `run`: some texts, the agents and the frames."""
    history = History(run)
    scenario = run.scenario
    frames = frames_of(history)
    agents = []
    for agent, name in enumerate(run.names):
        agents.append([name, colour(agent), ink_on(colour(agent))])
    valuations = history.agents_at(0).valuations[:MOST_DENSITIES]
    # An unfinished run has no allocation, and so no guarantee to show.
    guarantee = ""
    envy_bound = None
    covered_agents = ""
    if run.finished:
        guarantee = guarantee_in_brief(run)
        envy_bound = run.standings.envy_bound
        covered_agents = covered_in_words(run)
    return {
        "title": _title(run),
        "story": scenario.story,
        "protocol": describe_protocol(scenario),
        "rules": _rules(scenario.protocol),
        "citation": tidy(str(scenario.protocol.citation)),
        "guarantee": guarantee,
        "caveat": Reasons(history).caveat(),
        "boosted": shows_boosted_values(history),
        "swaps": list(history.declarations.swap_steps),
        "ending": _ending(run),
        "thinned": _what_is_left_out(history, frames),
        "bound": envy_bound,
        "covers": covered_agents,
        "unit": scenario.axis.unit,
        "ticks": ticks_for_a_page(scenario.axis),
        "slots": [round(edge, DIGITS) for edge in inner_edges(run.roster.precision)],
        "agents": agents,
        "densities": [as_outline(valuation) for valuation in valuations],
        "frames": frames,
    }


def ticks_for_a_page(axis: Axis) -> dict[str, list[tuple[float, str]]]:
    """Return an axis's ticks for a wide window and for a narrow one. The page picks one list."""
    return {"wide": axis.ticks(7), "narrow": axis.ticks(4)}


def _title(run: Run) -> str:
    if run.scenario.title:
        return run.scenario.title
    if len(run.names) == 1:
        return "1 agent divides a cake"
    return f"{len(run.names):,} agents divide a cake"


def _rules(protocol: Protocol) -> str:
    """Return the `rules_in_brief` of the protocol's own class, or else that class's docstring.

    Inherited texts are ignored, because a parent's rules may be untrue of a subclass.
    """
    stated = vars(type(protocol))
    rules = stated.get("rules_in_brief") or stated.get("__doc__") or ""
    return tidy(" ".join(str(rules).split()))


def _ending(run: Run) -> str:
    if not run.finished:
        return f"The run is unfinished: {run.error}."
    if run.standings.leftover:
        return f"The white part is left over. {verdict(run)}"
    return verdict(run)


def _what_is_left_out(history: History, frames: list[Frame]) -> str:
    """Tell the reader what the page leaves out, if it leaves out anything."""
    n = len(history.names)
    shown = []
    steps_shown = len(frames) - 1  # the first frame is the empty allocation
    if steps_shown < history.last_step:
        shown.append(f"{steps_shown:,} of the {history.last_step:,} steps")
    messages_shown = sum(len(frame["messages"]) for frame in frames)
    if messages_shown < history.run.costs.messages:
        shown.append(f"{messages_shown:,} of the {history.run.costs.messages:,} messages")
    if n > MOST_DENSITIES:
        shown.append(f"the densities of the first {MOST_DENSITIES} of {n:,} agents")
    if n > CROWD:
        shown.append("only each agent's strongest envy")
    valuations = history.agents_at(0).valuations[:MOST_DENSITIES]
    if any(len(valuation.knots) - 1 > MOST_CELLS for valuation in valuations):
        shown.append(f"densities averaged over {MOST_CELLS} cells")
    if not shown:
        return ""
    return f"To stay small, this page shows {'; '.join(shown)}."
