import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import THREE, WAYS, assert_partition, instances, weights

from cakesim.agents import Behaviour, Valuation
from cakesim.protocols import Cut, RunError
from cakesim.scenarios import Scenario
from cakesim.sim import run, verify

GROWING = [
    {"name": name, "querying": way} for name in ("two-phase", "interval-growing") for way in WAYS
]
PROTOCOLS = [*GROWING, "last-diminisher", "even-paz", "one-third", "pivoting"]


def with_second(changes, **settings):
    changes = {f"agents.2.{key}": value for key, value in changes.items()}
    return Scenario(agents=THREE, **settings).changed(changes)


def test_a_liar_answers_from_one_valuation_and_is_audited_by_another():
    lying = run(with_second({"declared": [1, 1, 1]}))
    as_declared, truthful = run(with_second({"steps": [1, 1, 1]})), run(with_second({}))
    assert lying.allocation == as_declared.allocation != truthful.allocation
    assert lying.agents.loc["A2", "value"] == float(
        Valuation(THREE[1]).value(lying.allocation["A2"])
    )
    gains = lying.agents["value"] - truthful.agents["value"]
    assert list(lying.agents["gain"]) == pytest.approx(list(gains))
    assert "gain over truth" in str(lying)
    assert "gain" not in truthful.agents


@settings(max_examples=60)
@given(st.sampled_from([*GROWING[:3], *PROTOCOLS[-4:]]), instances, weights, weights)
def test_truthful_agents_keep_their_guarantee_beside_a_liar(protocol, others, true, declared):
    result = run(
        Scenario(agents=[{"steps": true, "declared": declared}, *others], protocol=protocol)
    )
    assert result.audit.holds is True


def test_a_liars_own_envy_does_not_break_the_guarantee():
    result = run(Scenario(agents=[{"blocks": [[0, 0.01]], "declared": [0, 1]}, [1]]))
    assert result.audit.envy > result.audit.guarantee.envy
    assert result.audit.holds is True


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "behaviour", [{"name": "noisy", "sigma": 0.2}, {"name": "rounded", "digits": 2}]
)
def test_rough_answers_end_well_with_no_guarantee_claimed(behaviour, way):
    scenario = with_second({"behaviour": behaviour}, protocol={"querying": way})
    result = run(scenario)
    assert_partition(result.allocation.values())
    assert result.audit.holds is None
    assert result.allocation != run(with_second({})).allocation
    assert run(scenario.changed({"network.loss": 0.2})).allocation == result.allocation
    assert verify(result) == result.costs.messages


def test_overruled_answers_are_reported():
    result = run(
        with_second({"behaviour": {"name": "noisy", "sigma": 0.5}}, protocol={"querying": "cached"})
    )
    assert set(result.events.query("kind == 'overrule'")["agent"]) == {"A2"}
    assert "of A2's answers contradicted" in str(result)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=str)
def test_wild_answers_end_in_a_partition_or_an_error_that_names_the_agent(protocol):
    class Wild(Behaviour):
        name = "wild"

        def answer(self, query, valuation, rng):
            share = mpq(int(rng.integers(1, 9)), 8)
            if isinstance(query, Cut):
                return query.left + (1 - query.left) * share ** int(rng.integers(1, 9))
            return share - mpq(1, 8) * int(rng.integers(2))

    for seed in range(12):
        try:
            result = run(with_second({"behaviour": Wild}, protocol=protocol, seed=seed))
        except RunError as error:
            assert "agent 'A2'" in str(error) and "query" in str(error)
        else:
            assert_partition(result.allocation.values())


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (2, r"impossible answer 2.*query 1, Cut\(0, "),
        (0, "impossible answer 0"),
        (-1, "impossible answer -1"),
        (float("nan"), "did not answer query 1.*not a finite number"),
        ("much", "did not answer query 1.*'much'"),
        (10**400, "did not answer query 1.*too long"),
        (None, "did not answer query 1.*11 times"),
    ],
    ids=lambda value: str(value)[:10],
)
def test_an_impossible_answer_is_named_and_the_transcript_is_kept(answer, message):
    class Stubborn(Behaviour):
        name = "stubborn"

        def answer(self, query, valuation, rng):
            return answer

    with pytest.raises(RunError, match=f"agent 'A2' .*{message}") as caught:
        run(with_second({"behaviour": Stubborn}))
    assert list(caught.value.result.transcript["query"].unique()) == [0, 1]


def test_endless_tiny_crumbs_are_stopped():
    class Miser(Behaviour):
        name = "miser"

        def answer(self, query, valuation, rng):
            if isinstance(query, Cut) and query.left and query.value == mpq(1, 5):
                return query.left + mpq(1, 10**9)
            return valuation.answer(query)

    with pytest.raises(RunError, match="agent 'A1' marked crumbs"):
        run(Scenario(agents=[{"steps": [3, 0, 0], "behaviour": Miser}], protocol={"delta": 0.2}))


def test_each_agent_of_a_group_has_its_own_state():
    group = {"steps": [1], "count": 2, "behaviour": {"name": "crashing", "after": 1}}
    assert run(Scenario(agents=[group], protocol="cut-and-choose")).finished
    with pytest.raises(RunError, match="agent 'A2' did not answer query 2"):
        run(Scenario(agents=[group]))
