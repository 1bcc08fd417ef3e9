import json
from pathlib import Path

import pytest
from gmpy2 import mpq
from linear_program import asking
from support import PLUGIN, TESTS, THREE

from cakesim.protocols.core import registry
from cakesim.scenarios import Scenario, Study
from cakesim.sim import Result, run, sweep


def test_json_is_exact_and_the_witness_attains_it(cli, telescope):
    telescope.save("out")
    status, printed, said = cli("certify", "out", "--witness", "worst.toml", "--json")
    data = json.loads(printed)
    assert (status, data["holds"], said.splitlines()[-1]) == (0, True, "Wrote worst.toml")
    for name in ("envy", "share", "ratio", "spread"):
        assert data[name] == str(getattr(telescope.certificate, name))
    assert abs(run("worst.toml").audit.envy - mpq(data["envy"])) < 1e-9

    assert "exists" in cli("certify", "out", "--witness", "worst.toml")[2]
    assert cli("certify", "out", "--witness=worst.toml", "--attain=spread", "--overwrite")[0] == 0
    assert abs(run("worst.toml").audit.spread - mpq(data["spread"])) < 1e-9


def test_a_users_run_is_certified_without_its_code_and_an_open_promise_fails(cli):
    Path("mine.py").write_text(PLUGIN)
    Scenario(agents=[[1], [1]]).save("s.toml")
    assert cli("run", "s.toml", "--plugin=mine.py", "--protocol=prefix", "--out=out")[0] == 0
    del registry._classes["protocol"]["prefix"]
    status, printed, _ = cli("certify", "out", "--witness", "worst.toml")
    assert status == 1 and "DO NOT PROVE the guarantee: A2" in printed
    status, printed, _ = cli("run", "worst.toml", "--plugin=mine.py")
    assert status == 1 and "DOES NOT HOLD" in printed


def test_the_status_is_0_if_nothing_is_promised(cli):
    run(Scenario(agents=THREE, protocol=asking(pieces=[(0, 1), None, None])), out="out")
    status, printed, _ = cli("certify", "out", "--json")
    assert (status, json.loads(printed)["holds"]) == (0, None)


def test_an_agent_who_contradicts_itself_is_named(cli):
    agents = [{"steps": THREE[0], "behaviour": "noisy"}, *THREE[1:]]
    run(Scenario(agents=agents, protocol={"querying": "literal"}), out="out")
    status, printed, said = cli("certify", "out", "--json", "--witness", "worst.toml")
    data = json.loads(printed)
    assert (status, data["envy"], data["contradictory"]) == (1, None, ["A1"])
    assert "no valuation fits the answers of A1" in said and not Path("worst.toml").exists()


@pytest.mark.parametrize(
    "folder", [path.parent for path in sorted((TESTS / "saved").glob("*/*/result.json"))], ids=str
)
def test_the_folders_of_earlier_releases_have_a_certificate_and_steps(cli, folder):
    result = Result.load(folder)
    assert result.transcript["step"].max() == result.progress["step"].max()
    status, printed, said = cli("certify", folder, "--json")
    if not result.finished:
        assert status == 1 and "unfinished" in said
    elif len(result.audit.covers) == len(result.agents):
        assert mpq(json.loads(printed)["envy"]) >= result.audit.envy


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["out", "--witness", "worst.csv"], "end the name in .toml"),
        (["out", "--attain", "envy"], "add --witness FILE"),
        (["out", "--witness", "worst.toml", "--attain", "envi"], "'envy'"),
        (["out", "--witness", "out/scenario.toml", "--overwrite"], "part of the run"),
        (["nowhere"], "nowhere"),
        (["many"], "sweep"),
    ],
)
def test_bad_input(cli, radio, words, message):
    radio.save("out")
    sweep(Study(scenario="bluff"), out="many", workers=1)
    status, _, said = cli("certify", *words)
    assert status == 2 and message in said
