import re

import pytest
from support import wait_for

from cakesim.agents import Behaviour
from cakesim.protocols import InputError
from cakesim.protocols.core.gauge import gauging
from cakesim.protocols.core.referee import Referee
from cakesim.scenarios import Scenario
from cakesim.sim import run
from cakesim.sim.engine import progress
from cakesim.sim.engine.direct import DirectRun


def test_a_long_run_tells_a_log_how_far_it_has_come(monkeypatch, capsys):
    lines = []

    class Slow(Behaviour):
        name = "slow"
        _asked: int = 0

        def answer(self, query, valuation, rng):
            self._asked += 1
            if self._asked == 5:
                capsys.readouterr()
                wait_for(
                    lambda: lines.append(capsys.readouterr().err) or "".join(lines).count("\n") > 1
                )
            return valuation.answer(query)

    monkeypatch.setattr(progress, "_FIRST_LINE", 0.01)
    run(
        Scenario(agents=[{"steps": [1], "behaviour": Slow}], protocol={"delta": 0.02}),
        progress=True,
    )
    assert re.search(
        r"growing: \d steps, 5 of at most 20,000,000 queries; [1-9]\d?% of the cake", "".join(lines)
    )


def test_pivoting_counts_its_pivots():
    with gauging() as gauge:
        DirectRun(Scenario(population={"n": 6}, protocol="pivoting").resolved())
    assert re.fullmatch(
        r"[1-9]\d* of at most 5,000,000 pivots; 6 of 6 pieces are placed", gauge.read()
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"protocol": {"querying": "literal"}, "max_queries": 10**7}, "at least 12,502,500"),
        ({"protocol": "even-paz", "max_queries": 50_000}, "at least 60,000 .* use fewer agents"),
        ({"protocol": "pivoting"}, "at least 24,995,000"),
        ({"protocol": "one-round"}, "up to 200 agents"),
    ],
)
def test_a_crowd_that_is_sure_to_pass_its_budget_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(Scenario(population={"n": 5000}, **keys))


def test_one_that_is_likely_to_is_warned_of(monkeypatch, caplog):
    monkeypatch.setattr(Referee, "advance", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
    for n, is_warned in ((100, False), (400, True)):
        with pytest.raises(KeyboardInterrupt):
            run(Scenario(population={"n": n}, max_queries=500_000))
        assert ("usually needs over 600,000 queries" in caplog.text) == is_warned
