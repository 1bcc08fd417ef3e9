"""Any protocol, precision, script and network either work together, or are refused beforehand."""

import shutil
from io import BytesIO
from pathlib import Path

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from support import precisions, teams

from cakesim.protocols import InputError
from cakesim.protocols.core.registry import known
from cakesim.scenarios import Scenario
from cakesim.sim import Result, measure, report, run, verify
from cakesim.sim.cli.figure_files import draw, figures_of
from cakesim.sim.engine.simulation import Simulation

SIZES = {"cut-and-choose": 2, "branzei-nisan": 3, "selfridge-conway": 3, "hollender-rubinstein": 4}
ROUGH = {"delta": 0.3, "epsilon": 0.3}

networks = st.fixed_dictionaries(
    {
        "loss": st.sampled_from([0.1, 0.3]),
        "duplication": st.sampled_from([0, 0.2]),
        "latency": st.sampled_from([0.01, {"distribution": "exponential", "mean": 0.01}]),
    },
    optional={"bandwidth": st.just(20_000), "model": st.just("gilbert-elliott")},
)
triggers = st.sampled_from([{"round": 1}, {"round": 2}, {"round": 6}, {"at": 0.05}, {"at": 30}])
changes = st.sampled_from(
    [
        {"do": "leave"},
        {"do": "join"},
        {"steps": [5, 0, 1]},
        {"declared": [0, 1]},
        {"network": {"loss": 1}, "until": 31},
    ]
)


@st.composite
def scenarios(draw, name):
    protocol = {
        key: own for key, own in ROUGH.items() if key in known("protocol")[name].model_fields
    }
    agents = draw(teams(SIZES.get(name) or draw(st.integers(3, 4))))
    if name == "discretized":
        agents = agents[:2] * 6
    precision = draw(st.none() | precisions)
    if precision:
        precision = {"slots": precision._edges or precision.slots, "units": precision.units}
    entries = draw(st.lists(st.tuples(triggers, changes), min_size=1, max_size=2))
    return Scenario(
        agents=agents,
        protocol={"name": name, **protocol},
        precision=precision,
        network=draw(networks),
        script=[{"agents": [f"A{k}"], **when, **what} for k, (when, what) in enumerate(entries, 1)],
        seed=draw(st.integers(0, 99)),
    )


@pytest.mark.parametrize("name", known("protocol"))
def test_a_run_is_refused_beforehand_or_saves_loads_verifies_and_draws(name, monkeypatch):
    began, ran, advance = [], [], Simulation.advance
    monkeypatch.setattr(Simulation, "advance", lambda *a, **k: began.append(1) or advance(*a, **k))

    @settings(max_examples=10)
    @given(scenarios(name), st.data())
    def check(scenario, data):
        began.clear()
        shutil.rmtree("out", ignore_errors=True)
        try:
            live = run(scenario, out="out")
        except InputError as refusal:
            assert not began and not Path("out").exists() and name in str(refusal)
            event("refused")
            return
        saved = Result.load("out")
        assert saved.allocation == live.allocation and saved.transcript.equals(live.transcript)
        assert saved.audit.holds is not False and verify("out") == live.costs.messages
        assert 0 <= measure(saved, "revealed") <= 1
        figure = data.draw(st.sampled_from(list(figures_of(saved))[1:]))
        draw(figure, saved).savefig(BytesIO(), format="raw", dpi=20)
        report(saved, "out/replay.html")
        ran.append(1)

    check()
    assert ran
