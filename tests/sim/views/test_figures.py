from itertools import combinations
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest
from legibility import assert_legible
from matplotlib.colors import to_hex
from matplotlib.text import Text
from PIL import Image
from support import THREE

from cakesim.protocols import InputError, RunError
from cakesim.scenarios import Scenario, Study
from cakesim.sim import compare, plots, run, sweep
from cakesim.sim.cli.figure_files import draw, figures_of, save_figure
from cakesim.sim.results.result import as_run
from cakesim.sim.views.figures.look import look
from cakesim.sim.views.history import History
from cakesim.sim.views.palette import colour

LONG = "_The $5 and $^{ Institute for Very Long Names, branch"
FIGURES = [
    "overview",
    "trace",
    "allocation",
    "messages",
    "envy",
    "envy-matrix",
    "envy-graph",
    "costs",
    "agent-costs",
    "knowledge",
    "progress",
    "valuations",
]


def named(n, **settings):
    agents = Scenario(population={"n": n, "zeros": 0.3}).resolved().agents
    return Scenario(
        agents={f"{LONG} {i}": agent.steps for i, agent in enumerate(agents)}, **settings
    )


@pytest.fixture(scope="module", params=["two", "eleven", "hundred", "empty pieces"])
def awkward(request):
    dates = {"start": "2026-01-01", "end": "2026-01-22"}
    scenarios = {
        "two": named(2, title=LONG, axis={"labels": [f"{LONG} {i}" for i in range(40)]}),
        "eleven": named(11, axis=dates, network={"loss": 0.2, "duplication": 0.2}),
        "hundred": named(100, protocol={"delta": 0.5}),
        "empty pieces": named(7, protocol="one-third", axis={"end": 1e6, "unit": "$"}),
    }
    return run(scenarios[request.param])


@pytest.mark.parametrize("name", FIGURES)
def test_no_label_overlaps_or_clips(awkward, name, monkeypatch):
    settings = dict(mpl.rcParams)
    assert_legible(draw(name, awkward), monkeypatch)
    assert dict(mpl.rcParams) == settings


@pytest.mark.parametrize("style", ["paper", "slides"])
def test_nor_in_a_style(awkward, style, monkeypatch):
    for name in FIGURES:
        with plots.style(style), monkeypatch.context() as patch:
            assert_legible(draw(name, awkward), patch)
    with plots.style(style):
        assert_legible(draw("allocation", awkward, step=2), monkeypatch)


@pytest.mark.parametrize("style", ["paper", "slides"])
def test_a_styled_legend_is_on_the_page_and_covers_nothing(style, telescope, monkeypatch):
    grid = {"protocol.querying": ["literal", "frugal"], "protocol.delta": [0.5, 0.4, 0.3]}
    done = sweep(Study(scenario={}, grid=grid | {"population.n": [2, 3, 4, 5]}), workers=1)
    table = compare("bluff", ["two-phase", "selfridge-conway"])
    subjects = dict.fromkeys(("envy", "costs", "knowledge"), telescope)
    subjects |= {"trace": run(named(9)), "sweep": done, "comparison": table}
    for name, subject in subjects.items():
        with plots.style(style), monkeypatch.context() as patch:
            assert_legible(figure := draw(name, subject), patch)
        box = figure.legends[0].get_window_extent()
        assert figure.get_figwidth() == {"paper": 3.3, "slides": 12.8}[style]
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), name
        assert not box.overlaps(figure.axes[0].get_tightbbox()), name
    with plots.style("paper"):
        lines = plots.sweep(done).lines
    assert len({(line.get_marker(), line.get_linestyle()) for line in lines}) == len(lines) == 6


def test_in_print_agents_differ_in_grey_or_in_hatching():
    with plots.style("paper"):
        fills = [look.fill(agent) for agent in range(24)]
    for a, b in combinations(fills, 2):
        greys = [Image.new("RGB", (1, 1), own["facecolor"]).convert("L") for own in (a, b)]
        first, second = (grey.getpixel((0, 0)) for grey in greys)
        assert a["hatch"] != b["hatch"] or abs(first - second) > 50


