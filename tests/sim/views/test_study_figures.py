"""A study says what its figure is, and the figure says what it rests on."""

import shutil
from copy import copy
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from legibility import assert_legible
from scipy import stats
from support import TESTS

from cakesim.protocols import InputError
from cakesim.protocols.core import registry
from cakesim.scenarios import Study
from cakesim.scenarios.bundled import bundled
from cakesim.sim import Sweep, plots, sweep
from cakesim.sim.cli.figure_files import draw

GRID = {"protocol.delta": [0.5, 0.25], "population.n": [2, 3, 4], "network.latency": [0.1, 1]}
FIGURE = {"measure": "time", "against": "latency", "group": "n", "log": "x", "x_label": "$ a $"}
# For each bundled study: a part of its y label, a part of its x label, its scales, and its lines.
EXPECTED = {
    "queries": ("queries", "number of agents", "log", 9),
    "types": ("queries", "types", "log", 3),
    "network": ("completion time", "latency", "log", 6),
    "frontier": ("queries", "ε", "log", 8),
    "departure": ("after the departure", "round", "linear", 2),
    "precision": ("envy", "bits", "linear", 3),
}


def axes_of(done, **choices):
    return draw("sweep", done, **choices).axes[0]


def note_of(ax):
    return ax.texts[0].get_text().replace("\n", " ")


def scales_of(ax):
    return ax.get_xscale(), ax.get_yscale()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module")
def done():
    study = Study(title="How long?", grid=GRID, figure=FIGURE, replications=3)
    return sweep(study, workers=1)


@pytest.mark.parametrize("name", bundled("studies"))
def test_a_bundled_study_answers_its_title_in_every_style(name, monkeypatch):
    done = sweep(Study.load(name).model_copy(update={"replications": 2}), workers=1)
    y_label, x_label, scale, line_count = EXPECTED[name]
    for style in (None, "paper", "slides"):
        with plots.style(style), monkeypatch.context() as patch:
            ax = axes_of(done)
            words = " ".join(assert_legible(ax.figure, patch)).replace("\n", " ")
        assert done.study.title in words and "2 replications" in words and "Fixed: " in words
        assert "not known" not in words
        assert y_label in ax.get_ylabel().replace("\n", " ") and x_label in ax.get_xlabel()
        assert scales_of(ax) == (scale, scale) and len(ax.lines) == line_count
        assert ax.bbox.height > 0.3 * ax.figure.bbox.height
        assert scale == "log" or all(tick == round(tick) for tick in ax.get_xticks())
        # In greyscale the marker and the dashes must do, and one colour means one marker.
        for first, second in combinations(ax.lines, 2):
            same_marker = first.get_marker() == second.get_marker()
            assert not same_marker or first.get_linestyle() != second.get_linestyle()
            assert same_marker == (first.get_color() == second.get_color())


def test_the_study_chooses_the_figure_and_the_caller_may_choose_otherwise(done, monkeypatch):
    ax = axes_of(done)
    words = assert_legible(ax.figure, monkeypatch)
    assert {"How long?", "$ a $", "simulated time (s)"} < set(words)
    assert scales_of(ax) == ("log", "linear") and legend_of(ax) == ["n = 2", "n = 3", "n = 4"]
    assert scales_of(axes_of(done, log="y")) == ("linear", "log")
    other = axes_of(done, measure="queries", against="n")
    assert other.get_title("left") == "Queries against n" and other.get_xlabel() == "n"
    assert scales_of(other) == ("log", "log") and len(other.lines) == 4


def test_runs_that_share_a_replication_count_as_one(done):
    ax = axes_of(done)
    assert note_of(ax) == (
        "Means of 3 replications, with 95 % intervals. Averaged over δ. "
        "Fixed: two-phase (querying = frugal); population (kind = steps)."
    )
    runs = done.runs[(done.runs["n"] == 2) & (done.runs["network.latency"] == 1)]
    averages = runs.groupby("replication")["time"].mean()
    interval = stats.ttest_1samp(averages, 0).confidence_interval()
    corners = ax.collections[0].get_paths()[0].vertices
    assert np.unique(corners[corners[:, 0] == 1, 1]) == pytest.approx(interval)


