from pathlib import Path

import pytest
from scripted import FOUR, join, leave

from cakesim.protocols import InputError
from cakesim.scenarios import Scenario, Study
from cakesim.sim import run, sweep

OUTAGE = {"at": 2.0, "until": 5.0, "agents": ["North"], "network": {"loss": 1}}


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (
            [leave("Suoth", round=3)],
            r"script\[1\]: there is no agent 'Suoth'; did you mean 'South'",
        ),
        ([leave("South")], "say when it happens"),
        ([leave("South", at=1, round=2)], "say when it happens"),
        ([{"at": 1}], "nothing happens"),
        ([leave("South", at=1, until=2)], "until undoes only"),
        ([{"at": 1, "until": 2, "steps": [1]}], "until undoes only"),
        ([OUTAGE | {"until": 1}], "must come after the start"),
        ([leave("South", round=3), leave("South", round=9)], r"script\[2\]: .* leave twice"),
        ([leave("South", round=3, steps=[1])], "takes no other change"),
        ([{"round": 3, "do": "join"}], "everybody joins later"),
        ([leave("South", phase="crumb")], "no phase 'crumb'; did you mean 'crumbs'"),
        ([leave("South", round=0)], "1 or more"),
        ([{"round": 1, "do": "laeve"}], "leave"),
        ([{"round": 1, "steps": [0, 0]}], "no weight is above 0"),
        ([{"round": 1, "behaviour": "noizy"}], "did you mean 'noisy'"),
        ([{"round": 1, "agents": [], "do": "leave"}], "agents is empty"),
        (leave("South", round=3), r"start each entry with \[\[script\]\]"),
        ([OUTAGE] * 1001, "past the limit of 1,000"),
    ],
)
def test_a_script_that_cannot_make_sense_is_refused_before_the_run(script, words):
    with pytest.raises(InputError, match=words):
        run(Scenario(agents=FOUR, script=script), out="run")
    assert not Path("run").exists()


def test_a_protocol_for_a_fixed_number_is_refused_if_the_number_may_change():
    scenario = Scenario(agents=[[1], [2]], protocol="cut-and-choose", script=[leave("A1", round=2)])
    with pytest.raises(InputError, match="the script may leave 1 agent"):
        run(scenario)


def test_a_script_survives_its_file():
    script = [OUTAGE, join("South", round=4), {"phase": "crumbs", "density": lambda x: 1 + x}]
    scenario = Scenario(agents=FOUR, script=script, mediator={"on_change": "restart"})
    scenario.save("s.toml")
    assert Scenario.load("s.toml").resolved().script == scenario.resolved().script
    assert Path("s.toml").read_text().count("[[script]]") == 3


def test_a_new_trigger_or_valuation_replaces_the_old():
    scenario = Scenario(agents=FOUR, script=[{"round": 5, "steps": [1, 2]}])
    [entry] = scenario.changed({"script.1.at": 3, "script.1.linear": [[0, 0], [1, 1]]}).script
    assert (entry.at, entry.round, entry.steps) == (3, None, None)


def test_names_reach_groups_populations_and_tables():
    Path("t.csv").write_text("at,Ann,Bob\na,1,2\nb,2,1\n")
    scenario = Scenario(
        table="t.csv",
        agents=[{"name": "Crew", "count": 2, "steps": [1]}],
        population={"n": 2},
        script=[leave("ann", "Crew", "A6", round=2)],
    )
    assert list(run(scenario).agents.query("present").index) == ["Bob", "A5"]


def test_a_grid_varies_an_entry():
    scenario = Scenario(agents=FOUR, script=[leave("South", round=1)])
    runs = sweep(Study(scenario=scenario, grid={"script.1.round": [5, 9999]}), workers=1).runs
    assert (list(runs["epochs"]), list(runs["unfired"])) == ([2, 1], [0, 1])
    assert runs["later_queries"][0] > runs["later_queries"][1] == 0


def test_an_unknown_newcomer_is_told_where_to_be_listed():
    script = [{"round": 2, "agents": ["West"], "do": "join"}]
    with pytest.raises(InputError, match="a newcomer must be listed among the agents too"):
        run(Scenario(agents={"North": [1], "South": [1]}, script=script))
