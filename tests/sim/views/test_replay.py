from pathlib import Path

import pytest
from playwright.sync_api import expect
from support import TESTS, THREE

from cakesim.protocols import Assign, Cut, Protocol, RunError
from cakesim.scenarios import Scenario
from cakesim.sim import report, run
from cakesim.sim.results.result import as_run
from cakesim.sim.views.replay import contents, frames

NASTY = "</script><b>x"


@pytest.fixture
def opened(chromium):
    page, faults = chromium.new_page(offline=True), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda r: ".html" in r.url or faults.append(r.url))

    def open_(result):
        report(result, "replay.html")
        page.goto(Path("replay.html").resolve().as_uri())
        return page

    yield open_
    page.close()
    assert faults == []


def shown_pieces(page):
    return page.eval_on_selector_all(
        ".piece", "all => all.map(p => [+p.dataset.agent, +p.dataset.left, +p.dataset.right])"
    )


def test_stepping_shows_the_recorded_state(opened, telescope):
    page, held, before = opened(telescope), {}, 0
    steps = telescope.events.dropna(subset="left").assign(
        index=lambda rows: rows["agent"].cat.codes
    )
    for step, rows in steps.groupby("step"):
        page.keyboard.press("ArrowRight")
        held |= {
            row["index"]: [round(row["left"], 6), round(row["right"], 6)]
            for _, row in rows.iterrows()
        }
        assert shown_pieces(page) == [
            pytest.approx([agent, *held[agent]], abs=2e-6) for agent in sorted(held)
        ]
        assert page.inner_text("#why").startswith(rows["why"].iloc[0])
        sent = (telescope.transcript["round"] <= rows["round"].iloc[0] + (step == 47)).sum()
        assert page.inner_text("#cost-messages") == str(sent)
        assert page.locator("#messages li").count() == sent - before
        before = sent
    assert page.inner_text("#cost-bits") == f"{telescope.costs.bits:,}"
    minutes = round(8 * 60 * telescope.allocation["Comets"].right) - 2 * 60
    assert page.locator("#slots li").first.inner_text() == f"Comets: 21:00 to 23:{int(minutes):02}"
    assert "0.039, of Galaxies for Pulsars" in page.inner_text("#envy")
    page.select_option("#values", "plain")
    assert page.locator(".edge").count() == (telescope.agents["envy"] > 0).sum()


def test_the_controls(opened, telescope):
    page = opened(telescope)
    position = page.locator("#position")
    for action, step in [
        (lambda: page.click("#forward"), 1),
        (lambda: page.click("text=cycle swap"), 41),
        (lambda: page.click("#back"), 40),
        (lambda: page.keyboard.press("PageUp"), 36),
        (lambda: page.keyboard.press("End"), 47),
        (lambda: page.keyboard.press("Home"), 0),
        (lambda: page.locator("#scrubber").fill("45"), 45),
        (lambda: page.keyboard.press("ArrowLeft"), 44),
        (lambda: page.keyboard.press(" "), 47),
    ]:
        action()
        expect(position).to_have_text(f"step {step} of 47", timeout=30_000)
    expect(page.locator("#play")).to_have_text("Play")
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Pause")
    page.click("#play")
    assert page.evaluate("timer") is None


def lefts(page, selector):
    return page.eval_on_selector_all(
        selector, "all => all.map(e => parseFloat(e.style.left) / 100)"
    )


def test_a_link_opens_a_step_with_its_gap_marks_and_bifurcating_piece(opened, telescope):
    page = opened(telescope)
    page.goto(f"{page.url}#step=35")
    expect(page.locator("#position")).to_have_text("step 35 of 47")
    assert lefts(page, "#cake .gap") == pytest.approx([1 / 9], abs=1e-5)
    assert lefts(page, ".known .mark.won") == [0.25] and len(lefts(page, ".known .mark")) == 2
    assert lefts(page, ".given-up") == [0] and len(lefts(page, ".known .badge")) == 1
    facts = page.inner_text("#facts")
    assert "Comets marked 23:00, which wins" in facts
    assert "bifurcating: 0.25 before it, 0.25 in it, 0.5 after it" in facts
    assert "Comets marks 23:00" in page.inner_text("#messages")
    about = page.inner_text("#about")
    assert "Barman and Kulkarni" in about and "envy ≤ 0.3" in about and "boosted value" in about
    page.click("#forward")
    page.wait_for_url("**#step=36")
    page.goto(page.url.replace("36", "99"))
    expect(page.locator("#note")).to_have_text("This page has no step 99, so it shows step 47.")


