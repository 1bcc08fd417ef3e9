import csv
from collections import Counter, defaultdict
from fractions import Fraction

import pandas as pd
import pytest

from cakesim.scenarios import Scenario
from cakesim.sim import Result, run
from cakesim.sim.record import recorder

NUMBERS = ["left_exact", "right_exact", "value_exact", "answer_exact"]


def elias_delta(number):
    digits = f"{number:b}"
    length = f"{len(digits):b}"
    return "0" * (len(length) - 1) + length + digits[1:]


def recount(rows, key):
    """Every cost from the saved rows, with none of the product's code."""
    totals, queries, rounds = defaultdict(Counter), defaultdict(set), defaultdict(set)
    asked, answered, waits = {}, {}, defaultdict(dict)
    for row in rows:
        numbers = [Fraction(row[name]) for name in NUMBERS if isinstance(row[name], str)]
        code = "".join(elias_delta(q.numerator + 1) + elias_delta(q.denominator) for q in numbers)
        totals[key(row)].update(
            messages=1,
            numbers=len(numbers),
            bits=32 + len(code),
            payload=len(code),
            lost=int(pd.isna(row["received"])),
            duplicates=int(row["duplicate"]),
            resent=int(row["attempt"] > 0 and not row["duplicate"]),
        )
        if row["kind"] in ("eval", "cut"):
            queries[key(row)].add((row["kind"], row["query"]))
            rounds[key(row)].add(row["round"])
        if row["sender"] == "mediator":
            asked.setdefault(row["query"], row)
        elif not pd.isna(row["received"]):
            answered[row["query"]] = min(answered.get(row["query"], 1e99), row["received"])
    for query, row in asked.items():
        own = waits[key(row)]
        own[row["round"]] = max(own.get(row["round"], 0), answered[query] - row["sent"])
    for name, sums in totals.items():
        kinds = Counter(kind for kind, _ in queries[name])
        sums.update(evals=kinds["eval"], cuts=kinds["cut"], queries=len(queries[name]))
        sums.update(rounds=len(rounds[name]), time=sum(waits[name].values()))
    return totals


@pytest.mark.parametrize("batch_rows", [7, 16_384])
def test_every_cost_follows_from_the_saved_transcript(batch_rows, monkeypatch):
    monkeypatch.setattr(recorder, "BATCH_ROWS", batch_rows)
    latency = {"distribution": "exponential", "mean": 0.1}
    network = {"latency": latency, "loss": 0.2, "duplication": 0.2, "timeout": 0.3}
    live = run(Scenario.load("telescope").changed({"network": network}), out="run")
    rows = pd.read_parquet("run/transcript.parquet").to_dict("records")
    for costs in (live.costs, Result.load("run").costs):
        tables = {"agent": costs.by_agent, "phase": costs.by_phase, "total": costs.total}
        for column, table in tables.items():
            expected = recount(rows, lambda row: row.get(column, "total"))  # noqa: B023
            for name, sums in table[costs.total.columns].to_dict("index").items():
                assert sums == pytest.approx({key: expected[name][key] for key in sums})


def test_steps_stand_beside_the_papers_bounds(telescope):
    phases = telescope.costs.by_phase
    assert list(phases.index) == ["growing", "crumbs", "merge", "announce"]
    assert list(phases["steps"]) == [35, 10, 1, 0]
    assert list(phases["step_bound"].dropna()) == [160, 160]
    assert telescope.costs.messages == 2 * (telescope.costs.queries + 4)


def test_the_agents_table_exports_with_its_costs(telescope):
    telescope.export("agents.csv", "agents")
    with open("agents.csv", encoding="utf-8-sig") as file:  # noqa: PTH123
        assert sum(int(row["queries"]) for row in csv.DictReader(file)) == telescope.costs.queries
