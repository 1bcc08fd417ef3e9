import json
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import CAKESIM, wait_for

from cakesim.protocols import RunError
from cakesim.scenarios import Study
from cakesim.sim import Sweep, sweep
from cakesim.sim.studies.sweeps import workers

GRID = {
    "protocol.name": ["two-phase", "cut-and-choose"],
    "protocol.delta": [0.2, "1/10"],
    "population.n": [2, 4],
}
STUDY = Study(grid=GRID, replications=3, scenario={"network": {"loss": 0.1}})

# A user's protocol. It logs each run that it starts, and holds the runs after the sixth at a gate.
PLUGIN = """
import os, time
from pathlib import Path
from cakesim.protocols import Eval, Protocol

HOME = Path({home!r})

class Gated(Protocol):
    name = "gated"
    fatal: bool = False

    def divide(self, n, rng):
        if self.fatal:
            os._exit(1)
        with (HOME / "log").open("a") as log:
            log.write(f"{{n}} {{os.getpid()}}\\n")
        while n > 6 and not (HOME / "open").exists():
            time.sleep(0.02)
        yield [Eval(agent, 0, 0.5) for agent in range(n)]
        return [(0, 1), *[None] * (n - 1)]
"""
GATED = (
    '[grid]\npopulation.n = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]\n[scenario]\nprotocol = "gated"'
)
COMMAND = [*CAKESIM, "sweep", "study.toml", "--plugin", "mine.py", "--out", "out"]


@pytest.fixture(scope="module")
def done():
    return sweep(STUDY, workers=1)


@pytest.fixture
def started(tmp_path):
    """Writes the gated study, and gives the (n, process) of each run started so far."""
    Path("mine.py").write_text(PLUGIN.format(home=str(tmp_path)))
    Path("study.toml").write_text(GATED)
    Path("log").touch()
    yield lambda: [tuple(map(int, line.split())) for line in Path("log").read_text().splitlines()]
    Path("open").touch()


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_sweep_resumes_losing_and_repeating_no_finished_row(started, sent):
    def is_alive(process):
        return (
            subprocess.run(
                ["ps", "-o", "stat=", "-p", str(process)], capture_output=True, text=True
            ).stdout[:1]
            not in "Z"
        )

    with subprocess.Popen([*COMMAND, "--workers", "2"], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(started()) == 8)
        busy = subprocess.run(COMMAND, capture_output=True, text=True)
        process.send_signal(sent)
    assert busy.returncode == 2 and "in use" in busy.stderr
    wait_for(lambda: not any(is_alive(worker) for _, worker in started()))
    partial = Sweep.load("out")
    assert (partial.finished, list(partial.runs["n"])) == (False, [1, 2, 3, 4, 5, 6])
    Path("open").touch()
    subprocess.run([*COMMAND, "--workers", "1"], check=True, capture_output=True)
    assert [n for n, _ in started()[8:]] == [7, 8, 9, 10, 11, 12]
    assert list(Sweep.load("out").runs["queries"]) == list(range(1, 13))


def test_a_script_needs_no_main_guard_and_a_run_that_kills_its_worker_is_a_row(started):
    script = """
        from cakesim.scenarios import Study
        from cakesim.sim import sweep
        scenario = {"protocol": Gated, "population": {"n": 2}}
        study = Study(scenario=scenario, grid={"protocol.fatal": [True, False]})
        print(sweep(study, workers=2).runs["status"].tolist())
    """
    Path("script.py").write_text(Path("mine.py").read_text() + textwrap.dedent(script))
    output = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stdout
    assert output == "['failed', 'finished']\n"


def test_work_in_flight_is_bounded():
    class Threads(workers._ParallelPool):
        deaths = ()

        def submit(self, job):
            return executor.submit(dict)

        def capacity(self):
            return 8

    handed_out = []
    with ThreadPoolExecutor(2) as executor:
        for finished, _ in enumerate(Threads().rows(range(5000), handed_out.append)):
            assert len(handed_out) - finished <= 8
    assert finished == 4999


SIBLINGS = """
from cakesim.protocols import Eval, Protocol
import early

class Mine(Protocol):
    name = "mine"

    def divide(self, n, rng):
        from late import more
        yield [Eval(0, 0, 1)] * (early.count() + more())
        return [(0, 1), *[None] * (n - 1)]
"""


