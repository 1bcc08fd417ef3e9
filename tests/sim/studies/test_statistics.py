from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cakesim.protocols import InputError
from cakesim.scenarios import Study
from cakesim.sim import sweep


@pytest.fixture(scope="module")
def done():
    grid = {
        "protocol.name": ["two-phase", "even-paz"],
        "protocol.delta": [0.5, 0.25],
        "population.n": [3, 4],
    }
    return sweep(Study(scenario={}, grid=grid, replications=4), workers=1)


def test_a_list_of_measures_gives_rows_for_each(done):
    both = done.summary(["envy", "queries"])
    for name in ("envy", "queries"):
        own = both[both["measure"] == name].drop(columns="measure").reset_index(drop=True)
        assert own.equals(done.summary(name))
    assert set(done.growth(["bits", "rounds"])["measure"]) == {"bits", "rounds"}


def test_a_difference_is_a_paired_t_interval_even_where_one_side_takes_no_delta(done):
    table = done.difference("envy", "protocol", "two-phase", "even-paz")
    assert len(table) == 4 and set(table["pairs"]) == {4}
    for row in table.to_dict("records"):
        runs = done.runs[done.runs["n"] == row["population.n"]]
        ours = runs["envy"][runs["protocol.delta"] == row["protocol.delta"]]
        theirs = runs["envy"][runs["protocol.name"] == "even-paz"]
        expected = stats.ttest_rel(ours.to_numpy(), theirs.to_numpy()).confidence_interval()
        assert (row["low"], row["high"]) == pytest.approx(expected)
    finer = done.difference("queries", "delta", "1/4", 0.5)
    assert len(finer) == 2 and (finer["low"] > 0).all()


@pytest.mark.parametrize(
    ("sides", "message"),
    [(("two-phase", "evenpaz"), "did you mean 'even-paz'"), (("even-paz",) * 2, "both sides")],
)
def test_a_difference_needs_two_values_of_the_grid(done, sides, message):
    with pytest.raises(InputError, match=message):
        done.difference("envy", "protocol", *sides)


@pytest.fixture(scope="module")
def budgeted():
    """The largest runs pass the budget, and fail."""
    scenario = {"protocol": "last-diminisher", "max_queries": 47}
    study = Study(scenario=scenario, grid={"population.n": [2, 4, 6, 8]}, replications=6)
    return sweep(study, workers=1)


def least_squares(runs, settings):
    columns = [np.log(runs[setting].astype(float)) for setting in settings]
    x = np.column_stack([*columns, np.ones(len(runs))])
    return np.linalg.lstsq(x, np.log(runs["queries"].astype(float)))[0][:-1]


def test_a_joint_fit_has_a_row_for_each_exponent_that_applies(done):
    table = done.growth("queries", against=["n", "delta"])
    assert table[["protocol.name", "setting"]].to_numpy().tolist() == [
        ["two-phase", "population.n"],
        ["two-phase", "protocol.delta"],
        ["even-paz", "population.n"],
    ]
    runs, settings = done.runs.dropna(subset="protocol.delta"), ["n", "protocol.delta"]
    assert table["exponent"][:2].tolist() == pytest.approx(least_squares(runs, settings))
    without_one = [least_squares(runs[runs["replication"] != k], settings) for k in range(4)]
    margins = stats.t.ppf(0.975, 3) * np.sqrt(3 * np.var(without_one, axis=0))
    assert (table["high"] - table["exponent"])[:2].tolist() == pytest.approx(margins)
    assert done.growth(against=["n"]).drop(columns="setting").equals(done.growth(against="n"))


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"against": []}, "the list of settings is empty"),
        ({"against": ["n", "population.n"]}, "twice"),
        ({"against": ["n", "protocol"]}, "protocol.name is no number"),
        ({"against": 3}, "the grid has no setting"),
        ({"against": ["n", "delta"], "laws": True}, "a law is about one setting"),
    ],
)
def test_a_joint_fit_needs_distinct_numbers(done, choices, message):
    with pytest.raises(InputError, match=message):
        done.growth(**choices)


def test_settings_that_change_only_together_get_no_exponents(caplog):
    grid = {"population.n": [2, 4], "protocol.delta": [0.5, 0.25]}
    exclude = [{"population.n": n, "protocol.delta": delta} for n, delta in ((2, 0.25), (4, 0.5))]
    done = sweep(Study(grid=grid, exclude=exclude), workers=1)
    assert done.growth(against=["n", "delta"]).empty
    assert "the settings change only together" in caplog.text


def test_an_exponent_says_when_it_describes_nothing(done, caplog):
    done.growth()
    assert "population.n has only two values" in caplog.text
    grid = {"protocol.epsilon": [1e-1, 1e-2, 1e-3]}
    for protocol, bends in (("one-round", False), ("pivoting", True)):
        caplog.clear()
        study = Study(
            scenario={"protocol": protocol, "population": {"n": 4}}, grid=grid, replications=10
        )
        swept = sweep(study, workers=1)
        swept.growth(against="epsilon")
        assert ("no power of protocol.epsilon fits queries" in caplog.text) == bends
    assert swept.growth().empty
    assert "n does not vary, so it has no exponent. Try against protocol.epsilon." in caplog.text


