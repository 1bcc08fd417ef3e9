import pytest
from legibility import assert_legible
from support import THREE

from cakesim.protocols import InputError, RunError
from cakesim.scenarios import Scenario
from cakesim.sim import plots, run
from cakesim.sim.cli.figure_files import draw


def runs(*protocols, agents=THREE):
    return [run(Scenario(agents=agents, protocol=protocol)) for protocol in protocols]


def legend(ax):
    [box] = filter(None, [ax.get_legend(), *ax.figure.legends])
    return [text.get_text() for text in box.get_texts()][:-2]


def test_the_lines_end_at_the_audit_and_the_certificate():
    results = runs("two-phase", "even-paz")
    ax = plots.progress(results)
    ends = [tuple(line.get_xydata()[-1]) for line in ax.lines]
    assert ends == [
        (result.costs.queries, float(judge.envy))
        for result in results
        for judge in (result.audit, result.certificate)
    ]
    assert legend(ax) == ["two-phase", "even-paz"]


def test_namesakes_are_told_apart():
    results = runs({"delta": 0.2}, {"delta": 0.3}, "even-paz", "even-paz")
    results[3].save("saved")
    labels = legend(plots.progress([*results[:3], "saved"]))
    assert "delta = 0.2" in labels[0] and labels[2:] == ["even-paz, run 3", "even-paz, saved"]
    assert legend(plots.progress({"_mine": results[0]})) == ["_mine"]


def test_the_axis_is_logarithmic_if_the_costs_are_far_apart():
    results = runs({"querying": "literal"}, "even-paz")
    assert plots.progress(results).get_xscale() == "log"
    assert plots.progress(results, log=False).get_xscale() == "linear"
    assert plots.progress(results[0]).get_xscale() == "linear"


def test_the_legend_says_why_a_run_has_no_certified_line():
    with pytest.raises(RunError) as failure:
        run(Scenario(agents=THREE, max_queries=30))
    agents = [{"steps": THREE[0], "behaviour": "noisy"}, *THREE[1:]]
    [noisy] = runs({"querying": "literal"}, agents=agents)
    ax = plots.progress({"a": failure.value.result, "b": noisy})
    assert (legend(ax), len(ax.lines)) == (["a (unfinished)", "b (answers fit no valuation)"], 2)


@pytest.mark.parametrize("style", [None, "paper", "slides"])
def test_many_runs_are_legible(style, monkeypatch):
    results = runs({"delta": 0.2}, {"querying": "literal"}, "even-paz", "pivoting", "one-third")
    with plots.style(style):
        assert_legible(draw("progress", results), monkeypatch)


def test_the_command_draws_runs_beside_each_other(cli, radio, telescope):
    radio.save("a")
    telescope.save("b")
    assert cli("plot", "a", "progress", "--beside", "b")[:2] == (0, "Wrote a/progress.png\n")
    assert "only to the figure progress" in cli("plot", "a", "--beside", "b")[2]
    with pytest.raises(InputError, match="1 to 8 runs, not 9"):
        plots.progress([radio] * 9)


def test_a_change_among_the_agents_is_marked():
    result = run("festival")
    ax = plots.progress(result)
    marked = [segment[0, 0] for segment in ax.collections[0].get_segments()]
    assert marked == result.costs.by_epoch["queries"].cumsum().tolist()[:-1]


def test_a_missing_certified_number_is_not_drawn_as_zero():
    agents = [{"steps": THREE[0], "behaviour": "noisy"}, *THREE[1:]]
    [noisy] = runs({"querying": "literal"}, agents=agents)
    ax = plots.agent_costs(noisy, measure="certified_envy")
    assert [(text.get_position(), text.get_text()) for text in ax.texts] == [((0, 0), " no value")]
