import json
import os
import re
import signal
import subprocess
from pathlib import Path
from statistics import median

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CAKESIM, THREE, instances, wait_for

from cakesim.protocols import Cut, Guarantee, InputError, Protocol, RunError, exact
from cakesim.scenarios import Scenario
from cakesim.sim import Measure, measure, run, search
from cakesim.sim.engine import direct
from cakesim.sim.results.measures import row_of
from cakesim.sim.results.result import as_run

TRIO = Scenario(agents=dict(zip(("North", "South", "East"), THREE, strict=True)))


def quick(source=TRIO, **keys):
    return search(source, **{"runs": 100, "workers": 1, **keys})


def test_it_beats_plain_hill_climbing_in_the_median():
    seeded = [TRIO.changed({"seed": seed}) for seed in range(9)]
    assert median(quick(own, lie="North", runs=500).best for own in seeded) >= 0.56
    assert (
        median(quick(own, maximise="envy", cells=8, runs=2000).best for own in seeded[:3]) >= 0.275
    )


def test_the_answer_reruns_to_the_value_and_no_weight_can_be_dropped(cli):
    TRIO.save("three.toml")
    words = "search", "three.toml", "--maximise", "envy", "--runs", 600, "--cells", 4
    status, printed, _ = cli(*words, "--workers", 1, "--out", "hard.toml", "--json")
    found = json.loads(printed)
    assert (status, list(found), found["runs"]) == (0, ["start", "best", "bound", "runs"], 600)
    assert found["start"] == float(run(TRIO).audit.envy) < found["best"] < found["bound"] == 19 / 60
    hard = Scenario.load("hard.toml")
    assert float(run(hard).audit.envy) == found["best"]
    for agent in hard.agents:
        assert all(weight.denominator == 1 and weight <= 60 for weight in agent.steps)
        for cell in (k for k, weight in enumerate(agent.steps) if 0 < weight < sum(agent.steps)):
            fewer = hard.changed({f"agents.{agent.name}.steps.{cell + 1}": 0})
            assert float(run(fewer).audit.envy) < found["best"]
    assert "exists" in cli(*words, "--out", "hard.toml")[2]


def test_a_lie_changes_only_what_that_agent_declares():
    found = quick(lie="north", runs=200)
    assert [list(agent.steps) for agent in found.scenario.agents] == THREE
    assert [bool(agent.declared) for agent in found.scenario.agents] == [True, False, False]
    agents = run(found.scenario).agents
    assert agents["value"]["North"] == found.best > found.start == pytest.approx(47 / 120)
    assert found.bound is None and "worst" not in str(found)


def test_any_number_of_workers_finds_the_same_with_a_users_measure():
    class Leftmost(Measure):
        name = "leftmost"

        def of(self, result):
            return result.agents["right"].min()

    alone, spread = (quick(minimise=Leftmost, workers=count) for count in (1, 2))
    assert (alone.best, alone.scenario) == (spread.best, spread.scenario)
    assert alone.best < alone.start
    assert (
        quick(TRIO.changed({"seed": 1}), minimise=Leftmost).scenario.agents != alone.scenario.agents
    )


@pytest.mark.parametrize(("name", "simulated"), [("ratio", 0), ("queries", 0), ("payload", 20)])
def test_candidates_skip_the_network_unless_the_measure_needs_it(name, simulated, monkeypatch):
    calls, simulate = [], direct.run_unsaved
    monkeypatch.setattr(direct, "run_unsaved", lambda *a, **k: calls.append(1) or simulate(*a, **k))
    found = quick(maximise=name, runs=20)
    assert len(calls) == simulated and measure(run(found.scenario), name) == found.best


@settings(max_examples=25)
@given(
    instances,
    st.sampled_from(["two-phase", "even-paz", "pivoting", "equitable"]),
    st.sampled_from([None, {"bits": 6}]),
)
def test_a_run_without_the_network_has_the_same_measures(steps, protocol, precision):
    scenario = Scenario(agents=steps, protocol=protocol, precision=precision)
    scenario = scenario.changed({"agents.1.declared": [1, 2], "network.loss": 0.1}).resolved()
    quickly, fully = direct.DirectRun(scenario), as_run(run(scenario))
    assert (quickly.pieces, quickly.audit.guarantee) == (fully.pieces, fully.audit.guarantee)
    assert row_of(quickly, ["revealed"]) == row_of(fully, ["revealed"])
    assert all(quickly.steps_in(phase) == fully.steps_in(phase) for phase in fully.tally.phases)


def first_cuts(end):
    class Halves(Protocol):
        name = "halves"

        def divide(self, n, rng):
            [mark] = yield [Cut(0, 0, exact(1) / 2)]
            return [(0, mark), (end(mark), 1)]

        def guarantee(self, n):
            return Guarantee(share="1/10")

    return Scenario(agents=[[1], [1]], protocol=Halves)


def test_a_broken_guarantee_ends_the_search_with_a_plain_instance():
    with pytest.raises(RunError, match=r"halves BROKE A PROMISE.*A2 falls short") as raised:
        quick(first_cuts(lambda mark: mark), maximise="queries", runs=1000, out="bad.toml")
    assert raised.value.result.audit.holds is run("bad.toml").audit.holds is False
    assert [sum(agent.steps) for agent in Scenario.load("bad.toml").agents] == [1, 1]


