"""The certificate's figures, against stored cases, a linear program, and cases by hand."""

from itertools import pairwise, permutations

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_program import Program, answers_in, asked, asking, dialogues
from scipy.optimize import linear_sum_assignment
from scripted import FOUR, leave
from support import THREE, cases

from cakesim.protocols import Eval, Guarantee, RunError
from cakesim.scenarios import Scenario
from cakesim.sim import Result, run
from cakesim.sim.results.worst.matching import cheapest_matching

FIGURES = ("envy", "share", "ratio", "spread")


def figures(certificate):
    return [getattr(certificate, name) for name in FIGURES]


@pytest.mark.parametrize("case", cases("certificates"), ids=lambda case: case["shows"])
def test_the_stored_cases_match_exactly(case):
    result = run(Scenario(agents=case["steps"], protocol=case["protocol"]))
    certificate = result.certificate
    assert str(result.audit.envy) == case["true_envy"]
    for name in FIGURES:
        expected = case[f"certified_{name}"]
        assert getattr(certificate, name) == (expected and mpq(expected))
    assert certificate.agents["envy_exact"].tolist() == case["envy_by_agent"]
    assert certificate.agents["share_exact"].tolist() == case["share_by_agent"]


def test_answers_that_are_tied_to_no_end_of_the_cake_can_rule_out_envy():
    one, two, three, four = (mpq(fifths, 5) for fifths in range(1, 5))
    queries = [Eval(0, one, three), Eval(0, two, four)]
    protocol = asking(queries, pieces=[(one, two), (three, four)])
    result = run(Scenario(agents=[[1, 2, 2, 2, 1], [1]], protocol=protocol))
    first = result.certificate.agents.loc["A1"]
    # Its own piece may be worth 0, and the other 1/2, but not both at once.
    assert (first["envy"], first["share"], first["most"]) == (0, 0, 0.5)


@settings(max_examples=50)
@given(
    st.integers(1, 5).flatmap(
        lambda size: st.lists(
            st.lists(st.integers(-3, 3), min_size=size, max_size=size), min_size=size, max_size=size
        )
    )
)
def test_the_matching_is_as_cheap_as_that_of_scipy(costs):
    columns, table = cheapest_matching(costs), np.array(costs)
    assert sorted(columns) == list(range(len(costs)))
    assert table[range(len(costs)), columns].sum() == table[linear_sum_assignment(table)].sum()


def by_linear_programs(result, slots=None, units=None):
    """The most envy, the least own value and the most own value of each agent."""
    shares = result.allocation
    ends = [mpq(eighths, 8) for eighths in range(9)]
    rows = []
    for name, share in shares.items():
        program = Program(answers_in(result, name), ends, slots, units)
        own = program.value(share)
        envy = max(program.most(program.value(other) - own) for other in shares.values())
        rows.append([envy, -program.most(-own), program.most(own)])
    return np.array(rows)


@settings(max_examples=60)
@given(st.booleans().flatmap(dialogues), st.sampled_from([None, 8, 16]))
def test_random_dialogues_agree_with_a_linear_program(keys, slots):
    result = run(Scenario(**keys, precision={"slots": slots} if slots else None))
    certificate, expected = result.certificate, by_linear_programs(result, slots)
    found = certificate.agents[["envy", "share", "most"]].to_numpy()
    assert found == pytest.approx(expected, abs=1e-7)
    spread = max(richer[2] - poorer[1] for richer, poorer in permutations(expected, 2))
    assert float(certificate.spread) == pytest.approx(spread, abs=1e-7)
    assert certificate.tight


@settings(max_examples=40)
@given(dialogues(divided=False))
def test_the_ratio_is_the_least_that_a_linear_program_allows(keys):
    result = run(Scenario(**keys))
    ends = [mpq(eighths, 8) for eighths in range(9)]
    for name, ratio in result.certificate.agents["ratio"].items():
        program = Program(answers_in(result, name), ends)
        own = program.value(result.allocation[name])
        others = [program.value(share) for share in result.allocation.values()]
        assert max(program.most(ratio * other - own) for other in others) < 1e-7
        if ratio < 1:
            assert max(program.most((ratio + 0.01) * other - own) for other in others) > 1e-7


@settings(max_examples=60)
@given(st.booleans().flatmap(dialogues), st.sampled_from([None, 8]), st.integers(1, 9))
def test_with_units_the_figures_are_safe_and_are_exact_unless_labelled(keys, slots, units):
    result = run(Scenario(**keys, precision={"slots": slots, "units": units}))
    certificate, expected = result.certificate, by_linear_programs(result, slots, units)
    caution = (certificate.agents[["envy", "share", "most"]].to_numpy() - expected) * [1, -1, 1]
    assert caution.min() > -1e-6
    assert caution.max() < 1 / units + 1e-6
    if certificate.tight:
        assert float(certificate.envy) == pytest.approx(expected[:, 0].max(), abs=1e-6)
        assert float(certificate.share) == pytest.approx(expected[:, 1].min(), abs=1e-6)
    else:
        assert "not tight" in str(certificate) and "tight=False" in repr(certificate)


def test_one_agent_has_no_envy_and_no_spread():
    assert figures(asked([1, 2]).certificate) == [0, 1, 1, 0]
    assert asked([1, 2]).certificate.holds is None