def test_zeros_are_not_dropped_in_silence(caplog):
    scenario = {"protocol": "dubins-spanier", "population": {"types": 1}}
    grid = {"population.n": [2, 4, 8], "network.loss": [0, 0.1, 0.2]}
    done = sweep(Study(scenario=scenario, grid=grid), workers=1)
    assert done.growth("envy").empty and "envy is not above 0 in 9 of 9 runs" in caplog.text
    level = done.growth("queries", "loss")
    assert "network.loss is not above 0 in 3 of 9 runs" in caplog.text
    assert [str(exponent) for exponent in level["exponent"]] == ["0.0"] * 3
    assert done.growth("queries", "loss", laws=True).empty
    assert "the laws leave out network.loss = 0," in caplog.text


def test_every_statistic_says_how_many_runs_failed(budgeted, caplog):
    failed = (budgeted.runs["status"] == "failed").sum()
    assert 0 < failed < 6
    sentence = f"{failed} of 24 runs failed, and are left out"
    for work_out in (
        budgeted.summary,
        budgeted.growth,
        lambda: budgeted.growth(["queries", "bits"], laws=True),
        lambda: budgeted.export("summary.tex"),
    ):
        caplog.clear()
        work_out()
        assert caplog.text.count(sentence) == 1
    assert sentence in Path("summary.tex").read_text("utf-8")
    assert sentence in budgeted._repr_html_()
    assert budgeted.growth()["left_out"].tolist() == [failed]
    caplog.clear()
    budgeted.difference("queries", "n", 4, 2)
    assert not caplog.text
    budgeted.difference("queries", "n", 8, 2)
    assert f"{failed} of 12 runs failed" in caplog.text


def test_every_statistic_says_when_runs_are_missing_for_other_reasons(done, caplog):
    partial = copy(done)
    partial.runs = done.runs.head(20).copy()
    partial.runs.loc[[0, 1], "envy"] = np.nan
    for work_out in (partial.summary, partial.growth):
        caplog.clear()
        work_out("envy")
        assert "The sweep is unfinished: it has 20 of 24 runs." in caplog.text
        assert "2 of 20 runs have no value of envy" in caplog.text


def test_an_unfinished_sweep_says_which_values_it_has_reached(done, caplog):
    partial = copy(done)
    partial.runs = done.runs.head(8)
    partial.growth()
    assert "it has 8 of 24 runs. All of them have two-phase, δ = 0.5." in caplog.text
    with pytest.raises(InputError, match="in the 8 of 24 runs that are done: "):
        partial.difference("queries", "delta", 0.5, 0.25)


def test_a_group_with_too_few_values_is_named(caplog):
    grid = {"protocol": ["even-paz", "one-third"], "population.n": [3, 4, 6]}
    exclude = [{"protocol": "even-paz", "population.n": 6}]
    done = sweep(Study(grid=grid, exclude=exclude), workers=1)
    done.growth()
    assert "For even-paz: only two values of population.n are used" in caplog.text
    done.growth(laws=True)
    assert "For even-paz: queries has too few means above 0 for any law." in caplog.text
    none = done.growth("lost", laws=True)
    assert none[none["fits"]]["law"].empty


def test_the_summary_says_why_it_shows_no_growth(cli):
    grid = {"population": [{"n": 2}, {"n": 3}, {"n": 4}], "network.loss": [0, 0.1]}
    Study(scenario={"protocol": "even-paz", "population": {"n": 2}}, grid=grid).save("s.toml")
    flags = "--out", "out", "--workers", 1, "--measure", "queries,waste"
    printed = " ".join(cli("sweep", "s.toml", *flags)[1].split())
    assert "Growth of queries with n:" in printed
    assert "Growth of waste with n cannot be fitted. waste is not above 0" in printed
    assert "Growth with network.loss is not shown." in printed


def test_the_commands_say_how_many_runs_failed(budgeted, cli):
    budgeted.study.save("study.toml")
    _, printed, _ = cli("sweep", "study.toml", "--out", "out", "--workers", 1)
    assert "of 24 runs failed, and are left out" in printed.partition("Growth of")[2]
    for table in ("summary", "growth", "laws"):
        status, _, error = cli("export", "out", f"{table}.csv", "--table", table)
        assert status == 0 and "of 24 runs failed, and are left out" in error


def test_the_export_of_growth_takes_the_setting_that_varies_or_asks(cli):
    scenario = {"protocol": "even-paz", "population": {"n": 3}}
    bits = {"precision.bits": [4, 6, 8]}
    two = bits | {"network.latency": [0.1, 0.2]}
    sweep(Study(scenario=scenario, grid=bits), out="one", workers=1)
    sweep(Study(scenario=scenario, grid=two), out="two", workers=1)
    sweep(Study(scenario=scenario, grid=two, figure={"against": "latency"}), out="said", workers=1)
    assert cli("export", "one", "a.csv", "--table", "growth", "--measure", "payload")[0] == 0
    assert pd.read_csv("a.csv")["exponent"].tolist() == pytest.approx([1])
    assert cli("export", "said", "b.csv", "--table", "growth", "--measure", "time")[0] == 0
    assert pd.read_csv("b.csv")["exponent"].tolist() == pytest.approx([1, 1, 1])
    assert cli("export", "two", "c.csv", "--against", "bits,latency", "--measure", "time")[0] == 0
    assert pd.read_csv("c.csv")["exponent"].tolist() == pytest.approx([0, 1])
    for folder, *flags in (
        ("two", "--table", "growth"),
        ("one", "--against", "n"),
        ("one", "--table", "laws", "--measure", "lost"),
    ):
        status, _, error = cli("export", folder, "refused.csv", *flags)
        assert status == 2 and "--against" in error and not Path("refused.csv").exists()
