"""Two protocols that are right only by luck pass the audit, but not the certificate."""

from itertools import pairwise

import pytest
from gmpy2 import mpq

from cakesim.protocols import Cut, Eval, Guarantee, Protocol
from cakesim.scenarios import Scenario
from cakesim.sim import check_protocol, run, search
from cakesim.sim.studies import contract


def learns_cells(envy=1e-3):
    class LearnsCells(Protocol):
        """Takes each valuation to be even within 120 equal cells, and solves that model."""

        name = "learns-cells"

        def divide(self, n, rng):
            cells = list(pairwise(mpq(end, 120) for end in range(121)))
            agents = []
            for agent in range(n):
                agents.append((yield [Eval(agent, *cell) for cell in cells]))
            solved = run(Scenario(agents=agents, protocol={"name": "pivoting", "epsilon": 1e-4}))
            return list(solved.allocation.values())

        def guarantee(self, n):
            return Guarantee(envy=envy)

    return LearnsCells


def interpolates():
    class Interpolates(Protocol):
        """Cut and choose, which looks for the cut by halving until five points are collinear."""

        name = "interpolates"

        def divide(self, n, rng):
            left, right = mpq(0), mpq(1)
            while True:
                points = [left + (right - left) * quarter / 4 for quarter in range(5)]
                levels = yield [Eval(0, 0, point) for point in points]
                rises = {after - before for before, after in pairwise(levels)}
                below = max(k for k in range(4) if levels[k] < mpq(1, 2))
                left, right = points[below : below + 2]
                if len(rises) == 1 or levels[below + 1] == mpq(1, 2):
                    break
            rise = levels[below + 1] - levels[below]
            mark = left + (right - left) * (mpq(1, 2) - levels[below]) / rise
            [value] = yield [Eval(1, 0, mark)]
            halves = [(0, mark), (mark, 1)]
            return halves[::-1] if value >= mpq(1, 2) else halves

        def guarantee(self, n):
            return Guarantee(envy=0)

    return Interpolates


@pytest.mark.parametrize(("broken", "sizes"), [(learns_cells, [2, 3]), (interpolates, [2])])
def test_it_is_refused_with_a_witness_that_fails_the_audit(broken, sizes, monkeypatch):
    protocol = broken()
    with pytest.raises(AssertionError, match="only by luck") as refusal:
        check_protocol(protocol, sizes)
    refusal.value.witness.save("witness.toml")
    assert run("witness.toml").audit.holds is False

    monkeypatch.setattr(contract, "_check_it_was_no_luck", lambda *_: None)
    assert check_protocol(protocol, sizes) == 7 * len(sizes)


def test_a_promise_that_is_loose_enough_for_the_plain_instances_is_refused_too():
    with pytest.raises(AssertionError, match="one narrow stretch") as refusal:
        check_protocol(learns_cells(envy=0.2), [2])
    assert run(refusal.value.witness).audit.holds is False


def test_a_protocol_that_is_lucky_only_in_its_spread_is_refused():
    class Prefix(Protocol):
        name = "prefix"

        def divide(self, n, rng):
            [mark] = yield [Cut(0, 0, mpq(1, 100))]
            return [(0, mark), (mark, 1)]

        def guarantee(self, n):
            return Guarantee(spread="0.989")

    prefix = run(Scenario(agents=[[1], [1]], protocol=Prefix))
    with pytest.raises(AssertionError, match="only by luck") as refusal:
        contract._check_it_was_no_luck(next(contract._hard_instances(2, 0)), prefix)
    assert prefix.audit.holds and not run(refusal.value.witness).audit.holds


def test_a_search_for_certified_envy_says_that_the_promise_is_passed(cli):
    scenario = Scenario(agents=[[1, 2], [1]], protocol=interpolates())
    found = search(scenario, maximise="certified_envy", cells=4, runs=8, workers=1)
    assert found.best > found.bound == 0
    assert "the protocol is wrong" in str(found)
    scenario.save("s.toml")
    status, _, said = cli(
        "search",
        "s.toml",
        "--maximise=certified_envy",
        "--runs=8",
        "--cells=4",
        "--json",
        "--workers=1",
    )
    assert status == 1 and "do not prove" in said
