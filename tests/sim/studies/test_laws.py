import numpy as np
import pytest
from made_up import LISTED, NOISES, UNLISTED, flat, judgement_of, lognormal, outcomes, trials

from cakesim.protocols import InputError
from cakesim.scenarios import Study
from cakesim.sim import sweep

SIZES = [4, 8, 16, 32, 64]


def swept(protocol, setting, values, replications=4, **population):
    scenario = {"protocol": protocol, "population": {"n": 3, **population}}
    study = Study(scenario=scenario, grid={setting: values}, replications=replications)
    return sweep(study, workers=1)


def fitting(judgement):
    return [row["law"] for row in judgement.rows if row["fits"]]


@pytest.mark.parametrize(
    ("protocol", "setting", "values", "law"),
    [
        ("even-paz", "population.n", [4, 8, 16, 32, 64, 128], "n log n"),
        ("dubins-spanier", "population.n", [4, 8, 16, 32], "n²"),
        ("waste-makes-haste", "population.n", [3, 5, 7, 9], "exponential"),
        # Three replications are level, and the fourth rises once. That is no log(1/ε).
        ("branzei-nisan", "protocol.epsilon", [1e-2, 1e-4, 1e-6, 1e-8], "constant"),
        ("one-round", "protocol.epsilon", [0.2, 0.1, 0.05, 0.02], "1/ε"),
        ("selfridge-conway", "network.latency", [0.1, 0.2, 0.4], "constant"),
    ],
)
def test_known_protocols_get_their_known_laws(protocol, setting, values, law):
    best = swept(protocol, setting, values).growth(against=setting, laws=True).iloc[0]
    assert best["law"] == law and best["support"] > 0.5 and best["fits"]


def test_a_falling_measure_has_a_falling_law():
    done = swept("dubins-spanier", "population.n", [2, 4, 8], replications=1, types=1)
    table = done.growth("share", laws=True)
    assert list(table) == ["law", "a", "b", "misfit", "support", "fits"]
    assert table["law"][table["fits"]].tolist() == [table["law"][0]] == ["1/n"]


@pytest.mark.parametrize("spread", [0, 0.001, 0.02])
@pytest.mark.parametrize("replications", [1, 5])
def test_means_that_go_down_and_up_prefer_the_constant(replications, spread):
    means = np.array([0.107, 0.091, 0.105])
    noise = np.random.default_rng(0).normal(0, spread, (replications, 3))
    judgement = judgement_of([3, 6, 12], noise - noise.mean(axis=0) + means)
    assert judgement.rows[0]["law"] == "constant" and set(fitting(judgement)) <= {"constant"}


def test_the_nearest_law_is_not_named_if_it_misses_the_means(caplog):
    done = swept("waste-makes-haste", "population.n", [3, 5, 7, 9])
    table = done.growth(laws=["n^2", "n*log(n)", "n^3"])
    assert set(table["law"]) == {"constant", "n²", "n log n", "n³"}
    assert not table["fits"].any() and "no one law of queries (none fits)" in caplog.text
    with pytest.raises(InputError, match="no law here; choose from log n, "):
        done.growth(laws=["2^n"])


def test_noise_divides_the_support_and_leaves_several_laws():
    sizes = np.array([10, 12, 14])
    judgement = judgement_of(sizes, sizes * np.random.default_rng(1).lognormal(0, 0.05, (6, 3)))
    supports = [row["support"] for row in judgement.rows]
    assert sum(supports) == pytest.approx(1) and np.count_nonzero(supports) > 1
    assert {"n", "n log n"} < set(fitting(judgement)) and not judgement.names_a_law
    assert judgement.verdict.startswith("cannot tell")


def test_a_large_change_in_much_noise_is_not_called_constant():
    judgement = judgement_of([4, 8, 16], [[10, 90, 100], [30, 20, 500]])
    assert judgement.verdict == "too few runs to tell" and not fitting(judgement)


@pytest.mark.parametrize("law", LISTED)
@pytest.mark.parametrize("replications", [1, 3])
def test_an_exact_law_is_named_with_its_numbers(law, replications):
    b = 1.2 if law == "exponential" else 5
    means = 3 * LISTED[law](np.array(SIZES, float)) + (0 if law == "exponential" else b)
    judgement = judgement_of(SIZES, [means] * replications)
    assert judgement.verdict == law
    assert (judgement.rows[0]["a"], judgement.rows[0]["b"]) == pytest.approx((3, b))


def test_a_measure_that_falls_to_zero_is_not_constant():
    judgement = judgement_of([4, 8, 16, 32], [[1, 1, 1, 0]] * 3)
    assert judgement.verdict == "some mean is 0 or less" and not fitting(judgement)


@pytest.mark.parametrize("exponent", [0.5, 1.5, 2.5, 5])
def test_an_exact_power_outside_the_list_gets_no_law(exponent):
    sizes = np.array([4, 8, 16.0])
    judgement = judgement_of(sizes, [sizes**exponent] * 3)
    assert judgement.verdict == "none fits" and judgement.rows[0]["law"] != "constant"


def test_a_factor_that_a_whole_replication_shares_is_not_noise():
    noise = np.random.default_rng(0).lognormal(0, 0.01, (5, 5))
    assert judgement_of(SIZES, np.outer([1, 1, 1, 2, 5], SIZES) * noise).verdict == "n"


def test_sizes_that_overflow_a_law_leave_the_others():
    sizes = np.array([1e10, 1e50, 1e100, 1e150])
    assert judgement_of(sizes, [np.log(sizes)] * 2).verdict == "log n"


@pytest.mark.parametrize("noise", NOISES)
def test_flat_data_gets_a_law_in_at_most_one_sweep_of_twenty(noise):
    for sizes, replications in (([3, 6, 12], 1), ([3, 6, 12], 3), (SIZES, 10)):
        judgements = trials(flat, NOISES[noise], sizes, replications, 200)
        assert outcomes(judgements)["a law comes first"] <= 0.05


@pytest.mark.parametrize("law", LISTED)
def test_the_true_law_mostly_wins_and_another_is_hardly_ever_named(law):
    shares = outcomes(trials(LISTED[law], lognormal(0.1), SIZES, 20, 40), law)
    assert shares["first"] >= 0.95 and shares["named"] >= 0.8
    assert shares["another is named"] <= 0.025


@pytest.mark.parametrize("law", [law for law in UNLISTED if law != "√n"])
def test_with_enough_runs_a_law_outside_the_list_is_seldom_passed_off(law):
    """Over this range √n is within 3 % of a × log² n + b, and so it is passed off."""
    shares = outcomes(trials(UNLISTED[law], lognormal(0.1), SIZES, 20, 40))
    assert shares["another is named"] <= 0.05