def plugin_with_siblings(folder, count):
    Path(folder).mkdir()
    Path(folder, "mine.py").write_text(SIBLINGS)
    Path(folder, "early.py").write_text(f"COUNT = {count}\ndef count(): return COUNT")
    Path(folder, "late.py").write_text(f"def more(): return {10 * count}")
    return ["--plugin", f"{folder}/mine.py", "--out", f"{folder}/out"]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")  # Dask's own
def test_dask_on_loopback(started, done, monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    Path("elsewhere").mkdir()  # the workers see neither the study nor the plugin
    processes = []

    def launch(role, *words):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            *words,
        ]
        processes.append(subprocess.Popen(command, cwd="elsewhere", stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", "address.json")
        written = Path("elsewhere/address.json")
        wait_for(lambda: written.exists() and written.read_text().endswith("}"))
        address = json.loads(written.read_text())["address"]
        for _ in range(2):
            launch("worker", address, "--nthreads", "1", "--no-nanny")
        processes.append(driver := subprocess.Popen([*COMMAND, "--scheduler", address]))
        wait_for(lambda: any(n > 6 for n, _ in started()))
        held, victim = next((n, worker) for n, worker in started() if n > 6)
        next(process for process in processes if process.pid == victim).kill()
        Path("open").touch()
        assert driver.wait(120) == 0
        assert [n for n, _ in started()].count(held) == 2
        assert list(Sweep.load("out").runs["queries"]) == list(range(1, 13))

        # Two sweeps at once, whose plug-ins and their siblings have the same names.
        Path("two.toml").write_text(
            'scenario = "bluff"\nreplications = 30\n[grid]\nprotocol.name = ["mine"]'
        )
        command = [*CAKESIM, "sweep", "two.toml", "--scheduler", address]
        processes += [subprocess.Popen(command + plugin_with_siblings(f"p{k}", k)) for k in (1, 2)]
        assert [driver.wait(120) for driver in processes[-2:]] == [0, 0]
        assert [set(Sweep.load(f"p{k}/out").runs["queries"]) for k in (1, 2)] == [{11}, {22}]

        with distributed.Client(address) as client:
            pd.testing.assert_frame_equal(sweep(STUDY, scheduler=client).runs, done.runs)
            monkeypatch.setattr(workers, "_PATIENCE", 0)
            cluster = workers._Cluster(client)
            assert cluster.capacity() == 4
            for worker in processes[1:3]:
                worker.kill()
            with pytest.raises(RunError, match="no workers left"):
                wait_for(lambda: not cluster.capacity())
            assert "no workers left. Waiting" in caplog.text
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_workers_start_beside_a_plug_in_named_like_a_standard_module(started):
    Path("mine.py").rename("random.py")
    Path("open").touch()
    command = [*CAKESIM, "sweep", "study.toml", "--plugin", "random.py", "--out", "out"]
    done = subprocess.run([*command, "--workers", "2"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "Wrote out\n")
    assert list(Sweep.load("out").runs["queries"]) == list(range(1, 13))


def test_workers_that_cannot_start_fail_no_row(monkeypatch, done):
    with monkeypatch.context() as patch, pytest.raises(RunError, match="die as they start"):
        patch.setattr(workers, "_ONE_THREAD", {"PYTHONHOME": "/nowhere"})
        sweep(STUDY, out="out", workers=2)
    assert Sweep.load("out").runs.empty
    pd.testing.assert_frame_equal(sweep(STUDY, out="out", workers=1).runs, done.runs)


def test_the_rows_of_dead_workers_run_again_and_no_others(monkeypatch, done):
    work, calls = workers.work, []

    def flaky(job):
        calls.append(job)
        return workers._failure(workers.WORKER_DIED) if len(calls) in (2, 5) else work(job)

    monkeypatch.setattr(workers, "work", flaky)
    first = sweep(STUDY, out="out", workers=1)
    assert (first.runs["error"] == workers.WORKER_DIED).sum() == 2
    sweep(STUDY, out="out", workers=1)
    assert len(calls) == len(done.runs) + 2
    pd.testing.assert_frame_equal(Sweep.load("out").runs, done.runs)
