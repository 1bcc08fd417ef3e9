"""A script's events in the figures and the replay."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from rich.console import Console
from scripted import FOUR, leave

from cakesim import RunError
from cakesim.scenarios import Scenario, Study
from cakesim.sim import compare, plots, run, sweep
from cakesim.sim.cli.summaries import comparison_blocks
from cakesim.sim.results.result import as_run
from cakesim.sim.views.history import History
from cakesim.sim.views.replay.contents import replay_data


@pytest.fixture(scope="module")
def festival():
    return run("festival")


def words(ax):
    return {text.get_text() for text in ax.texts}


def hatched(ax):
    return [own for own in (*ax.patches, *ax.collections) if own.get_hatch()]


@pytest.mark.parametrize("draw", [plots.trace, plots.costs])
def test_each_event_is_named_and_the_outage_shaded(festival, draw):
    ax = draw(festival)
    assert {"Choir loses the link", "Folk leaves", "DJ joins", "epoch 2", "epoch 3"} <= words(ax)
    assert len(hatched(ax)) == 1


def test_the_outage_is_shaded_for_just_its_time(festival):
    [band] = hatched(plots.trace(festival, by="time"))
    assert (band.get_y(), band.get_height()) == (1, 2)


def test_the_sequence_diagram_shows_notices_and_outages(festival):
    rows = festival.transcript
    lost = rows[rows["received"].isna()]["query"].min()
    assert hatched(plots.messages(festival, first=lost, count=2))
    first = rows[rows["round"] == 45]["query"].max()
    shown = words(plots.messages(festival, first=first, count=2))
    assert {"Folk leaves", "Folk gives notice: it leaves", "Noted, to Folk", "epoch 2"} <= shown


def test_envy_goes_by_each_epochs_agents_and_valuations(festival):
    history = History(as_run(festival))
    steps = list(range(history.last_step + 1))
    own, most = history.envies(steps, pieces := history.pieces(steps))
    assert most[-1].max() == pytest.approx(float(festival.audit.envy))
    early = history.steps.index[history.steps["epoch"] == 1][-1]
    first = np.interp(pieces[early, 2], np.linspace(0, 1, 7), np.cumsum([0, 1, 1, 2, 4, 6, 3]) / 17)
    assert own[early, 2] == pytest.approx(first[1] - first[0])
    assert not most[: early + 1, 4].any() and not most[early + 1 :, 1].any()


def test_knowledge_leaves_out_the_answers_of_another_valuation(festival):
    for step in (10, None):
        legend = plots.knowledge(festival, agent="Brass", step=step).get_legend()
        assert legend.get_texts()[1].get_text().startswith("what the answers allow")


def test_the_replay_tells_each_event_and_follows_who_is_present(festival):
    frames = replay_data(as_run(festival))["frames"]
    news = [words for frame in frames for _, words, epoch in frame.get("news", ()) if not epoch]
    assert news[2:] == ["Folk leaves.", "Brass changes valuation.", "DJ joins."]
    assert [frame["absent"] for frame in frames if "absent" in frame] == [[4], [1, 4], [1]]
    assert [agent for frame in frames for agent, _ in frame.get("densities", ())] == [2]
    assert [frame["down"] for frame in frames if "down" in frame] == [[0]]
    assert frames[-1]["costs"]["rounds"] == festival.costs.rounds


def test_outcomes_among_different_agents_are_told_apart():
    table = compare(
        Scenario(agents=FOUR, script=[leave("West", round=9)]), ["two-phase", "even-paz"]
    )
    assert list(table["present"]) == [3, 4]
    console = Console(record=True, width=200, file=io.StringIO())
    console.print(*comparison_blocks(table, 4))
    assert "3 agents were present at the end of two-phase" in console.export_text()


def test_a_sweep_over_scripts_names_each_and_keeps_the_failed():
    scripts = [[leave(*names, round=5)] for names in (["North", "West"], ["North", "East"], FOUR)]
    ax = plots.sweep(sweep(Study(scenario={"agents": FOUR}, grid={"script": scripts}), workers=1))
    assert len({label.get_text() for label in ax.get_xticklabels()}) == 3
    assert "1 of 3 runs failed" in ax.get_title("left")
    plt.close("all")


def test_the_envy_matrix_of_a_run_that_everybody_left_says_why_there_is_none():
    with pytest.raises(RunError) as failure:
        run(Scenario(agents=[[1], [1]], script=[{"round": 2, "do": "leave"}]))
    with pytest.raises(RunError, match="unfinished"):
        plots.envy_matrix(failure.value.result)
