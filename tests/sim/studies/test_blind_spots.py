"""However a plug-in reaches a value, changing the value changes the fingerprint."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest
from support import TESTS

from cakesim import Study, Sweep, run, sweep
from cakesim.protocols.core.registry import lookup
from cakesim.sim.cli.plugins import load_plugins
from cakesim.sim.studies.sweeps.code import Code
from cakesim.sim.studies.sweeps.modules import location_of_users_module, source_files

PLUGIN = """
import functools, importlib, re, sys, threading
from importlib import import_module as load
from typing import Annotated
from pydantic import AfterValidator, ConfigDict, Field, field_validator
from cakesim.protocols import Eval, Protocol, delegate, exact
{above}
class Mine(Protocol):
    name = "mine"
    {inside}
    def divide(self, n, rng):
        yield [Eval(0, 0, 1)] * {count}
        return [(0, 1), *[None] * (n - 1)]
"""
# Each has a ? that stands for 11 at first, and then for 22. So has the module `helper`.
WAYS = {
    "model_post_init": {
        "inside": "_k: int = 0\n    def model_post_init(self, context): self._k = ?",
        "count": "self._k",
    },
    "model_post_init with no private attribute": {
        "above": "STATE = []",
        "inside": "def model_post_init(self, context): STATE.append(?)",
    },
    "a validator in Annotated": {"inside": "k: Annotated[int, AfterValidator(lambda k: ?)] = 0"},
    "one deep in a type": {
        "inside": "k: list[Annotated[int, AfterValidator(lambda k: ?)]] | None = [0]"
    },
    "a constraint": {"inside": "k: int = Field(0, le=?)"},
    "the parameter that a validator is for": {
        "inside": "k11: int = 0\n    k22: int = 0\n"
        "    @field_validator('k?')\n    def up(k): return 9"
    },
    "the configuration": {"inside": "model_config = ConfigDict(str_max_length=?)"},
    "an exact constant": {"above": "SHARE = exact(1) / ?", "count": "int(1 / SHARE)"},
    "a pattern": {"above": "WORD = re.compile('a{?}')", "count": "len(WORD.pattern)"},
    "an attribute of a function": {"above": "def f(): pass\nf.count = ?", "count": "f.count"},
    "a setter": {
        "above": "class Box:\n"
        "    k = property(lambda box: box.v, lambda box, v: vars(box).update(v=?))",
        "count": "Box().k",
    },
    "an object that cannot be pickled": {
        "above": "LOCAL = threading.local()\nLOCAL.count = ?",
        "count": "LOCAL.count",
    },
    "a generator": {"above": "counts = (? for _ in range(99))", "count": "next(counts)"},
    "globals": {"above": "count_1 = ?", "count": "globals()['count_' + str(n)]"},
    "eval": {"above": "count = ?", "count": "eval('count')"},
    "its own module": {"above": "count = ?", "count": "sys.modules[__name__].count"},
    "a literal import": {"count": "importlib.import_module('helper').COUNT"},
    "an import under another name": {"count": "load('helper').COUNT"},
    "an import of a name that is worked out": {"count": "__import__('hel' + 'per'[:n + 3]).COUNT"},
    "another plug-in": {
        "above": "class Inner(Protocol):\n    name = 'inner'\n    count: int = ?",
        "count": "len(list(delegate('inner', [0])))",
    },
    "a plug-in whose name is worked out": {
        "above": "class Inner(Protocol):\n    name = 'inner-2'\n    count: int = ?",
        "count": "len(list(delegate(f'inner-{n}', [0])))",
    },
    "a function inside NumPy": {
        "above": "import numpy\nf = numpy.frompyfunc(lambda n: ?, 1, 1)",
        "count": "f(n)",
    },
}


@pytest.fixture(autouse=True)
def plug_ins_leave_nothing_behind(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    for name in ("helper", "_cakesim_plugin_mine"):
        sys.modules.pop(name, None)


def loaded(number, above="", inside="", count="1"):
    """The plug-in, as a new process would have it."""
    text = PLUGIN.format(above=above, inside=inside, count=count)
    Path("mine.py").write_text(text.replace("?", str(number)))
    Path("helper.py").write_text(f"COUNT = {number if '?' not in text else 0}")
    sys.modules.pop("helper", None)
    importlib.invalidate_caches()
    load_plugins([Path("mine.py")])
    return lookup("protocol", "mine")


@pytest.mark.parametrize("way", WAYS)
def test_a_change_is_noticed_and_no_change_is_not(way):
    first, same, other = (Code(loaded(number, **WAYS[way])).digest for number in (11, 11, 22))
    assert first == same != other


@pytest.mark.parametrize("way", list(WAYS)[:11])
def test_a_comment_counts_only_beside_what_cannot_be_followed(way):
    parts = WAYS[way] | {"above": WAYS[way].get("above", "") + "\n# Words.\nUNUSED = 1"}
    assert Code(loaded(11, **parts)).digest == Code(loaded(11, **WAYS[way])).digest


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("'even-paz'", False),
        ("'inner-' + str(n)", True),
        ("'{}'.format(n)", True),
        ("'a' if n else 'b'", True),
    ],
)
def test_other_protocols_count_only_if_they_could_be_delegated_to(name, counts):
    above = "class Other(Protocol):\n    name = 'other'\n    count: int = ?"
    count = f"len(list(delegate({name}, range(n), part=(0, 1))))"
    first, second = (Code(loaded(number, above, count=count)).digest for number in (11, 22))
    assert (first != second) == counts


def test_a_module_that_is_found_only_as_the_code_runs_counts():
    above = "def count():\n    sys.path.insert(0, 'lib')\n    import late\n    return late.COUNT"
    Path("lib").mkdir()
    digests = []
    for number in (11, 11, 22):
        Path("lib/late.py").write_text(f"COUNT = {number}")
        digests.append(Code(loaded(0, above, count="count()")).digest)
    assert digests[0] == digests[1] != digests[2]


def test_a_scripts_own_variables_do_not_stop_it_from_resuming():
    parts = {"above": "import time\nstarted = time.time()\nK = ?", "count": "globals()['K']"}
    assert Code(loaded(11, **parts)).digest == Code(loaded(11, **parts)).digest


@pytest.mark.parametrize("out", [None, "out"])
@pytest.mark.parametrize("count", ["COUNT", "globals()['COUNT']"])
def test_a_sweep_in_memory_notices_a_changed_constant(caplog, out, count):
    protocol = loaded(1, above="COUNT = ?", count=count)
    done = sweep(Study(scenario={"protocol": protocol, "agents": [[1]]}), out=out, workers=1)
    assert run(done.scenario(0)).costs.queries == 1 and not caplog.text
    sys.modules[protocol.__module__].COUNT = 100
    assert run(done.scenario(0)).costs.queries == 100
    assert "The code of the protocol 'mine' has changed since the sweep" in caplog.text


def test_with_no_text_the_values_of_a_prompt_count():
    def digest(**values):
        text = PLUGIN.format(above="", inside="", count="globals()['count_' + str(n)]")
        exec(text, namespace := {"__name__": "a_prompt", **values})
        return Code(namespace["Mine"]).digest

    assert digest(count_1=1, In=[]) == digest(count_1=1, In=["1 + 1"], _=2) != digest(count_1=2)


def test_a_class_that_the_code_names_goes_to_the_workers_too():
    inner = """
