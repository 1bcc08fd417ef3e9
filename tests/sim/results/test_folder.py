import json
import signal
import subprocess
from pathlib import Path

import pytest
from support import CAKESIM, TESTS, THREE, contents, disk_full_at, texts, wait_for

from cakesim.protocols import Eval, InputError, Protocol, RunError
from cakesim.scenarios import Scenario
from cakesim.sim import Result, Sweep, run, verify
from cakesim.sim.cli.figure_files import figures_of
from cakesim.sim.record import recorder
from cakesim.sim.record.manifest import FORMAT_VERSION
from cakesim.sim.record.spool import Spool
from cakesim.sim.results.folder import VIEWS

FILES = ["events.parquet", "result.json", "scenario.toml", "transcript.parquet"]


@pytest.mark.parametrize("example", ["telescope", "market", "coast", "bluff", "radio"])
def test_a_run_loads_back_whole_and_reruns(example):
    live = run(example)
    run(example, out="streamed")
    live.save("saved")
    assert list(contents("saved")) == FILES
    assert contents("saved") == contents("streamed")
    for other in (Result.load("saved"), run("saved/scenario.toml")):
        assert other.transcript.equals(live.transcript) and other.events.equals(live.events)
        assert (other.allocation, str(other)) == (live.allocation, str(live))
    assert live.audit.holds
    assert verify("saved") == live.costs.messages


def test_a_run_needs_its_table_no_more():
    Path("t.csv").write_text("A,B\n0.1,2\n3,4\n")
    first = run("t.csv", out="run")
    Path("t.csv").unlink()
    assert run("run/scenario.toml").allocation == first.allocation


def test_nothing_is_overwritten_unasked(telescope):
    telescope.save("run")
    Path("run/notes.txt").write_text("mine")
    before = contents("run")
    with pytest.raises(InputError, match="--overwrite"):
        run("bluff", out="run")
    for bad in ({"name": "discretized"}, {"delta": 1e-12}):
        with pytest.raises(InputError):
            run(Scenario(agents=THREE, protocol=bad), out="run", overwrite=True)
    assert contents("run") == before
    run("bluff", out="run", overwrite=True)
    assert "Jazz" in Result.load("run").allocation
    assert Path("run/notes.txt").read_text() == "mine"
    for place in (".", "run/notes.txt"):
        with pytest.raises(InputError, match="no run folder"):
            run("bluff", out=place, overwrite=True)


def test_a_loaded_run_can_be_saved_over_itself_but_never_reads_another(telescope):
    telescope.save("run")
    loaded, stale = Result.load("run"), Result.load("run")
    loaded.save("run", overwrite=True)
    assert loaded.transcript.equals(telescope.transcript)
    run("bluff", out="run", overwrite=True)
    with pytest.raises(InputError, match="has changed since"):
        _ = stale.transcript


def test_a_failed_run_keeps_its_transcript():
    with pytest.raises(RunError):
        run(Scenario(agents=THREE, max_queries=30), out="run")
    loaded = Result.load("run")
    assert json.loads(Path("run/result.json").read_text())["status"] == "unfinished"
    assert "budget" in loaded.error and "Unfinished" in str(loaded)
    assert verify("run") == len(loaded.transcript) > 40
    with pytest.raises(RunError, match="no allocation"):
        _ = loaded.allocation


@pytest.mark.parametrize(
    ("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_stopped_run_keeps_its_transcript(sent, status):
    command = [
        *CAKESIM,
        "run",
        "telescope",
        "--delta",
        "0.00005",
        "--querying",
        "literal",
        "--out",
        "run",
    ]
    partial = Path("run/transcript.partial")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: partial.exists() and partial.stat().st_size > 500_000)
        process.send_signal(sent)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    loaded = Result.load("run")
    assert not loaded.finished
    assert verify("run") == loaded.costs.messages >= 16_384


def test_ctrl_c_while_a_batch_is_written_loses_nothing(monkeypatch):
    append, signals = Spool.append, [signal.SIGINT]

    def interrupted(self, batch):
        if signals:
            signal.raise_signal(signals.pop())
        append(self, batch)

    monkeypatch.setattr(recorder, "BATCH_ROWS", 50)
    monkeypatch.setattr(Spool, "append", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run("telescope", out="run")
    assert verify("run") >= 50


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("harm", ["cut", "edit", "delete"])
def test_a_damaged_folder_is_refused(telescope, name, harm):
    telescope.save("run")
    path = Path("run", name)
    content = path.read_bytes()
    path.write_bytes(
        content[: len(content) // 2] if harm == "cut" else content.replace(b"7", b"8", 1)
    )
    if harm == "delete":
        path.unlink()
    with pytest.raises(InputError, match=name):
        Result.load("run")
    with pytest.raises((InputError, RunError)):
        verify("run")


def test_a_newer_format_is_refused(telescope):
    telescope.save("run")
    path = Path("run/result.json")
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"format_version": FORMAT_VERSION + 1})
    )
    with pytest.raises(InputError, match=rf"format version {FORMAT_VERSION + 1}.*upgrade"):
        Result.load("run")