def test_no_standing_arrow_points_at_a_piece_that_nobody_envied(opened, telescope):
    page = opened(telescope)
    crumbs = telescope.events.query("kind == 'crumb'")
    for step, agent in zip(crumbs["step"], crumbs["agent"].cat.codes, strict=True):
        page.locator("#scrubber").fill(str(step))
        assert "nobody envied" in page.inner_text("#why")
        assert not page.locator(f':is(.edge.old, .ended)[data-to="{agent}"]').count()
    page.locator("#scrubber").fill("41")
    assert page.locator(".ended").count() >= 2 and "boosted values" in page.inner_text("#envy")


def test_a_users_protocol_explains_itself(opened):
    class Mine(Protocol):
        """The <i>first</i> takes half."""

        name = "mine"

        def divide(self, n, rng):
            marks = dict(enumerate((yield [Cut(0, 0, 0.5), Cut(1, 0, 0.5)])))
            yield Assign({0: (0, marks[0])}, "take", "In {gap}.", (0, 1), marks, {0: NASTY})
            return [(0, marks[0]), (marks[0], 1)]

    page = opened(run(Scenario(agents=[[1], [1, 3]], protocol=Mine, axis={"end": 10, "unit": "m"})))
    page.click("#forward")
    assert page.inner_text("#why") == "In 0.00 m to 10.00 m."
    assert page.inner_text("#rules") == Mine.__doc__ and NASTY in page.inner_text("#facts")
    assert lefts(page, ".known .mark") == pytest.approx([1 / 2, 2 / 3], abs=1e-5)
    assert page.is_hidden("#values")


def test_a_run_of_format_1_shows_what_it_has(opened):
    folder = next(path.parent for path in (TESTS / "saved/v1").glob("*/events.parquet"))
    page = opened(folder)
    page.click("#forward")
    assert page.locator(".piece").count() and not page.locator(".gap, .mark").count()


def test_several_replays_share_a_notebook(opened, telescope, radio):
    page = opened(radio)
    cells = "".join(report(result)._repr_html_() for result in (telescope, radio))
    Path("notebook.html").write_text(f"<meta charset=utf-8>{cells}", "utf-8")
    page.goto(Path("notebook.html").resolve().as_uri())
    first, second = page.frames[1:]
    first.click("#forward")
    assert first.inner_text("#position") == "step 1 of 47"
    assert second.inner_text("#position").startswith("step 0")
    assert second.evaluate("document.documentElement.scrollHeight <= innerHeight")


def test_the_filter_and_hostile_names(opened):
    agents = dict(zip([NASTY, "<!-- $& /* data */", "y"], THREE, strict=True))
    page = opened(run(Scenario(title=NASTY, agents=agents, axis={"labels": [NASTY]})))
    page.click("#forward")
    page.select_option("#filter", "0")
    assert [NASTY in text for text in page.locator("#messages li").all_inner_texts()] == [
        True,
        True,
    ]
    assert page.locator(".name").all_inner_texts() == list(agents)
    assert page.inner_text("h1") == NASTY
    assert page.locator("b").all_inner_texts() == ["Cake"]


def test_it_fits_a_phone(opened):
    page = opened(run(Scenario(agents={"N" * 150 + str(i): own for i, own in enumerate(THREE)})))
    page.set_viewport_size({"width": 360, "height": 700})
    page.click("#forward")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_big_run_is_thinned_and_says_so(opened):
    result = run(Scenario(population={"n": 120}, protocol={"delta": 0.3}))
    page = opened(result)
    assert Path("replay.html").stat().st_size < 4_000_000
    said = page.inner_text("#thinned")
    assert (
        f"of the {result.costs.messages:,} messages" in said
        and "steps" in said
        and "100 of 120" in said
    )
    page.keyboard.press("End")
    ends = result.agents[["left", "right"]].to_numpy()
    assert shown_pieces(page) == [pytest.approx([a, *own], abs=2e-6) for a, own in enumerate(ends)]


def test_an_unfinished_run_says_so(opened):
    with pytest.raises(RunError) as caught:
        run(Scenario(agents=THREE, network={"loss": 1}))
    assert "did not answer" in opened(caught.value.result).inner_text("#why")


def test_the_data_is_bounded_without_a_browser(monkeypatch, telescope):
    monkeypatch.setattr(frames, "MOST_FRAMES", 20)
    monkeypatch.setattr(frames, "MOST_MESSAGES", 50)
    kept = contents.replay_data(as_run(telescope))["frames"]
    assert len(kept) <= 20 and 25 < sum(len(frame["messages"]) for frame in kept) <= 50
    assert kept[-1]["costs"]["queries"] == telescope.costs.queries
