import ast
import dataclasses
import importlib
import inspect
import subprocess
import sys
import tomllib
from importlib.metadata import version

import typer.main
from support import ROOT, TESTS

import cakesim
from cakesim.protocols import Declarations
from cakesim.protocols.core.registry import is_built_in, known
from cakesim.protocols.core.settings import Settings
from cakesim.scenarios import Scenario, Study, agent, axis, network, precision, script
from cakesim.scenarios.study_figure import FigureSettings
from cakesim.scenarios.tables.options import Table
from cakesim.scenarios.valuations import shapes
from cakesim.sim import compare, search, sweep
from cakesim.sim.cli import app

LAYERS = ["protocols", "agents", "scenarios", "sim"]
PUBLIC = [f"cakesim.{name}" for name in (*LAYERS, "sim.plots")]


def test_a_newcomers_first_tries_work_and_the_import_is_light():
    code = (
        "import sys, cakesim; print({'numpy', 'pydantic', 'gmpy2'} & set(sys.modules));"
        "print(cakesim.run(cakesim.Scenario(agents=[[1], [1]])).finished, cakesim.__version__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert printed == ["set()", "True", version("cakesim")]
    for module in ("cakesim", "cakesim.sim"):
        command = [sys.executable, "-m", module, "--version"]
        assert subprocess.check_output(command, text=True) == f"cakesim {printed[-1]}\n"


def test_the_short_names_are_the_packages_own():
    homes = [cakesim.protocols, cakesim.scenarios, cakesim.sim]
    for name in cakesim.__all__:
        assert any(getattr(home, name, None) is getattr(cakesim, name) for home in homes)
    assert not hasattr(cakesim, "Referee")


def test_only_the_namespaces_that_the_import_contracts_name_have_code():
    found = {
        path.parent.relative_to(ROOT).as_posix()
        for layer in LAYERS
        for path in (ROOT / layer).rglob("__init__.py")
        if len(ast.parse(path.read_text("utf-8")).body) > 1
    }
    assert found == {*LAYERS, "sim/cli"}


def test_every_package_and_data_file_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    folders = {path.parent for layer in LAYERS for path in (ROOT / layer).rglob("*.py")} | {ROOT}
    assert {".".join(["cakesim", *f.relative_to(ROOT).parts]) for f in folders} == set(
        listed["packages"]
    )
    shipped = {
        path
        for package, patterns in listed["package-data"].items()
        for pattern in patterns
        for path in ROOT.joinpath(*package.split(".")[1:]).glob(pattern)
    }
    files = {path for layer in LAYERS for path in (ROOT / layer).rglob("*.*")}
    data = {path for path in files if path.suffix not in (".py", ".pyc")}
    assert data | {ROOT / "py.typed"} == shipped


def call(function):
    """A signature without its annotations."""
    parameters = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])
    )


def members(name, kind):
    for key, member in vars(kind).items():
        # Pydantic and Mesa put names of their own into every subclass.
        is_ours = not key.startswith(("_", "model_", "observables"))
        if is_ours and not inspect.ismemberdescriptor(member):
            bound = getattr(kind, key)
            is_method = inspect.isroutine(bound) and callable(bound)
            yield f"{name}.{key}{call(bound) if is_method else ''}"


def keys(name, kind):
    for key, field in kind.model_fields.items():
        plain = (
            field.default is not None
            and not field.is_required()
            and field.default_factory is None
            and not isinstance(field.default, Settings)
        )
        yield f"key {name}.{key}" + (
            f" = {field.default}" if plain and field.default not in ("", ()) else ""
        )


def surface(result):
    yield from (f"cakesim.{key}" for key in (*cakesim.__all__, "__version__"))
    for module in map(importlib.import_module, PUBLIC):
        for key in module.__all__:
            name, item = f"{module.__name__}.{key}", getattr(module, key)
            is_built_by_users = key in ("Negotiation", "Valuation") or (
                dataclasses.is_dataclass(item) and key != "Search"
            )
            yield name + (call(item) if inspect.isfunction(item) or is_built_by_users else "")
            if inspect.isclass(item):
                yield from members(name, item)
    parts = [Scenario, Study, agent.Agent, axis.Axis, network.Network, network.Delay, Table]
    parts += [precision.PrecisionSettings, script.Entry, script.MediatorSettings]
    parts.append(FigureSettings)
    parts += [shapes.Normal, shapes.Beta, result.audit.guarantee.__class__, Declarations]
    for kind in parts:
        yield from keys(kind.__name__.lower().removesuffix("settings"), kind)
    crowds = [kind for kind in known("population").values() if is_built_in(kind)]
    yield from {line for kind in crowds for line in keys("population", kind)}
    yield from (f"population {kind.name}" for kind in crowds)
    for family in ("protocol", "behaviour", "network", "measure"):
        for name, kind in known(family).items():
            if is_built_in(kind):
                yield from (f"{family} {name}", *keys(name, kind))
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"cakesim {name} {flag}"
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        )
    done = sweep(Study(scenario="bluff"), workers=1)
    for name, item in {
        "result": result,
        "audit": result.audit,
        "certificate": result.certificate,
        "costs": result.costs,
        "sweep": done,
        "search": search("bluff", lie="Jazz", runs=1),
    }.items():
        names = {key for key in dir(item) if not key.startswith("_")}
        yield from (f"attribute {name}.{key}" for key in names)
    frames = {name: getattr(result, name) for name in ("transcript", "events", "agents")}
    frames |= {"by_phase": result.costs.by_phase, "runs": done.runs, "summary": done.summary()}
    frames |= {"by_epoch": result.costs.by_epoch, "progress": result.progress}
    frames |= {"certificate": result.certificate.agents}
    sizes = sweep(
        Study(scenario={"protocol": "even-paz"}, grid={"population.n": [2, 3, 4]}), workers=1
    )
    frames |= {"laws": sizes.growth(laws=True), "joint": sizes.growth(against=["n"])}
    frames |= {"growth": done.growth(), "compare": compare("bluff", ["even-paz"])}
    yield from (f"column {name}.{column}" for name, frame in frames.items() for column in frame)


def test_the_public_surface_is_the_pinned_one(radio):
    assert sorted(surface(radio)) == (TESTS / "public_api.txt").read_text("utf-8").splitlines()
