"""A sweep's rows come from the code and the study that it names."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from support import CAKESIM, TESTS, contents, disk_full_at

from cakesim import Scenario, agents, measure, protocols, run
from cakesim.protocols import Eval, InputError, Protocol
from cakesim.protocols.bounded_envy.two_phase import TwoPhase
from cakesim.scenarios import Population, Study
from cakesim.sim import Measure, Sweep, sweep
from cakesim.sim.record.environment import this_environment
from cakesim.sim.studies.sweeps import workers
from cakesim.sim.studies.sweeps.code import Code
from cakesim.sim.studies.sweeps.journal import Journal

TYPED = """
import functools, dataclasses, numpy as np
from cakesim.protocols import Eval, Protocol
COUNT = 1
TABLE = {"a": np.array([2.0]), "b": {"x", "y", "z"}}
@dataclasses.dataclass
class Box:
    size: int = 3
    @property
    def twice(self): return self.size * 4
@functools.cache
def cached(): return 5
def make(k): return lambda: k
closed = make(6)
def helper(extra=7): return COUNT + TABLE["a"][0] + Box().twice + cached() + closed()
class Base(Protocol):
    _state: int = 8
    def more(self): return [n + 9 for n in range(2)]
class Typed(Base):
    name = "typed"
    passes: int = 10
    def divide(self, n, rng):
        yield [Eval(0, 0, 1)] * COUNT
        helper()
        return [(0, 1), *[None] * (n - 1)]
