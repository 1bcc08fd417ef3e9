"""Peak memory while a transcript streams to disk, and how reading a table scales."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import TESTS, cost_case, line, timed

from cakesim.scenarios import Scenario

FIRST_RELEASE = "97a9f06"


def peak_megabytes(*arguments: object) -> float:
    """Of a fresh Python. It is started by a small one: a child inherits its parent's peak."""
    launcher = (
        "import resource, subprocess, sys;"
        "subprocess.run([sys.executable, *sys.argv[1:]], capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", launcher, *map(str, arguments)]))
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def streaming(folder: Path) -> None:
    from cakesim.sim import Result

    case = cost_case(50)
    protocol = {"delta": case["delta"], "querying": "literal"}
    Scenario(agents=case["steps"], protocol=protocol).save(source := folder / "long.toml")
    command = ("-m", "cakesim", "run", source, "--out")
    long = peak_megabytes(*command, folder / "long")
    tenth = case["queries"]["literal"] // 10  # the same run, ended early by its budget
    short = peak_megabytes(*command, folder / "short", "--set", f"max_queries={tenth}")
    counts = [Result.load(folder / name).costs.messages for name in ("long", "short")]
    line(
        "peak, literal, 50 agents",
        f"{long:.0f} MB ({counts[0]:,} messages)",
        "< 500 MB",
        long < 500,
    )
    figure = f"{long / short:.2f} × ({short:.0f} MB, {counts[1]:,} messages)"
    line("to the peak of a tenth of that run", figure, "< 1.5 ×", long / short < 1.5)
    in_memory = peak_megabytes("-m", "cakesim", "run", source)
    bytes_a_message = (in_memory - long) * 1e6 / counts[0]
    line("more without --out", f"{bytes_a_message:.0f} bytes a message ({in_memory:.0f} MB)")
    line("peak of a tiny run", f"{peak_megabytes('-m', 'cakesim', 'run', 'telescope'):.0f} MB")


def tables(folder: Path) -> None:
    figures = []
    idle = peak_megabytes("-c", "import cakesim.scenarios")
    for rows in (1_000, 10_000):
        path = folder / f"{rows}.csv"
        header = ",".join(f"agent {index}" for index in range(100))
        values = np.random.default_rng(0).random((rows, 100)) * 100
        np.savetxt(path, values, "%.4f", ",", header=header, comments="")
        seconds, _ = timed(Scenario.load(path).resolved)
        load = (
            f"from cakesim.scenarios import Scenario; Scenario.load({os.fspath(path)!r}).resolved()"
        )
        figures.append((seconds, peak_megabytes("-c", load) - idle))
    for name, unit, small, large in zip(("time", "memory"), ("s", "MB"), *figures, strict=True):
        figure = f"{large / small:.1f} × that of 1,000 rows ({large:.1f} {unit})"
        line(f"table of 100 agents by 10,000 rows, {name}", figure, "about 10 ×")
    against_the_first_release(path)


def against_the_first_release(table: Path) -> None:
    name, old = "that time, to the time of 1.0.0", table.with_name("first") / "cakesim"
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE], capture_output=True, cwd=TESTS.parent
    )
    if archive.returncode:
        line(name, "not measured: it needs a clone with its history")
        return
    old.mkdir(parents=True)
    subprocess.run(["tar", "x", "-C", old], input=archive.stdout, check=True)
    load = (
        "import sys, time; sys.path[:0] = sys.argv[2:];"
        "from cakesim.scenarios import Scenario; import pandas; start = time.perf_counter();"
        "Scenario.load(sys.argv[1]).resolved(); print(time.perf_counter() - start)"
    )
    turns = [
        [
            float(subprocess.check_output([sys.executable, "-c", load, table, *path]))
            for path in ([], [old.parent])
        ]
        for _ in range(3)
    ]
    ours, theirs = map(min, zip(*turns, strict=True))
    line(name, f"{ours / theirs:.2f} × ({ours:.1f} s, {theirs:.1f} s)", "≤ 1/3", ours <= theirs / 3)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        streaming(Path(folder))
        tables(Path(folder))