class Inner(Protocol):
    name = "equitable"
    def divide(self, n, rng):
        yield [Eval(0, 0, 1)] * 7
        return [(0, 1), None]
"""
    count = "(1 + 0 * len((yield from delegate('equitable', [0, 1]))))"
    study = Study(scenario={"protocol": loaded(1, inner, count=count), "agents": [[1], [1]]})
    assert sweep(study, workers=2).runs["queries"][0] == 8


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it was saved by Python 3.11")
@pytest.mark.parametrize(("edit", "status"), [("", 0), ("* n", 2)])
def test_a_sweep_of_format_2_keeps_its_fingerprint(cli, edit, status):
    shutil.copytree(TESTS / "saved" / "v2" / "plug-in-sweep", "out")
    text = (TESTS / "saved" / "v1" / "counted.py").read_text()
    Path("counted.py").write_text(text.replace(edit, edit * 2))
    before = Sweep.load("out").runs
    found = cli("sweep", "out/study.toml", "--plugin", "counted.py", "--out", "out", "--workers", 1)
    assert found[0] == status
    if not status:
        assert "begun by cakesim 1.1.0" in found[2] and "versions that were not noted" in found[2]
        assert Sweep.load("out").runs.head(len(before)).equals(before)
        assert cli("sweep", "out/study.toml", "--plugin", "counted.py", "--out", "out")[0] == 0


def test_libraries_are_no_part_of_the_users_text():
    for name in ("own/a.py", "own/b/c.py", "own/.cache/d.py", "own/env/e.py", "own/env/pyvenv.cfg"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    assert source_files(Path("own")) == [Path("own/a.py"), Path("own/b/c.py")]
    assert location_of_users_module("cakesim") is None


def test_a_submodule_counts_that_is_imported_after_its_package_was_walked():
    def fingerprint(number):
        for name in ("kit", "kit.counting", "kit.constants"):
            sys.modules.pop(name, None)
        Path("kit/constants.py").write_text(f"COUNT = {number}")
        imports_late = "def late():\n    from kit.counting import count\n    return count()"
        return Code(loaded(0, above=imports_late, count="late()")).digest

    Path("kit").mkdir()
    Path("kit/__init__.py").touch()
    Path("kit/counting.py").write_text(
        "def count():\n    from . import constants\n    return constants.COUNT"
    )
    assert fingerprint(11) == fingerprint(11) != fingerprint(22)
