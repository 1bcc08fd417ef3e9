"""The table `progress`, and the transcript's column `step`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gmpy2 import mpq
from linear_program import asking
from scripted import FOUR, JITTER, leave
from support import THREE

from cakesim.protocols import Assign, Eval, Piece, Protocol, RunError
from cakesim.scenarios import Scenario
from cakesim.sim import run
from cakesim.sim.record import recorder
from cakesim.sim.results.knowledge.agent import knowledge_of
from cakesim.sim.results.progress import with_the_gaps
from cakesim.sim.results.result import as_run
from cakesim.sim.results.worst.figures import WorstFigures

CHANGE = {"round": 9, "agents": "North", "steps": [9, 0, 1]}


def two_steps(**keys):
    class TwoSteps(Protocol):
        name = "two-steps"

        def divide(self, n, rng):
            yield [Eval(0, 0, mpq(1, 2))]
            yield Assign({0: (0, mpq(1, 4))}, "first", "")
            yield [Eval(1, 0, mpq(1, 4))]
            yield [Eval(1, 0, mpq(1, 8))]
            yield Assign({1: (mpq(7, 8), 1)}, "second", "")
            yield [Eval(1, 0, mpq(1, 2))]
            return [(0, mpq(1, 2)), (mpq(1, 2), 1)]

    return run(Scenario(agents=[[1], [1, 3]], protocol=TwoSteps, **keys))


def test_by_hand():
    result = two_steps()
    assert result.progress.to_dict("list") == {
        "queries": [1, 3, 4],
        "round": [1, 3, 4],
        "step": [1, 2, 3],
        # A1 gets the whole cake, then [0, 7/8], and then its half.
        "envy": [1, 13 / 16 - 3 / 16, 0],
        "certified_envy": [1, 1, 0],
    }
    assert result.transcript.columns[-1] == "step"
    assert result.transcript["step"].tolist() == [1] * 2 + [2] * 4 + [3] * 6


def test_gaps_go_left_then_right_then_to_the_empty_handed_then_anywhere():
    def piece(left, right):
        return Piece(mpq(left, 5), mpq(right, 5))

    shares = [piece(1, 2), piece(3, 4), None]
    assert with_the_gaps(shares, [0, 1, 2]) == [piece(0, 2), piece(2, 4), piece(4, 5)]
    assert with_the_gaps(shares, [0, 1]) == [piece(0, 2), piece(2, 5), None]


def test_stopping_two_phase_before_its_merge_gives_its_own_division(telescope):
    progress = telescope.progress
    assert progress["step"].tolist() == list(range(1, telescope.events["step"].max() + 1))
    assert progress["envy"].iloc[-2] == progress["envy"].iloc[-1] == float(telescope.audit.envy)
    assert progress["envy"].iloc[0] > 0.9


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"protocol": "pivoting"},
        {"protocol": "waste-makes-haste"},
        {"protocol": "cseh-fleiner"},
        {"precision": {"bits": 8}},
        {"precision": {"units": 50}},
        {"script": [CHANGE, leave("East", round=30)], "network": JITTER},
    ],
    ids=str,
)
def test_each_row_is_the_certificate_of_the_answers_so_far(keys):
    result = run(Scenario(agents=FOUR, **keys))
    done, progress = as_run(result), result.progress
    answers = done.read_answers()
    is_query = result.transcript.eval("kind in ['cut', 'eval'] and attempt == 0 and not duplicate")
    for row in progress.itertuples():

        def so_far(agent, last=row.round):
            earlier = [answer for answer in answers.latest(agent) if answer.round <= last]
            return knowledge_of(earlier, done.roster.precision)

        cases = WorstFigures(done.pieces, done.roster.present, so_far).cases
        assert row.certified_envy == float(max(case.envy for case in cases.values()))
        assert row.queries == (result.transcript["round"][is_query] <= row.round).sum()
    last = progress.iloc[-1]
    assert (last["queries"], last["envy"]) == (result.costs.queries, float(result.audit.envy))
    assert last["certified_envy"] == float(result.certificate.envy)


def test_a_long_run_has_300_evenly_spread_rows():
    result = run(Scenario(agents=THREE, protocol={"delta": 0.005}))
    steps = result.progress["step"]
    assert (len(steps), steps.iloc[0], steps.iloc[-1]) == (300, 1, result.events["step"].max())
    assert np.ptp(steps.diff().dropna()) <= 1


def test_a_run_with_no_query_has_one_row():
    result = run(Scenario(agents=[[1], [1]], protocol=asking(pieces=[(0, 1), None])))
    assert result.progress.to_numpy().tolist() == [[0, 0, 1, 1, 1]]


@pytest.mark.parametrize("budget", [1, 30])
def test_an_unfinished_run_has_its_steps_so_far_and_nothing_certified(budget):
    with pytest.raises(RunError) as failure:
        run(
            Scenario(
                agents=THREE, max_queries=budget, protocol={"delta": 0.9 if budget < 9 else 0.1}
            )
        )
    result = failure.value.result
    assert len(result.progress) == result.costs.by_phase["steps"].sum()
    assert result.progress["certified_envy"].isna().all()
    assert result.progress["envy"].notna().all()


def test_each_message_leads_up_to_the_first_step_after_it(monkeypatch):
    monkeypatch.setattr(recorder, "BATCH_ROWS", 7)
    result = run(Scenario(agents=FOUR, script=[CHANGE, leave("East", round=30)]))
    messages = result.transcript.query("kind not in ['piece', 'ack']")
    assert {"change", "leave", "noted"} <= set(messages["kind"])
    times = result.events.groupby("step")["time"].min()
    is_query = messages["kind"].isin(["cut", "eval"])
    assert (times[messages["step"]].to_numpy() >= messages["sent"]).all()
    assert (times[messages["step"] - 1].to_numpy() <= messages["sent"]).all()
    assert (times[messages["step"][is_query]].to_numpy() > messages["sent"][is_query]).all()


def test_both_are_exported(cli):
    two_steps().save("out")
    assert cli("export", "out", "p.csv", "--table", "progress")[0] == 0
    assert pd.read_csv("p.csv").equals(two_steps().progress)
    assert cli("export", "out", "t.jsonl")[0] == 0
    last_message = json.loads(Path("t.jsonl").read_text().splitlines()[-1])
    assert list(last_message.items())[-1] == ("step", 3)


def test_the_last_messages_of_an_unfinished_run_led_up_to_no_step():
    with pytest.raises(RunError) as failure:
        two_steps(max_queries=2)
    result = failure.value.result
    assert result.transcript["step"].tolist() == [1, 1, pd.NA, pd.NA]
    result.export("t.csv")
    rows = Path("t.csv").read_text("utf-8").splitlines()[1:]
    assert [row.rpartition(",")[2] for row in rows] == ["1", "1", "", ""]
