import gc
import inspect
import weakref

import mesa
import pytest
from numpy.random import default_rng
from scripted import FOUR, fresh, join, pieces, without
from support import THREE

from cakesim.agents import Valuation
from cakesim.protocols import InputError, RunError
from cakesim.protocols.proportional.even_paz import EvenPaz
from cakesim.scenarios import Scenario
from cakesim.sim import Negotiation, run, verify


def test_a_step_is_a_round(telescope):
    model = Negotiation("telescope")
    assert all(isinstance(agent, mesa.Agent) for agent in model.agents)
    with pytest.raises(RunError, match="has not ended"):
        _ = model.result
    for _ in range(3):
        model.step()
    so_far = model.datacollector.get_model_vars_dataframe()
    assert list(so_far["round"]) == [0, 1, 2, 3]
    assert so_far["messages"].iloc[-1] == (telescope.transcript["round"] <= 3).sum()
    model.run_model()
    assert model.result.transcript.equals(telescope.transcript)
    assert {agent.name: agent.piece for agent in model.agents} == telescope.allocation


def test_the_collector_ends_at_the_results_figures(radio):
    model = Negotiation("radio")
    model.run_model()
    last = model.datacollector.get_model_vars_dataframe().iloc[-1]
    costs = radio.costs
    assert list(last[["round", "queries", "messages", "bits", "time"]]) == [
        *(costs.rounds, costs.queries, costs.messages, costs.bits, costs.time)
    ]
    agents = model.datacollector.get_agent_vars_dataframe().tail(3)
    assert list(agents["value"]) == list(radio.agents["value"])
    assert list(agents["answered"]) == list(costs.by_agent["queries"])


def test_batch_run():
    scenario = Scenario(agents=THREE)
    parameters = {"scenario": scenario, "protocol.delta": [0.1, 0.3], "seed": 5}
    rows = mesa.batch_run(Negotiation, parameters, display_progress=False)
    assert len(rows) == 6
    for row in rows:
        result = run(scenario.changed({"protocol.delta": row["protocol.delta"]}))
        assert (row["finished"], row["bits"]) == (True, result.costs.bits)
        assert row["value"] == result.agents.loc[row["name"], "value"]


def test_finished_models_are_freed():
    thresholds, references = gc.get_threshold(), []
    for _ in range(1000):
        model = Negotiation(Scenario(agents=[[1]], protocol="even-paz"), collect=False)
        model.run_model()
        references.append(weakref.ref(model))
    del model
    gc.collect()
    gc.collect()  # the first closes the agents' processes
    assert not any(reference() for reference in references)
    assert gc.get_threshold() == thresholds


def test_the_mediator_holds_no_agent_and_no_valuation():
    model = Negotiation("telescope", collect=False)
    model.step()
    seen, frontier = set(), [model._simulation.parties.mediator]
    while frontier:
        item = frontier.pop()
        assert not isinstance(item, Valuation | mesa.Agent | mesa.Model | Scenario)
        # The clock and its events wake every process; code reaches whole modules.
        is_shared = type(item).__module__.startswith("simpy") or inspect.isfunction(item)
        if id(item) not in seen and not is_shared and not isinstance(item, type):
            seen.add(id(item))
            frontier += gc.get_referents(item)
    assert len(seen) > 100


@pytest.mark.parametrize("method", ["guarantee", "step_bounds", "check", "least_queries", "divide"])
def test_a_fault_in_any_method_of_a_protocol_is_named_before_the_run(method):
    faulty = type("Faulty", (EvenPaz,), {"__module__": __name__, method: lambda *_: 1 / 0})
    with pytest.raises(RunError, match=r"raised ZeroDivisionError at .*test_model.py, line"):
        Negotiation(Scenario(agents=THREE, protocol=faulty))


def test_a_hopeless_run_is_refused_before_its_valuations_are_built():
    calls = []
    with pytest.raises(InputError, match="max_queries"):
        run(Scenario(agents=[{"density": calls.append}] * 2, protocol={"delta": 1e-12}))
    assert not calls


def stepped(rounds=5, **keys):
    model = Negotiation(Scenario(agents=FOUR), **keys)
    for _ in range(rounds):
        model.step()
    return model, {agent.name: agent for agent in model.agents}


