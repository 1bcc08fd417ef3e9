from math import log2

import pytest
from families import instance
from numpy.random import default_rng
from support import ROOT, played, texts

from cakesim.protocols import InputError, RunError
from cakesim.protocols.core.precision import Precision
from cakesim.protocols.core.registry import is_built_in, known
from cakesim.scenarios import Scenario
from cakesim.sim import check_protocol, run, verify
from cakesim.sim.cli.list import protocol_rows

BUILT_IN = [name for name, kind in known("protocol").items() if is_built_in(kind)]


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_protocol_passes_the_contract(name):
    if name == "discretized":
        assert check_protocol({"name": name, "epsilon": 0.5}, sizes=(2, 3, 8)) >= 8
    elif (agents := known("protocol")[name].at_a_glance.agents).isdigit():
        assert check_protocol(name, sizes=(1, 2, 3, 4, 5)) == 7, agents
    else:
        assert check_protocol(name) == 28
    assert known("protocol")[name].citation


@pytest.mark.parametrize(
    ("name", "steps", "pieces"),
    [
        ("last-diminisher", [[1], [1, 0], [0, 1]], [["1/6", "1/2"], ["0", "1/6"], ["1/2", "1"]]),
        ("even-paz", [[1], [1, 0], [0, 1]], [["1/6", "7/12"], ["0", "1/6"], ["7/12", "1"]]),
        ("one-third", [[1]] * 4, [["0", "1/3"], ["1/3", "2/3"], ["2/3", "1"], None]),
        ("one-third", [[1, 0]] * 4, [["0", "1/6"], ["1/6", "1/3"], ["1/3", "1/2"], ["1/2", "1"]]),
        ("one-third", [[1], [1]], [["0", "1/3"], ["1/3", "1"]]),
    ],
)
def test_small_cases_worked_from_the_rules(name, steps, pieces):
    assert texts(played(name, steps).pieces) == pieces


@pytest.mark.parametrize("n", [4, 16, 64])
def test_query_growth(n):
    # Each agent wants a cell of its own, and the last agent the first: everyone always trims.
    reverse = [[int(cell == n - 1 - agent) for cell in range(n)] for agent in range(n)]
    assert n * n / 2 <= len(played("last-diminisher", reverse).queries) <= n * n
    assert len(played("one-third", reverse).queries) == n * (n + 1) / 2
    assert len(played("even-paz", reverse).queries) == 2 * n * log2(n) - n


@pytest.mark.parametrize(
    ("name", "n", "count", "total", "prototype"),
    [
        ("branzei-nisan", 3, 350, 7_715, 23),
        ("hollender-rubinstein", 4, 70, 73_495, 1040),
        ("equitable", 10, 35, 8_450, 238),
        ("waste-makes-haste", 3, 350, 3_341, 9.5),
        ("waste-makes-haste", 8, 14, 10_908, 771),
        ("selfridge-conway", 3, 350, 4_346, 11.9),
        ("cseh-fleiner", 10, 70, 15_451, 217),
    ],
)
def test_the_queries_are_as_pinned_and_near_a_separate_prototype(name, n, count, total, prototype):
    queries = 0
    for seed in range(count):
        demands = default_rng(seed).integers(1, 1001, n).tolist() * (name == "cseh-fleiner")
        queries += len(played(name, instance(n, seed), entitlements=demands).queries)
    assert queries == total
    assert queries / count == pytest.approx(prototype, rel=0.05)


