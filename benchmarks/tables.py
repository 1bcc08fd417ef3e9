"""The tables of counts in the docs, as Markdown. They do not depend on the machine's speed."""

from statistics import median

from common import cases, cost_case
from families import instance
from numpy.random import default_rng
from support import played

from cakesim.scenarios import Scenario, Study
from cakesim.sim import search, sweep
from cakesim.sim.engine.run import run_unsaved

WAYS = ("literal", "cached", "frugal")
RIVALS = ["even-paz", "last-diminisher", "one-third", "two-phase", "interval-growing", "pivoting"]
RIVALS += ["one-round", "dubins-spanier", "equitable", "waste-makes-haste", "cseh-fleiner"]


def markdown(rows: list[dict]) -> None:
    lines = [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print("", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n", flush=True)


def counted(scenario: Scenario) -> dict:
    costs = run_unsaved(scenario).costs
    slow = run_unsaved(scenario.changed({"network.thinking": 1})).costs
    return {
        "queries": f"{costs.queries:,}",
        "rounds": f"{costs.rounds:,}",
        "kilobits": f"{costs.bits / 1000:,.0f}",
        "time (s)": f"{costs.time:,.0f}",
        "with thinking (s)": f"{slow.time:,.0f}",
    }


def ways_of_querying() -> None:
    rows = []
    for n in (5, 20, 100):
        case = cost_case(n)
        for way in WAYS:
            scenario = Scenario(
                agents=case["steps"], protocol={"delta": case["delta"], "querying": way}
            )
            rows.append({"n": n, "δ": case["delta"], "querying": f"`{way}`", **counted(scenario)})
    markdown(rows)
    crowd = Scenario(
        population={"n": 1000, "types": 9}, protocol={"name": "discretized", "epsilon": 0.01}
    )
    markdown(
        [
            {"querying": f"`{way}`", **counted(crowd.changed({"protocol.querying": way}))}
            for way in WAYS
        ]
    )


def which_protocol() -> None:
    scenario = {"population": {"n": 10, "zeros": 0.2}}
    runs = sweep(Study(scenario=scenario, grid={"protocol.name": RIVALS}, replications=30)).runs
    groups = runs.groupby("protocol.name", sort=False)
    markdown(
        [
            {
                "protocol": f"`{name}`",
                "mean envy": f"{own['envy'].mean():.2g}",
                "worst envy": f"{own['envy'].max():.2g}",
                "worst ratio": f"{own['ratio'].min():.2f}",
                "worst share": f"{own['share'].min():.3f}",
                **{key: f"{own[key].mean():,.0f}" for key in ("queries", "rounds")},
                "kilobits": f"{own['bits'].mean() / 1000:,.0f}",
            }
            for name, own in groups
        ]
    )


def on_seven_families() -> None:
    rows = []
    for name, n, count in (
        ("branzei-nisan", 3, 7000),
        ("hollender-rubinstein", 4, 700),
        ("equitable", 10, 700),
        ("waste-makes-haste", 3, 7000),
        ("selfridge-conway", 3, 7000),
        ("cseh-fleiner", 10, 700),
    ):
        queries = []
        for seed in range(count):
            demands = default_rng(seed).integers(1, 1001, n).tolist() * (name == "cseh-fleiner")
            queries.append(len(played(name, instance(n, seed), entitlements=demands).queries))
        figures = {"mean queries": f"{sum(queries) / count:,.1f}", "most": f"{max(queries):,}"}
        rows.append({"protocol": f"`{name}`", "agents": n, "instances": f"{count:,}", **figures})
    markdown(rows)


def pivoting_cases() -> None:
    ours = [
        run_unsaved(Scenario(agents=c["steps"], protocol="pivoting")).costs.queries
        for c in cases("envy_free")
    ]
    print(f"\npivoting on the reference cases: {sum(ours):,} queries in all")


def cost_of_sixteen_bits() -> None:
    factors = []
    for case in cases("costs"):
        scenario = Scenario(agents=case["steps"], protocol={"delta": case["delta"]})
        rounded = run_unsaved(scenario.changed({"precision.bits": 16}))
        factors.append(rounded.costs.queries / run_unsaved(scenario).costs.queries)
    print(f"\n16 bits take {min(factors):.2f} to {max(factors):.2f} times the queries")


def searches_by_seed() -> None:
    aims = {
        "The most envy, 8 cells, 2,000 runs": {"maximise": "envy", "cells": 8, "runs": 2000},
        "North's best lie, 12 cells, 500 runs": {"lie": "North", "runs": 500},
        "North's best lie, 8 cells, 500 runs": {"lie": "North", "cells": 8, "runs": 500},
    }
    agents = {"North": [3, 6, 3], "South": [1, 0, 2], "East": [0, 5, 1]}
    rows = []
    for name, aim in aims.items():
        found = [search(Scenario(agents=agents, seed=seed), **aim, workers=1) for seed in range(21)]
        best = [each.best for each in found]
        rows.append(
            {
                "search": name,
                "at the start": f"{found[0].start:.3f}",
                "median": f"{median(best):.3f}",
                "range": f"{min(best):.3f} to {max(best):.3f}",
            }
        )
    markdown(rows)


def main() -> None:
    which_protocol()
    on_seven_families()
    pivoting_cases()
    ways_of_querying()
    cost_of_sixteen_bits()
    searches_by_seed()
