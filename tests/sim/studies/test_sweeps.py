import csv
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cakesim.protocols import InputError
from cakesim.scenarios import Study
from cakesim.scenarios.bundled import bundled
from cakesim.sim import Sweep, run, sweep
from cakesim.sim.studies.sweeps.exponents import fit_exponents
from cakesim.sim.studies.sweeps.journal import Journal

GRID = {
    "protocol.name": ["two-phase", "cut-and-choose"],
    "protocol.delta": [0.2, "1/10"],
    "population.n": [2, 4],
}
STUDY = Study(grid=GRID, replications=3, scenario={"network": {"loss": 0.1}})


@pytest.fixture(scope="module")
def done():
    return sweep(STUDY, workers=1)


def test_one_row_for_each_run_and_a_failure_is_a_row(done):
    runs = done.runs
    assert list(runs["run"]) == list(range(18))  # delta does not apply to cut-and-choose
    failed = runs[runs["status"] == "failed"]
    assert list(failed["run"]) == [15, 16, 17]
    assert failed["error"].str.contains("for 2 agents").all() and failed["queries"].isna().all()
    assert set(runs["protocol.delta"].dropna()) == {0.1, 0.2}


def test_replications_differ_and_share_valuations_within(done):
    agents = {
        (row.replication, done.scenario(row.run).resolved().agents)
        for row in done.runs.query("n == 2").itertuples()
    }
    assert len(agents) == len({own for _, own in agents}) == 3


def test_any_row_reruns_alone(done):
    for row in done.runs.query("status == 'finished'").itertuples():
        result = run(done.scenario(row.run))
        assert (len(result.transcript), result.costs.time, result.scenario.seed) == (
            row.messages,
            row.time,
            row.seed,
        )


def test_workers_give_the_same_table_and_the_folder_loads_back(done):
    spread = sweep(STUDY, out="out", workers=2)
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "results.parquet",
        "study.toml",
        "sweep.json",
    ]
    for other in (spread, Sweep.load("out"), sweep("out/study.toml", out="out")):
        pd.testing.assert_frame_equal(other.runs, done.runs)


def test_a_changed_study_or_table_is_noticed():
    Path("t.csv").write_text("a,b\n1,2\n3,1\n")
    study = {"scenario": "t.csv", "grid": {"protocol.delta": [0.5]}}
    sweep(Study(**study), out="out", workers=1)
    with pytest.raises(InputError, match="different study"):
        sweep(Study(**study, replications=2), out="out", workers=1)
    Path("t.csv").write_text("a,b\n1,2\n3,9\n")
    with pytest.raises(InputError, match="different study"):
        sweep(Study(**study), out="out", workers=1)
    envy = sweep(Study(**study), out="out", workers=1, overwrite=True).runs["envy"][0]
    Path("t.csv").unlink()
    assert float(run(Sweep.load("out").scenario(0)).audit.envy) == envy


def test_a_grid_may_vary_the_table_and_whole_settings():
    Path("t.csv").write_text("a,b,c\n1,2,9\n3,1,1\n")
    latencies = [0.5, {"distribution": "uniform", "low": 1, "high": 2}]
    grid = {
        "table.columns": [["a", "b"], ["a", "b", "c"]],
        "network.latency": latencies,
        "title": ["=cmd()"],
    }
    found = sweep(Study(scenario="t.csv", grid=grid), out="out", workers=1)
    assert list(found.runs["n"]) == [2, 2, 3, 3]
    assert run(Sweep.load("out").scenario(3)).costs.time == found.runs["time"][3]
    found.export("rows.csv")
    assert {
        row["title"] for row in csv.DictReader(Path("rows.csv").read_text("utf-8-sig").splitlines())
    } == {"'=cmd()"}


def test_varied_tables_lie_beside_the_study_and_are_copied_into_its_folder():
    Path("in").mkdir()
    Path("in/x.csv").write_text("a,b\n1,2\n3,1\n")
    Path("in/y.csv").write_text("a,b,c\n1,2,9\n3,1,1\n")
    Path("in/s.toml").write_text('scenario = "x.csv"\n[grid]\ntable.file = ["x.csv", "y.csv"]')
    Study.load("in/s.toml").save("moved.toml")
    assert list(sweep("moved.toml", workers=1).runs["n"]) == [2, 3]
    found = sweep("in/s.toml", out="out", workers=1)
    assert list(found.runs["table.file"]) == ["x.csv", "y.csv"]
    Path("in/y.csv").write_text("a\n1\n")
    for kept in (found, Sweep.load("out")):
        assert run(kept.scenario(1)).costs.queries == found.runs["queries"][1]
    sweep(Study(scenario="bluff"), out="out", workers=1, overwrite=True)
    assert not list(Path("out").glob("table*"))


def test_a_grid_takes_fractions_and_none():
    grid = {"protocol.delta": [Fraction(1, 3)], "network.bandwidth": [100, None]}
    runs = sweep(Study(scenario="telescope", grid=grid), out="out", workers=1).runs
    assert list(runs["network.bandwidth"]) == ["100", "none"]
    assert runs["time"][0] > runs["time"][1] == run(Sweep.load("out").scenario(1)).costs.time