def test_changes_between_steps_are_scripted_events_that_repeat():
    model, agents = stepped(**{"mediator.on_change": "restart"})
    agents["South"].remove()
    model.step()
    agents["East"].valuation = Valuation([0, 1, 4])
    model.apply(agents=[agents["North"]], network={"loss": 1}, until=model.seconds + 2)
    model.run_model()
    result = model.result
    assert pieces(result) == fresh(without("South") | {"East": [0, 1, 4]})
    assert [entry.round for entry in result.scenario.script] == [6, 7, 7]
    result.save("run")
    assert run("run/scenario.toml").transcript.equals(result.transcript) and verify("run")
    assert [agent.name for agent in model.agents] == ["North", "East", "West"]


def test_a_script_on_a_condition():
    model, agents = stepped(0)
    while model.allocation["South"] is None:
        model.step()
    assert model.costs.queries > 0 and model.seconds == model.env.now / 1e9 > 0
    agents["South"].remove()
    model.step()
    model.apply(agents="South", do="join")
    model.run_model()
    assert model.allocation == model.result.allocation == fresh(FOUR)
    assert len(model.agents) == 4 and verify(model.result)


def test_what_cannot_be_applied_is_refused_and_changes_nothing():
    model, agents = stepped()
    for keys, words in [
        ({"round": 2, "do": "leave"}, "round = 2 has passed"),
        ({"agents": "Nobody", "do": "leave"}, "no agent 'Nobody'"),
        ({"agents": "East", "do": "join"}, "only an agent that has left"),
    ]:
        with pytest.raises(InputError, match=words):
            model.apply(**keys)
    model.run_model()
    assert model.result.allocation == fresh(FOUR) and not model.result.scenario.script
    with pytest.raises(RunError, match="has ended"):
        agents["East"].valuation = [1]


def test_the_costs_so_far_do_not_disturb_the_run():
    model, _ = stepped()
    so_far = model.costs
    model.run_model()
    due = run(Scenario(agents=FOUR))
    assert (so_far.rounds, so_far.messages) == (5, (due.transcript["round"] <= 5).sum())
    assert model.costs.by_agent.equals(due.costs.by_agent)


def test_a_users_reporters_join_ours():
    held = {"held": lambda model: sum(map(bool, model.allocation.values()))}
    initial = {"initial": lambda agent: agent.name[0]}
    model, _ = stepped(collect={"model_reporters": held, "agent_reporters": initial})
    model.run_model()
    table = model.datacollector.get_model_vars_dataframe()
    assert (table["held"].iloc[0], table["held"].iloc[-1], "bits" in table) == (0, 4, True)
    assert "".join(model.datacollector.get_agent_vars_dataframe()["initial"][-4:]) == "NSEW"
    with pytest.raises(InputError, match="did you mean 'model_reporters'"):
        stepped(collect={"model_reporter": held})


def test_a_crash_can_be_a_failed_row_of_a_batch():
    parameters = {
        "scenario": Scenario(agents=THREE),
        "agents.1.behaviour": ["crashing", "truthful"],
        "on_error": "record",
    }
    rows = mesa.batch_run(Negotiation, parameters, display_progress=False)[::3]
    assert [row["finished"] for row in rows] == [False, True]
    assert "did not answer" in rows[0]["error"] and rows[1]["error"] is None


def test_it_takes_what_mesa_passes():
    assert inspect.signature(Negotiation).parameters["kwargs"].kind.name == "VAR_KEYWORD"
    models = [stepped(0, rng=default_rng(seed))[0] for seed in (1, 1, 2)]
    for model in models:
        model.run_model()
    first, same, other = (model.result.scenario.seed for model in models)
    assert first == same != other


def test_every_key_of_an_entry_can_be_set_on_an_agent_even_a_renamed_one():
    model = Negotiation(Scenario(agents=FOUR))
    north, south, east, _ = model.agents
    mesa.Agent(model)
    model.step()
    north.name, north.declared, south.network = "Norse", [0, 1], {"latency": 0.5}
    model.agents.remove(east)
    model.run_model()
    lie, link, leave = model.result.scenario.script
    assert (lie.agents, list(lie.declared.steps)) == (("North",), [0, 1])
    assert south.network.latency.value == link.network.latency.value == 0.5
    assert (leave.agents, leave.do, east.present) == (("East",), "leave", False)
    assert verify(model.result)


def test_a_removal_that_cannot_act_is_not_ignored(caplog):
    model = Negotiation(Scenario(agents=FOUR, script=[join("West", round=5)]))
    north, *_, west = model.agents
    with pytest.raises(InputError, match="West is yet to join"):
        west.remove()
    while not model.datacollector.model_vars["finished"][-1]:
        model.step()
    north.remove()
    assert "removing North changes no piece" in caplog.text
