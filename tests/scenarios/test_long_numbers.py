"""`max_digits` lets one scenario have numbers past the usual limit."""

from pathlib import Path

import pytest
from gmpy2 import mpq, mpz

from cakesim import InputError, Result, Scenario, Study, run, sweep, verify
from cakesim.scenarios import files

DIGITS = 6001  # past Python's own limit of 4,300 digits for reading a whole number
POINT = mpq(mpz(10) ** 6000 // 3, mpz(10) ** 6000 + 1)
AGENTS = [{"steps": [POINT, mpz(10) ** 6000], "breakpoints": [0, POINT, 1]}, {"steps": [1]}]


def long_scenario(**keys):
    return Scenario(**{"agents": AGENTS, "max_digits": DIGITS, "protocol": "even-paz"} | keys)


def test_a_long_number_is_refused_with_the_key_that_allows_it():
    with pytest.raises(InputError, match=r"more than 1000 digits.*max_digits"):
        Scenario(agents=AGENTS)
    with pytest.raises(InputError, match="more than 6000 digits"):
        long_scenario(max_digits=DIGITS - 1)


def test_one_scenario_does_not_raise_the_limit_for_the_next():
    long_scenario()
    with pytest.raises(InputError, match="1000 digits"):
        Scenario(agents=AGENTS)


@pytest.mark.parametrize("digits", [999, "many", 1500.5])
def test_a_wrong_limit_is_named(digits):
    with pytest.raises(InputError, match="max_digits"):
        Scenario(agents=[[1]], max_digits=digits)


def test_long_numbers_are_saved_changed_run_and_verified():
    long_scenario().save("long.toml")
    scenario = Scenario.load("long.toml").changed({"seed": 3})
    assert scenario.agents[0].breakpoints[1] == POINT
    result = run(scenario)
    result.save("out")
    assert Result.load("out").allocation == result.allocation
    assert verify("out") == result.costs.messages


def test_a_script_and_a_lie_may_have_long_numbers():
    script = [{"round": 1, "agents": "A2", **AGENTS[0]}]
    liar = {"steps": [1], "declared": AGENTS[0]}
    run(long_scenario(agents=[liar, [1]], script=script)).save("out")
    assert Result.load("out").scenario.script[0].breakpoints[1] == POINT


def test_a_sweep_with_long_numbers_resumes():
    study = Study(scenario=long_scenario(), grid={"protocol": ["even-paz", "cut-and-choose"]})
    first = sweep(study, out="out", workers=1)
    assert first.runs["holds"].all()
    assert sweep(Study.load("out/study.toml"), out="out", workers=1).runs.equals(first.runs)


def test_only_a_file_with_max_digits_may_be_past_the_limit_on_size(monkeypatch):
    long_scenario().save("long.toml")
    Path("padded.toml").write_text("agents = [[1]]\n" + "#\n" * 5000)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 5000)
    assert Scenario.load("long.toml").max_digits == DIGITS
    with pytest.raises(InputError, match="past the limit"):
        Scenario.load("padded.toml")