def test_a_pdf_has_no_type_3_font(telescope, cli):
    telescope.save("out")
    assert cli("plot", "out", "trace", "--style", "paper", "--out", "a.pdf")[0] == 0
    with plots.style("paper"):
        plots.trace(telescope).figure.savefig("b.pdf")
    for name in ("a.pdf", "b.pdf"):
        content = Path(name).read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content
        assert b"/MediaBox [ 0 0 237.6 " in content
    assert "did you mean 'slides'" in cli("plot", "out", "--style", "slide")[2]


def test_figures_follow_the_users_settings(telescope):
    own = {"font.size": 17, "figure.figsize": (11, 7), "text.color": "#ff0000"}
    with mpl.rc_context(own | {"axes.prop_cycle": mpl.cycler(color=["#010203", "#040506"])}):
        ax = plots.trace(telescope)
    ax.figure.canvas.draw()
    texts = [text for text in ax.findobj(Text) if text.get_text() and text.get_visible()]
    assert min(text.get_fontsize() for text in texts) > 14
    assert to_hex(ax.get_xticklabels()[0].get_color()) == "#ff0000"
    assert list(ax.figure.get_size_inches()) == [11, 7]
    assert {"#010203", "#040506", colour(2)} < set(map(to_hex, ax.collections[0].get_facecolor()))


def heads(labels):
    return {label.partition(":")[0] for label in labels}


def test_a_dollar_is_a_dollar(monkeypatch):
    result = run(Scenario(agents={"$a$ b": [1], "_c": [1, 2]}))
    assert {"$a$ b", "_c"} <= set(assert_legible(draw("allocation", result), monkeypatch))


def test_each_figure_draws_on_given_axes_or_makes_its_own(telescope):
    assert list(figures_of(telescope)) == FIGURES
    figure, ax = plt.subplots()
    for name in FIGURES[1:]:
        assert getattr(plots, name.replace("-", "_"))(telescope, ax) is ax
    assert list(figure.get_size_inches()) == mpl.rcParams["figure.figsize"]
    assert plots.trace(telescope, by="time").figure is plt.gcf() is not figure
    plt.close("all")


def test_the_trace_shows_every_piece_in_its_agents_colour(telescope, monkeypatch):
    figure = draw("trace", telescope)
    [boxes] = figure.axes[0].collections
    drawn = {
        (*path.vertices[0], path.vertices[1][0], to_hex(shade))
        for path, shade in zip(boxes.get_paths(), boxes.get_facecolor(), strict=True)
    }
    rows = telescope.events.dropna(subset="left")
    assert drawn == set(
        zip(
            rows["left"],
            rows["step"],
            rows["right"],
            map(colour, rows["agent"].cat.codes),
            strict=True,
        )
    )
    assert {"growing", "crumbs", "envy cycle", "merge", "Comets"} <= heads(
        assert_legible(figure, monkeypatch)
    )


def test_envy_and_costs_end_at_the_results_figures(radio):
    assert draw("envy", radio).axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        float(radio.audit.envy)
    )
    for measure in ("queries", "messages", "bits"):
        assert draw("costs", radio, measure=measure).axes[0].lines[0].get_ydata()[-1] == getattr(
            radio.costs, measure
        )


def test_the_envy_graph_shows_the_cycle_just_before_it_goes(telescope):
    history = History(as_run(telescope))
    [step] = history.steps.index[history.steps["kind"] == "cycle"]
    assert [edge[:2] for edge in history.envy_edges([step - 1], history.pieces([step - 1]))[0]] == [
        (1, 3),
        (2, 1),
        (3, 2),
    ]
    assert len(draw("envy-graph", telescope, step=step - 1).axes[0].patches) == 3


def test_the_diagram_tells_of_losses_and_retries(radio, monkeypatch):
    words = assert_legible(draw("messages", radio, count=12), monkeypatch)
    window = radio.transcript.query("query < 12")
    assert sum("lost" in label for label in words) == window["received"].isna().sum() > 0
    assert sum("again" in label for label in words) == (window["attempt"] > 0).sum()


