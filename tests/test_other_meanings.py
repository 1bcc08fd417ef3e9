"""A plug-in may use the built-in protocols' words with other meanings, in every feature."""

import json
from pathlib import Path

import pytest
from matplotlib.text import Text
from support import THREE

from cakesim import InputError, Scenario, Study, Sweep, compare, plots, run, search, sweep, verify
from cakesim.protocols import Assign, Declarations, Eval, Phase, Protocol, RunError
from cakesim.scenarios import Population
from cakesim.sim.cli.figure_files import draw, figures_of
from cakesim.sim.results.result import as_run
from cakesim.sim.views.replay.contents import replay_data


@pytest.fixture
def homonyms():
    class Homonyms(Protocol):
        """Each parameter decides one digit of the number of queries."""

        name = "homonyms"
        delta: int = 1
        ratio: int = 2
        epsilon: int = 3
        querying: int = 0
        max_pivots: int = 0
        declarations: str = "a parameter like any other"

        def usual_queries(self, *, of_what):
            raise AssertionError("this is no estimate")

        def divide(self, n, rng):
            yield Phase("growing")
            count = self.delta + 10 * self.ratio + 100 * self.epsilon
            count += 1000 * (self.querying + self.max_pivots)
            yield [Eval(0, 0, 1)] * count
            yield Assign({0: (0, "1/2"), 1: ("1/2", 1)}, "cycle", "A bicycle arrives.")
            return [(0, 0.5), (0.5, 1), *[None] * (n - 2)]

    return Homonyms


def test_run_takes_each_flag_as_that_parameter(homonyms, cli):
    flags = ["--delta", 4, "--ratio", 5, "--epsilon", 6, "--querying", 1, "--json"]
    status, printed, errors = cli("run", "bluff", "--protocol", "homonyms", *flags, "--out", "run")
    assert (status, json.loads(printed)["cost"]["queries"], errors) == (0, 1654, "")
    assert verify("run") == 2 * (1654 + 3)


def test_the_defaults_of_our_protocol_do_not_become_its_values(homonyms):
    scenario = Scenario(agents=THREE).changed({"protocol.querying": "cached"})
    scenario = scenario.changed({"protocol.name": "even-paz"}).changed({"protocol": "two-phase"})
    assert run(scenario.changed({"protocol.name": "homonyms"})).costs.queries == 321


def test_a_stated_value_passes_to_another_class_with_a_remark(caplog):
    class Variant(Protocol):
        name = "variant"
        delta: float = 0.5

        def divide(self, n, rng): ...

    changed = Scenario.load("coast").changed({"protocol.name": "variant"})
    assert changed.protocol.delta == 0.05
    assert "variant takes delta = 0.05, which the scenario gives to two-phase" in caplog.text


def test_so_too_from_a_users_class_to_ours_and_between_populations(caplog):
    class Variant(Protocol):
        name = "variant"
        delta: float = 0.5

        def divide(self, n, rng): ...

    class Prison(Population):
        name = "prison"
        cells: int = 1

        def draw(self, n, rng): ...

    scenario = Scenario(protocol=Variant(delta=0.2), population={"n": 3, "types": 2, "cells": 9})
    scenario.changed({"protocol.name": "two-phase", "population.kind": "prison"})
    assert [remark.partition(",")[0] for remark in caplog.messages] == [
        "two-phase takes delta = 0.2",
        "prison takes cells = 9",
    ]


def test_a_comparison_shares_a_users_querying_if_it_is_one_of_our_ways(homonyms):
    class Variant(homonyms):
        name = "variant"
        querying: str = "literal"

    table = compare(Scenario(agents=THREE, protocol=Variant(querying="cached")), ["two-phase"])
    assert table["querying"][0] == "cached"


def test_a_sweep_runs_what_its_rows_are_labelled_with(homonyms):
    grid = {
        "protocol.name": ["homonyms"],
        "protocol.ratio": [1, 3],
        "protocol.delta": [4, 5],
    }
    study = Study(scenario={"agents": THREE}, grid=grid)
    runs = sweep(study, out="out", workers=1).runs
    assert list(runs["queries"]) == [314, 315, 334, 335]
    assert run(Sweep.load("out").scenario(2)).costs.queries == 334
    assert sweep("out/study.toml", out="out").runs.equals(runs)
    assert plots.sweep(Sweep.load("out"), against="ratio").get_xlabel() == "ratio"


def test_a_sweep_is_not_resumed_once_a_default_of_ours_would_pass_to_it(homonyms):
    class Variant(homonyms):
        name = "variant"
        delta: float = 0.5
        epsilon: float = 0

        def divide(self, n, rng):
            yield [Eval(0, 0, 1)] * int(10 * self.delta)
            return [(0, 1), None, None]

    def swept(protocol):
        scenario = {"agents": THREE, "protocol": protocol}
        study = Study(scenario=scenario, grid={"protocol.name": ["variant"]})
        return sweep(study, out="out", workers=1).runs["queries"][0]

    assert swept("two-phase") == 5
    with pytest.raises(InputError, match="took other parameters from the scenario"):
        swept({"name": "two-phase", "delta": 0.1})


