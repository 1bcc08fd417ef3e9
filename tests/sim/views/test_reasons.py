import json
from pathlib import Path

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import TESTS, THREE, WAYS, deltas, instances, played

from cakesim.protocols import Assign, InputError, Protocol, RunError, delegate
from cakesim.scenarios import Scenario
from cakesim.sim import plots, run
from cakesim.sim.results.result import as_run
from cakesim.sim.views.history import History
from cakesim.sim.views.reasons import Reasons


def sides(valuation, piece):
    before, through = map(valuation.cumulative, piece)
    return before, through - before, 1 - through


def is_bifurcating(valuation, piece):
    before, within, after = sides(valuation, piece)
    return within >= mpq(1, 4) and max(before, after) <= mpq(1, 2)


@settings(max_examples=60)
@given(instances, deltas, st.sampled_from(WAYS))
def test_what_a_step_says_is_true(steps, delta, way):
    done = played("two-phase", steps, delta=delta, querying=way)
    for event, before, after in done.states():
        for agent, (_, *values) in (event.badges or {}).items():
            assert is_bifurcating(done.valuations[agent], after[agent])
            assert tuple(values) in ((), sides(done.valuations[agent], after[agent]))
        if event.kind == "grow":
            [(agent, piece)], own = event.pieces.items(), done.valuations
            assert event.gap.left == piece.left < piece.right <= event.gap.right
            assert event.marks[agent] == piece.right == min(event.marks.values())
            assert ("bifurcating" in event.why) == is_bifurcating(own[agent], piece)
            assert own[agent].value(piece) > own[agent].value(before[agent]) or event.badges
            assert f"worth {float(own[agent].value(piece)):.3g}." in event.why


@settings(max_examples=25)
@given(instances, deltas)
def test_boosted_envy_in_floats_is_the_exact_one(steps, delta):
    done = played("two-phase", steps, delta=delta)
    history = History(as_run(run(Scenario(agents=steps, protocol={"delta": delta}))))
    every = list(range(1, history.last_step + 1))
    drawn = history.envy_edges(every, history.pieces(every), boosted=True)
    for (_, _, pieces), edges in zip(done.states(), drawn, strict=True):
        worth = [
            [1 if piece and is_bifurcating(own, piece) else own.value(piece) for piece in pieces]
            for own in done.valuations
        ]
        exact = [(a, b) for a, row in enumerate(worth) for b, v in enumerate(row) if v > row[a]]
        assert [edge[:2] for edge in edges] == exact


def texts(ax):
    legends = [own for own in (ax.get_legend(), *ax.figure.legends) if own]
    found = [*ax.texts, *(text for own in legends for text in own.get_texts())]
    titles = ax.get_title("left"), ax.figure.get_suptitle()
    return " ".join(" ".join([*(text.get_text() for text in found), *titles]).split())


def test_a_step_is_drawn_with_its_gap_marks_and_reason(telescope):
    ax = plots.allocation(telescope, step=35)
    assert [round(line.get_xdata()[0], 3) for line in ax.lines[:2]] == [0.25, 0.259]
    assert ax.patches[0].get_x() == pytest.approx(1 / 9)
    for words in ("0.25 | 0.25 | 0.5", "contested gap", "winning mark", "marks first, at 23:00"):
        assert words in texts(ax)
    assert "bifurcating" in texts(plots.trace(telescope))
    assert "Comets marks 21:05 Cut(21:00, 0.025) to Comets" in texts(plots.messages(telescope))
    assert "boosted values" in texts(plots.envy_graph(telescope, boosted=True))
    with pytest.raises(InputError, match="connected pieces"):
        plots.envy(run(Scenario(agents=THREE[::-1], protocol="selfridge-conway")), boosted=True)


def test_reasons_say_when_they_rest_on_lies_and_place_a_mark_within_its_label():
    assert "Jazz does not give truthfully" in texts(plots.allocation(run("bluff"), step=5))
    week = run(Scenario(agents=THREE, axis={"labels": ["Mon", "Tue"]}))
    assert "marks first, at Mon (7 %), and" in week.events["why"][1]


def test_a_badge_lasts_until_the_piece_changes(telescope):
    reasons = Reasons(History(as_run(telescope)))
    assert [[badge.agent for badge in reasons.badges_at(k)] for k in (34, 35, 40)] == [[], [0], [0]]


def test_runs_of_format_1_draw_each_step():
    for events in (TESTS / "saved/v1").glob("*/events.parquet"):
        assert "contested" not in texts(plots.allocation(events.parent, step=0))
        assert not plots.envy_graph(events.parent, boosted=True).lines


def test_a_delegated_step_is_explained_on_the_whole_cake():
    class Right(Protocol):
        name = "right"

        def divide(self, n, rng):
            pieces = yield from delegate("dubins-spanier", [1, 2], (0.5, 1))
            return [(0, 0.5), pieces[1], pieces[2]]

    [detail] = run(Scenario(agents=[[1]] * 3, protocol=Right)).events["detail"].dropna()
    assert json.loads(detail) == {"gap": [0.5, 1], "marks": {"A2": 0.75, "A3": 0.75}}


def test_a_crowd_keeps_the_marks_nearest_to_the_winners():
    result = run(Scenario(population={"n": 40}, protocol="dubins-spanier"))
    asked = result.transcript.query("round == 1 and kind == 'answer'")["answer"]
    assert sorted(json.loads(result.events["detail"][0])["marks"].values()) == sorted(asked)[:16]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gap": (0.5, 2)}, "the gap"),
        ({"gap": 3}, "the gap"),
        ({"marks": [0.5]}, "marks={agent: point}"),
        ({"marks": {7: 0.5}}, "named agent 7"),
        ({"marks": {0: 2}}, "the mark 2"),
        ({"marks": {0: "far"}}, "a bad number"),
        ({"badges": {0: ("big", 1)}}, "word, before, within, after"),
    ],
)
def test_a_bad_explanation_is_the_protocols_fault(keys, message):
    class Muddled(Protocol):
        name = "muddled"

        def divide(self, n, rng):
            yield Assign({0: (0, 1)}, **keys)
            return [(0, 1)]

    with pytest.raises(RunError, match=message):
        run(Scenario(agents=[[1]], protocol=Muddled))


def test_a_table_or_a_scenario_is_plotted_before_any_run(cli):
    Path("t.csv").write_text("hour,north,south,west\n8,1,0,2\n9,5,2,2\n10,0,7,1\n")
    assert cli("plot", "t.csv", "valuations", "--exclude", "west")[0] == 0
    assert Path("valuations.png").exists()
    ax = plots.valuations("t.csv")
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["north", "south", "west"]
    assert "what it declares" in texts(plots.valuations(Scenario.load("bluff")))
    assert "has not been run" in cli("plot", "bluff", "trace")[2]
