"""Wherever a guarantee appears, it says whom it covers and gives the measures among those."""

import json

import pytest

from cakesim.scenarios import Scenario, Study
from cakesim.sim import compare, plots, run, sweep
from cakesim.sim.results.result import as_run
from cakesim.sim.views.replay.contents import replay_data

LIAR = {"name": "Liar", "steps": [1, 0, 0, 0], "declared": [0, 0, 0, 1]}
AGENTS = [{"name": "Ann", "steps": [1]}, LIAR, {"name": "Bo", "steps": [1]}]
LYING = Scenario(agents=AGENTS, protocol="pivoting")


def test_beside_a_liar_the_measures_of_the_truthful_are_given(cli):
    result = run(LYING)
    audit = result.audit
    assert (audit.envy, audit.holds, audit.covers) == (1, True, ["Ann", "Bo"])
    assert audit.covered_envy <= 1e-6 and audit.share == 0 < audit.covered_share
    assert "for the truthful agents, Ann and Bo, whose envy is 0." in str(result)
    assert "among the truthful" in str(result) and "covered_envy=0" in repr(audit)
    LYING.save("lying.toml")
    printed = json.loads(cli("run", "lying.toml", "--json")[1])
    assert printed["envy"]["additive"] == 1
    assert printed["guarantee"] == {
        "holds": True,
        "covers": ["Ann", "Bo"],
        "envy": 0,
        "ratio": 1,
        "share": float(audit.covered_share),
    }
    lines = cli("compare", "lying.toml", "--protocols", "pivoting")[1].splitlines()
    assert lines[-1].split()[1:10] == ["envy", "≤", "1e-06", "for", "Ann", "and", "Bo", "0", "1"]
    row = sweep(Study(scenario=LYING), workers=1).runs.iloc[0]
    assert (row["envy"], row["covered"], row["covered_envy"]) == (1, 2, 0)


def test_the_pictures_say_whose_bound_they_show():
    result = run(LYING)
    legend = [text.get_text() for text in plots.envy(result).get_legend().get_texts()]
    assert legend == ["largest envy", "among the truthful", "their final bound, 1e-06"]
    page = replay_data(as_run(result))
    assert "Ann and Bo" in page["covers"]
    assert (page["frames"][-1]["envy"], page["frames"][-1]["coveredEnvy"]) == (1, 0)


@pytest.mark.parametrize("agents", [[[1], {"steps": [1], "behaviour": "noisy"}], [LIAR]])
def test_a_guarantee_that_covers_nobody_is_not_printed(agents):
    row = compare(Scenario(agents=agents), ["two-phase"]).iloc[0]
    assert (row["guarantee"], row["covered"]) == ("none applies", 0)
    assert row[["holds", "covered_envy"]].isna().all()