def test_the_note_says_what_was_fixed():
    scenario = {
        "population": {"n": 3, "kind": "copies", "base": {"steps": [1, 2]}},
        "network": {"loss": 0.1, "latency": 5},
        "max_queries": 9000,
    }
    grid = {
        "protocol": [{"name": "two-phase", "delta": 0.2}, "two-phase", "even-paz", "pivoting"],
        "network.latency": [1, 2],
        "precision.bits": [9],
    }
    assert note_of(axes_of(sweep(Study(scenario=scenario, grid=grid), workers=1))) == (
        "One replication, so no intervals. Fixed: n = 3; two-phase (querying = frugal); "
        "pivoting (ε = 1e-06); population (kind = copies, base as given); precision (bits = 9); "
        "network (loss = 0.1); max_queries = 9000."
    )


def test_the_note_has_the_agents_who_are_special():
    agents = [
        {"name": "North", "steps": [1], "behaviour": {"name": "noisy", "sigma": 0.05}},
        {"name": "South", "steps": [1, 2], "declared": {"steps": [2, 1]}, "network": {"loss": 0.3}},
    ]
    scenario = {"agents": agents, "protocol": "even-paz", "seed": 7}
    done = sweep(Study(scenario=scenario, grid={"agents.2.network.loss": [0.1, 0.2]}), workers=1)
    assert note_of(axes_of(done)).endswith(
        "Fixed: n = 2; even-paz; given valuations; North (behaviour = noisy (sigma = 0.05)); "
        "South (declared as given); seed = 7."
    )


def test_the_note_says_whose_parameters_it_cannot_know():
    class Mine(registry.known("protocol")["even-paz"]):
        name = "mine"

    grid = {"protocol.name": ["two-phase", "mine"], "population.n": [2, 3]}
    done = sweep(Study(grid=grid), out="out", workers=1)
    assert "mine (cut = mark)" in note_of(axes_of(done))
    del registry._classes["protocol"]["mine"]
    note = note_of(axes_of(Sweep.load("out")))
    assert "two-phase (δ = 0.1, querying = frugal); mine (parameters not known)" in note


def test_the_note_warns_of_uneven_averages_and_of_missing_lines():
    grid = {"protocol": ["even-paz", "cut-and-choose"], "population.n": [3, 4]}
    grid["network.latency"] = [1, 2]
    exclude = [{"population.n": 4, "network.latency": 2}]
    done = sweep(Study(grid=grid, exclude=exclude), workers=1)
    note = note_of(axes_of(done, against="n", group="protocol"))
    assert "Averaged over latency (s), but not over the same values at every point." in note
    assert "For cut-and-choose: no run has a value." in note


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("style", [None, "paper", "slides"])
def test_long_names_on_the_x_axis_leave_room_and_the_groups_stand_apart(style, monkeypatch):
    protocols = ["even-paz", "last-diminisher", "dubins-spanier", "waste-makes-haste", "one-third"]
    protocols += [{"name": "one-round", "epsilon": epsilon} for epsilon in (0.01, 0.002)]
    done = sweep(Study(grid={"protocol": protocols, "population.n": [2, 3]}), workers=1)
    with plots.style(style):
        ax = axes_of(done, against="protocol")
        assert_legible(ax.figure, monkeypatch)
    assert ax.bbox.height > 0.3 * ax.figure.bbox.height and ax.get_yscale() == "log"
    first, second = ax.lines
    assert first.get_marker() != second.get_marker()
    assert (np.array(first.get_xdata()) < second.get_xdata()).all()


def test_a_figure_says_how_many_runs_it_lacks(done):
    partial = copy(done)
    partial.runs = done.runs.copy()
    partial.runs.loc[[0, 1, 3], "time"] = np.nan
    partial.runs.loc[0, "status"] = "failed"
    ax = axes_of(partial)
    assert "(1 of 36 runs failed) (2 of 36 runs have no value)" in ax.get_title("left")
    assert note_of(ax).startswith("Means of up to 3 replications")


