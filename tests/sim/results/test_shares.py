"""Divided pieces, leftovers and entitlements, from the referee to the files."""

import json
from pathlib import Path

import pandas as pd
import pytest
from gmpy2 import mpq

from cakesim.protocols import Guarantee, InputError, Protocol, RunError
from cakesim.scenarios import Scenario
from cakesim.sim import Negotiation, Result, compare, plots, run, verify
from cakesim.sim.results.result import as_run
from cakesim.sim.views.history import History
from cakesim.sim.views.replay.contents import replay_data

AGENTS = {"Ann": [3, 1, 0, 4], "Bob": [1, 1, 1, 1]}
ENDS, MIDDLE = [(0, "1/8"), ("1/8", "1/4"), ("3/4", 1)], ("1/4", "1/2")


def giving(*shares, promise=Guarantee(), **declared):  # noqa: B008
    def divide(self, n, rng):
        yield from ()
        return list(shares)

    members = {"name": "giving", "divide": divide, "guarantee": lambda self, n: promise}
    return type("Giving", (Protocol,), members | declared | {"__module__": __name__})


@pytest.fixture
def scenario():
    protocol = giving(ENDS, MIDDLE, divides_pieces=True, leaves_cake=True)
    return Scenario(agents=AGENTS, protocol=protocol, axis={"start": "08:00", "end": "16:00"})


@pytest.mark.parametrize(
    ("declared", "shares", "words"),
    [
        ({"leaves_cake": True}, (ENDS, MIDDLE), "gave 'Ann' 2 intervals; .* divides_pieces"),
        ({"divides_pieces": True}, (ENDS, MIDDLE), r"\[1/2, 3/4\] goes to nobody, .* leaves_cake"),
        ({"divides_pieces": True}, (ENDS, (0, "3/4")), "given twice"),
        ({"divides_pieces": True}, ([(0, "1/2"), ("1/4", 1)], None), "given twice"),
    ],
)
def test_the_referee_holds_a_protocol_to_what_it_declares(declared, shares, words):
    with pytest.raises(RunError, match=words):
        run(Scenario(agents=AGENTS, protocol=giving(*shares, **declared)))


def test_the_audit_values_the_whole_of_a_share(scenario):
    result = run(scenario, out="run")
    for own in (result, Result.load("run")):
        assert own.pieces == {"Ann": [(0, 0.25), (0.75, 1)], "Bob": [(0.25, 0.5)]}
        assert own.audit.exact_values.to_numpy().tolist() == [[7 / 8, 1 / 8], [1 / 2, 1 / 4]]
        assert (own.audit.envy, own.audit.waste, own.audit.cake_cuts) == (1 / 4, 1 / 8, 3)
    assert verify("run") == result.costs.messages == 6
    assert "08:00 to 10:00, 14:00 to 16:00" in str(result) and "Left over: 12:00 to 14:00" in str(
        result
    )


def test_no_interval_passes_for_the_whole(scenario, cli):
    result = run(scenario, out="run")
    [ann, bob] = json.loads(Path("run/result.json").read_text())["allocation"]
    assert (ann["piece"], ann["pieces"]) == (None, [["0", "1/4"], ["3/4", "1"]])
    assert bob["pieces"] == [bob["piece"]] == [["1/4", "1/2"]]
    result.export("agents.csv", "agents")
    assert list(pd.read_csv("agents.csv")[["left", "start"]].count(axis=1)) == [0, 2]
    result.export("pieces.csv", "pieces")
    rows = pd.read_csv("pieces.csv")
    assert list(rows["agent"] + rows["end"]) == ["Ann10:00:00", "Bob12:00:00", "Ann16:00:00"]
    model = Negotiation(scenario)
    model.run_model()
    assert {agent.name: agent.piece for agent in model.agents} == result.allocation
    assert model.datacollector.get_agent_vars_dataframe()["left"].tail(2).count() == 1


def test_the_views_show_every_interval(scenario):
    result = run(scenario)
    assert len(plots.trace(result).collections[0].get_paths()) == 3
    assert len(plots.allocation(result).collections[-1].get_paths()) == 3
    data = replay_data(as_run(result))
    assert data["frames"][-1]["changes"][0][1:3] == [[[0, 0.25], [0.75, 1]], 0.875]
    assert data["frames"][-1]["envy"] == 0.25 and "left over" in data["ending"]


def test_many_intervals_step_by_step_and_in_the_audit():
    entitled = {f"agents.A{k}.entitlement": k * k + 10 for k in range(1, 7)}
    result = run(Scenario(population={"n": 6}, protocol="cseh-fleiner").changed(entitled))
    history, values = History(as_run(result)), result.audit.exact_values
    steps = list(range(history.last_step + 1))
    own, _ = history.envies(steps, history.pieces(steps))
    assert result.audit.cake_cuts > 12 and (own[1:] >= own[:-1] - 1e-12).all()
    assert list(own[-1]) == pytest.approx(list(result.agents["value"]))
    assert result.audit.envy == max(max(row) - row[name] for name, row in values.iterrows())


@pytest.mark.parametrize(
    ("promise", "holds"),
    [
        ({"shares": ["3/8", "3/4"]}, True),
        ({"shares": ["3/4", "3/8"]}, False),
        ({"spread": "3/8"}, True),
        ({"spread": "1/3"}, False),
    ],
)
def test_shares_and_spread_are_audited(promise, holds):
    protocol = giving((0, "1/4"), ("1/4", 1), promise=Guarantee(**promise))
    assert run(Scenario(agents=AGENTS, protocol=protocol)).audit.holds is holds


def test_entitlements_are_honoured_or_refused():
    scenario = Scenario.load("telescope").changed({"agents.Comets.entitlement": 2})
    table = compare(scenario).set_index("protocol")
    assert list(table.index[table["error"].isna()]) == ["cseh-fleiner"]
    assert "does not honour unequal entitlements; use cseh-fleiner" in table["error"]["two-phase"]
    leaving = {
        "protocol": "cseh-fleiner",
        "script": [{"round": 2, "agents": "Pulsars", "do": "leave"}],
    }
    result = run(scenario.changed(leaving), out="run")
    assert Result.load("run").audit.guarantee.shares == (mpq(1, 2), mpq(1, 4), mpq(1, 4))
    assert result.audit.holds and verify("run") and result.agents["entitled"]["Comets"] == 0.5


def test_a_latecomers_entitlement_is_refused_before_the_run():
    agents = AGENTS | {"Cy": {"steps": [1], "entitlement": 3}}
    with pytest.raises(InputError, match="unequal entitlements"):
        Negotiation(Scenario(agents=agents, script=[{"at": 1, "agents": "Cy", "do": "join"}]))


def test_a_users_protocol_keeps_a_name_that_became_a_built_in_one(caplog):
    giving((0, 0.5), (0.5, 1), name="equitable")
    assert run(Scenario(agents=AGENTS, protocol="equitable")).costs.queries == 0
    assert "hides the built-in one" in caplog.text