@pytest.mark.parametrize(
    ("end", "message"),
    [(lambda mark: max(mark, 0.2), "no partition"), (lambda m: m / (m > 0.2), "ZeroDivision")],
)
def test_so_does_a_crash_or_a_hole_in_the_cake(end, message):
    source = first_cuts(end).changed({"agents.2.declared": [1]})
    with pytest.raises(RunError, match=message):
        quick(source, lie="A1")


def test_runs_that_give_no_result_are_counted_and_groups_stay_groups():
    found = quick(TRIO.changed({"max_queries": 70, "protocol.delta": 0.2}), maximise="queries")
    assert 65 < found.best <= 70 and "runs gave no result. The first: two-phase ran" in str(found)
    crowd = Scenario(population={"n": 12, "types": 2}, protocol="even-paz")
    assert [own.count for own in quick(crowd, maximise="envy").scenario.agents] == [6, 6]
    assert quick(maximise="envy", cells=1).runs == 2


def test_a_bound_is_given_only_on_the_side_that_it_bounds():
    def bound(source=TRIO, **aim):
        return quick(source, runs=2, **aim).bound

    assert (bound(minimise="ratio"), bound(maximise="steps")) == (0.4, 181)
    assert bound(maximise="ratio") is bound(minimise="envy") is bound(maximise="bits") is None
    liar = TRIO.changed({"agents.North.declared": [1]})
    assert (bound(liar, maximise="envy"), bound(liar, maximise="covered_envy")) == (None, 19 / 60)


def test_ctrl_c_keeps_the_best_so_far():
    Path("slow.py").write_text(
        "import pathlib\nfrom cakesim.sim import Measure\nclass M(Measure):\n name = 'm'\n"
        " def of(self, result):\n  if result.audit.envy > 0.1: pathlib.Path(f'{id(result)}.seen')"
        ".touch()\n  return result.audit.envy"
    )
    TRIO.save("three.toml")
    words = "search three.toml --plugin slow.py --maximise m --runs 999999 --out o.toml --json"
    process = subprocess.Popen([*CAKESIM, *words.split()], stdout=subprocess.PIPE, text=True)
    wait_for(lambda: len(list(Path().glob("*.seen"))) > 20)
    os.kill(process.pid, signal.SIGINT)
    found = json.loads(process.communicate()[0])
    assert process.returncode == 130 and found["runs"] < 999_999
    assert float(run("o.toml").audit.envy) == found["best"] > 0.1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one of"),
        ({"maximise": "envy", "lie": "North"}, "exactly one of"),
        ({"maximise": "envvy"}, "did you mean 'envy'"),
        ({"lie": "Nort"}, "did you mean 'North'"),
        ({"lie": "North", "cells": 0}, "cells: 0 is out of range"),
        ({"lie": "North", "out": "lie.csv"}, r"end the name in \.toml"),
    ],
)
def test_a_bad_search_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        quick(**keys)


def test_the_bundled_instances_are_as_hard_as_the_docs_say():
    assert round(float(run("hard-envy").audit.envy), 4) == 0.3141
    assert round(float(run("hard-ratio").audit.ratio), 4) == 0.4287


def test_a_script_that_the_answer_skips_or_a_liar_who_leaves_is_reported():
    late = TRIO.changed({"script": [{"round": 10**6, "agents": ["East"], "do": "leave"}]})
    assert "never fired" in str(quick(late, maximise="envy", runs=3))
    with pytest.raises(RunError, match="East is absent at the end"):
        quick(late.changed({"script.1.round": 2}), lie="East", runs=3)


LOSSY = TRIO.changed({"seed": 1, "network": {"loss": 0.1, "retries": 2}})


@pytest.mark.parametrize("name", ["time", "queries", "envy"])
def test_a_candidate_that_uses_up_its_retries_is_passed_over(name):
    found = quick(LOSSY, maximise=name, runs=60, out="best.toml")
    assert (found.runs, found.finished) == (60, True)
    assert measure(run("best.toml"), name) == found.best > found.start
    assert re.search("gave no result.*did not answer", str(found))


def test_so_is_one_that_fails_on_a_single_agents_link():
    source = TRIO.changed({"seed": 1, "agents.East.network": {"loss": 0.1, "retries": 2}})
    found = quick(source, maximise="queries", runs=60)
    assert run(found.scenario).costs.queries == found.best
    assert re.search("gave no result.*agent 'East' did not answer", str(found))


def test_a_search_in_which_no_message_arrives_says_so():
    with pytest.raises(RunError, match=r"none of 5 runs has a value for envy: agent .* did not"):
        quick(LOSSY.changed({"network.loss": 0.99}), maximise="envy", runs=5)


def failing_measure(calls_allowed):
    values = []

    class Fragile(Measure):
        name = "fragile"

        def of(self, result):
            if len(values) == calls_allowed:
                raise KeyError("worn out")
            values.append(float(result.audit.envy))
            return values[-1]

    return Fragile, values


def test_an_error_in_the_measure_does_not_cost_the_best_so_far():
    fragile, values = failing_measure(30)
    with pytest.raises(RunError, match=r"KeyError.*worn out.*in 30 runs.*is in best\.toml"):
        quick(maximise=fragile, out="best.toml")
    assert float(run("best.toml").audit.envy) == max(values) > values[0]


def test_an_error_before_any_progress_replaces_no_earlier_answer():
    Path("best.toml").write_text("# an earlier answer")
    with pytest.raises(RunError, match="worn out"):
        quick(maximise=failing_measure(1)[0], out="best.toml", overwrite=True)
    assert Path("best.toml").read_text() == "# an earlier answer"
