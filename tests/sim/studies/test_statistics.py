import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cakesim.protocols import InputError
from cakesim.scenarios import Study
from cakesim.sim import sweep
from cakesim.sim.studies.sweeps.laws import fit_laws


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


@pytest.mark.parametrize(
    ("protocol", "setting", "values", "law"),
    [
        ("even-paz", "population.n", [4, 8, 16, 32, 64, 128], "n log n"),
        ("dubins-spanier", "population.n", [4, 8, 16, 32], "n²"),
        ("branzei-nisan", "protocol.epsilon", [1e-2, 1e-4, 1e-6, 1e-8], "log(1/ε)"),
        ("selfridge-conway", "network.latency", [0.1, 0.2, 0.4], "constant"),
    ],
)
def test_known_protocols_get_their_known_laws(protocol, setting, values, law):
    scenario = {"protocol": protocol, "population": {"n": 3}}
    study = Study(scenario=scenario, grid={setting: values}, replications=4)
    best = sweep(study, workers=1).growth(against=setting, laws=True).iloc[0]
    assert best["law"] == law and best["support"] > 0.5


def test_noise_divides_the_support_and_laws_can_be_named():
    n, rng = np.tile([10, 12, 14], 6), np.random.default_rng(1)
    runs = pd.DataFrame({"n": n, "m": n * rng.lognormal(0, 0.05, 18)})
    runs["replication"] = runs.index // 3
    table = fit_laws(runs, "m", "n", [], ["n", "n*log(n)", "n^2"])
    assert set(table["law"]) == {"constant", "n", "n log n", "n²"}
    assert table["support"].sum() == pytest.approx(1) and (table["support"] > 0).sum() > 1
    with pytest.raises(InputError, match="no law here; choose from log n, "):
        fit_laws(runs, "m", "n", [], ["2^n"])


def test_a_falling_measure_has_a_falling_law_and_zeros_are_not_dropped_in_silence(caplog):
    scenario = {"protocol": "dubins-spanier", "population": {"types": 1}}
    done = sweep(Study(scenario=scenario, grid={"population.n": [2, 4, 8]}), workers=1)
    assert done.growth("share", laws=True)["law"][0] == "1/n"
    assert done.growth("envy").empty and "envy is not above 0 in 3 of 3 runs" in caplog.text
