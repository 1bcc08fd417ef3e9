from pathlib import Path

import numpy as np
import pytest

from cakesim.protocols import InputError, RunError
from cakesim.protocols.core import registry
from cakesim.scenarios import Population, Scenario, Study
from cakesim.sim import Sweep, sweep


@pytest.mark.parametrize(
    "population",
    [
        {"zeros": 0.5},
        {"zeros": 1, "cells": 500},
        {"kind": "blocks"},
        {"kind": "peaks"},
        {"kind": "copies", "base": [1, 0, 5]},
        {"kind": "copies", "base": [1, 0, 5], "noise_kind": "uniform", "cells": "base"},
        {"kind": "copies", "base": [1, 0, 5], "noise_kind": "hot-spot"},
    ],
    ids=str,
)
def test_populations_are_seeded_and_extend_one_another(population):
    def drawn(n, seed=0):
        return Scenario(population={"n": n, **population}, seed=seed).resolved().agents

    assert drawn(3) == drawn(5)[:3] != drawn(3, seed=1)
    assert len(set(drawn(5))) == 5


def test_populations_have_their_stated_shape():
    def drawn(**population):
        return Scenario(population=population).resolved().agents

    [sparse] = drawn(n=1, cells=2000, zeros=0.3)
    assert sparse.steps.count(0) / 2000 == pytest.approx(0.3, abs=0.04)
    assert [agent.count for agent in drawn(n=10, types=3)] == [4, 3, 3]
    assert all(np.count_nonzero(agent.steps) == 1 for agent in drawn(n=9, kind="blocks"))
    [copy] = drawn(n=1, kind="copies", base=[1, 0, 4], cells=3, noise=0)
    assert copy.steps == (250_000, 0, 10**6)


def copies(n=1, **keys):
    return Scenario(population={"n": n, "kind": "copies", **keys}).resolved().agents


def test_uniform_noise_fills_its_range_and_a_hot_spot_is_one_bump():
    [even] = copies(base=[1], cells=2000, noise=0.6, noise_kind="uniform")
    assert min(even.steps) / max(even.steps) == pytest.approx(0.4 / 1.6, rel=0.02)
    for spot in copies(5, base=[1], cells=500, noise=3, noise_kind="hot-spot", width=0.1):
        steps = np.array(spot.steps, float)
        assert steps.max() / steps.min() == pytest.approx(4, rel=0.01)
        assert (np.diff(steps[: steps.argmax()]) >= 0).all()
        assert 0.04 < (steps > 1.5 * steps.min()).mean() < 0.14


def test_a_base_keeps_its_cells_if_asked_and_else_says_that_it_lost_them(caplog):
    assert len(copies(base=list(range(1000)))[0].steps) == 24
    assert "1,000 cells of its own, which its copies average into 24" in caplog.text
    caplog.clear()
    uneven = {"steps": [1, 4], "breakpoints": [0, 0.1, 1]}
    [copy] = copies(base=uneven, cells="base", noise=0)
    assert (copy.steps, float(copy.breakpoints[1])) == ((250_000, 10**6), 0.1)
    copies(base=[1, 2, 3])  # 24 cells lose nothing of three
    assert not caplog.text


def test_a_base_comes_from_a_column_or_a_bare_list_beside_the_scenario():
    Path("in").mkdir()
    Path("in/land.csv").write_text("km,price,rain\n0,1,7\n1,2,7\n2,0,5\n3,4,3\n")
    Path("in/land.json").write_text("[1, 2, 0, 4]")
    Path("in/line.txt").write_text("1 2 0 4\n \n\n")
    for base in ('{ file = "land.csv", column = "price" }', '"land.json"', '"line.txt"'):
        population = f'population = {{ n = 1, kind = "copies", noise = 0, base = {base} }}'
        Path("in/s.toml").write_text(population)
        Scenario.load("in/s.toml").save("moved.toml", overwrite=True)
        [copy] = Scenario.load("moved.toml").resolved().agents
        assert copy.steps == (250_000, 500_000, 0, 10**6)
    with pytest.raises(InputError, match="one column, not price and rain; name one"):
        copies(base="in/land.csv")
    Path("pairs.csv").write_text("1,5\n2,5\n")
    with pytest.raises(InputError, match="use header = 1 if it is the header, or header = 0 if"):
        copies(base="pairs.csv")
    for holed in ("1,,3", "1\n\n3", "1\n-2"):
        Path("holed.csv").write_text(holed)
        with pytest.raises(InputError, match=r"population\.base: holed\.csv"):
            copies(base="holed.csv")