@pytest.mark.parametrize(
    ("promise", "holds"),
    [
        ({"envy": "1/3"}, True),
        ({"envy": "0.333"}, False),
        ({"ratio": "1/2"}, True),
        ({"ratio": "0.501"}, False),
        ({"ratio": "3/4", "slack": "1/6"}, True),
        ({"ratio": "3/4", "slack": "0.166"}, False),
        ({"share": "1/3"}, True),
        ({"share": "0.334"}, False),
        ({"shares": ["1/3", "1/3", "1/3"]}, True),
        ({"shares": ["1/3", "1/3", "0.334"]}, False),
        ({"spread": 0}, True),
    ],
)
def test_each_kind_of_promise_is_proved_up_to_its_very_limit(promise, holds):
    thirds = list(pairwise(mpq(count, 3) for count in range(4)))
    queries = [Eval(agent, *third) for agent, third in enumerate(thirds)]
    protocol = asking(queries, pieces=thirds, promise=Guarantee(**promise))
    certificate = run(Scenario(agents=[[1]] * 3, protocol=protocol)).certificate
    assert figures(certificate) == [mpq(1, 3), mpq(1, 3), mpq(1, 2), 0]
    assert certificate.holds is holds
    assert ("DO NOT PROVE" in str(certificate)) is not holds


def test_a_guarantee_that_holds_by_luck_is_not_proved():
    halves = [(0, mpq(1, 2)), (mpq(1, 2), 1)]
    protocol = asking(pieces=halves, promise=Guarantee(spread="1/2"))
    result = run(Scenario(agents=[[1], [1]], protocol=protocol))
    assert (result.audit.holds, result.certificate.holds) == (True, False)
    assert figures(result.certificate) == [1, 0, 0, 1]


def test_the_summary_sets_true_certified_and_promised_side_by_side(telescope):
    lines = [line.split() for line in str(telescope.certificate).splitlines()]
    assert ["measure", "true", "certified", "promised"] in lines
    true, certified = (f"{float(own.envy):.6f}" for own in (telescope.audit, telescope.certificate))
    promised = f"{float(telescope.audit.guarantee.envy):.6g}"
    assert ["envy", true, certified, "at", "most", promised] in lines


def test_a_liar_is_certified_by_what_it_said():
    liar = {"name": "A1", "steps": [9, 0, 0], "declared": {"steps": THREE[0]}}
    lied, truthful = (run(Scenario(agents=[first, *THREE[1:]])) for first in (liar, THREE[0]))
    assert figures(lied.certificate) == figures(truthful.certificate)
    assert "A1 may have answered untruly" in str(lied.certificate)


def test_nothing_is_certified_if_an_agent_contradicts_itself():
    agents = [{"name": "<b>[red]", "steps": THREE[0], "behaviour": "noisy"}, *THREE[1:]]
    certificate = run(Scenario(agents=agents, protocol={"querying": "literal"})).certificate
    assert figures(certificate) == [None] * 4
    assert (certificate.holds, certificate.contradictory) == (False, ["<b>[red]"])
    assert "no valuation fits the answers of <b>[red]" in str(certificate)
    assert "<b>" not in certificate._repr_html_()
    with pytest.raises(RunError, match=r"no witness.*<b>\[red\]"):
        certificate.witness()


def test_an_agent_who_left_has_an_empty_row_and_the_rest_are_certified():
    result = run(Scenario(agents=FOUR, script=[leave("South", round=5)]))
    assert result.certificate.agents["envy"].isna().tolist() == [False, True, False, False]
    assert result.certificate.holds


def test_a_saved_run_has_the_same_certificate(telescope):
    telescope.save("out")
    assert str(Result.load("out").certificate) == str(telescope.certificate)


def test_an_unfinished_run_has_no_certificate():
    with pytest.raises(RunError) as failure:
        run(Scenario(agents=THREE, max_queries=30))
    with pytest.raises(RunError, match="unfinished"):
        _ = failure.value.result.certificate


def test_on_slots_the_summary_says_what_the_guarantee_assumes():
    scenario = Scenario(agents=[[1], [1]], protocol="cut-and-choose", precision={"slots": 9})
    certificate = run(scenario).certificate
    assert certificate.holds is False
    assert "Together with that assumption, they do prove it" in " ".join(str(certificate).split())


def test_on_slots_a_guarantee_that_the_grain_does_not_prove_gets_a_bound():
    halves = [(0, mpq(1, 2)), (mpq(1, 2), 1)]
    promise = Guarantee(envy=0)
    protocol = asking([Eval(0, 0, mpq(1, 4)), Eval(1, *halves[1])], pieces=halves, promise=promise)
    protocol.coarse_guarantee = lambda *_: promise
    scenario = Scenario(agents=[[1, 3, 3, 1], [1]], protocol=protocol, precision={"slots": 4})
    # The first slot is worth 1/8, and the last two together may be worth twice the grain of 3/8.
    assert "falls short by more than about 0.5." in " ".join(str(run(scenario).certificate).split())


def test_a_promised_ratio_above_one_is_not_proved_by_a_low_own_value():
    protocol = asking(pieces=[(0, "1/2")], promise=Guarantee(ratio=2, slack="1/4"))
    result = run(Scenario(agents=[[1]], protocol=protocol))
    assert (result.audit.holds, result.certificate.holds) == (False, False)