def test_a_grid_over_two_alternatives_of_ours_is_refused(cli):
    with pytest.raises(InputError, match="delta and ratio both set δ"):
        Study(scenario="bluff", grid={"protocol.delta": [0.1], "protocol.ratio": [0.1, 0.3]})
    status, _, errors = cli("run", "bluff", "--delta", 0.1, "--set", "protocol.ratio=0.3")
    assert status == 2 and "delta and ratio both set δ" in errors


def test_a_user_can_declare_alternatives(homonyms):
    class Either(homonyms):
        name = "either"
        meanings = Declarations(alternatives=("epsilon", "ratio"))

    scenario = Scenario(agents=THREE, protocol={"name": "either", "epsilon": 7, "delta": 9})
    assert run(scenario.changed({"protocol.ratio": 4})).costs.queries == 349
    assert compare(scenario, [{"ratio": 4}])["queries"][0] == 349


def test_a_comparison_leaves_its_parameters_alone(homonyms, caplog):
    assert compare("radio", ["homonyms"])["queries"][0] == 321
    assert "homonyms keeps its own querying" in caplog.text
    scenario = Scenario(agents=THREE, protocol={"name": "homonyms", "delta": 9, "querying": 1})
    table = compare(scenario, [{"ratio": 4}, "two-phase"])
    assert table["queries"][0] == 1349 and list(table["querying"]) == ["1", "frugal"]


def test_a_comparison_gives_our_budgets_to_our_classes_and_not_to_their_names(homonyms):
    parameters = compare("bluff", ["pivoting", "one-round"])["parameters"]
    assert "max_pivots = 200000" in parameters[0] and "max_pivots = 40000" in parameters[1]

    class Namesake(homonyms):
        name = "one-round"

    assert compare("bluff", ["one-round"])["queries"][0] == 321


def test_a_method_named_querying_is_no_column():
    class Asking(Protocol):
        name = "asking"

        def querying(self):
            return [Eval(0, 0, 1)]

        def divide(self, n, rng):
            yield self.querying()
            return [(0, 1), None, None]

    runs = sweep(Study(scenario={"agents": THREE, "protocol": Asking}), workers=1).runs
    assert runs["protocol.querying"].isna().all() and runs["queries"][0] == 1


def test_a_search_and_the_advice_on_a_budget(homonyms):
    scenario = Scenario(agents=THREE, protocol={"name": "homonyms", "delta": 4, "ratio": 5})
    assert search(scenario, maximise="queries", runs=3, workers=1).best == 354
    with pytest.raises(RunError, match=r"raise max_queries \(now 9\)$"):
        run(scenario.changed({"max_queries": 9}))


def test_no_figure_explains_its_words_as_ours(homonyms, telescope):
    def words_of(result, name):
        return " ".join(text.get_text() for text in draw(name, result).findobj(Text))

    result = run(Scenario(agents=THREE, protocol=homonyms))
    for name in figures_of(result):
        assert "swap" not in words_of(result, name) and "trade up" not in words_of(result, name)
    assert "envy cycle: swap" in words_of(telescope, "trace")
    assert "growing: trade up" in words_of(telescope, "trace")
    assert replay_data(as_run(result))["swaps"] == []


def test_the_figures_boost_by_the_declared_thresholds(homonyms):
    class Strict(homonyms):
        name = "strict"
        meanings = Declarations(bifurcating=("3/4", "1/2"))

    cells = []
    for protocol in (homonyms, Strict):
        result = run(Scenario(agents=[[1], [1]], protocol=protocol))
        cells.append({t.get_text() for t in plots.envy_matrix(result, boosted=True).findobj(Text)})
    assert "1.000" in cells[0] and "1.000" not in cells[1] and "0.500" in cells[1]


def test_a_population_may_use_the_words_of_copies():
    class Stripes(Population):
        name = "stripes"
        base: str = "a"
        noise_kind: str = "none"
        width: int = 1

        def draw(self, n, rng):
            return [[1] * (len(self.base) + self.width)] * n

    Path("studies").mkdir()
    Path("studies/s.toml").write_text(
        '[grid]\npopulation.base = ["abc"]\npopulation.width = [1, 2]\n'
        'population.noise_kind = ["hot-spot", "cold"]\n'
        '[scenario]\npopulation = { kind = "stripes", n = 1 }'
    )
    done = sweep("studies/s.toml", workers=1)
    cells = [len(done.scenario(row).resolved().agents[0].steps) for row in done.runs["run"]]
    assert cells == [4, 4, 5, 5]
