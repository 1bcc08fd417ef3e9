"""What a user's editor, type checker and `help()` can tell of cakesim."""

import pydoc
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from cakesim import Negotiation, Scenario, Study
from cakesim.agents import Valuation
from cakesim.protocols.core.registry import built_in_classes, family_of
from cakesim.scenarios import Population
from cakesim.scenarios.agent import Agent, Traits
from cakesim.scenarios.axis import Axis
from cakesim.scenarios.network import Delay, Network
from cakesim.scenarios.precision import PrecisionSettings
from cakesim.scenarios.script import Entry, MediatorSettings
from cakesim.scenarios.valuations.shapes import Beta, Component, Normal, Scipy, Shape
from cakesim.sim import Audit, Costs

RIGHT = """
import cakesim
from fractions import Fraction
from cakesim.agents import Valuation
from cakesim.sim import Audit, Costs

scenario = cakesim.Scenario(agents=[[1, 2], [2, 1]], protocol="even-paz", seed=None)
result = cakesim.run(scenario.changed({"network.loss": 0.1}))
audit: Audit = result.audit
costs: Costs = result.costs
is_fair: bool = 2 * audit.envy + 1 <= 1.5 and max(audit.share, audit.ratio) > 0
mean: float = float(audit.welfare / 2) + round(audit.envy, 3) + costs.queries
Fraction(audit.envy), cakesim.protocols.Assign({0: (0, "1/3")}), Valuation([1]).value((0, 1))
cakesim.plots.trace(result), cakesim.sim.plots.envy(result), cakesim.protocols.exact("1/3")
"""
WRONG = [
    "cakesim.rnu",
    "cakesim.sim.rnu",
    "cakesim.Scenario(agnets=[[1]])",
    "cakesim.Study(gird={})",
    "result.audit.envy.upper()",
    "result.audit.evny",
    "result.costs.queries.upper()",
]


def test_a_type_checker_finds_each_mistake_and_nothing_else():
    lines = RIGHT.splitlines()
    for cls in (Scenario, Study):
        keys = ", ".join(f"{key}=''" for key in cls.model_fields)
        lines.append(f"cakesim.{cls.__name__}({keys})")
    Path("script.py").write_text("\n".join([*lines, *WRONG]))
    Path("installed").mkdir()
    Path("installed/cakesim").symlink_to(ROOT.resolve())
    # The checker need not read the large libraries to judge our own names.
    Path("mypy.ini").write_text(
        "[mypy]\nno_site_packages = True\nfollow_imports = silent\nmypy_path = installed\n"
    )
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "script.py"], capture_output=True, text=True
    )
    errors = [line for line in checked.stdout.splitlines() if ": error:" in line]
    wrong_lines = [int(line.split(":")[1]) for line in errors]
    assert wrong_lines == [len(lines) + 1 + k for k in range(len(WRONG))], checked.stdout


@pytest.mark.parametrize("cls", [Scenario, Study])
def test_help_opens_with_every_key_and_its_description(cls):
    page = pydoc.render_doc(cls, renderer=pydoc.plaintext)
    opening = " ".join(page.partition("Method resolution order")[0].replace("|", "").split())
    assert f"{cls.__name__}(**keys) {cls.__doc__.splitlines()[0]}" in opening
    for key, field in cls.model_fields.items():
        assert f"{key}: {field.description}" in opening
        assert field.description.endswith(".")


NESTED = [Agent, Traits, Axis, Network, Delay, PrecisionSettings, Entry, MediatorSettings]
NESTED += [Shape, Component, Normal, Beta, Scipy, Population]
NESTED += [cls for cls in built_in_classes() if family_of(cls) == "population"]


@pytest.mark.parametrize("cls", NESTED)
def test_every_key_of_the_nested_settings_has_a_description(cls):
    for key, field in cls.model_fields.items():
        assert field.description, key
        assert field.description[0].isupper() and field.description.endswith("."), key


def test_the_audit_and_the_costs_have_classes_that_can_be_imported(radio):
    assert (type(radio.audit), type(radio.costs)) == (Audit, Costs)


def test_a_scenario_tells_what_it_holds():
    script = [{"round": 2, "agents": "A1", "do": "leave"}]
    scenario = Scenario(title="Coast", population={"n": 1200}, script=script, seed=7)
    assert repr(scenario) == "<Scenario 'Coast': two-phase, 1,200 agents, a script, seed 7>"
    of_a_table = Scenario(table={"file": "data/loads.csv"})
    assert repr(of_a_table) == "<Scenario: two-phase, the table loads.csv, seed 0>"


def test_a_valuation_tells_what_it_holds():
    assert repr(Valuation([3, 6, 3])) == "<Valuation: 3 equal cells, worth 0.25, 0.5, 0.25>"
    assert repr(Valuation([1])) == "<Valuation: uniform>"
    assert repr(Valuation([1, 3], [0, "1/3", 1])) == "<Valuation: 2 uneven cells, worth 0.25, 0.75>"
    assert repr(Valuation([1] * 1000)).endswith(
        "1,000 equal cells, worth " + "0.001, " * 6 + "...>"
    )


def test_a_mesa_agent_tells_what_it_holds():
    script = [{"at": 0, "agents": "West", "do": "leave"}]
    agents = {"North": [3, 6, 3], "South": [1, 0, 2], "West": [1]}
    model = Negotiation(Scenario(agents=agents, protocol="even-paz", script=script))
    north, _, west = model.agents
    assert repr(north) == "<Participant 'North': no final piece, 0 answers>"
    model.run_model()
    assert repr(north) == "<Participant 'North': [0, 0.5], 2 answers>"
    assert repr(west) == "<Participant 'West': absent, 0 answers>"