def test_folders_of_format_version_1_still_open():
    folder = TESTS / "saved" / "v1"
    result = Result.load(folder / "run")
    stored = json.loads((folder / "run" / "result.json").read_text("utf-8"))
    assert texts(result.allocation.values()) == [agent["piece"] for agent in stored["allocation"]]
    assert {key: getattr(result.costs, key) for key in stored["cost"]} == stored["cost"]
    assert (result.audit.holds, "gain" in result.agents) == (True, True)
    assert verify(folder / "run") == len(result.transcript)
    assert run(folder / "run" / "scenario.toml").allocation == result.allocation
    done = Sweep.load(folder / "sweep")
    assert (len(done.runs), done.finished) == (12, True)
    for row in done.runs.query("status == 'finished'").itertuples():
        assert float(run(done.scenario(row.run)).audit.envy) == row.envy


def test_a_setting_of_none_survives_saving():
    class Capped(Protocol):
        name = "capped"
        cap: int | None = 5

        def divide(self, n, rng):
            yield [Eval(0, 0, 1)] * (self.cap or 9)
            return [(0, 1), None]

    agents = [{"steps": [1], "network": {"bandwidth": None}}, {"steps": [1]}]
    scenario = Scenario(agents=agents, protocol=Capped(cap=None), network={"bandwidth": 10})
    first = run(scenario, out="run")
    assert first.costs.queries == verify("run") / 2 - 2 == 9
    assert run("run/scenario.toml").transcript.equals(first.transcript)


def test_a_second_writer_is_refused_until_the_first_is_killed(cli, telescope):
    telescope.save("run")
    before = contents("run")
    slow = ["run", "telescope", "--delta", "0.00005", "--querying", "literal"]
    with subprocess.Popen([*CAKESIM, *slow, "--out", "run", "--overwrite"]) as process:
        wait_for(Path("run/.replacing/transcript.partial").exists)
        status, _, errors = cli("run", "bluff", "--out", "run", "--overwrite")
        with pytest.raises(InputError, match="in use"):
            telescope.save("run", overwrite=True)
        process.kill()
    assert status == 2 and "in use" in errors
    assert all(Path("run", name).read_bytes() == before[name] for name in FILES)
    assert cli("run", "bluff", "--out", "run", "--overwrite")[0] == 0
    assert list(contents("run")) == FILES


@pytest.mark.parametrize("moved", range(4))
def test_a_replacement_that_is_stopped_as_it_moves_in_is_completed(telescope, monkeypatch, moved):
    telescope.save("run")
    replace, allowed = Path.replace, iter(range(moved))

    def stopping(self, target):
        if self.parent.name == ".replacement" and next(allowed, None) is None:
            raise KeyboardInterrupt
        return replace(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", stopping)
        run("bluff", out="run", overwrite=True)
    assert "Jazz" in Result.load("run").allocation
    assert list(contents("run")) == FILES


@pytest.mark.parametrize("size", [100, 3_000, 9_000])
def test_a_full_disk_keeps_the_old_run(telescope, cli, size):
    run("bluff", out="run")
    before = contents("run")
    with disk_full_at(size):
        status, _, errors = cli("run", "telescope", "--out", "run", "--overwrite")
        with pytest.raises(OSError, match="too large"):
            telescope.save("other")
    assert status == 1 and "too large" in errors
    assert contents("run") == before and not Path("other").exists()


def test_a_refused_run_leaves_no_folder():
    with pytest.raises(InputError, match="too many distinct"):
        run(Scenario(agents=THREE, protocol="discretized"), out="runs/new")
    assert not Path("runs").exists()


def test_the_old_runs_default_pictures_go_with_it(telescope):
    assert {f"{name}.png" for name in figures_of(telescope)} <= set(VIEWS)
    telescope.save("run")
    for name in (*VIEWS, "mine.png"):
        Path("run", name).touch()
    run("bluff", out="run", overwrite=True)
    assert set(contents("run")) == {*FILES, "mine.png"}