"""


def typed(text=TYPED):
    exec(text, namespace := {"__name__": "typed_at_a_prompt"})
    return namespace["Typed"]


@pytest.fixture(autouse=True)
def a_prompt(monkeypatch):
    monkeypatch.setitem(sys.modules, "typed_at_a_prompt", module := type(sys)("typed_at_a_prompt"))
    module.__file__ = "/home/user/prompt.py"


@pytest.mark.parametrize(
    "old", ["COUNT = 1", "2.0", "= 3", "* 4", "return 5", "(6", "=7", "= 8", "+ 9", "= 10", '"z']
)
def test_the_fingerprint_covers_all_that_a_class_reaches(old):
    assert Code(typed(TYPED.replace(old, f"{old}1"))).digest != Code(typed()).digest


def test_the_fingerprint_ignores_comments_and_the_process():
    edited = TYPED.replace("rng):", 'rng):\n        """Words."""\n        # More.\n') + "UNUSED = 1"
    assert Code(typed(edited)).digest == Code(typed()).digest
    code = TYPED + "from cakesim.sim.studies.sweeps.code import Code; print(Code(Typed).digest)"
    printed = {subprocess.check_output([sys.executable, "-c", code]) for _ in range(2)}
    assert len(printed) == 1


def test_a_changed_constant_is_refused_and_a_finished_sweep_says_so(caplog):
    def swept(text, **how):
        study = Study(scenario={"protocol": typed(text), "population": {"n": 2}})
        return sweep(study, out="out", workers=1, **how).runs["queries"][0]

    assert (swept(TYPED), caplog.text) == (1, "")
    assert swept(TYPED) == 1 and "Nothing needed running" in caplog.text
    changed = TYPED.replace("COUNT = 1", "COUNT = 100")
    with pytest.raises(InputError, match="the code of the protocol 'typed'"):
        swept(changed)
    Sweep.load("out").scenario(0)
    assert "has changed since the sweep" in caplog.text
    assert swept(changed, overwrite=True) == 100


def test_a_cache_that_the_runs_fill_is_no_change_of_code():
    kind = typed(TYPED.replace("helper()\n", "TABLE[n] = n\n"))
    study = Study(scenario={"protocol": kind, "population": {"n": 2}})
    assert sweep(study, out="out", workers=1).runs.equals(sweep(study, out="out").runs)


def test_a_study_keeps_the_classes_that_it_was_made_with(caplog):
    studies = []
    for count in (3, 5):
        typed(TYPED.replace("COUNT = 1", f"COUNT = {count}"))
        studies.append(Study(scenario="bluff", grid={"protocol.name": ["typed"]}))
    assert [sweep(study, workers=1).runs["queries"][0] for study in studies] == [3, 5]
    assert caplog.text.count("was defined again") == 1


def test_classes_that_a_name_cannot_tell_apart_are_refused():
    class Altered(TwoPhase):
        pass

    with pytest.raises(InputError, match="no name of its own"):
        Study(scenario="bluff", grid={"protocol": [Altered]})
    with pytest.raises(InputError, match="two different classes"):
        Study(scenario="bluff", grid={"protocol": [typed(), typed()]})


@pytest.fixture
def stopped(monkeypatch):
    """A sweep of six runs that was interrupted after four."""
    study, add = Study(scenario="bluff", replications=6), Journal.add

    def interrupted(self, run, row):
        if run == 4:
            raise KeyboardInterrupt
        add(self, run, row)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "add", interrupted)
        sweep(study, out="out", workers=1)
    return study


def test_an_edit_to_the_saved_study_is_never_sealed(stopped):
    path = Path("out/study.toml")
    path.write_text(path.read_text().replace("delta = 0.1", "delta = 0.2"))
    for study in (stopped, path):
        with pytest.raises(InputError, match=r"study\.toml was edited"):
            sweep(study, out="out", workers=1)
    path.unlink()
    assert sweep(stopped, out="out", workers=1).finished and "delta = 0.1" in path.read_text()


def test_an_edit_during_the_sweep_is_never_sealed():
    class Editing(Protocol):
        name = "editing"

        def divide(self, n, rng):
            Path("out/study.toml").write_text('scenario = "bluff"')
            yield [Eval(0, 0, 1)]
            return [(0, 1)]

    sweep(Study(scenario={"protocol": Editing, "agents": [[1]]}), out="out", workers=1)
    with pytest.raises(InputError, match="was edited"):
        Sweep.load("out")


def test_a_damaged_row_is_run_again(stopped, caplog):
    with closing(sqlite3.connect("out/journal.sqlite")) as database, database:
        database.execute(
            """UPDATE rows SET row = replace(row, '"bits": ', '"bits": 1') WHERE run"""
        )
    assert sweep(stopped, out="out", workers=1).runs["bits"].nunique() == 1
    assert "damaged in 3 of its rows" in caplog.text


def test_overwrite_replaces_a_damaged_journal_a_manifest_and_the_picture(stopped):
    Path("out/journal.sqlite").write_bytes(b"x" * 5000)
    Path("out/sweep.png").touch()
    with pytest.raises(InputError, match=r"journal\.sqlite cannot be used.*--overwrite"):
        sweep(stopped, out="out", workers=1)
    content = json.loads(Path("out/sweep.json").read_text())
    del content["status"]
    Path("out/sweep.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="status"):
        sweep(stopped, out="out", workers=1)
    assert sweep(stopped, out="out", workers=1, overwrite=True).finished
    assert list(contents("out")) == ["results.parquet", "study.toml", "sweep.json"]


def test_a_full_disk_ends_a_sweep_in_one_line_and_it_resumes(cli):
    Study(scenario="bluff", replications=12).save("study.toml")
    command = ("sweep", "study.toml", "--out", "out", "--workers", "1")
    with disk_full_at(30_000):
        status, _, errors = cli(*command)
    assert status == 1 and "journal.sqlite" in errors and "resumes" in errors
    assert 0 < len(Sweep.load("out").runs) < 12
    assert "Wrote" in cli(*command)[2] and Sweep.load("out").finished
    assert "Wrote" not in cli(*command)[2]


@pytest.mark.parametrize(("edit", "status"), [("", 0), ("* n", 2)])
def test_an_unfinished_sweep_of_format_1_resumes_unless_its_class_changed(cli, edit, status):
    saved = TESTS / "saved" / "v1"
    shutil.copytree(saved / "stopped-sweep", "out")
    Path("counted.py").write_text((saved / "counted.py").read_text().replace(edit, edit * 2))
    before = Sweep.load("out").runs
    found = cli("sweep", "out/study.toml", "--plugin", "counted.py", "--out", "out", "--workers", 1)
    assert found[0] == status
    if not status:
        assert "Resuming after 5 of 12" in found[2] and "helpers or constants" in found[2]
        assert Sweep.load("out").runs.head(5).equals(before)


def test_a_sweep_ends_with_no_program_on_the_path():
    Study(scenario="bluff", replications=2).save("study.toml")
    command = [*CAKESIM, "sweep", "study.toml", "--out", "out", "--workers", "2"]
    done = subprocess.run(command, env={"PATH": ""}, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "Wrote out\n")


def test_resuming_under_other_versions_says_so_and_records_both(stopped, monkeypatch, caplog):
    here = this_environment()
    monkeypatch.setattr(workers, "this_environment", lambda: here.model_copy(update={"scipy": "9"}))
    sweep(stopped, out="out", workers=1)
    assert f"made with SciPy {here.scipy}, and others with SciPy 9." in caplog.text
    content = json.loads(Path("out/sweep.json").read_text())
    assert content["made_with"] == here.model_dump()
    assert [other["scipy"] for other in content["also_made_with"]] == ["9"]
    caplog.clear()
    Sweep.load("out")
    assert "others with SciPy 9" in caplog.text


def test_resuming_under_the_same_versions_says_nothing(stopped, caplog):
    sweep(stopped, out="out", workers=1)
    assert not caplog.text and not json.loads(Path("out/sweep.json").read_text())["also_made_with"]


def test_a_row_of_a_float_solver_from_elsewhere_may_not_repeat(monkeypatch, caplog):
    elsewhere = this_environment().model_copy(update={"blas": "Other"})
    monkeypatch.setattr(workers, "this_environment", lambda: elsewhere)
    study = Study(scenario="bluff", grid={"protocol.name": ["even-paz", "pivoting"]})
    done = sweep(study, workers=1)
    done.scenario(0)
    assert not caplog.text
    done.scenario(1)
    assert "made with the BLAS kernel Other" in caplog.text


def test_what_a_users_class_reaches_keeps_its_home():
    """A fingerprint holds these names. If one moves, saved sweeps that use it do not resume."""
    reached = [getattr(protocols, name) for name in protocols.__all__ if name != "Exact"]
    reached += [getattr(agents, name) for name in agents.__all__]
    reached += [Population, Measure, measure, run, Scenario, type(protocols.Protocol)]
    reached += [validator.func for validator in protocols.Exact.__metadata__]
    homes = {f"{item.__module__}.{item.__qualname__}".removeprefix("cakesim.") for item in reached}
    assert homes == {
        "agents.behaviours.Behaviour",
        "agents.links.NetworkModel",
        "agents.valuation.Valuation",
        "protocols.core.composition.delegate",
        "protocols.core.declarations.Declarations",
        "protocols.core.errors.InputError",
        "protocols.core.errors.RunError",
        "protocols.core.numbers.as_written",
        "protocols.core.numbers.bounded",
        "protocols.core.numbers.exact",
        "protocols.core.pieces.Piece",
        "protocols.core.protocol.Guarantee",
        "protocols.core.protocol.Protocol",
        "protocols.core.queries.Assign",
        "protocols.core.queries.Cut",
        "protocols.core.queries.Eval",
        "protocols.core.queries.Phase",
        "protocols.core.settings._Explaining",
        "scenarios.scenario.Scenario",
        "scenarios.valuations.population.Population",
        "sim.engine.run.run",
        "sim.results.measures.Measure",
        "sim.results.measures.measure",
    }