def test_a_sweep_over_bases_keeps_their_values():
    Path("land.csv").write_text("km,price,rain\n0,1,7\n1,2,7\n2,0,5\n3,4,3\n")
    population = {
        "n": 2,
        "kind": "copies",
        "noise": 0,
        "base": {"file": "land.csv", "column": "rain"},
    }
    grid = {"population.base.column": ["price", "rain"]}
    sweep(Study(scenario={"population": population}, grid=grid), out="out", workers=1)
    Path("land.csv").unlink()
    done = Sweep.load("out")
    assert [done.scenario(k).resolved().agents[0].steps[-1] for k in (0, 1)] == [10**6, 428_571]


@pytest.mark.parametrize("key", ["population.base", "population.base.file"])
def test_a_base_in_a_grid_is_found_beside_the_study(key):
    Path("work").mkdir()
    Path("work/rising.csv").write_text("value\n1\n4\n")
    Path("work/falling.csv").write_text("value\n2\n1\n")
    Path("work/study.toml").write_text(
        "[scenario.population]\n"
        'n = 2\nkind = "copies"\nnoise = 0\ncells = 2\nbase = "rising.csv"\n'
        f'[grid]\n"{key}" = ["rising.csv", "falling.csv"]\n'
    )
    done = sweep("work/study.toml", out="out", workers=1)
    steps = [done.scenario(row).resolved().agents[0].steps for row in (0, 1)]
    assert steps == [(250_000, 10**6), (10**6, 500_000)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"noise_kind": "uniform", "noise": 2}, "negative; lower noise"),
        ({"width": 0.1}, "width is that of a hot spot"),
        ({"cells": "own"}, 'give 1 to 5,000,000, or "base"'),
        ({"zeros": 0.1}, "zeros does not apply to kind 'copies'"),
        ({"n": 5000, "cells": "base", "base": [1] * 2000}, "past the limit"),
    ],
)
def test_bad_copies_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        copies(**{"base": [1, 2], **keys})


def slopes():
    class Slopes(Population):
        name = "slopes"
        cells: int = 4

        def draw(self, n, rng):
            shared = rng.integers(1, 99)
            for agent in range(n):
                yield np.arange(self.cells) * agent + shared

    return Slopes


def test_a_users_kind_is_picked_saved_and_swept_like_ours():
    kind = slopes()
    scenario = Scenario(population=kind(n=3, cells=2))
    scenario.save("s.toml")
    first, _, third = Scenario.load("s.toml").resolved().agents
    assert third.steps == (first.steps[0], first.steps[0] + 2)
    grid = {"population.kind": [kind, "peaks"], "population.cells": [2, 3]}
    study = Study(scenario=scenario, grid=grid)
    done = sweep(study, out="out", workers=2)
    assert done.runs["population.cells"].fillna(0).tolist() == [2, 3, 0]
    assert done.runs.equals(sweep(study, workers=1).runs)
    assert (done.runs["status"] == "finished").all()
    del registry._classes["population"]["slopes"]
    assert Sweep.load("out").runs.equals(done.runs)
    with pytest.raises(InputError, match="unknown population 'slopes'"):
        Scenario.load("s.toml")


@pytest.mark.parametrize(
    ("valuations", "error", "message"),
    [
        (lambda: [[1]], InputError, "gave 1 valuations; yield 2"),
        (lambda: [[1], [-1]], InputError, "valuation 2 of 'odd': weight 1 is -1"),
        (lambda: None, InputError, "gave None; yield 2 valuations"),
        (lambda: 1 / 0, RunError, "population 'odd' raised ZeroDivisionError at .*line"),
    ],
)
def test_a_faulty_kind_is_named(valuations, error, message):
    class Odd(Population):
        name = "odd"

        def draw(self, n, rng):
            return valuations()

    with pytest.raises(error, match=message):
        Scenario(population={"kind": "odd", "n": 2}).resolved()


def test_a_users_parameters_named_base_and_cells_mean_nothing_to_the_shared_code():
    class Namesakes(Population):
        name = "namesakes"
        base: str = ""
        cells: int = 10**9

        def draw(self, n, rng):
            return [[len(self.base)]] * n

    scenario = Scenario(population=Namesakes(n=2, base="missing.csv"))
    assert [agent.steps for agent in scenario.resolved().agents] == [(11,), (11,)]
