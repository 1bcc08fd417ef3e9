from fractions import Fraction
from pathlib import Path

import pytest
from linear_program import asking
from support import THREE

from cakesim.protocols import Cut, Eval, InputError, Protocol, RunError
from cakesim.protocols.core import registry
from cakesim.scenarios import Scenario, Study
from cakesim.sim import Measure, Sweep, compare, measure, run, search, sweep


def test_welfare_is_relative_to_a_proportional_share():
    result = run(Scenario(agents=[[1, 1], [1, 3]], protocol="cut-and-choose"))
    values = [measure(result, name) for name in ("nash", "utilitarian", "egalitarian", "spread")]
    assert values == pytest.approx([(3 / 8) ** 0.5, 1.25, 1, 0.25])
    unequal = [{"steps": [1], "entitlement": 3}, {"steps": [1]}]
    result = run(Scenario(agents=unequal, protocol="cseh-fleiner"))
    assert measure(result, "egalitarian") == measure(result, "utilitarian") == 1
    assert measure(result, "nash") == pytest.approx(0.75**0.75 * 0.25**0.25)
    assert measure(run(Scenario(agents=[[1]] * 5, protocol="one-third")), "nash") == 0


def test_revealed_by_hand():
    class Asks(Protocol):
        name = "asks"

        def divide(self, n, rng):
            yield [Cut(0, 0, Fraction(1, 2)), Eval(1, Fraction(1, 4), Fraction(1, 2))]
            return [(0, 1), None, None]

    result = run(Scenario(agents=[[1], [0, 1, 0, 0], [1]], protocol=Asks))
    assert measure(result, "revealed", by_agent=True).tolist() == [0.5, 0.75, 0]
    assert measure(result, "revealed") == pytest.approx(1.25 / 3)


def test_with_units_a_mark_gives_away_the_true_value():
    scenario = Scenario(agents=[[1], [1]], protocol="cut-and-choose", precision={"units": 2})
    # The mark is 1/4, and [0, 1/4] is worth exactly 1/4. That leaves two squares open.
    open_area = (1 / 4) ** 2 + (3 / 4) ** 2
    assert measure(run(scenario), "revealed", by_agent=True)["A1"] == 1 - open_area == 0.375


def test_answers_that_fit_no_valuation_or_an_earlier_one_reveal_nothing():
    literal = Scenario(agents=THREE, protocol={"querying": "literal"})
    noisy = measure(run(literal.changed({"agents.1.behaviour": "noisy"})), "revealed", by_agent=1)
    assert noisy.isna().tolist() == [True, False, False]
    script = [{"round": 30, "agents": ["A1"], "steps": [9, 0, 1]}]
    assert measure(run(literal.changed({"script": script})), "revealed", by_agent=1).min() > 0.8


def longest(costly=False):
    class Longest(Measure):
        name = "longest"

        def of(self, result):
            return result.transcript.groupby("agent", observed=True)["bits"].max()

    Longest.costly = costly
    return Longest


def test_a_users_measure_is_a_column_of_comparisons_and_sweeps_on_any_workers():
    kind = longest()
    expected = measure(run("bluff"), kind)
    assert compare("bluff", ["two-phase"])["longest"].tolist() == [expected]
    study = Study(scenario="bluff", replications=2)
    done = sweep(study, out="out", workers=2)
    assert done.runs["longest"].tolist() == [expected] * 2
    assert "revealed" not in done.runs
    del registry._classes["measure"]["longest"]
    assert Sweep.load("out").summary("longest")["mean"].tolist() == [expected]
    assert sweep(study, out="out").runs.equals(done.runs)


def test_a_costly_measure_waits_to_be_asked_for():
    kind = longest(costly=True)
    done = sweep(Study(scenario="bluff"), out="out", workers=1)
    assert "longest" not in done.runs and "longest" not in compare("bluff", ["even-paz"])
    with pytest.raises(InputError, match="add it to the study's measures"):
        done.summary("revealed")
    asking = Study(scenario="bluff", measures=[kind, "revealed"])
    with pytest.raises(InputError, match="made without the measure longest and revealed"):
        sweep(asking, out="out", workers=1)
    assert sweep(asking, workers=1).runs["revealed"][0] == measure(run("bluff"), "revealed")
    assert compare("bluff", ["even-paz"], measures="revealed")["revealed"].between(0, 1).all()