def test_a_long_run_is_sampled():
    result = run(Scenario(agents=THREE, protocol={"delta": 0.0002}))
    assert len(draw("trace", result).axes[0].collections[0].get_paths()) <= 3 * 2500
    assert len(draw("costs", result).axes[0].lines[0].get_xdata()) <= 2001 < result.costs.rounds


@pytest.mark.parametrize("budget", [0, 30])
def test_an_unfinished_run_is_drawn_as_far_as_it_got(budget, monkeypatch):
    with pytest.raises(RunError) as caught:
        run(
            Scenario(
                agents=THREE, protocol={"delta": 0.5 if not budget else 0.1}, max_queries=budget
            )
        )
    assert any(
        "unfinished" in words
        for words in assert_legible(draw("overview", caught.value.result), monkeypatch)
    )


def test_sweeps_and_comparisons(monkeypatch):
    grid = {
        "protocol.name": ["even-paz", "two-phase"],
        "population.n": [2, 4, 8],
        "network.loss": [0, 0.1],
    }
    done = sweep(Study(scenario={}, grid=grid, replications=2), workers=1)
    slope = done.growth()["exponent"][0]
    assert f"even-paz, loss = 0, slope {slope:.2f}" in assert_legible(
        draw("sweep", done), monkeypatch
    )
    for against in ("loss", "protocol"):
        assert_legible(draw("sweep", done, measure="envy", against=against, group=[]), monkeypatch)
    assert "pivoting" in assert_legible(draw("comparison", compare("bluff")), monkeypatch)


def test_a_comparison_tells_namesakes_apart_even_on_one_spot(monkeypatch):
    table = compare("bluff", [*({"delta": d} for d in (0.2, 0.1)), *["even-paz"] * 3])
    words = assert_legible(draw("comparison", table), monkeypatch)
    assert {"two-phase, delta = 0.2", "two-phase, delta = 0.1", "even-paz"} <= set(words)


def test_an_unfinished_sweep_says_so():
    done = sweep(Study(scenario={}, grid={"population.n": [2, 3, 4]}), workers=1)
    done.runs = done.runs.head(2)
    assert "(unfinished: 2 of 3 runs)" in draw("sweep", done).axes[0].get_title("left")


def test_a_figure_takes_a_folder(telescope):
    telescope.save("run")
    for name in FIGURES:
        assert figures_of(telescope)[name]("run")
        plt.close("all")
    with pytest.raises(InputError, match="is no sweep"):
        plots.sweep(telescope)


def test_by_time_a_phase_is_marked_where_it_began(telescope):
    began = telescope.events.query("kind == 'phase' and phase == 'crumbs'")["time"].item()
    lines = draw("trace", telescope, by="time").axes[0].lines
    assert lines[0].get_ydata()[0] == began


def test_files(telescope):
    for suffix, start in ((".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")):
        save_figure("envy", telescope, Path("f" + suffix), overwrite=False)
        assert Path("f" + suffix).read_bytes().startswith(start)
    short = run(Scenario(agents=THREE, protocol="even-paz"))
    plots.animate(short, "f.gif")
    with Image.open("f.gif") as image:
        assert image.n_frames == 4


@pytest.mark.parametrize(
    ("name", "choices", "message"),
    [
        ("trase", {}, "did you mean 'trace'"),
        ("trace", {"step": 3}, "--step does not apply"),
        ("envy-graph", {"step": 999}, "0 to 47"),
        ("knowledge", {"agent": "Comet"}, "did you mean 'Comets'"),
        ("messages", {"first": 999}, "no query 999"),
        ("costs", {"measure": "bit"}, "did you mean 'bits'"),
    ],
)
def test_bad_choices(telescope, name, choices, message):
    with pytest.raises(InputError, match=message):
        draw(name, telescope, **choices)


def test_notebooks_get_tables_in_which_names_are_text():
    result = run(Scenario(agents={"<b>x": [1], "y": [1]}))
    assert "&lt;b&gt;x" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert all("<table" in shown._repr_html_() for shown in (result, result.audit, result.costs))
