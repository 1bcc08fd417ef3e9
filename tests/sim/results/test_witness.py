"""A witness gives the very same answers, and attains the certificate."""

from itertools import pairwise

import pytest
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_program import asking, dialogues
from scripted import FOUR, JITTER, join, leave
from support import THREE, cases

from cakesim.protocols import Cut, Eval, Guarantee, InputError
from cakesim.scenarios import Scenario
from cakesim.sim import run


def replayed(result, attain=None):
    """The run of a witness that was saved and loaded, and that must repeat every message."""
    result.certificate.witness(attain).save("witness.toml", overwrite=True)
    again = run(Scenario.load("witness.toml"))
    assert again.transcript.equals(result.transcript)
    return again


def assert_attained(result, *names, within=1e-9):
    audit = replayed(result, names[0] if len(names) == 1 else None).audit
    for name in names:
        assert abs(getattr(audit, name) - getattr(result.certificate, name)) <= within


def assert_all_attained(result, within=1e-9):
    assert_attained(result, "spread", within=within)
    if result.certificate.ratio is None:
        assert_attained(result, "envy", within=within)
        assert_attained(result, "share", within=within)
    elif result.certificate.tight and result.scenario.precision:
        for name in ("envy", "share", "ratio"):
            assert_attained(result, name, within=within)
    else:
        assert_attained(result, "envy", "share", *["ratio"] * (within < 1e-6), within=within)


@pytest.mark.parametrize("case", cases("certificates"), ids=lambda case: case["shows"])
def test_the_witnesses_of_the_stored_cases(case):
    assert_all_attained(run(Scenario(agents=case["steps"], protocol=case["protocol"])))


@settings(max_examples=40)
@given(
    st.booleans().flatmap(dialogues), st.sampled_from([None, 8]), st.sampled_from([None, 2, 5, 12])
)
def test_the_witnesses_of_random_dialogues_at_any_precision(keys, slots, units):
    precision = {"slots": slots, "units": units} if slots or units else None
    result = run(Scenario(**keys, precision=precision))
    assert_all_attained(result, within=1e-9 if result.certificate.tight else 1 / units + 1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"script": [leave("South", round=5)]},
        {"script": [join("West", round=7)], "network": JITTER},
        {"script": [{"round": 9, "agents": ["North", "East"], "steps": [9, 0, 1]}]},
        {
            "script": [
                {"round": number, "agents": "East", "steps": [number, 5]} for number in (3, 9)
            ]
        },
        {"precision": {"slots": 50}, "network": JITTER, "seed": 4},
        {"precision": {"bits": 10}, "protocol": "even-paz"},
    ],
)
def test_a_witness_keeps_the_script_the_network_and_the_precision(keys):
    result = run(Scenario(agents=FOUR, **keys))
    assert result.certificate.tight
    assert_all_attained(result)


def test_a_witness_keeps_the_entitlements():
    agents = [{"steps": steps, "entitlement": sum(steps)} for steps in THREE]
    result = run(Scenario(agents=agents, protocol="cseh-fleiner"))
    assert result.certificate.holds
    assert_all_attained(result)


def test_the_agents_of_a_witness_are_truthful():
    liar = {"steps": [9, 0, 0], "declared": {"steps": THREE[0]}}
    noisy = {"steps": THREE[1], "behaviour": "noisy"}
    result = run(Scenario(agents=[liar, noisy], protocol="cut-and-choose"))
    assert result.audit.covers == []
    assert replayed(result).audit.covers == ["A1", "A2"]
    assert_all_attained(result)


def test_a_witness_is_refused_if_a_truthful_agent_could_change_the_script():
    noisy = {"steps": THREE[1], "behaviour": "noisy"}
    script = [leave("A3", round=1)]
    result = run(Scenario(agents=[[1], noisy, [1]], protocol="even-paz", script=script))
    with pytest.raises(InputError, match="A2 has the behaviour 'noisy'"):
        result.certificate.witness()


def test_a_witness_loads_however_long_its_numbers_are():
    value = mpq(mpz(7) ** 6000, 2 * mpz(7) ** 6000 + 1)
    protocol = asking([Cut(0, 0, value)], pieces=[(0, "1/3"), ("1/3", 1)])
    result = run(Scenario(agents=[[1], [1]], protocol=protocol))
    assert result.certificate.witness().max_digits > 5000
    assert_all_attained(result)


def test_a_witness_misses_a_guarantee_that_the_answers_miss_by_very_little():
    promise = Guarantee(envy=1 - mpq(1, 10**30))
    protocol = asking([Cut(0, 0, 1)], pieces=[(0, "1/2"), ("1/2", 1)], promise=promise)
    result = run(Scenario(agents=[[1], [1]], protocol=protocol))
    assert (result.audit.holds, replayed(result).audit.holds) == (True, False)


def test_with_divided_shares_envy_and_share_may_need_two_witnesses():
    ends = [mpq(count, 6) for count in range(7)]
    cells = list(pairwise(ends))
    # These answers of A1 make cells 0, 2 and 4 equal. So it envies most when its own is worth most.
    queries = [Eval(0, ends[first], ends[first + 2]) for first in range(4)]
    queries += [Eval(1, *cell) for cell in cells]
    protocol = asking(queries, pieces=[cells[2], [cells[0], cells[4]]])
    result = run(Scenario(agents=[[1], [1]], protocol=protocol))
    assert (result.certificate.envy, result.certificate.share) == (mpq(1, 3), 0)
    with pytest.raises(InputError, match="--attain envy"):
        result.certificate.witness()
    assert_all_attained(result)


def test_a_figure_that_cannot_be_attained_is_refused(telescope):
    with pytest.raises(InputError, match=r"no figure 'sprad' to attain.*'spread'"):
        telescope.certificate.witness("sprad")


def test_a_witness_that_misses_a_figure_does_not_claim_to_attain_it(caplog):
    protocol = asking([Eval(1, "1/2", "3/4")], pieces=[("1/4", "1/2"), ("1/2", "3/4")])
    result = run(Scenario(agents=[[1], [1]], protocol=protocol, precision={"units": 2}))
    witness = result.certificate.witness("spread")
    assert run(witness).audit.spread < result.certificate.spread - 0.2
    assert "come near" in witness.story and "by at most one unit" in caplog.text