def test_a_sweep_is_not_resumed_with_a_measure_whose_code_has_changed(cli):
    code = "from cakesim.sim import Measure\nclass M(Measure):\n name = 'm'\n of = lambda s, r: {}"
    Study(scenario="bluff").save("s.toml")
    command = "sweep", "s.toml", "--out", "out", "--plugin", "m.py", "--workers", 1
    Path("m.py").write_text(code.format(1))
    assert cli(*command, "--measure", "m,revealed")[0] == 0
    Path("m.py").write_text(code.format(22))
    assert "the code of the measure 'm'" in cli(*command)[2]


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda: "high", "gave 'high'; return a finite number"),
        (lambda: {"Nobody": 1}, "a value for 'Nobody', no agent"),
        (lambda: 1 / 0, "measure 'odd' raised ZeroDivisionError at .*line"),
    ],
)
def test_a_faulty_measure_is_named(radio, compute, message):
    class Odd(Measure):
        name = "odd"

        def of(self, result):
            return compute()

    with pytest.raises(RunError, match=message):
        measure(radio, "odd")


def test_a_measure_cannot_take_a_columns_name():
    with pytest.raises(InputError, match="cannot be named 'envy'"):

        class Mine(Measure):
            name = "envy"


def test_a_sweep_says_once_that_a_base_is_coarsened(caplog):
    crowd = {"n": 2, "kind": "copies", "base": [1] * 50}
    sweep(Study(scenario={"population": crowd}, replications=3), workers=1)
    assert caplog.text.count("50 cells of its own") == 1


CERTIFIED = ["certified_envy", "certified_share", "certified_ratio", "certified_spread"]


def test_the_certified_measures_are_the_certificates_in_sweeps_and_comparisons(telescope):
    certificate = telescope.certificate
    expected = [float(getattr(certificate, name.split("_")[1])) for name in CERTIFIED]
    assert [measure(telescope, name) for name in CERTIFIED] == expected
    assert measure(telescope, "certified_envy", by_agent=True).max() == expected[0]
    done = sweep(Study(scenario="telescope", measures=CERTIFIED), workers=1)
    assert done.runs.loc[0, CERTIFIED].tolist() == expected
    compared = compare("telescope", ["two-phase", "cseh-fleiner"], measures=CERTIFIED)
    assert compared[CERTIFIED].iloc[0].tolist() == expected
    assert "certified_envy" not in compare("telescope", ["even-paz"])


def test_implied_counts_at_least_the_exact_repeats():
    result = run(Scenario.load("coast").changed({"protocol.querying": "literal"}))
    queries = result.transcript.query("kind in ['cut', 'eval']")
    same = queries.groupby(
        ["agent", "left_exact", "right_exact", "value_exact"], dropna=False, observed=True
    )
    repeats = (queries["round"] > same["round"].transform("min")).sum()
    assert (repeats, result.costs.queries) == (4333, 6153)
    assert measure(result, "implied") == measure(result, "implied", by_agent=True).sum() == 5101


def test_a_repeat_after_a_change_is_not_implied():
    protocol = asking([Eval(0, 0, "1/2")], [Eval(0, 0, "1/2")], [Eval(0, 0, "1/2")])
    assert measure(run(Scenario(agents=[[1]], protocol=protocol)), "implied") == 2
    script = [{"round": 1, "agents": "A1", "steps": [1, 2]}]
    changed = run(Scenario(agents=[[1]], protocol=protocol, script=script))
    assert measure(changed, "implied") == changed.costs.queries - 2


def test_answers_that_fit_no_valuation_give_no_certified_measure_and_no_count():
    agents = [{"steps": THREE[0], "behaviour": "noisy"}, *THREE[1:]]
    result = run(Scenario(agents=agents, protocol={"querying": "literal"}))
    assert [measure(result, name) for name in [*CERTIFIED, "implied"]] == [None] * 5
    assert measure(result, "implied", by_agent=True).isna().tolist() == [True, False, False]


def test_a_users_measure_keeps_a_name_that_is_now_built_in(radio):
    class Mine(Measure):
        name = "certified_envy"

        def of(self, result):
            return 7

    assert compare("bluff", ["even-paz"])["certified_envy"].tolist() == [7]
    assert search("bluff", maximise="certified_envy", runs=2, workers=1).bound is None
