import json
import re
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from cakesim.protocols import InputError
from cakesim.scenarios import Scenario, Study
from cakesim.sim import export, run, sweep

HOSTILE = [r"\input{x}", "[a] & b_c 5%", "*$x^2$* | <b>#1</b>", 'a--b ~ `c` "d"', "δ ≤ λ"]


def markdown_cells(path):
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(Path(path).read_text("utf-8"))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    return ["".join(part.content for part in cell) for cell in cells]


def test_text_stays_text_in_markdown_and_latex():
    frame = pd.DataFrame({HOSTILE[1]: HOSTILE})
    export(frame, "t.md")
    assert markdown_cells("t.md") == [HOSTILE[1], *HOSTILE]
    export(frame, "t.tex")
    tex = Path("t.tex").read_text("utf-8")
    assert tex.isascii()
    assert r"\textbackslash{}input\{x\}" in tex and r"{[}a] \& b\_c 5\%" in tex
    assert re.findall(r"\\\w+rule", tex) == [r"\toprule", r"\midrule", r"\bottomrule"]


def test_figures_line_up_and_none_rounds_to_nothing():
    columns = {"x": [0.25, 0.123456, 2e-7], "n": [1, 20, 30_000], "d": [0.1, 0.05, -0.5]}
    export(pd.DataFrame(columns, pd.Index(list("abc"), name="agent")), "t.md")
    assert " ".join(markdown_cells("t.md")) == (
        "agent x n d a 2.50e-01 1 0.10 b 1.23e-01 20 0.05 c 2.00e-07 30,000 −0.50"
    )
    export(pd.DataFrame({"a": [0.1, 2000.0, 1e-6]}), "t.tex")
    cells = re.findall(r"(\S+) \\\\", Path("t.tex").read_text("utf-8"))
    assert cells == ["a", r"1$\times10^{-1}$", r"2$\times10^{3}$", r"1$\times10^{-6}$"]
    with pytest.raises(InputError, match="10,000 rows at most"):
        export(pd.DataFrame({"x": range(10_001)}), "long.tex")


def test_an_estimate_and_the_ends_of_its_interval_share_one_place():
    rows = [[1338.2, 802.7, 1873.7], [11.55, 8.84, 14.26], [24.4, 20.48, 28.32], [-1e-17, -1, 1]]
    export(pd.DataFrame(rows, columns=["mean", "low", "high"]), "t.md")
    assert " ".join(markdown_cells("t.md")[3:]) == (
        "1338 803 1874 11.6 8.8 14.3 24.4 20.5 28.3 0.0 −1.0 1.0"
    )


def test_each_measure_of_a_column_has_its_own_place():
    rows = [["queries", 45.2, 30.1, 60.3], ["queries", 95, 95, 95], ["envy", 0.1, 0.0877, 0.1123]]
    export(pd.DataFrame(rows, columns=["measure", "mean", "low", "high"]), "t.md")
    assert " ".join(markdown_cells("t.md")[4:]) == (
        "queries 45 30 60 queries 95 95 95 envy 0.100 0.088 0.112"
    )


def test_a_setting_is_not_rounded():
    grid = {"protocol.delta": [0.5, 0.3125], "population.n": [2]}
    sweep(Study(grid=grid), workers=1).export("t.md")
    assert markdown_cells("t.md")[:6:2] == ["delta", "0.5000", "0.3125"]


def test_a_sweep_gives_its_summary_and_statistics(cli):
    grid = {"protocol": ["even-paz", "one-third"], "population.n": [3, 4, 6]}
    study = Study(scenario={}, grid=grid, replications=3, measures=["envy", "queries"])
    done = sweep(study, out="out", workers=1)
    done.export("s.md")
    cells, first = markdown_cells("s.md"), done.summary("envy").iloc[0]
    assert cells[:6] == ["protocol", "n", "envy", "queries", "even-paz", "3"]
    figures = [float(part) for part in cells[6].split(" ± ")]
    assert figures == pytest.approx([first["mean"], first["high"] - first["mean"]], abs=1e-3)
    assert cli("export", "out", "d.jsonl", "--between", "protocol=one-third,even-paz")[0] == 0
    expected = done.difference(["envy", "queries"], "protocol", "one-third", "even-paz")
    assert pd.read_json("d.jsonl", lines=True)["mean"].tolist() == pytest.approx(expected["mean"])
    assert cli("export", "out", "l.md", "--table", "laws")[0] == 0
    assert "n log n" in markdown_cells("l.md")
    status, _, error = cli("export", "out", "x.csv", "--table", "runs", "--against", "n")
    assert status == 2 and "--against does not apply to the runs" in error


def test_a_run_and_a_comparison_give_their_main_columns(cli):
    Scenario(agents={name: [1, k] for k, name in enumerate(HOSTILE)}).save("s.toml")
    _, printed, _ = cli("run", "s.toml", "--out", "out", "--json", "--measure", "revealed,nash")
    assert cli("export", "out", "a.md", "--measure", "revealed")[0] == 0
    cells = markdown_cells("a.md")
    assert cells[::6] == ["agent", *HOSTILE]
    mean = sum(map(float, cells[11::6])) / 5
    assert mean == pytest.approx(json.loads(printed)["measures"]["revealed"], abs=1e-3)
    protocols = "--protocols", "two-phase,cut-and-choose"
    assert cli("compare", "s.toml", *protocols, "--measure", "nash", "--out", "c.md")[0] == 0
    cells = markdown_cells("c.md")
    assert cells[:5] == ["protocol", "envy", "ratio", "share", "nash"]
    assert cells[12] == str(run("s.toml").costs.queries)
    assert "One run of each protocol, on the same agents. Fixed: n = 5; given valuations." in cells
    assert cells[-1].startswith("No result from cut-and-choose")