def test_a_grid_that_would_mislead_is_refused():
    with pytest.raises(InputError, match="tabulated once"):
        Study(scenario={"agents": [{"density": abs}]}, grid={"agents.1.error": [0.01, 0.001]})
    with pytest.raises(InputError, match="did you mean 'Comets'"):
        sweep(Study(scenario="telescope", grid={"agents.Comest.network.loss": [0.1]}))


def test_a_folder_with_somebody_elses_journal_is_left_alone():
    Path("out").mkdir()
    for name in ("journal.sqlite", "study.toml"):
        Path("out", name).touch()
    with pytest.raises(InputError, match="no sweep folder"):
        sweep(STUDY, out="out", overwrite=True)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"protocol.delat": [0.1]}, "did you mean 'delta'"),
        ({"protocol.delta": [0.1, 7]}, "7 is out of range"),
        ({"protocol.delta": 0.1}, "needs a list"),
        ({"n": [3]}, "did you mean 'population.n'"),
        ({"seed": [1, 2]}, "replications"),
        ({"network.latency": range(2000), "network.thinking": range(2000)}, "past the limit"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(grid, message):
    with pytest.raises(InputError, match=message):
        Study(scenario="telescope", grid=grid)


def test_means_and_exponents(done):
    row = done.summary("bits").iloc[0]
    bits = done.runs["bits"][:3].to_numpy(float)
    assert [row["low"], row["high"]] == pytest.approx(
        stats.t.interval(0.95, 2, bits.mean(), stats.sem(bits))
    )
    assert list(done.summary()["failed"]) == [0, 0, 0, 0, 0, 3]
    assert len(done.growth(against="n")) == 2
    powers = {0: 1.9, 1: 2.0, 2: 2.1}
    runs = pd.DataFrame(
        [
            {"n": n, "replication": r, "cost": (r + 1) * n**b}
            for r, b in powers.items()
            for n in (2, 4, 8)
        ]
    )
    [(_, *fit)] = fit_exponents(runs, "cost", ["n"])
    assert list(fit) == pytest.approx([2, *stats.t.interval(0.95, 2, 2, 0.1 / np.sqrt(3))])


@pytest.mark.parametrize(
    "path", [*bundled("studies").values(), bundled("templates")["study"]], ids=lambda p: p.stem
)
def test_the_bundled_studies_run(path):
    study = Study.load(path)
    ends = {key: [values[0], values[-1]] for key, values in study.grid.items()}
    grid = study.grid if study.exclude else ends
    runs = sweep(Study(scenario=study.scenario, grid=grid, exclude=study.exclude), workers=1).runs
    assert (runs["status"] == "finished").all() and runs["holds"].all()


def test_a_damaged_journal_is_refused():
    Path("journal.sqlite").write_text("not a database, though long enough to be taken for one")
    with pytest.raises(InputError, match="cannot be used"):
        Journal(Path("journal.sqlite"))


def test_points_can_be_excluded():
    grid = {"protocol.name": ["even-paz", "cut-and-choose"], "population.n": [2, 3, 4]}
    unfit = {"protocol": {"name": "cut-and-choose"}, "population.n": [3, 4]}
    sweep(Study(scenario={}, grid=grid, exclude=[unfit]), out="done", workers=1)
    done = Sweep.load("done")
    assert list(done.runs["n"]) == [2, 3, 4, 2] and done.runs["holds"].all()
    assert done.scenario(3).protocol.name == "cut-and-choose"
    for wrong, words in [
        ({"n": 3}, "no key 'n'"),
        ({"population.n": 5}, "never 5"),
        ({}, "no point"),
    ]:
        with pytest.raises(InputError, match=words):
            Study(scenario={}, grid=grid, exclude=[wrong])


def test_an_exclusion_reaches_into_tables_and_must_fit_a_point():
    midway = {"name": "even-paz", "cut": "midway"}
    grid = {"protocol": [midway, "even-paz", "two-phase"], "protocol.delta": [0.5, 0.1]}
    exclude = [{"protocol": midway}, {"protocol.delta": "1/2"}]
    runs = sweep(Study(scenario="bluff", grid=grid, exclude=exclude), workers=1).runs
    assert list(runs["protocol"]) == ["even-paz", "two-phase"]
    assert runs["protocol.delta"][1] == 0.1
    with pytest.raises(InputError, match="no point of the grid has all"):
        Study(
            scenario="bluff", grid=grid, exclude=[{"protocol": "even-paz", "protocol.delta": 0.1}]
        )


def test_a_grid_that_gives_the_number_of_agents_needs_no_scenario():
    grid = {"population.n": [2, 3]}
    Path("bare.toml").write_text("[grid]\npopulation.n = [2, 3]")
    assert Study.load("bare.toml").scenario == Study(grid=grid).scenario
    assert Study(grid=grid) == Study(grid=grid, scenario={"population": {"n": 2}})
    assert list(sweep("bare.toml", workers=1).runs["population.n"]) == [2, 3]


@pytest.mark.parametrize("text", ["[grid]\nprotocol.delta = [0.1]", "agents = [[1], [2]]"])
def test_any_other_study_is_told_what_it_lacks(text):
    Path("bare.toml").write_text(text)
    with pytest.raises(InputError, match=r"needs a \[scenario\], or population.n in its grid"):
        Study.load("bare.toml")
