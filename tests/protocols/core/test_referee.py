import random

import pytest
from support import THREE

from cakesim.protocols import Assign, Cut, Eval, Guarantee, InputError, Protocol, RunError
from cakesim.protocols.core import referee
from cakesim.protocols.core.registry import lookup
from cakesim.protocols.core.without_network import run_without_network
from cakesim.scenarios import Scenario
from cakesim.sim import check_protocol, run

WHOLE = [(0, 1), None, None]


def scripted(*items, returns=WHOLE):
    class Scripted(Protocol):
        name = "scripted"

        def divide(self, n, rng):
            for item in items:  # noqa: UP028
                yield item
            return returns

    return Scenario(agents=THREE, protocol=Scripted)


@pytest.mark.parametrize(
    ("items", "returns", "message"),
    [
        ([Eval(0, 0, 1)], WHOLE, "yield a list of queries"),
        ([["hello"]], WHOLE, "holds only Eval and Cut"),
        ([[Eval(3, 0, 1)]], WHOLE, "named agent 3; they are 0 to 2"),
        ([[Eval(-1, 0, 1)]], WHOLE, "named agent -1"),
        ([[Eval(0, 0.6, 0.5)]], WHOLE, r"asked 'A1' for Eval\(3/5, 1/2\).*left ≤ right"),
        ([[Cut(0, 0, float("nan"))]], WHOLE, "bad number for 'A1'"),
        ([Assign({0: (0, 2)})], WHOLE, r"gave 'A1' \(0, 2\).*within \[0, 1\]"),
        ([Assign([(0, 1)])], WHOLE, "dictionary"),
        ([], None, "list of 3 pieces"),
        ([], [(0, 0.5), None, None], r"\[1/2, 1\] goes to nobody"),
        ([], [(0, 0.6), (0.5, 1), None], r"\[1/2, 3/5\] is given twice, to 'A1' and 'A2'"),
    ],
)
def test_a_faulty_protocol_is_told_its_fault(items, returns, message):
    with pytest.raises(RunError, match=f"protocol 'scripted'.*{message}"):
        run(scripted(*items, returns=returns))


def test_plain_numbers_are_made_exact_and_the_end_is_an_event():
    result = run(scripted([Eval(0, 0.1, "1/3")], [], returns=[(0, 0.1), (0.1, 1), (1, 1)]))
    assert list(result.transcript.loc[0, ["left_exact", "right_exact"]]) == ["1/10", "1/3"]
    assert [str(piece) for piece in result.allocation.values()] == [
        "[0, 1/10]",
        "[1/10, 1]",
        "None",
    ]
    assert list(result.events["kind"]) == ["final", "final", "phase"]
    assert result.audit.holds is None


def test_a_loop_that_asks_nothing_is_stopped(monkeypatch):
    monkeypatch.setattr(referee, "MAX_IDLE_YIELDS", 50)
    with pytest.raises(RunError, match="without a query"):
        run(scripted(*[[]] * 60))


def test_an_exception_in_a_protocol_names_its_line():
    class Broken(Protocol):
        name = "broken"

        def divide(self, n, rng):
            yield [Eval(0, 0, 1 / (n - 3))]

    with pytest.raises(RunError, match=r"ZeroDivisionError at .*test_referee.py, line \d+"):
        run(Scenario(agents=THREE, protocol="broken"))


def test_a_protocols_own_error_names_its_agents():
    class Stuck(Protocol):
        name = "stuck"

        def divide(self, n, rng):
            yield []
            raise RunError("{agents} want the same", agents=[2, 0])

    with pytest.raises(RunError, match=r"^'Rock' and 'Choir' want the same$"):
        run(Scenario.load("bluff").changed({"protocol": Stuck}))


def test_an_impossible_answer_is_named_without_a_mediator_too():
    judge = referee.Referee(lookup("protocol", "even-paz")(), ["North", "South"])
    with pytest.raises(RunError, match="agent 'South' gave the impossible answer 2"):
        run_without_network(judge, lambda query: 1 + query.agent)


def test_the_budget_bounds_a_run_and_a_hopeless_delta_is_refused():
    with pytest.raises(RunError, match="budget") as caught:
        run(Scenario(agents=THREE, max_queries=20))
    assert 0 < caught.value.result.costs.queries <= 20
    for delta in ("1e-9", "1e-400"):
        with pytest.raises(InputError, match="needs at least"):
            run(Scenario(agents=THREE, protocol={"delta": delta}))


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(InputError, match="built-in"):

        class Impostor(Protocol):
            name = "two-phase"


def test_the_contract_catches_a_false_promise_hidden_chance_and_refusals():
    class Greedy(Protocol):
        name = "greedy"

        def divide(self, n, rng):
            yield []
            return [(0, 1), *[None] * (n - 1)]

        def guarantee(self, n):
            return Guarantee(envy=0.5)

    class Wayward(Greedy):
        def divide(self, n, rng):
            yield [Eval(0, 0, random.random())]
            return [(0, 1)]

    with pytest.raises(AssertionError, match="guarantee does not hold"):
        check_protocol(Greedy)
    with pytest.raises(AssertionError, match="fails verify"):
        check_protocol(Wayward, sizes=[1])
    with pytest.raises(AssertionError, match="refused every instance"):
        check_protocol("cut-and-choose", sizes=[3])


def test_a_protocol_that_catches_the_end_of_its_budget_and_returns_still_ran_out():
    class Stubborn(Protocol):
        name = "stubborn"

        def divide(self, n, rng):
            try:
                yield [Eval(0, 0, 1)] * 3
            except RunError:
                return [(0, 1)]

    with pytest.raises(RunError, match="stubborn ran out of its budget after 0 queries"):
        run(Scenario(agents=[[1]], protocol=Stubborn, max_queries=2))
