"""What the benchmarks share: the baseline, the cases, and the way to report."""

import gc
import json
import sys
import time
from pathlib import Path

import simpy

TESTS = Path(__file__).parent.parent / "tests"
sys.path.append(str(TESTS))


def cases(name: str) -> list[dict]:
    return json.loads((TESTS / "cases" / f"{name}.json").read_text())


def cost_case(n: int) -> dict:
    return next(case for case in cases("costs") if len(case["steps"]) == n)


def timed(work):
    gc.collect()
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def echo(round_trips: int) -> None:
    """The baseline: one bare SimPy process asks, and another echoes, over two Stores."""
    env = simpy.Environment()
    there, back = simpy.Store(env), simpy.Store(env)

    def server():
        while True:
            yield back.put((yield there.get()))

    def client():
        for number in range(round_trips):
            yield there.put(number)
            yield back.get()

    env.process(server())
    env.run(env.process(client()))


def line(name: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = {None: "", True: "met", False: "MISSED"}[met]
    print(f"  {name:<46}{figure:<48}{target:<16}{verdict}".rstrip(), flush=True)


def ratio_line(name: str, seconds: float, baseline: float, queries: int, target=None) -> None:
    ratio = seconds / baseline
    figure = f"{ratio:.2f} × ({seconds:.2f} s, {queries:,} queries)"
    line(name, figure, f"≤ {target} ×" if target else "", target and ratio <= target)