@pytest.mark.parametrize(
    "behaviour", [{"name": "noisy", "sigma": 0.3}, {"name": "rounded", "digits": 1}]
)
@pytest.mark.parametrize("name", BUILT_IN)
def test_rough_answers_end_in_pieces_or_in_a_clear_error(name, behaviour):
    agents = known("protocol")[name].at_a_glance.agents
    for seed in range(3):
        crowd = {"n": int(agents) if agents.isdigit() else 3 + seed, "zeros": 0.3}
        scenario = Scenario(population=crowd, protocol=name, seed=seed, max_queries=20_000)
        try:
            result = run(scenario.changed({f"agents.A{k}.behaviour": behaviour for k in (1, 2)}))
        except (InputError, RunError) as error:
            assert " raised " not in str(error) and "the protocol" not in str(error)
        else:
            assert result.audit.holds is None and verify(result)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_script_is_played_or_refused_beforehand(name):
    agents = known("protocol")[name].at_a_glance.agents
    crowd = {"n": int(agents) if agents.isdigit() else 12 if name == "discretized" else 4}
    crowd |= {"types": 1} if name == "discretized" else {}
    change = {"phase": "announce", "agents": "A1", "steps": [0, 1, 4]}
    protocol = {"name": name, "epsilon": 0.25} if name == "discretized" else name
    scenario = Scenario(population=crowd, protocol=protocol, script=[change])
    leaving = scenario.changed({"script": [{"round": 1, "agents": "A2", "do": "leave"}]})
    if agents.isdigit():
        with pytest.raises(InputError, match="the script may leave"):
            run(leaving)
    for own in [scenario] if agents.isdigit() else [scenario, leaving]:
        result = run(own)
        assert result.audit.holds and len(result.costs.by_epoch) == 2 and verify(result)


def test_the_docs_open_with_the_table_that_the_command_prints(cli):
    page = (ROOT / "docs" / "protocols.md").read_text("utf-8")
    printed = " ".join(cli("list")[1].split())
    assert len(protocol_rows()) == 16
    for name, *cells in protocol_rows():
        assert f"| `{name}` | {' | '.join(cells)} |" in page
        assert " ".join([name, *cells]) in printed


# Every cost in the table of protocols that is a number, and not only an order of growth.
COUNTS = {
    "1": lambda n: 1,
    "2": lambda n: 2,
    "≤ 7": lambda n: 7,
    "≤ 14": lambda n: 14,
    "n − 1": lambda n: n - 1,
    "≤ n + 1": lambda n: n + 1,
    "n(n + 1)/2 − 1": lambda n: n * (n + 1) // 2 - 1,
    "n⌈2/ε⌉": lambda n: n * 40,
}
STATED_COUNTS = [
    (name, cost, text)
    for name in BUILT_IN
    for cost in ("queries", "rounds")
    if not (text := getattr(known("protocol")[name].at_a_glance, cost)).startswith(("O(", "about"))
]


@pytest.mark.parametrize(("name", "cost", "text"), STATED_COUNTS)
def test_a_stated_count_is_reached_and_never_passed(name, cost, text):
    agents = known("protocol")[name].at_a_glance.agents
    n = int(agents) if agents.isdigit() else 3
    counts = set()
    for seed in range(3 if name == "one-round" else 100):
        steps = instance(n, seed) if seed else [[1]] * n
        dialogue = played(name, steps)
        counts.add(len(dialogue.queries) if cost == "queries" else dialogue.rounds)
    assert max(counts) == COUNTS[text](n)
    assert text.startswith("≤") or len(counts) == 1


def test_at_finite_precision_selfridge_conway_takes_one_query_and_one_round_more():
    cases = [[[0, 17, 39, 30, 0, 48], [5, 8, 3, 3, 8, 4], [5, 8, 3, 3, 8, 4]]]
    cases += [instance(3, seed) for seed in range(70)]
    precisions = Precision(slots=24), Precision(units=30), Precision(slots=63, units=63)
    runs = [played("selfridge-conway", steps, own) for steps in cases for own in precisions]
    assert max(len(dialogue.queries) for dialogue in runs) == 15
    assert max(dialogue.rounds for dialogue in runs) == 8


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_answers_alone_prove_every_protocols_guarantee(name):
    agents = known("protocol")[name].at_a_glance.agents
    crowd = {"n": int(agents) if agents.isdigit() else 5, "zeros": 0.3}
    protocol = {"name": name}
    if name == "discretized":
        crowd["types"], protocol["epsilon"] = 2, 0.5
    for seed in range(3):
        result = run(Scenario(population=crowd, protocol=protocol, seed=seed))
        assert result.certificate.holds
        assert result.certificate.envy >= result.audit.envy
