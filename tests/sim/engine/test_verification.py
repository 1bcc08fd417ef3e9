import re
from pathlib import Path

import pandas as pd
import pytest

from cakesim import Scenario, run, verify
from cakesim.agents import Behaviour
from cakesim.protocols import Eval, Protocol, RunError
from cakesim.sim.engine.transcript_reader import MediatorFromTranscript
from cakesim.sim.results.result import as_run


def test_following_a_transcript_needs_no_valuation(radio):
    mediator = MediatorFromTranscript(
        radio.scenario.protocol, list(radio.allocation), seed=0, budget=1000
    )
    assert len(list(mediator.follow(as_run(radio).message_rows))) == radio.costs.queries
    assert mediator.allocation == list(radio.allocation.values())


@pytest.mark.parametrize(
    ("row", "changes", "message"),
    [
        (
            21,
            {"answer_exact": "1/2", "answer": 0.5, "bits": 40},
            "message 21 .* answers 1/2, but the scenario",
        ),
        (21, {"answer": 0.5}, "message 21 .* floats"),
        (21, {"answer_exact": "1e999999999"}, "message 21 .* no exact number"),
        (20, {"agent": "Nobody"}, "message 20 .* no part"),
        (20, {"sender": "Comets"}, "message 20 .* sender"),
        (20, {"kind": "eval"}, "message 20 .* not what the protocol sends"),
        (20, {"bits": 1}, "message 20 .* size"),
        (20, None, "message 20 is missing"),
        (311, None, "ends after 311 messages"),
        (20, {"sent": 9.0}, "agree, but .*edited"),
    ],
)
def test_verify_names_the_first_message_that_disagrees(telescope, row, changes, message):
    telescope.save("run")
    rows = pd.read_parquet("run/transcript.parquet")
    for column, value in (changes or {}).items():
        rows.loc[row, column] = value
    (rows if changes else rows.drop(row)).to_parquet("run/transcript.parquet", index=False)
    with pytest.raises(RunError, match=message):
        verify("run")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("scenario.toml", "[3, 2, 7,", "[4, 2, 7,", r"message 3 \(answer from 'Galaxies'"),
        ("scenario.toml", "delta = 0.1", "delta = 0.2", "message 0 "),
        ("result.json", '"0",', '"1/100",', "recorded allocation"),
    ],
)
def test_verify_notices_an_edited_scenario_or_result(telescope, name, old, new, message):
    telescope.save("run")
    Path("run", name).write_text(Path("run", name).read_text().replace(old, new))
    with pytest.raises(RunError, match=message):
        verify("run")


@pytest.mark.parametrize("script", [[], [{"round": 3, "agents": "A2", "do": "leave"}]])
@pytest.mark.parametrize("error", [FileNotFoundError(2, "No such file", "x"), KeyError("x")])
@pytest.mark.parametrize("family", ["behaviour", "protocol"])
def test_an_exception_in_a_users_class_is_named_as_that(cli, family, error, script):
    broken = []

    class Fragile(Behaviour):
        name = "fragile"

        def answer(self, query, valuation, rng):
            if "behaviour" in broken:
                raise error
            return valuation.answer(query)

    class Brittle(Protocol):
        name = "brittle"

        def divide(self, n, rng):
            for _ in range(4):
                yield [Eval(0, 0, 1)]
                if "protocol" in broken:
                    raise error
            return [(0, 1), *[None] * (n - 1)]

    agents = [{"steps": [1], "behaviour": Fragile}, [1], [1]]
    run(Scenario(agents=agents, protocol=Brittle, script=script), out="run")
    broken.append(family)
    status, _, errors = cli("verify", "run")
    assert status == 1 and "disk" not in errors
    assert re.search(
        rf"the {family} '\w+' raised {type(error).__name__} at .*test_verification.py, line", errors
    )
