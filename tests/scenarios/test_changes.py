from pathlib import Path

import numpy as np
import pytest

from cakesim.scenarios import Scenario
from cakesim.sim import Negotiation, Result, run


def steps_of(scenario):
    return {agent.name: agent.steps for agent in scenario.resolved().agents}


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"agents": [[1, 1], [2, 5]]}, "A1"),
        ({"agents": [{"steps": [1], "count": 2}, {"normal": {"mean": 0, "sd": 1}}]}, "a3"),
        ({"agents": [{"name": "Crew", "steps": [1], "count": 3}]}, "Crew 2"),
        ({"population": {"n": 3}}, "A1"),
        ({"table": {"file": "t.csv"}, "agents": [[1]]}, "south"),
        ({"table": {"file": "t.csv"}, "agents": [[1]]}, "A3"),
    ],
)
def test_a_valuation_reaches_an_agent_by_the_name_that_it_goes_by(keys, name):
    Path("t.csv").write_text("North,South\n1,2\n3,4\n")
    scenario = Scenario(**keys, protocol="even-paz")
    before = run(scenario.changed({"seed": 3}))
    changes = {f"agents.{name}.steps": [4, 1, 7], f"agents.{name}.network.loss": 0.1, "seed": 3}
    after = run(scenario.changed(changes))
    assert list(after.allocation) == list(before.allocation)
    [changed] = [agent for agent in after.scenario.agents if agent.steps == (4, 1, 7)]
    assert (changed.name.lower(), changed.network.loss) == (name.lower(), 0.1)
    kept = {agent.steps for agent in after.scenario.agents} - {changed.steps}
    assert kept <= {agent.steps for agent in before.scenario.agents}
    in_one_key = {f"agents.{name}": {"steps": [4, 1, 7], "network": {"loss": 0.1}}, "seed": 3}
    assert run(scenario.changed(in_one_key)).scenario == after.scenario


def test_a_valuation_for_a_new_name_adds_an_agent():
    added = Scenario(agents={"North": [1]}).changed({"agents.South.steps": [2]})
    assert steps_of(added) == {"North": (1,), "South": (2,)}


def test_an_agent_that_is_given_only_weights_keeps_its_name_and_its_other_keys():
    scenario = Scenario(agents={"North": {"steps": [1], "behaviour": "noisy"}})
    changed = scenario.changed({"agents.North": [2], "agents.South": np.array([3, 4])})
    assert steps_of(changed) == {"North": (2,), "South": (3, 4)}
    assert changed.agents[0].behaviour.name == "noisy"


@pytest.mark.parametrize(
    ("change", "name"),
    [({"agents.North": {"name": "Zed", "steps": [2]}}, "Zed"), ({"agents.1": [2]}, "A1")],
)
def test_an_entry_with_a_name_or_a_number_replaces_the_whole_entry(change, name):
    changed = Scenario(agents={"North": {"steps": [1], "behaviour": "noisy"}}).changed(change)
    assert list(run(changed).allocation) == [name]
    assert changed.agents[0].behaviour.name == "truthful"


def test_a_seed_may_be_drawn_and_is_then_saved():
    def seed(given):
        return Scenario(seed=given, agents=[[1]]).seed

    assert seed(np.uint8(7)) == 7 and seed(None) != seed(None)
    rng = np.random.default_rng(7)
    assert seed(np.random.default_rng(7)) == seed(rng) != seed(rng)
    assert Negotiation("bluff", rng=rng).run_model() is None
    first = run(Scenario(seed=None, population={"n": 3}), out="run")
    assert Result.load("run").scenario.seed == first.scenario.seed > 0
    again = Scenario(seed=first.scenario.seed, population={"n": 3})
    assert run(again).allocation == first.allocation


def test_a_default_name_can_be_renamed_or_multiplied():
    scenario = Scenario(agents=[[1], [2]]).changed({"agents.A1.count": 2, "agents.A2.name": "Zed"})
    assert list(run(scenario).allocation) == ["A1 1", "A1 2", "Zed"]


def test_the_edges_of_slots_may_be_changed_to_an_array():
    changed = Scenario.load("bluff").changed({"precision.slots": np.array([0, 0.25, 1])})
    assert changed.precision.slots == (0, 0.25, 1)
