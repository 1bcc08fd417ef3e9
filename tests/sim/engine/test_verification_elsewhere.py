"""A run that was made with other libraries, whose solver therefore goes another way here."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from scripted import JITTER, join, leave

from cakesim import Result, RunError, Scenario, run, verify
from cakesim.protocols import Declarations, Eval, Guarantee, Protocol, delegate, exact
from cakesim.protocols.core.numbers import bits
from cakesim.protocols.envy_free.pivoting.solver import Solver
from cakesim.sim.record.manifest import checksums, write_manifest

FOUR = {"North": [3, 6, 3], "South": [1, 7, 2], "East": [0, 5, 1], "West": [1, 9, 0, 1, 2]}
SCRIPT = [
    {"phase": "proposing", "agents": "West", "behaviour": "truthful", "until": 9},
    leave("South", round=2),
    {"round": 4, "agents": "East", "steps": [0, 1, 4]},
    join("South", round=6),
]


@pytest.fixture
def run_elsewhere(monkeypatch):
    """Saves a run for which the solver rounded a little differently."""
    propose = Solver.propose

    def rounded_otherwise(self, *arguments):
        return [cut * (1 - exact("1e-12")) for cut in propose(self, *arguments)]

    def saved(protocol="pivoting", **keys):
        with monkeypatch.context() as patch:
            patch.setattr(Solver, "propose", rounded_otherwise)
            result = run(Scenario(**{"agents": FOUR, "protocol": protocol} | keys), out="run")
        reseal(lambda content: content["made_with"].update(scipy="0.1"))
        return result

    return saved


def reseal(edit):
    path = Path("run/result.json")
    content = json.loads(path.read_text())
    edit(content)
    del content["seal"]
    write_manifest(path, "run", content, checksums(path.parent, content.pop("files")))


def test_a_folder_says_what_made_it(telescope):
    telescope.save("run")
    made_with = json.loads(Path("run/result.json").read_text())["made_with"]
    assert list(made_with) == ["python", "numpy", "scipy", "mesa", "blas"]
    assert made_with["numpy"] == np.__version__
    libraries = threadpoolctl.threadpool_info()
    assert made_with["blas"] in [own.get("architecture", own["internal_api"]) for own in libraries]


def test_saving_it_again_does_not_claim_it_for_this_machine(run_elsewhere):
    run_elsewhere()
    Result.load("run").save("copy")
    assert json.loads(Path("copy/result.json").read_text())["made_with"]["scipy"] == "0.1"


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"script": SCRIPT, "network": JITTER},
        {"agents": FOUR | {"Liar": {"steps": [1], "declared": [1, 2]}}},
    ],
)
def test_all_that_needs_no_solver_is_checked(run_elsewhere, cli, caplog, keys):
    messages = run_elsewhere(**keys).costs.messages
    status, printed, errors = cli("verify", "run")
    assert (status, errors) == (0, "") and printed.startswith("Verified in part: every answer")
    assert "The guarantee holds" in printed and "made with SciPy 0.1, and this is SciPy" in printed
    assert verify("run") == messages and "Not checked: that pivoting chose" in caplog.text


def test_so_too_if_the_folder_does_not_say(run_elsewhere, cli):
    run_elsewhere()
    reseal(lambda content: content.pop("made_with"))
    status, printed, _ = cli("verify", "run")
    assert status == 0 and "versions that were not noted" in printed


def test_so_too_for_a_solver_inside_a_users_protocol(run_elsewhere, cli):
    class Outer(Protocol):
        name = "outer"

        def divide(self, n, rng):
            pieces = yield from delegate("pivoting", range(n))
            return list(pieces.values())

    run_elsewhere(Outer)
    assert cli("verify", "run")[1].startswith("Verified in part")


def test_the_same_libraries_must_give_the_same_run(run_elsewhere):
    result = run_elsewhere()
    result.save("same")
    with pytest.raises(RunError, match="not what the protocol sends"):
        verify("same")


def test_a_protocol_with_no_solver_must_repeat_anywhere(run_elsewhere):
    run_elsewhere("two-phase")
    scenario = Path("run/scenario.toml")
    scenario.write_text(scenario.read_text().replace("delta = 0.1", "delta = 0.2"))
    reseal(lambda content: None)
    with pytest.raises(RunError, match="not what the protocol sends"):
        verify("run")


@pytest.mark.parametrize("keys", [{}, {"script": SCRIPT}])
def test_a_changed_answer_still_fails(run_elsewhere, keys):
    run_elsewhere(**keys)
    rows = pd.read_parquet("run/transcript.parquet")
    last = rows.index[rows["kind"] == "answer"][
        -1
    ]  # long after the protocol has parted from the record
    rows.loc[last, ["answer", "answer_exact", "bits"]] = 0.5, "1/2", 32 + bits(exact("1/2"))
    rows.to_parquet("run/transcript.parquet", index=False)
    reseal(lambda content: None)
    with pytest.raises(RunError, match=f"message {last} .* answers 1/2, but the scenario's agent"):
        verify("run")


def exchange_two_pieces(content):
    content["allocation"][:2] = content["allocation"][1::-1]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (exchange_two_pieces, "recorded allocation"),
        (lambda content: content["promise"].update(envy=1), "recorded guarantee"),
    ],
)
def test_a_changed_result_still_fails(run_elsewhere, edit, message):
    run_elsewhere()
    reseal(edit)
    with pytest.raises(RunError, match=message):
        verify("run")


@pytest.mark.parametrize(
    ("pieces", "message"),
    [([(0, 0.9), (0.9, 1)], "break the guarantee"), ([(0, 0.4), (0.6, 1)], "no partition")],
)
def test_pieces_that_the_protocol_could_not_give_fail(run_elsewhere, pieces, message):
    def halves(given, may_leave):
        class Halves(Protocol):
            name = "halves"
            leaves_cake = may_leave
            declarations = Declarations(uses_float_solver=True)

            def divide(self, n, rng):
                yield [Eval(0, 0, 1)]
                return given

            def guarantee(self, n):
                return Guarantee(envy=0)

        return Halves

    run_elsewhere(halves(pieces, True), agents=[[1], [1]])
    halves([(0, 0.5), (0.5, 1)], False)
    with pytest.raises(RunError, match=message):
        verify("run")


def test_a_protocol_that_crashes_when_run_again_is_not_excused(run_elsewhere):
    weights = [1]

    class Fragile(Protocol):
        name = "fragile"
        declarations = Declarations(uses_float_solver=True)

        def divide(self, n, rng):
            yield [Eval(0, 0, weights[0])]
            return [(0, 0.5), (0.5, 1)]

    run_elsewhere(Fragile, agents=[[1], [1]])
    weights.clear()
    with pytest.raises(RunError, match="the protocol 'fragile' raised IndexError"):
        verify("run")
