"""Large runs: `population = { n = …, zeros = 0.2 }`, each in a process of its own."""

import json
import resource
import subprocess
import sys
import tempfile
from math import inf

from common import echo, line, timed

ECHO_TRIPS = 500_000
MOST_SECONDS = 900
UNFINISHED = {"seconds": inf, "trips": inf, "queries": 1, "megabytes": inf}
STREAMED_FROM = 1000  # agents: such runs write a folder, as `--out` does
# For each protocol, a middling size and the largest that is measured.
SIZES = [
    ("even-paz", 1000, 5000),
    ("cseh-fleiner", 1000, 5000),
    ("equitable", 200, 1000),
    ("one-third", 1000, 5000),
    ("dubins-spanier", 200, 1000),
    ("last-diminisher", 200, 600),
    ("interval-growing", 20, 40),
    ("one-round", 10, 25),
    ("waste-makes-haste", 10, 14),
]


def measured(protocol: object, n: int, **keys: object) -> dict:
    """Its `seconds`, `queries` and `megabytes`, and its time in `trips` of the echo.

    They are infinite if it did not end in time.
    """
    crowd = {"n": n, "zeros": 0.2, **keys.pop("population", {})}
    scenario = json.dumps({"protocol": protocol, "population": crowd, **keys})
    # Started by a small process, since a child inherits its parent's peak memory.
    launcher = (
        "import contextlib, subprocess as s, sys\n"
        "with contextlib.suppress(s.TimeoutExpired):\n"
        f"    s.run([sys.executable, *sys.argv[1:]], check=True, timeout={MOST_SECONDS})"
    )
    printed = subprocess.check_output([sys.executable, "-c", launcher, __file__, scenario])
    return json.loads(printed) if printed else UNFINISHED


def alone(keys: dict) -> dict:
    from cakesim.scenarios import Scenario
    from cakesim.sim import run

    run(Scenario(population={"n": 4}, protocol="pivoting"))  # imports are not the run's time
    scenario, before = Scenario(**keys), timed(lambda: echo(ECHO_TRIPS // 2))[0]
    with tempfile.TemporaryDirectory() as folder:
        out = folder if scenario.population.n >= STREAMED_FROM else None
        seconds, result = timed(lambda: run(scenario, out=out))
        audit_seconds, holds = timed(lambda: result.audit.holds)
    assert holds
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    trip = (before + timed(lambda: echo(ECHO_TRIPS // 2))[0]) / ECHO_TRIPS
    return {
        "seconds": (seconds := seconds + audit_seconds),
        "trips": seconds / trip,
        "queries": result.costs.queries,
        "megabytes": peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6,
    }


def words(found: dict) -> str:
    if found is UNFINISHED:
        return f"stopped at {MOST_SECONDS} s"
    return f"{found['seconds']:.1f} s, {found['queries']:,} queries, {found['megabytes']:.0f} MB"


def two_phase() -> None:
    for n, target, keys in ((300, 3.5, {}), (1000, 4, {"precision": {"bits": 32}})):
        found = measured("two-phase", n, **keys)
        ratio = found["trips"] / found["queries"]
        name = f"two-phase, {n:,} agents" + ", 32 bits" * bool(keys)
        line(name, f"{ratio:.1f} × ({words(found)})", f"≤ {target} ×", ratio <= target)
    line("its peak memory", f"{found['megabytes']:.0f} MB", "< 1 GB", found["megabytes"] < 1000)


def pivoting() -> None:
    for n, target in ((100, 1), (200, 7)):
        for solver in ("classic", "quick"):
            found = measured({"name": "pivoting", "solver": solver}, n)
            millions = found["trips"] / 1e6
            figure = f"{millions:.2f} M trips ({words(found)})"
            line(f"pivoting, {solver}, {n} agents", figure, f"≤ {target} M", millions <= target)


def the_others() -> None:
    for name, *sizes in SIZES:
        for n in sizes:
            line(f"{name}, {n:,} agents", words(measured(name, n)))
    for n in (1000, 5000):
        found = measured({"name": "discretized", "epsilon": 0.01}, n, population={"types": 9})
        line(f"discretized, {n:,} agents of 9 types", words(found))


def main() -> None:
    two_phase()
    pivoting()
    the_others()


if __name__ == "__main__":
    print(json.dumps(alone(json.loads(sys.argv[1]))))
