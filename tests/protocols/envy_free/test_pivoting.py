from functools import partial

import numpy as np
import pytest
from gmpy2 import mpq
from hard_instances import hard_instance
from support import assert_partition, cases, played

from cakesim.agents import Valuation
from cakesim.protocols import RunError
from cakesim.protocols.envy_free.pivoting import solver
from cakesim.protocols.envy_free.pivoting.forest import Forest
from cakesim.protocols.envy_free.pivoting.path import Path, PathLostError, follow
from cakesim.protocols.envy_free.pivoting.polish import envies, polish
from cakesim.protocols.envy_free.pivoting.updating import UpdatingPath
from cakesim.scenarios import Scenario
from cakesim.sim import Result, run
from cakesim.sim.results.result import as_run

CASES = cases("envy_free")
EPSILON = mpq(1, 10**6)


def test_the_reference_cases_need_fewer_queries_than_the_prototype():
    runs = [played("pivoting", case["steps"], epsilon=case["epsilon"]) for case in CASES]
    assert max(run.envy for run in runs) <= EPSILON
    assert sum(len(run.queries) for run in runs) <= sum(c["prototype_queries"] for c in CASES)


@pytest.mark.parametrize("first", range(0, 120, 24))
def test_hard_instances(first):
    for seed in range(first, first + 24):
        run = played("pivoting", hard_instance(seed))
        assert_partition(run.pieces)
        assert run.envy <= EPSILON, seed


def test_the_finest_epsilon():
    assert played("pivoting", [[1, 0, 3, 2]] * 5, epsilon=1e-9).envy <= mpq(1, 10**9)


def test_the_returned_cuts_were_put_to_every_agent():
    run = played("pivoting", CASES[2]["steps"])
    asked = {(query.agent, getattr(query, "right", None)) for query in run.queries}
    assert all((a, p.right) in asked for a in range(5) for p in run.pieces if p.right < 1)
    assert list(run.steps("propose")[-1].pieces.values()) == run.pieces


@pytest.mark.parametrize("budget", [{"max_queries": 45}, {"protocol.max_pivots": 3}])
def test_a_spent_budget_fails_with_the_best_division(budget):
    scenario = Scenario(agents=CASES[2]["steps"], protocol="pivoting").changed(budget)
    with pytest.raises(RunError, match=r"budget.*best division found has envy") as caught:
        run(scenario, out="run")
    assert_partition(caught.value.best)
    loaded = Result.load("run")
    assert not loaded.finished
    assert as_run(loaded).outcome.best == caught.value.best


def test_exact_arithmetic_takes_over_when_floats_lose_the_path(monkeypatch):
    def only_exactly(path, count_pivot):
        if path.grid.dtype != object:
            raise PathLostError
        return follow(path, count_pivot)

    monkeypatch.setattr(solver, "follow", only_exactly)
    assert played("pivoting", CASES[1]["steps"]).envy <= EPSILON


def model(seed, n, cells=9):
    steps = np.random.default_rng(seed).integers(1, 10**6, (n, cells)).tolist()
    valuations = [Valuation(agent_steps) for agent_steps in steps]
    return valuations, np.array(valuations[0].knots), np.array([v.levels for v in valuations])


@pytest.mark.parametrize("n", [2, 3, 4, 6])
@pytest.mark.parametrize("seed", range(4))
def test_on_exact_numbers_the_path_ends_at_no_envy_at_all(seed, n):
    valuations, grid, levels = model(seed, n)
    cuts, pieces = follow(Path(grid, levels), lambda: None)
    assert sorted(pieces) == list(range(n))
    for valuation, own in zip(valuations, pieces, strict=True):
        values = np.diff([valuation.cumulative(mpq(end)) for end in [0, *cuts, 1]])
        assert values[own] == max(values)


@pytest.mark.parametrize("n", [2, 7, 15])
def test_on_floats_the_path_ends_envy_free_and_polishing_adds_a_margin(n):
    _, grid, levels = model(n, n, cells=30)
    grid, levels = grid.astype(float), levels.astype(float)
    cuts, pieces = follow(Path(grid, levels), lambda: None)
    assert abs(envies(grid, levels, cuts, pieces).max()) < 1e-12
    moved, envy = polish(grid, levels, cuts, pieces)
    assert envy == envies(grid, levels, moved, pieces).max() < -1e-6


def test_pushing_weight_fills_the_last_piece_or_empties_an_edge():
    forest = Forest(3)  # a unit is 16, and the agents weigh 17, 18 and 20
    assert forest.add(1, 1) is None
    assert forest.weights == [{0: 17}, {0: 2, 1: 16}, {0: 20}]
    forest.last = 2
    assert forest.add(1, 2) == (1, 0)
    assert forest.weights == [{0: 17}, {1: 16, 2: 2}, {0: 20}]


@pytest.mark.parametrize(("seed", "n"), [(0, 2), (1, 3), (2, 8), (3, 20), (4, 26)])
def test_updating_follows_the_same_path(seed, n):
    _, grid, levels = model(seed, n, cells=n + 5)
    ends = []
    for path_class in (Path, UpdatingPath):
        pivots = []
        cuts, pieces = follow(
            path_class(grid.astype(float), levels.astype(float)), partial(pivots.append, 0)
        )
        ends.append((len(pivots), pieces, cuts))
    assert ends[0][:2] == ends[1][:2] and ends[0][2] == pytest.approx(ends[1][2], abs=1e-9)


def test_the_quick_solver_finds_the_steps_and_needs_one_proposal_more():
    steps = np.random.default_rng(0).integers(0, 10, (31, 7)).tolist()
    quick = played("pivoting", steps, solver="quick")
    assert quick.envy <= EPSILON and len(quick.steps("propose")) == 2
    assert {query.right for query in quick.queries} >= {mpq(k, 7) for k in range(1, 7)}
    assert len(quick.queries) < len(played("pivoting", steps).queries)


def test_the_quick_solver_solves_the_hard_instances():
    for seed in range(80):
        assert played("pivoting", hard_instance(seed), solver="quick").envy <= EPSILON