def test_a_protocol_that_lacks_the_setting_is_a_level_line_or_is_said_to_be_left_out():
    grid = {"protocol.name": ["two-phase", "even-paz"], "protocol.delta": [0.5, 0.25]}
    done = sweep(Study(scenario={"population": {"n": 3}}, grid=grid), workers=1)
    assert legend_of(axes_of(done, log=False)) == ["two-phase", "even-paz, takes no δ"]
    assert "Runs that take no δ are left out." in note_of(axes_of(done, group=[]))


def test_only_a_straight_line_has_a_slope_and_it_is_never_minus_zero():
    scenario = {"protocol": "even-paz", "population": {"n": 3}, "network": {"thinking": 1}}
    done = sweep(Study(scenario=scenario, grid={"network.latency": [0.01, 1, 100]}), workers=1)
    assert legend_of(axes_of(done)) == ["slope 0.00"]
    assert axes_of(done, measure="time").get_legend() is None


@pytest.mark.parametrize(
    ("latencies", "scale"), [([1, 25, 50, 100], "linear"), ([1, 2, 3], "log"), ([1, 9, 99], "log")]
)
def test_by_default_log_axes_do_not_bunch_the_points(latencies, scale):
    scenario = {"protocol": "even-paz", "population": {"n": 2}}
    done = sweep(Study(scenario=scenario, grid={"network.latency": latencies}), workers=1)
    assert scales_of(axes_of(done)) == (scale, scale)


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ({"against": "latncy"}, "figure.against: the grid has no setting 'latncy'"),
        ({"group": ["n", "bits"]}, "figure.group: the grid has no setting 'bits'"),
        ({"against": "n", "group": "population.n"}, "figure.group: .* is on the x axis"),
        ({"group": "n,delta"}, "give several settings as a list"),
        ({"against": "loss", "log": True}, "figure.log: .* network.loss can be 0"),
        ({"log": "z"}, "figure.log: 'z' is no choice of log axes"),
        ({"colour": "red"}, "figure: unknown key 'colour'"),
        ({"measure": "qeuries"}, "unknown measure 'qeuries'"),
    ],
)
def test_a_mistake_in_the_figure_is_refused_before_any_run(figure, message):
    with pytest.raises(InputError, match=message):
        sweep(Study(grid=GRID | {"network.loss": [0, 0.1]}, figure=figure), out="out", workers=1)
    assert not Path("out").exists()


def test_the_figure_is_saved_and_its_costly_measure_is_worked_out():
    study = Study(grid={"population.n": [2, 3]}, figure={"measure": "revealed", "group": []})
    sweep(study, out="out", workers=1)
    assert Sweep.load("out").study.figure == study.figure
    assert plots.sweep("out").get_ylabel() == "revealed"


def test_a_changed_figure_reaches_the_folder_and_nothing_runs_again(caplog):
    grid = {"population.n": [2, 3]}
    first = sweep(Study(grid=grid, measures="revealed"), out="out", workers=1)
    sweep(Study(grid=grid, title="Rounds", figure={"measure": "rounds"}), out="out", workers=1)
    assert "Nothing needed running" in caplog.text
    assert Sweep.load("out").runs.equals(first.runs)
    ax = plots.sweep("out")
    assert (ax.get_title("left"), ax.get_ylabel()) == ("Rounds", "rounds")
    assert sorted(path.name for path in Path("out").glob("*.*") if path.name[0] != ".") == [
        "results.parquet",
        "study.toml",
        "sweep.json",
    ]


def test_a_folder_of_an_earlier_release_keeps_its_figure_and_says_so(caplog):
    shutil.copytree(TESTS / "saved" / "v2" / "sweep", "out")
    before = Path("out/sweep.json").read_bytes()
    sweep(Sweep.load("out").study.model_copy(update={"title": "New"}), out="out", workers=1)
    assert "keeps its own title, measures and figure" in caplog.text
    assert Path("out/sweep.json").read_bytes() == before
